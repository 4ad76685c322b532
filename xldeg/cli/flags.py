"""The flags that the commands share."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from xldeg.errors import XldegError
from xldeg.methods.method import READINGS
from xldeg.methods.registry import option_table
from xldeg.options import FOR_ANY_DATA, OPTIONS
from xldeg.wording import did_you_mean, nearest

Command = Callable[..., None]
_FILE_FLAGS = {
    "sheet": "The sheet to read, if several hold numbers.",
    "range": "The table's cells, such as G6:U19.",
    "time": "The column of times: its header or its letter. Any column's flag also takes none, if no "
    "column has that role.",
    "ignore": "Columns to leave out, by header or letter, as in Remarks,F:H.",
    "where": "Keep only the rows in which a column holds this value, as in Measure=Diameter.",
    "decimal": "point or comma, if the file could be read either way.",
    "date_order": "dmy or mdy, if the dates could be read either way.",
}
READING_FLAGS = {
    "unit": "The column of unit names, or several that name a unit together, such as train,wheel.",
    "value": "The column of readings. For several, give a word in their headers, or letters such as B:O.",
}
HISTORY_FLAGS = {
    "renewed": "The column with 1 beside the first reading after a replacement or re-profiling.",
    "installed": "The column with the clock reading, or the date, at which each unit was new; or "
    "first, if each was new at its first reading.",
    "retired": "The column with 1 beside the last reading of a unit that has left service.",
}
FLEET_FLAGS = READING_FLAGS | HISTORY_FLAGS | {"date": "The column of inspection dates, for due dates."}
LIFE_FLAGS = {
    "failed": "The column with 1 for a failure and 0 for a suspension; or its words for a failure, as in "
    "Result=seized,leaking.",
    "count": "The column that says how many units a row stands for.",
    "upper": "The column of times by which the rows had failed, or of failure dates.",
    "today": "The date of the records, or now, for the age of units with no failure date.",
}
MODE_FLAGS = {
    "mode": "The column that says why each unit failed. In a table of readings, it names the damage "
    "on the row where a unit's life ended."
}
OUTPUT_FLAGS = {"out": "Write the report to this .xlsx file.", "template": "A company's report template."}
_REPEATABLE = {"use", "value", "priors", "where", "ignore"} | {
    name for name, option in OPTIONS.items() if option.parser and option.parser.is_list
}
FILES = "An .xlsx, .xlsm, .xls, .ods, .csv or .txt file; or one for each inspection or each unit."
File = Annotated[list[Path], typer.Argument(help=FILES, show_default=False)]
Threshold = Annotated[str, typer.Option(help="The limit, in the readings' own units.", show_default=False)]
LIMITS = (
    "The limit, in the readings' own units; or the column of each unit's limit; "
    'or one for each measure, as in "flange=26, diameter=840".'
)
Limits = Annotated[str, typer.Option(help=LIMITS, show_default=False)]
AsLife = Annotated[bool, typer.Option("--life", help="Read it as life data.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def option_flags(data: str, scopes: tuple[str, ...]) -> dict[str, str]:
    """The help on each option in `scopes`, with the methods for that kind of data."""
    return {
        name: option.described
        for name, option in option_table(data).items()
        if option.scope in (*FOR_ANY_DATA, *scopes) or name == "path"  # life data takes path=power-exponent
    }


def keyword_flags(keywords: type, data: str = READINGS) -> dict[str, str]:
    """The help on each option that a function takes.

    `keywords` is its class in `xldeg.keywords`, which loads faster than the function.
    """
    return {
        name: option.described
        for name, option in option_table(data).items()
        if name in keywords.__annotations__
    }


READING_OPTIONS = option_flags(READINGS, ("degradation",))
FLEET_OPTIONS = option_flags(READINGS, ("degradation", "forecast"))
LEARNED_PATH = {"path": replace(OPTIONS["path"], default="learned from the fleet").described}


def with_flags(
    column_flags: dict[str, str],
    options: dict[str, str],
    output: dict[str, str] = OUTPUT_FLAGS,
    unlisted: Iterable[str] = (),
) -> Callable[[Command], Command]:
    """Give a command's `**flags` a flag for each of its own columns, each option, and the output.

    The `unlisted` options are accepted too, but left out of the help, since the command does not use them.
    """
    hidden = [name for name in unlisted if name not in options]
    options = options | dict.fromkeys(hidden, "")

    def declare(command: Command) -> Command:
        parameters = list(inspect.signature(command).parameters.values())[:-1]
        for panel, flags in (
            ("Reading the file", _FILE_FLAGS | column_flags),
            ("Analysis", options),
            ("Output", output),
        ):
            for name, text in flags.items():
                option = typer.Option(
                    help=text,
                    hidden=name in hidden,
                    rich_help_panel=panel,
                    metavar="TEXT",
                    show_default=False,
                )
                annotation = Annotated[list[str] | None, option]
                kind = inspect.Parameter.KEYWORD_ONLY
                parameters.append(inspect.Parameter(name, kind, default=None, annotation=annotation))
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return command

    return declare


def unknown_flag(typed: str, flags: Iterable[str]) -> str:
    """The message for a flag that a command lacks, with the nearest of its `flags`."""
    name = typed.lstrip("-")
    if name == "limit":  # as the manual and the reports call it
        name = "threshold"
    similar = [f"--{flag}" for flag in nearest(name, (flag.lstrip("-") for flag in flags))]
    suggestion = f" {did_you_mean(similar)}" if similar else ""
    return f"This command has no option {typed}.{suggestion}"


def flag_values(flags: dict[str, list[str] | None]) -> dict[str, str]:
    """Each given flag's value as one text. Repeats are joined by commas, if the flag takes a list."""
    for name, values in flags.items():
        if values and len(values) > 1 and name not in _REPEATABLE:
            raise XldegError(f"--{name.replace('_', '-')} is given {len(values)} times. Give it once.")
    return {name: ", ".join(values) for name, values in flags.items() if values}
