"""Saves the page's study as a workbook, which the page, Excel, Calc and `xldeg run` all open."""

import io
import tempfile
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import xlsxwriter
from xlsxwriter import Workbook

from xldeg.data.cells.grid import Cells, column_number
from xldeg.data.cells.text import date_of
from xldeg.data.cells.values import Conventions, Kind
from xldeg.errors import XldegError
from xldeg_udfs.book import Area
from xldeg_udfs.browser.reading import Edits, PageStudy, read_study
from xldeg_udfs.browser.sources import sources_in
from xldeg_udfs.roles import TableColumn
from xldeg_udfs.study.extent import WHOLE
from xldeg_udfs.study.new_sheet import add_study_sheet
from xldeg_udfs.study.page import TAB_COLOUR
from xldeg_udfs.study.sheet import WAITING, StudySheet, TaskState

DATA, STUDY = "Data", "Study"
_FORMATS = ("yyyy-mm-dd", "yyyy-mm-dd hh:mm", "[h]:mm")
_WIDTH = 13  # of a column, which holds a date


def _moment(day: float) -> datetime:
    return datetime.combine(date_of(int(day)), time()) + timedelta(seconds=round(day % 1 * 86400))


def _write_table(workbook: Workbook, cells: Cells, columns: list[TableColumn]) -> Area:
    """Each cell in its own place and as it was read, so that text such as 1,5 is now a number."""
    sheet = workbook.add_worksheet(DATA)
    sheet.set_tab_color(TAB_COLOUR)
    sheet.set_column(0, int(cells.columns.max()), _WIDTH)
    day, moment, hours = (workbook.add_format({"num_format": each}) for each in _FORMATS)
    names = {column_number(each.letter) for each in columns if each.role == "unit"}
    filled = np.argwhere(cells.filled)
    for row, column in filled.tolist():
        place = int(cells.rows[row]), int(cells.columns[column])
        kind, number = cells.kinds[row, column], float(cells.numbers[row, column])
        label = cells.label(row, column)
        spelled_name = place[1] in names and label != f"{number:.15g}"  # such as 007 or 1.10
        if isinstance(length := cells.values[row, column], timedelta):  # whose format says that it is hours
            sheet.write_number(*place, length / timedelta(days=1), hours)
        elif kind == Kind.DATE:
            sheet.write_datetime(*place, _moment(number), moment if number % 1 else day)
        elif kind == Kind.BOOLEAN:
            sheet.write_boolean(*place, bool(number))
        elif kind != Kind.NUMBER or not np.isfinite(number) or spelled_name:
            sheet.write_string(*place, label)
        else:
            sheet.write_number(*place, number)
    rows, places = cells.rows[filled[:, 0]], cells.columns[filled[:, 1]]
    return Area(DATA, int(rows.min()), int(places.min()), int(rows.max()), int(places.max()))


def _workbook(seen: PageStudy) -> bytes:
    stream, table, understood = io.BytesIO(), None, seen.understood
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as workbook:
        if understood:
            if not isinstance(seen.cells, Cells):
                raise XldegError(
                    "This study reads separate ranges that an earlier xldeg stored, so it cannot be saved "
                    "apart from its workbook. Keep that workbook."
                )
            table = _write_table(workbook, seen.cells, seen.columns)
            settled = tuple(each.settle() for each in understood.table.columns)
            understood = replace(understood, table=replace(understood.table, columns=settled))
        # The sheet holds only the cells that were used, so whatever is added to it is meant to count.
        tasks = {seen.task.name: TaskState(WAITING)}
        held = StudySheet(1, seen.study, table, DATA if table else "", WHOLE, tasks, sheet=STUDY)
        add_study_sheet(workbook, held, understood)
    return stream.getvalue()


def study_workbook(seen: PageStudy) -> bytes:
    """The table's values and the study's sheet, with the roles settled and the task still to be run.

    It is opened again, since a study finds its table by other rules than those for a whole sheet.
    """
    seen.require_table()
    held = seen.understood.inventory.tallies if seen.understood and isinstance(seen.cells, Cells) else None
    content = _workbook(seen)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.xlsx")
        path.write_bytes(content)
        again = read_study(sources_in(path, Conventions())[0], Edits())
        if held and (again.understood is None or again.understood.inventory.tallies != held):
            raise XldegError(
                "The study was not saved, since it would read this sheet differently next time. Under More "
                "options, give the table alone as Cells to use, without notes or totals, and save again."
            )
    return content
