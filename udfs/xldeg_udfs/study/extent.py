"""Where a study's table is now: from where it was, or from the cursor, to all that has been added to it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.text import is_summary
from xldeg.notices import Notice
from xldeg_udfs.book import Area

WHOLE, ITS_COLUMNS, ITS_ROWS, ITS_CELLS = (
    "the whole table",
    "only these columns",
    "only these rows",
    "only these cells",
)
EXTENTS = (WHOLE, ITS_COLUMNS, ITS_ROWS, ITS_CELLS)
FEWEST_NUMBERS = 3  # a note may hold a date and a limit
_FEW = 5  # values, whose sum or mean a new one may well equal
_HEADER_DEPTH = 5  # rows, among which a table's header is sought


def _runs(flags: ArrayLike) -> Iterator[tuple[int, int]]:
    """The first and last place of each run of true values."""
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False]))
    return zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True)


def _reach(flags: Any, first: int, last: int) -> tuple[int, int]:
    """As far as the true values go on, before `first` and after `last`."""
    before, after = flags[:first][::-1], flags[last + 1 :]
    return first - int(np.argmin(np.r_[before, False])), last + int(np.argmin(np.r_[after, False]))


def _holds(outer: Area, inner: Area) -> bool:
    return outer.joined(inner) == outer


class SheetTables:
    """`cells` are a sheet's, from A1. The areas in `taken` are other studies' tables, and count as empty."""

    def __init__(self, sheet: str, cells: Cells, taken: Sequence[Area] = ()) -> None:
        hidden = np.zeros(cells.kinds.shape, bool)
        for area in taken:
            hidden[area.top : area.bottom + 1, area.left : area.right + 1] = True
        self.sheet, self.cells = sheet, cells.blanked(hidden)

    def _in(self, area: Area) -> Cells:
        return self.cells.take(slice(area.top, area.bottom + 1), slice(area.left, area.right + 1))

    def table_cells(self, area: Area) -> Cells:
        """Without its empty columns, across which the reader would see two tables."""
        cells = self._in(area)
        return cells.take(columns=cells.filled.any(0)) if cells.filled.any() else cells

    def trimmed(self, area: Area) -> Area | None:
        """To its filled cells; None if it has none."""
        rows, columns = self._in(area).filled.nonzero()
        if not rows.size:
            return None
        corner = area.top + int(rows.min()), area.left + int(columns.min())
        return Area(self.sheet, *corner, area.top + int(rows.max()), area.left + int(columns.max()))

    def is_table(self, area: Area) -> bool:
        return int(self._in(area).numeric.sum()) >= FEWEST_NUMBERS

    def _block(self, area: Area) -> Area:
        """Out to the empty rows and columns around it, as Ctrl+A selects."""
        filled = self.cells.filled
        while True:
            beside = slice(max(area.left - 1, 0), area.right + 2)
            top, bottom = _reach(filled[:, beside].any(1), area.top, area.bottom)
            left, right = _reach(filled[max(top - 1, 0) : bottom + 2].any(0), area.left, area.right)
            if (wider := Area(self.sheet, top, left, bottom, right)) == area:
                return area
            area = wider

    def _headers(self, area: Area) -> list[list[str]]:
        top = self._in(area).take(slice(_HEADER_DEPTH))
        return [[top.label(row, i) for i in range(top.width)] for row in range(len(top))]

    def _down(self, area: Area) -> tuple[Area, list[Area]]:
        """With the rows that go on after a gap. Also those with numbers that do not."""
        table, headers, left_out = self._in(area), self._headers(area), list[Area]()
        numbered = 2 * table.numeric.sum(0) > table.filled.sum(0) - 2
        numbered &= table.numeric.any(0)
        always_begun = table.filled[table.numeric.any(1), 0].all()
        below = self.cells.take(slice(area.bottom + 1, None), slice(area.left, area.right + 1))
        start = area.bottom + 1
        for first, last in _runs(below.filled.any(1)):
            run = below.take(slice(first, min(last, first + _HEADER_DEPTH) + 1))
            for row in range(len(run)):
                labels = [run.label(row, i) for i in range(run.width)]
                if labels in headers and not table.numeric[headers.index(labels), 0]:
                    continue
                if not run.numeric[row].any():
                    if run.filled[row].sum() > 1:  # the header of another table
                        return area, left_out
                    continue
                if any(is_summary(label) for label in labels[:3] if label):
                    break
                # A lone column has nothing by which to tell more of it from a note.
                fits = area.width > 1 and run.numeric[row, numbered].sum() >= min(2, numbered.sum())
                if fits and (run.filled[row, 0] or not always_begun):
                    area, left_out = area.but(bottom=start + last), []
                else:
                    left_out.append(area.but(top=start + first, bottom=start + last))
                break
        return area, left_out

    def _up(self, area: Area) -> Area:
        """To the start of the table of which this is a later part, or to a header across an empty row."""
        above = self.cells.filled[: area.top, area.left : area.right + 1].any(1)
        for first, last in reversed(list(_runs(above))):
            block = self._block(area.but(top=first, bottom=last))
            cells = self._in(block)
            if cells.numeric.any():
                if not _holds(self._down(block)[0], area):
                    break
                area = block.joined(area)
            elif self._in(area).numeric[0].any() and 2 * cells.filled[-1].sum() > area.width:
                return block.joined(area)
        return area

    def _belongs(self, block: Area, area: Area) -> bool:
        """Whether columns across a gap repeat the table's headers, or each is like several of its columns."""
        if self._headers(block)[0] == self._headers(area)[0]:
            return True
        own, others = (np.ma.masked_invalid(self._in(each).numbers) for each in (block, area))
        if not own.count(0).all() or not self._in(block).filled[:_HEADER_DEPTH].any(0).all():
            return False
        spread = np.ma.median(others.max(0) - others.min(0))
        middle = np.ma.median(own, axis=0)[:, None]
        near = (others.min(0) - spread <= middle) & (middle <= others.max(0) + spread)
        return bool((near.filled(False).sum(1) > 1).all())

    def _across(self, area: Area) -> tuple[Area, list[Area]]:
        """With the columns that go on after a gap. Also the lone columns of numbers that do not."""
        runs, left_out = list(_runs(self.cells.filled[area.top : area.bottom + 1].any(0))), []
        rightwards = [run for run in runs if run[0] > area.right]
        leftwards = [run for run in reversed(runs) if run[1] < area.left]
        for side in (rightwards, leftwards):
            for first, last in side:
                block = area.but(left=first, right=last)
                if not self._belongs(block, area):
                    if first == last and self.is_table(block):
                        left_out.append(block)
                    break
                area = area.joined(block)
        return area, left_out

    def _ends_in_a_total(self, area: Area) -> bool:
        """With no label: each number of its last row is the sum of those above it, or each their mean."""
        cells = self._in(area)
        given = np.isfinite(cells.numbers[-1])
        above, last = np.ma.masked_invalid(cells.numbers[:-1, given]), cells.numbers[-1, given]
        if not given.any() or (cells.filled[-1] & ~given).any():
            return False
        if above.count(0).min() < _FEW or not above.std(0).any():
            return False
        return any(np.allclose(last, each, rtol=1e-12, atol=0) for each in (above.sum(0), above.mean(0)))

    def around(self, seed: Area) -> tuple[Area, list[Notice]] | None:
        """The table that has grown from these cells, with a warning of any numbers left out beside it."""
        area = self.trimmed(self._block(seed))
        if area is None:
            return None
        area, earlier = self._up(area), None
        while area != earlier:
            earlier = area
            area, below = self._down(self._block(area))
            area, beside = self._across(area)
        if self._ends_in_a_total(area):
            area, below = area.but(bottom=area.bottom - 1), [area.but(top=area.bottom)]
        notices = [
            Notice(
                "cells-left-out",
                f"{self.trimmed(each)} holds numbers next to the table, which were left out. If they are "
                "data, move them up to the table, with no empty row or column between.",
            )
            for each in [*below[:1], *beside]
        ]
        return area, notices

    def largest(self) -> tuple[Area, list[Notice]] | None:
        """The table in the run of columns, and then of rows, that has the most numbers."""
        numeric = self.cells.numeric
        if not numeric.any():
            return None
        left, right = max(_runs(numeric.any(0)), key=lambda run: numeric[:, run[0] : run[1] + 1].sum())
        numeric = numeric[:, left : right + 1]
        top, bottom = max(_runs(numeric.any(1)), key=lambda run: numeric[run[0] : run[1] + 1].sum())
        return self.around(Area(self.sheet, top, left, bottom, right))

    def now(self, last_seen: Area | None, extent: str) -> tuple[Area, list[Notice]] | None:
        """A part grows only along the side on which the user took all of the table."""
        if last_seen is not None and extent == ITS_CELLS:
            return (last_seen, []) if self.is_table(last_seen) else None
        found = self.around(last_seen) if last_seen else None
        if found is None or not self.is_table(found[0]):
            return self.largest() if extent == WHOLE else None
        whole, notices = found
        if last_seen is None or extent == WHOLE:
            return whole, notices
        if extent == ITS_COLUMNS:
            return last_seen.but(bottom=whole.bottom), []
        return last_seen.but(left=whole.left, right=whole.right), []


def extent_of(part: Area, whole: Area) -> str:
    """A part that lacks only the table's header or its title has all of its rows."""
    all_rows = part.top <= whole.top + 1 and part.bottom >= whole.bottom
    all_columns = part.left <= whole.left and part.right >= whole.right
    if all_rows:
        return WHOLE if all_columns else ITS_COLUMNS
    return ITS_ROWS if all_columns else ITS_CELLS
