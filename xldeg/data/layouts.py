"""Reads ranges of times and readings as `Inspections`, in the long layout or the wide one."""

from dataclasses import replace
from typing import Any

import numpy as np

from xldeg.data import limits
from xldeg.data.cells.clocks import holds_years, read_clock, worded_clock
from xldeg.data.cells.grid import Cells, one_number
from xldeg.data.cells.ranges import (
    beside,
    describe,
    fit_length,
    holds_day_numbers,
    line_up,
    may_be_day_numbers,
    mismatch,
    named_columns,
    optional,
    renumbered,
    split_header,
)
from xldeg.data.cells.readings import read_readings, with_bounds_read
from xldeg.data.cells.text import date_of
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import TIME, is_word, since_last
from xldeg.data.inspections import Inspections
from xldeg.data.unit_names import long_units, wide_units
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

_MOST_HEADER_ROWS = 4  # searched above times that are written as text; a stacked header seldom has more


def _cumulative_times(
    times: Cells, steps: Array, unit: Array, dates: Cells | None, warnings: list[Notice]
) -> Cells:
    """Total times, from `steps` that give the time or distance since the previous inspection.

    `unit` is each row's unit, or -1. Rows are added in the order of their dates, or else of the sheet.
    """
    rows = np.flatnonzero(unit >= 0)
    days = np.full(len(unit), np.nan) if dates is None else dates.numbers[:, 0]
    dated = not np.isnan(days[rows]).any()
    rows = rows[np.lexsort((days[rows] if dated else rows, unit[rows]))]
    first = np.diff(unit[rows], prepend=-1) != 0
    no_step = ~(steps[rows] > 0)
    if not dated and no_step[np.roll(first, -1)].sum() > no_step[first].sum():  # the newest row is first
        rows, first = rows[::-1], np.roll(first, -1)[::-1]
    gap = np.zeros(len(unit), bool)
    gap[rows] = np.isnan(steps[rows]) & ~first
    times.refuse_any(gap, ", so the later times cannot be added up. Enter it.")
    total, step = np.full(len(unit), np.nan), np.nan_to_num(steps[rows])
    running = np.cumsum(step)
    total[rows] = running - (running - step)[first][np.cumsum(first) - 1]
    order = "dates" if dated else "rows"
    warnings.append(
        Notice(
            "reading-guess",
            f'"{times.heading}" counts from the inspection before, so it was added up for each unit, in the '
            f'order of the {order}. If it is already a total, change its header to "Total".',
        )
    )
    name = next((word for word in times.heading.split() if is_word(word, TIME)), "time").strip("()[]")
    kinds = Cells.of(total, name).kinds
    return replace(times, kinds=kinds, numbers=total[:, None]).named([name])


def _time_header(times: Cells) -> tuple[Cells, int]:
    """The column of times, with labels such as `h_452` read as numbers, and how many header rows it has."""
    head = times.header_length()
    for skip in range(min(head, _MOST_HEADER_ROWS) + 1) if head else ():
        body = split_header(times, skip)
        if worded_clock(body).cells is not body:
            return times, skip
    if times.numeric[head:].sum() <= 1:
        for skip in range(min(head, _MOST_HEADER_ROWS) + 1):
            body = times.take(slice(skip, None))
            read = body.without_wording(prefixes=True)
            if read is not body and not (read.kinds == Kind.TEXT).any():
                kinds, numbers = (
                    np.r_[times.kinds[:skip], read.kinds],
                    np.r_[times.numbers[:skip], read.numbers],
                )
                return replace(times, kinds=kinds, numbers=numbers), skip + int(np.argmax(read.filled))
    if head == len(times):
        if times.filled.sum() > 1:
            raise times.refusal(np.flatnonzero(times.filled)[1], 0)
        raise XldegError(f"times ({times.extent()}) holds no numbers or dates. Select the inspection times.")
    return times, head


def _time_values(times: Cells, warnings: list[Notice]) -> tuple[Array, bool]:
    """The times as numbers, and whether they are dates."""
    if 2 * times.dated.sum() > times.filled.sum():
        times.refuse_any(times.kinds > Kind.BOOLEAN)
        times.refuse_any(times.filled & ~times.dated, " among dates. Enter a date, or leave the row blank.")
        return times.numbers[:, 0], True
    values = times.floats()[:, 0]
    times.refuse_any(values < 0, ", a negative time. Count time from when the unit was new.")
    if holds_day_numbers(times) or not may_be_day_numbers(times):
        return values, holds_day_numbers(times)
    day = int(np.nanmax(values))
    text = f"The times look like dates that lost their format, so {day} was read as {date_of(day)}."
    warnings.append(Notice("reading-guess", f"{text} If they are ages, add their unit to the header."))
    return values, True


