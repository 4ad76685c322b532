"""Readings that must not be taken for the shape of wear."""

from dataclasses import replace

import numpy as np

from xldeg.data.inspections import Inspections
from xldeg.data.renewals import Lives, jumps_towards_limit
from xldeg.data.screening import least_step
from xldeg.methods.paths.scaling import Scaling
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import listing

_LEAST = 0.15  # of the way to the limit
_STEPS = 2  # of the life's own median step


def find_spikes(data: Inspections, level: Array, joined: Array, least: float) -> list[int]:
    """A spike stands far outside both its neighbours; or, at an end of a life, far on the wrong side.

    `level` runs from -1 when new to 0 at the limit, `joined` marks the steps that are wear, and `least` is
    the smallest step in level that is more than scatter.
    """
    step = np.where(joined, np.diff(level), np.nan)
    before, after = np.r_[np.nan, step], np.r_[step, np.nan]
    size = np.where(before * after < 0, np.minimum(np.abs(before), np.abs(after)), 0)
    size = np.where(np.isnan(before + after) & (level < -2), np.fmax(-before, after) - 1, size)
    spikes = []
    for i in np.flatnonzero(size > max(_LEAST, least)):
        rows = data.rows(data.unit[i])
        others = np.abs(np.diff(np.delete(level[rows], i - rows.start)))
        # A spike makes each neighbour look like a smaller one.
        largest = size[i] >= np.nanmax(size[max(i - 1, rows.start) : min(i + 2, rows.stop)])
        if others.size and largest and size[i] > _STEPS * np.median(others):
            spikes.append(int(i))
    return spikes


def without_spikes(lives: Lives, scaling: Scaling, options: Options) -> Lives:
    data = lives.data
    level, joined = scaling.level(data.readings), data.same_unit & ~lives.cut[1:]
    spikes = find_spikes(data, level, joined, least_step(data, options) / scaling.spread)
    if not spikes:
        return lives
    text = (
        f"Far from the readings beside it, and left out: "
        f"{listing([data.cited(i) for i in spikes], 4)}. Correct it, or clear the cell."
    )
    return replace(lives, data=data.warn(Notice("outlier", text))).keep(
        ~np.isin(np.arange(len(level)), spikes)
    )


def lone_jumpers(lives: Lives, levels: Array, options: Options) -> Array:
    """Lives that jump towards the limit as no other does, or far beyond it. Those taken as shocks aside."""
    rows = jumps_towards_limit(lives, options)
    rows = rows[~lives.jump[rows]]
    beyond = levels[rows] > 2
    within = np.unique(lives.data.unit[rows[~beyond]])
    return np.r_[lives.data.unit[rows[beyond]], within if len(within) == 1 else within[:0]]
