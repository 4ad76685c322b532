"""How often a forecast's 90% bounds hold on simulated fleets, and how its time grows with the fleet.

python -m benchmarks.forecast coverage [FLEETS]
python -m benchmarks.forecast speed
"""

import sys
import time
from functools import partial

import numpy as np

import xldeg
from benchmarks.serviced_fleets import HORIZON, LIMIT, NEW, SETTINGS, Setting, fleet, wheelsets


def coverage(setting: Setting, seeds: range, **options) -> tuple[float, ...]:
    """Remaining life's coverage and its standard error, the count's, alarms, and late inspections."""
    held, counted, alarms, late = [], [], [], []
    for seed in seeds:
        table, remaining, replaced = fleet(setting, seed)
        result = xldeg.forecast(
            table.km,
            table.diameter,
            LIMIT,
            table.unit,
            renewed=table.renewed,
            baseline=NEW if setting.baseline else None,
            horizon=HORIZON,
            level=0.9,
            **options,
        )
        # A unit with no forecast counts as a miss. One that is past the limit needs none.
        held.append(
            np.mean(
                [
                    unit.lower is not None and unit.lower <= true <= (unit.upper or np.inf)
                    for unit, true in zip(result.units, remaining, strict=True)
                    if unit.status != "failed"
                ]
            )
        )
        counted.append(result.fleet.lower <= replaced <= result.fleet.upper)
        alarms.append(any(notice.code == "backtest-failed" for notice in result.notices))
        late += [
            true < u.inspect_within
            for u, true in zip(result.units, remaining, strict=True)
            if u.status == "ok"
        ]
    return np.mean(held), np.std(held) / np.sqrt(len(held)), np.mean(counted), np.mean(alarms), np.mean(late)


def wheelset_coverage(seeds: range) -> tuple[float, ...]:
    """The same for whole axles, with two measures and a limit on the difference."""
    held, counted, alarms, late = [], [], [], []
    for seed in seeds:
        table, remaining = wheelsets(seed)
        limits, options = {"diameter": LIMIT, "flange": 26}, {"group": "axle", "max_difference": "diameter=4"}
        result = xldeg.forecast(
            table.km, table, limits, table.wheel, table[["axle"]], horizon=250, level=0.9, **options
        )
        pairs = [
            (row, true) for row, true in zip(result.groups, remaining, strict=True) if row.status == "ok"
        ]
        held.append(np.mean([row.lower <= true <= row.upper for row, true in pairs]))
        late += [true < row.inspect_within for row, true in pairs]
        counted.append(result.fleet.lower <= (remaining <= 250).sum() <= result.fleet.upper)
        alarms.append(any(notice.code == "backtest-failed" for notice in result.notices))
    return np.mean(held), np.std(held) / np.sqrt(len(held)), np.mean(counted), np.mean(alarms), np.mean(late)


def seconds(units: int) -> float:
    generator = np.random.default_rng(units)
    km = 35.0 * np.arange(1, 17)
    wear = km[:, None] * 77 / generator.lognormal(np.log(900), 0.3, units)
    wear += generator.normal(0, 0.9, wear.shape).cumsum(0) + generator.normal(0, 0.7, wear.shape)
    began = time.process_time()
    xldeg.forecast(km, NEW - wear, LIMIT, horizon=HORIZON)
    return time.process_time() - began


if __name__ == "__main__":
    if sys.argv[1:2] == ["speed"]:
        seconds(20)
        small, large = seconds(1000), seconds(10_000)
        print(f"1,000 units {small:.2f} s; 10,000 units {large:.2f} s; ratio {large / small:.1f}")
    else:
        fleets = int(sys.argv[2]) if sys.argv[2:] else 200
        studies = {name: partial(coverage, setting) for name, setting in SETTINGS.items()}
        for number, (name, study) in enumerate((studies | {"wheelsets": wheelset_coverage}).items()):
            life, error, count, alarms, late = study(range(10_000 * number, 10_000 * number + fleets))
            print(
                f"| {name} | {life:.1%} ± {error:.1%} | {late:.1%} | {count:.1%} | {alarms:.1%} |", flush=True
            )
