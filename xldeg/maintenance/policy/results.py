"""What `policy` returns: its records, the result, its tables, and its advice in sentences.

Costs are for one unit, or one group, and one unit of time.
"""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from xldeg.analysis.outcome import Rows, frame, options_of, time_unit_of, times_note
from xldeg.analysis.table import Column, Table, Value, bound_names, table_of, with_bounds
from xldeg.data.cells.grid import label_of
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.results import FleetRun, bounds_text
from xldeg.notices import Check
from xldeg.wording import listing, percent, plain, significant

RUN_TO_LIMIT, AGE, CONDITION, PRESENT = "run-to-limit", "age", "condition", "present"
TITLES = {
    RUN_TO_LIMIT: "Run to the limit",
    AGE: "By age",
    CONDITION: "By inspection",
    PRESENT: "Present practice",
}
FLAT = 0.05  # of the least cost: a policy within this much of it is as good


@dataclass(frozen=True)
class Rule:
    """When units are replaced. With none of the three settings, they run to the limit.

    Attributes
    ----------
    name : str
        "run-to-limit", "age", "condition" or "present".
    replace_at : float or None
        The age at which a unit is replaced.
    inspect_every : float or None
        The time between inspections.
    action_limit : float or dict or None
        The reading at which an inspected unit is replaced, or one for each measure.
    """

    name: str
    replace_at: float | None = None
    inspect_every: float | None = None
    action_limit: float | Mapping[str, float] | None = None


@dataclass(frozen=True, kw_only=True)
class PricedRule(Rule):
    """A `Rule` with its long-run cost and risk.

    Attributes
    ----------
    cost_rate : float
        The cost of one unit, or one group, for one unit of time.
    lower, upper : float or None
        Its bounds.
    risk, risk_upper : float
        The share of units that fail in service, and its upper bound.
    limit_risk, damage_risk : float or None
        The parts of that share that pass the limit, and that end in damage.
    allowed : bool
        Whether ``limit_risk`` is within ``max_risk``.
    service_life : float or None
        The mean time from new to replacement.
    saving, saving_lower, saving_upper : float
        The cost rate saved against the result's ``reference``, with bounds.
    saving_share, share_lower, share_upper : float or None
        The same as a share of the reference's cost rate.
    """

    cost_rate: float
    lower: float | None
    upper: float | None
    risk: float
    risk_upper: float | None
    allowed: bool
    service_life: float | None
    saving: float
    saving_lower: float | None
    saving_upper: float | None
    saving_share: float | None
    share_lower: float | None
    share_upper: float | None
    limit_risk: float | None = None
    damage_risk: float = 0.0


@dataclass(frozen=True)
class AgePoint:
    """The cost of replacing units at one age.

    Attributes
    ----------
    replace_at : float
        The age.
    cost_rate : float
        The cost for one unit of time.
    lower, upper : float or None
        Its bounds.
    risk : float
        The share that pass the limit in service.
    """

    replace_at: float
    cost_rate: float
    lower: float | None
    upper: float | None
    risk: float


@dataclass(frozen=True)
class ConditionPoint:
    """The cost of one way of inspecting.

    Attributes
    ----------
    inspect_every : float
        The time between inspections.
    action_limit : float or dict
        The reading at which a unit is replaced, or one for each measure.
    cost_rate, risk : float
        The cost for one unit of time, and the share that pass the limit in service.
    """

    inspect_every: float
    action_limit: float | Mapping[str, float]
    cost_rate: float
    risk: float


@dataclass(frozen=True)
class Leeway:
    """The range of one setting that costs under 5% more than the best, with the others held.

    Attributes
    ----------
    policy, setting : str
        Which policy, and which of its settings.
    low, high : float
        The ends of the range.
    """

    policy: str
    setting: str
    low: float
    high: float


@dataclass(frozen=True, repr=False, kw_only=True)
class Decision(FleetRun):
    """A result that advises what to do: the part that policies and re-profiling share."""

    reading_name: str
    basis: str

    @property
    @abstractmethod
    def advice(self) -> tuple[str, ...]:
        """What to do and what it gains, in sentences."""

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"advice": list(self.advice)}


def basis_of(fleet: Fleet) -> str:
    """How many readings and units a decision rests on, in words."""
    readings = sum(len(model.screened.times) for model in fleet.models.values())
    return f"{readings:,} readings of {len(fleet.names):,} units"


