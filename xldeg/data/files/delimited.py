"""Splits a text file into rows of fields, at separators or at runs of spaces."""

import csv
import io
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from xldeg.data import limits
from xldeg.data.files.sheets import Glimpse, Place, check_row_ends, check_rows
from xldeg.errors import XldegError

_DIGITS_ALIKE = bytes.maketrans(b"123456789", b"0" * 9)
_QUOTED = re.compile(r'"[^"]*"')
Row = tuple[str, ...]
_NUMBER = re.compile(r"[-+]?[.,]*+\d[\d.,]*+([eE][-+]?\d+)?")
_WORD = re.compile(r'"[^"]*"|\S+')


def _column_starts(lines: list[str]) -> list[int]:
    """Where each column begins, after a place that is blank in every line."""
    used = bytearray(max(map(len, lines)))
    for word in (word for line in lines for word in _WORD.finditer(line)):
        used[word.start() : word.end()] = b"x" * len(word[0])
    return [found.start() for found in re.finditer(b"x+", used)]


def _by_position(line: str, starts: list[int]) -> Row:
    """A line's fields, with each word put in the column in which it ends."""
    fields: list[list[str]] = [[] for _ in starts]
    for word in _WORD.finditer(line):
        fields[max(bisect_right(starts, word.end() - 1) - 1, 0)].append(word[0].strip('"'))
    return tuple(map(" ".join, fields))


def _header(line: str, words: Row, starts: list[int]) -> Row:
    """A header line as one name for each column. Names may hold spaces, or be wider than their columns."""
    names = tuple(re.split(r" {2,}", line.strip()))
    return next((each for each in (words, names) if len(each) == len(starts)), _by_position(line, starts))


def _with_gaps(lines: list[str], rows: list[Row], name: str) -> list[Row]:
    """The rows of a table aligned by spaces, with a blank wherever a line skips a column.

    `rows` are the words of `lines`. In such a table a missing reading shows only as a wider gap.
    """
    body = [i for i, row in enumerate(rows) if row and _NUMBER.fullmatch(row[-1])]
    width = max((len(rows[i]) for i in body), default=0)
    # A title such as "Depot 4" also ends in a number, but is not padded.
    body = [i for i in body if len(rows[i]) == width or "  " in lines[i] or lines[i] != lines[i].strip()]
    if not body:
        return rows
    above = next((i for i in reversed(range(body[0])) if any(map(str.isalnum, lines[i]))), None)
    headed = above is not None and len(rows[above]) > 1 and "  " in lines[above]
    short = [i for i in body if len(rows[i]) < width]
    if not short and not (headed and len(rows[above or 0]) != width):
        return rows

    single = list(map(tuple, csv.reader(lines, delimiter=" ")))
    if len(single) == len(rows) and all(len(single[i]) == width for i in body):
        return single
    starts = _column_starts([lines[i] for i in body])
    limits.check_sheet(len(body) * len(starts), name)
    placed = {i: _by_position(lines[i], starts) for i in body}
    if all(sum(bool(_NUMBER.fullmatch(w)) for w in f.split()) < 2 for row in placed.values() for f in row):
        if above is not None and headed:
            placed[above] = _header(lines[above], rows[above], starts)
        return [placed.get(i, row) for i, row in enumerate(rows)]
    for i in short:
        if len(set(re.findall(r" +", lines[i].rstrip()))) > 1:
            raise XldegError(
                f"{name} row {i + 1} has fewer values than other rows, and its spaces do not show which are "
                "missing. Separate the columns with tabs or commas."
            )
    return rows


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
    """Refuses a text with too many readings or cells, by counts that are quick to make before parsing."""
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
    """The text's rows of fields. Refuses a quotation mark that is never closed."""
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
    """The first rows and the count of numbers of a text that may hold too many readings, or None."""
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
            rows = _with_gaps(lines, rows, name)
    return rows, separator
