"""Writes a table into cells, with columns wide enough and rows tall enough to read it."""

from copy import copy
from dataclasses import replace
from datetime import date
from functools import cache

from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment
from openpyxl.styles.cell_style import StyleArray
from openpyxl.worksheet.table import Table as ExcelTable
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.analysis.table import Table, Value
from xldeg.report.palette import PRIORITY, VERDICT
from xldeg.report.workbook import geometry
from xldeg.report.workbook.cells import (
    FILTER_HEADER,
    ROW_STYLE,
    clean,
    column_format,
    justified_digits_in,
    put,
    table_number_format,
    tint,
    widest_number,
)
from xldeg.report.workbook.geometry import TextMetrics

_WIDEST_COLUMN = 30 * geometry.CHARACTER
_WIDEST_OF_WIDE = 15 * geometry.CHARACTER  # a wide table shares its page's columns with others, so it wraps
_FILTER_BUTTON = 12.0  # points
_DATE_COLUMNS = ("Due", "Due earliest", "Due latest", "Inspect by")
# By a column's header, the ink and fill of the words that are coloured in it.
TINTS = {
    "Priority": PRIORITY,
    "Was": PRIORITY,
    "Now": PRIORITY,
    "Verdict": VERDICT,
    "Note": dict.fromkeys(("trust this one", "best"), PRIORITY["green"]),
    "Held": {"NO": PRIORITY["red"]},
}


class _Column:
    """One column of a table, `across` cells wide. Its header has the format of the placeholder, `anchor`."""

    def __init__(self, anchor: Cell, index: int, title: str, values: list[Value], across: int) -> None:
        self.last = anchor.column + index + across - 1
        self.sheet, self.number = anchor.parent, anchor.column + index
        self.title, self.values = title, values
        self.numbers = [value for value in values if isinstance(value, float | int)]
        is_text = not self.numbers and any(isinstance(value, str) for value in values)
        side, indent = ("left", 1) if is_text else ("right", 0)
        self.indent = geometry.INDENT * indent
        # Cells that stand on no sheet, to hold the two formats.
        self.header, self.body = Cell(self.sheet, style_array=anchor._style), Cell(self.sheet)
        if ROW_STYLE in self.sheet.parent.named_styles:
            self.body.style = ROW_STYLE
        for sample in (self.header, self.body):
            sample.alignment = Alignment(side, "center", wrap_text=True, indent=indent)
        self.filtered = anchor.style == FILTER_HEADER
        if self.filtered:  # its button lies at the foot of the header
            self.header.alignment = Alignment(side, "top", wrap_text=True, indent=indent)

    def widen(self, most: float) -> None:
        """Makes the sheet's column wide enough for the header and values, but no wider than `most`."""
        if self.last > self.number:
            return
        texts = sorted({value for value in self.values if isinstance(value, str)}, key=len)[-50:]
        body = TextMetrics(self.body.font)
        widths = [TextMetrics(self.header.font).least_width(self.title), *map(body.width, texts)]
        if self.numbers:
            widths.append(body.width(widest_number(self.numbers)) + geometry.INDENT)
        geometry.widen(self.sheet, self.number, min(max(widths) + self.indent, most))

    def write(self, top: int, digits: list[int | None]) -> list[float]:
        """Writes the column from row `top`, and returns the height that each row needs, the header's first.

        `digits` has for each value the significant digits that its bounds justify, or None.
        """
        sheet, room = self.sheet, geometry.span(self.sheet, self.number, self.last) - self.indent
        body, has_format = TextMetrics(self.body.font), self.body.number_format != "General"

        # Setting a format through openpyxl costs far more than the rest of a cell, so each is made once.
        @cache
        def style(shown_as: str | None) -> StyleArray:
            sample = Cell(sheet, style_array=self.body._style)
            sample.number_format = shown_as or sample.number_format
            return sample._style

        @cache
        def tinted(ink: str, fill: str) -> StyleArray:
            sample = Cell(sheet, style_array=self.body._style)
            tint(sample, ink, fill)
            return sample._style

        @cache
        def height(text: str) -> float:
            return body.height(text, room)

        header = sheet.cell(top, self.number)
        header._style = copy(self.header._style)
        put(header, self.title)
        dated, tints = self.filtered and self.title in _DATE_COLUMNS, TINTS.get(self.title, {})
        for row, (value, count) in enumerate(zip(self.values, digits, strict=True), top + 1):
            if dated and isinstance(value, str):  # a filter offers months only for real dates
                cell = Cell(sheet, row, self.number, date.fromisoformat(value), style("yyyy-mm-dd"))
            elif isinstance(value, str) and value in tints:
                cell = Cell(sheet, row, self.number, value, tinted(*tints[value]))
            elif value is None or isinstance(value, str):
                cell = Cell(sheet, row, self.number, style_array=style(None))
                put(cell, value)
            else:
                shown_as = column_format(self.title, value) or table_number_format(value, count)
                cell = Cell(sheet, row, self.number, value, style(None if has_format else shown_as))
            sheet._add_cell(cell)
        if self.last > self.number:
            for row in range(top, top + len(self.values) + 1):
                sheet.merge_cells(start_row=row, end_row=row, start_column=self.number, end_column=self.last)
        header_height = TextMetrics(self.header.font).height(self.title, room) + 2
        if self.filtered:
            header_height += _FILTER_BUTTON
        return [header_height, *(height(value if isinstance(value, str) else "") for value in self.values)]


def _columns(anchor: Cell, table: Table, width: int) -> list[_Column]:
    """The table's columns over `width` columns of the sheet. The last takes what the others leave."""
    last = len(table.header) - 1
    return [
        _Column(anchor, index, title, values, width - last if index == last else 1)
        for index, (title, *values) in enumerate(zip(table.header, *table.rows, strict=True))
    ]


def widen_columns(anchor: Cell, table: Table, width: int) -> None:
    for column in _columns(anchor, table, width):
        column.widen(_WIDEST_OF_WIDE if width > len(table.header) else _WIDEST_COLUMN)


def write_table(anchor: Cell, table: Table, top: int, width: int) -> None:
    """Writes a table from row `top`, over `width` columns of the sheet, and sets its rows' heights."""
    default_height = geometry.default_row_height(anchor.parent)
    digits = [justified_digits_in(table, row) for row in table.rows]
    heights = [
        column.write(top, [of_row.get(index) for of_row in digits])
        for index, column in enumerate(_columns(anchor, table, width))
    ]
    for row, needed in enumerate(zip(*heights, strict=True), top):
        geometry.set_row_height(anchor.parent, row, max(default_height, *needed))


def _unique(wanted: str, taken: set[str], joint: str) -> str:
    """The wanted name, with a number added if it is `taken` in any letter case. The name is then taken."""
    name, count = wanted, 1
    while name.casefold() in taken:
        count += 1
        name = f"{wanted}{joint}{count}"
    taken.add(name.casefold())
    return name


def with_distinct_headers(table: Table) -> Table:
    """The table with headers that are one line long, not empty and all different, as Excel needs."""
    taken: set[str] = set()
    header = (_unique(" ".join(clean(h).split())[:250] or "Column", taken, " ") for h in table.header)
    return replace(table, header=tuple(header))


def add_filters(sheet: Worksheet, block: str, area: str) -> None:
    """Makes the cells an Excel table, named after the block."""
    book = sheet.parent
    taken = {name.casefold() for each in book.worksheets for name in [*each.tables, *book.defined_names]}
    sheet.add_table(ExcelTable(displayName=_unique(block.title().replace("_", ""), taken, "_"), ref=area))
