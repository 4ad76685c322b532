"""Lives that damage ended, from a column of modes among the readings."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.choices import DataOptions
from xldeg.data.inspections import Inspections
from xldeg.data.life import LifeData
from xldeg.data.modes import check_number, misspelt, mode_labels, names_no_failure, names_wear, which_are
from xldeg.data.screening import direction, least_step
from xldeg.data.statuses import is_yes
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing


class _Mark(NamedTuple):
    unit: int
    time: float  # on the clock of the unit's readings
    mode: str
    row: int
    column: int


def _marks(data: Inspections) -> list[_Mark]:
    """In the order of their times. A bare mark, such as x, takes its column's header as its mode."""
    cells = data.beside["modes"]
    if cells.width != data.source.width:
        raise XldegError(
            f"modes ({cells.extent()}) must say which unit was damaged. Give a block of the same shape as "
            "the readings, or lay the table out with the columns unit, time and reading."
        )
    labels = mode_labels(cells)
    marked = (labels != "") & ~which_are(labels, names_no_failure)
    check_number(cells, labels[marked])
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
    found = [
        _Mark(int(units[row, column]), float(times[row, column]), labels[row, column], row, column)
        for row, column in np.argwhere(marked).tolist()
    ]
    return sorted(found, key=lambda mark: mark.time)


def renewed_at_marks(data: Inspections, options: DataOptions) -> Inspections:
    """Where no renewals are marked, a reading that is back towards new after a mode is of a replacement."""
    if "renewed" in data.beside or data.refitted:
        return data
    sign, least, refitted = direction(data, options), least_step(data, options), {}
    for mark in _marks(data):
        rows = data.rows(mark.unit)
        after = rows.start + int(np.searchsorted(data.times[rows], mark.time, side="right"))
        if (
            rows.start < after < rows.stop
            and sign * (data.readings[after - 1] - data.readings[after]) > least
        ):
            refitted[int(data.cell[after])] = mark.time
    return replace(data, refitted=refitted)


class _Placing:
    """Finds the life that a mark ended. `lives` has the readings of `data`, with a unit for each life."""

    def __init__(self, data: Inspections, lives: Inspections) -> None:
        order = np.argsort(lives.cell)
        same = order[np.searchsorted(lives.cell[order], data.cell)]
        self.data, self.life, self.ages = data, lives.unit[same], lives.times[same]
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
        """The life and its age. A mark beside the first reading of a life is about the life before."""
        data = self.data
        own = np.arange(data.starts[mark.unit], data.starts[mark.unit] + data.counts[mark.unit])
        restarts = (self.renewed[self.life[own]] & (self.began[self.life[own]] == 0)).any()
        if restarts:  # the clock does, so only the order of the rows tells the lives apart
            own = own[np.argsort(np.abs(data.cell[own] // data.source.width - mark.row + 0.1))[::-1]]
        else:
            own = own[np.lexsort((self.life[own], data.times[own]))]
        own = own[data.times[own] <= mark.time]
        life = int(self.life[own[-1]]) if own.size else self.first_life[data.labels[mark.unit]]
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
    cells, placing = data.beside["modes"], _Placing(data, lives)
    ages, modes = placing.watched(), np.full(len(lives.labels), "", object)
    ended = {life: (age, mark) for mark in _marks(data) for life, age in [placing.of(mark)]}
    for life, (age, mark) in ended.items():
        if names_wear(mark.mode):
            ages[life] = max(age, ages[life])
        elif age > 0:
            ages[life], modes[life] = age, mark.mode
        else:
            raise cells.refusal(mark.row, mark.column, ", when the unit was new. Correct the row's time.")
    warnings = misspelt(modes)
    if read_on := [
        mark for life, (age, mark) in ended.items() if modes[life] and age < placing.last_read[life]
    ]:
        text = (
            f"Damage is marked in {_places(cells, read_on)}, and the unit's readings go on after it. Its "
            "life was counted as ending there. If it stayed in service, clear the mark."
        )
        warnings.append(Notice("reading-guess", text))
    # The entry after the last stands for a life of which this measure has no reading.
    place = np.array([placing.first_life.get(label, -1) for label in analysed.labels])
    ages, modes = np.r_[ages, 0][place], np.append(modes, "")[place]
    high = np.where(modes != "", ages, np.inf)
    damage = LifeData(ages, high, np.ones(len(ages)), time_name=data.time_name, modes=modes)
    return replace(analysed, damage=damage).warn(*warnings)
