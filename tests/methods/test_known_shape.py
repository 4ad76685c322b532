"""A Weibull of known shape, and lower bounds with no failure."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import xldeg
from tests.helpers import b_life, fleet, lives, numbers, run_r
from xldeg import XldegError
from xldeg.methods.registry import parse_options
from xldeg.option_pairs import option_pairs

TEN_UNITS = {"times": [1000], "failed": [0], "counts": [10]}
TIMES = np.array([310.0, 420, 505, 640, 700, 700, 880, 950])
FAILED = np.array([1, 0, 1, 1, 0, 1, 0, 0])


def codes(result):
    return [notice.code for notice in result.notices]


def test_the_exponential_with_no_failure():
    result = xldeg.fit_life(**TEN_UNITS, distribution="exponential", sides="lower", at=[0, 500])
    mean = 10_000 / np.log(20)
    assert round(result.figures[0].lower) == 3338
    expected = [mean, *(-mean * np.log([0.99, 0.9, 0.5])), 1, np.exp(-500 / mean)]
    assert_allclose(numbers(result)[:, 1], expected)
    assert [f.estimate for f in result.figures] == [None] * 4 + [1, None]
    assert {f.upper for f in result.figures} == {None}
    assert (result.loglik, result.aic, codes(result)) == (None, None, ["no-failures"])
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["parameters"]["scale"] == pytest.approx(
        {"estimate": None, "lower": mean, "upper": None, "se": None, "p_value": None}
    )


@pytest.mark.parametrize("method", ["mle", "rrx", "auto"])
def test_weibayes_with_no_failure(method):
    result = xldeg.fit_life(TIMES, 0 * FAILED, shape=2.5, method=method, level=0.9)
    scale = ((TIMES**2.5).sum() / -np.log(0.05)) ** 0.4
    assert result.parameters["shape"].estimate == 2.5
    assert "each holds with 95% confidence; sides=lower gives the usual 90% bounds" in result.warnings[0]
    assert result.figures[0].lower == pytest.approx(scale * special.gamma(1.4))
    b5 = b_life(pickle.loads(pickle.dumps(result)), 0.05)
    assert (b5.estimate, b5.upper) == (None, None)
    assert b5.lower == pytest.approx(stats.weibull_min(2.5, scale=scale).ppf(0.05))


def test_units_that_all_survive_give_the_success_run_bound_whatever_the_shape():
    for shape in (0.5, 4):
        result = xldeg.fit_life([7], [0], [22], shape=shape, sides="lower", level=0.9, at=7)
        assert result.figures[-1].lower == pytest.approx(0.1 ** (1 / 22))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "no failures.*shape=2.*distribution=exponential"),
        ({"method": "auto"}, "no failures.*shape=2"),
        ({"shape": 2, "distribution": "lognormal"}, "does not go with distribution=lognormal"),
        ({"shape": 2, "sides": "upper"}, "only lower bounds. Leave out sides=upper"),
        ({"shape": 2, "interval": "none"}, "only lower bounds. Leave out interval=none"),
        ({"shape": 0}, "shape is 0"),
        ({"shape": 2, "terms": "load", "covariates": {"load": np.arange(8)}}, "effect of the terms"),
    ],
)
def test_what_no_failure_cannot_give_is_refused(options, words):
    with pytest.raises(XldegError, match=words):
        xldeg.fit_life(TIMES, 0 * FAILED, **options)


@pytest.mark.parametrize(("last_failed", "more"), [(0, 2), (1, 0)])
def test_chi_square_bounds(last_failed, more):
    failed = np.r_[FAILED[:-1], last_failed]
    result, total, r = xldeg.fit_life(TIMES, failed, shape=3), (TIMES**3).sum(), failed.sum()
    scale = result.parameters["scale"]
    quantiles = [2 * r, stats.chi2.ppf(0.975, 2 * r + more), stats.chi2.ppf(0.025, 2 * r)]
    assert result.interval == "chi-square"
    assert_allclose([scale.estimate, scale.lower, scale.upper], np.cbrt(2 * total / np.array(quantiles)))


def test_against_survreg_with_a_fixed_scale(tmp_path):
    load, upper = np.array([3, 1, 3, 2, 1, 2, 2, 1]), np.where(FAILED, TIMES + 60, np.nan)
    table = pd.DataFrame({"t": TIMES, "failed": FAILED, "load": load, "upper": upper})
    models = "Surv(t, failed) ~ 1, Surv(t, failed) ~ load, Surv(t, upper, type = 'interval2') ~ 1"
    code = f"""lapply(c({models}), function(model) {{
        fit <- survreg(model, d, scale = 1 / 2.5)
        b10 <- predict(fit, data.frame(load = 1), type = 'uquantile', p = 0.1, se.fit = TRUE)
        unname(c(fit$loglik[2], exp(b10$fit + c(0, -1, 1) * qnorm(0.975) * b10$se.fit)))}})"""
    data = (
        {"failed": FAILED},
        {"failed": FAILED, "covariates": {"load": load}, "terms": "load", "use": "load=1"},
        {"upper": upper},
    )
    for own, expected in zip(data, run_r(tmp_path, table, code), strict=True):
        result = xldeg.fit_life(TIMES, **own, shape=2.5, interval="wald", quantiles=0.1)
        assert_allclose([result.loglik, *numbers(result)[1]], expected, 1e-5)


def test_rank_regression_holds_the_slope():
    heights = np.log(-np.log(1 - (np.arange(1, 9) - 0.3) / 8.4))
    scale = xldeg.fit_life(TIMES, shape=2, method="rry", replicates=200).parameters["scale"]
    assert scale.estimate == pytest.approx(np.exp(np.mean(np.log(TIMES) - heights / 2)))


def test_pseudo_failure_times_with_a_known_shape():
    times, readings = fleet(noise=0.01)
    result = xldeg.analyze(times, readings, 889, baseline=966, shape=4, replicates=20_000)
    as_lives = xldeg.fit_life(lives(result), shape=4)
    assert result.interval == "calibrated"
    assert_allclose(numbers(result), numbers(as_lives), 0.01)


@pytest.mark.parametrize("method", ["analytical", "iterative", "bias-reduction"])
def test_other_methods_name_the_shape_as_unused(method):
    plain, held = (
        xldeg.analyze(*fleet(), 889, baseline=966, method=method, interval="none", shape=shape)
        for shape in (None, 2)
    )
    assert held.figures == plain.figures
    assert f"The option shape was ignored, because method={method} does not use it." in held.warnings


def test_early_failures_refute_a_high_shape_and_a_true_one_is_seldom_doubted():
    early = xldeg.fit_life([20, 90, 1000], [1, 1, 0], [1, 1, 30], shape=3)
    assert "distribution-misfit" in codes(early)
    generator, doubts = np.random.default_rng(0), 0
    for size in np.tile([2, 3, 6, 20], 20):
        times = generator.weibull(3, size)
        doubts += "distribution-misfit" in codes(xldeg.fit_life(times, shape=3))
    assert doubts <= stats.binom.ppf(0.999, 80, 0.01)


def test_a_prior_on_the_shape_is_still_a_prior():
    rows = [["method", "bayes"], ["shape", None], ["shape", "lognormal99(1.5, 3)"]]
    for given in (rows, "method=bayes; shape=lognormal99(1.5, 3)"):
        options = parse_options(option_pairs(given))
        assert (options.shape, options.priors) == (None, (("shape", "lognormal99(1.5, 3)"),))
