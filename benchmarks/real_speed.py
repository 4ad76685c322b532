"""How long the default analysis and method=auto take on real records, beside the default on the 14 wheels.

python -m benchmarks.real_speed

Times are processor seconds on one thread, the best of three runs. The aims are ratios of 50 and 200.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time
import timeit
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import xldeg
from benchmarks.data_sets import SHARED
from benchmarks.wear_records import LIMITS

# The limit and, for a test under stress, the terms. Units, times and readings are in the columns given.
_LONG = {
    "gaas_laser": (10, None),
    "alloy_a_crack": (1.6, None),
    "battery_nasa": (0.46, None),
    "nist_coating": (-0.4, None),
    "cylinder_liner_wear": (4, None),
    "wheels_110_simulated": (77, None),
    "carbon_film_resistor": (5, "arrhenius(temp_c)"),
    "device_b_simulated": (-0.5, "arrhenius(temp_c)"),
    "led_temp_current": (0.7, "arrhenius(temp_c) + current_ma"),
    **{f"wear_records/{name}": (limit, None) for name, limit in LIMITS.items()},
}
_WIDE = {"wheels_14_simulated": 889, "mosfet": 15, "reliawiki_crack": 30}
_REPLICATES = 1000


def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(SHARED / "data" / f"{name}.csv")


def analyses() -> Iterator[tuple[str, int, Any]]:
    """Each set's name, its number of readings, and its analysis. The 14 wheels come first."""
    for name, limit in _WIDE.items():
        table = _table(name)
        yield (
            name,
            table.iloc[:, 1:].count().sum(),
            partial(xldeg.analyze, table.iloc[:, 0], table.iloc[:, 1:], limit),
        )
    for name, (limit, terms) in _LONG.items():
        table = _table(name)
        units, times, readings = (table.iloc[:, column] for column in (0, -2, -1))
        covariates = table.iloc[:, 1:-2] if terms else None
        yield name, len(table), partial(xldeg.analyze, times, readings, limit, units, covariates, terms=terms)
    table = _table("rail_wheel_survey")
    yield "rail_wheel_survey", len(table), partial(xldeg.analyze, table.km, table.iloc[:, 2], 36, table.wheel)


def seconds(run: Any, repeat: int = 3) -> float:
    return min(timeit.repeat(run, timer=time.process_time, number=1, repeat=repeat))


def bare_bootstrap(times: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """The lasers' bootstrap in numpy alone: lines, resamples, Weibull fits and three B-lives' bounds."""
    apart = times - times.mean(1, keepdims=True)
    slopes = (apart * readings).sum(1) / (apart**2).sum(1)
    y = np.log((10 - readings.mean(1)) / slopes + times.mean(1))
    weights = np.random.default_rng(0).multinomial(len(y), np.full(len(y), 1 / len(y)), _REPLICATES)
    top, y = y.max(), y - y.max()
    mean, shape = weights @ y / len(y), np.full(_REPLICATES, 1.28 / y.std())
    for _ in range(6):
        terms = weights * np.exp(shape[:, None] * y)
        first, second = (terms @ y**power / terms.sum(1) for power in (1, 2))
        shape *= np.exp((1 + shape * (mean - first)) / (1 + shape**2 * (second - first**2)))
    scale = top + np.log((weights * np.exp(shape[:, None] * y)).mean(1)) / shape
    lives = scale[:, None] + np.log(-np.log1p(-np.array([0.01, 0.1, 0.5]))) / shape[:, None]
    return np.exp(np.quantile(lives, [0.025, 0.975], axis=0))


def _bootstrap() -> str:
    units, times, readings = _table("gaas_laser").to_numpy().T
    analysis = partial(xldeg.analyze, times, readings, 10, units, replicates=_REPLICATES)
    runs = [partial(analysis, interval=each) for each in ("bootstrap", "none")]
    runs.append(partial(bare_bootstrap, times.reshape(15, -1), readings.reshape(15, -1)))
    whole, rest, bare = np.median([[seconds(run) for run in runs] for _ in range(50)], 0)
    return (
        f"The lasers' bootstrap adds {1000 * (whole - rest):.1f} ms to a call of {1000 * rest:.1f} ms with "
        f"no bounds. Bare numpy takes {1000 * bare:.1f} ms: a ratio of {(whole - rest) / bare:.1f}, or "
        f"{whole / bare:.1f} for the whole call."
    )


def main() -> None:
    print("| Set | Readings | Default, s | Ratio | `auto`, s | Ratio |\n|---|---|---|---|---|---|")
    wheels = seconds(next(analyses())[2], 20)
    for name, count, analysis in analyses():
        times = seconds(analysis), seconds(partial(analysis, method="auto"))
        cells = " | ".join(f"{each:.2f} | {each / wheels:.0f}" for each in times)
        print(f"| `{name.split('/')[-1]}` | {count:,} | {cells} |", flush=True)
    print(f"\nThe 14 wheels' default takes {wheels:.3f} s. {_bootstrap()}")


if __name__ == "__main__":
    main()
