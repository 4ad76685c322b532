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
    return [i for i in among if says(table.names[i], vocabulary)]


def which(table: SheetTable, candidates: Sequence[int], what: str, flag: str, why: str = "") -> Question:
    answers = [{flag: table.flag_for([i])} for i in candidates]
    if flag not in _ALWAYS_NEEDED:
        answers.append({flag: NONE})
    return Question(f"The column of {what} could be {table.titles(candidates)}.{why}", answers)


def not_found(table: SheetTable, what: str, flag: str) -> XldegError:
    there = table.titles(range(table.body.width))
    return XldegError(f"The column of {what} was not found. The columns are {there}. Name it with --{flag}.")


def the_one(table: SheetTable, candidates: Sequence[int], what: str, flag: str) -> int:
    if not candidates:
        raise not_found(table, what, flag)
    if len(candidates) > 1:
        raise which(table, candidates, what, flag)
    return candidates[0]


def _renumbered(codes: Array) -> Array:
    """From 0, with no number left out."""
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]


def in_order(*keys: Array) -> Array:
    """As `np.lexsort`, whose last key comes first; but quick for rows that are sorted already."""
    undecided = np.ones(max(len(keys[0]) - 1, 0), bool)
    for steps in map(np.diff, reversed(keys)):
        if (undecided & ~(steps >= 0)).any():
            return np.lexsort(keys)
        undecided &= steps == 0
    return np.arange(len(keys[0]))


def _codes(column: Cells) -> Array:
    """For each row, a number from 0 for what it holds. All blanks have one number."""
    if column not in _CODES:
        if (column.kinds == Kind.TEXT).all():
            held = column.texts.codes[:, 0]
        else:
            numbers, by_number = np.unique(column.numbers[:, 0], return_inverse=True)
            held = np.where(
                column.kinds[:, 0] == Kind.TEXT, len(numbers) + column.texts.codes[:, 0], by_number
            )
        _CODES[column] = _renumbered(held)
    return _CODES[column]


def distinct(column: Cells) -> int:
    """How many different things a column holds."""
    return int(np.count_nonzero(np.bincount(_codes(column)[column.filled[:, 0]])))


def keys(columns: Sequence[Cells]) -> Array:
    """For each row, a number from 0 for what the columns hold together."""
    key = _codes(columns[0])
    for column in columns[1:]:
        own = _codes(column)
        key = key * (own.max(initial=0) + 1) + own
        key = _renumbered(key) if key.max(initial=0) <= len(key) else np.unique(key, return_inverse=True)[1]
    return key


def unit_keys(names: Cells) -> Array:
    """The same for the units' names, with a name that is written once carried down."""
    if names.width == 1 and names.filled.all():
        return _codes(names)
    latest = np.maximum.accumulate(np.where(names.filled, np.arange(len(names))[:, None], 0))
    return keys([names.take(latest[:, i], [i]) for i in range(names.width)])


def is_steady(column: Cells, unit: Array) -> bool:
    """Whether a column of numbers has one value for each unit."""
    values = column.numbers[:, 0]
    known, one = ~np.isnan(values), np.zeros(unit.max(initial=0) + 1)
    one[unit[known]] = values[known]
    return bool((one[unit[known]] == values[known]).all())


def is_whole(column: Cells) -> bool:
    return not (np.nan_to_num(column.numbers, posinf=0, neginf=0) % 1).any()


def repeats(column: Cells) -> bool:
    return distinct(column) < NEARLY_ALL * column.filled.sum()


def counts_up(column: Cells, least: int = MIN_PATTERN) -> bool:
    """Whether it goes up by one from each row to the next, as row numbers do."""
    return len(column) >= least and bool((np.diff(column.numbers[:, 0]) == 1).all())


def spreads(table: SheetTable) -> list[int]:
    """The columns that give the scatter of a mean, and are no measures of their own."""
    among = range(min(table.body.width, MOST_SEARCHED))
    means = headed(table, among, MEAN)
    return [i for i in headed(table, among, SPREAD) if means and i not in means]


def the_rest(table: SheetTable, used: Iterable[int]) -> dict[str, Cells]:
    return {table.names[i]: table.column(i) for i in table.other_than(used) if table.names[i]}
