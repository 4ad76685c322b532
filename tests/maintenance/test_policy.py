"""Policies against renewal theory, and against brute force that shares no code with xldeg."""

import json
import pickle

import numpy as np
import openpyxl
import pytest
from scipy import integrate, optimize, stats

import xldeg
from benchmarks.policy_truth import LIMIT, Law, true_cost
from xldeg import XldegError, cli

PRICES = {"cost_replace": 100.0, "cost_failure": 1500.0, "cost_inspect": 2.0}
AGE_PRICES = {"cost_replace": 100.0, "cost_failure": 1500.0}
LIVES = stats.weibull_min(2.5, scale=1000).rvs(40, random_state=3)
QUICK = {"replicates": 250}


def rows_of(result):
    return {row["name"]: row for row in result.to_dict()["policies"]}


def even_fleet(law, units=600, seed=1):
    rng = np.random.default_rng(seed)
    return law.records(rng, units, 10, 60.0, law.even_rates(rng, units))


def agrees(row, truth):
    """Within the brute force's error and xldeg's own bounds, which must be narrow for that to mean much."""
    cost, cost_error, risk, risk_error = truth
    assert row["upper"] - row["lower"] < 0.16 * cost, row["name"]
    assert row["lower"] - 3 * cost_error < cost < row["upper"] + 3 * cost_error, row["name"]
    assert abs(row["risk"] - risk) <= 3 * risk_error + row["risk_upper"] - row["risk"] + 1e-9, row["name"]


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
def test_the_age_policy_of_life_data_is_renewal_theorys(distribution):
    twin = stats.weibull_min if distribution == "weibull" else stats.lognorm
    law = twin(*twin.fit(LIVES, floc=0))

    def cost(age):
        return (100 * law.sf(age) + 1500 * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0]

    best = optimize.minimize_scalar(cost, bounds=(50, 1000), method="bounded")
    result = xldeg.policy(LIVES, distribution=distribution, replace_at=700, **AGE_PRICES)
    rows = rows_of(result)
    assert list(rows) == ["run-to-limit", "age", "present"] and result.best == "age"
    assert rows["age"]["replace_at"] == pytest.approx(best.x, abs=0.6)
    assert rows["age"]["cost_rate"] == pytest.approx(best.fun, rel=1e-4)
    assert rows["age"]["risk"] == pytest.approx(law.cdf(rows["age"]["replace_at"]), rel=1e-3)
    assert rows["run-to-limit"]["cost_rate"] == pytest.approx(1500 / law.mean(), rel=1e-4)
    assert rows["age"]["saving"] == pytest.approx(cost(700) - best.fun, rel=1e-3)
    assert [point.cost_rate for point in result.curve] == pytest.approx(
        [cost(point.replace_at) for point in result.curve], rel=1e-3
    )
    (flat,) = result.leeway
    assert [cost(flat.low), cost(flat.high)] == pytest.approx([1.05 * best.fun] * 2, rel=2e-3)


def test_the_bounds_of_running_to_the_limit_are_those_of_the_mean_life():
    mean = xldeg.fit_life(LIVES).figures[0]
    row = xldeg.policy(LIVES, **AGE_PRICES)["run-to-limit"]
    assert (row.lower, row.upper) == pytest.approx((1500 / mean.upper, 1500 / mean.lower), rel=1e-3)


def test_a_cap_on_the_risk_gives_that_b_life():
    shape, _, scale = stats.weibull_min.fit(LIVES, floc=0)
    row = xldeg.policy(LIVES, cost_replace=100, max_risk="1%")["age"]
    assert 0 <= stats.weibull_min(shape, scale=scale).ppf(0.01) - row.replace_at < 1
    assert row.risk <= 0.01 < row.risk_upper


@pytest.mark.parametrize(
    "options", [{"method": "bayes", "draws": 400}, {"interval": "likelihood"}, {"shape": 2.5}]
)
def test_any_fit_of_life_data_gives_an_age_with_bounds(options):
    row, plain = (xldeg.policy(LIVES, **AGE_PRICES, **own)["age"] for own in (options, QUICK))
    assert row.replace_at == pytest.approx(plain.replace_at, rel=0.2)
    assert row.lower < row.cost_rate < row.upper
    assert row.share_lower < row.saving_share <= row.share_upper  # a known shape fixes the greatest share


