"""The sheets of an .xlsx or .xlsm workbook.

calamine reads the values, but gives a blank for an error cell and for a formula that was never calculated. A
blank would pass for a missing reading, so those are found in the sheet's XML. calamine also ends the process
when memory runs out, so sizes are checked first.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO, NamedTuple
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from xldeg.data import limits
from xldeg.data.cells.grid import column_number
from xldeg.data.cells.values import SOME_ERROR, UNSAVED, spells_error
from xldeg.data.files.sheets import Glimpse, Place, Rows, Sheet, check_span
from xldeg.errors import XldegError

_PREFIX = rb"(?:\w+:)?"  # of a tag's namespace
# A cell that is marked as an error or starts with a formula: its attributes, and what it holds.
_SUSPECT = re.compile(
    rb"<%sc((?=\s[^<>]*?\bt=[\"']e[\"'])[^<>]*+|(?:\s[^<>]*+)?(?=>\s*<%sf\b))(?<!/)>"
    rb"((?>(?:[^<]++|<(?!/?%sc[\s/>]))*))</%sc>" % ((_PREFIX,) * 4)
)
_TABLE_NAME = re.compile(r"xldeg_(table|(inspection|life|destructive|fleet|pilot)_times)")
_MAY_BE_SUSPECT = (b'"e"', b"'e'", b"<f", b":f")
_VALUE = re.compile(rb"<%sv(?:\s[^<>]*+)?>([^<]++)<" % _PREFIX)
# No pattern looks past the next tag, or at a tag twice, so a damaged sheet takes no longer than a sound one.
_FILLED = re.compile(
    rb"<%sc\s(?>[^<>]*?\br=[\"']([A-Za-z]{1,8}+)[A-Za-z]*+(\d+)[\"'])[^<>]*+(?<!/)>" % _PREFIX
)
_CELL = re.compile(rb"<%sc[\s/>]" % _PREFIX)
_ROW = re.compile(rb"<%srow\b(?:[^<>]*?\br=[\"'](\d+))?" % _PREFIX)
_SHARED = re.compile(rb"<%sc\s(?>[^<>]*?\bt=[\"']s[\"'])[^<>]*+>\s*<%sv>(\d+)" % (_PREFIX, _PREFIX))
_TEXT = re.compile(rb"<%ssi\b" % _PREFIX)
_READ_WHOLE = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml", "_rels/.rels")


class _SharedTexts(NamedTuple):
    """The sizes of the texts that a workbook's sheets share."""

    sizes: list[int]
    longest: int


def _pieces(package: zipfile.ZipFile, part: str, tag: bytes) -> Iterator[bytes]:
    """A part's XML a few megabytes at a time, cut only where an element `tag` starts."""
    last = re.compile(rb".*(<%s%s\b)" % (_PREFIX, tag), re.DOTALL)
    rest = b""
    with package.open(part) as stream:
        while block := stream.read(limits.BLOCK_BYTES):
            rest += block
            if found := last.match(rest, len(rest) - len(block)):
                yield rest[: found.start(1)]
                rest = rest[found.start(1) :]
            limits.check_part(len(rest) > limits.PART_BYTES, "The workbook")
    yield rest


def _check_package(package: zipfile.ZipFile, name: str) -> _SharedTexts:
    """Refuses a workbook whose styles or shared texts are too large to open.

    Returns the sizes of those texts.
    """
    sizes: list[int] = []
    for entry in package.infolist():
        part = entry.filename.lower()
        limits.check_part(part in _READ_WHOLE and entry.file_size > limits.PART_BYTES, name)
        if part.endswith("sharedstrings.xml"):
            limits.check_text(entry.file_size, name)
            for xml in _pieces(package, entry.filename, b"si"):
                sizes += map(len, _TEXT.split(xml)[1:])
                claimed = re.search(rb"uniqueCount=[\"'](\d+)", xml)
                limits.check_part(max(len(sizes), int(claimed[1]) if claimed else 0) > limits.TEXTS, name)
    return _SharedTexts(sizes, max(sizes, default=0))


def _ends(xml: bytes, tag: bytes) -> int:
    """How many closing tags of this name the XML has."""
    return xml.count(b"</%s>" % tag) or len(re.findall(rb"</\w+:%s>" % tag, xml))


def _furthest(addresses: list[tuple[bytes, bytes]]) -> list[Place]:
    """The lowest of the cells, and the furthest right. Each address is its letters and its row's number."""
    if not addresses:
        return []
    in_row, in_column = {row: letters for letters, row in addresses}, dict(addresses)
    row, letters = max(in_row, key=int), max(in_column, key=lambda each: (len(each), each.upper()))
    return [
        Place(int(row) - 1, column_number(in_row[row].decode())),
        Place(int(in_column[letters]) - 1, column_number(letters.decode())),
    ]


def _check_sheet(package: zipfile.ZipFile, part: str, sheet: str, texts: _SharedTexts) -> None:
    """Refuses a sheet with too many cells or too much text, by scanning its XML.

    The cells count from A1 to the furthest filled one, whatever size the sheet claims.
    """
    filled = 0
    for xml in _pieces(package, part, b"row"):  # a quick count first
        filled += _ends(xml, b"c")
        limits.check_sheet(filled, sheet)
    # calamine copies a shared text into every cell that uses it.
    wordy = package.getinfo(part).file_size + filled * texts.longest > limits.TEXT_BYTES
    lowest = rightmost = Place(-1, -1)
    text = 0
    for xml in _pieces(package, part, b"row"):
        addresses = _FILLED.findall(xml)
        far = [lowest, rightmost, *_furthest(addresses)]
        if len(addresses) < _ends(xml, b"c"):  # cells with no address follow the one before
            rows, row = _ROW.split(xml), lowest.row
            for number, cells in zip(rows[1::2], rows[2::2], strict=True):
                row = int(number) - 1 if number else row + 1
                far.append(Place(row, max(len(_CELL.findall(cells)) - 1, 0)))
        lowest, rightmost = max(far), max(far, key=lambda place: place.column)
        check_span(sheet, lowest, rightmost)
        if wordy:
            text += sum(texts.sizes[int(index)] for index in _SHARED.findall(xml))
            text += sum(map(len, re.findall(rb">[^<]{40,}", xml)))
            limits.check_text(text, f"Sheet {sheet}")


