"""The sources of scatter about the fleet's shape (e, W and u), and the posterior of their variances."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xldeg.methods.wear.learned.steps import Increments
from xldeg.numerics import special
from xldeg.numerics.linalg import Array


class Source(NamedTuple):
    """A spike-and-slab prior: the probability that a source exists, and its lognormal sd if it does."""

    probability: float
    median: float
    log_sd: float


# The first five are levels, and the rest log rates. The priors are judgements: a gauge all but surely errs,
# by about a hundredth of the way to the limit, and the rarer sources must be shown by the data.
SOURCES = {
    "error": Source(0.999, 0.01, 2.0),
    "growing error": Source(0.2, 0.02, 1.5),
    "correlated error": Source(0.3, 0.01, 1.5),
    "start": Source(0.6, 0.05, 1.5),
    "diffusion": Source(0.65, 0.03, 1.0),
    "drift": Source(0.2, 0.25, 0.8),
    "bend": Source(0.2, 0.25, 0.8),
    "run-in": Source(0.2, 0.5, 1.0),
}
ERROR, GROWING, CORRELATED, START, DIFFUSION, DRIFT, BEND, RUN_IN = range(len(SOURCES))
AT_POINTS, IN_RATE = slice(DIFFUSION), slice(DRIFT, None)
_ERROR_LENGTH = 3.0  # readings over which a correlated error fades
_DRIFT_LENGTH, _BEND_LENGTH, _RUN_IN_LENGTH = 0.5, 0.4, 0.15  # the wear over which each fades
_SWEEPS, _CHAINS = 10, 7  # chains for each draw that is kept; more of either would trade time for less noise


def error_kernels(steps: Increments, x: Array) -> Array:
    """(source, life, point, point): the covariance of the errors in the points, for a variance of one."""
    size = x.shape[1]
    kernels, point = np.zeros((DIFFUSION, len(x), size, size)), np.arange(size)
    read = steps.error_share > 0
    kernels[ERROR][:, point, point] = steps.error_share
    kernels[GROWING][:, point, point] = steps.error_share * np.clip(x, 0, 1.5) ** 2
    correlation = np.exp(-np.abs(steps.position[:, :, None] - steps.position[:, None]) / _ERROR_LENGTH)
    kernels[CORRELATED] = np.where(read[:, :, None] & read[:, None], correlation, 0)
    kernels[START][:, 0, 0] = steps.from_fleet
    return kernels


def rate_kernels(first: Array, second: Array) -> Array:
    """(source, life, i, j): the covariance of u between wears (life, i) and (life, j), per unit variance."""
    distance = np.abs(first[:, :, None] - second[:, None])
    early = [np.exp(-np.maximum(x, 0) / _RUN_IN_LENGTH) for x in (first, second)]
    run_in = early[0][:, :, None] * early[1][:, None] * np.exp(-distance / _RUN_IN_LENGTH)
    drift, bend = np.exp(-distance / _DRIFT_LENGTH), np.exp(-((distance / _BEND_LENGTH) ** 2) / 2)
    return np.stack([drift, bend, run_in])


@dataclass(frozen=True, eq=False)
class VarianceLikelihood:
    """The restricted likelihood of the variances near `at`, from its score and expected information.

    It is taken as normal in the cube root of the precision (Sprott 1973), which keeps its long upper tail.
    """

    at: Array  # (source,): the variances
    score: Array  # (source,)
    information: Array  # (source, source)
    scale: Array  # (source,): each variance, plus the part of the others that hides it

    def scoring_step(self) -> Array:
        """The variances after a step of Fisher scoring, with a weak penalty towards the priors' medians."""
        _, median, log_sd = np.array(list(SOURCES.values())).T
        prior_precision = 1 / (3 * log_sd) ** 2
        gradient = self.at * self.score - prior_precision * np.log(self.at / median**2)
        information = self.information * np.outer(self.at, self.at) + np.diag(prior_precision)
        step = np.linalg.solve(information, gradient)
        return np.clip(self.at * (1 + np.clip(step, -0.85, 6)), 1e-12, 25)

    def _nodes(self, k: int, source: Source) -> tuple[Array, Array]:
        """A grid for the variance of source k, finer near the estimate, and each node's log prior.

        The first node stands for a source that is absent.
        """
        standard_error = min(1 / (self.at[k] * np.sqrt(max(self.information[k, k], 1e-300))), 1)
        middle, log_sd = 2 * np.log(source.median), 2 * source.log_sd
        near = np.log(self.at[k]) + standard_error * np.linspace(-5, 5, 21)
        logs = np.sort(np.r_[near, middle + log_sd * np.linspace(-3, 2.5, 23)])
        below = special.ndtr(((logs[1:] + logs[:-1]) / 2 - middle) / log_sd)
        prior = np.r_[1 - source.probability, source.probability * np.diff(below, prepend=0, append=1)]
        return np.r_[self.at[k] * 1e-4, np.exp(logs)], np.log(prior + 1e-300)

    def draws(self, generator: np.random.Generator, count: int) -> Array:
        """(count, source): posterior draws of the variances, by Gibbs sampling on their grids.

        Of several times as many chains, those are kept that are evenly spread in the variance of the wear.
        """
        nodes = [self._nodes(k, source) for k, source in enumerate(SOURCES.values())]
        shifts = [
            3 * scale * (1 - np.maximum(1 + (values - at) / scale, 1e-9) ** (-1 / 3))
            for (values, _), at, scale in zip(nodes, self.at, self.scale, strict=True)
        ]
        variances, shift = np.zeros((2, _CHAINS * count, len(nodes)))
        for _ in range(_SWEEPS):
            for k, (values, prior) in enumerate(nodes):
                shift[:, k] = 0
                gradient = self.score[k] - shift @ self.information[k]
                logs = prior + gradient[:, None] * shifts[k] - self.information[k, k] * shifts[k] ** 2 / 2
                cdf = np.cumsum(np.exp(logs - logs.max(1, keepdims=True)), 1)
                chosen = (cdf < generator.random((len(cdf), 1)) * cdf[:, -1:]).sum(1)
                variances[:, k], shift[:, k] = values[chosen], shifts[k][chosen]
        process_variance = variances[:, DIFFUSION] + (variances[:, DRIFT] + variances[:, BEND]) / 3
        kept = np.argsort(process_variance, kind="stable")[_CHAINS // 2 :: _CHAINS]
        return generator.permutation(variances[kept])
