"""Which columns of a table of readings may hold the times, by their headers and their own cells."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.text import date_of, is_summary
from xldeg.data.cells.time_labels import period_in
from xldeg.data.cells.vocabulary import (
    is_clock,
    is_derived,
    is_word,
    measures_in,
    says,
    says_installed,
    since_last,
    words_of,
)
from xldeg.data.tables import rules
from xldeg.data.tables.columns import count_distinct, headed
from xldeg.data.tables.table import SheetTable

LAST_DAY_NUMBER = 5e5  # beyond any date that a table holds, and within those that Python does


class Clocks(NamedTuple):
    """The columns that may be the time, from the most likely kind to the least."""

    ages: list[int]  # headed as a time or a distance, or written as one: 410:30, 3M
    dates: list[int]
    others: list[int]


def _repeats_the_date(table: SheetTable, column: int, dates: list[int]) -> bool:
    """Whether a column only repeats the year, the month, the week or the day of a column of dates."""
    if not is_word(table.names[column], f"{words.YEARS}|{words.MONTHS}|{words.WEEKS}|{words.DAYS}"):
        return False
    for date in dates[: rules.MOST_TRIED]:
        pairs = table.body.numbers[: rules.MOST_SEARCHED, [column, date]]
        pairs = pairs[np.isfinite(pairs).all(1) & (np.abs(pairs[:, 1]) < LAST_DAY_NUMBER)]
        days = [date_of(int(day)) for day in pairs[:, 1]]
        parts = np.array([(day.year, day.month, day.day, day.isocalendar().week) for day in days])
        # A week's number may be out by one, as weeks are counted in several ways.
        if days and (np.abs(parts - pairs[:, :1]) <= [0, 0, 0, 1]).all(0).any():
            return True
    return False


def _is_a_measure(name: str) -> bool:
    """Whether a header with a word of time names a measure, as "Wear at 100 h" does and "Odometer reading"
    not.
    """
    metered = says(name, f"{words.USAGE}|{words.HOURS}") and not (measures_in(name) or re.search(r"\d", name))
    return says(name, words.VALUE) and not (metered or since_last(name))


def _ages(table: SheetTable, free: list[int], dates: list[int]) -> list[int]:
    """The free columns that are most plainly headed, or written, as an age or a distance."""
    names = table.names
    ages = [i for i in free if is_clock(names[i]) and not _repeats_the_date(table, i, dates)]
    if sum(is_word(name, words.POSITION) for name in names) > 1:  # HR is then hinten rechts
        ages = [i for i in ages if not is_word(names[i], words.POSITION)]
    ages = [i for i in ages if not _is_a_measure(names[i])] or ([] if dates else ages)
    ages = [i for i in ages if not since_last(names[i])] or ages
    ages = [i for i in ages if not says_installed(names[i])] or ages
    plain = [i for i in ages if not re.search(r"\d", names[i])]  # not "Creep 24 h", nor tyres T1 to T4
    if plain or len(ages) > rules.SIBLINGS:
        ages = plain
    ages = [i for i in ages if not is_derived(names[i])] or ([] if dates else ages)
    return ages or ([] if dates else [i for i in table.written_as_times if i in free])


def _unreadable(table: SheetTable) -> list[int]:
    """The columns that seem to be times but hold no numbers, so that they can be refused by their cells."""
    worded = headed(table, np.flatnonzero(~table.numeric).tolist(), words.TIME)
    with_digits = [i for i in worded if re.search(r"\d", table.body.label(-1, i))]
    return with_digits or [i for i in range(table.body.width) if period_in(table.body.label(-1, i))]


def _others(table: SheetTable, free: list[int]) -> list[int]:
    """The free columns that could be the time under an unknown header: not headed as anything else."""
    siblings = Counter(words_of(table.names[i]) or table.names[i] for i in free)

    def is_something_else(i: int) -> bool:
        name = table.names[i]
        if name and siblings[words_of(name) or name] >= rules.SIBLINGS:
            return True
        return (
            is_summary(name)
            or says(name, f"{words.VALUE}|{words.CONDITION}|{words.TEMPERATURE}")
            or is_row_index(table, i)
        )

    free = free[: rules.MOST_SEARCHED]
    return [i for i in free if not is_something_else(i) and count_distinct(table.column(i)) > 1]


def clocks_among(table: SheetTable, free: list[int]) -> Clocks:
    """Sorts the free columns that may be the time into ages, dates and others."""
    numeric = [i for i in free if table.numeric[i]]
    dated = table.dated
    dates, numbers = [i for i in numeric if i in dated], [i for i in numeric if i not in dated]
    ages = _ages(table, numbers, dates)
    if not (ages or dates):
        ages = [i for i in _unreadable(table)[: rules.MOST_TRIED] if i in free]
    named = set(ages)
    others = _others(table, [i for i in numbers if i not in named])
    if not (ages or dates or others):
        others = numbers
    return Clocks(ages, dates, others[: rules.MOST_TRIED])


def shared_times(table: SheetTable, ages: list[int]) -> int | None:
    """The fullest column of times, if each unit has one beside its readings. Refuses times that disagree."""
    paired = len(ages) > 1 and ages == list(range(ages[0], table.body.width - 1, 2))
    if not paired or len({table.names[i] for i in ages}) > 1:
        return None
    fullest = max(ages, key=lambda i: table.body.filled[:, i].sum())
    times = table.body.take(columns=ages)
    times.refuse_any(
        times.filled & (times.numbers != table.body.numbers[:, [fullest]]),
        ", unlike the other times in its row. Where units have times of their own, lay the table out with "
        "the columns unit, time and reading.",
    )
    return fullest


def _finite_numbers(column: Cells) -> np.ndarray:
    values = as_numbers(column)[:, 0]
    return values[np.isfinite(values)]


def starts_from_new(column: Cells) -> bool:
    """Whether a column's least number is near zero beside its greatest, as an age's is and a diameter's is
    not.
    """
    if not (known := np.unique(_finite_numbers(column))).size:
        return False
    one_step = np.diff(known).min() if len(known) > 1 else 0  # as in 1, 2, 3
    return bool(0 <= known[0] <= max(rules.FROM_NEW * known[-1], one_step))


def is_scheduled(column: Cells) -> bool:
    """Whether a column's values were chosen, not measured: they recur for each unit, or step evenly."""
    known = _finite_numbers(column)
    steps = np.diff(values := np.unique(known))
    even = len(values) >= rules.MIN_PATTERN and np.allclose(steps, steps[0], atol=0)
    return bool(2 * len(values) <= len(known) or even)


def is_numbering(column: Cells) -> bool:
    """Whether a column holds consecutive numbers, such as 101, 102, 103, in any order, repeats apart."""
    values = np.unique(_finite_numbers(column))
    return bool(len(values) > 1 and values[0] >= 1 and (np.diff(values) == 1).all())


def is_row_index(table: SheetTable, column: int) -> bool:
    """Whether a column is an unnamed 1, 2, 3, as R and pandas write beside named columns."""
    name = table.names[column]
    if (name and not says(name, "unnamed|index|row(names?)?")) or not any(table.names):
        return False
    steps = np.diff(np.sort(table.body.numbers[:, column]))
    return bool((steps >= 1).all() and 2 * (steps == 1).sum() > len(steps))
