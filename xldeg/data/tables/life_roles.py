"""Which column of a table of life data is the time, the count and the interval's end."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import holds_years
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.rearranged import worked_out
from xldeg.data.cells.text import is_summary
from xldeg.data.cells.vocabulary import is_clock, is_word, says, says_installed, unit_of_measure, words_of
from xldeg.data.statuses import describes_failure, heads_failures, holds_statuses
from xldeg.data.tables import rules
from xldeg.data.tables.columns import (
    counts_up,
    distinct,
    headed,
    is_whole,
    keys,
    repeats,
    the_one,
    the_rest,
    which,
)
from xldeg.data.tables.extent import FOOT_ROWS
from xldeg.data.tables.mapping import LIFE_ROLES, Flags, Selection
from xldeg.data.tables.mode_roles import MARKING, with_life_modes
from xldeg.data.tables.shapes.life_tables import (
    FEW_UNITS,
    FROM,
    count_columns,
    life_table,
    names_units,
    numbers_rows,
    times_apart,
    upright,
)
from xldeg.data.tables.shapes.spans import ENDED, says_failure, spans
from xldeg.data.tables.shapes.warranty import SHIPPED, warranty_chart
from xldeg.data.tables.status_roles import (
    UPPER,
    checked_status,
    marked_survivors,
    named_failures,
    status_column,
    worded_status,
)
from xldeg.data.tables.table import SheetTable
from xldeg.notices import Notice
from xldeg.wording import listing

_LOWER = rf"{FROM}|left|low|^l$|last (ok|good|inspect\w+|seen)"
_LIFE = r"nf|survival|endurance|m?t[tb]f"
_TO_FAILURE = rf"fail\w*|life\w*|{_LIFE}"
# A header of these words and words of time alone is plainly the life. "Hold time" may be a test's setting.
_OF_A_LIFE = (
    rf"{words.TIME}|{words.UNIT}|{words.TOTAL}|{_LIFE}|{words.VALUE}|opera\w+|run\w*|servi\w+|us[eo]d?|usage|test|"
    r"work\w*|engine|flight|driven|march[ae]|lavoro|traba\w+|f[ou]nc?[tz]?ion\w+|"
    r"fail\w*|remov\w+|end|state|event|to|at|in|on|of|or|until|since|new|de|d[aeio]|bis|en|em|[a-z]|mins?|secs?"
)
_SERIAL_SPREAD = 1.2  # numbers within this ratio of each other are serial numbers or sizes, and no lives


def _is_label(table: SheetTable, column: int) -> bool:
    name = table.names[column]
    if says(name, f"{words.TIME}|{_LIFE}|{_LOWER}|{UPPER}"):
        return False
    named_otherwise = says(name, f"{words.UNIT}|{words.CONDITION}|{words.STRESS}")
    return bool(named_otherwise or counts_up(table.column(column)) or table.column(column).dated.any())


def _could_be_lives(table: SheetTable, column: int) -> bool:
    """By its numbers: they are positive and vary widely, and are not a few settings."""
    cells = table.column(column)
    held = cells.numbers[cells.numeric]
    if _is_label(table, column) or unit_of_measure(cells.heading) or not held.size or not held.min() > 0:
        return False
    if says(cells.heading, words.COUNT):
        return False
    serial = is_whole(cells) and np.ptp(held) < 2 * len(held) and not repeats(cells)
    return bool(held.max() > _SERIAL_SPREAD * held.min() and 2 * distinct(cells) > len(held) and not serial)


def _is_plainly_a_life(cells: Cells) -> bool:
    name = cells.heading
    plain = all(is_word(word, _OF_A_LIFE) for word in words_of(name).split())
    few_settings = distinct(cells) <= rules.SIBLINGS < len(cells) / 2
    return (plain or says(name, _TO_FAILURE)) and not few_settings


def _time(table: SheetTable, measured: list[int]) -> int:
    """The column headed as a time; but a question if that may be a setting, and another the life."""
    named = headed(table, measured, f"{words.TIME}|{_LIFE}|{_LOWER}")
    named = [i for i in named if i not in table.dated] or named
    sizes = [i for i in named if says(table.names[i], "dia") and not is_clock(table.names[i])]  # not days
    named = [i for i in named if not (i in sizes or holds_years(table.column(i)))] or named
    named = [i for i in named if not says_installed(table.names[i])] or named
    rivals = [i for i in measured if i not in named and _could_be_lives(table, i)]
    plain = [i for i in named if _is_plainly_a_life(table.column(i))]
    if len(plain) == 1 and says(table.names[plain[0]], _TO_FAILURE):
        return plain[0]
    if not plain:
        named = sorted(named + rivals)
    return the_one(table, named or rivals or measured, "times", "time")


def _are_chained(table: SheetTable, start: int, end: int) -> bool:
    """Whether nearly every row's interval begins as the one before ends, so that the rows are groups."""
    starts, ends = table.body.numbers[:, [start, end]].T
    chained = np.count_nonzero((starts[1:] == ends[:-1]) & (ends[:-1] > starts[:-1]))
    return bool(chained >= max(2, len(starts) - 2) and not (starts > ends).any())


