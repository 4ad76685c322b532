"""Repeated times, saw teeth and clocks that start again mean that one name stands for several units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.vocabulary import says, since_last
from xldeg.data.questions import Question
from xldeg.data.tables import rules
from xldeg.data.tables.evidence import goes_both_ways, runs_one_way
from xldeg.data.tables.histories import History, inspection_dates
from xldeg.data.tables.mapping import Selection
from xldeg.data.tables.names import Rank, candidates, is_repeat_mark, rank, repeated, smoothing, unit_of_rows
from xldeg.data.tables.table import NONE, SheetTable
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

_SETTING = 5  # temperatures and loads are set in multiples of this, as serial numbers are not


class NoNames(XldegError):
    """No column names a unit, so the rows may be the specimens of a destructive test."""


@dataclass(frozen=True, eq=False)
class ProposedNames:
    """The columns that the reader took for the names, beside the time and the readings."""

    table: SheetTable
    selection: Selection

    def _columns(self, argument: str) -> list[int]:
        cells = self.selection.ranges.get(argument)
        return (
            [] if cells is None else np.flatnonzero(np.isin(self.table.body.columns, cells.columns)).tolist()
        )

    @cached_property
    def names(self) -> list[int]:
        return self._columns("units")

    @cached_property
    def time(self) -> int:
        return self._columns("times")[0]

    @cached_property
    def value(self) -> int:
        return self._columns("readings")[0]

    @cached_property
    def history(self) -> History:
        history = History.of(self.selection)
        assert history is not None
        return history

    @property
    def are_sure(self) -> bool:
        """By their header, or as they end in a number of their own: W1, W2."""
        table = self.table
        numbered = any(not table.numeric[i] and table.body.label(0, i)[-1:].isdigit() for i in self.names)
        return numbered or any(rank(table, i) <= Rank.VEHICLE_OR_PLACE for i in self.names)

    @property
    def are_round_numbers(self) -> bool:
        cells = self.table.body.take(columns=self.names)
        return bool(cells.width == 1 and cells.numeric.all() and not (cells.numbers % _SETTING).any())

    @cached_property
    def same_time(self) -> Array:
        """For each step from a row to the next, whether it is to the same unit at the same time."""
        history = self.history
        again = history.same & (np.diff(history.times) == 0)
        return again if history.days is None else again & ~history.later

    @cached_property
    def times_repeat(self) -> bool:
        many = self.same_time.sum() >= rules.MANY * len(self.history.unit)
        return bool(many and self.history.in_most_units(self.same_time))

    @cached_property
    def saw_teeth(self) -> bool:
        history = self.history
        return history.in_most_units(-history.wear > rules.MANY * np.ptp(history.readings) / 2)

    @property
    def repeats_disagree(self) -> bool:
        """By more than half the wear from one inspection to the next."""
        gaps, onward = np.abs(np.diff(self.history.readings)), self.history.same & ~self.same_time
        return bool(not onward.any() or gaps[self.same_time].mean() > gaps[onward].mean() / 2)

    @property
    def clocks_restart(self) -> bool:
        """In rows that are otherwise in order."""
        rows = History.of(self.selection, as_entered=True) or self.history
        falls = rows.same & (np.diff(rows.times) < 0) & (rows.wear < 0)
        return bool(rows.in_most_units(falls) and falls.sum() <= rules.FROM_NEW * rows.same.sum())

    def are_parted_by(self, column: int) -> bool:
        """Whether each name stands for several units, which this column tells apart."""
        table, history, both = self.table, self.history, [*self.names, column]
        if is_repeat_mark(table, column):
            return False
        unit, joined = unit_of_rows(table, self.names), unit_of_rows(table, both)
        # A unit that moved changes its depot once. Two units of one name change it back and forth.
        changes = np.count_nonzero(history.same & (np.diff(joined[history.order]) != 0))
        alternates = changes > 2 * (joined.max() - unit.max()) > 0
        if not (alternates or self.times_repeat or self.saw_teeth):
            return False
        times = table.body.numbers[:, self.time]
        if alternates and runs_one_way(joined, times) and not runs_one_way(unit, times):
            return True
        return smoothing(table, self.names, both, self.time, [self.value]) < rules.SMOOTHER

    @property
    def doubt(self) -> str:
        history = self.history
        if self.times_repeat:
            found, step = "have repeated times", np.argmax(self.same_time)
        else:
            found, step = "go back and forth", np.argmax(np.where(history.same, -history.wear, -np.inf))
        whose = f"most units named by {self.table.titles(self.names)}" if self.names else "the one unit"
        cell = self.selection.ranges["times"].address(history.order[step + 1])
        doubt = f"The readings of {whose} {found}, as at {cell}."
        return doubt if self.are_sure else f"No column names a unit for certain. {doubt}"


def check_one_meter(proposed: ProposedNames) -> None:
    """A unit has one reading of its meter on one date. Several are those of several vehicles."""
    if inspection_dates(proposed.selection) is None:
        return
    table, names, history = proposed.table, proposed.names, proposed.history
    assert history.days is not None
    # One date on every row may be that of the report, if the units have names of their own.
    if not np.ptp(history.days) and any(rank(table, i) == Rank.UNIT for i in names):
        return
    steps = np.diff(history.times)
    several = (history.same & ~history.later & (steps > 0)).sum() > history.later.sum()
    falls = (history.later & (steps < 0)).sum() > history.later.sum() / 2
    unordered = history.times.min() > 0 and goes_both_ways(table.body.numbers[:, proposed.time])
    if several and (falls or unordered):
        rows = f"rows with the same {table.titles(names)}" if names else "the rows"
        raise NoNames(
            f"No column names a unit: {rows} have several values of {table.titles([proposed.time])} on one "
            "date. Add a column of names, or give --unit. If each row is a specimen, use xldeg destructive."
        )


def _a_condition(proposed: ProposedNames) -> NoNames:
    name = proposed.table.title(proposed.names[0])
    term = f"arrhenius({name})" if says(name, words.TEMPERATURE) else name
    remedy = "If the same units were read again, add a column of their names."
    if not proposed.times_repeat:
        remedy = f'If one unit was read at each, give --unit "{proposed.table.flag_for(proposed.names)}".'
    return NoNames(
        f'No column names a unit: "{name}" seems to be a working condition, and lives at different '
        "conditions cannot be pooled. If each row is a specimen, use xldeg destructive with "
        f'--terms "{term}" and the condition in use. {remedy}'
    )


def check_names(proposed: ProposedNames) -> None:
    table, names, time, ranges = proposed.table, proposed.names, proposed.time, proposed.selection.ranges
    if len(names) == 1 and rank(table, names[0]) == Rank.CONDITION and table.numeric[names[0]]:
        raise _a_condition(proposed)
    if {"renewed", "installed"} & set(ranges) or since_last(ranges["times"].heading):
        return
    alone = {"unit": table.flag_for(names) if names else NONE}
    others = candidates(table, time, table.other_than([*names, time, proposed.value]))
    if parting := list(filter(proposed.are_parted_by, others)):
        raise Question(
            f"{proposed.doubt} They run smoothly once {table.titles(parting)} is part of the name.",
            [*({"unit": table.flag_for(sorted([*names, i]))} for i in parting), alone],
        )
    if proposed.times_repeat:
        if any(repeated(table, [*names, i], time) <= rules.FEW for i in others):
            return  # a column says which repeat each is
        if proposed.are_round_numbers and not proposed.are_sure:
            raise _a_condition(proposed)
    unexplained = proposed.times_repeat and (proposed.repeats_disagree or not proposed.are_sure)
    if unexplained or (proposed.saw_teeth and proposed.clocks_restart):
        raise Question(
            f"{proposed.doubt} If a name stands for several units, give each its own. If units were "
            "replaced, mark that in a renewed column. If each row is a specimen, use xldeg destructive.",
            [alone],
            "Only if these are repeated readings of one unit, give",
        )


def guess_at_names(proposed: ProposedNames) -> list[Notice]:
    """A sure guess is no warning. A column is sure if it gives each unit one row at each time."""
    table, names = proposed.table, proposed.names
    if len(names) > 1:
        taken = "were taken together"
    elif not names or proposed.are_sure:
        return []
    elif proposed.are_round_numbers or repeated(table, names, proposed.time) > rules.FEW:
        taken = "was taken"
    else:
        return []
    text = f"{table.titles(names)} {taken} as the unit names. If that is wrong, give --unit."
    return [Notice("reading-guess", text)]
