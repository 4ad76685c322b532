"""Learns the shape of wear, the scatter about it and the spread of rates, from the whole fleet."""

from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.data.screening import resolution
from xldeg.methods.paths.odd_units import far_slower
from xldeg.methods.paths.scaling import make_scaling
from xldeg.methods.wear import fleet
from xldeg.methods.wear.fleet import Trends
from xldeg.methods.wear.learned import scatter
from xldeg.methods.wear.learned.effects import SharedPosterior
from xldeg.methods.wear.learned.linearised import Estimate, Linearised, Solved
from xldeg.methods.wear.learned.model import LEARNED, Learned, LearnedModel
from xldeg.methods.wear.learned.round_cautions import reading_offsets, round_cautions, strays_together
from xldeg.methods.wear.learned.scatter import SOURCES, Likelihood
from xldeg.methods.wear.learned.shape import with_slowing_limited
from xldeg.methods.wear.learned.steps import Increments, duties_of, steps_of
from xldeg.methods.wear.rates import Sites, draw_rates
from xldeg.methods.wear.rounds import Rounds
from xldeg.methods.wear.slips import lone_jumpers, without_spikes
from xldeg.models.paths.registry import path_named
from xldeg.numerics import grids, special
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_TEACHERS = 150  # lives from which the shape and the variances are learned
_ROUNDS, _FULL_STEPS, _SETTLING = 12, 3, 3
_FINEST = 0.001  # of the way to the limit: no reading is trusted further, so a level stretch proves little
_TRUSTED, _WILDEST = 2.5, 20.0  # a step in the log rates; and their size
_AT_ONCE = 250  # lives
_TAILS = np.array([3, 5, 8, 15, 30, 100, 1e4])  # degrees of freedom of the lives' noisiness
_LATE_START = 0.2  # a life that starts further than this behind the newest is joined in mid-wear


class Unsettled(Exception):
    """The iterations found no shape."""


@dataclass(frozen=True, eq=False)
class _Lesson:
    """What the teaching lives show."""

    estimate: Estimate
    shape: SharedPosterior
    likelihood: Likelihood
    tails: float
    mean: float  # of the lives' log rates
    variance: float
    latest: float  # origin


def _straight(steps: Increments) -> tuple[Array, Array, float, float]:
    """Each life's mean rate and its precision, with the scatter of a step and its degrees of freedom."""
    time, wear = steps.time * steps.measured, steps.wear * steps.measured
    total, count = time.sum(1), steps.measured.sum(1)
    rate = wear.sum(1) / np.where(total > 0, total, np.inf)
    df = float((count - (total > 0)).sum())
    squares, spare = ((wear - rate[:, None] * time) ** 2).sum(1), count > 1
    if spare.sum() >= fleet.FEW:  # one wild life must not make the others look unsure
        squares = np.minimum(squares, 4 * np.sort(squares[spare])[int(0.8 * spare.sum()) - 1] + 1e-3)
    step = max(float(np.sqrt(squares.sum() / df)), 1e-6) if df else fleet.ASSUMED
    return rate, (total / step) ** 2 / np.maximum(count / 2, 1), step, df


def _first_estimate(steps: Increments, rate: Array, precision: Array) -> Estimate:
    """`rate` is a multiple of the usual one, on which it leans."""
    shrunk = np.maximum((rate * precision + 4) / (precision + 4), 0.05)
    level = steps.level.copy()
    level[:, 0] = np.where(steps.measured[:, 0], -1, level[:, 1])
    log_rate = np.log(shrunk)[:, None] + np.zeros(steps.time.shape)
    return Estimate(log_rate, level, np.minimum(level[:, 0], _latest(level)), np.ones(len(rate)))


def _latest(level: Array) -> float:
    return min(float(np.quantile(level[:, 0], 0.1)), -0.5) * (1 - _LATE_START)


def _tails(squares: Array, df: Array) -> float:
    """The likeliest degrees of freedom of a multivariate t for the lives (Lange, Little and Taylor 1989)."""
    nu = _TAILS[:, None]
    logs = special.gammaln((nu + df) / 2) - special.gammaln(nu / 2) - df / 2 * np.log(nu)
    logs -= (nu + df) / 2 * np.log1p(squares / nu)
    return float(_TAILS[np.argmax(logs.sum(1) + 2 * (_TAILS[-1] == _TAILS))])


def _spread(own: Array, precision: Array, variance: float) -> tuple[float, float]:
    """The mean and variance of the log rates, roughly: they only say where to linearise."""
    for _ in range(3):
        weight = precision / (1 + precision * variance)
        mean = float(weight @ own / max(weight.sum(), 1e-300))
        share = weight * variance
        variance = float((((share * (own - mean)) ** 2).sum() + 0.25) / (share.sum() + 1))
    return mean, variance