def _roughness(times: Array, readings: Array) -> float:
    """The mean absolute second difference down the columns of readings: small if each column is one unit's
    path.
    """
    steps = np.abs(np.diff(readings[np.argsort(times)], n=2, axis=0))
    return float(steps[np.isfinite(steps)].mean()) if np.isfinite(steps).any() else np.nan


def _orient(times: Cells, head: int, readings: Cells, as_row: bool, warnings: list[Notice]) -> Cells:
    """A block of readings turned, if need be, to have a row for each time and a column for each unit.

    If the block fits either way, the way with fewer text cells is taken, or else the clearly smoother one.
    """
    down, across = line_up(times, head, readings), line_up(times, head, readings.turn())
    if down is None or across is None:
        if down is None and across is None:
            raise mismatch(times, readings)
        return down if down is not None else across  # type: ignore[return-value]
    if not times.flat:
        return across if as_row else down
    text_cells = [(cells.kinds == Kind.TEXT).sum() for cells in (down, across)]
    if text_cells[0] != text_cells[1]:
        return down if text_cells[0] < text_cells[1] else across
    rough = [_roughness(times.numbers[head:, 0], cells.numbers) for cells in (down, across)]
    if not (rough[0] < rough[1] / 2 or rough[1] < rough[0] / 2):
        raise XldegError(
            Notice(
                "reading-guess",
                "readings is square, so the units could be its rows or its columns. "
                "Give times as one column (a row for each time) or as one row (a column for each time).",
            )
        )
    way = "column" if rough[0] < rough[1] else "row"
    warnings.append(
        Notice(
            "reading-guess",
            f"The block of readings is square, so each {way} was taken as a unit: the readings run more "
            "smoothly that way. If that is wrong, give the times as a "
            f"{'row' if way == 'column' else 'column'}.",
        )
    )
    return down if way == "column" else across


def _covariates(covariates: Any, row_unit: Array, count: int) -> dict[str, tuple[Cells, Array]]:
    """Each covariate's column, with each row's unit. It may have a row per reading or per unit."""
    columns = {}
    needed = int(np.flatnonzero(row_unit >= 0).max(initial=-1)) + 1
    for name, column in named_columns(covariates).items():
        if (fitted := fit_length(column, len(row_unit), needed)) is not None:
            columns[name] = fitted, row_unit
        elif (fitted := fit_length(column, count, count)) is not None:
            columns[name] = fitted, np.arange(count)
        else:
            raise XldegError(
                f"The covariate {name} ({column.extent()}) matches neither the readings nor the "
                f"{count} units. Give it a row for each reading or for each unit."
            )
    return columns


def _lined_up_with_readings(times: Cells, head: int, readings: Cells, other: Cells) -> Cells:
    """`other` lined up with the readings: as one column beside the times, or as a block of their shape."""
    if min(len(other), other.width) == 1:
        return beside(times, head, other.as_column(), labels=True)
    lined = line_up(times, head, other.turn() if readings.turned else other, labels=True)
    if lined is None or lined.width < readings.width or lined.filled[:, readings.width :].any():
        raise XldegError(
            f"{other.name} ({other.extent()}) does not match readings ({readings.extent()}). "
            "Give one column beside the times, or a block of the same shape as the readings."
        )
    return lined.take(columns=slice(readings.width))


def _as_ages(data: Inspections) -> Inspections:
    """Times that are dates or calendar years, counted instead from each unit's first reading."""
    time_unit, form = ("days", "dates") if data.dated else ("years", "calendar years")
    began = np.full(len(data.labels), np.inf)
    np.minimum.at(began, data.unit, data.times)
    ages = data.times - began[data.unit]
    data = replace(data, times=ages, zero=np.where(np.isinf(began), 0, began), time_name=time_unit)
    text = f"The times are {form}, so life is in {time_unit} from each unit's first reading."
    return data.warn(Notice("dates-as-times", text))


def _sorted_by_time(data: Inspections) -> Inspections:
    """The readings by unit, then time. Of two at one time, the one further from the limit comes first."""
    unit, times = data.unit, data.times
    if ((unit[1:] > unit[:-1]) | (data.same_unit & (times[1:] > times[:-1]))).all():
        return data
    return data.keep(np.lexsort((-np.abs(data.readings - data.threshold), times, unit)))


