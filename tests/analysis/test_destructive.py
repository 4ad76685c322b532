"""Destructive tests: terms that scale time, random rates, model checks and method=auto."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import xldeg
from tests.helpers import SHEETS, b_life, data, estimates, numbers, run_r

AGES = np.repeat([0, 100, 200, 300, 400.0], 12)
RATES, ERRORS = np.random.default_rng(0).normal(size=(2, 60))
CELSIUS, HOURS = np.repeat([60, 75, 90], 20), np.tile(np.repeat([200, 500, 1000, 2000.0], 5), 3)
HEAT = 11605 / 313.15 - 11605 / (CELSIUS + 273.15)
HEATED = {"covariates": {"c": CELSIUS}, "terms": "arrhenius(c)", "use": "c=40", "baseline": 100}


def strength(spread=0.0, power=1.0):
    return 100 - 20 * (AGES / 400) ** power * np.exp(spread * RATES) + ERRORS


def b10(result):
    return result.figure("quantile", 0.1)[0]


def failed_checks(result):
    return {check.code: check.text for check in result.checks if not check.passed}


@pytest.mark.parametrize(
    ("path", "loss", "start"),
    [
        ("logarithmic", "b * log1p(exp(k + ea * x) * t)", "b = 15"),
        ("asymptotic", "b * (1 - exp(-exp(k + ea * x) * t))", "b = 45"),
        ("lloyd-lipow", "b * (1 - 1 / (1 + exp(k + ea * x) * t))", "b = 55"),
    ],
)
def test_heat_speeds_up_the_clock_of_a_curved_path_as_in_nls(tmp_path, path, loss, start):
    readings = 100 - 15 * np.log1p(HOURS * np.exp(0.7 * HEAT) / 3000) + 3 * ERRORS
    code = (
        f"{{p <- coef(nls(y ~ 100 - {loss}, d, c({start}, k = -8.5, ea = 0.7))); "
        f"c(p[['ea']], uniroot(function(t) with(as.list(c(p, x = 0)), {loss}) - 30, c(1, 1e6))$root)}}"
    )
    ea, median = run_r(tmp_path, pd.DataFrame({"t": HOURS, "x": HEAT, "y": readings}), code)
    for method, tolerance in (("mle", 1e-4), ("bayes", 0.05)):
        result = xldeg.analyze_destructive(HOURS, readings, 70, path=path, method=method, **HEATED)
        assert_allclose([*estimates(result, "ea"), result.figures[3].estimate], [ea, median], tolerance)


def test_the_insulation_with_a_chosen_path_has_a_credible_life():
    d = data("insulation_breakdown")
    options = {"terms": "arrhenius(temp_c)", "use": "temp_c=150", "path": "auto", "interval": "wald"}
    result = xldeg.analyze_destructive(d.weeks, d.breakdown_kv, 2, d[["temp_c"]], **options)
    assert 1e5 < b10(result).estimate < 1e7 and "path-misfit" not in failed_checks(result)


def log_likelihood(readings, path, spread, sigma, step=0.005):
    """By a fine grid over each specimen's normal score."""
    z = np.arange(-8, 8, step)[:, None]
    logs = stats.norm.logpdf(readings, path(np.exp(spread * z)), sigma) + stats.norm.logpdf(z)
    return special.logsumexp(logs, 0, step).sum()


@pytest.mark.parametrize("spread", [0.25, 0.8])
def test_a_random_rate_matches_an_independent_fit(spread):
    readings = strength(spread)
    result = xldeg.analyze_destructive(AGES, readings, 50, at=600)
    start, slope, sd, sigma = found = estimates(result, "intercept", "slope", "sd_log_rate", "sigma")

    def deviance(x):
        a, b, *scatter = x * [100, -0.05, spread, 1]
        return -log_likelihood(readings, lambda factor: a + b * AGES * factor, *scatter)

    best = optimize.minimize(deviance, np.ones(4), method="L-BFGS-B", bounds=[(0.3, 2)] * 4)
    assert_allclose(found, best.x * [100, -0.05, spread, 1], 2e-3)
    assert result.loglik == pytest.approx(-best.fun, abs=2e-3)

    def over_rates(function):
        return integrate.quad(
            lambda z: function(-slope * np.exp(sd * z)) * stats.norm.pdf(z), -8, 8, limit=400
        )[0]

    def failed(time):
        return over_rates(lambda rate: stats.norm.cdf(50, start - rate * time, sigma))

    mean, *lives, surviving = numbers(result)[:, 0]
    assert_allclose([failed(life) for life in lives], [f.at for f in result.figures[1:-1]], 1e-5)
    assert_allclose([mean, surviving], [over_rates(lambda rate: (start - 50) / rate), 1 - failed(600)], 1e-5)
    assert not failed_checks(result) and any("its own rate of wear" in check.text for check in result.checks)
    bayes = xldeg.analyze_destructive(AGES, readings, 50, at=600, method="bayes")
    assert_allclose(numbers(bayes)[2:4], numbers(result)[2:4], 0.04)


