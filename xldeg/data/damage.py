"""Lives that damage ended, from a column of modes among the readings."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.inspections import DataOptions, Inspections
from xldeg.data.life import LifeData
from xldeg.data.modes import (
    check_mode_count,
    labels_where,
    misspelling_warnings,
    mode_labels,
    names_no_failure,
    names_wear,
)
from xldeg.data.screening import direction, least_step
from xldeg.data.statuses import is_yes
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing


class _Mark(NamedTuple):
    """A cell that names the damage which ended a unit's life."""

    unit: int
    time: float  # on the clock of the unit's readings
    mode: str
    row: int
    column: int


def _damage_marks(data: Inspections) -> list[_Mark]:
    """The cells that name a damage, in order of time. A bare mark, such as x, is named by its header."""
    cells = data.beside["modes"]
    if cells.width != data.source.width:
        raise XldegError(
            f"modes ({cells.extent()}) must say which unit was damaged. Give a block of the same shape as "
            "the readings, or lay the table out with the columns unit, time and reading."
        )
    labels = mode_labels(cells)
    marked = (labels != "") & ~labels_where(labels, names_no_failure)
    check_mode_count(cells, labels[marked])
    if all(map(is_yes, set(labels[marked]))):
        labels[marked] = cells.heading or "damage"
    clock = data.beside["dates" if data.dated else "times"].without_wording().numbers
    cells.refuse_any(marked & np.isnan(clock), " beside no time. Enter the time at which the life ended.")
    units = np.arange(cells.width) if cells.width > 1 else data.row_unit[:, None]
    cells.refuse_any(marked & (units < 0), " beside no unit. Enter the unit's name.")
    if data.dated:
        cells.refuse_any(
            marked & (data.clock_zero[units] == 0),
            ", for a unit with no reading. Give the date at which it was new as installed.",
        )
    times, units = clock - data.clock_zero[units], np.broadcast_to(units, marked.shape)
    marks = [
        _Mark(int(units[row, column]), float(times[row, column]), labels[row, column], row, column)
        for row, column in np.argwhere(marked).tolist()
    ]
    return sorted(marks, key=lambda mark: mark.time)


def renewed_at_marks(data: Inspections, options: DataOptions) -> Inspections:
    """The data with a replacement wherever the reading after a damage mark jumps back towards new.

    Nothing changes if the user has marked the renewals.
    """
    if "renewed" in data.beside or data.refitted:
        return data
    sign, least = direction(data, options), least_step(data, options)
    refitted = {}
    for mark in _damage_marks(data):
        rows = data.rows(mark.unit)
        after = rows.start + int(np.searchsorted(data.times[rows], mark.time, side="right"))
        if (
            rows.start < after < rows.stop
            and sign * (data.readings[after - 1] - data.readings[after]) > least
        ):
            refitted[int(data.cell[after])] = mark.time
    return replace(data, refitted=refitted)


class _LifeFinder:
    """Finds the life that a mark ended. `lives` has the readings of `data`, with a unit for each life."""

    def __init__(self, data: Inspections, lives: Inspections) -> None:
        order = np.argsort(lives.cell)
        same = order[np.searchsorted(lives.cell[order], data.cell)]
        self.data = data
        self.life, self.ages = lives.unit[same], lives.times[same]  # of each reading
        self.began, owner = np.zeros(len(lives.labels)), np.full(len(lives.labels), -1)
        youngest_last = np.argsort(-self.ages)  # whose difference has no rounding error
        self.began[self.life[youngest_last]] = (data.times - self.ages)[youngest_last]
        owner[self.life] = data.unit
        self.renewed = np.r_[False, (np.diff(owner) == 0) & (owner[1:] >= 0)]
        self.first_life = {label: life for life, label in enumerate(lives.labels)}
        self.last_read = np.nan_to_num(lives.last(lives.times))

    def watched(self) -> Array:
        """Each life's age at its last reading, or at the renewal that followed it."""
        until_renewal = np.where(self.renewed[1:], np.diff(self.began), 0)
        return np.maximum(self.last_read, np.r_[until_renewal, 0])

    def of(self, mark: _Mark) -> tuple[int, float]:
        """The life that a mark ended, and its age then.

        A mark beside a life's first reading ends the life before.
        """
        data = self.data
        rows = np.arange(data.starts[mark.unit], data.starts[mark.unit] + data.counts[mark.unit])
        restarts = (self.renewed[self.life[rows]] & (self.began[self.life[rows]] == 0)).any()
        if restarts:  # the clock restarts, so only the order of the rows tells the lives apart
            rows = rows[np.argsort(np.abs(data.cell[rows] // data.source.width - mark.row + 0.1))[::-1]]
        else:
            rows = rows[np.lexsort((self.life[rows], data.times[rows]))]
        rows = rows[data.times[rows] <= mark.time]
        life = int(self.life[rows[-1]]) if rows.size else self.first_life[data.labels[mark.unit]]
        if self.renewed[life] and mark.time <= self.began[life]:
            return life - 1, max(mark.time - self.began[life - 1], self.last_read[life - 1])
        return life, mark.time - self.began[life]


def _places(cells: Cells, marks: list[_Mark]) -> str:
    return listing([f'{cells.address(mark.row, mark.column)} ("{mark.mode[:30]}")' for mark in marks], 4)


def with_damage(analysed: Inspections, data: Inspections, lives: Inspections) -> Inspections:
    """`analysed`, with the age at which damage ended each of its lives, or to which it ran without any.

    `data` is one measure as it was read, and `lives` the same split at its renewals. Of several marks in one
    life the last counts, since a mode is often written on all of a unit's rows.
    """
    cells, finder = data.beside["modes"], _LifeFinder(data, lives)
    ages, modes = finder.watched(), np.full(len(lives.labels), "", object)
    ended = {life: (age, mark) for mark in _damage_marks(data) for life, age in [finder.of(mark)]}
    for life, (age, mark) in ended.items():
        if names_wear(mark.mode):
            ages[life] = max(age, ages[life])
        elif age > 0:
            ages[life], modes[life] = age, mark.mode
        else:
            raise cells.refusal(
                mark.row, mark.column, ", at a time when the unit was new. Correct the row's time."
            )
    warnings = misspelling_warnings(modes)
    if read_later := [
        mark for life, (age, mark) in ended.items() if modes[life] and age < finder.last_read[life]
    ]:
        text = (
            f"Damage is marked in {_places(cells, read_later)}, and the unit's readings go on after it. Its "
            "life was counted as ending there. If it stayed in service, clear the mark."
        )
        warnings.append(Notice("reading-guess", text))
    # The entry after the last stands for a life of which this measure has no reading.
    place = np.array([finder.first_life.get(label, -1) for label in analysed.labels])
    ages, modes = np.r_[ages, 0][place], np.append(modes, "")[place]
    high = np.where(modes != "", ages, np.inf)
    damage = LifeData(ages, high, np.ones(len(ages)), time_name=data.time_name, modes=modes)
    return replace(analysed, damage=damage).warn(*warnings)
