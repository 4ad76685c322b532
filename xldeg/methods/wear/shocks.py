"""Jumps towards the limit, as a compound Poisson process beside the wear."""

from dataclasses import dataclass

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.data.screening import direction, new_level, resolution
from xldeg.methods.wear.rounds import FEWEST_UNITS, Rounds
from xldeg.numerics import grids, special
from xldeg.numerics.linalg import Array, Index
from xldeg.options import Options

# In standard deviations of a step. Wear's own steps are skewed, and a fleet has hundreds, so one must be as
# large as the first before there are taken to be jumps at all. Others then need only the second.
_SURE, _SIGNIFICANT = 5.5, 4.5
_LEAST = 0.1  # of the way to the limit: smaller jumps are served well enough as wander
_STEEP = 2  # times the pace of the steps beside it, or of the other lives at the same wear
_ORDINARY = 1 / 3  # of the lives must pass that wear at an ordinary pace, or the step is the shape of wear
_FEWEST_STEPS = 8  # from which their scatter can be told
_MEAN_OF_SMALLER = 0.559  # the mean of the smaller four fifths of a standard normal's sizes
_MOST_COMPARED = 5000  # steps with which each jump is compared, so that the time does not grow as a square
_SLIP = 3  # ways from new: a reading beyond this is a slip or a code, and no wear
_USUAL_SPREAD, _PRIOR_WEIGHT = 0.35, 3  # of the log sizes beforehand, and how many jumps that counts as


@dataclass(frozen=True, eq=False)
class Shocks:
    cells: Array  # of the readings after the jumps
    sizes: Array  # of those, in the readings' own units
    exposure: float  # the time for which the units were watched
    rate: Array  # for each draw: jumps in a unit of time
    log_mean: Array  # and the lognormal law of their sizes
    log_spread: Array

    def gap(self, draw: Array, shape: tuple[int, ...], generator: np.random.Generator) -> Array:
        """The time to the next jump."""
        return generator.standard_exponential(shape) / self.rate[draw]

    def size(self, draw: Array, shape: tuple[int, ...], generator: np.random.Generator) -> Array:
        return np.exp(self.log_mean[draw] + self.log_spread[draw] * generator.standard_normal(shape))


