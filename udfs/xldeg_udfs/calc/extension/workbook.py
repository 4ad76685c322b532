"""What a command may have done to the document. An area is a sheet's name, top, left, bottom and right."""

from __future__ import annotations

import os
from contextlib import suppress
from typing import Any

from . import binding, cells, sheets, watcher
from .cells import range_of
from .functions import worker
from .office import Refused, api, enum, path_of, properties, service, url_of

EDITS = ("write", "clear", "enter", "define", "rename", "duplicate", "hide")
NO_REMARKS = ("GraphicObjectShape", "OLE2Shape", "CaptionShape")  # pictures, charts, and comments on show
SPARE_STYLE = "xldeg spare cell"
WHITE = 0xFFFFFF
WIDEST = 18_000  # hundredths of a millimetre
# For errors that Calc gives without asking xldeg.
CALC_REASONS = {
    504: "In Calc, times and readings must be cells of this workbook, not constants or calculations. Check "
    "too that no argument is an error, and that there are neither too few arguments nor too many.",
    525: "A name in the formula is unknown, or it is an array formula on a protected sheet. Check the "
    "spelling, or turn off Tools > Protect Sheet.",
}
ELSEWHERE = "The error does not come from xldeg, but from an argument or from the rest of the formula."


def _area(block: Any) -> list[Any]:
    return [block.Spreadsheet.Name, *cells.bounds(block.RangeAddress)]


def _cell_data(value: Any) -> str | float:
    if value is None:
        return ""
    return value if isinstance(value, str) else float(value)


