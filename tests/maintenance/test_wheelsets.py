"""Limits for each unit, several measures, installed, retired and groups, in a forecast."""

import json
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import xldeg
import xldeg_udfs
from benchmarks import forecast as study
from tests.helpers import warned
from xldeg import XldegError
from xldeg.cli import main

LIMITS = {"diameter": 840, "flange": 26}
DIAMETER_LIFE = np.array([500, 520, 700, 640, 900, 880, 450, 450.0])
FLANGE_LIFE = np.array([800, 760, 420, 700, 600, 950, 900, 800.0])


@pytest.fixture
def wheels():
    """Four axles, read every 50 up to 350. Each measure wears straight, and lasts as long as stated above."""
    generator, wheel = np.random.default_rng(0), np.repeat(range(8), 8)
    km = np.tile(np.arange(8) * 50.0, 8)
    return pd.DataFrame(
        {
            "wheel": [f"a{i // 2}{'LR'[i % 2]}" for i in wheel],
            "km": km,
            "diameter mm": 920 - 80 * km / DIAMETER_LIFE[wheel] + generator.normal(0, 0.05, 64),
            "flange mm": 32 - 6 * km / FLANGE_LIFE[wheel] + generator.normal(0, 0.004, 64),
            "axle": [f"a{i // 2}" for i in wheel],
        }
    )


def both(table, limits=LIMITS, **options):
    return xldeg.forecast(table.km, table, limits, table.wheel, table[["axle"]], **options)


def diameters(table, limit=840, **options):
    return xldeg.forecast(table.km, table["diameter mm"], limit, table.wheel, **options)


def remaining(rows):
    return np.array([row.remaining for row in rows], float)


@pytest.mark.parametrize("options", [{}, {"path": "linear"}])
@pytest.mark.parametrize("repeat", [1, 8])
def test_each_unit_is_forecast_to_its_own_limit(wheels, repeat, options):
    limits = np.array([840, 850, 860, 870, 840, 900, 845, 840])
    result = diameters(wheels, np.repeat(limits, repeat), **options)
    assert remaining(result.units) == approx(
        np.maximum(DIAMETER_LIFE * (920 - limits) / 80 - 350, 0), rel=0.03
    )
    assert [u.limit for u in result.units] == limits.tolist() and result.units[5].status == "failed"
    assert result.threshold is None


def test_replacements_of_units_of_other_sizes_have_their_own_allowance():
    km, new = np.arange(6) * 10.0, np.tile([50.0, 10.0], 10)
    readings = (
        new - km[:, None] * np.linspace(0.019, 0.021, 20) + np.random.default_rng(1).normal(0, 0.005, (6, 20))
    )
    assert xldeg.forecast(km, readings, new - 2, horizon=300).fleet.expected == approx(60, rel=0.1)


def test_the_first_measure_to_reach_its_limit_governs(wheels):
    result = both(wheels, baseline="diameter=920, flange=32")
    assert remaining(result.units) == approx(np.minimum(DIAMETER_LIFE, FLANGE_LIFE) - 350, rel=0.03)
    assert [u.governing for u in result.units] == np.where(DIAMETER_LIFE < FLANGE_LIFE, *LIMITS).tolist()
    assert (
        both(wheels, "diameter=840, flange=26", baseline={"flange": 32, "diameter": 920}).units
        == result.units
    )


def test_a_measure_that_was_not_read_last_time_counts_from_the_units_last_reading(wheels):
    wheels.loc[wheels.km > 250, "flange mm"] = np.nan
    assert both(wheels).units[2].remaining == approx(420 - 350, rel=0.1)


def test_measures_that_move_as_one_cost_no_life_and_independent_ones_do():
    generator, km = np.random.default_rng(2), np.tile(np.arange(12) * 5.0, 30)
    wear = generator.gamma(1.5, 0.4, (2, 30, 12)).cumsum(-1).reshape(2, -1)
    unit, options = np.repeat(range(30), 12), {"horizon": 100}
    alone = xldeg.forecast(km, wear[0], 15, unit, **options)
    twins = xldeg.forecast(km, {"a": wear[0], "b": 2 * wear[0]}, {"a": 15, "b": 30}, unit, **options)
    assert remaining(twins.units).mean() == approx(remaining(alone.units).mean(), rel=0.02)
    apart = xldeg.forecast(km, {"a": wear[0], "b": wear[1]}, {"a": 15, "b": 15}, unit, **options)
    least = np.minimum(remaining(alone.units), remaining(xldeg.forecast(km, wear[1], 15, unit).units))
    assert remaining(apart.units).mean() < 0.97 * least.mean()
    # Each measure has its own doubt about the fleet, so even twins need a few more spares than one alone.
    assert (
        0 <= twins.fleet.expected - alone.fleet.expected < (apart.fleet.expected - alone.fleet.expected) / 2
    )


