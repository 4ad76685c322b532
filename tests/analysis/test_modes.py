"""Failure modes in life data, damage among readings, and the life left at an age."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import xldeg
from builders import samples

PUMPS = pd.DataFrame(samples.pumps()[1:], columns=samples.pumps()[0])
LIVES = PUMPS.hours, PUMPS.failed, PUMPS["count"]
POINT = {"interval": "none"}


def codes(result):
    return {notice.code for notice in result.warnings}


def weibull_of(mode):
    return stats.weibull_min(mode.parameters["shape"], scale=mode.parameters["scale"])


def test_the_figures_are_those_of_the_first_mode_to_strike():
    result = xldeg.fit_life(*LIVES, modes=PUMPS["mode"], at=5000)
    laws = {mode.mode: weibull_of(mode) for mode in result.modes}
    random = np.random.default_rng(0)
    lives = np.array([law.rvs(400_000, random) for law in laws.values()])
    first = lives.min(0)
    simulated = [first.mean(), *np.quantile(first, [0.01, 0.1, 0.5]), (first > 5000).mean()]
    assert [each.estimate for each in result.figures] == pytest.approx(simulated, rel=0.02)
    early = first < np.quantile(first, 0.1)
    for index, mode in enumerate(result.modes):
        assert mode.share == pytest.approx((lives.argmin(0) == index).mean(), abs=0.005)
        assert mode.early_share == pytest.approx((lives.argmin(0)[early] == index).mean(), abs=0.01)
        assert mode.share_lower < mode.share < mode.share_upper
    assert result.figure("mttf", without="seal")[0].estimate == pytest.approx(
        laws["bearing"].mean(), rel=1e-5
    )
    shares = result.to_frame("mode_shares").query("mode == 'seal'").iloc[20]
    assert shares.failed == pytest.approx(((lives.argmin(0) == 1) & (first < shares.time)).mean(), abs=0.004)
    assert [row["mode"] for row in result.to_dict()["modes"]] == ["bearing", "seal"]


def test_the_order_of_the_rows_and_a_pickle_change_nothing():
    result, mixed = xldeg.fit_life(*LIVES, modes=PUMPS["mode"]), PUMPS.sample(frac=1, random_state=1)
    other = xldeg.fit_life(mixed.hours, mixed.failed, mixed["count"], modes=mixed["mode"])
    assert (other.figures, other.modes) == (result.figures, result.modes)
    assert pickle.loads(pickle.dumps(result)).figure("quantile", 0.1) == result.figures[2:3]


def test_a_blank_mode_is_a_suspension_without_a_status_and_unknown_with_one():
    with_status = xldeg.fit_life(*LIVES, modes=PUMPS["mode"], **POINT)
    assert (
        xldeg.fit_life(PUMPS.hours, None, PUMPS["count"], modes=PUMPS["mode"], **POINT).figures
        == with_status.figures
    )
    result = xldeg.fit_life(*LIVES, modes=[None, *PUMPS["mode"][1:]], **POINT)
    assert {"mode-unknown", "little-data"} <= codes(result)
    assert (result.modes[-1].mode, result.modes[-1].failures) == ("unknown", 1)
    assert result.figures[2].estimate == pytest.approx(with_status.figures[2].estimate, rel=0.1)


def test_one_mode_is_the_plain_fit():
    result = xldeg.fit_life(*LIVES, modes=["seal"] * len(PUMPS))
    assert result.figures == xldeg.fit_life(*LIVES).figures and result.modes[0].share == 1
    with pytest.raises(xldeg.XldegError, match="only mode"):
        result.figure("mttf", without="seal")


@pytest.mark.parametrize("options", [{"shape": 2}, {"method": "bayes", "priors": "shape=lognormal99(1, 4)"}])
def test_what_is_stated_of_all_failures_keeps_them_in_one_fit(options):
    result = xldeg.fit_life(*LIVES, modes=PUMPS["mode"], **options)
    assert "modes-pooled" in codes(result) and result.figures == xldeg.fit_life(*LIVES, **options).figures


def test_each_mode_has_its_own_effect_of_a_term():
    result = xldeg.fit_life(*LIVES, None, PUMPS[["supplier"]], PUMPS["mode"], terms="supplier", **POINT)
    alone = [
        xldeg.fit_life(
            PUMPS.hours, PUMPS["mode"] == mode, PUMPS["count"], None, PUMPS, terms="supplier", **POINT
        )
        for mode in ("seal", "bearing")
    ]
    assert result.term_tests[0].df == 2
    assert result.term_tests[0].chi_squared == pytest.approx(
        sum(each.term_tests[0].chi_squared for each in alone)
    )


def test_failures_found_at_inspections_give_much_the_same_modes():
    low = np.where(PUMPS.failed, PUMPS.hours // 1000 * 1000, PUMPS.hours)
    result = xldeg.fit_life(
        low, None, PUMPS["count"], np.where(PUMPS.failed, low + 1000, np.nan), modes=PUMPS["mode"]
    )
    exact = xldeg.fit_life(*LIVES, modes=PUMPS["mode"])
    assert result.interval == "likelihood"
    assert result.modes[0].parameters == pytest.approx(dict(exact.modes[0].parameters), rel=0.03)
    assert result.figures[2].lower == pytest.approx(exact.figures[2].lower, rel=0.15)


@pytest.fixture(scope="module")
def wheels():
    """Simulated: wear-out is lognormal, and flats strike at a constant rate until the end at 600."""
    random, rows = np.random.default_rng(7), []
    for wheel in range(60):
        life, flat = random.lognormal(np.log(800), 0.25), random.exponential(1500)
        times = np.arange(50, min(flat, 601), 50)
        rows += [(f"W{wheel}", t, 966 - 77 * t / life + random.normal(0, 0.3), None) for t in times]
        rows += [(f"W{wheel}", flat, None, "flat")] if flat < 600 else []
    return pd.DataFrame(rows, columns=["wheel", "km", "diameter", "mode"])


def of_wheels(d, **more):
    return xldeg.analyze(d.km, d.diameter, 889, d.wheel, modes=d["mode"], baseline=966, **more)


def test_damage_is_life_data_beside_the_wear(wheels):
    result = of_wheels(wheels, distribution="lognormal", at=500, **POINT)
    last = wheels.groupby("wheel").agg(km=("km", "max"), flats=("mode", "count"))
    flats = xldeg.fit_life(last.km, last.flats, at=500, **POINT)
    wear = of_wheels(wheels.assign(mode=None), distribution="lognormal", at=500, **POINT)
    assert result.figures[-1].estimate == pytest.approx(
        flats.figures[-1].estimate * wear.figures[-1].estimate
    )
    assert [(mode.mode, mode.failures) for mode in result.modes][1] == ("flat", last.flats.sum())
    assert result.modes[1].b10_without == pytest.approx(wear.figures[2].estimate)


@pytest.mark.parametrize("method", ["approximate", "mixed", "auto", "bayes"])
def test_every_kind_of_method_allows_for_damage(wheels, method):
    wear = stats.lognorm(0.25, scale=800)
    result = of_wheels(wheels, method=method, replicates=400)
    for figure in result.figures[2:]:
        truth = optimize.brentq(lambda t, p=figure.at: wear.sf(t) * np.exp(-t / 1500) - 1 + p, 1, 5000)
        assert figure.lower < truth < figure.upper
        assert result.figure("reliability", figure.estimate)[0].estimate == pytest.approx(
            1 - figure.at, abs=0.02
        )


@pytest.mark.parametrize("form", ["unmarked", "marked", "restarting clock", "on every row", "dates"])
def test_the_same_lives_written_in_another_way(wheels, form):
    """W1's readings go under the name of a wheel that a flat ended, as its replacement."""
    flat = wheels.dropna(subset="mode").query("km > 200").iloc[0]
    other = next(name for name, rows in wheels.groupby("wheel") if rows["mode"].isna().all())
    d, more = wheels.copy(), {}
    second = d.wheel == other
    if form == "on every row":
        d["mode"] = d.groupby("wheel")["mode"].transform("last")
    elif form == "dates":
        start = pd.Timestamp("2020-01-01")
        d["km"], more = start + pd.to_timedelta(d.km, "D"), {"installed": [start] * len(d)}
    else:
        d.loc[second, "wheel"] = flat.wheel
        d.loc[second, "km"] += 0 if form == "restarting clock" else flat.km
        d = pd.concat([d[~second], d[second]]).sort_values("wheel", kind="stable")
    if form in ("marked", "restarting clock"):
        new = d[d.index == second.idxmax()].assign(km=flat.km * (form == "marked"), diameter=966.0, renewed=1)
        d = pd.concat([d[~second[d.index]], new, d[second[d.index]]]).sort_values("wheel", kind="stable")
        more = {"renewed": d.renewed}
    expected, found = of_wheels(wheels, **POINT), of_wheels(d, **POINT, **more)
    assert found.modes[1].parameters == pytest.approx(dict(expected.modes[1].parameters), rel=1e-4)
    assert found.figures[2].estimate == pytest.approx(expected.figures[2].estimate, rel=1e-3)


