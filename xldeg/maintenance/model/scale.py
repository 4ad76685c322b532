"""Straightens a path: on these scales every unit wears along a line that reaches zero at the limit.

A curved path bends the clock, or for Paris' law the readings, by one `bend` that the fleet shares.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.paths.scaling import Scaling
from xldeg.models.paths import POWER, ParisShape, Shape
from xldeg.numerics.linalg import Array


@dataclass(frozen=True, eq=False)
class WearScale:
    scaling: Scaling
    longest: float  # the scaling's largest tau
    reach: float  # a new unit's distance from the limit, as a level

    @property
    def shape(self) -> Shape:
        return self.scaling.path.pinned.shape  # the form that has a value at age zero

    @property
    def bends_readings(self) -> bool:
        return isinstance(self.shape, ParisShape)

    @property
    def bend_range(self) -> tuple[float, float]:
        """The range, on the axis that `bend` takes, over which curvatures are equally likely beforehand."""
        if not self.shape.trials:
            return 0.0, 0.0
        if self.bends_readings:
            return -6.0, 6.0
        if self.shape is POWER:
            return np.log(0.1), np.log(6.0)
        return np.arcsinh(min(self.shape.trials)), np.arcsinh(max(self.shape.trials))

    def bend(self, axis: Array) -> Array:
        if self.bends_readings:
            return axis / self.reach
        return np.exp(axis) if self.shape is POWER else np.sinh(axis)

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
        return np.exp(-bend * level) if self.bends_readings else np.ones_like(bend)

    def level(self, worn: Array, bend: Array) -> Array:
        """A path that has run away is put far past the limit."""
        level = self.shape.basis(worn, bend) if self.bends_readings else worn
        return np.where(np.isnan(level), 10 * self.reach * np.sign(worn), level)
