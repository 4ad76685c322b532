"""The commands, and the way in."""

import json
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

import xldeg
from xldeg import keywords, preview, templates
from xldeg.cli.flags import (
    FILES,
    FLEET_FLAGS,
    FLEET_OPTIONS,
    HISTORY_FLAGS,
    LIFE_FLAGS,
    LIMITS,
    MODE_FLAGS,
    OUTPUT_FLAGS,
    READING_FLAGS,
    READING_OPTIONS,
    AsJson,
    AsLife,
    File,
    Limits,
    Threshold,
    option_flags,
    single,
    taken_by,
    with_flags,
)
from xldeg.cli.running import read_table, run_analysis
from xldeg.data.tables.reader import (
    guesses,
    read_either,
    read_fleet,
    read_lives,
    read_specimens,
    read_units,
)
from xldeg.data.tables.tidy import tidy_table
from xldeg.errors import XldegError
from xldeg.methods.method import LIVES, SPECIMENS
from xldeg.options import OPTIONS
from xldeg.output import check_target
from xldeg.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_BOOKS = "An .xlsx, .xlsm or .ods workbook, or a folder of them."
# Loaded by name, as the report's plots are: the buttons' registry lies above xldeg.
_SAVED_WORKBOOKS = "xldeg_udfs.saved.command"


