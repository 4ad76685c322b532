"""Joins like tables: a sheet, or a file, for each inspection or each unit."""

from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import date_in, period_in
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.rearranged import end_to_end, side_by_side, worked_out
from xldeg.data.cells.text import listing, split_label
from xldeg.data.cells.vocabulary import measures_in, says
from xldeg.data.tables.columns import Flags, headed, unit_keys
from xldeg.data.tables.names import naming_columns, unit_column
from xldeg.data.tables.table import SheetTable
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array


def _time_of(name: str) -> tuple[str, str] | None:
    """The time in a sheet's name, and a header for it."""
    if found := date_in(name) or date_in(name.rpartition("_")[2]):
        return found[0], "date"
    parts = split_label(name)
    if (
        parts
        and parts[1].isdigit()
        and 1950 <= int(parts[1]) < 2070
        and not says(name, f"{words.UNIT}|{words.USAGE}|{words.HOURS}")
    ):
        return parts[1], "year"
    return (name, "time") if parts and (says(name, words.TIME) or period_in(name)) else None


def _overlap(unit: Array, part: Array, times: Array) -> bool:
    """Whether any unit's times on one sheet reach among those on another."""
    order = np.lexsort((part, times, unit))
    order = order[~np.isnan(times[order])]
    same, moved = np.diff(unit[order]) == 0, np.diff(part[order]) != 0
    visits = len(set(zip(unit[order].tolist(), part[order].tolist(), strict=True)))
    runs = 1 + int((~same | moved).sum())
    return runs > visits or bool((same & moved & (np.diff(times[order]) == 0)).any())


def stacked(tables: dict[str, SheetTable], flags: Flags) -> tuple[SheetTable, Flags] | None:
    """None if the tables differ, or may be versions or measures of the same inspections."""
    first = next(iter(tables.values()))
    names = [name.casefold() for name in first.names]
    if len(set(names)) < len(names) or len({measures_in(name) for name in tables}) > 1:
        return None
    bodies = []
    for table in tables.values():
        own = [name.casefold() for name in table.names]
        if sorted(own) != sorted(names):
            return None
        bodies.append(table.body.take(columns=[own.index(name) for name in names]))
    part = np.repeat(np.arange(len(bodies)), [len(body) for body in bodies])
    warnings = tuple(notice for table in tables.values() for notice in table.warnings)
    whole = SheetTable.of(end_to_end(bodies), warnings)

    def joined(how: str, labels: list[str] | None = None, heading: str = "") -> SheetTable:
        body = whole.body
        if labels:
            body = side_by_side([body, worked_out([labels[i] for i in part], whole.column(0), heading)])
        notice = Notice(
            "layout", f"{listing(list(tables))} were read as one table{how}. For one alone, name it."
        )
        return SheetTable.of(body, (*warnings, notice))

    columns = list(range(len(names)))
    clocks = [i for i in headed(whole, columns, words.TIME) if i not in whole.dates] + whole.dates
    clocks = [i for i in clocks if not says(names[i], f"{words.INSTALLED}|{words.DERIVED}")]
    times = list(filter(None, map(_time_of, tables)))
    if not clocks and not flags.time:
        if len({*times}) < len(tables) or len({heading for _, heading in times}) > 1:
            return None
        table = joined(", with their names as the times", [time for time, _ in times], times[0][1])
        return table, replace(flags, time=table.flag_for([len(names)]))
    time = whole.one(flags.time, "--time") if flags.time else clocks[0]
    free = [i for i in columns if i != time and i not in clocks]
    if flags.unit:
        units = whole.several(flags.unit, "--unit")
    else:
        unit = unit_column(whole, time, [i for i in free if not says(names[i], words.INSPECTOR)], [])
        units = [] if unit is None else naming_columns(whole, unit, time, free)
    clock = as_numbers(whole.column(whole.dates[0] if len(whole.dates) == 1 else time))[:, 0]
    if units or len(times) == len(tables):
        whose = unit_keys(whole.body.take(columns=units)) if units else 0 * part
        if not _overlap(whose, part, clock):
            return joined(""), flags
        if units:
            return None
    numbered = sum(any(map(str.isdigit, names[i])) for i in free)
    if numbered > 1 or any(np.array_equal(bodies[0].numbers, body.numbers, True) for body in bodies[1:]):
        return None
    table = joined(", each as a unit", list(tables), "unit name")
    return table, replace(flags, unit=table.flag_for([len(names)]))
