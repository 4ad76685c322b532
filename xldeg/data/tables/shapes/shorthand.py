"""Writes out what a sheet abbreviates: names given once for many rows, and dates in words or in parts."""

import re
from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import holds_years, worded_clock
from xldeg.data.cells.rearranged import derived_column, rows_of, side_by_side
from xldeg.data.cells.time_labels import month_number
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import DATE, TIME, UNIT, is_clock, is_word, says, says_installed, words_of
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
_MONTH_NUMBERS = {f"{month:0{digits}}" for month in range(1, 13) for digits in (1, 2)}


def _heads_blocks(table: SheetTable, column: int, used: Array) -> bool:
    """Whether a column is a name or a time written only at the top of each block of the `used` rows."""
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
    """The table with names and times that were written once, or as dittos, filled into the rows below."""
    used = np.asarray(table.body.filled.any(1))
    if (dittos := table.body.take(slice(MOST_SEARCHED)).texts_that(_DITTO.__contains__)).any():
        marks = table.body.texts_that(_DITTO.__contains__) & dittos.any(0) & ~table.numeric
        table = replace(table, body=table.body.blanked(marks))
    body = table.body
    columns = [
        i
        for i in range(min(body.width - 1, _LEFTMOST))
        if _heads_blocks(table, i, used) or (dittos[:, i].any() and not table.numeric[i])
    ]
    if not columns:
        return table
    place = np.arange(len(body))
    parts = [table.column(i) for i in range(body.width)]
    for i in columns:
        latest = np.maximum.accumulate(np.where(body.filled[:, i], place, 0))
        parts[i] = rows_of(parts[i], np.where(used, latest, place))
    text = (
        f"Under {table.titles(columns)}, each entry was carried down to the blank cells below it. If that "
        "is wrong, fill in those cells."
    )
    notice = Notice("reading-guess", text)
    return replace(table, body=side_by_side(parts), warnings=(*table.warnings, notice))


def with_clocks(table: SheetTable) -> SheetTable:
    """The table with times such as 20230815 and Aug-23 read out, to tell them from names and readings."""
    body, clocks = table.body, {}
    for i, name in enumerate(table.names if len(table.names) < MOST_SEARCHED else ()):
        if says(name, UNIT) and not says(name, f"{DATE}|{TIME}"):
            continue
        if (read := worded_clock(table.column(i)).cells) is not table.column(i):
            clocks[i] = read
    if not clocks:
        return table
    kinds, numbers = body.kinds.copy(), body.numbers.copy()
    for i, read in clocks.items():
        kinds[:, [i]], numbers[:, [i]] = read.kinds, read.numbers
    return replace(table, body=replace(body, kinds=kinds, numbers=numbers))


def _month(label: str) -> int:
    """The number from 1 to 12 of the month that a label names, or 0 if it names none."""
    return month_number(label) or (int(label) if label in _MONTH_NUMBERS else 0)


def date_parts(table: SheetTable) -> list[int]:
    """The columns of years, months and perhaps days, if together they give the date."""
    year, month, day = (
        [i for i, name in enumerate(table.names[:MOST_SEARCHED]) if is_word(name, period)][:1]
        for period in (words.YEARS, words.MONTHS, f"{words.DAYS}|tag")
    )
    if not (year and month and holds_years(table.column(year[0]))) or table.dates:
        return []
    return year + month + day if all(map(_month, table.column(month[0]).coded()[0])) else []


def with_one_date(table: SheetTable, parts: list[int]) -> SheetTable:
    """The table with its columns of year, month and perhaps day replaced by one column of dates."""
    years, months, *days = (table.column(i).labels() for i in parts)
    numbers = {label: _month(label) or "" for label in set(months)}
    dates = [
        f"{y}-{numbers[m]}-{d}" if y or m else None
        for y, m, d in zip(years, months, days[0] if days else np.ones(len(years), int), strict=True)
    ]
    body = side_by_side([table.without(parts).body, derived_column(dates, table.column(parts[0]), "date")])
    notice = Notice("layout", f"{table.titles(parts)} were read together as a date.")
    return SheetTable.of(body, (*table.warnings, notice))
