"""How a filled sheet prints: one page wide, with each block kept on a page with its heading."""

from itertools import accumulate, pairwise

from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.analysis.table import Table
from xldeg.report.workbook import geometry
from xldeg.report.workbook.cells import is_titled
from xldeg.report.workbook.placing import Placement

_A4, _A4_OR_LETTER = (595.0, 842.0), (595.0, 792.0)  # points
_FEWEST_ROWS = 2  # of a table, under its header on a page
_LONG_TABLE = 0.7  # of a page; to keep a longer table whole would leave the page before it too bare
_MOST_SQUEEZED = 1.18  # pages that are printed on one, a little smaller
_MOST_EVENED = 4  # pages; a longer sheet is not worth the search for its evenest breaks
_MOST_BREAKS = 1000  # Excel allows 1,026


def _heading_row(block: Placement, blocks: list[Placement]) -> int:
    """The block's first row, counting up to two rows of text above it."""
    ends, top = {other.bottom for other in blocks}, block.top
    while top > max(block.top - 2, 1) and top - 1 not in ends:
        if not block.sheet.cell(top - 1, block.anchor.column).value:
            break
        top -= 1
    return top


def _page_height(sheet: Worksheet, last_column: int) -> float:
    """The height of rows that a printed page holds. It is more if the sheet is shrunk to fit the width."""
    paper = _A4 if str(sheet.page_setup.paperSize) == sheet.PAPERSIZE_A4 else _A4_OR_LETTER
    width, height = paper[::-1] if sheet.page_setup.orientation == "landscape" else paper
    margins = sheet.page_margins
    scale = min(1.0, (width - 72 * (margins.left + margins.right)) / geometry.span(sheet, 1, last_column))
    return float(0.98 * (height - 72 * (margins.top + margins.bottom)) / scale)


def _page_tops(
    sheet: Worksheet, heights: list[float], keep_together: dict[int, int], room: float, full: float
) -> list[int]:
    """The first row of each page, when a page counts as `full` at that height.

    `heights` is indexed by row. `keep_together` gives the last row for the first row of each block, which is
    split only if it is taller than the page's `room`.
    """
    tops, used, manual_breaks = [1], 0.0, {mark.id for mark in sheet.row_breaks.brk}
    _, first, _, last = range_boundaries(sheet.print_title_rows or "0:0")
    kept_until = 0
    for row in range(1, len(heights)):
        run = sum(heights[row : keep_together.get(row, row) + 1])
        needed = run if run <= room else 4 * geometry.ROW
        if row - 1 in manual_breaks or (row > kept_until and used and used + needed > full):
            tops.append(row)
            used = sum(heights[first : last + 1]) if 0 < last < row else 0.0
        if run <= room:
            kept_until = max(kept_until, keep_together.get(row, row))
        used += heights[row]
    return tops


def _evenest_page_tops(
    sheet: Worksheet,
    blocks: list[Placement],
    heights: list[float],
    keep_together: dict[int, int],
    room: float,
) -> list[int]:
    """Of the page breaks that give the fewest pages, those that leave the smallest gaps unfilled."""

    def pages_and_gaps(tops: list[int]) -> tuple[int, float]:
        left = (
            room - sum(heights[top:end]) - sum(block.stretch for block in blocks if top <= block.top < end)
            for top, end in pairwise([*tops, len(heights)])
        )
        return len(tops), sum(max(each, 0) ** 2 for each in left)

    return min(
        (_page_tops(sheet, heights, keep_together, room, room * share / 20) for share in range(20, 6, -1)),
        key=pages_and_gaps,
    )


def _break_pages(sheet: Worksheet, tops: list[int]) -> None:
    """Adds a page break above each of the `tops` but the first."""
    ids = {mark.id for mark in sheet.row_breaks.brk}
    for top in [top for top in tops[1:] if top - 1 not in ids][: _MOST_BREAKS - len(ids)]:
        sheet.row_breaks.append(Break(id=top - 1))
    sheet.row_breaks.brk = sorted(sheet.row_breaks.brk, key=lambda mark: mark.id)


def _fill_pages(blocks: list[Placement], heights: list[float], tops: list[int], room: float) -> None:
    """Shares the room left on each page among those of its blocks that can grow."""
    for top, end in pairwise([*tops, len(heights)]):
        elastic = [block for block in blocks if block.stretch and top <= block.top < end]
        spare, most = room - sum(heights[top:end]), sum(block.stretch for block in elastic)
        for block in elastic:
            block.grow(block.stretch * min(max(spare, 0) / most, 1))


