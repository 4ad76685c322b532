"""The page's downloads: the report, and the study as a workbook that every host can open."""

import io
import tempfile
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter import Workbook

from xldeg import templates
from xldeg.analysis.outcome import Outcome
from xldeg.data.cells.grid import Cells, column_number
from xldeg.data.cells.text import date_of
from xldeg.data.cells.values import Conventions, Kind
from xldeg.errors import XldegError
from xldeg.report.inventory import Inventory
from xldeg_udfs.book import Area
from xldeg_udfs.browser.reading import Edits, PageStudy, read_study
from xldeg_udfs.browser.sources import sources_in
from xldeg_udfs.roles import TableColumn
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.saved.earlier_report import EarlierReport, notes_in_workbook
from xldeg_udfs.study.extent import WHOLE
from xldeg_udfs.study.notes import WORKLIST, Notes, write_report
from xldeg_udfs.study.page import TAB_COLOUR
from xldeg_udfs.study.results import last_record, result_name
from xldeg_udfs.study.sheet import WAITING, StudySheet, TaskState, add_study_sheet

DATA, STUDY = "Data", "Study"
_FORMATS = ("yyyy-mm-dd", "yyyy-mm-dd hh:mm", "[h]:mm")
_WIDTH = 13  # of a column, which holds a date


def earlier_run(current: PageStudy, report: str) -> tuple[list[list[Any]], Notes, tuple[str, ...]]:
    """The last run's record, the user's notes, and warnings: from the `report` given, or the workbook."""
    previous, notes = [], Notes()
    remarks: tuple[str, ...] = ()
    if current.source and isinstance(book := current.source.book, SavedBook):
        results = current.stored.state(current.task).results
        notes, remarks = notes_in_workbook(book, book.area(result_name(results, WORKLIST)))
        previous = last_record(book, results)
    if report:
        previous = SavedBook(Path(report)).record or previous
        notes = EarlierReport.at(Path(report)).notes.merged_over(notes)
    return previous, notes, remarks


def report_workbook(
    current: PageStudy, edits: Edits, outcome: Outcome, inventory: Inventory | None
) -> tuple[bytes, tuple[str, ...]]:
    """The report as an .xlsx file, and warnings about its template and the user's notes."""
    previous, notes, remarks = earlier_run(current, edits.report)
    template = Path(edits.template) if edits.template else templates.REPORT
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.xlsx")
        finish = EarlierReport(path).finish
        remarks += write_report(outcome, inventory, path, template, previous, notes, finish)
        return path.read_bytes(), remarks


def _datetime_of(day: float) -> datetime:
    return datetime.combine(date_of(int(day)), time()) + timedelta(seconds=round(day % 1 * 86400))


def _write_table(workbook: Workbook, cells: Cells, columns: list[TableColumn]) -> Area:
    """Writes the table to the sheet Data as it was read, so that text such as 1,5 becomes a number."""
    sheet = workbook.add_worksheet(DATA)
    sheet.set_tab_color(TAB_COLOUR)
    sheet.set_column(0, int(cells.columns.max()), _WIDTH)
    day, moment, hours = (workbook.add_format({"num_format": code}) for code in _FORMATS)
    name_columns = {column_number(column.letter) for column in columns if column.role == "unit"}
    filled = np.argwhere(cells.filled)
    for row, column in filled.tolist():
        place = int(cells.rows[row]), int(cells.columns[column])
        kind, number = cells.kinds[row, column], float(cells.numbers[row, column])
        label = cells.label(row, column)
        spelled_name = place[1] in name_columns and label != f"{number:.15g}"  # such as 007 or 1.10
        if isinstance(length := cells.values[row, column], timedelta):  # whose format says that it is hours
            sheet.write_number(*place, length / timedelta(days=1), hours)
        elif kind == Kind.DATE:
            sheet.write_datetime(*place, _datetime_of(number), moment if number % 1 else day)
        elif kind == Kind.BOOLEAN:
            sheet.write_boolean(*place, bool(number))
        elif kind != Kind.NUMBER or not np.isfinite(number) or spelled_name:
            sheet.write_string(*place, label)
        else:
            sheet.write_number(*place, number)
    rows, places = cells.rows[filled[:, 0]], cells.columns[filled[:, 1]]
    return Area(DATA, int(rows.min()), int(places.min()), int(rows.max()), int(places.max()))


def _write_workbook(current: PageStudy) -> bytes:
    """An .xlsx file with the table and the study's sheet."""
    stream = io.BytesIO()
    table, parsed = None, current.parsed
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as workbook:
        if parsed:
            if not isinstance(current.cells, Cells):
                raise XldegError(
                    "This study reads separate ranges that an earlier xldeg stored, so it cannot be saved "
                    "apart from its workbook. Keep that workbook."
                )
            table = _write_table(workbook, current.cells, current.columns)
            confirmed = tuple(column.confirm() for column in parsed.table.columns)
            parsed = replace(parsed, table=replace(parsed.table, columns=confirmed))
        # The sheet holds only the cells that were used, so whatever is added to it is meant to count.
        tasks = {current.task.name: TaskState(WAITING)}
        stored = StudySheet(1, current.study, table, DATA if table else "", WHOLE, tasks, sheet=STUDY)
        add_study_sheet(workbook, stored, parsed)
    return stream.getvalue()


def study_workbook(current: PageStudy) -> bytes:
    """The study as an .xlsx file, with the roles confirmed and the task still to be run.

    The file is read back as a check, since a study finds its table by other rules than those for a whole
    sheet.
    """
    current.require_table()
    tallies = (
        current.parsed.inventory.tallies if current.parsed and isinstance(current.cells, Cells) else None
    )
    content = _write_workbook(current)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.xlsx")
        path.write_bytes(content)
        again = read_study(sources_in(path, Conventions())[0], Edits())
        if tallies and (again.parsed is None or again.parsed.inventory.tallies != tallies):
            raise XldegError(
                "The study was not saved, since it would read this sheet differently next time. Under More "
                "options, give the table alone as Cells to use, without notes or totals, and save again."
            )
    return content
