"""The `Shape` of a typed formula: which parameter is its rate, and where it crosses the limit.

Where the rise is proportional to its linear parameters, as in b*t^c or b*t + c*t^2, the rate is an
`Amplitude` that scales them together. Otherwise it is a `Speed` that rescales time, as b does in a*EXP(b*t).
"""

from abc import ABC, abstractmethod

import numpy as np

from xldeg.models.paths.formulas.curve import ORIGIN, Curve, at_time_zero
from xldeg.models.paths.formulas.search import BEST_TRIALS, FleetFit, Search, fit_fleet
from xldeg.models.paths.formulas.tree import TIME, Node, Values, solved_for
from xldeg.models.paths.shape import CURVATURE, RATE, START, Shape, UnitReadings, with_rate
from xldeg.numerics.linalg import Array
from xldeg.numerics.optimise import first_root

_TARGET = "(target)"  # a name that no user can type
_SPEEDS = (1, 0.5, 2, 0.2, 5, 0.03, 30)  # each unit tries the fleet's curve run this many times as fast
_BUDGET = 2_000_000  # trials times readings, which bounds the time spent on the grid
_MANY_READINGS = 30_000  # from here, to save time, each unit improves one trial of the grid and not three
# In records' lengths: where to see whether a path turns, and where to look for the limit if it does.
_COARSE, _FINE = np.geomspace(0.02, 50, 22), np.geomspace(0.02, 50, 600)


class Rate(ABC):
    """Converts between a formula's parameters and theta. `name` is the parameter that gives the rate.

    Each curvature is one of the other parameters, over its size and over its value in `units`.
    """

    name: str
    power = 1  # the scaled parameter is proportional to this power of the rate
    units: dict[str, float]

    def __init__(self, curve: Curve, fleet: FleetFit) -> None:
        self.curve, self.sizes = curve, curve.sizes
        self.end = float(curve.setting.tau.max(initial=0)) or 1.0
        self.times = self.end * np.linspace(0.05, 1, 20)
        self.typical = self.in_user_units(fleet.scaled, fleet.start)

    def in_user_units(self, scaled: Values, start: Array | float) -> dict[str, Array]:
        """The parameters and the origin, from the parameters over their sizes and the starting level."""
        return self.sizes.in_user_units(scaled) | {ORIGIN: np.asarray(self.curve.origin(start))}

    def _curvature_units(self, fleet: FleetFit) -> dict[str, float]:
        """The fleet's value of each parameter but the rate, kept at least 0.1 from zero."""
        others = {name: fleet.scaled[name] for name in self.curve.names if name != self.name}
        return {
            name: float(np.copysign(np.maximum(abs(value), 0.1), value)) for name, value in others.items()
        }

    def curvatures(self, theta: Array) -> dict[str, Array]:
        """The parameters other than the rate, over their sizes, from theta."""
        return {name: theta[..., CURVATURE + j] * unit for j, (name, unit) in enumerate(self.units.items())}

    def time_exponent(self, scaled: Values) -> Array:
        """Time runs k times as fast if the rate is multiplied by k to this power."""
        return self.power * self.sizes.time_exponent(self.name, scaled)

    @abstractmethod
    def values(self, theta: Array) -> dict[str, Array]:
        """The origin and the parameters of the rise, in the user's units."""

    @abstractmethod
    def theta(self, scaled: Values, start: Array) -> Array:
        """theta, from the parameters over their sizes and the starting level."""


