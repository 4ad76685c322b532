"""Accelerated life tests, repeated measures and destructive tests."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import xldeg
from benchmarks import validation_examples as examples
from tests.helpers import data, estimates, numbers, reference, run_r, shared, warned
from xldeg import XldegError


def adhesive(**options):
    return examples.adhesive(data("adhesive_bond_b"), at=[104, 208], **options)


def arrhenius(celsius):
    return 11605 / (np.asarray(celsius) + 273.15)


def test_adhesive_bond_by_maximum_likelihood(xldeg_command):
    result, expected = adhesive(), reference("adhesive_bond_b")
    fitted = [np.exp(expected["parameters"]["b0"]), expected["parameters"]["ea"], expected["sigma"]]
    assert_allclose(estimates(result, "a", "ea", "sigma"), fitted, 1e-5)
    assert_allclose(1 - numbers(result)[-2:, 0], expected["fraction_failing"], 1e-4)
    assert result.figure("reliability", result.figures[2].estimate)[0].estimate == pytest.approx(0.9)
    assert result.acceleration[0].estimate == pytest.approx(
        np.exp(2 * fitted[1] * (arrhenius(25) - arrhenius(50))), 1e-4
    )
    flags = [
        part for name, value in examples.ADHESIVE.items() for part in (f"--{name.replace('_', '-')}", value)
    ]
    done = xldeg_command(
        "destructive", shared("data/adhesive_bond_b.csv"), "--threshold", 40, "--json", *flags
    )
    assert done.json["figures"][2]["estimate"] == pytest.approx(result.figures[2].estimate)


def test_adhesive_bond_by_bayes():
    result = examples.adhesive_by_bayes(data("adhesive_bond_b"), at=[104, 208])
    jags = reference("adhesive_bond_b")["bayes_diffuse"]
    for name in ("ea", "sigma"):
        found = result.parameters[name]
        assert_allclose(
            [found.mean, found.lower, found.estimate, found.upper], list(jags[name].values()), 0.005
        )
    for name, found in zip(("F104", "F208"), result.figures[-2:], strict=True):
        assert_allclose(
            1 - np.array([found.mean, found.upper, found.estimate, found.lower]),
            list(jags[name].values()),
            0.08,
        )


@pytest.mark.parametrize("interval", ["wald", "likelihood", "bootstrap"])
def test_the_kinds_of_lower_bound_agree_on_82_specimens(interval):
    lower = adhesive(interval=interval, replicates=500).figures[2].lower
    assert lower == pytest.approx(adhesive().figures[2].lower, 0.25)


def test_calibrated_bounds_for_a_straight_line_are_students():
    weeks = np.repeat([0.0, 2, 5, 9], 3)
    readings = 100 - 3 * weeks + np.random.default_rng(0).normal(0, 2, 12)
    found = xldeg.analyze_destructive(weeks, readings, 50, replicates=200_000).parameters["intercept"]
    line = stats.linregress(weeks, readings)
    assert_allclose(
        [found.lower, found.upper], stats.t.interval(0.95, 10, line.intercept, line.intercept_stderr), 3e-4
    )


def test_insulation_matches_nls(tmp_path):
    d = data("insulation_breakdown")
    formula = "log(breakdown_kv) ~ a - exp(r - ea * (11605 / (temp_c + 273.15) - 23)) * weeks"
    a, r, ea = run_r(tmp_path, d, f"unname(coef(nls({formula}, d, c(a = 2.6, r = -5, ea = 1.4))))")
    options = {"path": "exponential", "terms": "arrhenius(temp_c)", "use": "temp_c=150"}
    for method, tolerance in (("mle", 1e-3), ("bayes", 0.15)):
        result = xldeg.analyze_destructive(
            d.weeks, d.breakdown_kv, 2, d[["temp_c"]], method=method, **options
        )
        assert result.figures[3].estimate == pytest.approx(
            (a - np.log(2)) / np.exp(r - ea * (arrhenius(150) - 23)), tolerance
        )


@pytest.mark.parametrize(
    ("name", "limit", "use", "options"),
    [
        ("carbon_film_resistor", 5, 50, {"time_scale": "sqrt"}),
        ("device_b_simulated", -0.5, 80, {"path": "power", "fit_scale": "raw"}),
    ],
)
def test_repeated_measures_agree_between_bayes_and_the_mixed_model(name, limit, use, options):
    d = data(name)
    options = options | {
        "baseline": 0,
        "terms": "arrhenius(temp_c)",
        "use": f"temp_c={use}",
        "distribution": "lognormal",
    }
    mixed, bayes = (
        xldeg.analyze(
            d.hours, d.iloc[:, -1], limit, d.unit, d[["temp_c"]], method=method, interval="wald", **options
        )
        for method in ("mixed", "bayes")
    )
    assert bayes.parameters["ea"].estimate == pytest.approx(
        -mixed.parameters["arrhenius(temp_c)"].estimate, abs=bayes.parameters["ea"].sd / 2
    )
    # One likelihood serves both; test_exact_likelihood.py holds its maximum to independent fits.
    assert numbers(mixed)[3, 0] == pytest.approx(numbers(bayes)[3, 0], rel=0.05)


def test_the_unit_effects_are_integrated_out_correctly():
    d = data("carbon_film_resistor")
    options = {"baseline": 0, "time_scale": "sqrt", "terms": "arrhenius(temp_c)", "distribution": "lognormal"}
    result = xldeg.analyze(d.hours, d.iloc[:, -1], 5, d.unit, d[["temp_c"]], method="bayes", **options)
    mu, ea, sigma, error = estimates(result, "reciprocal_rate_mu", "ea", "reciprocal_rate_sigma", "sigma_e")
    v, total = np.linspace(0, 9, 9001), 0
    for _, unit in d.groupby("unit"):
        centre = mu + ea * (arrhenius(unit.temp_c.iloc[0]) - arrhenius(d.temp_c).mean())
        paths = np.sqrt(unit.hours.to_numpy()) * np.exp(-v)[:, None]
        readings = stats.norm.pdf(unit.iloc[:, -1].to_numpy(), paths, error).prod(1)
        total += np.log(readings @ stats.norm.pdf(v, centre, sigma) * 1e-3)
    assert result.loglik == pytest.approx(total, abs=1e-3)


@pytest.mark.parametrize("method", ["mixed", "bayes"])
def test_the_led_model_is_recovered_after_run_in(method):
    generator, hours = np.random.default_rng(1), np.array([0, 60, 138, 250, 400, 600, 800, 1100.0])
    cells = pd.DataFrame([(t, i) for t in (78, 94, 110) for i in (30, 40)] * 25, columns=["temp_c", "ma"])
    rates = 3.8e-4 * (arrhenius(cells.temp_c) - arrhenius(94)) - 2.7e-3 * np.log(cells.ma / 35)
    rates = rates.to_numpy() + generator.normal(-3e-3, 4e-4, 150)
    output = 1 + rates * (np.sqrt(hours) - np.sqrt(138))[:, None] + generator.normal(0, 5e-4, (8, 150))
    output[:2] += generator.normal(0, 0.03, (2, 150))
    options = {"terms": "arrhenius(temp_c) + inverse_power(ma)", "use": "temp_c=94, ma=35", "level": 0.999}
    options |= {
        "start": 138,
        "renormalise": True,
        "time_scale": "sqrt",
        "effects": "normal",
        "interval": "wald",
    }
    result = xldeg.analyze(
        hours, output * generator.uniform(80, 120, 150), 0.6, None, cells, method=method, **options
    )
    for name, true in (("arrhenius(temp_c)", 3.8e-4), ("inverse_power(ma)", -2.7e-3), ("sd_slope", 4e-4)):
        assert result.parameters[name].lower < true < result.parameters[name].upper
    assert result.figures[3].estimate == pytest.approx((0.4 / 3e-3 + np.sqrt(138)) ** 2, 0.07)
    assert not warned(result, "disagree") and len(result.acceleration) == 6


def test_a_stress_level_that_disagrees_is_named():
    celsius = np.repeat([60, 80, 100, 120, 140], 12)
    lives = np.exp(0.6 * arrhenius(celsius) - 12) * np.random.default_rng(2).weibull(4, 60)
    options = {"covariates": {"temp_c": celsius}, "terms": "arrhenius(temp_c)", "interval": "wald"}
    assert not warned(xldeg.fit_life(lives, **options), "disagree")
    assert warned(xldeg.fit_life(lives / np.where(celsius == 140, 3, 1), **options), "at temp_c=140 disagree")


def test_destructive_refusals():
    with pytest.raises(XldegError, match="two different ages"):
        xldeg.analyze_destructive([3, 3, 3], [5, 6, 7], 1)
    with pytest.raises(XldegError, match="do not move towards"):
        xldeg.analyze_destructive([1, 2, 3, 4, 5, 6], [5, 6, 7, 8, 9, 11], 1)
    with pytest.raises(XldegError, match="mle, bayes or auto"):
        adhesive(method="mixed")


def test_the_report_of_a_bayesian_destructive_test(tmp_path):
    xldeg.write_report(adhesive(method="bayes", priors="ea=normal99(0.65, 0.75)"), tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    cells = {value for sheet in book for row in sheet.values for value in row}
    assert {"normal99(0.65, 0.75)", "default for ea", "Acceleration factor", "R-hat"} <= cells
    assert (len(book["Posterior"]._images), len(book["Test"]._images)) == (3, 2)


WEEKS = np.repeat([0.0, 2, 5, 9], 4)
SCATTER = np.random.default_rng(0).normal(0, 2, 16)


def test_bounds_on_the_median_life_of_a_straight_line_are_fiellers():
    readings = 100 - 0.7 * WEEKS + SCATTER
    median = xldeg.analyze_destructive(WEEKS, readings, 50, replicates=200_000).figures[3]
    line, ends = stats.linregress(WEEKS, readings), np.array([median.lower, median.upper])
    error = line.stderr * np.sqrt(WEEKS.var() + (ends - WEEKS.mean()) ** 2)
    assert_allclose((line.intercept + line.slope * ends - 50) / error, stats.t.ppf([0.975, 0.025], 14), 0.015)


def test_wear_that_is_lost_in_the_scatter_has_no_upper_bound():
    readings = 100 - 0.1 * WEEKS + np.tile(SCATTER[:4] * 4, 4)
    assert stats.linregress(WEEKS, readings).pvalue > 0.05
    result = xldeg.analyze_destructive(WEEKS, readings, 50)
    assert result.figures[3].upper is None
    assert warned(result, "cannot be told from chance differences") and warned(result, "extrapolated far")


def test_a_destructive_path_that_does_not_fit_is_named():
    readings = 100 - 0.4 * WEEKS**2 + SCATTER
    assert warned(
        xldeg.analyze_destructive(WEEKS, readings, 50), "bend away from the wear curve (path=linear)"
    )
    assert not xldeg.analyze_destructive(
        WEEKS, readings, 50, baseline=100, path="power", fit_scale="raw"
    ).warnings
    assert not xldeg.analyze_destructive(WEEKS, 100 - 3 * WEEKS + SCATTER, 50).warnings


@pytest.mark.parametrize("options", [{}, {"path": "auto"}, {"method": "bayes"}])
def test_specimens_exactly_on_a_line_reach_the_limit_with_it(options):
    result = xldeg.analyze_destructive(WEEKS, 100 - 3 * WEEKS, 50, **options)
    assert_allclose(numbers(result), 50 / 3, 1e-3)
    assert not result.warnings


@pytest.mark.parametrize("method", ["mle", "bayes"])
def test_a_slip_among_few_specimens_is_named(method):
    ages = np.repeat([0.0, 2, 4, 8], 3)
    strength = 80 - 4 * ages + np.random.default_rng(0).normal(0, 1, 12)
    assert not warned(xldeg.analyze_destructive(ages, strength, 40, method=method), "typing or gauge errors")
    strength[10] += 12
    assert warned(
        xldeg.analyze_destructive(ages, strength, 40, method=method),
        "readings row 11",
        "typing or gauge errors",
    )
