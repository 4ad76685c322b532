"""Once a table of readings has its roles: do the units' histories look like wear?

If not, the clock may count from the inspection before or restart with each replacement, the names may be
wrong, or the clock may not be the units' age.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import holds_years, read_clock
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.ranges import holds_day_numbers, may_be_day_numbers
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.rearranged import worked_out
from xldeg.data.cells.text import listing, plain
from xldeg.data.cells.vocabulary import SINCE_LAST, is_derived, says, says_installed, since_last
from xldeg.data.questions import Question
from xldeg.data.tables import rules
from xldeg.data.tables.columns import in_order, unit_keys
from xldeg.data.tables.evidence import Series, goes_both_ways, runs_one_way, scatter
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.names import Rank, candidates, is_repeat_mark, rank, repeated, smoothing, unit_of_rows
from xldeg.data.tables.table import FIRST, NONE, SheetTable
from xldeg.data.unit_facts import read_as_new
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

_STEP = r"run|trip|interval+[eo]?|period[eo]?|delta|δ|since|seit|depuis|desde|monthly|weekly|daily"
_TRIPS_GROW = 0.1  # by this share, trips of about one length may happen to grow from each to the next
_SUMMED_FITS = 0.1  # a clock is added up if that leaves this share of the variance about the units' lines
_SETTING = 5  # temperatures and loads are set in multiples of this, as serial numbers are not
_NO_NAMES = "Add a column of names, or give --unit. If each row is a specimen, use xldeg destructive."


class NoNames(XldegError):
    """No column names a unit, so the rows may be the specimens of a destructive test."""


def _dates(selection: Selection) -> Cells | None:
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
        times, units, dates = selection.ranges["times"], selection.ranges.get("units"), _dates(selection)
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


def _adds_up(history: History, name: str) -> bool:
    """Whether wear goes on while the clock often does not, and follows the clock's running total."""
    same, onward, steps = history.same, history.wear > 0, np.diff(history.times)
    trips = says(name, _STEP) and not history.times.all()
    stuck = same & onward & (steps <= (_TRIPS_GROW * history.times[:-1] if trips else 0))
    if stuck.sum() < max(2, rules.MANY * same.sum()) or (same & onward).sum() < rules.MOST * same.sum():
        return False
    if (same & (steps < 0)).sum() > rules.NEARLY_ALL * same.sum() or not steps[same].any():
        return False  # newest first, or no clock

    def misfit(running: Callable[[Array], Array]) -> float:
        """With the rows oldest first or newest first, whichever is better."""
        clocks = running(history.times), running(history.times[::-1])[::-1]
        return min(scatter(history.unit, clock, history.readings) for clock in clocks)

    def across_resets(times: Array) -> Array:
        return np.cumsum(np.r_[0, np.where(np.diff(times) < 0, times[1:], np.diff(times))])

    summed = misfit(np.cumsum)
    return summed < _SUMMED_FITS * misfit(np.asarray) and summed <= misfit(across_resets)


def _with_restarts(selection: Selection, history: History) -> Selection:
    """Where the clock starts again between two dates and the reading goes back, the unit was replaced."""
    steps, same = np.diff(history.times), history.same
    falls = history.later & (steps < 0)
    restarts = falls & (history.wear < 0) & (history.times[1:] <= history.times[:-1] / 2)
    if not restarts.any() or selection.positions or 2 * falls.sum() > history.later.sum():
        return selection
    # A row with a mistyped date also falls back, but the next then takes up where the one before left off.
    leaps = same & (steps > 2 * np.median(np.abs(steps)[history.later]))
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
    ranges = selection.ranges | {"renewed": worked_out(marks, times, "renewed")}
    return replace(selection, ranges=ranges).warn(notice)


def _with_sound_clock(selection: Selection, flags: Flags, history: History) -> Selection:
    times, dates = selection.ranges["times"], _dates(selection)
    if times.dated.any() or since_last(times.heading) or {"renewed", "installed"} & set(selection.ranges):
        return selection
    summed = not says(times.heading, words.TOTAL) and _adds_up(history, times.heading)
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


