"""Which columns of a long table say whose reading each row is."""

import re
from collections import Counter
from enum import IntEnum
from itertools import combinations

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.vocabulary import is_clock, says, unit_of_measure, words_of
from xldeg.data.tables import rules
from xldeg.data.tables.column_sets import split_position
from xldeg.data.tables.columns import (
    ask_which_column,
    count_distinct,
    headed,
    is_whole,
    repeats,
    row_keys,
    unit_keys,
)
from xldeg.data.tables.evidence import Series, goes_both_ways, runs_one_way
from xldeg.data.tables.table import SheetTable
from xldeg.numerics.linalg import Array

# With vehicles in their names there must be half as many units again, or a few have only moved between them.
_LEAST_GROWTH = 1.5
_AS_SMOOTH = 2  # variances within this factor are too close to choose between names, so the headers decide


class Rank(IntEnum):
    """How likely a column is to hold names, by its header and its kind of cell: the lower the likelier."""

    UNIT = 0
    VEHICLE_OR_PLACE = 1
    TEXT = 2
    NUMBER = 3
    CONDITION = 4
    INSPECTOR = 5


def name_rank(table: SheetTable, column: int) -> Rank:
    """How likely a column is to hold the units' names."""
    name = table.names[column]
    if says(name, f"{words.INSPECTOR}|{words.REMARK}|{words.STATUS}"):
        return Rank.INSPECTOR
    if says(name, f"{words.CONDITION}|{words.STRESS}"):
        return Rank.CONDITION
    if says(name, words.UNIT) and not (says(name, words.VALUE) or re.search(r"\d", name)):
        return Rank.UNIT
    if says(name, f"{words.VEHICLE}|{words.PLACE}|{words.BATCH}"):
        return Rank.VEHICLE_OR_PLACE
    return Rank.NUMBER if table.numeric[column] else Rank.TEXT


def count_groups(table: SheetTable, columns: list[int]) -> int:
    """How many different combinations the columns hold, in the rows where the first is filled."""
    key = row_keys([table.column(i) for i in columns])[table.body.filled[:, columns[0]]]
    return int(np.count_nonzero(np.bincount(key)))


def repeated_share(table: SheetTable, names: list[int], time: int) -> float:
    """The share of rows that have the names and the time of an earlier one."""
    rows = table.body.filled[:, [*names[:1], time]].all(1)
    key = row_keys([table.column(i) for i in (*names, time)])[rows]
    return 1 - np.count_nonzero(np.bincount(key)) / len(key) if len(key) else 0.0


def varies_within(table: SheetTable, names: list[int], column: int) -> bool:
    """Whether a column's number changes within any of the units that the columns `names` name."""
    known = table.body.filled[:, names].all(1) & ~np.isnan(as_numbers(table.column(column))[:, 0])
    unit, both = (
        row_keys([table.column(i) for i in columns])[known] for columns in (names, [*names, column])
    )
    return bool(np.count_nonzero(np.bincount(both)) > np.count_nonzero(np.bincount(unit)))


def unit_of_rows(table: SheetTable, names: list[int]) -> Array:
    """For each row, a code from 0 for the unit that these columns name. With no columns there is one unit."""
    if len(names) == 1:
        return unit_keys(table.column(names[0]))
    return unit_keys(table.body.take(columns=names)) if names else np.zeros(len(table.body), int)


def _series(table: SheetTable, names: list[int], time: int, column: int) -> Series:
    times, values = as_numbers(table.column(time))[:, 0], as_numbers(table.column(column))
    return Series.of(unit_of_rows(table, names), times, values)


def variance_ratio(
    table: SheetTable, before: list[int], after: list[int], time: int, measures: list[int]
) -> float:
    """The variance about the units' lines when columns `after` name them, over that when `before` do.

    It is the least such ratio among the measures that have a trend, and at most 1.
    """
    shares = [1.0]
    for i in [i for i in measures if i not in before + after][: rules.MOST_TRIED]:
        old, new = (_series(table, names, time, i) for names in (before, after))
        if new.has_trend and 0 < old.scatter < np.inf:
            shares.append(new.scatter / old.scatter)
    return min(shares)


