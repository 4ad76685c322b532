"""Reads a formula in Excel's notation into a tree. The text is parsed, never evaluated.

As in Excel, a sign binds tightest, then %, then ^ from left to right, then * and /, then + and -.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial, reduce

from xldeg.errors import XldegError
from xldeg.models.paths.formulas.tree import TIME, ZERO, Node, apply, constant
from xldeg.wording import counted, did_you_mean, nearest

# Characters, levels of brackets and parameters: past any real path, and they bound the time that one takes.
LONGEST, DEEPEST, MOST_PARAMETERS = 300, 20, 8
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d²³¹⁰⁴-⁹][^\W²³¹⁰⁴-⁹]*|\*\*|\S")
_LEFT_SIDE = re.compile(r"(?i)(?:[yd]\s*(?:\(\s*t\s*\))?\s*)?=\s*")
_PRECEDENCE = (("+", "-"), ("*", "/"), ("^",))
# Results give these names to other things.
_RESERVED = ("y", "mu", "sigma", "sigma_e", "shape", "scale", "ea")


def _log(x: Node, base: Node | None = None) -> Node:
    return apply("/", apply("LN", x), apply("LN", base or constant(10)))


def _pairwise(operation: str, *arguments: Node) -> Node:
    """MIN or MAX of several arguments, as nested operations on two."""
    return reduce(partial(apply, operation), arguments)


# The least and the most arguments, and the tree that they make.
FUNCTIONS: dict[str, tuple[int, int, Callable[..., Node]]] = {
    **{
        name: (1, 1, partial(apply, name))
        for name in ("EXP", "LN", "ABS", "SIN", "COS", "SINH", "COSH", "TANH", "ATAN")
    },
    "LOG": (1, 2, _log),
    "LOG10": (1, 1, _log),
    "SQRT": (1, 1, lambda x: apply("^", x, constant(0.5))),
    "POWER": (2, 2, partial(apply, "^")),
    "MIN": (2, 10, partial(_pairwise, "MIN")),
    "MAX": (2, 10, partial(_pairwise, "MAX")),
    "PI": (0, 0, lambda: constant(math.pi)),
}


@dataclass(frozen=True)
class PathFormula:
    text: str  # with commas between arguments, and no "y ="
    tree: Node
    raises_a_sign: bool  # it has the like of -t^2, which Excel reads as (-t)^2

    @property
    def parameters(self) -> list[str]:
        return [name for name in self.tree.names if name != TIME]

    def refusal(self, problem: str) -> XldegError:
        """An error that quotes the formula. `problem` continues the sentence."""
        return XldegError(f'The path "{self.text}" {problem}')


class _Parser:
    """Recursive descent, a method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, list(_TOKEN.finditer(text))
        self.place = self.depth = 0
        self.spellings: dict[str, str] = {}
        self.raises_a_sign = False

    @property
    def next_token(self) -> str:
        return self.tokens[self.place][0] if self.place < len(self.tokens) else ""

    def take(self) -> str:
        token = self.next_token
        self.place += 1
        return token

    def refusal(self, problem: str, place: int | None = None) -> XldegError:
        """An error that points to the token at `place`, by default the next one."""
        place = self.place if place is None else place
        if place >= len(self.tokens):
            return XldegError(f'The path "{self.text}" ends too soon. {problem}')
        token = self.tokens[place]
        return XldegError(
            f'The path "{self.text}" has "{token[0]}" at character {token.start() + 1}. {problem}'
        )

    def unexpected_token(self) -> XldegError:
        """The error for a token that cannot follow a complete expression, with its likely remedy."""
        if self.next_token == ",":
            return self.refusal("Write numbers with a decimal point and no thousands separator.")
        if self.next_token == ")":
            return self.refusal("No bracket is open there.")
        if not self.next_token:
            return self.refusal("Close the bracket.")
        if self.next_token == "**" or self.next_token in "²³":
            return self.refusal("Write a power with ^.")
        return self.refusal("Put one of + - * / ^ there, as in b*t.")

    def whole(self) -> Node:
        tree = self.expression()
        if self.next_token:
            raise self.unexpected_token()
        return tree

    def expression(self, level: int = 0) -> Node:
        """Reads operands joined, left to right, by the operators at this level of precedence."""
        if level == len(_PRECEDENCE):
            return self.signed()
        negated = self.next_token == "-"
        tree = self.expression(level + 1)
        while self.next_token in _PRECEDENCE[level]:
            if negated and self.next_token == "^":
                self.raises_a_sign = True
            tree = apply(self.take(), tree, self.expression(level + 1))
        return tree

    def signed(self) -> Node:
        """Reads an operand with any signs before it and percent signs after it."""
        negative = False
        while self.next_token in ("+", "-"):
            if self.take() == "-":
                negative = not negative
        tree = self.operand()
        while self.next_token == "%":
            self.take()
            tree = apply("/", tree, constant(100))
        return apply("-", ZERO, tree) if negative else tree

    def bracketed(self, *, commas: bool) -> list[Node]:
        """Reads a pair of brackets and the expressions in them, several only if `commas` are allowed."""
        self.depth += 1
        if self.depth > DEEPEST:
            raise self.refusal(f"Brackets may go at most {DEEPEST} deep.")
        self.take()
        expressions = [] if self.next_token == ")" else [self.expression()]
        while self.next_token == "," and commas:
            self.take()
            expressions.append(self.expression())
        if self.next_token != ")":
            raise self.unexpected_token()
        self.take()
        self.depth -= 1
        return expressions

    def operand(self) -> Node:
        """Reads a bracketed expression, a number, a function's call or a name."""
        token, place = self.next_token, self.place
        if token == "(":
            if inside := self.bracketed(commas=False):
                return inside[0]
            raise self.refusal("The brackets are empty.", place)
        if re.match(r"\.?[0-9]", token):
            return constant(float(self.take()))
        if not token.isidentifier():
            raise self.refusal("A number, a name or a bracket belongs there.")
        self.take()
        return self.call(token.upper(), place) if self.next_token == "(" else self.name(token, place)

    def call(self, function: str, place: int) -> Node:
        """Reads the arguments of the function whose name is the token at `place`."""
        if function not in FUNCTIONS:
            if len(function) > 1 and (similar := nearest(function, FUNCTIONS)):
                hint = did_you_mean(similar)
            else:
                hint = f"The functions are {', '.join(sorted(FUNCTIONS))}."
            raise self.refusal(
                f"That is not a function. {hint} To multiply, put * before the bracket.", place
            )
        least, most, make = FUNCTIONS[function]
        arguments = self.bracketed(commas=True)
        if not least <= len(arguments) <= most:
            count = counted(least, "argument") if least == most else f"{least} to {most} arguments"
            raise self.refusal(f"It takes {count}, and was given {len(arguments)}.", place)
        return make(*arguments)

    def name(self, name: str, place: int) -> Node:
        """The node for t or a parameter. Refuses a name that would be ambiguous, or one too many."""
        if name.upper() in FUNCTIONS:
            raise self.refusal("A function needs brackets after it.", place)
        if name.lower() in _RESERVED:
            raise self.refusal("Results use that name for something else. Rename the parameter.", place)
        if (other := self.spellings.setdefault(name.lower(), name)) != name:
            raise self.refusal(
                f'It differs from "{other}" only in case. Spell them alike, or rename one.', place
            )
        if len(self.spellings.keys() - {TIME}) > MOST_PARAMETERS:
            raise self.refusal(f"A path may have at most {MOST_PARAMETERS} parameters.", place)
        return Node(name=TIME if name.lower() == TIME else name)


