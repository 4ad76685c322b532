"""How much xldeg takes on. Past these it refuses at once rather than run out of memory."""

import zipfile

from xldeg.errors import XldegError

READINGS = 2_000_000
REPLICATES = 1_000_000
UNPACKED_BYTES = 1_000_000_000
CELLS = 40_000_000  # of a range, which may be whole columns
FILE_CELLS = 12_000_000
MAGNITUDE = 1e50  # so that the square of a reading over a time is still a number
TEXT_BYTES = 250_000_000
TEXTS = 4_000_000  # different ones in a workbook
PART_BYTES = 20_000_000  # of XML that is held whole: a row, the styles, the list of sheets
ODS_TAGS = 25_000_000  # a cell has four, so 2,000,000 readings in three columns fit
GLIMPSE_BYTES = 500_000  # of a text file, from which to tell the columns of a table that may be too large
BLOCK_BYTES = 4_000_000  # read at a time


def check_readings(count: int) -> None:
    if count > READINGS:
        raise XldegError(
            f"There are {count:,} readings and the limit is {READINGS:,}. "
            "Keep fewer readings of each unit, or analyse part of the fleet at a time."
        )


def check_cells(count: int, name: str) -> None:
    """Refuses a range with too many cells."""
    if count > CELLS:
        raise XldegError(
            f"{name} spans {count:,} cells; the limit is {CELLS:,} cells and {READINGS:,} readings. "
            "Keep the table alone and delete anything far from it."
        )


def check_sheet(count: int, sheet: str) -> None:
    """Refuses a file's sheet with too many cells."""
    if count > FILE_CELLS:
        raise XldegError(
            f"{sheet} spans {count:,} cells or more; the limit is {FILE_CELLS:,} cells "
            f"and {READINGS:,} readings. Keep the table alone and delete anything far from it."
        )


def check_text(size: int, name: str) -> None:
    """Refuses a sheet or workbook that holds too many bytes of text."""
    if size > TEXT_BYTES:
        raise XldegError(
            f"{name} holds more text than the limit of 250 MB. Copy what is needed to a new workbook."
        )


def check_part(too_large: bool, name: str) -> None:
    """Refuses a workbook if the caller found one of its XML parts `too_large`."""
    if too_large:
        raise XldegError(
            f"{name} is past the limit on cells, styles or text, and cannot be read. "
            "Copy the table's values to a new workbook, or export them as .csv."
        )


def check_unpacked_size(package: zipfile.ZipFile, name: str) -> None:
    if sum(entry.file_size for entry in package.infolist()) > UNPACKED_BYTES:
        raise XldegError(
            f"{name} unpacks to more than the limit of 1 GB. Copy what is needed to a new workbook."
        )