@pytest.mark.parametrize(
    ("law", "options"),
    [
        (Law(spread=0.3, gauge=0.6, weibull=True), {"path": "linear"}),
        (Law(spread=0.3, wander=1.0, gauge=0.1), {"path": "linear"}),
        (Law(spread=0.4, wander=0.4, gauge=0.1), {}),
    ],
    ids=["Weibull lives and a poor gauge", "wander", "the learned shape"],
)
def test_each_policy_costs_what_brute_force_finds(law, options):
    present = {"inspect_every": 200, "action_limit": 6.5, "replace_at": 1100}
    result = xldeg.policy(*even_fleet(law, 1000), LIMIT, baseline=0, **PRICES, **present, **options)
    rows, rng = rows_of(result), np.random.default_rng(2)
    truths = {name: true_cost(law, rng, 30_000, row, PRICES) for name, row in rows.items()}
    assert list(rows) == ["run-to-limit", "age", "condition", "present"] and result.best == "condition"
    for name, row in rows.items():
        agrees(row, truths[name])
    best, (least, error, *_) = rows["condition"], truths["condition"]
    assert best["saving_lower"] - 4 * truths["present"][1] < truths["present"][0] - least
    assert best["saving_upper"] + 4 * truths["present"][1] > truths["present"][0] - least
    for longer, later in ((0.6, 0.4), (1.5, -0.8), (1, -0.6), (1, 0.6)):
        other = {
            "inspect_every": best["inspect_every"] * longer,
            "action_limit": best["action_limit"] + later,
        }
        cost, its_error, *_ = true_cost(law, rng, 10_000, best | other, PRICES)
        assert cost > least - 3 * np.hypot(error, its_error)


def test_very_frequent_inspections_with_a_poor_gauge():
    law, rule = Law(gauge=0.6), {"inspect_every": 6, "action_limit": 9.5}
    result = xldeg.policy(
        *even_fleet(law), LIMIT, baseline=0, path="linear", replicates=500, **PRICES, **rule
    )
    agrees(
        rows_of(result)["present"],
        true_cost(law, np.random.default_rng(2), 8000, rows_of(result)["present"], PRICES),
    )


def test_a_cap_holds_in_brute_force():
    law = Law(wander=0.5)
    prices = {"cost_replace": 100, "cost_inspect": 2}
    result = xldeg.policy(*even_fleet(law), LIMIT, baseline=0, path="linear", max_risk=0.01, **prices)
    assert not result["run-to-limit"].allowed and result.reference == "age"
    for name in ("age", "condition"):
        row = rows_of(result)[name]
        assert 0.005 < row["risk"] <= 0.01
        agrees(row, true_cost(law, np.random.default_rng(2), 40_000, row, prices | {"cost_failure": 100}))


