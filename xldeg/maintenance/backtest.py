"""Hides each unit's later readings, forecasts them from the rest, and scores the forecasts."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from xldeg import progress
from xldeg.analysis.records import number
from xldeg.analysis.tables import percent
from xldeg.data.inspections import Inspections
from xldeg.data.options import Options
from xldeg.data.renewals import Lives, lives_in_service
from xldeg.errors import XldegError
from xldeg.maintenance.cautions import idle_options, refuse_other_meanings
from xldeg.maintenance.futures import Futures, in_batches
from xldeg.maintenance.model import FleetModel, fit_fleet
from xldeg.maintenance.results import Backtest, Score, Trial
from xldeg.maintenance.rivals import Trendlines, by_age, remaining_by_age
from xldeg.maintenance.summaries import quantiles, tails
from xldeg.models.linalg import Array
from xldeg.version import __version__

LIFE, READINGS, OURS = "remaining life", "readings", "xldeg"
_MOST_AHEAD = 4  # hidden readings scored for each unit, evenly spread and ending with the last
_QUICK_UNITS, _QUICK_DRAWS = 200, 512
CHECKED_LEVEL = 0.9
_UNLIKELY = 0.005  # strict, since cases share the fleet's parameters and so miss together
_MOST_SLACK = 1.0
_REMEDY = "Try another path or terms, and look for unmarked renewals or a change in how the units are run."


@dataclass
class _Sheet:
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

    def scores(self) -> tuple[Score, ...]:
        scores = []
        for (target, method), parts in self.found.items():
            rows = np.concatenate(parts)
            if len(rows):
                miss = rows[:, 1] - rows[:, 0]
                medians = (number(np.median(v)) for v in (rows[:, 3] - rows[:, 2], np.abs(miss), miss))
                scores.append(Score(target, method, len(rows), float(_held(rows).mean()), *medians))
        return tuple(scores)


def _held(rows: Array) -> Array:
    slack = 1e-9 * np.abs(rows[:, 0])
    return ~(rows[:, 0] + slack < rows[:, 2]) & ~(rows[:, 0] - slack > rows[:, 3])


def _tested(lives: Lives) -> Array:
    """For each unit, the latest of its lives with the most readings, counting up to six."""
    enough = np.minimum(lives.data.counts, 6)
    order = np.lexsort((np.arange(len(enough)), enough, lives.owner))
    chosen = order[np.r_[np.diff(lives.owner[order]) != 0, True]]
    return chosen[enough[chosen] > 1]


def _outcome(data: Inspections, life: int, shown: int, direction: float) -> tuple[float, float]:
    """The limit if the hidden readings reach it, or else the last of them, and how long that took."""
    times, readings = (values[data.rows(life)][shown - 1 :] for values in (data.times, data.readings))
    past = direction * (readings - data.threshold) >= 0
    if not past.any():
        return readings[-1], times[-1] - times[0]
    j = int(np.argmax(past))
    share = (data.threshold - readings[j - 1]) / (readings[j] - readings[j - 1])
    return data.threshold, times[j - 1] + share * (times[j] - times[j - 1]) - times[0]


def _score(sheet: _Sheet, whole: Lives, shown: Array, share: float, lives: Array, futures: Futures) -> None:
    model, data = futures.model, whole.data
    direction = model.stage.frame.direction
    target, actual = np.array([_outcome(data, life, shown[life], direction) for life in lives]).T
    lines = Trendlines(model.lives, lives, len(futures.draw), futures.generator)
    new = by_age(futures, lives)
    rows = sheet.add(LIFE, OURS, actual, futures.remaining(target[:, None]))
    sheet.add(LIFE, "trendline", actual, lines.remaining(target[:, None], direction), lines.has_bounds)
    sheet.add(LIFE, "age alone", actual, remaining_by_age(new, futures.age, target[:, None]))
    for life, goal, row, held in zip(lives, target, rows, _held(rows), strict=True):
        until, owner = float(model.last_age[life] + whole.began[life]), int(whole.owner[life])
        found = float(row[0]), number(row[1]), number(row[2]), number(row[3])
        sheet.trials.append((owner, Trial(whole.names[owner], share, until, float(goal), *found, bool(held))))

    hidden = (data.counts - shown)[lives, None]
    steps = np.ceil(hidden * np.arange(1, _MOST_AHEAD + 1) / _MOST_AHEAD).astype(int)
    unit, column = np.nonzero(np.diff(steps, prepend=0) > 0)
    later = (data.starts + shown - 1)[lives[unit]] + steps[unit, column]
    read, age = data.readings[later], data.times[later, None]
    ahead = age - futures.age[unit]
    sheet.add(READINGS, OURS, read, futures.rows(unit).readings(ahead, measured=True))
    sheet.add(READINGS, "trendline", read, lines.readings(unit, ahead), lines.has_bounds[unit])
    sheet.add(READINGS, "age alone", read, new.rows(unit).readings(age, measured=True))


def _trial(sheet: _Sheet, lives: Lives, share: float, generator: np.random.Generator, *, check: bool) -> None:
    data, tested = lives.data, _tested(lives)
    shown = data.counts.copy()
    shown[tested] = np.clip(np.round(shown[tested] * (1 - share)), 1, shown[tested] - 1)
    final = np.full(len(lives.names), len(shown))
    final[lives.owner[tested]] = tested
    shown[np.arange(len(shown)) > final[lives.owner]] = 0
    known = lives.keep(np.arange(len(data.unit)) - data.starts[data.unit] < shown[data.unit])
    model = fit_fleet(known, sheet.options, generator)
    if check:  # as a forecast would have, on the shown readings alone
        model = checked(model)[0]
    sheet.paths.append(model.stage.frame.path.name)
    if model.cuts is None:  # a forecast for wear alone is judged up to the next cut
        hidden_cuts = np.cumsum(lives.cut & ~np.isin(data.cell, known.data.cell))
        lives = lives.keep(hidden_cuts == np.r_[0, hidden_cuts][data.starts[data.unit]])
        data = lives.data
    inside = model.stage.frame.level(known.data.last(known.data.readings)) < 0
    tested = tested[(inside & (data.last(data.times) > model.last_age))[tested]]
    sheet.unforecast += int((model.status[tested] != "ok").sum())
    for chosen, futures in in_batches(model, tested[model.status[tested] == "ok"], generator):
        _score(sheet, lives, shown, share, chosen, futures)


def _shortfall(scores: tuple[Score, ...], level: float, *, strict: bool) -> str:
    """It counts if chance would hardly explain it or, when `strict`, if it is over ten points."""
    failures = []
    for score in scores:
        if score.method == OURS and score.coverage is not None:
            # One unit's hidden readings stray together, so they count as no more cases than its life.
            cases = min(score.cases, scores[0].cases)
            unlikely = special.bdtr(np.floor(score.coverage * cases + 0.5), cases, level) < _UNLIKELY
            if (unlikely and score.coverage < level - 0.05) or (strict and score.coverage < level - 0.1):
                failures.append(f"{score.coverage:.0%} of the time for {score.target}")
    lead = f"The bounds did not hold in a backtest on this data: the {percent(level)} bounds held"
    return f"{lead} {' and '.join(failures)}." if failures else ""


def _slack(rows: Array, level: float) -> float:
    """The lognormal spread that, added to each forecast's own, would have made enough of the bounds hold."""
    actual, median, lower, upper = np.log(rows.T)
    own = np.where(actual < median, lower, upper) - median
    lacking = np.nan_to_num((actual - median) ** 2 - own**2, nan=0, neginf=0)
    needed = np.quantile(np.maximum(lacking, 0), level, method="higher") ** 0.5
    return min(float(needed / special.ndtri((1 + level) / 2)), _MOST_SLACK)


