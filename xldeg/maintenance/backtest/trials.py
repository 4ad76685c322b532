"""One trial of a backtest: hides each unit's later readings, and scores forecasts of them.

Beside xldeg's, it scores what a planner would do without it: a trendline for each unit, and age alone.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from xldeg.data.inspections import Inspections
from xldeg.data.renewals import Lives
from xldeg.maintenance.records import Score, Trial
from xldeg.maintenance.results import tails
from xldeg.methods.wear.fleet import FleetModel
from xldeg.methods.wear.futures import Futures
from xldeg.models.quantity import number
from xldeg.numerics.grids import quantiles
from xldeg.numerics.linalg import Array
from xldeg.options import Options

LIFE, READINGS, HELD_OUT = "remaining life", "readings", "held-out units"  # what is forecast
OURS = "xldeg"  # as a method of forecasting
_MOST_AHEAD = 4  # hidden readings scored for each unit, so that long records do not outweigh short ones
_ENOUGH_READINGS = 6  # of a life to test; among lives with so many, the latest is most like the present


class Trendlines:
    """Each life's own least-squares line, with `size` draws that give its textbook prediction bounds."""

    def __init__(self, lives: Lives, chosen: Array, size: int, generator: np.random.Generator) -> None:
        data, total = lives.data, len(lives.owner)

        def sums(values: Array) -> Array:
            return np.bincount(data.unit, values, total)

        when, level = sums(data.times) / data.counts, sums(data.readings) / data.counts
        x, y = data.times - when[data.unit], data.readings - level[data.unit]
        leverage = sums(x * x)
        slope = sums(x * y) / leverage
        count, rss = data.counts[chosen, None], sums((y - slope[data.unit] * x) ** 2)[chosen, None]
        shape = len(chosen), size
        self.has_bounds = (count > 2)[:, 0] & (leverage[chosen] > 0)
        sd = np.where(count > 2, np.sqrt(rss / generator.chisquare(np.maximum(count - 2, 1), shape)), 0)
        errors = sd * generator.standard_normal((2, *shape))
        self.slope = slope[chosen, None] + errors[0] / np.sqrt(leverage[chosen, None])
        ahead = (data.last(data.times) - when)[chosen, None]
        self.now = level[chosen, None] + errors[1] * np.sqrt(1 + 1 / count) + self.slope * ahead

    def remaining(self, target: Array, direction: float) -> Array:
        """(life, draw): the time until each line reaches the reading `target`; infinite if it moves away."""
        distance, speed = direction * (target - self.now), direction * self.slope
        return np.select([np.isnan(speed), distance <= 0, speed <= 0], [np.nan, 0, np.inf], distance / speed)

    def readings(self, rows: Array, ahead: Array) -> Array:
        return self.now[rows] + self.slope[rows] * ahead


def _as_new_units(model: FleetModel, lives: Array, generator: np.random.Generator) -> Futures:
    """The futures of these lives as a life distribution sees them: new, with conditions but no readings."""
    draw = model.draws
    variance = (model.rates.within + model.rates.between)[draw, 0]
    effect = model.rates.expected(lives).T[:, draw]
    normal = generator.standard_normal(effect.shape)
    return model.new_units(lives[:, None], generator, draw, effect, variance, normal)


def _remaining_by_age(new: Futures, age: Array, level: Array) -> Array:
    """The time left to simulated new lives that outlast `age`; NaN for the rest, and zero if none does."""
    left = new.remaining(level, measured=True) - age
    return np.where((left > 0).any(1, keepdims=True), np.where(left > 0, left, np.nan), 0)


@dataclass
class Scorecard:
    """The cases so far, by target and method. Each case is a row: actual value, forecast, lower, upper."""

    options: Options
    cases: dict[tuple[str, str], list[Array]] = field(default_factory=lambda: defaultdict(list))
    trials: list[tuple[int, Trial]] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)
    without_trend: int = 0

    def add(
        self, target: str, method: str, actual: Array, draws: Array, bounded: Array | bool = True
    ) -> Array:
        """Adds a case for each row of `draws` that is `bounded`, and returns the rows of all of them."""
        rows = np.c_[actual, quantiles(draws, [0.5, *tails(self.options)])]
        self.cases[target, method].append(rows[bounded & ~np.isnan(rows[:, 1])])
        return rows

    def merge(self, other: "Scorecard", measure: str) -> None:
        """Adds another scorecard's cases. Those of one `measure` among several are named for it."""
        for (target, method), parts in other.cases.items():
            name = f"{target} of {measure}" if measure and target == READINGS else target
            self.cases[name, method] += parts
        named = ((i, replace(t, unit=f"{t.unit}, {measure}") if measure else t) for i, t in other.trials)
        self.trials += named
        self.paths += other.paths

    def scores(self) -> tuple[Score, ...]:
        """The coverage, width, error and bias of each target and method that has cases."""
        scores = []
        for (target, method), parts in self.cases.items():
            rows = np.concatenate(parts or [np.zeros((0, 4))])
            if len(rows):
                miss = rows[:, 1] - rows[:, 0]
                medians = (number(np.median(v)) for v in (rows[:, 3] - rows[:, 2], np.abs(miss), miss))
                scores.append(Score(target, method, len(rows), float(_bounds_held(rows).mean()), *medians))
        return tuple(scores)


