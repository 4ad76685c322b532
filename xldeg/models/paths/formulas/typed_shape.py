"""The shape of a typed formula, on the unit-free scales of one set of readings."""

import numpy as np

from xldeg.models.paths.formulas.curve import ORIGIN, Curve, at_time_zero
from xldeg.models.paths.formulas.rates import Amplitude, rate_of
from xldeg.models.paths.formulas.search import Search, fit_fleet
from xldeg.models.paths.formulas.tree import TIME, Node, Values, solved_for
from xldeg.models.paths.shape import CURVATURE, RATE, START, Shape, UnitReadings, with_rate
from xldeg.numerics.linalg import Array
from xldeg.numerics.roots import first_root

_TARGET = "(target)"
_PACES = (1, 0.5, 2, 0.2, 5, 0.03, 30)  # at which each unit tries the fleet's curve
_BUDGET = 2_000_000  # trials times readings
_FEW = 30_000  # readings; with more, each unit improves fewer trials
# In records' lengths: where to see whether a path turns, and where to look for the limit if it does.
_COARSE, _FINE = np.geomspace(0.02, 50, 22), np.geomspace(0.02, 50, 600)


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
        self.rate_is_pace = self._keeps_pace()
        self._inverse = solved_for(TIME, curve.rise, Node(name=_TARGET))
        self._periodic = curve.rise.uses("SIN", "COS")
        self.has_corners = curve.rise.uses("MIN", "MAX", "ABS")

    def _keeps_pace(self) -> bool:
        """Whether the formula bears out its dimensions, which a number with a unit of time can spoil."""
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
        return 1 / self.rate.pace_power(self.rate.curvatures(theta) | {self.rate.name: theta[..., RATE]})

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
        """Each unit's best from the fleet's curve at several paces and from the grid; and a slow path."""
        curve, present, pins = self.curve, readings.counts > 0, readings.pins
        slow = np.tile(with_rate(self.typical, 1e-3), (len(present), 1))
        if pins is not None:
            slow[:, START] = pins
        if not present.any():
            return [slow]
        each_pin = None if pins is None else readings.each(pins)
        search = Search(curve, readings.tau, readings.level, readings.counts[present], each_pin)
        scaled = self.fleet.scaled
        paced = np.array(
            [
                [scaled[name] * k ** curve.sizes.pace_power(name, scaled) for name in curve.nonlinear]
                for k in _PACES
            ]
        )
        grid = self.fleet.trials[: max(_BUDGET // len(readings.tau), 12)]
        others = np.argsort(search.scores(grid), axis=0, kind="stable")[
            : 3 if len(readings.tau) < _FEW else 1
        ]
        trials = np.concatenate([paced[search.scores(paced).argmin(0)][None], grid[others]])
        found = slow.copy()
        found[present] = self.rate.theta(*search.solution(search.best(trials)))
        return [found, slow]

    def _reaches(self, theta: Array, rise: Array) -> Array:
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
        """A path that turns can pass the limit and come back between the points of the usual search."""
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
        tau[turns] = self._sooner(some, np.broadcast_to(rise, shape)[turns], tau[turns])
        return tau

    def _sooner(self, values: Values, rise: Array, known: Array) -> Array:
        """A passage that a fine search finds before the `known` one, or else that."""
        points, rows = self.rate.end * _FINE, np.arange(len(rise))
        high = np.full(len(rise), np.nan)
        for block in np.array_split(points, 40):
            rows = rows[~(known[rows] < block[0])]
            past = (
                self._rise(block[:, None], {name: value[rows] for name, value in values.items()})
                >= rise[rows]
            )
            found = past.any(0)
            high[rows[found]] = block[past.argmax(0)[found]]
            rows = rows[~found]
        rows = np.flatnonzero(high < np.nan_to_num(known, nan=np.inf))
        low, values = (
            high[rows] * points[0] / points[1],
            {name: value[rows] for name, value in values.items()},
        )
        gap = high[rows] - low
        share = first_root(lambda x: self._rise(low + gap * np.minimum(x, 1), values) - rise[rows], low.shape)
        known[rows] = np.where(np.isfinite(share), low + gap * share, known[rows])
        return known

    def crossing(self, theta: Array) -> Array:
        return self._reaches(theta, -theta[..., START])

    def begins_past(self, theta: Array) -> Array:
        first, last = (self.rise(np.array(tau), theta) for tau in (float(self.from_first), self.rate.end))
        return (theta[..., START] + first >= 0) & (last > first)

    def rate_through(self, theta: Array, tau: Array, rise: Array) -> Array:
        """Infinite where the path levels off short of that rise at any pace."""
        if self.linear_in_rate or not self.rate_is_pace:
            return super().rate_through(theta, tau, rise)
        usual = with_rate(theta, 1.0)
        pace = self._reaches(usual, rise) / tau
        short = self.rise(np.array(self.rate.end), usual) < rise
        return np.where(
            np.isnan(pace) & short, np.inf, np.sign(pace) * np.abs(pace) ** (1 / self.life_power(theta))
        )
