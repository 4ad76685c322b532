"""Fits a named path to the fleet: its scatter, where its units start, their rates, and the cuts to come."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.data.screening import new_level, resolution
from xldeg.errors import XldegError
from xldeg.methods.paths.cautions import path_cautions
from xldeg.methods.paths.choice import choose_stage
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.wear.fleet import (
    FEW_LIVES,
    SLOWEST,
    Normal,
    classify_trends,
    data_order,
    design_of,
    draw_count,
    like_replacements,
    usual_rate,
)
from xldeg.methods.wear.futures import fit_cuts
from xldeg.methods.wear.named_path.model import (
    Filtered,
    PathModel,
    Records,
    SharedParameters,
    kalman_filter,
    rate_likelihood,
)
from xldeg.methods.wear.named_path.scale import WearScale, closed_form, tabulated
from xldeg.methods.wear.named_path.scatter import Scatter, fit_scatter
from xldeg.methods.wear.rate_integral import RateLikelihood
from xldeg.methods.wear.rates import Rates, fit_rates
from xldeg.models.paths.registry import PATHS
from xldeg.models.processes import PROCESSES, WIENER, Monotone
from xldeg.notices import Notice
from xldeg.numerics import grids
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import plain

_SURE_ERRORS = 4  # standard errors by which a start must differ from the fleet's, which chance hardly gives
_MOST_READINGS = 400  # of one life, since the filter steps through them one by one
_LIVES_FOR_MEAN_RATE = 500  # an even sample of so many gives a ratio of mean rates closely enough


def fit_acceleration(records: Records, design: Array) -> Array:
    """(life,): each life's acceleration factor exp(x'gamma) over the mean condition, by least squares on

        reading = start + rate basis(time exp(x'gamma)).

    So harder conditions bring a plateau sooner, and do not move it (Meeker and Escobar 1998, chapter 21).
    """
    from scipy.optimize import least_squares  # slow to load, and seldom needed

    scale, life = records.scale, np.repeat(np.arange(len(design)), records.counts)
    terms = design[:, 1:] - design[life, 1:].mean(0)
    terms /= np.maximum(terms[life].std(0), 1e-300)
    low, high = scale.curvature_range

    def residuals(guess: Array) -> Array:
        acceleration = np.exp(terms @ guess[1:])[life]
        curvature = scale.curvature(np.clip(guess[:1], low, high))
        tau = scale.scaling.tau(records.ages * acceleration, scale.scaling.offsets[life]) / scale.longest
        clock = np.nan_to_num(scale.shape.basis(tau, curvature), posinf=0, neginf=0)
        if (records.start_variance[life] == 0).all():
            columns, rise = clock[:, None], records.levels - records.start[life]
        else:
            columns, rise = np.c_[np.ones(len(life)), clock], records.levels
        return rise - columns @ np.linalg.lstsq(columns, rise, rcond=None)[0]

    starts = (np.r_[axis, np.zeros(terms.shape[1])] for axis in np.linspace(low, high, 5)[1:-1])
    best = min((least_squares(residuals, start, max_nfev=60) for start in starts), key=lambda fit: fit.cost)
    return np.exp(terms @ best.x[1:])


def _start_estimates(records: Records, parameters: SharedParameters) -> tuple[Array, Array]:
    """Each life's level at age zero and its variance; NaN if its readings cannot tell.

    The residual sum of squares is a parabola in the start, so three trial starts give its minimum.
    """
    scale, curvature, every = records.scale, parameters.curvature[0], np.arange(len(records.counts))
    centre = scale.worn(records.start, curvature)
    step = np.abs(centre) / 10
    sums = []
    for side in (-1, 0, 1):
        start, exact = scale.level(centre + side * step, curvature), np.full(len(every), 1e-300)
        filtered = kalman_filter(replace(records, start=start, start_variance=exact), parameters, every)
        sums.append(filtered.rss[0])
    quadratic = (sums[0] + sums[2]) / 2 - sums[1]
    level = scale.level(centre - step * (sums[2] - sums[0]) / (4 * quadratic), curvature)
    variance = step**2 / quadratic / scale.slope(level, curvature) ** 2
    used_by_rate = np.where(filtered.precision[0] > 0, 1, 0)
    known = (filtered.used > used_by_rate) & (variance > 0)
    return np.where(known, level, np.nan), np.where(known, variance, np.nan)


def _pooled(values: Array, variances: Array) -> Normal:
    """The predictive distribution of one more true value, from estimates with these error variances.

    The true values are normal. The prior gives even odds that they are all equal.
    """
    if len(values) < 3:
        return Normal(float(np.average(values, weights=1 / variances)), float(values.var() + variances.min()))
    spreads = np.r_[0, np.geomspace(0.01, 3, 50) * values.std()]
    between, prior = spreads[:, None] ** 2, np.r_[50, np.linspace(0, 2, 50)]
    weight = 1 / (between + variances)
    total = weight.sum(1)
    mean = (weight * values).sum(1) / total
    logs = (np.log(weight) - weight * (values - mean[:, None]) ** 2).sum(1) - np.log(total)
    chance = prior * np.exp((logs - logs.max()) / 2)
    variance = between[:, 0] + 1 / total
    return Normal(float(chance @ mean / chance.sum()), float(chance @ variance / chance.sum()))


def fit_starts(
    records: Records, parameters: SharedParameters, lives: Lives, wearing: Array, options: Options
) -> tuple[Records, Normal]:
    """Estimates where units start if no baseline says so, which lets one reading tell something of a rate.

    Returns the records with the fleet's start as each life's prior, and the level of a replacement.
    """
    new = Normal(-records.scale.reach, 0.0)
    if isinstance(options.baseline, float):
        return records, new
    levels, variances = _start_estimates(records, parameters)
    known = wearing & np.isfinite(levels + variances)
    first, like = known & ~lives.renewed, like_replacements(lives, known)
    new = _pooled(levels[like], variances[like]) if like.any() else new
    if options.baseline is None and first.sum() >= FEW_LIVES:
        mean, variance = _pooled(levels[first], variances[first])
        # A unit that surely started elsewhere (its clock may not count from new) keeps a start of its own.
        alike = ~lives.renewed & ~((levels - mean) ** 2 > _SURE_ERRORS**2 * (variance + variances))
        starts = np.where(alike, mean, records.start), np.where(alike, variance, np.inf)
        records = replace(records, start=starts[0], start_variance=starts[1])
    return records, new


def _usable_readings(lives: Lives, stage: FirstStage) -> Lives:
    """The lives without readings at times that the path has no value for, and with long records thinned."""
    data, scaling = lives.data, stage.scaling
    if (bad := ~np.isfinite(scaling.level(data.readings))).any():
        first = int(np.argmax(bad))
        raise XldegError(
            f"{data.address(first)} holds {plain(data.readings[first])}, which the {scaling.path.name} path "
            "cannot reach. Correct it, or use path=linear."
        )
    stride = -(-data.counts // _MOST_READINGS)[data.unit]
    from_end = (data.starts + data.counts - 1)[data.unit] - np.arange(len(data.unit))
    timed = np.isfinite(scaling.tau(data.times, scaling.offsets[data.unit]))
    return lives.keep(timed & ((from_end % stride == 0) | lives.jump))


def _records(lives: Lives, stage: FirstStage, options: Options) -> Records:
    """The lives' readings as levels, with the scale that straightens the stage's path."""
    data, scaling = lives.data, stage.scaling
    new = float(scaling.level(np.array(new_level(stage.screened, options))))
    shape = closed_form(scaling.path) or tabulated(stage)
    longest = float(scaling.tau(data.times, scaling.offsets[data.unit]).max()) or 1.0
    scale = WearScale(scaling, shape, longest, abs(new))
    # A renewal is dated no better than by the reading after it, and need not restore the baseline.
    pinned = isinstance(options.baseline, float) & ~lives.renewed & ~lives.stubs
    starts = np.full(len(pinned), new), np.where(pinned, 0, np.inf)
    levels = scaling.level(data.readings)
    mean_level = float(levels.mean())
    one_step_on = scaling.reading(np.array(mean_level)) + resolution(data.readings)
    step = abs(float(scaling.level(one_step_on)) - mean_level)
    columns = data.counts, data.starts, data.times, levels, lives.jump
    return Records(scale, *columns, *starts, mean_level, np.nan_to_num(step), np.ones(len(pinned)))


def _mean_rate(filtered: Filtered, chosen: Array) -> Array:
    """(batch,): the precision-weighted mean rate of the chosen lives."""
    return filtered.score[:, chosen].sum(1) / filtered.precision[:, chosen].sum(1)


def _shrunk_rates(filtered: Filtered, usual: float) -> Array:
    """Each life's rate, shrunk towards the `usual` one as if that had a standard error of half itself."""
    return (filtered.score[0] + 4 / usual) / (filtered.precision[0] + 4 / usual**2)


def _rate_factors(records: Records, scatter: Scatter, filtered: Filtered, lives: Array) -> Array:
    """(draw,): the fleet's mean rate under each draw's curvature, over that under the typical curvature."""
    if not records.scale.shape.curvatures:
        return np.ones(len(scatter.draws.curvature))
    some = lives[:: 1 + len(lives) // _LIVES_FOR_MEAN_RATE]
    by_draw = kalman_filter(records, replace(scatter.typical, curvature=scatter.draws.curvature), some)
    return np.clip(_mean_rate(by_draw, np.arange(len(some))) / _mean_rate(filtered, some), 1e-6, 1e6)


def _path_cautions(lives: Lives, stage: FirstStage) -> Iterator[Notice]:
    """Warns of a path that misfits, unless jumps would explain that, and of records that were thinned."""
    if not lives.jump.any():
        yield from path_cautions(stage)
    if stage.screened.counts.max() > _MOST_READINGS:
        yield Notice(
            "readings-left-out",
            f"Some units have more than {_MOST_READINGS} readings. To save time, an even sample of up to "
            "that many was used for each.",
        )


def _fleet_rates(
    likelihood: RateLikelihood,
    design: Array,
    lives: Lives,
    wearing: Array,
    generator: np.random.Generator,
    count: int,
) -> Rates:
    """Draws of the rates' distribution, from the `wearing` lives' likelihoods under a batch of one."""
    estimate, precision, relative = likelihood
    of_wearing = RateLikelihood(
        estimate[:, 0], np.where(wearing, precision[:, 0], 0), None if relative is None else relative[:, 0]
    )
    return fit_rates(of_wearing, design, lives.owner, generator, count)


def fit_path(
    lives: Lives, options: Options, generator: np.random.Generator, training: Array, *, rounded: bool = True
) -> PathModel:
    """Fits the model in `model`'s docstring. Only the lives that `training` marks inform the scatter.

    Unless `rounded`, the readings are taken as exact, with no floor on their error from the gauge's steps.
    """
    # Choose the path and straighten it. If its rate does not scale time, the terms act on time instead.
    paths = [path for path in PATHS.values() if closed_form(path)]
    stage = as_read = choose_stage(lives.data, options, paths)
    lives, every = _usable_readings(lives, stage), np.arange(len(lives.owner))
    records, design = _records(lives, stage, options), design_of(lives, options)
    acceleration = np.ones(len(every))
    if terms_act_on_time := bool(options.terms) and not stage.scaling.rate_scales_time:
        acceleration = fit_acceleration(records, design)
        accelerated = replace(lives.data, times=lives.data.times * acceleration[lives.data.unit])
        stage = choose_stage(accelerated, options.but(path=stage.scaling.path.name, start=None))
        records = _records(replace(lives, data=accelerated), stage, options)
    if not rounded:
        records = replace(records, resolution=0.0)
    scale, offsets = records.scale, stage.scaling.offsets[lives.data.unit]
    order = data_order(lives, scale.clock(records.ages, offsets, np.ones(1) / 2), records.levels)

    # Estimate the scatter; and again, given the rates, for a process whose scatter grows with the rate.
    count, trained = draw_count(order), order[training[order]]
    process, diffusion_rate = PROCESSES.get(options.method), None
    scatter = fit_scatter(records, trained, generator, count, diffuses=bool(process))
    if isinstance(process, Monotone):
        filtered = kalman_filter(records, scatter.typical, every)
        diffusion_rate = usual_rate(lives, filtered.rate[0], filtered.precision[0], filtered.precision[0] > 0)
        multiple = np.maximum(_shrunk_rates(filtered, diffusion_rate) / diffusion_rate, SLOWEST)
        records = replace(records, diffusion_factor=multiple**2)
        scatter = fit_scatter(records, trained, generator, count, diffuses=True)
    typical = scatter.typical

    # Find the lives that wear, and where they start.
    filtered = kalman_filter(records, typical, every)
    trends = classify_trends(lives, filtered.rate[0], filtered.precision[0], scatter.df)
    wearing = trends.wearing
    usual_rate(lives, filtered.rate[0], filtered.precision[0], wearing)  # refuses a fleet with no wear
    records, new = fit_starts(records, typical, lives, wearing, options)

    # Estimate the rates, given those starts.
    filtered = kalman_filter(records, typical, every)
    usual = usual_rate(lives, filtered.rate[0], filtered.precision[0], wearing)
    precision = np.where(wearing, filtered.precision[0], 0)
    likelihood = rate_likelihood(records, typical, every, filtered, usual, diffusion_rate)
    rates = _fleet_rates(likelihood, design, lives, wearing, generator, count)
    if terms_act_on_time:  # they have acted already, so only their uncertainty stays with the rates
        slopes = rates.beta[:, 1:].mean(0)
        rates = replace(rates, beta=rates.beta + np.r_[design[wearing, 1:].mean(0) @ slopes, -slopes])
    usual_by_draw = usual * _rate_factors(records, scatter, filtered, order[precision[order] > 0])

    worn = scale.worn(records.levels, typical.curvature[0])
    clock = scale.clock(records.ages, offsets, typical.curvature[0])
    return PathModel(
        lives=lives,
        options=options,
        screened=as_read.screened,
        path=stage.scaling.path.name,
        scaling=stage.scaling,
        df=scatter.df,
        cautions=tuple(_path_cautions(lives, as_read)),
        acceleration=acceleration,
        process=process or WIENER,
        diffusion_rate=None if diffusion_rate is None else (diffusion_rate * usual_by_draw / usual)[:, None],
        records=records,
        parameters=scatter.draws,
        trends=trends,
        far_slower=np.zeros(len(every), bool),
        order=order,
        rates=rates,
        usual=usual_by_draw[:, None],
        trend_z=usual * float(precision.sum()) ** 0.5,
        new_level=new,
        cuts=fit_cuts(lives, worn, clock, _shrunk_rates(filtered, usual), typical.error.item(), options),
        cut_normals=grids.normals(generator, 2, count),
    )
