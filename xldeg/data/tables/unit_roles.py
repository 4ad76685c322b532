"""Finds a table's columns of limits, measures, installation and retirement."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import INSTALLED, TIME, says, unaccented
from xldeg.data.measures import named_values
from xldeg.data.tables.columns import Flags, Selection, repeats, without
from xldeg.data.tables.families import split_position
from xldeg.data.tables.table import SheetTable
from xldeg.data.unit_facts import LEFT, retired_mark
from xldeg.errors import XldegError
from xldeg.notices import Notice

Select = Callable[[SheetTable, Flags], Selection]
_STATUS = r"status|state|zustand|etat|statut|estado|situacao|stato"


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
        if says(name, f"retired|scrapped|withdrawn|{_STATUS}") and not (cells.kinds == Kind.ERROR).any():
            words = cells.coded()[0]
            said = not says(name, _STATUS) or any(
                re.fullmatch(LEFT, unaccented(word), re.I) for word in words
            )
            if said and all(retired_mark(word) is not None for word in words):
                return i
    return None


def _may_be_installed(table: SheetTable, flags: Flags) -> int | None:
    found = [
        i
        for i, name in enumerate(table.names)
        if says(name, INSTALLED)
        and not says(name, "(since|from|after|seit|depuis|desde|dall?) \\w+")
        and table.numeric[i]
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


def _columns_of(table: SheetTable, measure: str) -> list[int]:
    """A measure's column, or one for each of its positions."""
    found = table.find(measure, "--threshold")
    parts = [split_position(table.names[i]) for i in found]
    if len(found) > 1 and len({stem for stem, _ in parts}) == 1 and all(position for _, position in parts):
        return found
    return [table.one(measure, "--threshold")]


def _measures(table: SheetTable, text: str) -> tuple[dict[str, list[int]], dict[str, Cells | str], list[int]]:
    """Each measure's columns and its limit, and the columns of limits."""
    given = named_values(text, "threshold")
    limits = {name: _limit(table, value) for name, value in given.items()}
    held = [i for i in limits.values() if i is not None]
    rest, places = without(table, held), table.body.columns.tolist()
    columns, found = {}, dict[str, Cells | str]()
    for name, limit in limits.items():
        own = [places.index(rest.body.columns[i]) for i in _columns_of(rest, name)]
        key = name if name.casefold() in table.names[own[0]].casefold() else table.title(own[0])
        columns[key], found[key] = own, given[name] if limit is None else table.column(limit)
    positions = {tuple(split_position(table.names[i])[1] for i in own if own[1:]) for own in columns.values()}
    if len(positions) > 1:
        raise XldegError(
            "The measures in --threshold are not read at the same positions, in the same order. "
            "Give each the same columns, or take one measure at a time with --value."
        )
    return columns, found, held


def select_with_facts(table: SheetTable, flags: Flags, select: Select) -> Selection:
    threshold: Cells | dict[str, Cells | str] | None = None
    measures, held = dict[str, list[int]](), list[int]()
    if flags.threshold and "=" in flags.threshold:
        if flags.value:
            raise XldegError("--threshold names the measures, so leave out --value.")
        measures, threshold, held = _measures(table, flags.threshold)
        first, *others = measures.values()
        held += [i for own in others for i in own]
        flags = replace(flags, value=table.flag_for(first))
    elif flags.threshold and (limit := _limit(table, flags.threshold)) is not None:
        threshold, held = table.column(limit), [limit]
        limits = threshold.numbers[threshold.kinds == Kind.NUMBER]
        flags = replace(flags, threshold=f"{np.median(limits):e}" if limits.size else None)  # as evidence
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
    down = times.width == 1 and readings.width > 1 and not selection.positions
    if (down and (held or flags.installed or flags.retired)) or (
        measures and readings.width > 1 and not selection.positions
    ):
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
        ranges["readings"] = table.body.take(columns=[i for own in measures.values() for i in own])
    groups = (
        {table.title(i): table.column(i) for i in table.several(flags.group, "--group")}
        if flags.group
        else {}
    )
    covariates = selection.covariates | groups
    return Selection(ranges, covariates, selection.warnings + warnings, threshold, selection.positions)
