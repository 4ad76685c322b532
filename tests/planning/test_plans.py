"""What a test plan chooses, says and refuses, wherever it is asked for."""

import json
import pickle

import numpy as np
import openpyxl
import pytest

import xldeg
import xldeg_udfs
from tests.helpers import fleet
from xldeg import XldegError, cli

VALUES = {"threshold": 10, "baseline": 0, "median_life": 1000, "spread": 0.2, "gauge_error": 0.2}
SMALL = {"test_units": 6, "test_readings": 4, "test_duration": 500, "replicates": 1000}


def codes(result):
    return [notice.code for notice in result.notices]


@pytest.fixture(scope="module")
def crossed():
    lists = {"test_units": [6, 14], "test_readings": [3, 12], "test_duration": [20, 250, 900]}
    costs = {"cost_unit": 100, "cost_reading": 1, "cost_time": 2, "currency": "EUR"}
    return xldeg.plan_test(
        **VALUES, **lists, **costs, precision=0.33, replicates=1000, reliability=0.9, at=300
    )


def test_the_cheapest_of_all_the_plans_that_reach_the_aim(crossed):
    plans = {(plan.units, plan.readings, plan.duration): plan for plan in crossed.plans}
    assert len(plans) == 12
    for (units, readings, duration), plan in plans.items():
        assert plan.cost == units * (100 + readings) + 2 * duration
        assert plan.reaches == (plan.precision is not None and plan.precision <= 0.33)
    assert crossed.plan.cost == min(plan.cost for plan in plans.values() if plan.reaches)
    assert (plans[14, 3, 20].precision, plans[14, 3, 20].note) == (None, "too noisy")
    assert (crossed.plan.duration, codes(crossed)) == (250, ["extrapolation"])


def test_it_behaves_as_other_results_do(crossed, tmp_path):
    assert pickle.loads(pickle.dumps(crossed)) == crossed
    plain = json.loads(json.dumps(crossed.to_dict(), allow_nan=False))
    assert (plain["plan"]["units"], plain["notices"][0]["code"]) == (14, "extrapolation")
    assert list(crossed.to_frame().units) == [plan.units for plan in crossed.plans]
    assert list(crossed.to_frame("demonstrations").units) == [29, 46, 61]
    assert "Test 14 units for" in str(crossed) and "cheapest test that gives B10 to within 33%" in str(
        crossed
    )
    assert "EUR" in crossed._repr_html_()
    drawn = crossed.plot().axes[0].lines[0].get_ydata()
    assert list(drawn) == [plan.precision for plan in crossed.plans if plan.varied == "units"]
    assert xldeg.write_report(crossed, tmp_path / "plan.xlsx") == ()
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    ((sheet, cell),) = book.defined_names["xldeg_cost"].destinations
    assert book[sheet][cell].value == crossed.plan.cost


def test_it_says_when_no_plan_reaches_the_aim():
    result = xldeg.plan_test(**VALUES, **SMALL | {"test_units": [4, 6]}, precision=0.05)
    assert (result.plan.units, result.plan.reaches, codes(result)) == (6, False, ["aim-not-reached"])


def test_a_small_pilot_is_doubted_unless_the_spread_is_stated():
    pilot = (*fleet(units=4), 889)
    assert "small-pilot" in codes(xldeg.plan_test(*pilot, baseline=966, **SMALL))
    stated = xldeg.plan_test(*pilot, baseline=966, **SMALL, shape=4, gauge_error=2)
    assert "small-pilot" not in codes(stated)
    assert (stated.values.shape, stated.values.gauge_error) == pytest.approx((4, 2))


def test_wear_that_accumulates_keeps_the_test_as_long_as_the_pilot():
    times, readings = fleet(units=14, noise=0)
    walked = readings + np.random.default_rng(0).normal(0, 1, readings.shape).cumsum(0) * (times[:, None] > 0)
    options = SMALL | {"baseline": 966, "test_duration": None}
    assert min(plan.duration for plan in xldeg.plan_test(times, walked, 889, **options).plans) == 500
    short = xldeg.plan_test(times, walked, 889, **options | {"test_duration": 400})
    assert any("Keep the option test_duration at 500 or more" in warning for warning in short.warnings)


def test_the_units_of_time_and_of_the_readings_change_nothing():
    other = {"threshold": -300, "baseline": 700, "median_life": 1e6, "gauge_error": 20, "test_duration": 5e5}
    one, two = (xldeg.plan_test(**VALUES | SMALL | each).plan for each in ({}, other))
    assert (two.precision, two.lower) == pytest.approx((one.precision, 1000 * one.lower), rel=1e-3)


def test_a_stated_acceleration_and_allocation():
    stress = {"terms": "log(volts)", "use": "volts=10", "stresses": [40, 20], "acceleration": 16}
    plan = xldeg.plan_test(**VALUES, **SMALL | {"test_units": 8}, **stress, allocation="1:3").plan
    found = [(level.condition["volts"], level.units, round(level.median_life, 6)) for level in plan.levels]
    assert found == [(20, 6, 250), (40, 2, 62.5)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"spread": None, "baseline": None}, r"pilot readings, or else spread \(or shape\) and baseline"),
        ({"shape": 2}, "shape and spread both"),
        ({"spread": 30}, "spread is 30.*such as 30%"),
        ({"path": "power"}, "path=power needs pilot readings"),
        ({"distribution": "normal"}, "cannot be planned with distribution=normal"),
        ({"threshold": 0}, "where the readings start"),
        ({"gauge_error": 20}, "hides the differences between units"),
        ({"test_units": 2}, "needs at least 3 units"),
        ({"test_readings": 1}, "needs at least 2 readings"),
        ({"quantiles": [0.01, 0.05]}, "one B-life"),
        ({"stresses": 100}, "needs the effect of the stress"),
        ({"activation_energy": 0.5, "stresses": 100}, "one stress, with its level in service"),
        ({"activation_energy": 0.5, "stresses": 90, "use": "t=20", "allocation": "1:1"}, "has 3 levels"),
        ({"times": [1, 2]}, "times, readings and threshold"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(XldegError, match=words):
        xldeg.plan_test(**VALUES | SMALL | options)


def test_the_command_and_the_formula_need_no_readings(capsys):
    options = VALUES | SMALL
    plan = xldeg.plan_test(**options).plan
    with pytest.raises(SystemExit, match="0"):
        cli.main(["plan-test", "--json", *(f"--{k.replace('_', '-')}={v}" for k, v in options.items())])
    assert json.loads(capsys.readouterr().out)["plan"]["precision"] == plan.precision
    text = "; ".join(f"{name}={value}" for name, value in options.items() if name != "threshold")
    grid = xldeg_udfs.XLDEG_PLAN_TEST(None, None, 10, None, f"{text}; show=plan")
    assert grid[4][:2] == ["Precision (%)", round(100 * plan.precision, 1)]
