"""Long and wide ranges to Inspections."""

from dataclasses import replace
from typing import Any

import numpy as np

from xldeg.data import limits
from xldeg.data.cells.clocks import holds_years, read_clock, worded_clock
from xldeg.data.cells.grid import Cells, one_number
from xldeg.data.cells.ranges import (
    behead,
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
)
from xldeg.data.cells.readings import read_readings, with_bounds_read
from xldeg.data.cells.text import date_of
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import since_last
from xldeg.data.increments import added_up
from xldeg.data.inspections import Inspections
from xldeg.data.unit_names import long_units, wide_units
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array


def _time_header(times: Cells) -> tuple[Cells, int]:
    """The times, with any inside labels such as `h_452` read out, and the length of their header."""
    head = times.header_length()
    for skip in range(min(head, 4) + 1) if head else ():
        body = behead(times, skip)
        if worded_clock(body).cells is not body:
            return times, skip
    if times.numeric[head:].sum() <= 1:
        for skip in range(min(head, 4) + 1):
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
    text = f"The times look like dates that lost their format, and were read so: {day} as {date_of(day)}."
    warnings.append(Notice("reading-guess", f"{text} If they are ages, add their unit to the header."))
    return values, True


def _roughness(times: Array, readings: Array) -> float:
    steps = np.abs(np.diff(readings[np.argsort(times)], n=2, axis=0))
    return float(steps[np.isfinite(steps)].mean()) if np.isfinite(steps).any() else np.nan


def _orient(times: Cells, head: int, readings: Cells, as_row: bool, warnings: list[Notice]) -> Cells:
    """A matrix of readings with a row for each time."""
    down, across = line_up(times, head, readings), line_up(times, head, readings.turn())
    if down is None or across is None:
        if down is None and across is None:
            raise mismatch(times, readings)
        return down if down is not None else across  # type: ignore[return-value]
    if not times.flat:
        return across if as_row else down
    stray = [(cells.kinds == Kind.TEXT).sum() for cells in (down, across)]
    if stray[0] != stray[1]:
        return down if stray[0] < stray[1] else across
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
            f"readings is square; each {way} was taken as a unit, since the paths are smooth that way.",
        )
    )
    return down if way == "column" else across


def _covariates(covariates: Any, row_unit: Array, count: int) -> dict[str, tuple[Cells, Array]]:
    """Each covariate with the unit of each of its rows. It has a row a reading, or a row a unit."""
    found = {}
    needed = int(np.flatnonzero(row_unit >= 0).max(initial=-1)) + 1
    for name, column in named_columns(covariates).items():
        if (fitted := fit_length(column, len(row_unit), needed)) is not None:
            found[name] = fitted, row_unit
        elif (fitted := fit_length(column, count, count)) is not None:
            found[name] = fitted, np.arange(count)
        else:
            raise XldegError(
                f"The covariate {name} ({column.extent()}) matches neither the readings nor the "
                f"{count} units. Give it a row for each reading or for each unit."
            )
    return found


def _alongside(times: Cells, head: int, readings: Cells, other: Cells) -> Cells:
    """A column beside the times or, for a block of readings, a block that is laid out as it is."""
    if min(len(other), other.width) == 1:
        return beside(times, head, other.as_column(), labels=True)
    lined = line_up(times, head, other.turn() if readings.turned else other, labels=True)
    if lined is None or lined.width < readings.width or lined.filled[:, readings.width :].any():
        raise XldegError(
            f"{other.name} ({other.extent()}) does not match readings ({readings.extent()}). "
            "Give one column beside the times, or a block of the same shape as the readings."
        )
    return lined.take(columns=slice(readings.width))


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
    """Long layout: equal-length columns. Wide layout: times and a matrix of readings, either way round.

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
    lead, head = _time_header(time_cells.as_column())
    warnings: list[Notice] = []
    wide = min(len(cells), cells.width) > 1
    cells = _orient(lead, head, cells, as_row, warnings) if wide else beside(lead, head, cells.as_column())
    time_cells = behead(lead, head)
    unread = ~(cells.filled & ~cells.missing).any(1, keepdims=True) if time_cells.missing.any() else False
    time_cells, time_unit, about_times = read_clock(time_cells.blanked(time_cells.missing & unread))
    warnings += about_times
    if not wide and cells.column_names is not None and Cells.of(cells.column_names[-1], "").numeric.any():
        raise lead.refusal(
            head - 1, 0, " beside a reading. Enter its time, or select the same rows for both."
        )
    clock, dated = _time_values(time_cells, warnings)
    columns = [describe(time_cells, "Times")]
    given = {name: found for name, value in more.items() if (found := optional(value, name)) is not None}
    extra = {name: _alongside(lead, head, cells, found) for name, found in given.items()}
    if "dates" in extra and extra["dates"].width == 1:
        extra["dates"] = worded_clock(extra["dates"].blanked(extra["dates"].missing)).cells

    if wide:
        labels, kept = wide_units(cells, names, clock, warnings)
        cells, row_unit = cells.take(columns=kept), renumbered(kept)
        extra = {name: each.take(columns=kept) if each.width > 1 else each for name, each in extra.items()}
    elif names is None or names.values.size == 1 < len(clock):
        labels = [names.label(0) if names else cells.heading or "unit 1"]
        row_unit = np.zeros(len(clock), int)
    else:
        names = beside(lead, head, names.turn() if names.width > len(names) == 1 else names, labels=True)
        labels, row_unit = long_units(names, cells.filled[:, 0], warnings)
        cells = cells.only(row_unit >= 0)
        columns.append(describe(names, "Units"))
    if not dated and since_last(time_cells.heading):
        whose = np.where(time_cells.filled[:, 0] | cells.filled.any(1), 0 if wide else row_unit, -1)
        time_cells = added_up(time_cells, clock, whose, extra.get("dates"), warnings)
        clock = time_cells.numbers[:, 0]
    cells, sides = with_bounds_read(cells) if censored else (cells, None)
    cells = read_readings(cells, clock, limit, warnings)
    values = cells.floats()
    row, column = np.nonzero(~np.isnan(values))
    if not row.size:
        raise XldegError(f"readings ({cells.extent()}) holds no numbers. Select the readings.")
    time_cells.refuse_any(np.isnan(clock) & cells.filled.any(1), " beside a reading. Enter its time.")
    columns.append(describe(cells, "Readings"))
    columns += [describe(each, name.capitalize()) for name, each in extra.items()]

    unit, when, value = column if wide else row_unit[row], clock[row], values[row, column]
    began = None
    if dated or holds_years(time_cells):
        time_unit, form = ("days", "dates") if dated else ("years", "calendar years")
        began = np.full(len(labels), np.inf)
        np.minimum.at(began, unit, when)
        when, began = when - began[unit], np.where(np.isinf(began), 0, began)
        warnings.append(
            Notice(
                "dates-as-times",
                f"The times are {form}, so life is in {time_unit} from each unit's first reading.",
            )
        )
    in_order = ((unit[1:] > unit[:-1]) | ((unit[1:] == unit[:-1]) & (when[1:] > when[:-1]))).all()
    data = Inspections(
        labels=tuple(labels),
        unit=unit,
        times=when,
        readings=value,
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
        zero=began,
        censoring=None if sides is None else sides.ravel(),
    )
    return data if in_order else data.keep(np.lexsort((-np.abs(value - limit), when, unit)))
