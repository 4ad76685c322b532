"""Fills in the ribbon's questions from the selected table, as the command line guesses a file's columns."""

import json
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from xldeg.data.cells.grid import Cells, column_letters
from xldeg.data.questions import MOST_ANSWERS, Answer, Question
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.reader import Reader
from xldeg.data.tables.table import find_table
from xldeg.data.tables.tidy import roles_of
from xldeg.data.unit_facts import unused_limits
from xldeg.errors import XldegError
from xldeg_udfs.arguments import COVARIATES, DataKind
from xldeg_udfs.data import CellRange
from xldeg_udfs.whole_table import reader_for

_WHOLE = "The whole table is read afresh on each run."


def _with_picks(reader: Reader, cells: Cells, picks: str, flags: Flags) -> tuple[Selection, Answer]:
    table, picked = find_table(cells), dict[str, str]()
    for pick in picks.split():
        try:
            return reader(table, replace(flags, **picked)), picked
        except Question as question:
            picked |= question.answers[int(pick) - 1]
    return reader(table, replace(flags, **picked)), picked


def read_picked(reader: Reader, cells: Cells, picks: str, flags: Flags) -> Selection:
    """`picks` are the numbers of the user's answers so far. A question beyond those is raised."""
    return _with_picks(reader, cells, picks, flags)[0]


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
    cells, reader = selected.cells("The selection"), reader_for([each.name for each in kind.arguments])
    try:
        selection, picked = _with_picks(reader, cells, picks, Flags(threshold=limits or None))
    except Question as question:
        return asked(question)
    except XldegError:
        return guess_ranges(kind, selected, picks) if limits else {}
    idle = {} if limits else {name: (column, None) for name, column in selection.covariates.items()}
    notes = selection.warnings + unused_limits(idle, None)
    # What follows a note's first sentences names a flag, for which the ribbon has its own questions.
    said = [
        ". ".join(part for part in note.split(". ") if "--" not in part).rstrip(".") + "." for note in notes
    ]
    if not all(_is_a_range(found, cells) for found in selection.ranges.values()):
        block = _address([cells], cells, headed=False)
        found = {
            each.name: block for each in kind.arguments if each.name in ("times", "readings", COVARIATES.name)
        }
        roles = [
            f"{header or place}: {meaning}" for header, place, meaning in roles_of(selection, others=False)
        ]
        found["notes"] = "\n".join([_WHOLE, "; ".join(roles), *said])
        return found | ({"choices": json.dumps(picked, separators=(",", ":"))} if picked else {})
    # Times along a row are themselves the header. Otherwise the header row names the units and the axes.
    headed = selection.ranges["times"].width == 1
    guesses = {name: _address([found], cells, headed) for name, found in selection.ranges.items()}
    if others := [*selection.covariates.values(), *selection.limit_columns]:
        guesses[COVARIATES.name] = _address(others, cells, headed=True)
    return guesses | ({"notes": "\n".join(said)} if said else {})


def _is_a_range(found: Cells, table: Cells) -> bool:
    """Whether it stands so on the sheet: one block in its own order, with nothing filled passed over."""
    if found.places is not None or (np.diff(found.columns) != 1).any():
        return False
    return not table.filled[np.setdiff1d(np.arange(*found.rows[[0, -1]]), found.rows) - table.rows[0]].any()


def _address(parts: Collection[Cells], table: Cells, headed: bool) -> str:
    """The block that holds all of `parts`, with the last filled row above it if `headed`."""
    top, bottom = min(part.rows[0] for part in parts), max(part.rows[-1] for part in parts)
    left, right = min(part.columns[0] for part in parts), max(part.columns[-1] for part in parts)
    above = table.rows[(table.rows < top) & (table.filled.sum(1) >= min(2, table.width))]
    if headed and above.size:
        top = above[-1]
    return f"{column_letters(left)}{top + 1}:{column_letters(right)}{bottom + 1}"
