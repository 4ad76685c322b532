"""The workbook that is open in a spreadsheet, and all that a command may have the spreadsheet do.

| Step | The host |
| --- | --- |
| survey | gives the sheets, xldeg's names, the selection, and what is protected |
| read, content | gives an area's values; a sheet's values, formulas and number of comments |
| write, clear, enter, define, rename, duplicate, hide | makes the edit of `study/edits.py` |
| import | copies in the job's sheets, in place of earlier ones, and points formulas at the new |
| show | goes to a cell |
| choose | asks which of several answers holds |
| export_pdf, require_free, insert | serves Export PDF and Insert formula |
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xldeg.errors import XldegError
from xldeg_udfs.book import Area, Book, Names
from xldeg_udfs.data import CellRange
from xldeg_udfs.formulas import Formula
from xldeg_udfs.study.edits import NewName, Step
from xldeg_udfs.study.notes import SheetContent


class Cancelled(Exception):
    """The user has closed a dialog, and need be told nothing."""


@dataclass(frozen=True)
class Field:
    label: str
    help: str
    value: object = None
    needed: bool = False
    takes_cells: bool = False


def _area(sent: list[Any] | None) -> Area | None:
    return Area(sent[0], *map(int, sent[1:])) if sent else None


class OpenBook(Book):
    """`output` is where a command writes the workbook from which the host then takes sheets."""

    def __init__(self, output: Path) -> None:
        self.output = output
        self._rows: dict[Area, list[list[Any]]] = {}
        self.look_again()

    @abstractmethod
    def _exchange(self, steps: Sequence[Step]) -> Mapping[str, Any]:
        """Has the host take the steps, with no pause between: the last one's `result`, or a `refusal`."""

    @abstractmethod
    def form(
        self, title: str, notes: str, fields: Mapping[str, Field], check: Callable[[dict[str, Any]], object]
    ) -> dict[str, Any] | None:
        """Each field's number, text or None, once `check` refuses none. None if the host has no dialogs."""

    @abstractmethod
    def insert(self, formula: Formula, cell: Area, arguments: Mapping[str, Area]) -> None:
        """Asks for the formula's leading arguments, and enters it."""

    def _take(self, steps: Sequence[Step]) -> Any:
        reply = self._exchange(steps)
        if "refusal" in reply:
            raise XldegError(reply["refusal"])
        return reply["result"]

    def ask(self, verb: str, *arguments: object) -> Any:
        return self._take([Step(verb, arguments)])

    def answered(self, verb: str, *arguments: object) -> Any:
        """`ask`, for a dialog that can be cancelled."""
        answer = self.ask(verb, *arguments)
        if answer is None:
            raise Cancelled
        return answer

    def choose(self, question: str, answers: Sequence[str]) -> int:
        """The first answer is the one that Enter gives."""
        return int(self.answered("choose", question, list(answers)))

    def edit(self, steps: Sequence[Step]) -> None:
        self._note(self._take([*steps, Step("survey")]))

    def look_again(self) -> None:
        self._note(self._take([Step("survey")]))

    def _note(self, seen: Mapping[str, Any]) -> None:
        self._rows.clear()
        self.folder = seen["folder"]
        definitions = {
            (sheet, name.lower()): meaning.removeprefix("=") for sheet, name, meaning in seen["names"]
        }
        self.names = Names(seen["sheets"], set(seen["hidden"]), definitions)
        self.protected: set[str] = set(seen["protected"])
        self.locked: str = seen["locked"]  # why sheets cannot be added, if so
        self.dates_from_1904: bool = seen["date1904"]
        self.active: str = seen["active"]
        self.selection, self.cursor = _area(seen["selection"]), _area(seen["cursor"])

    def require_unlocked(self) -> None:
        if self.locked:
            raise XldegError(self.locked)

    def rows(self, area: Area) -> list[list[Any]]:
        if area not in self._rows:
            self._rows[area] = CellRange.of(self.ask("read", area)).values
        return self._rows[area]

    def content(self, sheet: str) -> SheetContent:
        sent = self.ask("content", sheet)
        rows = enumerate(CellRange.of(sent["cells"]).values)
        values = {(r, c): value for r, row in rows for c, value in enumerate(row) if value not in (None, "")}
        formulas = {(int(row), int(column)): text for row, column, text in sent["formulas"]}
        return SheetContent(values, formulas, int(sent["remarks"]))

    def importing(
        self, titles: Mapping[str, str], earlier: Sequence[str], names: Sequence[NewName], after: str
    ) -> Step:
        """`titles` gives each sheet of `output` its name here. They go after the sheet `after`."""
        return Step("import", (str(self.output), list(titles.items()), list(earlier), list(names), after))
