"""Failures and suspensions held apart: as counts in a life table, or as two columns of times."""

import re
from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.rearranged import derived_column, end_to_end, rows_of
from xldeg.data.cells.vocabulary import COUNT, TIME, is_clock, is_derived, says, words_of
from xldeg.data.statuses import describes_failure, heads_failures, holds_statuses
from xldeg.data.tables.columns import (
    count_distinct,
    counts_up,
    headed,
    is_whole,
    only_candidate,
    other_columns,
    repeats,
)
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.rules import MIN_PATTERN, MOST_SEARCHED
from xldeg.data.tables.table import SheetTable
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import plural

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
    """The cells as numbers of units, with 0 for a blank. Refuses a negative number or a fraction."""
    cells = cells.blanked(cells.missing)
    counts = np.nan_to_num(cells.floats())
    cells.refuse_any((counts < 0) | (counts % 1 != 0), ". Enter a number of units.")
    return counts


def _opposed(table: SheetTable, plain: list[int], meanings: dict[int, bool | None]) -> dict[int, bool]:
    """A column of failures (True) and one of survivors (False), if their headers or blanks explain each
    other.

    Examples are "Burnt out" and "Still lit", or "Returned" and "Not returned".
    """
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


def _outcome_columns(table: SheetTable, flags: Flags) -> tuple[list[int], list[int], list[int]]:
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


def _row_times(
    table: SheetTable, flags: Flags, clocks: list[int]
) -> tuple[Cells, Cells | None, list[int]] | None:
    """Each row's time, or the two ends of its interval; and the columns that hold them."""
    for i in np.flatnonzero(~table.numeric).tolist():
        cells = table.column(i)
        matches = [_SPAN.fullmatch(label) for label in cells.labels()[:_MOST_INTERVALS]]
        if all(matches) and len(matches) == len(cells) and (not clocks or is_clock(cells.heading)):
            low, high = ([match[end] for match in matches if match] for end in (1, 2))
            return derived_column(low, cells, cells.heading), derived_column(high, cells, cells.heading), [i]
    starts, ends = headed(table, clocks, FROM), headed(table, clocks, TO)
    if not flags.time and len(starts) == 1 == len(ends) and starts != ends:
        return table.column(starts[0]), table.column(ends[0]), starts + ends
    if not clocks and not flags.time:
        return None
    time = table.one(flags.time, "--time") if flags.time else only_candidate(table, clocks, "times", "time")
    return table.column(time), None, [time]


def _suspensions_from_risk(at_risk: Cells, failures: Array) -> Array:
    """Each row's suspensions: those at risk, less its failures and those at risk in the next row."""
    entering = counts_in(at_risk)[:, 0]
    left = entering - failures - np.r_[entering[1:], 0]
    at_risk.refuse_any(left < 0, ", fewer than the row's failures and those at risk in the next. Correct it.")
    return left


def _suspended(cells: Cells, failures: Array, notices: list[Notice]) -> Array:
    """Each row's suspensions, from a column that counts either them or the units still working."""
    left = counts_in(cells)[:, 0]
    if len(left) < 2 or left[-1] >= left[0] or (-np.diff(left) != failures[1:]).any():
        return left
    text = (
        f'"{cells.heading}" falls by each row\'s failures, so it was taken to count the units still working.'
    )
    notices.append(Notice("reading-guess", f"{text} Its last number is how many were suspended."))
    return np.r_[np.zeros(len(left) - 1), left[-1]]


def upright(table: SheetTable) -> SheetTable:
    """The table transposed, if it has a row of times and rows of counts; otherwise as it is."""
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


def _counts_failures(table: SheetTable, column: int, others: list[int]) -> bool:
    """Whether a lone column headed as failures counts them, and is not a status.

    Refuses the table if one of the `others` also holds counts, since what they count is not known.
    """
    cells = table.column(column)
    others = [i for i in others if not says(table.names[i], f"{words.CONDITION}|{CUMULATIVE}")]
    counted = says(cells.heading, f"{_PLURAL}|{COUNT}|number|nb|nombre|n")
    # Beside the number tested, a 1 is one failure among them, and not the status of them all.
    tested = headed(table, others, words.TESTED) or _counts_specimens(table, others)
    if not counted or np.nanmax(cells.numbers) < (1 if tested else 2):
        return False
    if unclear := [i for i in others if is_whole(table.column(i)) and not numbers_rows(table, i)]:
        raise XldegError(
            f"{table.titles([column])} seems to count failures, as in a life table, but what "
            f'{table.titles(unclear)} counts is not clear. Head it "Suspensions" or "At risk"; or give '
            "--time, --upper and --count."
        )
    return True


