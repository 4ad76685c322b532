"""A formula's ranges, read as the command line reads a file.

A block given as `times` (and as `readings`) is a whole table, whose columns get their roles on each run.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from xldeg import api
from xldeg.analysis.outcome import with_warnings
from xldeg.data.cells.grid import Cells, label_of
from xldeg.data.cells.ranges import named_columns
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.reader import Reader, guesses, read_fleet, read_lives, read_specimens, read_units
from xldeg.data.tables.table import find_table
from xldeg.data.tables.unused_columns import unused_beside
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.options import OPTIONS
from xldeg_udfs.inputs import FLAG, in_study_words
from xldeg_udfs.roles import TableColumn, read_by_roles

FLAGS = {field.name for field in fields(Flags)}


def _reader_for(arguments: Collection[str]) -> Reader:
    """By the names of an analysis' arguments."""
    for name, reader in (("dates", read_fleet), ("units", read_units), ("readings", read_specimens)):
        if name in arguments:
            return reader
    return read_lives


def _as_options(text: str) -> str:
    """With the command line's flags spelled as a formula's options."""

    def option(found: re.Match[str]) -> str:
        if found[1] == "threshold":
            return "the threshold" + (f' "{found[2]}"' if found[2] else "")
        return f"the option {found[1]}" + (f"={found[2]}" if found[2] else "")

    return FLAG.sub(option, text)


def is_whole_table(ranges: Mapping[str, Cells]) -> bool:
    times = ranges.get("times")
    if times is None or min(len(times), times.width) < 2:
        return False
    readings = ranges.get("readings", times)
    return readings.kinds.shape == times.kinds.shape and np.array_equal(readings.numbers, times.numbers, True)


def _flags(ranges: Mapping[str, Cells], options: Mapping[str, object]) -> Flags:
    if others := sorted(ranges.keys() - {"times", "readings", "covariates", "threshold"}):
        raise XldegError(
            f"times ({ranges['times'].extent()}) is a whole table, whose columns xldeg finds by itself. "
            f"Leave out {others[0]}, or give one row or one column as times."
        )
    given = {name: label_of(value) for name, value in options.items() if name in FLAGS}
    if (limit := ranges.get("threshold")) is not None:
        if limit.filled.sum() != 1:
            raise XldegError(
                f"With a whole table, threshold ({limit.extent()}) is one cell: a number, a column's header, "
                "or text such as flange=26, diameter=840."
            )
        given["threshold"] = limit.label(*np.argwhere(limit.filled)[0])
    return Flags(**given)


def run_on_selection(
    analysis: Callable[..., Any],
    arguments: Collection[str],
    selection: Selection,
    limit: Any,
    options: Mapping[str, object],
) -> Any:
    """`arguments` are the analysis'. A table may have a column, such as the dates, that it has no use for."""
    taken = api.arguments_for(analysis, replace(selection, warnings=[]))
    given: dict[str, Any] = {
        name: cells for name, cells in taken.ranges.items() if name in (*arguments, "modes")
    }
    if "threshold" in arguments:
        given["threshold"] = limit if selection.threshold is None else selection.threshold
    outcome = analysis(**given, covariates=selection.covariates, **options)
    return with_warnings(outcome, *taken.warnings) if taken.warnings else outcome


def run_on_table(
    analysis: Callable[..., Any],
    arguments: Collection[str],
    ranges: Mapping[str, Cells],
    options: Mapping[str, object],
    columns: Mapping[str, TableColumn] | None,
) -> Any:
    """`columns` have their roles, if the options are a study's."""
    flags, reader = _flags(ranges, options), _reader_for(arguments)
    worded = _as_options if columns is None else in_study_words
    try:
        if columns is None:
            selection = reader(find_table(ranges["times"]), flags)
        else:  # a study has one set of roles for all its tasks
            reader = read_fleet if reader is read_units else reader
            selection = read_by_roles(reader, ranges["times"], columns, flags).selection
    except XldegError as refusal:
        raise XldegError(worded(str(refusal))) from None
    own = FLAGS - (set() if reader is read_lives else OPTIONS.keys())
    others = {name: value for name, value in options.items() if name not in own}
    try:
        outcome = run_on_selection(analysis, arguments, selection, ranges.get("threshold"), others)
    except XldegError as refusal:
        guessed = guesses(selection, flags) if columns is None else ""
        raise XldegError(worded(f"{refusal}{guessed}")) from None
    return with_warnings(outcome, *(Notice(each.code, worded(each)) for each in selection.warnings))


def run_on_ranges(
    analysis: Callable[..., Any], ranges: Mapping[str, Cells], options: Mapping[str, object]
) -> Any:
    """With a warning of each covariate that seems to have another part to play."""
    taken = api.arguments_for(analysis, Selection(dict(ranges), {}, []))
    outcome = analysis(**taken.ranges, **options)
    outcome = with_warnings(outcome, *taken.warnings) if taken.warnings else outcome
    if "covariates" not in ranges:
        return outcome
    spoken = " ".join(str(options.get(name, "")) for name in ("terms", "by", "group", "cluster")).casefold()
    idle = {
        name: cells
        for name, cells in named_columns(ranges["covariates"]).items()
        if name.casefold() not in spoken
    }
    warnings = unused_beside({role: cells for role, cells in ranges.items() if role != "covariates"}, idle)
    return with_warnings(outcome, *warnings) if warnings else outcome
