"""A long table's rows as the history of each unit, for the checks that follow the choice of roles."""

from typing import NamedTuple

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.vocabulary import is_derived, says_installed
from xldeg.data.tables.columns import in_order, unit_keys
from xldeg.data.tables.mapping import Selection
from xldeg.numerics.linalg import Array


def inspection_dates(selection: Selection) -> Cells | None:
    found = [
        cells
        for name, cells in selection.covariates.items()
        if cells.dated.all() and not says_installed(name) and not is_derived(name)
    ]
    return selection.ranges.get("dates", found[0] if len(found) == 1 else None)


class History(NamedTuple):
    """A long table's rows, unit by unit."""

    order: Array
    unit: Array
    times: Array
    readings: Array
    days: Array | None

    @classmethod
    def of(cls, selection: Selection, *, as_entered: bool = False) -> "History | None":
        """In the order of the dates; failing those, of the times, or of the rows if `as_entered`."""
        times, units, dates = (
            selection.ranges["times"],
            selection.ranges.get("units"),
            inspection_dates(selection),
        )
        if times.width > 1 or (units is None and selection.ranges["readings"].width > 1):
            return None
        clock, values = (as_numbers(selection.ranges[role])[:, 0] for role in ("times", "readings"))
        unit = np.zeros(len(clock), int) if units is None else unit_keys(units)
        days = None if dates is None else dates.numbers[:, 0]
        within = (clock, days) if days is not None else () if as_entered else (clock,)
        order = in_order(*within, unit)
        order = order[np.isfinite(clock[order]) & np.isfinite(values[order])]
        return cls(order, unit[order], clock[order], values[order], None if days is None else days[order])

    @property
    def same(self) -> Array:
        """For each step from a row to the next, whether it stays within a unit."""
        return np.diff(self.unit) == 0

    @property
    def later(self) -> Array:
        """Whether it also goes to a later date, if there are dates."""
        return self.same if self.days is None else self.same & (np.diff(self.days) > 0)

    @property
    def wear(self) -> Array:
        """Each step, counted as positive the way that most go."""
        steps = np.diff(self.readings)
        return steps * np.sign(np.sign(steps[self.same]).sum())

    def in_most_units(self, steps: Array) -> bool:
        some, read_again = (np.bincount(self.unit[1:][each]) for each in (steps & self.same, self.same))
        return bool(2 * np.count_nonzero(some) > np.count_nonzero(read_again))
