"""Sizes on a sheet, in points, and how it falls on printed pages."""

import textwrap

from openpyxl.cell.cell import Cell
from openpyxl.drawing.spreadsheet_drawing import OneCellAnchor, TwoCellAnchor
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.worksheet import Worksheet

ROW = 15.0
_CHARACTER = 5.25  # a column-width unit at Excel's usual font
_A4, _EITHER = (595.0, 842.0), (595.0, 792.0)  # the second fits on Letter too


def column_width(sheet: Worksheet, column: int) -> float:
    """In characters. One entry of `column_dimensions` may stand for a run of columns."""
    for letter, each in sheet.column_dimensions.items():
        if letter == get_column_letter(column) or (each.min and each.min <= column <= each.max):
            return float(each.width)
    return float(sheet.sheet_format.defaultColWidth or 9.14)


def widen(sheet: Worksheet, column: int, width: float) -> None:
    if width <= column_width(sheet, column):
        return
    for each in list(sheet.column_dimensions.values()):
        if each.min and each.min < each.max and each.min <= column <= each.max:
            first, last = each.min, each.max
            for start, end in ((first, column - 1), (column, column), (column + 1, last)):
                if start <= end:
                    part = sheet.column_dimensions[get_column_letter(start)]
                    part.min, part.max, part.width, part.hidden = start, end, each.width, each.hidden
    sheet.column_dimensions[get_column_letter(column)].width = width


def span(sheet: Worksheet, first: int, last: int) -> float:
    return _CHARACTER * sum(column_width(sheet, column) for column in range(first, last + 1))


def text_height(cell: Cell, points: float) -> float:
    """Excel does not fit the height of a merged cell, or of any row when it opens a file."""
    size = cell.font.sz or 11
    across = max(int((points - 6) / (size * (0.5 if cell.font.b else 0.47))), 4)
    lines = sum(len(textwrap.wrap(line, across)) or 1 for line in str(cell.value or "").split("\n"))
    return min(lines * size * 1.32 + 4, 409)


def paginate(sheet: Worksheet, last_row: int, last_column: int, together: list[tuple[int, int]]) -> None:
    """Break the pages so that no run of rows in `together` is split, unless it is longer than a page."""
    paper = _A4 if str(sheet.page_setup.paperSize) == sheet.PAPERSIZE_A4 else _EITHER
    width, height = paper[::-1] if sheet.page_setup.orientation == "landscape" else paper
    margins = sheet.page_margins
    scale = min(1.0, (width - 72 * (margins.left + margins.right)) / span(sheet, 1, last_column))
    room = 0.98 * (height - 72 * (margins.top + margins.bottom)) / scale
    heights = [
        (sheet.row_dimensions[r].height if r in sheet.row_dimensions else None) or ROW
        for r in range(last_row + 1)
    ]
    own, ends, used = {mark.id for mark in sheet.row_breaks.brk}, dict(together), 0.0
    for row in range(1, last_row + 1):
        run = sum(heights[row : ends.get(row, row) + 1])
        if row - 1 in own:
            used = 0.0
        elif used and used + (run if run <= room else 4 * ROW) > room and len(sheet.row_breaks.brk) < 1000:
            sheet.row_breaks.append(Break(id=row - 1))
            used = 0.0
        used += heights[row]
    sheet.row_breaks.brk = sorted(sheet.row_breaks.brk, key=lambda mark: mark.id)


def far_corner(sheet: Worksheet, anchor: object) -> tuple[int, int]:
    """The last row and column that a template's picture or chart covers."""
    if isinstance(anchor, TwoCellAnchor):
        return anchor.to.row + 1, anchor.to.col + 1
    if not isinstance(anchor, OneCellAnchor):
        return 1, 1
    first = last = anchor._from.col + 1
    while span(sheet, first, last) < anchor.ext.width / 12700 and last < first + 200:
        last += 1
    return anchor._from.row + 1 + int(anchor.ext.height / 12700 / ROW), last
