"""Remaining life, the fleet's count, due dates and the backtest, against algebra and known futures."""

import json
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest
from pytest import approx
from scipy import integrate, stats

import xldeg
import xldeg_udfs
from benchmarks import forecast as study
from benchmarks.serviced_fleets import SETTINGS, Setting, fleet
from tests.helpers import ROOT, data, warned
from xldeg import XldegError
from xldeg.maintenance.results import model_of
from xldeg.methods.wear.named_path import model as path_model
from xldeg.methods.wear.rate_integral import RateLikelihood, draw_log_rates
from xldeg.models.paths.registry import PATHS
from xldeg.models.processes import passage


def run(table, analysis=xldeg.forecast, **options):
    return analysis(table.km, table.diameter, 889, table.unit, renewed=table.renewed, **options)


def bounds(result):
    return np.array([(u.remaining, u.lower, u.upper) for u in result.units], float)


@pytest.fixture(scope="module")
def wheels():
    return fleet(Setting(units=20, wander=0.15, irregular=True), 5)[0]


def test_the_filter_is_generalised_least_squares(wheels):
    records = model_of(run(wheels, baseline=966, path="linear")).records
    diffusion, error = 3e-3, 1e-4
    noise = path_model.SharedParameters(*np.array([diffusion, error, 0]).reshape(3, 1, 1))
    found = path_model.kalman_filter(records, noise, np.array([3, 0]))
    own = wheels[wheels.unit == "w0"]
    s, y = own.km.to_numpy() / wheels.km.max(), (966 - own.diameter.to_numpy()) / 77
    shared = diffusion * np.minimum.outer(s, s)
    inverse = np.linalg.inv(shared + error * np.eye(len(s)))
    rate = s @ inverse @ y / (s @ inverse @ s)
    now = rate * s[-1] + shared[-1] @ inverse @ (y - rate * s) - 1
    assert (found.rate[0, 1], found.precision[0, 1]) == approx((rate, s @ inverse @ s))
    assert found.state[0, 1] + found.rate_weight[0, 1] * rate == approx(now)
    assert found.variance[0, 1] == approx(shared[-1, -1] - shared[-1] @ inverse @ shared[-1])
    assert found.log_variances[0, 1] == approx(-np.linalg.slogdet(inverse)[1])


def test_first_passage_is_inverse_gaussian():
    generator = np.random.default_rng(0)
    times = passage(2.0, 0.5, 0.8, generator.standard_normal(20_000), generator.random(20_000))
    assert stats.kstest(times, stats.invgauss(4 / 5, scale=5).cdf).pvalue > 0.01


@pytest.mark.parametrize("rate, precision", [(1.5, 100), (0.2, 9), (-0.3, 4), (0, 0), (3, 2)])
def test_a_units_rate_is_drawn_from_its_exact_posterior(rate, precision):
    def density(u):
        return np.exp(-precision * (np.exp(u) - rate) ** 2 / 2 - u**2 / 0.5)

    shares = np.array([[0.05, 0.5, 0.95]])
    drawn = draw_log_rates(
        RateLikelihood(*np.array([[rate], [precision]])), *np.array([[0], [0.25]]), shares
    )[0]
    below = [integrate.quad(density, -6, end, points=[drawn[0] - 0.1])[0] for end in (*drawn, 3)]
    assert np.array(below[:3]) / below[3] == approx(shares[0], abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, options",
    [("independent errors", {"path": "linear"}), ("wandering", {}), ("renewals, a new rate each time", {})],
)
def test_bounds_hold_on_fleets_whose_futures_are_known(name, options):
    life, _, count, _, late = study.coverage(SETTINGS[name], range(20), **options)
    assert 0.85 < life < 0.95 and count >= 0.8 and late < 0.07


@pytest.mark.slow
def test_bounds_hold_over_fleets_with_faint_wander_and_with_none():
    """Their readings hardly tell them apart, so the first hold less often than stated, the second more."""
    found = [
        study.coverage(SETTINGS[name], range(10))[0] for name in ("faint wandering", "independent errors")
    ]
    assert 0.87 < np.mean(found) < 0.95


def test_a_unit_with_one_reading_gets_the_fleets_own_spread_and_its_conditions():
    generator = np.random.default_rng(1)
    km, hard = np.arange(0.0, 401, 50), np.arange(200) % 2
    life = generator.lognormal(np.log(1000 / (1 + hard)), 0.25)
    readings = 966 - 77 * km[:, None] / life + generator.normal(0, 0.3, (len(km), 200))
    readings[1:, :2] = np.nan
    result = xldeg.forecast(km, readings, 889, covariates={"hard": hard}, terms="hard", level=0.9)
    expected = np.outer([1000, 500], np.exp(0.25 * stats.norm.ppf([0.5, 0.05, 0.95])))
    assert bounds(result)[:2] == approx(expected, rel=0.08)
    assert bounds(result)[2:, 0] == approx(np.maximum(life - 400, 0)[2:], rel=0.15, abs=10)