def _row_counts(
    table: SheetTable, failures: int, suspensions: list[int], at_risk: list[int], notices: list[Notice]
) -> tuple[Array, Array]:
    """How many units failed in each row of a life table, and how many were suspended."""
    cells = table.column(failures)
    failed = counts_in(cells)[:, 0]
    if says(cells.heading, CUMULATIVE):
        failed = np.diff(failed, prepend=0)
        cells.refuse_any(failed < 0, ", fewer than in the row before. Correct it.")
    suspended = np.zeros_like(failed)
    if suspensions:
        column = only_candidate(table, suspensions, "suspensions", "count")
        suspended = _suspended(table.column(column), failed, notices)
    if at_risk:  # which also counts those still working after the last row
        by_risk = _suspensions_from_risk(table.column(at_risk[0]), failed)
        suspended = np.r_[suspended[:-1], by_risk[-1]] if suspensions else by_risk
    return failed, suspended


def _life_table_notices(table: SheetTable, counts: list[int], *, intervals: bool) -> list[Notice]:
    """Says that these columns of counts were read as a life table, and warns if none is of suspensions."""
    if intervals:
        what = "failures within each interval, and suspensions at its end"
    elif len(counts) > 1:
        what = "failures and suspensions at each time"
    else:
        what = "failures at each time"
    verb = plural(len(counts), "gives", "give")
    notices = [Notice("layout", f"This was read as a life table: {table.titles(counts)} {verb} the {what}.")]
    if len(counts) == 1:
        text = "No column counts suspensions, so every unit was taken to have failed."
        notices.append(
            Notice(
                "all-failed",
                f'{text} If some had not, the lives are too short: add a column headed "Suspensions".',
            )
        )
    return notices


def life_table(table: SheetTable, flags: Flags) -> Selection | None:
    """The ranges of a life table, or None if this is not one.

    A life table gives beside each time how many failed, and how many were suspended or were at risk.
    """
    numeric, failures, suspensions = _outcome_columns(table, flags)
    counting = [i for i in numeric if is_whole(table.column(i)) and not says(table.names[i], TIME)]
    failures = [i for i in failures if i in counting]
    failures = [i for i in failures if not says(table.names[i], CUMULATIVE)] or failures
    at_risk = headed(table, counting, _AT_RISK)[:1]
    suspensions = [i for i in suspensions if i in counting and i not in at_risk]
    if len(failures) != 1 or flags.failed or flags.upper or flags.count:
        return None
    counts = [*failures, *suspensions, *at_risk]
    if any(holds_statuses(table.column(i)) for i in table.other_than(counts)):
        return None
    if not (table.body.numbers[:, counts] > 1).any() and names_units(table):  # marks, beside each unit's name
        return None

    rest = [i for i in numeric if i not in counts]
    clocks = headed(table, rest, f"{TIME}|{FROM}|{TO}")
    # Under a header that says nothing, the first column is the time only beside full rows of counts.
    full_rows = len(counts) > 1 and table.body.filled[:, counts].all()
    if not clocks and 0 in rest and full_rows and not says(table.names[0], words.UNIT):
        clocks = [0]
    if (bounds := _row_times(table, flags, clocks)) is None:
        return None
    start, end, timed = bounds
    if len(counts) == 1 and not _counts_failures(table, failures[0], [i for i in rest if i not in timed]):
        return None

    notices: list[Notice] = []
    failed, suspended = _row_counts(table, failures[0], suspensions, at_risk, notices)
    notices += _life_table_notices(table, counts, intervals=end is not None)
    rows = np.tile(np.arange(len(failed)), 2)  # each row comes twice: for its failures, then its suspensions
    fails = np.repeat([True, False], len(failed))
    sources = end_to_end([table.column(failures[0]), table.column(counts[-1])])
    ranges = {
        "times": end_to_end([start, start if end is None else end]),
        "failed": derived_column(fails.astype(int), sources, "failed"),
        "counts": derived_column(np.r_[failed, suspended], sources, "count"),
    }
    if end is not None:
        ranges["upper"] = rows_of(end, rows).only(fails)
    covariates = {name: rows_of(cells, rows) for name, cells in other_columns(table, counts + timed).items()}
    roles = {"failures": failures, "suspensions": suspensions, "at risk": at_risk, "time": timed}
    read_from = tuple((role, table.column(i)) for role, columns in roles.items() for i in columns)
    return Selection(ranges, covariates, notices, sources=read_from)


