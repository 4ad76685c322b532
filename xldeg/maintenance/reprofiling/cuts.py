"""How much diameter a re-profiling takes, learned from the cuts on record.

    diameter lost = cut_fixed + cut_ratio x flange restored + normal scatter

A cut that takes out damage, such as a flat, comes early and goes deeper. Those are kept apart.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from xldeg.errors import XldegError
from xldeg.maintenance.fleet.damage import Damage, fit_damage
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.methods.wear.fleet import FleetModel
from xldeg.numerics import grids
from xldeg.numerics.linalg import SD_PER_MAD, Array
from xldeg.options import Options
from xldeg.wording import counted

_FEWEST_CUTS = 4  # to learn from: two for the line, and two for its scatter
# The least share of the variance of the flange restored that is taken to be real and not gauge error. The
# slope is divided by that share, so it must stay above zero.
_LEAST_RELIABILITY = 0.05
_CORRECTION_ERROR = 0.2  # the standard error of the slope's correction for gauge error, as a share of it
_UNUSUAL = 3.5  # robust standard deviations, which about one ordinary cut in 4,000 exceeds
_SLOPES = 41  # tried for the line that most cuts follow, in steps of 2.5% of their range


@dataclass(frozen=True, eq=False)
class CutModel:
    """The diameter that a cut takes, in the readings' own units. `fixed` and `ratio` are (draw,)."""

    fixed: Array
    ratio: Array
    scatter: float
    cuts: int  # how many it was learned from
    is_vague: bool = False  # the past cuts hardly tell `fixed` from `ratio`
    damage: Damage | None = None  # the ages at which damage sends a wheel to the lathe
    # How much deeper than an ordinary cut each cut for damage went; infinite if the wheel was scrapped.
    damage_depths: Array = field(default_factory=lambda: np.zeros(0))


class _PastCuts(NamedTuple):
    """The visits to the lathe that are on record. Each array is (visit,)."""

    restored: Array  # the most flange restored in the group
    lost: Array  # the mean diameter lost
    life: Array  # the index of that flange's life, which the visit ended
    marked: Array  # as being for damage


def _cut_steps(model: FleetModel) -> Array:
    """(reading - 1,): each reading's step towards the limit, minus the wear expected since the one before.

    A life's wear rate is shrunk towards the fleet's, by adding one usual interval at the fleet's rate.
    """
    lives, data = model.lives, model.lives.data
    step = model.scaling.direction * np.diff(data.readings)
    gap = np.diff(lives.clock)
    wearing = data.same_unit & ~lives.cut[1:]
    worn, run = (np.bincount(data.unit[1:], np.where(wearing, x, 0), len(lives.owner)) for x in (step, gap))
    fleet_rate = worn.sum() / run.sum()
    interval = model.usual_interval or 1.0
    rate = (worn + fleet_rate * interval) / (run + interval)
    return step - rate[data.unit[:-1]] * np.maximum(gap, 0)


def _lathe_visits(model: FleetModel, fleet: Fleet, rows: Array) -> list[tuple[int, float]]:
    """The group and the time of each of these readings, which together identify a visit to the lathe."""
    groups = fleet.group[model.lives.owner[model.lives.data.unit[rows]]]
    return list(zip(groups.tolist(), model.lives.clock[rows].tolist(), strict=True))


def _damaged_lives(fleet: Fleet, flange: FleetModel, *, once: bool = False) -> Array:
    """A mask of the flange lives that are marked as ended by damage. `once` keeps one for each event."""
    record = fleet.damage_record
    if record is None or not np.array_equal(record.lives.owner, flange.lives.owner):
        return np.zeros(len(flange.lives.owner), bool)
    return record.counted if once else record.marked