def _tidied(text: str) -> str:
    """The text without quotes or "y =", and with `MAX(0,5; t)` rewritten as `MAX(0.5, t)`."""
    text = " ".join(text.split()).strip("\"'“” ")
    if left_side := _LEFT_SIDE.match(text):
        text = text[left_side.end() :]
    if ";" in text:
        if ambiguous := re.search(r"(?<![\w.])[1-9]\d{0,2},\d{3}(?!\d)", text):
            raise XldegError(
                f'The path "{text}" has "{ambiguous[0]}", where the comma could mark decimals or thousands. '
                "Write it with a decimal point, or no comma."
            )
        text = re.sub(r"(?<![\w.])(\d+),(?=\d)", r"\1.", text).replace(";", ",")
    return text


@lru_cache(maxsize=64)
def parse(text: str) -> PathFormula:
    """Reads a path's formula, which must have t and at least one parameter."""
    if len(text) > LONGEST:
        raise XldegError(f"The path's formula has {len(text):,} characters, and the limit is {LONGEST}.")
    parser = _Parser(_tidied(text))
    formula = PathFormula(parser.text, parser.whole(), parser.raises_a_sign)
    if any(node.number is not None and not math.isfinite(node.number) for node in formula.tree.walk()):
        raise formula.refusal("has a part with no value, such as a division by zero. Check its numbers.")
    if TIME not in formula.tree.names:
        raise formula.refusal("does not change with time. Write t for the time, as in a + b*t^c.")
    if not formula.parameters:
        raise formula.refusal("has no parameter to fit. Write a name for each unknown, as in a + b*t^c.")
    return formula
