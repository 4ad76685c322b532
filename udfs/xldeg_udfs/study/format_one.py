"""Reads workbooks of format 1, which had a Settings sheet and named ranges, and turns them into studies.

On that sheet, `xldeg_format`, `xldeg_threshold` and `xldeg_template` are single cells, and each
`xldeg_<kind>_options` is two columns of names and values. In the workbook, `xldeg_<kind>_<argument>` is a
range of data, `xldeg_<kind>_choices` the answers about a whole table, and `xldeg_last_run` the last task.
"""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from xldeg.data.cells.grid import Cells, column_letters, column_number
from xldeg.data.tables.mapping import COLUMN_FLAGS, IGNORE, OTHER
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.option_pairs import option_pairs
from xldeg.options import OPTIONS
from xldeg.wording import listing
from xldeg_udfs.arguments import FLEET, INSPECTIONS, LIVES, PILOT, SPECIMENS, DataKind
from xldeg_udfs.book import PREFIX, ROWS, Area, Book
from xldeg_udfs.inputs import FLAGS, FORMAT_VERSION, LIMIT, TEMPLATE
from xldeg_udfs.roles import READING, columns_of
from xldeg_udfs.study import edits
from xldeg_udfs.study.edits import ExcelFormula, Step
from xldeg_udfs.study.extent import ITS_COLUMNS, WHOLE, SheetTables
from xldeg_udfs.study.model import TableStudy
from xldeg_udfs.study.results import result_tab
from xldeg_udfs.study.sheet import DONE, EARLIER_RANGES, WAITING, StudySheet, TaskState
from xldeg_udfs.study.tasks import NO_TABLE, OF_LIVES, OF_READINGS, OF_SPECIMENS, TASKS, TableKind

CONVERTED = "converted"  # the workbook's name that says that its Settings have become studies

_ON_ITS_OWN_SHEET = re.compile(r"(?<![\w!.$:'])\$?[A-Z]{1,3}(\$?\d+|:\$?[A-Z]{1,3})(?![\w(])")

_TABLE_KINDS = {
    INSPECTIONS: OF_READINGS,
    FLEET: OF_READINGS,
    PILOT: OF_READINGS,
    LIVES: OF_LIVES,
    SPECIMENS: OF_SPECIMENS,
}
# Unit columns beside the ranges count as added since, up to this share. More were left out on purpose.
_ADDED_SINCE = 0.25
_MOSTLY = 0.8  # the share of a range's numbers to find again; the rest may be a header or totals


def settings_sheet(book: Book) -> str | None:
    """The name of the Settings sheet of format 1, if the workbook has one."""
    for sheet in book.names.sheets:
        if book.defines("format", sheet):
            return sheet
    cell = book.area("format")  # some programs make every name the workbook's
    return cell.sheet if cell else None