def _teach(steps: Increments, estimate: Estimate, step: float, rounding: float) -> _Lesson:
    variances = np.array([source.median for source in SOURCES.values()]) ** 2
    variances[: scatter.START] = step**2 / 6
    variances[scatter.START] = max(float(estimate.level[:, 0].var()), step**2)
    coefficients, variance, shape = np.zeros(steps.layout.size), 0.25, None
    for done in range(_ROUNDS):
        solved = Solved(Linearised(steps, estimate, coefficients, rounding), variances)
        shape = solved.posterior(shape)
        likelihood = solved.likelihood(shape)
        moved = float(np.abs(shape.mean - coefficients).max())
        # The linear model is trusted only so far.
        aim = coefficients + (shape.mean - coefficients) * min(1, _TRUSTED / max(moved, 1e-300))
        mean, variance = _spread(solved.own_log_rates(aim), solved.precision, variance)
        squares, df = solved.squares(aim)
        tails, latest = _tails(squares, df) if done > 2 else _TAILS[-1], _latest(estimate.level)
        better = solved.improved(aim, mean, variance, (tails + squares) / (tails + df), latest)
        stride = 1.0 if done < _FULL_STEPS else 0.5  # shorter steps, which do not swing to and fro
        estimate, coefficients = (
            estimate.towards(better, stride),
            coefficients + stride * (aim - coefficients),
        )
        variances = variances * (likelihood.improved() / variances) ** stride
    if shape is None or not (moved < _TRUSTED and abs(mean) + np.abs(shape.mean).max() < _WILDEST):
        raise Unsettled
    return _Lesson(estimate, shape, likelihood, tails, mean, variance, latest)


def _settle(
    steps: Increments, estimate: Estimate, lesson: _Lesson, rounding: float, rounds: int
) -> tuple[Array, ...]:
    """Under what was taught: lives' estimates, and their own log rates with skew, precision and leverage."""
    shape = lesson.shape.mean
    for done in range(rounds + 1):
        solved = Solved(Linearised(steps, estimate, shape, rounding), lesson.likelihood.at)
        if done < rounds:
            squares, df = solved.squares(shape)
            noisiness = (lesson.tails + squares) / (lesson.tails + df) if done else estimate.noisiness
            estimate = solved.improved(shape, lesson.mean, lesson.variance, noisiness, lesson.latest)
    parts = estimate.log_rate, estimate.level, estimate.origin, estimate.noisiness
    skew = solved.skew(lesson.variance)
    return *parts, solved.own_log_rates(shape) - skew, skew, solved.precision, solved.leverage()


def _teachers(steps: Increments, lives: Array) -> Array:
    """All of them, or in a large fleet those that have gone furthest and an even sample of the rest."""
    if len(lives) <= _TEACHERS:
        return lives
    telling = lives[steps.measured[lives].sum(1) > 1]
    lives = telling if len(telling) >= _TEACHERS / 3 else np.r_[telling, lives[~np.isin(lives, telling)]]
    if len(telling) <= _TEACHERS:
        return lives[:_TEACHERS]
    ranked = lives[np.argsort(-np.round(steps.level[lives, -1], 9), kind="stable")]
    furthest = _TEACHERS // 5
    rest = np.linspace(furthest, len(ranked) - 1, _TEACHERS - furthest).astype(int)
    return np.r_[ranked[:furthest], ranked[rest]]


def _new(lives: Lives, trends: Trends, starts: Array, options: Options) -> tuple[float, float]:
    """The mean and variance of a replacement's level."""
    if isinstance(options.baseline, float):
        return -1.0, 0.0
    first, restored = (trends.wearing & each for each in (~lives.renewed, lives.renewed & ~lives.guessed))
    like = restored if restored.sum() >= fleet.FEW or not first.any() else first
    like = like & ~lives.stubs if (like & ~lives.stubs).any() else trends.wearing
    middle = float(
        np.median(starts[like])
    )  # so that a unit whose clock does not count from new spoils nothing
    return middle, float(1.4826 * np.median(np.abs(starts[like] - middle))) ** 2


def _period(lives: Lives, rounds: Rounds) -> float:
    """The time that a unit usually runs in one of the rounds' periods."""
    elapsed = np.diff(rounds.when)
    steps = lives.data.same_unit & (elapsed > 0)
    if len(rounds.edges) < 2 or not steps.any():
        return 0.0
    return float(np.diff(rounds.edges).mean() * np.median(np.diff(lives.data.times)[steps] / elapsed[steps]))


