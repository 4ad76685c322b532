"""Simulated fleets with a known life distribution, each breaking one textbook assumption.

    python hard_fleets.py RUNS [NAME ...] [option=value ...]

Prints, for B1, B10 and B50: the median estimate over the truth, how often the 95% bounds hold it, and how often it
lies under the lower bound (the unsafe miss); then how often a model check spoke.
Options on the command line replace a fleet's own.
"""

import sys
from functools import partial

import numpy as np
from scipy import optimize, stats

import xldeg

CHECKS = {
    "path-misfit",
    "distribution-misfit",
    "accumulating-wear",
    "noise-bias",
    "growing-scatter",
    "never-fail",
}
LIMIT, SHARES = 77, np.array([0.01, 0.1, 0.5])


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


def study(fleet, runs, seed=11, **options):
    """Estimates, lower and upper bounds over the truth (each runs x B-lives), and whether a model check spoke."""
    (run, truth), rng, rows, spoke = fleet, np.random.default_rng(seed), [], []
    for number in range(runs):
        result = run(
            rng, **{"quantiles": list(SHARES), "replicates": 400, "seed": number, **options}
        ).to_dict()
        lives = [figure for figure in result["figures"] if figure["kind"] == "quantile"]
        rows.append(
            [(life["estimate"] or np.inf, life["lower"] or 0, life["upper"] or np.inf) for life in lives]
        )
        spoke.append(any(notice["code"] in CHECKS for notice in result.get("notices", ())))
    return *(np.moveaxis(np.array(rows), 2, 0) / truth), np.array(spoke)


if __name__ == "__main__":
    given = dict(word.split("=", 1) for word in sys.argv[2:] if "=" in word)
    for name in [word for word in sys.argv[2:] if "=" not in word] or FLEETS:
        estimate, lower, upper, spoke = study(FLEETS[name], int(sys.argv[1]), **given)
        figures = zip(
            np.median(estimate, 0), ((lower <= 1) & (upper >= 1)).mean(0), (lower > 1).mean(0), strict=True
        )
        print(
            f"{name:20}",
            *("{:6.2f} {:4.0%} {:4.0%} |".format(*each) for each in figures),
            f"checks {spoke.mean():.0%}",
        )
