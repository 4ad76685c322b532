"""Fits a named path to the fleet: its scatter, where its units start, their rates, and the cuts to come."""

from dataclasses import replace

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.data.screening import new_level, resolution
from xldeg.errors import XldegError
from xldeg.methods.paths.cautions import path_cautions
from xldeg.methods.paths.choice import choose_stage
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.wear import fleet
from xldeg.methods.wear.cuts import Cuts
from xldeg.methods.wear.named_path.model import PathModel
from xldeg.methods.wear.named_path.noise import Scatter, learn_scatter
from xldeg.methods.wear.named_path.pace import learn_speeds
from xldeg.methods.wear.named_path.scale import WearScale, closed_form
from xldeg.methods.wear.named_path.starts import learn_starts
from xldeg.methods.wear.named_path.tabulated import tabulated
from xldeg.methods.wear.named_path.tracking import Records, Track, rate_likelihood, track
from xldeg.methods.wear.rate_integral import RateLikelihood
from xldeg.methods.wear.rates import learn_rates
from xldeg.models.paths.path import Path
from xldeg.models.paths.registry import PATHS
from xldeg.models.processes import PROCESSES, WIENER, Monotone
from xldeg.notices import Notice
from xldeg.numerics import grids
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import plain

_SLOWEST = 0.05  # of the usual rate: a life that shows less wear is given the scatter of this
MOST_READINGS = 400  # of one life; the filter steps through them one by one


def _paths() -> list[Path]:
    return list(filter(closed_form, PATHS.values()))


