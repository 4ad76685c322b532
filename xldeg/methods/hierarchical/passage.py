"""The life distribution of a process: the first passage of the limit, averaged over the units' rates.

    F(t) = integral of P(the wear covers the distance within L(t) | r) dG(r)

where L is the path's mean function. The integral is taken only over the rates at which that chance is
neither none nor all, so it is accurate whether the process or the rates make most of the spread.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.laws import ScoredLaw
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.distributions import NORMAL, Distribution
from xldeg.models.paths.shape import START, with_rate
from xldeg.models.processes import Process
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_START_NODES, _START_WEIGHTS = np.array([-(3**0.5), 0, 3**0.5]), np.array([1, 4, 1]) / 6
_EDGE = 5.0  # standard deviations


@dataclass(frozen=True)
class PassageLaw(ScoredLaw):
    """Each array is a column. `effects` is the law of the log reciprocal rate; None if units are alike."""

    process: Process
    scaling: Scaling
    offset: float
    log_pace: Array
    paths: Array  # (batch, 1, parameters), at a rate of one
    start_sd: Array
    effects: Distribution | None
    mu: Array
    sigma: Array
    diffusion: Array

    def _relative_sd(self, stretch: Array, rate: Array) -> Array:
        return np.sqrt(self.process.variance(rate, self.diffusion) / stretch) / rate

    def _passed_from(self, stretch: Array, distance: Array) -> Array:
        if self.effects is None:
            return self.process.passed(stretch, distance, np.exp(-self.mu), self.diffusion)
        needed, spread = np.log(stretch / distance), self._relative_sd(stretch, distance / stretch)
        far = -np.log1p(-np.minimum(_EDGE * spread, 1))  # a Wiener process can get there with no drift at all
        low, high = (self.effects.deviation(NORMAL.log_sf(np.array(z)), self.sigma) for z in (-_EDGE, _EDGE))
        first, last = (
            np.clip(needed - _EDGE * spread - self.mu, low, high),
            np.clip(needed + far - self.mu, low, high),
        )
        bounds = [NORMAL.from_log_sf(self.effects.log_sf(each, self.sigma)) for each in (first, last)]
        scores = (bounds[0] + bounds[1]) / 2 + (bounds[1] - bounds[0]) / 2 * _NODES[:, None, None]
        normal = self.effects.paper is NORMAL
        deviation = (
            self.sigma * scores if normal else self.effects.deviation(NORMAL.log_sf(scores), self.sigma)
        )
        passed = self.process.passed(stretch, distance, np.exp(-self.mu - deviation), self.diffusion)
        inside = (
            np.tensordot(_WEIGHTS, passed * np.exp(NORMAL.log_density(scores)), 1)
            * (bounds[1] - bounds[0])
            / 2
        )
        return inside + np.where(first > low, special.ndtr(bounds[0]), 0)

    def _score(self, stretch: Array) -> Array:
        """The normal score of the share that has passed the limit within a stretch of the mean function."""
        distance = -self.paths[..., START]
        if (self.start_sd > 0.01 * distance).any():
            distances = np.maximum(distance + self.start_sd * _START_NODES[:, None, None], 1e-6)
            passed = np.tensordot(_START_WEIGHTS, [self._passed_from(stretch, each) for each in distances], 1)
        else:
            passed = self._passed_from(stretch, distance)
        return special.ndtri(np.clip(passed, 1e-300, 1 - 1e-16))

    def lives(self, scores: Array) -> Array:
        """By the secant rule in log stretch, on which the score is nearly straight."""
        distance, rate = -self.paths[..., START], np.exp(-self.mu)
        spread = np.sqrt(
            self.sigma**2
            + np.minimum(self._relative_sd(distance / rate, rate), 1) ** 2
            + (self.start_sd / distance) ** 2
        )
        x, slope = np.log(distance / rate) + spread * scores, 1 / spread + 0 * scores
        miss = self._score(np.exp(x)) - scores
        for _ in range(20):
            step = np.clip(-miss / slope, -2 * spread, 2 * spread)
            x = x + step
            if not (np.abs(miss) > (1e-3 if len(x) > 50 else 1e-10)).any():
                break
            before, miss = miss, self._score(np.exp(x)) - scores
            secant = (miss - before) / step
            slope = np.where((secant > 0) & np.isfinite(secant), secant, slope)
        return self.scaling.life(with_rate(self.paths, distance / np.exp(x)), self.offset, self.log_pace)

    def mean(self) -> Quantity:
        return self.average(np.linspace(-3.6, 3.6, 7))

    def reliability(self, times: Array) -> Quantity:
        tau = np.maximum(self.scaling.hastened(self.scaling.tau(times, self.offset), self.log_pace), 0)
        stretch = self.scaling.shape.rise(tau, self.paths)
        if self.scaling.shape.curvatures:  # a mean that turns back takes no failure back
            earlier = tau * np.geomspace(1e-3, 1, 60)[:, None, None] ** np.linspace(5, 1, 60)[:, None, None]
            stretch = np.fmax.reduce(self.scaling.shape.rise(earlier, self.paths))
        return Quantity(np.where(stretch > 0, -self._score(np.maximum(stretch, 1e-12)), np.inf), special.ndtr)
