"""Writes a row of headline figures, or of checks, across the columns of its placeholder.

A tile shows rounded text. Its full values are in two hidden rows under its title, for users' formulas;
stored workbooks refer to those cells by address. No number format shows 383,327 as 380,000 unless the text
is written into it, and Excel keeps only about 200 formats in a workbook, which reruns would use up.
"""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from datetime import date

from openpyxl.cell.cell import Cell
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.report.palette import LIMIT, VERDICT
from xldeg.report.tiles import Headline, Verdict
from xldeg.report.workbook import cells, geometry
from xldeg.report.workbook.cells import put
from xldeg.report.workbook.template import define

HEADLINE_ROWS = 6  # title, full value, full bounds, figure, bounds and note
_MOST_ACROSS = 4
_FILLED = 0.85  # the share of its tile that a figure may fill, so that it stands apart from the next
_SMALLEST_FIGURE = 14  # points; a figure that is still too long is shrunk by its cell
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


def _write_full_values(sheet: Worksheet, row: int, span: Span, figure: Headline) -> None:
    """Writes a figure's value in `row` and its bounds in the next, unrounded, and names their cells."""
    first, last = span
    places = {"": (row, first), "_lower": (row + 1, first), "_upper": (row + 1, (first + last + 1) // 2)}
    if figure.lower is None:
        places["_upper"] = row + 1, first
    elif figure.value is None and figure.upper is None:
        places["_lower"] = places.pop("")  # a lone lower bound stands in place of the value
    values = {"": figure.value, "_lower": figure.lower, "_upper": figure.upper}
    if figure.value is None:
        values[""] = figure.large_print()
    for suffix, place in places.items():
        value, cell = values[suffix], sheet.cell(*place)
        if value is None:
            continue
        if isinstance(value, date):
            cell.value, cell.number_format = value, "d mmm yyyy"
        else:
            put(cell, value)
        define(sheet, figure.name + suffix, cell.coordinate)


def _fit_figures(sheet: Worksheet, row: int, spans: Sequence[Span]) -> None:
    """Makes the large print of all tiles smaller by the same amount, if any figure would fill its tile."""
    figures = [sheet.cell(row, first) for first, _ in spans]
    fullest = max(
        geometry.TextMetrics(cell.font).width(cell.value or "") / geometry.span(sheet, *span)
        for cell, span in zip(figures, spans, strict=True)
    )
    if fullest <= _FILLED:
        return
    for cell in figures:
        font = copy(cell.font)
        font.sz = min(font.sz, max(math.floor(font.sz * _FILLED / fullest), _SMALLEST_FIGURE))
        cell.font = font


def write_headlines(
    sheet: Worksheet, top: int, first: int, columns: int, figures: Sequence[Headline]
) -> None:
    """Writes the figures' tiles side by side, from row `top` and column `first`."""
    title_row, value_row, full_bounds_row, figure_row, bounds_row, note_row = range(top, top + HEADLINE_ROWS)
    spans = list(_spans(first, columns, len(figures)))
    heights = []
    for span, figure in zip(spans, figures, strict=True):
        _write_full_values(sheet, value_row, span, figure)
        text, large = figure.text(), _merged_cell(sheet, figure_row, span, cells.FIGURE)
        put(large, text.figure)
        put(_merged_cell(sheet, bounds_row, span, cells.BOUNDS), text.bounds)
        if figure.alarm:
            cells.tint(large, LIMIT)
        title = _write_wrapped(_merged_cell(sheet, title_row, span, cells.LABEL), text.title, span, 24)
        note = _write_wrapped(_merged_cell(sheet, note_row, span, cells.MEANING), figure.note, span, 6)
        heights.append((title, 1.4 * large.font.sz, 18 if text.bounds else 2, note))
    _fit_figures(sheet, figure_row, spans)
    shown_rows = title_row, figure_row, bounds_row, note_row
    for row, needed in zip(shown_rows, zip(*heights, strict=True), strict=True):
        sheet.row_dimensions[row].height = max(needed)
    for row in (value_row, full_bounds_row):
        sheet.row_dimensions[row].hidden = True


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
