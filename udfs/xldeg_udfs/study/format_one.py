"""The studies that the ranges of format 1 stand for.

The workbook's name `xldeg_<kind>_<argument>` is a range, `xldeg_<kind>_choices` the answers about a whole
table, and `xldeg_last_run` the last task that was clicked.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import reduce

import numpy as np

from xldeg.data.cells.grid import Cells, column_letters, column_number
from xldeg.data.tables.mapping import COLUMN_FLAGS, IGNORE, OTHER
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.wording import listing
from xldeg_udfs.arguments import FLEET, INSPECTIONS, LIVES, PILOT, SPECIMENS, DataKind
from xldeg_udfs.book import PREFIX, Area, Book
from xldeg_udfs.roles import READING, columns_of
from xldeg_udfs.study.extent import ITS_COLUMNS, WHOLE, SheetTables
from xldeg_udfs.study.model import TableStudy
from xldeg_udfs.study.results import result_tab
from xldeg_udfs.study.settings_sheet import Settings
from xldeg_udfs.study.sheet import DONE, EARLIER_RANGES, WAITING, StudySheet, TaskState
from xldeg_udfs.study.tasks import (
    NO_TABLE,
    OF_LIVES,
    OF_READINGS,
    OF_SPECIMENS,
    TASKS,
)
from xldeg_udfs.whole_table import FLAGS

_KINDS = {
    INSPECTIONS: OF_READINGS,
    FLEET: OF_READINGS,
    PILOT: OF_READINGS,
    LIVES: OF_LIVES,
    SPECIMENS: OF_SPECIMENS,
}
# Columns of units beside the ranges were added since if they are fewer than this share. More were left out.
_ADDED_SINCE = 0.25
_MOSTLY = 0.8  # of a range's numbers; the rest may be a header or a row of totals


def _ranges(book: Book, kind: DataKind) -> dict[str, Area]:
    """Carrying on without a range that is lost could give a wrong life."""
    found = {}
    for argument in kind.ranges:
        name = f"{kind.name}_{argument.name}"
        if area := book.area(name):
            found[argument.name] = area
        elif book.defines(name):
            definition = book.names.definitions["", PREFIX + name]
            lost = (
                "cells that have been deleted" if "#REF!" in definition else "no single block of cells here"
            )
            raise XldegError(
                f"The name {PREFIX}{name} refers to {lost} ({definition[:80]}). "
                "In the spreadsheet, click a cell of the table and then the task."
            )
    needed = ("times",) if kind is LIVES else ("times", "readings")
    if found and (lacking := [name for name in needed if name not in found]):
        raise XldegError(
            f"The workbook has no range {PREFIX}{kind.name}_{lacking[0]}. "
            "In the spreadsheet, click a cell of the table and then the task."
        )
    return found


def _answers(book: Book, kind: DataKind) -> dict[str, str]:
    with suppress(ValueError, AttributeError):
        answers = json.loads(book.text(f"{kind.name}_choices") or "{}")
        return {flag: str(value) for flag, value in answers.items() if flag in FLAGS}
    return {}


def _with_roles(
    study: TableStudy, ranges: Mapping[str, Area], cells: Cells
) -> tuple[TableStudy, list[Notice]]:
    """For a table whose times run down. Further units that were added since get no role, and so are new."""
    assert study.kind.reader
    columns, roles = columns_of(study.kind.reader, cells, {}), dict[str, str]()
    for name, role in COLUMN_FLAGS.items():
        if (area := ranges.get(name)) and area.height > 1:
            letters = (each.letter for each in columns)
            roles |= {letter: role for letter in letters if area.left <= column_number(letter) <= area.right}
    units, notices = list(roles.values()).count(READING), []
    if units > 1 and "unit" not in roles.values():  # a column for each unit
        numbered = {column_letters(column) for column in cells.columns[cells.numeric.sum(0) > 1].tolist()}
        further = [each for each in columns if each.letter in numbered and each.letter not in roles]
        if len(further) <= max(1, _ADDED_SINCE * units):
            columns = [each for each in columns if each not in further]
        else:
            roles |= {each.letter: IGNORE for each in further}
            text = f"Left out, as before: {listing([each.title for each in further], 4)}."
            notices.append(Notice("cells-left-out", f"{text} To use a column, give it a role in the study."))
    settled = (each.settle(roles.get(each.letter, OTHER)) for each in columns)
    return replace(study.with_columns(tuple(settled)), answers=study.answers), notices


def _is_read_alike(study: TableStudy, table: Cells, ranges: Mapping[str, Cells]) -> bool:
    """Whether the table, read by its roles, has all that the ranges had, or is refused as they are."""
    try:
        now = study.understand(table).table.selection.ranges
    except XldegError:
        with suppress(XldegError):
            return not study.understand(ranges).tidy.columns
        return True
    for name, cells in ranges.items():
        if name in ("times", "readings"):
            numbers = cells.numbers[cells.numeric]
            if np.isin(numbers, now[name].numbers).sum() < _MOSTLY * numbers.size:
                return False
        elif name != "covariates" and name not in now and cells.filled[1:].any():
            return False
    return True


def _placed(book: Book, study: TableStudy, ranges: Mapping[str, Area]) -> tuple[StudySheet, list[Notice]]:
    """On the table that the ranges lie in, if they make one; otherwise on the ranges themselves."""
    times, measured = ranges["times"], ranges.get("readings", ranges["times"])
    sheet = measured.sheet
    tables = SheetTables(sheet, book.cells(Area.whole(sheet)))
    seed = tables.trimmed(measured)
    if seed is None or (found := tables.around(seed)) is None:
        return StudySheet(0, study, None, sheet), []
    table, extent, notices = found[0], WHOLE, list[Notice]()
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
        notices.append(
            Notice("range-grown", f"The table has grown to {table}, and what is new was included.")
        )
    return StudySheet(0, study, table, sheet, extent), notices


def earlier_studies(book: Book, settings: Settings) -> Iterator[tuple[StudySheet, list[Notice]] | XldegError]:
    """One for each table, with the tasks that Refresh reran. With no ranges it has no `table_sheet`."""
    ran = {tab.task for sheet in book.names.sheets if (tab := result_tab(book, sheet))}
    states = {name: TaskState(WAITING) for name in TASKS if name == book.text("last_run")}
    states |= {name: TaskState(DONE, name) for name in TASKS if name in ran}
    groups: dict[object, tuple[TableStudy, dict[str, Area], dict[str, TaskState]]] = {}
    for kind, table_kind in _KINDS.items():
        tasks = {name: state for name, state in states.items() if TASKS[name].kind is kind}
        try:
            ranges = _ranges(book, kind)
        except XldegError as refusal:
            yield refusal
            continue
        if not ranges and not tasks:
            continue
        study = settings.study(NO_TABLE if kind is PILOT and not ranges else table_kind)
        study = study.with_answer(_answers(book, kind))
        # One kind's ranges may have grown further down than another's, and only a forecast took the dates.
        columns = {
            name: area.but(bottom=0) for name, area in ranges.items() if name not in ("dates", "covariates")
        }
        _, known, earlier = groups.setdefault(
            repr((study.kind.name, columns, study.answers)), (study, {}, {})
        )
        known |= ranges
        earlier |= tasks
    for number, (study, ranges, tasks) in enumerate(groups.values(), 1):
        held, notices = _placed(book, study, ranges) if ranges else (StudySheet(0, study), [])
        yield replace(held, number=number, tasks=tasks), notices