def test_a_group_leaves_with_its_first_unit():
    law = Law(wander=0.3)
    axles = {"axle": np.arange(600) // 2}
    result = xldeg.policy(
        *even_fleet(law), LIMIT, None, axles, baseline=0, path="linear", group="axle", **PRICES
    )
    for row in rows_of(result).values():
        agrees(row, true_cost(law, np.random.default_rng(2), 20_000, row, PRICES, members=2))


def test_each_position_renews_at_its_own_pace():
    """Pooling the lives of fast and slow positions would make running to the limit a quarter too cheap."""
    laws = [Law(spread=0.2, pace=pace) for pace in (0.005, 0.015)]
    (times, slow), (_, fast) = (even_fleet(law, 300, seed) for seed, law in enumerate(laws))
    sides = {"side": ["inner"] * 300 + ["outer"] * 300}
    result = xldeg.policy(
        times, np.c_[slow, fast], LIMIT, None, sides, baseline=0, path="linear", terms="side", **PRICES
    )
    for row in rows_of(result).values():
        each = np.array([true_cost(law, np.random.default_rng(2), 15_000, row, PRICES) for law in laws])
        assert row["cost_rate"] == pytest.approx(
            each[:, 0].mean(), abs=3 * each[:, 1].max() + row["upper"] - row["cost_rate"]
        )
        assert row["upper"] < 1.08 * row["cost_rate"]


def test_the_first_of_two_measures_ends_the_life():
    law = Law(wander=0.3)
    (times, first), (_, second) = (even_fleet(law, 400, seed) for seed in (1, 2))
    readings = {"a": first.ravel(), "b": 50 - 2 * second.ravel()}
    result = xldeg.policy(
        times.repeat(400), readings, {"a": 10, "b": 30}, np.tile(np.arange(400), 10),
        baseline="a=0, b=50", path="linear", **PRICES,
    )  # fmt: skip
    for row in rows_of(result).values():
        if limits := row["action_limit"]:
            assert limits["b"] == pytest.approx(50 - 2 * limits["a"], abs=0.21)
            row["action_limit"] = (limits["a"] + (50 - limits["b"]) / 2) / 2
        agrees(row, true_cost(law, np.random.default_rng(2), 20_000, row, PRICES, members=2))


SMALL = (*Law().records(np.random.default_rng(5), 15), LIMIT)


@pytest.mark.parametrize(
    ("data", "prices"),
    [
        (SMALL, {"cost_replace": 100, "cost_failure": 100, "cost_inspect": 1}),
        (SMALL, {"cost_replace": 100, "cost_failure": 101, "cost_inspect": 5}),
        ((LIVES,), {"cost_replace": 100, "cost_failure": 100}),
        ((stats.weibull_min(0.7).ppf((np.arange(30) + 0.5) / 30),), AGE_PRICES),
    ],
    ids=["equal costs", "a cheap failure", "equal costs of lives", "a falling hazard"],
)
def test_it_says_when_to_run_to_the_limit(data, prices):
    result = xldeg.policy(*data, **prices, **QUICK)
    until = "until worn out" if result.path else "to failure"
    assert result.best == "run-to-limit" and f"The best policy is to run {until}." in str(result)
    for row in result.policies:
        assert (row.replace_at, row.inspect_every, row.action_limit, row.risk) == (None, None, None, 1)
        assert row.cost_rate == result["run-to-limit"].cost_rate


def test_a_poorer_gauge_costs_more():
    laws = Law(gauge=0.05), Law(gauge=1.0)
    good, poor = (xldeg.policy(*even_fleet(law, 100), LIMIT, baseline=0, **PRICES, **QUICK) for law in laws)
    assert poor["condition"].cost_rate > 1.05 * good["condition"].cost_rate


def test_the_units_of_time_and_of_the_readings_change_nothing():
    times, readings, _ = SMALL
    plain = xldeg.policy(times, readings, LIMIT, baseline=0, **PRICES, **QUICK)
    other = xldeg.policy(1000 * times, 900 - 10 * readings[:, ::-1], 800, baseline=900, **PRICES, **QUICK)
    row = plain["condition"]
    assert other["condition"].cost_rate == pytest.approx(row.cost_rate / 1000, rel=1e-4)
    assert other["condition"].action_limit == pytest.approx(900 - 10 * row.action_limit)
    last = np.array([column[np.isfinite(column)][-1] for column in readings.T])
    assert len(plain.due) == (last >= row.action_limit).sum() > 0


def test_a_result_pickles_and_gives_its_tables():
    result = xldeg.policy(*SMALL, **PRICES, **QUICK, sides="upper")
    assert pickle.loads(pickle.dumps(result)).to_dict() == json.loads(
        json.dumps(result.to_dict(), allow_nan=False)
    )
    surface, row = result.to_frame("surface"), result["condition"]
    there = surface[(surface.inspect_every == row.inspect_every) & (surface.action_limit == row.action_limit)]
    assert there.cost_rate.item() == pytest.approx(row.cost_rate)
    assert row.lower is None and row.upper > row.cost_rate


@pytest.mark.parametrize("data", [SMALL, (LIVES,)], ids=["readings", "lives"])
def test_the_report_names_the_results_own_figures(data, tmp_path):
    result = xldeg.policy(*data, **PRICES, replace_at=900, **QUICK)
    assert xldeg.write_report(result, tmp_path / "policy.xlsx") == ()
    book, best = openpyxl.load_workbook(tmp_path / "policy.xlsx"), result[result.best]

    def named(name):
        ((sheet, cell),) = book.defined_names[f"xldeg_{name}"].destinations
        return book[sheet][cell].value

    assert [named("saving"), named("saving_lower"), named("risk")] == pytest.approx(
        [best.saving_share, best.share_lower, best.risk]
    )
    assert ("Inspections" in book.sheetnames) == (data is SMALL) and "Policies" in book.sheetnames


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (SMALL, {"cost_failure": 5}, "needs cost_replace"),
        (SMALL, {"cost_replace": 5}, "Give cost_failure"),
        (SMALL, PRICES | {"cost_inspect": -1}, "zero or more"),
        (SMALL, PRICES | {"action_limit": 8}, "needs inspect_every"),
        (SMALL, PRICES | {"inspect_every": 50, "action_limit": 80}, "not between"),
        (SMALL, AGE_PRICES | {"inspect_every": 50}, "give cost_inspect"),
        (SMALL[:2], PRICES, "need a threshold"),
        (([5, 6, 7], [0, 0, 0]), AGE_PRICES | {"shape": 2}, "Nothing has failed"),
    ],
)
def test_what_cannot_be_priced_is_refused(arguments, options, message):
    with pytest.raises(XldegError, match=message):
        xldeg.policy(*arguments, **options, **QUICK)


