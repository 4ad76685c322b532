"""Lines up ranges that belong together, whether or not each was selected with its header."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from xldeg.data.cells.grid import Cells, label_of
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import TIME, says, words_of
from xldeg.errors import XldegError
from xldeg.numerics.linalg import Array

_DATE_HEADER = re.compile(
    r"(?<![a-z])(?<!to.)(date|[a-z]*datum|fecha|^data(?= d|$))s?(?![a-z])", re.IGNORECASE
)


def holds_day_numbers(column: Cells) -> bool:
    """Whether it is a column of dates that has lost its format, and shows Excel's day numbers."""
    if not _DATE_HEADER.search(column.heading):
        return False
    days = column.numbers[column.kinds == Kind.NUMBER]
    return bool(days.size and days.min() > 20_000 and days.max() < 80_000)


def may_be_day_numbers(times: Cells) -> bool:
    """Whether times that no header explains are among Excel's days from 2000 to 2035, and not round."""
    if not times.from_sheet or not (times.turned or times.heading) or says(times.heading, TIME):
        return False
    days = times.numbers[times.numeric]
    if not days.size or days.min() < 36_526 or days.max() > 49_674 or times.dated.any():
        return False
    return not (days % 1).any() and bool((days % 50).any()) and times.label(times.used_length() - 1).isdigit()


def optional(value: Any, name: str) -> Cells | None:
    """An optional range; one with nothing in it counts as left out."""
    cells = Cells.of(value, name)
    return cells if cells.filled.any() else None


def header_names(header: Cells) -> list[str]:
    """One name a column from stacked header rows. A group's name carries on to its right."""
    header = header.take(header.filled.any(1))
    names: list[list[str]] = [[] for _ in range(header.width)]
    last_filled = np.where(header.filled, np.arange(len(header))[:, None], -1).max(0, initial=-1)
    for row in range(len(header)):
        carried = ""
        for column, parts in enumerate(names):
            label = header.label(row, column)
            if label or last_filled[column] <= row:
                carried = label
            parts.append(carried)
    return [" ".join(filter(None, parts)) for parts in names]


def header_words(cells: Cells) -> frozenset[str]:
    """The words of the first row that has several and no number, by which like tables are known."""
    top = cells.take(slice(20))
    rows = np.flatnonzero((top.filled.sum(1) > 1) & ~top.numeric.any(1))[:1]
    return frozenset(words_of(top.label(row, i)) for row in rows for i in np.flatnonzero(top.filled[row]))


def behead(cells: Cells, length: int) -> Cells:
    """Without its first rows, which become the columns' names."""
    body = cells.take(slice(length, None))
    header = cells.take(slice(length))
    return body.named(header_names(header)) if header.filled.any() else body


def line_up(lead: Cells, head: int, other: Cells, *, labels: bool = False) -> Cells | None:
    """`other`'s rows beside `lead`'s rows after `head` header rows; None if they cannot belong together.

    `labels` says that `other` may hold words, so that only its length can tell whether it has a header.
    """
    if len(other) == len(lead):
        return behead(other, head)
    length, used = len(lead) - head, lead.used_length() - head
    own = other.header_length()
    if lead.sheet is not None and other.sheet == lead.sheet and len(other) and other.rows[0] == lead.rows[0]:
        skips = [head]  # side by side on a sheet, and trimmed to different lengths
    elif labels:
        skips = [len(other) - length, other.used_length() - used]
        skips = [skip for skip in skips if 0 <= skip <= min(own, max(head, 1))]
    else:
        skips = [own] if len(other) - own == length or other.used_length() - own == used else []
        if not skips and other.width > 1 and len(other) == length + 1 and other.sheet is not None:
            skips = [1] if other.rows[1] == lead.rows[head] else []
    for skip in skips:
        if other.used_length() - skip <= length:
            return behead(other, skip).resized(length)
    return None


def beside(lead: Cells, head: int, other: Cells, *, labels: bool = False) -> Cells:
    lined = line_up(lead, head, other, labels=labels)
    if lined is None:
        raise mismatch(lead, other)
    return lined


def mismatch(lead: Cells, other: Cells) -> XldegError:
    return XldegError(
        f"{lead.name} ({lead.extent()}) and {other.name} ({other.extent()}) differ in length. "
        "Select the same rows for both."
    )


def named_columns(covariates: Any) -> dict[str, Cells]:
    """Covariates from a DataFrame, a mapping or a range with a header row, one column each."""
    if hasattr(covariates, "columns") and hasattr(covariates, "items"):
        covariates = dict(covariates.items())
    if isinstance(covariates, Mapping):
        return {
            label_of(name): Cells.of(column, label_of(name)).as_column()
            for name, column in covariates.items()
        }
    cells = optional(covariates, "covariates")
    if cells is None:
        return {}
    if cells.column_names is None:
        top = int(np.argmax(cells.filled.any(1)))
        cells = cells.take(slice(top, None), cells.filled.any(0))
        if (cells.kinds[0] != Kind.TEXT).any():
            column = int(np.argmax(cells.kinds[0] != Kind.TEXT))
            raise cells.refusal(
                0, column, ", not a column name. Select the covariates with their header row."
            )
        cells = behead(cells, 1)
    assert cells.column_names is not None
    if len(set(cells.column_names)) < cells.width:
        raise XldegError(f"Two covariate columns in {cells.extent()} have the same name. Rename one.")
    return {name: cells.take(columns=[i]) for i, name in enumerate(cells.column_names)}


def renumbered(kept: Array) -> Array:
    """Each item's place among those in the mask; -1 for the others."""
    return np.where(kept, np.cumsum(kept) - 1, -1)


def fit_length(column: Cells, length: int, needed: int) -> Cells | None:
    """A covariate's column with `length` rows, of which the first `needed` are in use."""
    if len(column) == length or column.used_length() == needed:
        return column.resized(length)
    return None


def describe(cells: Cells, role: str) -> str:
    """Which cells were used for what, for the result."""
    names = [] if cells.column_names is None else [str(name) for name in cells.column_names if name]
    named = f'"{names[0]}"' + (f' to "{names[-1]}"' if len(names) > 1 else "") if names else ""
    where = cells.extent() if cells.sheet is not None else ""
    return f"{role}: {' in '.join(filter(None, [named, where])) or cells.extent()}"