@dataclass(frozen=True, repr=False, kw_only=True)
class Policy(Decision):
    """The long-run cost and risk of each way to replace units.

    ``result["age"]`` gives a policy by its name, and ``to_frame("surface")`` the cost of each pair of an
    interval and an action limit.

    Attributes
    ----------
    policies : tuple of PricedRule
        Each policy at its best settings, and your present one if you gave it.
    best : str
        The name of the best.
    reference : str
        The name of the one on which savings are reckoned: your own, or else the first that is allowed.
    leeway : tuple of Leeway
        How flat the optimum is in each setting.
    curve : tuple of AgePoint
        The cost at each replacement age.
    intervals : tuple of ConditionPoint
        The cost at each inspection interval, with its best action limit.
    due : tuple of str
        The units that are at the best action limit now.
    yearly_use : float or None
        With ``dates``, the time that the whole fleet runs in a year.
    distribution : str or None
        For life data, which has no path, the distribution of life.
    checks : tuple of Check
        For life data, that distribution's assumptions, tried on the data.
    basis : str
        The data, in a few words.
    reading_name : str
        The header of the readings.
    path : str or None
        "learned", or the path that was named.
    threshold : float or None
        The limit; None if units or measures have limits of their own.
    level : float
        The confidence level of the bounds.
    sides : str
        Which bounds are given: two, lower or upper.
    time_name : str
        The header of the times.
    seed : int
        The seed of the random numbers.
    columns : tuple of str
        The cells that were used, in words.
    warnings : tuple of Notice
        What to distrust, most harmful first. Read these before the figures.
    version : str
        The version of xldeg.

    Examples
    --------
    >>> result = xldeg.policy([410, 530, 620, 700, 850], cost_replace=100, cost_failure=1000)
    >>> result.best, result.reference
    ('age', 'run-to-limit')
    """

    path: str | None  # type: ignore[assignment]
    distribution: str | None = None
    best: str
    reference: str
    policies: tuple[PricedRule, ...]
    leeway: tuple[Leeway, ...]
    curve: tuple[AgePoint, ...]
    intervals: tuple[ConditionPoint, ...] = ()
    due: tuple[str, ...] = ()
    yearly_use: float | None = None
    checks: tuple[Check, ...] = ()
    _surface: tuple[ConditionPoint, ...] = field(default=(), compare=False)

    _FRAMES = ("policies", "curve", "intervals", "leeway")

    def __getitem__(self, name: str) -> PricedRule:
        return {row.name: row for row in self.policies}[name]

    @property
    def advice(self) -> tuple[str, ...]:
        return tuple(advice_of(self, Units.of(self)))

    def _printed(self) -> Iterable[str | Table]:
        model = f"{self.path} path" if self.path else f"{self.distribution} lives"
        title = f"Policy, {model}, {percent(self.level)} bounds"
        return (
            "\n".join([title, *self.columns, *times_note(time_unit_of(self))]),
            policies_table(self.policies, self.level),
            "\n".join(self.advice),
        )

    @frame("surface")
    def _surface_rows(self) -> Rows:
        return self._surface


def surface_of(policy: Policy) -> tuple[ConditionPoint, ...]:
    """The cost of each inspection policy tried: interval after interval, each with every action limit."""
    return policy._surface


def advice_of(policy: Policy, units: "Units") -> list[str]:
    best, reference = policy[policy.best], policy[policy.reference]
    return advice(best, reference, policy.leeway, policy.due, policy.yearly_use, policy.level, units)


_SHOWN_LIMITS = 21  # the most columns of the surface


