"""Counts the replacements in each period, with the replacements of replacements."""

from collections.abc import Iterator

import numpy as np

from xldeg.errors import XldegError
from xldeg.maintenance.model.futures import Futures, new_units
from xldeg.numerics.linalg import Array

_MOST_LIVES = 300  # of one unit within a forecast


def replacements(futures: Futures, first: Array, reach: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Generation after generation up to `reach`: the unit, the future and the time of each replacement.

    A unit is replaced when it reaches the limit, by one that works under the same conditions.
    """
    model, reach = futures.model, np.broadcast_to(reach, first.shape)
    unit, future = np.nonzero(first <= reach)
    time = first[unit, future]
    for _ in range(_MOST_LIVES):
        if not time.size:
            return
        yield unit, future, time
        draw = futures.draw[future]
        new = new_units(
            model, futures.generator, draw, futures.unit_effect[unit, future], model.rates.within[draw, 0]
        )
        time = time + new.remaining()
        within = time <= reach[unit, future]
        unit, future, time = unit[within], future[within], time[within]
    if time.size > first.size / 20:
        raise XldegError(
            f"The forecast spans more than {_MOST_LIVES} lives of a unit, which is the limit. "
            "Give a shorter horizon, in the units of the times, or fewer calendar periods."
        )


class Tally:
    """Replacements in each simulated future (a row) and period (a column)."""

    def __init__(self, futures: int, ends: Array) -> None:
        self.ends = ends
        self.counts = np.zeros((futures, len(ends)), int)

    def add(self, future: Array, when: Array) -> None:
        """Whatever is due before the first period counts in it."""
        period = np.searchsorted(self.ends, when)
        inside = period < len(self.ends)
        cells = future[inside] * len(self.ends) + period[inside]
        self.counts += np.bincount(cells, minlength=self.counts.size).reshape(self.counts.shape)
