"""From a command's files and flags to its printed result and its report."""

import json
import sys
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import xldeg
from xldeg import progress
from xldeg.analysis.outcome import with_warnings
from xldeg.cli.flags import LIFE_FLAGS
from xldeg.data.cells.values import Conventions
from xldeg.data.questions import MOST_ANSWERS, Question, as_flags
from xldeg.data.tables.mapping import COLUMN_FLAGS, LIFE_ROLES, READING_ROLES, Flags, Selection
from xldeg.data.tables.reader import Reader, guesses, read_lives
from xldeg.data.tables.sources import read_files
from xldeg.errors import OptionError, XldegError
from xldeg.notices import Notice
from xldeg.options import OPTIONS
from xldeg.output import check_target


def _choice(flags: dict[str, str], name: str, meanings: dict[str, str]) -> str | None:
    """What the flag's value stands for among `meanings`; None if the flag was not given."""
    if name in flags and flags[name].lower() not in meanings:
        raise XldegError(
            f'--{name.replace("_", "-")} is "{flags[name]}". Choose from {" or ".join(meanings)}.'
        )
    return meanings[flags[name].lower()] if name in flags else None


def _ask_user(question: Question) -> dict[str, str]:
    """Asks on the terminal, and returns the chosen flags. With no answer, it raises the question."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        raise question
    answers = {str(number): answer for number, answer in enumerate(question.answers[:MOST_ANSWERS], 1)}
    lines = [f"  {number}  {as_flags(answer)}" for number, answer in answers.items()]
    prompt = "\n".join([question.problem, *lines, "Type a number, or Enter to stop: "])
    print(prompt, end="", file=sys.stderr, flush=True)
    if (typed := sys.stdin.readline().strip()) not in answers:
        raise question
    return answers[typed]


def _refuse_unusable_flags(selection: Selection, flags: Flags) -> None:
    """Refuses a column flag for life data if the table holds readings, and the other way round."""
    lives = "readings" not in selection.ranges
    kind, usable = ("life data", LIFE_ROLES) if lives else ("inspection readings", (*READING_ROLES, "date"))
    for flag in COLUMN_FLAGS.values():
        if flag not in usable and flags.column_text(flag):
            raise XldegError(f"The table was read as {kind}, which has no use for --{flag}. Leave it out.")


def read_table(reader: Reader, files: list[Path], flags: dict[str, str]) -> tuple[Selection, Flags]:
    """Reads the files' table, asking the user where the reader is unsure. Returns it and the final flags."""
    decimal = _choice(flags, "decimal", {"point": ".", "comma": ",", ".": ".", ",": ","})
    conventions = Conventions(decimal, _choice(flags, "date_order", {"dmy": "dmy", "mdy": "mdy"}))
    while True:
        column_flags = Flags(**{column.name: flags.get(column.name) for column in fields(Flags)})
        try:
            with progress.bar():
                progress.tell("Reading the file", 0)
                selection = read_files(
                    reader, files, flags.get("sheet"), flags.get("range"), conventions, column_flags
                )
            _refuse_unusable_flags(selection, column_flags)
            return selection, column_flags
        except Question as question:
            flags = flags | _ask_user(question)


def _study_name(file: Path, sheet: str | None) -> str:
    """A default title for the report, from the names of the file and the sheet."""
    name = ", ".join(filter(None, [file.stem.replace("_", " ").strip(), sheet]))
    return name[:1].upper() + name[1:]


def run_analysis(
    analysis: Callable[..., Any],
    reader: Reader,
    files: list[Path],
    flags: dict[str, str],
    as_json: bool,
    **fixed: Any,
) -> None:
    """Reads the files, runs `analysis` on them, prints its result, and writes the report if --out asks.

    `fixed` are arguments that the command has already parsed, such as the threshold.
    """
    out, template = (Path(flags[name]) if name in flags else None for name in ("out", "template"))
    if out is not None:
        check_target(out, [*files, template])
    elif template is not None:
        raise XldegError("--template is only used for a report. Give --out REPORT.xlsx too.")
    file_flags = LIFE_FLAGS if reader is read_lives else {}
    options = {name: value for name, value in flags.items() if name in OPTIONS and name not in file_flags}
    from xldeg.api import arguments_for  # here, so that `xldeg --help` does not wait for the analyses to load

    guess_note, file_warnings = "", list[Notice]()
    if files:
        if out is not None:
            options.setdefault("study", _study_name(files[0], flags.get("sheet")))
        selection, column_flags = read_table(
            reader, files, flags | {name: str(value) for name, value in fixed.items()}
        )
        selection = arguments_for(analysis, selection)
        fixed |= {**selection.ranges, "covariates": selection.covariates}
        if selection.threshold is not None:
            fixed["threshold"] = selection.threshold
        guess_note, file_warnings = guesses(selection, column_flags), selection.warnings
    with progress.bar():
        progress.tell("Fitting", 0)
        try:
            result = analysis(**fixed, **options)
        except OptionError:
            raise
        except XldegError as refusal:  # the cause may be a column that was guessed wrongly
            raise XldegError(f"{refusal}{guess_note}") from None
        result = with_warnings(result, *file_warnings)
        template_warnings = () if out is None else xldeg.write_report(result, out, template)
    for warning in template_warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(json.dumps(result.to_dict(), indent=1, allow_nan=False) if as_json else result)
    if out is not None and not as_json:
        print(f"\nThe report is in {out}")
