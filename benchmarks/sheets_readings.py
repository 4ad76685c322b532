"""Simulated sheets of inspection readings, each with its clean table."""

import random
from datetime import date, timedelta
from typing import NamedTuple

from benchmarks.sheets_words import MISSING, wording

Rows = list[list[object]]
LONG = ["long", "newest first", "merged names", "positions", "measure a row", "sheets"]
LAYOUTS = [*LONG, "down", "across", "nested", "pairs", "sections"]
_MEASURES = {"flange": (32, 0.6, 26), "diameter": (920, 7, 840)}  # new, a step's wear, the limit


class Simulated(NamedTuple):
    layout: str
    clock: str
    sheets: dict[str, Rows]
    flags: dict[str, str]
    clean: list[object]  # each unit's ages and readings; or each life's bounds and count


class _Clock(NamedTuple):
    name: str
    header: str
    ages: list[float]
    cells: list[object]
    headers: list[object]  # the same times, where they head columns or name sheets


def _clock(rng: random.Random, layout: str, say: dict[str, str], months: list[str], visits: range) -> _Clock:
    names = ["km", "km", "dates", "dates", "months", "years", "periods"]
    if layout in ("long", "newest first"):
        names += ["h:mm", "since last", "odometer"]
    name = rng.choice(names)
    if name in ("dates", "months"):
        days = [date(2021, rng.randint(1, 12), 15 if name == "dates" else 1) for _ in visits]
        days = [day.replace(year=2019 + k) for k, day in enumerate(days)]
        if name == "dates":
            form = rng.choice(["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%d %b %Y", "%d/%m/%Y", ""])
            cells: list[object] = [day.strftime(form) if form else day for day in days]
        else:
            form = rng.choice(["{0}-{2:02}", "{0} {1}", "{3:02}/{1}"])
            cells = [form.format(months[day.month - 1], day.year, day.year % 100, day.month) for day in days]
        return _Clock(name, say["date"], [(day - days[0]).days for day in days], cells, cells)
    if name == "years":
        years: list[object] = [2008 + 3 * k for k in visits]
        return _Clock(name, say["date"], [3 * k for k in visits], years, years)
    if name == "periods":
        periods: list[object] = ["0M", "3M", "6M", "1Y", "18M", "2Y"][: len(visits)]
        return _Clock(name, say["date"], [0, 3, 6, 12, 18, 24][: len(visits)], periods, periods)
    if name == "h:mm":
        minutes = [k * 30_000 + 15 * rng.randrange(400) for k in visits]
        cells = [f"{m // 60}:{m % 60:02}" for m in minutes]
        cells = cells if rng.random() < 0.5 else [timedelta(minutes=m) for m in minutes]
        return _Clock(name, say["hours"], [m / 60 for m in minutes], cells, cells)
    km = [k * 20_000 + rng.randrange(5000) for k in visits]
    if name != "km":
        km[0] = 0
    if name == "since last":
        header = rng.choice(
            ["km since last inspection", "km seit letzter Prüfung", "Trip km", "Km no período"]
        )
        return _Clock(name, header, [*km], [now - then for now, then in zip(km, [0, *km], strict=False)], [])
    return _Clock(name, say["km"], [*km], [*km], [f"{each} km" for each in km])


def with_others(rng: random.Random, say: dict[str, str], tables: list[Rows], *, fixed: int = 0) -> list[Rows]:
    """The tables with more columns, shuffled but for the first `fixed`, and perhaps a title and a note."""
    others = {
        say["by"]: lambda: rng.choice(["AB", "CD", "EF"]),
        say["temp"]: lambda: round(rng.uniform(5, 30), 1),
        "Depot": lambda: "North",
    }
    extra, width = rng.sample(list(others), rng.randint(0, 3)), len(tables[0][0])
    order = [*range(fixed), *rng.sample(range(fixed, width + len(extra)), width + len(extra) - fixed)]
    above: Rows = rng.choice([[], [], [["Workshop 4"], []], [["Report"], ["Checked by:", "AB"], []]])
    below: Rows = rng.choice([[], [], [[], ["All figures as recorded"]]])
    dressed = []
    for header, *rows in tables:
        whole = [header + extra, *(row + [others[name]() for name in extra] for row in rows)]
        dressed.append([*above, *([row[i] for i in order] for row in whole), *below])
    return dressed


