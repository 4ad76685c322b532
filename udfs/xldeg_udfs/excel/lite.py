"""The formulas as a plugin of xlwings Lite, which finds this module by the wheel's entry point.

docs/developers/hosts.md lists what is assumed of Lite, and where each of those things is documented.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import xlwings

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import Kind
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.reader import read_either
from xldeg.data.tables.table import find_table
from xldeg.errors import XldegError
from xldeg_udfs.answers import VALUE_ERROR, labelled
from xldeg_udfs.budget import answer_in_time
from xldeg_udfs.data import CellRange
from xldeg_udfs.excel.bridge import as_function
from xldeg_udfs.formulas import FORMULAS, Answer, Formula
from xldeg_udfs.whole_table import is_whole_table

# Arguments in which a zero is never what an empty cell means, and is seldom meant.
_NO_ZEROS = ("threshold", "options", "upper", "dates")


def _zeros(cells: Cells) -> Any:
    """Those that may be empty cells. Where any cell arrived as empty, the zeros are real."""
    return (cells.kinds == Kind.NUMBER) & (cells.numbers == 0) & cells.filled.all()


def _doubtful_readings(times: Cells, readings: Cells) -> Any:
    """A reading of zero at time zero is an ordinary start."""
    at_start = times.numbers == 0
    lined_up = at_start.shape in ((len(readings), 1), (1, readings.width), readings.kinds.shape)
    return _zeros(readings) & ~at_start if lined_up else _zeros(readings)


def _doubtful_in_table(table: Cells) -> bool:
    zeros = _zeros(table)
    if not zeros.any():
        return False
    if zeros[-1].all() or zeros[:, -1].all():
        return True
    try:
        ranges = read_either(find_table(table), Flags()).ranges
    except XldegError:
        return True
    if "readings" in ranges and _doubtful_readings(ranges["times"], ranges["readings"]).any():
        return True
    return any(_zeros(ranges[name]).any() for name in _NO_ZEROS if name in ranges)


def doubtful_argument(given: Mapping[str, CellRange]) -> str | None:
    """The first that has a zero which may be an empty cell, as some versions of Excel send one."""
    ranges = {name: block.cells(name) for name, block in given.items() if not block.is_blank}
    if is_whole_table(ranges):
        if _doubtful_in_table(ranges["times"]):
            return "times"
    elif (times := ranges.get("times")) is not None:
        if times.values.size > 1 and _zeros(times).flat[-1]:
            return "times"
        if "readings" in ranges and _doubtful_readings(times, ranges["readings"]).any():
            return "readings"
    return next((name for name in _NO_ZEROS if name in ranges and _zeros(ranges[name]).any()), None)


def _alone(block: CellRange) -> CellRange:
    """One cell as its value, which is how the other hosts send it."""
    rows = block.values
    is_one = isinstance(rows, list) and len(rows) == 1 and isinstance(rows[0], list) and len(rows[0]) == 1
    return CellRange(rows[0][0]) if is_one else block


def _answer(formula: Formula, given: dict[str, CellRange]) -> Answer:
    given = {name: _alone(block) for name, block in given.items()}
    answer: Any
    if name := doubtful_argument(given):
        reason = (
            f"{name} holds a 0, and Excel may send an empty cell to xlwings Lite as 0. Give the range as "
            'IF(range="","",range), with an empty row at its end. Give a limit of 0 as the text "0".'
        )
        answer = labelled(VALUE_ERROR, [reason])
    else:  # as a table, since only a table's answer says why it failed
        answer = answer_in_time(replace(formula, block=(1, 2)), given)
    refused = isinstance(answer, list) and isinstance(answer[0], list) and answer[0][0] == VALUE_ERROR
    if refused and not formula.spills and len(answer[0]) == 2:
        raise xlwings.XlwingsError(" ".join(row[1] for row in answer))  # Excel shows it beside #VALUE!
    return answer


def _custom_function(formula: Formula) -> Callable[..., Any]:
    function = as_function(formula, partial(_answer, formula))
    function.__module__ = __name__
    function = xlwings.func(function)
    for argument in formula.arguments:
        # By default a row and a column would arrive alike, and an error cell as an empty one.
        function = xlwings.arg(argument.name, ndim=2, err_to_str=True, doc=argument.help)(function)
    return function


globals().update({name: _custom_function(formula) for name, formula in FORMULAS.items()})