def _check_one_meter(table: SheetTable, names: list[int], history: History, time: int) -> None:
    """A unit has one reading of its meter on one date. Several are those of several vehicles."""
    steps = np.diff(history.times)
    several = history.same & ~history.later & (steps > 0)
    falls = (history.later & (steps < 0)).sum() > history.later.sum() / 2
    from_new = history.times.min(initial=np.inf) <= 0
    if several.sum() > history.later.sum() and (
        falls or (not from_new and goes_both_ways(table.body.numbers[:, time]))
    ):
        rows = f"rows with the same {table.titles(names)}" if names else "the rows"
        raise NoNames(
            f"No column names a unit: {rows} have several values of {table.titles([time])} on one date. "
            + _NO_NAMES
        )


def _check_not_a_condition(table: SheetTable, column: int, repeats: bool) -> None:
    name = table.title(column)
    term = f"arrhenius({name})" if says(name, words.TEMPERATURE) else name
    remedy = (
        "add a column of their names"
        if repeats
        else f"add a column of names, or name {table.titles([column])} as the unit"
    )
    raise NoNames(
        f'No column names a unit: "{name}" seems to be a working condition, and lives at different '
        "conditions cannot be pooled. If each row is a specimen, use xldeg destructive with "
        f'--terms "{term}" and the condition in use. If the same units were read again, {remedy}.'
    )


def _is_setting(column: Cells) -> bool:
    return bool(column.numeric.all() and not (column.numbers % _SETTING).any())


def _names_are_sure(table: SheetTable, names: list[int]) -> bool:
    """By their header, or as they end in a number of their own: W1, W2."""
    ranks = [rank(table, i) for i in names]
    numbered = any(not table.numeric[i] and table.body.label(0, i)[-1:].isdigit() for i in names)
    return bool(names) and (min(ranks) <= Rank.VEHICLE_OR_PLACE or numbered)


def _parts_names(
    table: SheetTable, history: History, names: list[int], column: int, read: tuple[int, int], rough: bool
) -> bool:
    """Whether each name stands for several units, which this column tells apart. `read` is time and value."""
    if is_repeat_mark(table, column):
        return False
    time, value = read
    unit, joined = unit_of_rows(table, names), unit_of_rows(table, [*names, column])
    # A unit that moved changes its depot once. Two units of one name change it back and forth.
    changes = np.count_nonzero(history.same & (np.diff(joined[history.order]) != 0))
    alternates = changes > 2 * (joined.max() - unit.max()) > 0
    if not (rough or alternates):
        return False
    times = table.body.numbers[:, time]
    if alternates and runs_one_way(joined, times) and not runs_one_way(unit, times):
        return True
    return smoothing(table, names, [*names, column], time, [value]) < rules.SMOOTHER


def _check_names(table: SheetTable, selection: Selection, names: list[int], time: int, value: int) -> None:
    """Repeated times, saw teeth and falling clocks in most units mean that a name stands for several."""
    history = History.of(selection)
    assert history is not None
    again = history.same & (np.diff(history.times) == 0)
    if history.days is not None:
        again &= ~history.later
    repeats = bool(again.sum() >= rules.MANY * len(history.unit)) and history.in_most_units(again)
    if len(names) == 1 and rank(table, names[0]) == Rank.CONDITION and table.numeric[names[0]]:
        _check_not_a_condition(table, names[0], repeats)
    if {"renewed", "installed"} & set(selection.ranges) or since_last(selection.ranges["times"].heading):
        return
    back = -history.wear > rules.MANY * np.ptp(history.readings) / 2
    teeth = history.in_most_units(back)
    others = candidates(table, time, table.other_than([*names, time, value]))
    parting = [i for i in others if _parts_names(table, history, names, i, (time, value), repeats or teeth)]
    if not (repeats or teeth or parting):
        return
    found = "have repeated times" if repeats else "go back and forth"
    row = history.order[1 + np.argmax(again if repeats else np.where(history.same, -history.wear, -np.inf))]
    whose = f"most units named by {table.titles(names)}" if names else "the table, taken as one unit,"
    doubt = f"The readings of {whose} {found}, as at {selection.ranges['times'].address(row)}."
    if not _names_are_sure(table, names):
        doubt = f"No column names a unit for certain. {doubt}"
    alone = {"unit": table.flag_for(names) if names else NONE}
    if parting:
        raise Question(
            f"{doubt} They run smoothly once {table.titles(parting)} is part of the name.",
            [*({"unit": table.flag_for(sorted([*names, i]))} for i in parting), alone],
        )
    if repeats and any(repeated(table, [*names, i], time) <= rules.FEW for i in others):
        return  # a column says which repeat each is
    gaps, steps = np.abs(np.diff(history.readings)), history.same & ~again
    disagree = repeats and (not steps.any() or gaps[again].mean() > gaps[steps].mean() / 2)
    entered = History.of(selection, as_entered=True) or history
    falls = entered.same & (np.diff(entered.times) < 0) & (entered.wear < 0)
    restarts = teeth and entered.in_most_units(falls) and falls.sum() <= rules.FROM_NEW * entered.same.sum()
    if (
        repeats
        and len(names) == 1
        and _is_setting(table.column(names[0]))
        and not _names_are_sure(table, names)
    ):
        _check_not_a_condition(table, names[0], repeats)
    if restarts or disagree or (repeats and not _names_are_sure(table, names)):
        raise Question(
            f"{doubt} If a name stands for several units, give each its own. If units were replaced, mark "
            "that in a renewed column. If each row is a specimen, use xldeg destructive.",
            [alone],
            "Only if these are repeated readings of one unit, give",
        )