def test_a_rate_that_outlasts_renewal_is_carried_to_the_next_life():
    km, life = np.arange(0.0, 301, 50), np.geomspace(500, 2000, 12)
    wear = 77 * km[:, None] / life + np.random.default_rng(2).normal(0, 0.2, (3, 7, 12))
    times = np.r_[km, 350 + km, 700]
    result = xldeg.forecast(times, 966 - np.vstack(wear)[:15], 889, renewed=np.isin(times, (350, 700)))
    assert bounds(result)[:, 0] == approx(life, rel=0.08)


def test_replacements_of_replacements_follow_renewal_theory():
    generator = np.random.default_rng(3)
    km, life = np.arange(0.0, 41, 10), generator.lognormal(np.log(100), 0.2, 150)
    readings = 10 * km[:, None] / life + generator.normal(0, 0.01, (5, 150))
    result = xldeg.forecast(km, readings, 10, baseline=0, horizon=1000, periods=2, level=0.9)
    mean, variation = life.mean(), life.var() / life.mean() ** 2
    assert result.fleet.expected == approx(150 * (1040 / mean + (variation - 1) / 2), rel=0.01)
    assert result.periods[1].count.expected == approx(150 * 500 / mean, rel=0.01)
    # Chance in the lives, and the doubt about their mean that every unit shares.
    spread = np.sqrt(150 * (9.4 * variation + 1 / 12) + (150 * 9.4) ** 2 * variation / 150)
    assert result.fleet.upper - result.fleet.lower == approx(2 * 1.645 * spread, rel=0.2)
    assert result.fleet.spares == result.fleet.upper and result.periods[1].cumulative == result.fleet


@pytest.mark.parametrize(
    "path, curve, limit",
    [
        ("exponential", lambda x: 2 * np.exp(x), 2 * np.e),
        ("power", lambda x: 1 + 3 * x**0.6, 4),
        ("paris", lambda x: (1 - 0.5 * x) ** (-1 / 1.5), 2 ** (1 / 1.5)),
        ("linear", lambda x: -5 * x, -5),
    ],
)
def test_curved_paths_reach_the_limit_when_they_truly_do(path, curve, limit):
    times, life = np.linspace(0, 60, 13), np.linspace(90, 130, 10)
    readings = curve(times[:, None] / life) + np.random.default_rng(4).normal(0, 0.001, (13, 10))
    assert bounds(xldeg.forecast(times, readings, limit, path=path))[:, 0] == approx(life - 60, rel=0.03)


