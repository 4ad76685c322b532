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
from xldeg.models.distributions import NAMED
from xldeg.models.weibull_variants import VARIANTS
from xldeg.notices import Check
from xldeg.time_units import reading_unit_in
from xldeg.wording import (
    DAYS_IN,
    Rounded,
    counted,
    digits_to_show,
    listing,
    per,
    percent,
    plain,
    roughly,
    significant,
    singular,
    unit_name,
    with_unit,
)

RUN_TO_LIMIT, AGE, CONDITION, PRESENT = "run-to-limit", "age", "condition", "present"
TITLES = {
    RUN_TO_LIMIT: "Run until worn out",
    AGE: "By age",
    CONDITION: "By inspection",
    PRESENT: "Present practice",
}
# How a sentence names the policy against which a saving is stated.
REFERENCE_NAMES = {
    RUN_TO_LIMIT: "running until worn out",
    AGE: "the best replacement age",
    PRESENT: "present practice",
}
NEAR_BEST = 0.05  # a policy within this share of the least cost is as good, as prices are seldom known better
_SHOWN_LIMITS = 21  # the most action limits in the table of the surface, so that it stays readable
_SMALLEST_SHARE = 1e-5  # that is shown as a number; a simulation cannot tell a smaller one from zero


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
    """The range of one setting that costs under 5% more than the best.

    Each interval is taken with its own best action limit, and action limits with the best interval.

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
    return f"{counted(readings, 'reading')} of {counted(len(fleet.names), 'unit')}"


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
        The name of the one against which savings are stated: your own, or else the first that is allowed.
    leeway : tuple of Leeway
        For each setting, the range over which the cost is near its least.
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
    {shared: basis, reading_name}
    path : str or None
        "learned", or the path that was named.
    {shared: threshold, level, sides, time_name, seed, columns, warnings, version}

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
        return tuple(advice_of(self, printed_units(self)))

    def _printed(self) -> Iterable[str | Table]:
        model = f"{self.path} path" if self.path else f"{distribution_title(self)} lives"
        title = f"Policy, {model}, {percent(self.level)} bounds"
        return (
            "\n".join([title, *self.columns, *times_note(time_unit_of(self))]),
            _printed_table(self, printed_units(self)),
            "\n".join(self.advice),
        )

    @frame("surface")
    def _surface_rows(self) -> Rows:
        return self._surface


def distribution_title(policy: Policy) -> str:
    """The distribution of a policy from life data as a sentence spells it, such as `Weibull`."""
    name = policy.distribution or ""
    return NAMED[name].title if name in NAMED else VARIANTS.get(name, name)


def policy_title(policy: Policy, name: str) -> str:
    """The title of one of the policies. Life data has no limit, so there units run to failure."""
    return "Run to failure" if name == RUN_TO_LIMIT and not policy.path else TITLES[name]


def surface_of(policy: Policy) -> tuple[ConditionPoint, ...]:
    """The cost of each inspection policy tried: interval after interval, each with every action limit."""
    return policy._surface


def limit_value(value: float | Mapping[str, float] | None) -> Value:
    """An action limit for a cell: its number, or text if each measure has its own."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name}={label_of(each)}" for name, each in value.items())
    return value


def surface_table(points: Sequence[ConditionPoint]) -> Table:
    """The cost rate, with a row for each interval and a column for some of the action limits."""
    width = sum(point.inspect_every == points[0].inspect_every for point in points)
    stride = max(math.ceil(width / _SHOWN_LIMITS), 1)
    columns = range(width - 1, -1, -stride)[::-1]  # counted from the limit itself, so that it is shown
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


@dataclass(frozen=True)
class UnitNames:
    """The units that follow numbers in a sentence, each empty if it is not known, and its wording."""

    time: str
    reading: str
    currency: str
    item: str  # what is replaced: "unit", or the name of the group
    fail: str  # what units do if they are not replaced in time: "pass the limit", or "fail"
    until: str  # how far they then run: "until worn out", or "to failure"

    @classmethod
    def of(cls, run: Decision, reading: str) -> "UnitNames":
        """`reading` is the readings' unit, for when the options state none."""
        options = options_of(run)
        return cls(
            time=time_unit_of(run),
            reading=options.reading_unit or reading,
            currency=options.currency or "",
            item=options.group or "unit",
            fail="pass the limit" if run.path else "fail",
            until="until worn out" if run.path else "to failure",
        )

    def days(self, value: float) -> str:
        """Part of a year, month or week in whole days, rounded down since sooner is safer; else empty."""
        days = math.floor(value * DAYS_IN.get(singular(self.time).lower(), 0))
        return f"{days} days" if value < 1 and days >= 2 else ""

    def age(self, value: float) -> str:
        """An age or interval to act on, as the tables show it, and also in days where that helps."""
        text, days = with_unit(plain(value), self.time), self.days(value)
        return f"{text} ({days})" if days else text

    def limit(self, value: float) -> str:
        """A reading to act on, unrounded."""
        return with_unit(label_of(value), self.reading)

    def per(self, time: float) -> str:
        """Such as `per hour` or `per 1,000 km`."""
        if time == 1:
            return per(self.time)
        return f"per {plain(time)} {self.time or 'units of time'}"

    def cost_heading(self, time: float) -> str:
        """The heading of costs that are stated for so much time, such as `EUR per 1,000 km`."""
        return f"{self.currency or 'Cost'} {self.per(time)}"


