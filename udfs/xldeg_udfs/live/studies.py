"""Adds a study to an open workbook, asks how its table is to be read, and keeps its sheet up to date."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import xlsxwriter

from xldeg.data.cells.grid import Cells
from xldeg.data.questions import MOST_ANSWERS, Question
from xldeg.data.tables.mapping import IGNORE, OTHER, ROLES
from xldeg.errors import XldegError
from xldeg.wording import listing
from xldeg_udfs.book import PREFIX, Area
from xldeg_udfs.inputs import answer_in_words, in_study_words
from xldeg_udfs.live.book import OpenBook
from xldeg_udfs.roles import TableColumn, columns_of, role_choices
from xldeg_udfs.study.edits import NewName
from xldeg_udfs.study.format_one import Settings, earlier_studies
from xldeg_udfs.study.model import ParsedTable, TableStudy
from xldeg_udfs.study.page import StudyPage
from xldeg_udfs.study.results import free_name
from xldeg_udfs.study.sheet import DONE, StudySheet, locate, named, read_studies
from xldeg_udfs.study.tasks import TASKS, Task


def studies_in(book: OpenBook) -> list[StudySheet]:
    """The workbook's studies, without any that cannot be read."""
    return read_studies(book)[0]


def study_numbered(book: OpenBook, number: int) -> StudySheet:
    for stored in studies_in(book):
        if stored.number == number:
            return stored
    raise XldegError(
        "The study's sheet was deleted or damaged during the run. The earlier results are unchanged."
    )


def add(book: OpenBook, drafts: Sequence[StudySheet], opened: Task | None = None) -> list[StudySheet]:
    """Adds a sheet for each new study, with the task `opened` unfolded, and links any Settings sheet."""
    book.require_unlocked()
    settings = Settings.of(book)
    placed: list[StudySheet] = []
    names = []
    with xlsxwriter.Workbook(book.output) as workbook:
        for draft in drafts:
            title = free_name(
                draft.study.name, "study", [*book.names.sheets, *(stored.sheet for stored in placed)]
            )
            unfolded = [task for task in TASKS.values() if task is opened or task.name in draft.tasks]
            page = StudyPage(workbook, title, draft.study, unfolded)
            placed.append(replace(draft, sheet=title, rows=page.rows, names=page.names))
            names += [NewName(title, PREFIX + name, area) for name, area in page.names.items()]
    steps = [
        book.import_step({stored.sheet: stored.sheet for stored in placed}, [], names, book.names.sheets[-1])
    ]
    steps += [step for stored in placed for step in (*stored.name_edits(), *stored.table_edits())]
    if settings:
        formulas = book.content(settings.sheet).formulas
        steps += settings.link_edits(book, placed, formulas, locked=settings.sheet in book.protected)
    book.edit(steps)
    return placed


def convert_format_one(book: OpenBook) -> list[str]:
    """Turns a format 1 Settings sheet and its ranges into studies. Returns the messages for the user."""
    settings = Settings.of(book)
    if settings is None:
        return []
    earlier, refusals = earlier_studies(book, settings)
    messages = [str(refusal) for refusal in refusals]
    drafts: list[StudySheet] = []
    for stored, notices in earlier:
        if stored.table or not stored.study.kind.reader:
            drafts.append(named(stored, drafts))
            messages += notices
    if not drafts:
        return messages
    placed = add(book, drafts)
    for stored in placed:
        update(book, read_current(book, stored, placed), placed)
    sheets = listing([f"'{stored.sheet}'" for stored in placed], len(placed))
    return [
        f"The limit, the options and the ranges are now kept on {sheets}. "
        f"Change them there. Formulas that refer to '{settings.sheet}' still work.",
        *messages,
    ]


@dataclass(frozen=True)
class CurrentStudy:
    """A study and its table as just read, or the `refusal` that stopped the reading.

    `stored` is the study as its sheet stores it, and `study` also has what the user has entered since.
    """

    stored: StudySheet
    study: TableStudy
    parsed: ParsedTable | None = None
    refusal: XldegError | None = None
    cells: object = None

    @property
    def summary(self) -> str:
        """What the table holds, or what is wrong with it, for a dialog or the study's sheet."""
        if self.parsed is None:
            if isinstance(self.refusal, Question):
                return (
                    f"{in_study_words(self.refusal.problem)} If the inputs do not decide this, you will be "
                    "asked."
                )
            return in_study_words(str(self.refusal or ""))
        try:
            return f"{self.parsed.inventory.summary}. {self.parsed.roles_in_words}"
        except XldegError as refusal:
            return in_study_words(str(refusal))


