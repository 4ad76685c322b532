"""All the blocks, and their content for one report.

Each module of this folder may offer `BLOCKS`, and in `SUBJECTS` the Subject for each class of result.
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from xldeg.analysis.outcome import Outcome
from xldeg.analysis.table import Table
from xldeg.errors import XldegError
from xldeg.report import blocks
from xldeg.report.blocks.block import Block, Content
from xldeg.report.inventory import Inventory
from xldeg.report.record import Record
from xldeg.report.subjects.subject import Subject


def _gathered(table: str) -> dict[Any, Any]:
    found: dict[Any, Any] = {}
    for module in iter_modules(blocks.__path__, f"{blocks.__name__}."):
        own = {} if module.name == __name__ else getattr(import_module(module.name), table, {})
        assert not own.keys() & found.keys(), f"{module.name} repeats {own.keys() & found.keys()}"
        found |= own
    return found


BLOCKS: dict[str, Block] = _gathered("BLOCKS")
SUBJECTS: dict[type, type[Subject[Any]]] = _gathered("SUBJECTS")
MOST_ROWS = 50_000


def subject_of(
    outcome: Outcome, previous: Record | None = None, inventory: Inventory | None = None
) -> Subject[Any]:
    if type(outcome) not in SUBJECTS:
        raise XldegError(
            "A report needs the result of a whole analysis, such as xldeg.analyze or xldeg.forecast."
        )
    return SUBJECTS[type(outcome)](outcome, previous, inventory)


def _for_the_page(table: Table) -> Table | None:
    """Without empty columns at the right. The others stay, as a template's formulas may count on them."""
    if not table.rows:
        return None
    table, width = table.head(MOST_ROWS), len(table.header)
    while width > 1 and all(row[width - 1] in (None, "") for row in table.rows):
        width -= 1
    return Table(table.header[:width], tuple(row[:width] for row in table.rows))


class Contents:
    """Each block's content, made once and only if the template asks. None where a block does not apply."""

    def __init__(self, subject: Subject[Any]) -> None:
        self.subject = subject
        self.made: dict[str, Content] = {}

    def is_own(self, name: str) -> bool:
        """Whether a block belongs to this kind of report, and not to all."""
        return isinstance(self.subject.source(), BLOCKS[name].subject)

    def __getitem__(self, name: str) -> Content:
        if name not in self.made:
            block = BLOCKS[name]
            given = self.subject if block.subject is Subject else self.subject.source()
            content = block.make(given) if isinstance(given, block.subject) else None
            if isinstance(content, Table):
                content = _for_the_page(content)
            self.made[name] = None if content == [] else content
        return self.made[name]
