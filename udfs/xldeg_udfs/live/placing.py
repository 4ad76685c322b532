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
from xldeg_udfs.saved.names import read_names
from xldeg_udfs.study import edits, freshness
from xldeg_udfs.study.edits import NewName, Step
from xldeg_udfs.study.notes import WORKLIST, Notes, checksum
from xldeg_udfs.study.page import OUT_OF_DATE
from xldeg_udfs.study.reporting import write_report
from xldeg_udfs.study.results import (
    FIRST_PAGE,
    PAGE_MARK,
    RECORD,
    RUN_MARK,
    ResultTab,
    free_name,
    result_name,
    result_names,
    result_tabs,
    results_word,
    tab_name,
)
from xldeg_udfs.study.sheet import DONE, StudySheet
from xldeg_udfs.study.tasks import TASKS, Task

# Where a heading is sought. Further right lie a chart's numbers and the record of the run.
_TOP_ROWS, _FIRST_COLUMNS = 10, 12


@dataclass
class _Report:
    """What the host must enter once the sheets are in the workbook, by their titles in the report."""

    dates_from_1904: bool
    headings: dict[Area, str] = field(default_factory=dict)
    note_formulas: dict[Area, str] | None = None
    carried: dict[str, Notes] = field(default_factory=dict)  # by the sheet that they were taken from
    warnings: tuple[str, ...] = ()

    def finish(self, report: Workbook, note_formulas: dict[Area, str] | None) -> None:
        self.note_formulas = note_formulas
        if self.dates_from_1904:  # a copied sheet brings its dates as plain numbers
            report.epoch = CALENDAR_MAC_1904
        for sheet in report.worksheets:
            if not sheet.protection.sheet:
                self._mark_heading(sheet)

    def _mark_heading(self, sheet: Worksheet) -> None:
        """Its first text, which gives way to the warning, so that no row has to move for that."""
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


def _notes(book: OpenBook, results: str) -> tuple[str, Notes]:
    """The sheet that has the last worklist, even if it was renamed, and the notes beside it."""
    area = book.area(result_name(results, WORKLIST))
    return (area.sheet, Notes.beside(area, book.content(area.sheet))) if area else ("", Notes())


def _marks(sheet: str, held: StudySheet, task: Task, title: str, written: str = "") -> list[NewName]:
    return [
        NewName(sheet, PREFIX + RUN_MARK, f"{task.name}/{sheet}"),
        NewName(sheet, PREFIX + PAGE_MARK, f"{held.number}/{written}/{title}"),
    ]


def _copies(
    book: OpenBook,
    held: StudySheet,
    task: Task,
    earlier: Mapping[str, ResultTab],
    carried: Mapping[str, Notes],
) -> tuple[list[Step], list[str]]:
    """Of each tab that was typed on. One of format 1 cannot tell, so its copy is hidden."""
    steps, told, taken = list[Step](), list[str](), list(book.names.sheets)
    day = f"{date.today():%d %b}".lstrip("0")
    for sheet, tab in earlier.items():
        content = book.content(sheet)
        if content.is_retired or checksum(content, carried.get(sheet)) == tab.checksum:
            continue
        page = task.tab if tab.title == FIRST_PAGE else tab.title.lower()
        taken.append(name := free_name(held.study.name, f"{page} {day}", taken))
        steps.append(edits.duplicate(sheet, name))
        for (row, column), formula in content.formulas.items():
            if OUT_OF_DATE in formula and sheet not in book.protected:
                steps.append(edits.write(Area.cell(name, row, column), [[f"Kept on {day}, and not updated"]]))
        if tab.checksum:
            told.append(f"Something was typed on '{sheet}', so a copy was kept: '{name}'.")
        else:
            steps.append(edits.hide(name))
            told.append(
                "The earlier result tabs are kept as hidden copies, in case you had typed on them. "
                "To see or delete them, right-click a tab and unhide them."
            )
    return steps, told


def _names(
    book: OpenBook, results: str, titles: Mapping[str, str], report: Mapping[tuple[str, str], str]
) -> list[NewName]:
    """A formula that uses what the new report lacks must not go on showing the old figure."""
    meanings: dict[tuple[str, str], Area | None] = {("", name): None for name in result_names(book, results)}
    for (sheet, name), definition in report.items():
        if name.startswith(PREFIX) and not sheet and (area := area_of(definition)):
            meanings["", result_name(results, name.removeprefix(PREFIX))] = area.but(sheet=titles[area.sheet])
    return [NewName(sheet, PREFIX + name, meaning) for (sheet, name), meaning in meanings.items()]


