"""Rounds, shocks, duties and unseen wear, on simulated depots whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

import xldeg
from benchmarks import depots
from benchmarks.depots import COSTS, LIMIT, Depot
from xldeg.cli import app

FEW = {"replicates": 512}


def said(result, code):
    return " ".join(str(notice) for notice in result.notices if notice.code == code)


def remaining(result):
    return np.array([unit.remaining for unit in result.units], float)


def in_service(depot, seed=1):
    return depots.in_service(depot, np.random.default_rng(seed))[0]


def forecast(rows, **options):
    return xldeg.forecast(rows.km, rows.flange, LIMIT, rows.wheel, dates=rows.date, **FEW | options)


def policy(depot, seed=1, **options):
    rows = depots.finished(depot, np.random.default_rng(seed))
    return xldeg.policy(rows.km, rows.flange, LIMIT, rows.wheel, **COSTS, **FEW | options)


def true_risk(depot, rule):
    return depots.truth_of(depot, rule.inspect_every, rule.action_limit, 3000)[1]


@pytest.mark.parametrize("options", [{}, {"path": "linear"}])
def test_a_round_that_reads_thick_is_named_and_lengthens_no_life(options):
    plain, thick = (
        forecast(in_service(Depot(last_round=by)), reading_unit="mm", **options) for by in (0, 0.4)
    )
    assert not said(plain, "round-effect")
    text = said(thick, "round-effect")
    assert "1 June 2025" in text and float(text.split("about ")[1].split(" mm high")[0]) == approx(
        0.4, abs=0.1
    )
    assert np.nanmedian(remaining(thick) / remaining(plain)) == approx(1, abs=0.06)
    assert not said(thick, "backtest-failed")
    assert thick.units[0].last_reading == approx(plain.units[0].last_reading + 0.4)


def test_a_round_may_take_several_days():
    rows = in_service(Depot(last_round=0.4))
    rows["date"] += pd.to_timedelta(rows.wheel.str[1:].astype(int) % 5, "D")
    assert "readings of 1 June 2025 are" in said(forecast(rows), "round-effect")


def test_without_dates_a_round_is_a_time_and_a_true_curve_is_still_learned():
    generator, times = np.random.default_rng(0), np.arange(0.0, 81, 10)
    life = generator.lognormal(np.log(120), 0.15, 30)
    readings = 10 * (times[:, None] / life) ** 2 + generator.normal(0, 0.03, (9, 30))
    curved = xldeg.forecast(times, readings, 10, **FEW)
    readings[4] -= 0.5
    misread = xldeg.forecast(times, readings, 10, **FEW)
    assert not said(curved, "round-effect") and "at time 40 are about 0." in said(misread, "round-effect")
    for result in (curved, misread):
        assert np.nanmedian((80 + remaining(result)) / life) == approx(1, abs=0.07)


def test_seasons_are_named_and_widen_the_fleets_count():
    plain, seasons = (forecast(in_service(Depot(season=swing)), horizon=80) for swing in (0, 0.4))
    assert "faster in some periods" in said(seasons, "round-effect")
    assert seasons.fleet.upper - seasons.fleet.lower > plain.fleet.upper - plain.fleet.lower


def sudden(count):
    """Forty straight units, of which some jump past the limit."""
    generator, times = np.random.default_rng(4), np.arange(0.0, 1201, 50)
    life = generator.lognormal(np.log(1000), 0.1, 40)
    readings = 10 * times[:, None] / life + generator.normal(0, 0.05, (25, 40))
    for unit, row in enumerate(np.linspace(3, 14, count).astype(int)):
        readings[row:, unit] += 10
    readings[1:][np.maximum.accumulate(readings[:-1]) > 10] = np.nan
    return times, readings, 10


@pytest.mark.parametrize("options", [{}, {"path": "linear"}])
def test_no_inspection_prevents_a_jump_past_the_limit(options):
    times, readings, limit = sudden(8)
    result = xldeg.policy(times, readings, limit, **COSTS, **FEW, **options)
    rule, run = result["condition"], np.nanmax(times[:, None] + 0 * readings, 0).sum()
    assert "No inspection can foresee" in said(result, "shocks")
    assert rule.risk == approx(8 / run * rule.service_life, rel=0.2)


def test_jumps_are_not_learned_as_a_knee():
    times, readings, limit = sudden(8)
    rates = xldeg.forecast(times[:13], readings[:13], limit, **FEW).to_frame("wear_rates")
    assert rates.rate[rates.reading.between(1, 6)].to_numpy() == approx(0.01, rel=0.1)


def test_a_knee_and_a_last_slip_are_not_shocks():
    rows = depots.finished(Depot(knee=4), np.random.default_rng(2))
    assert not said(xldeg.forecast(rows.km, rows.flange, LIMIT, rows.wheel, **FEW), "shocks")
    rows = in_service(Depot())
    rows.loc[rows.index[-1], "flange"] -= 3
    assert not said(forecast(rows), "shocks")


def test_a_policy_withstands_a_knee_that_the_depot_never_saw():
    depot = Depot(knee=3, turned_at=28.5)
    result = policy(depot)
    assert true_risk(depot, result["condition"]) < 1.3 * result["condition"].risk + 0.01
    assert "let up to 5 units run on to the limit" in said(result, "unseen-wear") and "cut the" in said(
        result, "unseen-wear"
    )


def test_a_forecast_says_so_where_the_depot_renews_before_its_late_wear():
    rows = depots.finished(Depot(turned_at=28), np.random.default_rng(1))
    position = rows.wheel.str[1:].astype(int) // 3
    result = xldeg.forecast(rows.km, rows.flange, LIMIT, position, renewed=rows.km == 0, **FEW)
    assert "renewed before they wear past about 27." in said(result, "unseen-wear")


def test_one_far_faster_unit_is_a_risk_of_its_own_size():
    generator, times = np.random.default_rng(5), np.arange(0.0, 1201, 50)
    life = np.r_[30, generator.lognormal(np.log(1000), 0.1, 40)]
    readings = 10 * times[:, None] / life + generator.normal(0, 0.05, (25, 41))
    readings[2:, 0] = np.nan
    result = xldeg.policy(times, readings, 10, baseline=0, cost_replace=1, cost_failure=20, **FEW)
    assert result["run-to-limit"].service_life == approx(life.mean(), rel=0.05)
    assert result["age"].replace_at > 650 and result["age"].risk == approx(1 / 41, abs=0.012)


def test_duties_that_differ_in_shape_each_get_their_own():
    generator, times = np.random.default_rng(6), np.arange(0.0, 161, 8)
    life, hard = generator.lognormal(np.log(100), 0.15, 32), np.arange(32) % 2 == 1
    share = times[:, None] / life
    readings = 10 * np.where(hard, 0.4 * share + 0.6 * share**4, share) + generator.normal(
        0, 0.05, share.shape
    )
    readings[share > np.where(np.arange(32) < 12, 0.45, 1.05)] = np.nan
    duty = {"duty": np.where(hard, "hard", "easy").tolist()}
    result = xldeg.forecast(times, readings, 10, None, duty, terms="duty", **FEW)
    found = np.array([unit.limit_at for unit in result.units[:12]]) / life[:12]
    assert [np.median(found[0::2]), np.median(found[1::2])] == approx([1, 1], abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["last round 0.4 thick", "inspectors differ", "seasons", "shocks"])
def test_bounds_hold_in_disturbed_depots(name):
    """Twelve depots, whose wheels miss together, so the bars are some two standard errors from 90 and 5."""
    held, late, _ = depots.score_forecast(depots.FORECASTS[name], 12, seed=3)
    assert held > 83 and late < 11


@pytest.mark.slow
def test_a_cap_on_the_risk_holds_under_shocks():
    depot = Depot(shocks=0.3)
    rules = [policy(depot, seed, max_risk=0.01)["condition"] for seed in range(4)]
    assert np.mean([true_risk(depot, rule) for rule in rules]) < 0.023


def test_damage_competes_in_a_policy_and_is_not_capped():
    depot = Depot(damage=0.3)
    rows = depots.finished(depot, np.random.default_rng(1), 80)
    result = xldeg.policy(
        rows.km, rows.flange, LIMIT, rows.wheel, modes=rows["mode"], max_risk=0.01, **COSTS, **FEW
    )
    rule, rate = result["condition"], rows["mode"].count() / rows.groupby("wheel").km.max().sum()
    assert rule.allowed and rule.limit_risk < 0.01 and rule.risk == approx(rule.limit_risk + rule.damage_risk)
    assert rule.damage_risk == approx(rate * rule.service_life, rel=0.12)
    assert rule.risk == approx(true_risk(depot, rule), abs=0.08) and "damaged first" in " ".join(
        result.advice
    )


def test_damage_adds_to_the_spares_and_to_no_units_wear():
    generator = np.random.default_rng(1)
    rows = depots.in_service(Depot(), generator, 120)[0].assign(mode=None)
    ages = rows.groupby("wheel").km.max()
    struck = pd.Series(generator.exponential(500, len(ages)), ages.index).loc[lambda at: at < ages]
    rows = rows[~(rows.km > rows.wheel.map(struck))].reset_index(drop=True)
    last = rows[rows.wheel.isin(struck.index)].groupby("wheel").tail(1)
    flats = last.assign(km=last.wheel.map(struck), flange=np.nan, mode="flat")
    rows = pd.concat([rows, flats], ignore_index=True)
    damaged = forecast(rows, modes=rows["mode"], horizon=40)
    retired = forecast(rows, retired=rows.index.isin(last.index), horizon=40)
    assert [unit.status for unit in damaged.units] == [unit.status for unit in retired.units]
    assert remaining(damaged) == approx(remaining(retired), nan_ok=True)
    assert {unit.unit for unit in damaged.units if "damage" in unit.note} == set(struck.index)
    running, rate = len(ages) - len(struck), len(struck) / rows.groupby("wheel").km.max().sum()
    assert damaged.fleet.expected - retired.fleet.expected == approx(running * 40 * rate, rel=0.25)


def test_a_file_gives_its_damage_to_a_policy_if_the_replacement_is_read_at_the_same_time(tmp_path):
    rows = depots.finished(Depot(damage=1), np.random.default_rng(1))
    ends = rows.groupby("wheel", sort=False).km.max()
    position = pd.Series(np.arange(30) // 2, ends.index)
    began = rows.wheel.map(ends.groupby(position).cumsum() - ends)
    rows = rows.assign(km=(rows.km + began).round(1), renewed=np.where((rows.km == 0) & (began > 0), 1, None))
    rows.assign(wheel="p" + rows.wheel.map(position).astype(str)).to_csv(tmp_path / "flats.csv", index=False)
    arguments = ["--threshold", "26", "--cost-replace", "1", "--cost-failure", "9", "--replicates", "512"]
    assert (
        "damaged first" in CliRunner().invoke(app, ["policy", str(tmp_path / "flats.csv"), *arguments]).output
    )


def wheels_with_flats(flats, seed=0):
    """Turned at 28 mm. A cut takes 3 mm and twice the flange restored, and 10 more if it is for a flat."""
    generator, rows = np.random.default_rng(seed), []
    for wheel in range(30):
        km, diameter, marked = 0.0, 920.0, False
        for _ in range(4):
            rate, flange = 0.5 * generator.lognormal(0, 0.15), 32.0
            flat = False
            while True:
                errors = generator.normal(0, [0.1, 0.2])
                rows.append((wheel, km, flange + errors[0], diameter + errors[1], marked, None))
                if flange <= 28 or flat:
                    break
                km, flange, diameter, marked = km + 20, flange - rate, diameter - 0.5, False
                flat = generator.random() < flats
            rows[-1] = (*rows[-1][:-1], "flat" if flat else None)
            diameter, marked = diameter - 3 - 2 * (32 - flange) - 10 * flat, True
    return pd.DataFrame(rows, columns=["wheel", "km", "flange", "diameter", "marked", "mode"])


def reprofile(rows, **options):
    limits = {"flange": 26, "diameter": 840}
    return xldeg.reprofile(
        rows.km, rows[list(limits)], limits, rows.wheel, None, rows.marked, **FEW | options
    )


def test_flats_do_not_corrupt_the_learned_cut_and_shorten_the_distance():
    plain, flats = (reprofile(wheels_with_flats(chance), action_limit=28) for chance in (0, 0.025))
    assert flats.cut_fixed.estimate == approx(3, abs=1.5) and flats.cut_ratio.estimate == approx(2, abs=0.4)
    assert plain.present.damage_risk == 0 and flats.present.damage_risk == approx(1 - 0.975**8.5, abs=0.07)
    assert flats.present.distance < 0.92 * plain.present.distance
    assert "worn past 27." in said(plain, "unseen-wear")


def test_marked_flats_count_even_if_their_cuts_are_no_deeper():
    rows = wheels_with_flats(0.025)
    rows["diameter"] += 10 * (rows.groupby("wheel")["mode"].shift() == "flat").groupby(rows.wheel).cumsum()
    result = reprofile(rows, modes=rows["mode"], action_limit=28)
    assert result.present.damage_risk == approx(1 - 0.975**8.5, abs=0.07)
