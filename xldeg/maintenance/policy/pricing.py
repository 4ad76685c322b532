"""The long-run cost of a policy, with its bounds, alike for readings and for life data.

By the renewal-reward theorem (Ross 1996, Stochastic Processes), with a cycle running from new to replacement,

    cost rate = mean cost of a cycle / mean length of a cycle

That is linear in the `Frequencies` of replacements, failures and inspections, so a policy is reduced to them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from xldeg.errors import OptionError
from xldeg.maintenance.policy.results import NEAR_BEST, PRESENT, AgePoint, Leeway, PricedRule, Rule
from xldeg.maintenance.results import tails
from xldeg.models.quantity import number
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_LEAST_SAVING = 0.001  # share of the cost; a smaller saving is no reason to replace a working unit
# Share of the variance between draws that is kept even if simulation error seems to explain all of it, so
# that bounds never shrink to a point.
_LEAST_VARIANCE_KEPT = 0.05
_CURVE_POINTS = 40  # enough for a smooth chart, and few enough for a table
_CURVE_HEIGHT = 2.5  # times the least cost; the cost at younger ages would dwarf the optimum on a chart


class Frequencies(NamedTuple):
    """How often events happen, per unit of time. The arrays are alike, with policies on the last axis."""

    replacements: Array  # of either kind
    failures: Array  # by passing the limit, or by damage
    inspections: Array
    damages: Array

    @classmethod
    def of_cycles(
        cls, count: Array, failures: Array, inspections: Array, length: Array, damages: Array | float = 0.0
    ) -> "Frequencies":
        """From the events counted in `count` cycles, and those cycles' total `length`."""
        return cls(count / length, failures / length, inspections / length, damages / length)

    def mean(self, *axes: int) -> "Frequencies":
        return Frequencies(*(each.mean(axes) for each in self))

    def pick(self, which: int | Array) -> "Frequencies":
        """The frequencies of the policies at these indices."""
        return Frequencies(*(each[..., which] for each in self))

    @property
    def risk(self) -> Array:
        """The share of units that fail in service."""
        return self.failures / self.replacements

    @property
    def limit_risk(self) -> Array:
        """The share of units that pass the limit in service, which is what `max_risk` caps."""
        return (self.failures - self.damages) / self.replacements


Figure = Callable[[Frequencies], Array]


def _within_cap(risk: Array | float, cap: float | None) -> Array:
    """Whether each risk is at most `cap`, but for rounding error. With no cap, every risk is."""
    return np.asarray(risk <= (cap or 1) * (1 + 1e-9))


def best_first(cost: Array, risk: Array, cap: float | None) -> Array:
    """The indices of policies from best to worst: those within the risk cap by cost, then others by risk."""
    return np.lexsort((cost, np.where(_within_cap(risk, cap), 0, risk)))


@dataclass(frozen=True)
class Costs:
    """The price of a planned replacement, a failure and an inspection, and the cap on the risk."""

    replace: float
    failure: float
    inspect: float | None
    max_risk: float | None

    @classmethod
    def of(cls, options: Options) -> "Costs":
        if not options.cost_replace:
            raise OptionError(
                "A policy needs cost_replace, the cost of a planned replacement. Give a number above zero. "
                "Also give cost_failure or max_risk, and cost_inspect if units are inspected."
            )
        if not options.cost_failure and options.max_risk is None:
            raise OptionError(
                "Give cost_failure, the total cost when a unit fails or passes the limit in service, as a "
                "number above zero. Or give max_risk, the share of units that may do so, such as 1%."
            )
        failure = options.cost_failure or options.cost_replace
        return cls(options.cost_replace, failure, options.cost_inspect, options.max_risk)

    def rate(self, events: Frequencies) -> Array:
        """The cost per unit of time of each policy."""
        planned = events.replacements - events.failures
        return (
            self.replace * planned + self.failure * events.failures + (self.inspect or 0) * events.inspections
        )

    def allows(self, risk: Array | float) -> Array:
        """Whether each risk is within `max_risk`."""
        return _within_cap(risk, self.max_risk)

    def best_first(self, cost: Array, risk: Array) -> Array:
        return best_first(cost, risk, self.max_risk)

    def best(self, events: Frequencies) -> int:
        """The index of the cheapest policy within `max_risk`, or of the safest if none is within it."""
        return int(self.best_first(self.rate(events), events.limit_risk)[0])


