"""A study with the changes that were made on the page, and its table as that study reads it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import Kind
from xldeg.data.questions import Answer, Question
from xldeg.errors import XldegError
from xldeg.methods.registry import option_table
from xldeg_udfs.book import Area, area_of
from xldeg_udfs.browser.sources import TableSource
from xldeg_udfs.inputs import LIMIT, NAME, TEMPLATE, in_study_words
from xldeg_udfs.roles import TableColumn, columns_of
from xldeg_udfs.study.model import ADVISED, ParsedTable, TableStudy
from xldeg_udfs.study.page import is_typed_as_text
from xldeg_udfs.study.sheet import StudySheet
from xldeg_udfs.study.tasks import OF_READINGS, TABLE_KINDS, TASKS, TableKind, Task, tasks_of

_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{1,15})?")
# The command line's remedies, and the page's.
_REMEDIES = {
    r"(Enter it as a number or, for a file, s|S)ay which with --decimal point or --decimal comma": (
        "Choose the Decimal mark under More options"
    ),
    r"(Enter it as a date or, for a file, s|S)ay which with --date-order dmy or --date-order mdy": (
        "Choose the Order of dates under More options"
    ),
    r"--decimal\b": "Decimal mark",
    r"--date-order\b": "Order of dates",
    r"use xldeg destructive": 'choose "A destructive test" beside "It holds"',
    r"use xldeg life": 'choose "Life data" beside "It holds"',
    r"give the role [A-Z][a-z ]{1,20}? none": "give that column another role",
    r"--terms\b": "the stress",
    r"--range\b": "Cells to use",
}


def in_page_words(text: object) -> str:
    """Rewords a message for the page: remedies that name flags or commands name the page's controls."""
    worded = in_study_words(str(text))
    for remedy, on_page in _REMEDIES.items():
        worded = re.sub(remedy, on_page, worded)
    return worded


@dataclass(frozen=True)
class Edits:
    """All that the user has chosen. The page keeps it, so that a cancelled Python loses nothing.

    Files are named by their paths. An empty text, or None, leaves a thing as the file has it.
    """

    file: str = ""
    source: int = 0
    kind: str = ""
    task: str = ""
    inputs: Mapping[str, str] = field(default_factory=dict)  # as typed; an empty one clears the study's own
    roles: Mapping[str, str] | None = None  # by the columns' keys; with none, the reader proposes them
    answers: list[Answer] = field(default_factory=list)
    cells: str = ""
    decimal: str = ""
    date_order: str = ""
    template: str = ""
    report: str = ""  # the last one, with which this run is compared


@dataclass(frozen=True)
class PageStudy:
    """The page's study as edited, with its task and its table. With a `refusal`, it cannot be analysed."""

    source: TableSource | None
    stored: StudySheet
    task: Task
    cells: Cells | Mapping[str, Cells] | None = None
    parsed: ParsedTable | None = None
    refusal: XldegError | None = None

    @property
    def study(self) -> TableStudy:
        return self.stored.study

    @property
    def columns(self) -> list[TableColumn]:
        """The table's columns with their roles, as far as they are known even if it cannot be read."""
        if self.parsed:
            return list(self.parsed.table.columns)
        if isinstance(self.cells, Cells) and self.study.kind.reader:
            with suppress(XldegError):
                return columns_of(self.study.kind.reader, self.cells, self.study.columns)
        return []

    def require_table(self) -> None:
        """Raises the error, if any, that keeps the table from being analysed."""
        if isinstance(self.refusal, Question):
            raise XldegError(f"{self.refusal.problem} Choose an answer above the table.")
        if self.refusal:
            raise self.refusal


def _typed_value(name: str, text: str) -> Any:
    """A field's text as a cell would hold it. An ambiguous number such as 1.234 stays text, to be refused."""
    text = text.strip()
    if name == NAME or is_typed_as_text(name) or not _NUMBER.fullmatch(text):
        return text or None
    return float(text) if Cells.of([[text]], name).kinds[0, 0] == Kind.NUMBER else text


def _applies_to(name: str, kind: TableKind) -> bool:
    """Whether a study of this kind of table has an input of this name."""
    if name in (NAME, TEMPLATE, *kind.inputs, *kind.flags):
        return True
    return name in option_table() and kind.arguments.takes(option_table()[name])


def _with_edits(study: TableStudy, edits: Edits) -> TableStudy:
    """The study with the kind, answers, inputs and roles that were chosen on the page."""
    kind = TABLE_KINDS[edits.kind] if edits.kind else study.kind
    if kind is not study.kind:
        study = TableStudy(
            kind, {name: value for name, value in study.inputs.items() if _applies_to(name, kind)}
        )
    for answer in edits.answers:
        study = study.with_answer(answer)
    typed = {
        name: _typed_value(name, text)
        for name, text in edits.inputs.items()
        if _applies_to(name, kind) or name in study.inputs
    }
    places = {name: place for name, place in study.places.items() if name not in typed}
    study = replace(study.with_inputs(typed), places=places)
    if edits.roles is not None:
        study = study.with_columns(tuple(TableColumn(key, "", role) for key, role in edits.roles.items()))
    return study


def _cells_to_use(source: TableSource, edits: Edits) -> Area | None:
    """The area typed in the field Cells to use, or None if that is blank."""
    if not (typed := edits.cells.strip().upper()):
        return None
    if (area := area_of(f"any!{typed}")) is None:
        raise XldegError(f'Cells to use is "{typed[:40]}". Write it as A3:F40, or A:F for whole columns.')
    return area.but(sheet=source.stored.table_sheet)


def read_study(source: TableSource | None, edits: Edits) -> PageStudy:
    """Applies the page's edits to a source, and reads its table. An error is kept, not raised."""
    stored = source.stored if source else StudySheet(1, TableStudy(OF_READINGS, ADVISED))
    study = _with_edits(stored.study, edits)
    tasks = tasks_of(study.kind)
    wanted = [TASKS.get(edits.task), source.task if source else None]
    task = next((task for task in wanted if task in tasks), tasks[0])
    current = PageStudy(source, replace(stored, study=study), task)
    if not study.kind.reader:
        return current
    if source is None:
        return replace(current, refusal=XldegError("There is no table yet. Choose a file, or paste cells."))
    try:
        stored, cells, notices = source.table(_cells_to_use(source, edits))
        current = replace(current, stored=replace(stored, study=study), cells=cells)
        parsed = study.parse_table(cells, *source.notices, *notices)
        guesses = parsed.table.guess_warnings("If it is wrong, change it in the list above the column.")
        parsed = replace(parsed, notices=(*parsed.notices, *guesses))
        current = replace(current, parsed=parsed)
        # A column that has the role of the limit stands for that input.
        if LIMIT not in study.inputs and any(column.role == LIMIT for column in parsed.table.columns):
            with_roles = study.with_columns(parsed.table.columns)
            current = replace(current, stored=replace(stored, study=with_roles))
    except XldegError as refusal:
        if edits.roles and "time" not in edits.roles.values() and "--time none" in str(refusal):
            remedy = "Choose Time above the column of distances, hours or dates."
            return replace(current, refusal=XldegError(f"No column has the role Time. {remedy}"))
        return replace(current, refusal=refusal)
    return current
