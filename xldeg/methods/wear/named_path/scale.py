"""Straightens a path: on these scales every unit wears along a line that reaches zero at the limit.

A curved path bends the clock, or for Paris' law the readings, by one `bend` that the fleet shares.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.paths.scaling import Scaling
from xldeg.models.paths.closed_forms import ClosedForm
from xldeg.models.paths.path import Path
from xldeg.numerics.linalg import Array


def closed_form(path: Path) -> ClosedForm | None:
    """The shape to straighten, if the path has one."""
    return path.pinned.shape if isinstance(path.pinned.shape, ClosedForm) else None


@dataclass(frozen=True, eq=False)
class WearScale:
    scaling: Scaling
    shape: ClosedForm  # of the path's form that has a value at age zero
    longest: float  # the scaling's largest tau
    reach: float  # a new unit's distance from the limit, as a level

    @property
    def bends_readings(self) -> bool:
        return self.shape.bends_level

    @property
    def bend_range(self) -> tuple[float, float]:
        return self.shape.axis_range

    def bend(self, axis: Array) -> Array:
        return self.shape.from_axis(axis, self.reach)

    def clock(self, age: Array, offset: Array | float, bend: Array) -> Array:
        tau = np.maximum(self.scaling.tau(age, offset), 0) / self.longest
        return tau if self.bends_readings else self.shape.basis(tau, bend)

    def age(self, clock: Array, offset: Array | float, bend: Array) -> Array:
        """Infinite where a path that levels off never gets there."""
        tau = clock if self.bends_readings else np.where(clock > 0, self.shape.inverse(clock, bend), 0)
        age = self.scaling.time(tau * self.longest, offset)
        return np.where(np.isnan(age), np.inf, age)

    def worn(self, level: Array, bend: Array) -> Array:
        return self.shape.inverse(level, bend) if self.bends_readings else level

    def stretch(self, level: Array, bend: Array) -> Array:
        """The derivative of `worn` in the level."""
        return self.shape.inverse_slope(level, bend) if self.bends_readings else np.ones_like(bend)

    def level(self, worn: Array, bend: Array) -> Array:
        """A path that has run away is put far past the limit."""
        level = self.shape.basis(worn, bend) if self.bends_readings else worn
        return np.where(np.isnan(level), 10 * self.reach * np.sign(worn), level)


@dataclass(frozen=True, eq=False)
class PathAxes:
    """A `WearScale` at the bend of each future, for units whose clocks start at `offset`."""

    scale: WearScale
    bend: Array
    offset: Array
    speed: Array  # of their time

    @property
    def cut_scale(self) -> Array:
        return np.ones(1)

    def worn(self, level: Array) -> Array:
        return self.scale.worn(level, self.bend)

    def level(self, worn: Array) -> Array:
        return self.scale.level(worn, self.bend)

    def clock(self, age: Array) -> Array:
        return self.scale.clock(age * self.speed, self.offset, self.bend)

    def age(self, clock: Array) -> Array:
        return self.scale.age(clock, self.offset, self.bend) / self.speed

    def rows(self, which: Array) -> "PathAxes":
        return PathAxes(
            self.scale,
            self.bend,
            self.offset[which] if self.offset.ndim > 1 else self.offset,
            self.speed[which],
        )

    def take(self, which: Array) -> "PathAxes":
        return PathAxes(self.scale, self.bend[which], self.offset, self.speed[which])
