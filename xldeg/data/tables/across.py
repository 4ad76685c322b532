"""Tables with a row for each unit, whose headers are the inspection times."""

import re
from dataclasses import replace

import numpy as np

from xldeg.data.cells.clocks import date_in, is_start, period_in, worded_clock
from xldeg.data.cells.text import split_label
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import INSTALLED, LIMIT, TIME, UNIT, is_derived, says
from xldeg.data.tables.columns import Flags, Selection, headed, repeats, the_rest
from xldeg.data.tables.names import combinations, names_alone
from xldeg.data.tables.table import SheetTable
from xldeg.notices import Notice


def _first_row_is_header(table: SheetTable) -> bool:
    """A header of numbers (times, or unit numbers) looks like data, but for its corner."""
    body = table.body
    if len(body) < 2 or body.width < 3 or table.header.filled.any(0).sum() > body.width / 2 + 0.5:
        return False
    start = int(np.argmax(body.numeric[0]))
    if not start or not body.filled[0, start:].all():
        return False
    if body.numeric[1:, 0].any() or not body.filled[0, 0] or says(body.label(0), TIME):
        return True
    if body.dated[0].sum() > 1 and not body.dated[1:, body.dated[0]].any():
        return True
    corner = [body.label(0, i) for i in range(start)]
    titled = any(says(label, UNIT) and not re.search(r"\d", label) for label in corner)
    titled &= body.numeric[0].sum() > 2 and not (body.values[1:, :start] == body.values[0, :start]).any()
    steps = np.diff(body.numbers[0][body.numeric[0]])
    climbs = steps.size and ((steps > 0).all() or (titled and (steps < 0).all()))
    return bool((titled or not repeats(table.column(0))) and climbs)


def with_header(table: SheetTable) -> SheetTable:
    return table.with_first_row_as_header() if _first_row_is_header(table) else table


def clock_columns(table: SheetTable, among: list[int]) -> list[int]:
    """Those whose headers say that they hold the times of inspections."""
    found = [i for i in headed(table, among, TIME) if table.numeric[i] and not is_derived(table.names[i])]
    return [i for i in found if not says(table.names[i], f"{UNIT}|{INSTALLED}")]


def _worded_times(table: SheetTable, row: int) -> list[int]:
    """The headers in a row that are times of one form together, such as Jan 2023, or 3M beside 1Y."""
    labels = [table.header.label(row, i) for i in range(table.header.width)]
    for test in (date_in, lambda label: period_in(label) or is_start(label)):
        columns = [i for i, label in enumerate(labels) if test(label)]
        cells = table.header.take([row], columns).turn()
        if len(columns) > 1 and worded_clock(cells).cells is not cells:
            return columns
    return []


def time_headers(table: SheetTable, flags: Flags) -> tuple[list[int], int] | None:
    """The columns whose headers are inspection times, and the header row that holds them."""
    if flags.time is not None:
        return None
    for row in reversed(range(len(table.header))):
        wordings: dict[tuple[str, str], list[int]] = {}
        for i in range(table.header.width):
            parts = split_label(table.header.label(row, i))
            if table.header.numeric[row, i]:
                wordings.setdefault(("", ""), []).append(i)
            elif parts:
                wordings.setdefault((parts[0], parts[2].removesuffix("s")), []).append(i)
        wording, columns = max(wordings.items(), key=lambda item: len(item[1]), default=(("", ""), []))
        worded = _worded_times(table, row)
        if len(worded) >= len(columns):
            wording, columns = ("", ""), worded
        others = [i for i in range(table.header.width) if i not in columns]
        if len(columns) < 2:
            continue
        timed = says(" ".join(wording), TIME) or (table.header.kinds[row, columns] == Kind.DATE).all()
        aged = any(wording) and any(period_in(table.body.label(-1, i)) for i in others)
        if not timed and (aged or clock_columns(table, others)):
            continue
        labelled = flags.unit or headed(table, others, UNIT) or not table.numeric[: columns[0]].all()
        if timed or columns == worded or (labelled and not says(" ".join(wording), UNIT)):
            return columns, row
    return None


def row_labels(table: SheetTable, flags: Flags, columns: list[int]) -> list[int]:
    """The columns that name each row's unit, where `columns` hold its readings."""
    if flags.unit:
        return table.several(flags.unit, "--unit")
    others = [i for i in range(table.body.width) if i not in columns]
    own = [i for i in others if not repeats(table.column(i)) and table.column(i).filled.any()]
    before = sorted((i for i in own if i < columns[0]), key=lambda i: bool(table.numeric[i]))
    labels = (headed(table, own, UNIT) or before)[:1]
    left = [i for i in others if i < columns[0] and table.column(i).filled.all()]
    if not labels and left and combinations(table, left, np.ones(len(table.body), bool)) == len(table.body):
        return left
    return labels


def select_across(table: SheetTable, flags: Flags, columns: list[int], row: int) -> Selection:
    others = [i for i in range(table.body.width) if i not in columns]
    for i in others:
        if columns[0] < i < columns[-1] and table.numeric[i]:
            raise table.header.refusal(
                row, i, ", which is not a time like the headers beside it. Correct it."
            )
    labels = row_labels(table, flags, columns)
    rest = the_rest(table, columns + names_alone(table, labels))
    if flags.value and re.fullmatch(r"[A-Z]{1,3}:[A-Z]{1,3}", flags.value):
        columns = [i for i in table.find(flags.value, "--value") if i in columns] or columns
    times = replace(table.header.take([row], columns), name="times")
    ranges = {"times": times, "readings": replace(table.body.take(columns=columns), column_names=None)}
    if labels:
        ranges["units"] = table.body.take(columns=labels)
    skipped = [i for i in others if i not in labels and table.numeric[i] and not repeats(table.column(i))]
    skipped = [
        i for i in skipped if not says(table.names[i], f"{LIMIT}|{INSTALLED}")
    ]  # named with their flags
    warnings = (
        [Notice("cells-left-out", f"Left out, as their headers are not times: {table.titles(skipped)}.")]
        if skipped
        else []
    )
    return Selection(ranges, rest, warnings)
