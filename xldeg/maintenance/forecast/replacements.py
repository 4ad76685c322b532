"""Counts the replacements in each period, with the replacements of replacements."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from xldeg.errors import XldegError
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.numerics.linalg import Array

_MOST_LIVES = 300  # of one unit within a forecast


@dataclass(frozen=True, eq=False)
class Renewal:
    """Groups that are replaced whole, by new units that work under the same conditions."""

    fleet: Fleet
    units: Array  # group after group
    sizes: Array
    effects: Array  # (measure, unit, future): the log rate that a replacement is expected to have

    def _lives(self, group: Array, future: Array, generator: np.random.Generator) -> Array:
        fleet, sizes, row, each = self.fleet, self.sizes[group], group, future
        if together := self.sizes.max() > 1:
            firsts = np.cumsum(sizes) - sizes
            row = np.repeat((np.cumsum(self.sizes) - self.sizes)[group] - firsts, sizes) + np.arange(
                sizes.sum()
            )
            each = np.repeat(future, sizes)
        cell, normals = row * self.effects.shape[-1] + each, fleet.correlation.new_normals(sizes, generator)
        lives = (
            model.new_lives(
                model.lives.current[self.units][row], model.draws[each], effects.take(cell), normal, generator
            )
            for model, effects, normal in zip(fleet.models.values(), self.effects, normals, strict=True)
        )
        life = reduce(np.minimum, lives)
        if fleet.damage is not None:
            life = np.minimum(life, fleet.damage.remaining(0.0, fleet.first.draws[each], generator))
        if together:
            life = np.minimum.reduceat(life, firsts)
        if fleet.differences is not None:
            life = np.minimum(
                life, fleet.differences.new_lives(sizes, future / self.effects.shape[-1], generator)
            )
        return life

    def replacements(
        self, first: Array, reach: Array, generator: np.random.Generator
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Generation after generation up to `reach`: the group, the future and the time of each."""
        group, future = np.nonzero(first <= reach)
        time = first[group, future]
        for _ in range(_MOST_LIVES):
            if not time.size:
                return
            yield group, future, time
            time = time + self._lives(group, future, generator)
            within = np.flatnonzero(time <= (reach[group, future] if reach.ndim else reach))
            group, future, time = group[within], future[within], time[within]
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
