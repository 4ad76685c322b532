"""What the process behind Calc's formulas says when it has no answer."""

import pytest

from tests.udfs.wheels import READINGS, TIMES, WALD
from xldeg import __version__
from xldeg_udfs.calc.worker import evaluate
from xldeg_udfs.formulas import registry


def mean_life(options, version=__version__):
    given = {"times": TIMES, "readings": READINGS, "threshold": 887.5, "options": options}
    arguments = {name: {"cells": cells, "origin": None} for name, cells in given.items()}
    return evaluate({"version": version, "formula": "XLDEG_MTTF", "arguments": arguments})


def test_a_long_formula_ends_with_a_reason(monkeypatch):
    monkeypatch.setattr(registry, "SECONDS", 0.05)
    reply = mean_life("interval=bootstrap; replicates=1000000")
    assert "rows" not in reply and "Refresh" in reply["reason"]


def test_an_extension_of_another_version_is_told_to_install_again():
    reply = mean_life("interval=wald", "0.0.1")
    assert "rows" not in reply and "xldeg-addin install --host calc" in reply["reason"]


@pytest.mark.parametrize(
    ("formula", "leading", "options", "reason"),
    [
        ("XLDEG_BLIFE", {"p": 0.1}, WALD, ""),
        (
            "XLDEG_BLIFE",
            {"p": [[0.1], [2.0]]},
            WALD,
            "The fraction failed (p) must be a number between 0 and 1",
        ),
        ("XLDEG_RELIABILITY", {"t": -1.0}, WALD, "The time (t) must be a number, zero or more"),
        ("XLDEG_RELIABILITY", {"t": [[1.0, None]]}, WALD, "The time (t) is blank"),
        ("XLDEG_MTTF", {}, "interval=none; show=lower", "xldeg has no such figure for this data"),
    ],
)
def test_each_cause_of_an_error_value_has_its_own_reason(formula, leading, options, reason):
    given = leading | {"times": TIMES, "readings": READINGS, "threshold": 889, "options": options}
    arguments = {name: {"cells": cells, "origin": None} for name, cells in given.items()}
    reply = evaluate({"version": __version__, "formula": formula, "arguments": arguments})
    assert reply["reason"].startswith(reason) and bool(reply["reason"]) == bool(reason)
    assert sum(words in reply["reason"] for words in ("must be", "is blank", "no such figure")) <= 1
