"""The integral over a unit's rate r, whose readings are normal in r while the fleet's law is of log r.

    integral of N(estimate; r, error^2) g(log r) d log r

`NoisyRates` gives its value, for the likelihoods of `mixed`, `bayes`, the processes and noisy pseudo failure
times: they need it smooth in their parameters, so it uses Gauss-Hermite nodes. Forecasts need the integrand
itself, to draw rates from, and take it on a fixed grid about its mode.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xldeg.numerics.linalg import Array
from xldeg.numerics.quadrature import log_integral

_EDGES = 2.2 * np.sinh(np.linspace(-2.2, 1.7, 33))  # in standard deviations; the long tail is the slow one
_NODES, _WIDTHS = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(_EDGES)


class RateLikelihood(NamedTuple):
    """What readings say of a rate r: an `estimate`, of variance 1 / `precision` + `relative` r^2.

    The last part is that of a process whose scatter grows with the rate. The log likelihood is then
    Wedderburn's (1974) quasi-likelihood, which is exact for a gamma process.
    """

    estimate: Array
    precision: Array
    relative: Array | None = None

    def precision_at(self, rate: Array) -> Array:
        if self.relative is None:
            return self.precision
        return self.precision / (1 + self.precision * self.relative * rate**2)

    def deviance(self, rates: Array) -> Array:
        """But for a constant. `rates` has an axis more."""
        estimate, precision = self.estimate[..., None], self.precision[..., None]
        if self.relative is None:
            return precision * (rates - estimate) ** 2
        relative = np.maximum(self.relative[..., None], 1e-12)
        root = np.sqrt(precision * relative)
        return (np.log1p((root * rates) ** 2) - 2 * root * estimate * np.arctan(root * rates)) / relative


def _own_posterior(own: RateLikelihood, mean: Array, variance: Array) -> tuple[Array, Array, Array]:
    """The log rate's mode, its scale there, and the weight of each of the nodes around it."""
    rate = own.estimate
    sure = np.where(rate > 0, own.precision_at(rate) * rate**2, 0)
    mode = (sure * np.log(np.where(rate > 0, rate, 1)) + mean / variance) / (sure + 1 / variance)
    for _ in range(8):
        b = np.exp(mode)
        precision = own.precision_at(b)
        curvature = precision * b * np.maximum(b, 2 * b - rate) + 1 / variance
        mode = mode + np.clip((precision * b * (rate - b) - (mode - mean) / variance) / curvature, -1, 1)
    width = (own.precision_at(np.exp(mode)) * np.exp(2 * mode) + 1 / variance) ** -0.5
    logs = mode[..., None] + width[..., None] * _NODES
    misfit = own.deviance(np.exp(logs))
    misfit += (logs - mean[..., None]) ** 2 / variance[..., None]
    weights = _WIDTHS * np.exp((misfit.min(-1, keepdims=True) - misfit) / 2)
    return mode, width, weights / weights.sum(-1, keepdims=True)


def draw_log_rates(own: RateLikelihood, mean: Array, variance: Array, uniforms: Array) -> Array:
    """From that likelihood times N(mean, variance) in its log. `uniforms` has an axis more."""
    mode, width, weights = _own_posterior(own, mean, variance)
    shift = 2.0 * np.arange(mode.size).reshape(*mode.shape, 1)  # lays all the CDFs end to end
    cdf = np.concatenate([shift, shift + np.cumsum(weights, -1)], -1)
    places = np.interp(uniforms + shift, cdf.ravel(), np.tile(_EDGES, mode.size))
    return mode[..., None] + width[..., None] * places


def log_rate_moments(own: RateLikelihood, mean: Array, variance: Array) -> tuple[Array, Array]:
    """The posterior mean and variance of each log rate."""
    mode, width, weights = _own_posterior(own, mean, variance)
    centre = weights @ _NODES
    return mode + width * centre, width**2 * np.maximum(weights @ _NODES**2 - centre**2, 1e-3)


class NoisyRates:
    """Integrals over v = -log r of a density of v times exp(-(r - best)^2 / 2 error^2), for many units.

    A unit whose rate is known closely has a nearly normal integrand, and gets few nodes.
    """

    def __init__(self, relative_errors: Array, spread: float) -> None:
        """`spread` is about the standard deviation of v."""
        tier = np.digitize(relative_errors / min(spread, 0.5), [0.04, 0.1, 0.3])
        self.tiers = [
            (np.flatnonzero(tier == i), *effort) for i, effort in enumerate(((3, 1), (5, 1), (7, 3), (21, 6)))
        ]
        self.tiers = [each for each in self.tiers if each[0].size]

    @staticmethod
    def peak(centre: Array, width: Array, best: Array, error: Array, steps: int = 6) -> tuple[Array, Array]:
        """The mode of v and its spread there, if its density were normal with this centre and width."""
        own = np.maximum(best, error)
        sure, prior = (own / error) ** 2, width**-2
        v = (prior * centre - sure * np.log(own)) / (sure + prior)
        for _ in range(steps):
            rate = np.exp(-v)
            information = (rate / error) ** 2 + prior
            v = v + np.clip(((rate - best) * rate / error**2 - (v - centre) * prior) / information, -1, 1)
        return v, information**-0.5

    def log_integrals(
        self,
        log_density: Callable[[Array], Array],
        location: Array,
        normal: tuple[Array, Array],
        best: Array,
        error: Array,
    ) -> Array:
        """Each is (batch, units). `log_density` is of v less `location`; `normal` is its mean and sd."""
        location, best, error = np.broadcast_arrays(location, best, error)
        found = np.empty(best.shape)
        for units, nodes, steps in self.tiers:
            chosen = units if len(self.tiers) > 1 else slice(None)
            at, rate, sd = location[:, chosen], best[:, chosen], error[:, chosen]

            def log_integrand(v: Array, at: Array = at, rate: Array = rate, sd: Array = sd) -> Array:
                return log_density(v - at) - ((np.exp(-v) - rate) / sd) ** 2 / 2

            found[:, chosen] = log_integral(
                log_integrand, *self.peak(at + normal[0], normal[1], rate, sd, steps), nodes
            )
        return found
