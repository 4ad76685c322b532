"""Failures and suspensions held apart: as counts in a life table, or as two columns of times."""

import re
from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.rearranged import end_to_end, rows_of, worked_out
from xldeg.data.cells.vocabulary import COUNT, TIME, is_clock, is_derived, says, words_of
from xldeg.data.statuses import describes_failure, heads_failures, holds_statuses
from xldeg.data.tables.columns import counts_up, distinct, headed, is_whole, repeats, the_one, the_rest
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.rules import MIN_PATTERN, MOST_SEARCHED
from xldeg.data.tables.table import SheetTable
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

FEW_UNITS = 20  # units; some row of grouped life data stands for no more
_MOST_KINDS = 4  # of rows in a turned life table: times, failures, suspensions and those at risk
_MOST_INTERVALS = 1000  # written as 0-100
_STILL = r"still|noch|encore|ainda|aun|ancora|not returned"
_AT_RISK = r"at risk|entering|(at|in) start|a risque|e[mn] ri(sc|esg)o|a rischio|unter risiko"
_GONE = rf"{words.LEFT}|lost|withdrawals?|removals?|entnommen|retirad[ao]s|retires|ritirati"
CUMULATIVE = r"cum\w*|a?c+umul\w+|kumul\w+"
_PLURAL = r"failures|fails|deaths|claims|ausfalle|falhas|fall[ao]s|averias|defaillances|pannes|guasti|no|num"
_SPAN = re.compile(r"([\d.,]+) ?(?:-|–|to|bis|a|à) ?([\d.,]+)(?: ?[^\W\d]+)?")
FROM = r"from|start|lower|von|^de$|desde|^da$|inicio|debut|inizio|beginn|inferior[e]?"
TO = r"to(?! (fail|date))|end|upper|bis(?! \w)|ate$|hasta$|^a$|fim|fin|fine|ende|superior[e]?"


def counts_in(cells: Cells) -> Array:
    cells = cells.blanked(cells.missing)
    counts = np.nan_to_num(cells.floats())
    cells.refuse_any((counts < 0) | (counts % 1 != 0), ". Enter a number of units.")
    return counts


def _opposed(table: SheetTable, plain: list[int], meanings: dict[int, bool | None]) -> dict[int, bool]:
    """Two headers that explain each other: "Burnt out" and "Still lit", or "Returned" and "Not returned"."""
    surviving = [i for i in plain if meanings[i] is False or says(table.names[i], f"^({_STILL})")]
    if len(surviving) != 1:
        return {}
    name = words_of(table.names[surviving[0]])
    failing = [
        i
        for i in plain
        if i not in surviving
        and (describes_failure(table.names[i]) or name.partition(" ")[2] == words_of(table.names[i]))
    ]
    if not failing:  # each row has its time in one of two columns
        blank = ~table.body.filled[:, surviving[0]]
        failing = [i for i in plain if (table.body.filled[:, i] == blank).all()]
    return {failing[0]: True, surviving[0]: False} if len(failing) == 1 else {}


def _meanings(table: SheetTable, flags: Flags) -> tuple[list[int], list[int], list[int]]:
    """The columns of numbers; and of those, the ones whose headers name failures, and suspensions."""
    numeric = [i for i in np.flatnonzero(table.numeric).tolist() if i not in table.dated]
    numeric = [i for i in numeric if not (is_derived(table.names[i]) or "%" in table.names[i])]
    plain = [i for i in numeric if not says(table.names[i], f"{words.CONDITION}|{words.MODE}")]
    plain = [i for i in plain[:MOST_SEARCHED] if i not in table.find_exactly(flags.time or "")]
    meanings = {i: heads_failures(re.sub(r"\([^()=:]*[=:][^()]*\)", "", table.names[i])) for i in plain}
    meanings |= dict.fromkeys(headed(table, plain, r"ttf|ausfall\w+"), True)
    if True not in meanings.values():
        meanings |= _opposed(table, plain, meanings)
    failures = [i for i in plain if meanings[i]]
    gone = [i for i in headed(table, plain, _GONE) if not meanings[i] and not says(table.names[i], TIME)]
    return numeric, failures, [i for i in plain if meanings[i] is False or i in gone]


