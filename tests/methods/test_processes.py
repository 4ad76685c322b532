"""The Wiener, gamma and inverse Gaussian processes, against closed forms, scipy and simulated paths."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import xldeg
from tests.helpers import b_life, data, estimates

PROCESSES = ["wiener", "gamma-process", "inverse-gaussian-process"]
SCORES = np.linspace(-6, 6, 241)
WEIGHTS = stats.norm.logpdf(SCORES) + np.log(SCORES[1] - SCORES[0])


def increment(process, time, rate, spread):
    """`spread` is sigma_b, or shape_rate."""
    if process == "wiener":
        return stats.norm(rate * time, spread * np.sqrt(time))
    if process == "gamma-process":
        return stats.gamma(spread * time, scale=rate / spread)
    return stats.invgauss(1 / (spread * time), scale=rate * spread * time**2)


def spread_name(process):
    return "sigma_b" if process == "wiener" else "shape_rate"


def lasers(process, **options):
    table = data("gaas_laser")
    steps = np.diff(table.pivot(index="unit", columns="hours", values="current_increase_pct"))
    ranges = table.hours, table.current_increase_pct, 10, table.unit
    return xldeg.analyze(*ranges, method=process, **{"interval": "none", **options}), steps


@pytest.mark.parametrize("process", PROCESSES)
def test_like_lasers_give_the_classical_fit_of_their_increments(process):
    result, steps = lasers(process, random="none")
    rate, steps = steps.mean() / 250, steps.ravel()
    spread = {
        "wiener": steps.std() / np.sqrt(250),
        "gamma-process": stats.gamma.fit(steps, floc=0)[0] / 250,
        "inverse-gaussian-process": 1 / (np.mean(steps.mean() / steps - 1) * 250),
    }[process]
    assert estimates(result, "slope", spread_name(process)) == pytest.approx([rate, spread], rel=1e-3)
    assert result.loglik == pytest.approx(increment(process, 250, rate, spread).logpdf(steps).sum(), abs=1e-3)
    b10 = b_life(result, 0.1).estimate
    passage = stats.invgauss(spread**2 / 10 / rate, scale=100 / spread**2)
    failed = passage.cdf(b10) if process == "wiener" else increment(process, b10, rate, spread).sf(10)
    assert failed == pytest.approx(0.1, rel=5e-3)


@pytest.mark.parametrize("process", PROCESSES)
def test_lasers_that_differ_in_rate_give_the_maximum_that_brute_force_finds(process):
    result, steps = lasers(process, random="rate")

    def minus_log_likelihood(x):
        logs = increment(process, 250, np.exp(x[0] + x[1] * SCORES), np.exp(x[2])).logpdf(steps[..., None])
        return -special.logsumexp(logs.sum(1) + WEIGHTS, axis=1).sum()

    found = optimize.minimize(minus_log_likelihood, [-6, 0.3, -4], method="Nelder-Mead", tol=1e-6)
    expected = [found.x[0], found.x[1], np.exp(found.x[2])]
    assert estimates(result, "log_slope", "sd_log_slope", spread_name(process)) == pytest.approx(
        expected, rel=3e-3
    )
    assert result.loglik == pytest.approx(-found.fun, abs=0.01)


@pytest.mark.parametrize("process", PROCESSES)
def test_a_posterior_of_the_lasers_is_close_to_their_likelihood(process):
    likeliest, posterior = (
        lasers(process, **each)[0] for each in ({}, {"interval": "credible", "draws": 2000})
    )
    assert posterior.interval == "credible"
    assert b_life(posterior, 0.5).estimate == pytest.approx(b_life(likeliest, 0.5).estimate, rel=0.01)
    pulled = lasers(process, priors="median=lognormal99(3900, 4100)", interval="credible", draws=2000)[0]
    assert b_life(pulled, 0.5).estimate == pytest.approx(4000, rel=0.02)


def simulated(process, units, clock, generator, pace=1.0):
    """The wear at each `clock`. The median unit wears by one for each unit of it."""
    rates, steps = generator.lognormal(0, 0.2, units), np.diff(clock, prepend=0)[:, None] * pace
    spread = 0.8 if process == "wiener" else 1.5
    return increment(process, steps, rates, spread).rvs(random_state=generator).cumsum(0), spread


@pytest.mark.slow
@pytest.mark.parametrize("process", PROCESSES)
def test_noise_a_curved_mean_and_terms_are_recovered_from_simulated_paths(process):
    """Hot units age twice as fast. The true lives are those of finely simulated paths, with no formula."""
    generator, times, hot = np.random.default_rng(2), np.linspace(20, 200, 10), np.arange(400) % 2
    wear, spread = simulated(process, 400, times**0.7, generator, (1.0 + hot) ** 0.7)
    readings = wear + generator.normal(0, 1, wear.shape)
    model = {
        "baseline": 0,
        "path": "power",
        "terms": "hot",
        "use": "hot=0",
        "interval": "wald",
        "level": 0.999,
    }
    result = xldeg.analyze(times, readings, 50, None, {"hot": hot}, method=process, **model)
    assert result.parameters["b"].estimate == pytest.approx(0.7, abs=0.02)
    assert result.parameters["sigma_e"].estimate == pytest.approx(1, rel=0.1)

    clock = np.linspace(0.2, 130, 650)
    paths = simulated(process, 8000, clock, generator)[0]
    lives = clock[np.where((paths > 50).any(0), np.argmax(paths > 50, 0), -1)] ** (1 / 0.7)
    for share in (0.01, 0.1, 0.5):
        found = b_life(result, share)
        assert 0.75 * found.upper < found.lower < np.quantile(lives, share) < found.upper


def test_a_wiener_process_with_noise_has_the_multivariate_normal_likelihood():
    generator, times = np.random.default_rng(5), np.linspace(5, 40, 8)
    readings = simulated("wiener", 30, times, generator)[0] + generator.normal(0, 2, (8, 30))
    result = xldeg.analyze(times, readings, 60, baseline=0, method="wiener", random="rate", interval="none")
    log_rate, sd, diffusion, noise = estimates(result, "log_slope", "sd_log_slope", "sigma_b", "sigma_e")
    errors = stats.multivariate_normal(
        cov=diffusion**2 * np.minimum.outer(times, times) + noise**2 * np.eye(8)
    )
    means = np.outer(np.exp(log_rate + sd * SCORES), times)
    expected = sum(special.logsumexp(errors.logpdf(unit - means) + WEIGHTS) for unit in readings.T)
    assert result.loglik == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("process", PROCESSES[1:])
def test_the_filter_for_noise_is_close_to_convolution_on_a_grid(process):
    generator, times, grid = np.random.default_rng(7), np.linspace(3, 18, 6), np.arange(0.01, 50, 0.02)
    readings = increment(process, 3, 1, 1.5).rvs((6, 40), generator).cumsum(0) + generator.normal(
        0, 1, (6, 40)
    )
    result = xldeg.analyze(times, readings, 30, baseline=0, method=process, random="none", interval="none")
    rate, spread, noise = estimates(result, "slope", "shape_rate", "sigma_e")
    step, expected = increment(process, 3, rate, spread), 0
    for unit in readings.T:
        density = step.pdf(grid) * stats.norm.pdf(unit[0], grid, noise)
        for reading in unit[1:]:
            density = np.convolve(density, step.pdf(grid - 0.01))[: len(grid)] * 0.02
            density *= stats.norm.pdf(reading, grid, noise)
        expected += np.log(density.sum() * 0.02)
    assert result.loglik == pytest.approx(expected, abs=1)  # over 240 readings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"random": "all"}, "differ only in rate. Use random=rate"),
        ({"effects": "normal"}, "allows negative rates.* Use effects=lognormal"),
        ({"path": "paris", "baseline": 0.01}, "cannot follow the paris path.* Use path=linear"),
    ],
)
def test_what_a_process_cannot_fit_is_refused_with_a_remedy(options, message):
    with pytest.raises(xldeg.XldegError, match=message):
        lasers("gamma-process", **options, start=250)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["gamma-process", "inverse-gaussian-process"])
@pytest.mark.long
def test_a_process_converges_on_rounded_and_noisy_readings(method):
    """Such readings make the filter's likelihood too rough for differences."""
    times = np.linspace(0, 800, 21)

    def wear(stretch):
        if method == "gamma-process":
            return stats.gamma(stretch / 3, scale=3)
        return stats.invgauss(3 / stretch, scale=stretch**2 / 3)

    median = optimize.brentq(lambda age: wear(age / 20).sf(50) - 0.5, 100, 5000)
    for seed in range(2):
        generator = np.random.default_rng(seed)
        true = np.r_[np.zeros((1, 6)), wear(2.0).rvs((20, 6), random_state=generator).cumsum(0)]
        readings = np.round(true + generator.normal(0, 0.1, true.shape), 1)
        result = xldeg.analyze(times, readings, 50, method=method, interval="none")
        # The six units' mean wear has a standard error of 11%.
        assert b_life(result, 0.5).estimate == pytest.approx(median, rel=0.3)
