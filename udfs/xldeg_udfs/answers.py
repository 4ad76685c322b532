"""Results as Excel can show them: rectangular, finite and plain."""

import math
import textwrap
from collections.abc import Iterable
from itertools import zip_longest

from xldeg.analysis.table import Table

Cell = float | str
Grid = list[list[Cell]]

# Bridge.bas turns exactly these texts into real errors.
VALUE_ERROR = "#VALUE!"
NUMBER_ERROR = "#NUM!"
NOT_AVAILABLE = "#N/A"

LONGEST_TEXT = 255  # one longer string spoils a whole array
NOTES = "Notes on this table"
NOTE_WIDTH = 90  # so that a note can be read on one screen


def plain(value: float | str | None) -> Cell:
    if value is None:
        return ""
    if isinstance(value, str):
        return value if len(value) <= LONGEST_TEXT else value[: LONGEST_TEXT - 3] + "..."
    if math.isnan(value):
        return ""
    return float(value) if math.isfinite(value) else NUMBER_ERROR


def lines(messages: Iterable[str], width: int = LONGEST_TEXT) -> list[str]:
    """The messages, with any that is too long for a cell carried over to the next."""
    return [line for message in messages for line in textwrap.wrap(message, width, break_on_hyphens=False)]


def labelled(label: str, messages: Iterable[str]) -> Grid:
    """Two columns: `label` beside the first line of each message."""
    return [["" if i else label, line] for message in messages for i, line in enumerate(lines([message]))]


def tabulate(table: Table, notes: Iterable[str]) -> Grid:
    """The table with a last column of notes, where their text can run on over empty cells."""
    body = [[plain(value) for value in row] for row in table.rows]
    blank: list[Cell] = [""] * len(table.header)
    rows = ([*(row or blank), note or ""] for row, note in zip_longest(body, lines(notes, NOTE_WIDTH)))
    return [[*table.header, NOTES], *rows]
