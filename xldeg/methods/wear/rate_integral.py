"""The integral over a unit's rate r, whose readings are normal in r while the fleet's distribution is of log
r.

    integral of N(estimate; r, error^2) g(log r) d log r

`NoisyRates` gives its value, for the likelihoods of `mixed`, `bayes`, the processes and noisy pseudo failure
times: they need it smooth in their parameters, so it uses Gauss-Hermite nodes. Forecasts need the integrand
itself, to draw rates from, and take it on a fixed grid about its mode.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xldeg.numerics.grids import log_integral
from xldeg.numerics.linalg import Array

_EDGES = 2.2 * np.sinh(np.linspace(-2.2, 1.7, 33))  # in standard deviations; the long tail is the slow one
_NODES, _WIDTHS = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(_EDGES)
# The larger a rate's error beside the fleet's spread, the further its integrand is from normal. So each tier
# of that ratio has its own numbers of nodes and of Newton steps to the mode.
_TIER_EDGES = (0.04, 0.1, 0.3)
_TIER_EFFORTS = ((3, 1), (5, 1), (7, 3), (21, 6))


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
        """Minus twice the log likelihood of these rates, up to a constant. `rates` has one more axis."""
        estimate, precision = self.estimate[..., None], self.precision[..., None]
        if self.relative is None:
            return precision * (rates - estimate) ** 2
        relative = np.maximum(self.relative[..., None], 1e-12)
        root = np.sqrt(precision * relative)
        return (np.log1p((root * rates) ** 2) - 2 * root * estimate * np.arctan(root * rates)) / relative


def _log_rate_posterior(
    likelihood: RateLikelihood, mean: Array, variance: Array
) -> tuple[Array, Array, Array]:
    """The posterior of each log rate under the prior N(mean, variance), on a grid about its mode.

    Returns the mode, found by damped Newton steps; the standard deviation there; and the weights of `_NODES`.
    """
    rate = likelihood.estimate
    data_precision = np.where(rate > 0, likelihood.precision_at(rate) * rate**2, 0)
    log_estimate = np.log(np.where(rate > 0, rate, 1))
    mode = (data_precision * log_estimate + mean / variance) / (data_precision + 1 / variance)
    for _ in range(8):
        trial_rate = np.exp(mode)
        precision = likelihood.precision_at(trial_rate)
        curvature = precision * trial_rate * np.maximum(trial_rate, 2 * trial_rate - rate) + 1 / variance
        gradient = precision * trial_rate * (rate - trial_rate) - (mode - mean) / variance
        mode = mode + np.clip(gradient / curvature, -1, 1)
    width = (likelihood.precision_at(np.exp(mode)) * np.exp(2 * mode) + 1 / variance) ** -0.5
    logs = mode[..., None] + width[..., None] * _NODES
    misfit = likelihood.deviance(np.exp(logs))
    misfit += (logs - mean[..., None]) ** 2 / variance[..., None]
    weights = _WIDTHS * np.exp((misfit.min(-1, keepdims=True) - misfit) / 2)
    return mode, width, weights / weights.sum(-1, keepdims=True)


def draw_log_rates(likelihood: RateLikelihood, mean: Array, variance: Array, uniforms: Array) -> Array:
    """Posterior draws of each log rate under the prior N(mean, variance). `uniforms` has one more axis."""
    mode, width, weights = _log_rate_posterior(likelihood, mean, variance)
    shift = 2.0 * np.arange(mode.size).reshape(*mode.shape, 1)  # lays all the CDFs end to end
    cdf = np.concatenate([shift, shift + np.cumsum(weights, -1)], -1)
    places = np.interp(uniforms + shift, cdf.ravel(), np.tile(_EDGES, mode.size))
    return mode[..., None] + width[..., None] * places


def log_rate_moments(likelihood: RateLikelihood, mean: Array, variance: Array) -> tuple[Array, Array]:
    """The posterior mean and variance of each log rate, under the prior N(mean, variance)."""
    mode, width, weights = _log_rate_posterior(likelihood, mean, variance)
    centre = weights @ _NODES
    return mode + width * centre, width**2 * np.maximum(weights @ _NODES**2 - centre**2, 1e-3)


class NoisyRates:
    """Integrals over v = -log r of a density of v times exp(-(r - best)^2 / 2 error^2), for many units.

    A unit whose rate is known closely has a nearly normal integrand, and gets few nodes.
    """

    def __init__(self, relative_errors: Array, spread: float) -> None:
        """`spread` is about the standard deviation of v."""
        tier = np.digitize(relative_errors / min(spread, 0.5), _TIER_EDGES)
        self.tiers = [(np.flatnonzero(tier == i), *_TIER_EFFORTS[i]) for i in np.unique(tier)]

    @staticmethod
    def peak(centre: Array, width: Array, best: Array, error: Array, steps: int = 6) -> tuple[Array, Array]:
        """The mode of v and its spread there, if its density were normal with this centre and width."""
        positive = np.maximum(best, error)
        data_precision, prior = (positive / error) ** 2, width**-2
        v = (prior * centre - data_precision * np.log(positive)) / (data_precision + prior)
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
        """(batch, unit): the log of each integral. The arrays broadcast to that shape.

        `log_density` is that of v less `location`, and `normal` is its mean and standard deviation.
        """
        location, best, error = np.broadcast_arrays(location, best, error)
        integrals = np.empty(best.shape)
        for units, nodes, steps in self.tiers:
            chosen = units if len(self.tiers) > 1 else slice(None)
            at, rate, sd = location[:, chosen], best[:, chosen], error[:, chosen]

            def log_integrand(v: Array, at: Array = at, rate: Array = rate, sd: Array = sd) -> Array:
                return log_density(v - at) - ((np.exp(-v) - rate) / sd) ** 2 / 2

            mode, width = self.peak(at + normal[0], normal[1], rate, sd, steps)
            integrals[:, chosen] = log_integral(log_integrand, mode, width, nodes)
        return integrals
