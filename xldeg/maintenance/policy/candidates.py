"""Each kind of policy at its best, and the user's own, tried on the same new units."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xldeg.analysis.records import from_columns
from xldeg.data.measures import Measures
from xldeg.errors import XldegError
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.policy import pricing, search
from xldeg.maintenance.policy.actions import ActionLimits, given_limit, round_limits
from xldeg.maintenance.policy.costs import Costs, Frequencies
from xldeg.maintenance.policy.cycles import by_age, by_condition
from xldeg.maintenance.policy.doubt import Simulated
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
from xldeg.methods.paths.status import RETIRED
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_ACTION_LIMITS, _AGES = 60, 500
_SURVEYED = 3  # units simulated for the surface, for each replicate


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
    return TriedRule(Rule(RUN_TO_LIMIT), by_age(sample, np.array([np.inf])).pick(0))


def best_age(sample: NewUnits, costs: Costs, running: Frequencies, options: Options) -> TriedRule:
    ages = search.ages_to_try(sample.quantile(1e-4), sample.median, sample.quantile(0.999), _AGES)
    events = by_age(sample, ages)
    usual = events.mean(0, 1)
    best, cost = costs.best(usual), costs.rate(usual)
    age = float(ages[best]) if pricing.pays(costs, usual.pick(best), running.mean(0, 1)) else None
    shown = pricing.curve_ages(ages, cost, age, sample.quantile(0.97))
    curve = pricing.age_curve(ages[shown], Simulated(events.pick(shown), options), costs)
    if age is None:
        return TriedRule(Rule(AGE), running, curve=curve)
    leeway = pricing.leeway(AGE, "replace_at", ages, cost, costs.allows(usual.limit_risk), best)
    return TriedRule(Rule(AGE, age), events.pick(best), (leeway,), curve)


def present(
    fleet: Fleet, measures: Measures, sample: NewUnits, generator: np.random.Generator
) -> list[TriedRule]:
    options, age = fleet.options, fleet.options.replace_at or np.inf
    if options.inspect_every is None:
        if options.action_limit is not None:
            raise XldegError(
                "action_limit needs inspect_every, the time between your inspections. Give it too."
            )
        if options.replace_at is None:
            return []
        return [TriedRule(Rule(PRESENT, age), by_age(sample, np.array([age])).pick(0))]
    if options.cost_inspect is None:
        raise XldegError("To price your inspections, give cost_inspect. It may be 0.")
    action = given_limit(fleet.models, options.action_limit, measures)
    found = by_condition(sample, options.inspect_every, action, generator, age).pick(0)
    return [TriedRule(Rule(PRESENT, options.replace_at, options.inspect_every, action.stated(0)), found)]


def _points(
    surface: search.Surface, actions: ActionLimits, rows: Array, columns: Array
) -> tuple[ConditionPoint, ...]:
    stated = [actions.stated(j) for j in range(len(actions))]
    return from_columns(
        ConditionPoint,
        inspect_every=surface.intervals[rows].tolist(),
        action_limit=[stated[j] for j in columns],
        cost_rate=surface.cost[rows, columns].tolist(),
        risk=surface.risk[rows, columns].tolist(),
    )


def _leeways(
    surface: search.Surface, actions: ActionLimits, costs: Costs, row: int, action: int
) -> Iterator[Leeway]:
    _, cost, risk = surface.best_actions(costs)
    yield pricing.leeway(CONDITION, "inspect_every", surface.intervals, cost, costs.allows(risk), row)
    if len(actions.readings) == 1:
        (readings,), allowed = actions.readings.values(), costs.allows(surface.risk[row])
        yield pricing.leeway(CONDITION, "action_limit", readings, surface.cost[row], allowed, action)


def _due(fleet: Fleet, actions: ActionLimits, action: int) -> tuple[str, ...]:
    """The units in service whose last reading is at the action limit, the most worn first."""
    past = np.fmax.reduce(
        [
            (model.last_level - model.limit)[model.lives.current] - actions.margins[name][action]
            for name, model in fleet.models.items()
        ]
    )
    due = np.flatnonzero((past >= -1e-12) & (fleet.status != RETIRED))
    return tuple(fleet.names[i] for i in sorted(due, key=lambda i: (-past[i], fleet.names[i])))


def least_cost(fleet: Fleet, costs: Costs) -> float:
    """Of any rule, roughly: enough to compare two models of one fleet, which get the same random numbers."""
    generator = np.random.default_rng([fleet.options.seed, 7, 3])
    sample = draw_sample(fleet, _SURVEYED * fleet.options.replicates // 2, generator)
    if costs.inspect is None:
        ages = search.ages_to_try(sample.quantile(1e-4), sample.median, sample.quantile(0.999), _AGES)
        events = by_age(sample, ages).mean(0, 1)
        return float(costs.rate(events)[costs.best(events)])
    surface = search.survey(sample, round_limits(fleet.models, _ACTION_LIMITS), costs, generator)
    return float(surface.best_actions(costs)[1][surface.ranks(costs)[0]])


def best_inspections(
    fleet: Fleet, sample: NewUnits, costs: Costs, running: Frequencies, generator: np.random.Generator
) -> TriedRule:
    actions = round_limits(fleet.models, _ACTION_LIMITS)
    small = draw_sample(fleet, _SURVEYED * fleet.options.replicates, generator)
    surface = search.survey(small, actions, costs, generator)
    row, action, events = search.best_condition(surface, sample, actions, costs, generator)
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
        rule, events, leeway, intervals=intervals, surface=points, due=_due(fleet, actions, action)
    )