def printed_units(run: Decision) -> UnitNames:
    """The units for a result's own advice and printed table."""
    return UnitNames.of(run, reading_unit_in(run.reading_name))


def heading(name: str, unit: str) -> str:
    """A table's heading with its unit, if that is known."""
    return f"{name}, {unit}" if unit else name


def scaled(factor: float | None, *values: float | None) -> list[float | None]:
    """Each value times the factor; None where either is missing."""
    return [None if value is None or factor is None else factor * value for value in values]


def choice_note(*, best: bool, allowed: bool) -> str:
    """What a printed table notes beside a choice: that it is the best, or that its risk is not allowed."""
    if best:
        return "best" if allowed else "best, but risk too high"
    return "" if allowed else "not allowed: risk too high"


def costing_period(life: float | None) -> float:
    """The time for which to state a cost: 1, 1,000 or 1,000,000, the longest that a life holds ten times."""
    return 1000.0 ** max(math.floor((math.log10(life or 1) - 1) / 3), 0)


def rounded_percent(value: float) -> str:
    """A share as a percentage of about two digits, which never rounds a small chance to none or to all."""
    if value < 0:
        return f"-{rounded_percent(min(-value, 1e6))}" if value < -_SMALLEST_SHARE else "0%"
    if value < _SMALLEST_SHARE:
        return f"under {percent(_SMALLEST_SHARE)}"
    if 0.995 <= value < 1 - _SMALLEST_SHARE:
        return "over 99%"
    return f"{100 * value:.2g}%" if value < 0.1 else f"{value:.0%}"


def estimate_text(value: float, lower: float | None, upper: float | None, unit: str, level: float) -> str:
    """An estimate with its unit and its bounds, rounded as a printed table rounds them."""

    def rounded(number: float) -> str:
        return roughly(number, digits_to_show(number, value, lower, upper))

    return f"{rounded(value)} {unit}".strip() + bounds_text(level, lower, upper, rounded)


def cost_text(rates: Sequence[float | None], life: float | None, units: UnitNames, level: float) -> str:
    """A cost rate and its two bounds as, for example, `5.03 EUR per 1,000 km (95% bounds: ...)`."""
    period = costing_period(life)
    cost, lower, upper = (None if rate is None else rate * period for rate in rates)
    assert cost is not None
    return estimate_text(cost, lower, upper, f"{units.currency} {units.per(period)}".strip(), level)


def _printed_table(policy: Policy, units: UnitNames) -> Table:
    """The policies in the report's words and units. Formulas give `policies_table` instead."""
    period = costing_period(policy[policy.best].service_life)
    cost = units.cost_heading(period)
    settings = (
        heading("Replace at", units.time),
        heading("Inspect every", units.time),
        heading("Action limit", units.reading),
    )

    def saving(rule: PricedRule) -> str:
        if rule.name == policy.reference or rule.saving_share is None:
            return ""
        shares = rule.saving_share, rule.share_lower, rule.share_upper
        return str(Rounded(*("" if share is None else rounded_percent(share) for share in shares)))

    def row(rule: PricedRule) -> tuple[Value, ...]:
        return (
            policy_title(policy, rule.name),
            *scaled(period, rule.cost_rate, rule.lower, rule.upper),
            rounded_percent(rule.risk),
            rule.replace_at,
            rule.inspect_every,
            limit_value(rule.action_limit),
            None if rule.service_life is None else significant(rule.service_life, 3),
            saving(rule),
            choice_note(best=rule.name == policy.best, allowed=rule.allowed),
        )

    life = heading("Service life", units.time)
    header = "Policy", cost, *bound_names(policy.level), "Risk", *settings, life, "Saving", "Note"
    return Table.of(header, map(row, policy.policies), [*settings, "Saving"], [cost])


def instruction(rule: Rule, units: UnitNames) -> str:
    """A rule as a command, with no capital and no full stop."""
    if rule.inspect_every is None or rule.action_limit is None:
        if rule.replace_at:
            return f"replace at an age of {units.age(rule.replace_at)}"
        return f"run {units.until}"
    if isinstance(rule.action_limit, Mapping):
        readings = [f"{name} reaches {label_of(limit)}" for name, limit in rule.action_limit.items()]
        when = listing(readings, len(readings), "or")
    else:
        when = f"the reading reaches {units.limit(rule.action_limit)}"
    latest = f", or at an age of {units.age(rule.replace_at)}" if rule.replace_at else ""
    return f"inspect every {units.age(rule.inspect_every)} and replace when {when}{latest}"


