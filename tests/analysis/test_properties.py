"""Whatever the cells and options hold, the answer is a result that Excel can show, or an XldegError."""

import json
import math
import random
import re
from datetime import datetime, time, timedelta

import pytest

import xldeg
from xldeg.methods.registry import option_table
from xldeg_udfs.cell_values import CellRange
from xldeg_udfs.data import Data
from xldeg_udfs.formulas import FORMULAS

ODD = [
    *(None, "", " ", True, False, 0.0, -0.0, -1.0, 1e-300, 5e-324, 1e300, -1e308, 1e49, math.inf, math.nan),
    *(-2146826281, "#N/A", "n/a", "1,5", "1.234", "1,234", "1e999", "12 mm", "50%", "-", "²", "٣", "F", "S"),
    *("=1+1", "a\x00b", "\x0b", "\ud800", "\uffff", "😀", "x" * 40_000, "9" * 5000, "unit", "total", "$a_{$"),
    *("01/02/2024", "31/02/2024", datetime(2024, 3, 1), datetime(9999, 12, 31), time(6), timedelta(2)),
]
WORDS = [
    *("0", "1", "2", "-1", "0.5", "90%", "B10", "1e308", "1e-320", "nan", "1,5", "first", "never", "true"),
    *("(", "=", "", "side", "temp", "side*temp", "arrhenius(temp)", "log(", "temp=40", "temp=x", "side=a"),
    *("2024-06-01", "B10=loguniform(1, 100)", "shape=flat", "shape=normal(", "\x00", "é" * 300),
]
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
QUICK = {"replicates": "20", "draws": "400"}
SLOW = ("bayes", "auto")
CASES = 40


def spoiled(rng, grid, rate):
    grid = [[rng.choice(ODD) if rng.random() < rate else cell for cell in row] for row in grid]
    return grid[: rng.randrange(len(grid) + 1)] if rng.random() < rate else grid


def option_text(rng, scopes):
    options = dict(QUICK)
    names = [option.name for option in option_table().values() if option.scope in scopes]
    for name in rng.sample(names, rng.choice([0, 0, 1, 1, 2, 3])):
        choices = [choice for choice in option_table()[name].choices if choice not in SLOW]
        options[name] = rng.choice(choices if choices and rng.random() < 0.9 else WORDS)
    text = "; ".join(f"{name}={value}" for name, value in options.items())
    return text + rng.choice(WORDS) * (rng.random() < 0.05)


def columns(rng):
    """A fleet of any size and scale, in the long layout. Also the limit that suits it."""
    tick, size = (rng.choice([1] * 12 + [1000, -1, 1e-9, 1e12, 1e-45, 1e45, 1e200]) for _ in range(2))
    noise, spread, start = rng.choice([0, 0.05, 0.05, 2]), rng.choice([0, 0.3, 0.3, 2]), rng.choice([0, 1])
    rows = []
    for unit in range(rng.choice([1, 2, 5, 5, 5, 8, 8])):
        name = rng.choice(ODD) if rng.random() < 0.1 else f"u{unit}"
        rate = rng.lognormvariate(0, spread)
        for step in range(start, start + rng.choice([1, 2, *[5] * 8])):
            reading = (1 + rate * step + rng.gauss(0, noise)) * size
            day = datetime(2024, 1, 1) + timedelta(30 * step)
            rows.append((step * abs(tick), reading, name, "ab"[unit % 2], 20.0 * (unit % 3 + 1), day))
    return list(zip(*rows, strict=True)), rng.choice([8, 8, 8, 3, 100, 0]) * size


