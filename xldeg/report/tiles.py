"""The tiles of a first page: its headline figures and its checks, with the text that each shows.

The workbook and the page in the browser both take their words and their rounding from here.
"""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, NamedTuple

from xldeg.wording import Rounded, rounded, stated_time

_LONGEST_UNIT = 6  # letters, as in "months"; a longer unit would shrink the large print, so it goes above
_MOST_DECIMALS = 6  # of a percentage
_CLOSE_SHARES = 0.05  # bounds closer than this need a decimal to show how far apart they are
_FEW = 10  # an expected count under this shows its tenths


def day_text(day: date | str) -> str:
    """A date, or its ISO text, in a form that reads the same in every country: `4 Mar 2026`."""
    day = date.fromisoformat(day) if isinstance(day, str) else day
    return f"{day.day} {day:%b %Y}"


def share_text(share: float, least_decimals: int = 0) -> str:
    """An estimated share as a percentage, with the decimals that tell 99.97% from all and 0.03% from none."""
    gap = min(abs(share), abs(1 - share))
    if not gap:
        return f"{share:.0%}"
    digits_of_gap = 2 if share < 0.5 else 1
    decimals = digits_of_gap - 3 - math.floor(math.log10(gap))
    return f"{share:,.{min(max(decimals, least_decimals), _MOST_DECIMALS)}%}"


def count_text(count: float) -> str:
    """A count, or an expected count such as `3.4` or `127`."""
    return f"{count:.1f}" if count < _FEW and count % 1 else f"{count:,.0f}"


class TileText(NamedTuple):
    """The three lines of a tile above its note."""

    title: str
    figure: str
    bounds: str


@dataclass(frozen=True)
class Headline:
    """A figure in large print. Its full values are named `xldeg_<name>`, `..._lower` and `..._upper`."""

    name: str
    label: str  # the next run finds the figure by its `heading`, so reword the `title` and not this
    value: float | date | str | None
    lower: float | date | None = None
    upper: float | date | None = None
    unit: str = ""  # "%" shows a share as a percentage
    note: str = ""  # what the figure means, in a dozen words
    alarm: bool = False  # shows it in red
    kind: Literal["estimate", "count", "setting"] = "estimate"  # only an estimate is rounded to its bounds
    title: str = ""  # shown in place of the label
    words: str = ""  # shown in place of the value

    @property
    def heading(self) -> str:
        """The label with its unit, under which a run's record keeps the figure."""
        return f"{self.label}, {self.unit}" if self.unit not in ("", "%") else self.label

    def _rounded(self) -> Rounded:
        """The value and its bounds as text, each with its unit."""
        figures, unit = (self.value, self.lower, self.upper), self.unit
        value, lower, upper = (each if isinstance(each, float | int) else None for each in figures)
        if self.kind == "estimate" and unit != "%" and (value, lower, upper) != (None, None, None):
            return rounded(value, lower, upper, unit)
        close = lower is not None and upper is not None and upper - lower < _CLOSE_SHARES

        def text(figure: float | date | str | None) -> str:
            if figure is None or isinstance(figure, str):
                return figure or ""
            if isinstance(figure, date):
                return day_text(figure)
            if self.kind == "count":
                return count_text(figure)
            if self.kind == "setting":
                return f"{100 * figure:.6g}%" if unit == "%" else stated_time(figure, unit)
            return share_text(figure, 1 if close else 0)

        return Rounded(*map(text, figures))

    def large_print(self) -> str:
        """The value with its unit. A figure that has only a lower bound gives that, after `≥`."""
        shown = self._rounded()
        if self.value is None and shown.lower and not shown.upper:
            return f"≥ {shown.lower}"
        return self.words or shown.value or "none"

    def text(self) -> TileText:
        """What the tile shows."""
        if len(self.unit) > _LONGEST_UNIT:
            return replace(self, title=f"{self.title or self.label}, {self.unit}", unit="").text()
        shown = self._rounded()
        bounds = _between_days(shown.lower, shown.upper) if isinstance(self.value, date) else shown.bounds
        if self.value is None and self.upper is None:
            bounds = ""  # a lone lower bound is already in large print
        return TileText(self.title or self.label, self.large_print(), bounds)


def _between_days(first: str, last: str) -> str:
    """The bounds of a date in words. Either day may be empty."""
    if first and last:
        return f"{first} to {last}"
    if first:
        return f"not before {first}"
    return f"by {last}" if last else ""


@dataclass(frozen=True)
class Verdict:
    """How one check came out."""

    label: str
    passed: bool | None  # None if the data cannot say
    finding: str = ""  # in three or four words; by default "pass", "in doubt" or "not tested"

    @property
    def outcome(self) -> str:
        """The key of its colours in `palette.VERDICT`."""
        return {True: "pass", False: "doubt", None: "not tested"}[self.passed]

    def text(self) -> str:
        mark, usual = {True: ("✓", "pass"), False: ("!", "in doubt"), None: ("?", "not tested")}[self.passed]
        return f"{mark} {self.label}: {self.finding or usual}"


@dataclass(frozen=True)
class Headlines:
    figures: tuple[Headline, ...]


@dataclass(frozen=True)
class Verdicts:
    checks: tuple[Verdict, ...]
