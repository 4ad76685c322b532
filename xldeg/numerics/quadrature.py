"""Gauss-Hermite quadrature, placed on each integrand's own peak (Liu and Pierce 1994)."""

from collections.abc import Callable
from functools import cache

import numpy as np

from xldeg.numerics.linalg import Array


@cache
def hermite(count: int) -> tuple[Array, Array]:
    """Nodes, and the log weights with which they integrate a function that is close to exp(-x^2 / 2)."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, np.log(weights) + nodes**2 / 2


def log_sum(logs: Array) -> Array:
    """Over the first axis. A term that is not a number counts as zero."""
    top = np.fmax.reduce(logs)
    return top + np.log(np.fmax(np.exp(logs - top), 0).sum(0))


def log_integral(log_integrand: Callable[[Array], Array], centre: Array, spread: Array, count: int) -> Array:
    """The integrand is given points with one more axis, in front."""
    nodes, log_weights = (each.reshape(-1, *[1] * centre.ndim) for each in hermite(count))
    return log_sum(log_integrand(centre + spread * nodes) + log_weights) + np.log(spread)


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
