"""The life distribution of paths that differ in their rate alone, for any law of that rate."""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.laws import CAP, ScoredLaw
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.distributions import NORMAL, Distribution
from xldeg.models.paths.shape import RATE, START
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_SCORES = np.linspace(-5, 5, 41)


@dataclass(frozen=True)
class RateLaw(ScoredLaw):
    """`effects` is that of the reciprocal rate or, if it is the normal, of the rate itself."""

    scaling: Scaling
    offset: float
    log_pace: Array
    paths: Array  # (batch, 1, parameters), at a rate of size one
    effects: Distribution
    mu: Array
    sigma: Array

    @property
    def _lengthens(self) -> Array:
        """1 where a larger effect means a longer life. A falling power path lasts longer the higher it is."""
        return np.sign(self.paths[..., RATE]) * (1 if self.effects.logged else -1)

    def lives(self, scores: Array) -> Array:
        effect = self.mu + self.effects.deviation(NORMAL.log_sf(self._lengthens * scores), self.sigma)
        paths = np.repeat(self.paths, scores.shape[-1], axis=1)
        paths[..., RATE] *= np.exp(-effect) if self.effects.logged else effect
        return self.scaling.life(paths, self.offset, self.log_pace)

    def mean(self) -> Quantity:
        return self.average(_SCORES, CAP)

    def reliability(self, times: Array) -> Quantity:
        tau = self.scaling.hastened(self.scaling.tau(times, self.offset), self.log_pace)
        needed = self.scaling.shape.rate_through(self.paths, tau, -self.paths[..., START])
        rate = needed / self.paths[..., RATE]
        effect = -np.log(rate) if self.effects.logged else rate
        score = self._lengthens * NORMAL.from_log_sf(self.effects.log_sf(effect - self.mu, self.sigma))
        # Where no rate of the right sign gets there, the path has not begun, or is past the limit already.
        started = tau > self.scaling.shape.from_first
        return Quantity(np.where(rate > 0, -score, np.where(started, -np.inf, np.inf)), special.ndtr)
