"""Once a table of readings has its roles: do the units' histories look like wear?

If not, the clock may count from the inspection before or restart with each replacement, the names may be
wrong, or the clock may not be the units' age.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import holds_years, read_clock
from xldeg.data.cells.ranges import holds_day_numbers, may_be_day_numbers
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.rearranged import worked_out
from xldeg.data.cells.vocabulary import SINCE_LAST, says, since_last
from xldeg.data.questions import Question
from xldeg.data.tables import rules
from xldeg.data.tables.columns import unit_keys
from xldeg.data.tables.evidence import Series, scatter
from xldeg.data.tables.histories import History, inspection_dates
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.name_checks import ProposedNames, check_names, check_one_meter, guess_at_names
from xldeg.data.tables.table import FIRST, NONE, SheetTable
from xldeg.data.unit_facts import read_as_new
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing, plain

_STEP = r"run|trip|interval+[eo]?|period[eo]?|delta|δ|since|seit|depuis|desde|monthly|weekly|daily"
_TRIPS_GROW = 0.1  # by this share, trips of about one length may happen to grow from each to the next
_SUMMED_FITS = 0.1  # a clock is added up if that leaves this share of the variance about the units' lines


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
    times, dates = selection.ranges["times"], inspection_dates(selection)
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
        if alike:
            found, answers = "read alike, as if new,", [FIRST, NONE]
            how = "If each was new at its first reading, or the clock is the age, give"
        else:
            found, answers = "are no more worn where they are older,", [NONE]
            how = "If the clock is the age, give"
        raise Question(
            f"The units {found} though the clock stood at up to {plain(first.max())} when they were first "
            "read. If it is the vehicle's clock and not the unit's age, the lives would be too long. Add a "
            'column "Installed" with its reading when each unit was fitted.',
            [{"installed": answer} for answer in answers],
            how,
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


def checked(table: SheetTable, selection: Selection, flags: Flags) -> Selection:
    """What the user stated is not asked about."""
    if (history := History.of(selection, as_entered=True)) is not None and len(history.unit) > 1:
        if not flags.unit:
            check_one_meter(ProposedNames(table, selection))
        selection = _with_sound_clock(selection, flags, history)
        if not flags.unit:
            check_names(proposed := ProposedNames(table, selection))
            selection.warnings[:0] = guess_at_names(proposed)
    selection = _without_controls(selection)
    _check_age(selection, flags)
    return selection


def in_date_order(selection: Selection) -> Selection:
    """A life analysis takes no dates, so where the order of the rows matters they are put in it."""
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
