"""Sudden steps in the readings, which must not be taken for the shape of wear.

A spike is one reading far from both its neighbours, and is left out. A shock is a lasting step towards the
limit. Shocks to come are a compound Poisson process beside the wear, with lognormal sizes.
"""

from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.inspections import Inspections
from xldeg.data.renewals import Lives, jumps_towards_limit
from xldeg.data.screening import direction, least_step, new_level, resolution
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.wear.rounds import FEWEST_UNITS, Rounds
from xldeg.notices import Notice
from xldeg.numerics import grids, special
from xldeg.numerics.linalg import Array, Index
from xldeg.options import Options
from xldeg.wording import listing, plural

_LEAST_SPIKE = 0.15  # of the way to the limit: a smaller one does little harm as an error of measurement
_SPIKE_STEPS = 2  # of the life's median step, so that sparse readings are not taken for spikes
# In standard deviations of a step. Wear's own steps are skewed, and a fleet has hundreds, so one must be as
# large as the first before there are taken to be shocks at all. Others then need only the second.
_FIRST_SHOCK_SDS, _SHOCK_SDS = 5.5, 4.5
_LEAST_SHOCK = 0.1  # of the way to the limit: smaller ones are served well enough as diffusion
_STEEP = 2  # times the rate of the steps beside it, or of the other lives at the same wear
_ORDINARY = 1 / 3  # of the lives must pass that wear at an ordinary rate, or the step is the shape of wear
_FEWEST_STEPS = 8  # from which their scatter can be told
_MEAN_OF_SMALLER = 0.559  # the mean of the smaller four fifths of a standard normal's sizes
_MOST_COMPARED = 5000  # steps with which each shock is compared, so that the time does not grow as a square
_IMPOSSIBLE_WEAR = 3  # times the way from new to the limit: a reading beyond this is a typing error or a code
_PRIOR_LOG_SD, _PRIOR_WEIGHT = 0.35, 3  # of the sizes, and how many shocks that prior counts as


def find_spikes(data: Inspections, level: Array, joined: Array, least: float) -> list[int]:
    """The readings that stand far outside both their neighbours or, at an end of a life, far behind new.

    `joined` marks the steps that are wear, and `least` is the smallest step in level that is more than
    scatter.
    """
    step = np.where(joined, np.diff(level), np.nan)
    before, after = np.r_[np.nan, step], np.r_[step, np.nan]
    size = np.where(before * after < 0, np.minimum(np.abs(before), np.abs(after)), 0)
    size = np.where(np.isnan(before + after) & (level < -2), np.fmax(-before, after) - 1, size)
    spikes = []
    for i in np.flatnonzero(size > max(_LEAST_SPIKE, least)):
        rows = data.rows(data.unit[i])
        others = np.abs(np.diff(np.delete(level[rows], i - rows.start)))
        # A spike makes each neighbour look like a smaller one.
        largest = size[i] >= np.nanmax(size[max(i - 1, rows.start) : min(i + 2, rows.stop)])
        if others.size and largest and size[i] > _SPIKE_STEPS * np.median(others):
            spikes.append(int(i))
    return spikes


def without_spikes(lives: Lives, scaling: Scaling, options: Options) -> Lives:
    """The lives without the readings that `find_spikes` finds, and with a warning that names them."""
    data = lives.data
    level, joined = scaling.level(data.readings), data.same_unit & ~lives.cut[1:]
    spikes = find_spikes(data, level, joined, least_step(data, options) / scaling.spread)
    if not spikes:
        return lives
    text = (
        f"{plural(len(spikes), 'A reading is', 'Some readings are')} far from the unit's others, and "
        f"{plural(len(spikes), 'was', 'were')} left out: {listing([data.cited(i) for i in spikes], 4)}. "
        f"Correct or clear {plural(len(spikes), 'the cell', 'the cells')}."
    )
    return replace(lives, data=data.warn(Notice("outlier", text))).keep(
        ~np.isin(np.arange(len(level)), spikes)
    )


