"""Lives as the span from installation to failure: between two dates, two years or two meter readings."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import worded_clock
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.rearranged import derived_column
from xldeg.data.cells.text import date_of, day_number
from xldeg.data.cells.time_labels import date_in, is_year
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import TIME, is_derived, same_clock, says, says_installed
from xldeg.data.questions import Question
from xldeg.data.statuses import heads_failures
from xldeg.data.tables.columns import headed, only_candidate
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.rules import MOST_SEARCHED, NEARLY_ALL
from xldeg.data.tables.table import NONE, SheetTable
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

_FIRST_DAY, _FAR_OFF = day_number(date(1955, 1, 1)), day_number(date(2099, 1, 1))
_NO_DATE = 2  # programs write an empty date as one of the calendar's first days
_NEVER = "99991231"
_BEGAN = r"start\w*|ship\w*|sold|sale|purchased?|from|inicio|debut|beginn|inizio"
_AS_OF = r"as (of|at)|stand|stichtag|au|em|al|data(do)? de corte|fecha de corte|cut ?off|today|report date"
_SEEN = (
    r"as (of|at)|last (seen|known|checked|ok|inspect\w+)|checked|"
    r"today|current|now|status date|censor\w*|observ\w+|"
    r"stichtag|aktuell\w*|actuel\w*|ac?tual|attual[ei]"
)
ENDED = (
    rf"end|off|out|remov\w+|return\w*|repair\w*|ausbau\w*|fim|fin|fine|ende|depose|desmonta\w+|smontaggio|"
    rf"{words.LEFT}|{words.REPLACEMENT}"
)


class Spans(NamedTuple):
    ranges: dict[str, Cells]  # the ages, and failed as far as the columns tell it
    columns: list[int]  # of the start, the end, and perhaps when survivors were last seen
    notices: list[Notice]


def _without_survivors(cells: Cells) -> Cells:
    """The cells with a blank in place of what stands for no failure: "running", 00000000 or 9999-12-31."""
    never = (cells.dated & ((cells.numbers > _FAR_OFF) | (cells.numbers <= _NO_DATE))) | cells.texts_that(
        lambda text: heads_failures(text) is False or re.fullmatch(r"0+[./-]0+[./-]0+", text) is not None
    )
    for row in np.flatnonzero((cells.numbers == 0) | (cells.numbers == int(_NEVER))):
        never[row] |= len(str(cells.values[row, 0])) == len(_NEVER)
    return cells.blanked(cells.missing | never)


def days_in(cells: Cells) -> Array:
    """A column of dates as day numbers, with NaN where there is none. Refuses anything that is not a date."""
    cells = worded_clock(_without_survivors(cells)).cells
    cells.refuse_any(cells.kinds > Kind.BOOLEAN)
    days = cells.dated | (
        (cells.kinds == Kind.NUMBER) & (cells.numbers > _FIRST_DAY) & (cells.numbers < _FAR_OFF)
    )
    cells.refuse_any(cells.filled & ~days, " among dates. Enter a date, or leave it blank.")
    return cells.numbers[:, 0]


def _dated_columns(table: SheetTable) -> list[int]:
    """The columns of dates, counting those of failure dates that are mostly or wholly blank."""

    def dated(cells: Cells) -> bool:
        if not cells.filled.any():  # none has failed yet
            return says_failure(cells.heading) and says(cells.heading, words.DATE)
        cells = _without_survivors(cells)
        cells = worded_clock(cells).cells if says_failure(cells.heading) else cells
        return bool(2 * cells.dated.sum() > cells.filled.sum())

    among = range(min(table.body.width, MOST_SEARCHED))
    return [i for i in among if i in table.dated or dated(table.column(i))]


def says_failure(name: str) -> bool:
    return bool(heads_failures(name)) or says(name, r"ausfall\w+")


def failure_dates(table: SheetTable) -> list[int]:
    return [i for i in _dated_columns(table) if says_failure(table.names[i])]


def _today(text: str, like: Cells) -> float:
    """The day number that --today gives, read by the same conventions as the cells `like`."""
    if text.strip().lower() == "now":
        return day_number(date.today())
    cells = Cells.of(text, "--today", conventions=like.conventions)
    if cells.kinds[0, 0] != Kind.DATE:
        raise XldegError(f'--today is "{text[:40]}". Give a date such as 2024-01-31, or now.')
    return float(cells.numbers[0, 0])


def _stated_day(table: SheetTable) -> str | None:
    """The date in a title such as "Pumps as of 2024-01-31"."""
    dates = [dated[0] for line in table.title_lines if (dated := date_in(line)) and says(dated[1], _AS_OF)]
    sure = len(dates) == 1 and Cells.of(dates[0], "", None, table.body.conventions).kinds[0, 0] == Kind.DATE
    return dates[0] if sure else None


def _earliest(table: SheetTable, columns: list[int]) -> list[int]:
    """The column that is before all the others in every row, if the headers do not say."""
    numbers = table.body.numbers
    first = [i for i in columns if table.column(i).filled.mean() > NEARLY_ALL]
    return [i for i in first if not (numbers[:, columns] < numbers[:, [i]]).any()] if columns[1:] else []


def _starts(table: SheetTable, flags: Flags) -> tuple[list[int], list[int]]:
    """The columns that may say when units were new, and all the columns on the same scale of time."""
    dated = _dated_columns(table)
    counted = [i for i in range(table.body.width) if i not in dated and table.numeric[i]]
    counted = [i for i in counted if says(table.names[i], TIME) or says_failure(table.names[i])]
    counted = [i for i in counted if (table.body.numbers[:, i] > 1).any()]  # not marks
    fitted = [i for i in counted if says_installed(table.names[i])]
    if flags.time:
        time = table.one(flags.time, "--time")
        if time in dated:
            return [time], dated
        return ([time] if time in fitted and len(counted) > 1 else []), counted
    ages = [i for i in counted if i not in fitted and says(table.names[i], TIME)]
    on_a_meter = [
        i for i in counted if says(table.names[i], f"{ENDED}|{_SEEN}") or says_failure(table.names[i])
    ]
    if fitted and len(ages) == 1 and same_clock(table.names[fitted[0]], table.names[ages[0]]):
        on_a_meter = sorted({*on_a_meter, *ages} - {*fitted})  # "Odometer at fitting" and "Odometer"
    if fitted and on_a_meter and set(ages) <= set(on_a_meter):
        ends = table.body.numbers[:, on_a_meter]
        if not (ends < table.body.numbers[:, fitted[:1]]).any():
            return fitted, [*fitted, *on_a_meter]
    if ages:
        return [], []
    dated = [i for i in dated if not is_derived(table.names[i])]
    others = [i for i in dated if not says_failure(table.names[i])]
    starts = [i for i in others if says_installed(table.names[i])] or headed(table, others, _BEGAN)
    return starts or [i for i in _earliest(table, dated) if not says(table.names[i], _SEEN)], dated


def _ends(table: SheetTable, flags: Flags, others: list[int]) -> tuple[int, list[int]]:
    """The column of when units failed, and the columns of when the others were removed or last seen."""
    seen = [i for i in headed(table, others, _SEEN) if not says_failure(table.names[i])][:1]
    ends = [i for i in others if i not in seen] or seen
    ends = [i for i in ends if says_failure(table.names[i])] or headed(table, ends, ENDED) or ends
    end = (
        table.one(flags.upper, "--upper")
        if flags.upper
        else only_candidate(table, ends, "failure dates", "upper")
    )
    rest = [i for i in (*headed(table, others, ENDED), *seen) if i != end]
    return end, list(dict.fromkeys(rest))


def _ask_today(table: SheetTable, end: int, row: int, latest: float | None) -> Question:
    """The question for the date of the records, as the unit in this row has no end date."""
    answers = [{"today": "now"}] + ([] if latest is None else [{"today": str(date_of(int(latest)))}])
    return Question(
        f"{table.body.address(row, end)} has no date, so the unit was still working. To work out its age, "
        'give the date of these records as --today, or add a column headed "Last seen".',
        answers,
    )


def _meter_unit(header: str) -> str:
    """The word of time or distance in a meter's header, as a name for the unit of life."""
    for word in header.split():
        if says(word, TIME):
            return "distance" if says(word, "odo|odometer") else word.strip("()[]")
    return "time"


