"""Columns that say something of a whole unit: its limit, when it was new, whether it has left, its group."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import worded_clock
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.ranges import fit_length, holds_day_numbers, split_header
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import IN_SERVICE, LEFT, says, unaccented
from xldeg.data.conditions import suggest_columns
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing, plain

_STAYED = rf"in.?service|fitted|ok|{IN_SERVICE}"
_LIKE_A_LIMIT = 3  # values within this factor of the given limit could be other units' limits
_FEWEST_UNITS = 3  # for their first readings to count as alike
_ALIKE = 4  # first readings are alike if wear since zero would have spread them this many times as widely
_NOTABLE_WEAR = 0.2  # of the way to the limit: less unseen wear than this is not worth a warning


def retired_mark(word: str) -> bool | None:
    """Whether a word in the retired column says that the unit has left; None if it is not understood."""
    word = unaccented(word)
    if re.fullmatch(rf"1|true|y(es)?|x|ja|oui|sim?|{LEFT}", word, re.I):
        return True
    return False if re.fullmatch(rf"|0|false|no?|nein|non|nao|-|none|{_STAYED}", word, re.I) else None


def _holds_limits(name: str, cells: Cells, unit: Array | None, limit: float | None) -> bool:
    """Whether a column looks like each unit's own limit, and differs from the one `limit` given.

    It must stay nearly constant within each unit. Then its header must name a limit; or else its values must
    be near `limit`, with a header that hints at one or with `limit` itself among them.
    """
    numeric = cells.kinds[:, 0] == Kind.NUMBER
    values = cells.numbers[numeric, 0]
    if not values.size or (limit is not None and (values == limit).all()):
        return False
    if unit is not None:
        unit_value = np.zeros(unit.max() + 2)
        unit_value[unit[numeric]] = values
        if 4 * (unit_value[unit[numeric]] != values).sum() > len(values):
            return False
    if says(name, words.LIMIT):
        return True
    if unit is None or not limit or says(name, words.CONDITION):
        return False
    if not (np.abs(np.log(np.abs(values / limit) + 1e-9)) < np.log(_LIKE_A_LIMIT)).all():
        return False
    other = [
        words.UNIT,
        words.PLACE,
        words.VEHICLE,
        words.COUNTER,
        words.TIME,
        words.NOMINAL,
    ]
    header = name[2:] if name[:2].lower() in ("t ", "t-", "t_") else name  # t is then a thickness, not a time
    return says(name, words.MAY_BE_LIMIT) or (
        limit in values and not says(header, "|".join([*other, "size"]))
    )


def unused_limits(covariates: Mapping[str, tuple[Cells, Array | None]], limit: float | None) -> list[Notice]:
    """A warning for each covariate that looks like a limit for each unit, when one `limit` was given."""
    return [
        Notice(
            "reading-guess",
            f'The column "{name}" looks like a limit for each unit, and was not used. '
            f'To use it, give --threshold "{name}", or in Excel that header as the threshold.',
        )
        for name, (cells, unit) in covariates.items()
        if _holds_limits(name, cells, unit, limit)
    ]


def lined_up_with_units(data: Inspections, column: Cells) -> tuple[Cells, Array]:
    """Lines a column up with the data, and returns it with each row's unit, or -1.

    The column may have a row for each reading, a row for each unit, or one cell for all.
    """
    column = column.as_column()
    count, rows = len(data.labels), data.row_unit
    if column.values.size == 1:
        return column.take(np.zeros(count, int)), np.arange(count)
    needed = int(np.flatnonzero(rows >= 0).max(initial=-1)) + 1
    sheet = (
        column.sheet is not None and column.sheet == data.source.sheet and column.turned == data.source.turned
    )
    if data.source.width == 1 and sheet and column.rows[0] <= data.source.rows[0] <= column.rows[-1]:
        beside = split_header(column, int(np.searchsorted(column.rows, data.source.rows[0])))
        if beside.used_length() > count or len(beside) >= len(rows):
            return beside.resized(len(rows)), rows
    headed = column.column_names is None and column.kinds[0, 0] == Kind.TEXT
    for body in [column, split_header(column, 1)] if headed else [column]:
        if len(body) in (len(rows), count):
            return body, rows if len(body) == len(rows) else np.arange(count)
    body = split_header(column, 1 if headed else 0)
    if (fitted := fit_length(body, len(rows), needed)) is not None:
        return fitted, rows
    if (fitted := fit_length(body, count, count)) is not None:
        return fitted, np.arange(count)
    raise XldegError(
        f"{column.name} ({column.extent()}) matches neither the readings nor the {count} units. "
        "Give it a row for each reading or for each unit."
    )


def _in_time_order(data: Inspections, cells: Cells, unit: Array) -> Array:
    """The indices of the filled rows of `cells`, sorted by unit and then by time."""
    when = np.full(len(unit), np.inf)
    if data.source.width == 1 and len(unit) == len(data.source):
        dates = data.beside.get("dates")
        days = np.array([np.nan]) if dates is None else data.at_readings(dates.numbers)
        when[:] = -np.inf
        when[data.cell] = data.times if np.isnan(days).any() else days
    rows = np.flatnonzero(cells.filled[:, 0] & (unit >= 0))
    return rows[np.lexsort((when[rows], unit[rows]))]


def _latest(data: Inspections, cells: Cells, unit: Array) -> Array:
    """Each unit's latest filled row, or -1."""
    rows, latest = _in_time_order(data, cells, unit), np.full(len(data.labels), -1)
    latest[unit[rows]] = rows
    return latest


