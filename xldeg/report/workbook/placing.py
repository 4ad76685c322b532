"""Puts one block on a sheet, in rows that have been made free for it."""

import io
import math
from abc import ABC, abstractmethod
from copy import copy
from dataclasses import replace
from typing import Any, Generic, TypeVar

from openpyxl.cell.cell import Cell
from openpyxl.drawing.image import Image
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, OneCellAnchor, TwoCellAnchor
from openpyxl.drawing.xdr import XDRPositiveSize2D
from openpyxl.utils import get_column_letter

from xldeg.analysis.table import Table
from xldeg.report.plots.canvas import WIDTH, Chart, Picture
from xldeg.report.tiles import Headlines, Verdicts
from xldeg.report.workbook import geometry, table_writer, tile_writer
from xldeg.report.workbook.cells import EXTRA_HEADER, FILLING_CHART, FILTER_HEADER, WIDE_HEADER, put
from xldeg.report.workbook.chart_writer import write_chart
from xldeg.report.workbook.template import define

AnyContent = TypeVar("AnyContent")
# Sizes are in points.
_CHART_HEIGHT = 280.0
_PARAGRAPH_GAP = 4.0
_LARGEST_INCH = 80  # points that an inch of a picture may be stretched to
# A drawing that fills its page keeps between these multiples of its natural height, so that it is not
# distorted. But even a low one may grow to two thirds of a page.
_LEAST_SCALE, _MOST_SCALE, _TWO_THIRDS_OF_PAGE = 0.75, 2.2, 540.0
_LOWEST_FROZEN = 150.0  # points; a header further down would leave no room to scroll
_SHORT_LIST, _MOST_ROW_GROWTH = 40, 7.5  # a list of fewer rows spaces them out to fill its page
_PIXEL = 0.75


class Placement(ABC, Generic[AnyContent]):
    """A block and its place. It takes the format of `anchor`, its placeholder, `merged` columns wide."""

    stretch = 0.0  # points by which the block may grow to fill its page
    fills = False  # it is a drawing that takes its size from the page
    extra = False  # it prints only as far as its page has room

    def __init__(self, name: str, anchor: Cell, merged: int, content: AnyContent) -> None:
        self.name, self.content = name, content
        self.sheet, self.anchor, self.merged = anchor.parent, anchor, merged
        self.down = 0  # rows under the placeholder at which the block starts

    @property
    def top(self) -> int:
        return int(self.anchor.row) + self.down

    @property
    def bottom(self) -> int:
        return self.top + self.rows - 1

    @property
    def last_column(self) -> int:
        return int(self.anchor.column) + self.columns - 1

    @property
    def columns(self) -> int:
        return self.merged

    @property
    @abstractmethod
    def rows(self) -> int: ...

    def widen(self) -> None:
        """Makes its columns wide enough, before any block is measured."""

    @abstractmethod
    def place(self) -> None:
        """Fills its rows, sets their heights, and names its cells."""

    def grow(self, points: float) -> None:
        """Makes the block taller by so many points, which are at most its `stretch`."""

    def draw(self, spare_column: int) -> int:
        """Adds what must wait until the pages are settled, and returns the next spare column.

        A chart's numbers are written from `spare_column` on, outside what prints.
        """
        return spare_column


class _Paragraphs(Placement[list[str]]):
    @property
    def rows(self) -> int:
        return len(self.content)

    def place(self) -> None:
        sheet, column = self.sheet, self.anchor.column
        alignment = copy(self.anchor.alignment)
        alignment.wrap_text = self.merged > 1 or alignment.wrap_text
        alignment.vertical = "center" if alignment.vertical == "center" else "top"
        for row, text in enumerate(self.content, self.top):
            cell = sheet.cell(row, column)
            cell._style, cell.alignment = copy(self.anchor._style), alignment
            put(cell, text)
            if self.merged > 1:
                sheet.merge_cells(
                    start_row=row, end_row=row, start_column=column, end_column=self.last_column
                )
            if alignment.wrap_text:
                sheet.row_dimensions[row].height = geometry.text_height(cell, self.merged) + _PARAGRAPH_GAP


