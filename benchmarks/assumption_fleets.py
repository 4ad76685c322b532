"""Simulated fleets with a known life distribution, each breaking one textbook assumption.

`hard_fleets` scores them.
"""

from functools import partial

import numpy as np
from scipy import optimize, stats

import xldeg
from benchmarks.field_fleets import SHARES

LIMIT = 77


def paths(life, units, times, noise, power=1.0, **own):
    """Wear from zero to the limit as (t / life) ** power, read with a noisy gauge."""
    t = np.asarray(times, float)[:, None]

    def run(rng, **options):
        readings = LIMIT * (t / life.rvs(units, random_state=rng)) ** power + rng.normal(
            0, noise, (len(t), units)
        )
        return xldeg.analyze(t, readings, LIMIT, **{"baseline": 0, **own, **options})

    return run, life.ppf(SHARES)


def gamma_process(units, end, cv):
    """Like units whose wear accumulates at random; the mean life is about 1,000."""
    rate, t = 1 / cv**2 / 1000, np.linspace(0.1, 1, 10)[:, None] * end
    scale = LIMIT / 1000 / rate

    def run(rng, **options):
        readings = rng.gamma(rate * end / 10, scale, (10, units)).cumsum(0)
        return xldeg.analyze(t, readings, LIMIT, **{"baseline": 0, "distribution": "lognormal", **options})

    def short_of(age, share):
        return stats.gamma.sf(LIMIT, rate * age, scale=scale) - share

    return run, np.array([optimize.brentq(short_of, 1, 1e4, (share,)) for share in SHARES])


def plateau(units, margin, spread):
    """Wear levels off, for many units short of the limit."""
    t = np.linspace(100, 1000, 10)[:, None]

    def run(rng, **options):
        top = LIMIT * np.exp(margin + spread * rng.normal(size=units))
        readings = top * t / (t + 1000) + rng.normal(0, 0.15, (10, units))
        return xldeg.analyze(t, readings, LIMIT, **{"baseline": 0, "path": "lloyd-lipow", **options})

    return run, 1000 / np.expm1(margin + spread * stats.norm.isf(SHARES))


def destructive_rates(each, spread):
    """Specimens differ in rate, so that their scatter grows with age."""
    t, many = np.repeat([0, 100, 200, 300, 400.0], each), np.random.default_rng(0).normal(size=(2, 10**6))

    def run(rng, **options):
        readings = 100 - 0.05 * t * np.exp(spread * rng.normal(size=len(t))) + rng.normal(0, 1, len(t))
        return xldeg.analyze_destructive(t, readings, 50, **options)

    return run, np.quantile((50 + many[0]) / 0.05 / np.exp(spread * many[1]), SHARES)


def destructive_heat(ea, noise):
    """Heat speeds up the clock of a curved path."""
    celsius, t = np.repeat([60, 75, 90], 24), np.tile(np.repeat([200, 500, 1000, 2000.0], 6), 3)
    aged = t * np.exp(ea * 11604.5 * (1 / 313.15 - 1 / (celsius + 273.15)))
    own = {"terms": "arrhenius(c)", "use": "c=40", "baseline": 100, "path": "logarithmic"}

    def run(rng, **options):
        readings = 100 - 15 * np.log1p(aged / 3000) + rng.normal(0, noise, len(t))
        return xldeg.analyze_destructive(t, readings, 70, {"c": celsius}, **{**own, **options})

    return run, 3000 * np.expm1((30 + noise * stats.norm.ppf(SHARES)) / 15)


WEIBULL, LOGNORMAL = stats.weibull_min(2, scale=1200), partial(stats.lognorm, scale=900)
TEN = np.linspace(40, 400, 10)
FLEETS = {
    "textbook": paths(WEIBULL, 14, TEN, 1),
    "lognormal-lives": paths(LOGNORMAL(0.5), 110, TEN, 1),
    "curved": paths(WEIBULL, 25, TEN * 1.5, 1, power=1.6),
    "auto-distribution": paths(WEIBULL, 14, TEN, 1, distribution="auto"),
    "huge-and-noisy": paths(WEIBULL, 3500, TEN[1::2], 4),
    "mixed-noisy": paths(LOGNORMAL(0.7), 250, [100, 200, 300, 400], 8, method="mixed", baseline=None),
    "mixed-weibull-lives": paths(WEIBULL, 50, TEN, 1, method="mixed"),
    "mixed-first-reading": paths(
        LOGNORMAL(0.25), 30, np.linspace(0, 400, 8), 4, method="mixed", baseline="first"
    ),
    "two-stage-noisy": paths(LOGNORMAL(0.5), 300, np.linspace(67, 400, 6), 8, method="two-stage"),
    "accumulating-young": gamma_process(20, 150, 0.15),
    "accumulating-old": gamma_process(30, 2000, 0.2),
    "plateau": plateau(40, 0.1, 0.3),
    "destructive-rates": destructive_rates(12, 0.25),
    "destructive-heat": destructive_heat(0.7, 3),
}
