"""The commands of the xldeg tab and menu. Each returns what the user is to be told at its end."""

from collections.abc import Callable

import numpy as np

from xldeg import preview
from xldeg.data.cells.grid import Cells, label_of
from xldeg.data.tables.tidy import tidy_table
from xldeg.errors import XldegError
from xldeg_udfs import job
from xldeg_udfs.arguments import OPTIONS, THRESHOLD
from xldeg_udfs.book import Area
from xldeg_udfs.formulas import FORMULAS
from xldeg_udfs.inputs import LIMIT, in_study_words, input_of
from xldeg_udfs.live import forms, placing, studies
from xldeg_udfs.live.book import Cancelled, OpenBook
from xldeg_udfs.live.choosing import study_for
from xldeg_udfs.live.studies import Look
from xldeg_udfs.study.extent import WHOLE, SheetTables
from xldeg_udfs.study.model import TableStudy
from xldeg_udfs.study.results import due_tasks, free_name, result_tab
from xldeg_udfs.study.sheet import DONE, EARLIER_RANGES, REFUSED, StudySheet, locate, read_studies
from xldeg_udfs.study.tasks import TABLE_KINDS, TASKS, Task

Told = list[str]
_CHECKED_TWICE = 200_000  # cells; a larger table takes too long to send again


def _is_as_read(book: OpenBook, seen: Look, held: StudySheet) -> bool:
    """Whether nothing was typed between the reading of the cells and the taking of their sum."""

    def spelled(study: TableStudy) -> dict[str, str]:
        return {name: label_of(value) for name, value in study.inputs.items()}

    now = studies.study_numbered(book, held.number)
    if spelled(now.study) != spelled(held.study):
        return False
    if not isinstance(seen.cells, Cells) or seen.cells.values.size > _CHECKED_TWICE:
        return True
    _, again, _ = locate(book, now, studies.studies_in(book))
    return np.array_equal(seen.cells.values, again.values)


def _perform(book: OpenBook, seen: Look, held: StudySheet, task: Task) -> tuple[str, Told]:
    """Returns its first tab. A task that has no results and is refused is marked so, for Refresh to leave."""
    try:
        if seen.refusal:
            raise XldegError(in_study_words(str(seen.refusal)))
        book.edit(held.check_written(task))
        check = book.value(held.check_cell(task)) if _is_as_read(book, seen, held) else None
        return placing.place(book, held, task, *held.study.run(task, seen.understood), check)
    except XldegError as refusal:
        book.look_again()
        held = studies.study_numbered(book, held.number)
        if held.state(task).state != DONE and held.sheet not in book.protected:
            status = f"Refused. Click {task.label} to try again."
            book.edit(held.with_state(task, REFUSED).status_written(task, status))
        where = f"The inputs and the columns' roles are on the sheet '{held.sheet}'."
        raise XldegError(f"{refusal}\n\n{where}") from None


def _run(book: OpenBook, name: str) -> Told:
    task = TASKS[name]
    held, known = study_for(book, task.tables)
    seen = studies.look(book, held, known)
    study = forms.in_a_dialog(book, seen, task)
    if study is None and (directions := forms.on_the_sheet(book, seen, task, known)):
        return [directions]
    seen = studies.settle(book, held, known, study)
    kept = studies.keep(book, seen, known, task)
    try:
        first, told = _perform(book, seen, kept, task)
    except XldegError as refusal:
        # A slip in the dialog must not cost the value that it replaced, which other results rest on.
        before = held.study.inputs if held.sheet else {}
        replaced = {name: value for name, value in before.items() if seen.study.inputs.get(name) != value}
        if not replaced:
            raise
        book.edit(kept.inputs_written(kept.study.with_inputs(replaced)))
        restored = [f"{input_of(name).label} is {label_of(value)} again." for name, value in replaced.items()]
        raise XldegError(" ".join([str(refusal), *restored])) from None
    studies.show(book, first)
    return told


def _refresh(book: OpenBook, _: str) -> Told:
    """One study or task that is refused stops no other."""
    read = [each for _, each in read_studies(book)]
    refusals = [str(each) for each in read if isinstance(each, XldegError)]
    due = {
        each.number: tasks
        for each in read
        if isinstance(each, StudySheet) and (tasks := due_tasks(book, each))
    }
    if not due and not refusals:
        raise XldegError(
            "There is nothing to refresh yet. Click a cell in your table, and then a task such as Analyse."
        )
    # From a study's table or sheet, the user is taken to its results. Anywhere else, they stay.
    told, on_show, shown = list[str](), book.active, ""
    for number, tasks in due.items():
        known = studies.studies_in(book)
        seen = studies.settle(book, studies.study_numbered(book, number), known)
        try:
            held = studies.update(book, seen, known)
        except XldegError as refusal:
            refusals.append(f"{seen.study.name}: {refusal}")
            continue
        for task in tasks:
            try:
                first, notices = _perform(book, seen, held, task)
            except XldegError as refusal:
                # What is wrong with the table is wrong for each task, and is said once.
                if not any(str(refusal) in each for each in refusals):
                    refusals.append(f"{seen.study.name}, {task.label}: {refusal}")
                continue
            told += notices
            if not shown and on_show in (held.sheet, held.table_sheet):
                shown = first
    if shown:
        studies.show(book, shown)
    if refusals:
        raise XldegError("\n\n".join(dict.fromkeys([*refusals, *told])))
    return told


