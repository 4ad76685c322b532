"""Joins like tables: a sheet, or a file, for each inspection or each unit."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import holds_times
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.rearranged import derived_column, end_to_end, side_by_side
from xldeg.data.cells.time_labels import date_in, time_in
from xldeg.data.cells.vocabulary import measures_in, says, words_of
from xldeg.data.tables.columns import unit_keys
from xldeg.data.tables.evidence import is_no_measure
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.names import find_names
from xldeg.data.tables.shapes.shorthand import with_clocks
from xldeg.data.tables.table import SheetTable
from xldeg.data.tables.time_roles import clocks_among, is_scheduled
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing

_VERSION = r"\(\d\)$|\b(copy|kopie|copia|copie|old|backup|draft|rev ?\d+|corrected|raw)\b"


def _table_times(tables: dict[str, SheetTable]) -> tuple[list[tuple[str, str]], str]:
    """Each table's time with a header for it, and where they were found: "titles", "headers" or "names"."""
    named = list(filter(None, map(time_in, tables)))
    if len(named) < len(tables) and holds_times(Cells.of(list(tables), "").named(["time"])):
        named = [(name, "time") for name in tables]
    lines: dict[str, list[Sequence[str]]] = {
        "titles": [table.title_lines for table in tables.values()],
        "headers": [[name for name in table.names if re.search(r"\d{4}", name)] for table in tables.values()],
    }
    for source, texts in lines.items() if len(set(named)) < len(tables) or named[0][1] == "time" else ():
        for times in zip(*(filter(None, map(time_in, table_texts)) for table_texts in texts), strict=False):
            if len(set(times)) == len(tables):
                return list(times), source
    return named, "names"


def _headers(table: SheetTable) -> list[str]:
    """A table's headers, without the inspection's year or date if just one has it, as in `Thickness 2020`."""
    timed = [i for i, name in enumerate(table.names) if (time := time_in(name)) and time[1] != "time"]
    bare = [(date_in(name) or ("", re.sub(r"\d{4}", "", name)))[1].strip(" ()-_") for name in table.names]
    return [bare[i] if timed == [i] and bare[i] else name for i, name in enumerate(table.names)]


def _shared_columns(tables: dict[str, SheetTable]) -> tuple[list[Cells], list[Notice]] | None:
    """Each table's body with the columns that all share, in one order, and a warning about any others.

    None if the tables differ in more than remarks and the like.
    """
    headers = [[name.casefold() for name in _headers(table)] for table in tables.values()]
    shared = [name for name in headers[0] if all(name in names for names in headers)]
    bodies, odd = [], dict[str, None]()
    for table, names in zip(tables.values(), headers, strict=True):
        extra = [i for i, name in enumerate(names) if name not in shared]
        if len(set(names)) < len(names) or len(extra) >= len(shared):
            return None
        if any(table.numeric[i] and not is_no_measure(names[i]) for i in extra):
            return None
        odd |= dict.fromkeys(f'"{table.title(i)}"' for i in extra)
        bodies.append(table.body.named(_headers(table)).take(columns=[names.index(name) for name in shared]))
    text = (
        f"Left out, as only some of the tables have them: {listing(list(odd))}. To use such a column, add "
        "it to every table."
    )
    return bodies, [Notice("cells-left-out", text)] if odd else []


def without_summaries(tables: dict[str, SheetTable]) -> dict[str, SheetTable]:
    """The tables without a summary or a cover, if the others are named for inspections or for units."""
    kinds = {name: (time[1] if (time := time_in(name)) else words_of(name)) for name in tables}
    usual, count = Counter(kinds.values()).most_common(1)[0]
    aside = [name for name in tables if kinds[name] != usual]
    if not 0 < len(aside) < count or usual == "sheet":
        return tables
    kept = {name: table for name, table in tables.items() if name not in aside}
    if any(_shared_columns(kept | {name: tables[name]}) for name in aside):
        return tables
    first = next(iter(kept))
    text = f"These tables have other columns and names than the rest, and were left out: {listing(aside)}."
    notice = Notice("cells-left-out", f"{text} If one holds readings, give it the same headers.")
    return kept | {first: replace(kept[first], warnings=(notice, *kept[first].warnings))}


