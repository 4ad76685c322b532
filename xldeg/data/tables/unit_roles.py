"""Finds a table's columns of limits, measures, installation and retirement."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xldeg.data.cells.grid import Cells, column_letters
from xldeg.data.cells.values import Kind
from xldeg.data.measures import named_values
from xldeg.data.tables.columns import TIME, Flags, Selection, repeats, says, without
from xldeg.data.tables.roles import with_header
from xldeg.data.tables.table import SheetTable
from xldeg.data.unit_facts import LEFT, retired_mark
from xldeg.errors import XldegError
from xldeg.notices import Notice

Select = Callable[[SheetTable, Flags], Selection]
_INSTALLED = (
    r"install(ed|ation)?|commission(ed|ing)|fitted (at|on|date)|date fitted|new at|in service (date|since)"
)
_LIMIT = r"limit|threshold|t ?min|min(imum)? allow\w*|max(imum)? allow\w*|condemn\w*"


def _limit(table: SheetTable, text: str) -> int | None:
    """The column that a limit names, unless it is a number."""
    if re.match(r"[-+−.,\s]*\d|\s*$", text) and text.strip().casefold() not in map(str.casefold, table.names):
        return None
    try:
        table.find(text, "--threshold")
    except XldegError as refusal:
        raise XldegError(f'threshold holds "{text[:60]}", which is not a number, and {refusal}') from None
    return table.one(text, "--threshold")


def _retired(table: SheetTable, flags: Flags) -> int | None:
    if flags.retired:
        return table.one(flags.retired, "--retired")
    for i, name in enumerate(table.names):
        cells = table.column(i)
        if name.casefold() == "retired":
            return i
        if says(name, "retired|scrapped|withdrawn|status|state") and not (cells.kinds == Kind.ERROR).any():
            words = cells.coded()[0]
            said = not says(name, "status|state") or any(re.fullmatch(LEFT, word, re.I) for word in words)
            if said and all(retired_mark(word) is not None for word in words):
                return i
    return None


def _may_be_installed(table: SheetTable, flags: Flags) -> int | None:
    found = [
        i
        for i, name in enumerate(table.names)
        if says(name, _INSTALLED) and not says(name, "(since|from|after) \\w+") and table.numeric[i]
    ]
    named = (
        [i for text in (flags.time, flags.value, flags.date) if text for i in table.find(text, "The flag")]
        if found
        else []
    )
    return found[0] if len(found) == 1 and found[0] not in named and repeats(table.column(found[0])) else None


def _on_the_clock(column: Cells, times: Cells) -> bool:
    """Whether a column could say when units were new on these times: a year of build, say, could not."""
    if times.width > 1 or column.dated.any() != times.dated.any() or (column.numbers > times.numbers).any():
        return False
    shared = set(re.findall(r"\w+", column.heading.lower())) & set(re.findall(r"\w+", times.heading.lower()))
    return bool(
        column.dated.any()
        or column.heading.lower() == "installed"
        or any(says(word, TIME) for word in shared)
    )


def _passed_over(selection: Selection, flags: Flags) -> list[Notice]:
    """A column of limits that differ from the one number given."""
    given = Cells.of(flags.threshold, "threshold").numbers[0, 0]
    return [
        Notice(
            "reading-guess",
            f'The column "{name}" looks like a limit for each unit, and was not used. '
            f'To use it, give --threshold "{name}".',
        )
        for name, cells in selection.covariates.items()
        if says(name, _LIMIT) and (np.abs(cells.numbers - given) > 0).any()
    ]


def _measures(table: SheetTable, text: str) -> tuple[dict[str, int], dict[str, Cells | str], list[int]]:
    """Each measure's column and its limit, and the columns of limits."""
    given = named_values(text, "threshold")
    limits = {name: _limit(table, value) for name, value in given.items()}
    held = [i for i in limits.values() if i is not None]
    rest, places = without(table, held), table.body.columns.tolist()
    columns, found = {}, dict[str, Cells | str]()
    for name, limit in limits.items():
        column = places.index(rest.body.columns[rest.one(name, "--threshold")])
        key = name if name.casefold() in table.names[column].casefold() else table.title(column)
        columns[key], found[key] = column, given[name] if limit is None else table.column(limit)
    return columns, found, held


def select_with_facts(table: SheetTable, flags: Flags, select: Select) -> Selection:
    table = with_header(table)
    threshold: Cells | dict[str, Cells | str] | None = None
    measures, held = dict[str, int](), list[int]()
    if flags.threshold and "=" in flags.threshold:
        if flags.value:
            raise XldegError("--threshold names the measures, so leave out --value.")
        measures, threshold, held = _measures(table, flags.threshold)
        first, *others = measures.values()
        flags, held = (
            replace(flags, value=table.names[first] or column_letters(table.body.columns[first])),
            held + others,
        )
    elif flags.threshold and (limit := _limit(table, flags.threshold)) is not None:
        threshold, held = table.column(limit), [limit]
    installed = (
        table.one(flags.installed, "--installed") if flags.installed else _may_be_installed(table, flags)
    )
    facts = {
        role: i
        for role, i in (("installed", installed), ("retired", _retired(table, flags)))
        if i is not None
    }

    def selected() -> Selection:
        return select(without(table, [*held, *facts.values()]) if held or facts else table, flags)

    selection = selected()
    times, readings = selection.ranges["times"], selection.ranges["readings"]
    down = times.width == 1 and readings.width > 1
    if (down and (held or flags.installed or flags.retired)) or (measures and readings.width > 1):
        raise XldegError(
            "Several measures, and columns of limits, installation or retirement, need a row for each "
            "inspection. Lay the table out with the columns unit, time and reading."
        )
    guessed = [role for role in facts if getattr(flags, role) is None]
    wrong = [
        role
        for role in guessed
        if down or (role == "installed" and not _on_the_clock(table.column(facts[role]), times))
    ]
    if wrong:
        facts = {role: i for role, i in facts.items() if role not in wrong}
        selection = selected()
    meanings = {"installed": "when each unit was new", "retired": "which units have left service"}
    warnings = [
        Notice(
            "reading-guess",
            f"{table.titles([i])} was taken to say {meanings[role]}. If that is wrong, rename it.",
        )
        for role, i in facts.items()
        if role in guessed and table.names[i].lower() != role
    ]
    ranges = selection.ranges | {role: table.column(i) for role, i in facts.items()}
    if measures:
        ranges["readings"] = table.body.take(columns=list(measures.values()))
    groups = (
        {table.title(i): table.column(i) for i in table.several(flags.group, "--group")}
        if flags.group
        else {}
    )
    if threshold is None:
        warnings += _passed_over(selection, flags)
    return Selection(ranges, selection.covariates | groups, selection.warnings + warnings, threshold)
