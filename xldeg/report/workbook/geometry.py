"""Sizes of text, rows and columns, in points. Excel fits neither rows nor columns when it opens a file."""

import math
import re
import unicodedata
from functools import cache

from openpyxl.cell.cell import Cell
from openpyxl.drawing.spreadsheet_drawing import OneCellAnchor, TwoCellAnchor
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

_PADDING = 4.0  # between a cell's text and its two edges together
_TALLEST_ROW = 409.0  # that Excel allows
# Calibri's widths, as shares of the font size.
_EMS = {" '.,:;ijlI|!": 0.25, 'frt-()[]/"': 0.34, "cszx": 0.41, "aegkvy": 0.48, "mwMW%@&": 0.8}


@cache
def _ems(character: str) -> float:
    """A character's width in Calibri, as a share of the font size."""
    if unicodedata.east_asian_width(character) in "WF":
        return 1.0
    usual = 0.6 if character.isupper() else 0.52
    return next((ems for characters, ems in _EMS.items() if character in characters), usual)


class TextMetrics:
    """Estimates the room that text takes in one font."""

    def __init__(self, font: Font) -> None:
        self.size = font.sz or 11
        # Letters come out a little wider on screen than on paper, and most fonts are wider than Calibri.
        self.em = self.size * (1.03 if font.name == "Calibri" else 1.2) * (1.03 if font.b else 1)

    def _length(self, text: str) -> float:
        return self.em * sum(map(_ems, text))

    def width(self, text: str) -> float:
        """The width of a cell that shows the text on one line."""
        return self._length(text) + _PADDING

    def least_width(self, text: str) -> float:
        """The width of the narrowest cell that wraps the text without breaking a word."""
        return max(self.width(word.rstrip()) for word in _words(text))

    def height(self, text: str, width: float) -> float:
        """The height of a row that shows all the text, wrapped in a cell of this width."""
        room, lines = max(width - _PADDING, self.em), 0
        for paragraph in text.split("\n"):
            lines, used = lines + 1, 0.0
            for word in _words(paragraph):
                length = self._length(word.rstrip())
                if used and used + length > room + 0.01:
                    lines, used = lines + 1, 0.0
                lines += max(math.ceil(length / room - 0.001) - 1, 0)
                used += self._length(word)
        return min(1.3 * self.size * lines + 2, _TALLEST_ROW)


def _words(text: str) -> list[str]:
    """The text's words, each with the space or hyphen after which a line may break."""
    return re.split(r"(?<= )|(?<=[A-Za-z]-)", text)


ROW = 15.0  # Excel's usual row
CHARACTER = 5.25  # a column-width unit at Excel's usual font
INDENT = 7.0  # one step of a cell's indent
EMU = 12_700  # the unit of drawings, in a point


def _column_characters(sheet: Worksheet, column: int) -> float:
    """A column's width in characters. One entry of `column_dimensions` may cover a run of columns."""
    for letter, each in sheet.column_dimensions.items():
        if letter == get_column_letter(column) or (each.min and each.min <= column <= each.max):
            return float(each.width)
    return float(sheet.sheet_format.defaultColWidth or 9.14)


def widen(sheet: Worksheet, column: int, points: float) -> None:
    """Makes a column at least so many points wide."""
    if points / CHARACTER > _column_characters(sheet, column):
        set_width(sheet, column, points)


def set_width(sheet: Worksheet, column: int, points: float) -> None:
    """Sets one column's width, first splitting it off from any run of columns that share a width."""
    for each in list(sheet.column_dimensions.values()):
        if each.min and each.min < each.max and each.min <= column <= each.max:
            first, last = each.min, each.max
            for start, end in ((first, column - 1), (column, column), (column + 1, last)):
                if start <= end:
                    part = sheet.column_dimensions[get_column_letter(start)]
                    part.min, part.max, part.width, part.hidden = start, end, each.width, each.hidden
    sheet.column_dimensions[get_column_letter(column)].width = points / CHARACTER


def span(sheet: Worksheet, first: int, last: int) -> float:
    """The width of the columns from `first` to `last`, both included."""
    return CHARACTER * sum(_column_characters(sheet, column) for column in range(first, last + 1))


def default_row_height(sheet: Worksheet) -> float:
    """The height of a row that has none of its own."""
    return float(sheet.sheet_format.defaultRowHeight if sheet.sheet_format.customHeight else ROW)


def row_height(sheet: Worksheet, row: int) -> float:
    if row not in sheet.row_dimensions:
        return default_row_height(sheet)
    dimensions = sheet.row_dimensions[row]
    return 0.0 if dimensions.hidden else float(dimensions.height or default_row_height(sheet))


def set_row_height(sheet: Worksheet, row: int, points: float) -> None:
    """Sets a row's height, unless the sheet fixes that height for all rows. That keeps a long table small."""
    if not (
        sheet.sheet_format.customHeight and points == default_row_height(sheet) == row_height(sheet, row)
    ):
        sheet.row_dimensions[row].height = points


def text_height(cell: Cell, columns: int) -> float:
    """The height of a row that shows all of the cell's text, wrapped across so many columns."""
    width = span(cell.parent, cell.column, cell.column + columns - 1) - INDENT * cell.alignment.indent
    return TextMetrics(cell.font).height(str(cell.value or ""), width)


def far_corner(sheet: Worksheet, anchor: object) -> tuple[int, int]:
    """The last row and column that a template's picture or chart covers."""
    if isinstance(anchor, TwoCellAnchor):
        return anchor.to.row + 1, anchor.to.col + 1
    if not isinstance(anchor, OneCellAnchor):
        return 1, 1
    first = last = anchor._from.col + 1
    while span(sheet, first, last) < anchor.ext.width / EMU and last < first + 200:
        last += 1
    return anchor._from.row + 1 + int(anchor.ext.height / EMU / ROW), last
