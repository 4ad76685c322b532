"""A workbook of formulas, each saved with its value so that it reads well before anything calculates."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.utility import quote_sheetname, xl_range, xl_range_abs, xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from xldeg.report import palette
from xldeg_udfs.cell_values import CellRange
from xldeg_udfs.formulas import FORMULAS

Values = Mapping[str, Sequence[Sequence[Any]]]  # each sheet's rows, from A1
Style = Mapping[str, object]

NAVY, MUTED, BLUE = f"#{palette.NAVY}", f"#{palette.MUTED}", f"#{palette.COLOURS[0]}"
RULE, WASH = f"#{palette.GRID}", f"#{palette.PALE}"
TONES = {
    word: {"font_color": f"#{ink}", "bg_color": f"#{fill}"} for word, (ink, fill) in palette.PRIORITY.items()
}
TITLE = {"bold": True, "font_size": 20, "font_color": NAVY, "valign": "vcenter"}
HEADING = {"bold": True, "font_color": NAVY, "bottom": 1, "bottom_color": NAVY, "indent": 1}
HEADER = {"bold": True, "font_color": "white", "bg_color": NAVY}
NOTE = {"font_size": 10, "font_color": MUTED}
PROSE = {"font_size": 10, "text_wrap": True, "valign": "top", "align": "left"}
RIGHT = {"align": "right"}
# Lives may be 0.003 or 3,000,000, so each cell's format follows its size.
NUMBER_FORMATS = {
    "ABS({0})>=1000": "#,##0",
    "AND({0}<>0,ABS({0})<0.001)": "0.00E+00",
    "AND({0}<>0,ABS({0})<0.1)": "0.00000",
    "AND(ABS({0})>=10,{0}<>INT({0}))": "0.0",
    "{0}<>INT({0})": "0.000",
}
_A4 = 9


@dataclass(frozen=True)
class Reference:
    """An argument as the formula spells it, and what Excel would send for it."""

    text: str
    block: CellRange

    @classmethod
    def constant(cls, value: float | str) -> "Reference":
        return cls(quoted(value) if isinstance(value, str) else f"{value:g}", CellRange(value))


@dataclass(frozen=True)
class Area:
    """A rectangle of cells, counted from 0. In an f-string it is its absolute address."""

    sheet: Worksheet
    top: int
    left: int
    height: int = 1
    width: int = 1

    @property
    def corners(self) -> tuple[int, int, int, int]:
        return self.top, self.left, self.top + self.height - 1, self.left + self.width - 1

    @property
    def first(self) -> str:
        """The first cell, as a conditional format's rule names it."""
        return str(xl_rowcol_to_cell(self.top, self.left))

    @property
    def address(self) -> str:
        return str(xl_range_abs(*self.corners))

    def __str__(self) -> str:
        return f"{quote_sheetname(self.sheet.name)}!{self.address}"

    def rows(self, start: int, count: int = 1) -> "Area":
        return replace(self, top=self.top + start, height=count)

    def columns(self, start: int, count: int = 1) -> "Area":
        return replace(self, left=self.left + start, width=count)

    def cell(self, row: int, column: int = 0) -> "Area":
        return self.rows(row).columns(column)


def quoted(text: str) -> str:
    """As a formula spells it, in pieces, since Excel allows one piece 255 characters."""
    pieces = [text[start : start + 240].replace('"', '""') for start in range(0, len(text) or 1, 240)]
    return "&".join(f'"{piece}"' for piece in pieces)


def formula_text(name: str, given: Mapping[str, Reference]) -> str:
    spelled = [given[a.name].text if a.name in given else '""' for a in FORMULAS[name].arguments]
    while spelled and spelled[-1] == '""':
        spelled.pop()
    return f"{name}({','.join(spelled)})"


