"""The fleet maintenance starter's data: simulated flange thicknesses, restored by re-profiling."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

_FIRST_DAY, _LAST_DAY = datetime(2024, 1, 8), datetime(2025, 12, 19)
_NEW, _TURNED_AT = 32.0, 26.9  # mm


def flanges() -> list[list[Any]]:
    """24 wheels on 6 cars. A wheel found thin is re-profiled, and read again, at its next inspection."""
    generator = np.random.default_rng(2026)
    rows: list[list[Any]] = [["wheel", "km", "flange (mm)", "renewed", "date"]]
    for car in range(1, 7):
        gaps = generator.integers(45, 70, 20)
        runs = (gaps * generator.uniform(330, 520) * generator.lognormal(0, 0.08, len(gaps))).round(-1)
        began = _FIRST_DAY + timedelta(int(generator.integers(0, 200)))
        for position in ("1L", "1R", "2L", "2R"):
            rate = generator.lognormal(np.log(6 / 230_000), 0.22)
            day, km, true, read = began, 0.0, _NEW, _NEW
            for gap, run in zip(gaps, runs, strict=True):
                renewed = read < _TURNED_AT
                if renewed:
                    true, rate = _NEW, rate * generator.lognormal(0, 0.1)
                read = round(true + generator.normal(0, 0.08), 1)
                rows.append([f"car {car} {position}", float(km), read, 1 if renewed else None, day])
                day, km = day + timedelta(int(gap)), km + run
                true -= rate * run + generator.normal(0, 0.0006 * run**0.5)
                if day > _LAST_DAY:
                    break
    return rows
