"""Simulated inspection sheets in many layouts and languages: each must give its clean table, or a question.

python -m benchmarks.sheets [COUNT]
"""

import random
import sys
from collections import Counter
from datetime import date, timedelta
from typing import NamedTuple

from xldeg.data.cells.grid import Cells
from xldeg.data.tables.columns import Flags
from xldeg.data.tables.reader import read_fleet, read_sheets
from xldeg.data.tables.tidy import tidy_table
from xldeg.errors import XldegError

ROLES = [
    "unit",
    "km",
    "date",
    "flange",
    "diameter",
    "vehicle",
    "left",
    "right",
    "what",
    "value",
    "by",
    "temp",
]
LANGUAGES = [
    "Wheel,Mileage,Date,Flange,Diameter,Vehicle,left,right,Measure,Value,Inspector,Temperature",
    "Roda,Quilometragem,Data,Friso,Diâmetro,Veículo,esquerda,direita,Medida,Valor,Inspetor,Temperatura",
    "Rueda,Kilometraje,Fecha,Pestaña,Diámetro,Vehículo,izquierda,derecha,Medida,Valor,Inspector,Temperatura",
    "Roue,Kilométrage,Date,Boudin,Diamètre,Véhicule,gauche,droite,Mesure,Valeur,Inspecteur,Température",
    "Rad,Laufleistung,Datum,Spurkranz,Durchmesser,Fahrzeug,links,rechts,Merkmal,Wert,Prüfer,Temperatur",
    "Ruota,Chilometri,Data,Bordino,Diametro,Veicolo,sinistra,destra,Misura,Valore,Ispettore,Temperatura",
    "Ref,km,When,Sd,Dm,Set,L,R,Parameter,Result,Who,Amb",  # headers that say little
]
LAYOUTS = [
    "long",
    "newest first",
    "down",
    "across",
    "positions",
    "measure a row",
    "nested",
    "pairs",
    "sheets",
]
Rows = list[list[object]]


class Simulated(NamedTuple):
    layout: str
    sheets: dict[str, Rows]
    limit: float
    clean: list[list[tuple[object, float]]]  # each unit's times and readings


def simulate(seed: int) -> Simulated:
    rng = random.Random(seed)
    say, layout = dict(zip(ROLES, rng.choice(LANGUAGES).split(","), strict=True)), rng.choice(LAYOUTS)
    units, visits, dated = range(2 * rng.randint(2, 4)), range(rng.randint(4, 6)), rng.random() < 0.4
    days = [date(2021, rng.randint(1, 12), 15) + timedelta(400 * k) for k in visits]
    times = days if dated else [k * 20_000 + rng.randrange(5000) for k in visits]
    form = rng.choice(["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%d %b %Y"])
    shown = [day.strftime(form) for day in days] if dated else times
    heads = shown if dated else [f"{km} km" for km in times]
    clock, mark = say["date" if dated else "km"], rng.choice([None, "N/A", "-", "*"])
    measures = {"flange": (32, 0.6, 26), "diameter": (920, 7, 840)}
    wanted = rng.choice(list(measures))
    present = list(measures) if layout in ("measure a row", "nested") or rng.random() < 0.5 else [wanted]
    rng.shuffle(present)
    read = {}
    for name, (new, step, _) in measures.items():
        for u in units:
            rate = step * rng.uniform(0.6, 1.4)
            for k in visits:
                lost = rng.random() < 0.06 and k != u % len(visits)
                read[name, u, k] = mark if lost else round(new - rate * k + rng.gauss(0, step / 10), 2)
    names = [f"W{u + 1}" for u in units] if rng.random() < 0.7 else [101 + u for u in units]
    extras = {
        say["by"]: lambda: rng.choice(["AB", "CD", "EF"]),
        say["temp"]: lambda: round(rng.uniform(5, 30), 1),
        "Depot": lambda: "North",
    }
    extra = rng.sample(list(extras), rng.randint(0, 3))

    def table(header: list[object], rows: Rows) -> Rows:
        """With other columns, in any order."""
        whole = [header + extra, *(row + [extras[name]() for name in extra] for row in rows)]
        order = rng.sample(range(len(whole[0])), len(whole[0]))
        return [[row[i] for i in order] for row in whole]

    def long(which: list[int]) -> Rows:
        rows = [[names[u], shown[k], *(read[m, u, k] for m in present)] for k in which for u in units]
        return table([say["unit"], clock, *(say[m] for m in present)], rows)

    sheets = {}
    if layout in ("long", "newest first"):
        rows = long(list(visits)[:: 1 if layout == "long" else -1])
    elif layout == "down":
        header = [clock, *(f"{say['unit']} {u + 1}" for u in units)]
        rows = table(header, [[shown[k], *(read[wanted, u, k] for u in units)] for k in visits])
    elif layout == "across":
        rows = [[say["unit"], *heads], *([names[u], *(read[wanted, u, k] for k in visits)] for u in units)]
    elif layout == "positions":
        header = [say["vehicle"], clock, *(f"{say[m]} {say[s]}" for m in present for s in ("left", "right"))]
        body = [
            [names[u], shown[k], *(read[m, u + side, k] for m in present for side in (0, 1))]
            for u in units[::2]
            for k in visits
        ]
        rows = table(header, body)
    elif layout == "measure a row":
        body = [[names[u], shown[k], say[m], read[m, u, k]] for u in units for k in visits for m in present]
        rows = table([say["unit"], clock, say["what"], say["value"]], body)
    elif layout == "nested":
        rows = [[say["unit"], *(x for head in heads for x in (head, None))]]
        rows += [[None, *(say[m] for _ in visits for m in present)]]
        rows += [[names[u], *(read[m, u, k] for k in visits for m in present)] for u in units]
    elif layout == "pairs":
        rows = [[say["unit"], *(f"{name} {k + 1}" for k in visits for name in (clock, say[wanted]))]]
        rows += [[names[u], *(x for k in visits for x in (shown[k], read[wanted, u, k]))] for u in units]
    else:
        sheets = {f"Visit {k + 1}": long([k]) for k in visits}
    clean = [
        [(times[k], value) for k in visits if isinstance(value := read[wanted, u, k], float)] for u in units
    ]
    return Simulated(layout, sheets or {"Sheet": rows}, measures[wanted][2], sorted(clean))


def outcome(sheet: Simulated) -> str:
    """right, asked (a question or a refusal) or wrong."""
    cells = {name: Cells.of(rows, name, f"{name}!A1") for name, rows in sheet.sheets.items()}
    try:
        if (selection := read_sheets(read_fleet, cells, Flags(threshold=str(sheet.limit)))) is None:
            return "asked"
        rows = tidy_table(selection, sheet.limit).rows
    except XldegError:
        return "asked"
    units: dict[object, list[tuple[object, float]]] = {}
    for unit, time, reading, *_ in rows:
        if isinstance(reading, float):
            units.setdefault(unit, []).append((time, reading))
    return "right" if sorted(map(sorted, units.values())) == sheet.clean else "wrong"


def main(count: int) -> None:
    tally = Counter[tuple[str, str]]()
    for seed in range(count):
        sheet = simulate(seed)
        tally[sheet.layout, outcome(sheet)] += 1
    for layout in LAYOUTS:
        print(f"{layout:14}", *(f"{tally[layout, end]:5} {end}" for end in ("right", "asked", "wrong")))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000)
