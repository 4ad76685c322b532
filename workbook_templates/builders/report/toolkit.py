"""What a page of the template is made of, and how it is written."""

from dataclasses import dataclass

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, NamedStyle, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.report.contents import BLOCKS
from xldeg.report.palette import COLOURS, INK, MUTED, NAVY
from xldeg.report.workbook.cells import (
    EXTRA_HEADER,
    FILLING_CHART,
    FILTER_HEADER,
    ROW_STYLE,
    TITLE,
    WIDE_HEADER,
    edges,
    font,
    solid,
    tile_styles,
)

_PORTRAIT = 100  # characters; a wider sheet prints in landscape
_ROW = 18.0
_HEADER = "xldeg header"
_STYLES = {"chart": FILLING_CHART, "picture": FILLING_CHART}


@dataclass(frozen=True)
class Section:
    """Blocks under one heading. `blocks` has their names, parted by spaces.

    The heading and the note are left out of a report to which the first block does not apply.
    """

    blocks: str
    heading: str = ""
    note: str = ""
    filters: bool = False  # makes its table an Excel table, whose header is frozen if it is near the top
    extra: bool = False  # its table, the page's last, prints only as far as there is room
    wide: bool = False  # its table's last column, of words, takes the rest of the page
    style: str = "xldeg text"  # of its paragraphs


@dataclass(frozen=True)
class Page:
    """A sheet of sections. Its columns' `widths` add up to a page: 96 characters, or 140 in landscape."""

    title: str
    sections: list[Section]
    widths: tuple[float, ...] = (12,) * 8
    row: float = _ROW  # the least height of a table's rows


def styles() -> list[NamedStyle]:
    """The template's named cell styles."""
    blue, white, navy = COLOURS[0], "FFFFFF", solid(NAVY)
    wrapped = Alignment(wrap_text=True, vertical="top")
    inset = Alignment("left", "center", wrap_text=True, indent=1)
    named_styles = [
        NamedStyle(
            "xldeg kind", font(11, "BFD7F0", True), navy, alignment=Alignment("left", "bottom", indent=1)
        ),
        NamedStyle("xldeg study", font(22, white, True), navy, alignment=inset),
        NamedStyle(
            "xldeg byline",
            font(10, white),
            navy,
            alignment=Alignment("left", "top", wrap_text=True, indent=1),
        ),
        NamedStyle(TITLE, font(18, white, True), navy, alignment=inset),
        NamedStyle("xldeg heading", font(13, blue, True), alignment=Alignment(vertical="bottom")),
        NamedStyle("xldeg text", font(11), alignment=wrapped),
        NamedStyle("xldeg action", font(11), border=edges(left=Side("thick", color=blue)), alignment=inset),
        NamedStyle("xldeg small text", font(10, INK), alignment=wrapped),
        NamedStyle("xldeg basis", font(10, MUTED), alignment=Alignment("center", "center", wrap_text=True)),
        NamedStyle("xldeg note", font(10, MUTED), alignment=wrapped),
        *(
            NamedStyle(name, font(10, white, True), solid(blue), edges(left=Side("thin", color=white)))
            for name in (_HEADER, FILTER_HEADER, EXTRA_HEADER, WIDE_HEADER)
        ),
        NamedStyle(ROW_STYLE, font(10), border=Border(bottom=Side("thin", color="D9D9D9"))),
        NamedStyle(FILLING_CHART, font(11)),
        *tile_styles(),
    ]
    for style in named_styles:
        style.border = edges() if style.border == Border() else style.border
    return named_styles


def add_line(sheet: Worksheet, text: str | None, style: str, height: float, merge: bool = True) -> None:
    """Adds a row of this style and height at the foot of the sheet, by default merged across the page."""
    row = len(sheet.row_dimensions) + 1
    sheet.row_dimensions[row].height = height
    sheet.cell(row, 1, text).style = style
    if merge:
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=len(sheet.column_dimensions))


def blank_sheet(book: Workbook, name: str, widths: tuple[float, ...], row: float = _ROW) -> Worksheet:
    """Adds an empty sheet that prints on A4, one page wide, with the report's footer."""
    sheet = book.create_sheet(name)
    sheet.sheet_view.showGridLines = False
    sheet.sheet_format.defaultRowHeight, sheet.sheet_format.customHeight = row, True
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.page_setup.orientation = "landscape" if sum(widths) > _PORTRAIT else "portrait"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = sheet.PAPERSIZE_A4, 0
    margins = sheet.page_margins
    margins.left = margins.right = 0.4
    margins.top, margins.bottom, margins.footer = 0.5, 0.6, 0.3
    sheet.print_options.horizontalCentered = True
    for part in (sheet.oddFooter.left, sheet.oddFooter.right):
        part.font, part.size, part.color = "Calibri,Regular", 9, MUTED
    sheet.oddFooter.left.text = "{{study}}"
    sheet.oddFooter.right.text = "xldeg {{version}}, {{date}}, page &P of &N"
    return sheet


def add_section(sheet: Worksheet, section: Section) -> None:
    """Adds a section's heading, its note, and a placeholder for each of its blocks."""
    blocks = section.blocks.split()
    applies = f"{{{{if {blocks[0]}}}}}"
    if section.heading:
        add_line(sheet, f"{section.heading} {applies}", "xldeg heading", 27)
    else:
        add_line(sheet, applies, "xldeg note", 9)
    if section.note:
        add_line(sheet, f"{section.note} {applies}", "xldeg note", _ROW)
    kinds = {FILTER_HEADER: section.filters, EXTRA_HEADER: section.extra, WIDE_HEADER: section.wide}
    header = next((style for style, wanted in kinds.items() if wanted), _HEADER)
    for block in blocks:
        table = BLOCKS[block].kind == "table"
        style = header if table else _STYLES.get(BLOCKS[block].kind, section.style)
        add_line(sheet, f"{{{{{block}}}}}", style, _ROW, merge=not table or section.wide or section.extra)


def add_page(book: Workbook, name: str, page: Page) -> Worksheet:
    sheet = blank_sheet(book, name, page.widths, page.row)
    add_line(sheet, page.title, TITLE, 33)
    for section in page.sections:
        add_section(sheet, section)
    return sheet