class Workbook:
    """The open document. Its public methods are the steps that live/book.py lists."""

    def __init__(self, document: Any) -> None:
        self._document = document

    def survey(self) -> dict[str, Any]:
        """The document's sheets, xldeg's names, the selection, and what is protected."""
        document, first = self._document, self._first_selected()
        return {
            "folder": os.path.dirname(path_of(document.URL)) if document.URL.startswith("file:") else "",
            "sheets": document.Sheets.ElementNames,
            "hidden": [sheet.Name for sheet in document.Sheets if not sheet.IsVisible],
            "protected": [sheet.Name for sheet in document.Sheets if sheet.isProtected()],
            "locked": self._why_locked(),
            "names": cells.defined_names(document),
            "date1904": document.NullDate.Year == 1904,
            "active": document.CurrentController.ActiveSheet.Name,
            "selection": _area(self._selected()) if first else None,
            "cursor": _area(first) if first else None,
        }

    def _why_locked(self) -> str:
        """A message that says why sheets cannot be added; empty if they can."""
        if self._document.isReadonly():
            return "This workbook is open read-only. Click Edit > Edit Mode, or save a copy of it."
        if self._document.isProtected() or self._document.RecordChanges:
            return (
                "xldeg cannot add or replace sheets while Tools > Protect Spreadsheet Structure or "
                "Edit > Track Changes > Record is on. Turn it off."
            )
        return ""

    def _selected(self) -> Any:
        """The selected block of cells, or the first of several. None if no cells are selected."""
        selected = self._document.CurrentSelection
        if hasattr(selected, "RangeAddresses") and selected.Count:
            selected = selected.getByIndex(0)
        return selected if hasattr(selected, "RangeAddress") else None

    def _first_selected(self) -> Any:
        selected = self._selected()
        return selected.getCellByPosition(0, 0) if selected else None

    def read(self, area: list[Any]) -> list[list[Any]]:
        block = range_of(self._document, area)
        if not self._document.isAutomaticCalculationEnabled():
            self._document.calculate()
        return cells.read(self._document, block)["cells"]

    def content(self, name: str) -> dict[str, Any]:
        """A sheet's values, its formulas, and its number of comments and text boxes."""
        sheet = self._document.Sheets.getByName(name)
        used = cells.block_at(sheet, 0, 0, *cells.used_corner(sheet))
        formulas = [
            [*cells.bounds(block.RangeAddress)[:2], binding.Definition(block).text]
            for block in cells.formulas_with(used, "=")
        ]
        drawn = [shape for shape in sheet.DrawPage if not shape.ShapeType.endswith(NO_REMARKS)]
        remarks = sheet.Annotations.Count + len(drawn)
        return {"cells": cells.read(self._document, used)["cells"], "formulas": formulas, "remarks": remarks}

    def _formatter(self) -> Any:
        formatter = service("util.NumberFormatter")
        formatter.attachNumberFormatsSupplier(self._document)
        return formatter

    def number(self, text: str) -> float | None:
        """The number that this text would be if typed into a cell, or None."""
        with suppress(api("util.NotNumericException")):
            return self._formatter().convertStringToNumber(0, text)
        return None

    def shown(self, number: float) -> str:
        """A number as this user would type it into a cell."""
        return self._formatter().getInputString(0, number)

    def _require_unlocked(self, block: Any) -> None:
        locked = any(part.CellProtection.IsLocked for part in block.CellFormatRanges)
        if self._document.isReadonly() or (block.Spreadsheet.isProtected() and locked):
            raise Refused(
                f"{cells.origin(block).replace('$', '')} is locked. Turn off Tools > Protect Sheet, "
                "or if the workbook is read-only, click Edit > Edit Mode."
            )

    def require_free(self, area: list[Any]) -> None:
        block = range_of(self._document, area)
        self._require_unlocked(block)
        if block.queryContentCells(cells.FILLED).Count or block.getIsMerged():
            raise Refused(
                f"The formula needs {cells.origin(block).replace('$', '')}, which is not empty. "
                "Select a cell with free room below and to its right."
            )

    def _unlocked(self, area: list[Any]) -> Any:
        """The range for an area. A locked one is refused."""
        block = range_of(self._document, area)
        if block.Spreadsheet.isProtected() or self._document.isReadonly():
            self._require_unlocked(block)
        return block

    def write(self, area: list[Any], rows: list[list[Any]]) -> None:
        block = self._unlocked(area)
        block.clearContents(cells.FILLED)
        block.setDataArray(tuple(tuple(map(_cell_data, row)) for row in rows))

    def clear(self, area: list[Any]) -> None:
        self._unlocked(area).clearContents(cells.FILLED)

    def enter(self, area: list[Any], formula: str, array: bool) -> None:
        block = self._unlocked(area)
        block.clearContents(cells.FILLED)
        (block.setArrayFormula if array else block.getCellByPosition(0, 0).setFormula)(formula)

    def define(self, definition: list[Any]) -> None:
        cells.define(self._document, *definition)

    def rename(self, sheet: str, name: str) -> None:
        self._document.Sheets.getByName(sheet).Name = name

    def duplicate(self, sheet: str, name: str) -> None:
        self._document.Sheets.copyByName(sheet, name, self._document.Sheets.Count)

    def hide(self, sheet: str) -> None:
        self._document.Sheets.getByName(sheet).IsVisible = False

    def import_(self, *plan: Any) -> None:
        with watcher.paused():
            sheets.import_sheets(self._document, *plan)

    def show(self, area: list[Any]) -> None:
        """Moves the cursor to a cell, unhiding its sheet and row."""
        cell = range_of(self._document, area)
        cell.Spreadsheet.IsVisible = True
        if not cell.Rows.IsVisible:
            cell.Rows.IsVisible = True
        controller = self._document.CurrentController
        controller.select(cell)
        controller.select(
            self._document.createInstance("com.sun.star.sheet.SheetCellRanges")
        )  # the cursor stays

    def open_copy(self, path: str) -> None:
        """Opens a file as a new, unsaved document, so that the user chooses where it is kept."""
        service("frame.Desktop").loadComponentFromURL(url_of(path), "_blank", 0, properties(AsTemplate=True))

    def write_pdf(self, names: list[str], target: str) -> None:
        try:
            sheets.export_pdf(self._document, names, target)
        except api("io.IOException"):
            raise Refused(f"{target} could not be written. Close it if it is open, and try again.") from None

    def _argument_text(self, argument: Any) -> str:
        if isinstance(argument, list):
            return range_of(self._document, argument).AbsoluteName
        return "" if argument is None else repr(argument)

    def insert(self, area: list[Any], name: str, arguments: list[Any]) -> None:
        """Enters the formula `name` in an area, and widens it. Arguments are areas, numbers or None."""
        document, block = self._document, range_of(self._document, area)
        texts = map(self._argument_text, arguments)
        formula = f"={name}({';'.join(texts).rstrip(';')})"
        document.UndoManager.enterUndoContext(f"Insert {name}")
        try:
            with watcher.own_edits(document):
                if area[1:3] == area[3:]:
                    block.getCellByPosition(0, 0).setFormula(formula)
                else:
                    block.setArrayFormula(formula)
                    self._hide_spare_cells(block)
            for column in block.Columns:  # a table's notes would be cut off
                width, column.OptimalWidth = column.Width, True
                column.Width = max(width, min(column.Width, WIDEST))
        finally:
            document.UndoManager.leaveUndoContext()
        document.CurrentController.select(block.getCellByPosition(0, 0))

    def _hide_spare_cells(self, block: Any) -> None:
        """Makes the #N/A in the cells beyond an array formula's table white."""
        styles = self._document.StyleFamilies.getByName("CellStyles")
        if not styles.hasByName(SPARE_STYLE):
            styles.insertByName(SPARE_STYLE, self._document.createInstance("com.sun.star.style.CellStyle"))
            styles.getByName(SPARE_STYLE).CharColor = WHITE
        first, rules = block.getCellByPosition(0, 0), block.ConditionalFormat
        rules.addNew(
            properties(
                Operator=enum("com.sun.star.sheet.ConditionOperator", "FORMULA"),
                Formula1=f"ISNA({first.AbsoluteName.rpartition('.')[2].replace('$', '')})",
                SourcePosition=first.CellAddress,
                StyleName=SPARE_STYLE,
            )
        )
        block.ConditionalFormat = rules

    def reasons(self) -> list[str] | None:
        """Why the selected cell's XLDEG formula fails, found by calculating it again. None if it has none."""
        first = self._first_selected()
        formula = next(cells.formulas_with(first, binding.MARK), None) if first else None
        if formula is None:
            return None
        reasons: list[str] = []
        worker.reasons = reasons
        try:
            with watcher.paused():
                binding.bind(self._document, first)
                binding.calculate_again(self._document, binding.Definition(formula))
            error = formula.getCellByPosition(0, 0).getError()
        finally:
            worker.reasons = None
        if error and not reasons:
            return [CALC_REASONS.get(error, ELSEWHERE)]
        return list(dict.fromkeys(reasons))

    def try_formulas(self) -> str:
        """Calculates XLDEG_VERSION, and returns the reason if that fails."""
        return worker.ask("XLDEG_VERSION", {})["reason"]
