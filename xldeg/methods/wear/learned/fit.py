"""Fits the learned model, whose equation and symbols are in the package's docstring.

The parameters that lives share are estimated from a sample of them, by relinearising the model about each new
estimate (Lindstrom and Bates 1990). Every other life is then fitted with those parameters held.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.data.screening import resolution
from xldeg.methods.paths.outlying_units import far_slower
from xldeg.methods.paths.scaling import make_scaling
from xldeg.methods.wear.fleet import (
    ASSUMED_SCATTER,
    FEW_LIVES,
    LARGE_FLEET,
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
from xldeg.methods.wear.learned.effects import SharedPosterior
from xldeg.methods.wear.learned.linearised import GlsSolution, LifeStates, Linearised
from xldeg.methods.wear.learned.model import (
    LEARNED,
    LearnedFit,
    LearnedModel,
    reading_offsets,
    round_cautions,
)
from xldeg.methods.wear.learned.scatter import SOURCES, START, VarianceLikelihood
from xldeg.methods.wear.learned.shape import with_slowing_limited
from xldeg.methods.wear.learned.steps import Increments, increments_of, standardised_conditions
from xldeg.methods.wear.rates import Sites, draw_rates
from xldeg.methods.wear.rounds import Rounds
from xldeg.methods.wear.shocks import isolated_jumps, without_spikes
from xldeg.models.paths.registry import path_named
from xldeg.numerics import grids, special
from xldeg.numerics.linalg import SD_PER_MAD, Array
from xldeg.options import Options

_MOST_TRAINING_LIVES = 150  # from which the shape and the variances are estimated; it bounds the time
_LIVES_AT_ONCE = 250  # of the others, which bounds the memory
# The counts trade time against convergence. A single life needs fewer, since the shape is then known.
_ITERATIONS, _ITERATIONS_FOR_A_LIFE = 12, 3
_FULL_STEPS = 3  # later steps are halved, so that they do not swing to and fro
_TRUST_RADIUS = 2.5  # the largest step in a log rate for which the linear model is trusted
_DIVERGED = 20.0  # a log rate this far from the usual one describes no real wear
_FINEST = 0.001  # of the way to the limit: no reading is trusted further, so a level stretch proves little
_LATE_START = 0.2  # a life that starts further than this behind the newest is joined in mid-wear
_PRIOR_VARIANCE = 0.25  # of a, to start from: rates that differ by about a half
_T_DFS = np.array([3, 5, 8, 15, 30, 100, 1e4])  # for the lives' residuals; the last stands for normal
_NORMAL_LOG_ODDS = 2  # by which heavy tails must fit better before they are preferred


class ShapeNotFound(Exception):
    """The iterations found no shape of wear."""


class _Lines(NamedTuple):
    """A straight line through each life, from which the iterations start."""

    rate: Array  # (life,)
    precision: Array  # (life,)
    step_sd: float  # of a step about its line
    df: float  # of that


@dataclass(frozen=True, eq=False)
class PopulationFit:
    """The estimates of what all lives share."""

    states: LifeStates  # of the training lives
    posterior: SharedPosterior  # of b
    likelihood: VarianceLikelihood  # of the variances of e, W and u
    t_df: float  # of the multivariate t distribution of a life's residuals
    mean: float  # of a, between lives
    variance: float
    latest_origin: float


class _LifeFits(NamedTuple):
    """What each life's readings alone say of its log rate a."""

    log_rate: Array  # (life,), corrected for `skew`
    skew: Array
    precision: Array
    leverage: Array  # (life, coefficient): how far it falls for a rise in each of b


def _straight_lines(steps: Increments) -> _Lines:
    """Each life's total wear over its total time, with the pooled scatter of the steps about those rates."""
    time, wear = np.where(steps.measured, steps.time, 0), np.where(steps.measured, steps.wear, 0)
    total, count = time.sum(1), steps.measured.sum(1)
    rate = wear.sum(1) / np.where(total > 0, total, np.inf)
    df = float(count.sum() - (total > 0).sum())
    squares, has_df = ((wear - rate[:, None] * time) ** 2).sum(1), count > 1
    if has_df.sum() >= FEW_LIVES:  # winsorised, so that one erratic life does not make the others look unsure
        squares = np.minimum(squares, 4 * np.sort(squares[has_df])[int(0.8 * has_df.sum()) - 1] + 1e-3)
    step_sd = max(float(np.sqrt(squares.sum() / df)), 1e-6) if df else ASSUMED_SCATTER
    return _Lines(rate, (total / step_sd) ** 2 / np.maximum(count / 2, 1), step_sd, df)


