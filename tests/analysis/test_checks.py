"""Model checks and method=auto, on simulated fleets whose truth is known. `benchmarks` has the long runs."""

import re

import numpy as np
import pytest
from scipy import stats

import xldeg
from benchmarks import hard_fleets
from tests.helpers import WHEEL_DATA, b_life, data

TIMES = np.linspace(40, 400, 10)[:, None]


def fleet(name):
    return hard_fleets.fleets()[name]


def doubts(result):
    return {check.code: check.text for check in result.checks if not check.passed}


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.mark.parametrize(
    ("name", "code", "better"),
    [
        ("curved", "path-misfit", "path=power"),
        ("lognormal-lives", "distribution-misfit", "distribution=lognormal"),
        ("accumulating-old", "accumulating-wear", "-process"),
        ("accumulating-young", "accumulating-wear", "-process"),
        ("growing-noise", "growing-scatter", "path=power"),
        ("plateau", "never-fail", "path=lloyd-lipow"),
    ],
)
def test_a_doubt_names_a_better_model_whose_b10_is_that_of_running_it(name, code, better):
    analysis, _ = fleet(name)
    result = analysis(np.random.default_rng(1), interval="wald")
    options, b10 = re.search(
        r'Try the options? "(.*)"\. That fits better, and gives B10 = ([\d,.]*\d)', doubts(result)[code]
    ).groups()
    assert better in options and code in codes(result)
    named = {"distribution": None} | dict(pair.split("=") for pair in options.split("; "))
    rerun = analysis(np.random.default_rng(1), interval="none", **named)
    assert b_life(rerun, 0.1).estimate == pytest.approx(float(b10.replace(",", "")), rel=0.01)
    assert code not in doubts(rerun) or code == "never-fail"


def test_advice_gives_its_b10_in_the_users_unit_and_says_how_far_it_moves():
    lives = stats.lognorm(1, scale=1000).ppf((np.arange(100) + 0.5) / 100)
    weibull, lognormal = (
        xldeg.fit_life(lives, distribution=name, interval="none", time_unit="km")
        for name in ("weibull", "lognormal")
    )
    present, better = b_life(weibull, 0.1).estimate, b_life(lognormal, 0.1).estimate
    assert doubts(weibull)["distribution-misfit"].endswith(
        f'Try the option "distribution=lognormal". That fits better, and gives B10 = {better:.3g} km '
        f"({better / present - 1:.0%} longer)."
    )


def test_checks_seldom_speak_on_textbook_fleets():
    analysis, generator = fleet("textbook")[0], np.random.default_rng(0)
    results = [analysis(generator, interval="none") for _ in range(200)]
    assert all(len(result.checks) >= 4 for result in results)
    assert sum(bool(doubts(result)) for result in results) <= stats.binom.ppf(0.99, 200, 0.05)


def test_bounds_that_ignore_heavy_noise_are_doubted():
    result = fleet("two-stage-noisy")[0](np.random.default_rng(0), method="approximate", interval="wald")
    assert "method=mixed" in doubts(result)["noise-bias"]


def test_sound_noisy_fleets_have_no_stray_unit():
    analysis, generator = fleet("mixed-noisy")[0], np.random.default_rng(0)
    assert sum("stray-unit" in codes(analysis(generator, interval="none")) for _ in range(40)) <= 3


@pytest.mark.parametrize("name", ["huge-and-noisy", "two-stage-noisy", "mixed-noisy"])
def test_noise_leaves_no_bias_in_a_large_fleet(name):
    found = hard_fleets.study(fleet(name), 12)
    logs = np.log(found.estimate)
    assert (np.abs(logs.mean(0)) < stats.t.ppf(0.9995, 11) * stats.sem(logs)).all()
    assert found.held.mean() >= 0.8


def test_units_that_level_off_keep_their_long_lives_and_their_share_is_reported():
    generator, times = np.random.default_rng(3), np.linspace(100, 1000, 10)[:, None]
    tops = 77 * np.exp(0.1 + 0.3 * generator.normal(size=300))
    readings = tops * times / (times + 1000) + generator.normal(0, 0.15, (10, 300))
    never = stats.norm.cdf(-0.1 / 0.3)
    for method, tolerance in (("approximate", 0.1), ("mixed", 0.05), ("auto", 0.05)):
        result = xldeg.analyze(times, readings, 77, baseline=0, path="lloyd-lipow", method=method)
        assert result.never_fail[0].estimate == pytest.approx(never, abs=tolerance)
        assert result.figure("reliability", 200_000)[0].estimate == pytest.approx(never, abs=tolerance)
        assert "never-fail" in doubts(result)


def test_two_batches_are_found_and_auto_fits_them_as_scipy_does():
    generator = np.random.default_rng(0)
    lives = generator.lognormal(7, 0.1, 60) / np.where(np.arange(60) < 12, 2.5, 1)
    assert "20% near" in doubts(xldeg.fit_life(lives))["distribution-misfit"]
    early, late = np.split(np.log(lives), [12])
    sigma = np.sqrt((12 * early.var() + 48 * late.var()) / 60)
    expected = np.exp([early.mean(), late.mean() + sigma * stats.norm.ppf(0.3 / 0.8)])
    result = xldeg.fit_life(lives, method="auto")
    assert [b_life(result, share).estimate for share in (0.1, 0.5)] == pytest.approx(expected, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["curved", "accumulating-old", "plateau", "lognormal-lives"])
def test_auto_holds_where_the_default_does_not(name):
    default, auto = (hard_fleets.study(fleet(name), 5, **options) for options in ({}, hard_fleets.AUTO))
    assert default.held.mean(0).min() <= 0.6 and auto.held.mean() >= 0.8


def test_the_bounds_of_auto_reach_those_of_each_close_model_more_than_halfway():
    auto = xldeg.analyze(*WHEEL_DATA, baseline=966, method="auto")
    weibull, lognormal = (
        b_life(xldeg.analyze(*WHEEL_DATA, baseline=966, distribution=name), 0.01)
        for name in ("weibull", "lognormal")
    )
    assert sum(model.weight for model in auto.models) == pytest.approx(1)
    assert b_life(auto, 0.01).lower < np.sqrt(weibull.lower * lognormal.lower)
    assert b_life(auto, 0.01).upper > np.sqrt(weibull.upper * lognormal.upper)


def test_readings_that_restate_the_start_are_a_baseline_to_auto():
    stated, restated = (xldeg.analyze(*WHEEL_DATA, method="auto", baseline=each) for each in (966, None))
    assert restated.figures == stated.figures


def test_auto_is_never_named_as_unused():
    for call in (xldeg.pseudo_times, xldeg.rank_paths, xldeg.compare):
        assert "unused-option" not in codes(call(*WHEEL_DATA, method="auto"))


def test_device_b_s_wear_accumulates_which_matters_far_from_the_conditions_tested():
    table = data("device_b_simulated")
    ranges = table.hours, table.power_change_db, -0.5, table.unit, table[["temp_c"]]
    steps = table.groupby("unit").power_change_db.diff().dropna()
    assert (steps < 0).all()  # though a smooth path leaves scatter as large as many of them
    model = {"terms": "arrhenius(temp_c)", "use": "temp_c=80", "baseline": 0, "interval": "none"}
    result = xldeg.analyze(*ranges, method="mixed", path="asymptotic", random="all", **model)
    assert result.parameters["sigma_e"].estimate > -steps.quantile(0.7)
    assert "-process; path=asymptotic" in doubts(result)["accumulating-wear"]
