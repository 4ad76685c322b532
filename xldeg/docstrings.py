"""The parts of the public help that are shared: functions' arguments and options, and results' attributes."""

import inspect
import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from xldeg.options import Option, option_text

# For each argument, its type and its description.
Arguments = Mapping[str, tuple[str, str]]
OF_READINGS: Arguments = {
    "times": (
        "array-like",
        "The age, distance or date of each inspection. In the long layout it is a column as long as "
        "``readings``. In the wide layout it is a vector along one side of them.",
    ),
    "readings": (
        "array-like or mapping",
        "The measurements: a column, a matrix of times and units either way round, or named columns for "
        "several measures.",
    ),
    "threshold": (
        "float, array-like or mapping",
        "The limit at which a unit is worn out, in the readings' own units. It may be a column with each "
        "unit's limit, or a mapping with each measure's.",
    ),
    "units": ("array-like, optional", "The name of the unit to which each reading belongs."),
    "covariates": (
        "DataFrame or mapping, optional",
        "Named columns of working conditions, with a row for each reading or each unit.",
    ),
    "renewed": ("array-like, optional", "True for the first reading after a replacement or re-profiling."),
    "dates": ("array-like, optional", "The date of each inspection, from which usage and due dates follow."),
    "installed": ("array-like, optional", "The time or date at which each unit was new."),
    "retired": ("array-like, optional", "True on the last reading of a unit that has left service."),
    "modes": (
        "array-like, optional",
        "The damage, such as a crack, on the row at whose time it ended a life. It then counts together "
        "with wear.",
    ),
}
OF_LIVES: Arguments = {
    "times": ("array-like", "The age at which each unit failed, or which it has reached without failing."),
    "failed": (
        "array-like, optional",
        "True for a failure, and false for a suspension. By default every row is a failure.",
    ),
    "counts": ("array-like, optional", "How many units each row stands for."),
    "upper": (
        "array-like, optional",
        "With this, a row failed between ``times`` and ``upper``, and a blank is a suspension.",
    ),
    "covariates": (
        "DataFrame or mapping, optional",
        "Named columns of working conditions, with a row for each time.",
    ),
    "modes": ("array-like, optional", "Why each unit failed. The figures are then for all modes together."),
}
OF_SPECIMENS: Arguments = {
    "times": ("array-like", "The age at which each specimen was read."),
    "readings": (
        "array-like",
        "One for each specimen. One beyond what the gauge can read is given as its bound, such as ``<0.05``.",
    ),
    "threshold": ("float", "The limit at which a specimen has failed, in the readings' own units."),
    "covariates": (
        "DataFrame or mapping, optional",
        "Named columns of test conditions, with a row for each specimen.",
    ),
}
_OF_RESULTS: Arguments = {
    "path": ("str", '"learned", or the path that was named.'),
    "threshold": ("float or None", "The limit; None if units or measures have limits of their own."),
    "basis": ("str", "The data, in a few words."),
    "reading_name": ("str", "The header of the readings."),
    "level": ("float", "The confidence level of the bounds."),
    "sides": ("str", "Which bounds are given: two, lower or upper."),
    "time_name": ("str", "The header of the times."),
    "seed": ("int", "The seed of the random numbers."),
    "columns": ("tuple of str", "The cells that were used, in words."),
    "warnings": ("tuple of Notice", "What to distrust, most harmful first. Read these before the figures."),
    "version": ("str", "The version of xldeg."),
}


class Default(NamedTuple):
    """What leaving an option out means in one function, where the table of options does not tell it all."""

    value: Any  # for the signature; None if no value has the same effect as leaving it out
    words: str


def _entry(name: str, kind: str, text: str) -> str:
    return f"{name} : {kind}\n" + textwrap.indent(textwrap.fill(text, 100, break_on_hyphens=False), "    ")


def _option_entry(option: Option, default: Default | None) -> str:
    sentences = [option.help]
    if option.choices:
        sentences.append(f"One of {', '.join(option.choices)}.")
    if words := default.words if default else option_text(option.default):
        sentences.append(f"Default: {words}.")
    return _entry(option.name, option.annotation, " ".join(sentences))


def with_shared_attributes(docstring: str) -> str:
    """A result's docstring, with each line such as `{shared: level, seed}` replaced by those attributes."""

    def entries(line: re.Match[str]) -> str:
        indent, names = line[1], line[2].split(", ")
        return textwrap.indent("\n".join(_entry(name, *_OF_RESULTS[name]) for name in names), indent)

    return re.sub(r"(?m)^( *)\{shared: (.+)\}$", entries, docstring)


def completed(
    docstring: str, arguments: Arguments, options: Iterable[Option], defaults: Mapping[str, Default]
) -> str:
    """A numpydoc docstring with Parameters put before its Returns, and Other Parameters after that."""
    summary, returns = inspect.cleandoc(docstring).split("\n\nReturns\n")
    returns, examples = returns.split("\n\nExamples\n")
    parameters = "\n".join(_entry(name, *described) for name, described in arguments.items())
    others = "\n".join(_option_entry(option, defaults.get(option.name)) for option in options)
    return (
        f"{summary}\n\nParameters\n----------\n{parameters}\n\nReturns\n{returns}\n\n"
        f"Other Parameters\n----------------\n{others}\n\nExamples\n{examples}\n"
    )
