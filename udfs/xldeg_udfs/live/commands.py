"""The commands of the xldeg tab and menu. Each returns the messages to show at its end."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xldeg import preview
from xldeg.data.cells.grid import Cells, label_of
from xldeg.data.tables.tidy import tidy_table
from xldeg.errors import XldegError
from xldeg_udfs import job
from xldeg_udfs.arguments import OPTIONS, THRESHOLD
from xldeg_udfs.book import Area
from xldeg_udfs.formulas import FORMULAS
from xldeg_udfs.inputs import LIMIT, NAME, in_study_words, input_of, label_with_unit
from xldeg_udfs.live import placing, studies
from xldeg_udfs.live.book import Cancelled, Field, OpenBook
from xldeg_udfs.live.choosing import study_for
from xldeg_udfs.live.studies import CurrentStudy
from xldeg_udfs.study.extent import WHOLE, SheetTables
from xldeg_udfs.study.model import TableStudy
from xldeg_udfs.study.results import due_tasks, free_name, result_tab
from xldeg_udfs.study.sheet import DONE, EARLIER_RANGES, REFUSED, WAITING, StudySheet, locate, read_studies
from xldeg_udfs.study.tasks import TABLE_KINDS, TASKS, Task

_MOST_CELLS_REREAD = 200_000  # a larger table takes too long to send again


def _ask_in_dialog(book: OpenBook, current: CurrentStudy, task: Task) -> TableStudy | None:
    """Asks for a task's inputs in a dialog, and returns the study with them. None if the host has none."""
    study = current.study
    units = study.units(current.parsed)
    names = study.form_inputs(task) if current.stored.sheet else [*study.form_inputs(task), NAME]
    fields = {}
    for name in names:
        label, needed = label_with_unit(name, units), name in study.missing_inputs(task)
        fields[name] = Field(label, input_of(name).help, study.inputs.get(name), needed)

    def check(given: dict[str, Any]) -> None:
        changed = replace(study.with_inputs(given), places={})
        for name in given:
            if name in changed.inputs:
                changed.check(name)
        if missing := changed.missing_inputs(task):
            raise XldegError(f"{input_of(missing[0]).label} is needed.")

    notes = f"{current.stored.table}: {current.summary}" if current.stored.table else current.summary
    given = book.form(f"{task.label}, {study.name}", notes, fields, check) if fields else {}
    return None if given is None else study.with_inputs(given)


def _ask_on_sheet(book: OpenBook, current: CurrentStudy, task: Task, known: Sequence[StudySheet]) -> str:
    """Shows the cells to fill in on the study's sheet, and returns the directions. Empty if none are needed.

    An input that may be left blank is asked for only on the task's first click.
    """
    study = current.study
    if not task.needs and LIMIT not in study.kind.inputs:
        return ""
    missing = study.missing_inputs(task)
    empty = [name for name in study.form_inputs(task) if name not in study.inputs]
    offered = [] if current.stored.state(task).state else [name for name in empty if name in task.inputs]
    if not missing and not offered and (current.stored.sheet or not empty):
        return ""
    stored = studies.add_or_update(book, current, known, task)
    if stored.state(task).state != DONE:
        status = f"Waiting for inputs. Then click {task.label} again."
        book.edit(stored.with_state(task, WAITING).status_edits(task, status))
    studies.show(book, stored.sheet, stored.cell([*missing, *offered, *empty][0]))
    labels = [
        input_of(name).label if name in missing else f"{input_of(name).label} (may be left blank)"
        for name in empty
    ]
    return "\n".join([f"Fill in these yellow cells, then click {task.label} again:", *labels])


def _is_unchanged(book: OpenBook, current: CurrentStudy, stored: StudySheet) -> bool:
    """Whether the inputs and the table are still as they were read, so that their checksum is true."""

    def spelled(study: TableStudy) -> dict[str, str]:
        return {name: label_of(value) for name, value in study.inputs.items()}

    now = studies.study_numbered(book, stored.number)
    if spelled(now.study) != spelled(stored.study):
        return False
    if not isinstance(current.cells, Cells) or current.cells.values.size > _MOST_CELLS_REREAD:
        return True
    _, again, _ = locate(book, now, studies.studies_in(book))
    return np.array_equal(current.cells.values, again.values)


