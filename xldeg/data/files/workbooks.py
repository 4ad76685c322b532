"""One sheet of a workbook as Cells, whichever format holds it."""

import zipfile
from collections import Counter
from pathlib import Path
from typing import BinaryIO

from xldeg.data import limits
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.ranges import header_words
from xldeg.data.cells.values import Conventions
from xldeg.data.files.sheets import ReadingColumns, Sheet, check_glimpse
from xldeg.data.questions import Question
from xldeg.errors import XldegError
from xldeg.wording import listing

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MARKS = (_ZIP, _COMPOUND)
_SETTINGS = "xldeg Settings"
_FEW_NUMBERS = 6  # a sheet of notes may hold a date and a limit


def _sheets(file: BinaryIO, name: str) -> list[Sheet]:
    """The workbook's sheets, from the reader for its format: .xls, .ods or .xlsx."""
    # Each reader is imported when needed, so that one which cannot load does not stop the others.
    if file.read(4) == _COMPOUND:
        from xldeg.data.files import xls

        return xls.sheets(file)
    package = zipfile.ZipFile(file)
    limits.check_unpacked_size(package, name)
    if "content.xml" in package.namelist():
        from xldeg.data.files import ods

        return ods.sheets(package, name)
    from xldeg.data.files import xlsx

    return xlsx.sheets(package, file, name)


def _candidates(sheets: list[Sheet], wanted: str | None) -> list[Sheet]:
    """The sheets that may hold the table: the `wanted` one, or else those analysed before, or else the
    visible ones.
    """
    if wanted is None:
        if not any(sheet.visible for sheet in sheets):
            raise XldegError("The workbook has no visible sheet. Name one with --sheet.")
        visible = [sheet for sheet in sheets if sheet.visible]
        set_up = any(sheet.name == _SETTINGS for sheet in sheets)
        analysed = [sheet for sheet in visible if sheet.analysed]
        data_sheets = [sheet for sheet in visible if set_up and sheet.name == "Data"]
        return analysed or data_sheets or [sheet for sheet in visible if sheet.name != _SETTINGS] or visible
    for sheet in sheets:
        if sheet.name.casefold() == wanted.casefold():
            return [sheet]
    raise XldegError(f'There is no sheet "{wanted}". The sheets are {listing([s.name for s in sheets], 20)}.')


def _sheet_with_table(
    sheets: list[Sheet], conventions: Conventions, reading_columns: ReadingColumns | None
) -> Cells:
    """The cells of the sheet with the most numbers. Asks which to read if several hold a table.

    At most two sheets are in memory at a time.
    """
    contents: dict[str, tuple[int, frozenset[str]]] = {}
    best: Cells | None = None
    searched, most_numbers = 0, -1
    for sheet in sheets:
        if searched > limits.CELLS:  # a few bytes can fill a sheet, and there may be thousands
            raise Question(
                f"The sheets {listing([each.name for each in sheets], 20)} span more than the limit of "
                f"{limits.CELLS:,} cells together, which is too many to search for the table.",
                [{"sheet": each.name} for each in sheets],
            )
        if reading_columns:
            check_glimpse(sheet.glimpse(), conventions, reading_columns)
        cells = Cells.of(sheet.rows(), sheet.name, f"{sheet.name}!A1", conventions)
        searched += cells.values.size
        numbers = int(cells.numeric.sum())
        if numbers:
            contents[sheet.name] = numbers, header_words(cells)
        if numbers > most_numbers:
            best, most_numbers = cells, numbers
    headers = Counter(header for _, header in contents.values() if header)
    tables = [
        name for name, (count, header) in contents.items() if count >= _FEW_NUMBERS or headers[header] > 1
    ]
    if len(tables) > 1:
        raise Question(
            f"The sheets {listing(tables, 20)} all hold numbers.", [{"sheet": name} for name in tables]
        )
    assert best is not None
    return best


def read_sheet(
    path: Path, sheet: str | None, conventions: Conventions, reading_columns: ReadingColumns | None
) -> Cells:
    """The named sheet, or the only one that holds a table of numbers."""
    with path.open("rb") as file:
        try:
            return _sheet_with_table(
                _candidates(_sheets(file, path.name), sheet), conventions, reading_columns
            )
        except (XldegError, MemoryError, ImportError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # damage raises almost anything, and calamine's panic is no Exception
            raise XldegError(
                f"{path.name} is damaged, has a password, or is not an .xlsx, .xlsm, .xls or .ods workbook. "
                "Open it in Excel and save it as .xlsx without a password."
            ) from error
