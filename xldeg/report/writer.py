"""The one report writer, behind the command line, Python and the ribbon."""

from pathlib import Path

import numpy as np
from openpyxl.workbook.workbook import Workbook

from xldeg import progress, templates
from xldeg.analysis.results import Comparison, Result
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.output import check_target, save_whole
from xldeg.report.blocks.contents import BLOCKS, Contents
from xldeg.report.study import Run, Subject, subject_of
from xldeg.report.workbook.filling import SheetFiller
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


def _has_a_place(book: Workbook, run: Run) -> bool:
    """Whether the template shows any of a forecast's or a backtest's own blocks."""
    cells = (cell for sheet in book.worksheets if not is_guide(sheet) for cell in marked_cells(sheet))
    names = {found["name"].lower() for cell in cells for found in PLACEHOLDER.finditer(str(cell.value))}
    subjects = {BLOCKS[name].subject for name in names & BLOCKS.keys()} - {Subject}
    return any(isinstance(run, subject) for subject in subjects)


@np.errstate(all="ignore")
def write(subject: Result | Comparison | Run, path: Path, template: Path) -> tuple[Notice, ...]:
    check_target(path, [template])
    book, warnings = open_template(template)
    if isinstance(subject, Run) and not _has_a_place(book, subject):
        book, warnings = open_template(templates.REPORT)
        warnings.append(
            Notice(
                "template",
                f"The template {template.name} has no place for this analysis, so the built-in one was used. "
                "Copy the Worklist, Forecast and Backtest sheets into it from `xldeg template report`.",
            )
        )
    contents = Contents(subject_of(subject))
    _fill(book, contents, warnings)
    if subject.warnings and not {"warnings", "distrust"} & contents.made.keys():
        warnings.append(
            Notice(
                "template",
                "The template shows neither {{warnings}} nor {{distrust}}, "
                "so its readers will not see this run's warnings.",
            )
        )
    save_whole(path, book.save)
    return tuple(dict.fromkeys(warnings))
