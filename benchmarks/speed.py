"""Seconds for typical and large analyses, on simulated data, best of three.

python -m benchmarks.speed
"""

import timeit
from functools import partial

import numpy as np

import xldeg


def wheels(units: int, readings: int) -> tuple[np.ndarray, np.ndarray, float]:
    generator, times = np.random.default_rng(0), np.linspace(0, 600, readings)[:, None]
    wear = 77 * times / generator.lognormal(6.8, 0.5, units)
    return times, 966 - wear + generator.normal(0, 1, (readings, units)), 889


def main() -> None:
    positions = {"side": ["left", "right"] * 55, "axle": ["inner"] * 56 + ["outer"] * 54}
    few = partial(xldeg.analyze, *wheels(14, 13), baseline=966)
    mixed = partial(xldeg.analyze, *wheels(110, 13), None, positions, method="mixed", terms="side*axle")
    runs = {
        "14 units, Wald bounds": partial(few, interval="wald"),
        "14 units, calibrated bounds": few,
        "14 units, all methods compared": partial(xldeg.compare, *wheels(14, 13), baseline=966),
        "110 units, mixed with terms, calibrated bounds": mixed,
        "The same with 10,000 bootstrap refits": partial(mixed, interval="bootstrap-bc", replicates=10_000),
        "2,000,000 readings of 20,000 units": partial(xldeg.analyze, *wheels(20_000, 100)),
        "1,000,000 lives": partial(xldeg.fit_life, np.random.default_rng(0).weibull(2, 1_000_000)),
    }
    print("| Analysis | Seconds |\n|---|---|")
    for name, run in runs.items():
        print(f"| {name} | {min(timeit.repeat(run, number=1, repeat=3)):.2g} |", flush=True)


if __name__ == "__main__":
    main()
