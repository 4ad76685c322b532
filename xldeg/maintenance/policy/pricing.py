"""From the rules and their frequencies to rows with bounds, alike for readings and for life data."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

from xldeg.maintenance.policy.costs import WORTHWHILE, Costs, Frequencies
from xldeg.maintenance.policy.results import FLAT, PRESENT, AgePoint, Leeway, PricedRule, Rule
from xldeg.models.quantity import number
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

Figure = Callable[[Frequencies], Array]
_CURVE_POINTS = 40


class Uncertain(Protocol):
    """The frequencies of some policies, with the fit's doubt about them."""

    @property
    def estimate(self) -> Frequencies: ...

    def bounded(self, figure: Figure, *, positive: bool) -> Array:
        """Three rows: the figure's estimate and bounds for each policy."""


def pays(costs: Costs, candidate: Frequencies, running: Frequencies) -> bool:
    """Whether it beats running to the limit."""
    if not costs.allows(running.limit_risk):
        return True
    return bool(costs.rate(candidate) < (1 - WORTHWHILE) * costs.rate(running))


def price(rules: Sequence[Rule], events: Uncertain, costs: Costs) -> tuple[tuple[PricedRule, ...], str, str]:
    """The rows, the name of the best, and that of the one on which savings are reckoned."""
    usual, names = events.estimate, [rule.name for rule in rules]
    allowed, own = costs.allows(usual.limit_risk), np.array(names) != PRESENT
    reference = names.index(PRESENT) if PRESENT in names else int(np.argmax(allowed))

    def beside(each: Frequencies) -> Array:
        return costs.rate(each)[..., [reference]]

    cost = events.bounded(costs.rate, positive=True)
    risk = np.clip(events.bounded(lambda each: each.risk, positive=False), 0, 1)
    saving = events.bounded(lambda each: beside(each) - costs.rate(each), positive=False)
    share = 1 - 1 / events.bounded(lambda each: beside(each) / costs.rate(each), positive=True)
    rows = tuple(
        PricedRule(
            **vars(rule),
            cost_rate=float(cost[0, i]),
            lower=number(cost[1, i]),
            upper=number(cost[2, i]),
            risk=float(risk[0, i]),
            risk_upper=number(risk[2, i]),
            allowed=bool(allowed[i]),
            service_life=number(1 / usual.replacements[i]),
            saving=float(saving[0, i]),
            saving_lower=number(saving[1, i]),
            saving_upper=number(saving[2, i]),
            saving_share=number(share[0, i]),
            share_lower=number(share[1, i]),
            share_upper=number(share[2, i]),
            damage_risk=float(usual.damages[i] / usual.replacements[i]),
            limit_risk=float(np.clip(usual.limit_risk[i], 0, 1)),
        )
        for i, rule in enumerate(rules)
    )
    return rows, names[costs.ranks(cost[0, own], usual.limit_risk[own])[0]], names[reference]


def curve_ages(ages: Array, cost: Array, best: float | None, oldest: float) -> Array:
    """Which of the ages to show: evenly from where the cost has soared, with the best among them."""
    dear = (
        2.5 * max(cost[-1], cost.min()) if best is None else max(2.5 * cost[ages == best][0], 1.2 * cost[-1])
    )
    first = min(ages[np.argmax(cost <= dear)], 0.8 * (best or np.inf))
    last = oldest if best is None else max(min(oldest, 4 * best), 1.2 * best)
    wanted = np.r_[np.linspace(first, last, _CURVE_POINTS), [] if best is None else [best]]
    return np.unique(np.minimum(np.searchsorted(ages, wanted), len(ages) - 1))


def age_curve(ages: Array, events: Uncertain, costs: Costs) -> tuple[AgePoint, ...]:
    rows = zip(ages, events.bounded(costs.rate, positive=True).T, events.estimate.limit_risk, strict=True)
    return tuple(
        AgePoint(float(age), float(cost), number(lower), number(upper), float(risk))
        for age, (cost, lower, upper), risk in rows
    )


def near_best(values: Array, cost: Array, allowed: Array, best: int, share: float) -> tuple[float, float]:
    """The ends of the unbroken run of `values` that cost at most that share more than the best."""
    poor = np.flatnonzero(np.r_[True, (cost > (1 + share) * cost[best]) | ~allowed, True]) - 1
    run = values[poor[poor < best].max() + 1 : poor[poor > best].min()]
    return float(run.min()), float(run.max())


def leeway(policy: str, setting: str, values: Array, cost: Array, allowed: Array, best: int) -> Leeway:
    return Leeway(policy, setting, *near_best(values, cost, allowed, best, FLAT))


def cost_cautions(rows: Sequence[PricedRule], best: str, costs: Costs) -> Iterator[Notice]:
    if costs.failure < costs.replace:
        yield Notice(
            "costs",
            "cost_failure is less than cost_replace. It is the cost in all of a unit that passes the "
            "limit, so add the replacement to it if you gave only the extra.",
        )
    if not next(row for row in rows if row.name == best).allowed:
        yield Notice(
            "risk-not-met",
            "No policy keeps the risk under max_risk, so the best is the one that comes nearest.",
        )
