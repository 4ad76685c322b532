"""The one reader of tables, for every host: cells and flags to an analysis' ranges. See `rules`."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.vocabulary import words_of
from xldeg.data.tables import histories, rules
from xldeg.data.tables.across import with_header
from xldeg.data.tables.column_sets import too_many_columns
from xldeg.data.tables.fact_roles import select_units
from xldeg.data.tables.histories import NoNames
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
    have_flags,
    mapping_of,
    stated_columns,
)
from xldeg.data.tables.roles import select_specimens
from xldeg.data.tables.shapes import blocks, rows
from xldeg.data.tables.shapes.blocks import by_position
from xldeg.data.tables.shapes.shorthand import carried_down, date_parts, with_clocks, with_one_date
from xldeg.data.tables.shapes.stacks import stacked, without_summaries
from xldeg.data.tables.table import FIRST, SheetTable, find_table
from xldeg.data.tables.unused_columns import unused_among_readings, unused_among_specimens
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.wording import listing

Reader = Callable[[SheetTable, Flags], Selection]
# Dates may be both the clock and the calendar, and the words for failures may be their modes.
_MAY_SHARE = ({"time", "date"}, {"failed", "mode"})


def _check_flags(table: SheetTable, stated: dict[str, list[int]]) -> None:
    """Refuses two flags that name the same column, unless one column can have both roles."""
    for (one, columns), (other, others) in combinations(stated.items(), 2):
        if (both := sorted({*columns} & {*others})) and {one, other} not in _MAY_SHARE:
            raise XldegError(f"--{one} and --{other} both name {table.titles(both)}. A column has one role.")


def _check_obeyed(table: SheetTable, stated: dict[str, list[int]], selection: Selection) -> None:
    """Refuses a selection in which a column that a flag named did not get that flag's role."""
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


def _read_with(table: SheetTable, flags: Flags, roles: tuple[str, ...], select: Reader) -> Selection:
    """Runs `select` without the ignored columns, checks that the flags were obeyed, and adds the mapping."""
    ignored = table.find(text, "--ignore") if (text := flags.column_text(IGNORE)) else []
    stated = {role: columns for role, columns in stated_columns(table, flags).items() if role in roles}
    _check_flags(table, stated | {IGNORE: ignored})
    kept = table.without(ignored)
    if not kept.numeric.any():
        raise XldegError(
            "--ignore leaves no column of numbers. Name only the columns that are not to be used."
        )
    named = flags.value if "value" in roles else flags.time
    if not named and len({words_of(name) for name in kept.names}) > rules.MOST_WORDINGS:
        raise too_many_columns(kept)
    with np.errstate(invalid="ignore", over="ignore"):  # a number out of range is refused later, by its cell
        selection = select(kept, flags)
    selection = replace(selection, mapping=mapping_of(table, selection, ignored), sought=roles)
    _check_obeyed(table, stated, selection)
    return selection


def _select_prepared(table: SheetTable, flags: Flags, select: Reader, *, measures: bool = False) -> Selection:
    """Runs `select` on the rows that --where keeps, with dates in words or in several columns read out.

    The table's warnings go before the selection's. With `measures`, a bare --where is left to `select`.
    """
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
    return replace(selection, warnings=warnings, sources=(*sources, *selection.sources))


def _select_one_measure(table: SheetTable, stated: Flags, *, forecast: bool) -> Selection:
    """The checked selection from a table whose rows all hold the same measures."""
    flags = stated
    layout_notices: tuple[Notice, ...] = ()
    if unfolded := blocks.unfold_pairs(table, flags) or blocks.unfold_nested(table, flags):
        long, flags = unfolded
        layout_notices = long.warnings[len(table.warnings) :]
        table = with_clocks(long)
    selection = histories.check_histories(table, select_units(table, flags, forecast=forecast), flags)
    selection.warnings[:0] = layout_notices
    return selection.warn(*unused_among_readings(table, selection, stated))


def _readings(table: SheetTable, flags: Flags, *, forecast: bool) -> Selection:
    """The ranges of a table of inspection readings, in any layout."""
    of_one_measure = partial(_select_one_measure, forecast=forecast)

    def of_any_measures(table: SheetTable, flags: Flags) -> Selection:
        if (column := rows.measure_column(table, flags)) is None:
            selection = of_one_measure(table, flags)
            if flags.unit or (column := rows.measures_among_names(table, selection, flags.limit)) is None:
                return selection
        return rows.select_measure(table, flags, column, of_one_measure)

    def select(table: SheetTable, flags: Flags) -> Selection:
        return _select_prepared(carried_down(table), flags, of_any_measures, measures=True)

    roles = (*READING_ROLES, "date") if forecast else READING_ROLES
    selection = by_position(histories.in_date_order(_read_with(with_header(table), flags, roles, select)))
    if flags.says("installed", FIRST):
        selection.ranges["installed"] = Cells.of(FIRST, "installed")
    return selection


