"""How a filled sheet prints: one page wide, with each block kept on a page with its heading."""

from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.analysis.table import Table
from xldeg.report.workbook import geometry
from xldeg.report.workbook.placing import Placement

_A4, _A4_OR_LETTER = (595.0, 842.0), (595.0, 792.0)  # points
_MOST_BREAKS = 1000  # Excel allows 1,026


def _with_heading(block: Placement, blocks: list[Placement]) -> int:
    """The block's first row, counting up to two rows of text above it."""
    ends, top = {other.bottom for other in blocks}, block.top
    while top > max(block.top - 2, 1) and top - 1 not in ends:
        if not block.sheet.cell(top - 1, block.anchor.column).value:
            break
        top -= 1
    return top


def _page_height(sheet: Worksheet, last_column: int) -> float:
    """In the sheet's own points, of which a page holds more when the sheet is shrunk to fit its width."""
    paper = _A4 if str(sheet.page_setup.paperSize) == sheet.PAPERSIZE_A4 else _A4_OR_LETTER
    width, height = paper[::-1] if sheet.page_setup.orientation == "landscape" else paper
    margins = sheet.page_margins
    scale = min(1.0, (width - 72 * (margins.left + margins.right)) / geometry.span(sheet, 1, last_column))
    return float(0.98 * (height - 72 * (margins.top + margins.bottom)) / scale)


def _break_pages(sheet: Worksheet, last_row: int, room: float, runs: dict[int, int]) -> None:
    """`runs` gives the last row for each first row. A run is split only if it is longer than a page."""
    heights = [geometry.row_height(sheet, row) for row in range(last_row + 1)]
    breaks, used = sheet.row_breaks, 0.0
    own = {mark.id for mark in breaks.brk}
    _, first, _, last = range_boundaries(sheet.print_title_rows or "0:0")
    for row in range(1, last_row + 1):
        run = sum(heights[row : runs.get(row, row) + 1])
        if row - 1 in own:
            used = 0.0
        elif used and used + (run if run <= room else 4 * geometry.ROW) > room:
            if len(breaks.brk) == _MOST_BREAKS:
                break
            breaks.append(Break(id=row - 1))
            used = sum(heights[first : last + 1]) if 0 < last < row else 0.0
        used += heights[row]
    breaks.brk = sorted(breaks.brk, key=lambda mark: mark.id)


def set_pages(sheet: Worksheet, blocks: list[Placement], last_row: int, last_column: int) -> None:
    """A print area, scale or title row that the template sets is kept."""
    if not sheet.print_area:
        sheet.print_area = f"A1:{get_column_letter(last_column)}{last_row}"
    fitted = sheet.sheet_properties.pageSetUpPr and sheet.sheet_properties.pageSetUpPr.fitToPage
    if sheet.page_setup.scale in (None, 100) and not fitted:
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.fitToHeight = 0
    for block in blocks:
        if isinstance(block.content, Table) and block.bottom >= last_row:
            sheet.print_title_rows = sheet.print_title_rows or f"{block.top}:{block.top}"
    if sheet.page_setup.fitToHeight == 0:
        runs = {_with_heading(block, blocks): block.bottom for block in blocks}
        _break_pages(sheet, last_row, _page_height(sheet, last_column), runs)