def _is_tallied(times: Cells, status: Cells | None) -> bool:
    """Whether the rows are set ages in order, each with each status once, as in a table of counts."""
    ages = times.numbers[:, 0]
    once = keys([times] if status is None else [times, status]).max() + 1 == len(times)
    step = np.diff(np.unique(ages)).min(initial=np.inf)
    in_steps = step < np.inf and not (ages % step).any() and np.ptp(ages) <= 2 * len(ages) * step
    return bool(len(ages) >= rules.MIN_PATTERN and once and (np.diff(ages) >= 0).all() and in_steps)


def _interval(table: SheetTable, measured: list[int], has_status: bool) -> list[int]:
    """Two columns that give the ends of an interval, whatever their headers: t1 and t2, say."""
    for pair in pairwise(measured[: rules.MOST_SEARCHED]):
        if _are_chained(table, *pair):
            return list(pair)
    if len(measured) != 2:
        return []
    low, high = table.body.numbers[:, measured].T
    open_ended = np.isnan(high).any() and (low < high).any()
    first, second = (table.names[i] for i in measured)
    lower = says(first, _LOWER) or (heads_failures(first) is False and describes_failure(second))
    alike = words_of(first) == words_of(second) or (lower and (open_ended or has_status))
    return measured if alike and not (low > high).any() else []


def _upper(table: SheetTable, measured: list[int], time: int | None) -> list[int]:
    """Headed as an interval's end, beside a time that is headed as its start or has survivors' blanks."""
    found = headed(table, measured, UPPER)
    starts = [i for i in measured if i not in found] if time is None else [time]
    if not starts:
        return []
    paired = any(says(table.names[i], _LOWER) for i in starts)
    return [
        i for i in found if paired or is_word(table.names[i], UPPER) or not table.body.numeric[:, i].all()
    ]


def _could_be_counts(table: SheetTable, column: int) -> bool:
    cells, name = table.column(column), table.names[column]
    if not (cells.numeric.all() and is_whole(cells) and distinct(cells) > 1) or cells.numbers.min() < 0:
        return False
    return not (numbers_rows(table, column) or says(name, f"{words.CONDITION}|{words.STRESS}|{words.TIME}"))


def _looks_like_counts(cells: Cells) -> bool:
    """Most rows stand for a unit or a few, and some, which are the survivors', for many."""
    held = cells.numbers[:, 0]
    few = max(np.quantile(held, rules.FROM_NEW), 1)
    return bool(
        held.min() == 1 and few <= 2 and held.max() > rules.SIBLINGS * max(few, np.median(held) / 2) + 1
    )


def _counts(table: SheetTable, chosen: dict[str, int], free: list[int], warnings: list[Notice]) -> list[int]:
    """With no header that says so, the numbers may show counts."""
    found = [i for i in free if _could_be_counts(table, i)]
    if found and "upper" in chosen and _are_chained(table, chosen["time"], chosen["upper"]):
        warnings.append(Notice("reading-guess", f"{table.titles(found)} was taken as the counts."))
        return found
    status = table.column(chosen["failed"]) if "failed" in chosen else None
    if not _is_tallied(table.column(chosen["time"]), status):
        doubtful = [i for i in headed(table, found, words.MAY_BE_COUNT) if not names_units(table)]
        doubtful = [i for i in doubtful if table.column(i).numbers.min() <= FEW_UNITS]
        counters = [i for i in headed(table, found, words.COUNTER) if _looks_like_counts(table.column(i))]
        found = sorted({*doubtful, *counters})
    if found:
        raise which(table, found, "counts", "count", " It may say how many units each row stands for.")
    return []


