"""Finds the table in a sheet as people keep it: under titles, away from A1, above footnotes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import holds_years
from xldeg.data.cells.grid import Cells, column_letters, column_number
from xldeg.data.cells.ranges import header_names, holds_day_numbers
from xldeg.data.cells.rearranged import side_by_side
from xldeg.data.cells.time_labels import is_duration, is_year, period_in
from xldeg.data.cells.values import Hours
from xldeg.data.cells.vocabulary import says
from xldeg.data.tables.extent import (
    TOP_ROWS,
    check_row_lengths,
    first_row,
    header_rows,
    last_row,
    main_block,
    number_like,
    numeric_columns,
    section_column,
    section_headings,
    without_other_rows,
)
from xldeg.data.tables.rules import MOST_SEARCHED
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import did_you_mean, listing, nearest

NONE, FIRST = "none", "first"  # in a flag, these are no headers
_MOST_HEADERS_TYPED = 4  # more columns are named by their letters
_BY_ROW = ("values", "kinds", "numbers", "rows")


@dataclass(frozen=True, eq=False)
class SheetTable:
    """A table as found on a sheet. Its methods take and return columns by their index in the body."""

    header: Cells  # the rows just above the body; there may be none
    body: Cells  # with its columns named
    warnings: tuple[Notice, ...]
    title_lines: tuple[str, ...] = ()  # what is written above the header
    _columns: dict[int, Cells] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, body: Cells, warnings: tuple[Notice, ...]) -> "SheetTable":
        """A table of named columns that were rearranged, and so have no header on the sheet."""
        return cls(Cells.of([body.names], body.name), body, warnings)

    @cached_property
    def names(self) -> list[str]:
        return self.body.names

    @cached_property
    def numeric(self) -> Array:
        """Which columns hold numbers or dates."""
        return numeric_columns(self.body, number_like(self.body))

    @cached_property
    def dates(self) -> list[int]:
        """The columns of dates."""
        dated = 2 * self.body.dated.sum(0) > len(self.body) - self.body.missing.sum(0)
        return [i for i, is_dated in enumerate(dated) if is_dated or holds_day_numbers(self.column(i))]

    @cached_property
    def dated(self) -> frozenset[int]:
        return frozenset(self.dates)

    @cached_property
    def written_as_times(self) -> list[int]:
        """The other columns whose cells show them to be times, whatever the header: years, 3M, 410:30."""

        def is_written_as_time(cells: Cells) -> bool:
            if says(cells.heading, f"{words.UNIT}|{words.VEHICLE}|{words.BATCH}|{words.INSTALLED}"):
                return False
            last = cells.label(max(cells.used_length() - 1, 0))
            if isinstance(cells.values[max(cells.used_length() - 1, 0), 0], timedelta | Hours):
                return True
            return bool(period_in(last) or is_duration(last)) or (is_year(last) and holds_years(cells))

        among = np.flatnonzero(self.numeric[:MOST_SEARCHED]).tolist()
        return [i for i in among if i not in self.dated and is_written_as_time(self.column(i))]

    def column(self, index: int) -> Cells:
        if index not in self._columns:
            self._columns[index] = self.body.take(columns=slice(index, index + 1))
        return self._columns[index]

    def other_than(self, columns: Iterable[int]) -> list[int]:
        taken = set(columns)
        return [i for i in range(self.body.width) if i not in taken]

    def without(self, columns: Iterable[int]) -> "SheetTable":
        if len(kept := self.other_than(columns)) == self.body.width:
            return self
        return replace(self, header=self.header.take(columns=kept), body=self.body.take(columns=kept))

    def title(self, index: int) -> str:
        return self.names[index] or f"column {column_letters(int(self.body.columns[index]))}"

    def titles(self, indices: Iterable[int]) -> str:
        return listing([f'"{self.title(i)}"' for i in indices], 8)

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for i, name in enumerate(self.names):
            columns.setdefault(name.casefold(), []).append(i)
        return columns

    def flag_for(self, indices: Sequence[int]) -> str:
        """What a user would type to name these columns."""
        names = [self.names[i] for i in indices]
        if len(names) <= _MOST_HEADERS_TYPED and all(
            name.lower() not in ("", NONE, FIRST)
            and not re.search('[,"]', name)
            and len(self._by_name[name.casefold()]) == 1
            for name in names
        ):
            return ",".join(names)
        places = self.body.columns[list(indices)]
        letters = [column_letters(int(place)) for place in places]
        if len(places) > 1 and (np.diff(places) == 1).all():
            return f"{letters[0]}:{letters[-1]}"
        # A bare letter would name the column that has it as a header.
        return ",".join(f"{x}:{x}" if x.casefold() in self._by_name else x for x in letters)

    def find_exactly(self, wanted: str) -> list[int]:
        """Columns by whole headers or by letters (`C`, `C:P`), or a list of these; none if one is absent."""
        if not wanted.strip():
            return []
        if columns := self._by_name.get(" ".join(wanted.casefold().split())):
            return columns
        if letters := re.fullmatch(r"([A-Z]{1,3})(?::([A-Z]{1,3}))?", wanted.strip()):
            first, last = column_number(letters[1]), column_number(letters[2] or letters[1])
            return np.flatnonzero((first <= self.body.columns) & (self.body.columns <= last)).tolist()
        parts = [self.find_exactly(part) for part in wanted.split(",")] if "," in wanted else [[]]
        return list(dict.fromkeys(i for part in parts for i in part)) if all(parts) else []

    def find(self, wanted: str, flag: str) -> list[int]:
        """The columns that `wanted` names exactly, or else by a part of their headers. Refuses if there are
        none.
        """
        folded = " ".join(wanted.casefold().split())
        columns = self.find_exactly(wanted)
        columns = columns or [i for i, name in enumerate(self.names) if folded in name.casefold()]
        if not columns and "," in wanted:
            columns = [i for part in wanted.split(",") for i in self.find(part.strip(), flag)]
        if not columns:
            if close := nearest(wanted, filter(None, self.names)):
                quoted = [f'"{name}"' for name in close]
                hint = did_you_mean(quoted)
            else:
                hint = f"There are {self.titles(range(self.body.width))}."
            raise XldegError(f'{flag} "{wanted[:60]}" matches no column. {hint}')
        return list(dict.fromkeys(columns))

    def one(self, wanted: str, flag: str) -> int:
        """The one column that `wanted` names. Refuses if it names none or several."""
        columns = self.find(wanted, flag)
        if len(columns) > 1:
            raise XldegError(
                f'{flag} "{wanted}" matches {self.titles(columns)}. Give one name in full, or its letter.'
            )
        return columns[0]

    def several(self, wanted: str, flag: str) -> list[int]:
        """One column for each part of a list such as `train, wheel`."""
        if ":" in wanted and (columns := self.find_exactly(wanted)):
            return columns
        whole = any(" ".join(wanted.casefold().split()) in name.casefold() for name in self.names)
        parts = [wanted] if whole else wanted.split(",")
        return list(dict.fromkeys(self.one(part.strip(), flag) for part in parts))

    def with_first_row_as_header(self) -> "SheetTable":
        """The table with its first row moved into the header, under any header rows just above it."""
        header = self.body.take(slice(1))
        if len(self.header) and self.header.rows[-1] + 1 == header.rows[0] and header.places is None:
            parts = {name: np.r_[getattr(self.header, name), getattr(header, name)] for name in _BY_ROW}
            header = replace(self.header, **parts)
        return replace(self, header=header, body=self.body.take(slice(1, None)).named(header_names(header)))


def find_table(cells: Cells) -> SheetTable:
    """The table in a sheet's cells: its header and body, without titles, totals and remarks around it."""
    warnings: list[Notice] = []
    if cells.filled.any():
        cells = main_block(cells, warnings)
    like = number_like(cells)
    if (heads := section_headings(cells, like)) is not None:
        rest = np.setdiff1d(np.arange(len(cells)), heads)
        whole, cells, like = cells, cells.take(rest), like[rest]
    first = first_row(cells, like)
    body = cells.take(slice(first, last_row(cells, like, warnings) + 1))
    header = cells.take(header_rows(cells, like, first))
    used = body.filled.any(0) | header.filled.any(0)
    header, body = header.take(columns=used), body.take(columns=used)
    check_row_lengths(header, body)
    names = [re.sub(r"( -)+$", "", name) for name in header_names(header)]
    above = cells.take(slice(first)).take(slice(TOP_ROWS))
    above = above.take(above.filled.any(1) & ~np.isin(above.rows, header.rows))
    lines = [
        " ".join(above.label(row, i) for i in np.flatnonzero(above.filled[row])) for row in range(len(above))
    ]
    body = without_other_rows(header, body, warnings).named(names)
    if heads is not None:
        body = side_by_side([body, section_column(whole.take(heads), body, warnings)])
        header = header.take(columns=[*range(header.width), 0])
        header = header.blanked(
            np.broadcast_to(np.arange(header.width) == header.width - 1, header.kinds.shape)
        )
    return SheetTable(header, body, tuple(warnings), tuple(lines))
