"""The sheets of an OpenDocument spreadsheet.

Its XML is read as a stream, since the libraries for it either blank error cells or hold the whole
document. A repeated row or cell is kept as a count until its sheet is wanted and known to fit.
"""

import math
import re
import zipfile
from bisect import bisect_right
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple
from xml.parsers import expat

from xldeg.data import limits
from xldeg.data.cells.values import SOME_ERROR, UNSAVED, spells_error
from xldeg.data.files.sheets import Place, Rows, Sheet, check_row_ends, clock_value

_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0 "
    for name in ("office", "table", "text", "style", "datastyle")
)
_CALC_TYPE = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
_TYPE, _FORMULA = _OFFICE + "value-type", _TABLE + "formula"
_STORED_IN = {  # the attribute that holds each type's value
    **dict.fromkeys(("float", "percentage", "currency"), _OFFICE + "value"),
    **{kind: f"{_OFFICE}{kind}-value" for kind in ("date", "time", "boolean")},
}
_ACROSS, _DOWN = _TABLE + "number-columns-repeated", _TABLE + "number-rows-repeated"
_ROW, _PARAGRAPH = _TABLE + "table-row", _TEXT + "p"
_CELLS = {_TABLE + "table-cell", _TABLE + "covered-table-cell"}
_SPACES = {_TEXT + "s", _TEXT + "tab", _TEXT + "line-break"}
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")
Attributes = dict[str, str]


@lru_cache(256)
def _is_aside(tag: str) -> bool:
    """Whether a tag starts a comment, a drawing or a link's stored copy, whose text belongs to no cell."""
    return tag in (_OFFICE + "annotation", _TABLE + "dde-links") or ":drawing:" in tag


def _repeats(attributes: Attributes, name: str) -> int:
    return max(int(attributes.get(name, 1)), 1)


def _number(stored: str) -> float | str:
    """A stored number, or an error cell if it is none. NaN would be mistaken for a blank."""
    try:
        number = float(stored)
    except ValueError:
        return SOME_ERROR
    return SOME_ERROR if math.isnan(number) else number


def _days(duration: str) -> float:
    """The days in an ISO 8601 duration, such as PT410H30M."""
    found = _DURATION.fullmatch(duration)
    if found is None:
        raise ValueError(duration)
    parts = zip(found.groups()[1:], (86400, 3600, 60, 1), strict=True)
    return sum(float(part or 0) * seconds for part, seconds in parts) / (-86400 if found[1] else 86400)


class _CellRun(NamedTuple):
    """Filled cells side by side that are all alike."""

    left: int
    repeats: int
    value: object


class _RowRun(NamedTuple):
    """Rows one below another that are all alike."""

    top: int
    repeats: int
    cells: list[_CellRun]

    @property
    def last(self) -> Place:
        return Place(self.top + self.repeats - 1, self.cells[-1].left + self.cells[-1].repeats - 1)

    @property
    def text_size(self) -> int:
        return self.repeats * sum(
            len(run.value) * run.repeats for run in self.cells if isinstance(run.value, str)
        )


@dataclass
class _Table:
    name: str
    visible: bool
    runs: list[_RowRun] = field(default_factory=list)  # of rows that hold something
    height: int = 0
    column_ends: list[int] = field(default_factory=list)
    column_styles: list[str] = field(default_factory=list)

    def style_of(self, column: int) -> str:
        """The name of a column's default cell style."""
        place = bisect_right(self.column_ends, column)
        return self.column_styles[place] if place < len(self.column_styles) else ""

    def rows(self) -> Rows:
        """The sheet's values from A1 on, with repeats written out. Refuses too large a sheet."""
        check_row_ends(self.name, (run.last for run in self.runs))
        limits.check_text(sum(run.text_size for run in self.runs), f"Sheet {self.name}")
        rows: Rows = []
        for run in self.runs:
            row: list[object] = []
            for left, repeats, value in run.cells:
                row += [None] * (left - len(row)) + [value] * repeats
            rows += [[]] * (run.top - len(rows)) + [row] * run.repeats
        return rows


class _Reader:
    """Collects the sheets from the XML parser's events: `start`, `text` and `end`."""

    def __init__(self) -> None:
        self.text_size = 0
        self.tables: list[_Table] = []
        self.hidden_styles: set[str] = set()
        self.elapsed_styles: set[str] = set()
        self.style = ""
        self.aside = 0  # how deep inside an element that is passed over
        self.row: list[_CellRun] = []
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
        """Records the styles that hide a sheet, and those that show a length of time, as [h]:mm does."""
        self.style = attributes.get(_STYLE + "name", self.style)
        if attributes.get(_TABLE + "display") == "false":
            self.hidden_styles.add(self.style)
        source = attributes.get(_STYLE + "data-style-name", attributes.get(_STYLE + "parent-style-name"))
        if attributes.get(_NUMBER + "truncate-on-overflow") == "false" or source in self.elapsed_styles:
            self.elapsed_styles.add(self.style)

    def text(self, words: str) -> None:
        if self.in_paragraph and not self.aside:
            self.words.append(words)
            self.text_size += len(words)

    def end(self, tag: str) -> None:
        if self.aside:
            self.aside -= 1
        elif tag == _PARAGRAPH:
            self.in_paragraph = False
        elif tag in _CELLS:
            across, value = _repeats(self.cell, _ACROSS), self._value()
            if value != "":
                self.row.append(_CellRun(self.column, across, value))
            self.column += across
        elif tag == _ROW:
            table = self.tables[-1]
            if self.row:
                table.runs.append(_RowRun(table.height, self.down, self.row))
            table.height += self.down

    def _value(self) -> object:
        """The value of the cell that has just ended, by its stored type. An error cell gives its text."""
        cell, shown = self.cell, "".join(self.words).strip()
        kind = cell.get(_TYPE, "")
        if "error" in (kind, cell.get(_CALC_TYPE)):
            return shown if spells_error(shown) else SOME_ERROR
        if _FORMULA in cell:
            if re.fullmatch(r"#[^\W\d].*|Err:\d+", shown) and kind != "string":
                return shown if spells_error(shown) else SOME_ERROR  # older programs store it as a zero
            if not self.words and not any(name.endswith("value") for name in cell):
                return UNSAVED
        stored = cell.get(_STORED_IN.get(kind, ""))
        if stored is None:
            return cell.get(_OFFICE + "string-value") or shown
        if kind == "boolean":
            return stored.lower() in ("true", "1")
        if kind not in ("date", "time"):
            return _number(stored)
        try:
            if kind == "date":
                return datetime.fromisoformat(stored)
            style = cell.get(_TABLE + "style-name") or self.tables[-1].style_of(self.column)
            return clock_value(_days(stored), style in self.elapsed_styles)
        except (ValueError, OverflowError):
            # As 30 February, or the year 12023. Left as text, it is refused by its address if it is used.
            return stored or SOME_ERROR


def _check_size(package: zipfile.ZipFile, part: str, name: str) -> None:
    """Refuses an XML part with too many tags, or one huge text. Counting is far quicker than parsing."""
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
                limits.check_text(reader.text_size, name)
        parser.Parse(b"", True)
    return [Sheet(table.name, table.visible, table.rows) for table in reader.tables]
