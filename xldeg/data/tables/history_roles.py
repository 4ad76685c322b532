"""Finds a table's columns of renewal marks and dates, and leaves the others to `roles`."""

import re
from dataclasses import replace

import numpy as np

from xldeg.data.renewals import mark_of
from xldeg.data.tables.columns import Flags, Selection, the_one, without
from xldeg.data.tables.roles import select_readings
from xldeg.data.tables.table import SheetTable
from xldeg.data.tables.unit_roles import select_with_facts
from xldeg.errors import XldegError

_RENEWED = r"renew(ed|al)|re[- _]?profil"
# In a life test "replaced" may as well say how a unit's record ended, so only a forecast reads it as a mark.
_REPLACED = r"replace|turned|lathe"


def _one(table: SheetTable, found: list[int], what: str, flag: str) -> int | None:
    return the_one(table, found, what, flag) if found else None


def _renewed(table: SheetTable, flags: Flags, vocabulary: str) -> int | None:
    if flags.renewed:
        return table.one(flags.renewed, "--renewed")
    found = []
    for i, name in enumerate(table.names):
        if re.search(vocabulary, name, re.I):
            cells = table.column(i)
            marks = [mark_of(cells.label(row)) is not None for row in np.flatnonzero(cells.filled)[:200]]
            # Not "km since renewal"; but a stray word among marks must be named, not passed over.
            found += [i] * (name.lower() == "renewed" or 2 * sum(marks) >= len(marks))
    return _one(table, found, "renewal marks", "--renewed")


def _select(table: SheetTable, flags: Flags, columns: dict[str, int | None]) -> Selection:
    chosen = {role: i for role, i in columns.items() if i is not None}
    selection = select_readings(without(table, list(chosen.values())) if chosen else table, flags)
    if chosen and selection.ranges["times"].width > 1:
        if flags.renewed or flags.date:
            raise XldegError(
                "--renewed and --date need a row for each inspection, and this table has a row for each "
                "unit. Lay it out with the columns unit, time and reading."
            )
        return select_readings(table, flags)
    return replace(selection, ranges=selection.ranges | {r: table.column(i) for r, i in chosen.items()})


def _with_renewals(table: SheetTable, flags: Flags) -> Selection:
    return _select(table, flags, {"renewed": _renewed(table, flags, _RENEWED)})


def _with_history(table: SheetTable, flags: Flags) -> Selection:
    renewed = _renewed(table, flags, f"{_RENEWED}|{_REPLACED}")
    if flags.date:
        date = table.one(flags.date, "--date")
        if flags.time and table.one(flags.time, "--time") == date:
            return _select(table, replace(flags, date=None), {"renewed": renewed})
        return _select(table, flags, {"renewed": renewed, "dates": date})
    selection = _select(table, flags, {"renewed": renewed})
    times = selection.ranges["times"]
    if times.width > 1 or times.columns[0] in table.body.columns[table.dates]:
        return selection
    dates = _one(table, table.dates, "inspection dates", "--date")
    return selection if dates is None else _select(table, flags, {"renewed": renewed, "dates": dates})


def select_renewed(table: SheetTable, flags: Flags) -> Selection:
    """The readings, with any renewal marks and facts about the units."""
    return select_with_facts(table, flags, _with_renewals)


def select_fleet(table: SheetTable, flags: Flags) -> Selection:
    """The same, and any dates."""
    return select_with_facts(table, flags, _with_history)
