"""The changes that a host makes to a workbook's cells and names. Each is a verb and its arguments."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from xldeg_udfs.book import PREFIX, Area


class Step(NamedTuple):
    verb: str
    arguments: tuple[Any, ...] = ()


class NewName(NamedTuple):
    """A name to define on a sheet or, if that is empty, on the workbook. A `meaning` of None is #N/A."""

    sheet: str
    name: str
    meaning: Area | str | None


class ExcelFormula(str):
    """A formula in Excel's syntax, which Calc must translate. A plain `str` is already in the host's."""


def write(first: Area, rows: Sequence[Sequence[Any]]) -> Step:
    """The step that writes rows of values from the cell `first` on. Text stays text; None empties a cell."""
    area = first.but(bottom=first.top + len(rows) - 1, right=first.left + len(rows[0]) - 1)
    return Step("write", (area, [list(row) for row in rows]))


def clear(area: Area) -> Step:
    return Step("clear", (area,))


def enter(cell: Area, formula: str, *, array: bool = False) -> Step:
    """The step that enters a formula in a cell."""
    return Step("enter", (cell, formula, array))


def define(sheet: str, name: str, meaning: Area | str | None) -> Step:
    """The step that defines the name `xldeg_<name>`."""
    return Step("define", (NewName(sheet, PREFIX + name, meaning),))


def rename(sheet: str, name: str) -> Step:
    return Step("rename", (sheet, name))


def duplicate(sheet: str, name: str) -> Step:
    return Step("duplicate", (sheet, name))


def hide(sheet: str) -> Step:
    return Step("hide", (sheet,))