def _reference_rate(lives: Lives, lines: _Lines, wearing: Array) -> float:
    """r: the median rate of the lives that clearly wear or, if none does, the wearing lives' mean rate."""
    mean = usual_rate(lives, lines.rate, lines.precision, wearing)
    clear = wearing & (lines.rate > 0) & (lines.precision * lines.rate**2 > 4)  # two standard errors
    return float(np.median(lines.rate[clear])) if clear.any() else mean


def _starting_states(steps: Increments, lines: _Lines, usual: float) -> LifeStates:
    """Straight wear through the readings, at each life's rate shrunk towards the `usual` one."""
    rate, precision = lines.rate / usual, lines.precision * usual**2
    shrunk = np.maximum((rate * precision + 1 / _PRIOR_VARIANCE) / (precision + 1 / _PRIOR_VARIANCE), SLOWEST)
    level = steps.level.copy()
    level[:, 0] = np.where(steps.measured[:, 0], -1, level[:, 1])
    log_rate = np.log(shrunk)[:, None] + np.zeros(steps.time.shape)
    return LifeStates(log_rate, level, np.minimum(level[:, 0], _latest_origin(level)), np.ones(len(rate)))


def _latest_origin(level: Array) -> float:
    """The most worn level that may count as x = 0, judged by the newest tenth of the lives' starts."""
    return min(float(np.quantile(level[:, 0], 0.1)), -0.5) * (1 - _LATE_START)


def _far_slower_lives(lines: _Lines, design: Array, wearing: Array) -> Array:
    """Marks those of the lives numbered `wearing` whose lines are far flatter than the others'."""
    slow, rated = np.zeros(len(lines.rate), bool), wearing[lines.precision[wearing] > 0]
    slow[rated] = far_slower(lines.rate[rated], lines.precision[rated] ** -0.5, design[rated])
    return slow


def _training_lives(steps: Increments, lives: Array) -> Array:
    """All of `lives`, or in a large fleet those that have worn furthest and an even sample of the rest."""
    most = _MOST_TRAINING_LIVES
    if len(lives) <= most:
        return lives
    informative = lives[steps.measured[lives].sum(1) > 1]
    if len(informative) < most / 3:
        return np.r_[informative, lives[~np.isin(lives, informative)]][:most]
    if len(informative) <= most:
        return informative
    ranked = informative[np.argsort(-np.round(steps.level[informative, -1], 9), kind="stable")]
    furthest = most // 5
    rest = np.linspace(furthest, len(ranked) - 1, most - furthest).astype(int)
    return np.r_[ranked[:furthest], ranked[rest]]


def _likeliest_t_df(squares: Array, df: Array) -> float:
    """The degrees of freedom of the multivariate t that best fits the lives' residual sums of squares."""
    nu = _T_DFS[:, None]
    logs = special.gammaln((nu + df) / 2) - special.gammaln(nu / 2) - df / 2 * np.log(nu)
    logs -= (nu + df) / 2 * np.log1p(squares / nu)
    log_likelihood = logs.sum(1)
    log_likelihood[-1] += _NORMAL_LOG_ODDS
    return float(_T_DFS[np.argmax(log_likelihood)])


def _log_rate_moments(log_rate: Array, precision: Array, variance: float) -> tuple[float, float]:
    """The mean and variance of a between lives, by three fixed-point steps from the last `variance`.

    They may be rough, since they only say where to linearise.
    """
    for _ in range(3):
        weight = precision / (1 + precision * variance)
        mean = float(weight @ log_rate / max(weight.sum(), 1e-300))
        reliability = weight * variance
        squares = ((reliability * (log_rate - mean)) ** 2).sum()
        variance = float((squares + _PRIOR_VARIANCE) / (reliability.sum() + 1))
    return mean, variance


def _starting_variances(states: LifeStates, step_sd: float) -> Array:
    """(source,): the priors' medians, except that the errors and the start are scaled to the data."""
    variances = np.array([source.median for source in SOURCES.values()]) ** 2
    variances[:START] = step_sd**2 / 6  # a step has two readings, each with three kinds of error
    variances[START] = max(float(states.level[:, 0].var()), step_sd**2)
    return variances


