"""Carries users' notes beside a worklist over to the next report, and detects what else they typed."""

import re
import zlib
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl.styles import Alignment, PatternFill
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.workbook.workbook import Workbook
from openpyxl.worksheet.worksheet import Worksheet

from xldeg import progress
from xldeg.analysis.outcome import Outcome
from xldeg.data.cells.grid import column_letters, column_number, label_of
from xldeg.data.cells.values import COM_ERRORS
from xldeg.report import record, writer
from xldeg.report.inventory import Inventory
from xldeg.report.workbook import geometry
from xldeg.report.workbook.cells import put
from xldeg.report.workbook.template import define
from xldeg_udfs.book import PREFIX, Area, area_of
from xldeg_udfs.study.page import INPUT_FILL

WORKLIST = "worklist"
# These columns are inside the worklist's table from the start, so that a sort takes them along.
OFFERED = ("Work order", "Remark")
UNLISTED = "not listed"  # in place of a priority, beside the notes of a unit that is off the worklist
_KEYS = ("Unit", "Group")
# A worklist has these only while it has something to put in them.
_OPTIONAL = (
    "First unit",
    "Governing",
    "Last reading",
    "Limit",
    "Difference",
    "Due",
    "Inspect by",
    "Inspect within",
    "Note",
)
_REPORT_HEADER = re.compile(
    "|".join([*_KEYS, *_OPTIONAL, "Priority", "Remaining", r"Chance \(%\)", r"(Lower|Upper) [\d.]+%"])
)
_CELL = r"(\$?)([A-Z]{1,3})(?:(\$?)(\d+))?"
# What is passed over: a text, a table's column, or cells of another sheet. Or else a cell or a range.
_REFERENCE = re.compile(
    r"""("[^"]*"|\[[^\]]*\]|(?:'(?:[^']|'')*'|\w+)[!.][$\w]+(?::[$\w]+)?)"""
    rf"|(?<![\w$]){_CELL}(?::{_CELL})?(?![\w(\[!.])"
)
_NOTE_WIDTH = 16 * geometry.CHARACTER

Place = tuple[int, int]  # a row and a column, counted from 0


@dataclass(frozen=True)
class SheetContent:
    """The filled cells' values, and the formulas among them. `remarks` counts comments and text boxes."""

    values: Mapping[Place, Any]
    formulas: Mapping[Place, str] = field(default_factory=dict)
    remarks: int = 0

    @property
    def is_placeholder(self) -> bool:
        """Whether the sheet is only the #N/A left in place of a tab that the latest report lacks."""
        errors = sum(type(value) is int and value in COM_ERRORS for value in self.values.values())
        return errors > 0 and 2 * errors >= len(self.values)


class RowFormula(NamedTuple):
    """A note that is a formula: its row, and its worklist's headers by column and units by row."""

    text: str
    row: int
    headers: Mapping[int, str]
    units: Mapping[int, str]

    def moved(self, row: int, columns: Mapping[str, int], listed: Mapping[str, int]) -> str:
        """The formula rewritten for its `row` in a new worklist, with these `columns` and `listed` units.

        A unit's cell stays that unit's, and a range over the whole list stays the whole list. Any other range
        moves with the formula, as when it is filled down.
        """
        first, last = min(self.units), max(self.units)

        def new_rows(ends: list[tuple[str, int]]) -> list[int]:
            """The new row of each end of a reference. An end is its $ sign, if any, and its old row."""
            top, bottom = ends[0][1], ends[-1][1]
            if top == bottom and self.units.get(top) in listed:
                return [listed[self.units[top]]] * len(ends)
            if len(ends) > 1 and top <= first and bottom >= last:
                return [top + min(listed.values()) - first, bottom + max(listed.values()) - last]
            if bottom < first:
                return [old for _, old in ends]
            return [old if fixed else max(old + row - self.row, 0) for fixed, old in ends]

        def follow(match: re.Match[str]) -> str:
            """One matched reference, rewritten for the new rows and columns. Anything else stays."""
            ends = [match.group(at, at + 1, at + 2, at + 3) for at in (2, 6) if match[at + 1]]
            numbered = [(fixed, int(number) - 1) for _, _, fixed, number in ends if number]
            if match[1] or len(numbered) not in (len(ends), 0) or (len(ends) == 1 and not numbered):
                return match[0]
            rows = [str(index + 1) for index in new_rows(numbered)] if numbered else ["", ""]
            spelled = []
            for (fixed_column, letters, fixed_row, _), number in zip(ends, rows, strict=True):
                column = columns.get(self.headers.get(column_number(letters), ""), column_number(letters))
                spelled.append(f"{fixed_column}{column_letters(column)}{fixed_row or ''}{number}")
            return ":".join(spelled)

        return _REFERENCE.sub(follow, self.text)


def _unique_titles(columns: list[int], headers: Mapping[int, str], taken: Iterable[str]) -> dict[int, str]:
    """A title for each column of notes: its header or its letter, made unlike those already taken."""
    titles, used = {}, {title.casefold() for title in taken}
    for column in columns:
        title = headers.get(column) or f"Column {column_letters(column)}"
        while title.casefold() in used:
            title += " (mine)"
        titles[column] = title
        used.add(title.casefold())
    return titles


