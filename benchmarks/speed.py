"""Speed as ratios, side by side with SurPyval 0.30 and with xldeg itself. Fleets and wheels are simulated.

Times are processor seconds on one thread, the best of several runs. Needs `pip install surpyval==0.30`, and
the laser data in ../shared. Linux or macOS.

python -m benchmarks.speed
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import io
import resource
import sys
import tempfile
import time
import timeit
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import xldeg
from benchmarks.data_sets import data_file
from xldeg import cli, templates
from xldeg_udfs import bridge, data
from xldeg_udfs.formulas import FORMULAS


def seconds(run: Callable[[], Any], repeat: int = 5) -> float:
    return min(timeit.repeat(run, timer=time.process_time, number=1, repeat=repeat))


def row(name: str, ours: float, other: str, theirs: float, ratio: str, aim: str) -> None:
    print(f"| {name} | {ours:.3g} s | {other}, {theirs:.3g} s | {ratio} | {aim} |", flush=True)


def fleet(units: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, wear and unit names in the long layout: 16 readings of each unit."""
    generator, times = np.random.default_rng(0), np.tile(np.linspace(40, 640, 16), units)
    names = np.repeat(np.arange(units), 16)
    wear = 77 * times / (1000 * generator.weibull(2, units) + 100)[names]
    return times, wear + generator.normal(0, 1, len(names)), names


def analysed(times: Any, readings: Any, units: Any, threshold: float = 77, **options: Any) -> xldeg.Result:
    return xldeg.analyze(times, readings, threshold, units, **options)


def against_surpyval() -> None:
    from surpyval.degradation import DegradationAnalysis

    def bounded(columns: Any, threshold: float, at: float, **how: Any) -> None:
        DegradationAnalysis.fit(*columns, threshold=threshold).cb([at], **how)

    d = pd.read_csv(data_file("gaas_laser"))
    laser = d.hours.to_numpy(float), d.current_increase_pct.to_numpy(), d.unit.to_numpy()
    ours = seconds(partial(analysed, *laser, 10, interval="bootstrap", replicates=1000, at=4000), 20)
    theirs = seconds(partial(bounded, laser, 10, 4000, method="bootstrap", n_boot=1000), 1)
    name = "Lasers, 1,000 bootstrap replicates"
    row(name, ours, "SurPyval", theirs, f"{theirs / ours:,.0f} times faster", "1,000 or more")

    large = fleet(10_000)
    ours = seconds(partial(analysed, *large))
    theirs = seconds(partial(DegradationAnalysis.fit, *large, threshold=77), 3)
    name = "10,000 units of 16 readings, default bounds"
    row(name, ours, "SurPyval's fit alone", theirs, f"{theirs / ours:.0f} times faster", "25 or more")

    long = pd.read_csv(templates.DEMO_DATA).melt("km").dropna()
    wheels = long.km.to_numpy(float), 966 - long.value.to_numpy(), long.variable.to_numpy()
    ours, theirs = seconds(partial(sheet, 1)), seconds(partial(bounded, wheels, 77, 3e5))
    other = "SurPyval's fit and analytic bounds"
    row(
        "A default formula on 14 wheels",
        ours,
        other,
        theirs,
        f"{theirs / ours:.1f} times faster",
        "1 or more",
    )


def _cells(frame: pd.DataFrame) -> tuple:
    return tuple(tuple(None if np.isnan(value) else value for value in row) for row in frame.values.tolist())


_WHEELS = pd.read_csv(templates.DEMO_DATA).astype(float)
_TIMES, _READINGS = _cells(_WHEELS.iloc[:, :1]), _cells(_WHEELS.iloc[:, 1:])


def sheet(formulas: int, options: str = "baseline=966") -> None:
    """Recalculate a column of XLDEG_RELIABILITY, each at its own time, as the add-in's wrappers call it."""
    data._memo.clear()
    for index in range(formulas):
        given = {"t": 1000.0 * index, "times": _TIMES, "readings": _READINGS, "threshold": 889.0}
        given["options"] = options
        sent = (
            part for each in FORMULAS["XLDEG_RELIABILITY"].arguments for part in ("", given.get(each.name))
        )
        if not isinstance(bridge.evaluate("XLDEG_RELIABILITY", *sent)[2], float):
            raise RuntimeError("The formula gave an error, so its time means nothing.")


def many_formulas() -> None:
    reading = seconds(lambda: [(data.CellRange.of(_TIMES), data.CellRange.of(_READINGS)) for _ in range(500)])
    one = seconds(partial(sheet, 1)) + reading
    for name, options in (("500 formulas", ""), ("500 formulas that each show a bound", "; show=lower")):
        ours = seconds(partial(sheet, 500, "baseline=966" + options))
        row(
            name,
            ours,
            "One fit and 500 readings of the cells",
            one,
            f"{ours / one:.1f} times as long",
            "3 or less",
        )


def _million() -> tuple[float, float, float, float, float]:
    small, large = (seconds(partial(analysed, *fleet(units)), 3) for units in (6250, 62_500))
    with tempfile.TemporaryDirectory() as folder:
        report, result = Path(folder, "report.xlsx"), analysed(*fleet(62_500))
        writing = seconds(partial(xldeg.write_report, result, report), 1)
        size = report.stat().st_size
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return small, large, writing, size / 1e6, peak / 1e9


def million_from_a_file() -> float:
    """The whole command but for Python's start, on a .csv of unit names, times and wear."""
    times, wear, units = fleet(62_500)
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        path = Path(folder, "fleet.csv")
        pd.DataFrame({"unit": [f"W{i}" for i in units], "km": times, "wear": wear.round(3)}).to_csv(
            path, index=False
        )
        began = time.process_time()
        cli.app(["analyze", str(path), "--threshold", "77"], standalone_mode=False)
        return time.process_time() - began


def main() -> None:
    warnings.simplefilter("ignore")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # its own process, for its own peak of memory
        small, large, writing, size, peak = pool.submit(_million).result()
    print("| Analysis | xldeg | Beside | Ratio | Aim |\n|---|---|---|---|---|")
    row(
        "1,000,000 readings",
        large,
        "100,000 readings",
        small,
        f"{large / small:.1f} times as long",
        "12 or less",
    )
    many_formulas()
    against_surpyval()
    print(f"\nThe million's report takes {writing:.0f} s and {size:.1f} MB. Memory peaks at {peak:.2f} GB.")
    print(f"From a .csv file, the million take {million_from_a_file():.1f} s.")


if __name__ == "__main__":
    main()
