"""Which column of a table of life data is the time, the count and the interval's end."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import holds_years
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.rearranged import derived_column
from xldeg.data.cells.text import is_summary
from xldeg.data.cells.vocabulary import is_clock, is_word, says, says_installed, unit_of_measure, words_of
from xldeg.data.statuses import describes_failure, heads_failures, holds_statuses
from xldeg.data.tables import rules
from xldeg.data.tables.columns import (
    ask_which_column,
    count_distinct,
    counts_up,
    headed,
    is_whole,
    only_candidate,
    other_columns,
    repeats,
    row_keys,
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
from xldeg.data.tables.shapes.spans import ENDED, Spans, says_failure, spans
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
    """Whether a column is a name, a row number, a date or a working condition, and so cannot be the lives."""
    name = table.names[column]
    if says(name, f"{words.TIME}|{_LIFE}|{_LOWER}|{UPPER}"):
        return False
    named_otherwise = says(name, f"{words.UNIT}|{words.CONDITION}|{words.STRESS}")
    return bool(named_otherwise or counts_up(table.column(column)) or table.column(column).dated.any())


def _could_be_lives(table: SheetTable, column: int) -> bool:
    """Whether a column's numbers could be lives: positive, widely spread, and not settings or serials."""
    cells = table.column(column)
    numbers = cells.numbers[cells.numeric]
    if (
        _is_label(table, column)
        or unit_of_measure(cells.heading)
        or not numbers.size
        or not numbers.min() > 0
    ):
        return False
    if says(cells.heading, words.COUNT):
        return False
    serial = is_whole(cells) and np.ptp(numbers) < 2 * len(numbers) and not repeats(cells)
    return bool(
        numbers.max() > _SERIAL_SPREAD * numbers.min()
        and 2 * count_distinct(cells) > len(numbers)
        and not serial
    )


def _is_plainly_a_life(cells: Cells) -> bool:
    """Whether a column's header can only mean a life, and its numbers are not a few settings."""
    name = cells.heading
    plain = all(is_word(word, _OF_A_LIFE) for word in words_of(name).split())
    few_settings = count_distinct(cells) <= rules.SIBLINGS < len(cells) / 2
    return (plain or says(name, _TO_FAILURE)) and not few_settings


def _life_column(table: SheetTable, measured: list[int]) -> int:
    """The column of lives among `measured`. Raises a question if another column could as well be it."""
    named = headed(table, measured, f"{words.TIME}|{_LIFE}|{_LOWER}")
    named = [i for i in named if i not in table.dated] or named
    sizes = [i for i in named if says(table.names[i], "dia") and not is_clock(table.names[i])]  # not days
    named = [i for i in named if not (i in sizes or holds_years(table.column(i)))] or named
    named = [i for i in named if not says_installed(table.names[i])] or named
    alternatives = [i for i in measured if i not in named and _could_be_lives(table, i)]
    plain = [i for i in named if _is_plainly_a_life(table.column(i))]
    if len(plain) == 1 and says(table.names[plain[0]], _TO_FAILURE):
        return plain[0]
    if not plain:
        named = sorted(named + alternatives)
    return only_candidate(table, named or alternatives or measured, "times", "time")


def _are_chained(table: SheetTable, start: int, end: int) -> bool:
    """Whether nearly every row's interval begins as the one before ends, so that the rows are groups."""
    starts, ends = table.body.numbers[:, [start, end]].T
    chained = np.count_nonzero((starts[1:] == ends[:-1]) & (ends[:-1] > starts[:-1]))
    return bool(chained >= max(2, len(starts) - 2) and not (starts > ends).any())


def _is_tallied(times: Cells, status: Cells | None) -> bool:
    """Whether the rows are set ages in order, each with each status once, as in a table of counts."""
    ages = times.numbers[:, 0]
    once = row_keys([times] if status is None else [times, status]).max() + 1 == len(times)
    step = np.diff(np.unique(ages)).min(initial=np.inf)
    in_steps = step < np.inf and not (ages % step).any() and np.ptp(ages) <= 2 * len(ages) * step
    return bool(len(ages) >= rules.MIN_PATTERN and once and (np.diff(ages) >= 0).all() and in_steps)


def _interval_columns(table: SheetTable, measured: list[int], has_status: bool) -> list[int]:
    """The two columns that give the start and end of an interval, whatever their headers; or none."""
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