def _past_cuts(fleet: Fleet, flange: FleetModel, diameter: FleetModel) -> _PastCuts:
    """The visits at which a group's flange was renewed and its diameter was cut, with the size of each."""
    lives = flange.lives
    after_cut = np.flatnonzero(np.r_[False, ~lives.data.same_unit] & lives.renewed[lives.data.unit])
    after_cut = after_cut[np.diff(lives.owner[lives.data.unit])[after_cut - 1] == 0]
    restored: dict[tuple[int, float], tuple[float, int]] = {}
    ended = zip(-_cut_steps(flange)[after_cut - 1], lives.data.unit[after_cut - 1], strict=True)
    for visit, step in zip(_lathe_visits(flange, fleet, after_cut), ended, strict=True):
        restored[visit] = max(step, restored.get(visit, step))
    rows = np.flatnonzero(diameter.lives.cut & np.r_[False, diameter.lives.data.same_unit])
    lost: dict[tuple[int, float], list[float]] = {}
    for visit, step in zip(_lathe_visits(diameter, fleet, rows), _cut_steps(diameter)[rows - 1], strict=True):
        lost.setdefault(visit, []).append(step)
    both = sorted(lost.keys() & restored.keys())
    most, life = np.array([restored[visit] for visit in both]).reshape(-1, 2).T
    damaged = after_cut[_damaged_lives(fleet, flange)[lives.data.unit[after_cut - 1]]]
    damage_visits = set(_lathe_visits(flange, fleet, damaged))
    marked = np.array([visit in damage_visits for visit in both], bool)
    return _PastCuts(most, np.array([np.mean(lost[visit]) for visit in both]), life.astype(int), marked)


def _ratio_quantiles(restored: Array, lost: Array, error: float, uniforms: Array) -> Array:
    """Quantiles, at `uniforms`, of the posterior of the slope of diameter `lost` on flange `restored`.

    Gauge error in `restored`, of variance `error`, flattens the least-squares slope. It is therefore divided
    by the reliability ratio, 1 - error / var(restored) (Fuller 1987, Measurement Error Models). The prior is
    flat from zero to the slope that leaves no fixed part, so the posterior is a truncated Student's t.
    """
    most = lost.mean() / restored.mean()
    df = len(lost) - 2
    across = restored - restored.mean()
    squares = max(float(across @ across), 1e-12 * restored.mean() ** 2)
    slope = across @ lost / squares
    spread = np.sqrt(((lost - lost.mean() - slope * across) ** 2).sum() / df / squares) + 1e-9 * most
    reliability = max(1 - error * (df + 1) / squares, _LEAST_RELIABILITY)
    centre = slope / reliability
    spread = np.hypot(spread, _CORRECTION_ERROR * slope * (1 - reliability) / reliability) / reliability
    centre = np.clip(centre, -5 * spread, most + 5 * spread)
    low, high = special.stdtr(df, (np.array([0, most]) - centre) / spread)
    return np.clip(centre + spread * special.stdtrit(df, low + (high - low) * uniforms), 0, most)


def _robust_spread(values: Array) -> Array:
    """The median absolute deviation along the last axis, scaled to estimate a normal standard deviation."""
    return SD_PER_MAD * np.median(np.abs(values - np.median(values, -1, keepdims=True)), -1)


def _too_deep(restored: Array, lost: Array, errors: tuple[float, float]) -> Array:
    """A mask of the cuts that went deeper than their flange wear explains, and so were probably for damage.

    Early cuts would decide the slope by themselves, so the line is fitted to the others, by the least median
    of residuals (Rousseeuw 1984). An early cut must be too deep even for the flattest plausible line.
    """
    usual = np.median(restored)
    spread = max(float(_robust_spread(restored)), np.sqrt(2 * errors[0]))
    on_time = restored > usual - _UNUSUAL * spread
    if on_time.sum() < _FEWEST_CUTS or min(usual, np.median(lost)) <= 0:
        return np.zeros(len(lost), bool)
    slopes = np.linspace(0, np.median(lost[on_time]) / usual, _SLOPES)
    slope = slopes[np.argmin(_robust_spread(lost[on_time] - slopes[:, None] * restored[on_time]))]
    residuals = lost - slope * restored
    residuals -= np.median(residuals[on_time])
    scatter = max(
        float(_robust_spread(residuals[on_time])), np.sqrt(2 * errors[1] + 2 * errors[0] * slope**2)
    )
    deep = residuals > _UNUSUAL * scatter
    if (on_time & ~deep).sum() < _FEWEST_CUTS:
        return np.zeros(len(lost), bool)
    restored_then, lost_then = restored[on_time & ~deep], lost[on_time & ~deep]
    flattest = _ratio_quantiles(restored_then, lost_then, 2 * errors[0], np.array([0.05]))
    deepest = lost_then.mean() - flattest * (restored_then.mean() - restored) + _UNUSUAL * scatter
    return np.where(on_time, deep, lost > deepest)