def read_units(table: SheetTable, flags: Flags) -> Selection:
    """Reads a table of inspection readings for a life analysis."""
    return _readings(table, flags, forecast=False)


def read_fleet(table: SheetTable, flags: Flags) -> Selection:
    """Reads a table of inspection readings for a forecast, which also takes the inspections' dates."""
    return _readings(table, flags, forecast=True)


def read_specimens(table: SheetTable, flags: Flags) -> Selection:
    """Reads the table of a destructive test, which has a row for each specimen."""

    def select(table: SheetTable, flags: Flags) -> Selection:
        selection = select_specimens(table, flags)
        return selection.warn(*unused_among_specimens(table, selection, flags))

    return _read_with(
        table, flags, ("time", "value"), lambda kept, flags: _select_prepared(kept, flags, select)
    )


def read_lives(table: SheetTable, flags: Flags) -> Selection:
    """Reads a table of failures and suspensions."""

    def select(table: SheetTable, flags: Flags) -> Selection:
        return _select_prepared(without_totals(table), flags, select_life)

    return _read_with(table, flags, LIFE_ROLES, select)


def read_either(table: SheetTable, flags: Flags) -> Selection:
    """Reads a table as life data if it or the flags name failures and no readings; otherwise as readings."""
    of_readings = flags.threshold or flags.column_text("value") or flags.column_text("unit")
    of_lives = any(map(flags.column_text, ("failed", "count", "upper"))) or holds_lives(table)
    if of_lives and not of_readings:
        return read_lives(table, flags)
    try:
        return read_fleet(table, flags)
    except NoNames as refusal:
        return read_specimens(table, flags).warn(Notice("reading-guess", str(refusal)))


def _differing(selection: Selection, roles: Mapping[str, str]) -> list[str]:
    """The columns whose role in the selection is not that in `roles`, as a message names them."""
    # An analysis that has no use for a role leaves its column among the others.
    unused = {OTHER, "measure"} if "date" in selection.sought else {OTHER, "measure", "date"}
    return [
        f'"{column.header or column.letter}" ({ROLES[column.role].label})'
        for column in selection.mapping
        if column.role != (wanted := roles.get(column.letter, OTHER)) and not {column.role, wanted} <= unused
    ]


def read_as(reader: Reader, table: SheetTable, roles: Mapping[str, str], flags: Flags) -> Selection:
    """Reads a table with each column, given by its letter, in the role that `roles` gives it; or refuses.

    The reader's own proposal is tried first, and is the result if it agrees. Stating every role would turn
    off the checks and warnings that go with a guess, such as that for an unmarked replacement.
    """
    stated = flags_for(roles, flags)
    proposing = replace(flags, ignore=stated.ignore, threshold=stated.threshold)
    if have_flags(roles.values()):
        with suppress(XldegError):
            if not _differing(selection := reader(table, proposing), roles):
                return selection
        selection = reader(table, stated)
    else:
        selection = reader(table, proposing)
    if wrong := _differing(selection, roles):
        raise XldegError(
            f"The table cannot be read with these roles: as it is laid out, xldeg would take "
            f'{listing(wrong)}. Change those roles, or set the columns to "{ROLES[IGNORE].label}".'
        )
    return selection


def read_sheets(
    reader: Reader, sheets: dict[str, Cells], flags: Flags, *, all_wanted: bool = False
) -> Selection | None:
    """Reads one sheet, or several that are parts of one table; None if they are not.

    A workbook's summary is passed over, unless the user named each part, so that all are wanted.
    """
    tables = {name: find_table(cells) for name, cells in sheets.items()}
    if len(tables) == 1:
        return reader(next(iter(tables.values())), flags)
    if reader not in (read_units, read_fleet, read_either):
        return None
    tables = {name: carried_down(with_header(table)) for name, table in tables.items()}
    whole = stacked(tables if all_wanted else without_summaries(tables), flags, all_wanted=all_wanted)
    return None if whole is None else reader(*whole)


def guesses(selection: Selection, flags: Flags) -> str:
    """A sentence to follow a refusal, which says what was taken for each role that no flag named."""
    taken = []
    for argument, cells in selection.ranges.items():
        if not getattr(flags, flag := COLUMN_FLAGS[argument]):
            names = [f'"{name}"' for name in cells.names if name]
            taken.append(f"{listing(names, 3) or cells.extent()} for --{flag}")
    return f" xldeg took {listing(taken, len(taken))}." if taken else ""