def _run_task(book: OpenBook, current: CurrentStudy, stored: StudySheet, task: Task) -> tuple[str, list[str]]:
    """Runs a task and brings its report into the workbook. Returns its first tab, and any messages.

    A task that fails and has no earlier results is marked as refused, so that Refresh skips it.
    """
    try:
        if current.refusal:
            raise XldegError(in_study_words(str(current.refusal)))
        book.edit(stored.checksum_edits(task))
        check = book.value(stored.checksum_cell(task)) if _is_unchanged(book, current, stored) else None
        return placing.place_report(book, stored, task, *stored.study.run(task, current.parsed), check)
    except XldegError as refusal:
        book.reload()
        stored = studies.study_numbered(book, stored.number)
        if stored.state(task).state != DONE and stored.sheet not in book.protected:
            status = f"Refused. Correct it, then click {task.label}."
            book.edit(stored.with_state(task, REFUSED).status_edits(task, status))
        where = f"You can change the inputs and the columns' roles on the sheet '{stored.sheet}'."
        raise XldegError(f"{refusal}\n\n{where}") from None


def _run(book: OpenBook, name: str) -> list[str]:
    """A task's button: finds the study, asks for its inputs, runs the task and shows the result."""
    task = TASKS[name]
    stored, known = study_for(book, task.tables)
    current = studies.read_current(book, stored, known)
    study = _ask_in_dialog(book, current, task)
    if study is None and (directions := _ask_on_sheet(book, current, task, known)):
        return [directions]
    current = studies.read_asking(book, stored, known, study)
    kept = studies.add_or_update(book, current, known, task)
    try:
        first, messages = _run_task(book, current, kept, task)
    except XldegError as refusal:
        # A slip in the dialog must not cost the value that it replaced, which other results rest on.
        before = stored.study.inputs if stored.sheet else {}
        replaced = {name: value for name, value in before.items() if current.study.inputs.get(name) != value}
        if not replaced:
            raise
        book.edit(kept.input_edits(kept.study.with_inputs(replaced)))
        restored = [
            f"{input_of(name).label} was put back to {label_of(value)}." for name, value in replaced.items()
        ]
        raise XldegError(" ".join([str(refusal), *restored])) from None
    studies.show(book, first)
    return messages


def _refresh(book: OpenBook, _: str) -> list[str]:
    """Refresh: reruns every task that is due. An error in one study or task does not stop the others."""
    readable, errors = read_studies(book)
    refusals = [str(error) for error in errors]
    due = {stored.number: tasks for stored in readable if (tasks := due_tasks(book, stored))}
    if not due and not refusals:
        raise XldegError(
            "There is nothing to refresh yet. Click a cell in your table, and then a task such as Analyse."
        )
    # From a study's table or sheet, the user is taken to its results. Anywhere else, they stay.
    on_show, shown = book.active, ""
    messages: list[str] = []
    for number, tasks in due.items():
        known = studies.studies_in(book)
        current = studies.read_asking(book, studies.study_numbered(book, number), known)
        try:
            stored = studies.update(book, current, known)
        except XldegError as refusal:
            refusals.append(f"{current.study.name}: {refusal}")
            continue
        for task in tasks:
            try:
                first, notices = _run_task(book, current, stored, task)
            except XldegError as refusal:
                # What is wrong with the table is wrong for each task, and is said once.
                if not any(str(refusal) in earlier for earlier in refusals):
                    refusals.append(f"{current.study.name}, {task.label}: {refusal}")
                continue
            messages += notices
            if not shown and on_show in (stored.sheet, stored.table_sheet):
                shown = first
    if shown:
        studies.show(book, shown)
    if refusals:
        raise XldegError("\n\n".join(dict.fromkeys([*refusals, *messages])))
    return messages


def _study(book: OpenBook, _: str) -> list[str]:
    """The Study button: shows the sheet of the study at the cursor, adding one if there is none."""
    stored, known = study_for(book, list(TABLE_KINDS.values()))
    # The limit often settles which column holds the readings, so no question comes before it.
    awaits_limit = LIMIT in stored.study.kind.inputs and LIMIT not in stored.study.inputs
    current = (
        studies.read_current(book, stored, known)
        if awaits_limit
        else studies.read_asking(book, stored, known)
    )
    studies.show(book, studies.add_or_update(book, current, known).sheet)
    return []


