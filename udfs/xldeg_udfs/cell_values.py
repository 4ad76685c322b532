"""Cell values on their way from a spreadsheet to a formula, and the formula's answer on its way back."""

import math
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from itertools import zip_longest
from typing import Any

from xldeg.analysis.table import Table
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import COM_ERRORS, Conventions, Hours

Cell = float | str
Grid = list[list[Cell]]

# Bridge.bas turns exactly these texts into real errors.
VALUE_ERROR = "#VALUE!"
NUMBER_ERROR = "#NUM!"
NOT_AVAILABLE = "#N/A"

LONGEST_TEXT = 255  # one longer string spoils a whole array
NOTES = "Notes on this table"
NOTE_WIDTH = 90  # so that a note can be read on one screen


_COM_FAILURES = range(-0x80000000, -0x7FF00000)  # the integers as which COM sends error cells
_ELAPSED = re.compile(r"PT(-?\d+(\.\d+)?(E[+-]?\d+)?)H")  # how a host sends a cell in the format [h]:mm


def _python_values(values: Any) -> Any:
    """What a host sent, as plain Python: lists, dates without COM's false time zone, and `Hours`."""
    if hasattr(values, "tolist") and not hasattr(values, "index"):  # numpy, from a Python caller
        values = values.tolist()
    if isinstance(values, list | tuple):
        return [value if type(value) is float else _python_values(value) for value in values]
    if isinstance(values, datetime):
        return datetime.combine(values.date(), values.time())
    if isinstance(values, str) and (elapsed := _ELAPSED.fullmatch(values)):
        return Hours(elapsed[1])
    if type(values) is int and values in _COM_FAILURES and values not in COM_ERRORS:
        return VALUE_ERROR  # an error newer than xldeg: Excel's numbers are never integers
    return values


@dataclass(frozen=True)
class CellRange:
    """The values of one argument of a formula, and its address if it was a range."""

    values: Any = None
    origin: str | None = None

    @classmethod
    def of(cls, sent: Any, origin: str | None = None) -> "CellRange":
        return cls(_python_values(sent), origin or None)

    @property
    def is_blank(self) -> bool:
        """Whether the argument was left out, or is a single empty cell."""
        value = self.values
        while isinstance(value, list | tuple) and len(value) == 1:
            value = value[0]
        return value is None or (isinstance(value, str) and not value.strip())

    @property
    def address(self) -> str:
        """The origin without dollar signs, for a message."""
        sheet, mark, cell = (self.origin or "").rpartition("!")
        return sheet + mark + cell.replace("$", "")

    def cells(self, name: str) -> Cells:
        return Cells.of(self.values, name, self.origin, Conventions(typed=True))


def cell_value(value: float | str | None) -> Cell:
    """A value that a cell can hold: None and NaN are blank, infinity is #NUM!, and long text is cut."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value if len(value) <= LONGEST_TEXT else value[: LONGEST_TEXT - 3] + "..."
    if math.isnan(value):
        return ""
    return float(value) if math.isfinite(value) else NUMBER_ERROR


def _wrapped_lines(messages: Iterable[str], width: int) -> list[str]:
    return [line for message in messages for line in textwrap.wrap(message, width, break_on_hyphens=False)]


def message_rows(label: str, messages: Iterable[str]) -> Grid:
    """The messages wrapped to fit cells, in a second column, with `label` beside the first line of each."""
    wrapped = (_wrapped_lines([message], LONGEST_TEXT) for message in messages)
    return [["" if i else label, line] for lines in wrapped for i, line in enumerate(lines)]


def tabulate(table: Table, notes: Iterable[str]) -> Grid:
    """A table as a formula's answer, with the notes in a last column, where they can run over empty cells."""
    body = [[cell_value(value) for value in row] for row in table.rows]
    blank: list[Cell] = [""] * len(table.header)
    rows = (
        [*(row or blank), note or ""] for row, note in zip_longest(body, _wrapped_lines(notes, NOTE_WIDTH))
    )
    return [[*table.header, NOTES], *rows]
