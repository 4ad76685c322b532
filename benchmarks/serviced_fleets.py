"""Simulated fleets in service, whose futures are known. Nothing here uses xldeg.

Wheels start at 966 mm and are worn out at 889. Each is followed on a fine grid of distance, so that its true
remaining life is the first time that its path, wander and cuts included, passes the limit.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal

NEW, LIMIT, HORIZON = 966.0, 889.0, 600.0
GRID = np.arange(0.0, 6000.0, 2.0)  # thousand km


@dataclass(frozen=True)
class Setting:
    units: int = 30
    error: float = 0.7
    wander: float = 0.0  # mm per root thousand km
    memory: float = 0.0  # the correlation of one reading's error with the next
    irregular: bool = False
    renewals: float | None = None  # the share of the log rate's variance that outlasts a renewal
    cuts: bool = False
    spread: float = 0.3
    weibull: bool = False
    fewest: int = 4
    most: int = 12
    baseline: bool = True


SETTINGS = {
    "independent errors": Setting(),
    "wandering": Setting(wander=0.15),
    "faint wandering": Setting(wander=0.03),
    "wandering, irregular inspections": Setting(wander=0.15, irregular=True),
    "no baseline, irregular, 1 to 12 readings": Setting(irregular=True, fewest=1, baseline=False),
    "renewals, a new rate each time": Setting(renewals=0.0, irregular=True, baseline=False),
    "renewals, the rate lasts, wandering": Setting(renewals=1.0, wander=0.15, irregular=True),
    "cuts on the lathe": Setting(cuts=True, irregular=True, fewest=6, most=14, spread=0.2),
    "8 units, wandering": Setting(units=8, wander=0.15, irregular=True),
    "Weibull lives, wandering": Setting(weibull=True, wander=0.15, irregular=True),
    "errors correlated at 0.7": Setting(memory=0.7),
}


def _wear(setting: Setting, lasting: float, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """One life's wear on the grid, and the places on it of any cuts."""
    own = setting.spread * np.sqrt(1 - (setting.renewals or 0)) * generator.standard_normal()
    life = 1000 * generator.weibull(4) if setting.weibull else 900 * np.exp(lasting + own)
    steps = generator.normal(2 * 77 / life / (1 + setting.cuts), setting.wander * np.sqrt(2), len(GRID))
    steps[0] = 0
    cuts = np.cumsum(generator.integers(60, 90, 30)) if setting.cuts else np.zeros(0, int)
    steps[cuts] += generator.uniform(5, 9, len(cuts))
    return np.cumsum(steps), cuts


def _life(wear: np.ndarray) -> float:
    past = np.flatnonzero(wear >= NEW - LIMIT)
    if not past.size:
        return np.inf
    return float(np.interp(NEW - LIMIT, wear[past[0] - 1 : past[0] + 1], GRID[past[0] - 1 : past[0] + 1]))


def fleet(setting: Setting, seed: int) -> tuple[pd.DataFrame, np.ndarray, int]:
    """The readings, each unit's true remaining life, and the replacements within the horizon."""
    generator, rows, remaining, replaced = np.random.default_rng(seed), [], [], 0
    for unit in range(setting.units):
        lasting = setting.spread * np.sqrt(setting.renewals or 0) * generator.standard_normal()
        began = 0.0
        for life in range(1 if setting.renewals is None else generator.integers(1, 4)):
            wear, cuts = _wear(setting, lasting, generator)
            count = generator.integers(1 if life else setting.fewest, setting.most + 1)
            gaps = generator.integers(5, 46, count) if setting.irregular else np.full(count, 25)
            seen = np.cumsum(gaps) - (gaps[0] if life else 0)
            seen = np.union1d(seen, cuts[cuts <= seen[-1]])
            shocks = generator.normal(0, setting.error, len(seen))
            shocks[1:] *= np.sqrt(1 - setting.memory**2)
            read = NEW - wear[seen] + signal.lfilter([1], [1, -setting.memory], shocks)
            marks = np.isin(seen, cuts) | ((seen == 0) & (life > 0))
            rows += [(f"w{unit}", began + t, y, m) for t, y, m in zip(GRID[seen], read, marks, strict=True)]
            began += GRID[seen[-1]] + 20
        remaining.append(time := max(_life(wear) - GRID[seen[-1]], 0))
        while time <= HORIZON:
            replaced += 1
            time += _life(_wear(setting, lasting, generator)[0])
    return pd.DataFrame(rows, columns=["unit", "km", "diameter", "renewed"]), np.array(remaining), replaced


def wheelsets(seed: int, count: int = 20, apart: float = 4.0) -> tuple[pd.DataFrame, np.ndarray]:
    """Axles of two wheels with two measures, and when each axle must leave, from its last reading.

    A diameter is worn out at 889 mm and a flange at 26 mm, and the diameters may differ by `apart`. Rates are
    alike on an axle and on a wheel, and so is the wander, which the track causes.
    """
    generator, rows, remaining = np.random.default_rng(seed), [], []
    for axle in range(count):
        effects = generator.normal(0, 0.25) + generator.normal(0, 0.12, 2) + generator.normal(0, 0.03, (2, 2))
        steps = generator.normal(0, 0.002, len(GRID)) + generator.normal(0, 0.0005, (2, 2, len(GRID)))
        worn = (
            np.exp(effects)[..., None] * GRID / 900 + np.cumsum(steps, -1) - steps[..., :1]
        )  # wheel, measure
        true = np.array([NEW, 32])[:, None] - worn * np.array([NEW - LIMIT, 6])[:, None]
        seen = 25 * np.arange(generator.integers(3, 11))
        for side, own in zip("LR", true, strict=True):
            read = own[:, seen] + generator.normal(0, [[0.2], [0.05]], (2, len(seen)))
            rows += [(f"a{axle}{side}", f"a{axle}", *each) for each in zip(GRID[seen], *read, strict=True)]
        out = (worn >= 1).any((0, 1)) | (np.abs(true[0, 0] - true[1, 0]) > apart)
        out[: seen[-1]] = False
        remaining.append(GRID[np.argmax(out)] - GRID[seen[-1]])
    return pd.DataFrame(rows, columns=["wheel", "axle", "km", "diameter", "flange"]), np.array(remaining)
