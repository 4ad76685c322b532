"""A workbook as xldeg reads it, whether it is a file or open in a spreadsheet: sheets, names and cells."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from xldeg.data.cells.grid import Cells, column_letters, column_number
from xldeg_udfs.data import CellRange

PREFIX = "xldeg_"  # of every name that xldeg defines
ROWS, COLUMNS = 2**20, 2**14
_CORNER = r"\$?([A-Z]{1,3})?\$?(\d+)?"
_SHEET = r"'(?:[^']|'')+'|[^'!\[\]:,()]+"
_EXCEL = re.compile(rf"({_SHEET})!{_CORNER}(?::{_CORNER})?")
_OPEN_DOCUMENT = re.compile(rf"\[?\$?({_SHEET})\.{_CORNER}(?::(?:\$?\1)?\.{_CORNER})?\]?")


class Area(NamedTuple):
    """Its first and last rows and columns, counted from 0."""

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

    def but(self, **edges: Any) -> "Area":
        return Area(**{name: edges.get(name, getattr(self, name)) for name in Area.__annotations__})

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
        """As a formula on its own sheet spells it."""
        first = f"${column_letters(self.left)}${self.top + 1}"
        last = f"${column_letters(self.right)}${self.bottom + 1}"
        return first if last == first else f"{first}:{last}"

    @property
    def absolute(self) -> str:
        """As a formula on any sheet spells it."""
        sheet = self.sheet.replace("'", "''")
        return f"'{sheet}'!{self.local}"

    def __str__(self) -> str:
        sheet, _, cells = self.absolute.rpartition("!")
        return f"{sheet}!{cells.replace('$', '')}"


def area_of(definition: str) -> Area | None:
    """None unless it is one block of cells in this workbook."""
    found = _EXCEL.fullmatch(definition) or _OPEN_DOCUMENT.fullmatch(definition)
    if found is None or "#REF!" in definition or not (found[2] or found[3]):
        return None
    sheet = found[1][1:-1].replace("''", "'") if found[1].startswith("'") else found[1]
    first, last = found.group(2, 3), found.group(4, 5) if found[4] or found[5] else found.group(2, 3)
    left, right = sorted([column_number(first[0] or "A"), column_number(last[0]) if last[0] else COLUMNS - 1])
    top, bottom = sorted([int(first[1] or 1) - 1, int(last[1] or ROWS) - 1])
    return Area(sheet, top, left, bottom, right)


def text_of(definition: str) -> str:
    """Of a name that holds a text, which Excel may have saved in pieces; otherwise empty."""
    if not re.fullmatch(r'(?:_xlfn\._LONGTEXT\()?(?:"(?:[^"]|"")*"[&,]?)+\)?', definition):
        return ""
    return "".join(re.findall(r'"((?:[^"]|"")*)"', definition)).replace('""', '"')


@dataclass
class Names:
    """`definitions` are by sheet (empty for the workbook's own) and by name in lower case.

    A sheet that is only a chart counts as hidden.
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
        """Of a name, given without the prefix, that holds a text."""
        return text_of(self.names.definitions.get((sheet, PREFIX + name), ""))

    def defines(self, name: str, sheet: str = "") -> bool:
        return (sheet, PREFIX + name) in self.names.definitions

    def area(self, name: str, sheet: str = "") -> Area | None:
        """None if there is no such name, or its cells have been deleted."""
        area = area_of(self.names.definitions.get((sheet, PREFIX + name), ""))
        return area if area and area.sheet in self.names.sheets else None
