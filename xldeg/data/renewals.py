"""Splits each unit's history at its renewals.

A marked reading is the first one after the work. If it is back towards new (a replacement, or a flange
restored), a new life begins there. If it is a step towards the limit (diameter lost on the lathe), it is a
cut: the same life goes on from the new reading.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import REPLACEMENT, WORK, unaccented
from xldeg.data.inspections import DataOptions, Inspections
from xldeg.data.screening import direction, jumps_back, least_step, screen
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import counted, listing

UNMARKED, MARKED, REPLACED = 0, 1, 2
_WORDS = {
    UNMARKED: r"0|false|no?|nein|non|nao|-|none|n/a|ok|routine|inspect(ed|ion|ee?)|measured|checked|gepruft|"
    r"gemessen|controlee?|inspec?cionad[ao]|ispezionat[ao]",
    MARKED: rf"1|true|y(es)?|x|ja|oui|sim?|cut|{WORK}",
    REPLACED: rf"new|{REPLACEMENT}",
}


# Rows run newest first if the mean sign of their steps in time is below this: about two steps in three fall.
_NEWEST_FIRST = -0.3
# The clock restarts at renewals if this share of its falls are at marks. The rest may be typing errors.
_FALLS_AT_MARKS = 0.8
# Marks are cuts as a rule if this share of them step towards the limit; fewer may be scatter.
_CUTS_AMONG_MARKS = 0.25
_RUN_IN_RATIO = 1.5  # a first step that is this much faster than the second counts as a fast start


def mark_of(word: str) -> int | None:
    """What a word in the renewed column means: UNMARKED, MARKED or REPLACED; None if it is not understood."""
    word = unaccented(word) or "0"
    return next((mark for mark, words in _WORDS.items() if re.fullmatch(words, word, re.I)), None)


@dataclass(frozen=True, eq=False)
class Lives:
    """The units' histories, split at renewals. `data` has a "unit" for each life, timed from its start."""

    data: Inspections
    names: tuple[str, ...]  # of the units
    owner: Array  # each life's unit; a unit's lives follow one another in order
    began: Array  # the unit's time at each life's age zero
    cut_cells: Array
    guessed: Array  # lives that begin at a jump which the user did not mark
    broken: Array  # lives whose latest readings had to be left out
    shock_cells: Array = field(default_factory=lambda: np.zeros(0, int))  # as a model of wear found them

    @cached_property
    def renewed(self) -> Array:
        """A mask of the lives that began at a renewal: all but each unit's first."""
        return np.r_[False, np.diff(self.owner) == 0]

    @cached_property
    def current(self) -> Array:
        """Each unit's latest life."""
        return np.flatnonzero(~np.r_[self.renewed[1:], False])

    @cached_property
    def cut(self) -> Array:
        """Which readings are the first after a cut."""
        return np.isin(self.data.cell, self.cut_cells)

    @cached_property
    def jump(self) -> Array:
        """Which readings are the first after a cut or a shock. The step to them is not wear."""
        return self.cut | np.isin(self.data.cell, self.shock_cells)

    @cached_property
    def stubs(self) -> Array:
        """A mask of the lives read only once, at time zero, before a renewal.

        They do not show a new unit's reading.
        """
        return (
            np.r_[self.renewed[1:], False] & (self.data.counts == 1) & (self.data.first(self.data.times) == 0)
        )

    @cached_property
    def origin(self) -> Array:
        """Each life's age zero on the clock that the user is shown: their own, or days."""
        return self.began if self.data.dated else self.began + self.data.clock_zero

    @cached_property
    def clock(self) -> Array:
        """The time of each reading on the clock that the user is shown."""
        return self.data.times + self.origin[self.data.unit]

    def of_units(self, units: Array) -> "Lives":
        """Only these units, which are in rising order."""
        kept = np.isin(self.owner, units)
        data = self.data.of_units(kept)
        names, owner = tuple(self.names[i] for i in units), np.searchsorted(units, self.owner[kept])
        return Lives(
            data, names, owner, self.began[kept], self.cut_cells, self.guessed[kept], self.broken[kept]
        )

    def keep(self, which: Array) -> "Lives":
        """Only the readings in a mask. Every life stays."""
        return replace(self, data=self.data.keep(which))


def _new_at(data: Inspections) -> Array:
    """For each reading, when its unit was new: zero, or later if `installed` shows a replacement."""
    if not data.refitted:
        return np.zeros(len(data.cell))
    return np.array([data.refitted.get(cell, 0.0) for cell in data.cell.tolist()])


def _renewal_marks(data: Inspections) -> Array:
    """Each reading's mark: that in the renewed column, or REPLACED where `installed` shows a new part."""
    new_at, refitted = _new_at(data), np.zeros(len(data.cell), bool)
    rows = np.flatnonzero(new_at)
    refitted[rows] = (np.diff(new_at[rows], prepend=0) != 0) | (np.diff(data.unit[rows], prepend=-1) != 0)
    return np.where(refitted, REPLACED, _written_marks(data))


