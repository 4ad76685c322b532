"""The contract of a path's shape:  level = start + rise(tau; rate, curvatures).

`level` is the reading (or its logarithm) turned and shifted so that it climbs to zero at the limit, and
`tau` is time scaled to be of order one. Nothing here knows the user's units, which is why they change no
result. `theta` has the parameters on its last axis: the start, the rate, and any number of curvatures.
"""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from xldeg.numerics.linalg import Array
from xldeg.numerics.optimise import first_root

START, RATE, CURVATURE = 0, 1, 2


class UnitReadings(Protocol):
    """All units' readings, end to end, from which a shape makes its starting values."""

    @property
    def tau(self) -> Array: ...

    @property
    def level(self) -> Array: ...

    @property
    def counts(self) -> Array: ...

    @property
    def pins(self) -> Array | None:
        """Each unit's start, if it is fixed."""

    @property
    def end(self) -> Array:
        """Each unit's last tau."""

    def each(self, values: Array) -> Array:
        """Repeats each unit's value beside each of its readings."""

    def line(self, x: Array, y: Array, pins: Array | None) -> tuple[Array, Array, Array]:
        """Each unit's intercept and slope of y on x, and its sum of squares in x."""


def with_rate(theta: Array, rate: Array | float) -> Array:
    """A copy of theta with its rate replaced, broadcast against `rate`."""
    changed = np.array(np.broadcast_to(theta, (*np.broadcast(theta[..., RATE], rate).shape, theta.shape[-1])))
    changed[..., RATE] = rate
    return changed


class Shape(ABC):
    """The form of a path. A subclass gives `rise` and `trials`; the rest is numerical unless overridden."""

    trials: tuple[tuple[float, ...], ...] = ((),)  # sets of curvatures to start a fit from
    linear_in_rate = False
    rate_scales_time = False  # changing the rate alone only rescales time
    from_first = False  # tau counts in first inspections, since the path has no value at time zero
    from_origin = False  # it has no start of its own, and its log scale is that of the rise
    slows = False  # it is meant for wear that slows, as it does if its first curvature is positive
    saturates = False  # it nears a plateau exponentially, so even a slight bend implies one close by
    turns_back = False  # if it slows, it later moves away from the limit
    # The rest are for typed formulas.
    own_start: float | None = None  # the level at which it pins every path, if there is no baseline
    leaves_start = True  # the rise is zero at first; if not, the start is only what the rise is measured from
    follows_start = False  # the rise depends on the start, which is then pinned at each unit's first reading
    has_corners = False  # its best fit may lie where it has no derivative
    zero_at_first = False  # its reading at time zero is zero

    @property
    def curvatures(self) -> int:
        """How many parameters it has beyond the start and the rate."""
        return len(self.trials[0])

    @property
    def size(self) -> int:
        return CURVATURE + self.curvatures

    @property
    def is_straight(self) -> bool:
        return self.linear_in_rate and self.rate_scales_time and not self.curvatures

    @property
    def roles(self) -> list[str]:
        """What each entry of theta is, in words."""
        several = [f"curvature {i + 1}" for i in range(self.curvatures)]
        return ["start", "rate", *(["curvature"] if self.curvatures == 1 else several)]

    @abstractmethod
    def rise(self, tau: Array, theta: Array) -> Array:
        """The change in level since the start. It grows with the rate, which is positive if it climbs."""

    def derivative(self, tau: Array, theta: Array, entry: int) -> Array:
        """The derivative of the rise in one `entry` of theta: the rate or a curvature."""
        step = np.zeros_like(theta)
        step[..., entry] = 1e-6 * (np.abs(theta[..., entry]) + (1e-6 if entry == RATE else 1))
        return (self.rise(tau, theta + step) - self.rise(tau, theta - step)) / (2 * step[..., entry])

    def starts(self, readings: UnitReadings) -> list[Array]:
        """Starting values, (units, parameters), for each trial: start and rate by least squares."""
        starts = []
        for trial in self.trials:
            theta = np.tile([0.0, 1.0, *trial], (len(readings.end), 1))
            basis = self.rise(readings.tau, theta[0])
            theta[:, START], theta[:, RATE], _ = readings.line(basis, readings.level, readings.pins)
            starts.append(theta)
        return starts

    def crossing(self, theta: Array) -> Array:
        """The tau at which the path first climbs through the limit; NaN if it does not."""
        return first_root(lambda tau: theta[..., START] + self.rise(tau, theta), theta.shape[:-1])

    def begins_past(self, theta: Array) -> Array:
        """Whether a path with no crossing has failed when new, rather than never."""
        return (theta[..., START] >= 0) & (theta[..., RATE] > 0)

    def rate_through(self, theta: Array, tau: Array, rise: Array) -> Array:
        """The rate with which the path has risen by `rise` at `tau`."""
        if self.linear_in_rate:
            return rise / self.rise(tau, with_rate(theta, 1.0))
        shape = np.broadcast(theta[..., RATE], tau, rise).shape
        return first_root(lambda rate: self.rise(tau, with_rate(theta, rate)) - rise, shape)

    def life_power(self, theta: Array) -> Array | float:
        """The power p for which the tau of the crossing varies as rate^-p, if the rate rescales time."""
        return 1.0