def test_installed_restores_the_age_and_keeps_the_users_clock(wheels):
    offset = np.repeat(np.arange(8) * 1000.0, 8)
    plain, later = diameters(wheels), diameters(wheels.assign(km=wheels.km + offset), installed=offset)
    assert remaining(later.units) == approx(remaining(plain.units))
    assert [u.limit_at for u in later.units] == approx(DIAMETER_LIFE + offset[::8], rel=0.02)


def test_an_installation_date_gives_a_rate_to_a_unit_read_once():
    first = date(2020, 1, 1)
    days, names = [first + timedelta(1000)] * 6, list("abcdef")
    installed = [first + timedelta(100 * i) for i in range(6)]
    readings = [12 - 0.004 * (1000 - 100 * i) + 0.011 * (-1) ** i for i in range(6)]
    result = xldeg.forecast(days, readings, 7, names, installed=installed, baseline=12)
    assert remaining(result.units) == approx(250 + 100 * np.arange(6), rel=0.1)
    assert not warned(result, "first reading")


def test_a_later_installation_is_a_replacement(wheels):
    installed = np.where((wheels.wheel == "a0L") & (wheels.km >= 200), 170, 0)
    wheels["diameter mm"] += 80 * installed / 500
    result = diameters(wheels, installed=installed, baseline=920)
    assert (result.units[0].renewals, result.units[0].limit_at) == (1, approx(670, rel=0.02))
    assert not warned(result, "not marked")


@pytest.mark.parametrize("marked", [lambda t: t.km == 350, lambda t: t.km >= 0])
def test_a_retired_unit_teaches_and_is_neither_listed_nor_counted(wheels, marked):
    gone = wheels.axle == "a3"
    whole, result = (
        diameters(wheels, horizon=120),
        diameters(wheels, retired=gone & marked(wheels), horizon=120),
    )
    assert [(u.status, u.remaining) for u in result.units[6:]] == [("retired", None)] * 2
    assert len(result.worklist) == 6 and result.fleet.expected == approx(whole.fleet.expected - 2, abs=0.1)
    assert result.backtest == whole.backtest
    assert diameters(wheels, retired=True).worklist == ()


def test_a_unit_read_after_its_retirement_stays_on_the_list(wheels):
    result = diameters(wheels, retired=(wheels.wheel == "a0L") & (wheels.km == 100))
    assert result.units[0].status == "ok" and warned(result, "read again later", "retired row 3")


def test_a_group_leaves_with_its_first_unit_and_is_counted_once(wheels):
    result = both(wheels, group="axle", horizon=200)
    life = np.minimum(DIAMETER_LIFE, FLANGE_LIFE).reshape(4, 2).min(1) - 350
    assert remaining(result.groups) == approx(life, rel=0.04)
    assert [(g.group, g.unit, g.governing) for g in result.worklist][::3] == [
        ("a1", "a1L", "flange"),
        ("a2", "a2L", "flange"),
    ]
    assert result.fleet.expected == approx(3, abs=0.15) and not warned(result, "pooled")


def test_the_difference_within_a_group_can_govern(wheels):
    result = both(wheels, group="axle", max_difference="diameter=2.5")
    drift = np.abs(np.diff(80 / DIAMETER_LIFE.reshape(4, 2)))[:, 0]
    first, second, *rest = result.groups
    assert first.governing == "difference" and first.lower < 2.5 / drift[0] - 350 < first.upper < 150
    assert (second.status, second.priority, second.difference) == (
        "failed",
        "overdue",
        approx(350 * drift[1], abs=0.2),
    )
    assert [group.governing for group in rest] == ["flange", "diameter"]


@pytest.mark.slow
def test_bounds_hold_for_whole_axles_whose_futures_are_known():
    life, _, count, _, late = study.wheelset_coverage(range(12))
    assert 0.85 < life < 0.96 and count >= 0.75 and late < 0.08


def test_row_order_changes_no_group(wheels):
    one, other = (
        both(t, group="axle", max_difference="diameter=6")
        for t in (wheels, wheels.sample(frac=1, random_state=0))
    )
    assert remaining(one.worklist) == approx(remaining(other.worklist), rel=1e-5) and one.fleet == other.fleet