@dataclass(frozen=True)
class Notes:
    """What users typed beside a worklist, by unit and column.

    `report_columns` are the headers of the report's own columns, and `places` the cells that the notes came
    from.
    """

    columns: tuple[str, ...] = OFFERED
    by_unit: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    report_columns: tuple[str, ...] = ()
    places: frozenset[Place] = frozenset()

    @classmethod
    def beside(cls, worklist: Area, content: SheetContent) -> "Notes":
        """Collects the notes from the sheet that holds the worklist."""
        # A company's template may keep the run's record on this sheet.
        cells = {
            place: value for place, value in content.values.items() if not str(value).startswith(record.MARK)
        }
        cells |= content.formulas
        headers = {
            column: label_of(value) for (row, column), value in content.values.items() if row == worklist.top
        }
        report_columns = {
            column: header
            for column, header in headers.items()
            if worklist.left <= column <= worklist.right and _REPORT_HEADER.fullmatch(header)
        }
        key = next((column for column, header in report_columns.items() if header in _KEYS), None)
        if key is None:
            return cls()
        units = {
            row: label_of(value)
            for (row, column), value in cells.items()
            if column == key and row > worklist.top
        }
        used = {
            column for row, column in cells if row in units or row == worklist.top
        } - report_columns.keys()
        titles = _unique_titles(sorted(used), headers, report_columns.values())
        unlisted = {row for (row, _), value in content.values.items() if value == UNLISTED}
        listed = {row: unit for row, unit in units.items() if row not in unlisted} or units
        by_unit: dict[str, dict[str, Any]] = {}
        places = {(worklist.top, column) for column in titles}
        for (row, column), value in sorted(cells.items(), key=lambda item: item[0]):
            if row in units and column in titles and titles[column] not in by_unit.get(units[row], {}):
                formula = (row, column) in content.formulas
                note = RowFormula(value, row, report_columns | titles, listed) if formula else value
                by_unit.setdefault(units[row], {})[titles[column]] = note
                places.add((row, column))
        places |= {place for place in cells if place[0] in unlisted and place[1] in report_columns}
        return cls(
            tuple(titles.values()) or OFFERED, by_unit, tuple(report_columns.values()), frozenset(places)
        )

    def merged_over(self, older: "Notes") -> "Notes":
        """These notes, with the older ones filling the cells where these have none."""
        by_unit = {
            unit: {**older.by_unit.get(unit, {}), **self.by_unit.get(unit, {})}
            for unit in {*older.by_unit, *self.by_unit}
        }
        return Notes(
            tuple(dict.fromkeys([*self.columns, *older.columns])),
            by_unit,
            self.report_columns or older.report_columns,
        )

    def renamed(self, names: Mapping[str, str]) -> "Notes":
        """The notes under the units' new names. `names` maps old to new."""
        return Notes(
            self.columns,
            {names.get(unit, unit): notes for unit, notes in self.by_unit.items()},
            self.report_columns,
        )


def _stable_text(value: Any) -> str:
    """A cell's value as text that stays the same after any spreadsheet has saved and opened it."""
    if isinstance(value, date):
        return str(value.toordinal())
    return f"{value:.9g}" if isinstance(value, float | int) else "".join(str(value).split())


def checksum(content: SheetContent, notes: Notes | None = None) -> str:
    """A checksum of a result sheet, to detect typing on it. Sorting and the `notes` do not change it."""
    carried = notes.places if notes else frozenset()
    cells = {**content.values, **dict.fromkeys(content.formulas, "=")}
    tokens = sorted(_stable_text(value) for place, value in cells.items() if place not in carried)
    text = "\n".join([*filter(None, tokens), str(content.remarks)])
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"


def content_of(sheet: Worksheet) -> SheetContent:
    """The values, formulas and number of comments of an openpyxl sheet."""
    cells = [cell for row in sheet.iter_rows() for cell in row]
    filled = {(cell.row - 1, cell.column - 1): cell for cell in cells if cell.value is not None}
    formulas = {
        place: str(getattr(cell.value, "text", cell.value))
        for place, cell in filled.items()
        if cell.data_type == "f"
    }
    values = {place: cell.value for place, cell in filled.items() if place not in formulas}
    return SheetContent(values, formulas, sum(bool(getattr(cell, "comment", None)) for cell in cells))


def worklist_in(report: Workbook) -> Area | None:
    name = report.defined_names.get(PREFIX + WORKLIST)
    area = area_of(name.attr_text) if name else None
    return area if area and area.sheet in report.sheetnames else None


