"""Each life as a short row of steps from reading to reading, so that all lives are solved at once."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.methods.wear.learned.effects import Layout
from xldeg.methods.wear.rounds import Rounds
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_BLOCKS = 12  # a longer record is averaged in this many blocks, which are shorter towards its end
_NOT_NEW = 0.2  # of the way to the limit: a reading at time zero that is further from new has its own start
_MOST_POINTS = 30  # of a life with many cuts, whose cost grows as their cube; the latest are kept
_MOST_ROUNDS = 20  # that have an offset of their own, each of which adds a coefficient to the fit
_MOST_CONDITIONS, _MOST_TERMS = 48, 12  # for which shapes are kept apart, which bounds the time and memory


@dataclass(frozen=True, eq=False)
class Increments:
    """A row for each life. Point 0 is the life's start, and the last point is repeated to fill the row."""

    age: Array  # (life, point)
    level: Array  # (life, point)
    error_share: Array  # (life, point): of one reading's error variance; less for a block, none at the start
    position: Array  # (life, point): among the life's readings
    counted: Array  # (life, step): it is not a cut, a shock or padding, nor from an unknown start
    last: Array  # (life,): the last point
    from_fleet: Array  # (life,): it starts at the fleet's mean start, which has to be estimated
    in_round: Array  # (life, point, round): the share of the point's readings that are of that round
    in_period: Array  # (life, step, period): the share of the step that lies in that period
    condition: Array  # (life, term): from `standardised_conditions`
    layout: Layout

    @cached_property
    def time(self) -> Array:
        return np.where(self.counted, np.diff(self.age), 0)

    @cached_property
    def wear(self) -> Array:
        return np.where(self.counted, np.diff(self.level), 0)

    @cached_property
    def measured(self) -> Array:
        """(life, step): marks the counted steps whose ends are both known, with no estimated start."""
        measured = self.counted.copy()
        measured[self.from_fleet, 0] = False
        return measured

    def rows(self, which: Array) -> "Increments":
        names = (field.name for field in fields(self) if field.name != "layout")
        return replace(self, **{name: getattr(self, name)[which] for name in names})


def rounds_with_offsets(lives: Lives, rounds: Rounds) -> Array:
    """The rounds whose offsets matter most: those with most units' last readings, and then the latest."""
    ends = lives.data.last(rounds.number)[lives.current]
    lasts = np.bincount(ends[ends >= 0].astype(int), minlength=len(rounds.starts))
    return np.sort(np.argsort(lasts, kind="stable")[-_MOST_ROUNDS:])


def standardised_conditions(design: Array) -> Array:
    """(life, term): the design's terms, centred and whitened, then rounded to few enough distinct rows.

    There are no columns if that fails, or the terms are too many: all lives then share one shape.
    """
    terms = design[:, 1:] - design[:, 1:].mean(0)
    if not 0 < terms.shape[1] <= _MOST_TERMS:
        return terms[:, :0]
    terms = terms / np.maximum(terms.std(0), 1e-300)
    values, vectors = np.linalg.eigh(terms.T @ terms / len(terms))
    condition = terms @ (vectors / np.sqrt(np.maximum(values, 1e-6))) @ vectors.T / np.sqrt(len(values))
    for step in (1e-6, 0.25, 0.5, 1, 2):
        if len(np.unique(rounded := np.round(condition / step) * step + 0.0, axis=0)) <= _MOST_CONDITIONS:
            return rounded
    return terms[:, :0]


def _in_periods(when: Array, edges: Array) -> Array:
    """(life, step, period): the share of each step between the moments `when` that lies in each period."""
    start, end = when[:, :-1, None], when[:, 1:, None]
    length = np.where(end > start, end - start, np.inf)
    return np.nan_to_num(np.diff(np.clip(edges, start, end)) / length)


def _block_starts(position: Array, length: Array, is_jump: Array) -> Array:
    """The readings that begin a block, given each one's `position` in a life of `length` readings.

    A life's first and last readings stand alone, and no block spans a jump.
    """
    along = (position - 1) / np.maximum(length - 2, 1)
    block = np.where(length > _BLOCKS, np.floor((_BLOCKS - 2) * (along + along**2) / 2 + 1e-9), position)
    new_block = np.diff(block, prepend=-1) != 0
    return np.flatnonzero((position < 2) | new_block | is_jump | (position == length - 1))


def increments_of(
    lives: Lives, levels: Array, rounds: Rounds, condition: Array, options: Options
) -> Increments:
    """Lays the lives out as rows of points: the start, and then each reading or block of readings."""
    data, count = lives.data, len(lives.owner)
    position, length = np.arange(len(levels)) - data.starts[data.unit], data.counts[data.unit]
    firsts = _block_starts(position, length, lives.jump)
    size, life = np.diff(firsts, append=len(levels)), data.unit[firsts]
    points = np.bincount(life, minlength=count)
    last = np.minimum(points, _MOST_POINTS)
    column = np.clip(np.arange(last.max() + 1), 1, np.maximum(last, 1)[:, None])
    point = np.clip((np.cumsum(points) - last - 1)[:, None] + column, 0, len(firsts) - 1)
    age, level, position, when = (
        (np.add.reduceat(values, firsts) / size)[point]
        for values in (data.times, levels, position, rounds.when)
    )
    error_share = 1 / size[point]
    counted = ~lives.jump[firsts][point[:, 1:]] & (np.arange(last.max()) < last[:, None])

    # A renewal is dated no better than by the reading after it, and need not restore the baseline.
    from_new = (
        ~lives.renewed
        & ~lives.stubs
        & (points <= _MOST_POINTS)
        & counted[:, 0]
        & (options.baseline != "first")
    )
    from_new &= (age[:, 1] > 0) | (np.abs(level[:, 1] + 1) < _NOT_NEW)
    pinned = from_new & isinstance(options.baseline, float)
    restated = pinned & (age[:, 1] == 0) & (np.abs(level[:, 1] + 1) < 1e-12)
    age[from_new, 0], level[from_new, 0] = 0, -1
    error_share[:, 0] = 0
    error_share[restated, 1] = 0  # a first reading that only repeats the baseline is no measurement
    counted[:, 0] = from_new & ~restated

    offset_rounds = rounds_with_offsets(lives, rounds)
    members = rounds.number[:, None] == offset_rounds
    in_round = np.add.reduceat(members, firsts, dtype=np.float32)[point]
    in_round = in_round * error_share[..., None].astype(np.float32)
    if not rounds.dated:
        when[:, 0] = when[:, 1] - (age[:, 1] - age[:, 0])
    in_period = _in_periods(when, rounds.edges).astype(np.float32)
    layout = Layout(
        rounds.starts[offset_rounds], in_period.shape[-1], condition.shape[1], rounds.dated, rounds.same_age
    )
    from_fleet = from_new & ~pinned
    return Increments(
        age, level, error_share, position, counted, last, from_fleet, in_round, in_period, condition, layout
    )