@dataclass(frozen=True)
class Settings:
    """The values on a Settings sheet of format 1, and the `cells` where they are, or would be, typed."""

    sheet: str
    values: Mapping[str, Any]
    cells: Mapping[str, Area]
    format_cell: Area

    @classmethod
    def of(cls, book: Book) -> "Settings | None":
        """Reads the Settings sheet. None if there is none, or it has already become studies."""
        sheet = settings_sheet(book)
        if sheet is None or book.defines(CONVERTED):
            return None

        def part(name: str) -> Area:
            if area := book.area(name, sheet) or book.area(name):
                return area
            raise XldegError(
                f"The {name} cell of the sheet '{sheet}' was deleted. Delete that sheet, and click a task "
                "such as Analyse."
            )

        if book.value(part("format")) != 1:
            raise XldegError(
                f"{part('format')} does not hold 1, so this Settings sheet may be from a newer xldeg. "
                "Install that version, or delete the sheet."
            )
        blocks = [area for kind in _TABLE_KINDS if (area := book.area(f"{kind.name}_options", sheet))]
        left = blocks[0].left if blocks else max(part(LIMIT).left - 1, 0)
        columns = Area(sheet, 0, left, ROWS - 1, left + 1)
        pairs, cells = [], {name: part(name) for name in (LIMIT, TEMPLATE)}
        for row, (label, value) in enumerate(book.rows(columns)):
            name = str(label).strip().lower()
            is_option = name in OPTIONS or any(block.top <= row <= block.bottom for block in blocks)
            pairs.append([label, value] if is_option else [None, None])
            if is_option:
                book.require_values(columns.but(top=row, bottom=row))
            if name in OPTIONS and (value is not None or name not in cells):
                cells[name] = Area.cell(sheet, row, left + 1)
        values = option_pairs(Cells.of(pairs, "options", columns.absolute))
        values |= {name: book.value(cells[name]) for name in (LIMIT, TEMPLATE)}
        given = {name: value for name, value in values.items() if value is not None and str(value).strip()}
        return cls(sheet, given, cells, part("format"))

    def study(self, kind: TableKind) -> TableStudy:
        """A study of this kind, with every setting that its tasks take."""

        def taken(name: str) -> bool:
            if name in OPTIONS:
                return kind.arguments.takes(OPTIONS[name])
            return name != LIMIT or LIMIT in kind.inputs

        inputs = {name: value for name, value in self.values.items() if taken(name)}
        return TableStudy(kind, inputs, places={name: str(cell) for name, cell in self.cells.items()})

    def link_edits(
        self,
        book: Book,
        studies: Sequence[StudySheet],
        formulas: Mapping[tuple[int, int], str],
        *,
        locked: bool,
    ) -> list[Step]:
        """The edits that link each setting to the first study that has it, so users' formulas keep working.

        A formula in a setting moves to the studies, unless it reads this sheet: then they link to it instead.
        A `locked` sheet is not changed.
        """
        steps, stays_in_use = [edits.define("", CONVERTED, str(FORMAT_VERSION))], False
        for name, cell in self.cells.items():
            users = [other for other in studies if name in other.rows]
            unchanged = [other for other in users if other.study.inputs.get(name) == self.values.get(name)]
            formula = formulas.get((cell.top, cell.left), "")
            if name == "priors" and self.values.get(name) != book.value(cell):
                continue  # they were spread over rows of their own
            if _ON_ITS_OWN_SHEET.search(re.sub(r'"[^"]*"', "", formula)):
                steps += [edits.enter(other.cell(name), _link_to(cell)) for other in unchanged]
                stays_in_use = True
            elif users:
                steps += [edits.enter(other.cell(name), formula) for other in unchanged if formula]
                if not locked:
                    steps.append(edits.enter(cell, _link_to(users[0].cell(name))))
            elif name in self.values:
                stays_in_use = True
        if locked:
            return steps
        directions = Area.cell(self.sheet, 1, 0)
        if str(book.value(directions)).startswith("Fill in the yellow cells"):
            steps.append(edits.write(directions, [[f"Change these on the sheet '{studies[0].sheet}'."]]))
        steps.append(edits.write(self.format_cell, [[FORMAT_VERSION]]))
        return steps if stays_in_use else [*steps, edits.hide(self.sheet)]


def _link_to(cell: Area) -> ExcelFormula:
    """A formula that shows the cell's value, and stays blank if that is blank."""
    return ExcelFormula(f'=IF({cell.absolute}="","",{cell.absolute})')


def _ranges(book: Book, kind: DataKind) -> dict[str, Area]:
    """The stored ranges of one kind of data. A lost one is refused: without it, a life could be wrong."""
    remedy = "In the spreadsheet, click a cell of the table and then the task's button."
    ranges = {}
    for argument in kind.ranges:
        name = f"{kind.name}_{argument.name}"
        if area := book.area(name):
            ranges[argument.name] = area
        elif book.defines(name):
            definition = book.names.definitions["", PREFIX + name]
            if "#REF!" in definition:
                raise XldegError(f"The name {PREFIX}{name} refers to cells that have been deleted. {remedy}")
            raise XldegError(
                f"The name {PREFIX}{name} is not one block of cells in this workbook ({definition[:80]}). "
                f"{remedy}"
            )
    needed = ("times",) if kind is LIVES else ("times", "readings")
    if ranges and (missing := [name for name in needed if name not in ranges]):
        raise XldegError(f"The workbook has no range {PREFIX}{kind.name}_{missing[0]}. {remedy}")
    return ranges


def _answers(book: Book, kind: DataKind) -> dict[str, str]:
    """The user's stored answers on how to read a whole table; none if they cannot be parsed."""
    with suppress(ValueError, AttributeError):
        answers = json.loads(book.text(f"{kind.name}_choices") or "{}")
        return {flag: str(value) for flag, value in answers.items() if flag in FLAGS}
    return {}


def _with_roles(
    study: TableStudy, ranges: Mapping[str, Area], cells: Cells
) -> tuple[TableStudy, list[Notice]]:
    """Gives each column the role of the range that it lies in. A few further unit columns count as new."""
    assert study.kind.reader
    columns, roles = columns_of(study.kind.reader, cells, {}), dict[str, str]()
    for name, role in COLUMN_FLAGS.items():
        if (area := ranges.get(name)) and area.height > 1:
            letters = (column.letter for column in columns)
            roles |= {letter: role for letter in letters if area.left <= column_number(letter) <= area.right}
    units, notices = list(roles.values()).count(READING), []
    if units > 1 and "unit" not in roles.values():  # a column for each unit
        numbered = {column_letters(column) for column in cells.columns[cells.numeric.sum(0) > 1].tolist()}
        further = [column for column in columns if column.letter in numbered and column.letter not in roles]
        if len(further) <= max(1, _ADDED_SINCE * units):
            columns = [column for column in columns if column not in further]
        else:
            roles |= {column.letter: IGNORE for column in further}
            text = (
                "As in earlier runs, the results leave out "
                f"{listing([column.title for column in further], 4)}."
            )
            notices.append(Notice("cells-left-out", f"{text} To use a column, give it a role in the study."))
    confirmed = (column.confirm(roles.get(column.letter, OTHER)) for column in columns)
    return replace(study.with_columns(tuple(confirmed)), answers=study.answers), notices


