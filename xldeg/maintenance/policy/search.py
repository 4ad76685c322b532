"""Finds the best replacement age, and the best inspection interval with its action limit.

Both are grid searches on the same simulated new units. The grids hold only round values, so a recommended
setting is exactly the one that was priced, and is never rounded afterwards.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xldeg import progress
from xldeg.analysis.records import from_columns
from xldeg.data.measures import Measures
from xldeg.errors import OptionError
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.policy import pricing
from xldeg.maintenance.policy.action_limits import ActionLimits, given_limit, round_limits
from xldeg.maintenance.policy.cycles import by_age, by_condition
from xldeg.maintenance.policy.pricing import Costs, Frequencies, Simulated
from xldeg.maintenance.policy.results import (
    AGE,
    CONDITION,
    PRESENT,
    RUN_TO_LIMIT,
    AgePoint,
    ConditionPoint,
    Leeway,
    Rule,
)
from xldeg.maintenance.policy.sample import NewUnits, draw_sample
from xldeg.methods.paths.first_stage import RETIRED
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import significant

MOST_INSPECTIONS = 400  # in a median life; more is as good as continuous monitoring
_ACTION_LIMITS, _AGES = 60, 500  # points of the grids: fine enough that the cost hardly differs between them
_SURVEY_UNITS = 3  # for each replicate; few, since the best intervals are tried again on the full sample
# The survey ends at an interval this far under the best one, once the cost is this many times the least. The
# cost is jagged in the interval, so the first rise does not show that the optimum has been passed.
_STOP_INTERVAL, _STOP_COST = 0.35, 1.04
_FINALISTS = 3  # intervals that are tried again on the full sample
_FINALISTS_INSPECTIONS = 24  # in a life, summed over the finalists so far; beyond it, another takes too long


def ages_to_try(youngest: float, median: float, oldest: float, count: int) -> Array:
    """Rising ages of three digits: about `count` from `youngest` to `oldest`, and a few younger still."""
    early = np.geomspace(min(youngest, median / 100), youngest, 60)
    return np.unique([significant(age, 3) for age in (*early, *np.geomspace(youngest, oldest, count))])


def _sample_ages(sample: NewUnits) -> Array:
    """The replacement ages to try, which span nearly all the simulated lives."""
    return ages_to_try(sample.quantile(1e-4), sample.median, sample.quantile(0.999), _AGES)


class Surface(NamedTuple):
    """The cost rate and the risk as (interval, action limit), with the intervals from long to short."""

    intervals: Array
    cost: Array
    risk: Array

    def best_actions(self, costs: Costs) -> tuple[Array, Array, Array]:
        """For each interval: the index of its best action limit, and the cost and the risk there."""
        best = np.array([costs.best_first(*row)[0] for row in zip(self.cost, self.risk, strict=True)])
        rows = np.arange(len(best))
        return best, self.cost[rows, best], self.risk[rows, best]

    def best_first(self, costs: Costs) -> Array:
        """The indices of the intervals from best to worst, each taken with its best action limit."""
        return costs.best_first(*self.best_actions(costs)[1:])


def _intervals_to_try(sample: NewUnits) -> Iterator[float]:
    """Inspection intervals of two digits, from long to short, in steps of 5% to 30%.

    The steps are finest where a life has few inspections, since the cost then depends on just when they fall.
    """
    interval, last = sample.quantile(0.8), np.inf
    while interval > sample.median / MOST_INSPECTIONS:
        if (rounded := significant(interval, 2)) < last:
            last = rounded
            yield rounded
        interval /= 1 + np.clip(0.025 * sample.median / interval, 0.05, 0.3)


def _survey(sample: NewUnits, actions: ActionLimits, costs: Costs, generator: np.random.Generator) -> Surface:
    """Prices every action limit at ever shorter intervals, until the cost is well past its least."""
    rows: list[tuple[float, Array, Array]] = []
    lowest, best_interval = np.inf, np.inf
    replacement_cost = (
        min(costs.replace, costs.failure) * by_age(sample, np.array([np.inf])).replacements.mean()
    )
    for interval in _intervals_to_try(sample):
        progress.tell("Trying inspection intervals", min(len(rows) / 50, 0.95))
        events = by_condition(sample, interval, actions, generator).mean(0, 1)
        rates = costs.rate(events)
        rows.append((interval, rates, events.limit_risk))
        best = costs.best(events)
        cost = rates[best]
        if costs.allows(events.limit_risk[best]) and cost < lowest:
            lowest, best_interval = cost, interval
        # The inspections and the fewest possible replacements already cost more than the best so far.
        hopeless = replacement_cost + (costs.inspect or 0) * events.inspections[-1] > lowest
        if hopeless and interval < _STOP_INTERVAL * best_interval and cost > _STOP_COST * lowest:
            break
    return Surface(*map(np.array, zip(*rows, strict=True)))


def _refine(
    surface: Surface, sample: NewUnits, actions: ActionLimits, costs: Costs, generator: np.random.Generator
) -> tuple[int, int, Frequencies]:
    """Tries the best intervals again on the larger `sample`, and corrects `surface` in place.

    Returns the winner's row and column in the surface, and its (half, draw) frequencies.
    """
    retried: dict[int, Frequencies] = {}
    for row in surface.best_first(costs)[:_FINALISTS]:
        progress.tell("Refining the best intervals", len(retried) / _FINALISTS)
        retried[row] = by_condition(sample, surface.intervals[row], actions, generator)
        events = retried[row].mean(0, 1)
        surface.cost[row], surface.risk[row] = costs.rate(events), events.limit_risk
        if (sample.life.mean() / surface.intervals[list(retried)]).sum() > _FINALISTS_INSPECTIONS:
            break
    row = next(row for row in surface.best_first(costs) if row in retried)
    action = int(surface.best_actions(costs)[0][row])
    # A row of the smaller sample that still looks cheaper does so by less than its own error.
    within = costs.allows(surface.risk)
    surface.cost[within] = np.maximum(surface.cost[within], surface.cost[row, action])
    return int(row), action, retried[row].pick(action)


@dataclass(frozen=True, eq=False)
class TriedRule:
    """A rule with its frequencies as (half, draw), and what the search for it showed."""

    rule: Rule
    events: Frequencies
    leeway: tuple[Leeway, ...] = ()
    curve: tuple[AgePoint, ...] = ()
    intervals: tuple[ConditionPoint, ...] = ()
    surface: tuple[ConditionPoint, ...] = ()
    due: tuple[str, ...] = ()


def run_to_limit(sample: NewUnits) -> TriedRule:
    """The rule of replacing a unit only when its life ends."""
    return TriedRule(Rule(RUN_TO_LIMIT), by_age(sample, np.array([np.inf])).pick(0))


def best_age(sample: NewUnits, costs: Costs, running: Frequencies, options: Options) -> TriedRule:
    """The best replacement age, or no age if none beats running to the limit (`running`)."""
    ages = _sample_ages(sample)
    events = by_age(sample, ages)
    estimate = events.mean(0, 1)
    best = costs.best(estimate)
    cost = costs.rate(estimate)
    age = float(ages[best]) if pricing.pays(costs, estimate.pick(best), running.mean(0, 1)) else None
    shown = pricing.curve_indices(ages, cost, age, sample.quantile(0.97))
    curve = pricing.age_curve(ages[shown], Simulated(events.pick(shown), options), costs)
    if age is None:
        return TriedRule(Rule(AGE), running, curve=curve)
    leeway = pricing.leeway(AGE, "replace_at", ages, cost, costs.allows(estimate.limit_risk), best)
    return TriedRule(Rule(AGE, age), events.pick(best), (leeway,), curve)


def present_practice(
    fleet: Fleet, measures: Measures, sample: NewUnits, generator: np.random.Generator
) -> list[TriedRule]:
    """The user's own rule, from replace_at, inspect_every and action_limit; empty if none was given."""
    options = fleet.options
    age = options.replace_at or np.inf
    if options.inspect_every is None:
        if options.action_limit is not None:
            raise OptionError(
                "action_limit needs inspect_every, the time between your inspections. Give it too."
            )
        if options.replace_at is None:
            return []
        return [TriedRule(Rule(PRESENT, age), by_age(sample, np.array([age])).pick(0))]
    if options.cost_inspect is None:
        raise OptionError(
            "With inspect_every, also give cost_inspect, the cost of one inspection. It may be 0."
        )
    action = given_limit(fleet.models, options.action_limit, measures)
    events = by_condition(sample, options.inspect_every, action, generator, age).pick(0)
    return [TriedRule(Rule(PRESENT, options.replace_at, options.inspect_every, action.stated(0)), events)]