def fit_population(steps: Increments, states: LifeStates, step_sd: float, rounding: float) -> PopulationFit:
    """Estimates b, the variances and the distribution of a, from the training lives.

    Each iteration linearises the model about `states`, and then updates in turn

        b           to its posterior mean, by generalised least squares with each life's a free
        a, u, y     by a Gauss-Newton step, with a ~ N(mean, variance)
        variances   by a step of Fisher scoring on the restricted likelihood

    A life whose residuals have the sum of squares S on n degrees of freedom has its variances multiplied
    by (t_df + S) / (t_df + n), as in a multivariate t distribution (Lange, Little and Taylor 1989).
    """
    variances = _starting_variances(states, step_sd)
    b, variance, posterior = np.zeros(steps.layout.size), _PRIOR_VARIANCE, None
    for iteration in range(_ITERATIONS):
        solution = GlsSolution(Linearised(steps, states, b, rounding), variances)
        posterior = solution.posterior(posterior)
        likelihood = solution.likelihood(posterior)
        change = float(np.abs(posterior.mean - b).max())
        next_b = b + (posterior.mean - b) * min(1, _TRUST_RADIUS / max(change, 1e-300))

        mean, variance = _log_rate_moments(solution.log_rates(next_b), solution.precision, variance)
        squares, df = solution.squares(next_b)
        # Until the shape has roughly settled, its misfit would be taken for heavy tails.
        t_df = _likeliest_t_df(squares, df) if iteration >= _FULL_STEPS else _T_DFS[-1]
        latest_origin = _latest_origin(states.level)
        variance_factor = (t_df + squares) / (t_df + df)
        next_states = solution.next_states(next_b, mean, variance, variance_factor, latest_origin)

        step_length = 1.0 if iteration < _FULL_STEPS else 0.5
        states = states.towards(next_states, step_length)
        b = b + step_length * (next_b - b)
        variances = variances * (likelihood.scoring_step() / variances) ** step_length
    assert posterior is not None
    if not (change < _TRUST_RADIUS and abs(mean) + np.abs(posterior.mean).max() < _DIVERGED):
        raise ShapeNotFound
    return PopulationFit(states, posterior, likelihood, t_df, mean, variance, latest_origin)


def _fit_lives(
    steps: Increments, states: LifeStates, population: PopulationFit, rounding: float, iterations: int
) -> tuple[Array, ...]:
    """Fits lives with the population held fixed. Returns the fields of `LifeStates` and `_LifeFits`."""
    b, variances, t_df = population.posterior.mean, population.likelihood.at, population.t_df
    for iteration in range(iterations):
        solution = GlsSolution(Linearised(steps, states, b, rounding), variances)
        squares, df = solution.squares(b)
        factor = (t_df + squares) / (t_df + df) if iteration else states.variance_factor
        states = solution.next_states(
            b, population.mean, population.variance, factor, population.latest_origin
        )
    solution = GlsSolution(Linearised(steps, states, b, rounding), variances)
    skew = solution.skew(population.variance)
    return *states, solution.log_rates(b) - skew, skew, solution.precision, solution.leverage()


def _fit_every_life(
    steps: Increments, start: LifeStates, population: PopulationFit, trained: Array, rounding: float
) -> tuple[LifeStates, _LifeFits]:
    """The estimates for all lives, in their order. Those numbered `trained` have been iterated already."""
    parts = [_fit_lives(steps.rows(trained), population.states, population, rounding, 0)]
    others = np.setdiff1d(np.arange(len(start.origin)), trained)
    for first in range(0, len(others), _LIVES_AT_ONCE):
        some = others[first : first + _LIVES_AT_ONCE]
        fitted = _fit_lives(steps.rows(some), start.rows(some), population, rounding, _ITERATIONS_FOR_A_LIFE)
        parts.append(fitted)
    order = np.argsort(np.r_[trained, others])
    log_rate, level, origin, factor, *fits = (np.concatenate(a)[order] for a in zip(*parts, strict=True))
    # A rough past warns of a rough future, but a smooth one is no promise.
    return LifeStates(log_rate, level, origin, np.maximum(factor, 1)), _LifeFits(*fits)


def _mean_log_rates(population: PopulationFit, fits: _LifeFits, condition: Array, b: Array) -> Array:
    """(condition, draw): the mean of a under each draw of `b`, since another shape changes what a means."""
    weight = fits.precision / (1 + fits.precision * population.variance)
    # The small weight on all lives lets a condition in which none shows a rate move with the fleet.
    weights = weight * np.where(condition == np.arange(condition.max() + 1)[:, None], 1 + 1e-6, 1e-6)
    leverage = weights @ fits.leverage / weights.sum(1, keepdims=True)
    return population.mean - leverage @ (b - population.posterior.mean).T


def _variance_draw_count(lives: int) -> int:
    """How many draws of the variances to keep. Each costs a linear solve for every life."""
    if lives <= 50:
        return 64
    return 32 if lives <= LARGE_FLEET else 8


def _new_level(lives: Lives, wearing: Array, starts: Array, options: Options) -> Normal:
    """The level at which a replacement starts: the baseline, or else that of past lives like it."""
    if isinstance(options.baseline, float):
        return Normal(-1.0, 0.0)
    like = like_replacements(lives, wearing) & ~lives.stubs
    starts = starts[like if like.any() else wearing]
    median = float(np.median(starts))  # so that a unit whose clock does not count from new spoils nothing
    return Normal(median, float(SD_PER_MAD * np.median(np.abs(starts - median))) ** 2)


