"""The sheets that list a formula's table, and the sheet with every table's notes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from xlsxwriter.worksheet import Worksheet

from builders.live_book import HEADER, MUTED, NAVY, NOTE, PROSE, RULE, TITLE, TONES, Area, LiveBook, quoted
from builders.starters.front import ABSENT, SHEET
from builders.starters.live_table import NOTE_LINES, NOTES_SHEET, LiveTable
from builders.starters.starter import Listing
from xldeg.report.palette import LIMIT
from xldeg.report.workbook.cells import COLUMN_FORMATS

ROWS_MISSING = "Only the first {:,} rows fit on this sheet. "
COLUMNS_MISSING = "Some columns do not fit on this sheet. "
UNPRINTED = "The print area holds the first {:,} rows. Extend it to print the rest."
REFRESH = "Click Refresh for the full report."
HEADER_ROW = 4  # counted from 0

_PORTRAIT, _LANDSCAPE = (690, 1040), (1020, 690)  # the room on a page, in pixels
_ABOVE = (40, 22, 88, 20, 36)  # the heights of the title, explanation, notes, alarm and header
_ROW, _SPARE, _LETTER, _WIDEST = 19, 76, 6.2, 440
_FORMATS = {
    "Risk": "0.00%",
    "Action limit": "General",
    "Difference": "0.0##",
    **dict.fromkeys(("Precision (%)", "Chance of passing (%)"), "0.0"),
    **dict.fromkeys(("Share saved", "Saved, lower", "Saved, upper"), "0.0%"),
    **COLUMN_FORMATS,
}
_NOTE_ROOM, _NOTES_ROWS = 5, 48
_ALARM = {"font_size": 10, "bold": True, "font_color": f"#{LIMIT}", "shrink": True}
_MOST_SHRUNK = 1.2


@dataclass(frozen=True)
class _Column:
    """`position` is a formula for its place in the table. A spare column has no title of its own."""

    position: str
    width: int
    numeric: bool = True
    title: str = ""
    wraps: bool = False


def _column(table: LiveTable, title: str, values: Sequence[Any]) -> _Column:
    texts = [value for value in values if isinstance(value, str)]
    numeric = title != "Note" and not any(texts)
    longest = max([*map(len, texts), *(len(word) + 1 for word in title.split())])
    least = 170 if title == "Note" else 80 if numeric else 66
    width = max(least, round(_LETTER * longest) + 16)
    return _Column(str(table.position(title)), min(width, _WIDEST), numeric, title, width > _WIDEST)


def _columns(table: LiveTable) -> tuple[list[_Column], str]:
    """The example's columns and a spare or two; and a test that the table has still more.

    A column that the example lacks takes the place of one that the table lacks, or else a spare.
    """
    work, (*titles, notes) = table.work, table.header
    first, *others = (_column(table, title, [row[i] for row in table.body]) for i, title in enumerate(titles))
    # The first column is taken whatever its title: Unit may become Group.
    columns = [replace(first, position="1", width=max(110, first.width)), *others]
    used, absent = sum(column.width for column in columns), table.shown.width + 1
    columns += [_Column(str(absent), _SPARE)] * (2 if used + 2 * _SPARE <= _room(used + _SPARE)[0] else 1)
    wanted = [*(column.position for column in columns), str(table.position(notes))]
    found = work.column(f"{table.title}: columns found", len(wanted), lambda row: wanted[row])
    new = work.column(
        f"{table.title}: other columns",
        table.shown.width,
        lambda row: f'IF(AND({table.titles.cell(0, row)}<>"",COUNTIF({found},{row + 1})=0),{row + 1},"")',
    )

    def vacant(places: int) -> str:
        return f"COUNTIF({found.rows(0, places)},{absent})"

    def position(row: int) -> str:
        own = found.cell(row)
        return f"IF({own}<{absent},{own},IFERROR(SMALL({new},{vacant(row + 1)}),{absent}))"

    placed = work.column(f"{table.title}: columns shown", len(columns), position)
    columns = [replace(column, position=str(placed.cell(row))) for row, column in enumerate(columns)]
    return columns, f"COUNT({new})>{vacant(len(columns))}"


def _room(width: int) -> tuple[int, int]:
    return _PORTRAIT if width <= _PORTRAIT[0] * _MOST_SHRUNK else _LANDSCAPE


def _head(book: LiveBook, sheet: Worksheet, title: str, explanation: str) -> None:
    for row, height in enumerate(_ABOVE[:2]):
        sheet.set_row_pixels(row, height)
    book.write(Area(sheet, 0, 0), title, TITLE | {"font_size": 18})
    book.write(Area(sheet, 1, 0), explanation, NOTE | {"valign": "top"})


def add_listing(book: LiveBook, listing: Listing, table: LiveTable) -> None:
    columns, too_many = _columns(table)
    width = sum(column.width for column in columns)
    room = _room(width)
    columns = [replace(each, width=each.width * max(room[0], width) // width) for each in columns]
    sheet = book.page(listing.sheet, landscape=room is _LANDSCAPE)
    _head(book, sheet, listing.title, listing.explanation)
    pitch = _ROW * (2 if any(column.wraps for column in columns) else 1)
    sheet.set_default_row(pitch * 0.75)
    for row, height in enumerate(_ABOVE):
        sheet.set_row_pixels(row, height)
    for number, column in enumerate(columns):
        _add_column(book, Area(sheet, HEADER_ROW + 1, number, table.rows), table, column)
    sheet.freeze_panes(HEADER_ROW + 1, 0)
    sheet.repeat_rows(HEADER_ROW)
    # A page, or the example if that is longer. Printed whole, most pages would be blank.
    page = room[1] * max(width, room[0]) // room[0]
    printed = min(max((page - sum(_ABOVE)) // pitch - 1, len(table.body)), table.rows)
    sheet.print_area(0, 0, HEADER_ROW + printed, len(columns) - 1)
    across = Area(sheet, 2, 0, 1, len(columns))
    book.write(across, f"={table.notes(_NOTE_ROOM)}", PROSE)
    alarms = (
        f'IF({table.count}>{table.rows},"{ROWS_MISSING.format(table.rows)}","")'
        f'&IF({too_many},"{COLUMNS_MISSING}","")'
    )
    alarm = table.work.cell(f"{table.title}: what is left out", alarms)
    stored = quoted("These are the example's stored results.")
    absent = quoted(f"{ABSENT}: see the sheet {SHEET}.")
    unprinted = quoted(UNPRINTED.format(printed))
    cut = f'IF({alarm}<>"",{alarm}&"{REFRESH}",IF({table.count}>{printed},{unprinted},""))'
    text = f'IF({table.state}="missing",{absent},IF({table.state}="saved",{stored},{cut}))'
    book.write(across.rows(1), f"={text}", _ALARM)
    book.when(across.rows(1), f"OR({{0}}={stored},{{0}}={unprinted})", {"font_color": MUTED, "bold": False})


def _add_column(book: LiveBook, body: Area, table: LiveTable, column: _Column) -> None:
    side = {"align": "right"} if column.numeric else {"align": "left", "indent": 1}
    style = {"font_size": 10, "valign": "vcenter", **side}
    shape = {"num_format": _FORMATS[column.title]} if column.title in _FORMATS else {}
    body.sheet.set_column_pixels(
        body.left,
        body.left,
        column.width,
        book.format(style | shape | {"text_wrap" if column.wraps else "shrink": True}),
    )
    title = f'=IFERROR(INDEX({table.titles},1,{column.position}),"")'
    header = book.write(
        body.rows(-1), title, style | {"text_wrap": True, "bold": True} | (HEADER if column.title else {})
    )
    if not column.title:
        book.when(header, '{0}<>""', HEADER)
    book.array(body, f'IFERROR(INDEX({table.shown.rows(1, table.rows)},0,{column.position}),"")')
    line = {"bottom": 1, "bottom_color": RULE}
    for word, tone in TONES.items() if column.title == "Priority" else ():
        book.when(body, f'{{0}}="{word}"', tone | line)
    if column.numeric and not shape:
        book.numbers(body, line)
    book.when(body, f'AND($A{body.top + 1}<>"",{header.address}<>"")', line)


def add_notes(book: LiveBook, tables: Sequence[LiveTable]) -> None:
    """One table's notes after another's, with no room left between them."""
    work, sheet = tables[0].work, book.page(NOTES_SHEET, landscape=False)
    _head(book, sheet, "Warnings and notes", "All the warnings and notes on each table, in full.")
    sheet.set_column_pixels(0, 0, 130, book.format({"font_size": 10, "bold": True, "font_color": NAVY}))
    sheet.set_column_pixels(1, 1, 560, book.format({"font_size": 10, "shrink": True}))
    texts = [tables[0].lines]
    for earlier, table in pairwise(tables):
        same = f"AND({table.filled},SUMPRODUCT(1*({table.lines}<>{earlier.lines}))=0)"
        brief = f'IF(ROW({table.lines})={table.lines.top + 1},"As above.","")'
        same_cell = work.cell(f"{table.title}: 1 if its notes repeat", f"1*{same}")
        texts.append(
            work.array(
                f"{table.title}: notes to list", f"IF({same_cell}=1,{brief},{table.lines})", NOTE_LINES
            )
        )
    starts = ["1"]
    for table, text in zip(tables, texts, strict=True):
        after = f'{starts[-1]}+SUMPRODUCT(1*({text}<>""))+1'
        starts.append(str(work.cell(f"{table.title}: where its notes end", after)))
    for row in range(_NOTES_ROWS):
        label = line = '""'
        for table, text, (start, end) in reversed(list(zip(tables, texts, pairwise(starts), strict=True))):
            label = f'IF({row + 1}={start},IF({table.filled},{quoted(table.title)},""),{label})'
            line = f'IF({row + 1}<{end},IFERROR(INDEX({text},{row + 2}-{start}),""),{line})'
        book.write(Area(sheet, row + 2, 0), f"={label}")
        book.write(Area(sheet, row + 2, 1), f"={line}")
    more = f'=IF({starts[-1]}>{NOTE_LINES},"There may be more. {REFRESH}","")'
    book.write(Area(sheet, _NOTES_ROWS + 2, 1), more, _ALARM)
