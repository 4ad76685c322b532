"""Names that hold a range or a text, on the document or on one of its sheets."""

from __future__ import annotations

from typing import Any

from .cells import block_at, origin
from .office import api

PREFIX = "xldeg_"


def range_of(document: Any, area: list[Any]) -> Any:
    """`area` is a sheet's name, then top, left, bottom and right. Older versions have fewer columns."""
    sheet, top, left, bottom, right = document.Sheets.getByName(area[0]), *area[1:]
    corner = sheet.RangeAddress
    return block_at(sheet, top, left, min(bottom, corner.EndRow), min(right, corner.EndColumn))


def listed(document: Any) -> list[tuple[str, str, str]]:
    """Sheet, name and definition of each of xldeg's names, with a range in Excel's notation."""
    found = []
    for sheet, owner in [("", document), *((sheet.Name, sheet) for sheet in document.Sheets)]:
        for name in owner.NamedRanges:
            if name.Name.lower().startswith(PREFIX):
                cells = None if "#REF!" in name.Content else name.ReferredCells
                found.append((sheet, name.Name.lower(), origin(cells) if cells else name.Content))
    return found


def define(document: Any, sheet: str, name: str, meaning: list[Any] | str | None) -> None:
    """As a range or a text, or with None as #N/A. It is changed in place, so formulas keep hold of it."""
    owner = document.Sheets.getByName(sheet) if sheet else document
    if isinstance(meaning, str):
        content = '"' + meaning.replace('"', '""') + '"'
    else:
        content = range_of(document, meaning).AbsoluteName if meaning else "NA()"
    if not owner.NamedRanges.hasByName(name):
        owner.NamedRanges.addNewByName(name, content, api("table.CellAddress")(), 0)
    elif owner.NamedRanges.getByName(name).Content != content:
        owner.NamedRanges.getByName(name).setContent(content)
