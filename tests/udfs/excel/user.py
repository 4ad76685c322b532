"""A user of the model of Excel, who fills in a task's form on the study's sheet."""

import shutil
import uuid

from pyopenvba.interpreter._values import EMPTY

from tests.udfs.excel.simulator import to_python, to_vba
from tests.udfs.user import User, is_simulating

FILL_IN = "Fill in these yellow cells"


class ExcelUser(User):
    def __init__(self, excel, folder):
        self.excel, self.folder = excel, folder
        self.questions, self.forms = [], []

    def file(self, path):
        return path

    def open(self, path):
        for book in self.excel.model.workbooks():
            book.vba_get("Close", [False])
        self.excel.open(shutil.copyfile(path, self.folder / f"{uuid.uuid4().hex[:8]}.xlsx"))

    def save(self, path):
        self.excel.save(own := self.folder / f"{uuid.uuid4().hex[:8]}.xlsx")
        return shutil.copyfile(own, path)

    def _sheet(self, name):
        return self.excel.book.vba_get("Worksheets", [name])

    def _cells(self, sheet, address):
        return self._sheet(sheet).vba_get("Range", [address])

    def active(self):
        return self.excel.book.active_sheet.name

    def sheets(self, only_visible=True):
        return [s.name for s in self.excel.book.sheets_ if s.vba_get("Visible") == -1 or not only_visible]

    @staticmethod
    def _grid(cells):
        """As Calc gives them: a blank is an empty text, and an error None."""
        held = cells.vba_get("Value2")
        rows = to_python(held) if hasattr(held, "bounds") else [[to_python(held)]]
        is_error = lambda value: type(value) is int and value < -(2**30)  # noqa: E731
        return [
            ["" if value is None else None if is_error(value) else value for value in row] for row in rows
        ]

    def values(self, sheet):
        last = self._sheet(sheet).vba_get("UsedRange").vba_get("Address").rpartition(":")[2]
        return self._grid(self._cells(sheet, f"A1:{last}"))

    def named(self, name):
        return self._grid(self.excel.book.vba_get("Names", [name]).vba_get("RefersToRange"))

    def put(self, sheet, first, rows):
        corner = self._cells(sheet, first)
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                value = float(value) if type(value) is int else value
                corner.vba_get("Cells", [r, c]).vba_set("Value", EMPTY if value in (None, "") else value)

    def enter(self, sheet, cell, formula):
        self._cells(sheet, cell).vba_set("Formula", formula)

    def select(self, sheet, address):
        self._sheet(sheet).Activate()
        self._cells(sheet, address).vba_get("Select")

    def insert(self, sheet, address):
        self._cells(sheet, address).vba_get("Insert")

    def delete(self, sheet, address):
        self._cells(sheet, address).vba_get("Delete")

    def sort(self, sheet, address, column, ascending):
        cells = self._cells(sheet, address)
        order = {"Key1": cells.vba_get("Cells", [1, column + 1]), "Order1": to_vba(1 if ascending else 2)}
        cells.vba_get("Sort", [], order | {"Header": to_vba(1)})

    def filter(self, sheet, address, column, text):
        if text:
            self._cells(sheet, address).vba_get("AutoFilter", [to_vba(column + 1), text])
        else:
            self._sheet(sheet).vba_set("AutoFilterMode", False)

    def rename(self, sheet, name):
        self._sheet(sheet).vba_set("Name", name)

    def copy_sheet(self, sheet, name):
        self.excel.copy_sheet(self._sheet(sheet), None, self.excel.book.sheets_[-1])
        self.rename(self.active(), name)

    def comment(self, sheet, address, text):
        self._cells(sheet, address).vba_get("AddComment", [text])

    def click(self, command, inputs=None, *answers, cancel=False):
        """With `cancel`, the run is stopped once it is simulating."""
        excel, answers = self.excel, list(answers)

        def watching():
            if cancel and is_simulating(str(excel.statuses[-1])):
                excel.press("cancel")

        excel.system.on_events = watching
        told = excel.click(command, *answers, leaving=True)
        self.questions, self.forms = excel.questions, []
        if FILL_IN in told:
            self.forms.append(told)
            if inputs is False:
                return ""
            self.set(self.active(), **(inputs or {}))
            told = excel.click(command, *excel.answers)
            self.questions += excel.questions
        assert not excel.answers, told
        return told
