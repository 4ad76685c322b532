"""The paths of a batch of specimens, each at its own condition, and how a random rate moves them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xldeg.methods.paths.scaling import Scaling
from xldeg.models.paths.shape import RATE, START, with_rate
from xldeg.numerics.linalg import Array

# What differs between specimens: the path's rate, which on a curved path sizes the wear, or the pace of time.
BY_RATE, BY_PACE = "rate", "pace"
_TAUS = np.geomspace(1e-2, 1e3, 120)  # on which a peak is looked for


def ways_to_vary(scaling: Scaling) -> tuple[str, ...]:
    return (BY_RATE,) if scaling.rate_is_pace else (BY_RATE, BY_PACE)


@dataclass(frozen=True)
class Paths:
    """`theta` has the shape's parameters on its last axis, and `log_pace` has its other axes.

    An `effect` is a specimen's own log rate or log pace, less the median one.
    """

    scaling: Scaling
    theta: Array
    log_pace: Array
    varies: str = BY_RATE
    peak: Array | None = None  # the tau from which each path is held level

    def __getitem__(self, index: Any) -> "Paths":
        peak = None if self.peak is None else self.peak[index]
        return replace(self, theta=self.theta[index], log_pace=self.log_pace[index], peak=peak)

    def held_at_peak(self) -> "Paths":
        """For lives: a specimen that has failed stays failed, though a path such as a parabola turns back."""
        shape = self.scaling.shape
        if shape.slows or shape.rate_is_pace or not shape.curvatures:
            return self
        rise = shape.rise(_TAUS, self.theta[..., None, :])
        turns = rise[..., -1] < rise.max(-1) - 1e-9
        return replace(self, peak=np.where(turns, _TAUS[rise.argmax(-1)], np.inf))

    def varying(self, varies: str) -> "Paths":
        return replace(self, varies=varies)

    def tau(self, times: Array) -> Array:
        """On the clock of the average condition."""
        tau = self.scaling.hastened(self.scaling.tau(times, self.scaling.offsets[0]), self.log_pace)
        return tau if self.peak is None else np.minimum(tau, self.peak)

    def response(self, times: Array) -> Array:
        """The median specimen's, on the fit scale."""
        return self.scaling.predict(self.theta, self.tau(times))

    def moved(self, effect: Array | float) -> "Paths":
        if self.varies == BY_PACE:
            return replace(self, log_pace=self.log_pace + effect)
        return replace(self, theta=with_rate(self.theta, self.theta[..., RATE] * np.exp(effect)))

    def response_by_effect(self, times: Array) -> Callable[[Array], Array]:
        """`response` as a function of the effect, with what does not depend on it worked out once."""
        scaling = self.scaling
        if self.varies == BY_PACE or not scaling.shape.linear_in_rate:
            return lambda effect: self.moved(effect).response(times)
        start, rise = self.theta[..., START].copy(), scaling.shape.rise(self.tau(times), self.theta)
        return lambda effect: scaling.response(start + rise * np.exp(effect), start)

    def life(self, response: Array) -> Array:
        """When the path reaches a response, of which zero is the limit."""
        start = self.theta[..., START]
        start = start - self.scaling.level_of(response, start)
        theta = np.array(np.broadcast_to(self.theta, (*start.shape, self.theta.shape[-1])))
        theta[..., START] = start
        return self.scaling.life(theta, self.scaling.offsets[0], self.log_pace)

    def effect_to_spare(self, times: Array, response: Array) -> Array:
        """How far the effect can go towards less wear with the path still past a response at `times`."""
        scaling, start = self.scaling, self.theta[..., START]
        if self.varies == BY_PACE:
            life = self.life(response)
            return np.where(life > 0, np.log(times / life) / scaling.time_power, np.inf)
        tau, needed = self.tau(times), scaling.level_of(response, start) - start
        factor = scaling.shape.rate_through(self.theta, tau, needed) / self.theta[..., RATE]
        at_any_rate = np.where(scaling.shape.rise(tau, self.theta) < needed, -np.inf, np.inf)
        return np.where(factor > 0, -np.sign(needed) * np.log(factor), at_any_rate)
