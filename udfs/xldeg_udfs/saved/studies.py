"""The studies of a saved workbook of either format, the tasks that are due, and their tables."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from xldeg.data.cells.grid import Cells, label_of
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.reader import read_either, read_sheets
from xldeg.data.tables.table import find_table
from xldeg.data.tables.tidy import tidy_table
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.options import OPTIONS
from xldeg.preview import SHEET as TIDY_SHEET
from xldeg.wording import listing
from xldeg_udfs.book import Area, Book
from xldeg_udfs.cell_values import CellRange
from xldeg_udfs.inputs import LIMIT, in_study_words
from xldeg_udfs.study.format_one import Settings, earlier_studies, settings_sheet
from xldeg_udfs.study.model import ParsedTable, TableStudy
from xldeg_udfs.study.results import due_tasks, result_tab
from xldeg_udfs.study.sheet import StudySheet, locate, named, read_studies
from xldeg_udfs.study.tasks import NO_TABLE, OF_LIVES, OF_READINGS, TASKS, TableKind, Task, tasks_of

_STARTERS_SHEET = "Data"
_FEW_NUMBERS = 6  # a sheet with fewer is taken for notes, which may hold dates and a limit


@dataclass(frozen=True)
class SavedStudy:
    stored: StudySheet
    notices: tuple[Notice, ...] = ()  # on how ranges of format 1 were read


def studies_of(book: Book, asked: Sequence[Task]) -> tuple[list[SavedStudy], list[XldegError]]:
    """The workbook's studies, and the error for each that cannot be read.

    A format 1 workbook that stored no ranges for a task in `asked` gets a study whose table is sought later.
    """
    settings = Settings.of(book)
    if settings is None:
        studies, refusals = read_studies(book)
        return [SavedStudy(stored) for stored in studies], refusals
    earlier, refusals = earlier_studies(book, settings)
    if not refusals:
        kinds = [stored.study.kind for stored, _ in earlier] or [likely_kind(book, settings)]
        for task in asked:
            if not any(kind in kinds for kind in task.tables):
                kinds.append(task.tables[-1])
        for kind in kinds[len(earlier) :]:
            earlier.append((StudySheet(len(earlier) + 1, settings.study(kind)), []))
    others = [stored for stored, _ in earlier]
    return [
        SavedStudy(named(stored, others) if stored.table_sheet else stored, tuple(notices))
        for stored, notices in earlier
    ], refusals


def default_tasks(book: Book, stored: StudySheet) -> list[Task]:
    """The tasks to run unasked: those that are due, or else those ever clicked, or else one by the inputs."""
    tasks = tasks_of(stored.study.kind)
    scopes = {OPTIONS[name].scope for name in stored.study.inputs.keys() & OPTIONS.keys()}
    suggested = [
        task
        for task in tasks
        if task.name.rpartition("_")[2] in scopes or (task.name == "plan_test" and "planning" in scopes)
    ]
    return (
        due_tasks(book, stored)
        or [task for task in tasks if stored.state(task).state]
        or [tasks[0], *suggested][-1:]
    )


def usual_runs(book: Book, studies: Sequence[SavedStudy]) -> list[tuple[SavedStudy, Task]]:
    """Each study and task to run unasked. Studies with nothing due count only if all are so."""
    active = [saved for saved in studies if due_tasks(book, saved.stored)] or studies
    runs = [(saved, task) for saved in active for task in default_tasks(book, saved.stored)]
    runs.sort(key=lambda run: run[0].stored.number)
    if settings_sheet(book):  # format 1 went by task, and the first report keeps its name
        runs.sort(key=lambda run: list(TASKS).index(run[1].name))
    return runs


def parse_saved_table(book: Book, saved: SavedStudy, studies: Sequence[SavedStudy]) -> ParsedTable | None:
    """Finds and reads a study's table. Nobody can be asked, so a new column's role is guessed."""
    stored = saved.stored
    if not stored.study.kind.reader:
        return None
    try:
        if stored.table_sheet:
            _, cells, notices = locate(book, stored, [other.stored for other in studies])
        else:
            cells, notices = search_for_table(book, stored.study)
        parsed = stored.study.parse_table(cells, *saved.notices, *notices)
    except XldegError as refusal:
        raise XldegError(in_study_words(str(refusal))) from None
    new = parsed.table.guess_warnings("To confirm or change it, click Refresh in the spreadsheet.")
    return replace(parsed, notices=(*parsed.notices, *new))


def _data_sheets(book: Book) -> list[str]:
    """The sheets that may hold the table of a format 1 workbook with no ranges: at least one."""
    excluded = (settings_sheet(book), *book.names.hidden)
    candidates = [
        sheet
        for sheet in book.names.sheets
        if sheet not in excluded and not result_tab(book, sheet, or_kept=True)
    ]
    if _STARTERS_SHEET in candidates:
        return [_STARTERS_SHEET]
    numbers = {sheet: int(book.cells(Area.whole(sheet)).numeric.sum()) for sheet in candidates}
    if not any(numbers.values()):
        raise XldegError("No visible sheet holds numbers. Put the table on a sheet of its own, and save.")
    return [sheet for sheet in candidates if numbers[sheet] >= min(_FEW_NUMBERS, max(numbers.values()))]


def likely_kind(book: Book, settings: Settings) -> TableKind:
    """Guesses what a format 1 workbook with no ranges holds: from its settings, or else from its table."""
    if any(OPTIONS[name].scope == "planning" for name in settings.values.keys() & OPTIONS.keys()):
        return NO_TABLE
    if LIMIT in settings.values:
        return OF_READINGS
    with suppress(XldegError):
        cells = book.cells(Area.whole(_data_sheets(book)[0]))
        if "readings" in read_either(find_table(cells), Flags()).ranges:
            return OF_READINGS  # whose refusal asks for the limit
    return OF_LIVES


def search_for_table(book: Book, study: TableStudy) -> tuple[Cells, list[Notice]]:
    """The cells of a study that has no stored place: its one data sheet, or several read as one table."""
    assert study.kind.reader
    sheets = {sheet: book.cells(Area.whole(sheet)) for sheet in _data_sheets(book)}
    for sheet in sheets:
        book.require_values(Area.whole(sheet))
    if len(sheets) == 1:
        return next(iter(sheets.values())), []
    flags = Flags(threshold=label_of(study.inputs.get(LIMIT, "")) or None)
    try:
        selection = read_sheets(study.kind.reader, sheets, flags)
        tidy, reason = tidy_table(selection, flags.limit) if selection else None, ""
    except XldegError as refusal:
        tidy, reason = None, f" They cannot be read as one table: {refusal}"
    if tidy is None:
        raise XldegError(
            f"The workbook does not say where its table is, and the sheets {listing(list(sheets), 20)} all "
            f"hold numbers. Rename the sheet with the table to {_STARTERS_SHEET}, or hide the others.{reason}"
        )
    rows = [list(tidy.header), *map(list, tidy.rows)]
    return CellRange(rows, f"'{TIDY_SHEET}'!A1").cells("The table"), list(tidy.warnings)