def _bounds(
    table: SheetTable, flags: Flags, clocks: list[int]
) -> tuple[Cells, Cells | None, list[int]] | None:
    """Each row's time, or the two ends of its interval; and the columns that hold them."""
    for i in np.flatnonzero(~table.numeric).tolist():
        cells = table.column(i)
        found = [_SPAN.fullmatch(label) for label in cells.labels()[:_MOST_INTERVALS]]
        if all(found) and len(found) == len(cells) and (not clocks or is_clock(cells.heading)):
            low, high = ([each[end] for each in found if each] for end in (1, 2))
            return worked_out(low, cells, cells.heading), worked_out(high, cells, cells.heading), [i]
    starts, ends = headed(table, clocks, FROM), headed(table, clocks, TO)
    if not flags.time and len(starts) == 1 == len(ends) and starts != ends:
        return table.column(starts[0]), table.column(ends[0]), starts + ends
    if not clocks and not flags.time:
        return None
    time = table.one(flags.time, "--time") if flags.time else the_one(table, clocks, "times", "time")
    return table.column(time), None, [time]


def _left_at_risk(at_risk: Cells, failures: Array) -> Array:
    entering = counts_in(at_risk)[:, 0]
    left = entering - failures - np.r_[entering[1:], 0]
    at_risk.refuse_any(left < 0, ", fewer than the row's failures and those at risk in the next. Correct it.")
    return left


def _suspended(cells: Cells, failures: Array, notices: list[Notice]) -> Array:
    left = counts_in(cells)[:, 0]
    if len(left) < 2 or left[-1] >= left[0] or (-np.diff(left) != failures[1:]).any():
        return left
    text = (
        f'"{cells.heading}" falls by each row\'s failures, so it was taken to count the units still working.'
    )
    notices.append(Notice("reading-guess", f"{text} Its last number is how many were suspended."))
    return np.r_[0 * left[:-1], left[-1]]


def upright(table: SheetTable) -> SheetTable:
    """Turned, if it is a life table with a row of times, one of failures and one of suspensions."""
    body = table.body
    if (
        not 2 <= len(body) <= _MOST_KINDS
        or len(table.header)
        or body.width <= 2
        or not body.numeric[:, 1:].all()
    ):
        return table
    names = [body.label(row) for row in range(len(body))]
    if not (says(names[0], TIME) and any(map(heads_failures, names[1:]))):
        return table
    turned = rows_of(body.take(columns=slice(1, None)).turn(), slice(None))
    return SheetTable.of(replace(turned, columns=np.arange(len(names))).named(names), table.warnings)