def test_wear_named_as_a_mode_is_not_counted_twice(wheels):
    worn = wheels.assign(mode=wheels["mode"].mask(wheels.km == 600, "worn out"))
    assert of_wheels(worn, **POINT).figures == of_wheels(wheels, **POINT).figures


def test_a_mode_with_no_time_is_refused_by_its_cell():
    with pytest.raises(xldeg.XldegError, match="row 3.*beside no time"):
        xldeg.analyze(
            [1, 2, None, 1, 2], [1, 2, None, 2, 4], 9, list("aaabb"), modes=["", "", "flat", "", ""]
        )


def test_a_used_exponential_unit_is_as_good_as_new():
    new, used = (
        xldeg.fit_life(*LIVES, distribution="exponential", at=900, survived=age) for age in (0, 7000)
    )
    for one, other in zip(new.figures, used.figures, strict=True):
        assert (other.estimate, other.lower) == pytest.approx((one.estimate, one.lower), rel=1e-4)


def test_the_further_life_and_the_hazard_rate_of_two_modes():
    result = xldeg.fit_life(*LIVES, modes=PUMPS["mode"], survived=6000, at=1000)
    laws = [weibull_of(mode) for mode in result.modes]

    def left(x):
        return np.prod([law.sf(6000 + x) / law.sf(6000) for law in laws])

    assert result.figures[-1].estimate == pytest.approx(left(1000))
    assert left(result.figures[2].estimate) == pytest.approx(0.9)
    point = result.to_frame("curve").iloc[25]
    assert point.hazard == pytest.approx(
        sum(law.pdf(point["at"]) / law.sf(point["at"]) for law in laws), rel=1e-4
    )
    assert point.hazard_lower < point.hazard < point.hazard_upper
    with pytest.raises(xldeg.XldegError, match="practically no unit"):
        xldeg.fit_life(*LIVES, survived=1e6)


@pytest.mark.parametrize("early", [[15], [15, 40]])
def test_a_rare_early_mode_is_not_given_the_shape_of_wear_out(early):
    worn = stats.weibull_min(4, scale=1500).ppf((np.arange(30) + 0.5) / 30)
    result = xldeg.fit_life([*early, *worn], modes=["solder"] * len(early) + ["bearing"] * 30, at=50)
    reliability = result.figures[-1]
    assert reliability.lower < 30 / (30 + len(early)) < reliability.upper and reliability.estimate < 0.99
