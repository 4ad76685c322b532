"""Life distributions, against scipy, closed forms and the shared hard cases."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import xldeg
from tests.helpers import data, estimates, numbers, shared, warned
from xldeg import XldegError, api
from xldeg.methods.life.nonparametric import turnbull
from xldeg.models.distributions import DISTRIBUTIONS

SCIPY = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "normal": lambda mu, sigma: stats.norm(mu, sigma),
    "exponential": lambda scale: stats.expon(scale=scale),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "inverse-gaussian": lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
    "birnbaum-saunders": lambda shape, scale: stats.fatiguelife(shape, scale=scale),
}
LOW = np.array([31.0, 12, 0, 45, 27, 60, 20, 38, 52, 9])
HIGH = np.array([31.0, 12, 15, np.inf, 27, np.inf, 35, 38, 52, np.inf])
COUNTS = np.array([1, 2, 1, 3, 1, 1, 2, 1, 1, 4])
REFUSALS = {
    "no_finite_mle": "spread of lives cannot be estimated",
    "no_failures": "no failures",
    "negative_time": "row 1.*negative time",
    "zero_failure_time": "row 1.*failure at time zero",
}


def test_every_shared_life_case():
    cases = json.loads(shared("reference/life_cases.json").read_text())
    assert len(cases) >= 20
    for case in cases:
        arguments = [case.get(name) for name in ("times", "failed", "counts", "upper")]
        options = {"distribution": case["distribution"], "interval": "wald", "quantiles": 0.1}
        if "expected_error" in case:
            with pytest.raises(XldegError, match=REFUSALS[case["expected_error"]]):
                xldeg.fit_life(*arguments, **options)
            continue
        result, expected = xldeg.fit_life(*arguments, **options), case["expected"]
        for name, found in (*result.parameters.items(), ("b10", result.figures[1])):
            wanted = [expected[name], *expected[f"{name}_ci95"]]
            assert_allclose([found.estimate, found.lower, found.upper], wanted, 1e-4, err_msg=case["id"])
        assert result.loglik == pytest.approx(expected["loglik"], abs=1e-6)
        for key, line in expected.get("rank_regression_benard", {}).items():
            ranked = xldeg.fit_life(*arguments, method="rrx" if key == "x_on_y" else "rry")
            assert_allclose(estimates(ranked, "shape", "scale"), [line["shape"], line["scale"]], 1e-9)
        for interval in ("calibrated", "likelihood"):
            b10 = xldeg.fit_life(*arguments, **options | {"interval": interval}).figures[1]
            assert 0 <= b10.lower < b10.estimate < (b10.upper or np.inf), case["id"]


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_fit_with_every_kind_of_censoring_matches_scipy(name):
    result = xldeg.fit_life(LOW, counts=COUNTS, upper=HIGH, distribution=name, interval="wald", at=25)
    found = np.array(estimates(result, *result.parameters))

    def loglik(values):
        life = SCIPY[name](*values)
        below = np.where(LOW > 0, life.cdf(LOW), 0)
        return COUNTS @ np.log(np.where(LOW == HIGH, life.pdf(LOW), life.cdf(HIGH) - below))

    best = optimize.minimize(
        lambda x: -loglik(found * np.exp(x)), [0.1] * len(found), method="Nelder-Mead", tol=1e-10
    )
    assert_allclose(best.x, 0, atol=1e-5)
    assert result.loglik == pytest.approx(loglik(found), abs=1e-8)
    life = SCIPY[name](*found)
    assert_allclose(numbers(result)[:, 0], [life.mean(), *life.ppf([0.01, 0.1, 0.5]), life.sf(25)], 1e-7)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_density_ratios_match_numerical_derivatives(name):
    distribution, mu, log_sigma = (
        DISTRIBUTIONS[name],
        np.array(1.1),
        np.array(-0.9 * DISTRIBUTIONS[name].has_spread),
    )
    density = SCIPY[name](**{k: q.value for k, q in distribution.parameters(mu, log_sigma).items()}).pdf
    t, h = np.array([1.3, 2.0, 2.9]), 1e-4
    first, second = distribution.density_ratios(distribution.to_y(t), mu, np.exp(log_sigma))
    assert_allclose(first / t, (density(t + h) - density(t - h)) / (2 * h) / density(t), 1e-5)
    assert_allclose(
        second / t**2, (density(t + h) - 2 * density(t) + density(t - h)) / h**2 / density(t), 1e-4
    )


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("spread", [1e-3, 1.0])
def test_very_tight_and_very_wide_samples_converge(name, spread):
    times = 1000 * np.exp(spread * stats.norm.ppf(np.linspace(0.03, 0.97, 25)))
    result = xldeg.fit_life(times, times < np.quantile(times, 0.8), distribution=name, replicates=200)
    median = result.figures[3]
    assert median.lower < median.estimate < median.upper
    assert result.failed_replicates <= 2


def test_rank_regression_adjusts_ranks_for_suspensions():
    times, failed = np.array([5100.0, 9500, 15000, 22000, 40000]), np.array([1, 0, 1, 0, 1], bool)
    z = np.log(-np.log(1 - (np.array([1, 2.25, 4.125]) - 0.3) / 5.4))
    assert estimates(xldeg.fit_life(times, failed, method="rry"), "shape") == pytest.approx(
        [np.polyfit(np.log(times[failed]), z, 1)[0]]
    )
    assert estimates(xldeg.fit_life(times, failed, method="rrx"), "shape") == pytest.approx(
        [1 / np.polyfit(z, np.log(times[failed]), 1)[0]]
    )


@pytest.mark.parametrize("method", ["mle", "rrx", "rry"])
def test_counts_stand_for_repeated_rows(method):
    times, failed = LOW + 1, np.isfinite(HIGH)
    counted = xldeg.fit_life(times, failed, COUNTS, method=method, interval="wald")
    repeated = xldeg.fit_life(
        np.repeat(times, COUNTS), np.repeat(failed, COUNTS), method=method, interval="wald"
    )
    assert_allclose(numbers(counted), numbers(repeated), 1e-6)


def test_ranking_by_aicc_with_goodness_of_fit():
    times = stats.lognorm(0.9).rvs(300, random_state=3)
    ranks = api.rank_distributions(times)
    assert ranks[0].distribution == "lognormal" == xldeg.fit_life(times, distribution="auto").distribution
    assert [rank.aicc for rank in ranks] == sorted(rank.aicc for rank in ranks)
    life = stats.lognorm(*stats.lognorm.fit(times, floc=0))
    assert ranks[0].aicc == pytest.approx(-2 * life.logpdf(times).sum() + 4 + 12 / 297)
    assert ranks[0].largest_gap == pytest.approx(stats.kstest(times, life.cdf).statistic)
    u = life.cdf(np.sort(times))
    assert ranks[0].anderson_darling == pytest.approx(
        -300 - np.mean((2 * np.arange(300) + 1) * np.log(u * (1 - u[::-1])))
    )


def test_turnbull_on_inspections_is_the_isotonic_fraction_failed():
    # At times 1, 2 and 3 there were 1, 6 and 4 failed out of 10: the last two pool to a half.
    steps = turnbull(
        np.array([0, 1, 0, 2, 0, 3.0]),
        np.array([1, np.inf, 2, np.inf, 3, np.inf]),
        np.array([1, 9, 6, 4, 4, 6.0]),
    )
    assert_allclose(steps.failed, [0.1, 0.5, 0.5], atol=1e-5)


@pytest.mark.parametrize("name", [*(n for n in DISTRIBUTIONS if n != "exponential"), "auto"])
def test_equal_times_are_refused_by_every_distribution(name):
    with pytest.raises(XldegError, match="same time"):
        xldeg.fit_life([10.0] * 6, distribution=name)


def test_a_condition_without_failures_has_no_estimate():
    with pytest.raises(XldegError, match="did not converge"):
        xldeg.fit_life(
            [3, 4, 6, 9, 9, 9], [1, 1, 1, 0, 0, 0], covariates={"lot": list("aaabbb")}, terms="lot"
        )


def test_a_likelihood_that_rises_for_ever_is_no_fit():
    d = data("bearing_cage")
    with pytest.raises(XldegError, match="did not converge"):
        xldeg.fit_life(d.hours, d.failed, d["count"], distribution="inverse-gaussian")


def test_status_words_and_headers():
    plain = xldeg.fit_life([10, 20, 30, 40], [True, False, True, True])
    assert (
        xldeg.fit_life(
            [["Hours"], [10], [20], [30], [40], [None]], ["State", "F", "s", "Failed", "f", None]
        ).figures
        == plain.figures
    )
    assert xldeg.fit_life(pd.Series([10, 20, 30, 40]), upper=[10, None, 30, 40]).figures == plain.figures


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([10, 20, 30], [1, 2, 1]), 'failed row 2 holds "2"'),
        (([10, 20, 30], [1, None, 1]), "failed row 2 is blank"),
        (([10, None, 30], [1, 1, 1]), "times row 2 is blank"),
        ((["about 10", 20, 30], [1, 1, 1]), 'times row 1 holds "about 10"'),
        ((["1O", 20, 30],), 'times row 1 holds "1O"'),
        (([10, 20, 30], [1, 1]), "differ in length"),
        (([10, 20, 30], None, [1, 1.5, 1]), "counts row 2.*whole number"),
        (([10, 20, 30], None, None, [12, 15, 40]), "upper row 2.*before"),
        (([10, 20, 30], None, None, [None] * 3), "no failures"),
        (([10, float("inf"), 30],), "times row 2"),
        (([],), "holds no numbers"),
    ],
)
def test_bad_life_data_names_the_row(arguments, message):
    with pytest.raises(XldegError, match=message):
        xldeg.fit_life(*arguments)


def test_impossible_figures_are_null_or_flagged():
    wide = np.exp(3 * stats.logistic.ppf(np.linspace(0.05, 0.95, 12)))
    result = xldeg.fit_life(wide, distribution="loglogistic")
    assert result.figures[0].estimate is None and warned(result, "no value for MTTF")
    assert warned(xldeg.fit_life([1, 2, 30, 80, 5], distribution="normal"), "negative life")


def test_with_too_few_units_for_aicc_the_exponential_does_not_win():
    ranks = api.rank_distributions([95, 100, 108])
    assert ranks[-1].distribution == "exponential" and {rank.delta for rank in ranks} == {None}