def _survivors_times(table: SheetTable, failure: int, numeric: list[int], named: list[int]) -> int | None:
    """The column of the survivors' times: one of those `named` so, or a time filled where the failures' is
    not.
    """
    filled = table.body.filled & ~table.body.missing
    blank = ~filled[:, failure] & filled[:, numeric].any(1)
    clocks = [i for i in numeric if i != failure and (i in named or says(table.names[i], TIME))]
    if not named:
        clocks = [i for i in clocks if blank.any() and filled[blank, i].all()]
        clocks = [i for i in clocks if not (table.body.numbers[:, i] < table.body.numbers[:, failure]).any()]
    clocks = [i for i in clocks if i in named] or clocks
    return clocks[0] if len(clocks) == 1 and not holds_statuses(table.column(clocks[0])) else None


def times_apart(table: SheetTable, flags: Flags) -> Selection | None:
    """The ranges of a table with the failures' times in one column and the survivors' in another; or None."""
    numeric, failures, suspensions = _outcome_columns(table, flags)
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
    failed = derived_column(np.repeat([1, 0], len(table.body)), source, "failed")
    ranges = {"times": rows_of(source, order), "failed": rows_of(failed, order)}
    counted = count_columns(table, [i for i in numeric if i not in both])
    if counted:
        ranges["counts"] = rows_of(
            table.column(only_candidate(table, counted, "counts", "count")), rows[order]
        )
    rest = {name: rows_of(cells, rows[order]) for name, cells in other_columns(table, both + counted).items()}
    text = f"{table.titles(both[:1])} was read as failures, and {table.titles(both[1:])} as suspensions."
    read_from = ("failures", table.column(both[0])), ("suspensions", table.column(both[1]))
    return Selection(ranges, rest, [Notice("layout", text)], sources=read_from)


def numbers_rows(table: SheetTable, column: int) -> bool:
    """Whether a column numbers the rows 1, 2, 3, under a header such as "N" that could head counts."""
    name = table.names[column]
    counter = not words_of(name) or says(name, f"{words.COUNTER}|{words.UNIT}|nombre")
    return counter and counts_up(table.column(column))


def _counts_specimens(table: SheetTable, among: list[int]) -> list[int]:
    """The columns headed like "Samples" that must be counts, as numbers repeat or there is one row."""
    whole = [i for i in headed(table, among, words.SPECIMENS) if is_whole(table.column(i))]
    return [i for i in whole if len(table.body) == 1 or (repeats(table.column(i)) and _are_groups(table, i))]


def _are_groups(table: SheetTable, column: int) -> bool:
    """Whether a column's numbers mostly do not go up by one, as they would if they numbered each batch's
    units.
    """
    steps = np.diff(table.body.numbers[:, column])
    return bool(2 * np.count_nonzero(steps == 1) < len(steps))


def count_columns(table: SheetTable, among: list[int]) -> list[int]:
    """The columns `among` that count units.

    A plain header is enough. An unclear one counts only if rows are not single units and some stand for few.
    """
    among = [i for i in among if not (numbers_rows(table, i) or says(table.names[i], TIME))]
    if (columns := headed(table, among, COUNT)) or names_units(table):
        return columns
    columns = [
        i for i in headed(table, among, words.MAY_BE_COUNT) if (table.column(i).numbers <= FEW_UNITS).any()
    ]
    # Serial numbers never repeat, and in any but the shortest table some count does.
    columns = [
        i
        for i in columns
        if count_distinct(table.column(i)) < len(table.body) or len(table.body) <= MIN_PATTERN
    ]
    return columns or _counts_specimens(table, among)


def names_units(table: SheetTable) -> bool:
    """Whether some column of text gives each row a name of its own, so that each row is one unit."""
    worded = [table.column(i) for i in np.flatnonzero(~table.numeric).tolist()]
    return any(
        x.filled.all() and not repeats(x) and not holds_statuses(x) and len(x) >= MIN_PATTERN for x in worded
    )
