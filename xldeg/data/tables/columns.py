"""Facts about a table's columns that the choices of their roles share."""

from collections.abc import Iterable, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import MEAN, SPREAD, says
from xldeg.data.questions import Question
from xldeg.data.tables.rules import MIN_PATTERN, MOST_SEARCHED, NEARLY_ALL
from xldeg.data.tables.table import NONE, SheetTable
from xldeg.errors import XldegError
from xldeg.numerics.linalg import Array

_CODES: WeakKeyDictionary[Cells, Array] = WeakKeyDictionary()
_ALWAYS_NEEDED = ("time", "value")


def headed(table: SheetTable, among: Iterable[int], vocabulary: str) -> list[int]:
    """The columns `among` whose headers have a word of this vocabulary."""
    return [i for i in among if says(table.names[i], vocabulary)]


def ask_which_column(
    table: SheetTable, candidates: Sequence[int], what: str, flag: str, why: str = ""
) -> Question:
    """The question which of several columns has a role, with the flag for each answer."""
    answers = [{flag: table.flag_for([i])} for i in candidates]
    if flag not in _ALWAYS_NEEDED:
        answers.append({flag: NONE})
    return Question(f"The column of {what} could be {table.titles(candidates)}.{why}", answers)


def column_not_found(table: SheetTable, what: str, flag: str) -> XldegError:
    there = table.titles(range(table.body.width))
    return XldegError(f"The column of {what} was not found. The columns are {there}. Name it with --{flag}.")


def only_candidate(table: SheetTable, candidates: Sequence[int], what: str, flag: str) -> int:
    """The only candidate for a role. Raises a refusal if there is none, and a question if several."""
    if not candidates:
        raise column_not_found(table, what, flag)
    if len(candidates) > 1:
        raise ask_which_column(table, candidates, what, flag)
    return candidates[0]


def _renumbered(codes: Array) -> Array:
    """The codes numbered from 0, in the same order, with no number left out."""
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]


def sort_order(*row_keys: Array) -> Array:
    """The order that `np.lexsort` gives, whose last key comes first; but quick for rows that are sorted."""
    undecided = np.ones(max(len(row_keys[0]) - 1, 0), bool)
    for steps in map(np.diff, reversed(row_keys)):
        if (undecided & ~(steps >= 0)).any():
            return np.lexsort(row_keys)
        undecided &= steps == 0
    return np.arange(len(row_keys[0]))


def _codes(column: Cells) -> Array:
    """For each row of a column, a code from 0 that equal entries share. All blanks have one code."""
    if column not in _CODES:
        if (column.kinds == Kind.TEXT).all():
            codes = column.texts.codes[:, 0]
        else:
            numbers, by_number = np.unique(column.numbers[:, 0], return_inverse=True)
            codes = np.where(
                column.kinds[:, 0] == Kind.TEXT, len(numbers) + column.texts.codes[:, 0], by_number
            )
        _CODES[column] = _renumbered(codes)
    return _CODES[column]


def count_distinct(column: Cells) -> int:
    """How many different entries a column has, blanks apart."""
    return int(np.count_nonzero(np.bincount(_codes(column)[column.filled[:, 0]])))


def row_keys(columns: Sequence[Cells]) -> Array:
    """For each row, a code from 0 that is shared by the rows which are equal in all these columns."""
    key = _codes(columns[0])
    for column in columns[1:]:
        codes = _codes(column)
        key = key * (codes.max(initial=0) + 1) + codes
        key = _renumbered(key) if key.max(initial=0) <= len(key) else np.unique(key, return_inverse=True)[1]
    return key


def unit_keys(names: Cells) -> Array:
    """For each row, a code from 0 for its unit. A blank name is taken to be the name above it."""
    if names.width == 1 and names.filled.all():
        return _codes(names)
    latest = np.maximum.accumulate(np.where(names.filled, np.arange(len(names))[:, None], 0))
    return row_keys([names.take(latest[:, i], [i]) for i in range(names.width)])


def is_constant_per_unit(column: Cells, unit: Array) -> bool:
    """Whether a column of numbers has one value for each unit. `unit` has each row's code."""
    values = column.numbers[:, 0]
    known, one = ~np.isnan(values), np.zeros(unit.max(initial=0) + 1)
    one[unit[known]] = values[known]
    return bool((one[unit[known]] == values[known]).all())


def is_whole(column: Cells) -> bool:
    return not (np.nan_to_num(column.numbers, posinf=0, neginf=0) % 1).any()


def repeats(column: Cells) -> bool:
    """Whether more than a tenth of a column's entries repeat an earlier one."""
    return count_distinct(column) < NEARLY_ALL * column.filled.sum()


def counts_up(column: Cells, least: int = MIN_PATTERN) -> bool:
    """Whether a column of `least` rows or more goes up by one from row to row, as row numbers do."""
    return len(column) >= least and bool((np.diff(column.numbers[:, 0]) == 1).all())


def scatter_columns(table: SheetTable) -> list[int]:
    """The columns, such as SD, that give the scatter about a column of means, and are no measures."""
    among = range(min(table.body.width, MOST_SEARCHED))
    means = headed(table, among, MEAN)
    return [i for i in headed(table, among, SPREAD) if means and i not in means]


def other_columns(table: SheetTable, used: Iterable[int]) -> dict[str, Cells]:
    """The columns that have a header and are not `used`, by header."""
    return {table.names[i]: table.column(i) for i in table.other_than(used) if table.names[i]}
