"""A method or a path that is registered from one file works everywhere. The readings are simulated."""

import runpy
from pathlib import Path
from unittest.mock import patch

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import xldeg
import xldeg_udfs
from tests.helpers import lives, warned
from xldeg.methods.method import READINGS
from xldeg.methods.registry import METHODS, option_table
from xldeg.models.paths.registry import PATHS

TIMES = np.linspace(0, 600, 16)
RATES = stats.lognorm(0.25, scale=0.01).ppf((np.arange(20) + 0.5) / 20)
WEAR = 5 + np.outer(TIMES * (1 - TIMES / 500 + (TIMES / 450) ** 2), RATES)
DATA = TIMES, WEAR + np.random.default_rng(0).normal(0, 0.02, WEAR.shape), 16


@pytest.fixture(autouse=True)
def toys():
    with patch.dict(PATHS), patch.dict(METHODS[READINGS]):
        for name in ("toy_method.py", "toy_path.py"):
            runpy.run_path(Path(__file__).with_name(name))
        yield


def crossing(coefficients):
    roots = np.roots(coefficients - np.array([0, 0, 0, 16]))
    return roots[np.isreal(roots)].real.item()


def test_the_path_gives_the_lives_of_numpy_s_cubics():
    expected = [crossing(each) for each in np.polyfit(TIMES, DATA[1], 3).T]
    assert_allclose(lives(xldeg.pseudo_times(*DATA, path="cubic")), expected, rtol=1e-6)
    assert (
        xldeg.rank_paths(*DATA)[0].path == xldeg.analyze(*DATA, path="auto", interval="none").path == "cubic"
    )


@pytest.mark.parametrize(
    "method", ["moments", "approximate", "two-stage", "bias-reduction", "mixed", "bayes"]
)
def test_every_method_bounds_the_true_b10_on_that_path(method):
    rate = stats.lognorm(0.25, scale=0.01).ppf(0.9)
    truth = crossing(np.array([rate / 450**2, -rate / 500, rate, 5]))
    result = xldeg.analyze(*DATA, path="cubic", method=method, distribution="lognormal", replicates=200)
    (b10,) = result.figure("quantile", 0.1)
    assert 0.8 * truth < b10.lower < truth < b10.upper < 1.2 * truth
    assert b10.estimate == pytest.approx(truth, rel=0.03)


@pytest.mark.parametrize("interval", ["calibrated", "wald", "bootstrap-bca"])
def test_the_method_gives_the_lognormal_of_its_moments(interval):
    result = xldeg.analyze(*DATA, path="cubic", method="moments", interval=interval, quantiles=0.5)
    logs, median = np.log(lives(result)), result.figures[1]
    half = 1.96 * logs.std() / np.sqrt(len(logs))
    assert_allclose(
        np.log([median.lower, median.estimate, median.upper]), logs.mean() + [-half, 0, half], atol=0.006
    )


def test_both_reach_the_formulas_the_choices_compare_and_the_unused_options(xldeg_command, tmp_path):
    result = xldeg.analyze(*DATA, path="cubic", method="moments", distribution="gamma")
    assert (
        xldeg_udfs.XLDEG_BLIFE(0.1, *DATA, None, "path=cubic; method=moments") == result.figures[2].estimate
    )
    assert warned(result, "option distribution was ignored, because method=moments")
    assert "moments" in option_table()["method"].choices and "cubic" in option_table()["path"].choices
    compared = xldeg.compare(*DATA, path="cubic", interval="none")
    assert [entry.result.method for entry in compared.entries if entry.method == "moments"] == ["moments"]
    np.savetxt(tmp_path / "a.csv", np.c_[DATA[:2]], delimiter=",", header="hours" + ",u" * 20, comments="")
    run = xldeg_command(
        "analyze", tmp_path / "a.csv", "--threshold=16", "--path=cubic", "--method=moments", "--json"
    )
    assert run.json["figures"][2]["estimate"] == pytest.approx(result.figures[2].estimate)


def test_both_get_a_report(tmp_path):
    result = xldeg.analyze(*DATA, path="cubic", method="moments")
    assert xldeg.write_report(result, tmp_path / "r.xlsx") == ()
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    cells = [cell for sheet in book for row in sheet.values for cell in row]
    assert {"Summary", "Figures", "Units"} <= set(book.sheetnames)
    assert "y = a + b t (1 + c t + d t^2)" in cells and pytest.approx(result.figures[2].lower) in cells


def test_a_forecast_follows_the_path():
    result = xldeg.forecast(*DATA, path="cubic", replicates=256)
    true = [np.roots([1 / 450**2, -1 / 500, 1, -11 / rate]).real.max() for rate in RATES]
    assert result.path == "cubic"
    running = [(unit.limit_at, life) for unit, life in zip(result.units, true, strict=True) if life > 610]
    assert len(running) > 5
    assert_allclose(*np.transpose(running), rtol=0.03)