def test_doubtful_costs_are_named():
    result = xldeg.policy(*SMALL, cost_replace=100, cost_failure=60, horizon=5, **QUICK)
    assert [row.name for row in result.policies] == ["run-to-limit", "age"]
    for words in (
        "less than cost_replace",
        "Give the option cost_inspect",
        "horizon was ignored, because a policy",
    ):
        assert words in " ".join(result.warnings)


def test_a_failure_too_dear_to_simulate_is_named():
    result = xldeg.policy(*SMALL, cost_replace=100, cost_failure=1e7, **QUICK)
    assert "few-replicates" in [each.code for each in result.notices]


@pytest.mark.parametrize("of_lives", [False, True])
def test_the_command_line_tells_readings_from_lives(of_lives, tmp_path, capsys):
    times, readings, _ = SMALL
    lines = ["unit,hours,wear", *(f"u{j},{times[i]},{y}" for (i, j), y in np.ndenumerate(readings) if y == y)]
    (file := tmp_path / "data.csv").write_text(
        "\n".join(["hours,failed", *(f"{t},1" for t in LIVES)] if of_lives else lines)
    )
    command = [
        "policy",
        str(file),
        "--cost-replace",
        "100",
        "--cost-failure",
        "1500",
        "--replicates",
        "250",
        "--json",
    ]
    with pytest.raises(SystemExit) as stop:
        cli.main(command)
    if not of_lives:
        assert stop.value.code == 2 and "threshold" in capsys.readouterr().err
        with pytest.raises(SystemExit) as stop:
            cli.main([*command, "--threshold", "10"])
    expected = xldeg.policy(*((LIVES,) if of_lives else SMALL), **AGE_PRICES, **QUICK)
    printed = json.loads(capsys.readouterr().out)
    assert printed["policies"][1]["cost_rate"] == pytest.approx(expected["age"].cost_rate)


def test_the_advised_age_is_the_one_priced_and_its_days_are_rounded_down():
    result = xldeg.policy(
        [0.41, 0.53, 0.62, 0.7, 0.85], cost_replace=100, cost_failure=1000, time_unit="years"
    )
    assert result["age"].replace_at == 0.322  # 117.6 days
    assert result.advice[0] == "The best policy is to replace at an age of 0.322 years (117 days)."
    assert result.advice[1].startswith("Each unit then costs 400 per year (")
    assert str(result).split("\nBy age ")[1].split()[0] == "400"


def test_a_practice_that_breaks_max_risk_is_never_to_be_kept():
    age = xldeg.policy(LIVES, **AGE_PRICES, max_risk=0.02)["age"].replace_at
    result = xldeg.policy(LIVES, **AGE_PRICES, max_risk=0.02, replace_at=1.005 * age)
    assert not result["present"].allowed and -0.01 < result["age"].saving_share < 0
    advice = " ".join(result.advice)
    assert "more than max_risk allows" in advice and "more than present practice" in advice
    assert "keep it" not in advice