def _fit_damage(
    fleet: Fleet, flange: FleetModel, unmarked: Array, generator: np.random.Generator
) -> Damage | None:
    """Fits the age at damage, from the marked flange lives and the `unmarked` ones that a deep cut ended."""
    until_renewal = np.where(flange.lives.renewed[1:], np.diff(flange.lives.began), 0)
    ages = np.fmax(flange.last_age, np.r_[until_renewal, 0])
    damaged = _damaged_lives(fleet, flange, once=True).copy()
    if fleet.damage_record is not None and damaged.any():
        ages = fleet.damage_record.ages
    damaged[unmarked] = True
    return fit_damage(ages, damaged, len(flange.rates.beta), generator)


def fit_cuts(
    fleet: Fleet,
    flange: FleetModel,
    diameter: FleetModel,
    errors: tuple[float, float],
    generator: np.random.Generator,
) -> CutModel:
    """Fits ordinary cuts and cuts for damage. `errors` are the gauge variances of the flange and diameter."""
    restored, lost, life, marked = _past_cuts(fleet, flange, diameter)
    deep = marked.copy()
    if (~marked).sum() > _FEWEST_CUTS:
        deep[~marked] = _too_deep(restored[~marked], lost[~marked], errors)
    ordinary = _fit_ordinary_cuts(
        restored[~deep], lost[~deep], errors, fleet.options, len(flange.rates.beta), generator
    )
    deeper = (lost - ordinary.fixed.mean() - ordinary.ratio.mean() * restored)[deep]
    # Damage that no cut followed scrapped the wheel.
    scrapped = np.full(max(_damaged_lives(fleet, flange, once=True).sum() - marked.sum(), 0), np.inf)
    damage = _fit_damage(fleet, flange, life[deep & ~marked], generator)
    return replace(ordinary, damage=damage, damage_depths=np.r_[np.sort(deeper), scrapped])


def _fit_ordinary_cuts(
    restored: Array,
    lost: Array,
    errors: tuple[float, float],
    options: Options,
    count: int,
    generator: np.random.Generator,
) -> CutModel:
    """Makes `count` draws of the line of diameter `lost` on flange `restored`, keeping any stated part.

    The line passes through the mean cut. Its scatter is that of the residuals, less the gauge error of the
    two readings that measure each step.
    """
    if options.cut_ratio is not None and options.cut_fixed is not None:
        return CutModel(np.full(count, options.cut_fixed), np.full(count, options.cut_ratio), 0.0, 0)
    if len(lost) < _FEWEST_CUTS:
        raise XldegError(
            f"The readings show {counted(len(lost), 'marked re-profiling')}, and {_FEWEST_CUTS} are needed "
            "to learn how much diameter a cut takes. Mark the first reading after each one in a renewed "
            "column, or give both cut_ratio and cut_fixed, such as 2.5 and 1."
        )
    if min(restored.mean(), lost.mean()) <= 0:
        raise XldegError(
            "On average, the marked re-profilings do not both restore the flange and cut the diameter. Check "
            "that each mark is on the first reading after a cut, or give both cut_ratio and cut_fixed."
        )
    if options.cut_ratio is not None:
        ratio = np.full(count, options.cut_ratio)
    elif options.cut_fixed is not None:
        ratio = np.full(count, max(lost.mean() - options.cut_fixed, 0) / restored.mean())
    else:
        ratio = _ratio_quantiles(restored, lost, 2 * errors[0], grids.uniforms(generator, count))
    variance = (lost - ratio.mean() * restored).var(ddof=1)
    mean = lost.mean() + np.sqrt(variance / len(lost)) * grids.normals(generator, count)
    if options.cut_fixed is None:
        fixed = np.maximum(mean - ratio * restored.mean(), 0)
    else:
        fixed = np.full(count, options.cut_fixed)
        ratio = np.maximum(mean - options.cut_fixed, 0) / restored.mean()
    scatter = np.sqrt(max(variance - 2 * errors[1] - 2 * errors[0] * ratio.mean() ** 2, 0))
    # The ratio's 90% range covers over half of the values that are possible.
    is_vague = np.ptp(np.quantile(ratio, [0.05, 0.95])) > 0.5 * lost.mean() / restored.mean()
    return CutModel(fixed, ratio, float(scatter), len(lost), bool(is_vague))
