"""Life distributions as a fit hands them out: in closed form, or by the life at each normal score."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from xldeg.models.distributions import NORMAL, Distribution
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

CAP = 3.1  # the normal score of about the 99.9% life


@dataclass(frozen=True)
class ParametricLaw:
    distribution: Distribution
    mu: Array
    sigma: Array

    def _life(self, deviation: Array) -> Quantity:
        return Quantity(self.mu + deviation, self.distribution.to_time)

    def mean(self) -> Quantity:
        return self._life(self.distribution.mean_deviation(self.sigma))

    def quantile(self, p: Array) -> Quantity:
        return self._life(self.distribution.deviation(np.log1p(-p), self.sigma))

    def reliability(self, times: Array) -> Quantity:
        y = self.distribution.to_y(times)
        score = np.where(np.isneginf(y), y, self.distribution.score_of(y - self.mu, self.sigma))
        return Quantity(-score, lambda working: np.exp(self.distribution.paper.log_sf(-working)))

    def hazard_by(self, times: Array) -> Array:
        """The cumulative hazard. `times` is shared, or has a row for each law."""
        return -self.distribution.log_sf(self.distribution.to_y(times) - self.mu, self.sigma)

    def time_of(self, hazard: Array) -> Array:
        return self._life(self.distribution.deviation(-hazard, self.sigma)).value


class ScoredLaw(ABC):
    """A law in which life rises with one standard normal score."""

    @abstractmethod
    def lives(self, scores: Array) -> Array: ...

    def average(self, scores: Array, cap: float = np.inf) -> Quantity:
        """The mean life by the trapezium rule on evenly spaced scores. Those past `cap` count as `cap`."""
        weights = np.exp(NORMAL.log_density(scores))
        mean = self.lives(np.minimum(scores, cap)) @ weights / weights.sum()
        return Quantity.from_log(np.log(mean)[:, None])

    def quantile(self, p: Array) -> Quantity:
        return Quantity.from_log(np.log(self.lives(special.ndtri(p))))
