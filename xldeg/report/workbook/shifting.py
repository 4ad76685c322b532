"""Inserts and deletes rows as Excel does. openpyxl moves the cells alone, and leaves all else behind."""

import re
from collections.abc import Iterator
from copy import copy
from typing import Any

from openpyxl.formatting.formatting import ConditionalFormattingList
from openpyxl.formula.tokenizer import Token, Tokenizer
from openpyxl.worksheet.cell_range import MultiCellRange
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.worksheet import Worksheet

_CELL = re.compile(r"(\$?[A-Za-z]{1,3}\$?|\$?)(\d+)")
_LAST_ROW = 1_048_576


def _chart_references(sheet: Worksheet) -> Iterator[Any]:
    """Every reference to cells in the series of a sheet's charts."""
    for series in (series for chart in sheet._charts for plot in chart._charts for series in plot.series):
        for source in (series.val, series.cat, series.xVal, series.yVal, series.tx):
            for kind in ("numRef", "strRef"):
                if reference := getattr(source, kind, None):
                    yield reference


class RowShift:
    """Moves a sheet's rows. `extra` gives the number of rows to insert under a row, or -1 to delete it."""

    def __init__(self, sheet: Worksheet, extra: dict[int, int]) -> None:
        self.sheet, self.extra = sheet, extra

    def row(self, row: int, *, end: bool = False) -> int:
        """Where a row goes. The `end` of a range takes in the rows inserted under it."""
        last_counted = row if end else row - 1
        moved = sum(count for at, count in self.extra.items() if at <= last_counted)
        return min(max(row + moved, 1), _LAST_ROW)

    def area(self, text: str, *, stretch: bool = True) -> str:
        """Where a range such as `B2:C9` goes. With `stretch`, it takes in rows inserted at its end."""
        corners = [_CELL.fullmatch(part) for part in text.split(":")]
        if not all(corners):
            return text  # a name, or whole columns
        rows = [self.row(int(c[2]), end=stretch and i == 1) for i, c in enumerate(corners) if c]
        return ":".join(f"{c[1]}{max(row, rows[0])}" for c, row in zip(corners, rows, strict=True) if c)

    def formula(self, text: str, home: Worksheet | None) -> str:
        """The formula with its references to the shifted sheet moved. `home` is the sheet that it is on."""
        tokens = Tokenizer("=" + text.removeprefix("=")).items
        for token in tokens:
            if token.type == Token.OPERAND and token.subtype == Token.RANGE:
                name, mark, area = token.value.rpartition("!")
                title = name.strip("'").replace("''", "'")
                refers_here = title == self.sheet.title if mark else home is self.sheet
                if refers_here:
                    token.value = name + mark + self.area(area)
        moved = "".join(token.value for token in tokens)
        return f"={moved}" if text.startswith("=") else moved

    def _areas(self, areas: MultiCellRange) -> str:
        return " ".join(self.area(area.coord) for area in areas.ranges)

    def _move_cells(self) -> None:
        sheet = self.sheet
        merged = [area for area in sheet.merged_cells.ranges if self.extra.get(area.min_row) != -1]
        for area in merged:
            area.min_row, area.max_row = self.row(area.min_row), self.row(area.max_row)
        sheet.merged_cells = MultiCellRange(merged)
        # _cells is the only way to move cells together with their merged neighbours' borders.
        cells, sheet._cells = sheet._cells, {}
        for (row, column), cell in cells.items():
            if self.extra.get(row) != -1:
                cell.row = self.row(row)
                sheet._cells[cell.row, column] = cell
                if getattr(cell, "hyperlink", None):
                    cell.hyperlink.ref = cell.coordinate
        dimensions = dict(sheet.row_dimensions)
        sheet.row_dimensions.clear()
        for row, dimension in dimensions.items():
            if self.extra.get(row) != -1:
                dimension.index = self.row(row)
                sheet.row_dimensions[dimension.index] = dimension

    def _move_attachments(self) -> None:
        """Moves the drawings, conditional formats, validation, tables, filters and print settings."""
        sheet = self.sheet
        for drawing in [*sheet._images, *sheet._charts]:
            if hasattr(drawing.anchor, "_from"):
                moved = self.row(drawing.anchor._from.row + 1) - 1 - drawing.anchor._from.row
                drawing.anchor._from.row += moved
                if hasattr(drawing.anchor, "to"):
                    drawing.anchor.to.row += moved
        formats, sheet.conditional_formatting = sheet.conditional_formatting, ConditionalFormattingList()
        for each in formats:
            for rule in each.rules:
                rule.formula = [self.formula(text, sheet) for text in rule.formula]
                sheet.conditional_formatting.add(self._areas(each.sqref), copy(rule))
        for validation in sheet.data_validations.dataValidation:
            validation.sqref = MultiCellRange(self._areas(validation.sqref))
        for table in sheet.tables.values():
            table.ref = self.area(table.ref, stretch=False)
            if table.autoFilter:
                table.autoFilter.ref = self.area(table.autoFilter.ref, stretch=False)
        if sheet.auto_filter.ref:
            sheet.auto_filter.ref = self.area(sheet.auto_filter.ref)
        for mark in sheet.row_breaks.brk:
            mark.id = self.row(mark.id, end=True)
        if sheet.print_area:
            sheet.print_area = [self.area(area) for area in re.findall(r"!([$A-Z\d:]+)", sheet.print_area)]
        if sheet.print_title_rows:
            sheet.print_title_rows = self.area(sheet.print_title_rows, stretch=False)

    def _move_references(self) -> None:
        """Updates the formulas, validation, charts and names of the whole workbook."""
        book = self.sheet.parent
        for home in book.worksheets:
            for cell in home._cells.values():
                if isinstance(cell.value, ArrayFormula):
                    cell.value.text = self.formula(cell.value.text, home)
                    if home is self.sheet:
                        cell.value.ref = self.area(cell.value.ref, stretch=False)
                elif cell.data_type == "f" and isinstance(cell.value, str):
                    cell.value = self.formula(cell.value, home)
            for validation in home.data_validations.dataValidation:
                for name in ("formula1", "formula2"):
                    if getattr(validation, name):
                        setattr(validation, name, self.formula(getattr(validation, name), home))
            for reference in _chart_references(home):
                reference.f = self.formula(reference.f, None)
        for owner in [book, *book.worksheets]:
            for name in owner.defined_names.values():
                name.value = self.formula(name.value, None)

    def apply(self) -> None:
        self._move_cells()
        self._move_attachments()
        self._move_references()
