"""Adds a study to an open workbook, settles how its table is read, and keeps its sheet up to date."""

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
from xldeg_udfs.study.format_one import earlier_studies
from xldeg_udfs.study.model import TableStudy, Understanding
from xldeg_udfs.study.page import StudyPage
from xldeg_udfs.study.results import free_name
from xldeg_udfs.study.settings_sheet import Settings
from xldeg_udfs.study.sheet import DONE, StudySheet, locate, named, read_studies
from xldeg_udfs.study.tasks import TASKS, Task


def studies_in(book: OpenBook) -> list[StudySheet]:
    """Those that can be read."""
    return [each for _, each in read_studies(book) if isinstance(each, StudySheet)]


def study_numbered(book: OpenBook, number: int) -> StudySheet:
    for _, each in read_studies(book):
        if isinstance(each, StudySheet) and each.number == number:
            return each
    raise XldegError(
        "The study's sheet was deleted or spoiled during the run. The earlier results are unchanged."
    )


def add(book: OpenBook, drafts: Sequence[StudySheet], opened: Task | None = None) -> list[StudySheet]:
    """A sheet for each. A Settings sheet of format 1 follows them from then on. `opened` is unfolded."""
    book.require_unlocked()
    settings, placed, names = Settings.of(book), list[StudySheet](), list[NewName]()
    with xlsxwriter.Workbook(book.output) as workbook:
        for draft in drafts:
            title = free_name(
                draft.study.name, "study", [*book.names.sheets, *(each.sheet for each in placed)]
            )
            page = StudyPage(
                workbook,
                title,
                draft.study,
                [task for task in TASKS.values() if task is opened or task.name in draft.tasks],
            )
            placed.append(replace(draft, sheet=title, rows=page.rows, names=page.names))
            names += [NewName(title, PREFIX + name, area) for name, area in page.names.items()]
    steps = [book.importing({each.sheet: each.sheet for each in placed}, [], names, book.names.sheets[-1])]
    steps += [step for each in placed for step in (*each.marks(), *each.table_written(False))]
    if settings:
        formulas = book.content(settings.sheet).formulas
        steps += settings.linked(book, placed, formulas, locked=settings.sheet in book.protected)
    book.edit(steps)
    return placed


def convert(book: OpenBook) -> list[str]:
    """Makes studies of format 1's Settings sheet and ranges. Returns what the user is to be told of that."""
    settings = Settings.of(book)
    if settings is None:
        return []
    drafts, told = list[StudySheet](), list[str]()
    for each in earlier_studies(book, settings):
        if isinstance(each, XldegError):
            told.append(str(each))
        elif each[0].table or not each[0].study.kind.reader:
            drafts.append(named(each[0], drafts))
            told += each[1]
    if not drafts:
        return told
    placed = add(book, drafts)
    for held in placed:
        update(book, look(book, held, placed), placed)
    sheets = listing([f"'{each.sheet}'" for each in placed], len(placed))
    return [
        f"The limit, the options and the ranges are now kept on {sheets}. "
        f"Formulas that point at '{settings.sheet}' follow them.",
        *told,
    ]


@dataclass(frozen=True)
class Look:
    """A study with its table as it is now: `held` as its sheet has it, and `study` with what was asked."""

    held: StudySheet
    study: TableStudy
    understood: Understanding | None = None
    refusal: XldegError | None = None
    cells: object = None

    @property
    def in_words(self) -> str:
        if self.understood is None:
            if isinstance(self.refusal, Question):
                return f"{in_study_words(self.refusal.problem)} Unless the inputs settle it, you are asked."
            return in_study_words(str(self.refusal or ""))
        try:
            return f"{self.understood.inventory.summary}. {self.understood.roles_in_words}"
        except XldegError as refusal:
            return in_study_words(str(refusal))


def look(
    book: OpenBook, held: StudySheet, studies: Sequence[StudySheet], study: TableStudy | None = None
) -> Look:
    """Asks nothing, and changes nothing."""
    study, cells = study or held.study, None
    if not study.kind.reader:
        return Look(held, study)
    try:
        held, cells, notices = locate(book, held, studies)
        return Look(held, study, study.understand(cells, *notices), cells=cells)
    except XldegError as refusal:
        return Look(held, study, refusal=refusal, cells=cells)


def _asked_role(book: OpenBook, study: TableStudy, column: TableColumn) -> TableColumn:
    assert study.kind.reader
    likely = IGNORE if column.role == OTHER else column.role
    roles = list(dict.fromkeys([likely, *role_choices(study.kind.reader)]))
    labels = [
        ROLES[role].label + (", such as a working condition" if role == OTHER else "") for role in roles
    ]
    question = f"{study.name}: {column.title} is new, and unlike the others. What is it?"
    return column.settle(roles[book.choose(question, labels)])


def settle(
    book: OpenBook, held: StudySheet, studies: Sequence[StudySheet], study: TableStudy | None = None
) -> Look:
    """`look`, asking the user where the table can be read in several ways, or has a new kind of column."""
    while True:
        seen = look(book, held, studies, study)
        if isinstance(seen.refusal, Question):
            answers = seen.refusal.answers[:MOST_ANSWERS]
            picked = book.choose(
                f"{seen.study.name}: {in_study_words(seen.refusal.problem)}",
                [*map(answer_in_words, answers), "None of these: I will give the roles"],
            )
            if picked == len(answers):
                return replace(seen, refusal=XldegError("Give each column its role, and click again."))
            study = seen.study.with_answer(answers[picked])
        elif seen.understood and (table := seen.understood.table).unlike:
            asked = {each.key: _asked_role(book, seen.study, each) for each in table.unlike}
            study = seen.study.with_columns(
                tuple(asked.get(each.key, each).settle() for each in table.columns)
            )
        else:
            return seen


def update(book: OpenBook, seen: Look, studies: Sequence[StudySheet]) -> StudySheet:
    """Writes on the study's sheet the inputs that were given, and what was understood."""
    held, steps = seen.held.with_missing_rows()
    steps += [*held.marks(), *held.inputs_written(seen.study)]
    held = replace(held, study=seen.study)
    shares = any(each.number != held.number and each.table_sheet == held.table_sheet for each in studies)
    steps += held.table_written(shares)
    columns: Sequence[TableColumn] | None = None
    if seen.understood:
        columns = seen.understood.table.columns
        if seen.study.answers or any(each.state == DONE for each in held.tasks.values()):
            columns = [each.settle() for each in columns]
    elif isinstance(seen.cells, Cells) and seen.study.kind.reader:
        with suppress(XldegError):
            listed = columns_of(seen.study.kind.reader, seen.cells, seen.study.columns)
            # A new column stays off the list, so that it is asked about once the table can be read.
            columns = (
                [each for each in listed if each.settled] if any(each.settled for each in listed) else listed
            )
    if columns is not None:
        held, written = held.columns_written(columns)
        steps += written
    book.edit([*steps, *held.understanding_written(seen.understood, seen.in_words if seen.refusal else "")])
    return held


def keep(book: OpenBook, seen: Look, studies: Sequence[StudySheet], task: Task | None = None) -> StudySheet:
    """`update`, having first added the sheet of a new study, with `task` unfolded."""
    if not seen.held.sheet:
        (added,) = add(book, [replace(seen.held, study=seen.study)], task)
        seen = replace(seen, held=added)
    return update(book, seen, studies)


def show(book: OpenBook, sheet: str, cell: Area | None = None) -> None:
    book.ask("show", cell or Area.cell(sheet, 0, 0))
