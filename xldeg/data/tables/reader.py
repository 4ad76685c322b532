"""The one reader of tables, for every host: cells and flags to an analysis' ranges. See `rules`."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.vocabulary import words_of
from xldeg.data.tables import history_checks, rules
from xldeg.data.tables.accounts import unused_among_readings
from xldeg.data.tables.across import with_header
from xldeg.data.tables.fact_roles import select_units
from xldeg.data.tables.families import too_many
from xldeg.data.tables.life_roles import holds_lives, select_life, without_totals
from xldeg.data.tables.mapping import (
    COLUMN_FLAGS,
    IGNORE,
    LIFE_ROLES,
    OTHER,
    READING_ROLES,
    ROLES,
    Flags,
    Selection,
    flags_for,
    mapping_of,
    stated_columns,
)
from xldeg.data.tables.name_checks import NoNames
from xldeg.data.tables.roles import select_specimens
from xldeg.data.tables.shapes import blocks, rows
from xldeg.data.tables.shapes.calendars import date_parts, with_clocks, with_one_date
from xldeg.data.tables.shapes.carried import carried_down
from xldeg.data.tables.shapes.positions import by_position
from xldeg.data.tables.shapes.stacks import alike, stacked
from xldeg.data.tables.table import FIRST, SheetTable, find_table
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.wording import listing

Reader = Callable[[SheetTable, Flags], Selection]
# Dates may be both the clock and the calendar, and the words for failures may be their modes.
_MAY_SHARE = ({"time", "date"}, {"failed", "mode"})


def _check_flags(table: SheetTable, stated: dict[str, list[int]]) -> None:
    for (one, own), (other, others) in combinations(stated.items(), 2):
        if (both := sorted({*own} & {*others})) and {one, other} not in _MAY_SHARE:
            raise XldegError(f"--{one} and --{other} both name {table.titles(both)}. A column has one role.")


def _check_obeyed(table: SheetTable, stated: dict[str, list[int]], selection: Selection) -> None:
    for flag, columns in stated.items():
        allowed = next((pair for pair in _MAY_SHARE if flag in pair), {flag})
        for i in columns:
            role = selection.mapping[i].role
            if (
                role not in allowed
                and (role == OTHER or ROLES[role].argument)
                and table.column(i).filled.any()
            ):
                use = "not be used" if role == OTHER else f"be taken for --{role}"
                raise XldegError(
                    f"--{flag} names {table.titles([i])}, but as this table is laid out that column would "
                    f"{use}. Name the other columns too, with their flags or --ignore; or leave out --{flag}."
                )


def _mapped(table: SheetTable, flags: Flags, roles: tuple[str, ...], select: Reader) -> Selection:
    """What every reading shares: the user's word before it, and the mapping after."""
    ignored = table.find(text, "--ignore") if (text := flags.column_text(IGNORE)) else []
    stated = {role: own for role, own in stated_columns(table, flags).items() if role in roles}
    _check_flags(table, stated | {IGNORE: ignored})
    kept = table.without(ignored)
    if not kept.numeric.any():
        raise XldegError(
            "--ignore leaves no column of numbers. Name only the columns that are not to be used."
        )
    named = flags.value if "value" in roles else flags.time
    if not named and len({words_of(name) for name in kept.names}) > rules.MOST_WORDINGS:
        raise too_many(kept)
    with np.errstate(invalid="ignore", over="ignore"):  # a number out of range is refused later, by its cell
        selection = select(kept, flags)
    selection = replace(selection, mapping=mapping_of(table, selection, ignored))
    _check_obeyed(table, stated, selection)
    return selection


def _prepared(table: SheetTable, flags: Flags, select: Reader, *, measures: bool = False) -> Selection:
    """With the rows that are wanted, and with dates that stand in words or in parts read out."""
    sources = []
    if flags.where and ("=" in flags.where or not measures):
        table, columns = rows.where(table, flags.where)
        sources += [("measure", table.column(i)) for i in columns]
    parts = date_parts(table)
    stated = table.find_exactly(flags.time or "")
    if parts and (not flags.time or sorted(stated) == sorted(parts)):
        cells, table = table.body.take(columns=parts), with_one_date(table, parts)
        selection = select(with_clocks(table), replace(flags, time="date") if flags.time else flags)
        if selection.ranges["times"].heading == "date":
            sources.append(("time", cells))
    else:
        selection = select(with_clocks(table), flags)
    warnings = [*table.warnings, *selection.warnings]
    return replace(selection, warnings=list(dict.fromkeys(warnings)), sources=(*sources, *selection.sources))


