"""One trial of a backtest: hides each unit's later readings, and scores forecasts of them."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from xldeg.data.inspections import Inspections
from xldeg.data.renewals import Lives
from xldeg.maintenance.backtest.baseline_models import Trendlines, by_age, remaining_by_age
from xldeg.maintenance.results import Score, Trial
from xldeg.maintenance.summaries import tails
from xldeg.methods.wear.fleet import FleetModel
from xldeg.models.quantity import number
from xldeg.numerics.grids import quantiles
from xldeg.numerics.linalg import Array
from xldeg.options import Options

LIFE, READINGS, OURS = "remaining life", "readings", "xldeg"
HELD_OUT = "held-out units"
_MOST_AHEAD = 4  # hidden readings scored for each unit, evenly spread and ending with the last


@dataclass
class Scorecard:
    """The scores so far. Each row of `found` is the actual value, the forecast and its bounds."""

    options: Options
    found: dict[tuple[str, str], list[Array]] = field(default_factory=lambda: defaultdict(list))
    trials: list[tuple[int, Trial]] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)
    unforecast: int = 0

    def add(
        self, target: str, method: str, actual: Array, draws: Array, bounded: Array | bool = True
    ) -> Array:
        rows = np.c_[actual, quantiles(draws, [0.5, *tails(self.options)])]
        self.found[target, method].append(rows[bounded & ~np.isnan(rows[:, 1])])
        return rows

    def take(self, other: "Scorecard", measure: str) -> None:
        """Adds another's cases. Those of one `measure` among several are named for it."""
        for (target, method), parts in other.found.items():
            self.found[f"{target} of {measure}" if measure and target == READINGS else target, method] += (
                parts
            )
        named = ((i, replace(t, unit=f"{t.unit}, {measure}") if measure else t) for i, t in other.trials)
        self.trials += named
        self.paths += other.paths

    def scores(self) -> tuple[Score, ...]:
        scores = []
        for (target, method), parts in self.found.items():
            rows = np.concatenate(parts or [np.zeros((0, 4))])
            if len(rows):
                miss = rows[:, 1] - rows[:, 0]
                medians = (number(np.median(v)) for v in (rows[:, 3] - rows[:, 2], np.abs(miss), miss))
                scores.append(Score(target, method, len(rows), float(_held(rows).mean()), *medians))
        return tuple(scores)


def _held(rows: Array) -> Array:
    slack = 1e-9 * np.abs(rows[:, 0])
    return ~(rows[:, 0] + slack < rows[:, 2]) & ~(rows[:, 0] - slack > rows[:, 3])


def tested_lives(lives: Lives) -> Array:
    """For each unit, the latest of its lives with the most readings, counting up to six."""
    enough = np.minimum(lives.data.counts, 6)
    order = np.lexsort((np.arange(len(enough)), enough, lives.owner))
    chosen = order[np.r_[np.diff(lives.owner[order]) != 0, True]]
    return chosen[enough[chosen] > 1]


def _outcome(data: Inspections, life: int, shown: int, direction: float) -> tuple[float, float]:
    """The limit if the hidden readings reach it, or else the last of them, and how long that took."""
    times, readings = (values[data.rows(life)][shown - 1 :] for values in (data.times, data.readings))
    past = direction * (readings - data.unit_limits[life]) >= 0
    if not past.any():
        return readings[-1], times[-1] - times[0]
    first_past = data.starts[life] + shown - 1 + np.argmax(past)
    return data.unit_limits[life], data.crossing_before(first_past) - times[0]


def _score(
    scorecard: Scorecard,
    model: FleetModel,
    whole: Lives,
    shown: Array,
    share: float,
    lives: Array,
    generator: np.random.Generator,
) -> None:
    data, direction = whole.data, model.scaling.direction
    target, actual = np.array([_outcome(data, life, shown[life], direction) for life in lives]).T
    level = model.scaling.level(target)[:, None]
    futures = model.futures(lives, generator, level[:, 0])
    lines, new = Trendlines(model.lives, lives, len(futures.draw), generator), by_age(model, lives, generator)
    rows = scorecard.add(LIFE, OURS, actual, futures.remaining(level, measured=True))
    scorecard.add(LIFE, "trendline", actual, lines.remaining(target[:, None], direction), lines.has_bounds)
    scorecard.add(LIFE, "age alone", actual, remaining_by_age(new, futures.age, level))
    for life, goal, row, held in zip(lives, target, rows, _held(rows), strict=True):
        until, owner = float(model.last_age[life] + whole.origin[life]), int(whole.owner[life])
        found = float(row[0]), number(row[1]), number(row[2]), number(row[3])
        scorecard.trials.append(
            (owner, Trial(whole.names[owner], share, until, float(goal), *found, bool(held)))
        )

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


def hide(lives: Lives, share: float, units: Array | None = None) -> Lives:
    """Without that share of each tested life's readings, and without the unit's later lives."""
    data, tested = lives.data, tested_lives(lives)
    if units is not None:
        tested = tested[np.isin(lives.owner[tested], units)]
    shown = data.counts.copy()
    shown[tested] = np.clip(np.round(shown[tested] * (1 - share)), 1, shown[tested] - 1)
    final = np.full(len(lives.names), len(shown))
    final[lives.owner[tested]] = tested
    shown[np.arange(len(shown)) > final[lives.owner]] = 0
    return lives.keep(np.arange(len(data.unit)) - data.starts[data.unit] < shown[data.unit])


def judge(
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
    scorecard.unforecast += int((~model.trends.wearing[tested]).sum())
    for chosen in model.in_batches(tested[model.trends.wearing[tested]]):
        _score(scorecard, model, whole, known.data.counts, share, chosen, generator)
