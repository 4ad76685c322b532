"""Puts one block on a sheet, in rows that have been made free for it."""

import io
import math
from copy import copy
from dataclasses import dataclass

from openpyxl.cell.cell import Cell
from openpyxl.drawing.image import Image
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, OneCellAnchor
from openpyxl.drawing.xdr import XDRPositiveSize2D
from openpyxl.styles import Alignment, PatternFill
from openpyxl.utils.units import cm_to_EMU
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.analysis.tables import Table
from xldeg.data.text import plain
from xldeg.report import geometry, native_charts
from xldeg.report.canvas import WIDTH, Picture
from xldeg.report.cells import put
from xldeg.report.native_charts import Chart
from xldeg.report.palette import PRIORITY

ROW_STYLE = "xldeg row"
_CHART_HEIGHT = 300.0
_WIDEST_COLUMN = 30
_POINTS_A_CM = 72 / 2.54


def _tint(cell: Cell, ink: str, fill: str) -> None:
    font = copy(cell.font)
    font.color, font.bold = ink, True
    cell.font, cell.fill = font, PatternFill("solid", fgColor=fill)


@dataclass
class Placement:
    sheet: Worksheet
    anchor: Cell  # the placeholder, whose format the block takes
    merged: int  # how many columns the placeholder spans
    content: list[str] | Table | Chart | Picture
    down: int = 0  # rows under the placeholder at which the block starts

    @property
    def top(self) -> int:
        return int(self.anchor.row) + self.down

    @property
    def points(self) -> float:
        """A drawing is as wide as its placeholder if that is merged, and else as wide as a page."""
        first = self.anchor.column
        return (
            geometry.span(self.sheet, first, first + self.merged - 1) - 6 if self.merged > 1 else 72 * WIDTH
        )

    @property
    def last_column(self) -> int:
        first = int(self.anchor.column)
        if isinstance(self.content, Table):
            return first + max(len(self.content.header), self.merged) - 1
        last = first + self.merged - 1
        while not isinstance(self.content, list) and geometry.span(self.sheet, first, last) < self.points:
            last += 1
        return last

    @property
    def _drawing_height(self) -> float:
        return (
            self.content.height * min(self.points / WIDTH, 80)
            if isinstance(self.content, Picture)
            else _CHART_HEIGHT
        )

    @property
    def rows(self) -> int:
        if isinstance(self.content, Table):
            return len(self.content.rows) + 1
        return (
            len(self.content)
            if isinstance(self.content, list)
            else math.ceil(self._drawing_height / geometry.ROW)
        )

    def widen_columns(self) -> None:
        if isinstance(self.content, Table):
            for i, (name, *values) in enumerate(zip(self.content.header, *self.content.rows, strict=True)):
                lengths = [len(v if isinstance(v, str) else plain(v)) for v in values if v is not None]
                words = name.replace("-", "- ").split()
                longest = max(
                    [*lengths, *(len(word) + 1 for word in words), 3 * len(name) // 4 * (len(words) > 2)]
                )
                geometry.widen(self.sheet, self.anchor.column + i, min(longest + 2, _WIDEST_COLUMN))

    def _paragraphs(self, paragraphs: list[str]) -> None:
        sheet, column = self.sheet, self.anchor.column
        alignment = copy(self.anchor.alignment)
        alignment.wrap_text, alignment.vertical = self.merged > 1 or alignment.wrap_text, "top"
        for row, text in enumerate(paragraphs, self.top):
            cell = sheet.cell(row, column)
            cell._style, cell.alignment = copy(self.anchor._style), alignment
            put(cell, text)
            if self.merged > 1:
                sheet.merge_cells(
                    start_row=row, end_row=row, start_column=column, end_column=self.last_column
                )
            if alignment.wrap_text:
                sheet.row_dimensions[row].height = geometry.text_height(
                    cell, geometry.span(sheet, column, self.last_column)
                )

    def _table(self, table: Table) -> None:
        sheet, header_style = self.sheet, copy(self.anchor._style)
        sample = Cell(sheet)
        if ROW_STYLE in sheet.parent.named_styles:
            sample.style = ROW_STYLE
        columns = range(self.anchor.column, self.anchor.column + len(table.header))
        widths = [geometry.span(sheet, column, column) for column in columns]
        worded = [not any(isinstance(row[i], float | int) for row in table.rows) for i in range(len(columns))]
        alignments = [
            Alignment("left" if w else "right", "top", wrap_text=True, indent=int(w and i > 0))
            for i, w in enumerate(worded)
        ]
        for row, values in enumerate([table.header, *table.rows], self.top):
            height = geometry.ROW
            for column, value, width, alignment in zip(columns, values, widths, alignments, strict=True):
                cell = sheet.cell(row, column)
                cell._style = copy(header_style if row == self.top else sample._style)
                cell.alignment = alignment
                put(cell, value)
                if value in PRIORITY and table.header[column - columns[0]] == "Priority":
                    _tint(cell, *PRIORITY[str(value)])
                if isinstance(value, str) and len(value) > 6:
                    height = max(height, geometry.text_height(cell, width - 6 * alignment.indent) - 3)
            sheet.row_dimensions[row].height = height

    def place(self, spare_column: int) -> int:
        """Returns the next spare column, since a chart writes its numbers from `spare_column` on."""
        content, corner = self.content, self.sheet.cell(self.top, self.anchor.column).coordinate
        if isinstance(content, list):
            self._paragraphs(content)
            return spare_column
        if isinstance(content, Table):
            self._table(content)
            return spare_column
        for row in range(self.top, self.top + self.rows):
            self.sheet.row_dimensions[row].height = self.sheet.row_dimensions[row].height or geometry.ROW
        if isinstance(content, Picture):
            image = Image(io.BytesIO(content.png))
            image.height = self._drawing_height * 4 / 3
            image.width = image.height * WIDTH / content.height
            self.sheet.add_image(image, corner)
            return spare_column
        chart = native_charts.draw(content, self.sheet, spare_column)
        chart.width, chart.height = self.points / _POINTS_A_CM, (_CHART_HEIGHT - 5) / _POINTS_A_CM
        # A little below the row's edge, or its border would print on the page before.
        marker = AnchorMarker(col=self.anchor.column - 1, row=self.top - 1, rowOff=cm_to_EMU(0.07))
        chart.anchor = OneCellAnchor(
            marker, XDRPositiveSize2D(cm_to_EMU(chart.width), cm_to_EMU(chart.height))
        )
        self.sheet.add_chart(chart)
        return spare_column + 2 * len(content.traces) + 1