def _upper_columns(table: SheetTable, measured: list[int], time: int | None) -> list[int]:
    """The columns headed as an interval's end, if a time is headed as its start or they have survivors'
    blanks.
    """
    ends = headed(table, measured, UPPER)
    starts = [i for i in measured if i not in ends] if time is None else [time]
    if not starts:
        return []
    paired = any(says(table.names[i], _LOWER) for i in starts)
    return [i for i in ends if paired or is_word(table.names[i], UPPER) or not table.body.numeric[:, i].all()]


def _could_be_counts(table: SheetTable, column: int) -> bool:
    """Whether a column has whole numbers that vary, and is no row number, time or working condition."""
    cells, name = table.column(column), table.names[column]
    if not (cells.numeric.all() and is_whole(cells) and count_distinct(cells) > 1) or cells.numbers.min() < 0:
        return False
    return not (numbers_rows(table, column) or says(name, f"{words.CONDITION}|{words.STRESS}|{words.TIME}"))


def _looks_like_counts(cells: Cells) -> bool:
    """Whether most rows would stand for a unit or two, and some, as the survivors' do, for many."""
    counts = cells.numbers[:, 0]
    few = max(np.quantile(counts, rules.FROM_NEW), 1)
    return bool(
        counts.min() == 1 and few <= 2 and counts.max() > rules.SIBLINGS * max(few, np.median(counts) / 2) + 1
    )


def _unheaded_counts(
    table: SheetTable, chosen: dict[str, int], free: list[int], warnings: list[Notice]
) -> list[int]:
    """The columns that are counts by their numbers alone, beside intervals that follow on from each other.

    Elsewhere, a column that may be counts raises a question.
    """
    columns = [i for i in free if _could_be_counts(table, i)]
    if columns and "upper" in chosen and _are_chained(table, chosen["time"], chosen["upper"]):
        warnings.append(
            Notice(
                "reading-guess",
                f"{table.titles(columns)} was taken as the number of units in each row. If that is wrong, "
                "give --count none.",
            )
        )
        return columns
    status = table.column(chosen["failed"]) if "failed" in chosen else None
    if not _is_tallied(table.column(chosen["time"]), status):
        possible = [i for i in headed(table, columns, words.MAY_BE_COUNT) if not names_units(table)]
        possible = [i for i in possible if table.column(i).numbers.min() <= FEW_UNITS]
        counters = [i for i in headed(table, columns, words.COUNTER) if _looks_like_counts(table.column(i))]
        columns = sorted({*possible, *counters})
    if columns:
        raise ask_which_column(
            table, columns, "counts", "count", " It may say how many units each row stands for."
        )
    return []


def _uses_of_numbers(
    table: SheetTable, column: int, ranges: dict[str, Cells], flags: Flags
) -> dict[str, str]:
    """What an unused column of numbers beside life data could be, each with the flag that would use it."""
    cells, name, times = table.column(column), table.flag_for([column]), ranges["times"]
    is_label, uses = _is_label(table, column), {}
    if not flags.time and _could_be_lives(table, column):
        uses["the life"] = f'--time "{name}"'
    later = len(cells) == len(times) and not (cells.numbers < times.numbers).any()
    if not ("upper" in ranges or flags.upper) and later and not is_label:
        uses["the time by which a unit had failed"] = f'--upper "{name}"'
    if (
        not (_has_status(ranges) or flags.failed)
        and count_distinct(cells) == 2
        and is_whole(cells)
        and not is_label
    ):
        uses["a status"] = f'--failed "{name}=the number for a failure"'
    if not ("counts" in ranges or flags.count) and _could_be_counts(table, column):
        counter = says(table.names[column], f"{words.COUNTER}|{words.MAY_BE_COUNT}")
        names_things = is_label or says(table.names[column], words.PLACE)
        if 1 <= cells.numbers.min() <= FEW_UNITS and (
            counter or _looks_like_counts(cells) or not names_things
        ):
            uses["how many units each row stands for"] = f'--count "{name}"'
    return uses


def _has_status(ranges: dict[str, Cells]) -> bool:
    """Whether some range tells the failures from the survivors."""
    return "failed" in ranges or "upper" in ranges