def set_page(sheet: Worksheet, *, landscape: bool) -> None:
    """One page wide, and as long as it takes."""
    if landscape:
        sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.fit_to_pages(1, 0)
    sheet.set_margins(0.5, 0.5, 0.5, 0.6)
    sheet.set_footer("&L&8&F: &A&R&8Page &P of &N", {"margin": 0.2})


class LiveBook:
    """`values` are what the formulas gave when a spreadsheet last calculated this same workbook."""

    def __init__(self, title: str, values: Values | None = None) -> None:
        self._stream = io.BytesIO()
        self.workbook = xlsxwriter.Workbook(self._stream, {"in_memory": True})
        self.workbook.set_properties({"title": title, "created": datetime(2026, 1, 1)})
        self.values = values or {}
        self._formats: dict[str, Format] = {}

    def format(self, style: Style | None) -> Format | None:
        if style and repr(style) not in self._formats:
            self._formats[repr(style)] = self.workbook.add_format(style)
        return self._formats.get(repr(style))

    def page(self, name: str, *, landscape: bool = True) -> Worksheet:
        sheet = self.workbook.add_worksheet(name)
        sheet.hide_gridlines(2)
        set_page(sheet, landscape=landscape)
        return sheet

    def values_in(self, area: Area) -> list[list[Any]]:
        """Short of the area's size where the sheet's values end."""
        rows = self.values.get(area.sheet.name, ())[area.top : area.top + area.height]
        return [list(row[area.left : area.left + area.width]) for row in rows]

    def _first_value(self, area: Area) -> Any:
        return next((value for row in self.values_in(area.cell(0)) for value in row), "")

    def write(self, area: Area, content: float | str | None, style: Style | None = None) -> Area:
        """A constant, or a formula if it starts with =. Several cells are merged; the first is returned."""
        shape = self.format(style)
        if area.height * area.width > 1:
            area.sheet.merge_range(*area.corners, "", shape)
        if isinstance(content, str) and content.startswith("="):
            # LibreOffice trusts a plain formula's saved value, and while the array formulas behind it
            # wait to be calculated, it hears of no edit. NOW() makes it look again.
            volatile = f"=IF(NOW()>0,{content[1:]})"
            area.sheet.write_formula(area.top, area.left, volatile, shape, self._first_value(area))
        else:
            area.sheet.write(area.top, area.left, content, shape)
        return area.cell(0)

    def fill(self, area: Area, rows: Sequence[Sequence[Any]]) -> None:
        """Constants, among which text stays text."""
        for r, row in enumerate(rows, area.top):
            for c, value in enumerate(row, area.left):
                if value not in ("", None):
                    write = area.sheet.write_string if isinstance(value, str) else area.sheet.write
                    write(r, c, value)

    def array(self, area: Area, formula: str) -> Area:
        """An array formula of fixed size, which every spreadsheet has. Its cells take the column's format."""
        sheet, first = area.sheet, self._first_value(area)
        # XlsxWriter would pad the whole area with zeros, which a viewer then shows.
        sheet.write_array_formula(*area.cell(0).corners, f"{{={formula}}}", None, first)
        anchor = sheet.table[area.top][area.left]._replace(range=xl_range(*area.corners))
        self.fill(area, self.values_in(area))
        sheet.table[area.top][area.left] = anchor
        return area

    def when(self, area: Area, test: str, style: Style) -> None:
        """A conditional format. In `test`, {0} is the cell."""
        rule = {"type": "formula", "criteria": f"={test.format(area.first)}", "stop_if_true": True}
        area.sheet.conditional_format(*area.corners, {**rule, "format": self.format(style)})

    def numbers(self, area: Area, style: Style | None = None) -> None:
        """`style` goes with each format, since LibreOffice heeds only the first rule that holds."""
        for test, shown in NUMBER_FORMATS.items():
            self.when(area, f"IF(ISNUMBER({{0}}),{test},FALSE)", {"num_format": shown, **(style or {})})

    def finish(self) -> bytes:
        self.workbook.close()
        return self._stream.getvalue()