CURVES = {
    "rate": ("logarithmic", lambda p, t, factor: 100 + p["b"] * factor * np.log1p(p["c"] * t)),
    "pace": ("asymptotic", lambda p, t, factor: 100 + p["D"] * -np.expm1(-p["R"] * t * factor)),
}


@pytest.mark.parametrize("varies", CURVES)
def test_a_curved_path_with_terms_varies_in_rate_or_in_pace(varies):
    (path, curve), true = CURVES[varies], {"b": -15, "c": 1 / 3000, "D": -45, "R": 1 / 12000}
    readings = curve(true, HOURS * np.exp(0.7 * HEAT), np.exp(0.2 * RATES)) + 0.3 * ERRORS
    result = xldeg.analyze_destructive(HOURS, readings, 70, path=path, interval="wald", **HEATED)
    p = {name: each.estimate for name, each in result.parameters.items()}
    spread, pace = p[f"sd_log_{varies}"], np.exp(p["ea"] * (HEAT - HEAT.mean()))
    expected = log_likelihood(
        readings, lambda factor: curve(p, HOURS * pace, factor), spread, p["sigma"], 5e-4
    )
    assert result.loglik == pytest.approx(expected, abs=2e-3)
    z, aged = np.arange(-8, 8, 5e-4), b10(result).estimate * np.exp(-p["ea"] * HEAT.mean())
    failed = stats.norm.cdf(70, curve(p, aged, np.exp(spread * z)), p["sigma"]) @ stats.norm.pdf(z) * 5e-4
    assert failed == pytest.approx(0.1, 1e-4)


def test_a_specimen_stays_failed_when_a_parabola_turns_back():
    readings = 100 - 0.3 * AGES + 3.5e-4 * AGES**2 + ERRORS
    result = xldeg.analyze_destructive(AGES, readings, 50, path="quadratic", at=2000)
    assert_allclose(numbers(result)[-1], 0, atol=1e-6)


def test_bounds_allow_for_a_random_rate_too_faint_to_be_fitted():
    """Among the tests in which it goes unseen, bounds for constant scatter alone miss B1 far too often."""
    generator, held = np.random.default_rng(0), []
    z, e = generator.normal(size=(2, 400_000))
    true = np.quantile((50 + e) / 0.05 / np.exp(0.04 * z), 0.01)
    for z, e in generator.normal(size=(60, 2, 60)):
        test = AGES, 100 - 0.05 * AGES * np.exp(0.04 * z) + e, 50
        plain = xldeg.analyze_destructive(*test, quantiles=0.01, interval="wald")
        if plain.distribution == "normal-scatter":
            own = xldeg.analyze_destructive(*test, quantiles=0.01, replicates=400)
            held.append([each.figures[1].lower < true for each in (plain, own)])
    plain, own = np.mean(held, 0)
    assert plain < 0.5 and own > 0.9


def test_bayes_allows_for_unseen_rates_too_and_other_bounds_say_that_they_do_not():
    calibrated, bayes, wald = (
        xldeg.analyze_destructive(AGES, strength(), 50, **options)
        for options in ({}, {"method": "bayes", "sensitivity": True}, {"interval": "wald"})
    )
    assert b10(bayes).lower == pytest.approx(b10(calibrated).lower, 0.01)
    assert b10(bayes).lower == pytest.approx(bayes.sensitivity[0].lower)
    assert b10(bayes).lower < 0.98 * b10(wald).lower
    assert [notice.code for notice in wald.notices] == ["narrow-bounds"] and not bayes.notices


