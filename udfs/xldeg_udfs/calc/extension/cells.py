"""Reads a Calc document's ranges, formulas and defined names, and defines names."""

from __future__ import annotations

import re
from datetime import date
from typing import Any, Callable, Iterator

from .office import REGISTRY, Refused, api

FILLED = 1 | 2 | 4 | 16  # CellFlags: numbers, dates, text and formulas
FORMULA_CELLS = 16
DATE, LOGICAL = 2, 1024  # NumberFormat
EPOCH = date(1899, 12, 30)
# Calc's error numbers as Excel's, which jobs use. Any other is #VALUE!.
ERRORS = {503: 2036, 521: 2000, 524: 2023, 525: 2029, 532: 2007, 32767: 2042}
WIDE = 256  # a narrower range keeps its empty columns
SMALL = 20_000  # a range of no more cells keeps its empty rows
AT_ONCE = 200_000  # cells fetched in one call, to limit the memory
FIRST_STEP = 16  # rows of formulas fetched at first; few, since an array's rows can be skipped

PREFIX = "xldeg_"


def bounds(address: Any) -> tuple[int, int, int, int]:
    """Top, left, bottom and right, counted from 0."""
    return address.StartRow, address.StartColumn, address.EndRow, address.EndColumn


def block_at(sheet: Any, top: int, left: int, bottom: int, right: int) -> Any:
    return sheet.getCellRangeByPosition(left, top, right, bottom)


def used_corner(sheet: Any) -> tuple[int, int]:
    """The last row and column of a sheet's used area."""
    cursor = sheet.createCursor()
    cursor.gotoEndOfUsedArea(False)
    return bounds(cursor.RangeAddress)[2:]


def origin(cells: Any) -> str:
    """The address as Excel writes it, which is how xldeg's messages name cells."""
    sheet = cells.Spreadsheet.Name.replace("'", "''")
    return f"'{sheet}'!{cells.AbsoluteName.rpartition('.')[2]}"


def spans_sheets(cells: Any) -> bool:
    return "." in cells.AbsoluteName.partition(":")[2]


def _size(cells: Any) -> int:
    top, left, bottom, right = bounds(cells.RangeAddress)
    return (bottom - top + 1) * (right - left + 1)


def _cut(cells: Any, last_row: int, last_column: int) -> Any:
    """The range cut off after this row and, if it is very wide, after this column."""
    top, left, bottom, right = bounds(cells.RangeAddress)
    if right - left >= WIDE:
        right = max(left, min(right, last_column))
    return block_at(cells.Spreadsheet, top, left, max(top, min(bottom, last_row)), right)


def _trimmed(cells: Any) -> Any:
    """A large range cut to the sheet's used area or, if that is still vast, to its own last value."""
    if _size(cells) > SMALL:
        cells = _cut(cells, *used_corner(cells.Spreadsheet))
    if _size(cells) > AT_ONCE:
        filled = cells.queryContentCells(FILLED).RangeAddresses
        last_row = max((area.EndRow for area in filled), default=0)
        cells = _cut(cells, last_row, max((area.EndColumn for area in filled), default=0))
    return cells


def _furthest(cells: Any) -> str:
    """The address of the filled cell that stretches the range most."""
    areas = cells.queryContentCells(FILLED).RangeAddresses
    far = max(areas, key=lambda area: (area.EndRow + 1) * (area.EndColumn + 1))
    return origin(cells.Spreadsheet.getCellByPosition(far.EndColumn, far.EndRow)).replace("$", "")


