"""How a column's numbers move with time, and its score for being the readings."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.text import is_summary
from xldeg.data.cells.vocabulary import is_clock, is_derived, says
from xldeg.data.limits import MAGNITUDE
from xldeg.data.tables import rules
from xldeg.data.tables.columns import sort_order, unit_keys
from xldeg.data.tables.mapping import Selection
from xldeg.numerics.linalg import Array

T = TypeVar("T")
_ROUNDING = 1e-12  # as a share of the values' size
_STEADY_STEPS = 2 * rules.MIN_PATTERN  # over fewer, the weather too may follow the time closely
_TOGETHER = 1 / 3  # of the readings must share a time with another, for the units to be compared


def centred(values: Array, unit: Array) -> Array:
    """The values less their unit's mean."""
    return values - (np.bincount(unit, values) / np.maximum(np.bincount(unit), 1))[unit]


def _correlation(times: Array, values: Array, unit: Array) -> float:
    """The correlation of the values with time within units; zero if either is constant."""
    x, y = centred(times, unit), centred(values, unit)
    if not (x.any() and np.abs(y).max() > _ROUNDING * np.abs(values).max()):
        return 0.0
    x, y = x / np.abs(x).max(), y / np.abs(y).max()
    return float(x @ y / np.sqrt((x @ x) * (y @ y)))


def residual_variance(unit: Array, times: Array, values: Array) -> float:
    """The variance about a straight line for each unit. Infinite if too few readings are left to show it."""
    x, y = centred(times, unit), centred(values, unit)
    xx, xy = np.bincount(unit, x * x), np.bincount(unit, x * y)
    freedom = len(y) - np.count_nonzero(np.bincount(unit)) - np.count_nonzero(xx)
    residual = max(y @ y - (xy[xx > 0] ** 2 / xx[xx > 0]).sum(), _ROUNDING * (y @ y))
    return float(residual / freedom) if freedom >= rules.MIN_PATTERN else np.inf


@dataclass(frozen=True, eq=False)
class Series:
    """Readings sorted by unit, then time."""

    unit: Array
    times: Array
    values: Array

    @classmethod
    def of(cls, unit: Array, times: Array, values: Array) -> "Series":
        """The series of `values` (rows, columns), with `unit` and `times` given for each row.

        Each column counts as another unit. Blanks and numbers out of range are dropped.
        """
        rows, columns = np.nonzero((np.abs(values) <= MAGNITUDE) & (np.abs(times) <= MAGNITUDE)[:, None])
        whose = unit[rows] * values.shape[1] + columns
        order = sort_order(times[rows], whose)
        return cls(
            np.cumsum(np.diff(whose[order], prepend=-1) > 0) - 1,
            times[rows][order],
            values[rows, columns][order],
        )

    @classmethod
    def along(cls, selection: Selection, readings: Cells | None = None) -> "Series":
        """The series of a selection's readings, or of other cells in their place, along its times."""
        times, units = selection.ranges["times"], selection.ranges.get("units")
        readings = selection.ranges["readings"] if readings is None else readings
        values = as_numbers(readings.turn() if times.width > 1 else readings)
        unit = np.zeros(len(values), int) if units is None or times.width > 1 else unit_keys(units)
        clock = as_numbers(times.as_column())[:, 0]
        return cls.of(unit, np.arange(len(clock), dtype=float) if np.isnan(clock).all() else clock, values)

    @cached_property
    def steps(self) -> Array:
        """The change from each reading to the same unit's next, at a later time."""
        return np.diff(self.values)[(np.diff(self.unit) == 0) & (np.diff(self.times) > 0)]

    @cached_property
    def is_survey(self) -> bool:
        """Whether nearly every unit was read only once."""
        return bool(len(self.steps) < rules.MANY * self.unit.max(initial=0))

    @cached_property
    def correlation(self) -> float:
        """The readings' correlation with time: within units or, in a survey, among them."""
        if not self.values.size:
            return 0.0
        return _correlation(
            self.times, self.values, np.zeros_like(self.unit) if self.is_survey else self.unit
        )

    @property
    def pooled_correlation(self) -> float:
        return _correlation(self.times, self.values, np.zeros_like(self.unit)) if self.values.size else 0.0

    @cached_property
    def trend(self) -> float:
        """The trend with time in standard errors, positive if the readings rise.

        It is the t statistic of the slope within units, r sqrt(df / (1 - r^2)). Renewals spoil a slope, so
        the sign test's z, (rises - falls) / sqrt(rises + falls), is taken where it is clear or greater.
        """
        if not (r := self.correlation):
            return 0.0
        units = 1 if self.is_survey else int(self.unit.max()) + 1
        t_statistic = r * math.sqrt(max(len(self.values) - units - 1, 1) / max(1 - r**2, _ROUNDING))
        signs = float(np.sign(self.steps).sum()) / math.sqrt(int(np.count_nonzero(self.steps)) or 1)
        if 2 * len(self.steps) < np.count_nonzero(np.diff(self.unit) == 0):  # repeats, in no order
            return t_statistic
        return signs if abs(signs) >= rules.CLEAR or abs(signs) > abs(t_statistic) else t_statistic

    @property
    def has_trend(self) -> bool:
        """Whether the readings have a clear trend with time."""
        return abs(self.trend) >= rules.CLEAR

    @cached_property
    def first_readings(self) -> Array:
        """Each unit's first reading or, in a survey, the readings of the youngest tenth."""
        if self.is_survey:
            return self.values[self.times <= np.quantile(self.times, 1 - rules.NEARLY_ALL)]
        return self.values[np.diff(self.unit, prepend=-1) > 0]

    @cached_property
    def start(self) -> float:
        """A typical unit's first reading."""
        return float(np.median(self.first_readings)) if self.values.size else np.nan

    @cached_property
    def spread(self) -> float:
        """The range of the readings, without the few most extreme at each end."""
        return float(np.ptp(np.quantile(self.values, [rules.FEW, 1 - rules.FEW]))) if self.values.size else 0

    @cached_property
    def size(self) -> float:
        """The magnitude that nearly all the readings stay within."""
        return float(np.quantile(np.abs(self.values), rules.NEARLY_ALL))

    @property
    def roughness(self) -> float:
        return float(np.abs(self.steps).mean()) if self.steps.size else np.inf

    @cached_property
    def scatter(self) -> float:
        return residual_variance(self.unit, self.times, self.values) if self.values.size else np.inf

    @cached_property
    def is_shared(self) -> bool:
        """Whether all units have the same value at each time, as they do in a second column of times."""
        order = np.argsort(self.times, kind="stable")
        together = np.diff(self.times[order]) == 0
        return bool(
            together.sum() > _TOGETHER * len(order) and not np.diff(self.values[order])[together].any()
        )

    def is_like(self, other: "Series") -> bool:
        """Whether both series could be one measure: of like size, and not clearly going opposite ways."""
        if not (self.values.size and other.values.size):
            return True
        if self.has_trend and other.has_trend and self.trend * other.trend < 0:
            return False
        small, large = sorted((self.size, other.size))
        from_zero = all(abs(series.start) <= series.spread for series in (self, other))
        return large <= (rules.SAME_SIZE_FROM_ZERO if from_zero else rules.SAME_SIZE) * small or not small

    def limit_penalty(self, limit: float | None) -> float:
        """Points against the readings: zero if they move towards the limit and could reach it."""
        if limit is None:
            return 0.0
        gap = limit - self.start
        if not gap or (self.has_trend and gap * self.trend < 0):
            return rules.RULED_OUT
        share = max(self.spread / abs(gap), _ROUNDING)
        if 0 < rules.OTHER_SCALE * limit < self.start and share < rules.FROM_NEW:
            return rules.RULED_OUT
        # Each factor of ten beyond reach undoes a clear trend.
        if share > rules.FAR:
            return max(-rules.HEADER - rules.MOVES * math.log10(share / rules.FAR), rules.RULED_OUT)
        return max(rules.MOVES * math.log10(min(share / rules.NEAR, 1)), rules.MISNAMED)

    @property
    def is_steady(self) -> bool:
        """Whether the readings follow the time closely, over more steps than the weather would by chance."""
        return abs(self.correlation) >= rules.STEADY and len(self.steps) >= _STEADY_STEPS

    def wears_towards(self, limit: float | None) -> bool:
        """Whether the readings have a clear trend of their own towards a limit that they could reach."""
        return self.has_trend and not self.is_shared and self.limit_penalty(limit) > -rules.HEADER


