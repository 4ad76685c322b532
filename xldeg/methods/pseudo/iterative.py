"""The iterative two-stage method: impute each life within its error, refit, and repeat.

A life is replaced by its mean under the fitted distribution, given that it lies within z standard
errors of the pseudo failure time and between the inspections on either side of that time:

    t_i <- E[T | max(a_i, t_i - z u_i) < T < min(b_i, t_i + z u_i)]

It follows the bias-reduction paper (see docs/validation.md).
"""

from dataclasses import replace
from functools import partial

import numpy as np

from xldeg.methods.life.likelihood import Sample, mu_and_sigma, split
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.methods.method import READINGS, Method
from xldeg.methods.pseudo.approximate import PSEUDO_OPTIONS, fit_pseudo_times
from xldeg.methods.pseudo.correction import Correction
from xldeg.models.distributions import Distribution
from xldeg.numerics.linalg import Array

# The method leaves z to the analyst. A window of z errors u pulls a life in by z^2 u^2 / (3 sigma^2) of its
# distance from the centre, and u^2 / (2 sigma^2) would undo the error's spread, so z^2 = 3 / 2.
_Z = 1.5**0.5
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def impute(distribution: Distribution, sample: Sample, theta: Array) -> Sample:
    assert sample.error is not None and sample.earliest is not None and sample.latest is not None
    mu, sigma = mu_and_sigma(theta, distribution, sample.matrix)
    time = distribution.to_time(sample.y)
    low = distribution.to_y(np.maximum(sample.earliest, time * (1 - _Z * sample.error)))
    high = distribution.to_y(np.minimum(sample.latest, time * (1 + _Z * sample.error)))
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


def iterative(distribution: Distribution, sample: Sample, start: Array | None = None) -> Array:
    theta = maximum_likelihood(distribution, sample, start)
    rows = np.flatnonzero(np.isfinite(theta).all(1))
    for _ in range(100):
        if not rows.size:
            break
        before = theta[rows]
        theta[rows] = maximum_likelihood(
            distribution, impute(distribution, sample.take(rows), before), before
        )
        change = np.abs(theta[rows] - before)
        change[:, : sample.matrix.shape[1]] /= np.exp(split(before, distribution)[1])
        rows = rows[change.max(1) > 1e-7]
    theta[rows] = np.nan
    return theta


class _Iterative(Correction):
    name, cost = "iterative", len(_NODES)

    def estimate(self, distribution: Distribution, sample: Sample, start: Array | None) -> Array:
        return iterative(distribution, sample, start)

    def scored(self, distribution: Distribution, sample: Sample, theta: Array) -> Sample:
        return impute(distribution, sample, theta)


ITERATIVE = Method(_Iterative.name, READINGS, partial(fit_pseudo_times, _Iterative()), PSEUDO_OPTIONS)
