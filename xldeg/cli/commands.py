"""The commands of `xldeg`, and the program's entry point. Each command's docstring is its help."""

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
    LEARNED_PATH,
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
    flag_values,
    keyword_flags,
    option_flags,
    unknown_flag,
    with_flags,
)
from xldeg.cli.running import read_table, run_analysis
from xldeg.data.tables.reader import guesses, read_either, read_fleet, read_lives, read_specimens, read_units
from xldeg.data.tables.tidy import tidy_table
from xldeg.errors import XldegError
from xldeg.methods.method import LIVES, SPECIMENS
from xldeg.options import OPTIONS
from xldeg.output import check_target
from xldeg.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_BOOKS = "An .xlsx, .xlsm or .ods workbook, or a folder of them."
# Imported by name when `run` is called, since xldeg_udfs is a layer above xldeg.
_SAVED_WORKBOOKS = "xldeg_udfs.saved.command"


@app.command()
@with_flags(READING_FLAGS | HISTORY_FLAGS | MODE_FLAGS, READING_OPTIONS)
def analyze(file: File, threshold: Limits, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Estimate how long units last, from their wear readings and a limit."""
    run_analysis(xldeg.analyze, read_units, file, flag_values(flags), as_json, threshold=threshold)


@app.command()
@with_flags(READING_FLAGS | HISTORY_FLAGS | MODE_FLAGS, READING_OPTIONS)
def compare(file: File, threshold: Limits, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Estimate life from wear readings by several methods, and say which one to trust."""
    run_analysis(xldeg.compare, read_units, file, flag_values(flags), as_json, threshold=threshold)


@app.command()
@with_flags({"value": READING_FLAGS["value"]}, option_flags(SPECIMENS, ("degradation",)))
def destructive(file: File, threshold: Threshold, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Estimate life from a destructive test, which measures each specimen only once."""
    run_analysis(
        xldeg.analyze_destructive, read_specimens, file, flag_values(flags), as_json, threshold=threshold
    )


@app.command()
@with_flags(LIFE_FLAGS | MODE_FLAGS, option_flags(LIVES, ()))
def life(file: File, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Estimate life from the ages of failed units and of units that are still working."""
    run_analysis(xldeg.fit_life, read_lives, file, flag_values(flags), as_json)


@app.command()
@with_flags(LIFE_FLAGS | MODE_FLAGS, keyword_flags(keywords.ForecastFailures, LIVES))
def failures(file: File, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Forecast how many working units will fail, from past failures or a warranty chart."""
    run_analysis(xldeg.forecast_failures, read_lives, file, flag_values(flags), as_json)


@app.command()
@with_flags(FLEET_FLAGS, keyword_flags(keywords.Forecast) | LEARNED_PATH, unlisted=FLEET_OPTIONS)
def forecast(file: File, threshold: Limits, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Forecast when each unit reaches its limit, and how many spares the fleet needs."""
    run_analysis(xldeg.forecast, read_fleet, file, flag_values(flags), as_json, threshold=threshold)


@app.command()
@with_flags(FLEET_FLAGS, keyword_flags(keywords.Backtest) | LEARNED_PATH, unlisted=FLEET_OPTIONS)
def backtest(file: File, threshold: Limits, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Test the forecast on your data: hide the later readings, and see how well they are forecast."""
    run_analysis(xldeg.backtest, read_fleet, file, flag_values(flags), as_json, threshold=threshold)


@app.command()
@with_flags(FLEET_FLAGS | LIFE_FLAGS | MODE_FLAGS, keyword_flags(keywords.Policy) | LEARNED_PATH)
def policy(
    file: File,
    threshold: Annotated[str | None, typer.Option(help=f"{LIMITS} Leave it out for failure times.")] = None,
    life: AsLife = False,
    as_json: AsJson = False,
    **flags: list[str] | None,
) -> None:
    """Find the cheapest rule for replacing and inspecting units, and what it saves."""
    given = flag_values(flags)
    if threshold is not None:
        run_analysis(xldeg.policy, read_fleet, file, given, as_json, threshold=threshold)
    elif life or given.keys() & LIFE_FLAGS:
        run_analysis(xldeg.policy, read_lives, file, given, as_json)
    else:
        run_analysis(xldeg.policy, read_either, file, given, as_json)


@app.command()
@with_flags(FLEET_FLAGS, keyword_flags(keywords.Reprofile) | LEARNED_PATH)
def reprofile(file: File, threshold: Limits, as_json: AsJson = False, **flags: list[str] | None) -> None:
    """Find the flange reading at which to re-profile, for the most distance or the least cost."""
    run_analysis(xldeg.reprofile, read_fleet, file, flag_values(flags), as_json, threshold=threshold)


@app.command()
@with_flags(READING_FLAGS | HISTORY_FLAGS, keyword_flags(keywords.PlanTest))
def plan_test(
    file: Annotated[
        list[Path] | None, typer.Argument(help=f"Readings from an earlier (pilot) test. {FILES}")
    ] = None,
    threshold: Annotated[
        str | None, typer.Option(help=f"{LIMITS} Leave it out to plan a demonstration.")
    ] = None,
    as_json: AsJson = False,
    **flags: list[str] | None,
) -> None:
    """Work out how many units, how many readings and how much time a test needs."""
    given = flag_values(flags)
    if file and threshold is None:
        raise XldegError("A pilot's readings need their limit. Give --threshold.")
    file_flags = [name for name in given if name not in (*OPTIONS, *OUTPUT_FLAGS)]
    if file_flags and not file:
        flag = file_flags[0].replace("_", "-")
        raise XldegError(f"--{flag} is about a pilot's file. Give one, or leave it out.")
    run_analysis(xldeg.plan_test, read_units, file or [], given, as_json, threshold=threshold)


@app.command()
def run(
    book: Annotated[list[Path], typer.Argument(help=_BOOKS, show_default=False)],
    out: Annotated[
        Path | None, typer.Option(help="The report, or a folder for the reports. Default: BOOK-report.xlsx.")
    ] = None,
    analysis: Annotated[
        list[str] | None,
        typer.Option(help="Run this task, such as backtest, instead of the workbook's own tasks."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run the studies in a saved workbook and write their reports. No macros are needed."""
    raise typer.Exit(import_module(_SAVED_WORKBOOKS).run(book, out, analysis or [], as_json))


@app.command("inspect")
@with_flags(
    FLEET_FLAGS | LIFE_FLAGS | MODE_FLAGS,
    {},
    {"out": "Write the table as it was read to this .xlsx or .csv file."},
)
def inspect_table(
    file: File,
    threshold: Annotated[str | None, typer.Option(help=f"{LIMITS} It helps to find the readings.")] = None,
    life: AsLife = False,
    as_json: AsJson = False,
    **flags: list[str] | None,
) -> None:
    """Show how xldeg reads your table, and what it takes each column to mean."""
    given = flag_values(flags)
    if threshold:
        given["threshold"] = threshold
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
    """Write a starter workbook to paste your data into, or the report template to edit."""
    out = out or Path(f"{name}.xlsx")
    templates.write(name, out)
    print(f"Wrote {out}")


@app.command()
def examples() -> None:
    """Write the manual's example files into this folder. They are simulated, and overwrite nothing."""
    print("The example data is simulated. It describes no real fleet or test.\n")
    for name, example in templates.EXAMPLES.items():
        if templates.write_example(name, Path()):
            print(f"Wrote {name}: {example.description}")
        else:
            print(f"{name} exists already, and was left as it is.")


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
    """Estimate how long parts last, from wear readings or failures. To try it, run: xldeg demo"""


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. On bad input, print one message to standard error and exit with code 2."""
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
        message, context = error.format_message(), getattr(error, "ctx", None)
        if type(error).__name__ == "NoSuchOption" and context:
            listed = [each for each in context.command.params if each.param_type_name == "option"]
            flags = [each.opts[0] for each in listed if not each.hidden]
            message = unknown_flag(error.option_name, flags)  # type: ignore[attr-defined]
        if message:
            command = context.command_path if context else "xldeg"
            print(f"{message} See {command} --help.", file=sys.stderr)
        sys.exit(2)
    sys.exit(code or 0)
