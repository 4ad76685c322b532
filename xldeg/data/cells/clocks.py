"""Times written in a form that only a whole column reveals: 20230815, Aug-23, `UT 14/05/2012`, 410:30, 3M.

One such cell could as well be a name, so all of a column must have one form. Each function of `_FORMS` takes
the column's different labels and its header, and returns None unless they all have its form.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.text import read_date, read_number, split_label
from xldeg.data.cells.time_labels import (
    DURATION,
    MONTH,
    PERIODS,
    YEAR_ALONE,
    date_in,
    is_start,
    is_year,
    month_number,
    period_in,
)
from xldeg.data.cells.values import Hours, Kind, classify
from xldeg.data.cells.vocabulary import is_word, says, words_of
from xldeg.notices import Notice

_ALSO_NAMES = r"gen|set|out|mag|mar"  # GEN-01 and GEN-02 are generators
_THOUSANDS = re.compile(r"(\d+(?:\.\d{1,2})?) ?k(?: ?(km|mi|miles|h|cycles))?", re.IGNORECASE)


class Clock(NamedTuple):
    """A column of times read as numbers or dates, and any warning of how they were read."""

    cells: Cells
    unit: str = ""  # of the times, if their form gave it
    notices: tuple[Notice, ...] = ()


class _Form(NamedTuple):
    values: list[object]  # for each different label: a number, or a date as text
    unit: str = ""
    meaning: str = ""  # for the user, if the labels could mean something else


def _dates(labels: list[str], heading: str) -> _Form | None:
    """Reads labels that each contain a date or a month, unless the header or the labels suggest names."""
    parsed = [date_in(label) for label in labels]
    dated = says(heading, f"{words.DATE}|data|{words.MONTHS}")
    other = f"{words.UNIT}|{words.VEHICLE}|{words.BATCH}|{words.USAGE}|{words.HOURS}"
    if None in parsed or (not dated and says(heading, other)):
        return None
    short = [month for label in labels if (month := MONTH.search(label.lower())) and month["short"]]
    short = [month for month in short if not month["day"]]
    if short and not dated and all(is_word(month["name"], _ALSO_NAMES) for month in short):
        return None
    dates: list[object] = [date[0] for date in parsed if date]
    examples = [month[0].title() for month in short] or [x for x in labels if x.isdigit() and len(x) == 6]
    return _Form(dates, meaning=f'a month and a year, as in "{examples[0]}"' if examples else "")


def _dates_as_numbers(labels: list[str], heading: str) -> _Form | None:
    """Reads numbers such as 15082023, 8.2023 or 2023.08 as dates, if the header speaks of dates."""
    if not says(heading, f"{words.DATE}|data|{words.MONTHS}|period[eo]?"):
        return None
    for pattern, order in (
        (r"(\d\d?)(\d\d)(19\d\d|20\d\d)", "{0}/{1}/{2}"),
        (r"(\d\d?)\.(19\d\d?|20\d\d?)", "{1:0<4}-{0}-1"),
        (r"(19\d\d|20\d\d)\.(0\d|1\d?)", "{0}-{1:0<2}-1"),
    ):
        found = [re.fullmatch(pattern, label) for label in labels]
        dates: list[object] = [order.format(*each.groups()) for each in found if each]
        if len(dates) == len(labels) and all(any(read_date(str(each))) for each in dates):
            return _Form(dates, meaning=f'dates, as in "{labels[0]}"')
    return None


def _month_names(labels: list[str], heading: str) -> _Form | None:
    """Reads names of months with no year as ages in months, running forwards or backwards within a year."""
    months = [month for label in labels if (month := month_number(label))]
    if len(months) < max(len(labels), 3):
        return None
    onward, back = (np.r_[0, np.cumsum(way * np.diff(months) % 12)] for way in (1, -1))
    ages = onward if onward[-1] <= back[-1] else back[-1] - back
    return _Form(ages.tolist(), "months", "months that follow one another") if ages.max() < 12 else None


def _years(labels: list[str], heading: str) -> _Form | None:
    """Reads labels that each contain a different year, such as 2019/20 or `UT 2020`, as those years."""
    found = [each for label in labels if (each := YEAR_ALONE.fullmatch(label))]
    if len({each["year"] for each in found}) < max(len(labels), 2) or says(heading, words.UNIT):
        return None
    worded = len({words_of(label) for label in labels}) > 1 and not any(says(x, words.TIME) for x in labels)
    return _Form([int(each["year"]) for each in found]) if worded or all(x["next"] for x in found) else None


def _lettered(labels: list[str], heading: str) -> _Form | None:
    """Reads D0, D7, D28 as days, and M0, M3, M6 as months. Unlike names, they start at zero and have gaps."""
    found = [each for label in labels if (each := re.fullmatch(r"([DJM])(\d{1,9})", label))]
    ages = [int(each[2]) for each in found]
    if (
        len(ages) < max(len(labels), 3)
        or len({each[1] for each in found}) > 1
        or min(ages)
        or max(ages) < 2 * len(ages)
    ):
        return None
    return _Form([*ages], "months" if found[0][1] == "M" else "days", "lengths of time")


def _thousands(labels: list[str], heading: str) -> _Form | None:
    """Reads labels such as `50k` and `7.5k km` as thousands."""
    found = [_THOUSANDS.fullmatch("0k" if is_start(label) else label) for label in labels]
    if None in found or all(map(is_start, labels)) or says(heading, words.CONDITION):
        return None
    return _Form([1000 * float(each[1]) for each in found if each], meaning="thousands")


def _from_new(labels: list[str], heading: str) -> _Form | None:
    """Reads one label such as `New` or `Initial` as zero, among numbers or times worded alike."""
    rest = {label: split_label(label) for label in labels if label == "0" or not is_start(label)}
    wordings = {(parts[0], parts[2].removesuffix("s")) if parts else None for parts in rest.values()}
    if len(rest) != len(labels) - 1 or len(wordings) != 1 or (wording := wordings.pop()) is None:
        return None
    if not says(" ".join([heading, *wording]), words.TIME) or any(map(is_year, rest)):
        return None
    return _Form([parts[1] if (parts := rest.get(label)) else 0.0 for label in labels])


def _durations(labels: list[str], heading: str) -> _Form | None:
    """Reads labels such as 410:30 as hours, unless they may be times of day."""
    found = [DURATION.fullmatch(label) for label in labels]
    if None in found or says(heading, words.USAGE):
        return None
    hours = [int(each[1]) + int(each[2]) / 60 + int(each[3] or 0) / 3600 for each in found if each]
    if max(hours) < 24 and not says(heading, "hours|hrs|duration|elapsed"):  # the time of day
        return None
    return _Form([*hours], "hours", "hours and minutes")


def _periods(labels: list[str], heading: str) -> _Form | None:
    """Reads lengths of time in mixed units, such as 3M beside 1Y, in the shortest of those units."""
    found = {label: period_in(label) for label in labels if not is_start(label)}
    periods = [each for each in found.values() if each]
    names = {name for _, name, _ in periods}
    if not periods or len(periods) < len(found) or len({before for *_, before in periods}) > 1:
        return None
    if names >= {"hours", "months"} and not names & {"weeks", "years"}:  # m may be minutes
        return None
    if len(names) == 1 and not any(label != "0" and is_start(label) for label in labels):
        return None  # worded alike, as `12 mm` is
    unit = min(names, key=lambda name: PERIODS[name][1])
    values: list[object] = [
        round(each[0] * PERIODS[each[1]][1] / PERIODS[unit][1], 9) if (each := found.get(label)) else 0.0
        for label in labels
    ]
    return _Form(values, unit, "lengths of time")


_FORMS: tuple[Callable[[list[str], str], _Form | None], ...] = (
    _dates,
    _dates_as_numbers,
    _month_names,
    _durations,
    _periods,
    _thousands,
    _years,
    _lettered,
    _from_new,
)


def _how_read(unit: str, meaning: str) -> tuple[Notice, ...]:
    """The warning that says how the times were read; none if `meaning` is empty, as it is for an obvious
    form.
    """
    lives = f", so life is in {unit}" if unit else ""
    return (Notice("time-unit", f"The times were read as {meaning}{lives}."),) if meaning else ()


def _duration_clock(cells: Cells) -> Clock:
    """Reads timedelta cells: in hours from a sheet, where [h]:mm shows hours, and otherwise in days."""
    if not cells.from_sheet or says(cells.heading, words.DAYS):
        return Clock(cells, "days", _how_read("days", "durations"))
    lengths = [isinstance(value, timedelta) for value in cells.values[:, 0]]
    cells.refuse_any(
        (cells.kinds[:, 0] == Kind.NUMBER) & ~np.array(lengths) & (cells.numbers[:, 0] != 0),
        " among times in hours and minutes. Give the whole column one format.",
    )
    return Clock(replace(cells, numbers=24 * cells.numbers), "hours", _how_read("hours", "hours and minutes"))


def _may_be_time(label: str) -> bool:
    """Whether a label could have any of the forms. It is a quick test, to skip a long column of names."""
    if YEAR_ALONE.fullmatch(label) or re.fullmatch(r"[DJM]\d+", label):
        return True
    parts = split_label(label)
    if parts and (not parts[0] or says(parts[0], words.TIME) or is_word(parts[2], words.TIME)):
        return True
    return bool(
        date_in(label)
        or DURATION.fullmatch(label)
        or period_in(label)
        or is_start(label)
        or month_number(label)
    )


def holds_times(cells: Cells) -> bool:
    """Whether a column's labels all have one of the forms of time that `worded_clock` reads."""
    return worded_clock(cells).cells is not cells