def simulate(rng: random.Random, layout: str) -> Simulated:
    """A random fleet's readings as a sheet in this layout, with the clean table that it should give."""
    say, months = wording(rng)
    units, visits = range(2 * rng.randint(2, 4)), range(rng.randint(4, 6))
    clock = _clock(rng, layout, say, months, visits)
    mark = rng.choice(MISSING)
    wanted = rng.choice([*_MEASURES])
    present = list(_MEASURES) if layout in ("measure a row", "nested") or rng.random() < 0.5 else [wanted]
    rng.shuffle(present)
    read, progress = {}, [(len(visits) - 1) * age / clock.ages[-1] for age in clock.ages]
    for name, (new, step, _) in _MEASURES.items():
        for u in units:
            rate = step * rng.uniform(0.6, 1.4)
            for k in visits:
                lost = rng.random() < 0.06 and k not in (0, 1 + u % (len(visits) - 1))
                read[name, u, k] = (
                    mark if lost else round(new - rate * progress[k] + rng.gauss(0, step / 10), 2)
                )
    names: list[object] = [f"W{u + 1}" for u in units] if rng.random() < 0.7 else [101 + u for u in units]
    fitted = [rng.randrange(10_000, 200_000) for _ in units] if clock.name == "odometer" else None
    header: list[object] = [say["unit"], clock.header, *(say[m] for m in present)]

    def row(u: int, k: int) -> list[object]:
        values = [read[m, u, k] for m in present]
        if fitted:
            return [names[u], fitted[u] + clock.ages[k], *values, fitted[u]]
        return [names[u], clock.cells[k], *values]

    def one(header: list[object], rows: Rows, fixed: int = 0) -> dict[str, Rows]:
        return {"Sheet": with_others(rng, say, [[header, *rows]], fixed=fixed)[0]}

    if layout in ("long", "newest first"):
        order = [(u, k) for k in visits[:: 1 if layout == "long" else -1] for u in units]
        order = sorted(order, key=lambda pair: pair[0]) if rng.random() < 0.5 else order
        sheets = one([*header, say["fitted"]] if fitted else header, [row(u, k) for u, k in order])
    elif layout == "merged names":
        sheets = one(header, [[None if k else names[u], *row(u, k)[1:]] for u in units for k in visits], 1)
    elif layout == "sections":
        rows = [
            x
            for u in units
            for x in ([f"{say['unit']} {u + 1}"], header[1:], *(row(u, k)[1:] for k in visits))
        ]
        sheets = {"Sheet": rows}
    elif layout == "down":
        header = [clock.header, *(f"{say['unit']} {u + 1}" for u in units)]
        sheets = one(header, [[clock.cells[k], *(read[wanted, u, k] for u in units)] for k in visits])
    elif layout == "across":
        rows = [[names[u], *(read[wanted, u, k] for k in visits)] for u in units]
        sheets = one([say["unit"], *clock.headers], rows, 1 + len(visits))
    elif layout == "positions":
        header = [
            say["vehicle"],
            clock.header,
            *(f"{say[m]} {say[s]}" for m in present for s in ("left", "right")),
        ]
        rows = [
            [names[u], clock.cells[k], *(read[m, u + side, k] for m in present for side in (0, 1))]
            for u in units[::2]
            for k in visits
        ]
        sheets = one(header, rows)
    elif layout == "measure a row":
        rows = [[*row(u, k)[:2], say[m], read[m, u, k]] for u in units for k in visits for m in present]
        sheets = one([*header[:2], say["what"], say["value"]], rows)
    elif layout == "nested":
        rows = [[say["unit"], *(x for head in clock.headers for x in (head, None))]]
        rows += [[None, *(say[m] for _ in visits for m in present)]]
        sheets = {
            "Sheet": rows + [[names[u], *(read[m, u, k] for k in visits for m in present)] for u in units]
        }
    elif layout == "pairs":
        header = [say["unit"], *(f"{name} {k + 1}" for k in visits for name in (clock.header, say[wanted]))]
        rows = [[names[u], *(x for k in visits for x in (clock.cells[k], read[wanted, u, k]))] for u in units]
        sheets = one(header, rows, len(header))
    elif rng.random() < 0.5:
        tables = with_others(rng, say, [[header, *(row(u, k) for u in units)] for k in visits])
        sheets = {f"Visit {k + 1}": table for k, table in enumerate(tables)}
    else:
        tables = [[[x[0], *x[2:]] for x in (header, *(row(u, k) for u in units))] for k in visits]
        sheets = dict(zip(map(str, clock.headers), with_others(rng, say, tables), strict=True))
    clean: list[object] = sorted(
        [(float(clock.ages[k]), value) for k in visits if isinstance(value := read[wanted, u, k], float)]
        for u in units
    )
    return Simulated(layout, clock.name, sheets, {"threshold": str(_MEASURES[wanted][2])}, clean)
