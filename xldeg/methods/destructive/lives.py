"""Paths and lives in a destructive test: a specimen has failed by t if a reading then is past the limit.

With the response m climbing to zero at the limit, scatter sigma, and a normal effect of deviation s,

    F(t) = integral of Phi(m(t; s z) / sigma) phi(z) dz,

which for s = 0 is Phi(m(t) / sigma) (Escobar et al. 2003). A specimen's *effect* is its log rate, or the log
of its speed of ageing, less that of the median specimen.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xldeg.methods.life_distributions import NormalScoreDistribution
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.paths.shape import RATE, START, with_rate
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

# What the effect acts on, as results name it: the size of the wear, or the speed of ageing.
BY_RATE, BY_PACE = "rate", "pace"
_PEAK_GRID = np.geomspace(1e-2, 1e3, 120)  # taus from well within the test to far beyond it, 10% apart
_NODES = np.linspace(-6, 6, 21)  # of the trapezium rule, whose error falls exponentially for such integrands
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_ENDLESS = 64  # in log time: a quantile this far from its first guess is zero or infinite


@dataclass(frozen=True)
class Paths:
    """An array of paths. `theta` has their parameters on its last axis, and the rest have its other axes."""

    scaling: Scaling
    theta: Array
    log_acceleration: Array  # of tau, over that at the average condition
    varies: str = BY_RATE
    peak: Array | None = None  # the tau from which each path is held level

    def __getitem__(self, index: Any) -> "Paths":
        peak = None if self.peak is None else self.peak[index]
        return replace(
            self, theta=self.theta[index], log_acceleration=self.log_acceleration[index], peak=peak
        )

    def held_at_peak(self) -> "Paths":
        """The paths kept level after any peak, so that a specimen stays failed if a parabola turns back."""
        shape = self.scaling.shape
        if shape.slows or shape.rate_scales_time or not shape.curvatures:
            return self
        rise = shape.rise(_PEAK_GRID, self.theta[..., None, :])
        turns = rise[..., -1] < rise.max(-1) - 1e-9
        return replace(self, peak=np.where(turns, _PEAK_GRID[rise.argmax(-1)], np.inf))

    def tau(self, times: Array) -> Array:
        """The equivalent ages at the average condition, in the scaled time."""
        tau = self.scaling.accelerated(
            self.scaling.tau(times, self.scaling.offsets[0]), self.log_acceleration
        )
        return tau if self.peak is None else np.minimum(tau, self.peak)

    def response(self, times: Array) -> Array:
        """The paths' values at these times, on the fit scale."""
        return self.scaling.predict(self.theta, self.tau(times))

    def with_effect(self, effect: Array | float) -> "Paths":
        """The paths of specimens whose rate, or speed of ageing, is exp(effect) times as great."""
        if self.varies == BY_PACE:
            return replace(self, log_acceleration=self.log_acceleration + effect)
        return replace(self, theta=with_rate(self.theta, self.theta[..., RATE] * np.exp(effect)))

    def response_by_effect(self, times: Array) -> Callable[[Array], Array]:
        """`response` as a function of the effect, with what does not depend on it worked out once."""
        scaling = self.scaling
        if self.varies == BY_PACE or not scaling.shape.linear_in_rate:
            return lambda effect: self.with_effect(effect).response(times)
        start, rise = self.theta[..., START].copy(), scaling.shape.rise(self.tau(times), self.theta)
        return lambda effect: scaling.response(start + rise * np.exp(effect), start)

    def life(self, response: Array) -> Array:
        """The time at which each path reaches a response, of which zero is the limit."""
        start = self.theta[..., START]
        start = start - self.scaling.level_of(response, start)
        theta = np.array(np.broadcast_to(self.theta, (*start.shape, self.theta.shape[-1])))
        theta[..., START] = start
        return self.scaling.life(theta, self.scaling.offsets[0], self.log_acceleration)

    def effect_margin(self, times: Array, response: Array) -> Array:
        """How far the effect can go towards less wear with the path still past `response` at `times`."""
        scaling, start = self.scaling, self.theta[..., START]
        if self.varies == BY_PACE:
            life = self.life(response)
            return np.where(life > 0, np.log(times / life) / scaling.time_power, np.inf)
        tau, needed = self.tau(times), scaling.level_of(response, start) - start
        factor = scaling.shape.rate_through(self.theta, tau, needed) / self.theta[..., RATE]
        at_any_rate = np.where(scaling.shape.rise(tau, self.theta) < needed, -np.inf, np.inf)
        return np.where(factor > 0, -np.sign(needed) * np.log(factor), at_any_rate)


@dataclass(frozen=True)
class ConstantScatterLife(NormalScoreDistribution):
    """Life where all specimens follow one path. Both fields are (batch,)."""

    paths: Paths
    sigma: Array

    def lives(self, scores: Array) -> Array:
        return self.paths[:, None].life(self.sigma[:, None] * scores)

    def mean(self) -> Quantity:
        return self.average(np.linspace(-4.5, 4.5, 37))

    def reliability(self, times: Array) -> Quantity:
        response = self.paths[:, None].response(times)
        ran_away = np.isnan(response) & (times >= self.lives(np.zeros(1)))
        return Quantity(-np.where(ran_away, np.inf, response) / self.sigma[:, None], special.ndtr)


