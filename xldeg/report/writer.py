"""The one report writer, behind the command line, Python and the ribbon."""

import io
from pathlib import Path

import numpy as np
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.workbook.workbook import Workbook

from xldeg import progress
from xldeg.analysis.results import Comparison, Result
from xldeg.errors import XldegError
from xldeg.report.blocks import Contents
from xldeg.report.filling import GUIDE, SheetFiller
from xldeg.report.output import check_target, write_whole
from xldeg.report.study import Study
from xldeg.report.template import open_template

OWN_SHEET = "xldeg_sheet"  # a hidden name on each sheet, by which the ribbon knows what a rerun may replace


def _fill(book: Workbook, contents: Contents, warnings: list[str]) -> None:
    sheets = list(book.worksheets)
    for done, sheet in enumerate(sheets):
        progress.tell("Writing the report", done / len(sheets))
        if GUIDE not in str(sheet.cell(1, 1).value) and SheetFiller(sheet, contents, warnings).fill():
            sheet.defined_names[OWN_SHEET] = DefinedName(OWN_SHEET, hidden=True, attr_text="1")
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


@np.errstate(all="ignore")
def write(subject: Result | Comparison, path: Path, template: Path) -> tuple[str, ...]:
    check_target(path, [template])
    book, warnings = open_template(template)
    contents = Contents(Study.of(subject))
    _fill(book, contents, warnings)
    if subject.warnings and not {"warnings", "distrust"} & contents.made.keys():
        warnings.append(
            "The template shows neither {{warnings}} nor {{distrust}}, "
            "so its readers will not see this run's warnings."
        )
    saved = io.BytesIO()
    book.save(saved)
    write_whole(path, saved.getvalue())
    return tuple(dict.fromkeys(warnings))