def _last_row_that_fits(
    table: Placement,
    blocks: list[Placement],
    heights: list[float],
    keep_together: dict[int, int],
    room: float,
) -> int:
    """The last row to print of a sheet's last table, which prints only as far as its page has room."""
    top = _heading_row(table, blocks)
    used = sum(heights[_page_tops(table.sheet, heights[:top], keep_together, room, room)[-1] : top])
    fitting = sum(used + height <= room for height in accumulate(heights[top:]))
    return max(top - 1 + (fitting if top + fitting > table.top + _FEWEST_ROWS else 0), 1)


def set_pages(sheet: Worksheet, blocks: list[Placement], last_row: int, last_column: int) -> None:
    """Sets the print area and page breaks, and lets drawings grow to fill their pages.

    A print area, scale or title row that the template sets is kept.
    """
    fitted = sheet.sheet_properties.pageSetUpPr and sheet.sheet_properties.pageSetUpPr.fitToPage
    if sheet.page_setup.scale in (None, 100) and not fitted:
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.fitToHeight = 0
    room = _page_height(sheet, last_column)
    heights = [geometry.row_height(sheet, row) for row in range(last_row + 1)]
    tables = [block for block in blocks if isinstance(block.content, Table)]
    long = [table for table in tables if sum(heights[table.top : table.bottom + 1]) > _LONG_TABLE * room]
    keep_together = {}
    for block in blocks:
        last = min(block.top + _FEWEST_ROWS, block.bottom) if block in long else block.bottom
        keep_together[_heading_row(block, blocks)] = last
    if blocks[-1].extra and blocks[-1].bottom >= last_row:
        last_row = _last_row_that_fits(blocks[-1], blocks, heights, keep_together, room)
        heights, blocks = heights[: last_row + 1], blocks[:-1]
    if not sheet.print_area:
        sheet.print_area = f"A1:{get_column_letter(last_column)}{last_row}"
    for block in blocks:
        if block in tables and block.bottom >= last_row:
            sheet.print_title_rows = sheet.print_title_rows or f"{block.top}:{block.top}"
    tops, fills = [1], any(block.fills for block in blocks)
    if sheet.page_setup.fitToHeight == 0:
        tops = _page_tops(sheet, heights, keep_together, room, room)
        may_squeeze = is_titled(sheet) and not fills and not sheet.row_breaks.brk
        if len(tops) == 2 and may_squeeze and sum(heights[1:]) <= _MOST_SQUEEZED * room:
            tops, sheet.page_setup.fitToHeight = [1], 1
        elif fills and not long and 1 < len(tops) <= _MOST_EVENED:
            tops = _evenest_page_tops(sheet, blocks, heights, keep_together, room)
        _break_pages(sheet, tops)
    _fill_pages(blocks, heights, tops, room)


_WRAPS_ABOVE = 25 * geometry.CHARACTER  # a wider column gives way, rather than shrink the print


def title_width(sheet: Worksheet, blocks: list[Placement]) -> float | None:
    """The width of the sheet's title; None unless the sheet is one stack of blocks with nothing beside it."""
    spans = {(area.min_col, area.max_col, area.max_row - area.min_row) for area in sheet.merged_cells.ranges}
    stacked = all(cell.column == 1 for cell in sheet._cells.values() if cell.value is not None)
    stacked &= all(block.anchor.column == 1 for block in blocks) and not (sheet._images or sheet._charts)
    if not (stacked and len(spans) == 1 and is_titled(sheet)):
        return None
    ((first, last, down),) = spans
    return geometry.span(sheet, first, last) if (first, down) == (1, 0) else None


def spread_tables(sheet: Worksheet, blocks: list[Placement], width: float) -> None:
    """Scales the columns so that the widest table is `width` wide, and merges the other rows to match."""
    count = max((block.columns for block in blocks if isinstance(block.content, Table)), default=0)
    if count < 2:
        return
    widths = [geometry.span(sheet, column, column) for column in range(1, count + 1)]
    spare = [max(each - _WRAPS_ABOVE, 0) for each in widths]
    for column, (column_width, slack) in enumerate(zip(widths, spare, strict=True), 1):
        if sum(widths) <= width:
            geometry.set_width(sheet, column, column_width * width / sum(widths))
        elif slack:
            geometry.set_width(
                sheet, column, column_width - slack * min((sum(widths) - width) / sum(spare), 1)
            )
    for area in [area for area in sheet.merged_cells.ranges if area.max_col != count]:
        sheet.unmerge_cells(area.coord)
        sheet.merge_cells(f"A{area.min_row}:{get_column_letter(count)}{area.min_row}")
    for block in blocks:
        block.merged = count if block.merged > 1 else 1
