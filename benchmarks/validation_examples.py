"""The papers' examples as calls to xldeg. Each takes its table from ../shared/data, and further options."""

from typing import Any

import pandas as pd

import xldeg
from benchmarks.validation_printed import DAKHN_FRACTIONS

ADHESIVE = {"path": "exponential", "time_scale": "sqrt", "terms": "arrhenius(temp_c)", "use": "temp_c=25"}


def wheels(d: pd.DataFrame, **options: Any) -> xldeg.Result:
    options = {"baseline": 966, "quantiles": [0.1, 0.5], "at": 300} | options
    return xldeg.analyze(d.km / 1000, d.iloc[:, 1:], 889, **options)


def positions(d: pd.DataFrame, **options: Any) -> xldeg.Result:
    return xldeg.analyze(d.km, d.wear_mm, 77, d.wheel, d[["train", "side", "truck", "axle"]], **options)


def laser(d: pd.DataFrame, per: float = 1, **options: Any) -> xldeg.Result:
    return xldeg.analyze(d.hours / per, d.current_increase_pct, 10, d.unit, **options)


def alloy(d: pd.DataFrame, **options: Any) -> xldeg.Result:
    options = {"baseline": 0.9, "path": "paris"} | options
    return xldeg.analyze(d.megacycles, d.crack_in, 1.6, d.unit, **options)


def crack(d: pd.DataFrame, **options: Any) -> xldeg.Result:
    return xldeg.analyze(d.kcycles, d.iloc[:, 1:], 30, path="exponential", **options)


def device(d: pd.DataFrame, **options: Any) -> xldeg.Result:
    options = {"distribution": "lognormal", "terms": "arrhenius(temp_c)", "use": {"temp_c": 10}} | options
    return xldeg.fit_life(d.hours, d.failed, d["count"], covariates=d[["temp_c"]], **options)


def adhesive(d: pd.DataFrame, **options: Any) -> xldeg.Result:
    return xldeg.analyze_destructive(d.weeks, d.strength_n, 40, d[["temp_c"]], **ADHESIVE | options)


def adhesive_by_bayes(d: pd.DataFrame, **options: Any) -> xldeg.Result:
    priors = {"b": "flat", "ea": "flat", "sigma": "uniform(1e-5, 1e4)"}
    return adhesive(d, **{"method": "bayes", "priors": priors, "draws": 100_000} | options)


def device_by_bayes(d: pd.DataFrame, energy: str) -> xldeg.Result:
    priors = {"B1": "logflat", "ea": energy, "sigma": "uniform(1e-5, 1e4)"}
    return device(d, method="bayes", priors=priors, draws=50_000)


def cages(d: pd.DataFrame, shape: str) -> xldeg.Result:
    priors = {"B10": "loguniform(1000, 50000)", "shape": shape}
    return xldeg.fit_life(d.hours, d.failed, d["count"], method="bayes", priors=priors, draws=100_000)


def engines(d: pd.DataFrame, law: str, shape: str = "gamma(2, 2)") -> xldeg.Result:
    options = {"method": "bayes", "path": "power-exponent", "quantiles": DAKHN_FRACTIONS, "draws": 20_000}
    priors = {} if law == "loglogistic" else {"priors": {"shape": shape}}
    return xldeg.fit_life(d.rul_cycles, distribution=law, **options, **priors)