def test_a_prior_on_the_spread_of_rates_asks_for_a_random_rate():
    options = {"method": "bayes", "priors": "sd_log_rate=uniform(0.02, 0.1)"}
    assert (
        0.02 < estimates(xldeg.analyze_destructive(AGES, strength(), 50, **options), "sd_log_rate")[0] < 0.1
    )


@pytest.mark.parametrize(
    "readings", [strength(), np.round(strength() / 2) * 2, np.where(AGES > 0, strength(), 100)]
)
def test_a_sound_test_passes_every_check_though_rounded_or_nominal_when_new(readings):
    result = xldeg.analyze_destructive(AGES, readings, 50)
    assert len(result.checks) == 4 and not result.warnings and result.distribution == "normal-scatter"


@pytest.mark.parametrize(
    ("code", "readings", "limit", "options", "better"),
    [
        ("path-misfit", strength(power=2), 50, {}, {"path": "quadratic"}),
        ("growing-scatter", 100 * np.exp(-AGES / 150 + 0.1 * ERRORS), 10,
         {"path": "exponential", "fit_scale": "raw"}, {"fit_scale": "log"}),
    ],
)  # fmt: skip
def test_a_failed_check_names_the_better_model_and_its_b10(code, readings, limit, options, better):
    text = failed_checks(xldeg.analyze_destructive(AGES, readings, limit, **options))[code]
    other = xldeg.analyze_destructive(AGES, readings, limit, **options | better)
    ((name, value),) = better.items()
    assert f'option "{name}={value}". That fits better, and gives B10 = {b10(other).estimate:.3g} (' in text
    assert code not in failed_checks(other)


def test_scatter_that_is_not_normal_is_named():
    weak = stats.expon.ppf(stats.norm.cdf(ERRORS))
    result = xldeg.analyze_destructive(AGES, 100 - 0.05 * AGES - 3 * weak, 50, baseline=97)
    assert "Their actual spread gives B10 =" in failed_checks(result)["distribution-misfit"]


def test_the_share_that_never_fails_is_given():
    readings = 100 + 52 * np.expm1(-AGES / 150) * np.exp(0.1 * RATES) + ERRORS
    result = xldeg.analyze_destructive(AGES, readings, 50, path="asymptotic", baseline=100)
    fall, spread, sigma = estimates(result, "D", "sd_log_rate", "sigma")
    z, e = np.random.default_rng(1).normal(size=(2, 200_000))
    share = int(failed_checks(result)["never-fail"].split("about ")[1].split("%")[0]) / 100
    assert share == pytest.approx(np.mean(100 + fall * np.exp(spread * z) + sigma * e > 50), abs=0.015)


@pytest.mark.parametrize("options", [{"method": "auto"}, {"path": "auto", "fit_scale": "raw"}])
def test_the_bounds_of_a_chosen_path_allow_for_the_choice(options):
    chosen = xldeg.analyze_destructive(AGES, strength(power=1.3), 50, baseline=100, **options)
    named = xldeg.analyze_destructive(
        AGES, strength(power=1.3), 50, baseline=100, path=chosen.path, fit_scale="raw"
    )
    assert b10(chosen).estimate == pytest.approx(b10(named).estimate)
    assert b10(chosen).lower < 0.97 * b10(named).lower
    assert b10(chosen).lower < 400 * ((50 + stats.norm.ppf(0.1)) / 20) ** (1 / 1.3) < b10(chosen).upper


def test_auto_holds_a_path_that_is_named():
    auto, mle = (
        xldeg.analyze_destructive(AGES, strength(0.25), 50, path="linear", method=method)
        for method in ("auto", "mle")
    )
    assert auto.figures == mle.figures and auto.distribution == "random-rate"


def test_a_test_that_runs_long_when_cold_and_short_when_hot_is_fitted_as_nls_does():
    table = pd.read_csv(SHEETS / "plain" / "celsius_as_unit.csv")
    assert np.polyfit(table.Time, table.Potency, 1)[0] > 0  # though it falls at every temperature
    model = {"terms": "arrhenius(Celsius)", "use": "Celsius=5", "interval": "none"}
    result = xldeg.analyze_destructive(table.Time, table.Potency, 8, table[["Celsius"]], **model)
    # R: nls(Potency ~ a - exp(b + E x) Time)
    assert [b_life(result, p).estimate for p in (0.1, 0.5)] == pytest.approx([178.7, 182], rel=3e-3)
