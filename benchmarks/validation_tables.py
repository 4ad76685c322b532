"""Markdown tables that set a source's figures beside xldeg's."""

from collections.abc import Iterable, Sequence
from math import floor, log10
from typing import Any

import numpy as np

Values = float | Sequence[float]  # a number, two bounds, or an estimate and its bounds
Row = tuple[str, Values, Values]


def bounded(figure: Any) -> list[float]:
    return [figure.estimate, figure.lower, figure.upper]


def _number(value: float) -> str:
    size = floor(log10(abs(value))) if value else 0
    return f"{value:,.{0 if size > 3 else max(1, 3 - size) if size >= 0 else 2 - size}f}"


def shown(values: Values) -> str:
    parts = [_number(value) for value in np.atleast_1d(values)]
    return {1: "{}", 2: "{} to {}", 3: "{} ({} to {})"}[len(parts)].format(*parts)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def beside(rows: Iterable[Row], source: str = "Paper") -> str:
    """The gap is the largest in the row, as a share of the source's figure."""
    cells = []
    for name, theirs, ours in rows:
        gap = np.abs(np.divide(ours, theirs) - 1).max()
        cells.append([name, shown(theirs), shown(ours), f"**{gap:.1%}**" if gap > 0.05 else f"{gap:.2%}"])
    return table(["Figure", source, "xldeg", "Gap"], cells)
