"""Tables with a row for each unit, whose headers are the inspection times."""

import re
from dataclasses import replace

import numpy as np

from xldeg.data.cells.clocks import holds_times
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.ranges import may_be_day_numbers
from xldeg.data.cells.rearranged import derived_column
from xldeg.data.cells.text import split_label
from xldeg.data.cells.time_labels import date_in, has_year, is_start, is_year, month_number, period_in
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import (
    COUNTER,
    DERIVED,
    HOURS,
    INSTALLED,
    LIMIT,
    TIME,
    UNIT,
    USAGE,
    is_clock,
    is_derived,
    is_word,
    says,
)
from xldeg.data.tables import rules
from xldeg.data.tables.columns import counts_up, headed, other_columns, repeats
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.names import count_groups, names_alone
from xldeg.data.tables.table import SheetTable
from xldeg.data.tables.time_roles import is_scheduled, starts_from_new
from xldeg.errors import XldegError
from xldeg.notices import Notice

_FIRST_YEAR = 1950  # of any inspection


def _first_row_is_header(table: SheetTable) -> bool:
    """Whether the body's first row is really a header of numbers, such as times or unit numbers.

    Such a row looks like data. It is told by the words in its corner, or by its dates, years or rising
    numbers.
    """
    body = table.body
    if len(body) < 2 or body.width <= 2 or table.header.filled.any(0).sum() > (body.width + 1) / 2:
        return False
    start = int(np.argmax(body.numeric[0]))
    if not start or not body.filled[0, start:].all():
        return False
    if body.numeric[1:, 0].any() or not body.filled[0, 0] or says(body.label(0), TIME):
        return True
    if body.dated[0].sum() > 1 and not body.dated[1:, body.dated[0]].any():
        return True
    years = [is_year(body.label(0, i)) for i in np.flatnonzero(body.numeric[0])]
    if sum(years) > 1 and all(years) and (body.numbers[1:, body.numeric[0]] < _FIRST_YEAR).any():
        return True
    corner = [body.label(0, i) for i in range(start)]
    titled = any(says(label, UNIT) and not re.search(r"\d", label) for label in corner)
    titled &= body.numeric[0].sum() > 2 and not (body.values[1:, :start] == body.values[0, :start]).any()
    steps = np.diff(np.array(list(dict.fromkeys(body.numbers[0][body.numeric[0]]))))  # once for each measure
    climbs = steps.size and ((steps > 0).all() or (titled and (steps < 0).all()))
    return bool((titled or not repeats(table.column(0))) and climbs)


def _join_months_to_years(table: SheetTable) -> SheetTable:
    """The table with a row of years over a row of months joined into one header, such as `2023 Jan`."""
    header = table.header
    months = [i for i in range(header.width if len(header) > 1 else 0) if month_number(header.label(-1, i))]
    if len(months) < 2 or not all(date_in(table.names[i]) for i in months):
        return table
    names = derived_column(table.names, header.take([-1]).turn(), "").turn()
    return replace(table, header=replace(names, column_names=None, row_names=None))


def with_header(table: SheetTable) -> SheetTable:
    """The table with a header of times recognised: a first row of numbers, or months under years."""
    return _join_months_to_years(table.with_first_row_as_header() if _first_row_is_header(table) else table)


def clock_columns(table: SheetTable, among: list[int]) -> list[int]:
    """The columns `among` whose headers say that they hold the times of inspections."""
    clocks = [
        i for i in among if is_clock(table.names[i]) and table.numeric[i] and not is_derived(table.names[i])
    ]
    return [i for i in clocks if not says(table.names[i], f"{UNIT}|{INSTALLED}")]


def _worded_times(table: SheetTable, row: int) -> list[int]:
    """The columns whose headers, in this header row, are times in words: Jan 2023, or 3M beside 1Y."""
    labels = [table.header.label(row, i) for i in range(table.header.width)]
    tests = (
        date_in,
        month_number,
        has_year,
        lambda x: period_in(x) or is_start(x),
        lambda x: is_start(x) or x[:1].isdigit(),
    )
    for test in tests:
        columns = [i for i, label in enumerate(labels) if test(label)]
        if len(columns) > 1 and holds_times(table.header.take([row], columns).turn()):
            return columns
    return []