def checked(model: FleetModel) -> tuple[FleetModel, tuple[Score, ...], list[str]]:
    """One trial on part of the fleet: the model, widened if it failed, with the scores and a warning."""
    lives = model.lives
    # Always at one level, so that the level asked for changes no probability and no expected count.
    options = model.options.but(level=CHECKED_LEVEL, sides="two", interval="calibrated")
    sheet = _Sheet(options.but(replicates=_QUICK_DRAWS, path=model.stage.frame.path.name))
    units = lives.owner[model.order[np.isin(model.order, _tested(lives))]]
    if not len(units):
        return model, (), []
    if len(lives.names) > _QUICK_UNITS:
        lives = lives.keep(np.isin(lives.owner[lives.data.unit], units[:: -(-len(units) // _QUICK_UNITS)]))
    try:
        _trial(sheet, lives, 0.5, np.random.default_rng(options.seed), check=False)
    except XldegError:
        return model, (), []  # half of the readings are too few to forecast from
    if not (shortfall := _shortfall(sheet.scores(), CHECKED_LEVEL, strict=False)):
        return model, sheet.scores(), []
    slack = _slack(np.concatenate(sheet.found[LIFE, OURS]), CHECKED_LEVEL)
    widened = "The forecast's bounds were widened to match, but its medians may be biased. " * (slack > 0)
    return replace(model, slack=slack), sheet.scores(), [f"{shortfall} {widened}{_REMEDY}"]


@np.errstate(all="ignore")
def backtest(data: Inspections, options: Options) -> Backtest:
    refuse_other_meanings(options)
    if options.interval == "none" or not options.hide:
        raise XldegError("A backtest checks bounds on hidden readings. Leave out interval=none and hide.")
    lives, sheet, refusals = lives_in_service(data, options), _Sheet(options), {}
    for done, share in enumerate(options.hide):
        with progress.part("Backtesting", done, len(options.hide)):
            try:
                _trial(sheet, lives, share, np.random.default_rng([options.seed, done]), check=True)
            except XldegError as refusal:
                refusals[share] = f"With {percent(share)} of the readings hidden: {refusal}"
    if not sheet.trials:
        raise XldegError(
            refusals[min(refusals)]
            if refusals
            else "No unit has a reading inside the limit and a later one to hide. Give more inspections."
        )
    scores = sheet.scores()
    shortfall = _shortfall(scores, options.level, strict=True)
    warnings = [f"{shortfall} Treat them as too narrow. {_REMEDY}"] if shortfall else []
    warnings += [*lives.data.warnings, *refusals.values()]
    if (units := len({unit for unit, _ in sheet.trials})) < 10:
        warnings.append(f"Only {units} of the units could be tested, so the coverage is a rough guide.")
    if sheet.unforecast:
        warnings.append(f"Cases left out because the shown readings had no trend: {sheet.unforecast:,}.")
    return Backtest(
        path=", ".join(dict.fromkeys(sheet.paths)),
        threshold=data.threshold,
        level=options.level,
        sides=options.sides,
        seed=options.seed,
        columns=data.columns,
        warnings=(*warnings, *idle_options(options)),
        version=__version__,
        _options=options,
        _time_name=data.time_name,
        coverage=scores[0].coverage,
        scores=scores,
        trials=tuple(trial for _, trial in sorted(sheet.trials, key=lambda t: (t[0], t[1].shown_until))),
    )
