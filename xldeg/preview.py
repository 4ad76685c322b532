"""Shows the tidy table that was understood, and writes it out."""

import csv
import io
import re
from datetime import date, datetime
from itertools import groupby
from pathlib import Path

from xldeg.analysis.table import Table
from xldeg.data.cells.grid import label_of
from xldeg.data.tables.mapping import ROLES, Flags, Selection, flags_to_type
from xldeg.data.tables.tidy import Entry, TidyTable
from xldeg.errors import XldegError
from xldeg.output import save_whole, write_whole
from xldeg.wording import counted

SHEET = "Tidy table"
_SHOWN = 20  # rows, which about fill a terminal
_LISTED = 3  # more columns of readings than this are shown by their first and last
_SHEET_ROWS = 1_048_575  # under a header, in Excel
_TAKEN_FOR = {
    "times": "times",
    "units": "unit names",
    "readings": "readings",
    "renewed": "renewal marks",
    "dates": "inspection dates",
    "installed": "when new",
    "retired": "left service",
    "failed": "status",
    "counts": "counts",
    "upper": "failed by",
    "modes": "failure modes",
}


def _text(entry: Entry) -> str:
    if entry is None:
        return ""
    return entry if isinstance(entry, str) else label_of(entry)


def _source_ranges(selection: Selection) -> list[dict[str, str]]:
    """For each range that was selected: its headers, its cells, and what it was taken for."""
    parts = [(cells, _TAKEN_FOR[argument]) for argument, cells in selection.ranges.items()]
    parts += [(cells, "limits") for cells in selection.limit_columns]
    others = [cells for cells in selection.covariates.values() if cells is not selection.ranges.get("modes")]
    parts += [(cells, "not used, unless terms, by or group names it") for cells in others]
    ranges = []
    for cells, meaning in parts:
        names = [name for name in cells.names if name]
        header = ", ".join(names) if len(names) <= _LISTED else f"{names[0]} to {names[-1]}"
        ranges.append({"header": header, "cells": cells.extent(), "taken_for": meaning})
    return ranges


def as_dict(tidy: TidyTable, given: Flags) -> dict[str, object]:
    """What `inspect --json` prints: the columns' roles, the flags for them, the rows and the warnings."""
    return {
        "columns": _source_ranges(tidy.selection),
        "mapping": [{"letter": x.letter, "header": x.header, "role": x.role} for x in tidy.selection.mapping],
        "flags": flags_to_type(tidy.selection.mapping, given),
        "header": tidy.header,
        "rows": [[_text(x) if isinstance(x, date) else x for x in row] for row in tidy.rows],
        "warnings": [notice.text for notice in tidy.warnings],
        "notices": [{"code": notice.code, "text": notice.text} for notice in tidy.warnings],
    }


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[\w:,.-]+", text) else f'"{text}"'


def _roles(tidy: TidyTable) -> Table:
    """A table of what each column was taken for. A long run of units' readings has one row."""
    rows = []
    for role, run in groupby(tidy.selection.mapping, lambda column: column.role):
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
    """What `inspect` prints: the columns' roles, the flags for them, the first rows and the warnings."""
    parts = [str(_roles(tidy))]
    if flags := flags_to_type(tidy.selection.mapping, given):
        typed = " ".join(f"--{flag} {_quoted(text)}" for flag, text in flags.items())
        parts.append(f"To change a role, give these flags with your changes: {typed}")
    rows = tidy.rows
    count = counted(len(rows), "row")
    if len(rows) > _SHOWN:
        count += f", of which the first {_SHOWN} are shown"
    parts.append(f"{Table.of(tidy.header, (map(_text, row) for row in rows[:_SHOWN]))}\n({count})")
    if tidy.warnings:
        parts.append("\n".join(f"Warning: {notice}" for notice in tidy.warnings))
    return "\n\n".join(parts)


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


def _csv_text(entry: Entry) -> str:
    """An entry as text, with an apostrophe before one that a spreadsheet would take for a formula."""
    formula = isinstance(entry, str) and len(entry) > 1 and entry[0] in "=+-@"
    return f"'{entry}" if formula else _text(entry)


def write(tidy: TidyTable, path: Path) -> None:
    """Saves the tidy table as a .csv file if the path ends so, and otherwise as a workbook."""
    if path.suffix.lower() == ".csv":
        text = io.StringIO()
        csv.writer(text).writerows([*map(_csv_text, row)] for row in [tidy.header, *tidy.rows])
        write_whole(path, text.getvalue().encode("utf-8-sig"))
    elif len(tidy.columns[0][1]) > _SHEET_ROWS:
        raise XldegError(f"The table has more than a sheet's {_SHEET_ROWS:,} rows. Write it as .csv.")
    else:
        save_whole(path, lambda content: _write_workbook(tidy, content))
