"""What a file that was given to the page is, and the studies that it offers."""

import re
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import Conventions
from xldeg.data.files.reading import read_file
from xldeg.data.questions import Question
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.reader import read_fleet, read_sheets
from xldeg.data.tables.tidy import tidy_table
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.report import naming
from xldeg_udfs.book import Area, Book, Names
from xldeg_udfs.inputs import NAME
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.saved.studies import default_tasks, search_for_table, studies_of, usual_runs
from xldeg_udfs.study.extent import ITS_CELLS, WHOLE, SheetTables
from xldeg_udfs.study.model import ADVISED, TableStudy
from xldeg_udfs.study.sheet import StudySheet, locate
from xldeg_udfs.study.tasks import Task, guess_kind, tasks_of

TABLE, REPORT, TEMPLATE_FILE = "table", "report", "template"
PASTED = "Pasted cells"  # the name of the file in which the page sends them
TOGETHER = "All sheets together"
_PLACEHOLDER = re.compile(rb"\{\{[ \w]{2,40}\}\}")


class CellsBook(Book):
    """Sheets that have been read already, with the conventions by which their text was read."""

    def __init__(self, sheets: Mapping[str, Cells]) -> None:
        self.sheets, self.names, self.folder = sheets, Names(list(sheets)), ""

    def cells(self, area: Area) -> Cells:
        rows, columns = slice(area.top, area.bottom + 1), slice(area.left, area.right + 1)
        return self.sheets[area.sheet].take(rows, columns)

    def rows(self, area: Area) -> list[list[Any]]:
        return self.cells(area).values.tolist()


@dataclass(frozen=True)
class TableSource:
    """A study that the page can open: one stored in a workbook, or a new one of a sheet."""

    label: str
    book: Book
    stored: StudySheet
    task: Task  # the one that it opens with
    studies: tuple[StudySheet, ...] = ()  # all that the workbook has
    notices: tuple[Notice, ...] = ()

    def table(self, part: Area | None) -> tuple[StudySheet, Cells | Mapping[str, Cells], list[Notice]]:
        """Finds the table, or takes `part` as it. Returns the updated study, the cells, and warnings."""
        stored = self.stored
        if not stored.table_sheet:
            return stored, *search_for_table(self.book, stored.study)
        if part:
            tables = SheetTables(part.sheet, self.book.cells(Area.whole(part.sheet)))
            if not tables.is_table(part):
                raise XldegError(f"{part} holds no table of numbers. Correct Cells to use, or clear it.")
            self.book.require_values(part)
            return replace(stored, table=part, extent=ITS_CELLS), tables.table_cells(part), []
        if self.studies:
            return locate(self.book, stored, self.studies)
        return stored, self.book.cells(Area.whole(stored.table_sheet)), []


def _workbook(path: Path) -> SavedBook | None:
    """The file as a workbook, or None if it can hold no study, as text and .xls files cannot."""
    return SavedBook(path) if zipfile.is_zipfile(path) else None


def purpose_of(path: Path) -> str:
    """Whether a file is an earlier report, a template of reports, or else a table."""
    book = _workbook(path)
    if book is None or book.has_studies:
        return TABLE
    if book.is_report:
        return REPORT
    with zipfile.ZipFile(path) as package:
        parts = (
            part for part in package.namelist() if re.match(r"xl/(sharedStrings|worksheets/sheet)", part)
        )
        return TEMPLATE_FILE if any(_PLACEHOLDER.search(package.read(part)) for part in parts) else TABLE


def _saved_studies(book: SavedBook) -> list[TableSource]:
    """A source for each study in a workbook, beginning with the one that `xldeg run` would take first."""
    studies, refusals = studies_of(book, [])
    if not studies:
        raise refusals[0]
    unread = tuple(Notice("cells-left-out", f"A study was left out. {refusal}") for refusal in refusals)
    due = [saved for saved, _ in usual_runs(book, studies)]
    ordered = [*due[:1], *(saved for saved in studies if saved is not due[0])]
    all_studies = tuple(saved.stored for saved in studies)
    return [
        TableSource(
            saved.stored.study.name,
            book,
            saved.stored,
            default_tasks(book, saved.stored)[0],
            all_studies,
            (*saved.notices, *unread),
        )
        for saved in ordered
    ]


def _sheets_with_tables(path: Path, conventions: Conventions) -> dict[str, Cells]:
    """The cells of each sheet of a file that holds a table, by name."""
    try:
        sheets = [read_file(path, None, None, conventions)]
    except Question as question:
        sheets = [read_file(path, answer["sheet"], None, conventions) for answer in question.answers]
    return {cells.sheet or path.name: cells for cells in sheets}


def _new_study(title: str, sheet: str, cells: Cells, notices: tuple[Notice, ...] = ()) -> TableSource:
    kind = guess_kind(cells)
    study = TableStudy(kind, {NAME: title or kind.noun, **ADVISED})
    table = SheetTables(sheet, cells).trimmed(Area.whole(sheet))
    stored = StudySheet(1, study, table, sheet, WHOLE)
    return TableSource(sheet, CellsBook({sheet: cells}), stored, tasks_of(kind)[0], notices=notices)


def _joined_sheets(title: str, sheets: dict[str, Cells]) -> list[TableSource]:
    """One source for sheets that are parts of one table, such as a sheet for each inspection; or none."""
    selection = read_sheets(read_fleet, sheets, Flags())
    if selection is None:
        return []
    tidy = tidy_table(selection)
    cells = Cells.of([tidy.header, *tidy.rows], TOGETHER, f"{TOGETHER}!A1")
    return [_new_study(title, TOGETHER, cells, tuple(tidy.warnings))]


def sources_in(path: Path, conventions: Conventions) -> list[TableSource]:
    """The studies that a file offers, the likeliest first: its stored ones, or else one for each sheet."""
    book = _workbook(path)
    if book and book.has_studies:
        return _saved_studies(book)
    sheets = _sheets_with_tables(path, conventions)
    title = "" if path.name == PASTED else naming.sheet_title(path.stem)
    if len(sheets) == 1:
        return [_new_study(title, *next(iter(sheets.items())))]
    try:
        sources, reason = _joined_sheets(title, sheets), ""
    except XldegError as refusal:
        sources, reason = [], f" They cannot be read together: {refusal}"
    for sheet in sorted(sheets, key=lambda sheet: -sheets[sheet].numeric.sum()):
        alone = Notice(
            "cells-left-out", f"Only the sheet {sheet} is used, though other sheets hold numbers too.{reason}"
        )
        name = ", ".join(part for part in (title, naming.sheet_title(sheet)) if part)
        sources.append(_new_study(name, sheet, sheets[sheet], (alone,)))
    return sources
