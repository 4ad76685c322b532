"""Writes a row of headline figures, or of checks, across the columns of its placeholder.

No number format shows 383,327 as 380,000, or 0.093 years as 5 weeks. So such a tile holds text, and the
names that formulas use point to the full values, which lie beside the page like a chart's numbers.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import date

from openpyxl.cell.cell import Cell
from openpyxl.styles import Font
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.report.palette import GREY, LIMIT, VERDICT
from xldeg.report.tiles import Headline, Verdict
from xldeg.report.workbook import cells, geometry
from xldeg.report.workbook.cells import put
from xldeg.report.workbook.template import define

HEADLINE_ROWS = 4  # title, figure, bounds and note
FULL_VALUE_COLUMNS = 4  # heading, value, lower and upper bound
_MOST_ACROSS = 4
_DATE_FORMAT = "d mmm yyyy"
_FULL_VALUE_WIDTH = 16 * geometry.CHARACTER  # holds a date, or eleven digits with their commas
Span = tuple[int, int]  # a tile's first and last column


def _spans(first: int, columns: int, count: int) -> Iterator[Span]:
    """Shares so many columns, from the `first` on, among `count` tiles."""
    for index in range(count):
        yield first + columns * index // count, first + columns * (index + 1) // count - 1


def _merged_cell(sheet: Worksheet, row: int, span: Span, style: str) -> Cell:
    """One line of a tile, in a style that is added to the workbook if the template lacks it."""
    if style not in sheet.parent.named_styles:
        sheet.parent.add_named_style(next(each for each in cells.tile_styles() if each.name == style))
    cell = sheet.cell(row, span[0])
    cell.style = style
    if span[1] > span[0]:
        sheet.merge_cells(start_row=row, end_row=row, start_column=span[0], end_column=span[1])
    return cell


def _write_wrapped(cell: Cell, text: str, span: Span, least_height: float) -> float:
    """Writes text that may wrap, and returns the height that its row needs."""
    put(cell, text)
    return max(geometry.text_height(cell, span[1] - span[0] + 1) + 4, least_height)


def _write_figure(cell: Cell, value: float | date | str | None, text: str) -> None:
    """Shows `text`: as the full value in a number format if one gives that very text, or else as text."""
    put(cell, text)
    if isinstance(value, date):
        cell.value, cell.number_format = value, _DATE_FORMAT
    elif isinstance(value, float | int):
        decimals, is_share = len(text.removesuffix("%").partition(".")[2]), text.endswith("%")
        if text == f"{value:,.{decimals}{'%' if is_share else 'f'}}":
            cell.value = value
            cell.number_format = cells.decimal_format(decimals) + ("%" if is_share else "")


def write_headlines(
    sheet: Worksheet, top: int, first: int, columns: int, figures: Sequence[Headline]
) -> None:
    """Writes the figures' tiles side by side, from row `top` and column `first`."""
    heights = []
    for span, figure in zip(_spans(first, columns, len(figures)), figures, strict=True):
        title, large, bounds, note = (
            _merged_cell(sheet, row, span, style)
            for row, style in enumerate((cells.LABEL, cells.FIGURE, cells.BOUNDS, cells.MEANING), top)
        )
        text = figure.text()
        _write_figure(large, figure.value, text.figure)
        put(bounds, text.bounds)
        if figure.alarm:
            cells.tint(large, LIMIT)
        title_height = _write_wrapped(title, text.title, span, 24)
        note_height = _write_wrapped(note, figure.note, span, 6)
        heights.append((title_height, 1.4 * large.font.sz, 18 if text.bounds else 2, note_height))
    for row, needed in enumerate(zip(*heights, strict=True), top):
        sheet.row_dimensions[row].height = max(needed)


def write_full_values(sheet: Worksheet, first: int, figures: Sequence[Headline]) -> None:
    """Lists the unrounded figures and bounds from column `first` on, and gives each its workbook name."""
    put(sheet.cell(1, first), "The headline figures in full, for formulas")
    sheet.cell(1, first).font = Font(italic=True, color=GREY)
    for column, heading in enumerate(("Figure", "Value", "Lower", "Upper"), first):
        put(sheet.cell(2, column), heading)
        geometry.widen(sheet, column, _FULL_VALUE_WIDTH)
    for row, figure in enumerate(figures, 3):
        put(sheet.cell(row, first), figure.heading)
        values = {"": figure.value, "_lower": figure.lower, "_upper": figure.upper}
        # A lone lower bound leaves the estimate's name undefined, so it is never taken for one.
        if figure.value is None and (figure.lower is None or figure.upper is not None):
            values[""] = "none"
        for column, (suffix, value) in enumerate(values.items(), first + 1):
            if value is None:
                continue
            cell = sheet.cell(row, column)
            if isinstance(value, date):
                cell.value, cell.number_format = value, _DATE_FORMAT
            else:
                put(cell, value)
            define(sheet, figure.name + suffix, cell.coordinate)


def verdict_rows(count: int) -> int:
    """The rows that so many checks take."""
    return math.ceil(count / _MOST_ACROSS)


def write_verdicts(sheet: Worksheet, top: int, first: int, columns: int, checks: Sequence[Verdict]) -> None:
    """Writes the checks' coloured tiles in rows of about equal length."""
    across = math.ceil(len(checks) / verdict_rows(len(checks)))
    for row, start in enumerate(range(0, len(checks), across), top):
        heights, in_row = [], checks[start : start + across]
        for span, check in zip(_spans(first, columns, len(in_row)), in_row, strict=True):
            cell = _merged_cell(sheet, row, span, cells.CHECK)
            cells.tint(cell, *VERDICT[check.outcome])
            heights.append(_write_wrapped(cell, check.text(), span, 22))
        sheet.row_dimensions[row].height = max(heights)
