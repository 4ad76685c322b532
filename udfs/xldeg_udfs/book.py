"""A workbook as xldeg reads it, whether it is a file or open in a spreadsheet: sheets, names and cells."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from xldeg.data.cells.grid import Cells, column_letters, column_number
from xldeg_udfs.cell_values import CellRange

PREFIX = "xldeg_"  # of every name that xldeg defines
ROWS, COLUMNS = 2**20, 2**14
_CORNER = r"\$?([A-Z]{1,3})?\$?(\d+)?"
_SHEET = r"'(?:[^']|'')+'|[^'!\[\]:,()]+"
_EXCEL = re.compile(rf"({_SHEET})!{_CORNER}(?::{_CORNER})?")
_OPEN_DOCUMENT = re.compile(rf"\[?\$?({_SHEET})\.{_CORNER}(?::(?:\$?\1)?\.{_CORNER})?\]?")


class Area(NamedTuple):
    """A block of cells on a sheet. Rows and columns count from 0, and the last ones are included."""

    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @property
    def height(self) -> int:
        return self.bottom - self.top + 1

    @property
    def width(self) -> int:
        return self.right - self.left + 1

    def but(self, **changes: Any) -> "Area":
        """A copy with some edges, or the sheet, changed."""
        return self._replace(**changes)

    @classmethod
    def cell(cls, sheet: str, row: int, column: int) -> "Area":
        return cls(sheet, row, column, row, column)

    @classmethod
    def whole(cls, sheet: str) -> "Area":
        return cls(sheet, 0, 0, ROWS - 1, COLUMNS - 1)

    def overlaps(self, other: "Area") -> bool:
        rows = self.top <= other.bottom and other.top <= self.bottom
        return self.sheet == other.sheet and rows and self.left <= other.right and other.left <= self.right

    def joined(self, other: "Area") -> "Area":
        """The smallest area that holds both."""
        corner = min(self.top, other.top), min(self.left, other.left)
        return Area(self.sheet, *corner, max(self.bottom, other.bottom), max(self.right, other.right))

    @property
    def local(self) -> str:
        """The address without the sheet, such as $A$1:$C$9."""
        first = f"${column_letters(self.left)}${self.top + 1}"
        last = f"${column_letters(self.right)}${self.bottom + 1}"
        return first if last == first else f"{first}:{last}"

    @property
    def absolute(self) -> str:
        """The address with the sheet, such as 'Data'!$A$1:$C$9."""
        sheet = self.sheet.replace("'", "''")
        return f"'{sheet}'!{self.local}"

    def __str__(self) -> str:
        sheet, _, cells = self.absolute.rpartition("!")
        return f"{sheet}!{cells.replace('$', '')}"


def area_of(definition: str) -> Area | None:
    """Parses an Excel or OpenDocument reference. None unless it is one block of cells in this workbook."""
    match = _EXCEL.fullmatch(definition) or _OPEN_DOCUMENT.fullmatch(definition)
    if match is None or "#REF!" in definition:
        return None
    sheet, first_column, first_row, last_column, last_row = match.groups()
    if not (first_column or first_row):
        return None
    if not (last_column or last_row):
        last_column, last_row = first_column, first_row
    if sheet.startswith("'"):
        sheet = sheet[1:-1].replace("''", "'")
    last = column_number(last_column) if last_column else COLUMNS - 1
    left, right = sorted([column_number(first_column or "A"), last])
    top, bottom = sorted([int(first_row or 1) - 1, int(last_row or ROWS) - 1])
    return Area(sheet, top, left, bottom, right)


def text_of(definition: str) -> str:
    """The text that a defined name holds, which Excel may have saved in pieces. Empty if it holds no text."""
    if not re.fullmatch(r'(?:_xlfn\._LONGTEXT\()?(?:"(?:[^"]|"")*"[&,]?)+\)?', definition):
        return ""
    return "".join(re.findall(r'"((?:[^"]|"")*)"', definition)).replace('""', '"')


@dataclass
class Names:
    """A workbook's sheets and defined names. A sheet that is only a chart counts as hidden.

    The keys of `definitions` are the sheet (empty for a name of the whole workbook) and the name in lower
    case.
    """

    sheets: list[str] = field(default_factory=list)
    hidden: set[str] = field(default_factory=set)
    definitions: dict[tuple[str, str], str] = field(default_factory=dict)


class Book(ABC):
    names: Names
    folder: str  # empty until it is saved, and a URL if it is online

    @abstractmethod
    def rows(self, area: Area) -> list[list[Any]]:
        """The values from the area's first cell on. Empty rows and columns at the end may be left off."""

    def require_values(self, area: Area) -> None:  # noqa: B027
        """Refuses a formula that was never calculated, which only a file can hold."""

    def cells(self, area: Area) -> Cells:
        return CellRange(self.rows(area), area.absolute).cells("The table")

    def value(self, cell: Area) -> Any:
        self.require_values(cell)
        return self.rows(cell)[0][0]

    def text(self, name: str, sheet: str = "") -> str:
        """The text held by the defined name `xldeg_<name>`, or an empty one."""
        return text_of(self.names.definitions.get((sheet, PREFIX + name), ""))

    def defines(self, name: str, sheet: str = "") -> bool:
        return (sheet, PREFIX + name) in self.names.definitions

    def area(self, name: str, sheet: str = "") -> Area | None:
        """The cells of the defined name `xldeg_<name>`. None if it is not defined, or they were deleted."""
        area = area_of(self.names.definitions.get((sheet, PREFIX + name), ""))
        return area if area and area.sheet in self.names.sheets else None