def _points(
    surface: Surface, actions: ActionLimits, rows: Array, columns: Array
) -> tuple[ConditionPoint, ...]:
    """The records of the surface at these pairs of a row and a column."""
    stated = [actions.stated(j) for j in range(len(actions))]
    return from_columns(
        ConditionPoint,
        inspect_every=surface.intervals[rows].tolist(),
        action_limit=[stated[j] for j in columns],
        cost_rate=surface.cost[rows, columns].tolist(),
        risk=surface.risk[rows, columns].tolist(),
    )


def _leeways(
    surface: Surface, actions: ActionLimits, costs: Costs, row: int, action: int
) -> Iterator[Leeway]:
    """The near-best range of the interval and, if there is only one measure, of the action limit."""
    _, cost, risk = surface.best_actions(costs)
    yield pricing.leeway(CONDITION, "inspect_every", surface.intervals, cost, costs.allows(risk), row)
    if len(actions.readings) == 1:
        (readings,) = actions.readings.values()
        allowed = costs.allows(surface.risk[row])
        yield pricing.leeway(CONDITION, "action_limit", readings, surface.cost[row], allowed, action)


def _units_due(fleet: Fleet, actions: ActionLimits, action: int) -> tuple[str, ...]:
    """The units in service that have reached the action limit of index `action`, the most worn first."""
    past = np.fmax.reduce(
        [
            (model.last_level - model.limit)[model.lives.current] - actions.margins[name][action]
            for name, model in fleet.models.items()
        ]
    )
    due = np.flatnonzero((past >= -1e-12) & (fleet.status != RETIRED))
    return tuple(fleet.names[i] for i in sorted(due, key=lambda i: (-past[i], fleet.names[i])))


