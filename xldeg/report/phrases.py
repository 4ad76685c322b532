"""Wording that all kinds of report share."""

from collections.abc import Sequence
from itertools import accumulate

from xldeg.notices import Notice, one_per_cause
from xldeg.wording import counted, percent

_MOST_WARNINGS, _MOST_LETTERS = 5, 1100


def bounds_name(level: float, sides: str) -> str:
    return f"{percent(level)} bounds" if sides == "two" else f"{percent(level)} {sides} bound on life"


def first_warnings(notices: Sequence[Notice]) -> list[str]:
    """The most harmful warnings, with each cause said once: as many as the first page has room for."""
    warnings = one_per_cause(notices)
    room = sum(letters <= _MOST_LETTERS for letters in accumulate(map(len, warnings[:_MOST_WARNINGS])))
    if len(warnings) <= max(room, 2):
        return list(warnings)
    shown = max(min(room, _MOST_WARNINGS - 1), 1)
    return [*warnings[:shown], f"Under Details: {counted(len(warnings) - shown, 'more warning')}."]