def worded_clock(cells: Cells) -> Clock:
    """A column with its labels read as times. The very same `Cells` come back if they have no known form."""
    rows = np.flatnonzero(cells.filled[:, 0] & ~cells.missing[:, 0])
    if not rows.size or (cells.kinds == Kind.ERROR).any():
        return Clock(cells)
    texts = np.flatnonzero(cells.kinds[rows, 0] == Kind.TEXT)
    sample = [cells.label(rows[i]) for i in (*texts[:1], *texts[-1:], 0, -1)]
    if not texts.size and all(any(read_date(label)) for label in sample):
        return Clock(cells)
    some = list(dict.fromkeys(sample))
    plain = all(read_number(label) != (None, None) for label in some) and not texts.size
    if plain and not (_dates(some, cells.heading) or _dates_as_numbers(some, cells.heading)):
        return Clock(cells)
    if not all(map(_may_be_time, some)):
        return Clock(cells)
    labels, codes = cells.only(~cells.missing[:, 0]).coded()
    form = next(filter(None, (read(labels, cells.heading) for read in _FORMS)), None)
    if form is None:
        return Clock(cells)
    kinds, numbers = classify(np.array([*form.values, None], object)[:, None], cells.conventions)
    read = replace(cells, kinds=np.where(cells.missing, cells.kinds, kinds[codes]), numbers=numbers[codes])
    return Clock(read, form.unit, _how_read(form.unit, form.meaning))


