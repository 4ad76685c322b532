"""Ranks the paths by AICc, all on the same readings and the same scale, and chooses one for path=auto.

With n readings, k parameters (each unit's, and one sigma) and the residual sum of squares S:

    AICc = n log(2 pi S / n) + n + 2 k + 2 k (k + 1) / (n - k - 1)     (Hurvich and Tsai 1989)
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xldeg import progress
from xldeg.data.inspections import Inspections
from xldeg.data.screening import renormalised, screen
from xldeg.errors import XldegError
from xldeg.methods.paths.first_stage import TREND, FirstStage, first_stage
from xldeg.methods.paths.scaling import form_of
from xldeg.models.information import aicc
from xldeg.models.paths.path import Path
from xldeg.models.paths.registry import PATHS, POWER, path_named
from xldeg.models.paths.shape import CURVATURE
from xldeg.models.quantity import number
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import RANDOM_EXPONENT, Options

_ROUNDING = 1e-9  # of the way to the limit: smaller residuals are rounding, and must not choose a path
_MOST, _FEW = 0.8, 0.05  # shares of the units, which let a few unusual units pass without deciding anything
_PLATEAU_SEEN = 0.8  # of the way to a plateau: a judgement of when readings show it, and not just a bend
# Differences in AICc, by Burnham and Anderson's (2002) rules of thumb: a model that is 10 behind has next to
# no support, and one within 4 has a good deal.
_DECISIVE, _CLOSE = 10, 4
_DIFFERENT_LIFE = 1.25  # a ratio of median lives that is judged large enough to change a plan


@dataclass(frozen=True)
class PathRank:
    """How well one path fits the readings.

    Attributes
    ----------
    path, equation : str
        Its name and equation.
    aicc, delta : float or None
        Its AICc, of which less is better, and how far that is behind the best.
    residual_sd : float or None
        The scatter of the readings about it.
    median_life : float or None
        The median of the lives that it gives.
    note : str
        A remark, such as why it could not be fitted.
    """

    path: str
    equation: str
    aicc: float | None = None
    delta: float | None = None
    residual_sd: float | None = None
    median_life: float | None = None
    note: str = ""


def _falls_short(stage: FirstStage) -> Array:
    """Marks the units that surely move towards the limit, on a path that never gets there."""
    slope, error = stage.trend
    return (slope > TREND * error) & np.isposinf(stage.crossing)


def _has_unseen_plateaus(stage: FirstStage) -> bool:
    """Whether more than a few units level off short of the limit, and long after their last readings."""
    shape, theta, end = stage.scaling.shape, stage.fits.theta, stage.fits.readings.end
    if not shape.slows:
        return False
    unseen = shape.rise(end, theta) < _PLATEAU_SEEN * shape.rise(1e9 * end, theta)
    return bool((_falls_short(stage) & unseen).sum() > _FEW * stage.fits.converged.sum())


def extrapolates_to_a_stop(stage: FirstStage) -> bool:
    """Whether the path turns a slight bend into a claim that more than a few units never fail."""
    shape = stage.scaling.shape
    turned = shape.turns_back and _falls_short(stage).sum() > _FEW * stage.fits.converged.sum()
    return bool(turned or (shape.saturates and _has_unseen_plateaus(stage)))


def _disqualify_stops(stages: list[FirstStage], ranks: list[PathRank]) -> list[PathRank]:
    """Takes the AICc from each path that `extrapolates_to_a_stop`, unless it fits decisively best."""
    stopping = [extrapolates_to_a_stop(stage) for stage in stages]
    pairs = list(zip(ranks, stopping, strict=True))
    best = min((rank.aicc for rank, stops in pairs if not stops and rank.aicc is not None), default=np.inf)
    note = "levels off short of the limit, but the readings do not show wear stopping"
    return [
        PathRank(rank.path, rank.equation, note=note)
        if stops and rank.aicc is not None and rank.aicc > best - _DECISIVE
        else rank
        for rank, stops in pairs
    ]


def _score(stage: FirstStage, screened: Inspections, units: Array, options: Options) -> PathRank:
    """The AICc of one path on the units in the mask, or a note that says why it has none."""
    scaling, fits = stage.scaling, stage.fits
    rank = PathRank(scaling.path.name, scaling.equation)
    rows = units[screened.unit]
    unit, observed = screened.unit[rows], screened.readings[rows]
    # Readings that a path leaves out still count against it, or it would win by explaining less.
    fitted = scaling.reading(
        scaling.curve(fits.theta[unit], scaling.tau(screened.times[rows], scaling.offsets[unit]))
    )
    residuals = (
        np.log(observed / fitted) if options.fit_scale == "log" else (observed - fitted) / scaling.spread
    )
    count, parameters = len(residuals), int(units.sum()) * len(scaling.free) + 1
    if not fits.converged[units].all():
        return replace(rank, note=f"does not fit {int((units & ~fits.converged).sum())} of the units")
    if scaling.shape.slows and (fits.theta[units, CURVATURE] < 0).sum() > _MOST * units.sum():
        return replace(rank, note="is for wear that slows down, but this wear speeds up")
    if scaling.shape.turns_back and (short := (_falls_short(stage) & units).sum()) > _FEW * units.sum():
        return replace(rank, note=f"turns back short of the limit for {short} of the units")
    if not np.isfinite(residuals).all():
        return replace(rank, note="has no value at time zero; set start to leave those readings out")
    if count <= parameters + 1:
        return replace(rank, note="has too many parameters for these readings")
    residual_unit = 1.0 if options.fit_scale == "log" else scaling.spread
    rss = max(float(residuals @ residuals), count * _ROUNDING**2) * residual_unit**2
    score = aicc(-count * (np.log(2 * np.pi * rss / count) + 1) / 2, parameters, count)
    median = np.median(np.nan_to_num(stage.times[units], nan=np.inf, posinf=np.inf))
    life = float(median) if np.isfinite(median) else None
    return replace(
        rank, aicc=number(score), residual_sd=float(np.sqrt(rss / (count - parameters + 1))), median_life=life
    )


def _units_to_compare(stages: list[FirstStage], screened: Inspections) -> Array:
    """Marks the units on which to compare the paths of `stages`.

    They are the units that trend and have a reading to spare for as large a path as half of them allow.
    """
    trending = np.any([stage.projected for stage in stages], axis=0)
    units = stages[0].fits.converged
    for parameters in range(1, max(len(stage.scaling.free) for stage in stages) + 1):
        chosen = trending & (screened.counts > parameters)
        if 2 * chosen.sum() >= trending.sum() > 0:
            units = chosen
    # A few unusual units must not rule out a path that fits the others.
    for stage in stages:
        if (units & stage.fits.converged).sum() >= _MOST * units.sum():
            units = units & stage.fits.converged
    return units


@np.errstate(all="ignore")
def rank_paths(screened: Inspections, options: Options, paths: Sequence[Path] = ()) -> tuple[PathRank, ...]:
    """Fits `paths` (by default, all) on one scale, raw unless `fit_scale` is log. Lists them best first."""
    common = options.but(fit_scale=options.fit_scale or "raw")
    stages, ranks = [], []
    for path in paths or PATHS.values():
        try:
            stages.append(first_stage(screened, common, path))
        except XldegError as refusal:
            ranks.append(PathRank(path.name, form_of(path, options).equation, note=str(refusal)))
    if stages:
        units = _units_to_compare(stages, screened)
        if options.time_scale == "log":
            screened = screened.keep(screened.times > 0)
        scored = [_score(stage, screened, units, common) for stage in stages]
        ranks = _disqualify_stops(stages, scored) + ranks
    best = min((rank.aicc for rank in ranks if rank.aicc is not None), default=0.0)
    ranks = [rank if rank.aicc is None else replace(rank, delta=rank.aicc - best) for rank in ranks]
    return tuple(sorted(ranks, key=lambda rank: np.inf if rank.delta is None else round(rank.delta, 6)))


def _close_path(best: PathRank, others: list[PathRank]) -> PathRank | None:
    """The first of `others` that fits about as well as `best`, but gives a very different median life."""
    for other in others:
        lives = best.median_life or np.inf, other.median_life or np.inf
        if other.delta is not None and other.delta < _CLOSE and max(lives) > _DIFFERENT_LIFE * min(lives):
            return other
    return None


def choose_stage(screened: Inspections, options: Options, paths: Sequence[Path] = ()) -> FirstStage:
    """The first stage with the path that the options name, or the best of `paths` (by default, all)."""
    if options.path == RANDOM_EXPONENT:
        return first_stage(screened, options.but(fit_scale=options.fit_scale or "raw"), POWER)
    if options.path != "auto":
        return first_stage(screened, options, path_named(options.path))
    best, *others = rank_paths(screened, options, paths)
    if best.aicc is None:
        is_sentence = best.note.endswith(".")
        reason = best.note if is_sentence else f"For example, the {best.path} path {best.note}."
        raise XldegError(f"No path can be chosen from these readings, so name one with path. {reason}")
    remedy = 'Set the option "path" from what you know of how the part wears.'
    if other := _close_path(best, others):
        text = (
            f"The wear curve path={best.path} was chosen. The curve path={other.path} fits about as well, "
            f"but gives a very different life. {remedy}"
        )
        screened = screened.warn(Notice("close-paths", text))
    stage = first_stage(screened, options, path_named(best.path))
    if not _has_unseen_plateaus(stage):
        return stage
    warning = Notice(
        "unseen-plateau",
        f"On the chosen wear curve (path={best.path}) some units stop wearing before the limit, but their "
        f"readings do not show that yet. If wear goes on, the lives are too long. {remedy}",
    )
    return replace(stage, screened=stage.screened.warn(warning), data=stage.data.warn(warning))


def screened_readings(data: Inspections, options: Options) -> tuple[Inspections, Options]:
    """Renormalises the readings if asked, and screens them. Returns them with the options to fit them by."""
    if options.renormalise:
        data, options = renormalised(data, options), options.but(baseline="first")
    return screen(data, options), options


@np.errstate(all="ignore")
def stage_of(data: Inspections, options: Options) -> FirstStage:
    """Screens the user's readings and fits each unit's path, choosing the path if the options say auto."""
    progress.tell("Fitting paths", 0.0)
    return choose_stage(*screened_readings(data, options))