def with_limits(data: Inspections, column: Cells) -> Inspections:
    """The data with each unit's own limit, from a column. `threshold` becomes the one furthest from new."""
    cells, unit = lined_up_with_units(data, column)
    values, row = cells.only(unit >= 0).floats()[:, 0], _latest(data, cells, unit)
    if (lacking := (row < 0) & (data.counts > 0)).any():
        first = int(np.argmax(lacking))
        raise cells.refusal(
            int(np.argmax(unit == first)), 0, f", so {data.name(first)} has no limit. Enter it."
        )
    limits = np.where(row < 0, np.nan, values[row])
    if (changed := (unit >= 0) & (np.abs(values - limits[unit]) > 0)).any():
        at = int(np.argmax(changed))
        raise cells.refusal(
            at,
            0,
            f", yet {data.name(unit[at])} has a limit of {plain(limits[unit[at]])} at "
            f"{cells.address(row[unit[at]])}. Give a unit one limit; if these are different measures, give "
            "each a column of its own.",
        )
    new = data.first(data.readings)
    towards = np.nansum(np.sign(limits - new)) + np.nansum(np.sign(data.last(data.readings) - new)) / 2
    furthest = float(np.nanmax(limits) if towards > 0 else np.nanmin(limits))
    limits = np.where(np.isnan(limits), furthest, limits)
    columns = (*data.columns, f'Limits: "{cells.heading}"') if cells.heading else data.columns
    return replace(data, threshold=furthest, limits=limits if np.ptp(limits) else None, columns=columns)


def looks_new_when_first_read(unit: Array, times: Array, readings: Array, limit: float) -> bool:
    """Whether units all read as new when first seen, though the clock says that some were old by then.

    The readings are sorted by unit, then time.
    """
    first = np.flatnonzero(np.diff(unit, prepend=-1))
    middle = (first + np.r_[first[1:], len(unit)]) // 2
    first, middle = (each[times[middle] > times[first]] for each in (first, middle))
    if len(first) < _FEWEST_UNITS:
        return False
    began, new, span = times[first], readings[first], times[middle] - times[first]
    rate = (readings[middle] - new) / span  # over the first half of the record, as wear may speed up
    notable = _NOTABLE_WEAR * abs(limit - np.median(new))
    # Had they worn since zero, the old would read unlike the young, and the fast unlike the slow.
    by_age, by_rate = np.ptp(np.median(rate) * began), np.ptp(np.quantile(rate * began, [0.1, 0.9]))
    worn = abs(np.median(rate * began))
    if by_age > max(notable, _ALIKE * np.ptp(new)):
        return True
    if began.max() <= 2 * np.median(span / (middle - first)):  # no more than a missed inspection or two
        return False
    return bool(worn > notable and (by_rate > _ALIKE * np.ptp(new) or worn > _ALIKE * np.abs(new).max()))


