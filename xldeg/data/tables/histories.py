"""Once a table of readings has its roles: do the units' histories look like wear?

If they do not, one name may stand for several units. Or the times may count from the inspection before,
start again with each replacement, or be the vehicle's and not the unit's age.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import holds_years, read_clock
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.ranges import holds_day_numbers, may_be_day_numbers
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.rearranged import derived_column
from xldeg.data.cells.vocabulary import SINCE_LAST, is_derived, says, says_installed, since_last
from xldeg.data.questions import Question
from xldeg.data.tables import rules
from xldeg.data.tables.columns import sort_order, unit_keys
from xldeg.data.tables.evidence import Series, goes_both_ways, residual_variance, runs_one_way
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.names import (
    Rank,
    is_repeat_mark,
    name_candidates,
    name_rank,
    repeated_share,
    unit_of_rows,
    variance_ratio,
)
from xldeg.data.tables.table import FIRST, NONE, SheetTable
from xldeg.data.unit_facts import looks_new_when_first_read
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing, plain

_SETTING = 5  # temperatures and loads are set in multiples of this, as serial numbers are not
_STEP = r"run|trip|interval+[eo]?|period[eo]?|delta|δ|since|seit|depuis|desde|monthly|weekly|daily"
_LEAP = 2  # times the usual step: a time that makes up for a row out of place covers more than two intervals
_TRIPS_GROW = 0.1  # by this share, trips of about one length may happen to grow from each to the next
_SUMMED_FITS = 0.1  # a clock is added up if that leaves this share of the variance about the units' lines


def inspection_dates(selection: Selection) -> Cells | None:
    """The dates of the inspections: those selected, or else the only covariate that could be them."""
    dated = [
        cells
        for name, cells in selection.covariates.items()
        if cells.dated.all() and not says_installed(name) and not is_derived(name)
    ]
    return selection.ranges.get("dates", dated[0] if len(dated) == 1 else None)


class History(NamedTuple):
    """A table with a row for each reading, sorted by unit. `order` has each entry's row in the table."""

    order: Array
    unit: Array
    times: Array
    readings: Array
    days: Array | None

    @classmethod
    def of(cls, selection: Selection, *, as_entered: bool = False) -> "History | None":
        """The history of a selection, or None if it has a column for each unit or each time.

        A unit's rows are in order of date. With no dates they are in order of time, or `as_entered`.
        """
        times, units = selection.ranges["times"], selection.ranges.get("units")
        dates = inspection_dates(selection)
        if times.width > 1 or (units is None and selection.ranges["readings"].width > 1):
            return None
        clock, values = (as_numbers(selection.ranges[role])[:, 0] for role in ("times", "readings"))
        unit = np.zeros(len(clock), int) if units is None else unit_keys(units)
        days = None if dates is None else dates.numbers[:, 0]
        within = [] if as_entered else [clock]
        if days is not None:
            within = [clock, days]
        order = sort_order(*within, unit)
        order = order[np.isfinite(clock[order]) & np.isfinite(values[order])]
        return cls(order, unit[order], clock[order], values[order], None if days is None else days[order])

    @property
    def same_unit(self) -> Array:
        """For each step from a row to the next, whether it stays within a unit."""
        return np.diff(self.unit) == 0

    @property
    def later(self) -> Array:
        """For each step from a row to the next, whether it stays within a unit and goes to a later date, if
        any.
        """
        return self.same_unit if self.days is None else self.same_unit & (np.diff(self.days) > 0)

    @property
    def wear(self) -> Array:
        """The change in the reading from each row to the next, positive in the direction that most go."""
        steps = np.diff(self.readings)
        return steps * np.sign(np.sign(steps[self.same_unit]).sum())

    def in_most_units(self, steps: Array) -> bool:
        """Whether most of the units that were read more than once have a step that the mask `steps` marks."""
        some, read_again = (
            np.bincount(self.unit[1:][mask]) for mask in (steps & self.same_unit, self.same_unit)
        )
        return bool(2 * np.count_nonzero(some) > np.count_nonzero(read_again))


