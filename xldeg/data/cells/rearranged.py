"""Cells put in another order than the sheet's. Each keeps its own address, for warnings and refusals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xldeg.data.cells.grid import SPAN, Cells
from xldeg.data.cells.values import Kind, classify
from xldeg.numerics.linalg import Array


def _placed(cells: Cells) -> Cells:
    """The cells with each one's own address stored in `places`, so that they can be moved."""
    if cells.places is not None:
        return cells
    rows, columns = cells.rows[:, None].astype(np.int64), cells.columns[None, :].astype(np.int64)
    places = columns * SPAN + rows if cells.turned else rows * SPAN + columns
    return replace(cells, places=places, sheets=(cells.sheet or "",), turned=False, row_names=None)


def rows_of(cells: Cells, rows: Any) -> Cells:
    """Some rows, in any order and as often as wanted."""
    taken = _placed(cells).take(rows)
    return replace(taken, rows=np.arange(len(taken)))


def ravelled(cells: Cells, name: str) -> Cells:
    """A block as one column, row by row."""
    cells = _placed(cells)
    grids: dict[str, Any] = {
        part: getattr(cells, part).reshape(-1, 1) for part in ("values", "kinds", "numbers", "places")
    }
    return replace(cells, **grids, rows=np.arange(cells.values.size), columns=cells.columns[:1]).named([name])


def _joined(parts: Sequence[Cells], axis: int) -> Cells:
    """Blocks joined downwards (axis 0) or sideways (axis 1), even from different sheets."""
    parts = [_placed(part) for part in parts]
    sheets = list(dict.fromkeys(sheet for part in parts for sheet in part.sheets))
    number_of = {name: number for number, name in enumerate(sheets)}
    places = []
    for part in parts:
        assert part.places is not None
        sheet, place = np.divmod(part.places, SPAN**2)
        places.append(np.array([number_of[name] for name in part.sheets])[sheet] * SPAN**2 + place)
    values = np.concatenate([part.values.astype(object) for part in parts], axis)
    return replace(
        parts[0],
        values=values,
        kinds=np.concatenate([part.kinds for part in parts], axis),
        numbers=np.concatenate([part.numbers for part in parts], axis),
        rows=np.arange(len(values)),
        places=np.concatenate(places, axis),
        sheets=tuple(sheets),
    )


def end_to_end(parts: Sequence[Cells]) -> Cells:
    """Blocks stacked one below another.

    Ambiguous numbers and dates are read again, as another block may settle them.
    """
    cells = _joined(parts, 0)
    if (cells.kinds >= Kind.UNSURE_NUMBER).any():
        kinds, numbers = classify(cells.values, cells.conventions)
        return replace(cells, kinds=kinds, numbers=numbers)
    return cells


def side_by_side(parts: Sequence[Cells]) -> Cells:
    """Named columns joined into one block. Each keeps its column letter, unless an earlier one has it."""
    letters = np.concatenate([part.columns for part in parts])
    again = np.ones(len(letters), bool)
    again[np.unique(letters, return_index=True)[1]] = False
    letters[again] = letters.max() + 1 + np.arange(again.sum())
    names = [name for part in parts for name in part.names]
    return replace(_joined(parts, 1), columns=letters).named(names)


def derived_column(values: Array | Sequence[object], source: Cells, name: str) -> Cells:
    """A named column of values that were derived from `source`, and are cited by its addresses."""
    grid = Cells.of(values, name, conventions=source.conventions)
    return replace(_placed(source), values=grid.values, kinds=grid.kinds, numbers=grid.numbers).named([name])
