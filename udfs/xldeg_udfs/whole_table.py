"""A formula's ranges, read as the command line reads a file.

A block given as `times` (and as `readings`) is a whole table, whose columns get their roles on each run.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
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
from xldeg_udfs.inputs import FLAG, FLAGS, in_study_words
from xldeg_udfs.roles import TableColumn, read_by_roles


def _reader_for(arguments: Collection[str]) -> Reader:
    """The table reader that suits an analysis with arguments of these names."""
    for name, reader in (("dates", read_fleet), ("units", read_units), ("readings", read_specimens)):
        if name in arguments:
            return reader
    return read_lives


def _in_formula_words(text: str) -> str:
    """Rewords a message for a formula: the command line's flags become options."""

    def option(match: re.Match[str]) -> str:
        name, value = match.groups()
        if name == "threshold":
            return f'the threshold "{value}"' if value else "the threshold"
        return f"the option {name}={value}" if value else f"the option {name}"

    return FLAG.sub(option, text)


def is_whole_table(ranges: Mapping[str, Cells]) -> bool:
    """Whether `times` is a block of cells, and `readings` is the same block or is left out."""
    times = ranges.get("times")
    if times is None or min(len(times), times.width) < 2:
        return False
    readings = ranges.get("readings", times)
    return readings.kinds.shape == times.kinds.shape and np.array_equal(readings.numbers, times.numbers, True)


def _flags(ranges: Mapping[str, Cells], options: Mapping[str, object]) -> Flags:
    """How to read a whole table, from the formula's options and limit. Any further range is refused."""
    if others := sorted(ranges.keys() - {"times", "readings", "covariates", "threshold"}):
        raise XldegError(
            f"times ({ranges['times'].extent()}) is a whole table, whose columns xldeg finds by itself. "
            f"Leave out {others[0]}, or give one row or one column as times."
        )
    given = {name: label_of(value) for name, value in options.items() if name in FLAGS}
    if (limit := ranges.get("threshold")) is not None:
        if limit.filled.sum() != 1:
            raise XldegError(
                f"With a whole table, threshold ({limit.extent()}) must be one cell: a number, a column's "
                "header, "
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
    """Runs an analysis on the columns that a reader selected, passing only those named in `arguments`."""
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
    """Reads the whole table given as `times`, and runs the analysis. `columns` are a study's roles."""
    flags, reader = _flags(ranges, options), _reader_for(arguments)
    reword = _in_formula_words if columns is None else in_study_words
    try:
        if columns is None:
            selection = reader(find_table(ranges["times"]), flags)
        else:  # a study has one set of roles for all its tasks
            reader = read_fleet if reader is read_units else reader
            selection = read_by_roles(reader, ranges["times"], columns, flags).selection
    except XldegError as refusal:
        raise XldegError(reword(str(refusal))) from None
    for_reader = FLAGS if reader is read_lives else FLAGS - OPTIONS.keys()
    for_analysis = {name: value for name, value in options.items() if name not in for_reader}
    try:
        outcome = run_on_selection(analysis, arguments, selection, ranges.get("threshold"), for_analysis)
    except XldegError as refusal:
        guessed = guesses(selection, flags) if columns is None else ""
        raise XldegError(reword(f"{refusal}{guessed}")) from None
    return with_warnings(outcome, *(Notice(notice.code, reword(notice)) for notice in selection.warnings))


def run_on_ranges(
    analysis: Callable[..., Any], ranges: Mapping[str, Cells], options: Mapping[str, object]
) -> Any:
    """Runs an analysis on separate ranges. It warns if an unused covariate looks like an argument."""
    taken = api.arguments_for(analysis, Selection(dict(ranges), {}, []))
    outcome = analysis(**taken.ranges, **options)
    outcome = with_warnings(outcome, *taken.warnings) if taken.warnings else outcome
    if "covariates" not in ranges:
        return outcome
    mentioned = " ".join(
        str(options.get(name, "")) for name in ("terms", "by", "group", "cluster")
    ).casefold()
    unused = {
        name: cells
        for name, cells in named_columns(ranges["covariates"]).items()
        if name.casefold() not in mentioned
    }
    warnings = unused_beside({role: cells for role, cells in ranges.items() if role != "covariates"}, unused)
    return with_warnings(outcome, *warnings) if warnings else outcome
