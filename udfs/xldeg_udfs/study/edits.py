"""The changes that a host makes to a workbook's cells and names. Each is a verb and its arguments."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from xldeg_udfs.book import PREFIX, Area


class Step(NamedTuple):
    verb: str
    arguments: tuple[Any, ...] = ()


class NewName(NamedTuple):
    """On a sheet, or with none on the workbook. It means cells, a text, or with None #N/A."""

    sheet: str
    name: str
    meaning: Area | str | None


class ExcelFormula(str):
    """Spelled as in Excel. Any other text of a formula is already spelled as its host does."""


def write(first: Area, rows: Sequence[Sequence[Any]]) -> Step:
    """Values from this cell on. Text stays text, and None empties a cell."""
    area = first.but(bottom=first.top + len(rows) - 1, right=first.left + len(rows[0]) - 1)
    return Step("write", (area, [list(row) for row in rows]))


def clear(area: Area) -> Step:
    return Step("clear", (area,))


def enter(cell: Area, formula: str, *, array: bool = False) -> Step:
    return Step("enter", (cell, formula, array))


def define(sheet: str, name: str, meaning: Area | str | None) -> Step:
    return Step("define", (NewName(sheet, PREFIX + name, meaning),))


def rename(sheet: str, name: str) -> Step:
    return Step("rename", (sheet, name))


def duplicate(sheet: str, name: str) -> Step:
    return Step("duplicate", (sheet, name))


def hide(sheet: str) -> Step:
    return Step("hide", (sheet,))
