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
    """The likely size of each parameter, given the `record`'s length and the size of a `reading`.

    A dimension is an array of two rows: the power of time, and the log size. Each is linear in these columns:
    one for each parameter's unknown dimension, a constant, and one for each exponent that is not a number.
    """

    def __init__(self, formula: PathFormula, record: float, reading: float) -> None:
        self.names, self.record = formula.parameters, record
        powers = [node.arguments for node in formula.tree.walk() if node.operation == "^"]
        self.exponents = [e for _, e in powers if e.number is None and TIME not in e.names]
        self.in_exponents = {name for exponent in self.exponents for name in exponent.names}
        # In b^t it is the logarithm of b that has a size.
        self.logged = {base.name for base, e in powers if TIME in e.names} - {"", TIME} - self.in_exponents
        self._constant = len(self.names)
        self._rules: list[tuple[int, Array]] = []
        for name in sorted(self.in_exponents):
            self._equate(self._unknown(name), self._known(0, 1))
        if (first := substitute(formula.tree, TIME, ZERO).name) and first not in self.logged:
            self._equate(self._unknown(first), self._known(0, reading))
        self._equate(self._dimension(formula.tree), self._known(0, reading))
        self._solutions = {
            name: self._reduced(self._unknown(name))[:, self._constant :] for name in self.names
        }

    def _known(self, time_power: float, size: float) -> Array:
        """The dimension with this power of time and this size."""
        dimension = np.zeros((2, self._constant + 1 + len(self.exponents)))
        dimension[:, self._constant] = time_power, np.log(size)
        return dimension

    def _unknown(self, name: str) -> Array:
        """The dimension of a parameter, as an unknown."""
        dimension = self._known(0, 1)
        dimension[:, self.names.index(name)] = 1
        return dimension

    def _reduced(self, dimension: Array) -> Array:
        """The dimension with each unknown that has been solved for substituted."""
        for column, rule in self._rules:
            dimension = dimension - dimension[:, [column]] * rule
        return dimension

    def _equate(self, left: Array, right: Array) -> bool:
        """Records that two dimensions are equal, by Gaussian elimination. False if that solves nothing."""
        gap = self._reduced(left - right)
        unknown = np.flatnonzero(np.abs(gap[0, : self._constant]) > 1e-9)
        if unknown.size:
            self._rules.append((unknown[-1], gap / gap[0, unknown[-1]]))
        return bool(unknown.size)

    def _dimension(self, node: Node) -> Array:
        """The dimension of a part of the formula. The equalities that it implies are recorded."""
        if node.number is not None:
            return self._known(0, abs(node.number) or 1)
        if node.name == TIME:
            return self._known(1, self.record)
        if node.name:
            return self._known(0, 1) if node.name in self.logged else self._unknown(node.name)
        if node.operation == "^":
            return self._dimension_of_power(*node.arguments)
        parts = [self._dimension(argument) for argument in node.arguments if argument != ZERO]
        if node.operation in ("*", "/"):
            return parts[0] + parts[1] if node.operation == "*" else parts[0] - parts[1]
        if node.operation in ("+", "-", "MIN", "MAX", "ABS"):
            self._equate(parts[0], parts[-1])
            return max(map(self._reduced, parts), key=lambda part: part[_LOG_SIZE, self._constant])
        self._equate(parts[0], self._known(0, 1))
        return self._known(0, 1)

    def _dimension_of_power(self, base: Node, exponent: Node) -> Array:
        """The dimension of base^exponent, where the exponent is a number, a parameter or has t in it."""
        if exponent.number is not None:
            return exponent.number * self._dimension(base)
        result = self._known(0, 1)
        if TIME in exponent.names:
            of_exponent = self._dimension(exponent)
            if not self._equate(of_exponent, result):  # as in b^t or (1 - r)^t, where the base sets the speed
                for name in base.names:
                    if name != TIME:
                        self._equate(self._unknown(name), -of_exponent)
            return result
        inner = self._dimension(base)
        if not self._equate(inner, result):
            column = self._constant + 1 + self.exponents.index(exponent)
            result[:, column] = self._reduced(inner)[:, self._constant]
        return result

    def _evaluate(self, name: str, row: int, scaled: Values) -> Array:
        """One row of a parameter's solved dimension, at these values of the exponents."""
        fixed, *slopes = self._solutions[name][row]
        pairs = zip(slopes, self.exponents, strict=True)
        return np.asarray(fixed + sum(slope * exponent.value(scaled) for slope, exponent in pairs if slope))

    def size(self, name: str, scaled: Values) -> Array:
        """A parameter's likely size, which may depend on the exponents among the `scaled` parameters."""
        return np.exp(self._evaluate(name, _LOG_SIZE, scaled))

    def time_exponent(self, name: str, scaled: Values) -> Array:
        """Time runs k times as fast if each scaled parameter is multiplied by k to this power."""
        return -self._evaluate(name, _TIME_POWER, scaled)

    def in_user_units(self, scaled: Values) -> dict[str, Array]:
        """The parameters themselves, from the parameters over their sizes."""
        sized = {name: value * self.size(name, scaled) for name, value in scaled.items()}
        return {name: np.exp(value) if name in self.logged else value for name, value in sized.items()}
