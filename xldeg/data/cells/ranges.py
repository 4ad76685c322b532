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


# Excel's day numbers. A column headed as dates may span a wide range, and any other only a narrow one.
_DAYS_1954_TO_2119 = 20_000, 80_000
_DAYS_2000_TO_2035 = 36_526, 49_674
_ROUND_AGE = 50  # times that are all multiples of this are planned ages, not dates


def holds_day_numbers(column: Cells) -> bool:
    """Whether a column that is headed as dates has lost its format, and holds Excel's day numbers."""
    if not _DATE_HEADER.search(column.heading):
        return False
    days = column.numbers[column.kinds == Kind.NUMBER]
    first, last = _DAYS_1954_TO_2119
    return bool(days.size and days.min() > first and days.max() < last)


def may_be_day_numbers(times: Cells) -> bool:
    """Whether times that no header explains are among Excel's days from 2000 to 2035, and not round."""
    if not times.from_sheet or not (times.turned or times.heading) or says(times.heading, TIME):
        return False
    days = times.numbers[times.numeric]
    first, last = _DAYS_2000_TO_2035
    if not days.size or days.min() < first or days.max() > last or times.dated.any():
        return False
    return (
        not (days % 1).any()
        and bool((days % _ROUND_AGE).any())
        and times.label(times.used_length() - 1).isdigit()
    )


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
    """The words in each cell of a sheet's first header row, by which like tables are recognised."""
    top = cells.take(slice(20))
    rows = np.flatnonzero((top.filled.sum(1) > 1) & ~top.numeric.any(1))[:1]
    return frozenset(words_of(top.label(row, i)) for row in rows for i in np.flatnonzero(top.filled[row]))


def split_header(cells: Cells, length: int) -> Cells:
    """The cells without their first `length` rows, which become the columns' names."""
    body = cells.take(slice(length, None))
    header = cells.take(slice(length))
    return body.named(header_names(header)) if header.filled.any() else body


def line_up(reference: Cells, head: int, other: Cells, *, labels: bool = False) -> Cells | None:
    """The rows of `other` that lie beside those of `reference` below its `head` header rows, or None.

    `labels` says that `other` may hold words, so that only its length can tell whether it has a header.
    """
    if len(other) == len(reference):
        return split_header(other, head)
    length, used = len(reference) - head, reference.used_length() - head
    other_head = other.header_length()
    if (
        reference.sheet is not None
        and other.sheet == reference.sheet
        and len(other)
        and other.rows[0] == reference.rows[0]
    ):
        skips = [head]  # side by side on a sheet, and trimmed to different lengths
    elif labels:
        skips = [len(other) - length, other.used_length() - used]
        skips = [skip for skip in skips if 0 <= skip <= min(other_head, max(head, 1))]
    else:
        skips = (
            [other_head]
            if len(other) - other_head == length or other.used_length() - other_head == used
            else []
        )
        if not skips and other.width > 1 and len(other) == length + 1 and other.sheet is not None:
            skips = [1] if other.rows[1] == reference.rows[head] else []
    for skip in skips:
        if other.used_length() - skip <= length:
            return split_header(other, skip).resized(length)
    return None


def beside(reference: Cells, head: int, other: Cells, *, labels: bool = False) -> Cells:
    """As `line_up`, but refuses ranges that do not fit."""
    lined = line_up(reference, head, other, labels=labels)
    if lined is None:
        raise mismatch(reference, other)
    return lined


def mismatch(reference: Cells, other: Cells) -> XldegError:
    """The refusal of two ranges that differ in length."""
    return XldegError(
        f"{reference.name} ({reference.extent()}) and {other.name} ({other.extent()}) differ in length. "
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
        cells = split_header(cells, 1)
    assert cells.column_names is not None
    if len(set(cells.column_names)) < cells.width:
        raise XldegError(f"Two covariate columns in {cells.extent()} have the same name. Rename one.")
    return {name: cells.take(columns=[i]) for i, name in enumerate(cells.column_names)}


def renumbered(kept: Array) -> Array:
    """Each item's place among those in the mask; -1 for the others."""
    return np.where(kept, np.cumsum(kept) - 1, -1)


def fit_length(column: Cells, length: int, needed: int) -> Cells | None:
    """The column resized to `length` rows; None unless it has that many, or is filled to exactly `needed`
    rows.
    """
    if len(column) == length or column.used_length() == needed:
        return column.resized(length)
    return None


def describe(cells: Cells, role: str) -> str:
    """A line for the result that says which cells had a role, such as `Times: "km" in Data!B2:B9`."""
    names = [] if cells.column_names is None else [str(name) for name in cells.column_names if name]
    if not names:
        return f"{role}: {cells.extent()}"
    headers = f'"{names[0]}" to "{names[-1]}"' if len(names) > 1 else f'"{names[0]}"'
    return f"{role}: {headers}" if cells.sheet is None else f"{role}: {headers} in {cells.extent()}"