def _unused_text(table: SheetTable, column: int, ranges: dict[str, Cells], flags: Flags) -> str | None:
    """A warning's words, if an unused column could be the life, counts, an interval's end or a status."""
    cells, header = table.column(column), table.names[column]
    title, name = table.titles([column]), table.flag_for([column])
    no_status = not (_has_status(ranges) or flags.failed)
    if column in table.dated:
        if no_status and says(header, ENDED) and not cells.filled.all():
            return f'Rows with no date under {title} may be survivors. If so, head it "Failure date".'
        return None
    if not table.numeric[column]:
        if no_status and count_distinct(cells) == (2 if cells.filled.all() else 1):
            return f'{title} was not used. If it is a status, give --failed "{name}=the word for a failure".'
        return None
    if says_installed(header) and not (cells.numbers > ranges["times"].numbers).any():
        remedy = f'give --time "{name}" --upper "{ranges["times"].heading}"'
        return f"{title} was not used. If life counts from it, {remedy}."
    if heads_failures(header) is False and not holds_statuses(cells):
        remedy = 'If it counts them, head the column that counts the failures "Failures".'
        return f"{title} seems to be about survivors, and was not used. {remedy}"
    uses = _uses_of_numbers(table, column, ranges, flags)
    life = ranges["times"].heading
    instead = f', and the lives are from "{life}"' if life else ""
    offers = "; if ".join(f"it is {what}, give {flag}" for what, flag in uses.items())
    return f"{title} was not used{instead}. If {offers}." if uses else None


def _left_out_notices(
    table: SheetTable, free: list[int], ranges: dict[str, Cells], flags: Flags
) -> list[Notice]:
    """Warnings about the `free` columns that could change the answer, and about rows with no time."""
    filled = [i for i in free if table.column(i).filled.any()][: rules.MOST_SEARCHED]
    notices = [
        Notice("column-unused", text) for i in filled if (text := _unused_text(table, i, ranges, flags))
    ]
    if not _has_status(ranges):
        untimed = np.flatnonzero(~ranges["times"].filled[:, 0] & table.body.filled.any(1))
        if places := [ranges["times"].address(row) for row in untimed[: rules.MOST_SEARCHED]]:
            notices.append(
                Notice(
                    "cells-left-out",
                    f"Rows with no time were left out: {listing(places)}. If those units are still working, "
                    "the lives may be too short. Enter their ages and a status column.",
                )
            )
    return notices


def holds_lives(table: SheetTable) -> bool:
    """Whether a table looks like life data: its headers name failures or shipments, and no measure."""
    names = [*table.names, *(table.body.label(0, i) for i in range(table.body.width))]
    if any(says(name, words.VALUE) for name in table.names):
        return False
    spoken = any(heads_failures(name) is not None or says(name, f"{SHIPPED}|upper") for name in names)
    return spoken or table.body.width == 1


def without_totals(table: SheetTable) -> SheetTable:
    """The table without the totals and averages at its foot, and with a warning that names them."""
    body = table.body
    foot = [row for row in range(max(len(body) - FOOT_ROWS, 1), len(body)) if is_summary(body.label(row))]
    if not foot:
        return table
    labels = listing([body.label(i) for i in foot])
    notice = Notice(
        "cells-left-out", f"These rows do not look like units' lives, and were left out: {labels}."
    )
    kept = body.take(np.delete(np.arange(len(body)), foot))
    return replace(table, body=kept, warnings=(*table.warnings, notice))


def _free_numeric(table: SheetTable, chosen: dict[str, int]) -> list[int]:
    """The columns of numbers, or of nothing yet, that have no role."""
    usable = table.numeric | ~table.body.filled.any(0)
    return [i for i in table.other_than(chosen.values())[: rules.MOST_SEARCHED] if usable[i]]


def _propose_times(table: SheetTable, flags: Flags, chosen: dict[str, int], warnings: list[Notice]) -> None:
    """Adds to `chosen` the column of lives, or the two ends of their intervals, unless they are there."""
    free = _free_numeric(table, chosen)
    measured = [i for i in free if not _is_label(table, i)] or ([] if "time" in chosen else free)
    ends = headed(table, measured, f"{_LOWER}|{UPPER}")
    if headed(table, [i for i in measured if i not in ends], words.TIME) and len(ends) > 1:
        # Beside a column of times, "Low" and "High" are loads.
        measured = [i for i in measured if i not in ends or says(table.names[i], words.TIME)]
    if not flags.upper and "upper" not in chosen:
        if "time" not in chosen and (ends := _interval_columns(table, measured, "failed" in chosen)):
            chosen["time"], chosen["upper"] = ends
            if says(table.names[ends[0]], "start") and not _are_chained(table, *ends):
                text = f"Each unit was taken to have failed at some time between {table.titles(ends)}."
                remedy = (
                    'If they are meter readings, and life is their difference, head the first "Fitted at".'
                )
                warnings.append(Notice("reading-guess", f"{text} {remedy}"))
        elif uppers := _upper_columns(table, measured, chosen.get("time")):
            chosen["upper"] = only_candidate(table, uppers, "interval ends", "upper")
    if "time" not in chosen:
        chosen["time"] = _life_column(table, [i for i in measured if i != chosen.get("upper")])