def _is_read_alike(study: TableStudy, table: Cells, ranges: Mapping[str, Cells]) -> bool:
    """Whether reading the table by its roles gives the data of the old ranges, or fails as they do."""
    try:
        selected = study.parse_table(table).table.selection.ranges
    except XldegError:
        with suppress(XldegError):
            return not study.parse_table(ranges).tidy.columns
        return True
    for name, cells in ranges.items():
        if name in ("times", "readings"):
            numbers = cells.numbers[cells.numeric]
            if np.isin(numbers, selected[name].numbers).sum() < _MOSTLY * numbers.size:
                return False
        elif name != "covariates" and name not in selected and cells.filled[1:].any():
            return False
    return True


def _study_on_ranges(
    book: Book, study: TableStudy, ranges: Mapping[str, Area]
) -> tuple[StudySheet, list[Notice]]:
    """A study of the table that the old ranges lie in or, if they make no one table, of the ranges."""
    times, measured = ranges["times"], ranges.get("readings", ranges["times"])
    sheet = measured.sheet
    tables = SheetTables(sheet, book.cells(Area.whole(sheet)))
    seed = tables.trimmed(measured)
    if seed is None or (around := tables.around(seed)) is None:
        return StudySheet(0, study, None, sheet), []
    table, extent = around[0], WHOLE
    notices: list[Notice] = []
    in_ranges = StudySheet(0, study, table, sheet, EARLIER_RANGES, ranges=ranges)
    if any(
        area.sheet != sheet or not (tables.trimmed(area) or table).overlaps(table) for area in ranges.values()
    ):
        return in_ranges, []
    if times.width == 1:
        above = tables.table_cells(seed.but(top=table.top, bottom=seed.top - 1))
        if seed.top > table.top and above.numeric.any(1).sum() > 1:  # earlier rows were left out on purpose
            table, extent = table.but(top=seed.top), ITS_COLUMNS
        with suppress(XldegError):
            study, notices = _with_roles(study, ranges, tables.table_cells(table))
    if times != measured or times.width == 1:
        cells = {name: book.cells(area) for name, area in ranges.items()}
        if not _is_read_alike(study, tables.table_cells(table), cells):
            return in_ranges, []
    remembered = reduce(Area.joined, ranges.values())
    wider = measured.width > 1 and table.right > remembered.right and not notices
    if wider or table.bottom > remembered.bottom:
        notices.append(Notice("range-grown", f"The table has grown to {table}. The new cells are included."))
    return StudySheet(0, study, table, sheet, extent), notices


def earlier_studies(
    book: Book, settings: Settings
) -> tuple[list[tuple[StudySheet, list[Notice]]], list[XldegError]]:
    """A study, with its warnings, for each table of a format 1 workbook; and why any could not be made."""
    studies, refusals = [], []
    ran = {tab.task for sheet in book.names.sheets if (tab := result_tab(book, sheet))}
    states = {name: TaskState(WAITING) for name in TASKS if name == book.text("last_run")}
    states |= {name: TaskState(DONE, name) for name in TASKS if name in ran}
    groups: dict[object, tuple[TableStudy, dict[str, Area], dict[str, TaskState]]] = {}
    for kind, table_kind in _TABLE_KINDS.items():
        tasks = {name: state for name, state in states.items() if TASKS[name].kind is kind}
        try:
            ranges = _ranges(book, kind)
        except XldegError as refusal:
            refusals.append(refusal)
            continue
        if not ranges and not tasks:
            continue
        study = settings.study(NO_TABLE if kind is PILOT and not ranges else table_kind)
        study = study.with_answer(_answers(book, kind))
        # One kind's ranges may have grown further down than another's, and only a forecast took the dates.
        columns = {
            name: area.but(bottom=0) for name, area in ranges.items() if name not in ("dates", "covariates")
        }
        key = repr((study.kind.name, columns, study.answers))
        _, group_ranges, group_tasks = groups.setdefault(key, (study, {}, {}))
        group_ranges.update(ranges)
        group_tasks.update(tasks)
    for number, (study, ranges, tasks) in enumerate(groups.values(), 1):
        stored, notices = _study_on_ranges(book, study, ranges) if ranges else (StudySheet(0, study), [])
        studies.append((replace(stored, number=number, tasks=tasks), notices))
    return studies, refusals