def _unused(table: SheetTable, free: list[int], ranges: dict[str, Cells], flags: Flags) -> list[Notice]:
    """Each column that could be the life, the counts, the ends of intervals or a status."""
    no_status = not ({"failed", "upper"} & set(ranges) or flags.failed)
    notices = []
    for i in [i for i in free if table.column(i).filled.any()][: rules.MOST_SEARCHED]:
        cells, name, uses = table.column(i), table.flag_for([i]), {}
        if i in table.dated:
            if no_status and says(table.names[i], ENDED) and not cells.filled.all():
                text = f"Rows with no date under {table.titles([i])} may be survivors."
                notices.append(Notice("column-unused", f'{text} If so, head it "Failure date".'))
        elif not table.numeric[i]:
            if no_status and distinct(cells) == (2 if cells.filled.all() else 1):
                uses["a status"] = f'--failed "{name}=the word for a failure"'
        elif says_installed(table.names[i]) and not (cells.numbers > ranges["times"].numbers).any():
            text = f'{table.titles([i])} was not used. If life counts from it, give --time "{name}"'
            notices.append(Notice("column-unused", f'{text} --upper "{ranges["times"].heading}".'))
        elif heads_failures(table.names[i]) is False and not holds_statuses(cells):
            text = f"{table.titles([i])} seems to speak of survivors, and was not used."
            notices.append(Notice("column-unused", f'{text} If it counts them, head the others "Failures".'))
        else:
            if not flags.time and _could_be_lives(table, i):
                uses["the life"] = f'--time "{name}"'
            later = len(cells) == len(ranges["times"]) and not (cells.numbers < ranges["times"].numbers).any()
            if not ("upper" in ranges or flags.upper) and later and not _is_label(table, i):
                uses["the time by which a unit had failed"] = f'--upper "{name}"'
            if no_status and distinct(cells) == 2 and is_whole(cells) and not _is_label(table, i):
                uses["a status"] = f'--failed "{name}=the number for a failure"'
            if not ("counts" in ranges or flags.count) and _could_be_counts(table, i):
                counter = says(table.names[i], f"{words.COUNTER}|{words.MAY_BE_COUNT}")
                label = _is_label(table, i) or says(table.names[i], words.PLACE)
                if 1 <= cells.numbers.min() <= FEW_UNITS and (
                    counter or _looks_like_counts(cells) or not label
                ):
                    uses["how many units each row stands for"] = f'--count "{name}"'
        if uses:
            offers = "; if ".join(f"it is {what}, give {flag}" for what, flag in uses.items())
            notices.append(Notice("column-unused", f"{table.titles([i])} was not used. If {offers}."))
    return notices


def holds_lives(table: SheetTable) -> bool:
    """Whether it looks like life data: it speaks of failures or shipments, and of no measure."""
    names = [*table.names, *(table.body.label(0, i) for i in range(table.body.width))]
    if any(says(name, words.VALUE) for name in table.names):
        return False
    spoken = any(heads_failures(name) is not None or says(name, f"{SHIPPED}|upper") for name in names)
    return spoken or table.body.width == 1


def without_totals(table: SheetTable) -> SheetTable:
    body = table.body
    foot = [row for row in range(max(len(body) - FOOT_ROWS, 1), len(body)) if is_summary(body.label(row))]
    if not foot:
        return table
    notice = Notice(
        "cells-left-out", f"Left out as not being lives: {listing([body.label(i) for i in foot])}."
    )
    kept = body.take(np.delete(np.arange(len(body)), foot))
    return replace(table, body=kept, warnings=(*table.warnings, notice))


def _free(table: SheetTable, chosen: dict[str, int]) -> list[int]:
    """The columns of numbers, or of nothing yet, that have no role."""
    usable = table.numeric | ~table.body.filled.any(0)
    return [i for i in table.other_than(chosen.values())[: rules.MOST_SEARCHED] if usable[i]]


