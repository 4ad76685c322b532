"""The default forecast, which learns the shape of wear, on fleets that were not drawn from its model."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

import xldeg
from benchmarks import real_records
from benchmarks.serviced_fleets import Setting, fleet
from tests.helpers import SHEETS, data, shared
from xldeg.data.screening import resolution
from xldeg.methods.wear.learned import shape


def codes(result):
    return {notice.code for notice in result.notices}


def bounds(result):
    return np.array([(u.remaining, u.lower, u.upper) for u in result.units], float)


def knee(shown, seed=0):
    """Wear that is straight for half the way and then four times as fast. `shown` is a share of life."""
    generator = np.random.default_rng(seed)
    life, times = generator.lognormal(np.log(100), 0.2, len(shown)), np.arange(0.0, 200, 5)
    readings = np.interp(times[:, None] / life, [0, 0.8, 1.2], [0, 5, 15]) + generator.normal(
        0, 0.03, (40, len(shown))
    )
    readings[times[:, None] > shown * life] = np.nan
    return times, readings, life - np.nanmax(times[:, None] + 0 * readings, 0)


def test_young_units_are_forecast_by_the_knee_that_older_ones_showed():
    times, readings, true = knee(np.r_[np.full(12, 0.4), np.full(12, 1.05)])
    result = xldeg.forecast(times, readings, 10, level=0.9)
    found = bounds(result)[:12]
    assert result.path == "learned" and not codes(result) & {"young-fleet", "backtest-failed"}
    assert found[:, 0] == approx(true[:12], rel=0.06) and (found[:, 2] - found[:, 1] < 0.3 * true[:12]).all()
    held_out = next(score for score in result.backtest if score.target == "held-out units")
    assert held_out.cases == 12 and held_out.coverage > 0.8


def test_a_named_path_is_obeyed_and_auto_is_not_one():
    times, readings, true = knee(np.full(12, 0.4))
    straight = xldeg.forecast(times, readings, 10, path="linear")
    age = np.nanmax(times[:, None] + 0 * readings, 0)
    assert straight.path == "linear" and bounds(straight)[:, 0] == approx(1.6 * (true + age) - age, rel=0.03)
    assert xldeg.forecast(times, readings, 10, path="auto").units == xldeg.forecast(times, readings, 10).units


def test_a_young_fleet_is_told_so_and_gets_wider_bounds_than_one_that_has_shown_the_way():
    generator = np.random.default_rng(1)
    times, life = np.arange(0.0, 130, 5), generator.lognormal(np.log(100), 0.15, 20)
    readings = 10 * times[:, None] / life + generator.normal(0, 0.1, (26, 20))
    readings[6:, :10] = np.nan
    old, young = xldeg.forecast(times, readings, 10), xldeg.forecast(times[:6], readings[:6], 10)
    assert "young-fleet" in codes(young) - codes(old)
    assert "If wear speeds up sharply after that, these lives are too long" in " ".join(young.warnings)
    assert (np.ptp(bounds(young)[:10], axis=1) > 1.5 * np.ptp(bounds(old)[:10], axis=1)).all()


def test_bands_give_the_time_that_integration_gives():
    log_rates = np.sin(3 * shape.MIDDLES)
    axes = shape.BandAxes(np.exp(-log_rates)[None], np.zeros(1, int), np.array([-2.0]), np.ones(1))
    exact = integrate.quad(lambda x: np.exp(-np.sin(3 * x)), 0.3, 1)[0]
    assert axes.worn(np.zeros(1)) - axes.worn(np.array([-1.4])) == approx(2 * exact, rel=0.005)
    assert axes.level(axes.worn(np.array([-0.77]))) == approx(-0.77)
    assert 0.7 / np.exp(shape.time_shares(np.array(0.3), np.array(1.0), log_rates)[1]) == approx(
        exact, rel=0.005
    )


@pytest.mark.parametrize("case, least, worst", [("in-service", 0.8, 60), ("young", 0.75, 150)])
def test_real_batteries_are_held_and_beat_age_alone(case, least, worst):
    shared("data/wear_records/battery_hust.csv")
    held, _, score = real_records.score(real_records.own, "battery_hust", case)
    assert held > least and score < min(
        worst, real_records.score(real_records.by_age, "battery_hust", case)[2]
    )


def test_real_cracks_are_held_with_default_options():
    cracks = data("alloy_a_crack")
    assert xldeg.backtest(cracks.megacycles, cracks.crack_in, 1.6, cracks.unit, level=0.9).coverage >= 0.8


@pytest.mark.parametrize(
    "readings, step",
    [
        ([32, 31, 29], 1),
        ([920.5, 918, 911.5], 0.5),
        (np.array([320, 317, 310]) / 254, 0.1 / 25.4),
        ([1, np.e, np.pi], 0),
    ],
)
def test_resolution(readings, step):
    assert resolution(np.array(readings)) == approx(step)


@pytest.mark.parametrize("options", [{}, {"path": "linear"}])
def test_whole_millimetres_give_bounds_at_least_as_wide_as_their_rounding(options):
    result = xldeg.forecast([0, 10, 20] * 6, [32, 31, 30] * 6, 26, np.repeat(range(6), 3), **options)
    remaining, lower, upper = bounds(result).T
    rounding = 10 * stats.uniform(-0.5, 1).std() * 1.96  # of the present reading alone
    assert (
        remaining == approx(40, rel=0.05) and (lower < 40 - rounding).all() and (upper > 40 + rounding).all()
    )


@pytest.mark.parametrize("options", [{}, {"baseline": 12}, {"path": "linear"}])
@pytest.mark.parametrize("slip, at", [("renewal", 1), ("renewal", 4), ("reset", 1), ("reset", 4)])
def test_an_unmarked_renewal_or_reset_spoils_no_other_unit(slip, at, options):
    generator, km = np.random.default_rng(2), np.arange(7) * 10.0
    pads = pd.DataFrame({"pad": np.repeat(range(8), 7), "km": np.tile(km, 8)})
    pads["mm"] = 12 - pads.km * np.repeat(np.linspace(0.08, 0.12, 8), 7) + generator.normal(0, 0.04, 56)
    clean = bounds(xldeg.forecast(pads.km, pads.mm, 3, pads.pad, **options))
    if slip == "renewal":
        pads.loc[: at - 1, "mm"] = 4.2 + 0.8 * np.arange(at)[::-1]
        pads.loc[at:6, "mm"] += 0.8 * at
    else:
        pads.loc[: at - 1, "km"] += 45
        pads.loc[:6, "mm"] -= 3.6
    result = xldeg.forecast(pads.km, pads.mm, 3, pads.pad, **options)
    assert bounds(result)[1:, ::2] == approx(clean[1:, ::2], rel=0.08)
    # A life before the renewal shows that there is no knee near the limit, which may raise a lower bound.
    assert (bounds(result)[1:, 1] > 0.92 * clean[1:, 1]).all()
    assert slip == "renewal" or bounds(result)[1:, 1] == approx(clean[1:, 1], rel=0.08)
    assert codes(result) & {"unmarked-renewal", "time-falls"}


def test_dates_as_times_leave_no_doubt_about_usage():
    pipes = pd.read_csv(SHEETS / "awkward/inspect_by_dates.csv")
    for unit in xldeg.forecast(pipes.iloc[:, 1], pipes.iloc[:, 2], 6.4, pipes.CML).units:
        assert pd.Timestamp(unit.inspect_by) == pd.Timestamp("2024-05-21") + pd.Timedelta(
            days=int(unit.inspect_within)
        )


def test_without_a_horizon_the_colours_look_two_inspections_ahead():
    times, readings, _ = knee(np.linspace(0.3, 1, 12))
    result = xldeg.forecast(times, readings, 10, method="auto")
    assert result.horizon == 10 and result.units == xldeg.forecast(times, readings, 10, horizon=10).units
    assert "unused-option" not in codes(result)
    assert pickle.loads(pickle.dumps(result)).to_frame("fan").equals(result.to_frame("fan"))


def test_few_of_the_real_wheels_read_once_are_red():
    wheels = data("rail_wheel_survey")
    result = xldeg.forecast(wheels.km, wheels.iloc[:, 2], 36, wheels.wheel, baseline=27.91)
    red = [unit.last_reading for unit in result.units if unit.priority == "red"]
    assert 0 < len(red) < 30 and min(red) > 34 and "tenth of the usual age" in " ".join(result.warnings)


@pytest.mark.parametrize("at, value", [(0, 9570), (2, 0), (2, 9391), (2, 909), (5, 0), (5, 880), (5, 9098)])
def test_a_mistyped_reading_is_named_and_spoils_no_other_unit(at, value):
    wheels = fleet(Setting(units=12, wander=0.1), 3)[0]
    clean = bounds(xldeg.forecast(wheels.km, wheels.diameter, 889, wheels.unit))
    wheels.loc[at, "diameter"] = value
    result = xldeg.forecast(wheels.km, wheels.diameter, 889, wheels.unit)
    assert np.median(bounds(result)[1:] / clean[1:], 0) == approx(1, abs=0.1)
    assert f"row {at + 1}" in " ".join(result.warnings)
    assert at == 5 or result.units[0].remaining == approx(clean[0, 0], rel=0.2)


def test_the_learned_rates_are_those_of_the_knee():
    times, readings, _ = knee(np.full(20, 1.05))
    rates = xldeg.forecast(times, readings, 10).to_frame("wear_rates")
    early, late = (rates.rate[rates.reading.between(*ends)].mean() for ends in ((1, 4), (6, 9)))
    assert (early, late) == approx((5 / 80, 10 / 40), rel=0.1)
