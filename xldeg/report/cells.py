"""Writes single cells: text stays text, and numbers show four significant digits."""

import math

from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell

_LONGEST = 32_767


def clean(text: str) -> str:
    return (
        ILLEGAL_CHARACTERS_RE.sub(" ", text)
        .encode(errors="replace")
        .decode()
        .translate({0xFFFE: " ", 0xFFFF: " "})[:_LONGEST]
    )


def number_format(value: float) -> str:
    if value == 0 or (isinstance(value, int) and abs(value) < 1e11):
        return "#,##0"
    if not 1e-3 <= abs(value) < 1e11:
        return "0.000E+00"
    decimals = max(3 - math.floor(math.log10(abs(value))), 0)
    return "#,##0" + ("." + "0" * decimals if decimals else "")


def put(cell: Cell, value: float | str | None) -> None:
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
