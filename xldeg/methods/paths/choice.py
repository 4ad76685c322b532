"""Ranks the paths by AICc, all on the same readings and the same scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xldeg import progress
from xldeg.data.inspections import Inspections
from xldeg.data.screening import renormalised, screen
from xldeg.errors import XldegError
from xldeg.methods.paths.first_stage import TREND, FirstStage, first_stage
from xldeg.models.information import aicc
from xldeg.models.paths.path import Path
from xldeg.models.paths.registry import PATHS, POWER, path_named
from xldeg.models.paths.shape import CURVATURE
from xldeg.models.quantity import number
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import RANDOM_EXPONENT, Options

_ROUNDING = 1e-9  # of the way to the limit: smaller residuals are rounding, and must not choose a path
_MOST, _FEW = 0.8, 0.05  # of the units
_SEEN = 0.8  # of the way to a plateau: readings that get this far show it
_DECISIVE = 10  # a lead in AICc
_CLOSE, _DIFFERENT = (
    4,
    1.25,
)  # another path within this AICc, whose median life differs by this factor, is named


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
    """The units that surely move towards the limit, on a path that never gets there."""
    slope, error = stage.trend
    return (slope > TREND * error) & np.isposinf(stage.crossing)


def _unseen_plateaus(stage: FirstStage) -> bool:
    """Whether more than a few units level off short of the limit, and long after their last readings."""
    shape, theta, end = stage.scaling.shape, stage.fits.theta, stage.fits.readings.end
    if not shape.slows:
        return False
    unseen = shape.rise(end, theta) < _SEEN * shape.rise(1e9 * end, theta)
    return bool((_falls_short(stage) & unseen).sum() > _FEW * stage.fits.converged.sum())


def guesses_a_stop(stage: FirstStage) -> bool:
    """Whether the path makes of a slight bend that more than a few units never fail."""
    shape = stage.scaling.shape
    turned = shape.turns_back and _falls_short(stage).sum() > _FEW * stage.fits.converged.sum()
    return bool(turned or (shape.saturates and _unseen_plateaus(stage)))


def _without_guessed_plateaus(stages: list[FirstStage], ranks: list[PathRank]) -> list[PathRank]:
    """A slight bend must not be taken to mean that units never fail, unless nothing else fits."""
    guessed = [guesses_a_stop(stage) for stage in stages]
    pairs = list(zip(ranks, guessed, strict=True))
    best = min((rank.aicc for rank, guess in pairs if not guess and rank.aicc is not None), default=np.inf)
    note = "levels off short of the limit, on a plateau that the readings do not show"
    return [
        PathRank(rank.path, rank.equation, note=note)
        if guess and rank.aicc is not None and rank.aicc > best - _DECISIVE
        else rank
        for rank, guess in pairs
    ]


def _score(stage: FirstStage, screened: Inspections, units: Array, options: Options) -> PathRank:
    scaling, fits = stage.scaling, stage.fits
    rank = PathRank(scaling.path.name, scaling.equation)
    rows = units[screened.unit]
    unit, observed = screened.unit[rows], screened.readings[rows]
    # Readings that a path leaves out still count against it, or it would win by explaining less.
    fitted = scaling.reading(
        scaling.curve(fits.theta[unit], scaling.tau(screened.times[rows], scaling.offsets[unit]))
    )
    misses = np.log(observed / fitted) if options.fit_scale == "log" else (observed - fitted) / scaling.spread
    count, size = len(misses), int(units.sum()) * len(scaling.free) + 1
    if not fits.converged[units].all():
        return replace(rank, note=f"does not fit {int((units & ~fits.converged).sum())} of the units")
    if scaling.shape.slows and (fits.theta[units, CURVATURE] < 0).sum() > _MOST * units.sum():
        return replace(rank, note="is for wear that slows down, and this speeds up")
    if scaling.shape.turns_back and (short := (_falls_short(stage) & units).sum()) > _FEW * units.sum():
        return replace(rank, note=f"turns back short of the limit for {short} of the units")
    if not np.isfinite(misses).all():
        return replace(rank, note="has no value at time zero; give start to leave those readings out")
    if count <= size + 1:
        return replace(rank, note="has too many parameters for these readings")
    unit_size = 1.0 if options.fit_scale == "log" else scaling.spread
    rss = max(float(misses @ misses), count * _ROUNDING**2) * unit_size**2
    score = aicc(-count * (np.log(2 * np.pi * rss / count) + 1) / 2, size, count)
    median = np.median(np.nan_to_num(stage.times[units], nan=np.inf, posinf=np.inf))
    life = float(median) if np.isfinite(median) else None
    return replace(
        rank, aicc=number(score), residual_sd=float(np.sqrt(rss / (count - size + 1))), median_life=life
    )


def _judges(stages: list[FirstStage], screened: Inspections) -> Array:
    """The units to compare on: those that trend and have a reading to spare, if they are half the fleet."""
    trending = np.any([stage.projected for stage in stages], axis=0)
    units = stages[0].fits.converged
    for least in range(1, max(len(stage.scaling.free) for stage in stages) + 1):
        chosen = trending & (screened.counts > least)
        if 2 * chosen.sum() >= trending.sum() > 0:
            units = chosen
    # A few odd units must not rule out a path that fits the others.
    for stage in stages:
        if (units & stage.fits.converged).sum() >= _MOST * units.sum():
            units = units & stage.fits.converged
    return units


@np.errstate(all="ignore")
def rank_paths(screened: Inspections, options: Options, paths: Sequence[Path] = ()) -> tuple[PathRank, ...]:
    """Best first. Every path is fitted on the raw scale, or on the log scale if `fit_scale` says so."""
    common = options.but(fit_scale=options.fit_scale or "raw")
    stages, ranks = [], []
    for path in paths or PATHS.values():
        try:
            stages.append(first_stage(screened, common, path))
        except XldegError as refusal:
            form = path.free if options.baseline is None else path.pinned
            ranks.append(PathRank(path.name, form.equation, note=str(refusal)))
    if stages:
        units = _judges(stages, screened)
        if options.time_scale == "log":
            screened = screened.keep(screened.times > 0)
        scored = [_score(stage, screened, units, common) for stage in stages]
        ranks = _without_guessed_plateaus(stages, scored) + ranks
    best = min((rank.aicc for rank in ranks if rank.aicc is not None), default=0.0)
    ranks = [rank if rank.aicc is None else replace(rank, delta=rank.aicc - best) for rank in ranks]
    return tuple(sorted(ranks, key=lambda rank: np.inf if rank.delta is None else round(rank.delta, 6)))


def choose_stage(screened: Inspections, options: Options, paths: Sequence[Path] = ()) -> FirstStage:
    """The first stage with the path that the options name, or the best of `paths` (by default, all)."""
    if options.path == RANDOM_EXPONENT:
        return first_stage(screened, options.but(fit_scale=options.fit_scale or "raw"), POWER)
    if options.path != "auto":
        return first_stage(screened, options, path_named(options.path))
    best, *others = rank_paths(screened, options, paths)
    if best.aicc is None:
        raise XldegError(
            f"No path can be chosen: the {best.path} path {best.note.rstrip('.')}. Name one with path."
        )
    for other in others:
        lives = best.median_life or np.inf, other.median_life or np.inf
        if other.delta is not None and other.delta < _CLOSE and max(lives) > _DIFFERENT * min(lives):
            screened = screened.warn(
                Notice(
                    "close-paths",
                    f"The {other.path} path fits about as well as the {best.path} path that was chosen, "
                    "but gives a very different life. Choose the path from how the part wears.",
                )
            )
            break
    stage = first_stage(screened, options, path_named(best.path))
    if not _unseen_plateaus(stage):
        return stage
    caution = Notice(
        "unseen-plateau",
        f"The {best.path} path that was chosen has some units level off short of the limit, on a plateau "
        "that their readings do not reach. If wear goes on, the lives are too long. Choose the path from "
        "how the part wears.",
    )
    return replace(stage, screened=stage.screened.warn(caution), data=stage.data.warn(caution))


def screened_readings(data: Inspections, options: Options) -> tuple[Inspections, Options]:
    """The readings to fit paths to, and the options to fit them with."""
    if options.renormalise:
        data, options = renormalised(data, options), options.but(baseline="first")
    return screen(data, options), options


@np.errstate(all="ignore")
def stage_of(data: Inspections, options: Options) -> FirstStage:
    progress.tell("Fitting paths", 0.0)
    return choose_stage(*screened_readings(data, options))
