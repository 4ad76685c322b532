"""Checks on what the methods that pool the units' paths assume, since they fit no pseudo failure times."""

import numpy as np

from xldeg.data.conditions import Design
from xldeg.methods.paths.first_stage import TREND, FirstStage
from xldeg.methods.paths.status import NO_TREND
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.wording import listing

_PEERS = 4  # units with a pseudo failure time under one condition, to judge another by
_APART, _TIMES = 6, 3  # a stray's life is this many robust standard deviations, and this factor, off theirs
_SURE = 1e-3
_EXACT = 1e-4  # of the way to the limit: scatter that is only rounding


def _strays_among(stage: FirstStage, units: Array) -> Array:
    timed, flat = units[stage.projected[units]], units[stage.status[units] == NO_TREND]
    if len(timed) < _PEERS:
        return units[:0]
    logs = np.log(stage.crossing[timed])
    off = logs - np.median(logs)
    spread = 1.4826 * np.median(np.abs(off)) * (1 + 4 / len(timed))  # few units can agree by chance
    # Among n Weibull lives the shortest lies about log n spreads early, and the longest far less late.
    early, late = max(_APART, np.log(100 * len(units))) * spread, _APART * spread
    error = _APART * np.nan_to_num(stage.sigma * stage.sensitivity)[timed]
    apart = np.abs(off) > np.maximum(np.hypot(np.where(off < 0, early, late), error), np.log(_TIMES))
    slope, error = stage.trend
    sure = max(TREND, special.ndtri(1 - 0.01 / len(units)))
    still = (slope + sure * error)[flat] < np.median(slope[timed]) / np.clip(np.exp(late), _TIMES, 10)
    return np.r_[timed[apart], flat[still]]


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


def unshared_ratio(stage: FirstStage, sigma: float, level: float = _SURE) -> float | None:
    """`sigma`, of paths that differ in rate alone, over the scatter of their own fits; None unless an F test
    at that level finds it larger."""
    freed = (len(stage.scaling.free) - 1) * (int(stage.fits.converged.sum()) - 1)
    if freed < 1 or not stage.pooled_df or not sigma > _EXACT:
        return None
    ratio = sigma / max(stage.pooled_sigma, _EXACT / 2)
    statistic = (ratio**2 * (stage.pooled_df + freed) - stage.pooled_df) / freed
    return ratio if special.fdtrc(freed, stage.pooled_df, max(statistic, 0)) < level else None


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