def least_cost(fleet: Fleet, costs: Costs) -> float:
    """A rough cost rate of the best rule, from fixed random numbers, to compare two models of one fleet."""
    generator = np.random.default_rng([fleet.options.seed, 7, 3])
    sample = draw_sample(fleet, _SURVEY_UNITS * fleet.options.replicates // 2, generator)
    if costs.inspect is None:
        ages = _sample_ages(sample)
        events = by_age(sample, ages).mean(0, 1)
        return float(costs.rate(events)[costs.best(events)])
    surface = _survey(sample, round_limits(fleet.models, _ACTION_LIMITS), costs, generator)
    return float(surface.best_actions(costs)[1][surface.best_first(costs)[0]])


def best_inspections(
    fleet: Fleet, sample: NewUnits, costs: Costs, running: Frequencies, generator: np.random.Generator
) -> TriedRule:
    """The best inspection interval and action limit, or neither if running to the limit is as good."""
    actions = round_limits(fleet.models, _ACTION_LIMITS)
    small = draw_sample(fleet, _SURVEY_UNITS * fleet.options.replicates, generator)
    surface = _survey(small, actions, costs, generator)
    row, action, events = _refine(surface, sample, actions, costs, generator)
    rising = np.arange(len(surface.intervals))[::-1]
    intervals = _points(surface, actions, rising, surface.best_actions(costs)[0][rising])
    points = _points(
        surface, actions, rising.repeat(len(actions)), np.tile(np.arange(len(actions)), len(rising))
    )
    if not pricing.pays(costs, events.mean(0, 1), running.mean(0, 1)):
        return TriedRule(Rule(CONDITION), running, intervals=intervals, surface=points)
    rule = Rule(CONDITION, None, float(surface.intervals[row]), actions.stated(action))
    leeway = tuple(_leeways(surface, actions, costs, row, action))
    return TriedRule(
        rule, events, leeway, intervals=intervals, surface=points, due=_units_due(fleet, actions, action)
    )
