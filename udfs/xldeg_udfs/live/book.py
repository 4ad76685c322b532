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
from xldeg_udfs.cell_values import CellRange
from xldeg_udfs.formulas import Formula
from xldeg_udfs.study.edits import NewName, Step
from xldeg_udfs.study.notes import SheetContent


class Cancelled(Exception):
    """The user has closed a dialog, and need be told nothing."""


@dataclass(frozen=True)
class Field:
    """One input of a dialog. `takes_cells` gives it a button for selecting cells."""

    label: str
    help: str
    value: object = None
    needed: bool = False
    takes_cells: bool = False


def _area(sent: list[Any] | None) -> Area | None:
    return Area(sent[0], *map(int, sent[1:])) if sent else None


class OpenBook(Book):
    """A workbook that is open in a host. A command writes new sheets to `output`, for the host to import."""

    def __init__(self, output: Path) -> None:
        self.output = output
        self._rows: dict[Area, list[list[Any]]] = {}
        self.reload()

    @abstractmethod
    def _exchange(self, steps: Sequence[Step]) -> Mapping[str, Any]:
        """Has the host take the steps at once. The reply has the last one's `result`, or a `refusal`."""

    @abstractmethod
    def form(
        self, title: str, notes: str, fields: Mapping[str, Field], check: Callable[[dict[str, Any]], object]
    ) -> dict[str, Any] | None:
        """Shows a dialog until `check` accepts it, and returns its values. None if the host has none."""

    @abstractmethod
    def insert(self, formula: Formula, cell: Area, arguments: Mapping[str, Area]) -> None:
        """Asks for the formula's leading arguments, and enters it."""

    def _perform(self, steps: Sequence[Step]) -> Any:
        reply = self._exchange(steps)
        if "refusal" in reply:
            raise XldegError(reply["refusal"])
        return reply["result"]

    def ask(self, verb: str, *arguments: object) -> Any:
        """Has the host take one step, and returns its result."""
        return self._perform([Step(verb, arguments)])

    def ask_user(self, verb: str, *arguments: object) -> Any:
        """As `ask`, for a dialog. It raises Cancelled if the user closes that."""
        answer = self.ask(verb, *arguments)
        if answer is None:
            raise Cancelled
        return answer

    def choose(self, question: str, answers: Sequence[str]) -> int:
        """Asks the user to pick one of the answers, and returns its index. The first is the default."""
        return int(self.ask_user("choose", question, list(answers)))

    def edit(self, steps: Sequence[Step]) -> None:
        """Has the host make these edits, and reloads the sheets and names."""
        self._store_survey(self._perform([*steps, Step("survey")]))

    def reload(self) -> None:
        self._store_survey(self._perform([Step("survey")]))

    def _store_survey(self, survey: Mapping[str, Any]) -> None:
        """Keeps the host's list of sheets, names and the selection, and forgets the cells read so far."""
        self._rows.clear()
        self.folder = survey["folder"]
        definitions = {
            (sheet, name.lower()): meaning.removeprefix("=") for sheet, name, meaning in survey["names"]
        }
        self.names = Names(survey["sheets"], set(survey["hidden"]), definitions)
        self.protected: set[str] = set(survey["protected"])
        self.locked: str = survey["locked"]  # why sheets cannot be added, if so
        self.dates_from_1904: bool = survey["date1904"]
        self.active: str = survey["active"]
        self.selection, self.cursor = _area(survey["selection"]), _area(survey["cursor"])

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

    def import_step(
        self, titles: Mapping[str, str], earlier: Sequence[str], names: Sequence[NewName], after: str
    ) -> Step:
        """The step that copies in the sheets of `output`, in place of `earlier` and after the sheet `after`.

        `titles` gives each sheet its name in this workbook.
        """
        return Step("import", (str(self.output), list(titles.items()), list(earlier), list(names), after))