def _holds_labels(table: SheetTable, column: int, time: int) -> bool:
    """Whether a column's numbers could be names. Decimals are not, unless they are places on a unit."""
    cells, name = table.column(column), table.names[column]
    if column in table.dated or says(split_position(name)[1], words.POSITION):
        return False
    times = count_distinct(table.column(time))
    if (
        times > 2
        and times * count_distinct(cells) == len(cells)
        and not repeated_share(table, [column], time)
    ):
        return True  # each value once at every time, whatever the header says
    if says(name, words.PLACE) and not repeated_share(table, [column], time):
        return True
    if says(name, words.VALUE) or (unit_of_measure(name) and count_distinct(cells) > rules.MOST_TRIED):
        return False
    if not is_whole(cells) or (is_clock(name) and not says(name, words.UNIT)):
        return False
    follows_time = abs(_series(table, [], time, column).correlation) >= rules.STEADY
    return name_rank(table, column) <= Rank.VEHICLE_OR_PLACE or not follows_time


def name_candidates(table: SheetTable, time: int, free: list[int]) -> list[int]:
    """The columns whose entries repeat as names do, the likeliest first."""
    siblings = Counter(words_of(split_position(table.names[i])[0]) for i in free if table.numeric[i])
    lettered = len([i for i in headed(table, free, words.UNIT) if table.numeric[i]]) >= rules.SIBLINGS
    timed, columns = table.body.filled[:, time], []
    for i in sorted(free[: rules.MOST_SEARCHED], key=lambda i: name_rank(table, i)):
        cells, name = table.column(i), table.names[i]
        if table.numeric[i] and name:
            if siblings[words_of(split_position(name)[0])] >= rules.SIBLINGS:
                continue
            if lettered and re.search(r"\b[A-Z]$", name):  # Wheel A, Wheel B and Wheel C hold readings
                continue
        if name_rank(table, i) != Rank.UNIT and cells.filled[timed].sum() <= rules.NEARLY_ALL * timed.sum():
            continue
        if (
            count_distinct(cells) > 1
            and repeats(cells)
            and (not table.numeric[i] or _holds_labels(table, i, time))
        ):
            columns.append(i)
        if len(columns) == rules.MOST_TRIED:
            break
    return columns


def _likeliest(table: SheetTable, time: int, choices: list[list[int]], measures: list[int]) -> list[int]:
    """The likeliest of several choices of name columns, or a question.

    Of choices that divide the rows alike it is the first; of others, that with the smoothest readings.
    """
    choices = [names for names in choices if name_rank(table, names[-1]) != Rank.INSPECTOR] or choices
    different: list[list[int]] = []
    for names in choices:
        if not any(
            count_groups(table, names + other) == count_groups(table, names) == count_groups(table, other)
            for other in different
        ):
            different.append(names)
    if len(different) > 1:
        ratios = [variance_ratio(table, [], names, time, measures) for names in different]
        different = [
            names for names, ratio in zip(different, ratios, strict=True) if ratio <= _AS_SMOOTH * min(ratios)
        ]
        best = min(max(name_rank(table, i) for i in names) for names in different)
        different = [names for names in different if max(name_rank(table, i) for i in names) == best]
    if len(different) > 1 and len(different[0]) == 1:
        raise ask_which_column(table, [names[0] for names in different], "unit names", "unit")
    return different[0]


def _is_read_again(table: SheetTable, names: list[int]) -> bool:
    """Whether these names have two rows each, on average."""
    return 2 * count_groups(table, names) <= table.body.filled[:, names[0]].sum() + 1


def _telling_rows_apart(
    table: SheetTable, time: int, names: list[int], others: list[int], measures: list[int]
) -> list[int]:
    """The columns `names`, with the fewest `others` that give each unit one row at each time; or none."""
    for size in range(1, rules.MOST_NAME_COLUMNS + 1):
        choices = []
        for more in combinations(others, size):
            trial = [*names, *more]
            # An inspector's name or a point's number tells apart repeats of one unit's reading.
            if len(trial) > 1 and any(is_repeat_mark(table, i) for i in more):
                continue
            read_again = _is_read_again(table, trial) and varies_within(table, trial, time)
            if read_again and repeated_share(table, trial, time) <= rules.FEW and set(measures) - set(trial):
                choices.append(trial)
        if choices:
            return _likeliest(table, time, choices[: rules.MOST_TRIED], measures)
    return []


def is_repeat_mark(table: SheetTable, column: int) -> bool:
    """Whether a column, such as the inspector's name, only tells apart repeats of one unit's reading."""
    return name_rank(table, column) == Rank.INSPECTOR or says(table.names[column], "point")