class _Book(NamedTuple):
    """What is found once for all sheets."""

    package: zipfile.ZipFile
    values: CalamineWorkbook
    parts: dict[str, str]  # each sheet's file in the package
    texts: _SharedTexts
    calculates_on_opening: bool


def _open(package: zipfile.ZipFile, file: BinaryIO, texts: _SharedTexts) -> _Book:
    calculates = re.search(rb"fullCalcOnLoad=[\"'](1|true)", package.read("xl/workbook.xml")) is not None
    parts = _sheet_parts(package)
    file.seek(0)
    return _Book(package, CalamineWorkbook.from_filelike(file), parts, texts, calculates)


def _sheet_parts(package: zipfile.ZipFile) -> dict[str, str]:
    """The path of each sheet's XML in the package, by the sheet's name."""
    targets = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/")
        for link in ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    }
    return {
        sheet.get("name", ""): targets[next(v for key, v in sheet.items() if key.endswith("}id"))]
        for sheet in ElementTree.fromstring(package.read("xl/workbook.xml")).findall(".//{*}sheet")
    }


def _analysed_sheets(package: zipfile.ZipFile) -> set[str]:
    """The names of the sheets that hold a study's table, or the ranges that stood for one in format 1."""
    names = ElementTree.fromstring(package.read("xl/workbook.xml")).findall(".//{*}definedName")
    places = [name.text or "" for name in names if _TABLE_NAME.fullmatch(name.get("name", ""))]
    return {re.sub(r"^'|'$", "", place.rpartition("!")[0]).replace("''", "'") for place in places}


def _unreadable_cells(book: _Book, sheet: str) -> dict[tuple[int, int], str]:
    """The error text of each cell that holds an error or an uncalculated formula, by row and column."""
    cells, results = {}, {}
    rows = _pieces(book.package, book.parts[sheet], b"row")
    suspect_rows = (xml for xml in rows if any(mark in xml for mark in _MAY_BE_SUSPECT))
    for found in (found for xml in suspect_rows for found in _SUSPECT.finditer(xml)):
        place = re.search(rb"\br=[\"']([A-Z]{1,3})(\d+)", found[1])
        kind, value = re.search(rb"\bt=[\"'](\w+)", found[1]), _VALUE.search(found[2])
        if kind and kind[1] in (b"str", b"inlineStr"):
            continue  # a formula whose result is text, perhaps empty
        if place is None:
            if value is None or (kind and kind[1] == b"e"):
                raise XldegError(
                    f"Sheet {sheet} has a cell with an error or no value. Open it in Excel and save it again."
                )
            continue
        key = int(place[2]) - 1, column_number(place[1].decode())
        if value is None:
            cells[key] = UNSAVED
        elif kind and kind[1] == b"e":
            cells[key] = value[1].decode() if spells_error(value[1].decode()) else SOME_ERROR
        else:
            results[key] = value[1]
    # Some programs write 0 for every formula and ask Excel to calculate on opening.
    if book.calculates_on_opening and set(results.values()) == {b"0"}:
        cells.update(dict.fromkeys(results, UNSAVED))
    return cells


def _rows(book: _Book, sheet: str) -> Rows:
    """A sheet's values from A1 on, with the error cells that calamine leaves blank put back."""
    _check_sheet(book.package, book.parts[sheet], sheet, book.texts)
    unreadable = _unreadable_cells(book, sheet)
    rows: Rows = [list(row) for row in book.values.get_sheet_by_name(sheet).to_python(skip_empty_area=False)]
    for (row, column), text in unreadable.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    return rows


def _glimpse(book: _Book, sheet: str) -> Glimpse | None:
    """The first rows and the count of numbers of a sheet that may hold too many readings; None for any other.

    calamine reads a sheet whole, so it is given a copy of the workbook in which the sheet is cut short.
    """
    package, parts = book.package, book.parts
    if package.getinfo(parts[sheet]).file_size < len("<c><v>1</v></c>") * limits.READINGS:
        return None
    top, numbers, height = b"", 0, 0
    for xml in _pieces(package, parts[sheet], b"row"):
        top = top or xml
        numbers += xml.count(b"</v>") - xml.count(b' t="s')
        height += xml.count(b"<row")
        limits.check_sheet(numbers, sheet)
    if numbers <= limits.READINGS or b"<sheetData>" not in top:
        return None
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as short:
        short.writestr(parts[sheet], top + b"</sheetData></worksheet>")
        for part in package.namelist():
            if part.lower() in _READ_WHOLE or part.lower().endswith("sharedstrings.xml"):
                short.writestr(part, package.read(part))
    return Glimpse(_rows(_open(zipfile.ZipFile(content), content, book.texts), sheet), numbers, height)


def sheets(package: zipfile.ZipFile, file: BinaryIO, name: str) -> list[Sheet]:
    package.getinfo("xl/workbook.xml")
    book = _open(package, file, _check_package(package, name))
    analysed = _analysed_sheets(package)
    return [
        Sheet(
            sheet.name,
            sheet.visible == SheetVisibleEnum.Visible,
            partial(_rows, book, sheet.name),
            partial(_glimpse, book, sheet.name),
            sheet.name in analysed,
        )
        for sheet in book.values.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]
