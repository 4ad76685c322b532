"""The one report writer, behind the command line, Python and the ribbon."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from openpyxl.workbook.workbook import Workbook

from xldeg import progress, templates
from xldeg.analysis.outcome import Outcome
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.output import check_target, save_whole
from xldeg.report.blocks.common import CHANGES, FIRST_PAGE
from xldeg.report.blocks.contents import BLOCKS, Contents, subject_of
from xldeg.report.inventory import Inventory
from xldeg.report.record import BLANK, Record
from xldeg.report.workbook.filling import SheetFiller
from xldeg.report.workbook.names import keep_record, record_in
from xldeg.report.workbook.template import PLACEHOLDER, is_guide, marked_cells, open_template


def _fill(book: Workbook, contents: Contents, warnings: list[Notice]) -> None:
    sheets = list(book.worksheets)
    for done, sheet in enumerate(sheets):
        progress.tell("Writing the report", done / len(sheets))
        if not is_guide(sheet) and SheetFiller(sheet, contents, warnings).fill():
            sheet.sheet_view.tabSelected = False
        else:
            book.remove(sheet)
    shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if not shown or not any(content is not None for content in contents.made.values()):
        raise XldegError(
            "The template has no placeholder that applies to this analysis, so the report would say nothing. "
            + (" ".join(warnings) or "Start from `xldeg template report`.")
        )
    book.active = shown[0]
    shown[0].sheet_view.tabSelected = True


def _has_a_place(book: Workbook, contents: Contents) -> bool:
    """Whether the template shows anything of this kind of result."""
    cells = (cell for sheet in book.worksheets if not is_guide(sheet) for cell in marked_cells(sheet))
    names = {found["name"].lower() for cell in cells for found in PLACEHOLDER.finditer(str(cell.value))}
    return any(
        name in FIRST_PAGE or name in CHANGES or contents.is_own(name) for name in names & BLOCKS.keys()
    )


def last_run_of(previous: object, path: Path) -> tuple[Record | None, list[Notice]]:
    """From a record's cells or an earlier report; by default the report that is about to be replaced."""
    if previous is None:
        return Record.read(record_in(path)), []
    if isinstance(previous, Path) or (isinstance(previous, str) and previous.lower().endswith(".xlsx")):
        cells, source = record_in(Path(previous)), f"{previous} is missing or holds no record of a run"
    else:
        cells = [cell for cell in np.ravel(np.array(previous, object)) if cell not in (None, "", BLANK)]
        source = "The record of the last run was edited or cannot be read"
        if not cells:
            return None, []
    if (record := Record.read(cells)) is None:
        return None, [Notice("template", f"{source}, so this report does not say what changed.")]
    return record, []


@np.errstate(all="ignore")
def write(
    outcome: Outcome,
    path: Path,
    template: Path,
    previous: object = None,
    inventory: Inventory | None = None,
    finish: Callable[[Workbook], None] | None = None,
) -> tuple[Notice, ...]:
    """A study gives the `inventory` of its table, and has `finish` add to the filled workbook."""
    check_target(path, [template])
    last_run, unread = last_run_of(previous, path)
    subject = subject_of(outcome, last_run, inventory)
    contents = Contents(subject)
    book, warnings = open_template(template)
    if subject.needs_own_blocks and not _has_a_place(book, contents):
        book, warnings = open_template(templates.REPORT)
        warnings.append(
            Notice(
                "template",
                f"The template {template.name} has no place for this analysis, so the built-in one was used. "
                "Copy the sheets that you want into it from `xldeg template report`.",
            )
        )
    _fill(book, contents, warnings)
    if contents.made.keys() & CHANGES.keys():
        keep_record(book, subject.record.cells())
        warnings += unread
    else:  # the name marks a workbook as a report, and this template may be meant to give little away
        keep_record(book, [BLANK])
    if outcome.warnings and not {"warnings", "distrust"} & contents.made.keys():
        warnings.append(
            Notice(
                "template",
                "The template shows neither {{warnings}} nor {{distrust}}, "
                "so its readers will not see this run's warnings.",
            )
        )
    if finish:
        finish(book)
    save_whole(path, book.save)
    return tuple(dict.fromkeys(warnings))