def is_no_measure(name: str) -> bool:
    """Whether a header names a condition, a limit, a counter or something worked out from the readings."""
    if is_summary(name) or is_derived(name) or says(name, f"{words.LIMIT}|{words.NOMINAL}"):
        return True
    counts = says(name, words.COUNTER) and not any(map(str.isdigit, name))
    return (counts or says(name, words.CONDITION)) and not says(name, words.VALUE)


def _header_points(series: Series, name: str, limit: float | None) -> float:
    """The points for or against a column's being the readings that its header gives."""
    if not is_no_measure(name):
        if says(name, words.VALUE):
            return rules.HEADER
        if is_clock(name):
            return rules.MISNAMED if limit is None else -rules.HEADER
        return 0.0
    # The numbers outweigh the header: a "minimum" that moves is the least that was read, and a temperature
    # or a "rate" that rises steadily towards the limit, in each unit at its own rate, is a measure.
    if says(name, f"{words.LIMIT}|{words.MEAN}") and series.has_trend and not series.is_survey:
        return -rules.MARGIN if is_summary(name) else 0.0
    steady = limit is not None and series.wears_towards(limit) and series.is_steady
    worked_out = is_summary(name) or says(name, words.COUNTER)
    worked_out = worked_out or (is_derived(name) and not says(name, "rate|per"))
    return 0.0 if steady and not worked_out else rules.MISNAMED


def readings_score(series: Series, name: str, limit: float | None) -> float:
    """The points for a column's being the readings: by its trend, its header and the limit."""
    if not series.values.size:
        return -np.inf
    points = rules.MOVES * min(abs(series.trend) / rules.CLEAR, 1)
    if series.is_shared and not says(name, words.VALUE):
        points -= rules.MOVES
    return points + _header_points(series, name, limit) + series.limit_penalty(limit)


def runs_one_way(unit: Array, times: Array) -> bool:
    """Whether, from row to row of each unit, the times nearly always rise, or nearly always fall."""
    order = np.argsort(unit, kind="stable")
    steps = np.sign(np.diff(times[order])[np.diff(unit[order]) == 0])
    return bool(steps.size and abs(np.nansum(steps)) >= rules.NEARLY_ALL * len(steps))


def goes_both_ways(values: Array) -> bool:
    return bool((np.diff(values) > 0).any() and (np.diff(values) < 0).any())


def best_scoring(points: dict[T, float]) -> list[T]:
    """The choice with most points, and all that are within the margin of it, in their given order."""
    best = max(points.values())
    return [choice for choice, value in points.items() if value == best or value > best - rules.MARGIN]