def read_inspections(
    times: Any,
    readings: Any,
    threshold: Any,
    units: Any = None,
    covariates: Any = None,
    *,
    censored: bool = False,
    **more: Any,
) -> Inspections:
    """Validates one measure's readings, and sorts them by unit and time.

    The long layout is equal columns. The wide one is times and a block of readings, turned either way.

    `more` are further ranges with a cell for each reading or each time: renewed, dates and modes.
    With `censored`, a reading such as <0.05 is kept as its bound.
    """
    limit = one_number(threshold, "threshold")
    time_cells, cells = Cells.of(times, "times"), Cells.of(readings, "readings")
    names = optional(units, "units")
    if not cells.filled.any():
        raise XldegError(f"readings ({cells.extent()}) is empty. Select the readings.")
    limits.check_readings(int(cells.numeric.sum()))
    as_row = time_cells.width > 1
    headed_times, head = _time_header(time_cells.as_column())
    warnings: list[Notice] = []
    wide = min(len(cells), cells.width) > 1
    cells = (
        _orient(headed_times, head, cells, as_row, warnings)
        if wide
        else beside(headed_times, head, cells.as_column())
    )
    time_cells = split_header(headed_times, head)
    unread = ~(cells.filled & ~cells.missing).any(1, keepdims=True) if time_cells.missing.any() else False
    time_cells, time_unit, time_warnings = read_clock(time_cells.blanked(time_cells.missing & unread))
    warnings += time_warnings
    if not wide and cells.column_names is not None and Cells.of(cells.column_names[-1], "").numeric.any():
        raise headed_times.refusal(
            head - 1, 0, " beside a reading. Enter its time, or select the same rows for both."
        )
    clock, dated = _time_values(time_cells, warnings)
    columns = [describe(time_cells, "Times")]
    given = {
        name: selected for name, value in more.items() if (selected := optional(value, name)) is not None
    }
    extra = {
        name: _lined_up_with_readings(headed_times, head, cells, selected) for name, selected in given.items()
    }
    if "dates" in extra and extra["dates"].width == 1:
        extra["dates"] = worded_clock(extra["dates"].blanked(extra["dates"].missing)).cells

    if wide:
        labels, kept = wide_units(cells, names, clock, warnings)
        cells, row_unit = cells.take(columns=kept), renumbered(kept)
        extra = {
            name: block.take(columns=kept) if block.width > 1 else block for name, block in extra.items()
        }
    elif names is None or names.values.size == 1 < len(clock):
        labels = [names.label(0) if names else cells.heading or "unit 1"]
        row_unit = np.zeros(len(clock), int)
    else:
        names = beside(
            headed_times, head, names.turn() if names.width > len(names) == 1 else names, labels=True
        )
        labels, row_unit = long_units(names, cells.filled[:, 0], warnings)
        cells = cells.only(row_unit >= 0)
        columns.append(describe(names, "Units"))
    if not dated and since_last(time_cells.heading):
        unit_of_row = np.where(time_cells.filled[:, 0] | cells.filled.any(1), 0 if wide else row_unit, -1)
        time_cells = _cumulative_times(time_cells, clock, unit_of_row, extra.get("dates"), warnings)
        clock = time_cells.numbers[:, 0]
    cells, sides = with_bounds_read(cells) if censored else (cells, None)
    cells = read_readings(cells, clock, limit, warnings)
    values = cells.floats()
    row, column = np.nonzero(~np.isnan(values))
    if not row.size:
        raise XldegError(f"readings ({cells.extent()}) holds no numbers. Select the readings.")
    time_cells.refuse_any(np.isnan(clock) & cells.filled.any(1), " beside a reading. Enter its time.")
    columns.append(describe(cells, "Readings"))
    columns += [describe(block, name.capitalize()) for name, block in extra.items()]

    data = Inspections(
        labels=tuple(labels),
        unit=column if wide else row_unit[row],
        times=clock[row],
        readings=values[row, column],
        cell=row * cells.width + column,
        source=cells,
        threshold=limit,
        covariates=_covariates(covariates, row_unit, len(labels)),
        time_name=time_unit or time_cells.heading,
        reading_name=cells.heading if len(labels) > 1 else "",
        columns=tuple(columns),
        warnings=tuple(warnings),
        beside={"dates" if dated else "times": time_cells} | extra,
        row_unit=row_unit,
        dated=dated,
        censoring=None if sides is None else sides.ravel(),
    )
    return _sorted_by_time(_as_ages(data) if dated or holds_years(time_cells) else data)
