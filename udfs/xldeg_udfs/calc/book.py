"""The workbook that is open in Calc: its steps go through pipes, and its forms are dialogs."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from xldeg.data.cells.grid import label_of
from xldeg.errors import XldegError
from xldeg_udfs.arguments import Argument
from xldeg_udfs.book import Area, area_of
from xldeg_udfs.calc.pipes import Pipes
from xldeg_udfs.data import CellRange
from xldeg_udfs.formulas import Formula
from xldeg_udfs.live.book import Field, OpenBook
from xldeg_udfs.study.edits import ExcelFormula, Step

SPARE = 1.5  # a table's block has this many times its rows, for the units to come
_QUOTED_OR_MARK = re.compile(r"""("[^"]*")|('(?:[^']|'')*')!|(,)""")
_CELLS = re.compile(
    r"=?(?:\$?(?:'(?P<quoted>.+)'|(?P<plain>.+))[.!])?(?P<cells>\$?[A-Z]+\$?\d+(:[$\w]+)?)", re.I
)


def _spelled(argument: object) -> object:
    """Calc's programming interface parts arguments by semicolons, and a sheet from its cells by a point."""
    if not isinstance(argument, ExcelFormula):
        return argument
    return _QUOTED_OR_MARK.sub(lambda found: found[1] or (f"${found[2]}." if found[2] else ";"), argument)


class CalcBook(OpenBook):
    def __init__(self, pipes: Pipes, output: Path) -> None:
        self._pipes = pipes
        super().__init__(output)

    def _exchange(self, steps: Sequence[Step]) -> Mapping[str, Any]:
        self._pipes.send([[step.verb, *map(_spelled, step.arguments)] for step in steps])
        return self._pipes.receive()

    def _shown(self, value: object) -> str:
        return (
            self.ask("shown", value) if isinstance(value, float) else "" if value is None else label_of(value)
        )

    def _typed(self, text: str) -> object:
        """A number as this user's Calc would take it."""
        number = self.ask("number", text) if text else None
        return text or None if number is None else number

    def form(
        self, title: str, notes: str, fields: Mapping[str, Field], check: Callable[[dict[str, Any]], object]
    ) -> dict[str, Any]:
        at_first = {name: self._shown(field.value) for name, field in fields.items()}
        texts, problem = at_first, ""
        while True:
            shown = [vars(replace(field, value=texts[name])) for name, field in fields.items()]
            texts = dict(zip(fields, self.answered("form", title, notes, problem, shown), strict=True))
            given = {
                name: fields[name].value if text == at_first[name] else self._typed(text.strip())
                for name, text in texts.items()
            }
            try:
                check(given)
            except XldegError as refusal:
                problem = str(refusal)
            else:
                return given

    def _cells_or_number(self, argument: Argument, given: object, sheet: str) -> Area | float:
        """Cells in Calc's notation or Excel's. Those with no sheet are on `sheet`."""
        if isinstance(given, float):
            return given
        if found := _CELLS.fullmatch(str(given)):
            sheet = found["quoted"].replace("''", "'") if found["quoted"] else found["plain"] or sheet
            if sheet in self.names.sheets and (area := area_of(f"Sheet!{found['cells'].upper()}")):
                return area.but(sheet=sheet)
        raise XldegError(f"{argument.label} must be a number or a cell. {argument.help}")

    def _room(self, formula: Formula, arguments: Mapping[str, Area | float]) -> tuple[int, int]:
        """Calc does not spill, so a formula is given all the cells that it may come to need."""
        areas = {name: area for name, area in arguments.items() if isinstance(area, Area)}
        for argument in formula.leading:
            if area := areas.get(argument.name):
                return area.height, area.width
        if not formula.spills:
            return formula.block
        table: Any = formula.answer(
            {name: CellRange(self.rows(area), area.absolute) for name, area in areas.items()}
        )
        return max(formula.block[0], int(SPARE * len(table))), max(formula.block[1], len(table[0]))

    def insert(self, formula: Formula, cell: Area, arguments: Mapping[str, Area]) -> None:
        def leading(given: dict[str, Any]) -> dict[str, Area | float]:
            return {
                each.name: self._cells_or_number(each, given[each.name], cell.sheet)
                for each in formula.leading
            }

        fields = {each.name: Field(each.label, each.help, None, True, True) for each in formula.leading}
        given = {
            **arguments,
            **(leading(self.form(formula.name, formula.summary, fields, leading)) if fields else {}),
        }
        rows, columns = self._room(formula, given)
        target = cell.but(bottom=cell.top + rows - 1, right=cell.left + columns - 1)
        self.ask("require_free", target)
        self.ask("insert", target, formula.name, [given.get(each.name) for each in formula.arguments])
