"""The cell styles that a template may change. Some also change how a block is placed."""

from copy import copy

from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.report.palette import COLOURS, INK, MUTED, NAVY, PALE

TITLE = "xldeg page title"  # in A1, it sets the width to which the sheet's tables are spread
ROW_STYLE = "xldeg row"
WIDE_HEADER = "xldeg wide header"  # on a merged placeholder: the last column takes the rest of its width
FILTER_HEADER = "xldeg filter header"  # makes its table an Excel table
EXTRA_HEADER = "xldeg extra header"  # a sheet's last table, which prints only as far as its page has room
FILLING_CHART = "xldeg chart"  # lets its chart or picture grow or shrink to fill the page
LABEL, FIGURE, BOUNDS, MEANING, CHECK = (
    f"xldeg {name}" for name in ("figure label", "figure", "figure bounds", "figure note", "check")
)


def font(size: float, colour: str = INK, bold: bool = False) -> Font:
    return Font(name="Calibri", size=size, color=colour, bold=bold)


def solid(colour: str) -> PatternFill:
    return PatternFill("solid", fgColor=colour)


def edges(**sides: Side) -> Border:
    """With the other sides stated as blank, or openpyxl copies them to every cell of a merged range."""
    return Border(**(dict.fromkeys(("left", "right", "top", "bottom"), Side()) | sides))


def tile_styles() -> list[NamedStyle]:
    """White edges part each tile from the next."""
    gap, pale = Side("thick", color="FFFFFF"), solid(PALE)
    sides, ruled = (
        edges(left=gap, right=gap),
        edges(left=gap, right=gap, top=Side("medium", color=COLOURS[0])),
    )
    fitted = Alignment("center", "center", shrink_to_fit=True)
    wrapped = Alignment("center", "center", wrap_text=True)
    return [
        NamedStyle(LABEL, font(11, NAVY, True), pale, ruled, wrapped),
        NamedStyle(FIGURE, font(22, NAVY, True), pale, sides, fitted),
        NamedStyle(BOUNDS, font(11), pale, sides, fitted),
        NamedStyle(MEANING, font(10, MUTED), pale, sides, Alignment("center", "top", wrap_text=True)),
        NamedStyle(CHECK, font(10, bold=True), pale, Border(gap, gap, gap, gap), wrapped),
    ]


def is_titled(sheet: Worksheet) -> bool:
    return (1, 1) in sheet._cells and sheet["A1"].style == TITLE


def tint(cell: Cell, ink: str, fill: str | None = None) -> None:
    bold = copy(cell.font)
    bold.color, bold.bold = ink, True
    cell.font = bold
    if fill:
        cell.fill = solid(fill)
