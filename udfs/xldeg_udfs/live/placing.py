"""Brings a report into the open workbook in place of the last run's, losing nothing typed there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font, PatternFill
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.workbook.workbook import Workbook
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.analysis.outcome import Outcome
from xldeg.report.inventory import Inventory
from xldeg.report.palette import LIMIT
from xldeg_udfs.book import PREFIX, Area, area_of
from xldeg_udfs.live.book import OpenBook
from xldeg_udfs.live.studies import studies_in, study_numbered
from xldeg_udfs.saved.book import read_names
from xldeg_udfs.study import edits, freshness
from xldeg_udfs.study.edits import NewName, Step
from xldeg_udfs.study.notes import WORKLIST, Notes, checksum, write_report
from xldeg_udfs.study.page import OUT_OF_DATE
from xldeg_udfs.study.results import (
    FIRST_PAGE,
    PAGE_MARK,
    RUN_MARK,
    ResultTab,
    free_name,
    last_record,
    result_name,
    result_names,
    result_tabs,
    results_prefix,
    tab_name,
)
from xldeg_udfs.study.sheet import DONE, StudySheet
from xldeg_udfs.study.tasks import TASKS, Task

# Where a heading is sought. Further right lie a chart's numbers and the record of the run.
_TOP_ROWS, _FIRST_COLUMNS = 10, 12


@dataclass
class _Report:
    """A report being written, with what the host must enter once its sheets are in the workbook."""

    dates_from_1904: bool
    headings: dict[Area, str] = field(default_factory=dict)
    note_formulas: dict[Area, str] | None = None
    carried: dict[str, Notes] = field(default_factory=dict)  # by the sheet that they were taken from
    warnings: tuple[str, ...] = ()

    def finish(self, report: Workbook, note_formulas: dict[Area, str] | None) -> None:
        """Prepares the filled report for import: its date system, and its headings."""
        self.note_formulas = note_formulas
        if self.dates_from_1904:  # a copied sheet brings its dates as plain numbers
            report.epoch = CALENDAR_MAC_1904
        for sheet in report.worksheets:
            if not sheet.protection.sheet:
                self._mark_heading(sheet)

    def _mark_heading(self, sheet: Worksheet) -> None:
        """Notes the sheet's first text cell, which will show OUT OF DATE, and makes it red when it does."""
        top = (cell for row in sheet.iter_rows(max_row=_TOP_ROWS, max_col=_FIRST_COLUMNS) for cell in row)
        texts = (cell for cell in top if cell.data_type == "s" and cell.value)
        tables = [CellRange(table.ref) for table in sheet.tables.values()]  # whose headers take no formula
        cell = next((cell for cell in texts if not any(cell.coordinate in table for table in tables)), None)
        if cell is None:
            return
        self.headings[Area.cell(sheet.title, cell.row - 1, cell.column - 1)] = str(cell.value)
        test = f'LEFT(${cell.column_letter}${cell.row},{len(OUT_OF_DATE)})="{OUT_OF_DATE}"'
        red = PatternFill("solid", start_color=LIMIT, end_color=LIMIT)
        rule = FormulaRule([test], font=Font(color="FFFFFF", bold=True), fill=red)
        sheet.conditional_formatting.add(cell.coordinate, rule)


def _current_notes(book: OpenBook, results: str) -> tuple[str, Notes]:
    """The sheet that has the last worklist, even if it was renamed, and the user's notes beside it."""
    area = book.area(result_name(results, WORKLIST))
    return (area.sheet, Notes.beside(area, book.content(area.sheet))) if area else ("", Notes())


def _tab_marks(
    sheet: str, stored: StudySheet, task: Task, title: str, tab_checksum: str = ""
) -> list[NewName]:
    """The hidden names that mark a sheet as a result tab, with its task, study and checksum."""
    return [
        NewName(sheet, PREFIX + RUN_MARK, f"{task.name}/{sheet}"),
        NewName(sheet, PREFIX + PAGE_MARK, f"{stored.number}/{tab_checksum}/{title}"),
    ]


def _backup_edits(
    book: OpenBook,
    stored: StudySheet,
    task: Task,
    earlier: Mapping[str, ResultTab],
    carried: Mapping[str, Notes],
) -> tuple[list[Step], list[str]]:
    """The edits that keep a copy of each earlier tab that the user typed on, and messages that say so.

    A tab of format 1 has no checksum to tell by, so it always gets a copy, which is hidden.
    """
    steps, messages = [], []
    taken = list(book.names.sheets)
    day = f"{date.today():%d %b}".lstrip("0")
    for sheet, tab in earlier.items():
        content = book.content(sheet)
        if content.is_placeholder or checksum(content, carried.get(sheet)) == tab.checksum:
            continue
        page = task.tab if tab.title == FIRST_PAGE else tab.title.lower()
        taken.append(name := free_name(stored.study.name, f"{page} {day}", taken))
        steps.append(edits.duplicate(sheet, name))
        for (row, column), formula in content.formulas.items():
            if OUT_OF_DATE in formula and sheet not in book.protected:
                steps.append(
                    edits.write(Area.cell(name, row, column), [[f"A copy from {day}. It is not updated."]])
                )
        if tab.checksum:
            messages.append(f"Something was typed on '{sheet}', so a copy was kept: '{name}'.")
        else:
            steps.append(edits.hide(name))
            messages.append(
                "The earlier result tabs are kept as hidden copies, in case you had typed on them. "
                "To see or delete them, right-click a tab and unhide them."
            )
    return steps, messages


