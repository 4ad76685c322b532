"""Each life as a short row of steps from reading to reading, so that all lives are solved at once."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.methods.wear.learned.effects import Coefficients
from xldeg.methods.wear.rounds import Rounds
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_BLOCKS = 12  # a longer record is averaged in this many blocks, which are shorter towards its end
_NOT_NEW = 0.2  # of the way to the limit: a reading at time zero that is further from new has its own start
_MOST = 30  # points of a life with many cuts; the latest are kept
_MOST_ROUNDS = 20  # that have an offset of their own, each of which adds a coefficient to the fit
_MOST_DUTIES, _MOST_TERMS = 48, 12  # for which shapes are kept apart, which bounds the time and memory


@dataclass(frozen=True, eq=False)
class Increments:
    """A row for each life. Point 0 is the life's start, and the last point is repeated to fill the row."""

    age: Array
    level: Array
    share: Array  # of one reading's error variance: less for a block, and none at the start
    place: Array  # among the life's readings
    counted: Array  # for each step: it is neither a cut or a shock, nor filling, nor from an unknown start
    last: Array  # the last point
    from_fleet: Array  # the life starts where the fleet's do, which has to be learned
    in_round: Array  # (life, point, round): the share of the point's readings that are of that round
    in_period: Array  # (life, step, period): the share of the step that lies in that period
    duty: Array  # (life, term): its working conditions, with mean zero and variance one over the fleet
    layout: Coefficients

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
        names = (each.name for each in fields(self) if each.name != "layout")
        return replace(self, **{name: getattr(self, name)[which] for name in names})


def telling_rounds(lives: Lives, rounds: Rounds) -> Array:
    """The rounds whose offsets matter most: those with most units' last readings, and then the latest."""
    ends = lives.data.last(rounds.number)[lives.current]
    lasts = np.bincount(ends[ends >= 0].astype(int), minlength=len(rounds.starts))
    return np.sort(np.argsort(lasts, kind="stable")[-_MOST_ROUNDS:])


def duties_of(design: Array) -> Array:
    """The terms made uncorrelated and of variance one, and rounded until the fleet has few enough duties."""
    terms = design[:, 1:] - design[:, 1:].mean(0)
    if not 0 < terms.shape[1] <= _MOST_TERMS:
        return terms[:, :0]
    terms = terms / np.maximum(terms.std(0), 1e-300)
    values, vectors = np.linalg.eigh(terms.T @ terms / len(terms))
    duty = terms @ (vectors / np.sqrt(np.maximum(values, 1e-6))) @ vectors.T / np.sqrt(len(values))
    for step in (1e-6, 0.25, 0.5, 1, 2):
        if len(np.unique(rounded := np.round(duty / step) * step + 0.0, axis=0)) <= _MOST_DUTIES:
            return rounded
    return terms[:, :0]


def _in_periods(when: Array, edges: Array) -> Array:
    """For the steps between points at `when`."""
    start, end = when[:, :-1, None], when[:, 1:, None]
    length = np.where(end > start, end - start, np.inf)
    return np.nan_to_num(np.diff(np.clip(edges, start, end)) / length)


def steps_of(lives: Lives, levels: Array, rounds: Rounds, duty: Array, options: Options) -> Increments:
    """`levels` are -1 for a typical new unit, and 0 at the limit."""
    data, count = lives.data, len(lives.owner)
    place, length = np.arange(len(levels)) - data.starts[data.unit], data.counts[data.unit]
    along = (place - 1) / np.maximum(length - 2, 1)
    block = np.where(length > _BLOCKS, np.floor((_BLOCKS - 2) * (along + along**2) / 2 + 1e-9), place)
    opens = (place < 2) | (np.diff(block, prepend=-1) != 0) | lives.jump | (place == length - 1)
    firsts = np.flatnonzero(opens)
    size, life = np.diff(firsts, append=len(levels)), data.unit[firsts]
    points = np.bincount(life, minlength=count)
    last = np.minimum(points, _MOST)
    column = np.clip(np.arange(last.max() + 1), 1, np.maximum(last, 1)[:, None])
    point = np.clip((np.cumsum(points) - last - 1)[:, None] + column, 0, len(firsts) - 1)
    age, level, place, when = (
        (np.add.reduceat(each, firsts) / size)[point] for each in (data.times, levels, place, rounds.when)
    )
    share = 1 / size[point]
    counted = ~lives.jump[firsts][point[:, 1:]] & (np.arange(last.max()) < last[:, None])

    # A renewal is dated no better than by the reading after it, and need not restore the baseline.
    from_new = (
        ~lives.renewed & ~lives.stubs & (points <= _MOST) & counted[:, 0] & (options.baseline != "first")
    )
    from_new &= (age[:, 1] > 0) | (np.abs(level[:, 1] + 1) < _NOT_NEW)
    pinned = from_new & isinstance(options.baseline, float)
    restated = pinned & (age[:, 1] == 0) & (np.abs(level[:, 1] + 1) < 1e-12)
    age[from_new, 0], level[from_new, 0], share[:, 0], share[restated, 1] = 0, -1, 0, 0
    counted[:, 0] = from_new & ~restated

    telling = telling_rounds(lives, rounds)
    members = rounds.number[:, None] == telling
    in_round = np.add.reduceat(members, firsts, dtype=np.float32)[point] * share[..., None].astype(np.float32)
    if not rounds.dated:
        when[:, 0] = when[:, 1] - (age[:, 1] - age[:, 0])
    in_period = _in_periods(when, rounds.edges).astype(np.float32)
    layout = Coefficients(
        rounds.starts[telling], in_period.shape[-1], duty.shape[1], rounds.dated, rounds.one_age
    )
    from_fleet = from_new & ~pinned
    return Increments(age, level, share, place, counted, last, from_fleet, in_round, in_period, duty, layout)
