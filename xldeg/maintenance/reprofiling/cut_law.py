"""What a re-profiling takes:  diameter lost = cut_fixed + cut_ratio x flange restored + scatter."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from xldeg.errors import XldegError
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.methods.wear.fleet import FleetModel
from xldeg.numerics import grids
from xldeg.numerics.linalg import Array

_FEWEST = 4  # cuts from which to learn
_LEAST_RELIABLE = 0.05  # the share of the restorations' variance that is not the gauge's


@dataclass(frozen=True, eq=False)
class CutLaw:
    """In the readings' own units, with an entry for each draw."""

    fixed: Array
    ratio: Array
    scatter: float
    cuts: int  # from which it was learned
    loose: bool = False  # the cuts seen hardly tell the fixed part from the rest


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


def seen_cuts(fleet: Fleet, flange: FleetModel, diameter: FleetModel) -> tuple[Array, Array]:
    """For each visit to the lathe: the most flange restored in the group, and the mean diameter lost."""
    lives = flange.lives
    fresh = np.flatnonzero(np.r_[False, ~lives.data.same_unit] & lives.renewed[lives.data.unit])
    fresh = fresh[np.diff(lives.owner[lives.data.unit])[fresh - 1] == 0]
    restored: dict[tuple[int, float], float] = {}
    for visit, step in zip(_visit(flange, fleet, fresh), -_steps(flange)[fresh - 1], strict=True):
        restored[visit] = max(step, restored.get(visit, -np.inf))
    rows = np.flatnonzero(diameter.lives.cut & np.r_[False, diameter.lives.data.same_unit])
    lost: dict[tuple[int, float], list[float]] = {}
    for visit, step in zip(_visit(diameter, fleet, rows), _steps(diameter)[rows - 1], strict=True):
        lost.setdefault(visit, []).append(step)
    both = sorted(lost.keys() & restored.keys())
    return np.array([restored[each] for each in both]), np.array([np.mean(lost[each]) for each in both])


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


def learn_cut_law(
    fleet: Fleet,
    flange: FleetModel,
    diameter: FleetModel,
    errors: tuple[float, float],
    generator: np.random.Generator,
) -> CutLaw:
    """`errors` are the variances of a reading of the flange, and of the diameter."""
    options, count = fleet.options, len(flange.rates.beta)
    if options.cut_ratio is not None and options.cut_fixed is not None:
        return CutLaw(np.full(count, options.cut_fixed), np.full(count, options.cut_ratio), 0.0, 0)
    restored, lost = seen_cuts(fleet, flange, diameter)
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
