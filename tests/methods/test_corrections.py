"""The iterative and bias-reduction methods, on simulated fleets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import xldeg
from benchmarks.bias_reduction import estimates
from tests.helpers import fleet, warned
from xldeg.analysis.results import stage_behind
from xldeg.methods.pseudo.corrections import GrowingErrors, error_growth, log_marginal
from xldeg.models.distributions import DISTRIBUTIONS

LIVES = {
    "lognormal": (stats.lognorm(0.25, scale=np.e), [1, np.log(0.25)]),
    "weibull": (stats.weibull_min(4, scale=np.e), [1, np.log(0.25)]),
    "normal": (stats.norm(2.7, 0.5), [2.7, np.log(0.5)]),
}


@pytest.mark.parametrize("name", LIVES)
@pytest.mark.parametrize(("time", "error"), [(2.0, 0.04), (2.7, 0.15), (4.0, 0.3)])
def test_the_marginal_density_is_that_of_a_line_with_a_normal_slope(name, time, error):
    (life, theta), distribution, one = LIVES[name], DISTRIBUTIONS[name], np.ones((1, 1))

    def joint(true):
        return stats.norm.pdf(1 / time, 1 / true, error / time) / time**2 * life.pdf(true)

    sample = GrowingErrors(
        one, distribution.to_y(time * one), one > 0, one, error=error * one, growth=2 * one
    )
    density = np.exp(log_marginal(distribution, sample, np.array([theta]))).item()
    exact = integrate.quad(joint, 0.3, 12, points=[time])[0]
    assert density / (time if distribution.logged else 1) == pytest.approx(exact, rel=2e-3)


def test_the_error_of_a_line_from_a_baseline_grows_as_the_square_of_life():
    assert_allclose(error_growth(stage_behind(xldeg.pseudo_times(*fleet(), 889, baseline=966))), 2, 1e-3)


@pytest.mark.slow
def test_the_corrections_leave_the_spread_that_the_true_lives_would_show():
    sigma = {name: np.exp(theta[:, 1]).mean() for name, theta in estimates(400, 7).items()}
    known = 0.25 * stats.chi(19).mean() / 20**0.5
    allowed = 3 * 0.05 / 400**0.5  # three standard errors of a mean
    assert sigma["`approximate`"] > known + allowed
    assert sigma["`bias-reduction`"] == pytest.approx(known, abs=allowed)
    assert known - allowed < sigma["`iterative`"] < sigma["`approximate`"] - allowed
    assert sigma["`iterative`, `alpha=0.7`"] == pytest.approx(0.252, abs=allowed)  # the paper's Table 1
    assert sigma["The paper's expansion (5)"] < known - allowed


def test_alpha_gives_the_fixed_point_of_the_papers_imputation():
    times, readings = fleet(units=10, noise=3)
    options = {"baseline": 966, "distribution": "lognormal", "interval": "none"}
    result = xldeg.analyze(times, readings, 889, method="iterative", alpha=0.1, **options)
    slopes = times @ (966 - readings) / (times @ times)
    noise = np.sqrt(((966 - readings - np.outer(times, slopes)) ** 2).sum() / (readings.size - 10))
    pseudo = 77 / slopes
    reach = stats.norm.isf(0.05) * pseudo * noise / np.sqrt(times @ times) / slopes
    assert pseudo.min() > times[-1]
    mu, sigma = (result.parameters[name].estimate for name in ("mu", "sigma"))
    life = stats.lognorm(sigma, scale=np.exp(mu))
    ends = zip(np.maximum(pseudo - reach, times[-1]), pseudo + reach, strict=True)
    logs = np.log([life.expect(lb=low, ub=high, conditional=True) for low, high in ends])
    assert_allclose([logs.mean(), logs.std()], [mu, sigma], 1e-5)
    assert not warned(result, "alpha")
    assert warned(xldeg.analyze(times, readings, 889, alpha=0.1, **options), "alpha was ignored")


def test_bias_reduction_keeps_some_spread_where_noise_could_explain_it_all():
    times = np.arange(100.0, 501, 100)
    readings = 966 - 77 * times[:, None] / 900 + np.random.default_rng(0).normal(0, 3, (5, 10))
    options = {"baseline": 966, "distribution": "lognormal", "interval": "wald"}
    direct, reduced = (
        xldeg.analyze(times, readings, 889, method=method, **options).parameters["sigma"].estimate
        for method in ("approximate", "bias-reduction")
    )
    assert 0.1 * direct < reduced < direct