def _result_definitions(
    book: OpenBook, results: str, titles: Mapping[str, str], report: Mapping[tuple[str, str], str]
) -> list[NewName]:
    """The results' defined names. One that the new report lacks becomes #N/A, so no old figure shows."""
    meanings: dict[tuple[str, str], Area | None] = {("", name): None for name in result_names(book, results)}
    for (sheet, name), definition in report.items():
        if name.startswith(PREFIX) and not sheet and (area := area_of(definition)):
            meanings["", result_name(results, name.removeprefix(PREFIX))] = area.but(sheet=titles[area.sheet])
    return [NewName(sheet, PREFIX + name, meaning) for (sheet, name), meaning in meanings.items()]


def _tab_checksum(book: OpenBook, sheet: str, results: str) -> str:
    """The checksum of a result tab as it is now, not counting the notes beside a worklist."""
    content = book.content(sheet)
    area = book.area(result_name(results, WORKLIST))
    return checksum(content, Notes.beside(area, content) if area and area.sheet == sheet else None)


def _write_report(
    book: OpenBook, stored: StudySheet, results: str, outcome: Outcome, inventory: Inventory | None
) -> _Report:
    """Writes the report to `book.output`, and does so again if a note was typed meanwhile."""
    template = stored.study.template(book.folder)
    book.reload()
    worklist, notes = _current_notes(book, results)
    while True:
        report = _Report(book.dates_from_1904)
        previous = last_record(book, results)
        report.warnings = write_report(
            outcome, inventory, book.output, template, previous, notes, report.finish
        )
        book.reload()
        written = notes
        worklist, notes = _current_notes(book, results)
        if notes == written:
            report.carried = {} if report.note_formulas is None else {worklist: notes}
            return report


def _tab_names(
    stored: StudySheet,
    task: Task,
    titles: Sequence[str],
    earlier: Mapping[str, ResultTab],
    taken: Sequence[str],
) -> tuple[dict[str, str], dict[str, str]]:
    """The tab's name for each page of the report; and each earlier tab's new name, that of its successor."""
    names: dict[str, str] = {}
    renamed = {sheet: sheet for sheet in earlier}
    for title in titles:
        before = next((sheet for sheet, tab in earlier.items() if tab.title == title), None)
        others = [name for name in (*taken, *names.values()) if name != before]
        names[title] = tab_name(stored.study.name, task, title, others)
        if before:
            renamed[before] = names[title]
    return names, renamed


def _preceding_tab(book: OpenBook, stored: StudySheet, earlier: Mapping[str, str]) -> str:
    """The tab after which the new ones go: the last that they replace, or else the study's last."""
    of_study = {
        stored.sheet,
        *(sheet for name in stored.tasks for sheet in result_tabs(book, stored, TASKS[name])),
    }
    visible = [sheet for sheet in book.names.sheets if sheet not in book.names.hidden]
    replaced = [sheet for sheet in visible if sheet in earlier]
    last = (replaced or [sheet for sheet in visible if sheet in of_study] or visible)[-1]
    return earlier.get(last, last)


def place_report(
    book: OpenBook,
    stored: StudySheet,
    task: Task,
    outcome: Outcome,
    inventory: Inventory | None,
    check: object,
) -> tuple[str, list[str]]:
    """Writes a task's report, and imports it in place of the last one. Returns its first tab, and messages.

    `check` is the checksum of the table and inputs from which the result was made.
    """
    results = results_prefix(stored, task, studies_in(book))
    report = _write_report(book, stored, results, outcome, inventory)
    book.require_unlocked()
    stored = study_numbered(book, stored.number)
    earlier, source = result_tabs(book, stored, task), read_names(book.output)
    stored = stored.with_state(task, DONE, results)

    steps, copied = _backup_edits(book, stored, task, earlier, report.carried)
    copies = [step.arguments[1] for step in steps if step.verb == "duplicate"]
    titles, renamed = _tab_names(stored, task, source.sheets, earlier, [*book.names.sheets, *copies])
    # An earlier tab first takes its successor's name, so that formulas which point at it go there.
    for sheet, name in renamed.items():
        if name != sheet:
            marks = _tab_marks(name, stored, task, earlier[sheet].title, earlier[sheet].checksum)
            steps += [edits.rename(sheet, name), *(Step("define", (mark,)) for mark in marks)]
    names = _result_definitions(book, results, titles, source.definitions)
    names += [mark for title, name in titles.items() for mark in _tab_marks(name, stored, task, title)]
    steps.append(book.import_step(titles, [*renamed.values()], names, _preceding_tab(book, stored, renamed)))

    checksum_cell = stored.checksum_cell(task).absolute
    formulas: dict[Area, str] = {
        cell: freshness.text_if_fresh(checksum_cell, check, text) for cell, text in report.headings.items()
    }
    formulas |= report.note_formulas or {}
    steps += [edits.enter(cell.but(sheet=titles[cell.sheet]), text) for cell, text in formulas.items()]
    book.edit([*steps, *stored.finished_edits(task, check)])
    written = (
        _tab_marks(name, stored, task, title, _tab_checksum(book, name, results))
        for title, name in titles.items()
    )
    book.edit([Step("define", (mark,)) for _, mark in written])
    first = next(name for name in titles.values() if name not in book.names.hidden)
    return first, [*report.warnings, *copied]
