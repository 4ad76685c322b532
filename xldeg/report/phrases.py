"""Wording that analyses and forecasts share."""

import re
from collections.abc import Sequence

from xldeg.analysis.tables import percent

_UNIT = re.compile(
    r"(?<![a-z])((thousand |million |k|mega)?(km|miles|hours|days|weeks|months|years|cycles))(?![a-z])", re.I
)
_MOST_WARNINGS = 5


def time_unit(header: str) -> str:
    """A space and a word to put after a time, if the header gives one. `km/1000` does not."""
    found = _UNIT.search(header)
    return f" {found[1]}" if found and not re.search(r"\d", header) else ""


def bounds_name(level: float, sides: str) -> str:
    return f"{percent(level)} bounds" if sides == "two" else f"{percent(level)} {sides} bound on life"


def first_warnings(warnings: Sequence[str]) -> list[str]:
    """As many as the first page has room for."""
    if len(warnings) <= _MOST_WARNINGS:
        return list(warnings)
    shown = _MOST_WARNINGS - 1
    return [*warnings[:shown], f"There are {len(warnings) - shown:,} more warnings under Settings used."]