def isolated_jumps(lives: Lives, levels: Array, options: Options) -> Array:
    """The lives with an unmarked jump, not a shock, that ends far past the limit or that no other has."""
    rows = jumps_towards_limit(lives, options)
    rows = rows[~lives.jump[rows]]
    beyond = levels[rows] > 2
    within = np.unique(lives.data.unit[rows[~beyond]])
    return np.r_[lives.data.unit[rows[beyond]], within if len(within) == 1 else within[:0]]


@dataclass(frozen=True, eq=False)
class Shocks:
    """The shocks that were found, and posterior draws of their frequency and size."""

    cells: Array  # of the readings after the jumps
    sizes: Array  # of those, in the readings' own units
    exposure: float  # the time for which the units were watched
    rate: Array  # for each draw: jumps in a unit of time
    log_mean: Array  # and the lognormal distribution of their sizes
    log_sd: Array

    def gap(self, draw: Array, shape: tuple[int, ...], generator: np.random.Generator) -> Array:
        """Simulates the time to the next shock, for an array of futures of this shape."""
        return generator.standard_exponential(shape) / self.rate[draw]

    def size(self, draw: Array, shape: tuple[int, ...], generator: np.random.Generator) -> Array:
        return np.exp(self.log_mean[draw] + self.log_sd[draw] * generator.standard_normal(shape))


