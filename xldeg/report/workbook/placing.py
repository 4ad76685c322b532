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
from xldeg.report.glance import Headlines, Verdicts
from xldeg.report.plots.canvas import WIDTH, Picture
from xldeg.report.plots.chart import Chart
from xldeg.report.workbook import geometry, table_writer, tiles
from xldeg.report.workbook.cells import put
from xldeg.report.workbook.chart_writer import write_chart
from xldeg.report.workbook.styles import EXTRA_HEADER, FILLING_CHART, FILTER_HEADER, WIDE_HEADER

Shown = TypeVar("Shown")
_CHART_HEIGHT = 280.0
_PARAGRAPH_GAP = 4.0
_LARGEST_INCH = 80  # points that an inch of a picture may be stretched to
_LEAST, _MOST = 0.75, 2.2  # of a drawing that fills its page, times its own height
_ANY_MAY_REACH = 540.0  # points
_LOWEST_FROZEN = 150.0  # points; a header further down would leave no room to scroll
_SHORT_LIST, _AIR = 40, 7.5  # rows of an Excel table; the points that each may gain to fill the page
_PIXEL = 0.75


class Placement(ABC, Generic[Shown]):
    """`anchor` is the placeholder, whose format the block takes. It spans `merged` columns."""

    stretch = 0.0  # points by which the block may grow to fill its page
    fills = False  # it is a drawing that takes its size from the page
    extra = False  # it prints only as far as its page has room

    def __init__(self, name: str, anchor: Cell, merged: int, content: Shown) -> None:
        self.name, self.sheet, self.anchor, self.merged, self.content = (
            name,
            anchor.parent,
            anchor,
            merged,
            content,
        )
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
    def place(self) -> dict[str, str]:
        """Fills its rows and sets their heights. Returns the cells that deserve a name."""

    def grow(self, points: float) -> None:
        """By at most `stretch`."""

    def draw(self, spare_column: int) -> int:
        """Once the pages are settled. A chart's numbers go from `spare_column` on; returns the next."""
        return spare_column


class _Paragraphs(Placement[list[str]]):
    @property
    def rows(self) -> int:
        return len(self.content)

    def place(self) -> dict[str, str]:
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
        return {}