def fit_learned(
    lives: Lives, options: Options, generator: np.random.Generator, teaching: Array
) -> LearnedModel:
    scaling = make_scaling(lives.data, options, path_named("linear"))[0]
    screened, lives = lives.data, without_spikes(lives, scaling, options)
    data, levels = lives.data, scaling.level(lives.data.readings)
    order = fleet.data_order(lives, data.times / (data.times.max() or 1), levels)
    design, rounds = fleet.design_of(lives, options), Rounds.of(lives)
    steps = steps_of(lives, levels, rounds, duties_of(design), options)
    rounding = max(resolution(levels) ** 2 / 12, _FINEST**2)
    rate, precision, step, df = _straight(steps)
    trends = fleet.trends_of(lives, rate, precision, df)
    usual = fleet.usual_rate(lives, rate, precision, trends.wearing)
    if (rising := trends.wearing & (rate > 0) & (precision * rate**2 > 4)).any():
        usual = float(np.median(rate[rising]))
    trend = usual * float(precision[trends.wearing].sum()) ** 0.5

    steps = replace(steps, age=steps.age * usual)
    first = _first_estimate(steps, rate / usual, precision * usual**2)
    teaching = teaching & ~np.isin(np.arange(len(rate)), lone_jumpers(lives, levels, options))
    wearing = order[trends.wearing[order]]
    odd = np.zeros(len(rate), bool)
    told = wearing[precision[wearing] > 0]
    odd[told] = far_slower(rate[told], precision[told] ** -0.5, design[told])
    teaching = teaching & ~odd
    teachers = _teachers(steps, wearing[teaching[wearing]] if teaching[wearing].any() else wearing)
    lesson = _teach(steps.rows(teachers), first.rows(teachers), step, rounding)
    parts = [_settle(steps.rows(teachers), lesson.estimate, lesson, rounding, 0)]
    others = np.setdiff1d(np.arange(len(rate)), teachers)
    for at in range(0, len(others), _AT_ONCE):
        some = others[at : at + _AT_ONCE]
        parts.append(_settle(steps.rows(some), first.rows(some), lesson, rounding, _SETTLING))
    back = np.argsort(np.r_[teachers, others])
    *state, own, skew, known, leverage = (np.concatenate(each)[back] for each in zip(*parts, strict=True))
    # A rough past warns of a rough future, but a smooth one is no promise.
    estimate, known = Estimate(state[0], state[1], state[2], np.maximum(state[3], 1)), known * trends.wearing

    # A young life is slow too, where wear speeds up. An odd one is slowest on the learned shape too.
    if odd.any() and not options.terms:
        odd &= own < own[~odd & (known > 0)].min(initial=np.inf)
    known = known * ~odd

    count = fleet.draw_count(order)
    sites = Sites(design, lives.owner, (own - lesson.mean) * (known > 0), known)
    shapes = lesson.shape.draws(generator, count)
    # Another shape changes what a rate means: the fleet's mean log rate moves with it.
    weight = known / (1 + known * lesson.variance)
    duties, duty = np.unique(steps.duty, axis=0, return_inverse=True)
    # A duty none of whose lives shows a rate moves with the fleet.
    weights = weight * ((duty == np.arange(len(duties))[:, None]) + 1e-6)
    centre = (
        lesson.mean - (weights @ leverage / weights.sum(1, keepdims=True)) @ (shapes - lesson.shape.mean).T
    )
    variances = lesson.likelihood.draws(generator, 64 if len(order) <= 50 else 32 if len(order) <= 300 else 8)
    error = float(variances[:, : scatter.START].sum(1).mean()) + rounding
    rows = np.flatnonzero(lives.cut & np.r_[False, data.same_unit])
    speed = usual * np.exp(estimate.log_rate.mean(1))[data.unit[rows]]
    depths = levels[rows] - levels[rows - 1] - speed * (data.times[rows] - data.times[rows - 1])
    reached = float(np.median(lesson.estimate.x[:, -1]))
    learned = Learned(
        steps=steps,
        estimate=estimate,
        skew=skew,
        mean=lesson.shape.mean,
        coefficients=shapes,
        duty=duty,
        duties=duties,
        log_rates=with_slowing_limited(steps.layout.log_rates(shapes, duties), reached),
        centre=centre,
        variances=variances,
        rounding=rounding,
        usual=usual,
        offset_variance=lesson.shape.prior.offset_variance,
        period=_period(lives, rounds),
        pace_ahead=grids.normals(generator, count),
    )
    return LearnedModel(
        lives=lives,
        screened=replace(screened, warnings=data.warnings),
        options=options,
        path=LEARNED,
        scaling=scaling,
        trends=trends,
        odd=odd,
        order=order,
        rates=draw_rates(sites, generator, count),
        df=df,
        trend=trend,
        new=_new(lives, trends, estimate.level[:, 0], options),
        cuts=fleet.cuts_of(lives, rows, depths, error, options),
        cut_doubt=grids.normals(generator, 2, count),
        cautions=tuple(round_cautions(lives, rounds, scaling, learned, options.reading_unit)),
        offsets=reading_offsets(lives, rounds, scaling, learned),
        strays_together=strays_together(learned),
        learned=learned,
    )
