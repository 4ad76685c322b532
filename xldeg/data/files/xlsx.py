"""The sheets of an .xlsx or .xlsm workbook.

calamine reads the values, but gives a blank for an error cell and for a formula that was never
calculated. A blank would pass for a missing reading, so those are found in the sheet's XML.
"""

import io
import posixpath
import re
import zipfile
from functools import partial
from typing import BinaryIO, NamedTuple
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from xldeg.data import limits
from xldeg.data.cells.grid import column_number
from xldeg.data.cells.values import SOME_ERROR, UNSAVED, spells_error
from xldeg.data.files.sheets import Glimpse, Rows, Sheet
from xldeg.data.files.xlsx_sizes import PREFIX, READ_WHOLE, SharedTexts, check_package, check_sheet, pieces
from xldeg.errors import XldegError

# A cell that is marked as an error or starts with a formula: its attributes, and what it holds.
_SUSPECT = re.compile(
    rb"<%sc((?=\s[^<>]*?\bt=[\"']e[\"'])[^<>]*+|(?:\s[^<>]*+)?(?=>\s*<%sf\b))(?<!/)>"
    rb"((?>(?:[^<]++|<(?!/?%sc[\s/>]))*))</%sc>" % ((PREFIX,) * 4)
)
_TABLE_NAME = re.compile(r"xldeg_(table|(inspection|life|destructive|fleet|pilot)_times)")
_MAY_BE_SUSPECT = (b'"e"', b"'e'", b"<f", b":f")
_VALUE = re.compile(rb"<%sv(?:\s[^<>]*+)?>([^<]++)<" % PREFIX)


class _Book(NamedTuple):
    """What is found once for all sheets."""

    package: zipfile.ZipFile
    values: CalamineWorkbook
    parts: dict[str, str]  # each sheet's file in the package
    texts: SharedTexts
    calculates_on_opening: bool


def _open(package: zipfile.ZipFile, file: BinaryIO, texts: SharedTexts) -> _Book:
    calculates = re.search(rb"fullCalcOnLoad=[\"'](1|true)", package.read("xl/workbook.xml")) is not None
    parts = _sheet_parts(package)
    file.seek(0)
    return _Book(package, CalamineWorkbook.from_filelike(file), parts, texts, calculates)


def _sheet_parts(package: zipfile.ZipFile) -> dict[str, str]:
    targets = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/")
        for link in ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    }
    return {
        sheet.get("name", ""): targets[next(v for key, v in sheet.items() if key.endswith("}id"))]
        for sheet in ElementTree.fromstring(package.read("xl/workbook.xml")).findall(".//{*}sheet")
    }


def _analysed_sheets(package: zipfile.ZipFile) -> set[str]:
    """Those that hold a study's table, or the ranges that stood for one in format 1."""
    names = ElementTree.fromstring(package.read("xl/workbook.xml")).findall(".//{*}definedName")
    places = [name.text or "" for name in names if _TABLE_NAME.fullmatch(name.get("name", ""))]
    return {re.sub(r"^'|'$", "", place.rpartition("!")[0]).replace("''", "'") for place in places}


def _unreadable_cells(book: _Book, sheet: str) -> dict[tuple[int, int], str]:
    cells, results = {}, {}
    rows = pieces(book.package, book.parts[sheet], b"row")
    doubtful = (xml for xml in rows if any(mark in xml for mark in _MAY_BE_SUSPECT))
    for found in (found for xml in doubtful for found in _SUSPECT.finditer(xml)):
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
    check_sheet(book.package, book.parts[sheet], sheet, book.texts)
    unreadable = _unreadable_cells(book, sheet)
    rows: Rows = [list(row) for row in book.values.get_sheet_by_name(sheet).to_python(skip_empty_area=False)]
    for (row, column), text in unreadable.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    return rows


def _glimpse(book: _Book, sheet: str) -> Glimpse | None:
    """calamine reads a sheet whole, so it is given a copy of the workbook in which the sheet is cut short."""
    package, parts = book.package, book.parts
    if package.getinfo(parts[sheet]).file_size < len("<c><v>1</v></c>") * limits.READINGS:
        return None
    top, numbers, height = b"", 0, 0
    for xml in pieces(package, parts[sheet], b"row"):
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
            if part.lower() in READ_WHOLE or part.lower().endswith("sharedstrings.xml"):
                short.writestr(part, package.read(part))
    return Glimpse(_rows(_open(zipfile.ZipFile(content), content, book.texts), sheet), numbers, height)


def sheets(package: zipfile.ZipFile, file: BinaryIO, name: str) -> list[Sheet]:
    package.getinfo("xl/workbook.xml")
    book = _open(package, file, check_package(package, name))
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
