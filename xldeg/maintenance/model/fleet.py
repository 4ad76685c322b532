"""Fits the fleet: its scatter, where its units start, their rates, and the re-profilings to come."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xldeg import progress
from xldeg.data.cells.text import plain
from xldeg.data.conditions import build_design
from xldeg.data.renewals import Lives
from xldeg.data.screening import new_level
from xldeg.errors import XldegError
from xldeg.maintenance.model import grids
from xldeg.maintenance.model.cuts import Cuts, learn_cuts
from xldeg.maintenance.model.noise import Scatter, learn_scatter
from xldeg.maintenance.model.rates import Rates, learn_rates
from xldeg.maintenance.model.scale import WearScale, closed_form
from xldeg.maintenance.model.starts import learn_starts
from xldeg.maintenance.model.tracking import Records, Track, track
from xldeg.methods.paths.choice import choose_stage
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.status import classify
from xldeg.models.paths.path import Path
from xldeg.models.paths.registry import PATHS
from xldeg.numerics.linalg import Array
from xldeg.options import Options

MOST_READINGS = 400  # of one life; the filter steps through them one by one
_SURE = 4  # standard errors


class Trends(NamedTuple):
    """Which lives are which."""

    wearing: Array
    unread: Array
    flat: Array
    receding: Array


@dataclass(frozen=True, eq=False)
class FleetModel:
    lives: Lives
    options: Options
    stage: FirstStage
    records: Records
    scatter: Scatter
    trends: Trends
    order: Array  # the lives that have readings, in an order that their data alone decide
    rates: Rates
    pace: Array  # for each draw, the rate of which `rates` gives multiples
    trend: float  # the fleet's rate, in standard errors
    new: tuple[float, float]  # the mean and variance of a replacement's level
    cuts: Cuts | None
    cut_doubt: Array  # for each draw, the standard normal errors of the cuts' mean gap and depth
    slack: float = 0.0  # the spread of log remaining life that a backtest showed the model to lack

    @cached_property
    def last_age(self) -> Array:
        return self.lives.data.last(self.lives.data.times)

    @cached_property
    def status(self) -> Array:
        """Of each unit's latest life. Nothing is known of one whose latest readings were left out."""
        data, current, whole = self.lives.data, self.lives.current, ~self.lives.broken
        past = self.stage.scaling.level(data.last(data.readings)) >= 0
        failed, wearing, unread, flat, receding = ((each & whole)[current] for each in (past, *self.trends))
        return classify(
            failed=failed, wearing=wearing, too_few=unread, flat=flat, receding=receding, fitted=wearing
        )

    @cached_property
    def since_cut(self) -> Array:
        data, last_cut = self.lives.data, np.zeros(len(self.lives.owner))
        last_cut[data.unit[self.lives.cut]] = data.times[self.lives.cut]
        return self.last_age - last_cut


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
    return lives.keep(timed & ((from_end % stride == 0) | lives.cut))


def _records(lives: Lives, stage: FirstStage, options: Options) -> Records:
    data, scaling = lives.data, stage.scaling
    new = float(scaling.level(np.array(new_level(stage.screened, options))))
    if (shape := closed_form(scaling.path)) is None:
        raise XldegError(
            f"A forecast cannot follow the {scaling.path.name} path. "
            f"Choose from {', '.join(path.name for path in _paths())}."
        )
    scale = WearScale(
        scaling, shape, float(scaling.tau(data.times, scaling.offsets[data.unit]).max()) or 1.0, abs(new)
    )
    # A renewal is dated no better than by the reading after it, and need not restore the baseline.
    pinned = isinstance(options.baseline, float) & ~lives.renewed
    starts = np.full(len(pinned), new), np.where(pinned, 0, np.inf)
    levels = scaling.level(data.readings)
    return Records(
        scale, data.counts, data.starts, data.times, levels, lives.cut, *starts, float(levels.mean())
    )


def _trends(lives: Lives, own: Track, df: float) -> Trends:
    """Only a life that is surely unlike the wearing ones is set aside; a doubtful one leans on the fleet."""
    rate, error = own.rate[0], own.precision[0] ** -0.5
    sure = _SURE * (1 + 4 / max(df, 1)) * error
    wearing = rate > 2 * error
    slow = np.quantile(rate[wearing], 0.25) / 10 if wearing.any() else 0.0
    still = ~wearing & (rate + sure < slow)
    read, receding = lives.data.counts > 0, rate < -sure
    return Trends(read & ~receding & ~still, ~read, still & ~receding, receding)


def _usual_rate(own: Track, chosen: Array) -> Array:
    return own.score[:, chosen].sum(1) / own.precision[:, chosen].sum(1)


