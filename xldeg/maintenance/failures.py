"""The failures to come among the units of life data that are still running, with no replacement.

A unit that has reached the age a fails within a further time x with the chance 1 - R(a + x) / R(a). The count
is a sum of binomials. Its bounds are percentiles of simulated futures, each under one draw of the parameters,
so they allow for the fit's uncertainty as well as for chance (Meeker and Escobar 1998, chapter 12).
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.analysis.life import analyse_life
from xldeg.analysis.outcome import Outcome, time_unit_of, times_note
from xldeg.analysis.records import FrozenDict, Parameter, parameters_table
from xldeg.analysis.results import Result, workings_of
from xldeg.analysis.table import Column, Table, table_of
from xldeg.data.conditions import Condition, build_design, condition_name
from xldeg.data.life import LifeData
from xldeg.errors import OptionError, XldegError
from xldeg.intervals.choice import parameter_draws
from xldeg.maintenance.records import Count, Period, printed_periods
from xldeg.maintenance.results import expected_text, spares_sentence
from xldeg.methods.fit import LifeDistribution
from xldeg.methods.method import LIVES
from xldeg.methods.registry import METHODS, used_options
from xldeg.notices import Check, Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options, unused_notice
from xldeg.time_units import time_unit
from xldeg.version import __version__
from xldeg.wording import counted, in_percent, listing, plain, significant, stated_time, with_unit

OWN_OPTIONS = frozenset({"horizon", "periods", "service_level"})
_OF_FIGURES = frozenset({"quantiles", "at", "survived", "use", "sensitivity"})
FAILURE_OPTIONS = OWN_OPTIONS | used_options(*METHODS[LIVES].values()) - _OF_FIGURES
# The codes of warnings about B-lives and other figures, which a forecast of failures does not show.
_ABOUT_FIGURES = ("extrapolation", "no-figure", "no-bound", "biased-estimate")
_MOST_COHORTS = 100  # that are simulated; any more are merged, which affects only the bounds
_BINOMIALS = 600_000  # about how many are drawn, which bounds the time
_FEWEST_FUTURES, _MOST_FUTURES = 2000, 20_000  # the fewest still put 50 beyond each 95% bound


@dataclass(frozen=True)
class Cohort:
    """The running units of one age under one condition.

    Attributes
    ----------
    age : float
        Their age now.
    condition : dict
        The working condition and the group, by column name.
    units : int
        How many they are.
    probability, expected : float
        Each one's chance of failing within the horizon, and how many are expected to.
    """

    age: float
    condition: Mapping[str, float | str]
    units: int
    probability: float
    expected: float


@dataclass(frozen=True, repr=False)
class FailureForecast(Outcome):
    """The failures to come among the units that are still running.

    Attributes
    ----------
    fleet : Count
        The failures within the horizon.
    periods : tuple of Period
        The same, for equal parts of the horizon.
    cohorts : tuple of Cohort
        Each age's part in them, most failures first.
    horizon, service_level : float
        The time ahead, and the chance that the spares are enough.
    running, failed : int
        How many units of the data are running, and how many have failed.
    method, distribution, interval : str
        How the lives were fitted, and the kind of bounds on the parameters.
    parameters : dict
        Those of that fit, each a `Parameter`.
    checks : tuple of Check
        Its assumptions, tried on the data.
    {shared: level, sides, time_name, seed, columns, warnings, version}

    Examples
    --------
    >>> times, failed, counts = [310, 420, 505, 500], [1, 1, 1, 0], [1, 1, 1, 40]
    >>> result = xldeg.forecast_failures(times, failed, counts, horizon=100)
    >>> result.running, result.failed
    (40, 3)
    """

    method: str
    distribution: str
    interval: str
    level: float
    sides: str
    horizon: float
    service_level: float
    running: int
    failed: int
    fleet: Count
    periods: tuple[Period, ...]
    cohorts: tuple[Cohort, ...]
    parameters: Mapping[str, Parameter]
    checks: tuple[Check, ...]
    seed: int
    columns: tuple[str, ...]
    warnings: tuple[Notice, ...]
    version: str
    time_name: str
    _options: Options = field(compare=False)
    _life: Result = field(compare=False)

    _FRAMES = ("periods", "fleet", "cohorts", "parameters", "checks")

    def _printed(self) -> Iterable[str | Table]:
        title = f"Failures to come, method {self.method}, {self.distribution} distribution"
        return (
            "\n".join([title, *self.columns, *times_note(time_unit_of(self))]),
            failures_line(self),
            printed_periods(self.periods, self.level, self.service_level, time_unit_of(self)),
            parameters_table(self.parameters, self.level),
            _printed_cohorts(self).head(20),
        )


def life_behind(forecast: FailureForecast) -> Result:
    """The life data analysis from which a forecast of failures was made."""
    return forecast._life


def failures_line(forecast: FailureForecast) -> str:
    """The failures to expect within the horizon, and the spares to hold, in two sentences."""
    fleet = forecast.fleet
    horizon = stated_time(forecast.horizon, time_unit_of(forecast))
    return (
        f"Expect {expected_text(fleet, 'failure', forecast.level)} among the "
        f"{counted(forecast.running, 'unit')} still running, if each runs for another {horizon}. "
        f"{spares_sentence(fleet.spares, forecast.service_level)}"
    )


def cohort_table(cohorts: Iterable[Cohort], chance: str = "Chance of failing") -> Table:
    """A row for each cohort. `chance` is the heading of their probabilities."""
    return table_of(
        cohorts,
        Column("Age now", "age"),
        Column("Units", "units"),
        Column(chance, "probability"),
        Column("Expected", "expected"),
        Column("Condition", lambda cohort: condition_name(cohort.condition), optional=True),
    )


def _printed_cohorts(forecast: FailureForecast) -> Table:
    """The table of cohorts for reading: chances in percent, and expected failures to two digits."""
    cohorts = (
        replace(each, probability=in_percent(each.probability), expected=significant(each.expected, 2))
        for each in forecast.cohorts
    )
    return cohort_table(cohorts, "Chance of failing (%)")


def _chances(distribution: LifeDistribution, ages: Array, ends: Array) -> Array:
    """(batch, age, period): the chance that a unit of each age fails within each further time in `ends`.

    A unit that is older than the distribution allows fails at once.
    """
    surviving = distribution.reliability(np.add.outer(ages, np.r_[0, ends]).ravel()).value
    surviving = surviving.reshape(len(surviving), len(ages), -1)
    chances = np.nan_to_num(1 - surviving[..., 1:] / surviving[..., :1], nan=1)
    return np.maximum.accumulate(np.clip(chances, 0, 1), axis=-1)


class _Cohorts(NamedTuple):
    """A fit's running units, grouped by age and condition. `condition` indexes `conditions`."""

    estimation: Estimation
    conditions: list[Condition]
    condition: Array
    ages: Array
    units: Array

    @classmethod
    def of(cls, estimation: Estimation) -> "_Cohorts":
        lives, design = estimation.fit.basis.lives()
        rows = np.flatnonzero(~lives.failed)
        _, first, condition = np.unique(design.matrix[rows], axis=0, return_index=True, return_inverse=True)
        conditions = [{name: x.tolist()[row] for name, x in design.values.items()} for row in rows[first]]
        pairs, cohort = np.unique(np.c_[condition.ravel(), lives.low[rows]], axis=0, return_inverse=True)
        units = np.bincount(cohort.ravel(), lives.counts[rows], len(pairs))
        return cls(estimation, conditions, pairs[:, 0].astype(int), pairs[:, 1], units)

    def chances(self, theta: Array, ends: Array, cohorts: Array) -> Array:
        """(batch, cohort, period): these `cohorts`' chances of failing by `ends`, per row of `theta`."""
        fit = self.estimation.fit
        chances = np.empty((len(theta), len(cohorts), len(ends)))
        for condition in np.unique(self.condition[cohorts]):
            here = self.condition[cohorts] == condition
            distribution = fit.life_distribution(theta, fit.design.row(self.conditions[condition]))
            chances[:, here] = _chances(distribution, self.ages[cohorts[here]], ends)
        return chances

    def merged(self, chance: Array) -> tuple[Array, Array]:
        """Merges cohorts of like `chance` into runs. Gives each run's middle cohort and each cohort's run."""
        if len(chance) <= _MOST_COHORTS:
            return np.arange(len(chance)), np.arange(len(chance))
        order = np.argsort(chance, kind="stable")
        run = np.empty(len(chance), int)
        weights = (self.units * np.sqrt(chance + 1e-300))[order]
        places = (np.cumsum(weights) - weights / 2) / weights.sum()
        _, first, run[order], sizes = np.unique(
            (places * _MOST_COHORTS).astype(int), return_index=True, return_inverse=True, return_counts=True
        )
        return order[first + sizes // 2], run


def _draw_failures(units: Array, chances: Array, generator: np.random.Generator) -> Array:
    """(future, period): failures among cohorts of `units`, given their (draw, cohort, period) `chances`.

    The chances are cumulative, so a period's failures are binomial among the units that are still left.
    """
    count = int(np.clip(_BINOMIALS // chances[0].size, max(len(chances), _FEWEST_FUTURES), _MOST_FUTURES))
    draw = np.arange(count) % len(chances)
    left = np.tile(units.astype(np.int64), (count, 1))
    failures = np.empty((count, chances.shape[-1]), np.int64)
    before = np.zeros((1, 1))
    for period in range(chances.shape[-1]):
        by_now = chances[draw, :, period]
        failing = generator.binomial(left, np.clip(np.nan_to_num((by_now - before) / (1 - before)), 0, 1))
        failures[:, period] = failing.sum(1)
        left -= failing
        before = by_now
    return failures


def _simulate(running: _Cohorts, ends: Array, options: Options, group: int) -> tuple[Array, Array]:
    """The (cohort, period) chances of failing by each of `ends`, and (future, period) simulated failures."""
    fit = running.estimation.fit
    generator = np.random.default_rng([options.seed, group])
    chances = running.chances(fit.theta[None], ends, np.arange(len(running.ages)))[0]
    draws = generator.permutation(parameter_draws(fit, running.estimation.interval, options, generator))
    chosen, run = running.merged(chances[:, -1])
    units = np.bincount(run, running.units)
    # The cohort that stands for a run is given the run's own mean chance.
    mean_chance = np.bincount(run, running.units * chances[:, -1]) / units
    scale = mean_chance / np.maximum(chances[chosen, -1], 1e-300)
    drawn = np.minimum(running.chances(draws[:_MOST_FUTURES], ends, chosen) * scale[:, None], 1)
    if fit.posterior:  # the estimate is then the posterior mean
        ratio = drawn.mean(0) / np.maximum(scale[:, None] * chances[chosen], 1e-300)
        chances = np.minimum(chances * ratio[run], 1)
    return chances, _draw_failures(units, drawn, generator)


def _count(expected: float, futures: Array, options: Options) -> Count:
    """An expected count, with its bounds and its spares as percentiles of the simulated `futures`."""
    shares = options.tail, 1 - options.tail, options.service_level
    lower, upper, spares = (int(each) for each in np.quantile(futures, shares, method="inverted_cdf"))
    bounded = options.interval != "none"
    return Count(
        float(expected),
        lower if bounded and options.sides != "upper" else None,
        upper if bounded and options.sides != "lower" else None,
        spares,
    )


def _periods(ends: Array, expected: Array, futures: Array, options: Options) -> Iterator[Period]:
    """Each period's failures, and the total so far. `expected` is cumulative, and `futures` is not."""
    totals = np.cumsum(futures, axis=1)
    starts = np.r_[0, ends]
    in_period = np.diff(expected, prepend=0)
    for i, end in enumerate(ends.tolist()):
        counts = _count(in_period[i], futures[:, i], options), _count(expected[i], totals[:, i], options)
        yield Period(float(starts[i]), end, *counts)


def _life_options(data: LifeData, options: Options) -> Options:
    """The options for fitting the lives. No B-lives are shown, so as few as possible are asked for."""
    use = options.use if options.priors else ()
    if options.terms and not (options.by or options.priors):  # a prior on a life holds at the use condition
        design = build_design(data.covariates, options, np.arange(len(data.low)))
        use = tuple(design.conditions()[0].items())
    use = tuple(pair for pair in use if pair[0].casefold() != (options.by or "").casefold())
    given = options.given - OWN_OPTIONS - _OF_FIGURES
    return options.but(given=given, use=use, quantiles=(0.1,), at=(), survived=None, sensitivity=False)


def _beyond_the_data(data: LifeData, cohorts: list[Cohort], horizon: float, unit: str) -> Iterator[Notice]:
    """Warns if most of the expected failures come at ages that no unit in the data has reached."""
    oldest = np.r_[data.low, data.high[data.failed]].max()
    beyond = sum(each.expected * min(max(each.age + horizon - oldest, 0) / horizon, 1) for each in cohorts)
    if beyond > sum(each.expected for each in cohorts) / 2:
        yield Notice(
            "extrapolation",
            f"Most of these failures come at ages above {with_unit(plain(oldest), unit)}, the oldest in the "
            "data. If a new kind of failure appears at those ages, there will be more. Use a shorter "
            "horizon, or hold extra spares.",
        )


@np.errstate(all="ignore")
def forecast_failures(data: LifeData, options: Options) -> FailureForecast:
    """Fits the lives, and simulates the failures of the running units in each period up to the horizon."""
    if options.horizon is None:
        raise OptionError("Give horizon: how much longer each unit is to run, in the units of the times.")
    if data.failed.all():
        raise XldegError(
            "Every unit has failed, so none is left to forecast. Add the units that are still running, each "
            "with its age and the status 0."
        )
    life = analyse_life(data, _life_options(data, options))
    groups = workings_of(life).groups
    if any(each.code == "group-left-out" for each in life.warnings):
        fitted = listing([condition_name(group) for group, _ in groups])
        raise XldegError(
            f"Only {fitted} could be fitted, and a count without the other groups would be too low. Remove "
            'the option "by", or use method=bayes with priors on a B-life and on the shape.'
        )
    if not all(group_fit.fit.has_estimate for _, group_fit in groups):
        raise XldegError(
            "Nothing has failed yet, so there is no estimate of the failures to come. Use method=bayes with "
            "priors on a B-life and on the shape."
        )
    ends = np.linspace(0, options.horizon, options.periods + 1)[1:]
    expected = np.zeros(len(ends))
    futures, cohorts = [], []
    for index, (group, group_fit) in enumerate(groups):
        if not (running := _Cohorts.of(group_fit.estimation)).ages.size:
            continue
        chances, failures = _simulate(running, ends, options, index)
        expected += running.units @ chances
        futures.append(failures)
        conditions = [FrozenDict(group | each) for each in running.conditions]
        rows = zip(
            running.ages.tolist(), running.condition, running.units, chances[:, -1].tolist(), strict=True
        )
        cohorts += [Cohort(age, conditions[i], int(units), p, float(units * p)) for age, i, units, p in rows]
    count = min(map(len, futures))
    periods = tuple(_periods(ends, expected, np.sum([each[:count] for each in futures], axis=0), options))
    used = FAILURE_OPTIONS | ({"use"} if options.priors else set())
    warnings = [each for each in life.warnings if each.code not in _ABOUT_FIGURES]
    warnings += _beyond_the_data(data, cohorts, options.horizon, time_unit(data.time_name, options.time_unit))
    warnings += unused_notice(options.but(given=options.given & _OF_FIGURES), used, "a forecast of failures")
    return FailureForecast(
        method=life.method,
        distribution=life.distribution,
        interval=life.interval,
        level=options.level,
        sides=options.sides,
        horizon=options.horizon,
        service_level=options.service_level,
        running=int(data.counts[~data.failed].sum()),
        failed=data.failures,
        fleet=periods[-1].cumulative,
        periods=periods,
        cohorts=tuple(sorted(cohorts, key=lambda each: -each.expected)),
        parameters=life.parameters,
        checks=life.checks,
        seed=options.seed,
        columns=data.columns,
        warnings=tuple(warnings),
        version=__version__,
        time_name=data.time_name,
        _options=options,
        _life=life,
    )
