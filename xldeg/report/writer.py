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
from xldeg.report.contents import BLOCKS, CHANGES, FIRST_PAGE, Contents, subject_of
from xldeg.report.inventory import Inventory
from xldeg.report.record import BLANK, Record
from xldeg.report.workbook.filling import SheetFiller
from xldeg.report.workbook.template import (
    PLACEHOLDER,
    is_guide,
    keep_record,
    marked_cells,
    open_template,
    record_in,
)


def _fill(book: Workbook, contents: Contents, warnings: list[Notice]) -> None:
    """Fills each sheet of a template, and removes the guide and the sheets that do not apply."""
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


def _has_blocks_for(book: Workbook, contents: Contents) -> bool:
    """Whether the template shows anything of this kind of result."""
    cells = (cell for sheet in book.worksheets if not is_guide(sheet) for cell in marked_cells(sheet))
    names = {match["name"].lower() for cell in cells for match in PLACEHOLDER.finditer(str(cell.value))}
    return any(
        name in FIRST_PAGE or name in CHANGES or contents.is_own(name) for name in names & BLOCKS.keys()
    )


def last_run_of(previous: object, path: Path) -> tuple[Record | None, list[Notice]]:
    """The last run's record, and a warning if it cannot be read.

    `previous` is a record's cells or an earlier report's file. If it is None, the record comes from the
    report at `path`, which is about to be replaced.
    """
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
    """Fills the template with a result, saves it at `path`, and returns the warnings about the template.

    A study also gives the `inventory` of its table, and `finish`, which adds to the filled workbook.
    """
    check_target(path, [template])
    last_run, record_warnings = last_run_of(previous, path)
    subject = subject_of(outcome, last_run, inventory)
    contents = Contents(subject)
    book, warnings = open_template(template)
    if subject.needs_own_blocks and not _has_blocks_for(book, contents):
        book, warnings = open_template(templates.REPORT)
        warnings.append(
            Notice(
                "template",
                f"The template {template.name} has no place for this analysis, so the built-in one was used. "
                "Run `xldeg template report` to get that one, and copy the sheets that you want into yours.",
            )
        )
    _fill(book, contents, warnings)
    if contents.made.keys() & CHANGES.keys():
        keep_record(book, subject.record.cells())
        warnings += record_warnings
    else:  # the name marks a workbook as a report, and this template may be meant to give little away
        keep_record(book, [BLANK])
    if outcome.warnings and not {"warnings", "distrust"} & contents.made.keys():
        warnings.append(
            Notice(
                "template",
                "The template shows neither {{warnings}} nor {{distrust}}, "
                "so its readers will not see this run's warnings. Add one of the two to a cell.",
            )
        )
    if finish:
        finish(book)
    save_whole(path, book.save)
    return tuple(dict.fromkeys(warnings))
