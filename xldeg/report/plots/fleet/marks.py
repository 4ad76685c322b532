"""How a priority is drawn. Each has a mark and a lightness of its own, so colour is never the only sign."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from matplotlib.lines import Line2D

from xldeg.maintenance.results import GroupForecast, UnitForecast
from xldeg.methods.paths.status import FAILED
from xldeg.wording import plain

Row = UnitForecast | GroupForecast


class Mark(NamedTuple):
    fill: str
    ink: str  # of what is written on the fill
    line: str  # on white
    shape: str


MARKS: Mapping[str, Mark] = {
    "overdue": Mark("#6B0000", "white", "#6B0000", "X"),
    "red": Mark("#D93B2B", "white", "#D93B2B", "^"),
    "amber": Mark("#F7BE45", "#262626", "#C98A00", "D"),
    "unknown": Mark("#D0D0D0", "#262626", "#6E6E6E", "s"),
    "green": Mark("#E1F2E3", "#1E5B2A", "#2E8540", "o"),
}


def key(priority: str, label: str) -> Line2D:
    mark = MARKS[priority]
    return Line2D([], [], ls="", marker=mark.shape, color=mark.line, ms=6, label=label)


def day_name(day: str) -> str:
    return f"{date.fromisoformat(day):%d %b %Y}".lstrip("0")


def when(row: Row, unit: str) -> str:
    """In a few letters: the due date, or else the remaining life."""
    if row.status == FAILED:
        return "past the limit"
    if row.due_date:
        return day_name(row.due_date)
    if row.remaining is None:
        return "no forecast" if row.priority == "unknown" else "not in sight"
    return f"{plain(row.remaining)} {unit}".strip()
