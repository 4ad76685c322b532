"""Which column of a table of readings is the time, the unit and the reading."""

import re
from dataclasses import replace

import numpy as np

from xldeg.data.cells.text import split_label
from xldeg.data.cells.values import Kind
from xldeg.data.tables.columns import (
    TIME,
    UNIT,
    VALUE,
    Flags,
    Selection,
    distinct,
    headed,
    repeats,
    says,
    the_one,
    the_rest,
)
from xldeg.data.tables.table import SheetTable
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

_REPLICATE = r"rep|replicate|repeat|repetition|trial|attempt|operator|inspector|gauge|point"
_MEASURES = r"[(\[]\s*([µμumck]?m[23²³]?|in|%|[mk]?[avw]|k?n|db|°?c|k?g|ah|k?ohms?|[km]?pa)\s*[)\]]"


def _climbs(numbers: Array) -> bool:
    return len(numbers) > 1 and bool((np.diff(numbers) > 0).all())


def _time_headers(table: SheetTable, flags: Flags) -> tuple[list[int], int] | None:
    """The columns whose headers are inspection times, and the header row that holds them."""
    for row in reversed(range(len(table.header))):
        wordings: dict[tuple[str, str], list[int]] = {}
        for i in range(table.header.width):
            parts = split_label(table.header.label(row, i))
            if table.header.numeric[row, i]:
                wordings.setdefault(("", ""), []).append(i)
            elif parts:
                wordings.setdefault((parts[0], parts[2].removesuffix("s")), []).append(i)
        wording, columns = max(wordings.items(), key=lambda item: len(item[1]), default=(("", ""), []))
        others = [i for i in range(table.header.width) if i not in columns]
        if len(columns) < 2 or flags.time is not None:
            continue
        timed = says(" ".join(wording), TIME) or (table.header.kinds[row, columns] == Kind.DATE).all()
        if not timed and any(
            table.numeric[i] and not says(table.names[i], UNIT) for i in headed(table, others, TIME)
        ):
            continue
        labelled = flags.unit or headed(table, others, UNIT) or not table.numeric[: columns[0]].all()
        if timed or (labelled and not says(" ".join(wording), UNIT)):
            return columns, row
    return None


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
    corner = [body.label(0, i) for i in range(start)]
    titled = any(says(label, UNIT) and not re.search(r"\d", label) for label in corner)
    titled &= body.numeric[0].sum() > 2 and not (body.values[1:, :start] == body.values[0, :start]).any()
    return (titled or not repeats(table.column(0))) and _climbs(body.numbers[0][body.numeric[0]])


def _names_alone(table: SheetTable, units: list[int]) -> list[int]:
    """The unit columns that are no working condition, as the train in "train 1 / wheel 2" is."""
    return units if len(units) == 1 else headed(table, units, UNIT)


def _across(table: SheetTable, flags: Flags, columns: list[int], row: int) -> Selection:
    others = [i for i in range(table.body.width) if i not in columns]
    for i in others:
        if columns[0] < i < columns[-1] and table.numeric[i]:
            raise table.header.refusal(
                row, i, ", which is not a time like the headers beside it. Correct it."
            )
    if flags.unit:
        labels = table.several(flags.unit, "--unit")
    else:
        own = [i for i in others if not repeats(table.column(i)) and table.column(i).filled.any()]
        labels = (headed(table, own, UNIT) or [i for i in own if i < columns[0]])[:1]
        left = [i for i in others if i < columns[0] and table.column(i).filled.all()]
        if (
            not labels
            and left
            and _combinations(table, left, np.ones(len(table.body), bool)) == len(table.body)
        ):
            labels = left
    times = replace(table.header.take([row], columns), name="times")
    ranges = {"times": times, "readings": replace(table.body.take(columns=columns), column_names=None)}
    if labels:
        ranges["units"] = table.body.take(columns=labels)
    skipped = [i for i in others if i not in labels and table.numeric[i] and not repeats(table.column(i))]
    warnings = (
        [Notice("cells-left-out", f"Left out, as their headers are not times: {table.titles(skipped)}.")]
        if skipped
        else []
    )
    return Selection(ranges, the_rest(table, columns + _names_alone(table, labels)), warnings)