class _Table(Placement[Table]):
    def __init__(self, name: str, anchor: Cell, merged: int, content: Table) -> None:
        self.filtered, self.extra = anchor.style == FILTER_HEADER, anchor.style == EXTRA_HEADER
        if self.filtered and len(content.rows) < _SHORT_LIST:
            self.stretch = _MOST_ROW_GROWTH * len(content.rows)
        super().__init__(
            name, anchor, merged, table_writer.with_distinct_headers(content) if self.filtered else content
        )

    @property
    def rows(self) -> int:
        return len(self.content.rows) + 1

    @property
    def columns(self) -> int:
        return max(len(self.content.header), self.merged)

    @property
    def _table_columns(self) -> int:
        """How many of the sheet's columns the table covers. A wide one takes all of its placeholder's."""
        return self.columns if self.anchor.style in (WIDE_HEADER, EXTRA_HEADER) else len(self.content.header)

    def widen(self) -> None:
        table_writer.widen_columns(self.anchor, self.content, self._table_columns)

    def place(self) -> None:
        sheet, first = self.sheet, self.anchor.column
        table_writer.write_table(self.anchor, self.content, self.top, self._table_columns)
        last = get_column_letter(first + len(self.content.header) - 1)
        area = f"{get_column_letter(first)}{self.top}:{last}{self.bottom}"
        if self.filtered:
            table_writer.add_filters(sheet, self.name, area)
            above = sum(geometry.row_height(sheet, row) for row in range(1, self.top))
            if above <= _LOWEST_FROZEN and not sheet.freeze_panes:
                sheet.freeze_panes = f"A{self.top + 1}"
        define(sheet, self.name, area)

    def grow(self, points: float) -> None:
        more = _PIXEL * (points / len(self.content.rows) // _PIXEL)
        for row in range(self.top + 1, self.bottom + 1):
            geometry.set_row_height(self.sheet, row, geometry.row_height(self.sheet, row) + more)


class _Headlines(Placement[Headlines]):
    rows = tile_writer.HEADLINE_ROWS

    @property
    def columns(self) -> int:
        return max(self.merged, 2 * len(self.content.figures))

    def place(self) -> None:
        tile_writer.write_headlines(
            self.sheet, self.top, self.anchor.column, self.columns, self.content.figures
        )


class _Verdicts(Placement[Verdicts]):
    @property
    def rows(self) -> int:
        return tile_writer.verdict_rows(len(self.content.checks))

    @property
    def columns(self) -> int:
        return max(self.merged, 8)

    def place(self) -> None:
        tile_writer.write_verdicts(
            self.sheet, self.top, self.anchor.column, self.columns, self.content.checks
        )


class _Drawing(Placement[AnyContent]):
    """A chart or picture. One that fills its page starts at its least height, and grows into what is left."""

    def __init__(self, name: str, anchor: Cell, merged: int, content: AnyContent) -> None:
        super().__init__(name, anchor, merged, content)
        self.fills, self.grown = anchor.style == FILLING_CHART, 0.0
        if self.fills:
            natural = self.natural_height
            self.stretch = max(_MOST_SCALE * natural, _TWO_THIRDS_OF_PAGE) - _LEAST_SCALE * natural

    @property
    @abstractmethod
    def natural_height(self) -> float: ...

    @property
    def width(self) -> float:
        """The width in points: that of the placeholder if it is merged, and otherwise that of a page."""
        first = self.anchor.column
        return (
            72 * WIDTH if self.merged == 1 else geometry.span(self.sheet, first, first + self.merged - 1) - 6
        )

    @property
    def height(self) -> float:
        return self.natural_height * (_LEAST_SCALE if self.fills else 1) + self.grown

    @property
    def rows(self) -> int:
        return math.ceil((self.height - self.grown) / geometry.default_row_height(self.sheet))

    @property
    def columns(self) -> int:
        first, count = self.anchor.column, self.merged
        while geometry.span(self.sheet, first, first + count - 1) < self.width:
            count += 1
        return count

    def place(self) -> None:
        """Gives the drawing's rows fixed heights, which printing then cannot alter."""
        row_height = _PIXEL * (self.height // (self.rows * _PIXEL))
        for row in range(self.top, self.bottom + 1):
            self.sheet.row_dimensions[row].height = (
                row_height if self.fills else geometry.row_height(self.sheet, row)
            )
        if self.fills:
            self.sheet.row_dimensions[self.bottom].height = self.height - row_height * (self.rows - 1)

    def grow(self, points: float) -> None:
        self.grown = points
        self.place()

    def _frame(self, width: float, height: float) -> OneCellAnchor | TwoCellAnchor:
        """The anchor that ties a drawing of this size, in points, to its cells."""
        # A little below the row's edge, or a chart's border would print on the page before.
        corner = AnchorMarker(col=self.anchor.column - 1, row=self.top - 1, rowOff=2 * geometry.EMU)
        if self.fills:  # tied to its cells, whose width differs a little from screen to paper
            edge = int((geometry.row_height(self.sheet, self.bottom) - 1) * geometry.EMU)
            return TwoCellAnchor("oneCell", corner, AnchorMarker(self.last_column, 0, self.bottom - 1, edge))
        return OneCellAnchor(corner, XDRPositiveSize2D(int(width * geometry.EMU), int(height * geometry.EMU)))


class _Picture(_Drawing[Picture]):
    @property
    def natural_height(self) -> float:
        return self.content.height * (72 if self.fills else min(self.width / WIDTH, _LARGEST_INCH))

    def draw(self, spare_column: int) -> int:
        picture, height = self.content, self.height - 3
        if self.fills:
            picture = replace(picture, height=height / 72, width=self.width / 72)
        frame = self._frame(height * picture.width / picture.height, height)
        self.sheet.add_image(Image(io.BytesIO(picture.png())), frame)
        return spare_column


class _Chart(_Drawing[Chart]):
    natural_height = _CHART_HEIGHT

    def draw(self, spare_column: int) -> int:
        chart = write_chart(self.content, self.sheet, spare_column)
        self.sheet.add_chart(chart, self._frame(self.width, self.height - 3))
        return spare_column + 2 * len(self.content.traces) + 1


_PLACEMENTS: dict[type, type[Placement[Any]]] = {
    list: _Paragraphs,
    Table: _Table,
    Headlines: _Headlines,
    Verdicts: _Verdicts,
    Picture: _Picture,
    Chart: _Chart,
}


def placement_of(name: str, anchor: Cell, merged: int, content: object) -> Placement[Any]:
    """The Placement that suits the class of a block's content."""
    kind = Table if isinstance(content, Table) else type(content)
    return _PLACEMENTS[kind](name, anchor, merged, content)
