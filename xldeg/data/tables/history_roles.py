"""Finds a table's columns of renewal marks and dates, and leaves the others to `roles`."""

import re
from dataclasses import replace

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import INSTALLED, is_derived, is_word, says, unaccented
from xldeg.data.renewals import REPLACEMENT, WORK, mark_of
from xldeg.data.tables.accounts import history
from xldeg.data.tables.columns import Flags, Selection, the_one, unit_keys, without
from xldeg.data.tables.roles import select_readings
from xldeg.data.tables.table import SheetTable
from xldeg.data.tables.unit_roles import select_with_facts
from xldeg.errors import XldegError
from xldeg.notices import Notice

_RENEWED = r"renew(ed|al)|re[- _]?profil|reperfil"
# In a life test "replaced" may as well say how a unit's record ended, so only a forecast reads it as a mark.
_REPLACED = rf"replace|turned|lathe|{REPLACEMENT}"


def _one(table: SheetTable, found: list[int], what: str, flag: str) -> int | None:
    return the_one(table, found, what, flag) if found else None


def _renewed(table: SheetTable, flags: Flags, vocabulary: str) -> int | None:
    if flags.renewed:
        return table.one(flags.renewed, "--renewed")
    found = []
    for i, name in enumerate(table.names):
        if re.search(vocabulary, unaccented(name), re.I):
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


def _renews(selection: Selection, column: Cells) -> bool:
    """Whether readings step back at the word "replaced", which may as well stand beside a unit's last."""
    order = history(selection)
    if order is None or selection.positions:
        return False
    same = np.diff(unit_keys(selection.ranges["units"])[order]) == 0
    steps = np.sign(np.diff(as_numbers(selection.ranges["readings"])[order, 0]))
    marked = column.texts_that(lambda text: is_word(text, REPLACEMENT))[order[1:], 0] & same
    return bool((steps[marked] * np.nansum(steps[same]) < 0).sum() >= 0.8 * marked.sum())


def _with_actions(selection: Selection) -> Selection:
    """With a column such as Action for the marks, if its words are all known and some name a renewal."""
    for name, cells in selection.covariates.items() if "renewed" not in selection.ranges else ():
        named = cells.texts_that(lambda text: is_word(text, f"{WORK}|{REPLACEMENT}|re profiled"))
        if not named.any() or (cells.filled & (cells.kinds != Kind.TEXT)).any():
            continue
        if None not in map(mark_of, cells.coded()[0]) and _renews(selection, cells):
            notice = Notice(
                "reading-guess", f'"{name}" was taken to mark renewals. If that is wrong, give --renewed.'
            )
            return replace(
                selection,
                ranges=selection.ranges | {"renewed": cells},
                covariates={key: each for key, each in selection.covariates.items() if key != name},
                warnings=[*selection.warnings, notice],
            )
    return selection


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
    dated = [i for i in table.dates if not (is_derived(table.names[i]) or says(table.names[i], INSTALLED))]
    dates = _one(table, dated, "inspection dates", "--date")
    return selection if dates is None else _select(table, flags, {"renewed": renewed, "dates": dates})


def select_renewed(table: SheetTable, flags: Flags) -> Selection:
    """The readings, with any renewal marks and facts about the units."""
    return _with_actions(select_with_facts(table, flags, _with_renewals))


def select_fleet(table: SheetTable, flags: Flags) -> Selection:
    """The same, and any dates."""
    return _with_actions(select_with_facts(table, flags, _with_history))
