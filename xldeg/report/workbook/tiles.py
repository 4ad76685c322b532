"""Writes a row of headline figures, or of checks, across the columns of its placeholder."""

import math
from collections.abc import Iterator
from copy import copy
from datetime import date

from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, Border
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.report.glance import Headline, Verdict
from xldeg.report.palette import LIMIT, VERDICT
from xldeg.report.workbook import geometry, styles
from xldeg.report.workbook.cells import number_format, put
from xldeg.wording import plain

HEADLINE_ROWS = 4
_MOST_ACROSS = 4
MARKS = {True: ("✓", "pass"), False: ("!", "doubt"), None: ("?", "not tested")}


def _spans(first: int, columns: int, count: int) -> Iterator[tuple[int, int]]:
    """The first and last column of each tile."""
    for index in range(count):
        yield first + columns * index // count, first + columns * (index + 1) // count - 1


def _cell(
    sheet: Worksheet, row: int, span: tuple[int, int], style: str, border: Border | None = None
) -> Cell:
    if style not in sheet.parent.named_styles:
        sheet.parent.add_named_style(next(each for each in styles.tile_styles() if each.name == style))
    cell = sheet.cell(row, span[0])
    cell.style = style
    if border:
        cell.border = border
    if span[1] > span[0]:
        sheet.merge_cells(start_row=row, end_row=row, start_column=span[0], end_column=span[1])
    return cell


def _words(cell: Cell, text: str, span: tuple[int, int], least: float) -> float:
    """Returns the height that its row needs."""
    put(cell, text)
    return max(geometry.text_height(cell, span[1] - span[0] + 1) + 4, least)


def figure_format(value: float | date, figure: Headline) -> str:
    if isinstance(value, date):
        return "d mmm yyyy"
    if figure.unit == "%":  # with the digits that tell 99.97% from all, and 0.03% from none
        nearest = min(abs(value), abs(1 - value))
        return "0." + "0" * min(max(-math.floor(math.log10(nearest)) - 1, 1), 6) + "%" if nearest else "0%"
    if figure.decimals is not None and isinstance(value, float):
        return "#,##0" + "." * bool(figure.decimals) + "0" * figure.decimals
    shown = number_format(value)
    while "." in shown and "E" not in shown and value == round(value, len(shown.partition(".")[2]) - 1):
        shown = shown[:-1].removesuffix(".")  # a limit of 28 is no estimate of 28.00
    return shown


def _figure(cell: Cell, value: float | date, figure: Headline, words: str = "{}") -> None:
    """`words` has the value's place among any that go with it."""
    before, after = (f'"{each}"' * bool(each) for each in words.split("{}"))
    shown = figure_format(value, figure)
    cell.value, cell.number_format = (
        value,
        before + (shown if cell.font.b else shown.replace("yyyy", "yy")) + after,
    )


def _length(value: float | date) -> int:
    return len(f"{value.day}" if isinstance(value, date) else plain(value))


def _bounds(sheet: Worksheet, row: int, span: tuple[int, int], figure: Headline) -> dict[str, Cell]:
    """Each bound is a number in a cell of its own, and the two read as a range."""
    lower, upper = figure.lower, figure.upper
    if lower is None or upper is None:
        cell, dated = _cell(sheet, row, span, styles.BOUNDS), isinstance(lower or upper, date)
        if upper is not None:
            _figure(cell, upper, figure, "by {}" if dated else "at most {}")
            return {"_upper": cell}
        if lower is not None and figure.value is not None:
            _figure(cell, lower, figure, "not before {}" if dated else "at least {}")
            return {"_lower": cell}
        return {}
    middle, edge = (
        (span[0] + span[1] + 1) // 2,
        copy(_cell(sheet, row, span[:1] * 2, styles.BOUNDS).border.left),
    )
    left = _cell(sheet, row, (span[0], middle - 1), styles.BOUNDS, styles.edges(left=edge))
    right = _cell(sheet, row, (middle, span[1]), styles.BOUNDS, styles.edges(right=edge))
    for cell, side in ((left, "right"), (right, "left")):
        cell.alignment = Alignment(side, "center", shrink_to_fit=True)
    # The word goes with the shorter of the two, which centres them best.
    words = ("{} to", "{}") if _length(lower) <= _length(upper) else ("{}", "to {}")
    _figure(left, lower, figure, words[0])
    _figure(right, upper, figure, words[1])
    return {"_lower": left, "_upper": right}


def write_headlines(
    sheet: Worksheet, top: int, first: int, columns: int, figures: tuple[Headline, ...]
) -> dict[str, str]:
    """Returns the address of each figure and bound, by its name."""
    named: dict[str, str] = {}
    heights = []
    for span, figure in zip(_spans(first, columns, len(figures)), figures, strict=True):
        label = _words(_cell(sheet, top, span, styles.LABEL), figure.heading, span, 24)
        large, cells = _cell(sheet, top + 1, span, styles.FIGURE), _bounds(sheet, top + 2, span, figure)
        if figure.value is None and figure.lower is not None and figure.upper is None:
            _figure(large, figure.lower, figure, "≥ {}")
            cells["_lower"] = large
        elif figure.value is None or isinstance(figure.value, str):
            put(large, figure.value or "none")
            cells[""] = large
        else:
            _figure(large, figure.value, figure)
            cells[""] = large
        if figure.alarm:
            styles.tint(large, LIMIT)
        note = _words(_cell(sheet, top + 3, span, styles.MEANING), figure.note, span, 6)
        bounded = any(cell is not large for cell in cells.values())
        heights.append((label, 1.4 * large.font.sz, 18 if bounded else 2, note))
        named |= {figure.name + part: cell.coordinate for part, cell in cells.items()}
    for row, needed in enumerate(zip(*heights, strict=True), top):
        sheet.row_dimensions[row].height = max(needed)
    return named


def verdict_rows(count: int) -> int:
    return math.ceil(count / _MOST_ACROSS)


def write_verdicts(sheet: Worksheet, top: int, first: int, columns: int, checks: tuple[Verdict, ...]) -> None:
    across = math.ceil(len(checks) / verdict_rows(len(checks)))
    for row, start in enumerate(range(0, len(checks), across), top):
        heights, own = [], checks[start : start + across]
        for span, check in zip(_spans(first, columns, len(own)), own, strict=True):
            cell, (mark, word) = _cell(sheet, row, span, styles.CHECK), MARKS[check.passed]
            styles.tint(cell, *VERDICT[word])
            heights.append(_words(cell, f"{mark} {check.label}: {check.finding or word}", span, 22))
        sheet.row_dimensions[row].height = max(heights)
