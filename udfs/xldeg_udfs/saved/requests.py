"""Which analyses a saved workbook describes, and the request that its ribbon would send for each."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from xldeg.data.cells.grid import label_of
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.reader import read_either
from xldeg.data.tables.table import find_table
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.options import FOR_ANY_DATA, OPTIONS
from xldeg_udfs import remembered, settings
from xldeg_udfs.actions import ANALYSES
from xldeg_udfs.arguments import FLEET, INSPECTIONS, KINDS, LIVES, PILOT, THRESHOLD, DataKind
from xldeg_udfs.data import CellRange
from xldeg_udfs.remembered import LAST_RUN, PREFIX, RECORD, Block, range_name, result_name
from xldeg_udfs.saved import finding, growth
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.saved.names import Area
from xldeg_udfs.saved.options import options, setting


def _limit(book: SavedBook) -> str:
    held = setting(book, THRESHOLD.name)["cells"][0][0]
    return "" if held is None else label_of(held)


def _remembers(book: SavedBook, kind: DataKind) -> bool:
    return any(("", range_name(kind, each.name)) in book.names.definitions for each in kind.ranges)


def _scopes_in_use(book: SavedBook) -> set[str]:
    given = (name for name, value in options(book, PILOT)["cells"] if value is not None)
    return {OPTIONS[name].scope for name in given if name in OPTIONS}


def _likely_kind(book: SavedBook) -> DataKind:
    """From the Settings sheet alone or, where that has no limit, from the table."""
    if _scopes_in_use(book) - set(FLEET.scopes):
        return PILOT
    if _limit(book):
        return FLEET if _scopes_in_use(book) - {*FOR_ANY_DATA, "degradation"} else INSPECTIONS
    with suppress(XldegError):
        if "readings" in read_either(find_table(book.cells(finding.data_sheets(book)[0])), Flags()).ranges:
            return INSPECTIONS  # whose refusal asks for the limit
    return LIVES


def _likely_analysis(book: SavedBook, kind: DataKind) -> str:
    """The last whose own section of the settings is filled in, such as a policy's costs; or the first."""
    names = [name for name, each in ANALYSES.items() if each.kind is kind]
    scopes = _scopes_in_use(book)
    return [names[0], *(name for name in names if name.rpartition("_")[2] in scopes)][-1]


def _ran(book: SavedBook) -> list[str]:
    ran = {book.text(LAST_RUN), *map(book.analysis_of, book.names.sheets)}
    return [name for name in ANALYSES if name in ran]


def analyses(book: SavedBook) -> list[str]:
    """Those that Refresh would rerun; failing any, one for each kind of data that the workbook has."""
    format_cell = setting(book, "format")
    settings.check_format(CellRange(format_cell["cells"], format_cell["origin"]))
    if known := _ran(book):
        return known
    kinds = [kind for kind in KINDS if _remembers(book, kind)] or [_likely_kind(book)]
    return [_likely_analysis(book, kind) for kind in kinds]


def _lender(book: SavedBook, analysis: str) -> DataKind:
    """The kind whose ranges it takes. One that is new to the workbook may borrow the units' readings."""
    kind = ANALYSES[analysis].kind
    lenders = (FLEET, INSPECTIONS, PILOT)
    if kind not in lenders or analysis in _ran(book):
        return kind
    return next((each for each in (kind, *lenders) if _remembers(book, each)), kind)


def _areas(book: SavedBook, kind: DataKind, lender: DataKind) -> tuple[dict[str, Area], list[Notice]]:
    """By their names, with what was added to them."""
    areas = {each.name: area for each in kind.ranges if (area := book.area(range_name(lender, each.name)))}
    notices: list[Notice] = []
    if kind.measure in areas:
        areas, notices = growth.grown(book.cells(areas[kind.measure].sheet), areas, kind.measure)
    return {range_name(kind, key): area for key, area in areas.items()}, notices


def request(book: SavedBook, analysis: str, report: Path) -> tuple[dict[str, Any], list[Notice]]:
    """Its members, and warnings on how the cells were found.

    The run to compare with is that of `report` or, until there is one, the ribbon's.
    """
    kind, lender = ANALYSES[analysis].kind, _lender(book, analysis)
    areas, notices = _areas(book, kind, lender)

    def recalled(name: str) -> Block | None:
        if name not in areas:
            return None
        book.require_values(areas[name])
        return book.block(areas[name])

    def part(name: str) -> Block:
        return options(book, kind) if name.endswith("_options") else setting(book, name)

    members: dict[str, Any] = dict(remembered.members(kind, part, recalled))
    members |= {"action": analysis, "folder": str(book.path.absolute().parent)}
    members["choices"] = book.text(range_name(lender, "choices"))
    required = [each.name for each in kind.ranges if each.need == "required"]
    if required and not areas:
        table, notices = finding.whole_table(book, kind, _limit(book) if THRESHOLD in kind.arguments else "")
        members |= dict.fromkeys(required, table)
    elif lost := [name for name in required if name not in members]:
        raise XldegError(
            f"The workbook remembers no range for {lost[0]}. Choose the analysis again in the spreadsheet, "
            f"or give those cells the name {range_name(kind, lost[0])} under Formulas > Name Manager."
        )
    with suppress(XldegError):  # its sheet was deleted
        holder, name = (
            (SavedBook(report), PREFIX + RECORD) if report.exists() else (book, result_name(analysis, RECORD))
        )
        if record := holder.area(name):
            members["previous"] = holder.block(record)
    return members, notices
