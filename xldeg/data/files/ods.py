"""The sheets of an OpenDocument spreadsheet.

Its XML is read as a stream, since the libraries for it either blank error cells or hold the whole
document. A repeated row or cell is kept as a count until its sheet is wanted and known to fit.
"""

import re
import zipfile
from bisect import bisect_right
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from xml.parsers import expat

from xldeg.data import limits
from xldeg.data.cells.values import SOME_ERROR, UNSAVED, spells_error
from xldeg.data.files.sheets import Rows, Sheet, clock_value

_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0 "
    for name in ("office", "table", "text", "style", "datastyle")
)
_CALC_TYPE = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
_TYPE, _VALUE, _FORMULA = _OFFICE + "value-type", _OFFICE + "value", _TABLE + "formula"
_ACROSS, _DOWN = _TABLE + "number-columns-repeated", _TABLE + "number-rows-repeated"
_ROW, _PARAGRAPH = _TABLE + "table-row", _TEXT + "p"
_CELLS = {_TABLE + "table-cell", _TABLE + "covered-table-cell"}
_SPACES = {_TEXT + "s", _TEXT + "tab", _TEXT + "line-break"}
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")
Attributes = dict[str, str]


@lru_cache(256)
def _is_aside(tag: str) -> bool:
    """A comment, a drawing or a link's stored copy, whose text and tables belong to no cell."""
    return tag in (_OFFICE + "annotation", _TABLE + "dde-links") or ":drawing:" in tag


def _repeats(attributes: Attributes, name: str) -> int:
    return max(int(attributes.get(name, 1)), 1)


def _days(duration: str) -> float:
    found = _DURATION.fullmatch(duration)
    if found is None:
        raise ValueError(duration)
    parts = zip(found.groups()[1:], (86400, 3600, 60, 1), strict=True)
    return sum(float(part or 0) * seconds for part, seconds in parts) / (-86400 if found[1] else 86400)


@dataclass
class _Table:
    name: str
    visible: bool
    # (first row, repeats, [(first column, repeats, value)]), for filled cells only
    runs: list[tuple[int, int, list[tuple[int, int, object]]]] = field(default_factory=list)
    height: int = 0
    column_ends: list[int] = field(default_factory=list)
    column_styles: list[str] = field(default_factory=list)

    def style_of(self, column: int) -> str:
        place = bisect_right(self.column_ends, column)
        return self.column_styles[place] if place < len(self.column_styles) else ""

    def rows(self) -> Rows:
        height = sum(self.runs[-1][:2]) if self.runs else 0
        width = max((sum(cells[-1][:2]) for _, _, cells in self.runs), default=0)
        limits.check_sheet(height * width, self.name)
        rows: Rows = [[]] * height
        for top, down, cells in self.runs:
            row: list[object] = [None] * sum(cells[-1][:2])
            for left, across, value in cells:
                row[left : left + across] = [value] * across
            rows[top : top + down] = [row] * down
        return rows


class _Reader:
    """Takes the parser's events."""

    def __init__(self) -> None:
        self.tables: list[_Table] = []
        self.hidden_styles: set[str] = set()
        self.elapsed_styles: set[str] = set()
        self.style = ""
        self.aside = 0  # how deep inside an element that is passed over
        self.row: list[tuple[int, int, object]] = []
        self.down = self.column = 0
        self.cell: Attributes = {}
        self.words: list[str] = []
        self.in_paragraph = False

    def start(self, tag: str, attributes: Attributes) -> None:
        if self.aside or _is_aside(tag):
            self.aside += 1
        elif tag in _CELLS:
            self.cell, self.words = attributes, []
        elif tag == _PARAGRAPH or tag in _SPACES:
            self.in_paragraph = True
            self.words.append(" ")
        elif tag == _ROW:
            self.row, self.column, self.down = [], 0, _repeats(attributes, _DOWN)
        elif tag == _TABLE + "table":
            hidden = attributes.get(_TABLE + "style-name") in self.hidden_styles
            self.tables.append(_Table(attributes.get(_TABLE + "name", "Sheet"), not hidden))
        elif tag == _TABLE + "table-column":
            table = self.tables[-1]
            table.column_ends.append(sum(table.column_ends[-1:]) + _repeats(attributes, _ACROSS))
            table.column_styles.append(attributes.get(_TABLE + "default-cell-style-name", ""))
        else:
            self._note_style(attributes)

    def _note_style(self, attributes: Attributes) -> None:
        self.style = attributes.get(_STYLE + "name", self.style)
        if attributes.get(_TABLE + "display") == "false":
            self.hidden_styles.add(self.style)
        source = attributes.get(_STYLE + "data-style-name", attributes.get(_STYLE + "parent-style-name"))
        if attributes.get(_NUMBER + "truncate-on-overflow") == "false" or source in self.elapsed_styles:
            self.elapsed_styles.add(self.style)

    def text(self, words: str) -> None:
        if self.in_paragraph and not self.aside:
            self.words.append(words)

    def end(self, tag: str) -> None:
        if self.aside:
            self.aside -= 1
        elif tag == _PARAGRAPH:
            self.in_paragraph = False
        elif tag in _CELLS:
            across, value = _repeats(self.cell, _ACROSS), self._value()
            if value != "":
                self.row.append((self.column, across, value))
            self.column += across
        elif tag == _ROW:
            table = self.tables[-1]
            if self.row:
                table.runs.append((table.height, self.down, self.row))
            table.height += self.down

    def _value(self) -> object:
        cell, shown = self.cell, "".join(self.words).strip()
        kind = cell.get(_TYPE)
        if "error" in (kind, cell.get(_CALC_TYPE)):
            return shown if spells_error(shown) else SOME_ERROR
        if _FORMULA in cell:
            if re.fullmatch(r"#[^\W\d].*|Err:\d+", shown) and kind != "string":
                return shown if spells_error(shown) else SOME_ERROR  # older programs store it as a zero
            if not self.words and not any(name.endswith("value") for name in cell):
                return UNSAVED
        if kind in ("float", "percentage", "currency") and _VALUE in cell:
            return float(cell[_VALUE])
        if kind == "date":
            return datetime.fromisoformat(cell[_OFFICE + "date-value"])
        if kind == "time":
            style = cell.get(_TABLE + "style-name") or self.tables[-1].style_of(self.column)
            return clock_value(_days(cell[_OFFICE + "time-value"]), style in self.elapsed_styles)
        if kind == "boolean":
            return cell[_OFFICE + "boolean-value"].lower() in ("true", "1")
        return cell.get(_OFFICE + "string-value") or shown


def _check_size(package: zipfile.ZipFile, part: str, name: str) -> None:
    """Counting tags is a hundred times quicker than parsing them."""
    tags = 0
    with package.open(part) as stream:
        while block := stream.read(limits.BLOCK_BYTES):
            count = block.count(b"<")
            tags += count
            limits.check_part(
                tags > limits.ODS_TAGS or (not count and len(block) == limits.BLOCK_BYTES), name
            )


def _refuse_entities(*_: object) -> None:
    raise ValueError("A spreadsheet declares no document type.")


def sheets(package: zipfile.ZipFile, name: str) -> list[Sheet]:
    reader = _Reader()
    for part in ("styles.xml", "content.xml"):
        if part not in package.namelist():
            continue
        _check_size(package, part, name)
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_entities
        parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
        parser.CharacterDataHandler = reader.text
        with package.open(part) as stream:
            while block := stream.read(limits.BLOCK_BYTES):
                parser.Parse(block)
        parser.Parse(b"", True)
    return [Sheet(table.name, table.visible, table.rows) for table in reader.tables]
