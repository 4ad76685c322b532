"""Working-condition terms such as `side*axle` or `arrhenius(temp_c) + log(current_ma)`.

The text is parsed, never evaluated, because it arrives in workbooks from other people.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from xldeg.errors import XldegError
from xldeg.numerics.linalg import Array
from xldeg.wording import did_you_mean, listing, nearest

PER_EV = 11605  # K/eV, the reciprocal of Boltzmann's constant, so that a coefficient is an energy in eV
EYRING = "eyring"
# Degrees Celsius. No material is solid beyond this, but a spreadsheet reads 80,100,120 as one such number.
_HOTTEST = 5000.0


def _arrhenius(celsius: Array) -> Array:
    """1 / (k T) in 1/eV; NaN for an impossible temperature."""
    return np.where((celsius > -273.15) & (celsius < _HOTTEST), PER_EV / (celsius + 273.15), np.nan)


TRANSFORMS: dict[str, Callable[[Array], Array]] = {
    "arrhenius": _arrhenius,
    EYRING: _arrhenius,  # life is also divided by the absolute temperature: see `Design.offsets`
    "log": np.log,
    "inverse_power": np.log,  # life = C / x^n is linear in log x
    "sqrt": np.sqrt,
    "inverse": lambda x: 1 / x,
}
CATEGORY = "factor"
_JOIN = "Join columns with +, * or :, as in side*axle."
_KELVIN = re.compile(r"kelvin|(?:[_ (\[/°]|^t|^temp)k[)\]]?$", re.IGNORECASE)
_FUNCTIONS = [*TRANSFORMS, CATEGORY]
# Limits far past any real model, so that no text takes long to read or overflows the stack.
_MOST_TERMS, _DEEPEST = 64, 20
_LONGEST = 10_000  # characters, which is over 150 for each term


@dataclass(frozen=True)
class Variable:
    """A column of working conditions, and the name of the function that is applied to it."""

    column: str
    transform: str | None = None

    def transformed(self, values: Array) -> Array:
        """Applies the function. A temperature is in degrees Celsius, unless its header says kelvin."""
        if self.transform is None:
            return values
        transform = TRANSFORMS[self.transform]
        return transform(
            values - 273.15 if transform is _arrhenius and _KELVIN.search(self.column) else values
        )

    def __str__(self) -> str:
        return f"{self.transform}({self.column})" if self.transform else self.column


Term = tuple[Variable, ...]  # a main effect, or the interaction of several variables


def term_name(term: Term) -> str:
    return ":".join(map(str, term))


def _distinct(terms: list[Term]) -> list[Term]:
    """The terms without repeats, where a:b is the same as b:a. Refuses too many."""
    unique: dict[frozenset[Variable], Term] = {}
    for term in terms:
        unique.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
    if len(unique) > _MOST_TERMS:
        raise XldegError(f"terms expands to more than {_MOST_TERMS} terms. Leave out some interactions.")
    return list(unique.values())


class _Parser:
    """sum = cross {+ cross}; cross = joint {* joint}; joint = atom {: atom}; atom = (sum) | f(name) | name"""

    def __init__(self, text: str, columns: list[str]) -> None:
        self.text, self.rest, self.depth = text, text.strip(), 0
        self.columns = sorted(columns, key=len, reverse=True)

    def take(self, mark: str) -> bool:
        """Moves past `mark` if the unread text begins with it, and says whether it did."""
        if not self.rest.startswith(mark):
            return False
        self.rest = self.rest[len(mark) :].lstrip()
        return True

    def refusal(self, remedy: str) -> XldegError:
        """The error for the place that has been reached."""
        where = f'at "{self.rest[:40]}"' if self.rest else "at its end"
        return XldegError(f'terms "{self.text[:80]}" cannot be read {where}. {remedy}')

    def unknown_name(self) -> XldegError:
        """The error for unread text that does not begin with a column, with the nearest names."""
        typed = re.split(r"[+*:)]", self.rest[:60])[0].strip()
        similar = nearest(typed, self.columns)
        if "(" in typed and not (similar and "(" in similar[0]):
            if similar := nearest(typed.partition("(")[0].strip(), _FUNCTIONS):
                return self.refusal(did_you_mean(similar, "the function"))
            return self.refusal(f"The functions are {listing(_FUNCTIONS, len(_FUNCTIONS))}. {_JOIN}")
        if similar and not any(word in self.columns for word in re.split(r"[\s,;/-]+", typed)):
            return self.refusal(did_you_mean(similar, "the column"))
        return self.refusal(f"The columns are {listing(sorted(self.columns), 20)}. {_JOIN}")

    def sum(self) -> list[Term]:
        terms = self.cross()
        while self.take("+"):
            terms = _distinct(terms + self.cross())
        return terms

    def cross(self) -> list[Term]:
        """Reads a*b, which stands for a + b + a:b."""
        terms = self.joint()
        while self.take("*"):
            other = self.joint()
            terms = _distinct(terms + other + [a + b for a, b in product(terms, other)])
        return terms

    def joint(self) -> list[Term]:
        """Reads a:b, the interaction alone."""
        terms = self.atom()
        while self.take(":"):
            terms = _distinct([a + b for a, b in product(terms, self.atom())])
        return terms

    def atom(self) -> list[Term]:
        """Reads a column, a function of a column, or a sum in brackets."""
        call = re.match(rf"({'|'.join(_FUNCTIONS)})\s*\(", self.rest, re.IGNORECASE)
        if call:
            self.take(call[0])
            terms: list[Term] = [(Variable(self.column(), call[1].lower()),)]
        elif self.depth < _DEEPEST and self.take("("):
            self.depth += 1
            terms = self.sum()
            self.depth -= 1
        else:
            return [(Variable(self.column()),)]
        if not self.take(")"):
            raise self.refusal("A closing bracket belongs there.")
        return terms

    def column(self) -> str:
        """Reads a column's name. Matching the known ones lets "Temperature (°C)" be written as it stands."""
        for name in self.columns:
            match = re.match(rf"([`'\"]?){re.escape(name)}\1(?=\s*([+*:)]|$))", self.rest, re.IGNORECASE)
            if match:
                self.take(match[0])
                return name
        raise self.unknown_name()


def parse_terms(text: str, columns: list[str]) -> tuple[Term, ...]:
    """The terms that `text` makes of these columns, main effects first."""
    if len(text) > _LONGEST:
        raise XldegError(
            f"terms has {len(text):,} characters, and the limit is {_LONGEST:,}. Give fewer terms."
        )
    parser = _Parser(text, columns)
    terms = parser.sum()
    if parser.rest:
        raise parser.refusal(_JOIN)
    return tuple(sorted(terms, key=len))