def life_table(table: SheetTable, flags: Flags) -> Selection | None:
    """Beside each time, how many failed; and how many were suspended, or were at risk."""
    numeric, failures, suspensions = _meanings(table, flags)
    counting = [i for i in numeric if is_whole(table.column(i)) and not says(table.names[i], TIME)]
    failures = [i for i in failures if i in counting]
    failures = [i for i in failures if not says(table.names[i], CUMULATIVE)] or failures
    at_risk = headed(table, counting, _AT_RISK)[:1]
    suspensions = [i for i in suspensions if i in counting and i not in at_risk]
    if len(failures) != 1 or flags.failed or flags.upper or flags.count:
        return None
    held = [*failures, *suspensions, *at_risk]
    if any(holds_statuses(table.column(i)) for i in range(table.body.width) if i not in held):
        return None
    if not (table.body.numbers[:, held] > 1).any() and names_units(table):  # marks, beside each unit's name
        return None
    rest = [i for i in numeric if i not in held]
    # Under a header that says nothing, the first column is the time only beside full rows of counts.
    first = (
        rest[:1] == [0]
        and held[1:]
        and table.body.filled[:, held].all()
        and not says(table.names[0], words.UNIT)
    )
    clocks = headed(table, rest, f"{TIME}|{FROM}|{TO}") or ([0] if first else [])
    if (bounds := _bounds(table, flags, clocks)) is None:
        return None
    start, end, used = bounds
    source = table.column(failures[0])
    if len(held) == 1:  # and so may be a status, or stand beside the numbers inspected
        others = [
            i for i in rest if i not in used and not says(table.names[i], f"{words.CONDITION}|{CUMULATIVE}")
        ]
        counted = says(source.heading, f"{_PLURAL}|{COUNT}|number|nb|nombre|n")
        # Beside the number tested, a 1 is one failure among them, and not the status of them all.
        tested = headed(table, others, words.TESTED) or _counts_specimens(table, others)
        if not counted or np.nanmax(source.numbers) < (1 if tested else 2):
            return None
        if others := [i for i in others if is_whole(table.column(i)) and not numbers_rows(table, i)]:
            raise XldegError(
                f"{table.titles(failures)} seems to count failures, as in a life table, but what "
                f'{table.titles(others)} counts is not clear. Head it "Suspensions" or "At risk"; or give '
                "--time, --upper and --count."
            )
    failed = counts_in(source)[:, 0]
    if says(source.heading, CUMULATIVE):
        failed = np.diff(failed, prepend=0)
        source.refuse_any(failed < 0, ", fewer than in the row before. Correct it.")
    if len(suspensions) > 1:
        suspensions = [the_one(table, suspensions, "suspensions", "count")]
    notices: list[Notice] = []
    left = _suspended(table.column(suspensions[0]), failed, notices) if suspensions else 0 * failed
    if at_risk:  # which also counts those still working after the last row
        by_risk = _left_at_risk(table.column(at_risk[0]), failed)
        left = np.r_[left[:-1], by_risk[-1]] if suspensions else by_risk
    rows, fails = np.tile(np.arange(len(failed)), 2), np.repeat([True, False], len(failed))
    sources = end_to_end([source, table.column(held[-1])])
    ranges = {
        "times": end_to_end([start, start if end is None else end]),
        "failed": worked_out(fails.astype(int), sources, "failed"),
        "counts": worked_out(np.r_[failed, left], sources, "count"),
    }
    if end is not None:
        ranges["upper"] = rows_of(end, rows).only(fails)
    when = "at each time" if end is None else "within each interval, and suspensions at its end"
    what = "failures and suspensions" if end is None and held[1:] else "failures"
    notices += [
        Notice("layout", f"This was read as a life table: {table.titles(held)} give the {what} {when}.")
    ]
    if not held[1:]:
        text = "No column counts suspensions, so every unit was taken to have failed."
        notices.append(Notice("all-failed", f'{text} If some had not, add a column headed "Suspensions".'))
    covariates = {name: rows_of(cells, rows) for name, cells in the_rest(table, held + used).items()}
    roles = {"failures": failures, "suspensions": suspensions, "at risk": at_risk, "time": used}
    read_from = tuple((role, table.column(i)) for role, columns in roles.items() for i in columns)
    return Selection(ranges, covariates, notices, sources=read_from)


def _survivors_times(table: SheetTable, failure: int, numeric: list[int], named: list[int]) -> int | None:
    """Headed as such; or a clock that is filled wherever the failures' is not."""
    held = table.body.filled & ~table.body.missing
    blank = ~held[:, failure] & held[:, numeric].any(1)
    clocks = [i for i in numeric if i != failure and (i in named or says(table.names[i], TIME))]
    if not named:
        clocks = [i for i in clocks if blank.any() and held[blank, i].all()]
        clocks = [i for i in clocks if not (table.body.numbers[:, i] < table.body.numbers[:, failure]).any()]
    clocks = [i for i in clocks if i in named] or clocks
    return clocks[0] if len(clocks) == 1 and not holds_statuses(table.column(clocks[0])) else None


