"""How simulated samples are given the data's suspensions."""

import numpy as np

from xldeg.methods.life.likelihood import Sample, mu_and_sigma
from xldeg.models.distributions import Distribution
from xldeg.numerics.linalg import Array

_NEVER = 30.0  # a cumulative hazard that no simulated unit outlasts


def _hazard(distribution: Distribution, y: Array, matrix: Array, theta: Array) -> Array:
    mu, sigma = mu_and_sigma(theta, distribution, matrix)
    return -distribution.log_sf(y - mu, sigma)[0]


class SameFailures:
    """Draws samples with as many failures as the data has, and its suspensions in the same places.

    On the scale of total time on test, in cumulative hazard, failures are a Poisson process. If a failure
    ended the record, the total is Gamma(failures) and the others are uniform within it, which is exact.
    If a suspension ended it, the total gets half a failure more, as in a mid-p interval, and the gap after
    the last failure is Gamma(share of units suspended): a whole spacing when failures are rare, which is
    again exact, and none as the sample becomes complete. No replicate is left without a failure.
    """

    def __init__(self, distribution: Distribution, sample: Sample, theta: Array) -> None:
        hazard = _hazard(distribution, sample.y[0], sample.matrix, theta)
        exact, weights = sample.exact[0], sample.weights[0]
        order = np.lexsort((weights, ~exact, np.round(np.log(hazard), 9)))
        order = order[weights[order] > 0]
        self.rows = np.repeat(order, np.where(exact, weights, 1)[order].astype(int))
        self.fails = exact[self.rows]
        self.weights = np.where(self.fails, 1, weights[self.rows])
        exposed = np.cumsum(np.diff(hazard[self.rows], prepend=0) * np.cumsum(self.weights[::-1])[::-1])
        self.places = exposed / exposed[-1]
        self.ends_in_failure = bool((self.places[self.fails] > 1 - 1e-9).any())

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        """Each row's cumulative hazard."""
        failures = int(self.fails.sum())
        places = np.tile(self.places, (count, 1))
        uniform = generator.random((count, failures))
        places[:, self.fails] = uniform / uniform.max(1, keepdims=True)
        if not self.ends_in_failure:
            places[:, self.fails] *= generator.beta(failures, 1 - failures / self.weights.sum(), (count, 1))
        places[:, self.fails] *= 1 - 1e-12  # a failure goes before a suspension in the same place
        order = np.argsort(places, axis=1, kind="stable")
        at_risk = np.cumsum(self.weights[order][:, ::-1], axis=1)[:, ::-1]
        total = generator.gamma(failures + (0 if self.ends_in_failure else 0.5), size=(count, 1))
        gaps = np.diff(np.take_along_axis(places, order, 1), prepend=0, axis=1)
        np.put_along_axis(places, order, total * np.cumsum(gaps / at_risk, axis=1), 1)
        return places

    def censor(self, y: Array, mu: Array, sigma: Array) -> tuple[Array, Array]:
        return y, self.fails[None]


class SameLimits:
    """Draws every unit's life, and suspends it if it outlasts the time for which that unit was watched.

    This is for working conditions, where the number of failures under each depends on the condition. A
    unit that failed is taken to have been watched until `cut` or, without one, until the next suspension.
    """

    def __init__(self, distribution: Distribution, sample: Sample, theta: Array, cut: float | None) -> None:
        y, exact = sample.y[0], sample.exact[0]
        ends = np.r_[np.sort(y[~exact]) if cut is None else distribution.to_y(np.array([cut])), np.inf]
        limits = np.where(exact, ends[np.searchsorted(ends, y)], y)
        self.distribution = distribution
        self.rows = np.repeat(np.arange(len(y)), sample.weights[0].astype(int))
        self.weights = np.ones(len(self.rows))
        self.limits = _hazard(distribution, limits, sample.matrix, theta)[self.rows]

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        return generator.exponential(size=(count, len(self.rows)))

    def censor(self, y: Array, mu: Array, sigma: Array) -> tuple[Array, Array]:
        """The times seen, and which are failures."""
        limits = mu + self.distribution.deviation(-np.fmin(self.limits, _NEVER), sigma)
        return np.minimum(y, limits), y <= limits