def _guessed_names(table: SheetTable, names: list[int], time: int) -> list[Notice]:
    """A sure guess is no warning: these names give each unit one row at each time, and nothing else does."""
    if len(names) > 1:
        taken = "were taken together"
    elif names and not _names_are_sure(table, names):
        if repeated(table, names, time) <= rules.FEW and not _is_setting(table.column(names[0])):
            return []
        taken = "was taken"
    else:
        return []
    text = f"{table.titles(names)} {taken} as the unit names. If that is wrong, give --unit."
    return [Notice("reading-guess", text)]


def _check_age(selection: Selection, flags: Flags) -> None:
    times = selection.ranges["times"].as_column()
    if flags.installed or "installed" in selection.ranges or flags.limit is None or since_last(times.heading):
        return
    if times.dated.any() or not times.numeric.all():
        return
    series = Series.along(selection)
    if not read_as_new(series.unit, series.times, series.values, flags.limit):
        return
    times = read_clock(times)[0]
    if not (times.dated.any() or holds_years(times) or holds_day_numbers(times) or may_be_day_numbers(times)):
        first = series.times[np.diff(series.unit, prepend=-1) > 0]
        alike = np.ptp(series.first_readings) < rules.MANY * abs(flags.limit - series.start)
        found = "read alike, as if new," if alike else "are no more worn where they are older,"
        raise Question(
            f"The units {found} though the clock stood at up to {plain(first.max())} when they were first "
            "read. If it is the vehicle's clock and not the unit's age, the lives would be too long. Add a "
            'column "Installed" with its reading when each unit was fitted.',
            [{"installed": FIRST}, {"installed": NONE}] if alike else [{"installed": NONE}],
            "If each was new at its first reading, or the clock is the age, give"
            if alike
            else "If the clock is the age, give",
        )


def _without_controls(selection: Selection) -> Selection:
    """Without the rows of a control or reference piece, which is named so and does not wear."""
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


def _position(table: SheetTable, cells: Cells) -> list[int]:
    return np.flatnonzero(np.isin(table.body.columns, cells.columns)).tolist()


def checked(table: SheetTable, selection: Selection, flags: Flags) -> Selection:
    """What the user stated is not asked about."""
    if (history := History.of(selection, as_entered=True)) is not None and len(history.unit) > 1:
        units = selection.ranges.get("units")
        names = [] if units is None else _position(table, units)
        time, value = (_position(table, selection.ranges[role])[0] for role in ("times", "readings"))
        # One date on every row may be that of the report, if the units have names of their own.
        named = Rank.UNIT in [rank(table, i) for i in names]
        if not flags.unit and history.days is not None and (np.ptp(history.days) or not named):
            _check_one_meter(table, names, history, time)
        selection = _with_sound_clock(selection, flags, history)
        if not flags.unit:
            _check_names(table, selection, names, time, value)
            selection.warnings[:0] = _guessed_names(table, names, time)
    selection = _without_controls(selection)
    _check_age(selection, flags)
    return selection


def in_date_order(selection: Selection) -> Selection:
    """A life analysis takes no dates, so where the order of the rows matters they are put in it."""
    if "dates" in selection.ranges or (dates := _dates(selection)) is None:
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