def _refuse_without_wear(lives: Lives, own: Track, wearing: Array) -> None:
    if not own.precision.any():
        raise XldegError(
            "No unit has readings at two different times, so there is no rate of wear to forecast with. "
            "Give a baseline (the reading of a new unit), or more inspections."
        )
    if not _usual_rate(own, wearing)[0] > 1e-9:
        raise XldegError(
            f"The readings do not move towards the threshold of {plain(lives.data.threshold)}, so there is "
            "nothing to forecast. Check that it is in the readings' own units and on the side they move to."
            + "".join(f" {warning}" for warning in lives.data.warnings)
        )


def _cuts(lives: Lives, records: Records, scatter: Scatter, rate: Array, options: Options) -> Cuts | None:
    if not lives.cut.any() or options.cut_every == "never":
        return None
    data, scale, bend = lives.data, records.scale, scatter.typical.bend[0]
    rows = np.flatnonzero(lives.cut & np.r_[False, data.same_unit])
    life, ages = data.unit[rows], data.times[rows]
    worn = scale.worn(records.levels, bend)
    clock = scale.clock(data.times, scale.scaling.offsets[data.unit], bend)
    depths = worn[rows] - worn[rows - 1] - rate[life] * (clock[rows] - clock[rows - 1])
    again = np.diff(life) == 0
    open_gaps = (data.last(data.times)[life] - ages)[np.r_[~again, True][: len(rows)]]
    every = options.cut_every if isinstance(options.cut_every, float) else None
    return learn_cuts(depths, 2 * scatter.typical.error.item(), np.diff(ages)[again], open_gaps, every)


def _order(lives: Lives, records: Records) -> Array:
    """The lives that have readings, in an order that their data alone decide."""
    data, scale = lives.data, records.scale
    tau = scale.clock(data.times, scale.scaling.offsets[data.unit], np.ones(1) / 2)
    keys = (np.bincount(data.unit, key, len(lives.owner)) for key in (tau, records.levels * (1 + tau)))
    order = np.lexsort([np.round(key, 7) for key in keys])
    return order[data.counts[order] > 0]


def _design(lives: Lives, options: Options) -> Array:
    """A row for every life; one with no readings has no conditions to go by."""
    data = lives.data
    terms = build_design(data.covariates, options, np.flatnonzero(data.counts), list(data.labels)).matrix
    design = np.ones((len(lives.owner), terms.shape[1]))
    design[data.counts > 0] = terms
    return design


def _pace_by_bend(records: Records, scatter: Scatter, own: Track, lives: Array) -> Array:
    """A different bend changes what a rate means: each draw's usual rate, over that at the typical bend."""
    if not records.scale.shape.curvatures:
        return np.ones(len(scatter.draws.bend))
    some = lives[:: 1 + len(lives) // 500]
    bent = track(records, replace(scatter.typical, bend=scatter.draws.bend), some)
    return np.clip(_usual_rate(bent, np.arange(len(some))) / _usual_rate(own, some), 1e-6, 1e6)


def fit_fleet(lives: Lives, options: Options, generator: np.random.Generator) -> FleetModel:
    progress.tell("Fitting the fleet", 0.0)
    stage = choose_stage(lives.data, options, _paths())
    lives = _usable(lives, stage)
    records, every = _records(lives, stage, options), np.arange(len(lives.owner))
    order = _order(lives, records)
    draws = 256 if len(order) <= 300 else 128  # of the fleet's parameters
    scatter = learn_scatter(records, order, generator, draws)

    own = track(records, scatter.typical, every)
    trends = _trends(lives, own, scatter.df)
    wearing = trends.wearing
    _refuse_without_wear(lives, own, wearing)
    records, new = learn_starts(records, scatter.typical, lives, wearing, options)
    own = track(records, scatter.typical, every)
    _refuse_without_wear(lives, own, wearing)

    usual, precision = float(_usual_rate(own, wearing)[0]), np.where(wearing, own.precision[0], 0)
    design = _design(lives, options)
    rates = learn_rates(own.rate[0] / usual, precision * usual**2, design, lives.owner, generator, draws)
    pace = usual * _pace_by_bend(records, scatter, own, order[precision[order] > 0])
    # Each life's rate, leaning on the usual one as if that had a standard error of half itself.
    shrunk = (own.score[0] + 4 / usual) / (own.precision[0] + 4 / usual**2)
    return FleetModel(
        lives=lives,
        options=options,
        stage=stage,
        records=records,
        scatter=scatter,
        trends=trends,
        order=order,
        rates=rates,
        pace=pace[:, None],
        trend=usual * float(precision.sum()) ** 0.5,
        new=new,
        cuts=_cuts(lives, records, scatter, shrunk, options),
        cut_doubt=grids.normals(generator, 2, draws),
    )
