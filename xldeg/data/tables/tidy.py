"""The tidy table that was understood: a row for each reading or each life. Read again, it means the same."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.text import date_of
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import TIME, says
from xldeg.data.inspections import Inspections
from xldeg.data.layouts import read_inspections
from xldeg.data.life import read_life
from xldeg.data.tables.mapping import Selection
from xldeg.data.tables.time_roles import LAST_DAY_NUMBER
from xldeg.data.unit_facts import is_first_reading, lined_up_with_units, unused_limits
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

Entry = float | str | date | None
_SECONDS_IN_DAY = 86_400


@dataclass(frozen=True)
class TidyTable:
    columns: list[tuple[str, list[Entry]]]
    warnings: list[Notice]
    selection: Selection  # that it was made from

    @property
    def header(self) -> list[str]:
        return [name for name, _ in self.columns]

    @property
    def rows(self) -> list[tuple[Entry, ...]]:
        return list(zip(*(entries for _, entries in self.columns), strict=True))


def _day(number: float) -> date:
    """A spreadsheet's day number as a date, with the time of day if it has a fraction."""
    day = date_of(int(number))
    if not number % 1:
        return day
    return datetime(day.year, day.month, day.day) + timedelta(seconds=round(number % 1 * _SECONDS_IN_DAY))


def _entries(cells: Cells, rows: Array, columns: Array | int = 0, dated: bool = False) -> list[Entry]:
    """The cells at these rows and columns as plain values. If `dated`, bare numbers are day numbers."""

    def entry(row: int, column: int) -> Entry:
        kind, number = cells.kinds[row, column], float(cells.numbers[row, column])
        if kind == Kind.DATE or (dated and kind == Kind.NUMBER and abs(number) < LAST_DAY_NUMBER):
            return _day(number)
        return number if kind == Kind.NUMBER else cells.label(row, column) or None

    return list(map(entry, rows.tolist(), np.broadcast_to(columns, rows.shape).tolist()))


def _beside(data: Inspections, cells: Cells, rows: Array, unit: Array) -> list[Entry]:
    """A column's entry for each tidy row, whether the column has a row for each reading or for each unit."""
    cells, whose = lined_up_with_units(data, cells)
    if data.source.width == 1 and len(whose) == len(data.source):
        return _entries(cells, rows)
    row_of_unit = np.zeros(len(data.labels), int)
    row_of_unit[whose[whose >= 0]] = np.flatnonzero(whose >= 0)
    return _entries(cells, row_of_unit[unit])


def _tidy_rows(data: Inspections) -> tuple[Array, Array, Array]:
    """For each row of the tidy table: the row and the column of its reading on the sheet, and its unit."""
    if data.source.width > 1 or len(data.row_unit) != len(data.source):  # a wide table
        rows, columns = np.divmod(data.cell, data.source.width)
        return rows, columns, data.unit
    timed = data.beside["dates" if data.dated else "times"].filled[:, 0]
    rows = np.flatnonzero((data.row_unit >= 0) & timed)  # a row with no reading may still hold a mark
    rows = rows[np.argsort(data.row_unit[rows], kind="stable")]
    return rows, np.zeros_like(rows), data.row_unit[rows]


def _time_header(data: Inspections) -> str:
    """A header by which the times will be known if the tidy table is read again."""
    if data.dated:
        return "date"
    return data.time_name if says(data.time_name, TIME) else f"time {data.time_name}".strip()


def _readings(selection: Selection, limit: float | None) -> TidyTable:
    """The tidy table of inspections: unit, time, each measure, then marks, limits and other columns."""
    ranges = selection.ranges
    block = ranges["readings"]
    several = isinstance(selection.threshold, dict)
    measures = [
        read_inspections(
            ranges["times"],
            cells,
            limit or 0.0,
            ranges.get("units"),
            selection.covariates,
            renewed=ranges.get("renewed"),
            dates=ranges.get("dates"),
        )
        for cells in ([block.take(columns=[i]) for i in range(block.width)] if several else [block])
    ]
    data = measures[0]
    rows, columns, unit = _tidy_rows(data)
    clock = data.beside["dates" if data.dated else "times"].without_wording()
    table: list[tuple[str, list[Entry]]] = [
        ("unit", [data.labels[i] for i in unit]),
        (_time_header(data), _entries(clock, rows, dated=data.dated)),
    ]
    for measure in measures:
        header = measure.source.heading if several or measure.reading_name else "reading"
        table.append((header, _entries(measure.source.without_wording(), rows, columns)))
    if "dates" in ranges:
        table.append(("date", _entries(data.beside["dates"], rows, dated=True)))
    for role in ("renewed", "installed", "retired"):
        if role in ranges and not is_first_reading(ranges[role]):
            table.append((role, _beside(data, ranges[role], rows, unit)))
    if "modes" in ranges:
        table.append(("mode", _beside(data, ranges["modes"], rows, unit)))
    if "installed" in ranges and is_first_reading(ranges["installed"]):
        table.append(("installed", data.first(data.times)[unit].tolist()))
    others = [*((cells.heading, cells) for cells in selection.limit_columns), *selection.covariates.items()]
    table += [(name, _beside(data, cells, rows, unit)) for name, cells in others]
    warnings = [*selection.warnings, *(notice for measure in measures for notice in measure.warnings)]
    if selection.threshold is None:
        warnings += unused_limits(data.covariates, limit)
    return TidyTable(table, list(dict.fromkeys(warnings)), selection)


def _lives(selection: Selection) -> TidyTable:
    """The tidy table of life data: time, any upper end, failed, count, any mode, and the other columns."""
    data = read_life(**selection.ranges, covariates=selection.covariates)
    name = data.time_name if says(data.time_name, TIME) and not data.has_intervals else "time"
    name = "time" if says(name, "to|until") else name
    table: list[tuple[str, list[Entry]]] = [(name, data.low.tolist())]
    if data.has_intervals:
        table.append(("upper", [high if np.isfinite(high) else None for high in data.high.tolist()]))
    table += [("failed", data.failed.astype(float).tolist()), ("count", data.counts.tolist())]
    if data.modes is not None:
        table.append(("mode", [mode or None for mode in data.modes]))
    table += [
        (name, _entries(cells, np.flatnonzero(row >= 0)))
        for name, (cells, row) in data.covariates.items()
        if name != data.mode_name
    ]
    return TidyTable(table, [*selection.warnings, *data.warnings], selection)


def tidy_table(selection: Selection, limit: float | None = None) -> TidyTable:
    return _readings(selection, limit) if "readings" in selection.ranges else _lives(selection)
