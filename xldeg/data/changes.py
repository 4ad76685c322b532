"""Working conditions that change during a unit's life, as in a step-stress test.

The condition beside a reading is the one under which the unit ran since its reading before. A blank means
no change.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.data.choices import DataOptions
from xldeg.data.conditions import Covariates
from xldeg.data.inspections import Inspections
from xldeg.models.terms import parse_terms
from xldeg.numerics.linalg import Array


@dataclass(frozen=True, eq=False)
class Changes:
    covariates: Covariates  # with a row for each reading
    first: str  # the address of the first change


def _filled_rows(data: Inspections, filled: Array) -> Array:
    """For each reading, that of its unit whose cell holds its condition: the latest, or else the first."""
    place = np.arange(len(filled))
    before = np.maximum.accumulate(np.where(filled, place, -1))
    after = np.minimum.accumulate(np.where(filled, place, len(place) - 1)[::-1])[::-1]
    return np.where(
        before >= data.starts[data.unit], before, np.where(data.unit[after] == data.unit, after, place)
    )


def find_changes(data: Inspections, options: DataOptions) -> Changes | None:
    """None if no term changes within a unit, or if the one change is a single cell: likelier a slip."""
    if options.terms is None or not data.covariates or data.source.width > 1:
        return None
    columns = {
        variable.column for term in parse_terms(options.terms, list(data.covariates)) for variable in term
    }
    covariates, changed, first = {}, np.zeros(len(data.unit) - 1, bool), ""
    for name in (name for name in data.covariates if name in columns):
        cells, unit = data.covariates[name]
        if len(cells) == len(data.source) and (unit[data.cell] == data.unit).all():
            cells = cells.take(data.cell[_filled_rows(data, cells.filled[data.cell, 0])])
            labels = cells.labels()
            steps = data.same_unit & (labels[1:] != labels[:-1])
            changed, first = (
                changed | steps,
                first or (cells.address(np.argmax(steps) + 1, 0) if steps.any() else ""),
            )
        else:  # a row for each unit
            rows = np.flatnonzero(unit >= 0)
            own = np.zeros(len(data.labels), int)
            own[unit[rows[::-1]]] = rows[::-1]
            cells = cells.take(own[data.unit])
        covariates[name] = cells, np.arange(len(data.unit))
    places = np.flatnonzero(changed)
    if not places.size:
        return None
    rows_of = data.rows(data.unit[places[0]])
    blip = len(places) == 2 and places[1] == places[0] + 1
    at_an_end = len(places) == 1 and places[0] in (rows_of.start, rows_of.stop - 2)
    return None if blip or at_an_end else Changes(covariates, first)
