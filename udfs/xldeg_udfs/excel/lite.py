"""The formulas as a plugin of xlwings Lite, which finds this module by the wheel's entry point.

docs/developers/hosts.md lists what is assumed of Lite, and where each of those things is documented.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import xlwings

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import Kind
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.reader import read_either
from xldeg.data.tables.table import find_table
from xldeg.errors import XldegError
from xldeg_udfs.cell_values import VALUE_ERROR, CellRange, message_rows
from xldeg_udfs.excel.bridge import as_function
from xldeg_udfs.formulas import FORMULAS, Answer, Formula
from xldeg_udfs.formulas.registry import answer_or_reason
from xldeg_udfs.whole_table import is_whole_table

# Arguments in which a zero is never what an empty cell means, and is seldom meant.
_NO_ZEROS = ("threshold", "options", "upper", "dates")


def _suspect_zeros(cells: Cells) -> Any:
    """A mask of the zeros that may have been empty cells. If any cell arrived empty, there are none."""
    return (cells.kinds == Kind.NUMBER) & (cells.numbers == 0) & cells.filled.all()


def _suspect_readings(times: Cells, readings: Cells) -> Any:
    """A mask of the zero readings that may have been empty cells. Those at time zero are real."""
    at_start = times.numbers == 0
    lined_up = at_start.shape in ((len(readings), 1), (1, readings.width), readings.kinds.shape)
    return _suspect_zeros(readings) & ~at_start if lined_up else _suspect_zeros(readings)


def _has_suspect_zeros(table: Cells) -> bool:
    """Whether a whole table has a zero that may have been an empty cell, where that would matter."""
    zeros = _suspect_zeros(table)
    if not zeros.any():
        return False
    if zeros[-1].all() or zeros[:, -1].all():
        return True
    try:
        ranges = read_either(find_table(table), Flags()).ranges
    except XldegError:
        return True
    if "readings" in ranges and _suspect_readings(ranges["times"], ranges["readings"]).any():
        return True
    return any(_suspect_zeros(ranges[name]).any() for name in _NO_ZEROS if name in ranges)


def suspect_argument(given: Mapping[str, CellRange]) -> str | None:
    """The first argument with a zero that may be an empty cell, as some versions of Excel send one."""
    ranges = {name: block.cells(name) for name, block in given.items() if not block.is_blank}
    if is_whole_table(ranges):
        if _has_suspect_zeros(ranges["times"]):
            return "times"
    elif (times := ranges.get("times")) is not None:
        if times.values.size > 1 and _suspect_zeros(times).flat[-1]:
            return "times"
        if "readings" in ranges and _suspect_readings(times, ranges["readings"]).any():
            return "readings"
    return next((name for name in _NO_ZEROS if name in ranges and _suspect_zeros(ranges[name]).any()), None)


def _unwrapped(block: CellRange) -> CellRange:
    """A one-cell range as its bare value, which is how the other hosts send it."""
    rows = block.values
    is_one = isinstance(rows, list) and len(rows) == 1 and isinstance(rows[0], list) and len(rows[0]) == 1
    return CellRange(rows[0][0]) if is_one else block


def _answer(formula: Formula, given: dict[str, CellRange]) -> Answer:
    """A formula's answer for Lite. A one-cell formula raises its error, so that Excel shows the reason."""
    given = {name: _unwrapped(block) for name, block in given.items()}
    answer: Any
    if name := suspect_argument(given):
        reason = (
            f"{name} holds a 0, and Excel may send an empty cell to xlwings Lite as 0. Give the range as "
            'IF(range="","",range), with an empty row at its end. Give a limit of 0 as the text "0".'
        )
        answer = message_rows(VALUE_ERROR, [reason])
    else:
        answer = answer_or_reason(formula, given)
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
