"""Which parameter of a formula is the rate, and how theta stands for them all.

Where the rise is proportional to its linear parameters, as in b*t^c or b*t + c*t^2, the rate scales them
together. Otherwise it is the pace of time, as b is in a*EXP(b*t).
"""

from abc import ABC, abstractmethod

import numpy as np

from xldeg.models.paths.formulas.curve import ORIGIN, Curve
from xldeg.models.paths.formulas.search import FleetFit
from xldeg.models.paths.formulas.tree import Values
from xldeg.models.paths.shape import CURVATURE, RATE, START
from xldeg.numerics.linalg import Array


class Rate(ABC):
    """Each curvature is one of the other parameters, over its size and over its value in `units`."""

    name: str
    power = 1  # the scaled parameter is proportional to this power of the rate
    units: dict[str, float]

    def __init__(self, curve: Curve, fleet: FleetFit) -> None:
        self.curve, self.sizes = curve, curve.sizes
        self.end = float(curve.setting.tau.max(initial=0)) or 1.0
        self.times = self.end * np.linspace(0.05, 1, 20)
        self.typical = self.natural(fleet.scaled, fleet.start)

    def natural(self, scaled: Values, start: Array | float) -> dict[str, Array]:
        return self.sizes.natural(scaled) | {ORIGIN: np.asarray(self.curve.origin(start))}

    def _units(self, fleet: FleetFit) -> dict[str, float]:
        others = {name: fleet.scaled[name] for name in self.curve.names if name != self.name}
        return {
            name: float(np.copysign(np.maximum(abs(value), 0.1), value)) for name, value in others.items()
        }

    def curvatures(self, theta: Array) -> dict[str, Array]:
        return {name: theta[..., CURVATURE + j] * unit for j, (name, unit) in enumerate(self.units.items())}

    def pace_power(self, scaled: Values) -> Array:
        """Of the rate: time runs k times as fast if it is multiplied by k to this power."""
        return self.power * self.sizes.pace_power(self.name, scaled)

    @abstractmethod
    def values(self, theta: Array) -> dict[str, Array]:
        """The origin and the parameters of the rise, in the user's units."""

    @abstractmethod
    def theta(self, scaled: Values, start: Array) -> Array:
        """From the parameters over their sizes."""


class Amplitude(Rate):
    """The rate is the rise at the last inspection. It is named after the term that gives most of that."""

    def __init__(self, curve: Curve, fleet: FleetFit) -> None:
        super().__init__(curve, fleet)
        self.terms = dict(zip(curve.linear, curve.parts, strict=False))
        courses = {name: curve.level_of(term, self.times, self.typical) for name, term in self.terms.items()}
        self.name = max(courses, key=lambda name: float(np.ravel(courses[name])[-1] * self.typical[name]))
        self.units = self._units(fleet)
        for name in self.terms.keys() - {self.name}:
            reach = np.abs(courses[name]).max() * self.sizes.size(name, fleet.scaled)
            self.units[name] = float(1 / reach)

    def values(self, theta: Array) -> dict[str, Array]:
        values = self.natural(self.curvatures(theta), theta[..., START])
        ends = {name: self.curve.level_of(term, self.end, values) for name, term in self.terms.items()}
        others = sum(values[name] * end for name, end in ends.items() if name != self.name)
        values[self.name] = (1 - others) / ends[self.name]
        return values | {name: theta[..., RATE] * values[name] for name in self.terms}

    def theta(self, scaled: Values, start: Array) -> Array:
        rate = self.curve.level_of(self.curve.rise, self.end, self.natural(scaled, start))
        per_rate = np.where(rate == 0, 1, rate)
        curvatures = [
            scaled[name] / unit / (per_rate if name in self.terms else 1) for name, unit in self.units.items()
        ]
        return np.stack(np.broadcast_arrays(start, rate, *curvatures), -1)


class Pace(Rate):
    """The rate is one for the fleet as a whole. Every parameter that has a unit of time moves with it.

    It is named after the one of those that does most, and after a speed rather than a duration.
    """

    def __init__(self, curve: Curve, fleet: FleetFit) -> None:
        super().__init__(curve, fleet)
        effects = {name: self._effect(fleet, name) for name in curve.names}
        powers = {name: float(self.sizes.pace_power(name, fleet.scaled)) for name in curve.names}
        self.timed = [name for name in curve.names if abs(powers[name]) > 1e-9]
        self.name = max(self.timed or curve.names, key=lambda name: (powers[name] > 0, abs(effects[name])))
        self.power = -1 if (powers[self.name] if self.timed else effects[self.name]) < 0 else 1
        self.unit, self.units = float(fleet.scaled[self.name]) or 1.0, self._units(fleet)

    def _effect(self, fleet: FleetFit, name: str) -> float:
        """What a small share more of a parameter does to the rise over the record."""
        moved = self.natural(fleet.scaled | {name: fleet.scaled[name] * 1.001}, fleet.start)
        before, after = (
            self.curve.level_of(self.curve.rise, self.times, each) for each in (self.typical, moved)
        )
        return float(np.nan_to_num(np.sum(after - before - (after - before)[0])))

    def _carried(self, name: str, scaled: Values, rate: Array) -> Array | float:
        """The factor by which the rate moves another parameter."""
        if name not in self.timed:
            return 1.0
        power = self.sizes.pace_power(name, scaled) / self.pace_power(scaled)
        return np.where(power % 2 == 1, np.sign(rate), 1) * np.abs(rate) ** power

    def values(self, theta: Array) -> dict[str, Array]:
        rate = theta[..., RATE]
        scaled = self.curvatures(theta) | {self.name: self.unit * rate**self.power}
        scaled |= {name: scaled[name] * self._carried(name, scaled, rate) for name in self.units}
        return self.natural(scaled, theta[..., START])

    def theta(self, scaled: Values, start: Array) -> Array:
        rate = np.asarray(scaled[self.name] / self.unit) ** self.power
        curvatures = [
            scaled[name] / unit / self._carried(name, scaled, rate) for name, unit in self.units.items()
        ]
        return np.stack(np.broadcast_arrays(start, rate, *curvatures), -1)


def rate_of(curve: Curve, fleet: FleetFit) -> Rate:
    if curve.linear and curve.leaves_origin:
        amplitude = Amplitude(curve, fleet)
        # At another origin too, since units may each have their own.
        values = amplitude.natural(fleet.scaled, fleet.start + 0.1)
        if np.abs(curve.level_of(curve.parts[-1], amplitude.times, values)).max() < 1e-10:
            return amplitude
    return Pace(curve, fleet)
