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

PER_EV = 11605  # K/eV, the reciprocal of Boltzmann's constant, so that a coefficient is an energy in eV
EYRING = "eyring"
# No material is solid beyond this. A spreadsheet takes the list 80,100,120 for one such number.
_HOTTEST = 5000.0


def _arrhenius(celsius: Array) -> Array:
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
_KELVIN = re.compile(r"kelvin|(?:[_ (\[/°]|^t|^temp)k[)\]]?$", re.IGNORECASE)
_MOST_TERMS = 64
_LONGEST = 10_000  # characters, which is over 150 for each term


@dataclass(frozen=True)
class Variable:
    column: str
    transform: str | None = None

    def transformed(self, values: Array) -> Array:
        """A temperature is in degrees Celsius, unless its header says kelvin."""
        if self.transform is None:
            return values
        transform = TRANSFORMS[self.transform]
        return transform(
            values - 273.15 if transform is _arrhenius and _KELVIN.search(self.column) else values
        )

    def __str__(self) -> str:
        return f"{self.transform}({self.column})" if self.transform else self.column


Term = tuple[Variable, ...]


def term_name(term: Term) -> str:
    return ":".join(map(str, term))


def _distinct(terms: list[Term]) -> list[Term]:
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
        found = self.rest.startswith(mark)
        if found:
            self.rest = self.rest[len(mark) :].lstrip()
        return found

    def refusal(self) -> XldegError:
        where = f'at "{self.rest[:40]}"' if self.rest else "at its end"
        return XldegError(
            f'terms "{self.text[:80]}" cannot be read {where}. Join the columns '
            f"({', '.join(sorted(self.columns))}) with +, * or :, as in side*axle. "
            f"The functions are {', '.join([*TRANSFORMS, CATEGORY])}."
        )

    def sum(self) -> list[Term]:
        terms = self.cross()
        while self.take("+"):
            terms = _distinct(terms + self.cross())
        return terms

    def cross(self) -> list[Term]:
        terms = self.joint()
        while self.take("*"):
            other = self.joint()
            terms = _distinct(terms + other + [a + b for a, b in product(terms, other)])
        return terms

    def joint(self) -> list[Term]:
        terms = self.atom()
        while self.take(":"):
            terms = _distinct([a + b for a, b in product(terms, self.atom())])
        return terms

    def atom(self) -> list[Term]:
        call = re.match(rf"({'|'.join([*TRANSFORMS, CATEGORY])})\s*\(", self.rest, re.IGNORECASE)
        if call:
            self.take(call[0])
            terms: list[Term] = [(Variable(self.column(), call[1].lower()),)]
        elif self.depth < 20 and self.take("("):
            self.depth += 1
            terms = self.sum()
            self.depth -= 1
        else:
            return [(Variable(self.column()),)]
        if not self.take(")"):
            raise self.refusal()
        return terms

    def column(self) -> str:
        # Matching the known names lets a header such as "Temperature (°C)" be written as it stands.
        for name in self.columns:
            found = re.match(rf"([`'\"]?){re.escape(name)}\1(?=\s*([+*:)]|$))", self.rest, re.IGNORECASE)
            if found:
                self.take(found[0])
                return name
        raise self.refusal()


def parse_terms(text: str, columns: list[str]) -> tuple[Term, ...]:
    """The terms, main effects first."""
    if len(text) > _LONGEST:
        raise XldegError(
            f"terms has {len(text):,} characters, and the limit is {_LONGEST:,}. Give fewer terms."
        )
    parser = _Parser(text, columns)
    terms = parser.sum()
    if parser.rest:
        raise parser.refusal()
    return tuple(sorted(terms, key=len))