def _medians(values: Array, group: Array, count: int) -> Array:
    """Of each group's values that are not NaN; NaN if it has none."""
    values, group = values[~np.isnan(values)], group[~np.isnan(values)]
    ranked, sizes = np.r_[values[np.lexsort((values, group))], np.nan], np.bincount(group, minlength=count)
    firsts = np.cumsum(sizes) - sizes
    return np.where(sizes > 0, (ranked[firsts + (sizes - 1) // 2] + ranked[firsts + sizes // 2]) / 2, np.nan)


def _scatter(excess: Array, due: Array, gauge_step: float) -> Array:
    """The standard deviation of each step, which grows with the wear that was due in it as wander's does."""
    growth = np.sqrt(np.maximum(due / np.nanmedian(due), 1))
    sizes = np.abs(excess / growth)[np.isfinite(excess)]
    # The mean of the smaller four fifths, unlike a median, is not tied to the gauge's steps.
    smaller = np.sort(sizes)[: int(0.8 * len(sizes))]
    return growth * max(smaller.mean() / _MEAN_OF_SMALLER, gauge_step / 2)


def _is_shape(
    step: Index, others: Array, due: float, worn: Array, relative_pace: Array, has_next: bool
) -> bool:
    """Whether the other lives were about as steep at the same wear, as in run-in or at a knee.

    They are compared a little beyond where its own pace would have taken it: a knee would lie before that.
    """
    middle = min(worn[step] + _STEEP * due, (worn[step] + min(worn[step + 1], max(worn[step], 1))) / 2)
    passing = others[(worn[others] <= middle) & (worn[others + 1] > middle)]
    if len(passing) < FEWEST_UNITS:  # only its own slower step afterwards can then show it to be a jump
        return not has_next
    return bool((_STEEP * relative_pace[passing] < relative_pace[step]).mean() < _ORDINARY)


def find_shocks(lives: Lives, options: Options) -> tuple[Array, Array]:
    """The readings after a jump, and the size of each beyond the wear that was due.

    A jump is a lasting step far steeper than the life's own steps beside it, than the others of its round,
    and than other lives were at the same wear.
    """
    data, new = lives.data, new_level(lives.data, options)
    way, life, gap = abs(data.threshold - new), data.unit[1:], np.diff(data.times)
    worn = direction(data, options) * (data.readings - new) / way
    inside = data.same_unit & ~lives.cut[1:] & (gap > 0) & (np.abs(worn[1:]) < _SLIP)
    step = np.where(inside & (np.abs(worn[:-1]) < _SLIP), np.diff(worn), np.nan)
    pace = step / np.where(inside, gap, 1)
    if not (pace > 0).any():
        return np.zeros(0, int), np.zeros(0)
    before, after = np.r_[np.nan, pace[:-1]], np.r_[pace[1:], np.nan]
    beside = np.maximum(np.fmax(before, after), 0)
    # On a coarse gauge most steps are zero, and in a short life the jump itself sways the median.
    own = np.fmin(_medians(pace, life, len(lives.owner))[life], _STEEP * beside)
    own = np.maximum(own, np.mean(pace[pace > 0]) / 10)
    # The neighbours' errors are the step's own reversed, so they count only where wear has left its pace.
    due = np.maximum(own, np.where(np.isnan(before + after), beside, np.minimum(before, after))) * gap
    excess, undone = step - due, np.fmax(-np.r_[0, step[:-1]], -np.r_[step[1:], 0])
    if np.isfinite(excess).sum() < _FEWEST_STEPS:
        return np.zeros(0, int), np.zeros(0)
    scatter, firsts = _scatter(excess, due, resolution(worn)), data.starts[data.counts > 2]
    if np.isfinite(excess[firsts]).sum() >= FEWEST_UNITS:  # units may differ far more in run-in than later
        scatter[firsts] = np.maximum(scatter[firsts], _scatter(excess[firsts], due[firsts], 0))
    least = np.maximum(_SIGNIFICANT * scatter, _LEAST)
    found = (excess > least) & (pace > _STEEP * np.maximum(beside, own)) & ~(undone > excess / 2)
    # Wear that stalls and then catches up has not jumped.
    lacking = np.nan_to_num(np.maximum(own * gap - step, 0))
    found &= excess - np.r_[0, lacking[:-1]] - np.r_[lacking[1:], 0] > least / 2
    if found.any():
        number = Rounds.of(lives).number[1:] + 1
        shared = np.r_[0, np.nan_to_num(_medians(excess, number, number.max() + 1))[1:]][number]
        found &= excess - _STEEP * np.maximum(shared, 0) > least
    relative, known = pace / own, np.flatnonzero(np.isfinite(excess))
    if len(known) > _MOST_COMPARED:
        known = known[np.argsort(worn[known], kind="stable")][:: -(-len(known) // _MOST_COMPARED)]
    steps = [
        i
        for i in np.flatnonzero(found)
        if not _is_shape(i, known[life[known] != life[i]], due[i], worn, relative, after[i] < np.inf)
    ]
    maybe_a_slip = len(steps) == 1 and np.isnan(after[steps[0]])  # one last reading, alone
    if maybe_a_slip or not (excess > _SURE * scatter)[steps].any():
        steps = []
    return np.array(steps, int) + 1, excess[steps] * way


def learn_shocks(
    lives: Lives, rows: Array, sizes: Array, count: int, generator: np.random.Generator
) -> Shocks:
    """`count` draws from the conjugate posteriors of the Poisson rate and of the lognormal sizes."""
    data, logs = lives.data, np.log(sizes)
    exposure = float(np.diff(data.times)[data.same_unit].sum())
    rate = special.gammaincinv(len(rows), grids.uniforms(generator, count)) / exposure
    squares, df = len(logs) * logs.var() + _PRIOR_WEIGHT * _USUAL_SPREAD**2, len(logs) - 1 + _PRIOR_WEIGHT
    spread = np.sqrt(squares / special.chdtri(df, grids.uniforms(generator, count)))
    mean = logs.mean() + spread / np.sqrt(len(logs)) * grids.normals(generator, count)
    return Shocks(data.cell[rows], sizes, exposure, rate, mean, spread)
