"""Puts one block on a sheet, in rows that have been made free for it."""

import io
import math
from copy import copy
from dataclasses import dataclass

from openpyxl.cell.cell import Cell
from openpyxl.drawing.image import Image
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, OneCellAnchor
from openpyxl.drawing.xdr import XDRPositiveSize2D
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.analysis.table import Table
from xldeg.report.plots.canvas import WIDTH, Picture
from xldeg.report.plots.chart import Chart
from xldeg.report.workbook import geometry
from xldeg.report.workbook.cells import put
from xldeg.report.workbook.chart_writer import write_chart
from xldeg.report.workbook.table_writer import write_table

_CHART_HEIGHT = 280.0
_PARAGRAPH_GAP = 4.0
_LARGEST_INCH = 80  # points that an inch of a picture may be stretched to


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
    def bottom(self) -> int:
        return self.top + self.rows - 1

    @property
    def points(self) -> float:
        """A drawing is as wide as its placeholder if that is merged, and else as wide as a page."""
        first = self.anchor.column
        if self.merged == 1:
            return 72 * WIDTH
        return geometry.span(self.sheet, first, first + self.merged - 1) - 6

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
        if isinstance(self.content, Picture):
            return self.content.height * min(self.points / WIDTH, _LARGEST_INCH)
        return _CHART_HEIGHT

    @property
    def rows(self) -> int:
        if isinstance(self.content, Table):
            return len(self.content.rows) + 1
        if isinstance(self.content, list):
            return len(self.content)
        return math.ceil(self._drawing_height / geometry.ROW)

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
                sheet.row_dimensions[row].height = geometry.text_height(cell, self.merged) + _PARAGRAPH_GAP

    def _frame(self, width: float, height: float) -> OneCellAnchor:
        """Where a drawing goes. Its rows are given a height, which printing then cannot alter."""
        for row in range(self.top, self.bottom + 1):
            self.sheet.row_dimensions[row].height = geometry.row_height(self.sheet, row)
        # A little below the row's edge, or a chart's border would print on the page before.
        corner = AnchorMarker(col=self.anchor.column - 1, row=self.top - 1, rowOff=2 * geometry.EMU)
        return OneCellAnchor(corner, XDRPositiveSize2D(int(width * geometry.EMU), int(height * geometry.EMU)))

    def place(self, spare_column: int) -> int:
        """Returns the next spare column, since a chart writes its numbers from `spare_column` on."""
        content = self.content
        if isinstance(content, list):
            self._paragraphs(content)
        elif isinstance(content, Table):
            write_table(self.anchor, content, self.top)
        elif isinstance(content, Picture):
            image, height = Image(io.BytesIO(content.png())), self._drawing_height - 3
            self.sheet.add_image(image, self._frame(height * WIDTH / content.height, height))
        else:
            chart = write_chart(content, self.sheet, spare_column)
            self.sheet.add_chart(chart, self._frame(self.points, _CHART_HEIGHT - 3))
            return spare_column + 2 * len(content.traces) + 1
        return spare_column