class Amplitude(Rate):
    """The rate is the rise at the last inspection. It is named after the term that gives most of that."""

    def __init__(self, curve: Curve, fleet: FleetFit) -> None:
        super().__init__(curve, fleet)
        self.terms = dict(zip(curve.linear, curve.parts, strict=False))
        courses = {name: curve.level_of(term, self.times, self.typical) for name, term in self.terms.items()}
        self.name = max(courses, key=lambda name: float(np.ravel(courses[name])[-1] * self.typical[name]))
        self.units = self._curvature_units(fleet)
        for name in self.terms.keys() - {self.name}:
            reach = np.abs(courses[name]).max() * self.sizes.size(name, fleet.scaled)
            self.units[name] = float(1 / reach)

    def values(self, theta: Array) -> dict[str, Array]:
        values = self.in_user_units(self.curvatures(theta), theta[..., START])
        ends = {name: self.curve.level_of(term, self.end, values) for name, term in self.terms.items()}
        others = sum(values[name] * end for name, end in ends.items() if name != self.name)
        values[self.name] = (1 - others) / ends[self.name]
        return values | {name: theta[..., RATE] * values[name] for name in self.terms}

    def theta(self, scaled: Values, start: Array) -> Array:
        rate = self.curve.level_of(self.curve.rise, self.end, self.in_user_units(scaled, start))
        per_rate = np.where(rate == 0, 1, rate)
        curvatures = [
            scaled[name] / unit / (per_rate if name in self.terms else 1) for name, unit in self.units.items()
        ]
        return np.stack(np.broadcast_arrays(start, rate, *curvatures), -1)


class Speed(Rate):
    """A rate that rescales time, and is one for the fleet. Each parameter with a unit of time follows it.

    It is named after the one of those that moves the rise most, and after a speed rather than a duration.
    """

    def __init__(self, curve: Curve, fleet: FleetFit) -> None:
        super().__init__(curve, fleet)
        effects = {name: self._effect(fleet, name) for name in curve.names}
        powers = {name: float(self.sizes.time_exponent(name, fleet.scaled)) for name in curve.names}
        self.timed = [name for name in curve.names if abs(powers[name]) > 1e-9]
        self.name = max(self.timed or curve.names, key=lambda name: (powers[name] > 0, abs(effects[name])))
        direction = powers[self.name] if self.timed else effects[self.name]
        self.power = -1 if direction < 0 else 1
        self.unit, self.units = float(fleet.scaled[self.name]) or 1.0, self._curvature_units(fleet)

    def _effect(self, fleet: FleetFit, name: str) -> float:
        """The summed change in the rise over the record, when a parameter grows by 0.1%."""
        moved = self.in_user_units(fleet.scaled | {name: fleet.scaled[name] * 1.001}, fleet.start)
        before, after = (
            self.curve.level_of(self.curve.rise, self.times, values) for values in (self.typical, moved)
        )
        return float(np.nan_to_num(np.sum(after - before - (after - before)[0])))

    def _factor_from_rate(self, name: str, scaled: Values, rate: Array) -> Array | float:
        """The factor by which the rate moves another parameter."""
        if name not in self.timed:
            return 1.0
        power = self.sizes.time_exponent(name, scaled) / self.time_exponent(scaled)
        return np.where(power % 2 == 1, np.sign(rate), 1) * np.abs(rate) ** power

    def values(self, theta: Array) -> dict[str, Array]:
        rate = theta[..., RATE]
        scaled = self.curvatures(theta) | {self.name: self.unit * rate**self.power}
        scaled |= {name: scaled[name] * self._factor_from_rate(name, scaled, rate) for name in self.units}
        return self.in_user_units(scaled, theta[..., START])

    def theta(self, scaled: Values, start: Array) -> Array:
        rate = np.asarray(scaled[self.name] / self.unit) ** self.power
        curvatures = [
            scaled[name] / unit / self._factor_from_rate(name, scaled, rate)
            for name, unit in self.units.items()
        ]
        return np.stack(np.broadcast_arrays(start, rate, *curvatures), -1)


def rate_of(curve: Curve, fleet: FleetFit) -> Rate:
    """An amplitude if the rise is proportional to its linear parameters, and otherwise a speed."""
    if curve.linear and curve.leaves_origin:
        amplitude = Amplitude(curve, fleet)
        # At another origin too, since units may each have their own.
        values = amplitude.in_user_units(fleet.scaled, fleet.start + 0.1)
        if np.abs(curve.level_of(curve.parts[-1], amplitude.times, values)).max() < 1e-10:
            return amplitude
    return Speed(curve, fleet)


