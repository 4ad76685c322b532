"""Decides which study a click is meant for: the one on show, the table at the cursor, or the only one."""

from collections.abc import Sequence
from contextlib import suppress

from xldeg.errors import XldegError
from xldeg_udfs.book import Area
from xldeg_udfs.live.book import OpenBook
from xldeg_udfs.study.extent import WHOLE, SheetTables, extent_of
from xldeg_udfs.study.format_one import Settings, settings_sheet
from xldeg_udfs.study.model import ADVISED, TableStudy
from xldeg_udfs.study.results import result_tab
from xldeg_udfs.study.sheet import (
    EARLIER_RANGES,
    StudySheet,
    locate,
    named,
    read_studies,
    study_sheets,
    unused_numbers,
)
from xldeg_udfs.study.tasks import NO_TABLE, OF_LIVES, TableKind, guess_kind

_FEWEST_ROWS = 3  # of a selection that may be meant as a table of its own
_STARTERS_WORKINGS, _STARTERS_PAGES = "Workings", "Live "


def _is_xldeg_sheet(book: OpenBook, sheet: str) -> bool:
    """Whether a sheet holds xldeg's results or inputs, and so no table to study."""
    of_a_starter = _STARTERS_WORKINGS in book.names.sheets and sheet.startswith(_STARTERS_PAGES)
    return (
        of_a_starter
        or sheet in (*study_sheets(book), settings_sheet(book))
        or bool(result_tab(book, sheet, or_kept=True))
    )


def _new_study(
    book: OpenBook,
    studies: Sequence[StudySheet],
    kind: TableKind,
    table: Area | None = None,
    extent: str = WHOLE,
) -> StudySheet:
    """A study that is not yet in the workbook, with a free number and name, and any format 1 settings."""
    settings = Settings.of(book)
    study = settings.study(kind) if settings else TableStudy(kind, ADVISED)
    used = {stored.number for stored in studies}
    number = next(number for number in unused_numbers(book) if number not in used)
    return named(StudySheet(number, study, table, table.sheet if table else "", extent), studies)


def _ask_which(book: OpenBook, studies: Sequence[StudySheet]) -> StudySheet:
    """The only one of these studies, or the one that the user picks."""
    if len(studies) == 1:
        return studies[0]
    names = [f"{stored.study.name} ({stored.table or stored.study.kind.label})" for stored in studies]
    return studies[book.choose("Which study?", names)]


def _selected_part(
    book: OpenBook, tables: SheetTables, table: Area, known: Sequence[StudySheet]
) -> Area | None:
    """The selected part of a table, if the user wants only that. `known` are the table's studies."""
    part = book.selection and tables.trimmed(book.selection)
    if not part or part.height < _FEWEST_ROWS or not tables.is_table(part) or extent_of(part, table) == WHOLE:
        return None
    if any(stored.table == part for stored in known):
        return part
    # New rows or columns are still selected after they are pasted, and lie at the table's end.
    at_the_end = part.bottom >= table.bottom and part.right >= table.right
    if known and at_the_end:
        return None
    answers = [f"The whole table, {table}", f"Only the selected cells, {part}"]
    return (
        part if book.choose("A part of the table is selected. Which cells should be used?", answers) else None
    )


def _studies_on_active_sheet(book: OpenBook, studies: Sequence[StudySheet]) -> list[tuple[StudySheet, Area]]:
    """The studies whose tables are on the active sheet, each with its table's present place."""
    located = []
    for stored in studies:
        if stored.table_sheet != book.active:
            continue
        with suppress(XldegError):
            stored = locate(book, stored, studies)[0]
        if stored.table:
            located.append((stored, stored.table))
    return located


def _table_in(tables: SheetTables, located: tuple[Area, object] | None) -> Area | None:
    """The area that a search located, if it has enough numbers to be a table."""
    return located[0] if located and tables.is_table(located[0]) else None


