"""A saved workbook: the sheets, defined names and cells of an .xlsx, .xlsm or .ods file."""

import zipfile
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from xldeg.data import limits
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import UNSAVED, Conventions, Kind
from xldeg.data.files.reading import read_file, unreadable
from xldeg.errors import XldegError
from xldeg_udfs.book import Area, Book, Names
from xldeg_udfs.study.format_one import settings_sheet
from xldeg_udfs.study.results import RECORD
from xldeg_udfs.study.sheet import study_sheets

_WORKBOOK_PARTS = ("xl/_rels/workbook.xml.rels", "xl/workbook.xml")

_WIDE = 256  # columns; a wider range, such as B:XFD, ends with the sheet's last value


class _NameCollector:
    """Collects sheets and defined names from the XML parser's events, for Excel's format or OpenDocument."""

    def __init__(self) -> None:
        self.names = Names()
        self.open_tables: list[str] = []
        self.style = ""
        self.hidden_styles: set[str] = set()
        self.charts: set[str | None] = set()
        self.defining: tuple[str, str] | None = None

    def start(self, tag: str, prefixed: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("table-cell", "p", "table-row"):
            return
        attributes = {key.rpartition(":")[2]: value for key, value in prefixed.items()}
        name, names = attributes.get("name", ""), self.names
        if tag == "sheet":
            hidden = attributes.get("state", "visible") != "visible"
            self.add_sheet(name, hidden or attributes.get("id") in self.charts)
        elif tag == "Relationship" and attributes.get("Type", "").endswith("/chartsheet"):
            self.charts.add(attributes.get("Id"))
        elif tag == "definedName":
            place = attributes.get("localSheetId")
            self.defining = ("" if place is None else names.sheets[int(place)], name.lower())
            names.definitions[self.defining] = ""
        elif tag == "style":
            self.style = name
        elif tag == "table-properties" and attributes.get("display") == "false":
            self.hidden_styles.add(self.style)
        elif tag == "table":
            if name and not self.open_tables:
                self.add_sheet(name, attributes.get("style-name") in self.hidden_styles)
            self.open_tables.append(name)
        elif tag in ("named-range", "named-expression"):
            definition = attributes.get("cell-range-address") or attributes.get("expression", "")
            scope = "".join(self.open_tables[:1])
            names.definitions[scope, name.lower()] = definition.removeprefix("of:").removeprefix("=")

    def add_sheet(self, name: str, hidden: bool) -> None:
        self.names.sheets.append(name)
        if hidden:
            self.names.hidden.add(name)

    def text(self, words: str) -> None:
        if self.defining:
            self.names.definitions[self.defining] += words

    def end(self, tag: str) -> None:
        self.defining = None
        if tag.rpartition(":")[2] == "table":
            self.open_tables.pop()


def _refuse_doctype(*_: object) -> None:
    raise ValueError("A spreadsheet declares no document type.")


def _parse(package: zipfile.ZipFile, part: str, reader: _NameCollector) -> None:
    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler, parser.CharacterDataHandler = _refuse_doctype, reader.text
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    with package.open(part) as stream:
        parser.ParseFile(stream)


def read_names(path: Path) -> Names:
    """The sheets and defined names of a workbook file, read without loading its cells."""
    reader = _NameCollector()
    try:
        with zipfile.ZipFile(path) as package:
            limits.check_unpacked_size(package, path.name)
            for part in ("content.xml",) if "content.xml" in package.namelist() else _WORKBOOK_PARTS:
                _parse(package, part, reader)
    except XldegError:
        raise
    except OSError as error:
        raise unreadable(path, error) from None
    except Exception as error:  # damage raises almost anything
        raise XldegError(
            f"{path.name} is damaged, has a password, or is not an .xlsx, .xlsm or .ods workbook. "
            "Open it in Excel and save it as .xlsx without a password."
        ) from error
    return reader.names


class SavedBook(Book):
    def __init__(self, path: Path) -> None:
        self.path, self.names, self.folder = path, read_names(path), str(path.absolute().parent)
        self._sheets: dict[str, Cells] = {}

    @property
    def has_studies(self) -> bool:
        """Whether it has a study's sheet, or a Settings sheet of format 1."""
        return bool(study_sheets(self) or settings_sheet(self))

    @property
    def is_report(self) -> bool:
        return not self.has_studies and self.defines(RECORD)

    @property
    def record(self) -> list[list[Any]]:
        """The cells in which a report records its run."""
        area = self.area(RECORD)
        return self.rows(area) if area else []

    def _cells_in(self, area: Area) -> Cells:
        if area.sheet not in self._sheets:
            self._sheets[area.sheet] = read_file(self.path, area.sheet, None, Conventions())
        return self._sheets[area.sheet].take(
            slice(area.top, area.bottom + 1), slice(area.left, area.right + 1)
        )

    def rows(self, area: Area) -> list[list[Any]]:
        """The area's values as a spreadsheet would send them, with None for a blank."""
        cells = self._cells_in(area)
        width = area.width if area.width <= _WIDE else max(cells.width, 1)
        grid = np.full((max(len(cells), 1), width), None, object)
        grid[: len(cells), : cells.width][cells.filled] = cells.values[cells.filled]
        return grid.tolist()

    def require_values(self, area: Area) -> None:
        cells = self._cells_in(area)
        for row, column in np.argwhere(cells.kinds == Kind.ERROR):
            if cells.label(row, column) == UNSAVED:
                raise cells.refusal(row, column)
