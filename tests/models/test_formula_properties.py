"""Any typed path is read or refused quickly, and one that is read has the value that `math` gives."""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import xldeg
from tests.helpers import assert_linear, fleet
from xldeg import XldegError
from xldeg.models.paths.formulas.syntax import LONGEST, parse
from xldeg.models.paths.typed import read_formula, typed_path

VALUES = {"t": 1.7, "a": 0.6, "b": 2.3, "c": 1.1}
SUM, PRODUCT, POWER, OPERAND = range(4)  # how tightly each binds
OPERATORS = {
    "+": (SUM, lambda x, y: x + y),
    "-": (SUM, lambda x, y: x - y),
    "*": (PRODUCT, lambda x, y: x * y),
    "/": (PRODUCT, lambda x, y: x / y),
    "^": (POWER, math.pow),
}
FUNCTIONS = {
    "EXP": math.exp,
    "ln": math.log,
    "Sqrt": math.sqrt,
    "ABS": abs,
    "LOG": math.log10,
    "TANH": math.tanh,
}
PIECES = st.sampled_from(
    [
        *[
            "t",
            "a",
            "b",
            "T",
            "0",
            "1",
            "2.5",
            "1e400",
            "1,000",
            "+",
            "-",
            "*",
            "/",
            "^",
            "**",
            "%",
            "(",
            ")",
            ",",
            ";",
            "=",
            "y",
            "EXP(",
            "LN(",
            "MAX(",
            "LOG(",
            "PI()",
            "²",
            "é",
            "_",
            ".",
        ],
        " ",
    ]
)


def value_of(function, *arguments):
    """NaN if the function, or one of its arguments, has no value of a moderate size."""
    with suppress(ArithmeticError, ValueError):
        value = function(*arguments)
        if abs(value) < 1e6 and not any(map(math.isnan, arguments)):
            return value
    return math.nan


def bracketed(part, least):
    text, binding, _ = part
    return text if binding >= least else f"({text})"


def joined(left, operator, right):
    """With only the brackets that Excel needs, in which every operator works from left to right."""
    binding, function = OPERATORS[operator]
    text = f"{bracketed(left, binding)}{operator}{bracketed(right, binding + 1)}"
    return text, binding, value_of(function, left[2], right[2])


def larger(parts):
    return st.one_of(
        st.builds(joined, parts, st.sampled_from([*OPERATORS]), parts),
        st.builds(
            lambda name, x: (f"{name}({x[0]})", OPERAND, value_of(FUNCTIONS[name], x[2])),
            st.sampled_from([*FUNCTIONS]),
            parts,
        ),
        st.builds(lambda x, y: (f"MAX({x[0]}, {y[0]})", OPERAND, value_of(max, x[2], y[2])), parts, parts),
        parts.map(lambda x: (f"-{bracketed(x, OPERAND)}", OPERAND, -x[2])),
    )


# Each is its text, how tightly it binds, and its value at VALUES.
LEAVES = [(name, OPERAND, value) for name, value in VALUES.items()]
LEAVES += [("2", OPERAND, 2.0), ("1", OPERAND, 1.0), (".5", OPERAND, 0.5), ("25%", OPERAND, 0.25)]
EXPRESSIONS = st.recursive(st.sampled_from(LEAVES), larger, max_leaves=8)


@given(EXPRESSIONS)
def test_a_formula_has_its_value_in_either_notation_and_as_it_is_kept(expression):
    text, _, value = joined(("d*t", PRODUCT, 0.0), "+", expression)
    assume(not math.isnan(value) and len(text) < LONGEST - 10)
    in_german = "y = " + text.replace(", ", "; ")
    for typed in (text, in_german, read_formula(in_german)):
        with np.errstate(all="ignore"):
            assert parse(typed).tree.value(VALUES | {"d": 0}) == pytest.approx(value, rel=1e-7, abs=1e-7)


@given(st.lists(PIECES, max_size=12).map("".join) | st.text(max_size=12))
@example("a*t" + "%" * (LONGEST - 3))
@example("a" + "^t" * (LONGEST // 2 - 1))
@example("(" * (LONGEST // 2 - 2) + "a*t" + ")" * (LONGEST // 2 - 2))
def test_any_text_is_a_path_or_is_refused(text):
    with suppress(XldegError):
        assert "t" in typed_path(text).formula.tree.names


@given(st.lists(PIECES, min_size=1, max_size=3).map("".join))
def test_a_long_text_takes_linear_time(repeated):
    assert_linear(lambda size: read_formula(repeated * size), 32_000)


@settings(max_examples=settings.default.max_examples // 4)
@given(EXPRESSIONS.map(lambda expression: expression[0]), st.sampled_from(["{}", "a+b*({})", "b*t+{}"]))
@example("a+b*t" + "%" * (LONGEST - 5), "{}")
@example("a+b" + "*t/t" * (LONGEST // 4 - 2) + "*t", "{}")
def test_any_formula_is_fitted_or_refused(text, frame):
    times, readings = fleet(units=3)
    with suppress(XldegError):
        assert len(xldeg.pseudo_times(times, readings, 889, path=frame.format(text)).units) == 3