@pytest.mark.parametrize("baseline", [0, None])
def test_terms_bring_a_plateau_sooner_and_do_not_move_it(baseline):
    times, hot = np.arange(0.0, 61, 5), np.arange(16) % 2
    pace = np.where(hot, 0.03, 0.006)
    readings = 10 * -np.expm1(-pace * times[:, None]) + np.random.default_rng(9).normal(0, 0.02, (13, 16))
    options = {"covariates": {"hot": hot}, "terms": "hot", "path": "asymptotic", "baseline": baseline}
    result = xldeg.forecast(times, readings, 9, horizon=500, **options)
    life = np.log(10) / pace
    assert bounds(result)[:, 0] == approx(life - 60, rel=0.1)
    assert result.fleet.expected == approx((560 // life).sum(), rel=0.1)


@pytest.mark.parametrize("path", [*PATHS, "auto"])
def test_every_path_gives_ordered_bounds(wheels, path):
    found = np.nan_to_num(bounds(run(wheels, path=path, baseline=966, replicates=256)), nan=np.inf)
    assert (found[:, 1] <= found[:, 0]).all() and (found[:, 0] <= found[:, 2]).all()
    assert np.median(found[:, 0]) == approx(np.median(bounds(run(wheels))[:, 0]), rel=0.35)


def test_row_order_and_units_of_measure_change_nothing(wheels):
    plain, mixed = run(wheels, horizon=500), wheels.sample(frac=1, random_state=0)
    other = xldeg.forecast(mixed.km * 1e6, -mixed.diameter / 25.4, -889 / 25.4, mixed.unit, horizon=5e8)
    by_name = {unit.unit: (unit.remaining, unit.lower, unit.upper) for unit in other.units}
    assert np.array([by_name[u.unit] for u in plain.units]) / 1e6 == approx(bounds(plain), rel=1e-5)
    assert other.fleet == plain.fleet


def test_one_side_takes_the_whole_level_and_the_level_moves_no_probability(wheels):
    both, one = run(wheels, level=0.8), run(wheels, level=0.9, sides="lower", risk=0.1)
    assert bounds(one)[:, 1] == approx(bounds(both)[:, 1]) and np.isnan(bounds(one)[:, 2]).all()
    assert [u.inspect_within for u in one.units] == approx(bounds(one)[:, 1])
    assert run(wheels, horizon=both.units[0].upper).units[0].probability == approx(0.9, abs=0.001)


def test_odd_units_get_a_status_and_spoil_no_other():
    km = np.arange(0.0, 401, 50)
    slopes = np.r_[np.linspace(0.07, 0.1, 8), 0.25, -0.03, 0, np.nan]
    readings = 966 - km[:, None] * slopes + np.random.default_rng(6).normal(0, 0.1, (9, 12))
    result = xldeg.forecast(km, readings, 889, [f"w{i}" for i in range(12)], horizon=1)
    assert [u.status for u in result.units[7:]] == ["ok", "failed", "moving-away", "no-trend"]
    assert bounds(result)[:8, 0] == approx(77 / slopes[:8] - 400, rel=0.02)
    assert [(u.remaining, u.probability) for u in result.units[8:10]] == [(0, 1), (None, None)]
    assert result.fleet.expected == 1 and warned(result, "left out of the fleet's count", "w9")
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["fleet"]["upper"] == 1


@pytest.fixture(scope="module")
def dated():
    """Flanges read on days 0 to 90; each runs 100 km a day. They reach 26 mm after `days` days."""
    days, rows = {"=late": 100.5, "soon": 140.5, "mild": 1000.5, "gone": 80.0}, []
    for name, life in days.items():
        rows += [
            (100 * d, 32 - 6 * d / life, name, date(2025, 1, 1) + timedelta(d)) for d in range(0, 91, 30)
        ]
    km, flange, names, dates = zip(*rows, strict=True)
    options = {"horizon": 6000, "today": "2025-04-20", "calendar": "month", "periods": 2}
    return xldeg.forecast(km, flange, 26, names, dates=dates, **options)


def test_dates_give_due_dates_priorities_and_calendar_months(dated):
    assert [(u.unit, u.priority, u.due_date) for u in dated.worklist] == [
        ("gone", "overdue", "2025-04-01"),
        ("=late", "overdue", "2025-04-11"),
        ("soon", "red", "2025-05-21"),
        ("mild", "green", "2027-09-28"),
    ]
    assert [(p.start, p.end) for p in dated.periods] == [
        ("2025-04-20", "2025-04-30"),
        ("2025-05-01", "2025-05-31"),
    ]
    assert [p.cumulative.lower for p in dated.periods] == [2, 3]


@pytest.mark.slow
def test_inspecting_by_the_date_keeps_the_stated_risk():
    late = []
    for seed in range(12):
        table, remaining, _ = fleet(Setting(wander=0.15), seed)
        days = 45_000 + 2 * table.km
        result = run(table, dates=days, baseline=966, risk=0.1)
        crossing = 45_000 + 2 * (table.groupby("unit", sort=False).km.max() + remaining)
        for unit, day in zip(result.units, crossing, strict=True):
            late.append(day < (date.fromisoformat(unit.inspect_by) - date(1899, 12, 30)).days)
    assert 0.06 < np.mean(late) < 0.14


def test_dates_as_times_and_dates_that_are_wrong():
    days = [date(2025, 1, 1) + timedelta(30 * i) for i in range(4)]
    assert xldeg.forecast(days, [32, 31, 30, 29], 26.01).units[0].due_date == "2025-06-29"
    readings, km = [32, 31, 30, 29] * 2, [0, 1, 2, 3] * 2
    result = xldeg.forecast(km, readings, 26, list("aaaabbbb"), dates=[*days, *days[:3], days[0]])
    assert [u.due_date is None for u in result.units] == [False, True] and warned(result, "dates row 8")
    with pytest.raises(XldegError, match='dates row 8 holds "soon", which is not a date'):
        xldeg.forecast(km, readings, 26, list("aaaabbbb"), dates=[*days, *days[:3], "soon"])


@pytest.mark.parametrize(
    "readings, options, message",
    [
        ([32, 31, 30], {"horizon": 0}, "horizon is 0"),
        ([32, 31, 30], {"horizon": 1e9, "replicates": 20}, "shorter horizon"),
        ([32, 31, 30], {"calendar": "month"}, "needs the date"),
        ([32, 31, 30], {"today": "01/02/2025"}, "Give a date"),
        ([32, 31, 30], {"chart_unit": "x"}, "no such unit"),
        ([30, 31, 32], {}, "do not move towards"),
        ([None, 31, None], {}, "Give a baseline"),
    ],
)
def test_refusals_name_the_remedy(readings, options, message):
    with pytest.raises(XldegError, match=message):
        xldeg.forecast([0, 10, 20], readings, 26, **options)


def test_the_backtest_cannot_see_what_it_hides(wheels):
    moved = wheels.copy()
    moved.loc[moved.groupby("unit").tail(1).index, "diameter"] -= 1.5
    results = [run(table, xldeg.backtest, hide=0.5, baseline=966) for table in (wheels, moved)]
    before, after = ({(s.target, s.method): s for s in result.scores} for result in results)
    assert after["readings", "xldeg"].width == before["readings", "xldeg"].width
    assert after["readings", "xldeg"].bias > before["readings", "xldeg"].bias
    assert before["remaining life", "xldeg"].width < before["remaining life", "age alone"].width


def test_the_trendline_rival_has_the_textbook_prediction_interval():
    km, readings = np.arange(8.0), 50 - np.arange(8.0) + np.random.default_rng(7).normal(0, 0.2, 8)
    scores = xldeg.backtest(km, readings, 30, hide=0.125, level=0.9, replicates=50_000).scores
    (line,) = (s for s in scores if (s.target, s.method) == ("readings", "trendline"))
    slope, intercept = np.polyfit(km[:7], readings[:7], 1)
    sd = np.sqrt(((readings[:7] - intercept - slope * km[:7]) ** 2).sum() / 5)
    assert line.width == approx(2 * stats.t.ppf(0.95, 5) * sd * np.sqrt(1 + 1 / 7 + 16 / 28), rel=0.02)
    assert line.bias == approx(intercept + 7 * slope - readings[7], abs=0.005)


def test_wear_that_speeds_up_fails_the_backtest_and_the_forecast_says_so():
    km, life = np.arange(0.0, 100, 10), np.linspace(120, 200, 20)
    readings = 10 * (km[:, None] / life) ** 2 + np.random.default_rng(8).normal(0, 0.02, (10, 20))
    for analysis in (xldeg.backtest, xldeg.forecast):
        assert warned(analysis(km, readings, 10, path="linear"), "bounds were right only")
        assert not warned(analysis(km, readings, 10, path="power"), "bounds were right only")
    assert model_of(xldeg.forecast(km, readings, 10, path="linear")).extra_sd > 0.2


def test_the_real_lasers_are_forecast_better_than_by_age():
    lasers = data("gaas_laser")
    given = lasers.hours, lasers.current_increase_pct, 10, lasers.unit
    ours, line, age = xldeg.backtest(*given, level=0.9, path="linear").scores[:3]
    assert ours.coverage >= 0.8 > line.coverage and ours.width < age.width / 2
    ours, _, age = xldeg.backtest(*given, level=0.9).scores[:3]  # wider, for wear that they have not shown
    assert ours.coverage >= 0.87 and ours.width < age.width and ours.error < age.error / 2


def test_the_formulas_give_the_same_numbers(wheels):
    km, diameter, unit = (wheels[[name]].to_numpy().tolist() for name in ("km", "diameter", "unit"))
    result = run(wheels, horizon=700)
    table = xldeg_udfs.XLDEG_RUL(km, diameter, 889, unit, "horizon=700; show=worklist")
    assert [row[:2] for row in table[1:21]] == [[u.unit, u.remaining] for u in result.worklist]
    assert xldeg_udfs.XLDEG_FORECAST(km, diameter, 889, unit, "horizon=700")[6][5] == result.fleet.expected


@pytest.mark.parametrize("template", [None, ROOT / "tests/stored/report-template-v1.xlsx"])
def test_the_report_has_a_coloured_worklist_even_with_an_older_template(dated, tmp_path, template):
    warnings = xldeg.write_report(dated, tmp_path / "f.xlsx", template)
    assert any("built-in" in warning for warning in warnings) == bool(template)
    book = openpyxl.load_workbook(tmp_path / "f.xlsx")
    assert book.sheetnames == ["Summary", "Fleet", "Worklist", "Details"]
    rows = list(book["Worklist"].rows)[-4:]
    assert [row[0].value for row in rows] == ["overdue", "overdue", "red", "green"]
    assert len({row[0].fill.fgColor.rgb for row in rows}) == 3
    assert (rows[1][1].value, rows[1][1].data_type) == ("=late", "s")
    assert ("periods", "2") in [row[:2] for row in book["Details"].values]
    assert [len(book[name]._images) for name in ("Summary", "Fleet")] == [1, 4]


@pytest.mark.parametrize("analysis", [xldeg.forecast, xldeg.backtest])
@pytest.mark.parametrize(
    ("options", "remedy"), [({"renormalise": True}, "own units"), ({"path": "power-exponent"}, "path=power")]
)
def test_an_option_that_would_change_the_question_is_refused(wheels, analysis, options, remedy):
    with pytest.raises(XldegError, match=remedy):
        run(wheels, analysis, **options)