def spans(table: SheetTable, flags: Flags) -> Spans | None:
    """The lives worked out from a column of starts and one of ends, or None if the table has no such columns.

    A unit with no end is a survivor, whose age runs to when it was last seen, or to the records' date.
    """
    starts, alike = _starts(table, flags)
    if not starts or flags.says("upper", NONE):
        return None
    start = only_candidate(table, starts, "installation dates", "time")
    end, seen = _ends(table, flags, [i for i in alike if i not in starts])
    dated = start in _dated_columns(table)
    years = not dated and all(map(is_year, table.column(start).coded()[0]))

    def values(column: int) -> Array:
        cells = table.column(column)
        return days_in(cells) if dated else _without_survivors(cells).floats()[:, 0]

    began, ended, notices = values(start), values(end), []
    table.column(start).refuse_any(np.isnan(began) & ~np.isnan(ended), ". Enter when the unit was new.")
    last = ended
    for column in seen:
        last = np.where(np.isnan(last), values(column), last)
    if (working := np.isnan(last) & ~np.isnan(began)).any():
        if not (dated or years):
            raise table.column(end).refusal(
                int(np.argmax(working)),
                0,
                ', so the unit was still working. Give its present reading in a column headed "Current".',
            )
        if (today := flags.today or _stated_day(table)) is None:
            raise _ask_today(
                table, end, int(np.argmax(working)), np.nanmax([*last, *began]) if dated else None
            )
        day = _today(today, table.body)
        last = np.where(working, day if dated else date_of(int(day)).year, last)
        if not flags.today:
            text = f"Units still working are counted to {date_of(int(day))}, from the title."
            notices.append(Notice("reading-guess", f"{text} If that is wrong, give --today."))
    table.column(start).refuse_any(
        last < began, ", which is after the unit failed or was last seen. Correct it."
    )
    unit = "days" if dated else _meter_unit(table.names[start])
    if years:
        unit = "years"
    ranges = {"times": derived_column(last - began, table.column(start), unit)}
    ranges["failed"] = derived_column(
        np.where(np.isnan(began), np.nan, ~np.isnan(ended)), table.column(end), "failed"
    )
    text = f"Life is in {unit}, from {table.titles([start])} to {table.titles([end])}."
    return Spans(ranges, [start, end, *seen], [Notice("time-unit", text), *notices])