def _separates_histories(table: SheetTable, names: list[int], time: int, measures: list[int]) -> bool:
    """Whether time and wear run on smoothly within these names, and not through the table as a whole."""
    if len(names) == 1 and says(table.names[names[0]], words.VEHICLE):
        return True
    unit, times = unit_of_rows(table, names), as_numbers(table.column(time))[:, 0]
    if not _is_read_again(table, names):
        return False
    if runs_one_way(unit, times) and goes_both_ways(times):
        return True
    return variance_ratio(table, [], names, time, measures) < rules.SMOOTHER


def _names_by_histories(table: SheetTable, time: int, among: list[int], measures: list[int]) -> list[int]:
    """The one or two columns that separate the units' histories, where units share no times; or none."""
    for size in (1, 2) if goes_both_ways(as_numbers(table.column(time))[:, 0]) else (1,):
        trials = [list(columns) for columns in combinations(among, size) if set(measures) - set(columns)]
        if choices := [names for names in trials if _separates_histories(table, names, time, measures)]:
            return _likeliest(table, time, choices[: rules.MOST_TRIED], measures)
    return []


def _named_once(table: SheetTable, time: int, free: list[int]) -> list[int]:
    """The column of names in a survey, which reads each unit once, or in a table of one unit; or none."""
    times = as_numbers(table.column(time))[:, 0]
    one_history = not repeats(table.column(time)) and not goes_both_ways(times)
    named = [
        i
        for i in free[: rules.MOST_SEARCHED]
        if name_rank(table, i) == Rank.UNIT and table.column(i).filled.any()
    ]
    if len([i for i in named if table.numeric[i]]) >= rules.SIBLINGS:
        named = [i for i in named if not table.numeric[i]]
    for i in named:
        cells = table.column(i)
        if table.numeric[i] and (not is_whole(cells) or split_position(table.names[i])[1]):
            continue
        if count_distinct(cells) == 1 and not says(cells.label(0), "mm|in|um"):
            return [i]
        if (
            count_distinct(cells) > 1
            and not one_history
            and (repeats(table.column(time)) or not table.numeric[i])
        ):
            return [i]
    return []


def _with_vehicles(table: SheetTable, time: int, names: list[int], others: list[int]) -> list[int]:
    """The name columns with a column of vehicles added, if each vehicle has the same names, such as FL."""
    for i in headed(table, others, words.VEHICLE):
        each_has_all = max(rules.MOST * count_distinct(table.column(i)), _LEAST_GROWTH) * count_groups(
            table, names
        )
        if count_groups(table, [*names, i]) >= each_has_all and varies_within(table, [*names, i], time):
            return [*names, i]
    return names


def find_names(table: SheetTable, time: int, free: list[int], values: list[int]) -> list[int]:
    """The columns that name each row's unit; none if the table has a column for each unit.

    `free` are the columns to choose from. `values` are the readings, if the user named them.
    """
    measures = values or [i for i in free if table.numeric[i] and i not in table.dated]
    possible = [i for i in name_candidates(table, time, free) if [i] != measures]
    if len(values) > 1:  # the other units of a wide table are no names
        possible = [
            i for i in possible if name_rank(table, i) != Rank.NUMBER or says(table.names[i], words.COUNTER)
        ]
    units = [i for i in possible if name_rank(table, i) == Rank.UNIT]
    if len(possible) > 1:  # a sample's own number may repeat a little
        units = [i for i in units if _is_read_again(table, [i])]
    names = [max(units, key=lambda i: count_distinct(table.column(i)))] if units else []
    if not names and repeats(table.column(time)):
        names = _telling_rows_apart(table, time, [], possible, measures)
    names = names or _names_by_histories(table, time, possible, measures)
    if not names:
        if once := _named_once(table, time, free):
            return once
        possible = [i for i in possible if name_rank(table, i) != Rank.INSPECTOR]
        if repeated_share(table, [], time) < rules.MANY:  # a column of words beside the only readings
            possible = [i for i in possible if len(measures) == 1 and not table.numeric[i]]
        if not possible:
            return []
        names = [min(possible, key=lambda i: round(repeated_share(table, [i], time), 1))]
    others = [i for i in possible if i not in names]
    if others and repeated_share(table, names, time) >= rules.MANY:
        names = _telling_rows_apart(table, time, names, others, measures) or names
    return sorted(_with_vehicles(table, time, names, [i for i in others if i not in names]))


def names_alone(table: SheetTable, names: list[int]) -> list[int]:
    """The name columns that cannot also serve as a working condition, as the train in "train 1 / wheel 2"
    can.
    """
    return names if len(names) == 1 else headed(table, names, words.UNIT)
