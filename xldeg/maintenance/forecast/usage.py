"""Dates: how fast each unit is used, which turns a remaining life into a day."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from xldeg.data.cells.text import date_of, day_number
from xldeg.data.cells.values import Kind
from xldeg.data.renewals import Lives
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import listing

_RECENT = 365  # days of a unit's history that give its usage
_STALE = 0.2  # a relative doubt about usage, where the data shows none


def day_text(day: float) -> str | None:
    """Rounded down, which errs early. None for a day that is unknown or off the calendar."""
    return date_of(int(day + 1e-6)).isoformat() if 0 < day < 2_900_000 else None


@dataclass(frozen=True, eq=False)
class Usage:
    """For each unit. `last` is NaN where the dates cannot be used."""

    last: Array  # the day of the last reading
    rate: Array  # time a day
    doubt: Array  # the standard deviation of the log of the rate to come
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
    cells = lives.data.beside["dates"]
    cells.refuse_any(np.isin(cells.kinds, (Kind.ERROR, Kind.UNSURE_DATE)))
    # A date that has lost its format is one of Excel's day numbers.
    dated = (cells.kinds == Kind.DATE) | ((cells.kinds == Kind.NUMBER) & (np.abs(cells.numbers - 5e4) < 4e4))
    cells.refuse_any(cells.filled & ~dated, ", which is not a date. Enter a date, or leave the cell blank.")
    return lives.data.at_readings(cells.numbers)


def read_usage(lives: Lives, options: Options) -> Usage | None:
    data, count = lives.data, len(lives.names)
    if "dates" not in data.beside or np.isnan(days := _days(lives)).all():
        if options.calendar != "none" or options.today:
            asking = "today" if options.today else f"calendar={options.calendar}"
            raise XldegError(f"{asking} needs the date of each inspection. Give dates, or leave it out.")
        return None
    rows = np.flatnonzero(~np.isnan(days))
    unit, clock = lives.owner[data.unit[rows]], (data.times + lives.began[data.unit])[rows]
    last, warnings = data.last(days)[lives.current], []
    gap, run, later = np.diff(days[rows]), np.diff(clock), unit[1:]
    restarted = (np.diff(data.unit[rows]) != 0) & (lives.began[data.unit[rows[1:]]] == 0)
    inside = (np.diff(unit) == 0) & ~restarted
    if (back := inside & (gap < 0) & (run > 0)).any():
        cells = data.beside["dates"]
        places = (divmod(int(cell), data.source.width) for cell in data.cell[rows[1:][back]])
        named = [cells.address(row, column * (cells.width > 1)) for row, column in places]
        warnings.append(
            Notice(
                "dates",
                f"The date falls while the time goes on: {listing(named, 4)}. "
                "Those units get no due date until it is corrected.",
            )
        )
        last[later[back]] = np.nan
    if (undated := np.isnan(data.last(days)) & (data.counts > 0))[lives.current].any():
        names = [lives.names[i] for i in np.flatnonzero(undated[lives.current])]
        warnings.append(
            Notice("dates", f"No date beside the last reading, so no due date: {listing(names)}.")
        )
    recent = inside & (days[rows[1:]] > last[later] - _RECENT)
    steps = np.bincount(later[recent & (gap > 0)], minlength=count)
    rate = np.bincount(later[recent], run[recent], count) / np.bincount(later[recent], gap[recent], count)
    own = (steps > 0) & (rate > 0)
    if data.dated:
        own, rate = np.ones(count, bool), np.ones(count)
    if not own.any():
        warnings.append(
            Notice("dates", "No unit has dated readings on two days, so there is no usage and no due date.")
        )
        if options.calendar != "none":
            raise XldegError(f"calendar={options.calendar} needs a unit with readings on two dates.")
        unknown = np.full(count, np.nan)
        return Usage(unknown, unknown, unknown, float(np.nanmax(days)), tuple(warnings))
    # Usage strays like a random walk: over n inspections its mean is off by a step's spread over sqrt(n).
    judged = recent & (gap > 0) & own[later] & (steps[later] > 1)
    off = (run / gap / rate[later] - 1)[judged]
    step = (
        np.sqrt((off**2 * steps[later[judged]] / (steps[later[judged]] - 1)).mean()) if off.size else _STALE
    )
    between = np.log(rate[own]).std(ddof=1) if own.sum() > 2 else _STALE
    if (borrows := ~own & ~np.isnan(last)).any():
        names = [lives.names[i] for i in np.flatnonzero(borrows)]
        warnings.append(
            Notice(
                "dates", f"No usage of their own, so due dates assume the fleet's median: {listing(names)}."
            )
        )
    today = float(day_number(date.fromisoformat(options.today)) if options.today else np.nanmax(days))
    if today < int(np.nanmax(days)):
        warnings.append(
            Notice(
                "dates",
                f"today is {options.today}, yet inspections up to {day_text(np.nanmax(days))} were used.",
            )
        )
    doubt = np.where(own, step * np.sqrt(2 / np.maximum(steps, 1)), np.hypot(between, step))
    if data.dated:  # a day is a day
        doubt = np.zeros(count)
    return Usage(
        last, np.where(own, rate, np.median(rate[own])), np.minimum(doubt, 1), today, tuple(warnings)
    )