def _steadiness(table: SheetTable, columns: list[int], axis: int) -> float:
    """From 0 to 1: how nearly the readings move one way down the columns (0) or along the rows (1)."""
    signs = np.sign(np.diff(table.body.numbers[:, columns], axis=axis))
    known = np.count_nonzero(~np.isnan(signs))
    return float(abs(np.nansum(signs)) / known) if known else 0.0


def _any_is_monotonic(table: SheetTable, others: list[int]) -> bool:
    """Whether any of these columns only rises or only falls from row to row, as a column of times would."""
    steps = [np.diff(table.body.numbers[:, i]) for i in others if table.numeric[i]]
    return any((step > 0).all() or (step < 0).all() for step in steps)


def _rows_are_inspections(table: SheetTable, others: list[int], clocks: list[int]) -> bool:
    """Whether each row is an inspection: names repeat down the rows, while the first of `clocks` varies."""
    others = others[: rules.MOST_TRIED]
    named = [i for i in others if i not in clocks and repeats(table.column(i))]
    unique = any(not table.numeric[i] and not repeats(table.column(i)) for i in others)
    return (
        bool(clocks and named)
        and not unique
        and count_groups(table, [*named, clocks[0]]) > count_groups(table, named)
    )


def _are_times(
    table: SheetTable, flags: Flags, row: int, columns: list[int], wording: str, worded: bool
) -> bool:
    """Whether headers that hold numbers are times, and not the names of units or of measures."""
    others, labels = table.other_than(columns), [table.header.label(row, i) for i in columns]
    numbers = [parts[1] if (parts := split_label(label)) else label for label in labels]
    counting = counts_up(Cells.of(numbers, ""), least=2)
    like_unit_names = is_word(wording, "t") or (
        counting and not labels[0][0].isdigit()
    )  # tyres T1, T2; "UPS1 runtime"
    clocks = clock_columns(table, others)
    along, down = _steadiness(table, columns, 1), _steadiness(table, columns, 0)
    if like_unit_names and not clocks:  # the clock's header may be unknown
        unknown = [i for i in others if table.numeric[i] and starts_from_new(table.column(i))]
        inspections = _rows_are_inspections(
            table, others, [i for i in unknown if is_scheduled(table.column(i))][:1]
        )
        if (inspections and not says(wording, TIME)) or (along < down and _any_is_monotonic(table, unknown)):
            return False
    if clocks and (like_unit_names or _rows_are_inspections(table, others, clocks)):
        return False
    if says(wording, TIME) or (table.header.kinds[row, columns] == Kind.DATE).all():
        return True
    named_as_units = says(wording, UNIT) and not labels[0][0].isdigit()  # "Part 100", but not "100 parts"
    if along > down and all(map(has_year, labels)) and not named_as_units:
        return True
    rows_are_ages = bool(wording) and any(period_in(table.body.label(-1, i)) for i in others)
    if rows_are_ages or clocks:
        return False
    if worded:
        return True
    # 1, 2, 3 with a row each are names, if the readings move along the rows and the headers do not count so.
    numbered = any(counts_up(table.column(i), least=2) for i in others[:2])
    numbered = numbered and not counting and along >= rules.STEADY
    if not numbered and along <= down and _any_is_monotonic(table, others):
        return False
    labelled = (
        flags.column_text("unit") or headed(table, others, UNIT) or not table.numeric[: columns[0]].all()
    )
    return bool(labelled or numbered) and not named_as_units


def time_headers(table: SheetTable, flags: Flags) -> tuple[list[int], int] | None:
    """The columns whose headers are inspection times, and the header row that holds them."""
    if flags.column_text("time") or len(table.find_exactly(flags.value or "")) == 1:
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
        elif any(wording) and columns[0] and table.header.label(row, columns[0] - 1) == "0":
            columns = [columns[0] - 1, *columns]  # a zero needs no unit
        if len(columns) < 2:
            continue
        if flags.time or _are_times(table, flags, row, columns, " ".join(wording).strip(), columns == worded):
            return columns, row
    return None


