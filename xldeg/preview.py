"""Shows the tidy table that was understood, and writes it out."""

import csv
import io
import re
from datetime import date, datetime
from itertools import groupby
from pathlib import Path

from xldeg.analysis.table import Table
from xldeg.data.cells.grid import label_of
from xldeg.data.tables.mapping import ROLES, Flags, as_flags
from xldeg.data.tables.tidy import Entry, TidyTable
from xldeg.errors import XldegError
from xldeg.output import save_whole, write_whole

SHEET = "Tidy table"
_SHOWN = 20
_LISTED = 3  # more columns of readings than this are shown as one row
_SHEET_ROWS = 1_048_575


def _text(entry: Entry) -> str:
    return "" if entry is None else entry if isinstance(entry, str) else label_of(entry)


def as_dict(tidy: TidyTable, given: Flags) -> dict[str, object]:
    return {
        "columns": [dict(zip(("header", "cells", "taken_for"), role, strict=True)) for role in tidy.roles],
        "mapping": [{"letter": x.letter, "header": x.header, "role": x.role} for x in tidy.mapping],
        "flags": as_flags(tidy.mapping, given),
        "header": tidy.header,
        "rows": [[_text(x) if isinstance(x, date) else x for x in row] for row in tidy.rows],
        "warnings": [notice.text for notice in tidy.warnings],
        "notices": [{"code": notice.code, "text": notice.text} for notice in tidy.warnings],
    }


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[\w:,.-]+", text) else f'"{text}"'


def _roles(tidy: TidyTable) -> Table:
    """A row for each column, or for a run of units' readings."""
    rows = []
    for role, run in groupby(tidy.mapping, lambda column: column.role):
        first, *others = columns = list(run)
        if role == "value" and len(columns) > _LISTED:
            last = others[-1]
            rows.append(
                (f"{first.letter}:{last.letter}", f"{first.header} to {last.header}", ROLES[role].label)
            )
        else:
            rows += [(column.letter, column.header, ROLES[role].label) for column in columns]
    return Table.of(("Column", "Header", "Taken for"), rows)


def as_text(tidy: TidyTable, given: Flags) -> str:
    rows = tidy.rows
    table = Table.of(tidy.header, (map(_text, row) for row in rows[:_SHOWN]))
    count = f"{len(rows):,} rows" + (f", of which the first {_SHOWN} are shown" if len(rows) > _SHOWN else "")
    warnings = "\n".join(f"Warning: {notice}" for notice in tidy.warnings)
    flags = " ".join(f"--{flag} {_quoted(text)}" for flag, text in as_flags(tidy.mapping, given).items())
    stated = f"These flags state it, and can be changed: {flags}" if flags else ""
    return "\n\n".join(filter(None, [str(_roles(tidy)), stated, f"{table}\n({count})", warnings]))


def _write_workbook(tidy: TidyTable, content: io.BytesIO) -> None:
    import xlsxwriter

    as_typed = {"strings_to_formulas": False, "strings_to_urls": False, "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(content, as_typed | {"in_memory": True, "nan_inf_to_errors": True}) as book:
        sheet, timed = book.add_worksheet(SHEET), book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        for row, entries in enumerate([tidy.header, *tidy.rows]):
            for column, entry in enumerate(entries):
                if isinstance(entry, str):
                    sheet.write_string(row, column, entry)
                else:
                    sheet.write(row, column, entry, timed if isinstance(entry, datetime) else None)
        sheet.set_column(0, len(tidy.header) - 1, 16)
        sheet.freeze_panes(1, 0)


def _as_typed(entry: Entry) -> str:
    """A spreadsheet that opens a .csv would take some texts for formulas."""
    formula = isinstance(entry, str) and len(entry) > 1 and entry[0] in "=+-@"
    return "'" * formula + _text(entry)


def write(tidy: TidyTable, path: Path) -> None:
    if path.suffix.lower() == ".csv":
        text = io.StringIO()
        csv.writer(text).writerows([*map(_as_typed, row)] for row in [tidy.header, *tidy.rows])
        write_whole(path, text.getvalue().encode("utf-8-sig"))
    elif len(tidy.columns[0][1]) > _SHEET_ROWS:
        raise XldegError(f"The table has more than a sheet's {_SHEET_ROWS:,} rows. Write it as .csv.")
    else:
        save_whole(path, lambda content: _write_workbook(tidy, content))
