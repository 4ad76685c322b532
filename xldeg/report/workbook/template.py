"""A report's workbook: opening its template, and the names by which formulas and the next run read it."""

import io
import re
import warnings
import zipfile
from contextlib import closing
from pathlib import Path

import openpyxl
from openpyxl.cell.cell import Cell
from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils import absolute_coordinate, get_column_letter, quote_sheetname, range_boundaries
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.workbook.workbook import Workbook
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.data.limits import check_unpacked_size
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.report.workbook import geometry

PLACEHOLDER = re.compile(r"\{\{\s*(?P<if>if\s+)?(?P<name>.*?)\s*\}\}", re.IGNORECASE | re.DOTALL)
GUIDE = "{{guide}}"  # marks a sheet that is for the template's editor, and is left out of reports
VERSION = 1
VERSION_NAME = "xldeg_template_version"
_SHEETS = r"xl/worksheets/.*\.xml"
# What openpyxl drops: the parts to look in, what to look for there, what the user calls it, and a way round.
_LOST = (
    (
        r"xl/drawings/[^/]*\.xml",
        rb"<(\w+:)?(sp|cxnSp|grpSp)[ >]",
        "text boxes or shapes",
        "Put the text in cells.",
    ),
    (_SHEETS, rb"sparklineGroup", "sparklines", "Use a chart."),
    (_SHEETS, rb"legacyDrawingHF", "pictures in a header or footer", "Put the picture on the sheet."),
    (_SHEETS, rb"<(\w+:)?picture ", "a background picture", "Put the picture on the sheet."),
    (
        _SHEETS,
        rb"x14:(conditionalFormatting|dataValidation)",
        "newer conditional formats or validation",
        "Use plain rules on one sheet.",
    ),
    (r"xl/media/.*\.(emf|wmf|svg)", b"", "vector pictures (EMF, WMF or SVG)", "Use PNG or JPEG."),
    (r"xl/richData/.*", b"", "pictures placed in cells", "Place them over the cells."),
    (r"xl/charts/(style|chartEx).*", b"", "a chart's style or a newer kind of chart", "Check how it looks."),
    (r"xl/metadata\.xml", b"", "formulas that spill", "They will keep their present size."),
    (r"xl/(slicers|timelines)/.*", b"", "slicers", "Remove them."),
    (r"xl/(ctrlProps|activeX|embeddings)/.*", b"", "controls or embedded objects", "Remove them."),
    (r"xl/threadedComments/.*", b"", "threaded comments", "Use notes."),
    (r"xl/vbaProject\.bin", b"", "macros", "Save the template as .xlsx."),
    (r"xl/connections\.xml", b"", "data connections", "Paste the values."),
)


def is_guide(sheet: Worksheet) -> bool:
    return GUIDE in str(sheet.cell(1, 1).value)


def marked_cells(sheet: Worksheet) -> list[Cell]:
    """The cells that may hold a placeholder, in reading order."""
    cells = (cell for _, cell in sorted(sheet._cells.items()))
    return [cell for cell in cells if isinstance(cell.value, str | CellRichText) and "{{" in str(cell.value)]


def _losses(package: zipfile.ZipFile, name: str) -> list[str]:
    """A sentence for each kind of content in the template that a report cannot keep."""
    return [
        f"The template {name} holds {what}, which the report cannot keep. {remedy}"
        for parts, mark, what, remedy in _LOST
        if any(
            re.fullmatch(parts, part) and re.search(mark, package.read(part)) for part in package.namelist()
        )
    ]


def open_template(path: Path) -> tuple[Workbook, list[Notice]]:
    """A template's workbook, with warnings of what it will lose. One with no version mark is version 1."""
    try:
        with zipfile.ZipFile(path) as package:
            check_unpacked_size(package, path.name)
            lost = _losses(package, path.name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl's words for the losses that are reported above
            book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), rich_text=True)
    except XldegError:
        raise
    except FileNotFoundError:
        raise XldegError(f"The template {path} does not exist. Check its name and folder.") from None
    except Exception as error:  # a damaged workbook fails in openpyxl with almost any exception
        raise XldegError(
            f"The template {path.name} cannot be read. Open it in Excel and save it as .xlsx."
        ) from error
    mark = book.defined_names.pop(VERSION_NAME, None)
    if mark is not None and mark.value != str(VERSION):
        raise XldegError(
            f"The template {path.name} has format version {mark.value}, "
            f"and this xldeg reads version {VERSION}. Update xldeg."
        )
    _forget_names(book)
    book.template = False
    return book, [Notice("template", text) for text in lost]


PREFIX = "xldeg_"
RECORD = "record"
_RECORD_GAP = 30  # columns right of all else


def define(sheet: Worksheet, name: str, area: str) -> None:
    """Names the cells `xldeg_<name>`, unless that name is taken: a block placed twice is named only once."""
    place = f"{quote_sheetname(sheet.title)}!{absolute_coordinate(area)}"
    sheet.parent.defined_names.setdefault(PREFIX + name, DefinedName(PREFIX + name, attr_text=place))


def _forget_names(book: Workbook) -> None:
    """Removes xldeg's names, which a template has if it was made from a report."""
    for name in [name for name in book.defined_names if name.lower().startswith(PREFIX)]:
        del book.defined_names[name]


def keep_record(book: Workbook, cells: list[str]) -> None:
    """Stores a run's record in a hidden column of the last sheet, so that it is copied with the sheets."""
    sheet = [each for each in book.worksheets if each.sheet_state == "visible"][-1]
    column = sheet.max_column + _RECORD_GAP
    letter = get_column_letter(column)
    for row, text in enumerate(cells, 1):
        sheet.cell(row, column, text)
    geometry.set_width(sheet, column, 10 * geometry.CHARACTER)  # which parts it from any run of columns
    sheet.column_dimensions[letter].hidden = True
    define(sheet, RECORD, f"{letter}1:{letter}{len(cells)}")


def record_in(path: Path) -> list[object]:
    """The cells of an earlier report's record; none if the file is absent or anything else."""
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with zipfile.ZipFile(file) as package:
                check_unpacked_size(package, path.name)
            with closing(openpyxl.load_workbook(file, read_only=True, keep_links=False)) as book:
                ((title, area),) = book.defined_names[PREFIX + RECORD].destinations
                left, top, right, bottom = range_boundaries(area)
                rows = book[title.replace("''", "'")].iter_rows(top, bottom, left, right, values_only=True)
                return [value for row in rows for value in row if value is not None]
    except Exception:  # a damaged workbook fails in openpyxl with almost any exception
        return []
