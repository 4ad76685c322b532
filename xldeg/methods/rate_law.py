"""The life distribution of paths that differ in their rate alone, for any law of that rate."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from xldeg.methods.frame import Frame
from xldeg.methods.path_law import CAP
from xldeg.models.distributions import NORMAL, Distribution
from xldeg.models.linalg import Array
from xldeg.models.paths import ALPHA, BETA, GAMMA
from xldeg.models.quantity import Quantity

_SCORES = np.linspace(-5, 5, 41)


@dataclass(frozen=True)
class RateLaw:
    """`effects` is that of the reciprocal rate or, if it is the normal, of the rate itself."""

    frame: Frame
    offset: float
    paths: Array  # (batch, 1, 3), at a rate of size one
    effects: Distribution
    mu: Array
    sigma: Array

    @property
    def _lengthens(self) -> Array:
        """1 where a larger effect means a longer life. A falling power path lasts longer the higher it is."""
        return np.sign(self.paths[..., BETA]) * (1 if self.effects.logged else -1)

    def _lives(self, scores: Array) -> Array:
        effect = self.mu + self.effects.deviation(NORMAL.log_sf(self._lengthens * scores), self.sigma)
        paths = np.repeat(self.paths, len(scores), axis=1)
        paths[..., BETA] *= np.exp(-effect) if self.effects.logged else effect
        return self.frame.life(paths, self.offset)

    def mean(self) -> Quantity:
        weights = np.exp(NORMAL.log_density(_SCORES))
        return Quantity.from_log(
            np.log(self._lives(np.minimum(_SCORES, CAP)) @ weights / weights.sum())[:, None]
        )

    def quantile(self, p: Array) -> Quantity:
        return Quantity.from_log(np.log(self._lives(special.ndtri(p))))

    def reliability(self, times: Array) -> Quantity:
        tau = self.frame.tau(times, self.offset)
        rate = (
            self.frame.shape.rate(-self.paths[..., ALPHA], tau, self.paths[..., GAMMA])
            / self.paths[..., BETA]
        )
        effect = -np.log(rate) if self.effects.logged else rate
        score = self._lengthens * NORMAL.from_log_sf(self.effects.log_sf(effect - self.mu, self.sigma))
        # No rate of the right sign gets there: the path has not begun, or has run away or begun past the
        # limit.
        started = tau > self.frame.shape.from_first
        return Quantity(np.where(rate > 0, -score, np.where(started, -np.inf, np.inf)), special.ndtr)