def _readings(table: SheetTable, flags: Flags, *, forecast: bool) -> Selection:
    def of_one_measure(table: SheetTable, flags: Flags) -> Selection:
        stated = flags
        if long := blocks.pairs(table, flags) or blocks.nested(table, flags):
            table, flags = with_clocks(long[0]), long[1]
        selection = history_checks.checked(table, select_units(table, flags, forecast=forecast), flags)
        selection.warnings[:0] = table.warnings
        return selection.warn(*unused_among_readings(table, selection, stated))

    def of_any_measures(table: SheetTable, flags: Flags) -> Selection:
        if (column := rows.measure_column(table, flags)) is None:
            selection = of_one_measure(table, flags)
            if flags.unit or (column := rows.measures_among_names(table, selection, flags.limit)) is None:
                return selection
        return rows.select_measure(table, flags, column, of_one_measure)

    def select(table: SheetTable, flags: Flags) -> Selection:
        return _prepared(carried_down(table), flags, of_any_measures, measures=True)

    roles = (*READING_ROLES, "date") if forecast else READING_ROLES
    selection = by_position(history_checks.in_date_order(_mapped(with_header(table), flags, roles, select)))
    if flags.says("installed", FIRST):
        selection.ranges["installed"] = Cells.of(FIRST, "installed")
    return selection


def read_units(table: SheetTable, flags: Flags) -> Selection:
    """For a life analysis of inspection readings."""
    return _readings(table, flags, forecast=False)


def read_fleet(table: SheetTable, flags: Flags) -> Selection:
    """For a forecast, which also takes the inspections' dates."""
    return _readings(table, flags, forecast=True)


def read_specimens(table: SheetTable, flags: Flags) -> Selection:
    def select(table: SheetTable, flags: Flags) -> Selection:
        selection = select_specimens(table, flags)
        return selection.warn(*unused_among_readings(table, selection, flags, specimens=True))

    return _mapped(table, flags, ("time", "value"), lambda kept, flags: _prepared(kept, flags, select))


def read_lives(table: SheetTable, flags: Flags) -> Selection:
    def select(table: SheetTable, flags: Flags) -> Selection:
        return _prepared(without_totals(table), flags, select_life)

    return _mapped(table, flags, LIFE_ROLES, select)


def read_either(table: SheetTable, flags: Flags) -> Selection:
    """For a preview: life data if the table speaks of failures and no flag of readings, else readings."""
    of_readings = flags.threshold or flags.column_text("value") or flags.column_text("unit")
    of_lives = any(map(flags.column_text, ("failed", "count", "upper"))) or holds_lives(table)
    if of_lives and not of_readings:
        return read_lives(table, flags)
    try:
        return read_fleet(table, flags)
    except NoNames as refusal:
        return read_specimens(table, flags).warn(Notice("reading-guess", str(refusal)))


def read_as(reader: Reader, table: SheetTable, roles: Mapping[str, str], flags: Flags) -> Selection:
    """With each column, given by its letter, in its role; or a refusal.

    If the reader would propose those roles itself, the result and its warnings are those of that proposal.
    """

    def differing(selection: Selection) -> list[str]:
        # An analysis that has no use for a role leaves its column among the others.
        unused = {OTHER, "measure"} if reader is read_fleet else {OTHER, "measure", "date"}
        found = [each for each in selection.mapping if each.role != roles.get(each.letter, OTHER)]
        found = [each for each in found if not {each.role, roles.get(each.letter, OTHER)} <= unused]
        return [f'"{each.header or each.letter}" ({ROLES[each.role].label})' for each in found]

    stated = flags_for(roles, flags)
    proposing = replace(flags, ignore=stated.ignore, threshold=stated.threshold)
    by_layout = any(
        not ROLES[role].argument for role in {*roles.values()} - {OTHER, IGNORE, "threshold", "measure"}
    )
    if by_layout:
        selection = reader(table, proposing)
    else:
        with suppress(XldegError):
            if not differing(selection := reader(table, proposing)):
                return selection
        selection = reader(table, stated)
    if wrong := differing(selection):
        raise XldegError(
            f"The table cannot be read with these roles: as it is laid out, xldeg would take "
            f'{listing(wrong)}. Change those roles, or set the columns to "{ROLES[IGNORE].label}".'
        )
    return selection


def read_sheets(
    reader: Reader, sheets: dict[str, Cells], flags: Flags, *, all_wanted: bool = False
) -> Selection | None:
    """One sheet, or several that are parts of one table; None if they are not.

    A workbook's summary is passed over, unless the user named each part, so that all are wanted.
    """
    tables = {name: find_table(cells) for name, cells in sheets.items()}
    if len(tables) == 1:
        return reader(next(iter(tables.values())), flags)
    if reader not in (read_units, read_fleet, read_either):
        return None
    tables = {name: carried_down(with_header(table)) for name, table in tables.items()}
    whole = stacked(tables if all_wanted else alike(tables), flags, all_wanted=all_wanted)
    return whole and reader(*whole)


def guesses(selection: Selection, flags: Flags) -> str:
    """A sentence on the columns that no flag named, to follow a refusal."""
    found = []
    for argument, cells in selection.ranges.items():
        if not getattr(flags, flag := COLUMN_FLAGS[argument]):
            names = [f'"{name}"' for name in cells.names if name]
            found.append(f"{listing(names, 3) or cells.extent()} for --{flag}")
    return f" xldeg took {listing(found, len(found))}." if found else ""