class NoNames(XldegError):
    """No column names a unit, so the rows may be the specimens of a destructive test."""


@dataclass(frozen=True, eq=False)
class ProposedNames:
    """The columns that the reader took for the names, beside the time and the readings."""

    table: SheetTable
    selection: Selection

    def _columns(self, argument: str) -> list[int]:
        """The table's columns that were selected for this argument."""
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
        """Whether these are surely names: by their header, or as they end in a number, as W1 and W2 do."""
        table = self.table
        numbered = any(not table.numeric[i] and table.body.label(0, i)[-1:].isdigit() for i in self.names)
        return numbered or any(name_rank(table, i) <= Rank.VEHICLE_OR_PLACE for i in self.names)

    @property
    def are_round_numbers(self) -> bool:
        cells = self.table.body.take(columns=self.names)
        return bool(cells.width == 1 and cells.numeric.all() and not (cells.numbers % _SETTING).any())

    @cached_property
    def same_time(self) -> Array:
        """For each step from a row to the next, whether it is to the same unit at the same time."""
        history = self.history
        again = history.same_unit & (np.diff(history.times) == 0)
        return again if history.days is None else again & ~history.later

    @cached_property
    def times_repeat(self) -> bool:
        """Whether most units have several rows at one time, more often than slips would explain."""
        many = self.same_time.sum() >= rules.MANY * len(self.history.unit)
        return bool(many and self.history.in_most_units(self.same_time))

    @cached_property
    def readings_step_back(self) -> bool:
        """Whether most units' readings somewhere step well back towards new."""
        history = self.history
        return history.in_most_units(-history.wear > rules.MANY * np.ptp(history.readings) / 2)

    @property
    def repeats_disagree(self) -> bool:
        """Whether readings at one time differ by more than half the wear from one inspection to the next."""
        gaps, onward = np.abs(np.diff(self.history.readings)), self.history.same_unit & ~self.same_time
        return bool(not onward.any() or gaps[self.same_time].mean() > gaps[onward].mean() / 2)

    @property
    def clocks_restart(self) -> bool:
        """Whether most units' times and readings start again, in rows that are otherwise in order."""
        rows = History.of(self.selection, as_entered=True) or self.history
        falls = rows.same_unit & (np.diff(rows.times) < 0) & (rows.wear < 0)
        return bool(rows.in_most_units(falls) and falls.sum() <= rules.FROM_NEW * rows.same_unit.sum())

    def are_separated_by(self, column: int) -> bool:
        """Whether each name stands for several units, which this column tells apart."""
        table, history, both = self.table, self.history, [*self.names, column]
        if is_repeat_mark(table, column):
            return False
        unit, joined = unit_of_rows(table, self.names), unit_of_rows(table, both)
        # A unit that moved changes its depot once. Two units of one name change it back and forth.
        changes = np.count_nonzero(history.same_unit & (np.diff(joined[history.order]) != 0))
        alternates = changes > 2 * (joined.max() - unit.max()) > 0
        if not (alternates or self.times_repeat or self.readings_step_back):
            return False
        times = table.body.numbers[:, self.time]
        if alternates and runs_one_way(joined, times) and not runs_one_way(unit, times):
            return True
        return variance_ratio(table, self.names, both, self.time, [self.value]) < rules.SMOOTHER

    @property
    def finding(self) -> str:
        """The sentence that says what is odd about the histories, and in which cell."""
        history = self.history
        if self.times_repeat:
            oddity, step = "have repeated times", np.argmax(self.same_time)
        else:
            oddity, step = "go back and forth", np.argmax(np.where(history.same_unit, -history.wear, -np.inf))
        whose = f"most units named by {self.table.titles(self.names)}" if self.names else "the one unit"
        cell = self.selection.ranges["times"].address(history.order[step + 1])
        text = f"The readings of {whose} {oddity}, as at {cell}."
        return text if self.are_sure else f"No column names a unit for certain. {text}"