def times_apart(table: SheetTable, flags: Flags) -> Selection | None:
    """One column has the failures' times, and another the survivors'."""
    numeric, failures, suspensions = _meanings(table, flags)
    if len(failures) != 1 or flags.time or flags.failed or flags.upper or flags.count:
        return None
    if not np.nanmax(table.body.numbers[:, failures[0]], initial=0) > 1:  # marks
        return None
    if (survivors := _survivors_times(table, failures[0], numeric, suspensions)) is None:
        return None
    both = [failures[0], survivors]
    if any(holds_statuses(table.column(i)) for i in range(table.body.width) if i != survivors):
        return None
    rows, source = np.tile(np.arange(len(table.body)), 2), end_to_end([table.column(i) for i in both])
    filled = (source.filled[:, 0] & ~source.missing[:, 0] & (source.numbers[:, 0] != 0)).reshape(2, -1)
    if (twice := filled.all(0)).any():
        failing, running = source.numbers.reshape(2, -1)
        timed = any(says(table.names[i], TIME) for i in both) or not filled.all()

        within = (running <= failing)[twice].all() and (running < failing).any()
        if within and says(table.names[survivors], f"{FROM}|last|ok|good"):
            return None  # the ends of an interval
        if (
            filled[1].all()
            and not filled[0].all()
            and (failing <= running)[twice].all()
            and table.body.width > 2
        ):
            filled[1] &= ~twice  # a unit's total, beside the time of its failure
        elif table.body.width > 2 or not timed:  # unless they are two lists
            raise XldegError(
                f"{table.titles(both)} hold failures and suspensions apart, and some rows have both. Put all "
                "the times in one column, with 1 or 0 beside each for failed and, if needed, a count."
            )
    order = np.flatnonzero(filled)[np.argsort(rows[filled.ravel()], kind="stable")]
    failed = worked_out(np.repeat([1, 0], len(table.body)), source, "failed")
    ranges = {"times": rows_of(source, order), "failed": rows_of(failed, order)}
    counted = count_columns(table, [i for i in numeric if i not in both])
    if counted:
        ranges["counts"] = rows_of(table.column(the_one(table, counted, "counts", "count")), rows[order])
    rest = {name: rows_of(cells, rows[order]) for name, cells in the_rest(table, both + counted).items()}
    text = f"{table.titles(both[:1])} was read as failures, and {table.titles(both[1:])} as suspensions."
    read_from = ("failures", table.column(both[0])), ("suspensions", table.column(both[1]))
    return Selection(ranges, rest, [Notice("layout", text)], sources=read_from)


def numbers_rows(table: SheetTable, column: int) -> bool:
    """1, 2, 3, 4 and so on, under a header such as "N" that could as well head counts."""
    name = table.names[column]
    counter = not words_of(name) or says(name, f"{words.COUNTER}|{words.UNIT}|nombre")
    return counter and counts_up(table.column(column))


def _counts_specimens(table: SheetTable, among: list[int]) -> list[int]:
    """Under "Samples", numbers that cannot be the samples' names: one comes again, or is all there is."""
    found = [i for i in headed(table, among, words.SPECIMENS) if is_whole(table.column(i))]
    return [i for i in found if len(table.body) == 1 or (repeats(table.column(i)) and _are_groups(table, i))]


def _are_groups(table: SheetTable, column: int) -> bool:
    """Not 1, 2, 3 over again for each batch."""
    steps = np.diff(table.body.numbers[:, column])
    return bool(2 * np.count_nonzero(steps == 1) < len(steps))


def count_columns(table: SheetTable, among: list[int]) -> list[int]:
    """By a plain header; or by a doubtful one, if rows are not single units and some stand for few."""
    among = [i for i in among if not (numbers_rows(table, i) or says(table.names[i], TIME))]
    if (found := headed(table, among, COUNT)) or names_units(table):
        return found
    found = [
        i for i in headed(table, among, words.MAY_BE_COUNT) if (table.column(i).numbers <= FEW_UNITS).any()
    ]
    # Serial numbers never repeat, and in any but the shortest table some count does.
    found = [
        i for i in found if distinct(table.column(i)) < len(table.body) or len(table.body) <= MIN_PATTERN
    ]
    return found or _counts_specimens(table, among)


def names_units(table: SheetTable) -> bool:
    worded = [table.column(i) for i in np.flatnonzero(~table.numeric).tolist()]
    return any(
        x.filled.all() and not repeats(x) and not holds_statuses(x) and len(x) >= MIN_PATTERN for x in worded
    )