def read_clock(cells: Cells) -> Clock:
    """Reads a column that is known to hold times: durations, labels of a known form, numbers or dates."""
    rows = np.flatnonzero(cells.filled[:, 0])
    first = cells.values[rows[:50], 0]
    if any(isinstance(value, timedelta | np.timedelta64) for value in first):
        return _duration_clock(cells)
    if any(isinstance(value, Hours) for value in first):
        return Clock(cells, "hours", _how_read("hours", "hours and minutes"))
    clock = worded_clock(cells)
    if clock.cells is cells and says(cells.heading, words.DATE) and not says(cells.heading, "to date"):
        cells.refuse_any(
            (cells.kinds == Kind.NUMBER) & (cells.numbers >= 1e5),
            ", which cannot be read safely as a date. Write dates as 2023-08-15 or 20230815.",
        )
    return clock


def holds_years(cells: Cells) -> bool:
    """Whether times are calendar years: all from 1950 to 2070, and not headed as another kind of time."""
    named = says(cells.heading, f"{words.YEARS}|{words.DATE}")
    if not (
        named
        or (cells.from_sheet and (cells.turned or cells.heading) and not says(cells.heading, words.TIME))
    ):
        return False
    years = cells.numbers[cells.kinds == Kind.NUMBER]
    if not years.size or years.min() < 1950 or years.max() > 2070:
        return False
    return named or not ((years % 1).any() or says(cells.label(-1), f"{words.HOURS}|{words.USAGE}"))
