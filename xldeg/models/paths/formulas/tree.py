"""A formula as a tree, and the little algebra that fitting one needs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xldeg.numerics.linalg import Array

TIME = "t"
Values = Mapping[str, Any]  # a number or an array for each name
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "MIN": np.minimum,
    "MAX": np.maximum,
    "EXP": np.exp,
    "LN": np.log,
    "ABS": np.abs,
    "SIN": np.sin,
    "COS": np.cos,
    "SINH": np.sinh,
    "COSH": np.cosh,
    "TANH": np.tanh,
    "ATAN": np.arctan,
}
_INVERSES = {"EXP": "LN", "LN": "EXP"}


@dataclass(frozen=True)
class Node:
    """A node of a formula: an operation on its arguments, or else a name, or else a number."""

    operation: str = ""
    arguments: tuple["Node", ...] = ()
    name: str = ""
    number: float | None = None

    def walk(self) -> Iterator["Node"]:
        yield self
        for argument in self.arguments:
            yield from argument.walk()

    @property
    def names(self) -> list[str]:
        """The names in the formula, in the order in which they first appear."""
        return list(dict.fromkeys(node.name for node in self.walk() if node.name))

    def uses(self, *operations: str) -> bool:
        return any(node.operation in operations for node in self.walk())

    def value(self, values: Values) -> Array:
        if self.operation:
            result: Array = OPERATIONS[self.operation](*(node.value(values) for node in self.arguments))
            return result
        return np.asarray(values[self.name] if self.name else self.number, float)


def constant(value: float) -> Node:
    return Node(number=float(value))


ZERO, ONE = constant(0), constant(1)


@np.errstate(all="ignore")
def apply(operation: str, *arguments: Node) -> Node:
    """The node for an operation, simplified: constants are worked out, and x + 0 or x * 1 becomes x.

    0^x becomes 0, since such an exponent is taken as positive. Any part with no value makes the whole NaN.
    """
    first, last = arguments[0], arguments[-1]
    if all(node.number is not None for node in arguments):
        return constant(OPERATIONS[operation](*(node.number for node in arguments)))
    if operation == "/" and last == ZERO:
        return constant(np.nan)
    if any(node.number is not None and not np.isfinite(node.number) for node in arguments):
        return constant(np.nan)
    if (operation in "*/^" and first == ZERO) or (operation == "*" and last == ZERO):
        return ZERO
    if operation == "^" and (first == ONE or last == ZERO):
        return ONE
    if (operation in "+-" and last == ZERO) or (operation in "*/^" and last == ONE):
        return first
    if (operation == "+" and first == ZERO) or (operation == "*" and first == ONE):
        return last
    return Node(operation, arguments)


def substitute(tree: Node, name: str, replacement: Node) -> Node:
    """The tree with `replacement` wherever `name` stands, simplified."""
    if tree.operation:
        return apply(tree.operation, *(substitute(node, name, replacement) for node in tree.arguments))
    return replacement if tree.name == name else tree


def linear_parts(tree: Node, names: Sequence[str]) -> list[Node] | None:
    """The coefficient of each name, and lastly the remainder; None unless the tree is linear in them all."""
    if not set(names) & set(tree.names):
        return [*(ZERO for _ in names), tree]
    if tree.name:
        return [*(ONE if name == tree.name else ZERO for name in names), ZERO]
    if tree.operation not in ("+", "-", "*", "/"):
        return None
    left, right = (linear_parts(node, names) for node in tree.arguments)
    if left is None or right is None:
        return None
    if tree.operation in "+-":
        return [apply(tree.operation, a, b) for a, b in zip(left, right, strict=True)]
    if all(part == ZERO for part in right[:-1]):
        return [apply(tree.operation, part, right[-1]) for part in left]
    if tree.operation == "*" and all(part == ZERO for part in left[:-1]):
        return [apply("*", left[-1], part) for part in right]
    return None


def solved_for(name: str, tree: Node, target: Node) -> Node | None:
    """Solves tree = target for `name`, by undoing each operation; None unless that has one answer."""
    if parts := linear_parts(tree, [name]):
        return None if parts[0] == ZERO else apply("/", apply("-", target, parts[1]), parts[0])
    if tree.operation in _INVERSES:
        return solved_for(name, tree.arguments[0], apply(_INVERSES[tree.operation], target))
    has_name = [name in node.names for node in tree.arguments]
    if tree.operation not in ("+", "-", "*", "/", "^") or all(has_name):
        return None
    inner, other = tree.arguments if has_name[0] else tree.arguments[::-1]
    if tree.operation in "+*":
        target = apply("-" if tree.operation == "+" else "/", target, other)
    elif tree.operation in "-/" and has_name[0]:
        target = apply("+" if tree.operation == "-" else "*", target, other)
    elif tree.operation in "-/":
        target = apply(tree.operation, other, target)
    elif not has_name[0]:
        target = apply("/", apply("LN", target), apply("LN", other))
    elif inner.name == TIME or other.number is None or other.number % 1:
        target = apply("^", target, apply("/", ONE, other))
    else:
        return None  # a whole power also has a value where its base is negative
    return solved_for(name, inner, target)
