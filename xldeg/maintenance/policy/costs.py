"""What a policy costs in the long run: by renewal theory, the cost of a cycle over its length."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xldeg.errors import XldegError
from xldeg.numerics.linalg import Array
from xldeg.options import Options

WORTHWHILE = 0.001  # the least share of the cost that counts as a saving


class Frequencies(NamedTuple):
    """Events for each unit of time. The arrays are alike, with the policies on their last axis."""

    replacements: Array  # of either kind
    failures: Array  # by passing the limit, or by damage
    inspections: Array
    damages: Array

    @classmethod
    def of_cycles(
        cls, count: Array, failures: Array, inspections: Array, length: Array, damages: Array | float = 0.0
    ) -> "Frequencies":
        return cls(count / length, failures / length, inspections / length, damages / length)

    def mean(self, *axes: int) -> "Frequencies":
        return Frequencies(*(each.mean(axes) for each in self))

    def pick(self, which: int | Array) -> "Frequencies":
        return Frequencies(*(each[..., which] for each in self))

    @property
    def risk(self) -> Array:
        """The share of units that fail in service."""
        return self.failures / self.replacements

    @property
    def limit_risk(self) -> Array:
        """The share that do so by passing the limit, which is what `max_risk` caps."""
        return (self.failures - self.damages) / self.replacements


def _within(risk: Array | float, cap: float | None) -> Array:
    return np.asarray(risk <= (cap or 1) * (1 + 1e-9))


def ranks(cost: Array, risk: Array, cap: float | None) -> Array:
    """The policies from best to worst: those within the cap by cost, and then the rest by risk."""
    return np.lexsort((cost, np.where(_within(risk, cap), 0, risk)))


@dataclass(frozen=True)
class Costs:
    replace: float
    failure: float
    inspect: float | None
    max_risk: float | None

    @classmethod
    def of(cls, options: Options) -> "Costs":
        if not options.cost_replace:
            raise XldegError(
                "A policy needs cost_replace, the cost of a planned replacement, above zero. Give it, with "
                "cost_failure or max_risk, and with cost_inspect if units are inspected."
            )
        if not options.cost_failure and options.max_risk is None:
            raise XldegError(
                "Give cost_failure above zero, the cost in all of a unit that passes the limit in service; "
                "or max_risk, the share of units that may do so, such as 1%."
            )
        failure = options.cost_failure or options.cost_replace
        return cls(options.cost_replace, failure, options.cost_inspect, options.max_risk)

    def rate(self, events: Frequencies) -> Array:
        planned = events.replacements - events.failures
        return (
            self.replace * planned + self.failure * events.failures + (self.inspect or 0) * events.inspections
        )

    def allows(self, risk: Array | float) -> Array:
        return _within(risk, self.max_risk)

    def ranks(self, cost: Array, risk: Array) -> Array:
        return ranks(cost, risk, self.max_risk)

    def best(self, events: Frequencies) -> int:
        return int(self.ranks(self.rate(events), events.limit_risk)[0])