def late_start_warnings(data: Inspections) -> list[Notice]:
    """A warning if units read as new at their first inspection, though the clock says that they were old."""
    if data.zero is not None or not looks_new_when_first_read(
        data.unit, data.times, data.readings, data.threshold
    ):
        return []
    began = data.first(data.times)[data.counts > 0]
    return [
        Notice(
            "late-start",
            f"The units were first read at ages of up to {plain(began.max())}, yet they all read as if new. "
            "If these times are the vehicle's, the lives are too long. Give the time at which each unit was "
            "fitted as installed (--installed), or type first there.",
        )
    ]


def is_first_reading(installed: Cells) -> bool:
    """Whether `installed` is the word "first", which says that each unit was new at its first reading."""
    return installed.values.size == 1 and installed.label(0).lower() == "first"


def _installation_times(data: Inspections, cells: Cells) -> tuple[Cells, Array]:
    """The installed column and its numbers. It must hold dates if the times are dates, and not otherwise."""
    if data.dated:
        cells = worded_clock(cells).cells
        cells.refuse_any(np.isin(cells.kinds, (Kind.ERROR, Kind.UNSURE_DATE)))
        is_day_number = (cells.kinds == Kind.NUMBER) & (np.abs(cells.numbers - 5e4) < 4e4)  # 1927 to 2146
        cells.refuse_any(
            cells.filled & ~((cells.kinds == Kind.DATE) | is_day_number),
            ". The times are dates, so enter the date when the unit was new.",
        )
        return cells, cells.numbers[:, 0]
    dates = cells.dated | (
        cells.filled & (holds_day_numbers(cells) and not holds_day_numbers(cells.named([data.time_name])))
    )
    cells.refuse_any(
        dates,
        ", a date, but the times are not dates. Enter the odometer or hour reading when the unit was new.",
    )
    return cells, cells.floats()[:, 0]


def with_installed(data: Inspections, column: Cells) -> Inspections:
    """The data with times counted from when each unit was new. A later value marks a replacement."""
    if is_first_reading(column):
        began = np.nan_to_num(data.first(data.times))
        return replace(data, times=data.times - began[data.unit], zero=data.clock_zero + began)
    cells, unit = lined_up_with_units(data, column)
    cells, values = _installation_times(data, cells.only(unit >= 0).blanked(cells.missing))
    rows, clock = _in_time_order(data, cells, unit), data.times + data.clock_zero[data.unit]
    zero = data.clock_zero.copy()
    zero[unit[rows[::-1]]] = values[rows[::-1]]
    new_at = zero[data.unit]
    if data.source.width == 1 and len(unit) == len(data.source):
        new_at = np.where(np.isnan(values[data.cell]), new_at, values[data.cell])
    if (early := clock < new_at).any():
        first = int(np.argmax(early))
        at = int(rows[np.argmax((unit[rows] == data.unit[first]) & (values[rows] == new_at[first]))])
        raise cells.refusal(
            at, 0, f", which is after the reading at {data.address(first)}. Enter when the unit was new."
        )
    refitted = dict(zip(data.cell.tolist(), (new_at - zero[data.unit]).tolist(), strict=True))
    warnings = tuple(notice for notice in data.warnings if notice.code != "dates-as-times")
    if data.dated:
        warnings += (Notice("time-unit", "The times are dates, so life is in days from installation."),)
    blank = np.setdiff1d(np.flatnonzero(data.counts), unit[rows])
    if blank.size:
        since = "the first reading" if data.dated else "zero"
        names = listing([data.labels[i] for i in blank])
        warnings += (
            Notice(
                "late-start",
                f"No installation is given for {names}, so age is counted from {since}. If such a unit was "
                "new at another time, its life is wrong. Fill in its cell in the installed column.",
            ),
        )
    return replace(
        data,
        times=clock - zero[data.unit],
        zero=zero,
        refitted={cell: age for cell, age in refitted.items() if age > 0},
        warnings=warnings,
        columns=(*data.columns, f'Installed: "{cells.heading}"') if cells.heading else data.columns,
    )