def _down(table: SheetTable, flags: Flags, time: int, clocks: list[int]) -> Selection:
    others = [i for i in range(table.body.width) if i != time]
    if flags.value:
        columns, warnings = [i for i in table.find(flags.value, "--value") if i != time], []
    else:
        few = len({table.names[i] for i in clocks}) <= 3
        clocks = [i for i in clocks if few and re.search(r"\d", table.names[i]) is None]
        columns = [
            i for i in others if i not in clocks and (table.numeric[i] or not table.column(i).filled.any())
        ]
        skipped = [i for i in others if i not in columns and table.names[i] != table.names[time]]
        warnings = (
            [Notice("cells-left-out", f"Left out as not being a unit's readings: {table.titles(skipped)}.")]
            if skipped
            else []
        )
        measures = {found[1] for i in columns if (found := re.search(_MEASURES, table.names[i].lower()))}
        if len(measures) > 1:
            raise XldegError(
                f"The columns hold different measures ({', '.join(sorted(measures))}), "
                "and one limit cannot fit all. "
                "Choose with --value and a word from their headers, "
                f"such as those of {table.titles(columns[:1])}."
            )
    if not columns:
        the_one(table, [], "readings", "--value")
    return Selection(
        {"times": table.column(time), "readings": table.body.take(columns=columns)}, {}, warnings
    )


def _shared_times(table: SheetTable, clocks: list[int]) -> int:
    """Where each unit has a column of times beside its readings: the fullest, if the others agree with it."""
    fullest = max(clocks, key=lambda i: table.body.filled[:, i].sum())
    times = table.body.take(columns=clocks)
    times.refuse_any(
        times.filled & (times.numbers != table.body.numbers[:, [fullest]]),
        ", unlike the other times in its row. Where units have times of their own, lay the table out with "
        "the columns unit, time and reading.",
    )
    return fullest


def _time_column(
    table: SheetTable, flags: Flags, free: list[int], warnings: list[Notice]
) -> tuple[int, list[int]]:
    """The time column, and all that might have been it."""
    dates = [i for i in free if i in table.dates]
    named = [i for i in headed(table, free, TIME) if i not in dates]
    named = [i for i in named if not says(table.names[i], VALUE)] or named
    paired = named[1:] and named == list(range(named[0], table.body.width - 1, 2))
    if paired and len({table.names[i] for i in named}) == 1 and not (flags.time and flags.value):
        return _shared_times(table, named), named
    if flags.time:
        return table.one(flags.time, "--time"), named + dates
    if len(named) > 3:  # units named T1, T2, ...
        named = [i for i in named if not re.search(r"\d", table.names[i])]
    if not (named or dates):  # times that cannot be read must be refused, not passed over
        worded = [int(i) for i in np.flatnonzero(~table.numeric)]
        named = [i for i in headed(table, worded, TIME) if re.match(r"\d", table.body.label(-1, i))]
    if named or dates:
        return the_one(table, named or dates, "times", "--time"), named + dates
    labels = headed(table, free, UNIT)
    free = [i for i in free if i not in labels or len(labels) > 2]
    if len(free) == 3 == table.body.width and repeats(table.column(free[0])):
        free = free[1:]
    time = the_one(table, free[:1], "times", "--time")
    warnings.append(
        Notice(
            "reading-guess",
            f"No header names the times, so {table.titles([time])} was taken. If that is wrong, give --time.",
        )
    )
    return time, []


def _unit_column(table: SheetTable, time: int, free: list[int]) -> int | None:
    """The column that says whose reading each row is, if the table is long."""
    filled = [i for i in free if table.column(i).filled.any()]
    named = [i for i in headed(table, filled, UNIT) if not says(table.names[i], VALUE)]
    named = [i for i in named if not re.search(r"\d", table.names[i])]
    grouping = [
        i for i in named if not table.numeric[i] or not (np.nan_to_num(table.body.numbers[:, i]) % 1).any()
    ]
    if not repeats(table.column(time)):
        # Every time differs: a wide table, or field data in which each unit has times of its own.
        worded = [i for i in filled if not table.numeric[i] and table.column(i).filled.mean() > 0.9]
        grouping = [i for i in grouping if repeats(table.column(i))] if len(named) <= 2 else []
        if not grouping and sum(table.numeric[i] for i in filled) == 1:
            grouping = [i for i in worded if repeats(table.column(i)) and distinct(table.column(i)) > 1]
        if not grouping:
            return None
    else:
        whole = [i for i in filled if not (np.nan_to_num(table.body.numbers[:, i]) % 1).any()]
        grouping = grouping or [
            i for i in whole if repeats(table.column(i)) and not says(table.names[i], VALUE)
        ]
        grouping = [i for i in grouping if distinct(table.column(i)) > 1 or i in named]
        if not grouping or (len(named) > 2 and all(table.numeric[i] for i in named)):
            return None
    finest = max(distinct(table.column(i)) for i in grouping)
    best = [i for i in grouping if distinct(table.column(i)) == finest]
    return best[0] if best[0] in named else the_one(table, best, "unit names", "--unit")


