"""Forecasts and policies along typed paths, and by the processes. All fleets are simulated."""

import numpy as np
import pytest
from scipy import optimize, stats

import xldeg
from xldeg.models.processes import GAMMA, INVERSE_GAUSSIAN

TIMES = np.linspace(0, 600, 11)
RATES = np.exp(0.2 * stats.norm.ppf((np.arange(20) + 0.5) / 20))
CURVES = {
    "a + b*t^c": lambda t, rate: 5 + 45 * rate * t**1.6,
    "100/(1+EXP(a-b*t))": lambda t, rate: 100 / (1 + np.exp(3 - 3 * rate * t)),
    "a+b*(t+c*SQRT(t)+d*t^3)": lambda t, rate: 5 + 15 * rate * (t + t**0.5 + t**3),
}
COSTS = {"cost_replace": 100, "cost_failure": 2000, "cost_inspect": 5}


def best_of(result):
    return next(rule for rule in result.policies if rule.name == result.best)


def along(path, noise=0.05, seed=0):
    return (
        TIMES,
        CURVES[path](TIMES[:, None] / 1000, RATES) + np.random.default_rng(seed).normal(0, noise, (11, 20)),
        50,
    )


@pytest.mark.parametrize("path", CURVES)
def test_a_typed_path_forecasts_the_roots_of_its_own_equation(path):
    result = xldeg.forecast(*along(path), path=path, replicates=256)
    lives = [1000 * optimize.brentq(lambda t, rate=rate: CURVES[path](t, rate) - 50, 0, 9) for rate in RATES]
    assert [unit.limit_at for unit in result.units] == pytest.approx(lives, rel=0.02)


@pytest.mark.slow
def test_the_bounds_along_a_typed_path_allow_for_all_its_curvatures():
    path, held = "a+b*(t+c*SQRT(t)+d*t^3)", []
    lives = [1000 * optimize.brentq(lambda t, rate=rate: CURVES[path](t, rate) - 50, 0, 9) for rate in RATES]
    for seed in range(25):
        units = xldeg.forecast(*along(path, 0.3, seed), path=path, level=0.9, replicates=256).units
        held += [unit.lower < life - 600 < unit.upper for unit, life in zip(units, lives, strict=True)]
    assert 0.8 < np.mean(held) < 0.98


def test_a_typed_path_with_no_value_when_new_is_refused_with_the_remedy():
    with pytest.raises(xldeg.XldegError, match=r"value at time zero.*LN\(1 \+ c\*t\)"):
        xldeg.forecast(*along("a + b*t^c"), path="a + b*LN(t)")


@pytest.mark.parametrize("distance", [0.3, 3.0, 60.0])
def test_first_passages_are_the_quantiles_of_scipys_laws(distance):
    scores, rate, diffusion = np.linspace(-2.5, 2.5, 11), np.array(2.0), 0.5
    with np.errstate(all="ignore"):
        gamma, inverse = (
            each.first_passage(np.array(distance), rate, rate**2 * diffusion, scores, scores)
            for each in (GAMMA, INVERSE_GAUSSIAN)
        )
    passed = stats.gamma.sf(distance, gamma / diffusion, scale=rate * diffusion)
    assert stats.norm.ppf(passed) == pytest.approx(scores, abs=0.02)
    passed = stats.invgauss.sf(distance, diffusion / inverse, scale=rate * inverse**2 / diffusion)
    assert stats.norm.ppf(passed) == pytest.approx(scores, abs=0.02)


def gamma_wear(generator, rates, steps):
    """At every 5 hours. The mean life is about 1,000."""
    return generator.gamma(0.25 / 1.5, 1.5 * rates, (steps, len(rates))).cumsum(0)


def test_a_gamma_process_forecast_holds_what_its_units_go_on_to_do():
    generator, times = np.random.default_rng(0), 5.0 * np.arange(1, 1501)
    wear, read = gamma_wear(generator, generator.lognormal(0, 0.3, 400), 1500), np.arange(11, 120, 12)
    result = xldeg.forecast(
        times[read], wear[read], 50, method="gamma-process", baseline=0, level=0.9, replicates=256
    )
    left = times[(wear > 50).argmax(0)] - 2.5 - times[read[-1]]
    early, late = np.mean(
        [(x < u.lower, x > u.upper) for u, x in zip(result.units, left, strict=True) if x > 0], 0
    )
    assert early < 0.08 and 0.03 < early + late < 0.14
    assert "unused-option" not in {notice.code for notice in result.notices}


@pytest.mark.slow
def test_a_gamma_process_policy_has_the_risk_that_brute_force_gives_it():
    generator, read = np.random.default_rng(0), np.arange(19, 200, 20)
    wear = gamma_wear(generator, np.ones(150), 200)
    result = xldeg.policy(5.0 * (read + 1), wear[read], 50, method="gamma-process", baseline=0, **COSTS)
    best = best_of(result)
    inspections = int(2500 / best.inspect_every)
    inspected = generator.gamma(best.inspect_every / 20 / 1.5, 1.5, (inspections, 100_000)).cumsum(0)
    at_removal = np.take_along_axis(inspected, (inspected >= best.action_limit).argmax(0)[None], 0)
    assert best.risk == pytest.approx((at_removal >= 50).mean(), rel=0.35)


def test_a_policy_follows_a_typed_path():
    typed, named = (
        xldeg.policy(*along("a + b*t^c", 0.3), path=each, baseline=5, **COSTS)
        for each in ("a + b*t^c", "power")
    )
    assert best_of(typed).cost_rate == pytest.approx(best_of(named).cost_rate, rel=0.03)
