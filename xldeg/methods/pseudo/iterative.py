"""The iterative two-stage method: impute each life within its error, refit, and repeat.

A life is replaced by its mean under the fitted distribution, given that it lies within z standard
errors of the pseudo failure time and between the inspections on either side of that time:

    t_i <- E[T | max(a_i, t_i - z u_i) < T < min(b_i, t_i + z u_i)]

z is the normal's 1 - alpha / 2 quantile. It follows the bias-reduction paper (see
docs/methods/validation.md),
which leaves alpha to the analyst.
"""

from dataclasses import replace

import numpy as np

from xldeg.methods.fit import Fit
from xldeg.methods.life.likelihood import Sample, mu_and_sigma, split
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.methods.method import READINGS, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.pseudo.approximate import PSEUDO_OPTIONS, fit_pseudo_times
from xldeg.methods.pseudo.correction import Correction
from xldeg.models.distributions import Distribution
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def _matched_z(distribution: Distribution, sample: Sample, mu: Array, sigma: Array) -> Array:
    """The z at which imputing takes out as much variance as the errors put in, to first order.

    A window of z errors u moves a life by z^2 u^2 / 3 times the slope s of its log density. At a distance d
    from the centre that takes 2 z^2 u^2 |d s| / 3 from the variance, to which the error gave u^2. So
    z^2 = 1.5 sum(u^2) / sum(u^2 |d s|), which is 1.5 if all errors are equal, and is kept no larger.
    """
    assert sample.error is not None
    error = sample.error if distribution.logged else sample.error * sample.y
    distance = sample.y - mu - distribution.deviation(np.log([0.5]), sigma)
    leverage = np.abs(distance * distribution.slopes(sample.y - mu, sigma)[0])
    given, taken = (sample.total(np.where(sample.exact, error**2 * each, 0)) for each in (1, leverage))
    return np.sqrt(1.5 * np.fmin(given / taken, 1))[:, None]


def impute(distribution: Distribution, sample: Sample, theta: Array, alpha: float | None) -> Sample:
    assert sample.error is not None and sample.earliest is not None and sample.latest is not None
    mu, sigma = mu_and_sigma(theta, distribution, sample.matrix)
    time = distribution.to_time(sample.y)
    z = _matched_z(distribution, sample, mu, sigma) if alpha is None else special.ndtri(1 - alpha / 2)
    low = distribution.to_y(np.maximum(sample.earliest, time * (1 - z * sample.error)))
    high = distribution.to_y(np.minimum(sample.latest, time * (1 + z * sample.error)))
    # Keep the nodes where the density is, or a window much wider than the distribution would miss it.
    ends = mu[..., None] + distribution.deviation(np.array([-1e-9, -21.0]), sigma)[:, None, :]
    low, high = (
        np.maximum(low, np.minimum(ends[..., 0], sample.y)),
        np.minimum(high, np.maximum(ends[..., 1], sample.y)),
    )
    y = (low + high)[..., None] / 2 + (high - low)[..., None] / 2 * _NODES
    density = distribution.log_density(y - mu[..., None], sigma[..., None])
    mass = _WEIGHTS * np.exp(density - density.max(-1, keepdims=True))
    mean = distribution.to_y((mass * distribution.to_time(y)).sum(-1) / mass.sum(-1))
    return replace(sample, y=np.where(sample.exact & np.isfinite(mean), mean, sample.y))


def iterative(
    distribution: Distribution, sample: Sample, alpha: float | None, start: Array | None = None
) -> Array:
    theta = maximum_likelihood(distribution, sample, start)
    rows = np.flatnonzero(np.isfinite(theta).all(1))
    for _ in range(100):
        if not rows.size:
            break
        before = theta[rows]
        theta[rows] = maximum_likelihood(
            distribution, impute(distribution, sample.take(rows), before, alpha), before
        )
        change = np.abs(theta[rows] - before)
        change[:, : sample.matrix.shape[1]] /= np.exp(split(before, distribution)[1])
        rows = rows[change.max(1) > 1e-7]
    theta[rows] = np.nan
    return theta


class _Iterative(Correction):
    name, cost = "iterative", len(_NODES)

    def __init__(self, alpha: float | None) -> None:
        self.alpha = alpha

    def estimate(self, distribution: Distribution, sample: Sample, start: Array | None) -> Array:
        return iterative(distribution, sample, self.alpha, start)

    def scored(self, distribution: Distribution, sample: Sample, theta: Array) -> Sample:
        return impute(distribution, sample, theta, self.alpha)


def _fit(stage: FirstStage, options: Options) -> Fit:
    return fit_pseudo_times(_Iterative(options.alpha), stage, options)


ITERATIVE = Method(_Iterative.name, READINGS, _fit, PSEUDO_OPTIONS | {"alpha"})
