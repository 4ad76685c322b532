"""What sets each method apart, and the comparison of them."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import xldeg
from benchmarks.fleets import Wheels
from tests.helpers import WHEEL_DATA, data, estimates, fleet, lives, numbers, warned
from xldeg import XldegError, progress
from xldeg.analysis.results import workings_of
from xldeg.numerics.linalg import excess


@pytest.mark.parametrize("method", ["iterative", "bias-reduction", "two-stage", "mixed"])
def test_noise_is_taken_out_of_the_spread(method):
    generator, times = np.random.default_rng(0), np.linspace(50, 500, 10)
    readings = (
        966 - 77 * times[:, None] / generator.lognormal(6.8, 0.15, 1500) + generator.normal(0, 7, (10, 1500))
    )

    def sigma(method):
        figures = numbers(
            xldeg.analyze(
                times,
                readings,
                889,
                baseline=966,
                distribution="lognormal",
                method=method,
                interval="wald",
                quantiles=[0.1587, 0.8413],
            )
        )
        return np.log(figures[2, 0] / figures[1, 0]) / 2

    assert sigma("approximate") > 0.17
    assert sigma(method) == pytest.approx(0.15, abs=0.012)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma", "inverse-gaussian", "birnbaum-saunders"])
@pytest.mark.parametrize("method", ["iterative", "bias-reduction"])
def test_corrections_are_small_and_narrowing_for_the_five_distributions(method, name):
    direct, corrected = (
        numbers(xldeg.analyze(*fleet(units=20, noise=1.5), 889, method=m, distribution=name, interval="wald"))
        for m in ("approximate", method)
    )
    assert_allclose(corrected, direct, 0.06)
    assert corrected[1, 0] > direct[1, 0]


def test_analytical_shares_the_intercept():
    times, readings = fleet()
    design = np.column_stack([np.ones(readings.size), np.kron(np.eye(8), times[:, None])])
    start, *slopes = np.linalg.lstsq(design, readings.T.ravel(), rcond=None)[0]
    result = xldeg.analyze(times, readings, 889, method="analytical", distribution="lognormal")
    assert_allclose(lives(result), (889 - start) / np.array(slopes))
    shape, _, scale = stats.lognorm.fit(-1 / np.array(slopes), floc=0)
    assert_allclose(estimates(result, "reciprocal_rate_mu", "reciprocal_rate_sigma"), [np.log(scale), shape])


def test_analytical_on_root_time_gives_the_likelihood_of_the_reciprocal_rates():
    times, rho = np.arange(1.0, 6), np.array([0.9, 1.4, 1.1, 2.0, 1.6])
    result = xldeg.analyze(
        times[:, None], np.sqrt(times)[:, None] / rho, 10, baseline=0, time_scale="sqrt", method="analytical"
    )
    shape, scale = estimates(result, "reciprocal_rate_shape", "reciprocal_rate_scale")
    assert_allclose(estimates(result, "shape", "scale"), [shape / 2, (10 * scale) ** 2])
    assert result.loglik == pytest.approx(stats.weibull_min(shape, scale=scale).logpdf(rho).sum())


def test_two_stage_transforms_a_skewed_rate():
    result = xldeg.analyze(*WHEEL_DATA, baseline=966, method="two-stage")
    logs = np.log(lives(result))
    assert result.transformations == ("rate: log",)
    assert result.figures[2].estimate == pytest.approx(np.exp(logs.mean() - 1.28155 * logs.std(ddof=1)), 1e-3)


def test_the_covariance_correction_is_positive_semidefinite_and_ignores_units():
    total, part, scale = np.array([[1, 0.5], [0.5, 1]]), np.array([[0.2, 0], [0, 1.5]]), np.array([1e-6, 1e3])
    assert np.linalg.eigvalsh(excess(total, part)).min() == pytest.approx(0, abs=1e-12)
    assert_allclose(
        excess(total * np.outer(scale, scale), part * np.outer(scale, scale)),
        excess(total, part) * np.outer(scale, scale),
    )
    assert_allclose(excess(total, part / 10), total - part / 10)


@pytest.mark.parametrize(
    "options", [{"method": "mixed"}, {"method": "mixed", "effects": "normal"}, {"method": "two-stage"}]
)
def test_a_variance_at_zero_is_warned_of_and_still_gets_bounds(options):
    times, noise = np.arange(50.0, 501, 50), np.random.default_rng(0).normal(0, 1, (10, 8))
    noise -= 0.3 * np.outer(times, times @ noise) / (times @ times)
    result = xldeg.analyze(times, 966 - 0.1 * times[:, None] + noise, 889, baseline=966, **options)
    assert warned(result, "no more than measurement error explains", "taken as alike")
    b1 = result.figures[1]
    assert b1.estimate == pytest.approx(result.figures[3].estimate, 1e-3) and b1.lower < 0.99 * b1.estimate


@pytest.mark.parametrize("method", ["two-stage", "mixed"])
def test_exact_readings_need_no_noise(method):
    times, true = np.arange(0.0, 501, 100), np.array([600, 750, 900, 1200, 1500, 800, 1000])
    result = xldeg.analyze(
        times, 966 - 77 * times[:, None] / true, 889, baseline=966, method=method, replicates=200
    )
    assert result.figures[3].estimate == pytest.approx(stats.gmean(true), 1e-4)


def test_compare_sets_methods_side_by_side():
    compared = xldeg.compare(*WHEEL_DATA, baseline=966, replicates=200)
    assert len(compared.entries) == 11 and all(entry.result for entry in compared.entries)
    alone = xldeg.analyze(
        *WHEEL_DATA, baseline=966, replicates=200, method="iterative", distribution="lognormal"
    )
    assert (
        next(e.result for e in compared.entries if (e.method, e.distribution) == ("iterative", "lognormal"))
        == alone
    )
    assert "Trust the approximate" in compared.advice and "Weibull" in compared.advice


def test_one_method_failing_leaves_the_others():
    compared = xldeg.compare(*WHEEL_DATA, baseline=966, interval="likelihood")
    assert {e.method for e in compared.entries if e.result is None} == {"two-stage", "mixed"}
    assert "does not apply" in str(compared) and re.search(r" 380 +170 +630 ", str(compared))
    with pytest.raises(XldegError, match="No unit's path"):
        xldeg.compare(*fleet(), 1000)


def test_the_advice_follows_the_data():
    arguments, options = Wheels(14, "lognormal", 0, "heavy").draw(np.random.default_rng(0))
    assert (
        "mixed method here: measurement error" in xldeg.compare(*arguments, **options, interval="none").advice
    )
    d = data("cylinder_liner_wear")
    assert "too few readings" in xldeg.compare(d.years, d.wear_mm, 4, d.unit, interval="none").advice


def test_a_long_run_reports_progress_and_can_be_cancelled():
    seen = []

    def watcher(step, fraction):
        seen.append(fraction)
        if fraction > 0.5:
            raise KeyboardInterrupt

    with progress.watch(watcher), pytest.raises(KeyboardInterrupt):
        xldeg.compare(*WHEEL_DATA, replicates=200)
    assert seen == sorted(seen) and len(set(seen)) > 5


def with_a_spare(rate):
    """Ten ordinary wheels, and one that wears at `rate` times their usual rate."""
    times, readings = fleet(units=11, noise=0.3)
    readings[:, 3] = 966 - rate * 77 * times / 900 + np.random.default_rng(1).normal(0, 0.3, len(times))
    return times, readings, 889, [f"w{i}" for i in range(11)]


@pytest.mark.parametrize("rate", [0.004, 0.05])
@pytest.mark.parametrize("method", ["two-stage", "mixed", "bayes"])
def test_a_pooled_fit_names_a_unit_that_barely_wears(method, rate):
    options = {"method": method, "baseline": 966, "interval": "none"}
    assert warned(xldeg.analyze(*with_a_spare(rate), **options), "slower than the rest", ": w3.")
    assert not warned(xldeg.analyze(*with_a_spare(1), **options), "slower than the rest")


def test_a_slow_condition_is_not_taken_for_outlying_units():
    times, readings = fleet(units=18, noise=0.1)
    mild = np.arange(18) < 5
    readings[:, mild] = 966 - (966 - readings[:, mild]) / 20
    options = {"covariates": {"mild": mild}, "method": "mixed", "baseline": 966, "interval": "none"}
    assert warned(xldeg.analyze(times, readings, 889, **options), "slower than the rest")
    assert not warned(xldeg.analyze(times, readings, 889, terms="mild", **options), "slower than the rest")


@pytest.mark.parametrize("method", ["analytical", "mixed", "bayes"])
def test_starts_that_differ_are_not_passed_off_as_rates_in_silence(method):
    times, readings = fleet(units=12, noise=0.3)
    options, starts = {"method": method, "interval": "none"}, np.random.default_rng(1).normal(0, 4, 12)
    assert warned(
        xldeg.analyze(times, readings + starts, 889, **options), "all units one shape of wear curve"
    )
    assert not warned(xldeg.analyze(times, readings, 889, **options), "all units one shape of wear curve")


@pytest.mark.parametrize("method", ["two-stage", "mixed"])
def test_a_restated_baseline_that_hides_the_noise_is_named(method):
    times, readings = (values[::5] for values in fleet(units=12, noise=2))
    readings[0] = 966
    options = {"method": method, "baseline": 966, "interval": "none", "likelihood": "linearised"}
    assert warned(xldeg.analyze(times, readings, 889, **options), "restate the baseline")
    assert not warned(xldeg.analyze(times[1:], readings[1:], 889, **options), "restate the baseline")


@pytest.mark.parametrize("count", [2, 3])
def test_analytical_takes_the_noise_from_the_shared_fits_degrees_of_freedom(count):
    times, readings = (values[-count:] for values in fleet())
    design = np.column_stack([np.ones(readings.size), np.kron(np.eye(8), times[:, None])])
    rss = np.linalg.lstsq(design, readings.T.ravel(), rcond=None)[1][0]
    fit = workings_of(xldeg.analyze(times[:, None], readings, 889, method="analytical", interval="none")).fit
    assert fit.stage.pooled_sigma * fit.stage.scaling.noise_unit == pytest.approx(
        (rss / (8 * count - 9)) ** 0.5
    )


def test_an_iteration_that_takes_most_of_the_spread_is_not_trusted():
    def run(seed, sigma):
        generator, times = np.random.default_rng(seed), np.arange(100.0, 501, 100)
        wear = 77 * times[:, None] / generator.lognormal(6.8, sigma, 10) - generator.normal(0, 3, (5, 10))
        options = {"method": "iterative", "alpha": 0.22, "distribution": "lognormal", "interval": "wald"}
        return xldeg.analyze(times, 966 - wear, 889, **options)

    collapsed = run(4, 0.1)
    assert collapsed.parameters["sigma"].estimate < 0.02 and warned(collapsed, "took away", "method=mixed")
    assert not warned(run(4, 0.3), "took away")
    with pytest.raises(XldegError, match="measurement error is too large.*method=mixed"):
        run(2, 0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "analytical", "path": "quadratic"}, "needs a linear, exponential or power path"),
        ({"method": "analytical", "time_scale": "log"}, "method=analytical does not go with time_scale=log"),
        ({"method": "analytical", "baseline": "first"}, "one start, not baseline=first"),
        ({"method": "mixed", "likelihood": "linearised", "effects": "weibull"}, "cannot fit effects=weibull"),
        ({"method": "mixed", "likelihood": "linearised", "random": "none"}, "cannot fit random=none"),
        ({"method": "two-stage", "path": "power-exponent"}, "two-stage does not go with path=power-exponent"),
    ],
)
def test_a_refusal_names_the_one_option_that_caused_it(options, message):
    with pytest.raises(XldegError, match=message):
        xldeg.analyze(*fleet(), 889, **options)


def test_two_stage_tells_too_few_units_from_too_few_readings():
    times, readings = fleet()
    with pytest.raises(XldegError, match="needs 4 units with a fitted path, but has only 3"):
        xldeg.analyze(times, readings[:, :3], 889, method="two-stage")
    with pytest.raises(XldegError, match="no unit has enough readings"):
        xldeg.analyze(times[[1, -1], None], readings[[1, -1]], 889, method="two-stage")
