"""Life in a destructive test: a specimen has failed by t if a reading then is past the limit.

With the response m climbing to zero at the limit, scatter sigma, and a normal effect of deviation s,

    F(t) = integral of Phi(m(t; s z) / sigma) phi(z) dz,

which for s = 0 is Phi(m(t) / sigma) (Escobar et al. 2003).
"""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.destructive.paths import Paths
from xldeg.methods.laws import ScoredLaw
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_SCORES = np.linspace(-4.5, 4.5, 37)
_NODES = np.linspace(-6, 6, 21)  # of the trapezium rule, whose error falls exponentially for such integrands
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_ENDLESS = 64  # in log time: a quantile this far from its first guess is zero or infinite


@dataclass(frozen=True)
class ConstantScatterLaw(ScoredLaw):
    paths: Paths  # (batch,)
    sigma: Array

    def lives(self, scores: Array) -> Array:
        return self.paths[:, None].life(self.sigma[:, None] * scores)

    def mean(self) -> Quantity:
        return self.average(_SCORES)

    def reliability(self, times: Array) -> Quantity:
        path = self.paths[:, None].response(times)
        ran_away = np.isnan(path) & (times >= self.lives(np.zeros(1)))
        return Quantity(-np.where(ran_away, np.inf, path) / self.sigma[:, None], special.ndtr)


@dataclass(frozen=True)
class RandomRateLaw:
    paths: Paths  # (batch,)
    sigma: Array
    spread: Array  # of the effect

    def __getitem__(self, rows: Array) -> "RandomRateLaw":
        return RandomRateLaw(self.paths[rows], self.sigma[rows], self.spread[rows])

    def _effect_dominates(self, times: Array, response: Array) -> Array:
        near, far = (self.paths.effect_to_spare(times, response + z * self.sigma) for z in (-2, 2))
        return np.asarray(np.abs(near - far) < 4 * self.spread)

    def score_past(self, times: Array, response: Array) -> Array:
        """For each row, the normal score of the chance that a reading at its time is past its response.

        The wider of the scatter and the effect is integrated in closed form, so the integrand has no step.
        """
        scores, by_effect = np.empty((len(times), len(_NODES))), self._effect_dominates(times, response)
        if by_effect.any():
            law, at, level = self[by_effect], times[by_effect, None], response[by_effect, None]
            spare = law.paths[:, None].effect_to_spare(at, level + law.sigma[:, None] * _NODES)
            scores[by_effect] = spare / law.spread[:, None]
        if not by_effect.all():
            law, at, level = self[~by_effect], times[~by_effect, None], response[~by_effect, None]
            path = law.paths[:, None].response_by_effect(at)(law.spread[:, None] * _NODES)
            # A path with no value has run away.
            scores[~by_effect] = np.where(np.isnan(path), np.inf, (path - level) / law.sigma[:, None])
        side = np.where(scores[:, len(_NODES) // 2] > 0, -1, 1)  # the smaller tail keeps its digits
        return side * special.ndtri(np.minimum(special.ndtr(side[:, None] * scores) @ _WEIGHTS, 1))

    def _each(self, values: Array) -> tuple["RandomRateLaw", Array]:
        """A row for every pair of a law and a value."""
        count = len(self.sigma)
        return self[np.repeat(np.arange(count), values.shape[-1])], np.broadcast_to(
            values, (count, values.shape[-1])
        ).ravel()

    def reliability(self, times: Array) -> Quantity:
        law, at = self._each(times)
        return Quantity(-law.score_past(at, 0 * at).reshape(-1, len(times)), special.ndtr)

    def _first_guess(self, scores: Array) -> tuple[Array, Array]:
        """Log life at each score and its slope there, were it linear in the scatter and the effect."""

        def log_life(scatter: Array | float, effect: Array | float) -> Array:
            return np.log(self.paths.moved(-self.spread * effect).life(self.sigma * scatter))

        median = log_life(0, 0)
        by_scatter, by_effect = median - log_life(-1, 0), median - log_life(0, -1)
        slope = np.hypot(by_scatter, by_effect)
        guess, scaling = log_life(scores * by_scatter / slope, scores * by_effect / slope), self.paths.scaling
        test_end = np.log(scaling.time(np.ones(1), scaling.offsets[0]))
        known = np.isfinite(guess) & np.isfinite(slope)
        return np.where(known, guess, test_end), np.where(known, slope, 0.3)

    def _log_lives(self, scores: Array) -> Array:
        """For each row, by secant steps in log time that are kept within a bracket."""
        guess, slope = self._first_guess(scores)
        x, rows = guess.copy(), np.arange(len(scores))
        low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        before, missed = np.full((2, len(x)), np.nan)
        for step in range(80):
            now = x[rows]
            miss = self[rows].score_past(np.exp(now), 0 * now) - scores[rows]
            low[rows], high[rows] = np.where(miss < 0, now, low[rows]), np.where(miss < 0, high[rows], now)
            new = now - miss * ((now - before[rows]) / (miss - missed[rows]) if step else slope)
            reach, middle = 0.25 * 2.0**step, (low[rows] + high[rows]) / 2
            fallback = np.where(np.isfinite(middle), middle, now - np.sign(miss) * reach)
            sound = (new >= low[rows]) & (new <= high[rows]) & (np.abs(new - now) < reach)
            sound &= ~np.isinf(missed[rows])
            x[rows], before[rows], missed[rows] = np.where(sound, new, fallback), now, miss
            rows = rows[(np.abs(x[rows] - now) > 1e-7) & (np.abs(x[rows] - guess[rows]) < _ENDLESS)]
            if not rows.size:
                break
        return np.where(np.abs(x - guess) >= _ENDLESS, np.sign(x - guess) * np.inf, x)

    def quantile(self, p: Array) -> Quantity:
        logs, varied = ConstantScatterLaw(self.paths, self.sigma).quantile(p).working, self.spread > 0
        if varied.any():
            law, scores = self[varied]._each(special.ndtri(p[varied] if p.ndim > 1 else p))
            logs[varied] = law._log_lives(scores).reshape(-1, p.shape[-1])
        return Quantity.from_log(logs)

    def mean(self) -> Quantity:
        """By Gauss-Hermite quadrature over the scatter and the effect."""
        logs, varied = ConstantScatterLaw(self.paths, self.sigma).mean().working, self.spread > 0
        law, (nodes, weights) = self[varied], np.polynomial.hermite_e.hermegauss(9)
        paths = law.paths[:, None, None].moved(law.spread[:, None, None] * nodes[:, None])
        lives = paths.life(law.sigma[:, None, None] * nodes)
        logs[varied, 0] = np.log(lives @ weights @ weights / weights.sum() ** 2)
        return Quantity.from_log(logs)
