"""A result as the page shows it: the sheets of the built-in report, in its order, words and formats."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import openpyxl

from xldeg import templates
from xldeg.analysis.table import Table, Value
from xldeg.report.contents import BLOCKS, Contents
from xldeg.report.palette import VERDICT
from xldeg.report.plots.canvas import Chart, Picture
from xldeg.report.subjects.subject import Content
from xldeg.report.tiles import Headline, Headlines, Verdicts
from xldeg.report.workbook.cells import COLUMN_FORMATS, column_format, justified_digits_in, number_format
from xldeg.report.workbook.table_writer import TINTS
from xldeg.report.workbook.template import PLACEHOLDER, is_guide
from xldeg.wording import significant
from xldeg_udfs.browser.pictures import as_address

_MOST_ROWS = 500  # of a table; the report has them all
_LEAST_P_VALUE = 1e-4


@cache
def _template() -> dict[str, list[tuple[str, str]]]:
    """Each sheet's lines: the text, and the last word of its style."""
    return {
        sheet.title: [
            (str(cell.value), cell.style.rpartition(" ")[2])
            for (cell,) in sheet.iter_rows(max_col=1)
            if cell.value
        ]
        for sheet in openpyxl.load_workbook(templates.REPORT).worksheets
        if not is_guide(sheet)
    }


def formatted(value: float, pattern: str) -> str:
    """A number as a spreadsheet shows it in `pattern`, which is one of the report's simple formats."""
    if pattern.startswith("[") and value < _LEAST_P_VALUE:
        return f"<{_LEAST_P_VALUE}"
    pattern = pattern.rpartition(";")[2]
    decimals = len(pattern.partition("E")[0].rstrip("%").partition(".")[2])
    notation = next((sign for sign in "E%" if sign in pattern), "f")
    return f"{value:,.{decimals}{notation}}"


def _tile(figure: Headline) -> dict[str, Any]:
    text, full = figure.text(), (figure.value, figure.lower, figure.upper)
    return {
        "label": text.title,
        "figure": text.figure,
        "bounds": text.bounds,
        "note": figure.note,
        "alarm": bool(figure.alarm),
        "unrounded": " | ".join("" if each is None else str(each) for each in full),
    }


def _cell(title: str, value: Value, digits: int | None) -> dict[str, Any]:
    """One cell under the heading `title`. An estimate has the `digits` that its bounds justify."""
    if value is None or isinstance(value, str):
        return {"text": value or "", "tint": TINTS.get(title, {}).get(value or "")}
    if title in COLUMN_FORMATS or digits is None:
        return {"text": formatted(value, column_format(title, value) or number_format(value))}
    return {"text": formatted(significant(value, digits), number_format(value, digits))}


def _table(table: Table) -> dict[str, Any]:
    def cells(row: tuple[Value, ...]) -> list[dict[str, Any]]:
        digits = justified_digits_in(table, row)
        return [_cell(table.header[column], value, digits.get(column)) for column, value in enumerate(row)]

    rows = table.head(_MOST_ROWS).rows
    numeric = [any(isinstance(each, float | int) for each in column) for column in zip(*rows, strict=True)]
    return {"header": table.header, "numeric": numeric, "rows": list(map(cells, rows))}


def _part(name: str, content: Content, style: str) -> dict[str, Any]:
    """A block's content in the form that the page's script draws."""
    if isinstance(content, Headlines):
        return {"tiles": list(map(_tile, content.figures))}
    if isinstance(content, Verdicts):
        return {
            "checks": [{"text": check.text(), "tint": VERDICT[check.outcome]} for check in content.checks]
        }
    if isinstance(content, Table):
        return {"table": _table(content), "description": BLOCKS[name].help}
    if isinstance(content, Chart):
        return {"picture": as_address(content.as_picture()), "description": content.title}
    if isinstance(content, Picture):
        return {"picture": as_address(content), "description": BLOCKS[name].help}
    return {"paragraphs": content, "style": style}


def _block_in(text: str) -> str:
    """The name of the block that has this line to itself, unless it is a mere value."""
    match = PLACEHOLDER.fullmatch(text)
    name = match["name"] if match and not match["if"] else ""
    return name if name in BLOCKS and BLOCKS[name].kind != "value" else ""


def _filled(text: str, contents: Contents) -> str:
    """A line of the template with its placeholders filled; empty if the line does not apply."""
    if any(match["if"] and contents[match["name"]] is None for match in PLACEHOLDER.finditer(text)):
        return ""

    def value(name: str) -> str:
        content = contents[name]
        return (
            contents.number_text(name, content) if isinstance(content, float | int) else str(content or "n/a")
        )

    return PLACEHOLDER.sub(lambda match: "" if match["if"] else value(match["name"]), text).strip()


def sheet_names(contents: Contents) -> list[str]:
    """The names of the sheets that the report will have."""
    return [
        sheet
        for sheet, lines in _template().items()
        if any(contents[name] is not None for text, _ in lines if (name := _block_in(text)))
    ]


def parts_of(sheet: str, contents: Contents) -> Iterator[dict[str, Any]]:
    """The tiles, paragraphs, tables and pictures of one sheet, from top to bottom."""
    for text, style in _template()[sheet]:
        if name := _block_in(text):
            if contents[name] is not None:
                yield _part(name, contents[name], style)
        elif line := _filled(text, contents):
            yield {"paragraphs": [line], "style": style}
