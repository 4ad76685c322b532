"""Public records of wear, and how they are cut short so that forecasts can be scored on what came next.

history     a third of the units are cut at 30, 50 or 70% of their own life; the others are shown whole
in-service  every unit is cut at a random 15 to 95% of its life, so that no failure is on record
young       every unit is cut at the same age: 30, 50 or 70% of the median life
"""

import numpy as np
import pandas as pd

from benchmarks.data_sets import SHARED

RECORDS = SHARED / "data" / "wear_records"
LIMITS = {
    "battery_hust": 0.91,
    "filter": 125,
    "mill_nasa": 0.4,
    "led_65c": 0.7,
    "terminal_crack": 0.25,
    "belt": 7,
    "mill_phm2010": 150,
}
# Other public sets, beside that folder, with limits that most of their units reach.
OTHER_LIMITS = {
    "gaas_laser": 7,
    "alloy_a_crack": 1.4,
    "battery_nasa": 0.46,
    "nist_coating": -0.3,
    "cylinder_liner_wear": 2,
    "carbon_film_resistor": 1,
    "led_temp_current": 0.95,
}
CASES = ("history", "in-service", "young")
SHARES = (0.3, 0.5, 0.7)


def records(file, limit):
    """The readings up to each unit's first past the limit, and each unit's life (NaN if it has none)."""
    table = pd.read_csv(file, dtype={"unit": str}).iloc[:, [0, -2, -1]]
    table.columns = ["unit", "time", "value"]
    sign = np.sign(limit - table.groupby("unit").value.first().median())
    kept, lives = [], {}
    for unit, rows in table.groupby("unit"):
        past = np.flatnonzero(sign * rows.value >= sign * limit)
        rows = rows[: past[0] + 1] if len(past) else rows
        if len(rows) > 1:
            kept.append(rows)
            lives[unit] = (
                np.interp(sign * limit, sign * rows.value[-2:], rows.time[-2:]) if len(past) else np.nan
            )
    return pd.concat(kept), pd.Series(lives)


def cuts(case, table, lives):
    """For each trial, the age at which each unit is cut."""
    rng = np.random.default_rng(0)
    fold = pd.Series(np.arange(len(lives)) % 3, rng.permutation(lives.index))[lives.index]
    if case == "history":
        return [share * lives[(fold == k) & lives.notna()] for share in SHARES for k in range(3)]
    if case == "young":
        return [pd.Series(share * lives.median(), lives.index) for share in SHARES]
    return [
        rng.uniform(0.15, 0.95, len(lives)) * lives.fillna(table.groupby("unit").time.max()) for _ in range(3)
    ]
