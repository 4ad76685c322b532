"""Simulated sheets in many layouts and languages: each must give its clean table, or a question.

python -m benchmarks.sheets [COUNT [FIRST_SEED]]
"""

import random
import sys
from collections import Counter

from benchmarks import sheets_lives, sheets_readings
from benchmarks.sheets_readings import Simulated
from xldeg.data.cells.grid import Cells
from xldeg.data.life import read_life
from xldeg.data.measures import read_measures
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.reader import read_fleet, read_lives, read_sheets
from xldeg.errors import XldegError

LAYOUTS = sheets_readings.LAYOUTS + sheets_lives.LAYOUTS
ENDS = ("right", "asked", "wrong")


def simulate(seed: int) -> Simulated:
    rng = random.Random(seed)
    layout = rng.choice(LAYOUTS)
    return (sheets_lives if layout in sheets_lives.LAYOUTS else sheets_readings).simulate(rng, layout)


def _table(selection: Selection, limit: str | None) -> list[object]:
    """What an analysis would be given."""
    if limit is None:
        lives = read_life(**selection.ranges)
        return sheets_lives.tallied(zip(lives.low.tolist(), lives.high.tolist(), lives.counts, strict=True))
    (data,) = read_measures(threshold=limit, **selection.ranges).values()
    pairs = list(zip(data.times.round(6).tolist(), data.readings.tolist(), strict=True))
    return sorted(pairs[data.rows(unit)] for unit in range(len(data.labels)))


def understood(sheet: Simulated) -> list[object]:
    """The table that the reader makes of a simulated sheet, in the form of its `clean`."""
    cells = {name: Cells.of(rows, name, f"{name}!A1") for name, rows in sheet.sheets.items()}
    limit = sheet.flags.get("threshold")
    if (selection := read_sheets(read_fleet if limit else read_lives, cells, Flags(**sheet.flags))) is None:
        raise XldegError("Which sheet?")
    return _table(selection, limit)


def outcome(sheet: Simulated) -> str:
    """right, asked (a question or a refusal) or wrong, which is any other table, with a warning or not."""
    try:
        return "right" if understood(sheet) == sheet.clean else "wrong"
    except XldegError:
        return "asked"


def main(count: int = 10_000, first: int = 0) -> None:
    tally, wrong = Counter[tuple[str, str]](), []
    for seed in range(first, first + count):
        sheet = simulate(seed)
        end = outcome(sheet)
        tally.update([(sheet.layout, end), ("all", end)])
        if sheet.clock:
            tally[f"clock: {sheet.clock}", end] += 1
        if end == "wrong":
            wrong.append(seed)
    for part in [*LAYOUTS, *sorted({part for part, _ in tally if part.startswith("clock")}), "all"]:
        print(f"{part:18}", *(f"{tally[part, end]:5} {end}" for end in ENDS))
    print("Wrong seeds:", *wrong or ["none"])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
