"""What a re-profiling takes:  diameter lost = cut_fixed + cut_ratio x flange restored + scatter.

A cut that takes out damage, such as a flat, comes early and goes deeper. Those are kept apart.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from xldeg.errors import XldegError
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.methods.wear.damage import Damage, learn_damage
from xldeg.methods.wear.fleet import FleetModel
from xldeg.numerics import grids
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_FEWEST = 4  # cuts from which to learn
_LEAST_RELIABLE = 0.05  # the share of the restorations' variance that is not the gauge's
_UNUSUAL = 3.5  # robust standard deviations, which about one ordinary cut in 4,000 exceeds
_SLOPES = 41  # tried for the line that most cuts follow


@dataclass(frozen=True, eq=False)
class CutLaw:
    """In the readings' own units, with an entry for each draw."""

    fixed: Array
    ratio: Array
    scatter: float
    cuts: int  # from which it was learned
    loose: bool = False  # the cuts seen hardly tell the fixed part from the rest
    damage: Damage | None = None  # that sends a wheel to the lathe
    for_damage: Array = field(default_factory=lambda: np.zeros(0))  # how much deeper each cut went


class SeenCuts(NamedTuple):
    """For each visit to the lathe."""

    restored: Array  # the most flange restored in the group
    lost: Array  # the mean diameter lost
    life: Array  # of that flange, which the visit ended
    marked: Array  # as being for damage


def _steps(model: FleetModel) -> Array:
    """For each reading but the first: its step towards the limit, less the wear that was to be expected."""
    lives, data = model.lives, model.lives.data
    step, gap = model.scaling.direction * np.diff(data.readings), np.diff(lives.clock)
    wearing = data.same_unit & ~lives.cut[1:]
    worn, run = (np.bincount(data.unit[1:], each * wearing, len(lives.owner)) for each in (step, gap))
    usual, lean = worn.sum() / run.sum(), model.usual_interval or 1.0
    rate = (worn + usual * lean) / (run + lean)
    return step - rate[data.unit[:-1]] * np.maximum(gap, 0)


def _visit(model: FleetModel, fleet: Fleet, rows: Array) -> list[tuple[int, float]]:
    groups = fleet.group[model.lives.owner[model.lives.data.unit[rows]]]
    return list(zip(groups.tolist(), model.lives.clock[rows].tolist(), strict=True))


def _marked(fleet: Fleet, flange: FleetModel, *, once: bool = False) -> Array:
    """The flange's lives that the modes say damage ended; with `once`, one for each event."""
    record = fleet.damaged
    if record is None or not np.array_equal(record.lives.owner, flange.lives.owner):
        return np.zeros(len(flange.lives.owner), bool)
    return record.counted if once else record.marked


def seen_cuts(fleet: Fleet, flange: FleetModel, diameter: FleetModel) -> SeenCuts:
    lives = flange.lives
    fresh = np.flatnonzero(np.r_[False, ~lives.data.same_unit] & lives.renewed[lives.data.unit])
    fresh = fresh[np.diff(lives.owner[lives.data.unit])[fresh - 1] == 0]
    restored: dict[tuple[int, float], tuple[float, int]] = {}
    ended = zip(-_steps(flange)[fresh - 1], lives.data.unit[fresh - 1], strict=True)
    for visit, step in zip(_visit(flange, fleet, fresh), ended, strict=True):
        restored[visit] = max(step, restored.get(visit, step))
    rows = np.flatnonzero(diameter.lives.cut & np.r_[False, diameter.lives.data.same_unit])
    lost: dict[tuple[int, float], list[float]] = {}
    for visit, step in zip(_visit(diameter, fleet, rows), _steps(diameter)[rows - 1], strict=True):
        lost.setdefault(visit, []).append(step)
    both = sorted(lost.keys() & restored.keys())
    most, life = np.array([restored[each] for each in both]).reshape(-1, 2).T
    damaged = fresh[_marked(fleet, flange)[lives.data.unit[fresh - 1]]]
    for_damage = set(_visit(flange, fleet, damaged))
    marked = np.array([each in for_damage for each in both], bool)
    return SeenCuts(most, np.array([np.mean(lost[each]) for each in both]), life.astype(int), marked)


def _ratios(restored: Array, lost: Array, error: float, uniforms: Array) -> Array:
    """The slope's posterior under a flat prior, between none and all of the mean cut.

    It is corrected for the error in the restorations, of variance `error`, which flattens a regression.
    """
    most, df = lost.mean() / restored.mean(), len(lost) - 2
    across = restored - restored.mean()
    squares = max(float(across @ across), 1e-12 * restored.mean() ** 2)
    slope = across @ lost / squares
    spread = np.sqrt(((lost - lost.mean() - slope * across) ** 2).sum() / df / squares) + 1e-9 * most
    reliable = max(1 - error * (df + 1) / squares, _LEAST_RELIABLE)
    # The correction is itself in doubt, by about a fifth of its size.
    centre, spread = slope / reliable, np.hypot(spread, 0.2 * slope * (1 - reliable) / reliable) / reliable
    centre = np.clip(centre, -5 * spread, most + 5 * spread)
    low, high = special.stdtr(df, (np.array([0, most]) - centre) / spread)
    return np.clip(centre + spread * special.stdtrit(df, low + (high - low) * uniforms), 0, most)


