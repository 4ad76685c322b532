"""What the reader of each format gives, and the check that a sheet is not too large to hold."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from xldeg.data import limits
from xldeg.data.cells.grid import Cells, column_letters
from xldeg.data.cells.values import Conventions
from xldeg.errors import XldegError

Rows = list[list[object]]
ReadingColumns = Callable[[Cells], int]  # how many of a sheet's columns hold readings


class Place(NamedTuple):
    """A cell, counted from zero."""

    row: int
    column: int

    def __str__(self) -> str:
        return f"{column_letters(self.column)}{self.row + 1}"


class Glimpse(NamedTuple):
    """What is quick to learn of a sheet that has more numbers than the limit on readings."""

    top: Sequence[Sequence[object]]  # its first rows
    numbers: int  # how many cells hold one, or at least end in a digit
    height: int


class Sheet(NamedTuple):
    """A sheet that is not yet read.

    `rows` reads its values from A1 on; an error cell is its text, such as #N/A.
    """

    name: str
    visible: bool
    rows: Callable[[], Rows]
    glimpse: Callable[[], Glimpse | None] = lambda: None
    analysed: bool = False  # the workbook remembers it as holding an analysis' times


def clock_value(days: float, elapsed: bool) -> time | timedelta:
    """A cell shown in hours and minutes: a length of time, or a time of day, which is no number."""
    length = timedelta(days)
    return length if elapsed or not 0 <= days < 1 else (datetime.min + length).time()


def check_span(sheet: str, lowest: Place, rightmost: Place) -> None:
    """Refuses a sheet that spans too many cells from A1, and names the far cells that make it so large."""
    count = (lowest.row + 1) * (rightmost.column + 1)
    if count <= limits.FILE_CELLS:
        return
    furthest = f"Its furthest filled cell is {sheet}!{lowest}"
    if lowest.column != rightmost.column:
        furthest = (
            f"Its lowest filled cell is {sheet}!{lowest}, and the furthest right is {sheet}!{rightmost}"
        )
    raise XldegError(
        f"{sheet} spans {count:,} cells; the limit is {limits.FILE_CELLS:,} cells and {limits.READINGS:,} "
        f"readings. {furthest}. Keep the table alone and delete anything far from it."
    )


def check_row_ends(sheet: str, ends: Iterable[Place]) -> None:
    """`check_span`, from the last filled cell of each row that has one, top to bottom."""
    lowest = rightmost = Place(0, 0)
    for lowest in ends:
        if lowest.column > rightmost.column:
            rightmost = lowest
    check_span(sheet, lowest, rightmost)


def check_rows(sheet: str, rows: Sequence[Sequence[object]]) -> None:
    """Refuses rows that are too many once they are padded to one width."""
    count = len(rows) * max(map(len, rows), default=0)
    if count > limits.FILE_CELLS:
        filled = ([column for column, value in enumerate(row) if value != ""] for row in rows)
        check_row_ends(sheet, (Place(row, columns[-1]) for row, columns in enumerate(filled) if columns))
        limits.check_sheet(count, sheet)


def check_glimpse(glimpse: Glimpse | None, conventions: Conventions, reading_columns: ReadingColumns) -> None:
    """Refuses a wide table with too many readings from its first rows, since reading all of it is slow."""
    if glimpse is None:
        return
    top = Cells.of(glimpse.top, "", "A1", conventions)
    try:
        columns = reading_columns(top)
    except XldegError:
        return  # the whole sheet may settle it, or will give the refusal
    # Every cell of the other columns, and of the rows glimpsed, is taken to be a number and no reading.
    least = glimpse.numbers - (top.width - columns) * glimpse.height - columns * len(top)
    if columns > 1 and least > limits.READINGS:
        raise XldegError(
            f"There are over {least:,} readings in {columns:,} columns, and the limit is "
            f"{limits.READINGS:,}. Keep fewer readings of each unit, or analyse part of the fleet at a time. "
            "If only one column holds readings, name it with --value."
        )