def limit_value(value: float | Mapping[str, float] | None) -> Value:
    """An action limit for a cell: its number, or text if each measure has its own."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name}={label_of(each)}" for name, each in value.items())
    return value


def surface_table(points: Sequence[ConditionPoint]) -> Table:
    """The cost rate, with a row for each interval and a column for some of the action limits."""
    width = sum(point.inspect_every == points[0].inspect_every for point in points)
    columns = range(width - 1, -1, -max(-(-width // _SHOWN_LIMITS), 1))[::-1]
    rows = (
        (points[first].inspect_every, *(points[first + j].cost_rate for j in columns))
        for first in range(0, len(points), width or 1)
    )
    return Table.of(
        ("Inspect every", *(label_of(limit_value(points[j].action_limit)) for j in columns)), rows
    )


_ACTION_LIMIT = Column("Action limit", lambda rule: limit_value(rule.action_limit))


def policies_table(policies: Sequence[PricedRule], level: float) -> Table:
    by_cause = []
    if any(policy.damage_risk for policy in policies):
        by_cause = [Column("Risk of limit", "limit_risk"), Column("Risk of damage", "damage_risk")]
    return table_of(
        policies,
        Column("Policy", "name"),
        *with_bounds("Cost rate", "cost_rate", bound_names(level)),
        Column("Risk", "risk"),
        Column("Replace at", "replace_at"),
        Column("Inspect every", "inspect_every"),
        _ACTION_LIMIT,
        Column("Service life", "service_life"),
        *with_bounds("Share saved", "saving_share", ("Saved, lower", "Saved, upper"), "share_"),
        *by_cause,
    )


def ages_table(points: Iterable[AgePoint], level: float) -> Table:
    return table_of(
        points,
        Column("Replace at", "replace_at"),
        *with_bounds("Cost rate", "cost_rate", bound_names(level)),
        Column("Risk", "risk"),
    )


def intervals_table(points: Iterable[ConditionPoint]) -> Table:
    return table_of(
        points,
        Column("Inspect every", "inspect_every"),
        _ACTION_LIMIT,
        Column("Cost rate", "cost_rate"),
        Column("Risk", "risk"),
    )


THAN = {RUN_TO_LIMIT: "running to the limit", AGE: "the best replacement age", PRESENT: "present practice"}


@dataclass(frozen=True)
class Units:
    """The words that follow numbers. Each may be empty."""

    time: str
    reading: str
    currency: str
    item: str  # what is replaced
    fail: str  # what units do that are not replaced in time

    @classmethod
    def of(cls, run: FleetRun, reading: str = "") -> "Units":
        options, fail = options_of(run), "pass the limit" if run.path else "fail"
        time, reading = time_unit_of(run), options.reading_unit or reading
        return cls(time, reading, options.currency or "", options.group or "unit", fail)

    def age(self, value: float) -> str:
        return f"{plain(value)} {self.time}".strip()

    def money(self, value: float) -> str:
        return f"{plain(significant(value, 3))} {self.currency}".strip()

    def limit(self, value: float | Mapping[str, float]) -> str:
        if isinstance(value, Mapping):
            return " or ".join(f"{name} {label_of(each)}" for name, each in value.items())
        return f"{label_of(value)} {self.reading}".strip()

    def per(self, time: float) -> str:
        if time == 1:
            return f"per {self.time or 'unit of time'}"
        return f"per {plain(time)} {self.time or 'units of time'}"


def legible_time(life: float | None) -> float:
    """1, 1,000 or 1,000,000: the time for which a cost rate reads best."""
    return 1000.0 ** max(math.floor((math.log10(life or 1) - 1) / 3), 0)


def share(value: float) -> str:
    if value < 0:
        return f"-{share(min(-value, 1e6))}" if value < -1e-5 else "0%"
    if value < 1e-5:
        return "under 0.001%"
    return f"{100 * value:.2g}%" if value < 0.1 else f"{value:.0%}"


def instruction(rule: Rule, units: Units) -> str:
    """Without a full stop."""
    if rule.inspect_every is None or rule.action_limit is None:
        return f"replace at an age of {units.age(rule.replace_at)}" if rule.replace_at else "run to the limit"
    latest = f", or at an age of {units.age(rule.replace_at)}" if rule.replace_at else ""
    limit = units.limit(rule.action_limit)
    return f"inspect every {units.age(rule.inspect_every)} and replace at {limit}{latest}"


def _saving(
    best: PricedRule, reference: PricedRule, use: float | None, level: float, units: Units
) -> Iterator[str]:
    than = THAN[reference.name]
    if reference.name == best.name or best.saving_share is None:
        return
    if not reference.allowed:
        capped = reference.risk - reference.damage_risk
        yield f"Under {than} {share(capped)} {units.fail}, which is over max_risk."
    if best.saving_share <= 0:
        if best.saving_share < -FLAT / 5 and not reference.allowed:
            yield f"Keeping under it costs {share(-best.saving_share)} more."
        else:
            yield "Present practice is as cheap, so keep it."
        return
    bounds = bounds_text(level, best.share_lower, best.share_upper, share)
    fleet = f", or about {units.money(best.saving * use)} a year for the fleet" if use else ""
    yield f"It saves {share(best.saving_share)} on {than}{bounds}{fleet}."
    if best.share_lower is not None and best.share_lower <= 0:
        yield "The data is too thin to be sure of any saving."


def _flatness(best: PricedRule, leeway: Sequence[Leeway], units: Units) -> Iterator[str]:
    words = {"replace_at": "age", "inspect_every": "interval", "action_limit": "action limit"}
    spans = [
        f"any {words[each.setting]} from {(label_of if of_reading else plain)(each.low)} to "
        f"{(units.limit if of_reading else units.age)(each.high)}"
        for each in leeway
        for of_reading in [each.setting == "action_limit"]
        if each.policy == best.name and each.low < each.high
    ]
    if spans:
        own = " An interval other than the best needs an action limit of its own." * (
            best.inspect_every is not None
        )
        yield f"The cost is within {FLAT:.0%} of its least for {', or '.join(spans)}.{own}"


def advice(
    best: PricedRule,
    reference: PricedRule,
    leeway: Sequence[Leeway],
    due: Sequence[str],
    yearly_use: float | None,
    level: float,
    units: Units,
) -> list[str]:
    time = legible_time(best.service_life)
    bounds = bounds_text(level, best.lower, best.upper, lambda rate: plain(significant(rate * time, 3)))
    cost = f"That costs {units.money(best.cost_rate * time)} {units.per(time)} for each {units.item}{bounds}"
    if best.name == RUN_TO_LIMIT:
        lines = [
            "The best policy is to run to the limit: at these costs, replacing earlier does not pay.",
            f"{cost}.",
        ]
    else:
        upper = f" (up to {share(best.risk_upper)})" if best.risk_upper is not None else ""
        lines = [
            f"The best policy is to {instruction(best, units)}.",
            f"{cost}, and {share(best.risk)} {'fail' if best.damage_risk else units.fail} in service{upper}.",
        ]
    if best.damage_risk:
        lines.append(
            f"Of all units {share(best.limit_risk or 0)} pass the limit, and {share(best.damage_risk)} are "
            "damaged first, which no inspection prevents."
        )
    lines += [*_saving(best, reference, yearly_use, level, units), *_flatness(best, leeway, units)]
    if due and best.inspect_every:
        lines.append(f"At the action limit now: {listing(list(due))}.")
    return lines
