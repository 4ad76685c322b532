"""The Python that answers Calc's formulas, for as long as Calc runs: a line in, a line out."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from xldeg.version import __version__
from xldeg_udfs.arguments import FRACTION, TIME, Argument
from xldeg_udfs.calc.extension.names import REINSTALL
from xldeg_udfs.calc.pipes import Pipes
from xldeg_udfs.cell_values import NOT_AVAILABLE, NUMBER_ERROR, VALUE_ERROR, CellRange, Grid
from xldeg_udfs.formulas import FORMULAS
from xldeg_udfs.formulas.registry import answer_or_reason

_BAD_VALUE = {
    FRACTION: "The fraction failed (p) must be a number between 0 and 1, such as 0.1 or 10%.",
    TIME: "The time (t) must be a number, zero or more.",
}
_NO_FIGURE = (
    "xldeg has no such figure for this data. It is infinite, or the method does not give what the option "
    "show asks for. XLDEG_LIFE shows the figures that there are."
)


def _error_reasons(rows: Grid, leading: tuple[Argument, ...], given: Mapping[str, CellRange]) -> list[str]:
    """Why the answer of a formula for single figures has #NUM! or #N/A in it: a reason for each cause."""
    answers = [cell for row in rows for cell in row]
    reasons = []
    blanks = 0
    for argument in leading:
        values = np.ravel(np.array(given[argument.name].values, object))
        blanks += sum(value in (None, "") for value in values)
        if blanks:
            reasons.append(f"The {argument.label.lower()} ({argument.name}) is blank. Give a number.")
        if NUMBER_ERROR in answers:
            reasons.append(_BAD_VALUE[argument])
    if answers.count(NOT_AVAILABLE) > blanks:
        reasons.append(_NO_FIGURE)
    return reasons


def evaluate(request: Mapping[str, Any]) -> dict[str, object]:
    """Answers one formula: the `rows` of its answer, if it has one, and the `reason` for any error."""
    formula = FORMULAS.get(request["formula"])
    if request["version"] != __version__ or formula is None:
        versions = f"The extension is version {request['version']}, but xldeg is {__version__}."
        return {"reason": f"{versions} {REINSTALL}"}
    given = {name: CellRange.of(sent["cells"], sent["origin"]) for name, sent in request["arguments"].items()}
    rows: Any = answer_or_reason(formula, given)
    if not isinstance(rows, list):
        rows = [[rows]]
    if rows[0][0] == VALUE_ERROR:
        return {"reason": " ".join(row[1] for row in rows)}
    reasons = [] if formula.spills else _error_reasons(rows, formula.leading, given)
    return {"rows": rows, "reason": " ".join(reasons)}


if __name__ == "__main__":
    pipes = Pipes(orphaned=lambda: os._exit(0))
    while True:
        pipes.send(evaluate(pipes.receive()))
