"""A text file or a workbook's sheet as Cells."""

import codecs
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from xldeg.data import limits
from xldeg.data.cells.grid import Cells, column_number
from xldeg.data.cells.values import Conventions
from xldeg.data.files import workbooks
from xldeg.data.files.delimited import glimpse, split_rows
from xldeg.data.files.plain import read_plain
from xldeg.data.files.sheets import ReadingColumns, check_glimpse, check_rows
from xldeg.errors import XldegError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NARROW = 8  # columns; a file with fewer is parsed as quickly as it could be glimpsed
_UNDECODED = re.compile(r"[\udc80-\udcff]")
_RANGE = re.compile(r"\$?([A-Z]{1,3})\$?([1-9]\d{0,8})?:\$?([A-Z]{1,3})\$?([1-9]\d{0,8})?", re.IGNORECASE)


def _decode_mixed(raw: bytes) -> str | None:
    """Decodes UTF-8 to which another program has added a few Windows-1252 letters; None if it is not that."""
    text = raw.decode("utf-8-sig", "surrogateescape")
    undecoded = len(_UNDECODED.findall(text))
    if not 0 < 2 * undecoded <= len(text) - len(text.encode("ascii", "ignore")):
        return None
    return _UNDECODED.sub(lambda found: bytes([ord(found[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _decode(raw: bytes, name: str) -> str:
    """A file's bytes as text, in the encoding that its mark or content shows. Refuses a binary file."""
    encodings = [encoding for mark, encoding in _BYTE_ORDER_MARKS if raw.startswith(mark)][:1]
    if not encodings and raw[:2000].count(0) > len(raw[:2000]) / 4:
        encodings = ["utf-16-le" if raw[1:2000:2].count(0) > raw[:2000:2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8-sig", "cp1252", "latin-1"]:
        try:
            mixed = _decode_mixed(raw) if encoding == "cp1252" else None
            text = (mixed or raw.decode(encoding)).rstrip("\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" in text and text.count("\0") < len(text) / 20:  # as a fixed-width export pads its texts
            text = text.replace("\0", "")
        if not any(chr(control) in text for control in range(9)):
            return text
    raise XldegError(f"{name} is neither text nor a workbook. Save it as .xlsx or .csv.")


def _read_text(path: Path, conventions: Conventions, reading_columns: ReadingColumns | None) -> Cells:
    if path.stat().st_size > limits.TEXT_BYTES:
        raise XldegError(f"{path.name} is larger than the limit of 250 MB. Export only the columns needed.")
    text = _decode(path.read_bytes(), path.name)
    if re.match(r"\s*<(\?xml|!doctype|html|table|head|meta)\b", text, re.IGNORECASE):
        raise XldegError(
            f"{path.name} holds a web page or XML, not a table. Open it in Excel and save it as .xlsx."
        )
    if not text or text.isspace():
        raise XldegError(f"{path.name} is empty. Export the readings again.")
    top = text[:100_000]
    narrow = top.count(",") < _NARROW * top.count("\n")
    if narrow and (cells := read_plain(text, path.name, conventions)) is not None:
        return cells
    if reading_columns:
        check_glimpse(glimpse(text, path.name), conventions, reading_columns)
    if not narrow and (cells := read_plain(text, path.name, conventions)) is not None:
        return cells
    rows, separator = split_rows(text, path.name)
    check_rows(path.name, rows)
    return Cells.of(rows, path.name, f"{path.name}!A1", replace(conventions, separator=separator))


def _within(cells: Cells, area: str) -> Cells:
    """The cells inside an area such as G6:U19 or G:U. Refuses an area that is empty."""
    found = _RANGE.fullmatch(area.strip())
    if found is None:
        raise XldegError(f'--range is "{area}". Write it as G6:U19, or G:U for whole columns.')
    left, right = sorted(column_number(found[i]) for i in (1, 3))
    top, bottom = sorted([int(found[2] or 1) - 1, int(found[4] or np.iinfo(np.int32).max) - 1])
    cells = cells.take(
        (cells.rows >= top) & (cells.rows <= bottom), (cells.columns >= left) & (cells.columns <= right)
    )
    if not cells.filled.any():
        raise XldegError(f"{cells.sheet}!{area} is empty. Check --range and --sheet.")
    return cells


def unreadable(path: Path, error: OSError) -> XldegError:
    """The refusal of a file that is missing or cannot be opened."""
    if isinstance(error, FileNotFoundError):
        return XldegError(f"The file {path} does not exist. Check its name and folder.")
    return XldegError(f"{path} cannot be opened ({error.strerror}). Close it in Excel, or check your rights.")


def read_file(
    path: Path,
    sheet: str | None,
    area: str | None,
    conventions: Conventions,
    reading_columns: ReadingColumns | None = None,
) -> Cells:
    """A text file's or a sheet's cells, within `area` if given. The format is told by content, not by name.

    With `reading_columns`, a table that has too many readings is refused before all of it is read.
    """
    if area:  # a glimpse is of the whole sheet
        reading_columns = None
    if area and "!" in area:
        sheet, _, area = area.rpartition("!")
        sheet = sheet.strip("'")
    try:
        if path.stat().st_size > limits.UNPACKED_BYTES:
            raise XldegError(f"{path.name} is larger than the limit of 1 GB. Export only the columns needed.")
        with path.open("rb") as file:
            workbook = file.read(4) in workbooks.MARKS
        if sheet and not workbook:
            raise XldegError(f"{path.name} is a text file and has no sheets. Leave out --sheet.")
        if workbook:
            cells = workbooks.read_sheet(path, sheet, conventions, reading_columns)
        else:
            cells = _read_text(path, conventions, reading_columns)
    except MemoryError:
        raise XldegError(
            f"{path.name} is too large for the memory that is free. Export only the columns needed."
        ) from None
    except OSError as error:
        raise unreadable(path, error) from None
    return _within(cells, area) if area else cells
