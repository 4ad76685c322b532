"""One sheet of a workbook as Cells.

calamine reads the values, but gives a blank for an error cell and for a formula that was never
calculated. A blank would pass for a missing reading, so those are found in the sheet's XML.
"""

import posixpath
import re
import zipfile
import zlib
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from xldeg.data import limits
from xldeg.data.cells import Cells, column_number
from xldeg.data.text import listing
from xldeg.data.values import UNSAVED, Conventions
from xldeg.errors import XldegError

_PREFIX = rb"(?:\w+:)?"
_FILLED = re.compile(rb"<%sc\s[^>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^>]*(?<!/)>" % _PREFIX)
_SUSPECT = re.compile(
    rb"<%sc(\s[^>]*\bt=[\"']e[\"'][^>]*|(?:\s[^>]*)?(?=>\s*<%sf\b))(?<!/)>(.*?)</%sc>" % ((_PREFIX,) * 3),
    re.DOTALL,
)
_VALUE = re.compile(rb"<%sv(?:\s[^>]*)?>([^<]+)<" % _PREFIX)
_FEW_NUMBERS = 6  # a sheet of notes may hold a date and a limit


def _sheet_parts(package: zipfile.ZipFile) -> dict[str, str]:
    targets = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/")
        for link in ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    }
    return {
        sheet.get("name", ""): targets[next(v for key, v in sheet.items() if key.endswith("}id"))]
        for sheet in ElementTree.fromstring(package.read("xl/workbook.xml")).findall(".//{*}sheet")
    }


def _unreadable_cells(xml: bytes, name: str, uncalculated: bool) -> dict[tuple[int, int], str]:
    height = width = 0
    letters = set()
    for found in _FILLED.finditer(xml):
        letters.add(found[1])
        height = max(height, int(found[2]))
    width = max((column_number(column.decode()) + 1 for column in letters), default=0)
    limits.check_cells(height * width, name)

    cells, results = {}, {}
    for found in _SUSPECT.finditer(xml):
        place = re.search(rb"\br=[\"']([A-Z]+)(\d+)", found[1])
        kind, value = re.search(rb"\bt=[\"'](\w+)", found[1]), _VALUE.search(found[2])
        if kind and kind[1] in (b"str", b"inlineStr"):
            continue  # a formula whose result is text, perhaps empty
        if place is None:
            if value is None or (kind and kind[1] == b"e"):
                raise XldegError(
                    f"{name} has a cell with an error or no value. Open it in Excel and save it again."
                )
            continue
        key = int(place[2]) - 1, column_number(place[1].decode())
        if value is None:
            cells[key] = UNSAVED
        elif kind and kind[1] == b"e":
            cells[key] = value[1].decode()
        else:
            results[key] = value[1]
    # Some programs write 0 for every formula and ask Excel to calculate on opening.
    if uncalculated and set(results.values()) == {b"0"}:
        cells.update(dict.fromkeys(results, UNSAVED))
    return cells


def _cells(book: CalamineWorkbook, package: zipfile.ZipFile, sheet: str, conventions: Conventions) -> Cells:
    uncalculated = bool(re.search(rb"fullCalcOnLoad=[\"'](1|true)", package.read("xl/workbook.xml")))
    unreadable = _unreadable_cells(package.read(_sheet_parts(package)[sheet]), f"Sheet {sheet}", uncalculated)
    rows: list[list[object]] = [
        list(row) for row in book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    ]
    for (row, column), text in unreadable.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    return Cells.of(rows, sheet, f"{sheet}!A1", conventions)


def _choose(
    book: CalamineWorkbook, package: zipfile.ZipFile, sheet: str | None, conventions: Conventions
) -> Cells:
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if sheet is not None:
        for each in sheets:
            if each.name.casefold() == sheet.casefold():
                return _cells(book, package, each.name, conventions)
        raise XldegError(
            f'There is no sheet "{sheet}". The sheets are {listing([s.name for s in sheets], 20)}.'
        )
    shown = [
        _cells(book, package, s.name, conventions) for s in sheets if s.visible == SheetVisibleEnum.Visible
    ]
    tables = [cells for cells in shown if cells.numeric.sum() >= _FEW_NUMBERS]
    if len(tables) > 1:
        raise XldegError(
            f"The sheets {listing([t.name for t in tables], 20)} all hold numbers. Choose one with --sheet."
        )
    if not shown:
        raise XldegError("The workbook has no visible sheet. Name one with --sheet.")
    return max(shown, key=lambda cells: cells.numeric.sum())


def read_sheet(path: Path, sheet: str | None, conventions: Conventions) -> Cells:
    """The named sheet, or the only one that holds a table of numbers."""
    try:
        with zipfile.ZipFile(path) as package, path.open("rb") as file:
            limits.check_unpacked_size(package, path.name)
            package.getinfo("xl/workbook.xml")
            return _choose(CalamineWorkbook.from_filelike(file), package, sheet, conventions)
    except (zipfile.BadZipFile, zlib.error, KeyError, ElementTree.ParseError, CalamineError, RuntimeError):
        raise XldegError(
            f"{path.name} is damaged, has a password, or is not an .xlsx or .xlsm workbook. "
            "Open it in Excel and save it as .xlsx without a password."
        ) from None
