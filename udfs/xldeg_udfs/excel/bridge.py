"""The formulas as xlwings functions. Arguments cross raw: xlwings' converters would blank error cells."""

import inspect
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from xldeg.errors import XldegError
from xldeg_udfs.cell_values import CellRange
from xldeg_udfs.formulas import FORMULAS, Answer, Formula
from xldeg_udfs.formulas.registry import answer_in_time


def _as_udf(function: Callable[..., Any]) -> Callable[..., Any]:
    """Registers a function with xlwings, if that is loaded. A caller in Python need not wait for it."""
    xlwings = sys.modules.get("xlwings")
    if xlwings is None or hasattr(function, "__xlfunc__"):
        return function
    function = xlwings.func(function)
    for name in inspect.signature(function).parameters:
        function = xlwings.arg(name, "raw")(function)
    return function


def worksheet_function(name: str) -> Callable[..., Any]:
    """The formula as a function with its worksheet signature."""
    return _as_udf(_function(name))


@cache
def _function(name: str) -> Callable[..., Any]:
    return as_function(FORMULAS[name], FORMULAS[name].answer)


def as_function(formula: Formula, answer: Callable[[dict[str, CellRange]], Answer]) -> Callable[..., Any]:
    """Wraps `answer` in a function that has the formula's name, help and signature."""
    signature = inspect.Signature(
        [
            inspect.Parameter(
                argument.name,
                inspect.Parameter.POSITIONAL_OR_KEYWORD,
                default=inspect.Parameter.empty if argument.need == "required" else None,
            )
            for argument in formula.arguments
        ]
    )

    def function(*args: Any, **kwargs: Any) -> Any:
        given = signature.bind(*args, **kwargs).arguments
        return answer({key: CellRange.of(values) for key, values in given.items()})

    function.__name__ = function.__qualname__ = formula.name
    function.__doc__ = formula.summary
    function.__signature__ = signature  # type: ignore[attr-defined]
    return function


@_as_udf
def evaluate(name: Any, *sent: Any) -> Any:
    """What the add-in's wrappers call, with each argument's origin and then its values.

    The answer is one row (rows, columns, cells), as xlwings drops a dimension from some shapes.
    """
    return _flat_answer(name, sent, in_wizard=False)


@_as_udf
def glance(name: Any, *sent: Any) -> Any:
    """`evaluate` for the function wizard, which calls it again at every key."""
    return _flat_answer(name, sent, in_wizard=True)


def _flat_answer(name: str, sent: tuple[Any, ...], *, in_wizard: bool) -> list[Any]:
    """A formula's answer as one list: its numbers of rows and columns, then its cells row by row."""
    if name not in FORMULAS or len(sent) != 2 * len(FORMULAS[name].arguments):
        raise XldegError(
            f"The Excel add-in and xldeg have different versions of {name}. Run the xldeg setup again."
        )
    formula = FORMULAS[name]
    blocks = map(CellRange.of, sent[1::2], sent[::2])
    names = (argument.name for argument in formula.arguments)
    grid: Any = answer_in_time(formula, dict(zip(names, blocks, strict=True)), in_wizard=in_wizard)
    if not isinstance(grid, list):
        grid = [grid]
    if not isinstance(grid[0], list):
        grid = [grid]
    return [len(grid), len(grid[0]), *(cell for row in grid for cell in row)]
