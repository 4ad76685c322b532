"""Life analyses with a limit for each unit, several measures, installed and retired."""

import json
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import xldeg
import xldeg_udfs
from tests.helpers import SHEETS, warned
from xldeg import XldegError
from xldeg.cli import main

QUICK = {"interval": "none", "distribution": "lognormal"}
LIMITS = {"diameter": 840, "flange": 26}


def fleet(count, correlation=0.5, noise=1.0):
    """Wheels whose two lives are jointly lognormal, with medians of 1,000 and 1,100."""
    generator = np.random.default_rng(0)
    logs = generator.multivariate_normal(
        np.log([1000, 1100]), 0.09 * np.array([[1, correlation], [correlation, 1]]), count
    )
    wheel, km = np.repeat(np.arange(count), 8), np.tile(np.arange(8) * 60.0, count)
    worn = km[:, None] / np.exp(logs)[wheel] + generator.normal(0, 0.003 * noise, (len(km), 2))
    table = pd.DataFrame(
        {"wheel": wheel, "km": km, "diameter": 920 - 80 * worn[:, 0], "flange": 32 - 6 * worn[:, 1]}
    )
    return table, np.exp(logs)


def crossings(table, column, limits, scale=lambda y: y):
    lines = np.array([np.polyfit(rows.km, scale(rows[column]), 1) for _, rows in table.groupby("wheel")])
    return (scale(limits) - lines[:, 1]) / lines[:, 0]


def lives(result):
    return [unit.pseudo_failure_time for unit in result.units]


@pytest.mark.parametrize("path, scale", [("linear", lambda y: y), ("exponential", np.log)])
def test_each_unit_lives_to_its_own_limit(path, scale):
    table, limits = fleet(12)[0], np.linspace(830, 870, 12)
    result = xldeg.analyze(table.km, table.diameter, limits, table.wheel, path=path, **QUICK)
    expected = crossings(table, "diameter", limits, scale)
    assert lives(result) == approx(expected)
    assert result.figure("quantile", 0.5)[0].estimate == approx(stats.gmean(expected))
    assert [unit.last_reading for unit in result.units] == approx(table.diameter[7::8].tolist())


@pytest.mark.parametrize(
    "options",
    [
        {"method": "mixed"},
        {"method": "mixed", "baseline": 920},
        {"method": "two-stage"},
        {"method": "wiener"},
        {"method": "auto"},
    ],
)
def test_methods_that_pool_the_units_use_their_own_limits_too(options):
    (table, life), limits = fleet(60), np.tile([840.0, 880.0], 30)
    result = xldeg.analyze(table.km, table.diameter, limits, table.wheel, interval="none", **options)
    assert result.figure("quantile", 0.5)[0].estimate == approx(
        stats.gmean(life[:, 0] * (920 - limits) / 80), rel=0.05
    )


def test_the_first_measure_to_reach_its_limit_ends_the_life():
    table = fleet(15)[0]
    each = np.array([crossings(table, name, limit) for name, limit in LIMITS.items()])
    result = pickle.loads(pickle.dumps(xldeg.analyze(table.km, table, LIMITS, table.wheel, **QUICK)))
    assert lives(result) == approx(each.min(0)) and len(result.to_frame("curve"))
    assert [unit.governing for unit in result.units] == [list(LIMITS)[i] for i in each.argmin(0)]
    assert lives(xldeg.pseudo_times(table.km, table, "diameter=840, flange=26", table.wheel)) == lives(result)


@pytest.mark.parametrize("correlation", [0, 0.95])
def test_b10_follows_the_correlation_of_the_measures(correlation):
    table = fleet(1500, correlation)[0]
    result = xldeg.analyze(table.km, table, LIMITS, table.wheel, baseline="diameter=920, flange=32", **QUICK)
    b10 = result.figure("quantile", 0.1)[0].estimate
    both = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    assert both.cdf(np.log(np.array([1000, 1100]) / b10) / 0.3) == approx(0.9, abs=0.02)


def test_work_that_renews_one_measure_begins_a_life_for_all():
    km, marks = np.tile(np.arange(8) * 10.0, 3), np.tile(np.arange(8) == 4, 3)
    rate, since = np.repeat([1.0, 1.1, 1.2], 8), km % 40
    readings = {"flange": 32 - 0.05 * rate * since, "diameter": 920 - 0.5 * rate * km - 20 * (km >= 40)}
    result = xldeg.pseudo_times(km, readings, LIMITS, np.repeat(list("abc"), 8), renewed=marks)
    assert [(u.unit, u.governing) for u in result.units[:2]] == [("a", "flange"), ("a (life 2)", "diameter")]
    assert lives(result)[:2] == approx([120, 80])


def test_a_wild_reading_is_named_by_its_own_cell_and_value():
    table = fleet(15)[0]
    table.loc[table.wheel == 3, "flange"] -= table.km / 200
    table.loc[28, "flange"] = 27.25
    rows = [list(table.columns), *table.to_numpy().tolist()]
    grid = xldeg_udfs.XLDEG_CHECK(
        [r[1:2] for r in rows], [r[2:] for r in rows], "diameter=840, flange=26", [r[:1] for r in rows]
    )
    assert "row 30, column 2 (27.25" in " ".join(row[1] for row in grid)


def test_retired_units_count_and_say_so():
    table = fleet(8)[0]
    given = table.km, table.diameter, 840, table.wheel
    result = xldeg.analyze(*given, retired=(table.wheel == 2) & (table.km == 420), **QUICK)
    assert [unit.status for unit in result.units[1:4]] == ["ok", "retired", "ok"]
    assert result.figures == xldeg.analyze(*given, **QUICK).figures


def test_an_odometer_that_was_not_zero_is_found_in_a_file(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(
            [
                "analyze",
                str(SHEETS / "awkward/odometer_not_zero.csv"),
                "--threshold",
                "1.6",
                "--json",
            ]
        )
    found = [unit["pseudo_failure_time"] for unit in json.loads(capsys.readouterr().out)["units"]]
    assert found == approx([53_259, 49_171, 58_087, 51_133, 63_878], abs=1)  # R's lm


def test_life_counts_from_the_installation_date():
    pipes = pd.read_csv(SHEETS / "awkward/install_date_readings.csv")
    given = pipes["Inspection date"], pipes["Thickness mm"], 6.4, pipes.CML
    result = xldeg.pseudo_times(*given, installed=pipes["Install date"])
    assert np.subtract(lives(result), lives(xldeg.pseudo_times(*given))) == approx(805)
    assert not warned(result, "first reading")


@pytest.mark.parametrize(
    "options, message", [({"renormalise": True}, "one limit"), ({"baseline": 850}, "wrong side")]
)
def test_refusals(options, message):
    table = fleet(4)[0]
    with pytest.raises(XldegError, match=message):
        xldeg.analyze(table.km, table.diameter, [840, 840, 840, 860], table.wheel, **options)


def test_the_report_gives_the_limits_as_they_were_stated(tmp_path):
    table = fleet(6)[0]
    xldeg.write_report(xldeg.analyze(table.km, table, LIMITS, table.wheel, **QUICK), tmp_path / "r.xlsx")
    text = " ".join(
        str(cell)
        for sheet in openpyxl.load_workbook(tmp_path / "r.xlsx")
        for row in sheet.values
        for cell in row
    )
    assert "diameter=840, flange=26" in text
    assert "a limit of its own" in text and "the limit of" not in text
