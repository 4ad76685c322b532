"""The mixed model's exact likelihood, against brute-force integration in scipy and independent fits."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import xldeg
from tests.helpers import b_life, data, estimates

TIMES = np.array([100.0, 200, 300, 400])
SCORES = np.linspace(-7, 7, 1401)
WEIGHTS = stats.norm.logpdf(SCORES) + np.log(SCORES[1] - SCORES[0])
QUICK = {"method": "mixed", "interval": "none"}


def greatest(log_likelihood, start):
    found = optimize.minimize(lambda x: -log_likelihood(x), start, method="Nelder-Mead", tol=1e-6)
    return found.x, -found.fun


def integrated(readings, means, covariance):
    """`means` has a row of expected readings for each of SCORES."""
    errors = stats.multivariate_normal(cov=covariance)
    return sum(special.logsumexp(errors.logpdf(unit - means) + WEIGHTS) for unit in readings.T)


def noisy_lines(units, noise, seed=3):
    generator = np.random.default_rng(seed)
    rates = generator.lognormal(np.log(0.08), 0.6, units)
    return rates * TIMES[:, None] + generator.normal(0, noise, (len(TIMES), units)), rates, generator


@pytest.mark.parametrize("effects", ["lognormal", "weibull"])
def test_heavy_noise_gives_the_maximum_that_brute_force_finds(effects):
    readings = noisy_lines(25, 8)[0]
    standard = SCORES if effects == "lognormal" else np.log(-stats.norm.logsf(SCORES))

    def log_likelihood(x):
        lives = np.exp(x[0] + np.exp(x[1]) * standard)
        return integrated(readings, 77 * TIMES / lives[:, None], np.exp(2 * x[2]) * np.eye(4))

    (mu, log_sigma, log_noise), height = greatest(log_likelihood, [7, -0.5, 2])
    result = xldeg.analyze(TIMES, readings, 77, baseline=0, effects=effects, **QUICK)
    tenth = stats.norm.ppf(0.1) if effects == "lognormal" else np.log(-np.log(0.9))
    assert result.loglik == pytest.approx(height, abs=0.01)
    assert b_life(result, 0.1).estimate == pytest.approx(np.exp(mu + np.exp(log_sigma) * tenth), rel=2e-3)
    assert result.parameters["sigma_e"].estimate == pytest.approx(np.exp(log_noise), rel=2e-3)


def test_a_start_that_is_correlated_with_the_rate_has_the_likelihood_of_brute_force():
    readings, rates, generator = noisy_lines(40, 1.5)
    readings = readings + 5 + 3 * np.log(rates / 0.08) + generator.normal(0, 2, 40)
    result = xldeg.analyze(TIMES, readings, 77, random="all", effects="lognormal", **QUICK)
    names = "intercept", "log_slope", "sd_intercept", "sd_log_slope", "corr_intercept_log_slope", "sigma_e"

    def log_likelihood(start, log_rate, sd_start, sd_rate, correlation, noise):
        means = (
            start
            + (sd_start * correlation * SCORES)[:, None]
            + np.outer(np.exp(log_rate + sd_rate * SCORES), TIMES)
        )
        return integrated(readings, means, noise**2 * np.eye(4) + sd_start**2 * (1 - correlation**2))

    found = np.array(estimates(result, *names))
    assert result.loglik == pytest.approx(log_likelihood(*found), abs=0.01)
    for step in np.r_[np.eye(6), -np.eye(6)]:
        assert log_likelihood(*found * (1 + 0.02 * step)) < log_likelihood(*found)


def test_a_noisy_first_reading_is_not_taken_as_exact():
    generator, times = np.random.default_rng(8), np.linspace(0, 400, 8)
    lives = generator.lognormal(np.log(900), 0.25, 1500)
    readings = 77 * times[:, None] / lives + generator.normal(0, 4, (8, 1500))
    result = xldeg.analyze(times, readings, 77, baseline="first", **QUICK)
    assert result.parameters["sigma_e"].estimate == pytest.approx(4, rel=0.02)
    assert b_life(result, 0.01).estimate == pytest.approx(900 * np.exp(-0.25 * 2.326), rel=0.04)


@pytest.mark.parametrize(("baseline", "median", "energy"), [(0, 4.49e6, 0.325), (None, 8.77e6, 0.360)])
def test_the_resistors_match_exact_maximum_likelihood(baseline, median, energy):
    table = data("carbon_film_resistor")
    ranges = table.hours, table.resistance_increase_pct, 5, table.unit, table[["temp_c"]]
    model = {"time_scale": "sqrt", "terms": "arrhenius(temp_c)", "use": "temp_c=50", "baseline": baseline}
    result = xldeg.analyze(*ranges, **model, **QUICK)
    assert b_life(result, 0.5).estimate == pytest.approx(median, rel=2e-3)
    assert result.parameters["ea"].estimate == pytest.approx(energy, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        (QUICK, 0.004),
        ({**QUICK, "likelihood": "linearised"}, 0.004),
        ({"method": "bayes", "distribution": "lognormal", "draws": 1000}, 0.04),
    ],
)
def test_heat_speeds_up_device_b_and_leaves_its_plateau(options, tolerance):
    """nlme's figures. A posterior median differs from them by a little."""
    table = data("device_b_simulated")
    ranges = table.hours, table.power_change_db, -0.5, table.unit, table[["temp_c"]]
    model = {"path": "asymptotic", "baseline": 0, "terms": "arrhenius(temp_c)", "use": "temp_c=80"}
    result = xldeg.analyze(*ranges, **model, random="all", **options)
    found = b_life(result, 0.1), b_life(result, 0.5), result.figure("reliability", 130_000)[0]
    assert [each.estimate for each in found] == pytest.approx([121_000, 184_000, 0.858], rel=tolerance)
    assert abs(result.parameters["arrhenius(temp_c)"].estimate) == pytest.approx(0.667, rel=tolerance)