def _add_columns(sheet: Worksheet, area: Area, titles: Iterable[str], fill: str | None) -> Area:
    """Adds titled columns at the right of an area, styled as its last. Returns the wider area.

    A column that a company's template already has there is left as it is.
    """
    for title in titles:
        area = area.but(right=area.right + 1)
        column = area.right + 1
        if sheet.cell(area.top + 1, column).value is not None:
            continue
        for row in range(area.top + 1, area.bottom + 2):
            cell, model = sheet.cell(row, column), sheet.cell(row, column - 1)
            cell.font, cell.border, cell.fill = copy(model.font), copy(model.border), copy(model.fill)
            cell.alignment = Alignment("left", model.alignment.vertical, wrap_text=True, indent=1)
            if fill and row > area.top + 1:
                cell.fill = PatternFill("solid", start_color=fill.removeprefix("#"))
        put(sheet.cell(area.top + 1, column), title)
        geometry.set_width(sheet, column, _NOTE_WIDTH)
    return area


def _widen(sheet: Worksheet, before: Area, now: Area) -> None:
    """Widens the worklist's Excel table, the merged titles above it and the print area to new columns."""
    letter = get_column_letter(now.right + 1)
    for table in sheet.tables.values():
        if range_boundaries(table.ref)[:2] == (now.left + 1, now.top + 1):
            table.ref = now.local.replace("$", "")
    for merged in [cells for cells in sheet.merged_cells.ranges if cells.max_row <= now.top]:
        beyond = (sheet.cell(merged.min_row, column + 1) for column in range(before.right + 1, now.right + 1))
        if merged.max_col == before.right + 1 and all(cell.value is None for cell in beyond):
            sheet.unmerge_cells(merged.coord)
            sheet.merge_cells(f"{merged.start_cell.coordinate}:{letter}{merged.max_row}")
    if (printed := area_of(sheet.print_area or "")) and printed.right < now.right:
        sheet.print_area = printed.but(right=now.right).local


def add_notes(report: Workbook, notes: Notes) -> dict[Area, str] | None:
    """Writes the notes beside the report's worklist. None if it has no worklist.

    Notes that are formulas are not written but returned, by cell, for the host to enter.
    """
    area = worklist_in(report)
    if area is None:
        return None
    sheet = report[area.sheet]

    def headers(last: int) -> dict[str, int]:
        cells = (sheet.cell(area.top + 1, column + 1) for column in range(area.left, last + 1))
        return {str(cell.value): cell.column - 1 for cell in cells if cell.value is not None}

    # A column that has been there stays, since a formula on it would otherwise break for good.
    # Note is there from the start, so that the user's columns do not move when a unit first has one.
    wanted = dict.fromkeys([*notes.report_columns, "Note"])
    beside = headers(sheet.max_column - 1)
    report_columns = _add_columns(
        sheet, area, [title for title in wanted if title in _OPTIONAL and title not in beside], None
    )
    del report.defined_names[PREFIX + WORKLIST]
    define(sheet, WORKLIST, report_columns.local.replace("$", ""))
    whole = report_columns
    while missing := [title for title in notes.columns if title not in headers(whole.right)]:
        whole = _add_columns(sheet, whole, missing[:1], INPUT_FILL)
    _widen(sheet, area, whole)
    define(sheet, f"{WORKLIST}_with_notes", whole.local.replace("$", ""))

    columns = headers(whole.right)
    key = next(columns[name] for name in _KEYS if name in columns)
    rows = {str(sheet.cell(row + 1, key + 1).value): row for row in range(area.top + 1, area.bottom + 1)}
    listed = dict(rows)
    for row, unit in enumerate(sorted(notes.by_unit.keys() - rows.keys()), sheet.max_row + 1):
        rows[unit] = row
        put(sheet.cell(row + 1, area.left + 1), UNLISTED)
        put(sheet.cell(row + 1, key + 1), unit)
    formulas = {}
    for unit, typed in notes.by_unit.items():
        for title, note in typed.items():
            cell = sheet.cell(rows[unit] + 1, columns[title] + 1)
            if isinstance(note, RowFormula):
                formulas[Area.cell(area.sheet, rows[unit], columns[title])] = note.moved(
                    rows[unit], columns, listed
                )
            elif isinstance(note, str):
                put(cell, note)
            else:
                cell.value = COM_ERRORS.get(note, note) if type(note) is int else note
                if isinstance(note, date):
                    cell.number_format = "yyyy-mm-dd hh:mm" if " " in label_of(note) else "yyyy-mm-dd"
    return formulas


def write_report(
    outcome: Outcome,
    inventory: Inventory | None,
    path: Path,
    template: Path,
    previous: list[list[Any]],
    notes: Notes,
    finish: Callable[[Workbook, dict[Area, str] | None], None],
) -> tuple[str, ...]:
    """Writes a study's report with the user's notes, and returns any warnings about the template.

    `previous` are the cells of the last run's record. Before the report is saved, `finish` is given the
    workbook and what `add_notes` returned.
    """
    progress.tell("Writing the report", 0)
    last_run, _ = writer.last_run_of(previous, path)
    if last_run and inventory:
        notes = notes.renamed(inventory.renamed_since(last_run.units))
    return writer.write(
        outcome, path, template, previous, inventory, lambda book: finish(book, add_notes(book, notes))
    )
