"""Bounds, against exact results and independent implementations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import xldeg
from benchmarks.bias_reduction import METHODS, errors, estimates
from benchmarks.coverage import tally
from benchmarks.fleets import PowerPaths, Wheels
from tests.helpers import WHEEL_DATA, fleet, numbers, warned
from xldeg import XldegError
from xldeg.analysis.comparison import compared_methods
from xldeg.options import INTERVALS

CONFIDENCE = [name for name in INTERVALS if name not in ("credible", "none")]
TIMES = np.array([410.0, 655, 720, 1010, 1180, 1495, 2240, 830, 560])


def exact_lognormal_b10(times, shares):
    n, logs = len(times), np.log(times)
    return np.exp(
        logs.mean()
        + stats.nct.ppf(shares, n - 1, stats.norm.ppf(0.1) * np.sqrt(n)) * logs.std(ddof=1) / np.sqrt(n)
    )


def test_calibrated_bounds_are_the_exact_ones_for_a_complete_lognormal_sample():
    result = xldeg.fit_life(TIMES, distribution="lognormal", quantiles=0.1, replicates=200_000)
    assert_allclose(numbers(result)[1, 1:], exact_lognormal_b10(TIMES, [0.025, 0.975]), 0.01)
    sigma, squares = result.parameters["sigma"], np.log(TIMES).var() * len(TIMES)
    assert_allclose([sigma.lower, sigma.upper], np.sqrt(squares / stats.chi2.ppf([0.975, 0.025], 8)), 0.01)


@pytest.mark.parametrize("method", [method.name for method in compared_methods()])
def test_every_method_gives_the_exact_bounds_when_there_is_no_noise(method):
    times = np.linspace(0, 400, 6)
    readings = 966 - 77 * times[:, None] / TIMES + np.random.default_rng(0).normal(0, 1e-3, (6, 9))
    result = xldeg.analyze(
        times, readings, 889, baseline=966, method=method, distribution="lognormal", replicates=20_000
    )
    assert_allclose(numbers(result)[2, 1:], exact_lognormal_b10(TIMES, [0.025, 0.975]), 0.025)


def test_calibrated_bounds_are_chi_squared_for_a_failure_censored_exponential_sample():
    cut = np.sort(TIMES)[5]
    result = xldeg.fit_life(
        np.minimum(TIMES, cut), cut >= TIMES, distribution="exponential", replicates=200_000
    )
    assert_allclose(
        numbers(result)[0, 1:], 2 * np.minimum(TIMES, cut).sum() / stats.chi2.ppf([0.975, 0.025], 12), 0.01
    )


@pytest.mark.parametrize("cut", [np.inf, 700])
def test_likelihood_bounds_match_a_direct_profile(cut):
    times, failed = np.minimum(TIMES, cut), cut > TIMES
    result = xldeg.fit_life(times, failed, interval="likelihood", quantiles=0.1, at=500)

    def drop(time, fraction):
        def negative(log_shape):
            shape = np.exp(log_shape)
            life = stats.weibull_min(shape, scale=time / (-np.log1p(-fraction)) ** (1 / shape))
            return -np.where(failed, life.logpdf(times), life.logsf(times)).sum()

        return 2 * (
            result.loglik + optimize.minimize_scalar(negative, bounds=(-3, 3), options={"xatol": 1e-9}).fun
        )

    found = [drop(time, 0.1) for time in numbers(result)[1, 1:]] + [
        drop(500, 1 - r) for r in numbers(result)[2, 1:]
    ]
    assert_allclose(found, stats.chi2.ppf(0.95, 1), 1e-5)


def test_likelihood_bounds_with_terms_match_the_closed_form():
    load = np.array([1, 2, 3, 1.5, 2.5, 4, 5, 2, 1.2])
    result = xldeg.fit_life(
        TIMES,
        covariates={"load": load},
        terms="load",
        use="load=2",
        distribution="lognormal",
        interval="likelihood",
    )
    line = stats.linregress(load, np.log(TIMES))
    half = line.stderr * np.sqrt(7 * np.expm1(stats.chi2.ppf(0.95, 1) / 9))
    assert_allclose(
        [result.parameters["load"].lower, result.parameters["load"].upper],
        line.slope + np.array([-half, half]),
        1e-5,
    )


@pytest.mark.parametrize("kind", ["bootstrap", "bootstrap-bc", "bootstrap-bca"])
def test_bootstrap_bounds_match_scipy(kind):
    logs = np.log(stats.lognorm(0.6).rvs(20, random_state=4))

    def b10(sample, axis=-1):
        return sample.mean(axis) + stats.norm.ppf(0.1) * sample.std(axis)

    theirs = stats.bootstrap(
        [logs],
        b10,
        n_resamples=60_000,
        method="BCa" if kind.endswith("bca") else "percentile",
        random_state=0,
    )
    expected = theirs.confidence_interval
    if kind.endswith("bc"):
        bias = stats.norm.ppf((theirs.bootstrap_distribution < b10(logs)).mean())
        expected = np.quantile(
            theirs.bootstrap_distribution, stats.norm.cdf(2 * bias + stats.norm.ppf([0.025, 0.975]))
        )
    result = xldeg.fit_life(
        np.exp(logs), distribution="lognormal", interval=kind, replicates=60_000, quantiles=0.1
    )
    assert_allclose(np.log(numbers(result)[1, 1:]), expected, atol=0.012)


@pytest.mark.parametrize("interval", CONFIDENCE)
def test_a_one_sided_bound_is_the_two_sided_one_at_twice_the_miss(interval):
    def run(**options):
        return numbers(xldeg.analyze(*WHEEL_DATA, baseline=966, at=[0, 300], interval=interval, **options))

    both, lower, upper = run(level=0.9), run(sides="lower"), run(sides="upper")
    assert_allclose([lower[:, 1], upper[:, 2]], both[:, 1:].T, 1e-6)
    assert np.isnan(lower[:, 2]).all() and np.isnan(upper[:, 1]).all()
    assert list(both[4]) == [1, 1, 1]


@pytest.mark.parametrize("method", [method.name for method in compared_methods()])
@pytest.mark.parametrize("interval", CONFIDENCE)
def test_every_interval_surrounds_every_methods_estimate(method, interval):
    options = {"method": method, "interval": interval, "replicates": 300, "at": 700, "quantiles": 0.1}
    if interval == "likelihood" and method in ("two-stage", "mixed"):
        with pytest.raises(XldegError, match="does not apply"):
            xldeg.analyze(*fleet(units=12), 889, **options)
        return
    estimate, lower, upper = numbers(xldeg.analyze(*fleet(units=12), 889, **options)).T
    assert (lower < estimate).all() and (estimate < upper).all() and (upper < 2.5 * lower).all()


def test_the_default_gives_way_and_says_so():
    assert xldeg.fit_life(TIMES, upper=TIMES + 100).interval == "likelihood"
    assert warned(xldeg.fit_life(TIMES, upper=TIMES + 100, interval="calibrated"), "likelihood bounds")
    many = stats.weibull_min(2).rvs(50_000, random_state=0)
    assert [xldeg.fit_life(many[:n]).interval for n in (150, 400, 50_000)] == [
        "calibrated",
        "likelihood",
        "wald",
    ]


def test_replicates_that_fail_are_counted():
    result = xldeg.fit_life([5, 8, 9, 20, 20, 20], [1, 1, 0, 0, 0, 0], interval="bootstrap")
    # A resample has no estimate if it lacks a failure, which happens (4/6)^6 of the time, or rarely
    # otherwise.
    assert 0.07 < result.failed_replicates / result.replicates < 0.12
    assert warned(result, f"{result.failed_replicates} of the 2,000 replicates")


def test_the_seed_decides_the_bounds():
    assert xldeg.fit_life(TIMES) == xldeg.fit_life(TIMES)
    assert xldeg.fit_life(TIMES).figures[2].lower != xldeg.fit_life(TIMES, seed=2).figures[2].lower


@pytest.mark.slow
@pytest.mark.parametrize(
    "cell",
    [Wheels(5, "weibull", 0, "light"), Wheels(14, "lognormal", 0.3, "heavy"), PowerPaths()],
    ids=lambda c: c.name,
)
@pytest.mark.long
def test_small_coverage_study(cell):
    """500 runs tell 95% from 91.5% at three and a half standard errors."""
    found = tally(cell, 500, 7, replicates=199)
    assert (np.abs(found.covered - 0.95) < 0.035).all() and found.refused == 0
    assert (np.maximum(found.below, found.above) < 0.055).all()


@pytest.mark.slow
@pytest.mark.long
def test_calibrated_bounds_hold_when_suspensions_depend_on_the_condition():
    generator, life, load = (
        np.random.default_rng(5),
        stats.weibull_min(2, scale=1000),
        np.repeat([0, 1, 2], 5),
    )
    options, bounds = {"covariates": {"load": load}, "terms": "load", "use": "load=0", "replicates": 199}, []
    for seed in range(600):
        times = life.rvs(15, random_state=generator) * np.exp(-0.4 * load)
        bounds.append(
            numbers(xldeg.fit_life(np.minimum(times, 950), times < 950, seed=seed, **options))[2, 1:]
        )
    lower, upper = np.transpose(bounds)
    below, above = (life.ppf(0.1) < lower).mean(), (life.ppf(0.1) > upper).mean()
    assert max(below, above) < 0.045 and below + above > 0.01


@pytest.mark.slow
def test_the_study_can_tell_an_interval_that_is_too_narrow():
    assert (tally(Wheels(5, "weibull", 0, "light"), 300, 7, interval="wald").covered[:2] < 0.915).all()


@pytest.mark.slow
def test_bias_reduction_lowers_the_error_of_the_95_percent_life():
    batch = estimates(400, 7)  # all the runs at once, of which the first few are checked one by one
    theta = np.array([batch[f"`{method}`"] for method in METHODS])
    found = np.exp(theta[..., 0] + stats.norm.ppf(0.95) * np.exp(theta[..., 1])).T - PowerPaths.life.ppf(0.95)
    assert_allclose(found[:5], errors(5, 7), 1e-3)
    direct, iterative, reduced = np.sqrt((found**2).mean(0))
    assert reduced < 0.95 * direct and iterative < direct


def test_an_estimate_at_the_edge_of_its_bounds_is_called_biased():
    """The true lives lie between 16.7 and 25, and nearly all the spread of the pseudo times is noise."""
    times = np.arange(1.0, 6)[:, None]
    readings = times * np.linspace(0.8, 1.2, 30) + np.random.default_rng(2).normal(0, 2, (5, 30))
    result = xldeg.analyze(times, readings, 20, baseline=0, replicates=400)
    b1 = result.figures[1]
    assert b1.lower == b1.estimate < 16.7 < b1.upper
    assert warned(result, "B1", "one end of its bounds")
    assert not warned(xldeg.analyze(*WHEEL_DATA), "one end of its bounds")


def test_inverse_gaussian_b_lives_stay_bounded_where_the_mean_is_not():
    """As the mean grows the law tends to Levy's, with B10 = shape / 2.71, and the shape has exact bounds."""
    times = np.array([40.0, 75, 130, 210, 480, 2600])
    greatest_shape = stats.chi2.ppf(0.999, 5) / (1 / times - 1 / times.mean()).sum()
    b10 = xldeg.fit_life(times, distribution="inverse-gaussian").figures[2]
    assert b10.estimate < b10.upper < greatest_shape / stats.chi2.ppf(0.9, 1)


def test_the_warning_of_narrow_bounds_counts_failures_and_clusters():
    lives = np.exp(stats.skewnorm(2, 5, 0.5).ppf((np.arange(40) + 0.5) / 40))
    cut = np.sort(lives)[24]
    result = xldeg.fit_life(
        np.minimum(lives, cut), lives <= cut, distribution="log-skew-normal", interval="wald"
    )
    assert warned(result, "only 25 failures")
    options = {"method": "mixed", "cluster": "train", "interval": "wald"}
    assert warned(
        xldeg.analyze(*fleet(units=12), 889, None, {"train": np.arange(12) // 3}, **options), "4 clusters"
    )


def test_a_shape_that_noise_leaves_unbounded_is_said_to_be():
    times = np.arange(0.0, 501, 50)
    alike = 966 - 77 * times[:, None] / 900 + np.random.default_rng(0).normal(0, 2, (11, 10))
    result = xldeg.analyze(times, alike, 889, baseline=966, replicates=400)
    assert result.parameters["shape"].upper > 1000 and warned(result, "may really be almost alike")
    assert not warned(
        xldeg.analyze(*fleet(), 889, baseline=966, replicates=400), "may really be almost alike"
    )