def _percentile_bounds(halves: Array, options: Options) -> Array:
    """(2, ...): percentiles over the parameter draws of a figure simulated as (half, draw, ...).

    The two halves of a draw differ by simulation error alone, whose variance in their mean is
    mean((half 1 - half 2)^2) / 4. The draws are shrunk towards their mean to take that variance out.
    A bound that was not asked for is NaN.
    """
    values = halves.mean(0)
    noise = ((halves[0] - halves[1]) ** 2).mean(0) / 4
    total = np.maximum(values.var(0), 1e-300)
    kept = np.maximum(1 - noise / total, _LEAST_VARIANCE_KEPT) + noise / total / len(values)
    shrunk = values.mean(0) + (values - values.mean(0)) * np.sqrt(np.minimum(kept, 1))
    shares = np.array(tails(options))
    bounds = np.quantile(shrunk, np.nan_to_num(shares), axis=0, method="weibull")
    bounds[np.isnan(shares)] = np.nan
    return bounds


def simulated_bounds(estimate: Array, halves: Array, options: Options, *, positive: bool) -> Array:
    """(3, ...): the estimate, lower bound and upper bound of a figure simulated as (half, draw, ...).

    A `positive` figure is bounded on the log scale, where its simulation error is of constant size.
    """
    if positive:
        logs = np.log(halves)
        shift = np.log(halves.mean(0)).mean(0) - logs.mean((0, 1))  # a half's log is biased by its noise
        lower, upper = np.exp(_percentile_bounds(logs, options) + shift)
    else:
        lower, upper = _percentile_bounds(halves, options)
    return np.array([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)])


@dataclass(frozen=True, eq=False)
class Simulated:
    """Frequencies as (half, draw, policy). Their estimate is the mean over the draws."""

    events: Frequencies
    options: Options

    @cached_property
    def estimate(self) -> Frequencies:
        return self.events.mean(0, 1)

    def bounded(self, figure: Figure, *, positive: bool) -> Array:
        return simulated_bounds(figure(self.estimate), figure(self.events), self.options, positive=positive)


class Uncertain(Protocol):
    """The frequencies of some policies, with their uncertainty from the fit."""

    @property
    def estimate(self) -> Frequencies: ...

    def bounded(self, figure: Figure, *, positive: bool) -> Array:
        """(3, policy): a figure's estimate, lower bound and upper bound."""


def pays(costs: Costs, candidate: Frequencies, running: Frequencies) -> bool:
    """Whether a policy beats running to the limit: it is cheaper, or running breaks `max_risk`."""
    if not costs.allows(running.limit_risk):
        return True
    return bool(costs.rate(candidate) < (1 - _LEAST_SAVING) * costs.rate(running))