def _usable(lives: Lives, stage: FirstStage) -> Lives:
    """Without readings that the path has no place for, and with very long records thinned."""
    data, scaling = lives.data, stage.scaling
    if (bad := ~np.isfinite(scaling.level(data.readings))).any():
        first = int(np.argmax(bad))
        raise XldegError(
            f"{data.address(first)} holds {plain(data.readings[first])}, which the {scaling.path.name} path "
            "cannot reach. Correct it, or use path=linear."
        )
    stride = -(-data.counts // MOST_READINGS)[data.unit]
    from_end = (data.starts + data.counts - 1)[data.unit] - np.arange(len(data.unit))
    timed = np.isfinite(scaling.tau(data.times, scaling.offsets[data.unit]))
    return lives.keep(timed & ((from_end % stride == 0) | lives.jump))


def _records(lives: Lives, stage: FirstStage, options: Options) -> Records:
    data, scaling = lives.data, stage.scaling
    new = float(scaling.level(np.array(new_level(stage.screened, options))))
    shape = closed_form(scaling.path) or tabulated(stage)
    scale = WearScale(
        scaling, shape, float(scaling.tau(data.times, scaling.offsets[data.unit]).max()) or 1.0, abs(new)
    )
    # A renewal is dated no better than by the reading after it, and need not restore the baseline.
    pinned = isinstance(options.baseline, float) & ~lives.renewed & ~lives.stubs
    starts = np.full(len(pinned), new), np.where(pinned, 0, np.inf)
    levels = scaling.level(data.readings)
    middle = float(levels.mean())
    step = abs(float(scaling.level(scaling.reading(np.array(middle)) + resolution(data.readings))) - middle)
    columns = data.counts, data.starts, data.times, levels, lives.jump
    return Records(scale, *columns, *starts, middle, np.nan_to_num(step), np.ones(len(pinned)))


def _usual_rate(own: Track, chosen: Array) -> Array:
    return own.score[:, chosen].sum(1) / own.precision[:, chosen].sum(1)


def _shrunk(own: Track, usual: float) -> Array:
    """Each life's rate, leaning on the usual one as if that had a standard error of half itself."""
    return (own.score[0] + 4 / usual) / (own.precision[0] + 4 / usual**2)


def _cuts(lives: Lives, records: Records, scatter: Scatter, rate: Array, options: Options) -> Cuts | None:
    data, scale, bend = lives.data, records.scale, scatter.typical.bend[0]
    rows = np.flatnonzero(lives.cut & np.r_[False, data.same_unit])
    worn = scale.worn(records.levels, bend)
    clock = scale.clock(records.ages, scale.scaling.offsets[data.unit], bend)
    depths = worn[rows] - worn[rows - 1] - rate[data.unit[rows]] * (clock[rows] - clock[rows - 1])
    return fleet.cuts_of(lives, rows, depths, scatter.typical.error.item(), options)


def _cautions(lives: Lives, stage: FirstStage) -> tuple[Notice, ...]:
    found = [] if lives.jump.any() else list(path_cautions(stage))
    if stage.screened.counts.max() > MOST_READINGS:
        text = f"Records of more than {MOST_READINGS} readings were thinned evenly to that many."
        found.append(Notice("readings-left-out", text))
    return tuple(found)


def _pace_by_bend(records: Records, scatter: Scatter, own: Track, lives: Array) -> Array:
    """A different bend changes what a rate means: each draw's usual rate, over that at the typical bend."""
    if not records.scale.shape.curvatures:
        return np.ones(len(scatter.draws.bend))
    some = lives[:: 1 + len(lives) // 500]
    bent = track(records, replace(scatter.typical, bend=scatter.draws.bend), some)
    return np.clip(_usual_rate(bent, np.arange(len(some))) / _usual_rate(own, some), 1e-6, 1e6)


def fit_path(
    lives: Lives, options: Options, generator: np.random.Generator, teaching: Array, *, rounded: bool = True
) -> PathModel:
    stage = shown = choose_stage(lives.data, options, _paths())
    lives, every = _usable(lives, stage), np.arange(len(lives.owner))
    records, design, speed = (
        _records(lives, stage, options),
        fleet.design_of(lives, options),
        np.ones(len(every)),
    )
    if paced := bool(options.terms) and not stage.scaling.rate_is_pace:
        speed = learn_speeds(records, design)
        hastened = replace(lives.data, times=lives.data.times * speed[lives.data.unit])
        stage = choose_stage(hastened, options.but(path=stage.scaling.path.name, start=None))
        records = _records(replace(lives, data=hastened), stage, options)
    records = records if rounded else replace(records, resolution=0.0)
    clock = records.scale.clock(records.ages, stage.scaling.offsets[lives.data.unit], np.ones(1) / 2)
    order = fleet.data_order(lives, clock, records.levels)
    draws = fleet.draw_count(order)
    process, typical_rate = PROCESSES.get(options.method), None
    scatter = learn_scatter(records, order[teaching[order]], generator, draws, diffuses=bool(process))
    if isinstance(process, Monotone):  # whose scatter grows with the rate
        own = track(records, scatter.typical, every)
        typical_rate = fleet.usual_rate(lives, own.rate[0], own.precision[0], own.precision[0] > 0)
        multiple = np.maximum(_shrunk(own, typical_rate) / typical_rate, _SLOWEST)
        records = replace(records, roughness=multiple**2)
        scatter = learn_scatter(records, order[teaching[order]], generator, draws, diffuses=True)

    own = track(records, scatter.typical, every)
    trends = fleet.trends_of(lives, own.rate[0], own.precision[0], scatter.df)
    wearing = trends.wearing
    fleet.usual_rate(lives, own.rate[0], own.precision[0], wearing)
    records, new = learn_starts(records, scatter.typical, lives, wearing, options)
    own = track(records, scatter.typical, every)

    usual = fleet.usual_rate(lives, own.rate[0], own.precision[0], wearing)
    precision = np.where(wearing, own.precision[0], 0)
    estimate, told, relative = rate_likelihood(records, scatter.typical, every, own, usual, typical_rate)
    likelihood = RateLikelihood(
        estimate[:, 0], told[:, 0] * wearing, None if relative is None else relative[:, 0]
    )
    rates = learn_rates(likelihood, design, lives.owner, generator, draws)
    if paced:  # the terms have acted already; only the doubt about them stays with the rates
        acted = rates.beta[:, 1:].mean(0)
        rates = replace(rates, beta=rates.beta + np.r_[design[wearing, 1:].mean(0) @ acted, -acted])
    pace = usual * _pace_by_bend(records, scatter, own, order[precision[order] > 0])
    return PathModel(
        lives=lives,
        options=options,
        screened=shown.screened,
        path=stage.scaling.path.name,
        scaling=stage.scaling,
        df=scatter.df,
        cautions=_cautions(lives, shown),
        speed=speed,
        process=process or WIENER,
        diffusion_rate=None if typical_rate is None else (typical_rate * pace / usual)[:, None],
        records=records,
        scatter=scatter,
        trends=trends,
        odd=np.zeros(len(every), bool),
        order=order,
        rates=rates,
        pace=pace[:, None],
        trend=usual * float(precision.sum()) ** 0.5,
        new=new,
        cuts=_cuts(lives, records, scatter, _shrunk(own, usual), options),
        cut_doubt=grids.normals(generator, 2, draws),
    )
