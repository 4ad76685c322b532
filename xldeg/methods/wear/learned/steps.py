"""Each life as a short row of steps from reading to reading, so that all lives are solved at once."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_BLOCKS = 12  # a longer record is averaged in this many blocks, which are shorter towards its end
_NOT_NEW = 0.2  # of the way to the limit: a reading at time zero that is further from new has its own start
_MOST = 30  # points of a life with many cuts; the latest are kept


@dataclass(frozen=True, eq=False)
class Increments:
    """A row for each life. Point 0 is the life's start, and the last point is repeated to fill the row."""

    age: Array
    level: Array
    share: Array  # of one reading's error variance: less for a block, and none at the start
    place: Array  # among the life's readings
    counted: Array  # for each step: it is neither a cut, nor filling, nor from an unknown start
    last: Array  # the last point
    from_fleet: Array  # the life starts where the fleet's do, which has to be learned

    @cached_property
    def time(self) -> Array:
        return np.diff(self.age) * self.counted

    @cached_property
    def wear(self) -> Array:
        return np.diff(self.level) * self.counted

    @cached_property
    def measured(self) -> Array:
        """The steps whose both ends are known."""
        measured = self.counted.copy()
        measured[self.from_fleet, 0] = False
        return measured

    def rows(self, which: Array) -> "Increments":
        return Increments(*(getattr(self, each.name)[which] for each in fields(self)))


def steps_of(lives: Lives, levels: Array, options: Options) -> Increments:
    """`levels` are -1 for a typical new unit, and 0 at the limit."""
    data, count = lives.data, len(lives.owner)
    place, length = np.arange(len(levels)) - data.starts[data.unit], data.counts[data.unit]
    along = (place - 1) / np.maximum(length - 2, 1)
    block = np.where(length > _BLOCKS, np.floor((_BLOCKS - 2) * (along + along**2) / 2 + 1e-9), place)
    opens = (place < 2) | (np.diff(block, prepend=-1) != 0) | lives.cut | (place == length - 1)
    firsts = np.flatnonzero(opens)
    size, life = np.diff(firsts, append=len(levels)), data.unit[firsts]
    points = np.bincount(life, minlength=count)
    last = np.minimum(points, _MOST)
    column = np.clip(np.arange(last.max() + 1), 1, np.maximum(last, 1)[:, None])
    point = np.clip((np.cumsum(points) - last - 1)[:, None] + column, 0, len(firsts) - 1)
    age, level, place = (
        (np.add.reduceat(each, firsts) / size)[point] for each in (data.times, levels, place)
    )
    share = 1 / size[point]
    counted = ~lives.cut[firsts][point[:, 1:]] & (np.arange(last.max()) < last[:, None])

    # A renewal is dated no better than by the reading after it, and need not restore the baseline.
    from_new = (
        ~lives.renewed & ~lives.stubs & (points <= _MOST) & counted[:, 0] & (options.baseline != "first")
    )
    from_new &= (age[:, 1] > 0) | (np.abs(level[:, 1] + 1) < _NOT_NEW)
    pinned = from_new & isinstance(options.baseline, float)
    restated = pinned & (age[:, 1] == 0) & (np.abs(level[:, 1] + 1) < 1e-12)
    age[from_new, 0], level[from_new, 0], share[:, 0], share[restated, 1] = 0, -1, 0, 0
    counted[:, 0] = from_new & ~restated
    return Increments(age, level, share, place, counted, last, from_new & ~pinned)
