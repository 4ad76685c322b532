"""The papers' examples as calls to xldeg. Each takes its table from ../shared/data, and further options."""

from typing import Any

import pandas as pd

import xldeg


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
    model = {"path": "exponential", "time_scale": "sqrt", "terms": "arrhenius(temp_c)", "use": "temp_c=25"}
    return xldeg.analyze_destructive(d.weeks, d.strength_n, 40, d[["temp_c"]], **model | options)
