"""What the reader of each workbook format gives."""

from collections.abc import Callable
from datetime import datetime, time, timedelta
from typing import NamedTuple

Rows = list[list[object]]


class Sheet(NamedTuple):
    """`rows` reads the values from A1 on. An error cell is its text, such as #N/A."""

    name: str
    visible: bool
    rows: Callable[[], Rows]


def clock_value(days: float, elapsed: bool) -> time | timedelta:
    """A cell shown in hours and minutes: a length of time, or a time of day, which is no number."""
    length = timedelta(days)
    return length if elapsed or not 0 <= days < 1 else (datetime.min + length).time()
