"""Checks on what the methods that pool the units' paths assume, since they fit no pseudo failure times."""

import numpy as np

from xldeg.data.cells.text import listing, plain
from xldeg.data.conditions import Design
from xldeg.methods.paths.first_stage import TREND, FirstStage
from xldeg.methods.paths.status import NO_TREND
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_PEERS = 4  # units with a pseudo failure time under one condition, to judge another by
_APART, _TIMES = 6, 3  # a stray's life is this many robust standard deviations, and this factor, off theirs
_WORSE, _SURE = 1.5, 1e-3  # the growth in scatter that matters, and the chance of it that counts as none
_EXACT = 1e-4  # of the way to the limit: scatter that is only rounding


def _strays_among(stage: FirstStage, units: Array) -> Array:
    timed, flat = units[stage.projected[units]], units[stage.status[units] == NO_TREND]
    if len(timed) < _PEERS:
        return units[:0]
    logs = np.log(stage.crossing[timed])
    off = np.abs(logs - np.median(logs))
    spread = np.hypot(1.4826 * np.median(off), np.nan_to_num(stage.sigma * stage.sensitivity)[timed])
    slope, error = stage.trend
    still = (slope + TREND * error)[flat] < np.quantile(slope[timed], 0.25) / _TIMES
    return np.r_[timed[off > np.maximum(_APART * spread, np.log(_TIMES))], flat[still]]


def strays(stage: FirstStage, units: Array, design: Design) -> list[str]:
    """The names of units that wear far faster or slower than the others under the same condition."""
    groups = [units]
    if design.terms:
        _, place, counts = np.unique(design.matrix, axis=0, return_inverse=True, return_counts=True)
        groups = [units[place.ravel() == group] for group in np.flatnonzero(counts > _PEERS)]
    return [stage.data.name(i) for i in sorted(i for group in groups for i in _strays_among(stage, group))]


def stray_cautions(stage: FirstStage, units: Array, design: Design) -> list[Notice]:
    if not (names := strays(stage, units, design)):
        return []
    return [
        Notice(
            "stray-unit",
            f"Wearing far faster or slower than the rest, and fitted all the same: {listing(names)}. One "
            "such unit can move every B-life a long way. If it is a spare or had other duty, leave it out.",
        )
    ]


def sharing_cautions(stage: FirstStage, sigma: float) -> list[Notice]:
    """An F test of paths that differ in rate alone, with the scatter `sigma`, against their own fits."""
    freed = (len(stage.scaling.free) - 1) * (int(stage.fits.converged.sum()) - 1)
    if freed < 1 or not stage.pooled_df or not sigma > max(_WORSE * stage.pooled_sigma, _EXACT):
        return []
    ratio = sigma / max(stage.pooled_sigma, _EXACT / _WORSE)
    statistic = (ratio**2 * (stage.pooled_df + freed) - stage.pooled_df) / freed
    if special.fdtrc(freed, stage.pooled_df, statistic) > _SURE:
        return []
    return [
        Notice(
            "unshared-parameters",
            "The units differ in where they start or how they curve, but this fit lets only their rates "
            f"differ, which leaves {plain(round(ratio, 1))} times the scatter and can distort the spread of "
            "lives. Use method=approximate, or method=mixed with random=all.",
        )
    ]


def restated_cautions(stage: FirstStage, units: Array) -> list[Notice]:
    """As in nlme, two-stage and mixed fits take a reading that restates the baseline for a measurement."""
    counted = np.maximum(stage.data.counts[units] - len(stage.scaling.free), 0).sum()
    if not counted or stage.options.baseline == "first" or stage.df[units].sum() > 0.7 * counted:
        return []
    return [
        Notice(
            "restated-baseline",
            "The readings at time zero only restate the baseline, yet this method counts them as "
            "measurements, so it understates the measurement error. Leave them out.",
        )
    ]