def _written(book: OpenBook, sheet: str, results: str) -> str:
    content = book.content(sheet)
    area = book.area(result_name(results, WORKLIST))
    return checksum(content, Notes.beside(area, content) if area and area.sheet == sheet else None)


def _write(
    book: OpenBook, held: StudySheet, results: str, outcome: Outcome, inventory: Inventory | None
) -> _Report:
    """And again, if a note is typed while the report is being written."""
    template = held.study.template(book.folder)
    book.look_again()
    worklist, notes = _notes(book, results)
    while True:
        report, record = _Report(book.dates_from_1904), book.area(result_name(results, RECORD))
        previous = book.rows(record) if record else []
        report.warnings = write_report(
            outcome, inventory, book.output, template, previous, notes, report.finish
        )
        book.look_again()
        written, (worklist, notes) = notes, _notes(book, results)
        if notes == written:
            report.carried = {} if report.note_formulas is None else {worklist: notes}
            return report


def _tab_names(
    held: StudySheet,
    task: Task,
    titles: Sequence[str],
    earlier: Mapping[str, ResultTab],
    taken: Sequence[str],
) -> tuple[dict[str, str], dict[str, str]]:
    """The name for each title; and for each earlier tab, which is its successor's if it has one."""
    names, renamed = dict[str, str](), {sheet: sheet for sheet in earlier}
    for title in titles:
        before = next((sheet for sheet, tab in earlier.items() if tab.title == title), None)
        others = [name for name in (*taken, *names.values()) if name != before]
        names[title] = tab_name(held.study.name, task, title, others)
        if before:
            renamed[before] = names[title]
    return names, renamed


def _last_before(book: OpenBook, held: StudySheet, earlier: Mapping[str, str]) -> str:
    """The tab that the new ones follow: their last predecessor, or else the last of the study's."""
    own = {held.sheet, *(sheet for name in held.tasks for sheet in result_tabs(book, held, TASKS[name]))}
    visible = [sheet for sheet in book.names.sheets if sheet not in book.names.hidden]
    last = (
        [each for each in visible if each in earlier] or [each for each in visible if each in own] or visible
    )[-1]
    return earlier.get(last, last)


def place(
    book: OpenBook, held: StudySheet, task: Task, outcome: Outcome, inventory: Inventory | None, check: object
) -> tuple[str, list[str]]:
    """Returns the first tab, and what the user is to be told. `check` is what the task's check cell held."""
    results = results_word(held, task, studies_in(book))
    report = _write(book, held, results, outcome, inventory)
    book.require_unlocked()
    held = study_numbered(book, held.number)
    earlier, source = result_tabs(book, held, task), read_names(book.output)
    held = held.with_state(task, DONE, results)

    steps, copied = _copies(book, held, task, earlier, report.carried)
    copies = [step.arguments[1] for step in steps if step.verb == "duplicate"]
    titles, renamed = _tab_names(held, task, source.sheets, earlier, [*book.names.sheets, *copies])
    # An earlier tab first takes its successor's name, so that formulas which point at it go there.
    for sheet, name in renamed.items():
        if name != sheet:
            marks = _marks(name, held, task, earlier[sheet].title, earlier[sheet].checksum)
            steps += [edits.rename(sheet, name), *(Step("define", (mark,)) for mark in marks)]
    names = _names(book, results, titles, source.definitions)
    names += [mark for title, name in titles.items() for mark in _marks(name, held, task, title)]
    steps.append(book.importing(titles, [*renamed.values()], names, _last_before(book, held, renamed)))

    check_cell = held.check_cell(task).absolute
    formulas: dict[Area, str] = {
        cell: freshness.either(check_cell, check, text) for cell, text in report.headings.items()
    }
    formulas |= report.note_formulas or {}
    steps += [edits.enter(cell.but(sheet=titles[cell.sheet]), text) for cell, text in formulas.items()]
    book.edit([*steps, *held.run_written(task, check)])
    written = (
        _marks(name, held, task, title, _written(book, name, results)) for title, name in titles.items()
    )
    book.edit([Step("define", (mark,)) for _, mark in written])
    first = next(name for name in titles.values() if name not in book.names.hidden)
    return first, [*report.warnings, *copied]