def _combinations(table: SheetTable, columns: list[int], rows: Array) -> int:
    """How many different things the columns hold together, in the rows of the mask."""
    key = np.zeros(rows.sum(), int)
    for column in (table.column(i).take(rows) for i in columns):
        numbers = (column.kinds == Kind.NUMBER).all()
        codes = np.unique(column.numbers[:, 0], return_inverse=True)[1] if numbers else column.coded()[1] + 1
        key = np.unique(key * (len(key) + 1) + codes, return_inverse=True)[1]
    return int(key.max(initial=-1)) + 1


def _varies_within(table: SheetTable, units: list[int], column: int) -> bool:
    known = table.body.filled[:, units].all(1) & ~np.isnan(table.body.numbers[:, column])
    return _combinations(table, [*units, column], known) > _combinations(table, units, known)


def _naming_columns(table: SheetTable, unit: int, time: int, free: list[int]) -> list[int]:
    """`unit`, with the columns that it needs beside it where each train, say, has its own wheel 1."""
    rows = table.body.filled[:, unit] & table.body.filled[:, time]

    def repeated(columns: list[int]) -> float:
        return 1 - _combinations(table, [*columns, time], rows) / max(rows.sum(), 1)

    others = [i for i in free if i != unit and not says(table.names[i], f"{VALUE}|{_REPLICATE}")]
    if not others or repeated([unit]) < 0.2:
        return [unit]
    others = [
        i for i in others if table.body.filled[rows, i].all() and distinct(table.column(i)) <= rows.sum() / 4
    ]
    others = [i for i in others if not (table.body.kinds[:, i] == Kind.ERROR).any()]
    if (least := repeated([unit, *others])) > 0.02:
        return [unit]
    for i in others[::-1]:
        if repeated([unit, *(j for j in others if j != i)]) <= least:
            others.remove(i)
    # What parts the rows must also last: a unit is read at more than one time.
    return sorted([unit, *others]) if _varies_within(table, [unit, *others], time) else [unit]


def with_header(table: SheetTable) -> SheetTable:
    return table.with_first_row_as_header() if _first_row_is_header(table) else table


def select_readings(table: SheetTable, flags: Flags) -> Selection:
    table = with_header(table)
    if across := _time_headers(table, flags):
        return _across(table, flags, *across)
    warnings: list[Notice] = []
    units = table.several(flags.unit, "--unit") if flags.unit else []
    values = table.find(flags.value, "--value") if flags.value else []
    free = [i for i in range(table.body.width) if i not in units + values]
    time, clocks = _time_column(table, flags, [i for i in free if table.numeric[i]], warnings)
    free = [i for i in free if i != time and i not in clocks]
    if not units and len(values) < 2 and (unit := _unit_column(table, time, free)) is not None:
        measured = [i for i in free if i != unit and table.numeric[i]]
        only = measured if len(measured) == 1 and not values else []
        units = _naming_columns(table, unit, time, [i for i in free if i not in only])
        if len(units) > 1 or not says(table.names[unit], UNIT):
            taken = "was taken" if len(units) == 1 else "were taken together"
            warnings.append(
                Notice(
                    "reading-guess",
                    f"{table.titles(units)} {taken} as the unit names. If that is wrong, give --unit.",
                )
            )
    if not units:
        selection = _down(table, flags, time, clocks)
        return replace(selection, warnings=warnings + selection.warnings)
    if not values:
        values = [i for i in free if i not in units and table.numeric[i]]
        if len(values) > 1:
            values = [i for i in values if _varies_within(table, units, i)] or values
            values = headed(table, values, VALUE) or values
    value = the_one(table, values, "readings", "--value")
    if time == value or {time, value} & set(units):
        raise XldegError("--unit, --time and --value must name three different columns.")
    names = table.body.take(columns=units)
    ranges = {"times": table.column(time), "readings": table.column(value), "units": names}
    return Selection(
        ranges,
        the_rest(table, [time, value, *_names_alone(table, units)]),
        warnings,
    )


def select_specimens(table: SheetTable, flags: Flags) -> Selection:
    """A row a specimen. Columns with few different values are its conditions."""
    warnings: list[Notice] = []
    values = table.find(flags.value, "--value") if flags.value else []
    free = [int(i) for i in np.flatnonzero(table.numeric) if i not in values]
    time, clocks = _time_column(table, flags, free, warnings)
    if not values:
        free = [i for i in free if i != time and i not in clocks]
        free = [i for i in free if not says(table.names[i], UNIT) or says(table.names[i], VALUE)]
        varied = [i for i in free if distinct(table.column(i)) > distinct(table.column(time))] or free
        values = [the_one(table, headed(table, varied, VALUE) or varied, "readings", "--value")]
    ranges = {"times": table.column(time), "readings": table.body.take(columns=values)}
    return Selection(ranges, the_rest(table, [time, *values]) if len(values) == 1 else {}, warnings)
