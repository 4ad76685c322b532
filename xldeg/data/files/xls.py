"""The sheets of an Excel 97-2003 workbook, read by xlrd, which keeps error cells."""

import io
import re
from functools import partial
from typing import BinaryIO

import xlrd  # type: ignore[import-untyped]

from xldeg.data import limits
from xldeg.data.cells.values import SOME_ERROR
from xldeg.data.files.sheets import Rows, Sheet, check_rows, clock_value

_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)


def _moment(book: xlrd.Book, cell: xlrd.sheet.Cell) -> object:
    """A cell in a date or time format as a date, a time of day or a length of time."""
    shown_as = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
    elapsed = bool(_ELAPSED.search(shown_as))
    try:
        if elapsed or 0 <= cell.value < 1:
            return clock_value(cell.value, elapsed)
        return xlrd.xldate_as_datetime(cell.value, book.datemode)
    except OverflowError:  # a number in a date's format, past the year 9999
        return cell.value


def _value(book: xlrd.Book, cell: xlrd.sheet.Cell) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, SOME_ERROR)
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    return _moment(book, cell) if cell.ctype == xlrd.XL_CELL_DATE else cell.value


def _rows(book: xlrd.Book, sheet: xlrd.sheet.Sheet) -> Rows:
    """A sheet's values without the blanks that end its rows. Refuses a sheet that is too large."""
    rows = [[_value(book, cell) for cell in sheet.row(row)] for row in range(sheet.nrows)]
    for row in rows:
        while row and row[-1] == "":  # formatted, but empty
            row.pop()
    while rows and not rows[-1]:
        rows.pop()
    check_rows(sheet.name, rows)
    text = sum(len(value) for row in rows for value in row if isinstance(value, str))
    limits.check_text(text, f"Sheet {sheet.name}")
    return rows


def _check_chain(content: bytes) -> None:
    """Raises if a small damaged file's sectors link in a ring, which xlrd would follow for ever."""
    document = xlrd.compdoc.CompDoc(content, logfile=io.StringIO())
    for entry in document.dirlist:
        if entry.name.lower() in ("workbook", "book") and entry.tot_size < document.min_size_std_stream:
            sector, seen = entry.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError("The sectors form a ring.")
                seen.add(sector)
                sector = document.SSAT[sector]


def sheets(file: BinaryIO) -> list[Sheet]:
    file.seek(0)
    content = file.read()
    _check_chain(content)
    # xlrd prints its remarks, which would spoil --json.
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
    )
    return [Sheet(sheet.name, not sheet.visibility, partial(_rows, book, sheet)) for sheet in book.sheets()]
