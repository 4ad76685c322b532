"""A call of each formula, with its arguments as xlwings Lite passes them."""

from datetime import datetime

from builders import fleet_sample, lathe_sample, samples
from xldeg.data.cells.text import day_number
from xldeg_udfs.arguments import FLEET, INSPECTIONS, LIVES, PILOT, SPECIMENS
from xldeg_udfs.formulas import FORMULAS

_COSTS = "cost_replace=1000; cost_failure=12000"


def as_sent(rows):
    """Dates as day numbers, and through IF(range="","",range) with an empty row at the end."""

    def cell(value):
        return day_number(value) if isinstance(value, datetime) else "" if value is None else value

    return [*([cell(value) for value in row] for row in rows), [""] * len(rows[0])]


def _whole(rows, limit, options):
    return {"times": rows, "readings": rows, "threshold": limit, "options": options}


def native_arguments(name):
    """By their names, as a Python caller would give them. A formula that is new needs no entry here."""
    formula = FORMULAS[name]
    wheels, lives = samples.wheels(), samples.wheel_lives()
    by_kind = {
        INSPECTIONS: _whole(wheels, 889, "baseline=966"),
        LIVES: {"times": lives},
        SPECIMENS: {"times": [r[:1] for r in wheels], "readings": [r[1:2] for r in wheels], "threshold": 889},
        FLEET: _whole(fleet_sample.flanges(), 26, "today=2026-01-01"),
        PILOT: {"options": "reliability=0.9; at=1000; shape=2"},
    }
    given = next(
        (each for kind, each in by_kind.items() if formula.kind and kind.name == formula.kind.name), {}
    )
    given |= {
        "XLDEG_POLICY": _whole(wheels, 889, f"{_COSTS}; cost_inspect=40"),
        "XLDEG_AGE_POLICY": {"options": _COSTS},
        "XLDEG_FAILURES": {"times": [*lives, [300_000, 0, 20]], "options": "horizon=100000"},
        "XLDEG_REPROFILE": _whole(
            lathe_sample.turned_wheels(), "flange=25, diameter=840", "inspect_every=20000"
        ),
    }.get(name, {})
    given |= {"p": 0.1, "t": 300_000}
    return {each.name: given[each.name] for each in formula.arguments if each.name in given}


def lite_arguments(name):
    """In their order, each with two dimensions. One that is left out is None."""
    given = native_arguments(name)
    values = (given.get(each.name) for each in FORMULAS[name].arguments)
    return [
        as_sent(each) if isinstance(each, list) else None if each is None else [[each]] for each in values
    ]