def arguments(rng, formula):
    (times, readings, units, sides, temps, dates), limit = columns(rng)
    life = formula.kind.name == "life"
    lives = [abs(reading) for reading in readings]
    plain = {
        "times": lives if life else times,
        "readings": readings,
        "units": units,
        "threshold": [limit],
        "p": [0.1],
        "t": [times[-1]],
    }
    sometimes = {
        "dates": dates,
        "renewed": [float(rng.random() < 0.1) for _ in times],
        "failed": [float(rng.random() < 0.7) for _ in times],
        "counts": [float(rng.choice([0, 1, 1, 3, 500])) for _ in times],
        "upper": [rng.choice([None, age, 2 * age]) for age in lives],
    }
    plain |= {name: column for name, column in sometimes.items() if rng.random() < 0.3}
    grids = {name: [[cell] for cell in column] for name, column in plain.items()}
    if rng.random() < 0.3:
        grids["covariates"] = [["side", "temp"], *map(list, zip(sides, temps, strict=True))]
    if "units" in (each.name for each in formula.arguments) and rng.random() < 0.15:
        grids["readings"] = [[reading * rng.uniform(1, 2) for _ in range(3)] for reading in readings]
        del grids["units"]
    rate = rng.choice([0, 0, 0, 0, 0.01, 0.01, 0.03, 0.3])
    blocks = {name: CellRange.of(spoiled(rng, grid, rate), "S!A1") for name, grid in grids.items()}
    return blocks | {"options": CellRange.of(option_text(rng, formula.kind.scopes))}


def assert_showable(value):
    if isinstance(value, list):
        assert len({len(row) for row in value if isinstance(row, list)}) <= 1
        for part in value:
            assert_showable(part)
    elif isinstance(value, str):
        assert len(value) <= 32_767 and not NOT_IN_XML.search(value), ascii(value[:300])
    else:
        assert math.isfinite(value)


def try_formula(name, seed):
    """Whether it gave a result. `answer` would hide a fault as #VALUE!, so the formula is computed first."""
    formula = FORMULAS[name]
    given = arguments(random.Random(f"{name} {seed}"), formula)
    try:
        formula.compute(*(given[each.name] for each in formula.leading), Data.of(formula.kind, given))
    except xldeg.XldegError:
        return False
    finally:
        assert_showable(formula.answer(given))
    return True


def try_file(command, seed, path, run):
    """Whether it gave a result. `run` raises whatever is not an XldegError."""
    rng = random.Random(f"{command} {seed}")
    (times, readings, units, _, _, dates), limit = columns(rng)
    table = {"hours": times, "unit": units, "wear": readings}
    if command == "life":
        table = {"hours": [abs(x) for x in readings], "failed": [rng.choice([0, 1, 1]) for _ in times]}
    elif command == "destructive":
        del table["unit"]
    if rng.random() < 0.3:
        table["date"] = dates
    grid = [list(table), *map(list, zip(*table.values(), strict=True))]
    if rng.random() < 0.1:
        grid = list(map(list, zip(*grid, strict=True)))
    grid = [[rng.choice(ODD)] for _ in range(rng.choice([0, 0, 2]))] + grid
    separator, grid = rng.choice(",,;\t| "), spoiled(rng, grid, rng.choice([0, 0, 0.02, 0.1, 1]))
    text = "\n".join(separator.join("" if cell is None else str(cell) for cell in row) for row in grid)
    path.write_bytes(text.encode(rng.choice(["utf-8", "utf-16", "cp1252"]), "replace"))
    flags = ["--replicates", 20] + [f"--threshold={limit}"] * (command != "life")
    if rng.random() < 0.2:
        flags += [rng.choice(["--time", "--range"]), rng.choice(["A", "B:C", "A2:C4", "ZZZ", *WORDS])]
    done = run(command, path, *flags, "--json")
    assert done.code in (0, 2) and bool(done.err) == bool(done.code)
    json.dumps(done.json, allow_nan=False)
    return not done.code


@pytest.mark.parametrize(
    "name", ["LIFE", "BLIFE", "PSEUDO", "PARAMS", "FIT", "DESTRUCTIVE", "RUL", "FORECAST", "BACKTEST"]
)
def test_any_cells_and_options_in_a_formula(name):
    assert {try_formula(f"XLDEG_{name}", seed) for seed in range(CASES)} == {True, False}


@pytest.mark.parametrize("command", ["analyze", "life", "destructive", "forecast"])
def test_any_cells_in_a_file(tmp_path, xldeg_command, command):
    outcomes = {try_file(command, seed, tmp_path / "t.csv", xldeg_command) for seed in range(CASES)}
    assert outcomes == {True, False}