@app.command()
@with_flags(READING_FLAGS | HISTORY_FLAGS | MODE_FLAGS, READING_OPTIONS)
def analyze(file: File, threshold: Limits, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Life figures from inspection readings."""
    run_analysis(xldeg.analyze, read_units, file, single(flags), as_json, threshold=threshold)


@app.command()
@with_flags(READING_FLAGS | HISTORY_FLAGS | MODE_FLAGS, READING_OPTIONS)
def compare(file: File, threshold: Limits, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Every method side by side, and which to trust."""
    run_analysis(xldeg.compare, read_units, file, single(flags), as_json, threshold=threshold)


@app.command()
@with_flags({"value": READING_FLAGS["value"]}, option_flags(SPECIMENS, ("degradation",)))
def destructive(file: File, threshold: Threshold, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Life figures from a test that reads each specimen once."""
    run_analysis(xldeg.analyze_destructive, read_specimens, file, single(flags), as_json, threshold=threshold)


@app.command()
@with_flags(LIFE_FLAGS | MODE_FLAGS, option_flags(LIVES, ()))
def life(file: File, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Life figures from failure and suspension times."""
    run_analysis(xldeg.fit_life, read_lives, file, single(flags), as_json)


@app.command()
@with_flags(LIFE_FLAGS | MODE_FLAGS, taken_by(keywords.ForecastFailures, LIVES))
def failures(file: File, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """How many of the units still running will fail, from life data or a warranty chart."""
    run_analysis(xldeg.forecast_failures, read_lives, file, single(flags), as_json)


@app.command()
@with_flags(FLEET_FLAGS, FLEET_OPTIONS)
def forecast(file: File, threshold: Limits, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Each unit's remaining life, and the fleet's replacements and spares."""
    run_analysis(xldeg.forecast, read_fleet, file, single(flags), as_json, threshold=threshold)


@app.command()
@with_flags(FLEET_FLAGS, FLEET_OPTIONS)
def backtest(file: File, threshold: Limits, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Hide each unit's later readings, forecast them, and see how often the bounds held."""
    run_analysis(xldeg.backtest, read_fleet, file, single(flags), as_json, threshold=threshold)


@app.command()
@with_flags(FLEET_FLAGS | LIFE_FLAGS | MODE_FLAGS, taken_by(keywords.Policy))
def policy(
    file: File,
    threshold: Annotated[str | None, typer.Option(help=f"{LIMITS} Life data has none.")] = None,
    life: AsLife = False,
    as_json: AsJson = False,
    **flags: list[str] | None,
) -> None:
    """When to replace and how often to inspect, and what that saves."""
    given = single(flags)
    if threshold is not None:
        run_analysis(xldeg.policy, read_fleet, file, given, as_json, threshold=threshold)
    else:
        run_analysis(
            xldeg.policy,
            read_lives if life or given.keys() & LIFE_FLAGS else read_either,
            file,
            given,
            as_json,
        )


@app.command()
@with_flags(FLEET_FLAGS, taken_by(keywords.Reprofile))
def reprofile(file: File, threshold: Limits, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """The flange limit for re-profiling that gets the most from a wheel."""
    run_analysis(xldeg.reprofile, read_fleet, file, single(flags), as_json, threshold=threshold)


@app.command()
@with_flags(READING_FLAGS | HISTORY_FLAGS, taken_by(keywords.PlanTest))
def plan_test(
    file: Annotated[list[Path] | None, typer.Argument(help=f"A pilot's readings, if any. {FILES}")] = None,
    threshold: Annotated[str | None, typer.Option(help=f"{LIMITS} A demonstration needs none.")] = None,
    as_json: AsJson = False,
    **flags: list[str] | None,
) -> None:
    """How many units, readings and hours a test needs, for a B-life or to demonstrate a reliability."""
    given = single(flags)
    if file and threshold is None:
        raise XldegError("A pilot's readings need their limit. Give --threshold.")
    if not file and (idle := [name for name in given if name not in (*OPTIONS, *OUTPUT_FLAGS)]):
        raise XldegError(f"--{idle[0].replace('_', '-')} is about a pilot's file. Give one, or leave it out.")
    run_analysis(xldeg.plan_test, read_units, file or [], given, as_json, threshold=threshold)


@app.command()
def run(
    book: Annotated[list[Path], typer.Argument(help=_BOOKS, show_default=False)],
    out: Annotated[
        Path | None, typer.Option(help="The report, or a folder for the reports. Default: BOOK-report.xlsx.")
    ] = None,
    analysis: Annotated[
        list[str] | None, typer.Option(help="Run this, such as backtest, in place of the workbook's own.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Report on a workbook from its own studies, with no macros."""
    raise typer.Exit(import_module(_SAVED_WORKBOOKS).run(book, out, analysis or [], as_json))


@app.command("inspect")
@with_flags(
    FLEET_FLAGS | LIFE_FLAGS | MODE_FLAGS, {}, {"out": "Write the tidy table to this .xlsx or .csv file."}
)
def inspect_table(
    file: File,
    threshold: Annotated[str | None, typer.Option(help=f"{LIMITS} It helps to tell the measure.")] = None,
    life: AsLife = False,
    as_json: AsJson = False,
    **flags: list[str] | None,
) -> None:
    """Show the tidy table that is understood, and what each column is taken for."""
    given = single(flags) | ({"threshold": threshold} if threshold else {})
    if "out" in given:
        check_target(Path(given["out"]), file, or_csv=True)
    lives = life or bool(given.keys() & LIFE_FLAGS.keys())
    selection, named = read_table(read_lives if lives else read_either, file, given)
    try:
        tidy = tidy_table(selection, named.limit)
    except XldegError as refusal:
        raise XldegError(f"{refusal}{guesses(selection, named)}") from None
    if "out" in given:
        preview.write(tidy, Path(given["out"]))
    print(json.dumps(preview.as_dict(tidy, named), indent=1) if as_json else preview.as_text(tidy, named))
    if "out" in given and not as_json:
        print(f"\nThe tidy table is in {given['out']}")


@app.command()
def demo(
    out: Annotated[str, typer.Option(help="Where to write the report.")] = "xldeg-demo.xlsx",
    as_json: AsJson = False,
) -> None:
    """Analyse 14 simulated train wheels, and write their report."""
    if not as_json:
        print(
            "14 train wheels, 966 mm when new and worn out at 889 mm (simulated from Freitas et al. 2010)\n"
        )
    flags = {"baseline": "966", "at": "300000", "out": out}
    run_analysis(xldeg.analyze, read_units, [templates.DEMO_DATA], flags, as_json, threshold=889)


@app.command()
def template(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join(templates.names())}.", show_default=False)],
    out: Annotated[Path | None, typer.Option(help="Where to write it. Default: NAME.xlsx.")] = None,
) -> None:
    """Write a starter workbook, or the report template to edit."""
    out = out or Path(f"{name}.xlsx")
    templates.write(name, out)
    print(f"Wrote {out}")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"xldeg {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Degradation and life-data analysis."""


def main(arguments: list[str] | None = None) -> None:
    """Bad input exits with 2 and one plain message."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a console may lack a character of a unit's name
    try:
        code = app(arguments, prog_name="xldeg", standalone_mode=False)
    except XldegError as refusal:
        print(refusal, file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        # A mistake in the flags. Typer's versions keep its class in different places.
        if not hasattr(error, "format_message"):
            raise
        if error.format_message():
            print(f"{error.format_message()} See xldeg --help.", file=sys.stderr)
        sys.exit(2)
    sys.exit(code or 0)
