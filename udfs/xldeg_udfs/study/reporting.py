"""Writes a study's report: with what changed in its table, and the user's notes beside its worklist."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from openpyxl.workbook.workbook import Workbook

from xldeg import progress
from xldeg.analysis.outcome import Outcome
from xldeg.report import writer
from xldeg.report.inventory import Inventory
from xldeg_udfs.book import Area
from xldeg_udfs.study.notes import Notes, add_notes

Finish = Callable[[Workbook, dict[Area, str] | None], None]


def write_report(
    outcome: Outcome,
    inventory: Inventory | None,
    path: Path,
    template: Path,
    previous: list[list[Any]],
    notes: Notes,
    finish: Finish,
) -> tuple[str, ...]:
    """Returns warnings about the template. `previous` are the cells of the last run's record.

    `finish` is given the filled workbook and what `add_notes` returned.
    """
    progress.tell("Writing the report", 0)
    last_run, _ = writer.last_run_of(previous, path)
    if last_run and inventory:
        notes = notes.renamed(inventory.renamed_since(last_run.units))
    return writer.write(
        outcome, path, template, previous, inventory, lambda book: finish(book, add_notes(book, notes))
    )