def _marks_carried_forward(data: Inspections, marks: Array, read: Array) -> Array:
    """Each reading's mark, where a mark on a row that was not `read` passes to the unit's next reading."""
    carried = marks[data.cell]
    for row in np.flatnonzero((marks > 0) & ~read & (data.row_unit >= 0)):
        rows = data.rows(data.row_unit[row])
        days = data.beside["dates" if "dates" in data.beside else "times"].numbers[:, 0]
        later = np.flatnonzero(days[data.cell[rows]] >= days[row])
        if later.size:
            first = rows.start + later[np.argmin(days[data.cell[rows]][later])]
            carried[first] = max(carried[first], marks[row])
    return carried


def _written_marks(data: Inspections) -> Array:
    """Each reading's mark in the renewed column. Refuses a word that is not understood."""
    if "renewed" not in data.beside:
        return np.zeros(len(data.times), int)
    cells = data.beside["renewed"]
    grid = np.zeros(cells.values.shape, int)
    plainly = np.isin(cells.kinds, (Kind.NUMBER, Kind.BOOLEAN)) & np.isin(cells.numbers, (0, 1))
    grid[plainly] = cells.numbers[plainly]
    for row, column in np.argwhere(cells.filled & ~plainly):
        mark = mark_of(cells.label(row, column))
        if mark is None:
            raise cells.refusal(
                row, column, ". Enter 1 beside the first reading after a renewal, and leave the rest blank."
            )
        grid[row, column] = mark
    read = np.zeros(grid.shape, bool)
    row, column = np.divmod(data.cell, data.source.width)
    read[row, column if cells.width > 1 else 0] = True
    if data.one_of_several:  # the others may have been read there, so the mark passes to this one's next
        return _marks_carried_forward(data, grid[:, 0], read[:, 0])
    cells.refuse_any((grid > 0) & ~read, " beside no reading. Mark the first reading after the renewal.")
    return data.at_readings(grid)


def _history_order(data: Inspections, marks: Array) -> Array:
    """The indices that put each unit's readings in the order in which they were taken.

    That is by time, with a marked reading after any other at its time. If the clock restarts at renewals, the
    dates, or else the rows, give the order of the lives.
    """
    by_time = np.lexsort((marks > 0, data.times, data.unit))
    days = data.at_readings(data.beside["dates"].numbers) if "dates" in data.beside else np.array([np.nan])
    by_row = np.lexsort((data.cell, data.unit))
    newest_first = (
        data.same_unit.any() and np.sign(np.diff(data.times[by_row]))[data.same_unit].mean() < _NEWEST_FIRST
    )
    if np.isnan(days).any():
        entered = np.lexsort((-data.cell if newest_first else data.cell, data.unit))
    else:
        entered = np.lexsort((data.times, marks > 0, days, data.unit))
    falls = np.r_[False, (np.diff(data.unit[entered]) == 0) & (np.diff(data.times[entered]) < 0)]
    restarts = falls & (marks[entered] > 0)
    if not restarts.any() or restarts.sum() < _FALLS_AT_MARKS * falls.sum():
        return by_time
    run = np.empty(len(entered), int)
    run[entered] = np.cumsum(restarts)
    return np.lexsort((marks > 0, data.times, run, data.unit))


def _covariates(data: Inspections, life: Array, owner: Array) -> dict[str, tuple[Cells, Array]]:
    """The covariates of each life: those written beside its readings, or else those of its unit."""
    covariates = {}
    for name, (cells, unit) in data.covariates.items():
        rows = np.flatnonzero(unit >= 0)
        rows = rows[np.argsort(~cells.filled[rows, 0], kind="stable")][::-1]
        first = np.zeros(len(data.labels), int)
        first[unit[rows]] = rows
        beside = data.source.width == 1 and len(cells) == len(data.source)
        written = cells.filled[data.cell, 0] if beside else np.zeros(len(life), bool)
        rest = np.setdiff1d(np.arange(len(owner)), life[written])
        covariates[name] = (
            cells.take(np.r_[data.cell[written], first[owner[rest]]]),
            np.r_[life[written], rest],
        )
    return covariates


