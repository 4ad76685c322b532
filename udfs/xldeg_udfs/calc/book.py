"""The workbook that is open in Calc, and Calc's own commands. Its steps go through pipes."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import xldeg
from xldeg import templates
from xldeg.data.cells.grid import label_of
from xldeg.errors import XldegError
from xldeg.version import __version__
from xldeg_udfs import job
from xldeg_udfs.arguments import Argument
from xldeg_udfs.book import Area, area_of
from xldeg_udfs.calc.pipes import Pipes
from xldeg_udfs.cell_values import CellRange
from xldeg_udfs.formulas import Formula
from xldeg_udfs.live import commands
from xldeg_udfs.live.book import Field, OpenBook
from xldeg_udfs.study.edits import ExcelFormula, Step

_SPARE_FACTOR = 1.5  # a table's block has this many times its rows, for the units to come
_QUOTED_OR_MARK = re.compile(r"""("[^"]*")|('(?:[^']|'')*')!|(,)""")
_CELLS = re.compile(
    r"=?(?:\$?(?:'(?P<quoted>.+)'|(?P<plain>.+))[.!])?(?P<cells>\$?[A-Z]+\$?\d+(:[$\w]+)?)", re.I
)


def _in_calc_syntax(argument: object) -> object:
    """An ExcelFormula with Calc's semicolons and `$'Sheet'.A1` references. Anything else is unchanged."""
    if not isinstance(argument, ExcelFormula):
        return argument

    def translated(match: re.Match[str]) -> str:
        text, sheet, _ = match.groups()
        if sheet:
            return f"${sheet}."
        return text or ";"

    return _QUOTED_OR_MARK.sub(translated, argument)


class CalcBook(OpenBook):
    def __init__(self, pipes: Pipes, output: Path) -> None:
        self._pipes = pipes
        super().__init__(output)

    def _exchange(self, steps: Sequence[Step]) -> Mapping[str, Any]:
        self._pipes.send([[step.verb, *map(_in_calc_syntax, step.arguments)] for step in steps])
        return self._pipes.receive()

    def _field_text(self, value: object) -> str:
        """A value as a dialog shows it: a number with this user's decimal mark."""
        if value is None:
            return ""
        return self.ask("shown", value) if isinstance(value, float) else label_of(value)

    def _field_value(self, text: str) -> object:
        """What was typed in a dialog: a number if this user's Calc takes it for one, else text or None."""
        if not text:
            return None
        number = self.ask("number", text)
        return text if number is None else number

    def form(
        self, title: str, notes: str, fields: Mapping[str, Field], check: Callable[[dict[str, Any]], object]
    ) -> dict[str, Any]:
        at_first = {name: self._field_text(field.value) for name, field in fields.items()}
        texts, problem = at_first, ""
        while True:
            shown = [vars(replace(field, value=texts[name])) for name, field in fields.items()]
            texts = dict(zip(fields, self.ask_user("form", title, notes, problem, shown), strict=True))
            given = {
                name: fields[name].value if text == at_first[name] else self._field_value(text.strip())
                for name, text in texts.items()
            }
            try:
                check(given)
            except XldegError as refusal:
                problem = str(refusal)
            else:
                return given

    def _cells_or_number(self, argument: Argument, given: object, sheet: str) -> Area | float:
        """A dialog's entry as a number, or as cells in Calc's or Excel's notation, by default on `sheet`."""
        if isinstance(given, float):
            return given
        if match := _CELLS.fullmatch(str(given)):
            sheet = (match["quoted"] or "").replace("''", "'") or match["plain"] or sheet
            if sheet in self.names.sheets and (area := area_of(f"Sheet!{match['cells'].upper()}")):
                return area.but(sheet=sheet)
        raise XldegError(f"{argument.label} must be a number or a cell. {argument.help}")

    def _block_size(self, formula: Formula, arguments: Mapping[str, Area | float]) -> tuple[int, int]:
        """The rows and columns to reserve for a formula. Calc does not spill, so a table gets spare rows."""
        areas = {name: area for name, area in arguments.items() if isinstance(area, Area)}
        for argument in formula.leading:
            if area := areas.get(argument.name):
                return area.height, area.width
        if not formula.spills:
            return formula.block
        table: Any = formula.answer(
            {name: CellRange(self.rows(area), area.absolute) for name, area in areas.items()}
        )
        return max(formula.block[0], int(_SPARE_FACTOR * len(table))), max(formula.block[1], len(table[0]))

    def insert(self, formula: Formula, cell: Area, arguments: Mapping[str, Area]) -> None:
        def leading(given: dict[str, Any]) -> dict[str, Area | float]:
            return {
                argument.name: self._cells_or_number(argument, given[argument.name], cell.sheet)
                for argument in formula.leading
            }

        fields = {
            argument.name: Field(argument.label, argument.help, None, True, True)
            for argument in formula.leading
        }
        given: dict[str, Area | float] = dict(arguments)
        if fields:
            given |= leading(self.form(formula.name, formula.summary, fields, leading))
        rows, columns = self._block_size(formula, given)
        target = cell.but(bottom=cell.top + rows - 1, right=cell.left + columns - 1)
        self.ask("require_free", target)
        self.ask("insert", target, formula.name, [given.get(argument.name) for argument in formula.arguments])


def _new_from_template(book: CalcBook, name: str) -> str:
    templates.write(name, book.output)
    book.ask("open_copy", str(book.output))
    return ""


def _explain_error(book: CalcBook, _: str) -> str:
    reasons = book.ask("reasons")
    if reasons is None:
        raise XldegError("Select a cell with an XLDEG formula, and click Explain error again.")
    return "\n\n".join(reasons) or "xldeg finds no error in this formula."


def _check_installation(book: CalcBook, _: str) -> str:
    if reasons := book.ask("try_formulas"):
        raise XldegError(reasons)
    xldeg.write_report(xldeg.fit_life([1, 2, 4], interval="wald"), book.output)
    return f"xldeg {__version__} is installed, and its menu and formulas work. It uses {sys.executable}."


_CALC_COMMANDS = {"new": _new_from_template, "explain": _explain_error, "check": _check_installation}


def run_command(request: job.Request, pipes: Pipes) -> job.Reply:
    """Carries out a command of the xldeg menu, and replies with the message to show."""
    command, book = request.members["action"], CalcBook(pipes, request.output)
    verb, _, subject = command.partition(":")
    return (
        {"notice": _CALC_COMMANDS[verb](book, subject)}
        if verb in _CALC_COMMANDS
        else commands.run_command(book, command)
    )
