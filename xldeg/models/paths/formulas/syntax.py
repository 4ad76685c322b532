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

LONGEST, DEEPEST, MOST_PARAMETERS = 300, 20, 8
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d²³¹⁰⁴-⁹][^\W²³¹⁰⁴-⁹]*|\*\*|\S")
_LEAD = re.compile(r"(?i)(?:[yd]\s*(?:\(\s*t\s*\))?\s*)?=\s*")
_LEVELS = (("+", "-"), ("*", "/"), ("^",))
# Results give these names to other things.
_TAKEN = ("y", "mu", "sigma", "sigma_e", "shape", "scale", "ea")


def _log(x: Node, base: Node | None = None) -> Node:
    return apply("/", apply("LN", x), apply("LN", base or constant(10)))


def _among(operation: str, *arguments: Node) -> Node:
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
    "MIN": (2, 10, partial(_among, "MIN")),
    "MAX": (2, 10, partial(_among, "MAX")),
    "PI": (0, 0, lambda: constant(math.pi)),
}


@dataclass(frozen=True)
class PathFormula:
    text: str  # with commas between arguments, and no lead
    tree: Node
    raises_a_sign: bool  # it has the like of -t^2, which Excel reads otherwise than print does

    @property
    def parameters(self) -> list[str]:
        return [name for name in self.tree.names if name != TIME]

    def refusal(self, problem: str) -> XldegError:
        return XldegError(f'The path "{self.text}" {problem}')


class _Parser:
    """Recursive descent, a method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, list(_TOKEN.finditer(text))
        self.place = self.depth = 0
        self.spellings: dict[str, str] = {}
        self.raises_a_sign = False

    @property
    def ahead(self) -> str:
        return self.tokens[self.place][0] if self.place < len(self.tokens) else ""

    def take(self) -> str:
        token = self.ahead
        self.place += 1
        return token

    def refusal(self, problem: str, place: int | None = None) -> XldegError:
        place = self.place if place is None else place
        if place >= len(self.tokens):
            return XldegError(f'The path "{self.text}" ends too soon. {problem}')
        token = self.tokens[place]
        return XldegError(
            f'The path "{self.text}" has "{token[0]}" at character {token.start() + 1}. {problem}'
        )

    def stray(self) -> XldegError:
        """For whatever follows a complete expression."""
        if self.ahead == ",":
            return self.refusal("Write numbers with a decimal point and no thousands separator.")
        if self.ahead == ")":
            return self.refusal("No bracket is open there.")
        if not self.ahead:
            return self.refusal("Close the bracket.")
        if self.ahead == "**" or self.ahead in "²³":
            return self.refusal("Write a power with ^.")
        return self.refusal("Put one of + - * / ^ there, as in b*t.")

    def whole(self) -> Node:
        tree = self.expression()
        if self.ahead:
            raise self.stray()
        return tree

    def expression(self, level: int = 0) -> Node:
        if level == len(_LEVELS):
            return self.signed()
        negated = self.ahead == "-"
        tree = self.expression(level + 1)
        while self.ahead in _LEVELS[level]:
            self.raises_a_sign |= negated and self.ahead == "^"
            tree = apply(self.take(), tree, self.expression(level + 1))
        return tree

    def signed(self) -> Node:
        negative = False
        while self.ahead in ("+", "-"):
            negative ^= self.take() == "-"
        tree = self.operand()
        while self.ahead == "%" and self.take():
            tree = apply("/", tree, constant(100))
        return apply("-", ZERO, tree) if negative else tree

    def bracketed(self, most: int) -> list[Node]:
        self.depth += 1
        if self.depth > DEEPEST:
            raise self.refusal(f"Brackets may go at most {DEEPEST} deep.")
        self.take()
        found = [] if self.ahead == ")" else [self.expression()]
        while self.ahead == "," and most > 1 and self.take():
            found.append(self.expression())
        if self.ahead != ")":
            raise self.stray()
        self.take()
        self.depth -= 1
        return found

    def operand(self) -> Node:
        token, place = self.ahead, self.place
        if token == "(":
            if inside := self.bracketed(1):
                return inside[0]
            raise self.refusal("The brackets are empty.", place)
        if re.match(r"\.?[0-9]", token):
            return constant(float(self.take()))
        if not token.isidentifier():
            raise self.refusal("A number, a name or a bracket belongs there.")
        self.take()
        return self.call(token.upper(), place) if self.ahead == "(" else self.name(token, place)

    def call(self, function: str, place: int) -> Node:
        if function not in FUNCTIONS:
            known = ", ".join(sorted(FUNCTIONS))
            raise self.refusal(f"To multiply, put * before the bracket. The functions are {known}.", place)
        least, most, make = FUNCTIONS[function]
        arguments = self.bracketed(LONGEST)
        if not least <= len(arguments) <= most:
            count = (
                f"{least} argument{'' if least == 1 else 's'}"
                if least == most
                else f"{least} to {most} arguments"
            )
            raise self.refusal(f"It takes {count}, and was given {len(arguments)}.", place)
        return make(*arguments)

    def name(self, name: str, place: int) -> Node:
        if name.upper() in FUNCTIONS:
            raise self.refusal("A function needs brackets after it.", place)
        if name.lower() in _TAKEN:
            raise self.refusal("Results use that name for something else. Call the parameter another.", place)
        if (other := self.spellings.setdefault(name.lower(), name)) != name:
            raise self.refusal(
                f'It differs from "{other}" only in case. Spell them alike, or rename one.', place
            )
        if len(self.spellings.keys() - {TIME}) > MOST_PARAMETERS:
            raise self.refusal(f"A path may have at most {MOST_PARAMETERS} parameters.", place)
        return Node(name=TIME if name.lower() == TIME else name)


def _bare(text: str) -> str:
    """Without quotes or a lead. Where semicolons part the arguments, a comma in a number is its point."""
    text = " ".join(text.split()).strip("\"'“” ")
    if lead := _LEAD.match(text):
        text = text[lead.end() :]
    if ";" in text:
        if found := re.search(r"(?<![\w.])[1-9]\d{0,2},\d{3}(?!\d)", text):
            raise XldegError(
                f'The path "{text}" has "{found[0]}". Write it with a decimal point, or no comma.'
            )
        text = re.sub(r"(?<![\w.])(\d+),(?=\d)", r"\1.", text).replace(";", ",")
    return text


@lru_cache(maxsize=64)
def parse(text: str) -> PathFormula:
    if len(text) > LONGEST:
        raise XldegError(f"The path's formula has {len(text):,} characters, and the limit is {LONGEST}.")
    parser = _Parser(_bare(text))
    formula = PathFormula(parser.text, parser.whole(), parser.raises_a_sign)
    if any(node.number is not None and not math.isfinite(node.number) for node in formula.tree.walk()):
        raise formula.refusal("has a part with no value, such as a division by zero. Check its numbers.")
    if TIME not in formula.tree.names:
        raise formula.refusal("does not change with time. Write t for the time, as in a + b*t^c.")
    if not formula.parameters:
        raise formula.refusal("has no parameter to fit. Write a name for each unknown, as in a + b*t^c.")
    return formula
