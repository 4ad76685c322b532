"""Which study a click is meant for: the one on show, the table at the cursor, or the workbook's own."""

from collections.abc import Sequence
from contextlib import suppress

from xldeg.data.tables.life_roles import holds_lives
from xldeg.data.tables.table import find_table
from xldeg.errors import XldegError
from xldeg_udfs.book import Area
from xldeg_udfs.live.book import OpenBook
from xldeg_udfs.study.extent import WHOLE, SheetTables, extent_of
from xldeg_udfs.study.model import ADVISED, TableStudy
from xldeg_udfs.study.results import result_tab
from xldeg_udfs.study.settings_sheet import Settings, settings_sheet
from xldeg_udfs.study.sheet import (
    EARLIER_RANGES,
    StudySheet,
    locate,
    named,
    read_studies,
    study_sheets,
    unused_numbers,
)
from xldeg_udfs.study.tasks import NO_TABLE, OF_LIVES, OF_READINGS, TableKind

_FEWEST_ROWS = 3  # of a selection that may be meant as a table of its own
_STARTERS_WORKINGS, _STARTERS_PAGES = "Workings", "Live "


def _is_ours(book: OpenBook, sheet: str) -> bool:
    """Whether its numbers are results or inputs, and so no table to study."""
    of_a_starter = _STARTERS_WORKINGS in book.names.sheets and sheet.startswith(_STARTERS_PAGES)
    return (
        of_a_starter
        or sheet in (*study_sheets(book), settings_sheet(book))
        or bool(result_tab(book, sheet, or_kept=True))
    )


def _draft(
    book: OpenBook,
    studies: Sequence[StudySheet],
    kind: TableKind,
    table: Area | None = None,
    extent: str = WHOLE,
) -> StudySheet:
    settings = Settings.of(book)
    study = settings.study(kind) if settings else TableStudy(kind, ADVISED)
    used = {each.number for each in studies}
    number = next(number for number in unused_numbers(book) if number not in used)
    return named(StudySheet(number, study, table, table.sheet if table else "", extent), studies)


def _one_of(book: OpenBook, studies: Sequence[StudySheet]) -> StudySheet:
    if len(studies) == 1:
        return studies[0]
    names = [f"{each.study.name} ({each.table or each.study.kind.label})" for each in studies]
    return studies[book.choose("Which study?", names)]


def _part(book: OpenBook, tables: SheetTables, table: Area, known: Sequence[StudySheet]) -> Area | None:
    """The selected cells, if the user means them alone. `known` are the table's studies."""
    part = book.selection and tables.trimmed(book.selection)
    if not part or part.height < _FEWEST_ROWS or not tables.is_table(part) or extent_of(part, table) == WHOLE:
        return None
    if any(each.table == part for each in known):
        return part
    # New rows or columns are still selected after they are pasted, and lie at the table's end.
    at_the_end = part.bottom >= table.bottom and part.right >= table.right
    if known and at_the_end:
        return None
    answers = [f"The whole table, {table}", f"Only the selected cells, {part}"]
    return part if book.choose("A part of the table is selected. Which is to be used?", answers) else None


def _on_this_sheet(book: OpenBook, studies: Sequence[StudySheet]) -> list[tuple[StudySheet, Area]]:
    """The studies whose tables are on the sheet on show, with where those are now."""
    found = []
    for held in (each for each in studies if each.table_sheet == book.active):
        with suppress(XldegError):
            held = locate(book, held, studies)[0]
        if held.table:
            found.append((held, held.table))
    return found


def _kind_for(tables: SheetTables, table: Area, kinds: Sequence[TableKind]) -> TableKind:
    """A task has one kind of table. The Study button takes whichever the table holds."""
    if OF_LIVES not in kinds[1:]:
        return kinds[0]
    with suppress(XldegError):
        if table.width == 1 or holds_lives(find_table(tables.table_cells(table))):
            return OF_LIVES
    return OF_READINGS


def _at_the_cursor(
    book: OpenBook, at: Area, studies: Sequence[StudySheet], kinds: Sequence[TableKind]
) -> StudySheet | None:
    here, cells = _on_this_sheet(book, studies), book.cells(Area.whole(book.active))
    near = at.but(top=at.top - 1, left=at.left - 1, bottom=at.bottom + 1, right=at.right + 1)
    touched = [area for _, area in here if area.overlaps(at)] or [
        area for _, area in here if area.overlaps(near)
    ]
    others = [area for held, area in here if held.extent == WHOLE and not any(map(area.overlaps, touched))]
    tables = SheetTables(book.active, cells, others)
    found = tables.around(tables.trimmed(book.selection or at) or at)
    if found is None or not tables.is_table(found[0]):
        if suitable := [held for held, _ in here if held.study.kind in kinds]:
            return _one_of(book, suitable)
        found = None if _needs_no_table(kinds) else tables.largest()
        if found is None or not tables.is_table(found[0]):
            return None
    table, kind = found[0], _kind_for(tables, found[0], kinds)
    known = [held for held, area in here if held.study.kind in kinds and area.overlaps(table)]
    if part := _part(book, tables, table, known):
        same = [each for each in known if each.table == part]
        return same[0] if same else _draft(book, studies, kind, part, extent_of(part, table))
    whole = [each for each in known if each.extent in (WHOLE, EARLIER_RANGES)]
    # A selection that is not meant as a part asks for the whole table. A cursor in a part asks for that.
    is_cursor = (book.selection or at).height < _FEWEST_ROWS
    if candidates := [each for each in known if is_cursor and each.table in touched] or whole:
        return _one_of(book, candidates)
    return _draft(book, studies, kind, table) if table.width > 1 or kind is OF_LIVES else None


def _needs_no_table(kinds: Sequence[TableKind]) -> bool:
    """True of planning a test, and not of the Study button, which takes every kind."""
    return NO_TABLE in kinds and OF_LIVES not in kinds


def _on_show(book: OpenBook, studies: Sequence[StudySheet]) -> StudySheet | None:
    """The study whose sheet or result is on show."""
    tab = result_tab(book, book.active, or_kept=True)
    for held in studies:
        if held.sheet == book.active or (tab and tab.study == held.number):
            return held
        if tab and tab.study is None and tab.task in {each.results for each in held.tasks.values()}:
            return held
    return None


def study_for(
    book: OpenBook, kinds: Sequence[TableKind], *, by_cursor: bool = True
) -> tuple[StudySheet, list[StudySheet]]:
    """The study, which may be new and not yet in the workbook; and all those that are.

    Without `by_cursor`, the table at the cursor counts only if the workbook has no study that suits.
    """
    read = [each for _, each in read_studies(book)]
    studies = [each for each in read if isinstance(each, StudySheet)]
    if (on_show := _on_show(book, studies)) and on_show.study.kind in kinds:
        return on_show, studies
    # One that cannot be read may be the one that is meant, so no other is taken in its place.
    for each in read:
        if isinstance(each, XldegError):
            raise each
    suitable = [each for each in studies if each.study.kind in kinds]
    looks_at_cursor = (by_cursor or not suitable) and not _is_ours(book, book.active)
    if looks_at_cursor and book.cursor and (found := _at_the_cursor(book, book.cursor, studies, kinds)):
        return found, studies
    if _needs_no_table(kinds):
        suitable = [each for each in suitable if each.study.kind is NO_TABLE or "plan_test" in each.tasks]
        return _one_of(book, suitable) if suitable else _draft(book, studies, NO_TABLE), studies
    if suitable:
        return _one_of(book, suitable), studies
    raise XldegError(f"Click a cell in your table of {kinds[0].label}, and then click this again.")