def _overlap(unit: Array, part: Array, times: Array) -> bool:
    """Whether any unit's times on one sheet reach among those on another."""
    order = np.lexsort((part, times, unit))
    order = order[~np.isnan(times[order])]
    same, moved = np.diff(unit[order]) == 0, np.diff(part[order]) != 0
    visits = len(set(zip(unit[order].tolist(), part[order].tolist(), strict=True)))
    runs = 1 + int((~same | moved).sum())
    return runs > visits or bool((same & moved & (np.diff(times[order]) == 0)).any())


def stacked(
    tables: dict[str, SheetTable], flags: Flags, *, all_wanted: bool
) -> tuple[SheetTable, Flags] | None:
    """Several tables joined into one, with the flags to read it by.

    Each may be an inspection, a unit or a stretch of time. None if the tables differ, or may be versions or
    different measures of the same inspections.
    """
    if len({measures_in(name) for name in tables}) > 1 or (shared := _shared_columns(tables)) is None:
        return None
    bodies, left_out = shared
    names = [name.casefold() for name in bodies[0].names]
    part = np.repeat(np.arange(len(bodies)), [len(body) for body in bodies])
    warnings = (*dict.fromkeys(notice for table in tables.values() for notice in table.warnings), *left_out)
    whole = with_clocks(SheetTable.of(end_to_end(bodies), warnings))

    def joined(how: str, labels: list[str] | None = None, heading: str = "") -> SheetTable:
        body = whole.body
        if labels:
            body = side_by_side([body, derived_column([labels[i] for i in part], whole.column(0), heading)])
        notice = Notice(
            "layout", f"{listing(list(tables))} were read as one table{how}. To read only one, name it."
        )
        return SheetTable.of(body, (*warnings, notice))

    columns = list(range(len(names)))
    kinds = clocks_among(whole, columns)
    clocks = [i for i in kinds.ages + kinds.dates if not says(names[i], f"{words.INSTALLED}|{words.DERIVED}")]
    times, source = _table_times(tables)
    if not clocks and not flags.time:
        if len({*times}) == len(tables) and len({heading for _, heading in times}) == 1:
            table = joined(f", with their {source} as the times", [time for time, _ in times], times[0][1])
            return table, replace(flags, time=table.flag_for([len(names)]))
        # Files that the user named together may have a clock whose header is not known.
        clocks = [i for i in kinds.others if all_wanted and is_scheduled(whole.column(i))][:1]
        if not clocks:
            return None
    time = whole.one(flags.time, "--time") if flags.time else clocks[0]
    free = [i for i in columns if i != time and i not in clocks]
    if flags.unit:
        units = whole.several(text, "--unit") if (text := flags.column_text("unit")) else []
    else:
        units = find_names(whole, time, [i for i in free if not says(names[i], words.INSPECTOR)], [])
    copied = any(np.array_equal(bodies[0].numbers, body.numbers, True) for body in bodies[1:])
    copied |= any(re.search(_VERSION, name, re.IGNORECASE) for name in tables)
    clock = as_numbers(whole.column(whole.dates[0] if len(whole.dates) == 1 else time))[:, 0]
    if units or len(times) == len(tables):
        whose = unit_keys(whole.body.take(columns=units)) if units else np.zeros_like(part)
        if not _overlap(whose, part, clock):
            return joined(""), flags
        if units:  # the same names on each sheet, as each train has its wheel 1
            labels = f"{words.VEHICLE}|{words.UNIT}|{words.PLACE}"
            if copied or not (all_wanted or all(says(name, labels) for name in tables)):
                return None
            table = joined(", with their names added to the unit names", list(tables), "unit name")
            return table, replace(flags, unit=table.flag_for([len(names), *units]))
    numbered = sum(
        any(map(str.isdigit, names[i])) and not says(names[i], f"{words.PLACE}|{words.POSITION}")
        for i in free
    )
    if copied or (numbered > 1 and not all_wanted):  # sheets of numbered units may be as many measures
        return None
    table = joined(", each as a unit", list(tables), "unit name")
    return table, replace(flags, unit=table.flag_for([len(names)]))