def _preview(book: OpenBook, _: str) -> list[str]:
    """Preview: adds a sheet with the study's table as xldeg reads it."""
    stored, known = study_for(book, [kind for kind in TABLE_KINDS.values() if kind.reader])
    current = studies.read_asking(book, stored, known)
    if current.parsed is None:
        raise XldegError(in_study_words(str(current.refusal)))
    tidy = tidy_table(current.parsed.table.selection)
    preview.write(tidy, book.output)
    name = free_name(preview.SHEET, "", book.names.sheets)
    book.edit([book.import_step({preview.SHEET: name}, [], [], book.names.sheets[-1])])
    studies.show(book, name)
    return [current.parsed.roles_in_words, *map(in_study_words, tidy.warnings)]


def _pdf(book: OpenBook, _: str) -> list[str]:
    sheets = [name for name in book.names.sheets if result_tab(book, name) and name not in book.names.hidden]
    if not sheets:
        raise XldegError("There are no results to export yet. Click a task such as Analyse first.")
    return [f"Saved {book.ask_user('export_pdf', sheets)}"]


def _data_arguments(book: OpenBook, stored: StudySheet, cell: Area) -> dict[str, Area]:
    """A formula's data arguments. A table alone on its sheet is given as the sheet, to include new rows."""
    if stored.table is None or stored.extent == EARLIER_RANGES:
        return dict(stored.ranges)
    whole = Area.whole(stored.table.sheet)
    alone = (
        stored.extent == WHOLE and SheetTables(whole.sheet, book.cells(whole)).trimmed(whole) == stored.table
    )
    return dict.fromkeys(
        ("times", "readings"), whole if alone and cell.sheet != whole.sheet else stored.table
    )


def _insert(book: OpenBook, name: str) -> list[str]:
    """Insert formula: enters the named formula at the cursor, with a study's table, limit and options."""
    formula, cell = FORMULAS[name], book.cursor
    arguments: dict[str, Area] = {}
    if cell is None:
        raise XldegError("Select an empty cell for the formula first.")
    if result_tab(book, cell.sheet):
        raise XldegError(
            "The next run will replace this sheet, and a formula on it would be lost. Select an empty cell "
            "on a sheet of your own."
        )
    book.ask("require_free", cell)
    if formula.kind:
        task = next(task for task in TASKS.values() if task.kind is formula.kind)
        stored, known = study_for(book, task.tables, by_cursor=False)
        current = studies.read_current(book, stored, known)
        study = _ask_in_dialog(book, current, task) if current.study.missing_inputs(task) else None
        stored = studies.add_or_update(book, studies.read_asking(book, stored, known, study), known)
        arguments = {OPTIONS.name: stored.names["options"], **_data_arguments(book, stored, cell)}
        if THRESHOLD in formula.arguments:
            arguments[THRESHOLD.name] = stored.cell(LIMIT)
        studies.show(book, cell.sheet, cell)
    book.insert(formula, cell, arguments)
    return []


COMMANDS: dict[str, Callable[[OpenBook, str], list[str]]] = {
    "run": _run,
    "refresh": _refresh,
    "settings": _study,
    "preview": _preview,
    "pdf": _pdf,
    "insert": _insert,
}


def run_command(book: OpenBook, command: str) -> job.Reply:
    """Runs a command such as `refresh` or `run:analyse`, after turning any format 1 settings into studies."""
    verb, _, subject = command.partition(":")
    if verb not in COMMANDS:
        raise XldegError(f"This version of xldeg has no command {verb!r}. Install it again.")
    if verb in ("run", "refresh", "preview"):
        book.require_unlocked()
    messages = []
    try:
        if verb != "pdf":
            messages += studies.convert_format_one(book)
        messages += COMMANDS[verb](book, subject)
    except Cancelled:
        pass
    except XldegError as refusal:
        raise XldegError("\n\n".join([str(refusal), *messages])) from None
    return {"notice": "\n\n".join(dict.fromkeys(messages))}
