"""Simulation-based calibration: draw parameters from the priors, simulate data, and rank each true value
among the posterior draws. If a sampler is right, the ranks are uniform.

python -m benchmarks.calibration [--runs 400]
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import xldeg
from xldeg.analysis.results import workings_of

Generator = np.random.Generator
Priors = dict[str, tuple[str, float, float]]
Truth = dict[str, float]
TIMES = np.linspace(100, 600, 6)[:, None]
NOISE = ("lognormal", 1, 0.3)


def _censored(g: Generator, true: Truth, **options: Any) -> xldeg.Result:
    lives = true["B10"] * (g.exponential(size=15) / -np.log(0.9)) ** (1 / true["shape"])
    return xldeg.fit_life(np.minimum(lives, 800), lives < 800, **options)


def _skewed(g: Generator, true: Truth, **options: Any) -> xldeg.Result:
    lives = np.exp(stats.skewnorm(true["shape"], true["mu"], true["sigma"]).rvs(20, random_state=g))
    return xldeg.fit_life(lives, distribution="log-skew-normal", **options)


def _wheels(g: Generator, true: Truth, rates: np.ndarray, **options: Any) -> xldeg.Result:
    wear = true.get("intercept", 0) + rates * TIMES + g.normal(0, true["sigma_e"], (len(TIMES), len(rates)))
    return xldeg.analyze(TIMES, wear, 200, baseline=None if "intercept" in true else 0, **options)


def _weibull(g: Generator, true: Truth, **options: Any) -> xldeg.Result:
    return _wheels(g, true, 200 / (true["scale"] * g.weibull(true["shape"], 8)), **options)


def _lognormal(g: Generator, true: Truth, **options: Any) -> xldeg.Result:
    rates = 1 / g.lognormal(true["reciprocal_rate_mu"], true["sigma"], 8)
    return _wheels(g, true, rates, distribution="lognormal", **options)


def _normal(g: Generator, true: Truth, **options: Any) -> xldeg.Result:
    return _wheels(g, true, g.normal(true["slope"], true["sd_slope"], 8), effects="normal", **options)


def _exponent(g: Generator, true: Truth, **options: Any) -> xldeg.Result:
    t, x = (
        np.linspace(1, 4, 6)[:, None],
        stats.fisk(true["shape"], scale=true["scale"]).rvs(10, random_state=g),
    )
    readings = true["phi"] * t ** (1 / x) + g.normal(0, true["sigma_e"], (6, 10))
    return xldeg.analyze(t, readings, 20, path="power-exponent", distribution="loglogistic", **options)


def _destructive(g: Generator, true: Truth, **options: Any) -> xldeg.Result:
    weeks, celsius = np.tile([1.0, 4, 9, 16], 6), np.repeat([50, 60, 70], 8)
    x = 11605 / (celsius + 273.15)
    logs = true["b"] * np.exp(-true["ea"] * (x - x.mean())) * np.sqrt(weeks) + g.normal(0, true["sigma"], 24)
    model = {"path": "exponential", "time_scale": "sqrt", "terms": "arrhenius(c)", "use": "c=50"}
    return xldeg.analyze_destructive(weeks, true["a"] * np.exp(logs), 30, {"c": celsius}, **model, **options)


CASES: dict[str, tuple[Callable[..., xldeg.Result], Priors]] = {
    "censored Weibull lives": (_censored, {"B10": ("lognormal", 6, 0.5), "shape": ("gamma", 8, 4)}),
    "log-skew-normal lives": (
        _skewed,
        {"mu": ("normal", 4, 1), "sigma": ("lognormal", -0.5, 0.3), "shape": ("normal", 0, 2)},
    ),
    "Weibull unit effects": (
        _weibull,
        {"scale": ("lognormal", 8, 0.3), "shape": ("gamma", 12, 4), "sigma_e": NOISE},
    ),
    "lognormal unit effects": (
        _lognormal,
        {
            "reciprocal_rate_mu": ("normal", 2.5, 0.3),
            "sigma": ("uniform", 0.1, 0.6),
            "intercept": ("normal", 0, 2),
            "sigma_e": NOISE,
        },
    ),
    "normal unit effects": (
        _normal,
        {"slope": ("normal", 0.1, 0.01), "sd_slope": ("uniform", 0.002, 0.03), "sigma_e": NOISE},
    ),
    "power-exponent path": (
        _exponent,
        {
            "phi": ("normal", 6, 0.5),
            "scale": ("lognormal", 0.3, 0.1),
            "shape": ("gamma", 30, 3),
            "sigma_e": ("uniform", 0.1, 0.4),
        },
    ),
    "destructive test": (
        _destructive,
        {
            "a": ("normal", 90, 5),
            "b": ("normal", -0.2, 0.03),
            "ea": ("normal", 0.6, 0.1),
            "sigma": ("uniform", 0.1, 0.2),
        },
    ),
}


def uniformity(case: str, runs: int, seed: int) -> dict[str, float]:
    """Kolmogorov-Smirnov p-values of each parameter's ranks, and of their distances from the middle."""
    (simulate, priors), generator, ranks = CASES[case], np.random.default_rng(seed), []
    stated = {name: "{}({}, {})".format(*prior) for name, prior in priors.items()}
    for run in range(runs):
        true = {
            name: getattr(generator, form)(a, 1 / b if form == "gamma" else b)
            for name, (form, a, b) in priors.items()
        }
        result = simulate(generator, true, method="bayes", priors=stated, seed=run, draws=1600, quantiles=0.1)
        posterior = workings_of(result).fit.posterior
        ranks.append([(each.value(posterior.draws) < true[each.name]).mean() for each in posterior.stated])
    return {
        name: min(stats.kstest(own, "uniform").pvalue, stats.kstest(np.abs(2 * own - 1), "uniform").pvalue)
        for name, own in zip(priors, np.transpose(ranks), strict=True)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    runs = parser.parse_args().runs
    print("| Model | Tests | Least p-value | Passes at 1%, shared among its tests |\n|---|---|---|---|")
    for case in CASES:
        found = uniformity(case, runs, 2026)
        least, tests = min(found.values()), 2 * len(found)
        print(f"| {case} | {tests} | {least:.3f} | {'yes' if least > 0.01 / tests else 'no'} |", flush=True)


if __name__ == "__main__":
    main()
