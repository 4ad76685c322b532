"""The rows of a policy. Costs are for one unit, or one group, and one unit of time."""

from collections.abc import Mapping
from dataclasses import dataclass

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
    """With none of the three, units run to the limit."""

    name: str
    replace_at: float | None = None
    inspect_every: float | None = None
    action_limit: float | Mapping[str, float] | None = None


@dataclass(frozen=True, kw_only=True)
class PricedRule(Rule):
    cost_rate: float
    lower: float | None
    upper: float | None
    risk: float  # the share of units that fail in service
    risk_upper: float | None
    allowed: bool  # by max_risk
    service_life: float | None  # the mean time from new to replacement
    saving: float  # on the cost rate of the result's `reference`
    saving_lower: float | None
    saving_upper: float | None
    saving_share: float | None
    share_lower: float | None
    share_upper: float | None
    limit_risk: float | None = None  # the part of `risk` that is of passing the limit, and that max_risk caps
    damage_risk: float = 0.0  # and the part that is of damage


@dataclass(frozen=True)
class AgePoint:
    replace_at: float
    cost_rate: float
    lower: float | None
    upper: float | None
    risk: float


@dataclass(frozen=True)
class ConditionPoint:
    inspect_every: float
    action_limit: float | Mapping[str, float]
    cost_rate: float
    risk: float


@dataclass(frozen=True)
class Leeway:
    """How far one setting of a policy may stray, with the others held, and cost under `FLAT` more."""

    policy: str
    setting: str
    low: float
    high: float
