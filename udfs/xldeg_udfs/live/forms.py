"""Asks for a task's inputs: in a dialog where the host has them, and otherwise on the study's sheet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from xldeg.errors import XldegError
from xldeg_udfs.inputs import LIMIT, NAME, input_of
from xldeg_udfs.live import studies
from xldeg_udfs.live.book import Field, OpenBook
from xldeg_udfs.live.studies import Look
from xldeg_udfs.study.model import TableStudy
from xldeg_udfs.study.sheet import DONE, WAITING, StudySheet, labelled
from xldeg_udfs.study.tasks import Task


def in_a_dialog(book: OpenBook, seen: Look, task: Task) -> TableStudy | None:
    """The study with the inputs that were given; None if the host has no dialogs."""
    study = seen.study
    units = study.units | (seen.understood.units if seen.understood else {})
    names = study.asks(task) if seen.held.sheet else [*study.asks(task), NAME]
    fields = {}
    for name in names:
        described = input_of(name)
        label = labelled(described.label, units.get(described.unit))
        fields[name] = Field(label, described.help, study.inputs.get(name), name in study.lacks(task))

    def check(given: dict[str, Any]) -> None:
        changed = replace(study.with_inputs(given), places={})
        for name in given:
            if name in changed.inputs:
                changed.check(name)
        if lacking := changed.lacks(task):
            raise XldegError(f"{input_of(lacking[0]).label} is needed.")

    notes = f"{seen.held.table}: {seen.in_words}" if seen.held.table else seen.in_words
    given = book.form(f"{task.label}, {study.name}", notes, fields, check) if fields else {}
    return None if given is None else study.with_inputs(given)


def on_the_sheet(book: OpenBook, seen: Look, task: Task, known: Sequence[StudySheet]) -> str:
    """Shows the cells to fill in, and returns what to tell the user; or nothing, if the task can run.

    An input that may be left blank is asked for only on the task's first click, beside those that it needs.
    """
    study = seen.study
    if not task.needs and LIMIT not in study.kind.inputs:
        return ""
    lacking = study.lacks(task)
    empty = [name for name in study.asks(task) if name not in study.inputs]
    own = [] if seen.held.state(task).state else [name for name in empty if name in task.inputs]
    if not lacking and not own and (seen.held.sheet or not empty):
        return ""
    held = studies.keep(book, seen, known, task)
    if held.state(task).state != DONE:
        status = f"Waiting: fill in, and click {task.label} again."
        book.edit(held.with_state(task, WAITING).status_written(task, status))
    studies.show(book, held.sheet, held.cell([*lacking, *own, *empty][0]))
    labels = [input_of(name).label + ("" if name in lacking else " (may be left blank)") for name in empty]
    return "\n".join([f"Fill in these yellow cells, then click {task.label} again:", *labels])