class _Table(Placement[Table]):
    def __init__(self, name: str, anchor: Cell, merged: int, content: Table) -> None:
        self.filtered, self.extra = anchor.style == FILTER_HEADER, anchor.style == EXTRA_HEADER
        if self.filtered and len(content.rows) < _SHORT_LIST:
            self.stretch = _AIR * len(content.rows)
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
    def _width(self) -> int:
        return self.columns if self.anchor.style in (WIDE_HEADER, EXTRA_HEADER) else len(self.content.header)

    def widen(self) -> None:
        table_writer.widen_columns(self.anchor, self.content, self._width)

    def place(self) -> dict[str, str]:
        sheet, first = self.sheet, self.anchor.column
        table_writer.write_table(self.anchor, self.content, self.top, self._width)
        last = get_column_letter(first + len(self.content.header) - 1)
        area = f"{get_column_letter(first)}{self.top}:{last}{self.bottom}"
        if self.filtered:
            table_writer.add_filters(sheet, self.name, area)
            above = sum(geometry.row_height(sheet, row) for row in range(1, self.top))
            if above <= _LOWEST_FROZEN and not sheet.freeze_panes:
                sheet.freeze_panes = f"A{self.top + 1}"
        return {self.name: area}

    def grow(self, points: float) -> None:
        more = _PIXEL * (points / len(self.content.rows) // _PIXEL)
        for row in range(self.top + 1, self.bottom + 1):
            geometry.set_row_height(self.sheet, row, geometry.row_height(self.sheet, row) + more)


class _Headlines(Placement[Headlines]):
    rows = tiles.HEADLINE_ROWS

    @property
    def columns(self) -> int:
        return max(self.merged, 2 * len(self.content.figures))

    def place(self) -> dict[str, str]:
        return tiles.write_headlines(
            self.sheet, self.top, self.anchor.column, self.columns, self.content.figures
        )


class _Verdicts(Placement[Verdicts]):
    @property
    def rows(self) -> int:
        return tiles.verdict_rows(len(self.content.checks))

    @property
    def columns(self) -> int:
        return max(self.merged, 8)

    def place(self) -> dict[str, str]:
        tiles.write_verdicts(self.sheet, self.top, self.anchor.column, self.columns, self.content.checks)
        return {}


class _Drawing(Placement[Shown]):
    """One that fills its page starts at its least height, and grows into the room that the page has left."""

    def __init__(self, name: str, anchor: Cell, merged: int, content: Shown) -> None:
        super().__init__(name, anchor, merged, content)
        self.fills, self.grown = anchor.style == FILLING_CHART, 0.0
        if self.fills:
            own = self.own_height
            self.stretch = max(_MOST * own, _ANY_MAY_REACH) - _LEAST * own

    @property
    @abstractmethod
    def own_height(self) -> float: ...

    @property
    def points(self) -> float:
        """A drawing is as wide as its placeholder if that is merged, and else as wide as a page."""
        first = self.anchor.column
        return (
            72 * WIDTH if self.merged == 1 else geometry.span(self.sheet, first, first + self.merged - 1) - 6
        )

    @property
    def height(self) -> float:
        return self.own_height * (_LEAST if self.fills else 1) + self.grown

    @property
    def rows(self) -> int:
        return math.ceil((self.height - self.grown) / geometry.usual_row(self.sheet))

    @property
    def columns(self) -> int:
        first, count = self.anchor.column, self.merged
        while geometry.span(self.sheet, first, first + count - 1) < self.points:
            count += 1
        return count

    def place(self) -> dict[str, str]:
        """Its rows are given a height, which printing then cannot alter."""
        each = _PIXEL * (self.height // (self.rows * _PIXEL))
        for row in range(self.top, self.bottom + 1):
            self.sheet.row_dimensions[row].height = (
                each if self.fills else geometry.row_height(self.sheet, row)
            )
        if self.fills:
            self.sheet.row_dimensions[self.bottom].height = self.height - each * (self.rows - 1)
        return {}

    def grow(self, points: float) -> None:
        self.grown = points
        self.place()

    def _frame(self, width: float, height: float) -> OneCellAnchor | TwoCellAnchor:
        # A little below the row's edge, or a chart's border would print on the page before.
        corner = AnchorMarker(col=self.anchor.column - 1, row=self.top - 1, rowOff=2 * geometry.EMU)
        if self.fills:  # tied to its cells, whose width differs a little from screen to paper
            edge = int((geometry.row_height(self.sheet, self.bottom) - 1) * geometry.EMU)
            return TwoCellAnchor("oneCell", corner, AnchorMarker(self.last_column, 0, self.bottom - 1, edge))
        return OneCellAnchor(corner, XDRPositiveSize2D(int(width * geometry.EMU), int(height * geometry.EMU)))


class _Picture(_Drawing[Picture]):
    @property
    def own_height(self) -> float:
        return self.content.height * (72 if self.fills else min(self.points / WIDTH, _LARGEST_INCH))

    def draw(self, spare_column: int) -> int:
        picture, height = self.content, self.height - 3
        if self.fills:
            picture = replace(picture, height=height / 72, width=self.points / 72)
        frame = self._frame(height * picture.width / picture.height, height)
        self.sheet.add_image(Image(io.BytesIO(picture.png())), frame)
        return spare_column


class _Chart(_Drawing[Chart]):
    own_height = _CHART_HEIGHT

    def draw(self, spare_column: int) -> int:
        chart = write_chart(self.content, self.sheet, spare_column)
        self.sheet.add_chart(chart, self._frame(self.points, self.height - 3))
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
    return _PLACEMENTS[type(content)](name, anchor, merged, content)