def check_one_meter(proposed: ProposedNames) -> None:
    """Refuses names under which one date has several meter readings, as those are of several vehicles."""
    if inspection_dates(proposed.selection) is None:
        return
    table, names, history = proposed.table, proposed.names, proposed.history
    assert history.days is not None
    # One date on every row may be that of the report, if the units have names of their own.
    if not np.ptp(history.days) and any(name_rank(table, i) == Rank.UNIT for i in names):
        return
    steps = np.diff(history.times)
    several = (history.same_unit & ~history.later & (steps > 0)).sum() > history.later.sum()
    falls = (history.later & (steps < 0)).sum() > history.later.sum() / 2
    unordered = history.times.min() > 0 and goes_both_ways(table.body.numbers[:, proposed.time])
    if several and (falls or unordered):
        rows = f"rows with the same {table.titles(names)}" if names else "the rows"
        raise NoNames(
            f"No column names a unit: {rows} have several values of {table.titles([proposed.time])} on one "
            "date. Add a column of names, or give --unit. If each row is a specimen, use xldeg destructive."
        )


def _condition_refusal(proposed: ProposedNames) -> NoNames:
    """The refusal for a column that was taken as the names, but seems to be a working condition."""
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
    """Raises a question or a refusal if one name seems to stand for several units.

    The signs are repeated times, readings that go back and forth, and times that start again.
    """
    table, names, time, ranges = proposed.table, proposed.names, proposed.time, proposed.selection.ranges
    if len(names) == 1 and name_rank(table, names[0]) == Rank.CONDITION and table.numeric[names[0]]:
        raise _condition_refusal(proposed)
    if {"renewed", "installed"} & set(ranges) or since_last(ranges["times"].heading):
        return
    alone = {"unit": table.flag_for(names) if names else NONE}
    others = name_candidates(table, time, table.other_than([*names, time, proposed.value]))
    if separating := list(filter(proposed.are_separated_by, others)):
        raise Question(
            f"{proposed.finding} They run smoothly once {table.titles(separating)} is part of the name.",
            [*({"unit": table.flag_for(sorted([*names, i]))} for i in separating), alone],
        )
    if proposed.times_repeat:
        if any(repeated_share(table, [*names, i], time) <= rules.FEW for i in others):
            return  # a column says which repeat each is
        if proposed.are_round_numbers and not proposed.are_sure:
            raise _condition_refusal(proposed)
    unexplained = proposed.times_repeat and (proposed.repeats_disagree or not proposed.are_sure)
    if unexplained or (proposed.readings_step_back and proposed.clocks_restart):
        raise Question(
            f"{proposed.finding} If a name stands for several units, give each its own. If units were "
            "replaced, mark that in a renewed column. If each row is a specimen, use xldeg destructive.",
            [alone],
            "Only if these are repeated readings of one unit, give",
        )


def name_guess_notices(proposed: ProposedNames) -> list[Notice]:
    """A warning that says which columns were taken as the names, unless the guess is sure."""
    table, names = proposed.table, proposed.names
    if len(names) > 1:
        taken = "were taken together"
    elif not names or proposed.are_sure:
        return []
    elif proposed.are_round_numbers or repeated_share(table, names, proposed.time) > rules.FEW:
        taken = "was taken"
    else:
        return []
    text = f"{table.titles(names)} {taken} as the unit names. If that is wrong, give --unit."
    return [Notice("reading-guess", text)]


