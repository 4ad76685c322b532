"""A formula that would take minutes ends in a reason."""

import time

import pytest

from tests.udfs.wheels import B10, READINGS, TIMES, WALD
from xldeg_udfs.cell_values import CellRange
from xldeg_udfs.formulas import FORMULAS, registry

ENDLESS = "baseline=966; method=two-stage; interval=bootstrap; replicates=1000000"


@pytest.fixture(autouse=True)
def short(monkeypatch):
    monkeypatch.setattr(registry, "SECONDS", 0.6)
    monkeypatch.setattr(registry, "QUICK_SECONDS", 0.02)
    monkeypatch.setattr(registry, "_timed_out", [])


def timed(name, options, **how):
    given = {"p": 0.1, "times": TIMES, "readings": READINGS, "threshold": 889, "options": options}
    began = time.thread_time()
    answer = registry.answer_in_time(FORMULAS[name], {k: CellRange.of(v) for k, v in given.items()}, **how)
    return answer, time.thread_time() - began


def test_the_first_formula_has_the_budget_and_those_that_share_its_data_do_not_wait_again():
    ((error, reason),), seconds = timed("XLDEG_CHECK", ENDLESS)
    assert error == "#VALUE!" and "Use Refresh" in reason and 0.6 < seconds < 2
    answer, seconds = timed("XLDEG_BLIFE", ENDLESS)
    assert answer == "#VALUE!" and seconds < 0.6
    assert timed("XLDEG_BLIFE", WALD)[0] == B10


def test_the_function_wizard_gives_up_soon_and_spoils_nothing():
    options = ENDLESS.replace("1000000", "5000")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(registry, "QUICK_SECONDS", -1)
        patch.setattr(registry, "SECONDS", 60)
        assert "being entered" in timed("XLDEG_LIFE", options, in_wizard=True)[0][0][1]
        assert timed("XLDEG_BLIFE", options)[0] == pytest.approx(383_300, rel=0.1)
