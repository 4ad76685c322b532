"""A formula's or a button's ranges, read as the command line reads a file.

A block given as `times` (and as `readings`) is a whole table, whose columns get their roles on each run.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from xldeg.analysis.outcome import with_warnings
from xldeg.data.cells.grid import Cells, label_of
from xldeg.data.cells.ranges import named_columns
from xldeg.data.questions import Question
from xldeg.data.tables.accounts import unused_beside
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.reader import Reader, guesses, read_fleet, read_lives, read_specimens, read_units
from xldeg.data.tables.table import find_table
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.options import OPTIONS

FLAGS = {field.name for field in fields(Flags)}
_FLAG = re.compile(rf'--({"|".join(FLAGS)})\b(?: "([^"]*)")?')


def reader_for(arguments: Collection[str]) -> Reader:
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

    return _FLAG.sub(option, text)


def is_whole_table(ranges: Mapping[str, Cells]) -> bool:
    times = ranges.get("times")
    if times is None or min(len(times), times.width) < 2:
        return False
    readings = ranges.get("readings", times)
    return readings.kinds.shape == times.kinds.shape and np.array_equal(readings.numbers, times.numbers, True)


def _flags(ranges: Mapping[str, Cells], options: Mapping[str, object], choices: Mapping[str, str]) -> Flags:
    if others := sorted(ranges.keys() - {"times", "readings", "covariates", "threshold"}):
        raise XldegError(
            f"times ({ranges['times'].extent()}) is a whole table, whose columns xldeg finds by itself. "
            f"Leave out {others[0]}, or give one row or one column as times."
        )
    given = dict(choices) | {name: label_of(value) for name, value in options.items() if name in FLAGS}
    if (limit := ranges.get("threshold")) is not None:
        if limit.filled.sum() != 1:
            raise XldegError(
                f"With a whole table, threshold ({limit.extent()}) is one cell: a number, a column's header, "
                "or text such as flange=26, diameter=840."
            )
        given["threshold"] = limit.label(*np.argwhere(limit.filled)[0])
        if "=" in given["threshold"]:  # it names the measures, whichever was picked before
            given = {
                name: text for name, text in given.items() if name not in {"value", "where"} & {*choices}
            }
    return Flags(**given)


def run_on_table(
    analysis: Callable[..., Any],
    reader: Reader,
    ranges: Mapping[str, Cells],
    options: Mapping[str, object],
    choices: Mapping[str, str],
) -> Any:
    """`choices` are the flags that the user picked when the table was first read."""
    flags = _flags(ranges, options, choices)
    try:
        selection = reader(find_table(ranges["times"]), flags)
    except Question as question:
        again = "From the ribbon, select the table and click the analysis again."
        raise XldegError(f"{_as_options(str(question))} {again}") from None
    except XldegError as refusal:
        raise XldegError(_as_options(str(refusal))) from None
    own = FLAGS - (set() if reader is read_lives else OPTIONS.keys())
    arguments = {name: value for name, value in options.items() if name not in own}
    if "threshold" in ranges:
        arguments["threshold"] = ranges["threshold"] if selection.threshold is None else selection.threshold
    try:
        outcome = analysis(**selection.ranges, covariates=selection.covariates, **arguments)
    except XldegError as refusal:
        raise XldegError(_as_options(f"{refusal}{guesses(selection, flags)}")) from None
    return with_warnings(outcome, *(Notice(each.code, _as_options(each)) for each in selection.warnings))


def run_on_ranges(
    analysis: Callable[..., Any], ranges: Mapping[str, Cells], options: Mapping[str, object]
) -> Any:
    """With a warning of each covariate that seems to have another part to play."""
    outcome = analysis(**ranges, **options)
    if "covariates" not in ranges:
        return outcome
    spoken = " ".join(str(options.get(name, "")) for name in ("terms", "group", "cluster")).casefold()
    idle = {
        name: cells
        for name, cells in named_columns(ranges["covariates"]).items()
        if name.casefold() not in spoken
    }
    warnings = unused_beside({role: cells for role, cells in ranges.items() if role != "covariates"}, idle)
    return with_warnings(outcome, *warnings) if warnings else outcome
