"""The ways in which a life strays from the fleet's shape, and the posterior of their variances."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xldeg.methods.wear.learned.steps import Increments
from xldeg.numerics import special
from xldeg.numerics.linalg import Array


class Source(NamedTuple):
    """Beforehand: the chance that it is there at all, and its lognormal standard deviation if it is."""

    chance: float
    median: float
    spread: float


# The first five are in ways to the limit, and the rest in the log rate.
SOURCES = {
    "error": Source(0.999, 0.01, 2.0),
    "growing error": Source(0.2, 0.02, 1.5),
    "correlated error": Source(0.3, 0.01, 1.5),
    "start": Source(0.6, 0.05, 1.5),
    "wander": Source(0.65, 0.03, 1.0),
    "drift": Source(0.2, 0.25, 0.8),
    "bend": Source(0.2, 0.25, 0.8),
    "run-in": Source(0.2, 0.5, 1.0),
}
ERROR, GROWING, CORRELATED, START, WANDER, DRIFT, BEND, RUN_IN = range(len(SOURCES))
AT_POINTS, IN_RATE = slice(WANDER), slice(DRIFT, None)
_MEMORY = 3.0  # readings over which a correlated error fades
_DRIFT, _BEND, _RUN_IN = 0.5, 0.4, 0.15  # the wear over which each fades
_SWEEPS, _CHAINS = 10, 7  # chains for each draw that is kept


def error_kernels(steps: Increments, x: Array) -> Array:
    """(source, life, point, point): the covariance of the errors in the points, for a variance of one."""
    size = x.shape[1]
    kernels, each = np.zeros((WANDER, len(x), size, size)), np.arange(size)
    read = steps.share > 0
    kernels[ERROR][:, each, each] = steps.share
    kernels[GROWING][:, each, each] = steps.share * np.clip(x, 0, 1.5) ** 2
    fading = np.exp(-np.abs(steps.place[:, :, None] - steps.place[:, None]) / _MEMORY)
    kernels[CORRELATED] = fading * (read[:, :, None] & read[:, None])
    kernels[START][:, 0, 0] = steps.from_fleet
    return kernels


def rate_kernels(first: Array, second: Array) -> Array:
    """(source, life, i, j): the covariance of the log rate between two sets of places in wear."""
    apart = np.abs(first[:, :, None] - second[:, None])
    early = [np.exp(-np.maximum(x, 0) / _RUN_IN) for x in (first, second)]
    run_in = early[0][:, :, None] * early[1][:, None] * np.exp(-apart / _RUN_IN)
    return np.stack([np.exp(-apart / _DRIFT), np.exp(-((apart / _BEND) ** 2) / 2), run_in])


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The restricted likelihood of the variances near `at`, from its score and expected information.

    It is taken as normal in the cube root of the precision (Sprott 1973), which keeps its long upper tail.
    """

    at: Array
    score: Array
    information: Array
    scale: Array  # each variance, plus the part of the others that hides it

    def improved(self) -> Array:
        """A step of Fisher scoring, held near each source's prior median where the data says nothing."""
        _, median, spread = np.array(list(SOURCES.values())).T
        pull = 1 / (3 * spread) ** 2
        slope = self.at * self.score - pull * np.log(self.at / median**2)
        step = np.linalg.solve(self.information * np.outer(self.at, self.at) + np.diag(pull), slope)
        return np.clip(self.at * (1 + np.clip(step, -0.85, 6)), 1e-12, 25)

    def _nodes(self, k: int, source: Source) -> tuple[Array, Array]:
        """Values of one variance, closer together near the estimate, and the log of each one's prior."""
        doubt = min(1 / (self.at[k] * np.sqrt(max(self.information[k, k], 1e-300))), 1)
        middle, spread = 2 * np.log(source.median), 2 * source.spread
        near = np.log(self.at[k]) + doubt * np.linspace(-5, 5, 21)
        logs = np.sort(np.r_[near, middle + spread * np.linspace(-3, 2.5, 23)])
        below = special.ndtr(((logs[1:] + logs[:-1]) / 2 - middle) / spread)
        prior = np.r_[1 - source.chance, source.chance * np.diff(below, prepend=0, append=1)]
        return np.r_[self.at[k] * 1e-4, np.exp(logs)], np.log(prior + 1e-300)

    def draws(self, generator: np.random.Generator, count: int) -> Array:
        """(count, source): from more chains of a Gibbs sampler, spread evenly from mild to wild."""
        nodes = [self._nodes(k, source) for k, source in enumerate(SOURCES.values())]
        shifts = [
            3 * scale * (1 - np.maximum(1 + (values - at) / scale, 1e-9) ** (-1 / 3))
            for (values, _), at, scale in zip(nodes, self.at, self.scale, strict=True)
        ]
        found, shift = np.zeros((2, _CHAINS * count, len(nodes)))
        for _ in range(_SWEEPS):
            for k, (values, prior) in enumerate(nodes):
                shift[:, k] = 0
                slope = self.score[k] - shift @ self.information[k]
                logs = prior + slope[:, None] * shifts[k] - self.information[k, k] * shifts[k] ** 2 / 2
                cdf = np.cumsum(np.exp(logs - logs.max(1, keepdims=True)), 1)
                chosen = (cdf < generator.random((len(cdf), 1)) * cdf[:, -1:]).sum(1)
                found[:, k], shift[:, k] = values[chosen], shifts[k][chosen]
        wildness = found[:, WANDER] + (found[:, DRIFT] + found[:, BEND]) / 3
        return generator.permutation(found[np.argsort(wildness, kind="stable")[_CHAINS // 2 :: _CHAINS]])