def _group_medians(values: Array, group: Array, count: int) -> Array:
    """The median of each of `count` groups' values that are not NaN; NaN if it has none."""
    values, group = values[~np.isnan(values)], group[~np.isnan(values)]
    ranked, sizes = np.r_[values[np.lexsort((values, group))], np.nan], np.bincount(group, minlength=count)
    firsts = np.cumsum(sizes) - sizes
    return np.where(sizes > 0, (ranked[firsts + (sizes - 1) // 2] + ranked[firsts + sizes // 2]) / 2, np.nan)


def _step_sds(excess: Array, due: Array, gauge_step: float) -> Array:
    """A robust standard deviation of each step's `excess`, which grows as the root of the wear `due`."""
    growth = np.sqrt(np.maximum(due / np.nanmedian(due), 1))
    sizes = np.abs(excess / growth)[np.isfinite(excess)]
    # The mean of the smaller four fifths, unlike a median, is not tied to the gauge's steps.
    smaller = np.sort(sizes)[: int(0.8 * len(sizes))]
    return growth * max(smaller.mean() / _MEAN_OF_SMALLER, gauge_step / 2)


def _is_shape(
    step: Index, others: Array, due: float, worn: Array, relative_rate: Array, has_next: bool
) -> bool:
    """Whether the `others`, other lives' steps, were about as steep at the same wear, as at a knee.

    They are compared a little beyond where its own rate would have taken it: a knee would lie before that.
    """
    middle = min(worn[step] + _STEEP * due, (worn[step] + min(worn[step + 1], max(worn[step], 1))) / 2)
    passing = others[(worn[others] <= middle) & (worn[others + 1] > middle)]
    if len(passing) < FEWEST_UNITS:  # only its own slower step afterwards can then show it to be a jump
        return not has_next
    return bool((_STEEP * relative_rate[passing] < relative_rate[step]).mean() < _ORDINARY)


def _wear_due(step: Array, gap: Array, life: Array, lives: int) -> tuple[Array, Array, Array]:
    """For each step: its life's usual rate, the faster of the rates beside it, and the wear due in it."""
    rate = step / np.where(gap > 0, gap, 1)
    before, after = np.r_[np.nan, rate[:-1]], np.r_[rate[1:], np.nan]
    beside = np.maximum(np.fmax(before, after), 0)
    # On a coarse gauge most steps are zero, and in a short life the shock itself sways the median.
    usual = np.fmin(_group_medians(rate, life, lives)[life], _STEEP * beside)
    usual = np.maximum(usual, np.mean(rate[rate > 0]) / 10)
    # The neighbours' errors are the step's own reversed, so they count only where the rate has changed.
    due = np.maximum(usual, np.where(np.isnan(before + after), beside, np.minimum(before, after))) * gap
    return usual, beside, due


def find_shocks(lives: Lives, options: Options) -> tuple[Array, Array]:
    """The readings after a shock, and the size of each beyond the wear that was due, in the readings' units.

    A shock is a lasting step far steeper than the life's own steps beside it, than the others of its round,
    and than other lives were at the same wear.
    """
    data, new = lives.data, new_level(lives.data, options)
    none = np.zeros(0, int), np.zeros(0)
    way = abs(data.threshold - new)
    worn = direction(data, options) * (data.readings - new) / way
    life, gap = data.unit[1:], np.diff(data.times)
    possible = np.abs(worn) < _IMPOSSIBLE_WEAR
    is_wear = data.same_unit & ~lives.cut[1:] & (gap > 0) & possible[1:] & possible[:-1]
    step = np.where(is_wear, np.diff(worn), np.nan)
    rate = step / np.where(gap > 0, gap, 1)
    if not (rate > 0).any():
        return none
    usual, beside, due = _wear_due(step, gap, life, len(lives.owner))
    excess = step - due
    if np.isfinite(excess).sum() < _FEWEST_STEPS:
        return none

    # Large, steep, and not undone by the step before or after.
    sd, firsts = _step_sds(excess, due, resolution(worn)), data.starts[data.counts > 2]
    if np.isfinite(excess[firsts]).sum() >= FEWEST_UNITS:  # units may differ far more in run-in than later
        sd[firsts] = np.maximum(sd[firsts], _step_sds(excess[firsts], due[firsts], 0))
    least = np.maximum(_SHOCK_SDS * sd, _LEAST_SHOCK)
    undone = np.fmax(-np.r_[0, step[:-1]], -np.r_[step[1:], 0]) > excess / 2
    candidate = (excess > least) & (rate > _STEEP * np.maximum(beside, usual)) & ~undone

    # Not wear that stalls and then catches up, nor an offset of the whole round.
    lacking = np.nan_to_num(np.maximum(usual * gap - step, 0))
    candidate &= excess - np.r_[0, lacking[:-1]] - np.r_[lacking[1:], 0] > least / 2
    if candidate.any():
        number = Rounds.of(lives).number[1:] + 1
        shared = np.r_[0, np.nan_to_num(_group_medians(excess, number, number.max() + 1))[1:]][number]
        candidate &= excess - _STEEP * np.maximum(shared, 0) > least

    # Not the shape of wear, which other lives would show too.
    relative, known = rate / usual, np.flatnonzero(np.isfinite(excess))
    if len(known) > _MOST_COMPARED:
        known = known[np.argsort(worn[known], kind="stable")][:: -(-len(known) // _MOST_COMPARED)]
    has_next = np.r_[rate[1:], np.nan] < np.inf
    shocks = [
        i
        for i in np.flatnonzero(candidate)
        if not _is_shape(i, known[life[known] != life[i]], due[i], worn, relative, has_next[i])
    ]
    unconfirmed = len(shocks) == 1 and not has_next[shocks[0]]  # one last reading, which may be a mistake
    if unconfirmed or not (excess > _FIRST_SHOCK_SDS * sd)[shocks].any():
        return none
    return np.array(shocks) + 1, excess[shocks] * way


def fit_shocks(lives: Lives, rows: Array, sizes: Array, count: int, generator: np.random.Generator) -> Shocks:
    """`count` draws from the conjugate posteriors of the Poisson rate and of the lognormal sizes."""
    data, logs = lives.data, np.log(sizes)
    exposure = float(np.diff(data.times)[data.same_unit].sum())
    rate = special.gammaincinv(len(rows), grids.uniforms(generator, count)) / exposure
    squares = len(logs) * logs.var() + _PRIOR_WEIGHT * _PRIOR_LOG_SD**2
    df = len(logs) - 1 + _PRIOR_WEIGHT
    log_sd = np.sqrt(squares / special.chdtri(df, grids.uniforms(generator, count)))
    mean = logs.mean() + log_sd / np.sqrt(len(logs)) * grids.normals(generator, count)
    return Shocks(data.cell[rows], sizes, exposure, rate, mean, log_sd)
