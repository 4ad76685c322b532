"""Modes, groups, failures to come and the further distributions, beside R."""

import numpy as np
import pytest

from benchmarks.validation_causes import CASES
from tests.helpers import data, run_r


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.title)
def test_the_figures_are_those_of_r(case, tmp_path):
    table = data(case.public) if case.public else case.table()
    by_r = np.atleast_1d(run_r(tmp_path, table, case.code))
    assert len(by_r) == len(case.names)
    assert case.ours(table) == pytest.approx(by_r, rel=0.01 if "Bayes" in case.title else 5e-4)
