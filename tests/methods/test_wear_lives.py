"""method=auto on readings: life figures from the model of wear. Fleets are simulated unless named."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import xldeg
from benchmarks import real_lives
from benchmarks.wear_records import LIMITS, records
from tests.helpers import SHEETS, b_life, data, data_file, shared
from xldeg.methods.wear.life_distribution import EMPIRICAL_SHARE, LifePosterior, TabulatedDistribution
from xldeg.models.distributions import DISTRIBUTIONS

FAMILIES = [DISTRIBUTIONS["weibull"], DISTRIBUTIONS["lognormal"]]


def fleet(lives, end, curve=lambda x: x, noise=0.3, readings=12, seed=0):
    """Times, readings and the limit, for units that reach it at `lives`."""
    times = np.linspace(0, end, readings + 1)
    errors = np.random.default_rng(seed).normal(0, noise, (len(times), len(lives)))
    return times, 50 * curve(times[:, None] / lives) + errors, 50


def lognormal(count, sigma=0.3):
    return 1000 * np.exp(sigma * stats.norm.ppf((np.arange(count) + 0.5) / count))


def auto(*ranges, **options):
    return xldeg.analyze(*ranges, method="auto", **options)


def codes(result):
    return {notice.code for notice in result.notices}


def holds(figure, truth):
    return figure.lower <= truth <= figure.upper


def test_failed_units_count_with_the_lives_that_they_had():
    table = pd.read_csv(SHEETS / "plain" / "failed_before_life.csv")
    result = auto(table.Minutes, table.Wear, 160, table.Cutter)
    crossings = [np.interp(160, rows.Wear, rows.Minutes) for _, rows in table.groupby("Cutter")]
    assert [unit.pseudo_failure_time for unit in result.units] == pytest.approx(crossings)
    shape, _, scale = stats.weibull_min.fit(crossings, floc=0)
    assert b_life(result, 0.1).estimate == pytest.approx(
        stats.weibull_min.ppf(0.1, shape, 0, scale), rel=0.02
    )
    assert all(check.passed for check in result.checks)


def test_with_all_failed_a_held_lognormal_has_the_exact_tolerance_bounds():
    lives = lognormal(10)
    result = auto(*fleet(lives, 2000, noise=0), distribution="lognormal", replicates=20_000)
    logs, figure = np.log(lives), b_life(result, 0.1)
    factors = stats.nct.ppf([0.975, 0.5, 0.025], 9, stats.norm.ppf(0.9) * 10**0.5) / 10**0.5
    exact = np.exp(logs.mean() - factors * logs.std(ddof=1))
    assert [figure.lower, figure.estimate, figure.upper] == pytest.approx(exact, rel=0.015)


def test_life_figures_and_the_forecast_of_one_sheet_agree():
    ranges = fleet(lognormal(20), 700, lambda x: 0.4 * x + 0.6 * x**4)
    result, forecast = auto(*ranges), xldeg.forecast(*ranges)
    running = [
        (life, unit) for life, unit in zip(result.units, forecast.units, strict=True) if unit.status == "ok"
    ]
    assert len(running) > 15 and result.path == forecast.path == "learned"
    assert [life.pseudo_failure_time for life, _ in running] == pytest.approx(
        [unit.limit_at for _, unit in running], rel=0.02
    )
    assert holds(b_life(result, 0.5), 1000) and holds(b_life(result, 0.1), 681)


@pytest.mark.parametrize(
    "lives",
    [
        np.r_[lognormal(12, 0.1) / 2.5, lognormal(48, 0.1)],
        np.r_[lognormal(30, 0.05) / 2, lognormal(30, 0.05), 4 * lognormal(30, 0.05)],
        500 + stats.expon(scale=400).ppf((np.arange(200) + 0.5) / 200),
    ],
    ids=["poor batch", "three duties", "failure-free period"],
)
def test_the_distribution_follows_lives_that_are_neither_weibull_nor_lognormal(lives):
    result = auto(*fleet(lives, lives.max() * 1.05, noise=0.05, readings=30), quantiles=[0.1, 0.5, 0.9])
    assert result.distribution == "nonparametric" and result.models[0].model.endswith("nonparametric lives")
    for share in (0.1, 0.5, 0.9):
        assert b_life(result, share).estimate == pytest.approx(np.quantile(lives, share), rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("law", [stats.weibull_min(2), stats.lognorm(0.5), stats.uniform(1, 2)])
def test_bounds_on_complete_lives_hold_the_truth_and_the_lives_own_percentiles(law):
    generator, shares, truths, own = np.random.default_rng(0), np.array([0.1, 0.5]), [], []
    for _ in range(200):
        lives = law.rvs(30, random_state=generator)
        posterior = LifePosterior.of(np.log(lives)[None], np.ones((30, 1)), FAMILIES, True)
        log_lives = posterior.draws(400, generator, empirical_share=EMPIRICAL_SHARE).log_lives
        drawn = TabulatedDistribution(log_lives).quantile(shares).value
        lower, upper = np.quantile(drawn, [0.025, 0.975], axis=0)
        truths.append((lower < law.ppf(shares)) & (law.ppf(shares) < upper))
        own.append((lower < np.quantile(lives, shares)) & (np.quantile(lives, shares) < upper))
    assert np.mean(truths, 0).min() >= 0.9 and np.mean(own) >= 0.99


@pytest.mark.parametrize("rate", [0, 0.05, 0.25])
@pytest.mark.parametrize("method", ["auto", "approximate", "mixed"])
def test_a_better_unit_does_not_shorten_the_early_lives(method, rate):
    times, readings, limit = fleet(lognormal(15, 0.2), 800)
    spare = 50 * rate * times / 1000 + np.random.default_rng(1).normal(0, 0.3, len(times))
    without, beside = (
        xldeg.analyze(times, each, limit, method=method, interval="none")
        for each in (readings, np.c_[readings, spare])
    )
    assert b_life(beside, 0.1).estimate == pytest.approx(b_life(without, 0.1).estimate, rel=0.03)
    assert any("unit 16" in warning for warning in beside.warnings)


def test_many_units_with_no_wear_are_a_share_and_every_life_keeps_a_lower_bound():
    times, readings, limit = fleet(np.r_[lognormal(8), np.full(12, np.inf)], 800)
    result = auto(times, readings, limit, quantiles=[0.1, 0.5, 0.9])
    assert holds(result.never_fail[0], 0.6) and holds(
        b_life(result, 0.1), 1000 * np.exp(0.3 * stats.norm.ppf(0.25))
    )
    assert b_life(result, 0.9).estimate is None and b_life(result, 0.9).lower >= 800


def test_a_plateau_is_claimed_only_once_the_readings_have_levelled_off():
    tops = 50 * np.exp(0.05 + 0.3 * stats.norm.ppf((np.arange(40) + 0.5) / 40))

    def seen_to(end):
        times = np.linspace(0, end, 16)
        errors = np.random.default_rng(0).normal(0, 0.4, (16, 40))
        return auto(times, -tops * np.expm1(-times[:, None] / 300) + errors, 50)

    assert holds(seen_to(2000).never_fail[0], stats.norm.cdf(-0.05 / 0.3))
    early = seen_to(250)
    assert not early.never_fail and all(figure.lower for figure in early.figures)


def test_stress_gives_the_activation_energy_though_the_coolest_units_have_hardly_worn():
    celsius = np.repeat([50.0, 80, 110], 10)
    lives = np.tile(lognormal(10, 0.2), 3) * np.exp(0.6 * 11604.5 * (1 / (celsius + 273.15) - 1 / 353.15))
    ranges = fleet(lives, 600, np.sqrt, readings=20)
    result = auto(*ranges, None, {"c": celsius}, terms="arrhenius(c)", use="c=50", baseline=0)
    assert result.path == "learned" and result.term_tests[0].p_value < 1e-6 and not result.never_fail
    assert holds(result.parameters["ea"], 0.6) and result.parameters["ea"].estimate == pytest.approx(
        0.6, abs=0.05
    )
    assert holds(b_life(result, 0.5), np.median(lives[:10]))


def test_the_estimate_depends_on_neither_the_bounds_nor_the_units_nor_the_order():
    times, readings, limit = fleet(lognormal(12), 700)
    result = auto(times, readings, limit)
    expected = b_life(result, 0.1).estimate
    for options in ({"interval": "none"}, {"interval": "wald"}, {"interval": "bootstrap", "replicates": 200}):
        assert b_life(auto(times, readings, limit, **options), 0.1).estimate == expected
    other = auto(24 * times, 100 - 2 * readings[:, ::-1], 0)
    assert b_life(other, 0.1).estimate == pytest.approx(24 * expected, rel=1e-4)
    assert pickle.loads(pickle.dumps(result)).figure("quantile", 0.2) == result.figure("quantile", 0.2)


def test_a_named_path_is_held_and_failed_units_keep_their_lives_if_its_models_deny_them():
    lives = lognormal(30, 0.1)
    result = auto(*fleet(lives, 1400, lambda x: 0.2 * x + 0.8 * x**8, readings=28), path="linear")
    assert result.path == "linear" and "contradicts-failures" not in codes(result)
    assert b_life(result, 0.5).estimate == pytest.approx(1000, rel=0.02)


def test_a_young_fleet_is_told_how_far_wear_has_been_seen():
    result = auto(*fleet(lognormal(12), 200))
    assert "young-fleet" in codes(result) and np.isfinite(b_life(result, 0.5).upper)


@pytest.mark.parametrize("seed", range(8))
def test_auto_on_life_data_gives_no_negative_life_and_leads_with_the_heaviest_model(seed):
    lives = np.abs(np.random.default_rng(seed).normal(100, 45, 12))
    result = xldeg.fit_life(lives, method="auto", replicates=200)
    assert all(figure.lower > 0 for figure in result.figures)
    assert result.models[0].weight == max(model.weight for model in result.models)


def test_a_result_names_its_estimator_where_the_interval_changes_it():
    ranges = fleet(lognormal(250), 400, noise=3, readings=4)
    default, wald = (
        xldeg.analyze(*ranges, distribution="lognormal", interval=each) for each in ("calibrated", "wald")
    )
    assert wald.estimator == "maximum likelihood" and "measurement error removed" in default.estimator
    assert default.estimator in str(default) and default.to_dict()["estimator"] == default.estimator


def test_a_failure_inside_a_checks_search_leaves_the_result_standing(monkeypatch):
    def singular(*_, **__):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("xldeg.methods.auto.named.path_candidates", singular)
    result = xldeg.analyze(*fleet(lognormal(12), 700, np.square), interval="none")
    assert any("bend away" in warning and '"method=auto"' in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["approximate", "auto"])
def test_the_young_belt_is_answered_and_is_not_said_to_last_for_ever(method):
    table = data("wear_records/belt").query("time <= 0.257")
    result = xldeg.analyze(table.time, table.value, 8, table.unit, method=method)
    assert b_life(result, 0.1).lower > 0 and not result.never_fail


def test_the_power_law_of_the_mosfets_is_not_passed_as_straight():
    table = data("mosfet")
    assert "path-misfit" in codes(xldeg.analyze(table.time, table.iloc[:, 1:], 15, interval="none"))


def test_a_survey_gets_lives_near_the_ages_at_which_its_wheels_failed():
    table = data("rail_wheel_survey")
    result = auto(table.km, table["flange thickness mm"], 22, table.wheel)
    assert 300_000 < b_life(result, 0.1).estimate < 1_500_000
    assert {"survey-baseline", "little-data"} <= codes(result) and "other-method" not in codes(result)


def test_the_flutes_b10_lies_among_their_failures():
    table, lives = records(data_file("wear_records/mill_phm2010"), 150)
    assert holds(b_life(auto(table.time, table.value, 150, table.unit), 0.1), lives.min())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "held", "too_long"), [("whole", 95, 5), ("two-thirds", 85, 10), ("one-third", 80, 15)]
)
def test_bounds_hold_the_lives_that_real_units_went_on_to_have(case, held, too_long):
    found = real_lives.pooled(shared("data/wear_records"), LIMITS, case)
    assert found[0] >= held and found[1] <= too_long and np.isfinite(found[2])


def test_one_very_early_failure_counts_as_one_and_shortens_no_other_life():
    lives = lognormal(40, 0.1)
    result = auto(*fleet(np.r_[lives, 10], 700))
    assert "unit 41" in next(notice for notice in result.notices if notice.code == "stray-unit")
    assert b_life(result, 0.01).estimate < 20 and "contradicts-failures" not in codes(result)
    assert b_life(result, 0.1).estimate == pytest.approx(np.quantile(np.r_[lives, 10], 0.1), rel=0.04)
    assert "stray-unit" in codes(xldeg.forecast(*fleet(np.r_[lives, 10], 700), replicates=256))


def test_units_that_jump_past_the_limit_are_named_and_a_knee_is_not():
    times, readings, limit = fleet(lognormal(20, 0.1), 700)
    readings[5:, :4] += 45
    assert "shocks" in codes(auto(times, readings, limit))
    assert "shocks" not in codes(auto(*fleet(lognormal(20), 900, lambda x: 0.6 * x + 0.4 * x**8)))


def test_run_in_is_not_taken_for_an_unmarked_renewal():
    ranges = fleet(lognormal(20), 700, lambda x: 0.2 * -np.expm1(-40 * x) + 0.8 * x, noise=0.1)
    assert "unmarked-renewal" not in codes(xldeg.forecast(*ranges, replicates=256))


def test_auto_on_few_failures_does_not_deny_their_wear_out():
    failures, survivors = [1200, 1900, 2500, 3100, 4000], [4200, 4200, 3000]
    result = xldeg.fit_life(failures + survivors, [1] * 5 + [0] * 3, method="auto", replicates=200)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(failures, right=survivors), floc=0)
    assert result.figure("quantile", 0.1)[0].estimate == pytest.approx(
        stats.weibull_min.ppf(0.1, shape, scale=scale), 0.05
    )
