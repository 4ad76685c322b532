"""The starter workbooks' data, as rows under a header. Every reading is simulated; the lives are cited."""

import csv
from importlib import resources
from pathlib import Path

import numpy as np

Rows = list[list[float | str | None]]

# Freitas et al. (2010), Table 1: thousand km per mm of wear.
RECIPROCAL_SLOPES = (
    29.82,
    24.84,
    17.48,
    13.04,
    8.69,
    12.58,
    13.59,
    22.5,
    9.27,
    14.71,
    4.63,
    3.58,
    10.4,
    7.01,
)
# Hours to a 10% rise in current, by lines fitted to the GaAs lasers of Meeker and Escobar (1998).
LASER_LIVES = (3707, 4173, 5621, 5983, 5433, 3613, 6141, 6415, 5066, 3308, 5268, 4948, 4781, 5819, 6121)


def _cell(text: str) -> float | str | None:
    try:
        return float(text)
    except ValueError:
        return text or None


def _read(text: str) -> Rows:
    return [[_cell(cell) for cell in row] for row in csv.reader(text.splitlines())]


def wheels() -> Rows:
    return _read((resources.files("xldeg_templates") / "wheels_14_simulated.csv").read_text())


def wheels_by_position() -> Rows:
    """With the conditions side by side, after the unit, time and reading."""
    rows = _read(Path(__file__).with_name("wheels_110_simulated.csv").read_text())
    return [[wheel, km, wear, *conditions] for wheel, *conditions, km, wear in rows]


def wheel_lives() -> Rows:
    rows: Rows = [[round(77_000 * slope), 1, 1] for slope in RECIPROCAL_SLOPES]
    return [["km", "failed", "count"], *rows]


def adhesive() -> Rows:
    """From the Arrhenius model that fits Adhesive Bond B of Escobar et al. (2003)."""
    generator, rows = np.random.default_rng(2003), Rows([["weeks", "strength (N)", "temp_c"]])
    for celsius in (50.0, 60.0, 70.0):
        rate = -0.2035 * np.exp(-0.6364 * 11605 * (1 / (celsius + 273.15) - 1 / 333.15))
        for weeks in (0.0, 2.0, 6.0, 12.0, 16.0):
            strengths = np.exp(4.4713 + rate * np.sqrt(weeks) + generator.normal(0, 0.158, 5)).round(1)
            rows += [[weeks, float(strength), celsius] for strength in strengths]
    return rows


def heated_devices() -> Rows:
    """From the model that fits Device-A of Hooper and Amster (1990), stopped at 5,000 hours."""
    generator, rows = np.random.default_rng(1990), Rows([["hours", "failed", "count", "temp_c"]])
    for celsius, units in ((40.0, 100), (60.0, 20), (80.0, 15)):
        lives = np.sort(generator.lognormal(-13.469 + 0.6279 * 11605 / (celsius + 273.15), 0.9778, units))
        rows += [[float(round(life)), 1, 1, celsius] for life in lives[lives < 5000]]
        rows.append([5000, 0, int((lives >= 5000).sum()), celsius])
    return rows


def heated_resistors() -> Rows:
    """Resistance rises as the square root of time, at a lognormal rate with Ea = 0.35 eV."""
    generator, hours = np.random.default_rng(1979), np.array([0.0, 250, 500, 1000, 2000, 3000, 4000])
    rows: Rows = [["resistor", "hours", "resistance increase (%)", "temp_c"]]
    for number, celsius in enumerate(np.repeat([85.0, 105.0, 125.0], 8).tolist(), 1):
        rate = generator.lognormal(np.log(0.07) - 0.35 * 11605 * (1 / (celsius + 273.15) - 1 / 398.15), 0.2)
        noise = np.where(hours > 0, generator.normal(0, 0.04, hours.size), 0)
        readings = (rate * np.sqrt(hours) + noise).round(2)
        rows += [[f"R{number}", float(t), float(y), celsius] for t, y in zip(hours, readings, strict=True)]
    return rows


def lasers() -> Rows:
    """The noise is made orthogonal to time, so that each fitted line gives its life in LASER_LIVES."""
    hours = np.arange(0.0, 4001, 250)
    generator = np.random.default_rng(1998)
    rows: Rows = [["specimen", "hours", "current increase (%)"]]
    for number, life in enumerate(LASER_LIVES, 1):
        noise = np.where(hours > 0, generator.normal(0, 0.18, hours.size), 0)
        noise -= hours * (hours @ noise) / (hours @ hours)
        readings = (10 * hours / life + noise).round(3)
        rows += [[f"laser {number}", float(t), float(y)] for t, y in zip(hours, readings, strict=True)]
    return rows


def pumps() -> Rows:
    """Two Weibull modes. Alder's seals fail young, and its bearings outlast Birch's."""
    generator = np.random.default_rng(2)
    laws = {  # each mode's shape and scale
        "Alder": {"seal": (0.9, 20_000), "bearing": (4, 13_000)},
        "Birch": {"seal": (2.2, 24_000), "bearing": (4, 10_500)},
    }
    rows: Rows = [["hours", "failed", "count", "supplier", "mode"]]
    for supplier, modes in laws.items():
        ages = np.repeat(np.arange(4000.0, 16_001, 2000), 12)  # twelve pumps came into service at a time
        lives = np.array([scale * generator.weibull(shape, len(ages)) for shape, scale in modes.values()])
        first, failed = np.ceil(lives.min(0)), lives.min(0) < ages
        causes = np.array(list(modes))[lives.argmin(0)]
        failures = sorted(zip(first[failed].tolist(), causes[failed].tolist(), strict=True))
        rows += [[hours, 1.0, 1.0, supplier, mode] for hours, mode in failures]
        running = zip(*np.unique(ages[~failed], return_counts=True), strict=True)
        rows += [[float(age), 0.0, float(count), supplier, None] for age, count in running]
    return rows
