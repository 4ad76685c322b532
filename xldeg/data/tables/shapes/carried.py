"""Names and times that are written once, or in a merged cell, for the rows under them."""

import re
from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.rearranged import rows_of, side_by_side
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import is_clock, says, says_installed, words_of
from xldeg.data.tables.columns import is_whole
from xldeg.data.tables.rules import MOST_SEARCHED
from xldeg.data.tables.table import SheetTable
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

_DITTO = {'"', "''", "〃", "”", "ditto", "idem", "dito", "dto."}
_LEFTMOST = 8  # columns, in which names and times are looked for
_STEM = 3  # letters, with which like headers begin
_NAMES = f"{words.UNIT}|{words.VEHICLE}|{words.PLACE}|{words.BATCH}"
_MARKS = f"{words.REMARK}|{words.STATUS}|{words.WORK}|{words.REPLACEMENT}|{words.LEFT}"


def _heads_blocks(table: SheetTable, column: int, used: Array) -> bool:
    """Whether it is filled in the first row, and then only at the top of blocks of rows."""
    name, filled = table.names[column], table.body.filled[used, column]
    marks = says(name, _MARKS) or (says_installed(name) and table.numeric[column])
    if not filled[0] or not 1 < filled.sum() <= len(filled) / 2 or marks:
        return False
    if (table.body.kinds[:, column] == Kind.ERROR).any():
        return False
    if column in table.dated or is_clock(name):  # a time that was forgotten must be asked for
        sizes = np.diff(np.flatnonzero(np.r_[filled, True]))
        named = [i for i in range(table.body.width) if not table.numeric[i] or says(table.names[i], _NAMES)]
        return bool(sizes.min() > 1 and table.body.filled[used][:, named].all(0).any())
    if table.numeric[column]:  # not one of a wide table's units, which was seldom read
        siblings = [other for other in table.names if words_of(other)[:_STEM] == words_of(name)[:_STEM]]
        if (
            not is_whole(table.column(column))
            or says(name, words.VALUE)
            or len(siblings) > 2
            or re.search(r"\d", name)
        ):
            return False
    return column == 0 or says(name, _NAMES)


def carried_down(table: SheetTable) -> SheetTable:
    used = np.asarray(table.body.filled.any(1))
    if (dittos := table.body.take(slice(MOST_SEARCHED)).texts_that(_DITTO.__contains__)).any():
        table = replace(
            table,
            body=table.body.blanked(
                table.body.texts_that(_DITTO.__contains__) & dittos.any(0) & ~table.numeric
            ),
        )
    body = table.body
    found = [
        i
        for i in range(min(body.width - 1, _LEFTMOST))
        if _heads_blocks(table, i, used) or (dittos[:, i].any() and not table.numeric[i])
    ]
    if not found:
        return table
    place = np.arange(len(body))
    parts = [table.column(i) for i in range(body.width)]
    for i in found:
        latest = np.maximum.accumulate(np.where(body.filled[:, i], place, 0))
        parts[i] = rows_of(parts[i], np.where(used, latest, place))
    notice = Notice(
        "reading-guess",
        f"Under {table.titles(found)}, each entry was carried down to the next, over the blanks.",
    )
    return replace(table, body=side_by_side(parts), warnings=(*table.warnings, notice))
