"""The further distributions and the Eyring term, and where each refuses or warns."""

import numpy as np
import pytest
from scipy import integrate, stats

import xldeg
from benchmarks.validation_causes import extreme_values, few_defectives, late_starters, two_populations

SAMPLES = {
    "gumbel": extreme_values,
    "weibull-3p": late_starters,
    "weibull-mixture": two_populations,
    "limited-failure": few_defectives,
}
EVEN = (np.arange(40) + 0.5) / 40


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.mark.parametrize("name", SAMPLES)
def test_its_figures_agree_with_each_other_and_not_with_the_unit_of_time(name):
    d = SAMPLES[name]()
    result = xldeg.fit_life(d.t, d.failed, distribution=name, quantiles=0.03)
    mttf, b3 = result.figures
    assert result.figure("reliability", b3.estimate)[0].estimate == pytest.approx(0.97)
    assert b3.lower < b3.estimate < (b3.upper or np.inf)
    assert not codes(result) & {"unidentified", "distribution-misfit"}
    stretched = xldeg.fit_life(1000 * d.t, d.failed, distribution=name, quantiles=0.03, interval="none")
    assert stretched.figures[1].estimate == pytest.approx(1000 * b3.estimate, rel=1e-5)
    if name == "limited-failure":
        assert mttf.estimate is None and result.never_fail[0].estimate == pytest.approx(0.94, abs=0.002)
    else:
        point = xldeg.fit_life(
            d.t, d.failed, distribution=name, interval="none", at=np.linspace(0, 4000, 201)
        )
        area = integrate.simpson([each.estimate for each in point.figures[4:]], dx=20)
        assert mttf.estimate == pytest.approx(area, rel=0.003)


@pytest.mark.parametrize("name", SAMPLES)
def test_bayes_and_intervals_of_inspection_give_much_the_same_life(name):
    d = SAMPLES[name]()
    asked = {"distribution": name, "quantiles": 0.04}
    exact = xldeg.fit_life(d.t, d.failed, **asked).figures[1]
    step = d.t.max() / 40
    low, high = (
        np.where(d.failed, d.t // step * step, d.t),
        np.where(d.failed, (d.t // step + 1) * step, np.nan),
    )
    for other in (
        xldeg.fit_life(d.t, d.failed, method="bayes", **asked),
        xldeg.fit_life(low, upper=high, **asked),
    ):
        assert other.figures[1].estimate == pytest.approx(exact.estimate, rel=0.1)


def test_a_threshold_is_refused_where_the_likelihood_only_rises():
    with pytest.raises(
        xldeg.XldegError, match="keeps improving as the failure-free time nears the first failure"
    ):
        xldeg.fit_life(500 + stats.weibull_min(0.7, scale=1000).ppf(EVEN), distribution="weibull-3p")


def test_a_threshold_with_a_shape_under_two_is_warned_of():
    lives = 500 + stats.weibull_min(1.5, scale=1000).ppf(EVEN)
    assert "unbounded-likelihood" in codes(xldeg.fit_life(lives, distribution="weibull-3p"))


def test_a_threshold_is_never_negative():
    lives = stats.weibull_min(8, -2000, 3000).ppf(EVEN[2:])
    result = xldeg.fit_life(lives, distribution="weibull-3p")
    assert "unidentified" in codes(result) and result.figures == xldeg.fit_life(lives).figures


@pytest.mark.parametrize("name", ["weibull-mixture", "limited-failure"])
def test_one_plain_weibull_is_not_taken_for_more(name):
    for seed in range(6):
        lives = 1000 * np.random.default_rng(seed).weibull(2, 80)
        try:
            result = xldeg.fit_life(np.minimum(lives, 700), lives < 700, distribution=name, interval="none")
        except xldeg.XldegError as refusal:
            assert "no estimate" in str(refusal)
        else:
            assert "unidentified" in codes(result)


def test_auto_finds_two_groups_among_suspensions():
    d = two_populations()
    result = xldeg.fit_life(d.t, d.failed, method="auto", quantiles=0.1)
    assert result.distribution == "weibull-mixture"
    assert result.figures[1].lower < stats.weibull_min(2, scale=150).ppf(0.4) < result.figures[1].upper


@pytest.mark.parametrize("option", [*({"distribution": name} for name in SAMPLES), {"terms": "eyring(c)"}])
def test_they_are_refused_for_readings(option):
    with pytest.raises(xldeg.XldegError, match="is for life data"):
        xldeg.analyze([1, 2, 3], [[1, 2], [2, 4], [3, 6]], 10, covariates={"c": [40, 80]}, **option)


@pytest.mark.parametrize("method", ["mle", "bayes"])
def test_eyring_life_is_also_inversely_proportional_to_temperature(method):
    celsius = np.repeat([80, 120, 160], 40)
    lives = np.tile(stats.lognorm(0.05).ppf(EVEN), 3) * 1e6 / (celsius + 273.15)
    options = {"terms": "eyring(c)", "use": "c=0", "distribution": "lognormal", "method": method}
    result = xldeg.fit_life(lives, covariates={"c": celsius}, **options)
    assert result.parameters["eyring(c)"].estimate == pytest.approx(0, abs=2e-4)
    assert result.figures[3].estimate == pytest.approx(1e6 / 273.15, rel=0.003)


@pytest.mark.parametrize("method", ["mle", "auto"])
def test_failures_that_die_away_are_pointed_out(method):
    d = few_defectives()
    result = xldeg.fit_life(d.t.mask(d.failed == 0, 1000), d.failed, method=method, interval="none")
    assert any("distribution=limited-failure" in each for each in result.warnings)


@pytest.mark.parametrize("term", ["arrhenius", "eyring"])
def test_a_header_that_says_kelvin_is_believed(term):
    celsius = np.repeat([80.0, 140.0], 40)
    lives = np.tile(stats.lognorm(0.3).ppf(EVEN), 2) * np.exp(-celsius / 30)
    found = [
        xldeg.fit_life(
            lives, covariates={name: celsius + zero}, terms=f"{term}({name})", use={name: 40 + zero}
        )
        for name, zero in (("temp_c", 0), ("T (K)", 273.15))
    ]
    assert found[1].figures[2].estimate == pytest.approx(found[0].figures[2].estimate)
