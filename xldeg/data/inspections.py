"""Validated inspection readings."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple, Protocol

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.ranges import renumbered
from xldeg.data.life import LifeData
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array, Index
from xldeg.wording import plain, unit_name


class DataOptions(Protocol):
    """The options that the data layer needs. `xldeg.options.Options`, which lies above it, has them all."""

    @property
    def baseline(self) -> float | str | None: ...

    @property
    def start(self) -> float | None: ...

    @property
    def terms(self) -> str | None: ...

    @property
    def use(self) -> tuple[tuple[str, Any], ...]: ...

    @property
    def cluster(self) -> str | None: ...


class AsRead(NamedTuple):
    """The original readings of units that were rescaled to a common limit, with an entry for each unit."""

    measure: list[str]
    source: list[Cells]
    last: Array
    limits: str  # the whole fleet's, in words


@dataclass(frozen=True, eq=False)
class Inspections:
    """Readings sorted by unit, then time. Units are in the user's order, and may have no readings."""

    labels: tuple[str, ...]
    unit: Array
    times: Array
    readings: Array
    cell: Array  # each reading's position in `source`, counted along the rows
    source: Cells
    threshold: float
    covariates: dict[str, tuple[Cells, Array]] = field(default_factory=dict)  # a column, and each row's unit
    time_name: str = ""
    reading_name: str = ""
    columns: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    # The columns of times, renewed, dates and modes, with the rows of `source`.
    beside: dict[str, Cells] = field(default_factory=dict)
    limits: Array | None = None  # each unit's own, if they differ; `threshold` is then the furthest of them
    row_unit: Array = field(default_factory=lambda: np.zeros(0, int))  # of each row, or column of a block
    dated: bool = False  # the times were dates, and are now days
    zero: Array | None = None  # the user's clock, or the day, at each unit's time zero
    # For each cell that was read on a replacement part, the time at which that part was new.
    refitted: dict[int, float] = field(default_factory=dict)
    retired: Array | None = None  # the units that have left service
    measure: str = ""  # its name, if the threshold gave one
    one_of_several: bool = False  # other measures of the same units were read with it
    as_read: AsRead | None = None
    screened: bool = False  # `screen` has already run, on the readings' own scale
    damage: LifeData | None = None  # for each unit, the age at which damage ended its life or had not yet
    # For each cell of `source`: 1 or -1 if the true reading is above or below the one given, and else 0.
    censoring: Array | None = None

    @cached_property
    def clock_zero(self) -> Array:
        """The user's clock, or the day, at each unit's time zero."""
        return np.zeros(len(self.labels)) if self.zero is None else self.zero

    def facts_of(self, units: Array) -> dict[str, Any]:
        """The fields that have a value for each unit, for these units."""
        facts = {"limits": self.limits, "zero": self.zero, "retired": self.retired}
        return {name: values[units] for name, values in facts.items() if values is not None}

    @cached_property
    def unit_limits(self) -> Array:
        return np.full(len(self.labels), self.threshold) if self.limits is None else self.limits

    @cached_property
    def counts(self) -> Array:
        """The number of readings of each unit."""
        return np.bincount(self.unit, minlength=len(self.labels))

    @cached_property
    def starts(self) -> Array:
        """The index of each unit's first reading."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def same_unit(self) -> Array:
        """For each step from a reading to the next, whether both are of one unit."""
        return self.unit[1:] == self.unit[:-1]

    def _at(self, values: Array, rows: Array) -> Array:
        """`values` at one index for each unit; NaN for a unit with no readings."""
        picked, read = np.full(len(rows), np.nan), self.counts > 0
        picked[read] = values[rows[read]]
        return picked

    def first(self, values: Array) -> Array:
        """Each unit's first value; NaN for a unit with no readings."""
        return self._at(values, self.starts)

    def last(self, values: Array) -> Array:
        """Each unit's last value; NaN for a unit with no readings."""
        return self._at(values, self.starts + self.counts - 1)

    def name(self, unit: Index) -> str:
        return unit_name(self.labels[unit])

    def rows(self, unit: Index) -> slice:
        """The slice of a unit's readings."""
        return slice(self.starts[unit], self.starts[unit] + self.counts[unit])

    def _place(self, reading: Index) -> tuple[Cells, int, int]:
        """The range that a reading came from, and its row and column there."""
        source = self.source if self.as_read is None else self.as_read.source[self.unit[reading]]
        return source, *divmod(int(self.cell[reading]), source.width)

    def address(self, reading: Index) -> str:
        source, row, column = self._place(reading)
        return source.address(row, column)

    def cited(self, reading: Index) -> str:
        """A reading as a warning cites it: `B7 (28.4, unit 3)`."""
        source, row, column = self._place(reading)
        value = plain(self.readings[reading]) if self.as_read is None else source.label(row, column)
        return f"{self.address(reading)} ({value}, {self.name(self.unit[reading])})"

    def step_to(self, reading: Index) -> str:
        """The step to a reading as a warning cites it: `unit 3 from 27 to 32 at B7`."""
        before, after = map(plain, self.readings[reading - 1 : reading + 1])
        return f"{self.name(self.unit[reading])} from {before} to {after} at {self.address(reading)}"

    def crossing_before(self, reading: Index) -> float:
        """The time at which the line from the previous reading to this one meets the unit's limit."""
        (before, after), (start, end) = (a[reading - 1 : reading + 1] for a in (self.readings, self.times))
        return float(
            start + (self.unit_limits[self.unit[reading]] - before) / (after - before) * (end - start)
        )

    def at_readings(self, grid: Array) -> Array:
        """Each reading's value in a grid that is shaped like `source`, or is one column beside it."""
        row, column = np.divmod(self.cell, self.source.width)
        return grid[row, column if grid.shape[1] > 1 else 0]

    def keep(self, which: Array) -> "Inspections":
        """Only the readings in a mask, or at a list of indices and in its order. Every unit stays."""
        return replace(
            self,
            unit=self.unit[which],
            times=self.times[which],
            readings=self.readings[which],
            cell=self.cell[which],
        )

    def of_units(self, kept: Array) -> "Inspections":
        """Only the units in a mask, renumbered."""
        number = np.r_[renumbered(kept), -1]
        rows = self.keep(kept[self.unit])
        as_read = self.as_read
        if as_read is not None:
            measure, source = list(compress(as_read.measure, kept)), list(compress(as_read.source, kept))
            as_read = AsRead(measure, source, as_read.last[kept], as_read.limits)
        return replace(
            rows,
            labels=tuple(compress(self.labels, kept)),
            unit=number[rows.unit],
            covariates={name: (cells, number[unit]) for name, (cells, unit) in self.covariates.items()},
            as_read=as_read,
            damage=None if self.damage is None else self.damage.take(kept),
            **self.facts_of(kept),
        )

    def warn(self, *warnings: Notice) -> "Inspections":
        """A copy with these warnings added."""
        return replace(self, warnings=self.warnings + warnings)