def _propose(table: SheetTable, flags: Flags, chosen: dict[str, int], warnings: list[Notice]) -> None:
    """Adds to `chosen` a column for each role that the user has not stated: status, counts and times."""
    if "time" not in chosen and len(only := _free_numeric(table, chosen)) == 1:
        chosen["time"] = only[0]
    if not flags.failed and (status := status_column(table, table.other_than(chosen.values()))) is not None:
        chosen["failed"] = status
    free = _free_numeric(table, chosen)
    if not flags.count and ("time" in chosen or len(free) > 1) and (counts := count_columns(table, free)):
        chosen["count"] = only_candidate(table, counts, "counts", "count")
    _propose_times(table, flags, chosen, warnings)
    if flags.count or "count" in chosen:
        return
    if counts := _unheaded_counts(table, chosen, _free_numeric(table, chosen), warnings):
        chosen["count"] = only_candidate(table, counts, "counts", "count")


def select_life(table: SheetTable, flags: Flags) -> Selection:
    """The ranges of a table of life data in any layout, with the failure modes if it has them."""
    table = upright(table)
    selection = _select(table, flags)
    if (text := flags.column_text("mode")) and "modes" not in selection.ranges:  # in a table of counts
        name = table.names[table.one(text, "--mode")]
        if name in selection.covariates:
            selection.ranges["modes"] = selection.covariates[name]
    return with_life_modes(selection, flags)


def _select(table: SheetTable, flags: Flags) -> Selection:
    """The ranges by the first layout that fits: warranty chart, life table, two lists, or a row a life."""
    if selection := warranty_chart(table, flags):
        return selection
    spanned = spans(table, flags)
    if not spanned and (selection := life_table(table, flags) or times_apart(table, flags)):
        return selection
    return _select_rows(table, flags, spanned)


def _add_survivors(
    table: SheetTable, flags: Flags, chosen: dict[str, int], ranges: dict[str, Cells], warnings: list[Notice]
) -> bool:
    """Looks for a mode, a remark or a word that marks the survivors, and says whether it found one.

    If so, the column is added to `chosen`, and the statuses that it gives to `ranges`.
    """
    modes = [chosen["mode"]] if "mode" in chosen else []
    free = [] if flags.failed else table.other_than(chosen.values())[: rules.MOST_SEARCHED]
    marked = marked_survivors(table, modes + free, ranges["times"], warnings)
    marked = marked or worded_status(table, free, ranges["times"], warnings)
    if not marked:
        return False
    chosen[MARKING], marks = marked
    failed = marks.numbers[:, 0]
    if "failed" in ranges:  # 1 where a unit has an end date: with none it has not failed, whatever its mark
        failed = failed * ranges["failed"].numbers[:, 0]
    ranges["failed"] = derived_column(failed, marks, "failed")
    return True


def _select_rows(table: SheetTable, flags: Flags, spanned: Spans | None) -> Selection:
    """The ranges of a table with a row for each life or group. `spanned` has lives worked out from dates."""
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
    if "mode" in chosen:
        ranges["modes"] = table.column(chosen["mode"])

    # An end date may be a removal for any reason, unless its header names failure.
    any_removal = bool(spanned) and "failed" not in chosen and not says_failure(table.names[chosen["upper"]])
    if ("mode" in chosen or not flags.failed) and (any_removal or not _has_status(ranges)):
        marked = _add_survivors(table, flags, chosen, ranges, warnings)
        if not marked and any_removal and not flags.failed:
            text = f"Every row with an entry under {table.titles([chosen['upper']])} was taken as a failure."
            warnings.append(
                Notice(
                    "all-failed",
                    f"{text} If some were not, the lives are too short: give a status column with --failed.",
                )
            )
    warnings += _left_out_notices(table, table.other_than(chosen.values()), ranges, flags)

    sources = tuple((role.replace("also", "last"), table.column(i)) for role, i in chosen.items())
    if by_words and not (by_words[1].numbers == 0).any():
        del chosen["failed"]  # all its words are failures, so it may still serve as a working condition
    return Selection(ranges, other_columns(table, chosen.values()), warnings, sources=sources)