def _study_at_cursor(
    book: OpenBook, at: Area, studies: Sequence[StudySheet], kinds: Sequence[TableKind]
) -> StudySheet | None:
    """The study of the table at the cursor, which may be a new one. None if the sheet has no table."""
    here = _studies_on_active_sheet(book, studies)
    near = at.but(top=at.top - 1, left=at.left - 1, bottom=at.bottom + 1, right=at.right + 1)
    touched = [area for _, area in here if area.overlaps(at)] or [
        area for _, area in here if area.overlaps(near)
    ]
    others = [
        area for stored, area in here if stored.extent == WHOLE and not any(map(area.overlaps, touched))
    ]
    tables = SheetTables(book.active, book.cells(Area.whole(book.active)), others)
    table = _table_in(tables, tables.around(tables.trimmed(book.selection or at) or at))
    if table is None:
        if suitable := [stored for stored, _ in here if stored.study.kind in kinds]:
            return _ask_which(book, suitable)
        if _needs_no_table(kinds) or (table := _table_in(tables, tables.largest())) is None:
            return None
    # A task has one kind of table. The Study button takes whichever the table holds.
    kind = guess_kind(tables.table_cells(table)) if OF_LIVES in kinds[1:] else kinds[0]
    known = [stored for stored, area in here if stored.study.kind in kinds and area.overlaps(table)]
    if part := _selected_part(book, tables, table, known):
        same = [stored for stored in known if stored.table == part]
        return same[0] if same else _new_study(book, studies, kind, part, extent_of(part, table))
    whole = [stored for stored in known if stored.extent in (WHOLE, EARLIER_RANGES)]
    # A selection that is not meant as a part asks for the whole table. A cursor in a part asks for that.
    is_cursor = (book.selection or at).height < _FEWEST_ROWS
    if candidates := [stored for stored in known if is_cursor and stored.table in touched] or whole:
        return _ask_which(book, candidates)
    return _new_study(book, studies, kind, table) if table.width > 1 or kind is OF_LIVES else None


def _needs_no_table(kinds: Sequence[TableKind]) -> bool:
    """Whether the click can do without a table, as Plan a test can."""
    return NO_TABLE in kinds and OF_LIVES not in kinds


def _study_on_show(book: OpenBook, studies: Sequence[StudySheet]) -> StudySheet | None:
    """The study whose own sheet, or one of whose result tabs, is the active sheet."""
    tab = result_tab(book, book.active, or_kept=True)
    for stored in studies:
        if stored.sheet == book.active or (tab and tab.study == stored.number):
            return stored
        if tab and tab.study is None and tab.task in {state.results for state in stored.tasks.values()}:
            return stored
    return None


def study_for(
    book: OpenBook, kinds: Sequence[TableKind], *, by_cursor: bool = True
) -> tuple[StudySheet, list[StudySheet]]:
    """The study that a click is meant for, which may be new; and all studies that the workbook has.

    Without `by_cursor`, the table at the cursor counts only if the workbook has no study that suits.
    """
    studies, refusals = read_studies(book)
    if (on_show := _study_on_show(book, studies)) and on_show.study.kind in kinds:
        return on_show, studies
    # One that cannot be read may be the one that is meant, so no other is taken in its place.
    if refusals:
        raise refusals[0]
    suitable = [stored for stored in studies if stored.study.kind in kinds]
    looks_at_cursor = (by_cursor or not suitable) and not _is_xldeg_sheet(book, book.active)
    if looks_at_cursor and book.cursor and (at_cursor := _study_at_cursor(book, book.cursor, studies, kinds)):
        return at_cursor, studies
    if _needs_no_table(kinds):
        suitable = [
            stored for stored in suitable if stored.study.kind is NO_TABLE or "plan_test" in stored.tasks
        ]
        return _ask_which(book, suitable) if suitable else _new_study(book, studies, NO_TABLE), studies
    if suitable:
        return _ask_which(book, suitable), studies
    raise XldegError(f"Click a cell in your table of {kinds[0].label}, and then click this again.")
