"""Fills in the ribbon's questions from the selected table, as the command line guesses a file's columns."""

from collections.abc import Collection
from dataclasses import replace

from xldeg.data.cells.grid import Cells, column_letters
from xldeg.data.questions import MOST_ANSWERS, Question
from xldeg.data.tables.columns import Flags, Selection
from xldeg.data.tables.reader import Reader, read_fleet, read_lives, read_specimens, read_units
from xldeg.data.tables.table import find_table
from xldeg.data.unit_facts import unused_limits
from xldeg.errors import XldegError
from xldeg_udfs.arguments import COVARIATES, FLEET, INSPECTIONS, LIVES, SPECIMENS, DataKind
from xldeg_udfs.data import CellRange

READERS = {
    INSPECTIONS.name: read_units,
    LIVES.name: read_lives,
    FLEET.name: read_fleet,
    SPECIMENS.name: read_specimens,
}
_REARRANGED = (
    "This table has to be rearranged before it can be analysed. Click Preview, check the tidy sheet that it "
    "adds, and run the analysis on that sheet."
)


def read_picked(reader: Reader, cells: Cells, picks: str, flags: Flags) -> Selection:
    """`picks` are the numbers of the user's answers so far. A question beyond those is raised."""
    table = find_table(cells)
    for pick in picks.split():
        try:
            return reader(table, flags)
        except Question as question:
            flags = replace(flags, **question.answers[int(pick) - 1])
    return reader(table, flags)


def asked(question: Question) -> dict[str, str]:
    """The reply that makes the host ask. Excel's box takes 255 characters, so the doubt comes apart."""
    answers = [", ".join(answer.values()) for answer in question.answers[:MOST_ANSWERS]]
    width = 200 // len(answers) - 4
    lines = [f"{number}  {text[:width]}" for number, text in enumerate(answers, 1)]
    return {"doubt": question.doubt, "question": "\n".join(lines), "answers": str(len(answers))}


def guess_ranges(kind: DataKind, selected: CellRange, picks: str = "", limits: str = "") -> dict[str, str]:
    """An address for each argument that can be told, or a question. The user confirms or adds to them.

    `limits` is the Settings sheet's threshold, if it names columns.
    """
    cells = selected.cells("The selection")
    try:
        selection = read_picked(READERS[kind.name], cells, picks, Flags(threshold=limits or None))
    except Question as question:
        return asked(question)
    except XldegError:
        return guess_ranges(kind, selected, picks) if limits else {}
    if any(found.places is not None for found in selection.ranges.values()):
        return {"notes": _REARRANGED, "rearranged": "yes"}
    # Times along a row are themselves the header. Otherwise the header row names the units and the axes.
    headed = selection.ranges["times"].width == 1
    guesses = {
        name: _address([found], cells, headed)
        for name, found in selection.ranges.items()
        if found.columns[-1] - found.columns[0] < found.width  # one block, with no column skipped
    }
    if others := [*selection.covariates.values(), *selection.limit_columns]:
        guesses[COVARIATES.name] = _address(others, cells, headed=True)
    notes = selection.warnings + ([] if limits else unused_limits(selection.covariates, None))
    # What follows a note's first sentences names a flag, for which the ribbon has its own questions.
    said = [
        ". ".join(part for part in note.split(". ") if "--" not in part).rstrip(".") + "." for note in notes
    ]
    return guesses | ({"notes": "\n".join(said)} if said and kind.measure in guesses else {})


def _address(parts: Collection[Cells], table: Cells, headed: bool) -> str:
    """The block that holds all of `parts`, with the last filled row above it if `headed`."""
    top, bottom = min(part.rows[0] for part in parts), max(part.rows[-1] for part in parts)
    left, right = min(part.columns[0] for part in parts), max(part.columns[-1] for part in parts)
    above = table.rows[(table.rows < top) & (table.filled.sum(1) >= min(2, table.width))]
    if headed and above.size:
        top = above[-1]
    return f"{column_letters(left)}{top + 1}:{column_letters(right)}{bottom + 1}"
