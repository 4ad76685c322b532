"""Writes a row of headline figures, or of checks, across the columns of its placeholder.

Each figure and bound is a full value in a cell of its own, for users' formulas. Only its format rounds it.
"""

import math
import re
from collections.abc import Iterator, Sequence
from copy import copy
from datetime import date

import numpy as np
from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, Border
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.report.palette import LIMIT, VERDICT
from xldeg.report.tiles import Headline, Verdict
from xldeg.report.workbook import cells, geometry
from xldeg.report.workbook.cells import put
from xldeg.report.workbook.template import define
from xldeg.wording import significant

HEADLINE_ROWS = 4  # title, figure, bounds and note
_MOST_ACROSS = 4
_NUMBER = re.compile(r"\d[\d,]*+(?:\.(\d++))?(%?)")
_DAY = re.compile(r"\d\d? \w{3} \d{4}")
Span = tuple[int, int]  # a tile's first and last column


def _spans(first: int, columns: int, count: int) -> Iterator[Span]:
    """Shares so many columns, from the `first` on, among `count` tiles."""
    for index in range(count):
        yield first + columns * index // count, first + columns * (index + 1) // count - 1


def _merged_cell(sheet: Worksheet, row: int, span: Span, style: str, border: Border | None = None) -> Cell:
    """One line of a tile, in a style that is added to the workbook if the template lacks it."""
    if style not in sheet.parent.named_styles:
        sheet.parent.add_named_style(next(each for each in cells.tile_styles() if each.name == style))
    cell = sheet.cell(row, span[0])
    cell.style = style
    if border:
        cell.border = border
    if span[1] > span[0]:
        sheet.merge_cells(start_row=row, end_row=row, start_column=span[0], end_column=span[1])
    return cell


def _write_wrapped(cell: Cell, text: str, span: Span, least_height: float) -> float:
    """Writes text that may wrap, and returns the height that its row needs."""
    put(cell, text)
    return max(geometry.text_height(cell, span[1] - span[0] + 1) + 4, least_height)


def _quoted(text: str) -> str:
    """Text as a fixed part of a number format."""
    return '"' + cells.clean(text).replace('"', "''") + '"' if text else ""


def format_showing(value: float, text: str) -> str:
    """A number format under which `value` reads as `text`.

    No ordinary format shows 383,327 as 380,000, or 0.093 years as 5 weeks, so such a text is written into the
    format. It then applies only to values that share the first three digits of this one: a formula that
    refers to the cell inherits its format, and must not show this text for another number.
    """
    if number := _NUMBER.search(text):
        decimals, percent_sign = len(number[1] or ""), number[2]
        if number[0] == f"{abs(value):,.{decimals}{percent_sign or 'f'}}":
            before, after = text[: number.start()], text[number.end() :]
            pattern = _quoted(before) + cells.decimal_format(decimals) + percent_sign + _quoted(after)
            return f"General;{pattern}" if value < 0 else pattern  # `before` then ends in the minus sign
    step = 10.0 ** (math.floor(math.log10(abs(value) or 1)) - 2)
    start = math.floor(significant(value / step, 12))
    low, high = (np.format_float_positional(significant(step * n, 12), trim="-") for n in (start, start + 1))
    return f"[<{low}]General;[>{high}]General;{_quoted(text)}"


def _write_figure(cell: Cell, value: float | date | str | None, text: str, year: str = "yy") -> None:
    """Writes a full value, in a format that shows it as `text`. `year` is the format of a date's year."""
    if value is None or isinstance(value, str):
        put(cell, value or text)
        if value and value != text:
            cell.number_format = f"General;-General;General;{_quoted(text)}"
    elif isinstance(value, date):
        before, after = map(_quoted, _DAY.split(text))
        cell.value, cell.number_format = value, f"{before}d mmm {year}{after}"
    else:
        cell.value, cell.number_format = value, format_showing(value, text)


def _write_bounds(sheet: Worksheet, row: int, span: Span, figure: Headline, text: str) -> dict[str, Cell]:
    """Writes a figure's bounds so that they read as `text`, and returns their cells by name suffix."""
    if figure.lower is None or figure.upper is None:
        cell = _merged_cell(sheet, row, span, cells.BOUNDS)
        if not text:
            return {}
        suffix, bound = ("_lower", figure.lower) if figure.upper is None else ("_upper", figure.upper)
        _write_figure(cell, bound, text)
        return {suffix: cell}
    (first, last), (lower, upper) = span, text.split(" to ", 1)
    middle = (first + last + 1) // 2
    edge = copy(_merged_cell(sheet, row, (first, first), cells.BOUNDS).border.left)
    left = _merged_cell(sheet, row, (first, middle - 1), cells.BOUNDS, cells.edges(left=edge))
    right = _merged_cell(sheet, row, (middle, last), cells.BOUNDS, cells.edges(right=edge))
    left.alignment = Alignment("right", "center", shrink_to_fit=True)
    right.alignment = Alignment("left", "center", shrink_to_fit=True)
    _write_figure(left, figure.lower, f"{lower} to")
    _write_figure(right, figure.upper, upper)
    return {"_lower": left, "_upper": right}


def write_headlines(
    sheet: Worksheet, top: int, first: int, columns: int, figures: Sequence[Headline]
) -> None:
    """Writes the figures' tiles side by side, from row `top` and column `first`, and names their cells."""
    heights = []
    for span, figure in zip(_spans(first, columns, len(figures)), figures, strict=True):
        text, large = figure.text(), _merged_cell(sheet, top + 1, span, cells.FIGURE)
        named = _write_bounds(sheet, top + 2, span, figure, text.bounds)
        lone_lower = figure.value is None and figure.lower is not None and figure.upper is None
        _write_figure(large, figure.lower if lone_lower else figure.value, text.figure, "yyyy")
        named["_lower" if lone_lower else ""] = large
        for suffix, cell in named.items():
            define(sheet, figure.name + suffix, cell.coordinate)
        if figure.alarm:
            cells.tint(large, LIMIT)
        title = _write_wrapped(_merged_cell(sheet, top, span, cells.LABEL), text.title, span, 24)
        note = _write_wrapped(_merged_cell(sheet, top + 3, span, cells.MEANING), figure.note, span, 6)
        heights.append((title, 1.4 * large.font.sz, 18 if text.bounds else 2, note))
    for row, needed in enumerate(zip(*heights, strict=True), top):
        sheet.row_dimensions[row].height = max(needed)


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
