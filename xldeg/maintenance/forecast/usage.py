"""Dates: how fast each unit is used, which turns a remaining life into a day."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from xldeg.data.cells.text import date_of, day_number
from xldeg.data.cells.values import Kind
from xldeg.data.inspections import Inspections
from xldeg.data.renewals import Lives
from xldeg.errors import XldegError
from xldeg.methods.wear.rounds import LAST_DAY
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import listing

_RECENT_DAYS = 365  # of a unit's history that give its usage: a whole year, so that the seasons even out
_ASSUMED_SD = 0.2  # of log usage, where the data cannot show it; a judgement, so that dates still have bounds


def iso_date(day: float) -> str | None:
    """An Excel day number, rounded down, as an ISO date; None if it is unknown or off the calendar."""
    return date_of(int(day + 1e-6)).isoformat() if 0 < day < LAST_DAY else None


@dataclass(frozen=True, eq=False)
class Usage:
    """How fast each unit is used. `last` is NaN where its dates cannot be used."""

    last: Array  # the day of the last reading
    rate: Array  # running time a day
    log_rate_sd: Array  # of the usage to come
    today: float
    warnings: tuple[Notice, ...]

    def period_ends(self, calendar: str, count: int) -> Array:
        """The first day after each period. The first period runs from today to its end."""
        today = date_of(int(self.today))
        if calendar == "week":
            return int(self.today) - today.weekday() + 7.0 * np.arange(1, count + 1)
        length = 3 if calendar == "quarter" else 1
        first = (12 * today.year + today.month - 1) // length * length
        months = (divmod(first + length * i, 12) for i in range(1, count + 1))
        return np.array([day_number(date(year, month + 1, 1)) for year, month in months])


def _days(lives: Lives) -> Array:
    """The day number of each reading, or NaN if it has none. Refuses a cell that is not a date."""
    cells = lives.data.beside["dates"]
    cells.refuse_any(np.isin(cells.kinds, (Kind.ERROR, Kind.UNSURE_DATE)))
    # A date that has lost its format is one of Excel's day numbers: from 10,000 (1927) to 90,000 (2146).
    dated = (cells.kinds == Kind.DATE) | ((cells.kinds == Kind.NUMBER) & (np.abs(cells.numbers - 5e4) < 4e4))
    cells.refuse_any(cells.filled & ~dated, ", which is not a date. Enter a date, or leave the cell blank.")
    return lives.data.at_readings(cells.numbers)


def _falling_dates_notice(data: Inspections, rows: Array) -> Notice:
    """Names the date cells of these readings, each of which is dated before the unit's previous one."""
    cells = data.beside["dates"]
    places = (divmod(int(cell), data.source.width) for cell in data.cell[rows])
    named = [cells.address(row, column if cells.width > 1 else 0) for row, column in places]
    return Notice(
        "dates",
        f"The date is earlier than that of the unit's previous reading in {listing(named, 4)}. Such a unit "
        "gets no due date until this is corrected.",
    )


def _log_rate_sd(rate: Array, measured: Array, steps: Array, unit: Array, step_rate: Array) -> Array:
    """(unit,): the standard deviation of the log of each unit's usage to come.

    Each unit has had `steps` recent intervals. `step_rate` is the usage in each, and `unit` says whose it is.
    A mean of n intervals errs by their spread over sqrt(n), and as much again for the time to come. A unit
    whose rate was not `measured` also has the spread between units.
    """
    repeated = measured[unit] & (steps[unit] > 1)
    deviation, count = (step_rate / rate[unit] - 1)[repeated], steps[unit[repeated]]
    within = np.sqrt((deviation**2 * count / (count - 1)).mean()) if deviation.size else _ASSUMED_SD
    between = np.log(rate[measured]).std(ddof=1) if measured.sum() > 2 else _ASSUMED_SD
    sd = np.where(measured, within * np.sqrt(2 / np.maximum(steps, 1)), np.hypot(between, within))
    return np.minimum(sd, 1)


def read_usage(lives: Lives, options: Options) -> Usage | None:
    """Each unit's running time a day over its last year, from its readings' dates; None without dates."""
    data, count = lives.data, len(lives.names)
    if "dates" not in data.beside or np.isnan(days := _days(lives)).all():
        if options.calendar != "none" or options.today:
            option = "today" if options.today else f"calendar={options.calendar}"
            raise XldegError(f"{option} needs the date of each inspection. Give dates, or leave it out.")
        return None
    warnings = []

    def warn(text: str) -> None:
        warnings.append(Notice("dates", text))

    def names(units: Array) -> str:
        return listing([lives.names[i] for i in np.flatnonzero(units)])

    # The intervals between each unit's dated readings.
    rows = np.flatnonzero(~np.isnan(days))
    owner = lives.owner[data.unit[rows]]
    unit, gap = owner[1:], np.diff(days[rows])
    run = np.diff((data.times + lives.began[data.unit])[rows])
    restarted = (np.diff(data.unit[rows]) != 0) & (lives.began[data.unit[rows[1:]]] == 0)
    same_clock = (np.diff(owner) == 0) & ~restarted

    last, latest = data.last(days)[lives.current], float(np.nanmax(days))
    if (falling := same_clock & (gap < 0) & (run > 0)).any():
        warnings.append(_falling_dates_notice(data, rows[1:][falling]))
        last[unit[falling]] = np.nan
    if (undated := (np.isnan(data.last(days)) & (data.counts > 0))[lives.current]).any():
        warn(f"There is no due date for {names(undated)}, whose last reading has no date. Enter the date.")

    recent = same_clock & (days[rows[1:]] > last[unit] - _RECENT_DAYS)
    timed = recent & (gap > 0)
    steps = np.bincount(unit[timed], minlength=count)
    rate = np.bincount(unit[recent], run[recent], count) / np.bincount(unit[recent], gap[recent], count)
    measured = (steps > 0) & (rate > 0)
    if data.dated:  # the times are days themselves
        measured, rate, sd = np.ones(count, bool), np.ones(count), np.zeros(count)
    elif measured.any():
        sd = _log_rate_sd(rate, measured, steps, unit[timed], (run / gap)[timed])
    elif options.calendar != "none":
        raise XldegError(
            f"calendar={options.calendar} needs a unit with readings on two dates. Add earlier readings."
        )
    else:
        warn(
            "There are no due dates, because no unit has readings on two dates to show its use a day. Add "
            "the dates of earlier readings."
        )
        unknown = np.full(count, np.nan)
        return Usage(unknown, unknown, unknown, latest, tuple(warnings))

    if (assumed := ~measured & ~np.isnan(last)).any():
        warn(
            f"The dates do not show the daily use of {names(assumed)}, so the fleet's median use is "
            "assumed. A unit that runs more will be due sooner. Add the dates of its earlier readings."
        )
    today = float(day_number(date.fromisoformat(options.today))) if options.today else latest
    if today < int(latest):
        warn(
            f'The option "today" is {options.today}, but inspections up to {iso_date(latest)} were used. '
            "Correct it, or leave it out."
        )
    return Usage(last, np.where(measured, rate, np.median(rate[measured])), sd, today, tuple(warnings))
