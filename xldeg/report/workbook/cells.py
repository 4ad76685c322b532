"""How cells are written and styled: number formats, safe text, and the styles that a template may change."""

import math
from collections.abc import Sequence
from copy import copy

from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.analysis.table import Table, Value
from xldeg.report.palette import COLOURS, INK, MUTED, NAVY, PALE
from xldeg.wording import significant

_LONGEST = 32_767  # characters, the most that a cell holds
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-4, 1e11  # outside these, a number has too many digits to be written out
# A table's thousands are set off by spaces. Rounding to thousands needs the last separator as fixed text, and
# a fixed comma would read as a decimal point wherever the spreadsheet writes 1,5 for one and a half.
_WHOLE = '[>=999999.5]0" "000" "000;[>=999.5]0" "000;0'
_WHOLE_THOUSANDS = '[>=999500]0" "000," 000";[>=9500]0," 000";0'
# Columns, by their header, for which four significant digits would be too many or the wrong kind.
COLUMN_FORMATS = {
    **dict.fromkeys(("Coverage", "Probability"), "0%"),
    **dict.fromkeys(("Expected", "Total so far", "Log likelihood", "AIC", "AICc", "Behind best"), "#,##0.0"),
    **dict.fromkeys(("Precision (%)", "Chance of passing (%)"), "#,##0.0"),
    **dict.fromkeys(("Chance", "Chance of failing"), "0.0%"),
    "p-value": '[<0.0001]"<0.0001";0.0000',
    "R-hat": "0.000",
    "Geweke z": "0.00",
}
_EXPECTED_COUNTS = ("Expected", "Total so far")


def clean(text: str) -> str:
    """The text without the characters that a workbook cannot hold, and cut to what fits in a cell."""
    if text.isprintable():
        return text[:_LONGEST]
    return (
        ILLEGAL_CHARACTERS_RE.sub(" ", text)
        .encode(errors="replace")
        .decode()
        .translate({0xFFFE: " ", 0xFFFF: " "})[:_LONGEST]
    )


def decimal_format(decimals: int) -> str:
    """The number format with so many decimals, and with its thousands marked."""
    return "#,##0." + "0" * decimals if decimals > 0 else "#,##0"


def _decimals(value: float, digits: int) -> int:
    """The decimal place of the last of so many significant digits: 2 for hundredths, -3 for thousands."""
    return digits - 1 - math.floor(math.log10(abs(value)))


def column_format(header: str, value: float) -> str | None:
    """The format of a value in one of the columns of `COLUMN_FORMATS`; None in any other column."""
    if header in _EXPECTED_COUNTS and 0 < value < 1:
        return decimal_format(2)
    return COLUMN_FORMATS.get(header)


def number_format(value: float, digits: int | None = None) -> str:
    """The format that shows so many significant digits, and every digit of a count or before the point.

    By default it shows four, less any zeros at their end: 5.000 would be read as five thousand.
    """
    if value == 0 or (isinstance(value, int) and abs(value) < _LARGEST_PLAIN):
        return decimal_format(0)
    if digits is None:
        value = significant(value, 4)
        digits = next((count for count in (1, 2, 3) if significant(value, count) == value), 4)
    if not _SMALLEST_PLAIN <= abs(value) < _LARGEST_PLAIN:
        return f"0.{'0' * max(digits - 1, 1)}E+00"
    return decimal_format(_decimals(value, digits))


def table_number_format(value: float, digits: int | None) -> str:
    """The format of a number in a table. An estimate has the `digits` that its bounds justify.

    No format rounds to tens or hundreds, so a large estimate is rounded to thousands or shown whole.
    """
    if not 1000 <= value < _LARGEST_PLAIN:
        return number_format(value, digits)
    return _WHOLE_THOUSANDS if digits and _decimals(value, digits) <= -3 else _WHOLE


def justified_digits_in(table: Table, row: Sequence[Value]) -> dict[int, int]:
    """`Table.digits`, also for a table whose empty columns of bounds were trimmed off its right."""
    return table.digits([*row, None, None])


def widest_number(values: list[float]) -> str:
    """Text as wide as the widest of the values, as `number_format` shows them."""
    sizes = [abs(value) for value in values if value] or [0]
    shown = []
    for size in (min(sizes), max(sizes), max((size for size in sizes if size < _LARGEST_PLAIN), default=0)):
        pattern = number_format(size, 4)
        shown.append(pattern if "E" in pattern else f"{size:,.{len(pattern.partition('.')[2])}f}")
    sign = "-" if min(values) < 0 else ""
    return sign + max(shown, key=len)


def put(cell: Cell, value: float | str | None) -> None:
    """Writes a value. Text never becomes a formula, and an unformatted number shows up to four digits."""
    if isinstance(value, str):
        cell.value = clean(value) or None
        if cell.value:
            cell.data_type = "s"
            # The prefix keeps the text from turning into a formula when somebody edits the cell.
            cell.quotePrefix = value[0] in "=+-@"
    else:
        cell.value = value
        if value is not None and cell.number_format == "General":
            cell.number_format = number_format(value)


TITLE = "xldeg page title"  # in A1, it sets the width to which the sheet's tables are spread
ROW_STYLE = "xldeg row"
WIDE_HEADER = "xldeg wide header"  # on a merged placeholder: the last column takes the rest of its width
FILTER_HEADER = "xldeg filter header"  # makes its table an Excel table
EXTRA_HEADER = "xldeg extra header"  # a sheet's last table, which prints only as far as its page has room
FILLING_CHART = "xldeg chart"  # lets its chart or picture grow or shrink to fill the page
LABEL, FIGURE, BOUNDS, MEANING = (
    "xldeg figure label",
    "xldeg figure",
    "xldeg figure bounds",
    "xldeg figure note",
)
CHECK = "xldeg check"


def font(size: float, colour: str = INK, bold: bool = False) -> Font:
    return Font(name="Calibri", size=size, color=colour, bold=bold)


def solid(colour: str) -> PatternFill:
    return PatternFill("solid", fgColor=colour)


def edges(**sides: Side) -> Border:
    """A border with only these sides. The rest are set blank, or openpyxl copies them across merged cells."""
    return Border(**(dict.fromkeys(("left", "right", "top", "bottom"), Side()) | sides))


def tile_styles() -> list[NamedStyle]:
    """The cell styles of the headline and check tiles, whose white edges part each from the next."""
    gap, pale = Side("thick", color="FFFFFF"), solid(PALE)
    sides = edges(left=gap, right=gap)
    ruled = edges(left=gap, right=gap, top=Side("medium", color=COLOURS[0]))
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
    """Whether cell A1 has the style of a page's title."""
    return (1, 1) in sheet._cells and sheet["A1"].style == TITLE


def tint(cell: Cell, ink: str, fill: str | None = None) -> None:
    """Makes a cell's text bold and of the colour `ink`, and gives it a `fill` if one is named."""
    bold = copy(cell.font)
    bold.color, bold.bold = ink, True
    cell.font = bold
    if fill:
        cell.fill = solid(fill)