def _propose(table: SheetTable, flags: Flags, chosen: dict[str, int], warnings: list[Notice]) -> None:
    """Adds to `chosen` the roles that the user has not stated."""
    if "time" not in chosen and len(only := _free(table, chosen)) == 1:
        chosen["time"] = only[0]
    if not flags.failed and (status := status_column(table, table.other_than(chosen.values()))) is not None:
        chosen["failed"] = status
    free = _free(table, chosen)
    if not flags.count and ("time" in chosen or len(free) > 1) and (found := count_columns(table, free)):
        chosen["count"] = the_one(table, found, "counts", "count")
    free = _free(table, chosen)
    measured = [i for i in free if not _is_label(table, i)] or ([] if "time" in chosen else free)
    ends = headed(table, measured, f"{_LOWER}|{UPPER}")
    if headed(table, [i for i in measured if i not in ends], words.TIME) and len(ends) > 1:
        measured = [
            i for i in measured if i not in ends or says(table.names[i], words.TIME)
        ]  # Low and High loads
    if not flags.upper and "upper" not in chosen:
        if "time" not in chosen and (ends := _interval(table, measured, "failed" in chosen)):
            chosen["time"], chosen["upper"] = ends
            if says(table.names[ends[0]], "start") and not _are_chained(table, *ends):
                text = f"Each unit was taken to have failed at some time between {table.titles(ends)}."
                remedy = (
                    'If they are meter readings, and life is their difference, head the first "Fitted at".'
                )
                warnings.append(Notice("reading-guess", f"{text} {remedy}"))
        elif found := _upper(table, measured, chosen.get("time")):
            chosen["upper"] = the_one(table, found, "interval ends", "upper")
    if "time" not in chosen:
        chosen["time"] = _time(table, [i for i in measured if i != chosen.get("upper")])
    if (
        not flags.count
        and "count" not in chosen
        and (found := _counts(table, chosen, _free(table, chosen), warnings))
    ):
        chosen["count"] = the_one(table, found, "counts", "count")


def select_life(table: SheetTable, flags: Flags) -> Selection:
    table = upright(table)
    selection = _select(table, flags)
    if (text := flags.column_text("mode")) and "modes" not in selection.ranges:  # in a table of counts
        name = table.names[table.one(text, "--mode")]
        if name in selection.covariates:
            selection.ranges["modes"] = selection.covariates[name]
    return with_life_modes(selection, flags)


def _select(table: SheetTable, flags: Flags) -> Selection:
    if selection := warranty_chart(table, flags):
        return selection
    spanned = spans(table, flags)
    if not spanned and (selection := life_table(table, flags) or times_apart(table, flags)):
        return selection
    by_words = named_failures(table, flags.column_text("failed") or "")
    chosen = {"failed": by_words[0]} if by_words else {}
    for role in LIFE_ROLES:
        if role not in chosen and (text := flags.column_text(role)):
            chosen[role] = table.one(text, f"--{role}")
    warnings: list[Notice] = []
    if spanned:
        chosen |= dict(zip(("time", "upper", "last seen", "also seen"), spanned.columns, strict=False))
        warnings += spanned.notices
    _propose(table, flags, chosen, warnings)
    ranges = dict(spanned.ranges) if spanned else {"times": table.column(chosen["time"])}
    if "upper" in chosen and not spanned:
        ranges["upper"] = table.column(chosen["upper"])
    if "count" in chosen:
        ranges["counts"] = table.column(chosen["count"])
    if by_words:
        ranges["failed"] = by_words[1]
    elif "failed" in chosen:
        ranges["failed"] = checked_status(table, flags, chosen["failed"], ranges["times"], warnings)
    # An end date may be a removal for any reason, unless its header speaks of failure.
    ended = bool(spanned) and "failed" not in chosen and not says_failure(table.names[chosen["upper"]])
    modes = [chosen["mode"]] if "mode" in chosen else []
    if modes:
        ranges["modes"] = table.column(modes[0])
    if (modes or not flags.failed) and (ended or not {"failed", "upper"} & set(ranges)):
        free = [] if flags.failed else table.other_than(chosen.values())[: rules.MOST_SEARCHED]
        marked = marked_survivors(table, modes + free, ranges["times"], warnings)
        if marked := marked or worded_status(table, free, ranges["times"], warnings):
            chosen[MARKING], marks = marked
            has_ended = ranges["failed"].numbers[:, 0] if spanned else 1
            ranges["failed"] = worked_out(marks.numbers[:, 0] * has_ended, marks, "failed")
        elif ended and not flags.failed:
            text = f"Every row with an entry under {table.titles([chosen['upper']])} was taken as a failure."
            warnings.append(
                Notice("all-failed", f"{text} If some were not, give a status column with --failed.")
            )
    warnings += _unused(table, table.other_than(chosen.values()), ranges, flags)
    if not {"failed", "upper"} & set(ranges):
        untimed = np.flatnonzero(~ranges["times"].filled[:, 0] & table.body.filled.any(1))
        if places := [ranges["times"].address(row) for row in untimed[: rules.MOST_SEARCHED]]:
            warnings.append(Notice("cells-left-out", f"Rows with no time were left out: {listing(places)}."))
    sources = tuple((re.sub("^also", "last", role), table.column(i)) for role, i in chosen.items())
    if (
        by_words and not (by_words[1].numbers == 0).any()
    ):  # so it is no status, and may be a working condition
        del chosen["failed"]
    return Selection(ranges, the_rest(table, chosen.values()), warnings, sources=sources)
