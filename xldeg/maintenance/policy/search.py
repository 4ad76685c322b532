"""Looks for the best replacement age, and the best inspection interval with its action limit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xldeg import progress
from xldeg.maintenance.policy.actions import ActionLimits
from xldeg.maintenance.policy.costs import Costs, Frequencies
from xldeg.maintenance.policy.cycles import by_age, by_condition
from xldeg.maintenance.policy.sample import NewUnits
from xldeg.numerics.linalg import Array
from xldeg.wording import significant

MOST_INSPECTIONS = 400  # in a median life
_PAST = 0.35, 1.04  # the search ends this far under the best interval, at this many times its cost
_FINALISTS, _EFFORT = 3, 24  # no further one is tried once a life's inspections under them add up to this


def ages_to_try(youngest: float, median: float, oldest: float, count: int) -> Array:
    """Round ages, close together where the lives lie."""
    early = np.geomspace(min(youngest, median / 100), youngest, 60)
    return np.unique([significant(age, 3) for age in (*early, *np.geomspace(youngest, oldest, count))])


class Surface(NamedTuple):
    """(interval, action limit), with the intervals falling."""

    intervals: Array
    cost: Array
    risk: Array

    def best_actions(self, costs: Costs) -> tuple[Array, Array, Array]:
        """For each interval: its best action limit, with the cost and risk there."""
        best = np.array([costs.ranks(*row)[0] for row in zip(self.cost, self.risk, strict=True)])
        rows = np.arange(len(best))
        return best, self.cost[rows, best], self.risk[rows, best]

    def ranks(self, costs: Costs) -> Array:
        return costs.ranks(*self.best_actions(costs)[1:])


def _intervals(sample: NewUnits) -> Iterator[float]:
    """Close together where a life has few inspections: their cost then turns on just when they fall."""
    interval, last = sample.quantile(0.8), np.inf
    while interval > sample.median / MOST_INSPECTIONS:
        if (each := significant(interval, 2)) < last:
            yield (last := each)
        interval /= 1 + np.clip(0.025 * sample.median / interval, 0.05, 0.3)


def survey(sample: NewUnits, actions: ActionLimits, costs: Costs, generator: np.random.Generator) -> Surface:
    """From long intervals to short, until the cost is well past its least."""
    rows: list[tuple[float, Array, Array]] = []
    least, at = np.inf, np.inf
    floor = min(costs.replace, costs.failure) * by_age(sample, np.array([np.inf])).replacements.mean()
    for interval in _intervals(sample):
        progress.tell("Trying inspection intervals", min(len(rows) / 50, 0.95))
        events = by_condition(sample, interval, actions, generator).mean(0, 1)
        rows.append((interval, costs.rate(events), events.limit_risk))
        best = costs.best(events)
        cost = rows[-1][1][best]
        if costs.allows(events.limit_risk[best]) and cost < least:
            least, at = cost, interval
        hopeless = floor + (costs.inspect or 0) * events.inspections[-1] > least
        if hopeless and interval < _PAST[0] * at and cost > _PAST[1] * least:
            break
    return Surface(*map(np.array, zip(*rows, strict=True)))


def best_condition(
    surface: Surface, sample: NewUnits, actions: ActionLimits, costs: Costs, generator: np.random.Generator
) -> tuple[int, int, Frequencies]:
    """Retries the best intervals on a larger sample, which mends their rows. Returns the winner's place."""
    found: dict[int, Frequencies] = {}
    for row in surface.ranks(costs)[:_FINALISTS]:
        progress.tell("Refining the best intervals", len(found) / _FINALISTS)
        found[row] = by_condition(sample, surface.intervals[row], actions, generator)
        events = found[row].mean(0, 1)
        surface.cost[row], surface.risk[row] = costs.rate(events), events.limit_risk
        if (sample.life.mean() / surface.intervals[list(found)]).sum() > _EFFORT:
            break
    row = next(row for row in surface.ranks(costs) if row in found)
    action = int(surface.best_actions(costs)[0][row])
    # A row of the smaller sample that still looks cheaper does so by less than its own error.
    within = costs.allows(surface.risk)
    surface.cost[within] = np.maximum(surface.cost[within], surface.cost[row, action])
    return int(row), action, found[row].pick(action)
