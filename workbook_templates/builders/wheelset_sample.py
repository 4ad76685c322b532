"""The wheelset starter's data: simulated wheels with three measures, two to an axle."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np

_FIRST_DAY, _LAST_DAY = datetime(2022, 1, 10), datetime(2025, 12, 19)
_NEW = np.array([920.0, 28.0, 32.0])  # diameter, flange height and flange thickness, in mm
_WEAR = np.array([-0.045, 0.021, -0.018])  # mm in 1,000 km
_TURNED_AT = 34.0, 27.0  # flange height and thickness
_HEADER = [
    *("wheel", "odometer km", "diameter (mm)", "flange height (mm)", "flange thickness (mm)"),
    *("re-profiled", "date", "installed km", "retired", "wheelset", "scrap size (mm)"),
]


def _wheelset(number: int, generator: np.random.Generator) -> Iterator[list[Any]]:
    """Both wheels are turned to one diameter when either flange is worn, and scrapped together."""
    name, scrap = f"WS{number:02}", 850.0 if number % 3 else 860.0
    installed = float(generator.integers(0, 60) * 10_000 * (number % 2))
    day = _FIRST_DAY + timedelta(int(generator.integers(0, 900)))
    daily = generator.uniform(450, 700)
    # The tread's wear takes the diameter down and the flange up, so those two go together.
    tread, flange = generator.normal(0, 0.18, 2)
    rates = _WEAR * np.exp([tread, tread, flange] + generator.normal(0, [0.025, 0.06, 0.12], (2, 3)))
    true, run, turned = np.tile(_NEW, (2, 1)), 0.0, False
    while day <= _LAST_DAY:
        read = (true + generator.normal(0, [0.15, 0.08, 0.08], (2, 3))).round(1)
        worn = read[:, 1].max() > _TURNED_AT[0] or read[:, 2].min() < _TURNED_AT[1]
        scrapped = read[:, 0].min() < scrap + (14 if worn else 3)
        for side, own in zip("LR", read.tolist(), strict=True):
            marks = 1 if turned else None, day, installed, 1 if scrapped else None
            yield [f"{name} {side}", installed + run, *own, *marks, name, scrap]
        if scrapped:
            return
        days = int(generator.integers(2, 6) if worn else generator.integers(70, 100))
        step = round(days * daily * generator.lognormal(0, 0.08), -1)
        fresh = np.where(true[:, 2:] > 31, 0.4, 0)  # a new profile beds in faster
        true = true + rates * (1 + fresh) * step / 1000 * generator.lognormal(0, [0.03, 0.15, 0.15], (2, 3))
        if turned := worn:
            true = np.tile([true[:, 0].min() - generator.uniform(8, 12), *_NEW[1:]], (2, 1))
        day, run = day + timedelta(days), run + step


def wheelsets() -> list[list[Any]]:
    generator = np.random.default_rng(2026)
    rows = [row for number in range(1, 21) for row in _wheelset(number, generator)]
    return [list(_HEADER), *sorted(rows, key=lambda row: (row[0], row[1]))]