def _running_time_per_period(lives: Lives, rounds: Rounds) -> float:
    """The time that a unit usually runs in one of the rounds' periods; zero if there are none."""
    elapsed = np.diff(rounds.when)
    steps = lives.data.same_unit & (elapsed > 0)
    if len(rounds.edges) < 2 or not steps.any():
        return 0.0
    return float(np.diff(rounds.edges).mean() * np.median(np.diff(lives.data.times)[steps] / elapsed[steps]))


def fit_learned(
    lives: Lives, options: Options, generator: np.random.Generator, training: Array
) -> LearnedModel:
    """Fits the learned model. Only the lives that `training` marks may inform the shape and the scatter."""
    # Lay out the data.
    scaling = make_scaling(lives.data, options, path_named("linear"))[0]
    with_spikes, lives = lives.data, without_spikes(lives, scaling, options)
    data, levels = lives.data, scaling.level(lives.data.readings)
    order = data_order(lives, data.times / (data.times.max() or 1), levels)
    design, rounds = design_of(lives, options), Rounds.of(lives)
    steps = increments_of(lives, levels, rounds, standardised_conditions(design), options)
    rounding = max(resolution(levels) ** 2 / 12, _FINEST**2)

    # Start from straight lines, with time in units of 1 / r.
    lines = _straight_lines(steps)
    trends = classify_trends(lives, lines.rate, lines.precision, lines.df)
    usual = _reference_rate(lives, lines, trends.wearing)
    steps = replace(steps, age=steps.age * usual)
    start = _starting_states(steps, lines, usual)

    # Fit what the lives share, from ordinary lives, and then each life.
    wearing = order[trends.wearing[order]]
    slow = _far_slower_lives(lines, design, wearing)
    ordinary = training & ~slow
    ordinary[isolated_jumps(lives, levels, options)] = False
    trained = _training_lives(steps, wearing[ordinary[wearing]] if ordinary[wearing].any() else wearing)
    population = fit_population(steps.rows(trained), start.rows(trained), lines.step_sd, rounding)
    states, fits = _fit_every_life(steps, start, population, trained, rounding)

    # A young life is slow too, where wear speeds up. Only one that is slowest on the shape as well is odd.
    if slow.any() and not options.terms:
        others = trends.wearing & ~slow & (fits.precision > 0)
        slow &= fits.log_rate < fits.log_rate[others].min(initial=np.inf)
    fits = fits._replace(precision=np.where(trends.wearing & ~slow, fits.precision, 0))
    deviations = np.where(fits.precision > 0, fits.log_rate - population.mean, 0)

    # Draw the parameters from their posterior.
    count = draw_count(order)
    b = population.posterior.draws(generator, count)
    variances = population.likelihood.draws(generator, _variance_draw_count(len(order)))
    conditions, condition = np.unique(steps.condition, axis=0, return_inverse=True)
    median_wear = float(np.median(population.states.x[:, -1]))
    learned = LearnedFit(
        steps=steps,
        states=states,
        skew=fits.skew,
        mean=population.posterior.mean,
        coefficients=b,
        condition=condition,
        conditions=conditions,
        log_rates=with_slowing_limited(steps.layout.log_rates(b, conditions), median_wear),
        centre=_mean_log_rates(population, fits, condition, b),
        variances=variances,
        rounding=rounding,
        usual=usual,
        offset_variance=population.posterior.prior.offset_variance,
        period=_running_time_per_period(lives, rounds),
        period_normals=grids.normals(generator, count),
    )
    error_variance = float(variances[:, :START].sum(1).mean()) + rounding
    life_rates = usual * np.exp(states.log_rate.mean(1))
    return LearnedModel(
        lives=lives,
        screened=replace(with_spikes, warnings=data.warnings),
        options=options,
        path=LEARNED,
        scaling=scaling,
        trends=trends,
        far_slower=slow,
        order=order,
        rates=draw_rates(Sites(design, lives.owner, deviations, fits.precision), generator, count),
        df=lines.df,
        trend_z=usual * float(lines.precision[trends.wearing].sum()) ** 0.5,
        new_level=_new_level(lives, trends.wearing, states.level[:, 0], options),
        cuts=fit_cuts(lives, levels, data.times, life_rates, error_variance, options),
        cut_normals=grids.normals(generator, 2, count),
        cautions=tuple(round_cautions(lives, rounds, scaling, learned, options.reading_unit)),
        offsets=reading_offsets(lives, rounds, scaling, learned),
        has_round_effects=learned.has_round_effects,
        learned=learned,
    )