def _robust_spread(values: Array) -> Array:
    return 1.4826 * np.median(np.abs(values - np.median(values, -1, keepdims=True)), -1)


def _too_deep(restored: Array, lost: Array, errors: tuple[float, float]) -> Array:
    """The cuts that went deeper than their flanges can account for.

    Early cuts would decide the slope by themselves, so the line is first that of the others: by the least
    median of residuals (Rousseeuw 1984), among the slopes between none and all of the usual cut.
    """
    usual, spread = np.median(restored), max(float(_robust_spread(restored)), np.sqrt(2 * errors[0]))
    on_time = restored > usual - _UNUSUAL * spread
    if on_time.sum() < _FEWEST or min(usual, np.median(lost)) <= 0:
        return np.zeros(len(lost), bool)
    slopes = np.linspace(0, np.median(lost[on_time]) / usual, _SLOPES)
    slope = slopes[np.argmin(_robust_spread(lost[on_time] - slopes[:, None] * restored[on_time]))]
    off = lost - slope * restored
    off -= np.median(off[on_time])
    scatter = max(float(_robust_spread(off[on_time])), np.sqrt(2 * errors[1] + 2 * errors[0] * slope**2))
    deep = off > _UNUSUAL * scatter
    if (on_time & ~deep).sum() < _FEWEST:
        return np.zeros(len(lost), bool)
    restored_then, lost_then = restored[on_time & ~deep], lost[on_time & ~deep]
    flattest = _ratios(restored_then, lost_then, 2 * errors[0], np.array([0.05]))
    deepest = lost_then.mean() - flattest * (restored_then.mean() - restored) + _UNUSUAL * scatter
    return np.where(on_time, deep, lost > deepest)


def _damage_of(
    fleet: Fleet, flange: FleetModel, unmarked: Array, generator: np.random.Generator
) -> Damage | None:
    """From the marks, and from those lives of the flange that a deep cut ended with no mark."""
    until_renewal = np.where(flange.lives.renewed[1:], np.diff(flange.lives.began), 0)
    ages, damaged = (
        np.fmax(flange.last_age, np.r_[until_renewal, 0]),
        _marked(fleet, flange, once=True).copy(),
    )
    if fleet.damaged is not None and damaged.any():
        ages = fleet.damaged.ages
    damaged[unmarked] = True
    return learn_damage(ages, damaged, len(flange.rates.beta), generator)


def learn_cut_law(
    fleet: Fleet,
    flange: FleetModel,
    diameter: FleetModel,
    errors: tuple[float, float],
    generator: np.random.Generator,
) -> CutLaw:
    """`errors` are the variances of a reading of the flange, and of the diameter."""
    restored, lost, life, marked = seen_cuts(fleet, flange, diameter)
    deep = marked.copy()
    if (~marked).sum() > _FEWEST:
        deep[~marked] = _too_deep(restored[~marked], lost[~marked], errors)
    law = _ordinary_law(
        restored[~deep], lost[~deep], errors, fleet.options, len(flange.rates.beta), generator
    )
    deeper = (lost - law.fixed.mean() - law.ratio.mean() * restored)[deep]
    # Damage that no cut followed scrapped the wheel.
    scrapped = np.full(max(_marked(fleet, flange, once=True).sum() - marked.sum(), 0), np.inf)
    damage = _damage_of(fleet, flange, life[deep & ~marked], generator)
    return replace(law, damage=damage, for_damage=np.r_[np.sort(deeper), scrapped])


def _ordinary_law(
    restored: Array,
    lost: Array,
    errors: tuple[float, float],
    options: Options,
    count: int,
    generator: np.random.Generator,
) -> CutLaw:
    if options.cut_ratio is not None and options.cut_fixed is not None:
        return CutLaw(np.full(count, options.cut_fixed), np.full(count, options.cut_ratio), 0.0, 0)
    if len(lost) < _FEWEST or min(restored.mean(), lost.mean()) <= 0:
        raise XldegError(
            f"The readings show {len(lost)} marked re-profilings that restore the flange and cut the "
            f"diameter, and {_FEWEST} are needed to learn what one takes. Mark the first reading after each "
            "in a renewed column, or give both cut_ratio and cut_fixed, such as 2.5 and 1."
        )
    if options.cut_ratio is not None:
        ratio = np.full(count, options.cut_ratio)
    elif options.cut_fixed is not None:
        ratio = np.full(count, max(lost.mean() - options.cut_fixed, 0) / restored.mean())
    else:
        ratio = _ratios(restored, lost, 2 * errors[0], grids.uniforms(generator, count))
    variance = (lost - ratio.mean() * restored).var(ddof=1)
    mean = lost.mean() + np.sqrt(variance / len(lost)) * grids.normals(generator, count)
    if options.cut_fixed is None:
        fixed = np.maximum(mean - ratio * restored.mean(), 0)
    else:
        fixed, ratio = (
            np.full(count, options.cut_fixed),
            np.maximum(mean - options.cut_fixed, 0) / restored.mean(),
        )
    scatter = np.sqrt(max(variance - 2 * errors[1] - 2 * errors[0] * ratio.mean() ** 2, 0))
    loose = np.ptp(np.quantile(ratio, [0.05, 0.95])) > 0.5 * lost.mean() / restored.mean()
    return CutLaw(fixed, ratio, float(scatter), len(lost), bool(loose))
