"""Finds the data of a workbook that remembers no ranges, with the reader of the other commands."""

from xldeg.data.cells.text import listing
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.reader import read_sheets
from xldeg.data.tables.tidy import tidy_table
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.preview import SHEET as TIDY_SHEET
from xldeg_udfs.arguments import DataKind
from xldeg_udfs.remembered import RUN_MARK, Block
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.whole_table import reader_for

_STARTERS_SHEET = "Data"
_FEW_NUMBERS = 6  # a sheet of notes may hold a date and a limit


def data_sheets(book: SavedBook) -> list[str]:
    """Those that may hold the table: at least one."""
    names = book.names
    own = [
        sheet
        for sheet in names.sheets
        if sheet not in (book.settings_sheet, *names.hidden) and not book.text(RUN_MARK, sheet)
    ]
    if _STARTERS_SHEET in own:
        return [_STARTERS_SHEET]
    numbers = {sheet: int(book.cells(sheet).numeric.sum()) for sheet in own}
    if not any(numbers.values()):
        raise XldegError("No visible sheet holds numbers. Put the table on a sheet of its own, and save.")
    return [sheet for sheet in own if numbers[sheet] >= min(_FEW_NUMBERS, max(numbers.values()))]


def whole_table(book: SavedBook, kind: DataKind, limit: str) -> tuple[Block, list[Notice]]:
    """The one sheet with a table, or the tidy table of several that are parts of one."""
    sheets = data_sheets(book)
    for sheet in sheets:
        book.require_values(book.whole(sheet))
    if len(sheets) == 1:
        return book.block(book.whole(sheets[0])), []
    reader, flags = reader_for([each.name for each in kind.arguments]), Flags(threshold=limit or None)
    try:
        selection = read_sheets(reader, {sheet: book.cells(sheet) for sheet in sheets}, flags)
        tidy, reason = tidy_table(selection, flags.limit) if selection else None, ""
    except XldegError as refusal:
        tidy, reason = None, f" Read together: {refusal}"
    if tidy is None:
        raise XldegError(
            f"The workbook remembers no ranges, and the sheets {listing(sheets, 20)} all hold numbers. "
            f"Call the one with the table {_STARTERS_SHEET}, or hide the others.{reason}"
        )
    cells = [list(tidy.header), *map(list, tidy.rows)]
    return {"origin": f"'{TIDY_SHEET}'!A1", "cells": cells}, list(tidy.warnings)
