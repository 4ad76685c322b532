"""Fills in the ribbon's questions from the selected table, as the command line guesses a file's columns."""

from collections.abc import Collection

from xldeg.data.cells.grid import Cells, column_letters
from xldeg.data.tables.columns import Flags
from xldeg.data.tables.history_roles import select_fleet, select_renewed
from xldeg.data.tables.life_roles import select_life
from xldeg.data.tables.roles import select_specimens
from xldeg.data.tables.table import find_table
from xldeg.errors import XldegError
from xldeg_udfs.arguments import COVARIATES, FLEET, INSPECTIONS, LIVES, SPECIMENS, DataKind
from xldeg_udfs.data import CellRange

SELECTORS = {
    INSPECTIONS.name: select_renewed,
    LIVES.name: select_life,
    FLEET.name: select_fleet,
    SPECIMENS.name: select_specimens,
}


def guess_ranges(kind: DataKind, selected: CellRange) -> dict[str, str]:
    """An address for each argument that can be told. The user confirms them, or is asked for the rest."""
    cells = selected.cells("The selection")
    try:
        selection = SELECTORS[kind.name](find_table(cells), Flags())
    except XldegError:
        return {}
    # Times along a row are themselves the header. Otherwise the header row names the units and the axes.
    headed = selection.ranges["times"].width == 1
    guesses = {
        name: _address([found], cells, headed)
        for name, found in selection.ranges.items()
        if found.columns[-1] - found.columns[0] < found.width  # one block, with no column skipped
    }
    if selection.covariates:
        guesses[COVARIATES.name] = _address(selection.covariates.values(), cells, headed=True)
    return guesses


def _address(parts: Collection[Cells], table: Cells, headed: bool) -> str:
    """The block that holds all of `parts`, with the last filled row above it if `headed`."""
    top, bottom = min(part.rows[0] for part in parts), max(part.rows[-1] for part in parts)
    left, right = min(part.columns[0] for part in parts), max(part.columns[-1] for part in parts)
    above = table.rows[(table.rows < top) & (table.filled.sum(1) >= min(2, table.width))]
    if headed and above.size:
        top = above[-1]
    return f"{column_letters(left)}{top + 1}:{column_letters(right)}{bottom + 1}"
