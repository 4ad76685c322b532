"""Tables of a result's model: the checks, the models weighed, and the units that never fail."""

from collections.abc import Sequence

from xldeg.analysis.records import Figure
from xldeg.analysis.table import Table
from xldeg.analysis.tables import bound_names
from xldeg.data.conditions import condition_name
from xldeg.methods.fit import ACCUMULATING_WEAR, ModelWeight
from xldeg.notices import Check

SUBJECTS = {
    "contradicts-failures": "Failures seen",
    "path-misfit": "Path",
    "distribution-misfit": "Distribution",
    ACCUMULATING_WEAR: "Accumulating wear",
    "noise-bias": "Measurement error",
    "growing-scatter": "Even scatter",
    "never-fail": "All units fail",
    "unequal-shapes": "Common shape",
    "batches-differ": "Batches alike",
}


def checks(found: Sequence[Check]) -> Table:
    rows = (
        (SUBJECTS.get(each.code, each.code), "pass" if each.passed else "doubt", each.text) for each in found
    )
    return Table.of(("Check", "Verdict", "What was found"), rows)


def models(weights: Sequence[ModelWeight]) -> Table:
    return Table.of(("Model", "Weight", "B10"), ((each.model, each.weight, each.b10) for each in weights))


def never_fail(shares: Sequence[Figure], level: float) -> Table:
    rows = (("Never fail", f.estimate, f.lower, f.upper, condition_name(f.condition)) for f in shares)
    return Table.of(("Share", "Estimate", *bound_names(level), "Condition"), rows, ["Condition"])