def read(document: Any, cells: Any) -> dict[str, Any]:
    """A range as {"origin", "cells"} for a request. A blank is None, and a date or an error a dictionary."""
    if spans_sheets(cells):
        raise Refused(f"{cells.AbsoluteName} spans several sheets. Use one block of cells.")
    address, cells = origin(cells), _trimmed(cells)
    if _size(cells) > REGISTRY["most_cells"]:
        raise Refused(
            f"{origin(cells).replace('$', '')} spans {_size(cells):,} cells; the limit is "
            f"{REGISTRY['most_cells']:,}. Its furthest filled cell is {_furthest(cells)}. "
            "Keep the table alone on its sheet, and delete anything far from it."
        )
    sheet, (top, left, bottom, right) = cells.Spreadsheet, bounds(cells.RangeAddress)
    rows: list[list[Any]] = []
    step = max(1, AT_ONCE // (right - left + 1))
    for start in range(top, bottom + 1, step):
        for row in block_at(sheet, start, left, min(bottom, start + step - 1), right).getDataArray():
            if None in row:
                row = [_error(sheet, top + len(rows), c) if v is None else v for c, v in enumerate(row, left)]
            rows.append([None if value == "" else value for value in row])
    for alike in cells.getUniqueCellFormatRanges():
        convert = _converter(document, alike.NumberFormat)
        for area in alike.RangeAddresses if convert else ():
            for row in rows[area.StartRow - top : area.EndRow - top + 1]:
                for column in range(area.StartColumn - left, area.EndColumn - left + 1):
                    if convert and isinstance(row[column], float):
                        row[column] = convert(row[column])
    return {"origin": address, "cells": rows}


def _error(sheet: Any, row: int, column: int) -> dict[str, int]:
    return {"error": ERRORS.get(sheet.getCellByPosition(column, row).getError(), 2015)}


def _converter(document: Any, key: int) -> Callable[[float], object] | None:
    """The function that turns a number in this format into hours, a date or a boolean; None for the rest."""
    shown = document.NumberFormats.getByKey(key)
    if re.search(r"\[h+\]", shown.FormatString, re.IGNORECASE):
        return lambda days: f"PT{round(days * 24, 9):.9f}".rstrip("0").rstrip(".") + "H"
    if shown.Type & DATE:
        zero = document.NullDate
        shift = (date(zero.Year, zero.Month, zero.Day) - EPOCH).days
        first, last = (date.min - EPOCH).days, (date.max - EPOCH).days
        return lambda days: {"date": days + shift} if first < days + shift < last else days
    return bool if shown.Type & LOGICAL else None


def formulas_with(cells: Any, text: str) -> Iterator[Any]:
    """The formulas among `cells` that hold `text`, in any case: each as a cell, or as its array's range."""
    arrays: list[tuple[int, int, int, int]] = []
    for area in cells.queryContentCells(FORMULA_CELLS):
        sheet, (top, left, bottom, right) = area.Spreadsheet, bounds(area.RangeAddress)
        for column in range(left, right + 1):
            yield from _formulas_in_column(sheet, column, top, bottom, text.upper(), arrays)


def _formulas_in_column(
    sheet: Any, column: int, row: int, last: int, text: str, arrays: list[tuple[int, int, int, int]]
) -> Iterator[Any]:
    """`formulas_with` for one column. Array formulas are noted in `arrays`, so that each is met once."""
    step = FIRST_STEP
    ends = {top: bottom for top, left, bottom, right in arrays if left <= column <= right}
    while row <= last:
        if row in ends:
            row, step = ends[row] + 1, FIRST_STEP
            continue
        for (formula,) in block_at(sheet, row, column, min(last, row + step), column).getFormulaArray():
            if row in ends:
                break
            cells = sheet.getCellByPosition(column, row) if text in formula.upper() else None
            if formula.startswith("{"):
                array = whole_array(sheet.getCellByPosition(column, row))
                arrays.append(bounds(array.RangeAddress))
                # Once a name that an array uses has changed, Calc gives it the size of its result, and the
                # cells beyond that seem to be of no array.
                ends[row] = max(row, arrays[-1][2])
                cells = array if cells and row <= arrays[-1][2] else None
            if cells:
                yield cells
            if row not in ends:
                row += 1
        step *= 4


def whole_array(cell: Any) -> Any:
    """The range of the array formula that this cell is part of."""
    cursor = cell.Spreadsheet.createCursorByRange(cell)
    cursor.collapseToCurrentArray()
    return block_at(cell.Spreadsheet, *bounds(cursor.RangeAddress))


def range_of(document: Any, area: list[Any]) -> Any:
    """The range for a list of sheet, top, left, bottom and right, cut to the size of this Calc's sheets."""
    sheet, top, left, bottom, right = document.Sheets.getByName(area[0]), *area[1:]
    corner = sheet.RangeAddress
    return block_at(sheet, top, left, min(bottom, corner.EndRow), min(right, corner.EndColumn))


def defined_names(document: Any) -> list[tuple[str, str, str]]:
    """Sheet, name and definition of each of xldeg's names, with a range in Excel's notation."""
    names = []
    for sheet, owner in [("", document), *((sheet.Name, sheet) for sheet in document.Sheets)]:
        for name in owner.NamedRanges:
            if name.Name.lower().startswith(PREFIX):
                cells = None if "#REF!" in name.Content else name.ReferredCells
                names.append((sheet, name.Name.lower(), origin(cells) if cells else name.Content))
    return names


def define(document: Any, sheet: str, name: str, meaning: list[Any] | str | None) -> None:
    """Defines a name as a range, a text, or with None as #N/A. Formulas that use it stay linked."""
    owner = document.Sheets.getByName(sheet) if sheet else document
    if isinstance(meaning, str):
        content = '"' + meaning.replace('"', '""') + '"'
    else:
        content = range_of(document, meaning).AbsoluteName if meaning else "NA()"
    if not owner.NamedRanges.hasByName(name):
        owner.NamedRanges.addNewByName(name, content, api("table.CellAddress")(), 0)
    elif owner.NamedRanges.getByName(name).Content != content:
        owner.NamedRanges.getByName(name).setContent(content)
