"""Simulated sheets of life data, each with its clean table."""

import math
import random
from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta

from benchmarks.sheets_readings import Rows, Simulated, with_others
from benchmarks.sheets_words import wording

LAYOUTS = ["status", "blank mode", "two columns", "life dates", "intervals", "life table", "Nevada"]
Life = tuple[float, float, float]  # failed between two ages, the second infinite for a survivor; how many
_TODAY = date(2024, 6, 30)


def tallied(lives: Iterable[Life]) -> list[object]:
    """The lives in order, with the counts of equal ones added up."""
    counts = Counter[tuple[float, float]]()
    for low, high, count in lives:
        counts[round(low, 6), round(high, 6)] += int(count)
    return sorted((+counts).items())


def _by_unit(rng: random.Random, layout: str, say: dict[str, str]) -> tuple[Rows, list[Life]]:
    ages = [rng.randrange(100, 3000) for _ in range(rng.randint(6, 14))]
    failed = [True, True, False, *(rng.random() < 0.5 for _ in ages[3:])]
    rng.shuffle(failed)
    pairs, hours = list(zip(ages, failed, strict=True)), say["hours"]
    rows: Rows
    if layout == "status":
        header, yes, no = rng.choice(
            [
                (say["status"], say["failed"], say["running"]),
                (say["status"], "F", "S"),
                (say["failed"], 1, 0),
                (say["failed"], "x", None),
                (say["running"], 0, 1),
            ]
        )
        rows = [[hours, header], *([age, yes if fails else no] for age, fails in pairs)]
    elif layout == "blank mode":
        modes = ["Seal", "Shaft", "B-12"]
        rows = [[hours, say["mode"]], *([age, rng.choice(modes) if fails else None] for age, fails in pairs)]
    elif layout == "two columns":
        rows = [[f"{hours} ({say['failed']})", f"{hours} ({say['running']})"]]
        rows += [[age, None] if fails else [None, age] for age, fails in pairs]
    else:
        rows = [[say["installed"], say["failed on"]]]
        for age, fails in pairs:
            days_ago = rng.randrange(400)
            end = _TODAY - timedelta(days_ago if fails else 0)
            rows.append([end - timedelta(age), end if fails else None])
    names = [say["unit"], *(f"P{i}" if ages[0] % 2 else 501 + i for i in range(len(ages)))]
    lives: list[Life] = [(age, age if fails else math.inf, 1) for age, fails in pairs]
    return [[name, *row] for name, row in zip(names, rows, strict=True)], lives


def _intervals(rng: random.Random, say: dict[str, str]) -> tuple[Rows, list[Life]]:
    ends = [0, *sorted(rng.sample(range(100, 2000, 50), rng.randint(3, 6)))]
    lives: list[Life] = [(low, high, rng.randint(1, 9)) for low, high in zip(ends, ends[1:], strict=False)]
    lives.append((ends[-1], math.inf, rng.randint(5, 80)))
    header: list[object] = [say["from"], say["to"], say["count"]]
    if rng.random() < 0.5:
        blank = rng.choice([None, "*"])
        return [header, *([low, blank if high == math.inf else high, n] for low, high, n in lives)], lives
    rows: Rows = [[low, high, n, "Interval"] for low, high, n in lives]
    rows[0], rows[-1] = [ends[1], ends[1], lives[0][2], "Left"], [ends[-1], ends[-1], lives[-1][2], "Right"]
    return [[*header, say["status"]], *rows], lives


def _life_table(rng: random.Random, say: dict[str, str]) -> tuple[Rows, list[Life]]:
    rows = [[500 * k, rng.randint(2, 9), rng.randint(10, 60)] for k in range(1, rng.randint(4, 8))]
    lives: list[Life] = [x for age, fails, left in rows for x in ((age, age, fails), (age, math.inf, left))]
    total: Rows = [["Total", *(sum(row[i] for row in rows) for i in (1, 2))]] if rng.random() < 0.3 else []
    return [[say["hours"], say["failures"], say["survivors"]], *map(list, rows), *total], lives


def _nevada(rng: random.Random, say: dict[str, str], months: list[str]) -> tuple[Rows, list[Life]]:
    first, count, form = rng.randrange(12), rng.randint(3, 7), rng.randrange(3)
    periods = [divmod(first + k, 12) for k in range(count + 1)]
    shown = [
        (date(2023 + y, m + 1, 1), f"{months[m]} {2023 + y}", f"{months[m]}-{23 + y}")[form]
        for y, m in periods
    ]
    rows: Rows = [[say["date"], say["shipped"], *shown[1:]]]
    lives: list[Life] = []
    for k in range(count):
        shipped, returns = rng.randint(100, 900), [rng.randint(0, 9) for _ in range(count - k)]
        rows.append([shown[k], shipped, *[None] * k, *returns])
        lives += [(age, age, n) for age, n in enumerate(returns, 1)]
        lives.append((count - k, math.inf, shipped - sum(returns)))
    return rows, lives


def simulate(rng: random.Random, layout: str) -> Simulated:
    say, months = wording(rng)
    if layout == "Nevada":
        rows, lives = _nevada(rng, say, months)
    elif layout == "life table":
        rows, lives = _life_table(rng, say)
    else:
        rows, lives = _intervals(rng, say) if layout == "intervals" else _by_unit(rng, layout, say)
        (rows,) = with_others(rng, say, [rows], fixed=2 if layout == "intervals" else 0)
    flags = {"today": str(_TODAY)} if layout == "life dates" else {}
    return Simulated(layout, "", {"Sheet": rows}, flags, tallied(lives))
