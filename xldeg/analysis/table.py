"""A table of values: how its columns are declared, and how it prints on a terminal and in a notebook.

Formulas, reports and the terminal all show the same tables. Cells hold full values; only print is rounded.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from operator import attrgetter
from typing import Any, NamedTuple

from xldeg.wording import digits_to_show, percent, plain, roughly, significant

Value = float | str | None


@dataclass(frozen=True)
class Table:
    """Rows of values under a header."""

    header: tuple[str, ...]
    rows: tuple[tuple[Value, ...], ...]
    # The columns of estimates whose lower and upper bounds are in the next two columns.
    estimates: tuple[int, ...] = field(default=(), compare=False)
    # The columns that are rounded to the same decimal place as the first of those estimates.
    rounded_alike: tuple[int, ...] = field(default=(), compare=False)

    @classmethod
    def of(
        cls,
        header: Iterable[str],
        rows: Iterable[Iterable[Value]],
        optional: Sequence[str] = (),
        estimates: Sequence[str] = (),
        rounded_alike: Sequence[str] = (),
    ) -> Table:
        """A table without those of the `optional` columns that are empty. The rest name columns too."""
        names, body = tuple(header), [tuple(row) for row in rows]
        kept = [
            i
            for i, name in enumerate(names)
            if name not in optional or any(row[i] not in (None, "") for row in body)
        ]
        return cls(
            tuple(names[i] for i in kept),
            tuple(tuple(row[i] for i in kept) for row in body),
            tuple(place for place, i in enumerate(kept) if names[i] in estimates),
            tuple(place for place, i in enumerate(kept) if names[i] in rounded_alike),
        )

    def labelled(self, heading: str, labels: Iterable[str]) -> Table:
        """The table with a first column that names its rows."""
        rows = tuple((label, *row) for label, row in zip(labels, self.rows, strict=True))
        estimates = tuple(column + 1 for column in self.estimates)
        return Table((heading, *self.header), rows, estimates, tuple(i + 1 for i in self.rounded_alike))

    def head(self, count: int) -> Table:
        """The first `count` rows, and a row that says how many more there are."""
        if len(self.rows) <= count:
            return self
        rest = (f"({len(self.rows) - count:,} more)", *[None] * (len(self.header) - 1))
        return replace(self, rows=(*self.rows[:count], rest))

    def digits(self, row: Sequence[Value]) -> dict[int, int]:
        """By column, the significant digits that the bounds justify for a row's estimates and bounds.

        A column is left out if its number is to be shown as it is: a count, an estimate with no bounds,
        or a fraction that would round to 1 and so look certain.
        """
        digits = {}
        for first in self.estimates:
            cells = [cell if isinstance(cell, float | int) else None for cell in row[first : first + 3]]
            estimate, lower, upper = cells
            if estimate is None or (lower is None and upper is None):
                continue
            for column, value in enumerate(cells, first):
                if isinstance(value, float):
                    count = digits_to_show(value, estimate, lower, upper)
                    if not value < 1 == significant(value, count):
                        digits[column] = count
        return digits | self._digits_alike(row, digits)

    def _digits_alike(self, row: Sequence[Value], digits: dict[int, int]) -> dict[int, int]:
        """The digits, two at least, that end each of `rounded_alike` where the first estimate ends."""
        if not self.rounded_alike or (first := self.estimates[0]) not in digits:
            return {}
        powers = {
            column: math.floor(math.log10(abs(value)))
            for column, value in enumerate(row)
            if column in (first, *self.rounded_alike)
            and isinstance(value, float)
            and 0 < abs(value) < math.inf
        }
        if first not in powers:
            return {}
        return {column: max(digits[first] + power - powers[first], 2) for column, power in powers.items()}

    def _texts(self, row: Sequence[Value]) -> list[str]:
        """A row's cells as they are printed."""
        digits, texts = self.digits(row), []
        for column, value in enumerate(row):
            if value is None or isinstance(value, str):
                texts.append(value or "")
            else:
                texts.append(roughly(value, digits[column]) if column in digits else plain(value))
        return texts

    def html(self) -> str:
        """The table for a notebook; empty if it has no rows."""

        def line(tag: str, texts: Iterable[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"

        if not self.rows:
            return ""
        body = "".join(line("td", self._texts(row)) for row in self.rows)
        return f"<table><thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>"

    def __str__(self) -> str:
        if not self.rows:
            return ""
        columns = []
        for i, (name, *texts) in enumerate(zip(self.header, *map(self._texts, self.rows), strict=True)):
            pad = str.ljust if any(isinstance(row[i], str) for row in self.rows) else str.rjust
            width = max(map(len, [name, *texts]))
            columns.append([pad(name, width), "-" * width, *(pad(text, width) for text in texts)])
        return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


class Column(NamedTuple):
    """A heading, and where each record has the value that goes under it."""

    heading: str
    source: str | Callable[[Any], Value]  # a field's name, which may be dotted, or a function of the record
    optional: bool = False  # it is dropped if it is empty
    has_bounds: bool = False  # set by `with_bounds`
    rounded_alike: bool = False  # to the same decimal place as the first estimate with bounds


def bound_names(level: float) -> tuple[str, str]:
    """The usual headings of a lower and an upper bound, such as `Lower 95%`."""
    return f"Lower {percent(level)}", f"Upper {percent(level)}"


def with_bounds(
    heading: str, source: str, headings: tuple[str, str] = ("Lower", "Upper"), prefix: str = ""
) -> tuple[Column, Column, Column]:
    """The columns of an estimate and of its bounds, whose fields are `prefix` + lower and upper."""
    return (
        Column(heading, source, has_bounds=True),
        Column(headings[0], f"{prefix}lower"),
        Column(headings[1], f"{prefix}upper"),
    )


def table_of(records: Iterable[Any], *columns: Column) -> Table:
    """A table with a row for each record."""
    getters = [attrgetter(each.source) if isinstance(each.source, str) else each.source for each in columns]
    return Table.of(
        (column.heading for column in columns),
        ([get(record) for get in getters] for record in records),
        optional=[column.heading for column in columns if column.optional],
        estimates=[column.heading for column in columns if column.has_bounds],
        rounded_alike=[column.heading for column in columns if column.rounded_alike],
    )
