"""Times that a table holds in words, or spread over columns of years, months and perhaps days."""

from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import holds_years, worded_clock
from xldeg.data.cells.rearranged import side_by_side, worked_out
from xldeg.data.cells.time_labels import month_number
from xldeg.data.cells.vocabulary import DATE, TIME, UNIT, is_word, says
from xldeg.data.tables.rules import MOST_SEARCHED
from xldeg.data.tables.table import SheetTable
from xldeg.notices import Notice

_MONTH_NUMBERS = {f"{month:0{digits}}" for month in range(1, 13) for digits in (1, 2)}


def with_clocks(table: SheetTable) -> SheetTable:
    """With times such as 20230815 and Aug-23 read out, so that they can be told from names and readings."""
    body, found = table.body, {}
    for i, name in enumerate(table.names if len(table.names) < MOST_SEARCHED else ()):
        if says(name, UNIT) and not says(name, f"{DATE}|{TIME}"):
            continue
        if (read := worded_clock(table.column(i)).cells) is not table.column(i):
            found[i] = read
    if not found:
        return table
    kinds, numbers = body.kinds.copy(), body.numbers.copy()
    for i, read in found.items():
        kinds[:, [i]], numbers[:, [i]] = read.kinds, read.numbers
    return replace(table, body=replace(body, kinds=kinds, numbers=numbers))


def _month(label: str) -> int:
    """From 1 to 12, or 0 if it is no month."""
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
    years, months, *days = (table.column(i).labels() for i in parts)
    numbers = {label: _month(label) or "" for label in set(months)}
    dates = [
        f"{y}-{numbers[m]}-{d}" if y or m else None
        for y, m, d in zip(years, months, days[0] if days else np.ones(len(years), int), strict=True)
    ]
    body = side_by_side([table.without(parts).body, worked_out(dates, table.column(parts[0]), "date")])
    notice = Notice("layout", f"{table.titles(parts)} were read together as a date.")
    return SheetTable.of(body, (*table.warnings, notice))