@dataclass(frozen=True)
class RandomRateLife:
    """Life where specimens also differ by a normal effect. All fields are (batch,)."""

    paths: Paths
    sigma: Array
    effect_sd: Array

    def __getitem__(self, rows: Array) -> "RandomRateLife":
        return RandomRateLife(self.paths[rows], self.sigma[rows], self.effect_sd[rows])

    def score_past(self, times: Array, response: Array) -> Array:
        """For each row, the normal score of the chance that a reading at its time is past its response.

        The wider of the scatter and the effect is integrated in closed form, so the integrand has no step.
        """
        near, far = (self.paths.effect_margin(times, response + z * self.sigma) for z in (-2, 2))
        effect_is_wider = np.abs(near - far) < 4 * self.effect_sd
        scores = np.empty((len(times), len(_NODES)))
        if (rows := effect_is_wider).any():
            levels = response[rows, None] + self.sigma[rows, None] * _NODES
            margin = self.paths[rows][:, None].effect_margin(times[rows, None], levels)
            scores[rows] = margin / self.effect_sd[rows, None]
        if (rows := ~effect_is_wider).any():
            effects = self.effect_sd[rows, None] * _NODES
            path = self.paths[rows][:, None].response_by_effect(times[rows, None])(effects)
            past = (path - response[rows, None]) / self.sigma[rows, None]
            scores[rows] = np.where(np.isnan(path), np.inf, past)  # a path with no value has run away
        side = np.where(scores[:, len(_NODES) // 2] > 0, -1, 1)  # the smaller tail keeps its digits
        return side * special.ndtri(np.minimum(special.ndtr(side[:, None] * scores) @ _WEIGHTS, 1))

    def _paired_with(self, values: Array) -> tuple["RandomRateLife", Array]:
        """The batch and `values`, both repeated and flattened to a row for every pair of them."""
        shape = len(self.sigma), values.shape[-1]
        return self[np.repeat(np.arange(shape[0]), shape[1])], np.broadcast_to(values, shape).ravel()

    def reliability(self, times: Array) -> Quantity:
        pairs, at = self._paired_with(times)
        return Quantity(-pairs.score_past(at, 0 * at).reshape(-1, len(times)), special.ndtr)

    def _first_guess(self, scores: Array) -> tuple[Array, Array]:
        """Log life at each score and its slope there, were it linear in the scatter and the effect."""

        def log_life(scatter: Array | float, effect: Array | float) -> Array:
            return np.log(self.paths.with_effect(-self.effect_sd * effect).life(self.sigma * scatter))

        median = log_life(0, 0)
        by_scatter, by_effect = median - log_life(-1, 0), median - log_life(0, -1)
        slope = np.hypot(by_scatter, by_effect)
        guess = log_life(scores * by_scatter / slope, scores * by_effect / slope)
        test_end = np.log(self.paths.scaling.time(np.ones(1), self.paths.scaling.offsets[0]))
        known = np.isfinite(guess) & np.isfinite(slope)
        return np.where(known, guess, test_end), np.where(known, slope, 0.3)

    def _log_lives(self, scores: Array) -> Array:
        """Each row's log life at its normal score, by secant steps that are kept within a bracket."""
        guess, first_slope = self._first_guess(scores)
        x, rows = guess.copy(), np.arange(len(scores))
        low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        last_x, last_error = np.full((2, len(x)), np.nan)
        for step in range(80):
            now = x[rows]
            error = self[rows].score_past(np.exp(now), 0 * now) - scores[rows]
            low[rows], high[rows] = np.where(error < 0, now, low[rows]), np.where(error < 0, high[rows], now)
            secant = now - error * (
                (now - last_x[rows]) / (error - last_error[rows]) if step else first_slope
            )
            longest = 0.25 * 2.0**step
            usable = (secant >= low[rows]) & (secant <= high[rows]) & (np.abs(secant - now) < longest)
            usable &= ~np.isinf(last_error[rows])
            middle = (low[rows] + high[rows]) / 2
            fallback = np.where(np.isfinite(middle), middle, now - np.sign(error) * longest)
            last_x[rows], last_error[rows] = now, error
            x[rows] = np.where(usable, secant, fallback)
            rows = rows[(np.abs(x[rows] - now) > 1e-7) & (np.abs(x[rows] - guess[rows]) < _ENDLESS)]
            if not rows.size:
                break
        return np.where(np.abs(x - guess) >= _ENDLESS, np.sign(x - guess) * np.inf, x)

    def quantile(self, p: Array) -> Quantity:
        """The ages by which the fractions `p` fail: by a search, or in closed form if the effect is nil."""
        logs = ConstantScatterLife(self.paths, self.sigma).quantile(p).working
        if (varied := self.effect_sd > 0).any():
            pairs, scores = self[varied]._paired_with(special.ndtri(p[varied] if p.ndim > 1 else p))
            logs[varied] = pairs._log_lives(scores).reshape(-1, p.shape[-1])
        return Quantity.from_log(logs)

    def mean(self) -> Quantity:
        """The mean life, by Gauss-Hermite quadrature over the scatter and the effect."""
        logs = ConstantScatterLife(self.paths, self.sigma).mean().working
        varied = self.effect_sd > 0
        nodes, weights = np.polynomial.hermite_e.hermegauss(9)
        paths = self.paths[varied][:, None, None].with_effect(
            self.effect_sd[varied, None, None] * nodes[:, None]
        )
        lives = paths.life(self.sigma[varied, None, None] * nodes)
        logs[varied, 0] = np.log(lives @ weights @ weights / weights.sum() ** 2)
        return Quantity.from_log(logs)