def _present_is_near_best(policy: Policy) -> bool:
    """Whether present practice is allowed, and another policy is the best but saves next to nothing."""
    if policy.reference != PRESENT or policy.best == PRESENT or not policy[PRESENT].allowed:
        return False
    return policy[PRESENT].cost_rate <= (1 + NEAR_BEST) * policy[policy.best].cost_rate


def _rule_sentences(policy: Policy, units: UnitNames) -> Iterator[str]:
    """What to do; what it costs and risks; and how much of that risk is damage, if any is."""
    best, max_risk = policy[policy.best], options_of(policy).max_risk
    cost = cost_text((best.cost_rate, best.lower, best.upper), best.service_life, units, policy.level)
    costs = f"Each {units.item} then costs {cost}."
    if best.name == RUN_TO_LIMIT:
        yield f"The best policy is to run {units.until}. At these costs, replacing earlier does not pay."
        yield costs
    else:
        fail = "fail" if best.damage_risk else units.fail
        risk = f"Of all units, {rounded_percent(best.risk)} {fail} in service"
        if best.risk_upper is not None and rounded_percent(best.risk_upper) != rounded_percent(best.risk):
            risk += f", and it could be as many as {rounded_percent(best.risk_upper)}"
            # With damage the bound is for both causes, whereas max_risk is for the limit alone.
            if max_risk and best.allowed and best.risk_upper > max_risk and not best.damage_risk:
                risk += (
                    f". That would be over the {percent(max_risk)} that you allow. For a margin of safety, "
                    "run again with a lower max_risk"
                )
        yield f"The best policy is to {instruction(best, units)}."
        yield f"{costs} {risk}."
    if best.damage_risk:
        yield (
            f"By cause, {rounded_percent(best.limit_risk or 0)} of units pass the limit and "
            f"{rounded_percent(best.damage_risk)} are damaged first. Inspecting for wear does not "
            "prevent damage."
        )


def _saving_sentences(policy: Policy, units: UnitNames) -> Iterator[str]:
    """How the best rule compares with the reference rule, in risk and in cost."""
    best, reference = policy[policy.best], policy[policy.reference]
    if reference is best or best.saving_share is None:
        return
    name = f"running {units.until}" if reference.name == RUN_TO_LIMIT else REFERENCE_NAMES[reference.name]
    if not reference.allowed:
        risk = rounded_percent(reference.risk - reference.damage_risk)
        yield f"With {name}, {risk} of units {units.fail} in service, which is more than max_risk allows."
    if best.saving_share > 0:
        bounds = bounds_text(policy.level, best.share_lower, best.share_upper, rounded_percent)
        sentence = f"The best policy costs {rounded_percent(best.saving_share)} less than {name}{bounds}."
        if policy.yearly_use:
            money = with_unit(roughly(best.saving * policy.yearly_use), units.currency)
            sentence += f" The whole fleet saves about {money} a year."
        yield sentence
        if best.share_lower is not None and best.share_lower <= 0:
            yield "There is too little data to be sure of any saving."
    elif not reference.allowed:
        yield f"The best policy costs {rounded_percent(-best.saving_share)} more than {name}."
    elif not _present_is_near_best(policy):
        yield f"{name.capitalize()} is just as cheap, so keep it."


def _near_best_sentences(policy: Policy, units: UnitNames) -> Iterator[str]:
    """The ranges of the best rule's settings that cost little more; nothing if no other value is as good."""
    ranges = {
        each.setting: each for each in policy.leeway if each.policy == policy.best and each.low < each.high
    }
    within = f"costs at most {percent(NEAR_BEST)} more than the best"
    sentences = []
    if ages := ranges.get("replace_at"):
        sentences.append(
            f"Any age from {plain(ages.low)} to {with_unit(plain(ages.high), units.time)} {within}."
        )
    if limits := ranges.get("action_limit"):
        sentences.append(
            f"At this interval, any action limit from {label_of(limits.low)} to {units.limit(limits.high)} "
            f"{within}."
        )
    if intervals := ranges.get("inspect_every"):
        sentences.append(
            f"Any interval from {plain(intervals.low)} to {with_unit(plain(intervals.high), units.time)} "
            f"{'does too' if limits else within}, if the action limit is changed to suit it."
        )
    if sentences:
        yield " ".join(sentences)


def advice_of(policy: Policy, units: UnitNames) -> list[str]:
    """The advice in sentences. The first says what to do, and the second what it costs."""
    best = policy[policy.best]
    lines = [
        *_rule_sentences(policy, units),
        *_saving_sentences(policy, units),
        *_near_best_sentences(policy, units),
    ]
    if _present_is_near_best(policy):
        present = policy[PRESENT]
        lines[0] = (
            f"Your present practice is to {instruction(present, units)}. It costs about the same as the "
            f"best, so you can keep it if a risk of {rounded_percent(present.risk)} is acceptable. {lines[0]}"
        )
    if policy.due and best.inspect_every:
        due = listing([unit_name(name) for name in policy.due])
        lines.append(f"Already at the action limit, and due for replacement: {due}.")
    return lines
