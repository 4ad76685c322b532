"""The tiles of a first page: its headline figures and its checks, with the text that each shows.

The workbook and the page in the browser both take their words and their rounding from here, and
so do the sentences and tables that repeat a tile's figure.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, NamedTuple

from xldeg.analysis.table import Table, Value
from xldeg.wording import (
    Rounded,
    day_text,
    deadline,
    digits_to_show,
    plain,
    rounded,
    significant,
    with_unit,
)

_LONGEST_UNIT = 6  # letters, as in "months"; a longer unit would shrink the large print, so it goes above
_MOST_DECIMALS = 6  # of a percentage
_CLOSE_SHARES = 0.05  # bounds closer than this need a decimal to show how far apart they are
_FEW = 10  # an expected count under this shows its tenths
# A bound on a life says nothing if it is this many times from the estimate. Few failures often give a factor
# of ten, which still helps a plan; one failure can give 1e-37.
_USELESS_RATIO = 100


def _share_decimals(share: float) -> int:
    """The decimals that a percentage needs to tell 99.97% from all, and 0.03% from none."""
    gap = min(abs(share), abs(1 - share))
    if not gap:
        return 0
    digits_of_gap = 2 if share < 0.5 else 1
    return min(max(digits_of_gap - 3 - math.floor(math.log10(gap)), 0), _MOST_DECIMALS)


def share_text(share: float, least_decimals: int = 0) -> str:
    """An estimated share as a percentage, which is never rounded to all or to none."""
    if share in (0, 1):
        return f"{share:.0%}"
    smallest = 10.0 ** -(_MOST_DECIMALS + 2)
    if 0 < share < smallest:
        return f"under {smallest:.{_MOST_DECIMALS}%}"
    if 1 - smallest < share < 1:
        return f"over {1 - smallest:.{_MOST_DECIMALS}%}"
    return f"{share:,.{max(_share_decimals(share), least_decimals)}%}"


def _rounded_down(value: float, decimals: int) -> float:
    """The value cut off after so many decimals, which may be negative."""
    return math.floor(significant(value * 10.0**decimals, 12)) / 10.0**decimals


def safe_life(estimate: float | None, lower: float, upper: float | None, unit: str) -> str:
    """A life's positive lower bound as a figure to plan on. It is rounded down: 2,272 km is `2,200 km`."""
    digits = 2
    if estimate is not None:
        digits = digits_to_show(lower, estimate, lower, upper)
    if digits == 2:
        return deadline(lower, unit)
    return with_unit(plain(_rounded_down(lower, digits - 1 - math.floor(math.log10(lower)))), unit)


def useful_bounds(
    estimate: float | None, lower: float | None, upper: float | None
) -> tuple[float | None, float | None]:
    """A life's lower and upper bound, with None for one that is too far from the estimate to say anything."""
    if lower is not None and lower <= max(estimate or 0, 0) / _USELESS_RATIO:
        lower = None
    if upper is not None and estimate is not None and upper >= estimate * _USELESS_RATIO > 0:
        upper = None
    return lower, upper


def life_text(estimate: float | None, lower: float | None, upper: float | None, unit: str) -> Rounded:
    """A life and its useful bounds as text. A lower bound that stands alone is rounded down."""
    value = rounded(estimate, lower, upper, unit).value  # even useless bounds tell how few digits it has
    lower, upper = useful_bounds(estimate, lower, upper)
    if lower is not None and upper is None:
        return Rounded(value, safe_life(estimate, lower, None, unit), "")
    return rounded(estimate, lower, upper, unit)._replace(value=value)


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
    # Estimates and lives are rounded to their bounds, and a life's useless bounds are not shown.
    kind: Literal["estimate", "life", "count", "setting"] = "estimate"
    title: str = ""  # shown in place of the label
    words: str = ""  # shown in place of the value
    share_words: Callable[[float], str] | None = None  # words a share as the sentences beside the tile do

    @property
    def heading(self) -> str:
        """The label with its unit, under which a run's record keeps the figure."""
        return f"{self.label}, {self.unit}" if self.unit not in ("", "%") else self.label

    def _rounded(self) -> Rounded:
        """The value and its bounds as text, each with its unit."""
        figures, unit = (self.value, self.lower, self.upper), self.unit
        value, lower, upper = (each if isinstance(each, float | int) else None for each in figures)
        lone_lower = lower is not None and lower > 0 and self.value is None and upper is None
        if self.kind == "life" or (self.kind == "estimate" and lone_lower and unit != "%"):
            return life_text(value, lower, upper, unit)
        if self.kind == "estimate" and unit != "%" and (value, lower, upper) != (None, None, None):
            return rounded(value, lower, upper, unit)
        if lower and lone_lower and unit == "%":
            return Rounded("", share_text(_rounded_down(lower, _share_decimals(lower) + 2)), "")
        close = lower is not None and upper is not None and upper - lower < _CLOSE_SHARES

        def text(figure: float | date | str | None) -> str:
            if figure is None or isinstance(figure, str):
                return figure or ""
            if isinstance(figure, date):
                return day_text(figure)
            if self.kind == "count":
                return count_text(figure)
            if self.kind == "setting":
                return f"{100 * figure:.6g}%" if unit == "%" else with_unit(plain(figure), unit)
            if self.share_words:
                return self.share_words(figure)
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
        elif self.kind == "life" and self.lower is not None and not shown.lower:
            bounds = "no useful lower bound"
        return TileText(self.title or self.label, self.large_print(), bounds)


def _between_days(first: str, last: str) -> str:
    """The bounds of a date in words. Either day may be empty."""
    if first and last:
        return f"{first} to {last}"
    if first:
        return f"not before {first}"
    return f"by {last}" if last else ""


@dataclass(frozen=True)
class RoundedTable(Table):
    """A table that is told how to round its numbers, since their bounds need not be beside them."""

    digits_by_value: Mapping[Value, int] = field(default_factory=dict, compare=False)

    def digits(self, row: Sequence[Value]) -> dict[int, int]:
        known = self.digits_by_value
        return {column: known[value] for column, value in enumerate(row) if value in known}


def digits_of_estimates(estimates: Iterable[Sequence[object]]) -> dict[Value, int]:
    """The significant digits of each number, as in a tile. Each item is an estimate and its two bounds."""
    digits: dict[Value, int] = {}
    for estimate in estimates:
        row = [each if isinstance(each, float) else None for each in estimate]
        by_column = Table((), (), estimates=(0,)).digits(row)
        digits |= {row[column]: count for column, count in by_column.items()}
    return digits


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
