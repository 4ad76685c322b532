"""For a Settings sheet of format 1 with no ranges: finds the table, and what it is likely to hold."""

from contextlib import suppress

from xldeg.data.cells.grid import Cells, label_of
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.reader import read_either, read_sheets
from xldeg.data.tables.table import find_table
from xldeg.data.tables.tidy import tidy_table
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.options import OPTIONS
from xldeg.preview import SHEET as TIDY_SHEET
from xldeg.wording import listing
from xldeg_udfs.book import Area, Book
from xldeg_udfs.data import CellRange
from xldeg_udfs.inputs import LIMIT
from xldeg_udfs.study.model import TableStudy
from xldeg_udfs.study.results import result_tab
from xldeg_udfs.study.settings_sheet import Settings, settings_sheet
from xldeg_udfs.study.tasks import NO_TABLE, OF_LIVES, OF_READINGS, TableKind

_STARTERS_SHEET = "Data"
_FEW_NUMBERS = 6  # a sheet of notes may hold a date and a limit


def _data_sheets(book: Book) -> list[str]:
    """Those that may hold the table: at least one."""
    ours = (settings_sheet(book), *book.names.hidden)
    own = [
        sheet
        for sheet in book.names.sheets
        if sheet not in ours and not result_tab(book, sheet, or_kept=True)
    ]
    if _STARTERS_SHEET in own:
        return [_STARTERS_SHEET]
    numbers = {sheet: int(book.cells(Area.whole(sheet)).numeric.sum()) for sheet in own}
    if not any(numbers.values()):
        raise XldegError("No visible sheet holds numbers. Put the table on a sheet of its own, and save.")
    return [sheet for sheet in own if numbers[sheet] >= min(_FEW_NUMBERS, max(numbers.values()))]


def likely_kind(book: Book, settings: Settings) -> TableKind:
    """From the Settings sheet alone or, where that has no limit, from the table."""
    if any(OPTIONS[name].scope == "planning" for name in settings.values.keys() & OPTIONS.keys()):
        return NO_TABLE
    if LIMIT in settings.values:
        return OF_READINGS
    with suppress(XldegError):
        cells = book.cells(Area.whole(_data_sheets(book)[0]))
        if "readings" in read_either(find_table(cells), Flags()).ranges:
            return OF_READINGS  # whose refusal asks for the limit
    return OF_LIVES


def whole_table(book: Book, study: TableStudy) -> tuple[Cells, list[Notice]]:
    """The one sheet with a table, or the tidy table of several that are parts of one."""
    assert study.kind.reader
    sheets = {sheet: book.cells(Area.whole(sheet)) for sheet in _data_sheets(book)}
    for sheet in sheets:
        book.require_values(Area.whole(sheet))
    if len(sheets) == 1:
        return next(iter(sheets.values())), []
    flags = Flags(threshold=label_of(study.inputs.get(LIMIT, "")) or None)
    try:
        selection = read_sheets(study.kind.reader, sheets, flags)
        tidy, reason = tidy_table(selection, flags.limit) if selection else None, ""
    except XldegError as refusal:
        tidy, reason = None, f" Read together: {refusal}"
    if tidy is None:
        raise XldegError(
            f"The workbook does not say where its table is, and the sheets {listing(list(sheets), 20)} all "
            f"hold numbers. Call the one with the table {_STARTERS_SHEET}, or hide the others.{reason}"
        )
    rows = [list(tidy.header), *map(list, tidy.rows)]
    return CellRange(rows, f"'{TIDY_SHEET}'!A1").cells("The table"), list(tidy.warnings)
