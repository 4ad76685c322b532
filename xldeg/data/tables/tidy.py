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
from xldeg.data.tables.mapping import ColumnRole, Selection
from xldeg.data.tables.rules import SIBLINGS
from xldeg.data.tables.time_roles import LAST_DAY_NUMBER
from xldeg.data.unit_facts import for_units, is_first_reading, unused_limits
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

Entry = float | str | date | None
_MEANINGS = {
    "times": "times",
    "units": "unit names",
    "readings": "readings",
    "renewed": "renewal marks",
    "dates": "inspection dates",
    "installed": "when new",
    "retired": "left service",
    "failed": "status",
    "counts": "counts",
    "upper": "failed by",
    "modes": "failure modes",
}


@dataclass(frozen=True)
class TidyTable:
    columns: list[tuple[str, list[Entry]]]
    roles: list[tuple[str, str, str]]
    warnings: list[Notice]
    mapping: tuple[ColumnRole, ...] = ()

    @property
    def header(self) -> list[str]:
        return [name for name, _ in self.columns]

    @property
    def rows(self) -> list[tuple[Entry, ...]]:
        return list(zip(*(entries for _, entries in self.columns), strict=True))


def _day(number: float) -> date:
    day = date_of(int(number))
    return (
        datetime(day.year, day.month, day.day) + timedelta(seconds=round(number % 1 * 86400))
        if number % 1
        else day
    )


def _entries(cells: Cells, rows: Array, columns: Array | int = 0, dated: bool = False) -> list[Entry]:
    def entry(row: int, column: int) -> Entry:
        kind, number = cells.kinds[row, column], float(cells.numbers[row, column])
        if kind == Kind.DATE or (dated and kind == Kind.NUMBER and abs(number) < LAST_DAY_NUMBER):
            return _day(number)
        return number if kind == Kind.NUMBER else cells.label(row, column) or None

    return list(map(entry, rows.tolist(), np.broadcast_to(columns, rows.shape).tolist()))


def roles_of(selection: Selection, *, others: bool = True) -> list[tuple[str, str, str]]:
    """Each source column's header, its cells, and what it was taken for."""
    parts = [(cells, _MEANINGS[role]) for role, cells in selection.ranges.items()]
    parts += [(cells, "limits") for cells in selection.limit_columns]
    if others:
        parts += [
            (cells, "not used, unless terms, by or group names it")
            for cells in selection.covariates.values()
            if cells is not selection.ranges.get("modes")
        ]

    def title(names: list[str]) -> str:
        return ", ".join(names) if len(names) <= SIBLINGS else f"{names[0]} to {names[-1]}"

    return [(title([name for name in cells.names if name]), cells.extent(), role) for cells, role in parts]


def _beside(data: Inspections, cells: Cells, rows: Array, unit: Array) -> list[Entry]:
    """A column that has a row for each reading or for each unit."""
    cells, whose = for_units(data, cells)
    if data.source.width == 1 and len(whose) == len(data.source):
        return _entries(cells, rows)
    own = np.zeros(len(data.labels), int)
    own[whose[whose >= 0]] = np.flatnonzero(whose >= 0)
    return _entries(cells, own[unit])


def _readings(selection: Selection, limit: float | None) -> TidyTable:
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
    if data.source.width > 1 or len(data.row_unit) != len(data.source):  # a wide table
        rows, columns = np.divmod(data.cell, data.source.width)
        unit = data.unit
    else:  # a row with no reading may still hold a mark
        timed = data.beside["dates" if data.dated else "times"].filled[:, 0]
        rows = np.flatnonzero((data.row_unit >= 0) & timed)
        rows = rows[np.argsort(data.row_unit[rows], kind="stable")]
        columns, unit = np.zeros_like(rows), data.row_unit[rows]
    clock = data.beside["dates" if data.dated else "times"].without_wording()
    name = (
        "date"
        if data.dated
        else data.time_name
        if says(data.time_name, TIME)
        else f"time {data.time_name}".strip()
    )
    table: list[tuple[str, list[Entry]]] = [
        ("unit", [data.labels[i] for i in unit]),
        (name, _entries(clock, rows, dated=data.dated)),
    ]
    table += [
        (
            each.source.heading if several or each.reading_name else "reading",
            _entries(each.source.without_wording(), rows, columns),
        )
        for each in measures
    ]
    if "dates" in ranges:
        table.append(("date", _entries(data.beside["dates"], rows, dated=True)))
    table += [
        (role, _beside(data, ranges[role], rows, unit))
        for role in ("renewed", "installed", "retired")
        if role in ranges and not is_first_reading(ranges[role])
    ]
    if "modes" in ranges:
        table.append(("mode", _beside(data, ranges["modes"], rows, unit)))
    if "installed" in ranges and is_first_reading(ranges["installed"]):
        table.append(("installed", data.first(data.times)[unit].tolist()))
    others = [*((cells.heading, cells) for cells in selection.limit_columns), *selection.covariates.items()]
    table += [(name, _beside(data, cells, rows, unit)) for name, cells in others]
    warnings = [*selection.warnings, *(notice for each in measures for notice in each.warnings)]
    warnings += unused_limits(data.covariates, limit) if selection.threshold is None else []
    return TidyTable(table, roles_of(selection), list(dict.fromkeys(warnings)), selection.mapping)


def _lives(selection: Selection) -> TidyTable:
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
    return TidyTable(table, roles_of(selection), [*selection.warnings, *data.warnings], selection.mapping)


def tidy_table(selection: Selection, limit: float | None = None) -> TidyTable:
    return _readings(selection, limit) if "readings" in selection.ranges else _lives(selection)
