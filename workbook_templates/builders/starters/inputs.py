"""The sheets behind a starter's first page that the user works with: Data, and the study of it."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from builders.live_book import HEADER, RIGHT, Area, LiveBook, Reference, set_page
from builders.starters.starter import Starter
from xldeg.data.cells.grid import column_letters, column_number
from xldeg_udfs import book as workbooks
from xldeg_udfs.arguments import OPTIONS, THRESHOLD
from xldeg_udfs.cell_values import CellRange
from xldeg_udfs.study import page
from xldeg_udfs.study.model import TableStudy
from xldeg_udfs.study.sheet import WAITING, StudySheet, TaskState, add_study_sheet

STUDY = "Study"
DATA = "Data"
ANY_NUMBER = {"validate": "decimal", "criteria": "between", "minimum": -1e300, "maximum": 1e300}
RULES: dict[str, dict[str, object]] = {
    "times": {**ANY_NUMBER, "minimum": 0, "error_message": "Enter a time or a date, counted from new."},
    "readings": {
        **ANY_NUMBER,
        "error_message": "Enter a number, or leave the cell blank if it was not read.",
    },
    "failed": {"validate": "list", "source": [1, 0], "error_message": "Enter 1 for failed, 0 for working."},
    "counts": {"validate": "integer", "criteria": ">=", "value": 0, "error_message": "Enter a whole number."},
}
# Formulas reach the Data sheet by its address as a text, since a reference is lost when every row or column
# is deleted. A defined name would not do: Calc resizes the array formulas that use one.
WORKINGS = "Workings"
EVERY_CELL = f"INDIRECT({WORKINGS}!$B$1)"
_PRESENT_ADDRESS = f'CELL("address",INDEX({DATA}!$A:$XFD,1,1))&":$XFD$1048576"'  # which follows a renaming
DATA_ADDRESS = f'IF(ISREF(INDIRECT({_PRESENT_ADDRESS})),{_PRESENT_ADDRESS},"{DATA}!A:XFD")'
_STUDY_ROWS = 400  # that the formulas read: its inputs, and the roles of some 300 columns


def data_cells(top: int, left: int, height: int = 1, width: int = 1) -> str:
    start = f"INDEX({EVERY_CELL},{top + 1},{left + 1})"
    return start if height * width == 1 else f"{start}:INDEX({EVERY_CELL},{top + height},{left + width})"


def _area(cells: Area) -> workbooks.Area:
    return workbooks.Area(cells.sheet.name, *cells.corners)


class Inputs:
    """`given` holds the formulas' arguments. `boxes` are the inputs that are typed on the first page."""

    def __init__(self, book: LiveBook, starter: Starter, boxes: Mapping[str, Area]) -> None:
        self.book, self.starter, self.boxes, self.rows = book, starter, boxes, starter.rows()
        self.given: dict[str, Reference] = {}
        if starter.columns:
            self._add_data()
        self._add_study()

    def column_of(self, argument: str) -> int:
        return column_number(self.starter.columns[argument].partition(":")[0])

    def header_of(self, argument: str) -> str:
        if argument not in self.starter.columns:
            return '""'
        return f'IFERROR({data_cells(0, self.column_of(argument))}&"","")'

    def whole_column(self, argument: str) -> str:
        return f"INDEX({EVERY_CELL},0,{self.column_of(argument) + 1})"

    def setting(self, name: str) -> str:
        """The input's cell."""
        return str(self.boxes.get(name) or Area(self._page.sheet, self._page.rows[name], page.VALUE))

    def study_column(self, column: int) -> str:
        """The keys or the values, in as many rows as `pairs` has, whatever rows the user inserts."""
        whole = f"{STUDY}!${column_letters(column)}:${column_letters(column)}"
        return f"INDEX({whole},1):INDEX({whole},{len(self.pairs)})"

    def _add_data(self) -> None:
        book, (header, *body) = self.book, self.rows
        sheet = book.workbook.add_worksheet(DATA)
        set_page(sheet, landscape=len(header) > 7)
        sheet.set_tab_color(page.TAB_COLOUR)
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        for column, title in enumerate(header):
            dated = {"num_format": "yyyy-mm-dd"} if isinstance(body[0][column], datetime) else {}
            width = max(12 if dated or not column else 8, len(str(title)) + 1.5)
            sheet.set_column(column, column, width, book.format(RIGHT | dated))
        sheet.write_row(0, 0, header, book.format(HEADER | RIGHT))
        book.fill(Area(sheet, 1, 0), body)
        for argument, columns in self.starter.columns.items():
            first, last = columns.split(":")
            if argument in RULES:
                sheet.data_validation(f"{first}2:{last}1048576", RULES[argument])
        table = Reference(EVERY_CELL, CellRange(self.rows, f"'{DATA}'!$A:$XFD"))
        self.given |= {name: table for name in ("times", "readings") if name in self.starter.task.kind.names}

    def _add_study(self) -> None:
        """As a first click on the example would leave it, with its task still to be run."""
        task, values = self.starter.task, self.starter.values
        study = TableStudy(task.tables[0 if self.rows else -1], values)
        elsewhere = {name: _area(box) for name, box in self.boxes.items()}
        stored, parsed = StudySheet(1, study, tasks={task.name: TaskState(WAITING)}, sheet=STUDY), None
        if self.rows:
            stored = replace(
                stored, table=workbooks.Area(DATA, 0, 0, len(self.rows) - 1, len(self.rows[0]) - 1)
            )
            parsed = study.parse_table(self.given["times"].block.cells("The table"))
        self._page = add_study_sheet(self.book.workbook, stored, parsed, elsewhere)
        cells = self._page.values
        self.pairs = [
            [cells.get((row, page.KEY)), cells.get((row, page.VALUE))] for row in range(_STUDY_ROWS)
        ]
        self.given[OPTIONS.name] = Reference(f"{STUDY}!$B:$C", CellRange(self.pairs))
        if THRESHOLD in task.kind.arguments:
            limit = CellRange(values.get(THRESHOLD.name))
            self.given[THRESHOLD.name] = Reference(self.setting(THRESHOLD.name), limit)