def _split_at_marks(data: Inspections, marks: Array, options: DataOptions, guessed_cells: Array) -> Lives:
    """The lives that the marks divide the units into.

    A mark at a step towards the limit is a cut, not a new life.

    `guessed_cells` are the readings whose marks were inferred from a jump, and not written by the user.
    """
    count = len(data.labels)
    if not marks.any():
        none = np.zeros(count, bool)
        return Lives(data, data.labels, np.arange(count), np.zeros(count), np.zeros(0, int), none, none)
    sign, least = direction(data, options), least_step(data, options)
    order = _history_order(data, marks)
    data, marks = data.keep(order), marks[order]
    marked = (marks > 0) & np.r_[False, data.same_unit]
    step = np.r_[0, sign * np.diff(data.readings)]
    restarts = np.r_[False, np.diff(data.times) < 0]
    onward = marked & (marks == MARKED) & (step > 0) & ~restarts
    # Where renewals restore the measure, the odd small step onward is scatter on a unit that was nearly new.
    cut = onward if onward.sum() >= _CUTS_AMONG_MARKS * marked.sum() else onward & (step > least)
    fresh = marked & ~cut
    life = data.unit + np.cumsum(fresh)
    owner = np.repeat(np.arange(count), 1 + np.bincount(data.unit[fresh], minlength=count))
    began, guessed = np.zeros(len(owner)), np.zeros(len(owner), bool)
    began[life[fresh & ~restarts]] = data.times[fresh & ~restarts]
    refitted = fresh & (np.diff(new_at := _new_at(data), prepend=0) > 0)
    began[life[refitted]] = new_at[refitted]
    guessed[life[np.isin(data.cell, guessed_cells)]] = True
    number = np.arange(len(owner)) - np.searchsorted(owner, owner) + 1
    labels = [
        f"{data.labels[i]} (life {n})" if n > 1 else data.labels[i]
        for i, n in zip(owner, number, strict=True)
    ]
    lives = replace(
        data,
        labels=tuple(labels),
        unit=life,
        times=data.times - began[life],
        covariates=_covariates(data, life, owner),
        **data.facts_of(owner),
    )
    return Lives(lives, data.labels, owner, began, data.cell[cut], guessed, np.zeros(len(owner), bool))


def renews(data: Inspections, options: DataOptions) -> bool:
    """Whether any mark begins a new life."""
    return bool(_split_at_marks(data, _renewal_marks(data), options, np.zeros(0, int)).renewed.any())


def split_lives(data: Inspections, options: DataOptions, *, afresh: bool = False) -> Inspections:
    """The readings with each life as a unit of its own, and a warning that says how the marks were read.

    With `afresh` every mark begins a life, even at a step towards the limit.
    """
    marks = _renewal_marks(data)
    lives = _split_at_marks(
        data, np.where(marks > 0, REPLACED, UNMARKED) if afresh else marks, options, np.zeros(0, int)
    )
    data = lives.data
    if renewals := int(lives.renewed.sum()):
        text = (
            f"{counted(renewals, 'renewal is', 'renewals are')} marked. The life after a renewal counts as a "
            "separate unit, with its age counted from the renewal."
        )
        data = data.warn(Notice("renewals", text))
    if cuts := int(lives.cut.sum()):
        text = (
            f"{counted(cuts, 're-profiling was', 're-profilings were')} found, starting at "
            f"{data.address(int(np.argmax(lives.cut)))}. The lives include what is cut off, and assume that "
            "re-profiling goes on as it has so far."
        )
        data = data.warn(Notice("renewals", text))
    return data


def _cited_steps(data: Inspections, rows: Array) -> str:
    return listing([data.step_to(i) for i in rows], 4)


def jumps_towards_limit(lives: Lives, options: DataOptions) -> Array:
    """The indices of unmarked readings that jump towards the limit and stay there.

    The step must be far faster than the steps on either side, and more than scatter.
    """
    data = lives.data
    step, gap = direction(data, options) * np.diff(data.readings), np.diff(data.times)
    inside = data.same_unit & ~lives.cut[1:]
    rate = np.where(inside & (gap > 0), step / np.where(gap > 0, gap, 1), np.nan)
    usual = np.maximum(np.fmax(np.r_[np.nan, rate][:-1], np.r_[rate, np.nan][1:]), 0) * gap
    undone = np.where(inside, -step, 0)
    lasting = np.maximum(np.r_[0, undone][:-1], np.r_[undone, 0][1:]) < step / 2
    # Where lives as a rule begin fast, a fast first step is run-in.
    firsts = data.starts[data.counts > 2]
    if (rate[firsts] > _RUN_IN_RATIO * rate[firsts + 1]).sum() > len(firsts) / 2:
        lasting[firsts] = False
    return 1 + np.flatnonzero(inside & lasting & (step - 2 * usual > least_step(data, options)))


def lives_in_service(data: Inspections, options: DataOptions) -> Lives:
    """The units' lives for a forecast, in which an unmarked jump back towards new also begins a life.

    A life analysis drops the readings after such a jump, but a forecast needs each unit's latest.
    """
    marks, guessed = _renewal_marks(data), np.zeros(0, int)
    while True:
        lives = _split_at_marks(data, marks, options, guessed)
        screened = screen(lives.data, options, renewals=False)
        jumps = np.setdiff1d(jumps_back(screened, options), guessed)
        if not jumps.size:
            break
        guessed = np.r_[guessed, jumps]
        marks = np.where(np.isin(data.cell, jumps), REPLACED, marks)
    if guessed.size:
        screened = screened.warn(
            Notice(
                "unmarked-renewal",
                "A reading jumps back towards new and is not marked as renewed: "
                f"{_cited_steps(data, np.flatnonzero(np.isin(data.cell, guessed)))}. Each was taken as a "
                "renewal. "
                "Mark it in a renewed column, or correct the reading.",
            )
        )
    whole = lives.data.keep(lives.data.times >= (options.start or 0))
    return replace(lives, data=screened, broken=screened.counts < whole.counts)