def _study(book: OpenBook, _: str) -> Told:
    held, known = study_for(book, list(TABLE_KINDS.values()))
    # The limit often settles which column holds the readings, so no question comes before it.
    awaits_limit = LIMIT in held.study.kind.inputs and LIMIT not in held.study.inputs
    seen = studies.look(book, held, known) if awaits_limit else studies.settle(book, held, known)
    studies.show(book, studies.keep(book, seen, known).sheet)
    return []


def _preview(book: OpenBook, _: str) -> Told:
    held, known = study_for(book, [kind for kind in TABLE_KINDS.values() if kind.reader])
    seen = studies.settle(book, held, known)
    if seen.understood is None:
        raise XldegError(in_study_words(str(seen.refusal)))
    tidy = tidy_table(seen.understood.table.selection)
    preview.write(tidy, book.output)
    name = free_name(preview.SHEET, "", book.names.sheets)
    book.edit([book.importing({preview.SHEET: name}, [], [], book.names.sheets[-1])])
    studies.show(book, name)
    return [seen.understood.roles_in_words, *map(in_study_words, tidy.warnings)]


def _pdf(book: OpenBook, _: str) -> Told:
    sheets = [name for name in book.names.sheets if result_tab(book, name) and name not in book.names.hidden]
    if not sheets:
        raise XldegError("There are no results to export yet. Click a task such as Analyse first.")
    return [f"Saved {book.answered('export_pdf', sheets)}"]


def _data_arguments(book: OpenBook, held: StudySheet, cell: Area) -> dict[str, Area]:
    """A table that has its sheet to itself is given as the whole sheet, so that the formula sees new rows."""
    if held.table is None or held.extent == EARLIER_RANGES:
        return dict(held.ranges)
    whole = Area.whole(held.table.sheet)
    alone = held.extent == WHOLE and SheetTables(whole.sheet, book.cells(whole)).trimmed(whole) == held.table
    return dict.fromkeys(("times", "readings"), whole if alone and cell.sheet != whole.sheet else held.table)


def _insert(book: OpenBook, name: str) -> Told:
    formula, cell, arguments = FORMULAS[name], book.cursor, dict[str, Area]()
    if cell is None:
        raise XldegError("Select an empty cell for the formula first.")
    if result_tab(book, cell.sheet):
        raise XldegError("The next run replaces this sheet. Select an empty cell on a sheet of your own.")
    book.ask("require_free", cell)
    if formula.kind:
        task = next(task for task in TASKS.values() if task.kind is formula.kind)
        held, known = study_for(book, task.tables, by_cursor=False)
        seen = studies.look(book, held, known)
        study = forms.in_a_dialog(book, seen, task) if seen.study.lacks(task) else None
        held = studies.keep(book, studies.settle(book, held, known, study), known)
        arguments = {OPTIONS.name: held.names["options"], **_data_arguments(book, held, cell)}
        if THRESHOLD in formula.arguments:
            arguments[THRESHOLD.name] = held.cell(LIMIT)
        studies.show(book, cell.sheet, cell)
    book.insert(formula, cell, arguments)
    return []


COMMANDS: dict[str, Callable[[OpenBook, str], Told]] = {
    "run": _run,
    "refresh": _refresh,
    "settings": _study,
    "preview": _preview,
    "pdf": _pdf,
    "insert": _insert,
}


def obey(book: OpenBook, command: str) -> job.Reply:
    """A command is its verb, then a colon and what it is about."""
    verb, _, subject = command.partition(":")
    if verb not in COMMANDS:
        raise XldegError(f"This version of xldeg has no command {verb!r}. Install it again.")
    if verb in ("run", "refresh", "preview"):
        book.require_unlocked()
    told = []
    try:
        if verb != "pdf":
            told += studies.convert(book)
        told += COMMANDS[verb](book, subject)
    except Cancelled:
        pass
    except XldegError as refusal:
        raise XldegError("\n\n".join([str(refusal), *told])) from None
    return {"notice": "\n\n".join(dict.fromkeys(told))}
