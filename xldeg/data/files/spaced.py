"""Tables whose columns are parted by spaces, in which a missing reading shows only as a wider gap."""

import csv
import re
from bisect import bisect_right

from xldeg.data import limits
from xldeg.errors import XldegError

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
    fields: list[list[str]] = [[] for _ in starts]
    for word in _WORD.finditer(line):
        fields[max(bisect_right(starts, word.end() - 1) - 1, 0)].append(word[0].strip('"'))
    return tuple(map(" ".join, fields))


def _header(line: str, words: Row, starts: list[int]) -> Row:
    """Its names may hold spaces, and may be wider than their columns."""
    names = tuple(re.split(r" {2,}", line.strip()))
    return next((each for each in (words, names) if len(each) == len(starts)), _by_position(line, starts))


def with_gaps(lines: list[str], rows: list[Row], name: str) -> list[Row]:
    """`rows` are the lines' words. Returns them with a blank wherever a line skips a column."""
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
                "missing. Part the columns with tabs or commas."
            )
    return rows
