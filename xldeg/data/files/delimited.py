"""A text file's lines as rows of fields."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from xldeg.data import limits
from xldeg.data.files.sheets import Glimpse, Place, check_row_ends, check_rows
from xldeg.data.files.spaced import Row, with_gaps
from xldeg.errors import XldegError

_DIGITS_ALIKE = bytes.maketrans(b"123456789", b"0" * 9)
_QUOTED = re.compile(r'"[^"]*"')


def _separator(text: str) -> str:
    """The separator that splits most lines alike. A comma comes last, as it may be a decimal mark."""
    lines = [line for line in _QUOTED.sub("x", text[:200_000]).splitlines() if line.strip()]
    if not lines:
        return ","
    for separator in "\t;|":
        if sum(separator in line for line in lines) > len(lines) / 2:
            return separator
    fields = Counter(line.count(",") for line in lines).most_common(1)[0][0]
    if fields == 1 and "," not in lines[0] and all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", x) for x in lines[1:]):
        return ";"  # one column, with decimal commas
    spaced = sum(bool(re.search(r"\S +[-+.\deE]+$", line.rstrip())) for line in lines) > len(lines) / 2
    thousands = all(re.fullmatch(r"\s*\d{1,3}( \d{3})*(\.\d*)?\s*", line) for line in lines[1:])
    return " " if spaced and not fields and not thousands else ","


def _row_ends(text: str, separator: str) -> Iterator[Place]:
    """The last filled cell of each row that has one."""
    for row, line in enumerate(re.finditer(r"[^\r\n]*+(?:\r\n?|\n)?", _QUOTED.sub("x", text))):
        if filled := line[0].rstrip(f"{separator} \r\n"):
            yield Place(row, filled.count(separator))


def _check_size(text: str, separator: str, name: str) -> None:
    lines = max(text.count("\n"), text.count("\r"))
    # Each line holds a reading at least, so too many lines can be refused before they are parsed.
    if limits.READINGS + 1000 < lines <= limits.FILE_CELLS:
        limits.check_readings(sum(1 for _ in re.finditer(r"\d[^\r\n]*", text)) - 1)
    cells = lines + (text.count(separator) if separator != " " else 0)
    mostly_blank = cells > len(text) / 2  # as when a spreadsheet has written every row out to a stray cell
    if mostly_blank and lines <= limits.FILE_CELLS < cells:
        check_row_ends(name, _row_ends(text, separator))
    limits.check_sheet(cells, name)


def _fields(text: str, separator: str, name: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        rows = list(map(tuple, reader))  # which the garbage collector soon stops visiting
    except csv.Error:
        raise XldegError(
            f"{name} cannot be read near line {reader.line_num}. "
            "Look for a quotation mark that is not closed, "
            f"or a cell of over {csv.field_size_limit():,} characters."
        ) from None
    if text.count('"') % 2 and any("\n" in field.strip() for field in rows[-1]):
        raise XldegError(f"{name} row {len(rows)} opens a quotation mark that is never closed. Remove it.")
    return rows


def glimpse(text: str, name: str) -> Glimpse | None:
    top = text[: text.rfind("\n", 0, limits.GLIMPSE_BYTES) + 1]
    if len(text) < 2 * limits.READINGS or not top or top.count('"') % 2:
        return None
    rows, separator = split_rows(top, name)
    if separator != "," or '"' not in text:  # a comma between quotation marks parts no numbers
        ends = text.encode("ascii", "replace").translate(_DIGITS_ALIKE)
        numbers = sum(ends.count(b"0" + end.encode()) for end in (separator, "\r", "\n"))
        if numbers > limits.READINGS:
            return Glimpse(rows, numbers, text.count("\n") + 1)
    return None


def split_rows(text: str, name: str) -> tuple[list[Row], str]:
    """The rows, and the separator that was found in them."""
    stated = re.match(r'"?sep=([^"\r\n])"?\r?\n', text)
    separator = stated[1] if stated else _separator(text)
    if stated:
        text = text[stated.end() :]
    if "```" in text:  # pasted from a chat or a wiki
        text = re.sub(r"(?m)^```\w*", "", text)
    _check_size(text, separator, name)
    if separator != " ":
        return _fields(text, separator, name), separator
    lines = re.split(r"\r\n?|\n", text)
    rows = _fields("\n".join(line.strip(" ") for line in lines) + "\n", " ", name)
    check_rows(name, rows)
    if len(rows) == len(lines):
        with suppress(csv.Error):  # the quotation marks pair only when spaces are not counted singly
            rows = with_gaps(lines, rows, name)
    return rows, separator
