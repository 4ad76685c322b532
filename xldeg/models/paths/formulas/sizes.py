"""How large each parameter is likely to be, by dimensional analysis.

Terms that are added are of one size, the argument of a function is of size one, t is of the size of the
record, and the whole is of the size of a reading. So in a*EXP(-b*t^c), b is about record^-c. A fit works on
each parameter over its size, which frees it from the user's units. Where these rules clash, the first holds:
a poor size slows the search for a start, and changes no curve.
"""

import numpy as np

from xldeg.models.paths.formulas.syntax import PathFormula
from xldeg.models.paths.formulas.tree import TIME, ZERO, Node, Values, substitute
from xldeg.numerics.linalg import Array

_TIME_POWER, _LOG_SIZE = 0, 1


class Sizes:
    """A dimension is two rows, the power of time and the log size, each linear in these columns:

    those of the parameters, which are unknown; one; and the value of each exponent that is not a number.
    """

    def __init__(self, formula: PathFormula, record: float, reading: float) -> None:
        self.names, self.record = formula.parameters, record
        powers = [node.arguments for node in formula.tree.walk() if node.operation == "^"]
        self.exponents = [e for _, e in powers if e.number is None and TIME not in e.names]
        self.in_exponents = {name for exponent in self.exponents for name in exponent.names}
        # In b^t it is the logarithm of b that has a size.
        self.logged = {base.name for base, e in powers if TIME in e.names} - {"", TIME} - self.in_exponents
        self._one = len(self.names)
        self._rules: list[tuple[int, Array]] = []
        for name in sorted(self.in_exponents):
            self._equate(self._unknown(name), self._known(0, 1))
        if (first := substitute(formula.tree, TIME, ZERO).name) and first not in self.logged:
            self._equate(self._unknown(first), self._known(0, reading))
        self._equate(self._dimension(formula.tree), self._known(0, reading))
        self._found = {name: self._reduced(self._unknown(name))[:, self._one :] for name in self.names}

    def _known(self, time_power: float, size: float) -> Array:
        dimension = np.zeros((2, self._one + 1 + len(self.exponents)))
        dimension[:, self._one] = time_power, np.log(size)
        return dimension

    def _unknown(self, name: str) -> Array:
        dimension = self._known(0, 1)
        dimension[:, self.names.index(name)] = 1
        return dimension

    def _reduced(self, dimension: Array) -> Array:
        for column, rule in self._rules:
            dimension = dimension - dimension[:, [column]] * rule
        return dimension

    def _equate(self, left: Array, right: Array) -> bool:
        """A step of Gaussian elimination. False if both are known already."""
        gap = self._reduced(left - right)
        unknown = np.flatnonzero(np.abs(gap[0, : self._one]) > 1e-9)
        if unknown.size:
            self._rules.append((unknown[-1], gap / gap[0, unknown[-1]]))
        return bool(unknown.size)

    def _dimension(self, node: Node) -> Array:
        if node.number is not None:
            return self._known(0, abs(node.number) or 1)
        if node.name == TIME:
            return self._known(1, self.record)
        if node.name:
            return self._known(0, 1) if node.name in self.logged else self._unknown(node.name)
        if node.operation == "^":
            return self._of_power(*node.arguments)
        parts = [self._dimension(each) for each in node.arguments if each != ZERO]
        if node.operation in ("*", "/"):
            return parts[0] + parts[1] if node.operation == "*" else parts[0] - parts[1]
        if node.operation in ("+", "-", "MIN", "MAX", "ABS"):
            self._equate(parts[0], parts[-1])
            return max(map(self._reduced, parts), key=lambda part: part[_LOG_SIZE, self._one])
        self._equate(parts[0], self._known(0, 1))
        return self._known(0, 1)

    def _of_power(self, base: Node, exponent: Node) -> Array:
        if exponent.number is not None:
            return exponent.number * self._dimension(base)
        result = self._known(0, 1)
        if TIME in exponent.names:
            own = self._dimension(exponent)
            if not self._equate(own, result):  # as in b^t or (1 - r)^t, where the base holds the pace
                for name in base.names:
                    if name != TIME:
                        self._equate(self._unknown(name), -own)
            return result
        inner = self._dimension(base)
        if not self._equate(inner, result):
            result[:, self._one + 1 + self.exponents.index(exponent)] = self._reduced(inner)[:, self._one]
        return result

    def _at(self, name: str, row: int, scaled: Values) -> Array:
        fixed, *slopes = self._found[name][row]
        pairs = zip(slopes, self.exponents, strict=True)
        return np.asarray(fixed + sum(slope * exponent.value(scaled) for slope, exponent in pairs if slope))

    def size(self, name: str, scaled: Values) -> Array:
        """`scaled` has the parameters over their sizes. Only exponents, of size one, are read."""
        return np.exp(self._at(name, _LOG_SIZE, scaled))

    def pace_power(self, name: str, scaled: Values) -> Array:
        """Time runs k times as fast if each scaled parameter is multiplied by k to this power."""
        return -self._at(name, _TIME_POWER, scaled)

    def natural(self, scaled: Values) -> dict[str, Array]:
        """The parameters in the user's units."""
        sized = {name: value * self.size(name, scaled) for name, value in scaled.items()}
        return {name: np.exp(value) if name in self.logged else value for name, value in sized.items()}