def row_labels(table: SheetTable, flags: Flags, columns: list[int]) -> list[int]:
    """The columns that name each row's unit, where `columns` hold its readings."""
    if flags.unit:
        return table.several(text, "--unit") if (text := flags.column_text("unit")) else []
    others = table.other_than(columns)[: rules.MOST_SEARCHED]
    unique = [i for i in others if not repeats(table.column(i)) and table.column(i).filled.any()]
    before = sorted((i for i in unique if i < columns[0]), key=lambda i: bool(table.numeric[i]))
    labels = (headed(table, unique, UNIT) or before)[:1]
    left = [i for i in others if i < columns[0] and table.column(i).filled.all()]
    if not labels and left and count_groups(table, left) == len(table.body):
        return left
    return labels


def _check_time_headers(table: SheetTable, flags: Flags, columns: list[int], row: int) -> None:
    """Refuses a column that --value names, or one of numbers among `columns`, whose header is no time."""
    if stated := table.find_exactly(flags.value or ""):
        for i in set(stated) - set(columns):
            raise table.header.refusal(
                row, i, ", which is not a time like the other headers that --value names."
            )
        return
    for i in table.other_than(columns):
        if columns[0] < i < columns[-1] and table.numeric[i]:
            problem = ", which is not a time like the headers beside it. Correct it."
            if not table.header.filled[row, i] and table.header.filled[row + 1 :, i].any():
                problem = (
                    f', so "{table.header.label(row, columns[0])}" and the like seem to head several '
                    "measures each. If they are times, write them as plain numbers or as dates."
                )
            raise table.header.refusal(row, i, problem)


def _untimed_notices(table: SheetTable, unused: list[int]) -> list[Notice]:
    """A warning that names those of the unused columns which look like readings."""
    skipped = [
        i for i in unused if table.numeric[i] and (not repeats(table.column(i)) or is_year(table.names[i]))
    ]
    skipped = [i for i in skipped if not says(table.names[i], f"{LIMIT}|{INSTALLED}|{DERIVED}|{COUNTER}")]
    if not skipped:
        return []
    return [
        Notice(
            "cells-left-out",
            f"Left out, as their headers are not times: {table.titles(skipped)}. If they hold readings, head "
            "each with its date or age.",
        )
    ]


def _headed_as_ages(times: Cells) -> Cells:
    """A row of times with the heading "age", so that numbers such as 45,000 are not read as dates."""
    return replace(times, row_names=np.array(["age"], object))


def select_across(table: SheetTable, flags: Flags, columns: list[int], row: int) -> Selection:
    """The ranges of a table with a row for each unit, whose `columns` have their times in header `row`."""
    _check_time_headers(table, flags, columns, row)
    labels = row_labels(table, flags, columns)
    rest = other_columns(table, columns + names_alone(table, labels))
    if flags.value:
        columns = sorted(set(table.find(flags.value, "--value")) & set(columns))
        if not columns:
            raise XldegError(
                f'--value "{flags.value}" names no column that is headed by a time. Give --time too.'
            )
        if len(columns) == 1:
            raise XldegError(
                f'--value "{flags.value}" leaves the readings of only one time, {table.titles(columns)}. '
                "Name the columns of two or more times, or leave out --value."
            )
    times = replace(table.header.take([row], columns), name="times")
    above = " ".join([*table.title_lines, table.names[columns[0]]])
    if may_be_day_numbers(times.as_column()) and says(above, f"{USAGE}|{HOURS}"):
        times = _headed_as_ages(times)
    ranges = {"times": times, "readings": replace(table.body.take(columns=columns), column_names=None)}
    if labels:
        ranges["units"] = table.body.take(columns=labels)
    warnings = [] if flags.value else _untimed_notices(table, table.other_than(columns + labels))
    heads = [table.header.label(row, i) for i in columns]
    counted = [
        parts[1] for head in heads if (parts := split_label(head)) and parts[0] and not says(head, TIME)
    ]
    if counted == [str(number + 1) for number in range(len(heads))]:
        text = f'"{heads[0]}", "{heads[1]}" and so on were taken as the times 1, 2 and so on.'
        warnings.append(Notice("reading-guess", f"{text} Head the columns with their dates or distances."))
    return Selection(ranges, rest, warnings)
