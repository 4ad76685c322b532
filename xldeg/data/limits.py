"""How much xldeg takes on. Past these it refuses at once rather than run out of memory."""

import zipfile

from xldeg.errors import XldegError

READINGS = 2_000_000
REPLICATES = 1_000_000
UNPACKED_BYTES = 1_000_000_000
CELLS = 40_000_000


def check_readings(count: int) -> None:
    if count > READINGS:
        raise XldegError(
            f"There are {count:,} readings and the limit is {READINGS:,}. "
            "Thin them, or analyse part of the fleet at a time."
        )


def check_cells(count: int, name: str) -> None:
    if count > CELLS:
        raise XldegError(
            f"{name} spans {count:,} cells; the limit is {CELLS:,} cells and {READINGS:,} readings. "
            "Keep the table alone and delete anything far from it."
        )


def check_unpacked_size(package: zipfile.ZipFile, name: str) -> None:
    if sum(entry.file_size for entry in package.infolist()) > UNPACKED_BYTES:
        raise XldegError(
            f"{name} unpacks to more than the limit of 1 GB. Copy what is needed to a new workbook."
        )