def price(rules: Sequence[Rule], events: Uncertain, costs: Costs) -> tuple[tuple[PricedRule, ...], str, str]:
    """Each rule with its cost, risk and saving; the best rule's name; and the reference rule's name.

    Savings are against the reference: present practice if it was given, or else the first allowed rule.
    """
    estimate = events.estimate
    names = [rule.name for rule in rules]
    allowed = costs.allows(estimate.limit_risk)
    reference = names.index(PRESENT) if PRESENT in names else int(np.argmax(allowed))

    def reference_cost(rates: Frequencies) -> Array:
        return costs.rate(rates)[..., [reference]]

    cost = events.bounded(costs.rate, positive=True)
    risk = np.clip(events.bounded(lambda rates: rates.risk, positive=False), 0, 1)
    saving = events.bounded(lambda rates: reference_cost(rates) - costs.rate(rates), positive=False)
    share = 1 - 1 / events.bounded(lambda rates: reference_cost(rates) / costs.rate(rates), positive=True)
    rows = tuple(
        PricedRule(
            **vars(rule),
            cost_rate=float(cost[0, i]),
            lower=number(cost[1, i]),
            upper=number(cost[2, i]),
            risk=float(risk[0, i]),
            risk_upper=number(risk[2, i]),
            allowed=bool(allowed[i]),
            service_life=number(1 / estimate.replacements[i]),
            saving=float(saving[0, i]),
            saving_lower=number(saving[1, i]),
            saving_upper=number(saving[2, i]),
            saving_share=number(share[0, i]),
            share_lower=number(share[1, i]),
            share_upper=number(share[2, i]),
            damage_risk=float(estimate.damages[i] / estimate.replacements[i]),
            limit_risk=float(np.clip(estimate.limit_risk[i], 0, 1)),
        )
        for i, rule in enumerate(rules)
    )
    proposed = np.array(names) != PRESENT  # present practice is last, and is never named the best
    return (
        rows,
        names[costs.best_first(cost[0, proposed], estimate.limit_risk[proposed])[0]],
        names[reference],
    )


def curve_indices(ages: Array, cost: Array, best: float | None, oldest: float) -> Array:
    """The indices of the `ages` to show in the cost curve: evenly spaced, with the `best` age among them."""
    if best is None:
        highest_cost = _CURVE_HEIGHT * max(cost[-1], cost.min())
        wanted = np.linspace(ages[np.argmax(cost <= highest_cost)], oldest, _CURVE_POINTS)
    else:  # leave room on both sides of the best age, and above the cost of running to the limit
        highest_cost = max(_CURVE_HEIGHT * cost[ages == best][0], 1.2 * cost[-1])
        first = min(ages[np.argmax(cost <= highest_cost)], 0.8 * best)
        last = max(min(oldest, 4 * best), 1.2 * best)
        wanted = np.r_[np.linspace(first, last, _CURVE_POINTS), best]
    return np.unique(np.minimum(np.searchsorted(ages, wanted), len(ages) - 1))


def age_curve(ages: Array, events: Uncertain, costs: Costs) -> tuple[AgePoint, ...]:
    """The cost rate, with its bounds, and the risk of replacing at each of `ages`."""
    rows = zip(ages, events.bounded(costs.rate, positive=True).T, events.estimate.limit_risk, strict=True)
    return tuple(
        AgePoint(float(age), float(cost), number(lower), number(upper), float(risk))
        for age, (cost, lower, upper), risk in rows
    )


def near_best(values: Array, cost: Array, allowed: Array, best: int, share: float) -> tuple[float, float]:
    """The ends of the unbroken run of allowed `values` that cost at most `share` more than index `best`."""
    poor = np.flatnonzero(np.r_[True, (cost > (1 + share) * cost[best]) | ~allowed, True]) - 1
    run = values[poor[poor < best].max() + 1 : poor[poor > best].min()]
    return float(run.min()), float(run.max())


def leeway(policy: str, setting: str, values: Array, cost: Array, allowed: Array, best: int) -> Leeway:
    """The range of one setting of a policy over which its cost is near the least."""
    return Leeway(policy, setting, *near_best(values, cost, allowed, best, NEAR_BEST))


def cost_cautions(rows: Sequence[PricedRule], best: str, costs: Costs) -> Iterator[Notice]:
    """Warns if a failure is priced below a planned replacement, or if the best rule breaks `max_risk`."""
    if costs.failure < costs.replace:
        yield Notice(
            "costs",
            "The option cost_failure is less than cost_replace, so a failure looks cheaper than a planned "
            "replacement. If you gave only the extra cost of a failure, add the cost of the replacement to "
            "it.",
        )
    if not next(row for row in rows if row.name == best).allowed:
        yield Notice(
            "risk-not-met",
            "No policy that was tried keeps the risk under max_risk. The one with the lowest risk is shown "
            "as the best. Accept that risk, or check the option max_risk for a typing error.",
        )
