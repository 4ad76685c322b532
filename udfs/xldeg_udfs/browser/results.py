"""A result as the page shows it: the sheets of the built-in report, in its order, words and formats."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

import openpyxl

from xldeg import templates
from xldeg.analysis.table import Table, Value
from xldeg.report.blocks.block import Content
from xldeg.report.blocks.contents import BLOCKS, Contents
from xldeg.report.glance import Headline, Headlines, Verdict, Verdicts
from xldeg.report.palette import VERDICT
from xldeg.report.plots.canvas import Picture
from xldeg.report.plots.chart import Chart
from xldeg.report.workbook.cells import COLUMN_FORMATS, number_format
from xldeg.report.workbook.table_writer import TINTS
from xldeg.report.workbook.template import PLACEHOLDER, is_guide
from xldeg.report.workbook.tiles import MARKS, figure_format
from xldeg.wording import plain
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
    """As a spreadsheet shows it, in one of the report's number formats."""
    if pattern.startswith("[") and value < _LEAST_P_VALUE:
        return f"<{_LEAST_P_VALUE}"
    pattern = pattern.rpartition(";")[2]
    decimals = len(pattern.partition("E")[0].rstrip("%").partition(".")[2])
    notation = "E" if "E" in pattern else "%" if "%" in pattern else "f"
    return f"{value:,.{decimals}{notation}}"


def _tile(figure: Headline) -> dict[str, Any]:
    def shown(value: float | date) -> str:
        if isinstance(value, date):
            return f"{value.day} {value:%b %Y}"
        return formatted(value, figure_format(value, figure))

    value, lower, upper = figure.value, figure.lower, figure.upper
    dated, bounds = isinstance(lower or upper, date), ""
    if lower is not None and upper is not None:
        bounds = f"{shown(lower)} to {shown(upper)}"
    elif upper is not None:
        bounds = f"{'by' if dated else 'at most'} {shown(upper)}"
    elif lower is not None and value is not None:
        bounds = f"{'not before' if dated else 'at least'} {shown(lower)}"
    if value is None:
        large = f"≥ {shown(lower)}" if lower is not None and upper is None else "none"
    else:
        large = value if isinstance(value, str) else shown(value)
    return {
        "label": figure.heading,
        "figure": large,
        "bounds": bounds,
        "note": figure.note,
        "alarm": bool(figure.alarm),
        "unrounded": " | ".join("" if each is None else str(each) for each in (value, lower, upper)),
    }


def _check(check: Verdict) -> dict[str, Any]:
    mark, word = MARKS[check.passed]
    return {"text": f"{mark} {check.label}: {check.finding or word}", "tint": VERDICT[word]}


def _table(table: Table) -> dict[str, Any]:
    def cell(title: str, value: Value) -> dict[str, Any]:
        if value is None or isinstance(value, str):
            return {"text": value or "", "tint": TINTS.get(title, {}).get(value or "")}
        return {"text": formatted(value, COLUMN_FORMATS.get(title) or number_format(value))}

    rows = table.head(_MOST_ROWS).rows
    return {
        "header": table.header,
        "numeric": [
            any(isinstance(each, float | int) for each in column) for column in zip(*rows, strict=True)
        ],
        "rows": [list(map(cell, table.header, row)) for row in rows],
    }


def _part(name: str, content: Content, style: str) -> dict[str, Any]:
    if isinstance(content, Headlines):
        return {"tiles": list(map(_tile, content.figures))}
    if isinstance(content, Verdicts):
        return {"checks": list(map(_check, content.checks))}
    if isinstance(content, Table):
        return {"table": _table(content), "description": BLOCKS[name].help}
    if isinstance(content, Chart):
        return {"picture": as_address(content.as_picture()), "description": content.title}
    if isinstance(content, Picture):
        return {"picture": as_address(content), "description": BLOCKS[name].help}
    return {"paragraphs": content, "style": style}


def _block_in(text: str) -> str:
    """The name of the block that has this line to itself, unless it is a mere value."""
    found = PLACEHOLDER.fullmatch(text)
    name = found["name"] if found and not found["if"] else ""
    return name if name in BLOCKS and BLOCKS[name].kind != "value" else ""


def _filled(text: str, contents: Contents) -> str:
    """Empty if the line does not apply."""
    if any(found["if"] and contents[found["name"]] is None for found in PLACEHOLDER.finditer(text)):
        return ""

    def value(name: str) -> str:
        content = contents[name]
        return plain(content) if isinstance(content, float | int) else str(content or "n/a")

    return PLACEHOLDER.sub(lambda found: "" if found["if"] else value(found["name"]), text).strip()


def sheet_names(contents: Contents) -> list[str]:
    """Of those that the report will have."""
    return [
        sheet
        for sheet, lines in _template().items()
        if any(contents[name] is not None for text, _ in lines if (name := _block_in(text)))
    ]


def parts_of(sheet: str, contents: Contents) -> Iterator[dict[str, Any]]:
    for text, style in _template()[sheet]:
        if name := _block_in(text):
            if contents[name] is not None:
                yield _part(name, contents[name], style)
        elif line := _filled(text, contents):
            yield {"paragraphs": [line], "style": style}