def test_a_backtest_scores_each_measure_to_each_units_limit(wheels):
    limits = {"diameter": np.linspace(870, 890, 8), "flange": 26}
    result = xldeg.backtest(wheels.km, wheels, limits, wheels.wheel, hide=0.5)
    trial = next(t for t in result.trials if t.unit == "a0L, diameter")
    assert (trial.target, trial.actual) == (870, approx(500 * 50 / 80 - 150, rel=0.01))
    assert "readings of flange" in {score.target for score in result.scores}


@pytest.mark.parametrize(
    "limits, options, message",
    [
        ({"tread": 1}, {}, 'The measure "tread" matches no column'),
        ({"mm": 1}, {}, "matches diameter mm and flange mm"),
        ("flange=26, flange=27", {}, "Name each measure once"),
        (LIMITS, {"baseline": 920}, "Name the measure of each"),
        (LIMITS, {"baseline": "tread=3"}, 'names "tread"'),
        ({"diameter": 840, "flange": 40}, {}, "^flange: The readings do not move"),
        ({"flange": [26] * 63 + [27]}, {}, 'row 57 holds "26", yet .*a3R has a limit of 27'),
        ({"flange": [26] * 7 + [None]}, {}, "row 8 is blank, so .*a3R has no limit"),
        ({"flange": [26] * 5}, {}, "matches neither the readings nor the 8 units"),
        (LIMITS, {"installed": [0] * 7 + [10]}, 'installed row 8 holds "10", which is after the reading'),
        (LIMITS, {"installed": [date(2020, 1, 1)] * 8}, "a date, but the times are not dates"),
        (LIMITS, {"retired": [0] * 7 + ["soon"]}, 'retired row 8 holds "soon"'),
        (LIMITS, {"group": "bogie"}, 'group "bogie" matches no column'),
        (LIMITS, {"max_difference": 2}, "Give group"),
        (LIMITS, {"group": "axle", "max_difference": 2}, "name one of diameter and flange"),
    ],
)
def test_refusals_name_the_cell_or_the_remedy(wheels, limits, options, message):
    with pytest.raises(XldegError, match=message):
        both(wheels, limits, **options)


def test_formula_command_and_report_agree_with_python(wheels, tmp_path, capsys):
    table = wheels.assign(km=wheels.km + 1000, installed=1000, retired=1 * (wheels.axle == "a3"), scrap=845)
    table.loc[table.axle == "a0", "scrap"] = 850
    limits, options = (
        {"diameter": table.scrap, "flange": 26},
        {"group": "axle", "max_difference": "diameter=6"},
    )
    result = both(table, limits, installed=table.installed, retired=table.retired, **options)

    def cells(*names):
        return [list(names), *table[list(names)].to_numpy().tolist()]

    text = "diameter=scrap, flange=26"
    grid = xldeg_udfs.XLDEG_RUL(
        *(
            cells("km"),
            cells("diameter mm", "flange mm"),
            text,
            cells("wheel"),
            "group=axle; max_difference=diameter=6",
        ),
        *(cells("axle", "scrap"), None, None, cells("installed"), cells("retired")),
    )
    assert [row[:2] for row in grid[1:4]] == [[g.group, g.remaining] for g in result.worklist]
    table.to_csv(tmp_path / "w.csv", index=False)
    flags = ["--threshold", text, "--group", "axle", "--max-difference", "diameter=6", "--json"]
    with pytest.raises(SystemExit, match="0"):
        main(["forecast", str(tmp_path / "w.csv"), *flags, "--out", str(tmp_path / "r.xlsx")])
    printed = json.loads(capsys.readouterr().out)
    assert [g["remaining"] for g in printed["groups"]] == approx(remaining(result.groups))
    listed = [row[1] for row in openpyxl.load_workbook(tmp_path / "r.xlsx")["Worklist"].values]
    assert [name for name in listed if name in ("a0", "a1", "a2", "a3")] == [g.group for g in result.worklist]


def test_a_block_of_readings_takes_a_row_of_limits_and_a_range_names_measures(wheels):
    block = wheels.pivot(index="km", columns="wheel", values="diameter mm")
    limits = [840.0 + i for i in range(8)]
    grid = xldeg_udfs.XLDEG_RUL(
        [["km"], *block.index.to_frame().values.tolist()], [list(block), *block.values.tolist()], [limits]
    )
    assert [row[1] for row in grid[1:9]] == approx(remaining(diameters(wheels, limits).units))
    named = [["measure", "limit"], ["diameter", 840], ["flange", 26]]
    assert both(wheels, named).units == both(wheels, [list(LIMITS), [840, 26]]).units == both(wheels).units