def read_current(
    book: OpenBook, stored: StudySheet, studies: Sequence[StudySheet], study: TableStudy | None = None
) -> CurrentStudy:
    """Finds and reads a study's table, asking nothing and changing nothing. An error is kept, not raised."""
    study, cells = study or stored.study, None
    if not study.kind.reader:
        return CurrentStudy(stored, study)
    try:
        stored, cells, notices = locate(book, stored, studies)
        return CurrentStudy(stored, study, study.parse_table(cells, *notices), cells=cells)
    except XldegError as refusal:
        return CurrentStudy(stored, study, refusal=refusal, cells=cells)


def _ask_role(book: OpenBook, study: TableStudy, column: TableColumn) -> TableColumn:
    """Asks the user for a new column's role, offering the likeliest first."""
    assert study.kind.reader
    likely = IGNORE if column.role == OTHER else column.role
    roles = list(dict.fromkeys([likely, *role_choices(study.kind.reader)]))
    labels = ["Other, such as a working condition" if role == OTHER else ROLES[role].label for role in roles]
    question = f"{study.name}: {column.title} is new. What does it hold?"
    return column.confirm(roles[book.choose(question, labels)])


def read_asking(
    book: OpenBook, stored: StudySheet, studies: Sequence[StudySheet], study: TableStudy | None = None
) -> CurrentStudy:
    """As `read_current`, but it asks the user if the table is ambiguous, or has an unknown new column."""
    while True:
        current = read_current(book, stored, studies, study)
        if isinstance(current.refusal, Question):
            answers = current.refusal.answers[:MOST_ANSWERS]
            picked = book.choose(
                f"{current.study.name}: {in_study_words(current.refusal.problem)}",
                [*map(answer_in_words, answers), "None of these: I will give the roles"],
            )
            if picked == len(answers):
                return replace(
                    current,
                    refusal=XldegError("Give each column its role on the study's sheet, and click again."),
                )
            study = current.study.with_answer(answers[picked])
        elif current.parsed and (table := current.parsed.table).guessed:
            asked = {column.key: _ask_role(book, current.study, column) for column in table.guessed}
            study = current.study.with_columns(
                tuple(asked.get(column.key, column).confirm() for column in table.columns)
            )
        else:
            return current


def update(book: OpenBook, current: CurrentStudy, studies: Sequence[StudySheet]) -> StudySheet:
    """Writes on the study's sheet the new inputs, the table's place and summary, and the columns' roles."""
    stored, steps = current.stored.with_missing_rows()
    steps += [*stored.name_edits(), *stored.input_edits(current.study)]
    stored = replace(stored, study=current.study)
    shares = any(
        other.number != stored.number and other.table_sheet == stored.table_sheet for other in studies
    )
    steps += stored.table_edits(shares_its_sheet=shares)
    columns: Sequence[TableColumn] | None = None
    if current.parsed:
        columns = current.parsed.table.columns
        if current.study.answers or any(state.state == DONE for state in stored.tasks.values()):
            columns = [column.confirm() for column in columns]
    elif isinstance(current.cells, Cells) and current.study.kind.reader:
        with suppress(XldegError):
            listed = columns_of(current.study.kind.reader, current.cells, current.study.columns)
            # A new column stays off the list, so that it is asked about once the table can be read.
            columns = [column for column in listed if column.confirmed] or listed
    if columns is not None:
        stored, written = stored.column_edits(columns)
        steps += written
    book.edit([*steps, *stored.summary_edits(current.parsed, current.summary if current.refusal else "")])
    return stored


def add_or_update(
    book: OpenBook, current: CurrentStudy, studies: Sequence[StudySheet], task: Task | None = None
) -> StudySheet:
    """Updates the study's sheet, first adding it, with `task` unfolded, if the study is new."""
    if not current.stored.sheet:
        (added,) = add(book, [replace(current.stored, study=current.study)], task)
        current = replace(current, stored=added)
    return update(book, current, studies)


def show(book: OpenBook, sheet: str, cell: Area | None = None) -> None:
    book.ask("show", cell or Area.cell(sheet, 0, 0))
