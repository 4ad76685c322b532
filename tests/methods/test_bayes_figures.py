"""BIC, the posterior's pictures, and priors with a pole at zero."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import xldeg
from tests.helpers import WHEEL_DATA, data
from xldeg.analysis.results import workings_of

LIVES = np.array([310.0, 420, 505, 640, 700, 330, 800, 560])
PRIORS = {"B10": "loguniform(150, 700)", "shape": "lognormal99(2, 6)"}


@pytest.fixture(scope="module")
def bayes():
    return xldeg.fit_life(LIVES, method="bayes", priors=PRIORS, at=400)


def weibull(b10, shape):
    return stats.weibull_min(shape, scale=b10 / (-np.log(0.9)) ** (1 / shape))


def test_bic_counts_parameters_and_units(bayes):
    logs = np.log(LIVES)
    loglik = stats.lognorm(logs.std(), scale=np.exp(logs.mean())).logpdf(LIVES).sum()
    twice = xldeg.fit_life(LIVES, None, [2] * 8, distribution="lognormal", interval="none")
    assert twice.to_dict()["bic"] == pytest.approx(2 * np.log(16) - 4 * loglik)
    fitted = stats.weibull_min(bayes.parameters["shape"].estimate, scale=bayes.parameters["scale"].estimate)
    assert bayes.bic == pytest.approx(2 * np.log(8) - 2 * fitted.logpdf(LIVES).sum(), abs=0.01)
    assert f"{bayes.bic:.1f}" in str(bayes)


def test_the_histograms_are_of_the_reported_figures(bayes):
    drawn = workings_of(bayes).figure_draws
    assert [figure for figure, _ in drawn] == [bayes.figures[i] for i in (0, 2, 4)]
    assert_allclose([values.mean() for _, values in drawn], [figure.mean for figure, _ in drawn])
    assert [axes.get_xlabel() for axes in bayes.plot("life_histograms").axes] == ["MTTF", "B10", "R(400)"]


def test_the_contours_are_the_relative_likelihood_and_the_draws_are_the_priors(bayes):
    found = workings_of(bayes).likelihood_map
    shape, _, scale = stats.weibull_min.fit(LIVES, floc=0)
    best = stats.weibull_min(shape, scale=scale)
    expected = (
        weibull(found.grid[..., :1], found.grid[..., 1:]).logpdf(LIVES).sum(-1) - best.logpdf(LIVES).sum()
    )
    assert_allclose(found.log_relative, expected, 1e-6, 1e-5)
    assert_allclose(found.peak, [best.ppf(0.1), shape], 1e-3)
    shapes = stats.lognorm(np.log(3) / 2 / stats.norm.isf(0.005), scale=12**0.5)
    for draws, law in zip(found.prior.T, (stats.loguniform(150, 700), shapes), strict=True):
        assert stats.kstest(draws, law.cdf).pvalue > 1e-3
    assert len(bayes.plot("contour_plot").axes) == 2


def test_with_terms_the_contours_are_a_profile():
    d = data("device_a_alt")
    options = {
        "distribution": "lognormal",
        "terms": "arrhenius(temp_c)",
        "use": "temp_c=10",
        "method": "bayes",
    }
    found = workings_of(
        xldeg.fit_life(d.hours, d.failed, d["count"], covariates=d[["temp_c"]], **options)
    ).likelihood_map
    stress = 11604.518 * (1 / (d.temp_c.to_numpy() + 273.15) - 1 / 283.15)

    def profile(b10, sigma):
        def loss(energy):
            z = (np.log(d.hours.to_numpy() / b10) - energy * stress) / sigma + stats.norm.ppf(0.1)
            return -d["count"] @ np.where(d.failed, stats.norm.logpdf(z) - np.log(sigma), stats.norm.logsf(z))

        return -optimize.minimize_scalar(loss, (0.3, 0.9)).fun

    for place in ((10, 10), (14, 20), (22, 13)):
        assert found.log_relative[place] == pytest.approx(
            profile(*found.grid[place]) - profile(*found.peak), abs=0.01
        )


def test_readings_have_both_pictures_and_other_fits_neither():
    result = xldeg.analyze(*WHEEL_DATA, baseline=966, method="bayes")
    assert workings_of(result).likelihood_map.profiled and len(result.plot("life_histograms").axes) == 3
    with pytest.raises(xldeg.XldegError, match="no chart"):
        xldeg.fit_life(LIVES, interval="none").plot("contour_plot")


@pytest.mark.parametrize("count", [30, 60, 200])
def test_ba_dakhns_vague_gamma_prior_converges_to_the_posterior_on_a_grid(count):
    logs = np.log(20 / 6) * stats.skewnorm(3, 1, 2).ppf((np.arange(count) + 0.5) / count)
    options = {"method": "bayes", "path": "power-exponent", "priors": {"shape": "gamma(0.01, 0.01)"}}
    result = xldeg.fit_life(np.exp(logs), draws=20_000, **options)
    assert "not-converged" not in {warning.code for warning in result.warnings}

    # Cells of the shape with their prior weights; the first holds the spike. The rest is flat enough.
    edges = np.r_[0, np.geomspace(0.02, 1000, 60)]
    shapes, weights = np.sqrt(edges[1:] * edges[:-1]), np.diff(stats.gamma(0.01, scale=100).cdf(edges))
    steps = np.linspace(-4, 4, 21) / np.sqrt(count)
    mean, sd = logs.mean() + logs.std() * steps[:, None, None], logs.std() * np.exp(steps[:, None])
    for i, shape in enumerate(shapes):
        scale = sd / stats.skewnorm(shape).std()
        each = stats.skewnorm.logpdf(logs, shape, mean - scale * stats.skewnorm(shape).mean(), scale)
        weights[i] *= np.exp(each.sum(-1) + 2 * count).sum()
    share = weights[edges[:-1] > 0.5].sum() / weights.sum()
    draws = workings_of(result).parameter_draws["shape"]
    error = np.sqrt(share * (1 - share) / result.parameters["shape"].ess)
    assert (draws > edges[edges > 0.5][0]).mean() == pytest.approx(share, abs=4 * error)