class TypedShape(Shape):
    def __init__(self, curve: Curve) -> None:
        self.curve, self.fleet = curve, fit_fleet(curve)
        self.rate = rate_of(curve, self.fleet)
        self.typical = self.rate.theta(self.fleet.scaled, np.array(self.fleet.start))
        self.trials = (tuple(self.typical[CURVATURE:]),)
        self.own_start, self.leaves_start = curve.own_start, curve.leaves_origin
        self.follows_start = ORIGIN in curve.rise.names
        self.from_first = at_time_zero(curve.formula) is None
        self.linear_in_rate = isinstance(self.rate, Amplitude)
        self.rate_scales_time = self._rate_rescales_time()
        self._inverse = solved_for(TIME, curve.rise, Node(name=_TARGET))
        self._periodic = curve.rise.uses("SIN", "COS")
        self.has_corners = curve.rise.uses("MIN", "MAX", "ABS")

    def _rate_rescales_time(self) -> bool:
        """Checks numerically that the rate only rescales time, which a number in the formula can spoil."""
        theta = with_rate(self.typical * (1 + 0.01 * np.arange(self.size)), 1.0)
        faster = self.rise(self.rate.times, with_rate(theta, 0.7 ** (1 / self.life_power(theta))))
        sooner = self.rise(0.7 * self.rate.times, theta)
        return bool(np.abs(faster - sooner).max() < 1e-9 * np.ptp(sooner))

    @property
    def is_straight(self) -> bool:
        return super().is_straight and bool(self.life_power(self.typical) == 1)

    @property
    def roles(self) -> list[str]:
        return ["start", "rate", *self.rate.units]

    def life_power(self, theta: Array) -> Array:
        return 1 / self.rate.time_exponent(self.rate.curvatures(theta) | {self.rate.name: theta[..., RATE]})

    def _rise(self, tau: Array | float, values: Values) -> Array:
        return self.curve.level_of(self.curve.rise, tau, values)

    def rise(self, tau: Array, theta: Array) -> Array:
        return self._rise(tau, self.rate.values(theta))

    def derivative(self, tau: Array, theta: Array, entry: int) -> Array:
        if entry == RATE and self.linear_in_rate:
            return self.rise(tau, with_rate(theta, 1.0))
        step = np.zeros_like(theta)
        step[..., entry] = 1e-5 * (np.abs(theta[..., entry]) + (1e-3 if entry == RATE else 0.1))
        return (self.rise(tau, theta + step) - self.rise(tau, theta - step)) / (2 * step[..., entry])

    def starts(self, readings: UnitReadings) -> list[Array]:
        """Two starting thetas for each unit: its best from a search, and a nearly flat path."""
        curve, present, pins = self.curve, readings.counts > 0, readings.pins
        slow = np.tile(with_rate(self.typical, 1e-3), (len(present), 1))
        if pins is not None:
            slow[:, START] = pins
        if not present.any():
            return [slow]
        each_pin = None if pins is None else readings.each(pins)
        search = Search(curve, readings.tau, readings.level, readings.counts[present], each_pin)
        scaled = self.fleet.scaled
        rescaled = np.array(
            [
                [scaled[name] * k ** curve.sizes.time_exponent(name, scaled) for name in curve.nonlinear]
                for k in _SPEEDS
            ]
        )
        grid = self.fleet.trials[: max(_BUDGET // len(readings.tau), BEST_TRIALS)]
        count = 3 if len(readings.tau) < _MANY_READINGS else 1
        others = np.argsort(search.scores(grid), axis=0, kind="stable")[:count]
        trials = np.concatenate([rescaled[search.scores(rescaled).argmin(0)][None], grid[others]])
        best = slow.copy()
        best[present] = self.rate.theta(*search.solution(search.best(trials)))
        return [best, slow]

    def _time_to_rise(self, theta: Array, rise: Array) -> Array:
        """The tau at which the path first climbs through a rise: negative if before its start."""
        values = self.rate.values(theta)
        if self._inverse is not None:
            tau = (
                self._inverse.value(values | {_TARGET: rise * self.curve.setting.unit})
                / self.curve.setting.span
            )
            step = 1e-6 * np.abs(tau)
            before, after = self._rise(tau - step, values), self._rise(tau + step, values)
            return np.where((before < rise) & (rise < after), tau, np.nan)
        shape = np.broadcast(theta[..., RATE], rise).shape
        tau = self._first_passage(values, rise, shape)
        past = self._rise(0.0, values) >= rise
        if past.any() and not self.from_first:
            tau = np.where(past, -first_root(lambda back: rise - self._rise(-back, values), shape), tau)
        return tau

    def _first_passage(self, values: Values, rise: Array, shape: tuple[int, ...]) -> Array:
        """The first tau at which `rise` is reached, searched for finely if the path turns back."""
        end = self.rate.end
        tau = end * first_root(lambda x: self._rise(end * x, values) - rise, shape)
        turns, last = np.full(shape, self._periodic), self._rise(end * _COARSE[0], values)
        rising = np.zeros(shape, bool)
        for before, point in zip(end * _COARSE, end * _COARSE[1:], strict=False):
            now = self._rise(point, values)
            turns |= rising & (now < last) & ~(tau < before / 1.5)
            rising, last = now > last, now
        if not turns.any():
            return tau
        some = {name: np.broadcast_to(value, shape)[turns] for name, value in values.items()}
        tau = np.array(tau)
        tau[turns] = self._earlier_passage(some, np.broadcast_to(rise, shape)[turns], tau[turns])
        return tau

    def _earlier_passage(self, values: Values, rise: Array, known: Array) -> Array:
        """The first tau at which `rise` is reached on a fine grid, if before the `known` one; else that."""
        points, rows = self.rate.end * _FINE, np.arange(len(rise))
        high = np.full(len(rise), np.nan)
        for block in np.array_split(points, 40):
            rows = rows[~(known[rows] < block[0])]
            past = (
                self._rise(block[:, None], {name: value[rows] for name, value in values.items()})
                >= rise[rows]
            )
            crossed = past.any(0)
            high[rows[crossed]] = block[past.argmax(0)[crossed]]
            rows = rows[~crossed]
        rows = np.flatnonzero(high < np.nan_to_num(known, nan=np.inf))
        low = high[rows] * points[0] / points[1]
        values = {name: value[rows] for name, value in values.items()}
        gap = high[rows] - low
        share = first_root(lambda x: self._rise(low + gap * np.minimum(x, 1), values) - rise[rows], low.shape)
        known[rows] = np.where(np.isfinite(share), low + gap * share, known[rows])
        return known

    def crossing(self, theta: Array) -> Array:
        return self._time_to_rise(theta, -theta[..., START])

    def begins_past(self, theta: Array) -> Array:
        first = self.rise(np.array(1.0 if self.from_first else 0.0), theta)
        last = self.rise(np.array(self.rate.end), theta)
        return (theta[..., START] + first >= 0) & (last > first)

    def rate_through(self, theta: Array, tau: Array, rise: Array) -> Array:
        """The rate that gives `rise` at `tau`; infinite if the path levels off short of it at any speed."""
        if self.linear_in_rate or not self.rate_scales_time:
            return super().rate_through(theta, tau, rise)
        usual = with_rate(theta, 1.0)
        speed = self._time_to_rise(usual, rise) / tau
        short = self.rise(np.array(self.rate.end), usual) < rise
        return np.where(
            np.isnan(speed) & short, np.inf, np.sign(speed) * np.abs(speed) ** (1 / self.life_power(theta))
        )