def with_retired(data: Inspections, column: Cells) -> Inspections:
    """The data with the units that a column marks as having left service.

    A unit that is read again after its mark stays in service, with a warning.
    """
    cells, unit = lined_up_with_units(data, column)
    cells = cells.only(unit >= 0)
    texts, codes = cells.coded()
    marks = [retired_mark(text) for text in texts]
    unknown = np.array([mark is None for mark in [*marks, False]])[codes] & ~cells.dated[:, 0]
    cells.refuse_any(
        unknown, ". Enter 1 beside the last reading of a unit that has left, and leave the rest blank."
    )
    left = np.array([mark is not False for mark in [*marks, False]])[codes]
    retired = np.bincount(unit[left], minlength=len(data.labels)) > 0
    # A unit that is read again after its mark may well be in service, and must not drop off the worklist.
    read = np.ones(len(unit), bool)
    if data.source.width == 1 and len(unit) == len(data.source):
        read = left | np.isin(np.arange(len(unit)), data.cell)
    last = _latest(data, replace(cells, kinds=np.where(read, Kind.NUMBER, Kind.BLANK)[:, None]), unit)
    unread = np.bincount(unit[left & ~np.isin(np.arange(len(unit)), data.cell)], minlength=len(retired)) > 0
    if (again := retired & ~left[last] & ~unread).any():
        places = [
            f"{data.name(i)} at {cells.address(np.argmax(left & (unit == i)))}" for i in np.flatnonzero(again)
        ]
        data = data.warn(
            Notice(
                "reading-guess",
                f"A unit is marked as retired and read again later: {listing(places, 4)}. It is taken to be "
                "in service. If it has left service, mark its last reading.",
            )
        )
    columns = (*data.columns, f'Retired: "{cells.heading}"') if cells.heading else data.columns
    return replace(data, retired=retired & ~again, columns=columns)


def match_column(wanted: str, names: Collection[str], what: str, remedy: str) -> str:
    """The one of `names` that equals `wanted`, or else contains it. `what` and `remedy` word the refusal."""
    folded = " ".join(wanted.casefold().split())
    matches = [name for name in names if name.casefold() == folded]
    matches = matches or [name for name in names if folded in name.casefold()]
    if len(matches) == 1:
        return str(matches[0])
    if matches:
        raise XldegError(f'{what} "{wanted}" matches {listing(matches)}. Give one name in full.')
    suggestion = f" {suggest_columns(wanted, names)}" if names else ""
    raise XldegError(f'{what} "{wanted[:60]}" matches no column.{suggestion} {remedy}')


def groups_of(data: Inspections, wanted: str) -> list[str]:
    """Each unit's group at its latest reading, from one covariate or several. Empty if it has none."""
    whole = any(wanted.casefold() in name.casefold() for name in data.covariates)
    parts = []
    for part in [wanted] if whole else wanted.split(","):
        name = match_column(
            part.strip(), data.covariates, "group", "Give it among the covariates, with its header."
        )
        cells, unit = data.covariates[name]
        labels = np.append(cells.labels(), "")[_latest(data, cells, unit)]
        parts.append([f"{name} {label}" if label.isdigit() else label for label in labels])
    return [" / ".join(row) if all(row) else "" for row in zip(*parts, strict=True)]