def test_bayes_with_clusters_agrees_with_an_analysis_of_variance():
    generator, train = np.random.default_rng(4), np.repeat(np.arange(24), 6)
    rates = 0.08 * np.exp(generator.normal(0, 0.4, 24)[train] + generator.normal(0, 0.15, 144))
    readings = rates * TIMES[:, None] + generator.normal(0, 0.2, (4, 144))
    ranges = TIMES, readings, 77, None, {"train": train}
    common = {"method": "bayes", "distribution": "lognormal", "baseline": 0, "draws": 2000}
    grouped, apart = xldeg.analyze(*ranges, cluster="train", **common), xldeg.analyze(*ranges[:3], **common)
    # With so little noise this is a balanced one-way analysis of variance of the log rates.
    logs = np.log(TIMES @ readings / (TIMES @ TIMES)).reshape(24, 6)
    within, means = logs.var(1, ddof=1).mean(), logs.mean(1)
    between = np.sqrt(means.var(ddof=1) - within / 6)
    assert estimates(grouped, "sd_train", "reciprocal_rate_sigma") == pytest.approx(
        [between, within**0.5], rel=0.04
    )
    median, half = b_life(grouped, 0.5), stats.t.ppf(0.975, 23) * stats.sem(means)
    assert np.log(median.upper / median.lower) == pytest.approx(2 * half, rel=0.1)
    assert b_life(apart, 0.5).lower > 1.05 * median.lower


def stepped(units=16):
    """Half the units are heated after their third reading, and the others after their sixth."""
    unit, visit = np.divmod(np.arange(units * 8), 8)
    celsius = np.where(visit < np.where(unit % 2, 3, 6), 60.0, 85.0)
    generator = np.random.default_rng(6)
    wear = 50 * (equivalent_ages(celsius, 0.5) / generator.lognormal(7, 0.3, units)[unit]) ** 0.6
    return 10.0 * (visit + 1), wear + generator.normal(0, 0.5, len(wear)), 50, unit, {"c": celsius}


def equivalent_ages(celsius, energy):
    pace = np.exp(energy * 11604.5 * (1 / 313.15 - 1 / (celsius + 273.15)))
    return (10 * pace).reshape(-1, 8).cumsum(1).ravel()


STEP_MODEL = {"baseline": 0, "terms": "arrhenius(c)", "use": "c=40", "path": "power", "fit_scale": "raw"}


def test_step_stress_is_the_maximum_of_the_cumulative_exposure_likelihood():
    _, wear, _, _, conditions = ranges = stepped()

    def log_likelihood(x):
        mu, sigma, power, energy, noise = x
        ages, lives = equivalent_ages(conditions["c"], energy).reshape(-1, 8, 1), np.exp(mu + sigma * SCORES)
        logs = stats.norm.logpdf(wear.reshape(-1, 8, 1), 50 * (ages / lives) ** power, noise).sum(1)
        return special.logsumexp(logs + WEIGHTS, axis=1).sum()

    (mu, sigma, *_), height = greatest(log_likelihood, [7, 0.3, 0.6, 0.5, 0.5])
    result = xldeg.analyze(*ranges, **STEP_MODEL, **QUICK)
    assert result.loglik == pytest.approx(height, abs=0.01)
    assert b_life(result, 0.1).estimate == pytest.approx(np.exp(mu - 1.2816 * sigma), rel=3e-3)
    assert "changing-conditions" in {notice.code for notice in result.notices}


@pytest.mark.parametrize("method", [None, "bayes", "wiener"])
def test_other_methods_follow_a_change_of_condition(method):
    life = b_life(xldeg.analyze(*stepped(), **STEP_MODEL, method=method), 0.5)
    assert np.exp(6.6) < life.lower < np.exp(7) < life.upper < np.exp(7.4)


def test_a_method_that_cannot_follow_a_change_names_the_cell_and_those_that_can():
    with pytest.raises(xldeg.XldegError, match=r"row 7.*method=approximate.*mixed"):
        xldeg.analyze(*stepped(), **STEP_MODEL, method="approximate")
    assert xldeg.compare(*stepped(), **STEP_MODEL, interval="none").trusted.method == "mixed"


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (1, "only 1 group, .* Leave cluster out"),
        (2, "only 2 groups, .* in terms instead"),
        (12, "every unit in a group by itself"),
    ],
)
def test_each_unusable_cluster_has_its_own_remedy(groups, message):
    trains = {"train": np.arange(12) % groups}
    with pytest.raises(xldeg.XldegError, match=message):
        xldeg.analyze(TIMES, noisy_lines(12, 0.2)[0], 77, None, trains, cluster="train", **QUICK)