def _are_intervals(history: History, name: str) -> bool:
    """Whether the times count from the inspection before: wear follows their running total, and not them."""
    same, onward, steps = history.same_unit, history.wear > 0, np.diff(history.times)
    trips = says(name, _STEP) and not history.times.all()
    stuck = same & onward & (steps <= (_TRIPS_GROW * history.times[:-1] if trips else 0))
    if stuck.sum() < max(2, rules.MANY * same.sum()) or (same & onward).sum() < rules.MOST * same.sum():
        return False
    if (same & (steps < 0)).sum() > rules.NEARLY_ALL * same.sum() or not steps[same].any():
        return False  # newest first, or no clock

    def misfit(running: Callable[[Array], Array]) -> float:
        """The variance about the units' lines on these running times, with the rows in the better order."""
        clocks = running(history.times), running(history.times[::-1])[::-1]
        return min(residual_variance(history.unit, clock, history.readings) for clock in clocks)

    def across_resets(times: Array) -> Array:
        return np.cumsum(np.r_[0, np.where(np.diff(times) < 0, times[1:], np.diff(times))])

    summed = misfit(np.cumsum)
    return summed < _SUMMED_FITS * misfit(np.asarray) and summed <= misfit(across_resets)


def _with_restarts(selection: Selection, history: History) -> Selection:
    """The selection with a replacement marked wherever the time starts again and the reading goes back."""
    steps, same = np.diff(history.times), history.same_unit
    falls = history.later & (steps < 0)
    restarts = falls & (history.wear < 0) & (history.times[1:] <= history.times[:-1] / 2)
    if not restarts.any() or selection.positions or 2 * falls.sum() > history.later.sum():
        return selection
    # A row with a mistyped date also falls back, but the next then takes up where the one before left off.
    leaps = same & (steps > _LEAP * np.median(np.abs(steps)[history.later]))
    rows = history.order[1:][restarts & ~np.r_[leaps[1:], False] & ~np.r_[False, leaps[:-1]]]
    if not rows.size:
        return selection
    times = selection.ranges["times"]
    marks = np.full(len(times), None)
    marks[rows] = "replaced"
    notice = Notice(
        "unmarked-renewal",
        f'"{times.heading}" starts again and the reading goes back towards new at '
        f"{listing([times.address(row) for row in rows[:5]], 4)}. Each was taken as a replacement. "
        "Mark them in a renewed column, or correct the rows.",
    )
    ranges = selection.ranges | {"renewed": derived_column(marks, times, "renewed")}
    return replace(selection, ranges=ranges).warn(notice)


def _with_checked_times(selection: Selection, flags: Flags, history: History) -> Selection:
    """The selection with times that do not rise explained, as intervals to add up or as replacements.

    Raises a question if they often fall between dates and neither explanation is sure.
    """
    times, dates = selection.ranges["times"], inspection_dates(selection)
    if times.dated.any() or since_last(times.heading) or {"renewed", "installed"} & set(selection.ranges):
        return selection
    summed = not says(times.heading, words.TOTAL) and _are_intervals(history, times.heading)
    # Beside dates, any steady number would add up to a fair clock: the hour of the day, or hours of labour.
    if summed and (
        says(times.heading, f"{words.USAGE}|{_STEP}") or (dates is None and not history.times.min())
    ):
        renamed = times.named([f"{times.heading} {SINCE_LAST}"])
        return replace(selection, ranges=selection.ranges | {"times": renamed})
    if dates is None:
        return selection
    onward, steps = history.later & (history.wear > 0), np.diff(history.times)
    often_falls = (onward & (steps < 0)).sum() > max(2, rules.FROM_NEW * history.later.sum())
    if not flags.time and (summed or often_falls):
        row = history.order[1 + np.argmax(onward & (steps <= 0))]
        raise Question(
            f'"{times.heading}" often fails to rise from one date to the next while wear goes on, as at '
            f"{times.address(row)}. If it is the distance or time between inspections, head it "
            f'"{times.heading} {SINCE_LAST}", and it will be added up.',
            [{"time": dates.heading}, {"time": times.heading}],
        )
    return selection if flags.renewed else _with_restarts(selection, history)


