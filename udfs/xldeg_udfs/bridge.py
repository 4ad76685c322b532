"""The formulas as xlwings functions. Arguments cross raw: xlwings' converters would blank error cells."""

import inspect
from collections.abc import Callable
from typing import Any

import xlwings

from xldeg.errors import XldegError
from xldeg_udfs.data import Block
from xldeg_udfs.formulas import FORMULAS, Formula


def _as_udf(function: Callable[..., Any]) -> Callable[..., Any]:
    function = xlwings.func(function)
    for name in inspect.signature(function).parameters:
        function = xlwings.arg(name, "raw")(function)
    return function


def _function(formula: Formula) -> Callable[..., Any]:
    """The formula with its worksheet signature."""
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
        return formula.answer({name: Block.of(values) for name, values in given.items()})

    function.__name__ = function.__qualname__ = formula.name
    function.__doc__ = formula.summary
    function.__signature__ = signature  # type: ignore[attr-defined]
    return _as_udf(function)


FUNCTIONS = {name: _function(formula) for name, formula in FORMULAS.items()}


@_as_udf
def evaluate(name: Any, *sent: Any) -> Any:
    """What the add-in's wrappers call, with each argument's origin and then its values.

    The answer is one row (rows, columns, cells), as xlwings drops a dimension from some shapes.
    """
    if name not in FORMULAS or len(sent) != 2 * len(FORMULAS[name].arguments):
        raise XldegError(f"The add-in and its Python disagree about {name}. Run the xldeg setup again.")
    formula = FORMULAS[name]
    blocks = map(Block.of, sent[1::2], sent[::2])
    names = (argument.name for argument in formula.arguments)
    grid: Any = formula.answer(dict(zip(names, blocks, strict=True)))
    if not isinstance(grid, list):
        grid = [grid]
    if not isinstance(grid[0], list):
        grid = [grid]
    return [len(grid), len(grid[0]), *(cell for row in grid for cell in row)]
