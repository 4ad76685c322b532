"""The table as the page shows it before any fit: its cells, each column's role, and a chart."""

import re
from typing import Any

import numpy as np

from xldeg.data.cells.grid import Cells, column_letters, column_number
from xldeg.data.questions import MOST_ANSWERS, Question
from xldeg.data.tables.mapping import IGNORE, OTHER, ROLES
from xldeg.errors import XldegError
from xldeg_udfs.browser.reading import PageStudy, in_page_words
from xldeg_udfs.inputs import answer_in_words
from xldeg_udfs.roles import role_choices
from xldeg_udfs.study.sheet import EARLIER_RANGES

# A browser lays out this many cells at once with no wait. The analysis reads them all.
_FIRST_ROWS, _LAST_ROWS, _MOST_COLUMNS = 60, 10, 300
_MOST_MARKED = 40  # of the cells that a refusal names
_LONGEST_TEXT = 80
# Given to one column, such a role leaves the column that had it.
_SINGLE_ROLES = ("time", "date", "installed", "retired", "renewed", "failed", "count", "upper", "mode")
_ADDRESS = re.compile(r"!([A-Z]{1,3})(\d{1,7})(?![\d:])")


def _named_cells(message: str) -> list[tuple[int, int]]:
    """The row and column of each single cell whose address is in a message."""
    addresses = _ADDRESS.findall(message)[:_MOST_MARKED]
    return [(int(row) - 1, column_number(letters)) for letters, row in addresses]


def _grid(current: PageStudy, cells: Cells, problem: str) -> dict[str, Any]:
    """The cells to show, with the columns' roles: the first and last rows, and any that `problem` names."""
    assert current.study.kind.reader
    marked, filled = _named_cells(problem), np.flatnonzero(cells.filled.any(1))
    near = [row + step for row, _ in marked for step in (-1, 0, 1)]
    around = np.flatnonzero(np.isin(cells.rows, near))
    rows = np.unique(np.r_[filled[:_FIRST_ROWS], filled[-_LAST_ROWS:], around]).tolist()
    by_letter = {column.letter: column for column in current.columns}
    used = np.flatnonzero(cells.filled.any(0)).tolist()
    shown = used[:_MOST_COLUMNS]
    roles = role_choices(current.study.kind.reader, current.columns)
    counts = {"rows": (len(rows), len(filled)), "columns": (len(shown), len(used))}
    partly = [f"{some:,} of {every:,} {noun}" for noun, (some, every) in counts.items() if some < every]
    return {
        "roles": [[role, ROLES[role].label] for role in roles],
        "single_roles": _SINGLE_ROLES,
        "mapping": {column.key: column.role for column in current.columns if column.role},
        "columns": [
            {
                "letter": letter,
                "key": by_letter[letter].key if letter in by_letter else None,
                "unused": letter not in by_letter or by_letter[letter].role in (OTHER, IGNORE),
            }
            for letter in map(column_letters, cells.columns[shown].tolist())
        ],
        "rows": [
            {
                "number": int(cells.rows[row]) + 1,
                "after_gap": bool(cells.filled[before + 1 : row].any()),
                "cells": [cells.label(row, column)[:_LONGEST_TEXT] for column in shown],
            }
            for before, row in zip([-1, *rows], rows, strict=False)
        ],
        "marked": [f"{column_letters(column)}{row + 1}" for row, column in marked],
        "note": f"Only {' and '.join(partly)} are shown, but all are used." if partly else "",
    }


def table_of(current: PageStudy) -> dict[str, Any] | None:
    """The table's summary, problems, warnings and cells for the page. None until a file is given."""
    if not current.study.kind.reader:
        line = "This study has no table. Fill in its planning values, and show the results."
        return {"summary": line, "problem": "", "answers": [], "warnings": [], "grid": None, "chart": False}
    if current.source is None:
        return None
    summary, drawn = "", False
    problem = in_page_words(current.refusal or "")
    warnings: list[str] = []
    if parsed := current.parsed:
        warnings = [*parsed.notices, *parsed.table.selection.warnings]
        try:
            summary, drawn = parsed.inventory.summary, True
            warnings += parsed.tidy.warnings
        except XldegError as refusal:
            if current.stored.extent == EARLIER_RANGES:  # those of several measures have no tidy table
                summary = "The study reads the ranges that an earlier xldeg stored."
            else:
                problem = in_page_words(refusal)
    answers = []
    if isinstance(current.refusal, Question):
        problem = f"{in_page_words(current.refusal.problem)} Choose an answer, or give each column its role."
        answers = [{"label": answer_in_words(answer), "answer": answer} for answer in current.refusal.answers]
    return {
        "summary": summary,
        "problem": problem,
        "answers": answers[:MOST_ANSWERS],
        "warnings": list(dict.fromkeys(map(in_page_words, warnings))),
        "grid": _grid(current, current.cells, problem) if isinstance(current.cells, Cells) else None,
        "chart": drawn,
    }
