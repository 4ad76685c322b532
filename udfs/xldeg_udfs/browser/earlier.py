"""The run before this one: in a report that was given to the page, or else in the study's workbook."""

from pathlib import Path
from typing import Any

from xldeg_udfs.browser.reading import PageStudy
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.saved.earlier_report import EarlierReport, notes_in_workbook
from xldeg_udfs.study.notes import WORKLIST, Notes
from xldeg_udfs.study.results import RECORD, result_name


def earlier_run(seen: PageStudy, report: str) -> tuple[list[list[Any]], Notes, tuple[str, ...]]:
    """The cells of its record, the user's notes beside its worklist, and remarks on those."""
    previous, notes, remarks = list[list[Any]](), Notes(), tuple[str, ...]()
    if seen.source and isinstance(book := seen.source.book, SavedBook):
        results = seen.held.state(seen.task).results
        notes, remarks = notes_in_workbook(book, book.area(result_name(results, WORKLIST)))
        if record := book.area(result_name(results, RECORD)):
            previous = book.rows(record)
    if report:
        given = SavedBook(Path(report))
        notes = EarlierReport.at(given.path).notes.over(notes)
        if record := given.area(RECORD):
            previous = given.rows(record)
    return previous, notes, remarks
