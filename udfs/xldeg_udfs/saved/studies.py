"""The studies of a saved workbook of either format, the tasks that are due, and their tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from xldeg.data.tables.mapping import ROLES
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.options import OPTIONS
from xldeg_udfs.book import Book
from xldeg_udfs.inputs import in_study_words
from xldeg_udfs.saved import unplaced
from xldeg_udfs.study.format_one import earlier_studies
from xldeg_udfs.study.model import Understanding
from xldeg_udfs.study.results import due_tasks
from xldeg_udfs.study.settings_sheet import Settings, settings_sheet
from xldeg_udfs.study.sheet import StudySheet, locate, named, read_studies
from xldeg_udfs.study.tasks import TASKS, Task, tasks_of


@dataclass(frozen=True)
class SavedStudy:
    held: StudySheet
    notices: tuple[Notice, ...] = ()  # on how ranges of format 1 were taken


def studies_of(book: Book, asked: Sequence[Task]) -> tuple[list[SavedStudy], list[XldegError]]:
    """Those that can be read, and why any other cannot."""
    settings = Settings.of(book)
    if settings is None:
        read = [each for _, each in read_studies(book)]
        return [SavedStudy(each) for each in read if isinstance(each, StudySheet)], [
            each for each in read if isinstance(each, XldegError)
        ]
    earlier = list(earlier_studies(book, settings))
    refusals = [each for each in earlier if isinstance(each, XldegError)]
    found = [each for each in earlier if not isinstance(each, XldegError)]
    kinds = [] if earlier else [unplaced.likely_kind(book, settings)]
    for task in () if refusals else asked:
        if not {*task.tables} & {*kinds, *(held.study.kind for held, _ in found)}:
            kinds.append(task.tables[-1])
    found += [
        (StudySheet(number, settings.study(kind)), []) for number, kind in enumerate(kinds, len(earlier) + 1)
    ]
    others = [held for held, _ in found]
    return [
        SavedStudy(named(held, others) if held.table_sheet else held, tuple(notices))
        for held, notices in found
    ], refusals


def own_tasks(book: Book, held: StudySheet) -> list[Task]:
    """Those that Refresh would run; failing any, those that were clicked; or else what the inputs suggest."""
    tasks = tasks_of(held.study.kind)
    scopes = {OPTIONS[name].scope for name in held.study.inputs.keys() & OPTIONS.keys()}
    suggested = [
        task
        for task in tasks
        if task.name.rpartition("_")[2] in scopes or (task.name == "plan_test" and "planning" in scopes)
    ]
    return (
        due_tasks(book, held)
        or [task for task in tasks if held.state(task).state]
        or [tasks[0], *suggested][-1:]
    )


def usual_runs(book: Book, studies: Sequence[SavedStudy]) -> list[tuple[SavedStudy, Task]]:
    """A study that has nothing due counts only if no other has."""
    active = [each for each in studies if due_tasks(book, each.held)] or studies
    runs = [(each, task) for each in active for task in own_tasks(book, each.held)]
    runs.sort(key=lambda run: run[0].held.number)
    if settings_sheet(book):  # format 1 went by task, and the first report keeps its name
        runs.sort(key=lambda run: list(TASKS).index(run[1].name))
    return runs


def understand(book: Book, saved: SavedStudy, studies: Sequence[SavedStudy]) -> Understanding | None:
    """Nobody can be asked here, so a new kind of column is taken as the reader proposes, with a warning."""
    held = saved.held
    if not held.study.kind.reader:
        return None
    try:
        if held.table_sheet:
            _, cells, notices = locate(book, held, [each.held for each in studies])
        else:
            cells, notices = unplaced.whole_table(book, held.study)
        understood = held.study.understand(cells, *saved.notices, *notices)
    except XldegError as refusal:
        raise XldegError(in_study_words(str(refusal))) from None
    new = [
        Notice(
            "new-column",
            f"The table has a new column unlike the others, {column.title}. Its role was taken to be "
            f"{ROLES[column.role].label}. To settle that, click Refresh in the spreadsheet.",
        )
        for column in understood.table.unlike
    ]
    return replace(understood, notices=(*understood.notices, *new))
