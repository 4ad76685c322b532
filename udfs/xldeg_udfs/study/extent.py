"""Finds where a study's table is now, from its last place or the cursor, with all that was added to it."""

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
FEWEST_NUMBERS = 3  # in a table; a mere note may hold two, a date and a limit
_FEWEST_TOTALLED = 5  # values; a new reading may equal the sum or mean of fewer by chance
_HEADER_DEPTH = 5  # rows, among which a table's header is sought


def _true_runs(flags: ArrayLike) -> Iterator[tuple[int, int]]:
    """The first and last index of each run of true values."""
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False]))
    return zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True)


def _extend_run(flags: Any, first: int, last: int) -> tuple[int, int]:
    """Widens the indices `first` and `last` over the true values next to them."""
    before, after = flags[:first][::-1], flags[last + 1 :]
    return first - int(np.argmin(np.r_[before, False])), last + int(np.argmin(np.r_[after, False]))


def _contains(outer: Area, inner: Area) -> bool:
    return outer.joined(inner) == outer


class SheetTables:
    """Finds tables in a sheet's `cells`, which start at A1. Areas already `taken` count as empty."""

    def __init__(self, sheet: str, cells: Cells, taken: Sequence[Area] = ()) -> None:
        hidden = np.zeros(cells.kinds.shape, bool)
        for area in taken:
            hidden[area.top : area.bottom + 1, area.left : area.right + 1] = True
        self.sheet, self.cells = sheet, cells.blanked(hidden)

    def _cells_in(self, area: Area) -> Cells:
        return self.cells.take(slice(area.top, area.bottom + 1), slice(area.left, area.right + 1))

    def table_cells(self, area: Area) -> Cells:
        """The area's cells without its empty columns, at which the reader would split the table."""
        cells = self._cells_in(area)
        return cells.take(columns=cells.filled.any(0)) if cells.filled.any() else cells

    def trimmed(self, area: Area) -> Area | None:
        """The smallest area that holds this one's filled cells; None if it has none."""
        rows, columns = self._cells_in(area).filled.nonzero()
        if not rows.size:
            return None
        corner = area.top + int(rows.min()), area.left + int(columns.min())
        return Area(self.sheet, *corner, area.top + int(rows.max()), area.left + int(columns.max()))

    def is_table(self, area: Area) -> bool:
        return int(self._cells_in(area).numeric.sum()) >= FEWEST_NUMBERS

    def _region(self, area: Area) -> Area:
        """Grows an area out to the empty rows and columns around it, as Ctrl+A does."""
        filled = self.cells.filled
        while True:
            beside = slice(max(area.left - 1, 0), area.right + 2)
            top, bottom = _extend_run(filled[:, beside].any(1), area.top, area.bottom)
            left, right = _extend_run(filled[max(top - 1, 0) : bottom + 2].any(0), area.left, area.right)
            if (wider := Area(self.sheet, top, left, bottom, right)) == area:
                return area
            area = wider

    def _headers(self, area: Area) -> list[list[str]]:
        """The text of the area's first few rows, any of which may be its header."""
        top = self._cells_in(area).take(slice(_HEADER_DEPTH))
        return [[top.label(row, i) for i in range(top.width)] for row in range(len(top))]

    def _extend_down(self, area: Area) -> tuple[Area, list[Area]]:
        """The table with the rows that continue it below a gap; and the blocks of numbers that do not."""
        table, headers = self._cells_in(area), self._headers(area)
        left_out: list[Area] = []
        mostly_numbers = 2 * table.numeric.sum(0) > table.filled.sum(0) - 2
        mostly_numbers &= table.numeric.any(0)
        first_column_full = table.filled[table.numeric.any(1), 0].all()
        below = self.cells.take(slice(area.bottom + 1, None), slice(area.left, area.right + 1))
        start = area.bottom + 1
        for first, last in _true_runs(below.filled.any(1)):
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
                fits = area.width > 1 and run.numeric[row, mostly_numbers].sum() >= min(
                    2, mostly_numbers.sum()
                )
                if fits and (run.filled[row, 0] or not first_column_full):
                    area, left_out = area.but(bottom=start + last), []
                else:
                    left_out.append(area.but(top=start + first, bottom=start + last))
                break
        return area, left_out

    def _extend_up(self, area: Area) -> Area:
        """Extends a table upwards over gaps, to its earlier rows or to its header."""
        above = self.cells.filled[: area.top, area.left : area.right + 1].any(1)
        for first, last in reversed(list(_true_runs(above))):
            block = self._region(area.but(top=first, bottom=last))
            cells = self._cells_in(block)
            if cells.numeric.any():
                if not _contains(self._extend_down(block)[0], area):
                    break
                area = block.joined(area)
            elif self._cells_in(area).numeric[0].any() and 2 * cells.filled[-1].sum() > area.width:
                return block.joined(area)
        return area

    def _continues_table(self, block: Area, area: Area) -> bool:
        """Whether a block beyond empty columns has the table's headers, or numbers like its columns'."""
        if self._headers(block)[0] == self._headers(area)[0]:
            return True
        values, others = (np.ma.masked_invalid(self._cells_in(place).numbers) for place in (block, area))
        if not values.count(0).all() or not self._cells_in(block).filled[:_HEADER_DEPTH].any(0).all():
            return False
        spread = np.ma.median(others.max(0) - others.min(0))
        middle = np.ma.median(values, axis=0)[:, None]
        near = (others.min(0) - spread <= middle) & (middle <= others.max(0) + spread)
        return bool((near.filled(False).sum(1) > 1).all())

    def _extend_sideways(self, area: Area) -> tuple[Area, list[Area]]:
        """The table with the columns that continue it beyond a gap; and lone numeric columns that do not."""
        runs, left_out = list(_true_runs(self.cells.filled[area.top : area.bottom + 1].any(0))), []
        rightwards = [run for run in runs if run[0] > area.right]
        leftwards = [run for run in reversed(runs) if run[1] < area.left]
        for side in (rightwards, leftwards):
            for first, last in side:
                block = area.but(left=first, right=last)
                if not self._continues_table(block, area):
                    if first == last and self.is_table(block):
                        left_out.append(block)
                    break
                area = area.joined(block)
        return area, left_out

    def _ends_in_a_total(self, area: Area) -> bool:
        """Whether the last row is an unlabelled total: each number is its column's sum, or each the mean."""
        cells = self._cells_in(area)
        given = np.isfinite(cells.numbers[-1])
        above, last = np.ma.masked_invalid(cells.numbers[:-1, given]), cells.numbers[-1, given]
        if not given.any() or (cells.filled[-1] & ~given).any():
            return False
        if above.count(0).min() < _FEWEST_TOTALLED or not above.std(0).any():
            return False
        return any(np.allclose(last, total, rtol=1e-12, atol=0) for total in (above.sum(0), above.mean(0)))

    def around(self, seed: Area) -> tuple[Area, list[Notice]] | None:
        """The whole table that these cells are part of, with warnings of numbers left out next to it."""
        area = self.trimmed(self._region(seed))
        if area is None:
            return None
        area, earlier = self._extend_up(area), None
        while area != earlier:
            earlier = area
            area, below = self._extend_down(self._region(area))
            area, beside = self._extend_sideways(area)
        if self._ends_in_a_total(area):
            area, below = area.but(bottom=area.bottom - 1), [area.but(top=area.bottom)]
        notices = [
            Notice(
                "cells-left-out",
                f"{self.trimmed(block)} holds numbers near the table, and they were left out. If they are "
                "data, move them next to the table, with no empty row or column between.",
            )
            for block in [*below[:1], *beside]
        ]
        return area, notices

    def largest(self) -> tuple[Area, list[Notice]] | None:
        """The sheet's main table: the one in the run of columns, and then of rows, with the most numbers."""
        numeric = self.cells.numeric
        if not numeric.any():
            return None
        left, right = max(_true_runs(numeric.any(0)), key=lambda run: numeric[:, run[0] : run[1] + 1].sum())
        numeric = numeric[:, left : right + 1]
        top, bottom = max(_true_runs(numeric.any(1)), key=lambda run: numeric[run[0] : run[1] + 1].sum())
        return self.around(Area(self.sheet, top, left, bottom, right))

    def find_again(self, last_seen: Area | None, extent: str) -> tuple[Area, list[Notice]] | None:
        """Where a study's table is now, with warnings; None if it is gone.

        A study of only some columns takes in new rows, and one of only some rows takes in new columns.
        """
        if last_seen is not None and extent == ITS_CELLS:
            return (last_seen, []) if self.is_table(last_seen) else None
        table = self.around(last_seen) if last_seen else None
        if table is None or not self.is_table(table[0]):
            return self.largest() if extent == WHOLE else None
        whole, notices = table
        if last_seen is None or extent == WHOLE:
            return whole, notices
        if extent == ITS_COLUMNS:
            return last_seen.but(bottom=whole.bottom), []
        return last_seen.but(left=whole.left, right=whole.right), []


def extent_of(part: Area, whole: Area) -> str:
    """Which of `EXTENTS` a selected part of a table is. It has all rows even if it lacks the first."""
    all_rows = part.top <= whole.top + 1 and part.bottom >= whole.bottom
    all_columns = part.left <= whole.left and part.right >= whole.right
    if all_rows:
        return WHOLE if all_columns else ITS_COLUMNS
    return ITS_ROWS if all_columns else ITS_CELLS