def _check_age(selection: Selection, flags: Flags) -> None:
    """Asks when units were fitted, if they read as new at times far from zero, as on a vehicle's odometer."""
    times = selection.ranges["times"].as_column()
    if flags.installed or "installed" in selection.ranges or flags.limit is None or since_last(times.heading):
        return
    if times.dated.any() or not times.numeric.all():
        return
    series = Series.along(selection)
    if not looks_new_when_first_read(series.unit, series.times, series.values, flags.limit):
        return
    times = read_clock(times)[0]
    if not (times.dated.any() or holds_years(times) or holds_day_numbers(times) or may_be_day_numbers(times)):
        first = series.times[np.diff(series.unit, prepend=-1) > 0]
        alike = np.ptp(series.first_readings) < rules.MANY * abs(flags.limit - series.start)
        if alike:
            finding, answers = "read alike, as if new,", [FIRST, NONE]
            how = "If each was new at its first reading, or the times are the units' ages, give"
        else:
            finding, answers = "are no more worn where they are older,", [NONE]
            how = "If the times are the units' ages, give"
        raise Question(
            f"The units {finding} though their first readings are at times of up to {plain(first.max())}. "
            "If the times are the vehicle's and not the unit's own age, the lives would be too long. Add a "
            'column "Installed" with the time at which each unit was fitted.',
            [{"installed": answer} for answer in answers],
            how,
        )


def _without_controls(selection: Selection) -> Selection:
    """The selection without the rows of a control or reference piece, which is named so and does not wear."""
    units, readings = selection.ranges.get("units"), selection.ranges["readings"]
    if units is None or not says(" ".join(units.texts.labels[: rules.MOST_WORDINGS]), words.CONTROL):
        return selection
    named = units.texts_that(lambda text: says(text, words.CONTROL)).any(1)
    values, unit = as_numbers(readings), unit_keys(units)
    low, high = np.full((2, unit.max() + 1), np.nan)
    np.fmin.at(low, unit, np.fmin.reduce(values, 1))
    np.fmax.at(high, unit, np.fmax.reduce(values, 1))
    change = (high - low)[unit]
    if not np.isfinite(change[~named]).any():
        return selection
    if not (control := named & (change < rules.MANY * np.nanmedian(change[~named]))).any():
        return selection
    names = listing(units.take(control, [0]).coded()[0])
    text = (
        f"Left out as being a control and not a unit, since it shows no wear: {names}. To keep it, rename it."
    )
    return selection.with_rows(np.flatnonzero(~control)).warn(Notice("cells-left-out", text))


def check_histories(table: SheetTable, selection: Selection, flags: Flags) -> Selection:
    """The selection, once its histories look like wear: with times explained and control pieces left out.

    Raises a question where they do not. What the user stated is not asked about.
    """
    if (history := History.of(selection, as_entered=True)) is not None and len(history.unit) > 1:
        if not flags.unit:
            check_one_meter(ProposedNames(table, selection))
        selection = _with_checked_times(selection, flags, history)
        if not flags.unit:
            check_names(proposed := ProposedNames(table, selection))
            selection.warnings[:0] = name_guess_notices(proposed)
    selection = _without_controls(selection)
    _check_age(selection, flags)
    return selection


def in_date_order(selection: Selection) -> Selection:
    """The selection with each unit's rows in date order, if their order matters and no dates go along."""
    if "dates" in selection.ranges or (dates := inspection_dates(selection)) is None:
        return selection
    history = History.of(selection)
    resets = history is not None and (history.later & (np.diff(history.times) < 0) & (history.wear > 0)).any()
    if not (resets or "renewed" in selection.ranges or since_last(selection.ranges["times"].heading)):
        return selection
    if "units" not in selection.ranges or not np.ptp(dates.numbers):
        return selection
    unit = unit_keys(selection.ranges["units"])
    order = np.lexsort((dates.numbers[:, 0], unit))
    rows = np.empty_like(order)
    rows[np.argsort(unit, kind="stable")] = order
    return selection if (np.diff(rows) == 1).all() else selection.with_rows(rows)
