"""Refuses a wide table with too many readings from a glimpse of it, since reading it all is slow."""

from collections.abc import Callable

from xldeg.data import limits
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import Conventions
from xldeg.data.files.sheets import Glimpse
from xldeg.errors import XldegError

ReadingColumns = Callable[[Cells], int]  # how many of a sheet's columns hold readings


def check(glimpse: Glimpse | None, conventions: Conventions, reading_columns: ReadingColumns) -> None:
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
            f"{limits.READINGS:,}. Thin them, or analyse part of the fleet at a time. "
            "If only one column holds readings, name it with --value."
        )
