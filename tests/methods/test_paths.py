"""Paths, pseudo failure times and unit statuses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import xldeg
from tests.helpers import b_life, fleet, lives, warned
from xldeg import XldegError, api
from xldeg.models.paths.registry import PATHS

T = np.arange(1.0, 13)
# Each path's equation, and its parameters when rising and when falling. PINNED has a baseline of 5.
FREE = {
    "linear": (lambda t, intercept, slope: intercept + slope * t, (2, 0.4), (9, -0.3)),
    "exponential": (lambda t, a, b: a * np.exp(b * t), (2, 0.11), (9, -0.12)),
    "power": (lambda t, a, b: a * t**b, (2, 0.6), (9, -0.4)),
    "logarithmic": (lambda t, a, b: a + b * np.log(t), (2, 1.5), (9, -1.2)),
    "gompertz": (lambda t, a, b, c: a * np.exp(b * (1 - np.exp(-c * t))), (1, 2.5, 0.15), (9, -2, 0.1)),
    "lloyd-lipow": (lambda t, a, b: a - b / t, (8, 5), (2, -6)),
    "paris": (lambda t, a, c, m: a * (1 - a**m * c * m * t) ** (-1 / m), (2, 0.011, 1.5), (9, -0.1, -0.5)),
    "asymptotic": (lambda t, y0, D, R: y0 + D * (1 - np.exp(-R * t)), (2, 7, 0.15), (9, -6, 0.1)),
    "quadratic": (lambda t, a, b, c: a + b * t + c * t**2, (2, 0.1, 0.02), (9, -0.5, 0.01)),
}
PINNED = {
    "linear": (lambda t, slope: 5 + slope * t, (0.4,), (-0.2,)),
    "exponential": (lambda t, b: 5 * np.exp(b * t), (0.11,), (-0.12,)),
    "power": (lambda t, a, b: 5 + a * t**b, (0.7, 0.6), (-0.02, 1.8)),
    "logarithmic": (lambda t, b, c: 5 + b * np.log1p(c * t), (2, 0.9), (-1, 0.5)),
    "gompertz": (lambda t, b, c: 5 * np.exp(b * (1 - np.exp(-c * t))), (1.5, 0.15), (-2, 0.1)),
    "lloyd-lipow": (lambda t, b, c: 5 + b * t / (1 + c * t), (2, 0.3), (-1, 0.25)),
    "paris": (lambda t, c, m: 5 * (1 - 5**m * c * m * t) ** (-1 / m), (0.003, 1.5), (-0.1, -0.5)),
    "asymptotic": (lambda t, D, R: 5 + D * (1 - np.exp(-R * t)), (7, 0.15), (-3, 0.1)),
    "quadratic": (lambda t, b, c: 5 + b * t + c * t**2, (0.1, 0.02), (-0.3, 0.005)),
}
CLOCKS = {"linear": lambda t: t, "sqrt": np.sqrt}


@pytest.mark.parametrize("time_scale", CLOCKS)
@pytest.mark.parametrize("fit_scale", ["raw", "log"])
@pytest.mark.parametrize("falling", [False, True])
@pytest.mark.parametrize("baseline", [None, 5])
@pytest.mark.parametrize("path", PATHS)
def test_exact_readings_give_back_the_path_and_its_life(path, baseline, falling, fit_scale, time_scale):
    equation, *parameters = (FREE if baseline is None else PINNED)[path]
    times, life = np.r_[T, 15] ** (2 if time_scale == "sqrt" else 1), 15 ** (2 if time_scale == "sqrt" else 1)
    *readings, limit = equation(CLOCKS[time_scale](times), *parameters[falling])
    options = {"path": path, "baseline": baseline, "fit_scale": fit_scale, "time_scale": time_scale}
    (unit,) = api.pseudo_times(times[:-1], readings, limit, **options).units
    assert (unit.status, unit.pseudo_failure_time) == ("ok", pytest.approx(life, 1e-6))
    assert equation(3.3, **unit.parameters) == pytest.approx(equation(3.3, *parameters[falling]), 1e-6)


@pytest.mark.parametrize("baseline", [None, 5])
@pytest.mark.parametrize("path", PATHS)
def test_auto_finds_the_path_that_made_the_readings(path, baseline):
    equation, rising, _ = (FREE if baseline is None else PINNED)[path]
    rates = np.linspace(0.85, 1.1, 6)
    readings = equation(T[:, None] * rates, *rising) + np.random.default_rng(1).normal(0, 0.002, (12, 6))
    assert (
        xldeg.analyze(
            T, readings, equation(14, *rising), path="auto", baseline=baseline, interval="none"
        ).path
        == path
    )


def test_paths_are_ranked_on_the_readings_own_scale():
    times, readings = fleet()
    ranks = {rank.path: rank for rank in api.rank_paths(times, readings, 889)}
    curve = lambda t, a, b: a * np.exp(b * t)  # noqa: E731
    rss = sum(
        ((y - curve(times, *optimize.curve_fit(curve, times, y, (966, 0))[0])) ** 2).sum() for y in readings.T
    )
    n, k = readings.size, 2 * 8 + 1
    assert ranks["exponential"].aicc == pytest.approx(
        n * np.log(2 * np.pi * rss / n) + n + 2 * k + 2 * k * (k + 1) / (n - k - 1)
    )
    assert ranks["logarithmic"].aicc is None and "time zero" in ranks["logarithmic"].note


def test_log_time_turns_a_line_into_the_logarithmic_path():
    readings = 2 + np.log(T)[:, None] * [1.4, 1.6, 1.9] + np.random.default_rng(0).normal(0, 0.05, (12, 3))
    assert_allclose(
        lives(xldeg.analyze(T, readings, 7, time_scale="log")),
        lives(xldeg.analyze(T, readings, 7, path="logarithmic")),
    )


def test_baseline_first_and_run_in():
    readings = np.array([900, 910.0, 905]) - np.array([0.5, 0.4, 0.25]) * T[:, None]
    readings[:2] += [[9], [3]]
    result = xldeg.analyze(T, readings, 889, baseline="first", start=3)
    assert_allclose(lives(result), [22, 52.5, 64])


def test_unit_bounds_for_a_line_from_a_baseline_are_exact():
    times, readings = fleet()
    unit, wear = (
        api.pseudo_times(times, readings, 889, baseline=966, level=0.9).units[0],
        966 - readings[:, 0],
    )
    slope = times @ wear / (times @ times)
    half = stats.t.ppf(0.95, 10) * np.sqrt(((wear - slope * times) ** 2).sum() / 10 / (times @ times))
    assert_allclose([unit.lower, unit.upper], [77 / (slope + half), 77 / (slope - half)], 1e-6)


@pytest.mark.parametrize(
    "options", [{}, {"baseline": "first"}, {"path": "power", "baseline": 966, "fit_scale": "raw"}]
)
def test_unit_bounds_hold_their_level(options):
    times = np.arange(0.0, 601, 50)
    readings = 966 - 77 * times[:, None] / 800 + np.random.default_rng(2).normal(0, 1, (13, 2000))
    units = api.pseudo_times(times, readings, 889, **options).units
    assert 0.93 < np.mean([unit.lower < 800 < unit.upper for unit in units]) < 0.975


def test_one_bad_unit_never_sinks_the_rest():
    times, good = fleet()
    noise = np.random.default_rng(4).normal(0, 0.5, len(times))
    lone, spent = np.where(times == 100, 960, np.nan), 966 - 0.2 * times
    readings = np.column_stack(
        [
            good,
            np.full(11, 966.0),
            966 + noise - np.polyval(np.polyfit(times, noise, 1), times) - 1e-4 * times,
            966 + 0.05 * times,
            lone,
            spent,
        ]
    )
    result = xldeg.analyze(times, readings, 889, interval="wald")
    assert [unit.status for unit in result.units[8:]] == [
        "no-trend",
        "no-trend",
        "moving-away",
        "too-few-readings",
        "failed",
    ]
    assert warned(result, "move away from the limit", "unit 11", "never fails") and warned(
        result, "no trend that reaches the limit", "unit 9 and unit 10"
    )
    failing = xldeg.fit_life([*lives(xldeg.analyze(times, good, 889)), 100, 385], [1] * 8 + [0, 1])
    assert result.never_fail[0].estimate == pytest.approx(3 / 13)
    assert b_life(result, 0.1).estimate == pytest.approx(b_life(failing, 0.13).estimate)


def test_a_path_that_levels_off_short_of_the_limit_never_fails():
    readings = np.array([9.0, 10, 11, 6.5]) - 5 / T[:, None]
    result = xldeg.analyze(T, readings, 8.8, path="lloyd-lipow")
    assert (result.units[3].status, result.units[3].note) == ("no-trend", "never fails")
    assert result.never_fail[0].estimate == pytest.approx(1 / 4)


def test_a_unit_past_the_limit_at_its_first_reading_failed_by_then():
    times, good = fleet()
    result = xldeg.analyze(times, np.column_stack([good, np.where(times == 400, 880, np.nan)]), 889)
    assert result.units[-1].status == "failed"
    assert result.loglik == pytest.approx(
        xldeg.fit_life([*lives(result)[:8], 0], upper=[*lives(result)[:8], 400]).loglik
    )


def test_the_direction_holds_when_most_units_are_past_the_limit_at_their_first_reading():
    times = np.array([10.0, 12, 14, 16])
    result = xldeg.analyze(times[:, None], times[:, None] * [0.3, 0.4, 0.6, 0.7, 0.8], 5)
    assert_allclose(lives(result), 5 / np.array([0.3, 0.4, 0.6, 0.7, 0.8]))


def test_suspend_after():
    times, readings = fleet()
    pseudo = lives(xldeg.analyze(times, readings, 889))
    assert xldeg.analyze(times, readings, 889, suspend_after=900).loglik == pytest.approx(
        xldeg.fit_life(np.minimum(pseudo, 900), pseudo < 900).loglik
    )
    with pytest.raises(XldegError, match="suspend_after=10 leaves no failures.*reaches the limit at"):
        xldeg.analyze(times, readings, 889, suspend_after=10)


def test_far_extrapolation_is_flagged_and_near_is_not():
    times, readings = fleet()
    assert not xldeg.analyze(times, readings, 889).warnings
    result = xldeg.analyze(times, readings, 77)
    assert warned(result, "extrapolated far") and "extrapolated" in result.units[0].note


@pytest.mark.parametrize("at", [3, 6, 10])
def test_a_renewal_is_not_fitted_through(at):
    times, readings = fleet()
    clean = lives(xldeg.analyze(times[:at], readings[:at], 889, baseline=966))[2]
    readings[at:, 2] += 966 - readings[at, 2]
    result = xldeg.analyze(times, readings, 889, baseline=966)
    assert warned(result, "jumps back", "unit 3", f"row {at + 1}, column 3")
    assert lives(result)[2] == pytest.approx(clean)


def test_a_falling_odometer_is_not_fitted_through():
    times, readings = fleet()
    clock = np.tile(times, (8, 1))
    clock[2, 7:] -= 330
    result = xldeg.analyze(clock.ravel(), readings.T.ravel(), 889, np.repeat(list("ABCDEFGH"), 11))
    assert warned(result, "odometer", "C from 300 to 20", "row 30")
    assert lives(result)[2] == pytest.approx(lives(xldeg.analyze(times[:7], readings[:7], 889))[2])


@pytest.mark.parametrize("row", [4, 10])
def test_an_outlying_reading_is_named(row):
    times, readings = fleet()
    readings[row, 1] -= 30
    result = xldeg.analyze(times, readings, 889)
    assert warned(
        result, "1 reading is far off the unit's wear curve", f"row {row + 1}, column 2"
    ) and not warned(result, "jumps back")


def test_clean_fleets_raise_no_false_alarms():
    for seed in range(150):
        result = xldeg.analyze(*fleet(seed, noise=1.5), 889, interval="none")
        assert not any(warned(result, alarm) for alarm in ("jump", "time falls", "bend", "common to all")), (
            seed
        )


def test_a_gauge_error_shared_by_all_units_is_flagged():
    times, readings = fleet()
    assert warned(
        xldeg.analyze(times, readings + 2 * np.cos(2.5 * np.arange(11))[:, None], 889), "common to all units"
    )


def test_readings_with_no_logarithm():
    readings = np.array([0.5, 0.6, 0.8]) * T[:, None] ** 1.2
    readings[0, 1] = -0.1
    assert warned(xldeg.analyze(T, readings, 20, path="power"), "row 1, column 2", "fit_scale=raw")
    with pytest.raises(XldegError, match="row 1, column 2.*fit_scale=raw"):
        xldeg.analyze(T, readings, 20, path="power", fit_scale="log")


@pytest.mark.parametrize(
    ("threshold", "options", "message"),
    [
        (1000, {}, "No unit's path reaches.*8 moving-away"),
        (966, {"baseline": 966}, "where the readings start"),
        (-5, {"path": "exponential"}, "cross zero"),
        (889, {"start": 600}, "after the last reading"),
        (889, {"time_scale": "log", "baseline": 966}, "no time zero"),
    ],
)
def test_impossible_requests_are_refused(threshold, options, message):
    with pytest.raises(XldegError, match=message):
        xldeg.analyze(*fleet(), threshold, **options)
