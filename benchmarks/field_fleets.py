"""Simulated fleets with a known life distribution, beside those of `assumption_fleets`.

Each is a function that analyses a new fleet, and the true B1, B10 and B50. No truth comes from xldeg.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, stats

import xldeg

SHARES = np.array([0.01, 0.1, 0.5])
LIMIT = 50.0
Analysis = Callable[..., xldeg.Result]  # of a generator, and options
HardFleet = tuple[Analysis, np.ndarray]
_TIMES = np.linspace(50, 500, 10)[:, None]
_WEIBULL, _LOGNORMAL = stats.weibull_min(3, scale=1000), stats.lognorm(0.3, scale=1000)


def _read(readings: Callable[[np.random.Generator], np.ndarray], times: np.ndarray, **own: Any) -> Analysis:
    def analysis(generator: np.random.Generator, **options: Any) -> xldeg.Result:
        return xldeg.analyze(times, readings(generator), LIMIT, **{"baseline": 0, **own, **options})

    return analysis


def _paths(
    wear: Callable[[np.ndarray, np.ndarray], np.ndarray],
    life: Any,
    units: int,
    gauge: Callable[[np.ndarray, np.ndarray], np.ndarray] = lambda wear, z: wear + 0.7 * z,
    **own: Any,
) -> HardFleet:
    """`wear` of a time and a life is a share of the limit. `gauge` reads it, given normal scores."""

    def readings(generator: np.random.Generator) -> np.ndarray:
        true = LIMIT * wear(_TIMES, life.rvs(units, random_state=generator))
        return gauge(true, generator.normal(size=true.shape))

    return _read(readings, _TIMES, **own), life.ppf(SHARES)


def _run_in(time: np.ndarray, life: np.ndarray) -> np.ndarray:
    """A tenth of the allowance goes early, at one pace for all."""
    return 0.1 * -np.expm1(-time / 60) + 0.9 * time / life


def _two_batches(units: int) -> HardFleet:
    """A fifth of the units last half as long."""
    good, poor = stats.lognorm(0.15, scale=1000), stats.lognorm(0.15, scale=500)

    def readings(generator: np.random.Generator) -> np.ndarray:
        lives = good.rvs(units, random_state=generator) / (1 + (generator.random(units) < 0.2))
        return LIMIT * _TIMES / lives + generator.normal(0, 0.7, (len(_TIMES), units))

    return _read(readings, _TIMES), _percentiles(lambda age: 0.8 * good.cdf(age) + 0.2 * poor.cdf(age))


def _percentiles(failed: Callable[[float], float]) -> np.ndarray:
    return np.array([optimize.brentq(lambda age, p: failed(age) - p, 20, 5000, (p,)) for p in SHARES])


def _process(kind: str, units: int, spread: float, noise: float, power: float = 1, **own: Any) -> HardFleet:
    """The mean wear is LIMIT * rate * (t / 1000) ** power, and the rates are lognormal about one."""
    variance = 0.6  # for each unit of wear

    def increment(clock: np.ndarray, rate: np.ndarray) -> Any:
        if kind == "wiener":
            return stats.norm(rate * clock, np.sqrt(variance * clock))
        if kind == "gamma-process":
            return stats.gamma(clock / variance, scale=rate * variance)
        return stats.invgauss(variance / clock, scale=rate * clock**2 / variance)

    def readings(generator: np.random.Generator) -> np.ndarray:
        steps = np.diff(LIMIT * (_TIMES / 1000) ** power, axis=0, prepend=0)
        wear = increment(steps, generator.lognormal(0, spread, units)).rvs(random_state=generator)
        return wear.cumsum(0) + generator.normal(0, noise, wear.shape)

    def failed(age: float) -> float:
        clock, rates = (
            LIMIT * (age / 1000) ** power,
            np.exp(spread * stats.norm.ppf(np.arange(0.5, 4000) / 4000)),
        )
        if kind == "wiener":
            return stats.invgauss(variance / LIMIT / rates, scale=LIMIT**2 / variance).cdf(clock).mean()
        return increment(np.array(clock), rates).sf(LIMIT).mean()

    return _read(readings, _TIMES, method=kind, **own), _percentiles(failed)


def _step_stress(units: int) -> HardFleet:
    """Half the units are heated after their fourth reading, and the others after their seventh."""
    unit, visit = np.divmod(np.arange(units * 10), 10)
    celsius = np.where(visit < np.where(unit % 2, 4, 7), 60.0, 85.0)
    pace = np.exp(0.5 * 11604.5 * (1 / 313.15 - 1 / (celsius + 273.15)))
    ages = (10 * pace).reshape(units, 10).cumsum(1).ravel()
    own = {"method": "mixed", "baseline": 0, "terms": "arrhenius(c)", "use": "c=40"}

    def analysis(generator: np.random.Generator, **options: Any) -> xldeg.Result:
        wear = LIMIT * (ages / _LOGNORMAL.rvs(units, random_state=generator)[unit]) ** 0.6
        readings = wear + generator.normal(0, 0.5, len(wear))
        chosen = {**own, "path": "power", "fit_scale": "raw", "effects": "lognormal", **options}
        return xldeg.analyze(10.0 * (visit + 1), readings, LIMIT, unit, {"c": celsius}, **chosen)

    return analysis, _LOGNORMAL.ppf(SHARES)


def _plateaus_vary(units: int) -> HardFleet:
    """Asymptotic paths whose pace and plateau are correlated lognormals, as Device-B's are."""

    def parameters(generator: np.random.Generator, count: int) -> np.ndarray:
        covariance = [[0.16, -0.03], [-0.03, 0.0144]]
        return np.exp(generator.multivariate_normal(np.log([1 / 400, 2.5 * LIMIT]), covariance, count).T)

    def readings(generator: np.random.Generator) -> np.ndarray:
        pace, plateau = parameters(generator, units)
        return -plateau * np.expm1(-pace * _TIMES) + generator.normal(0, 1, (len(_TIMES), units))

    pace, plateau = parameters(np.random.default_rng(0), 10**6)
    own = {"method": "mixed", "path": "asymptotic", "random": "all", "effects": "lognormal"}
    return _read(readings, _TIMES, **own), np.quantile(-np.log1p(-LIMIT / plateau) / pace, SHARES)


FLEETS = {
    "run-in": _paths(_run_in, _WEIBULL, 20),
    "speeds-up": _paths(lambda time, life: np.expm1(1.5 * time / life) / np.expm1(1.5), _WEIBULL, 20),
    "growing-noise": _paths(np.divide, _WEIBULL, 30, lambda wear, z: wear * np.exp(0.15 * z)),
    "coarse-gauge": _paths(np.divide, _WEIBULL, 20, lambda wear, z: 2 * np.round(wear / 2 + 0.2 * z)),
    "two-batches": _two_batches(40),
    "weibull-effects": _paths(np.divide, _WEIBULL, 14, method="mixed", effects="weibull"),
    "plateaus-vary": _plateaus_vary(25),
    "step-stress": _step_stress(20),
    "wiener-noisy": _process("wiener", 20, 0.25, 1.5),
    "gamma-rates": _process("gamma-process", 20, 0.25, 0),
    "inverse-gaussian-curved": _process("inverse-gaussian-process", 20, 0.25, 0, 0.7, path="power"),
}