def _bounds_held(rows: Array) -> Array:
    """Whether each case's actual value lies within its bounds. A missing bound holds."""
    rounding = 1e-9 * np.abs(rows[:, 0])
    return ~(rows[:, 0] + rounding < rows[:, 2]) & ~(rows[:, 0] - rounding > rows[:, 3])


def tested_lives(lives: Lives) -> Array:
    """The life of each unit that is backtested: the latest with enough readings, or else the longest."""
    enough = np.minimum(lives.data.counts, _ENOUGH_READINGS)
    order = np.lexsort((np.arange(len(enough)), enough, lives.owner))
    chosen = order[np.r_[np.diff(lives.owner[order]) != 0, True]]
    return chosen[enough[chosen] > 1]


def _outcome(data: Inspections, life: int, shown: int, direction: float) -> tuple[float, float]:
    """The reading to be reached after the first `shown` readings of a life, and the time that took.

    It is the limit if the hidden readings reach that, and otherwise the last of them.
    """
    times, readings = (values[data.rows(life)][shown - 1 :] for values in (data.times, data.readings))
    past = direction * (readings - data.unit_limits[life]) >= 0
    if not past.any():
        return readings[-1], times[-1] - times[0]
    first_past = data.starts[life] + shown - 1 + np.argmax(past)
    return data.unit_limits[life], data.crossing_before(first_past) - times[0]


def _score_batch(
    scorecard: Scorecard,
    model: FleetModel,
    whole: Lives,
    shown: Array,
    share: float,
    lives: Array,
    generator: np.random.Generator,
) -> None:
    """Scores each method's forecasts of these lives' remaining times, and then of their hidden readings."""
    data, direction = whole.data, model.scaling.direction
    target, actual = np.array([_outcome(data, life, shown[life], direction) for life in lives]).T
    level = model.scaling.level(target)[:, None]
    futures = model.futures(lives, generator, level[:, 0])
    lines = Trendlines(model.lives, lives, len(futures.draw), generator)
    new = _as_new_units(model, lives, generator)
    rows = scorecard.add(LIFE, OURS, actual, futures.remaining(level, measured=True))
    scorecard.add(LIFE, "trendline", actual, lines.remaining(target[:, None], direction), lines.has_bounds)
    scorecard.add(LIFE, "age alone", actual, _remaining_by_age(new, futures.age, level))
    for life, goal, row, held in zip(lives, target, rows, _bounds_held(rows), strict=True):
        until, owner = float(model.last_age[life] + whole.origin[life]), int(whole.owner[life])
        figures = float(row[0]), number(row[1]), number(row[2]), number(row[3])
        trial = Trial(whole.names[owner], share, until, float(goal), *figures, bool(held))
        scorecard.trials.append((owner, trial))

    hidden = (data.counts - shown)[lives, None]
    steps = np.ceil(hidden * np.arange(1, _MOST_AHEAD + 1) / _MOST_AHEAD).astype(int)
    unit, column = np.nonzero(np.diff(steps, prepend=0) > 0)
    later = (data.starts + shown - 1)[lives[unit]] + steps[unit, column]
    read, age = data.readings[later], data.times[later, None]
    ahead = age - futures.age[unit]
    futures = model.futures(lives, generator, model.limit[lives])  # afresh: the last ones knew the target
    scorecard.add(READINGS, OURS, read, futures.rows(unit).readings(ahead, measured=True))
    scorecard.add(READINGS, "trendline", read, lines.readings(unit, ahead), lines.has_bounds[unit])
    scorecard.add(READINGS, "age alone", read, new.rows(unit).readings(age, measured=True))


def hide_readings(lives: Lives, share: float, units: Array | None = None) -> Lives:
    """The lives without the last `share` of each tested life's readings, or the unit's later lives.

    If `units` is given, only theirs are hidden.
    """
    data, tested = lives.data, tested_lives(lives)
    if units is not None:
        tested = tested[np.isin(lives.owner[tested], units)]
    shown = data.counts.copy()
    shown[tested] = np.clip(np.round(shown[tested] * (1 - share)), 1, shown[tested] - 1)
    final = np.full(len(lives.names), len(shown))
    final[lives.owner[tested]] = tested
    shown[np.arange(len(shown)) > final[lives.owner]] = 0
    return lives.keep(np.arange(len(data.unit)) - data.starts[data.unit] < shown[data.unit])


def score_forecasts(
    scorecard: Scorecard,
    model: FleetModel,
    known: Lives,
    whole: Lives,
    share: float,
    generator: np.random.Generator,
) -> None:
    """Scores a model of the `known` readings on the rest of the `whole`."""
    data, tested = whole.data, tested_lives(whole)
    scorecard.paths.append(model.path)
    if model.cuts is None:  # a forecast for wear alone is judged up to the next cut
        hidden_cuts = np.cumsum(whole.cut & ~np.isin(data.cell, known.data.cell))
        whole = whole.keep(hidden_cuts == np.r_[0, hidden_cuts][data.starts[data.unit]])
        data = whole.data
    inside = model.last_level < model.limit
    tested = tested[(inside & (data.last(data.times) > model.last_age))[tested]]
    scorecard.without_trend += int((~model.trends.wearing[tested]).sum())
    for chosen in model.in_batches(tested[model.trends.wearing[tested]]):
        _score_batch(scorecard, model, whole, known.data.counts, share, chosen, generator)
