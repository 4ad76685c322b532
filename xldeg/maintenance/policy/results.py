"""What `policy` returns. docs/decisions.md describes each field."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from xldeg.analysis.outcome import Rows
from xldeg.analysis.table import Table
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.policy import tables
from xldeg.maintenance.policy.advice import Units, advice
from xldeg.maintenance.policy.records import AgePoint, ConditionPoint, Leeway, PricedRule
from xldeg.maintenance.results import FleetRun
from xldeg.notices import Check
from xldeg.wording import percent


@dataclass(frozen=True, repr=False, kw_only=True)
class Decision(FleetRun):
    reading_name: str
    basis: str  # the data, in a few words

    @property
    @abstractmethod
    def advice(self) -> tuple[str, ...]:
        """What to do and what it gains, in sentences."""

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"advice": list(self.advice)}


def basis_of(fleet: Fleet) -> str:
    readings = sum(len(model.screened.times) for model in fleet.models.values())
    return f"{readings:,} readings of {len(fleet.names):,} units"


@dataclass(frozen=True, repr=False, kw_only=True)
class Policy(Decision):
    """The long-run cost and risk of each way to replace units in `policies`, and the name of the `best`."""

    path: str | None  # type: ignore[assignment]
    distribution: str | None = None  # of life data, which has no path
    best: str
    reference: str  # the policy on which savings are reckoned
    policies: tuple[PricedRule, ...]
    leeway: tuple[Leeway, ...]
    curve: tuple[AgePoint, ...]
    intervals: tuple[ConditionPoint, ...] = ()  # each with its best action limit
    due: tuple[str, ...] = ()  # the units that are at the best action limit now
    yearly_use: float | None = None
    checks: tuple[Check, ...] = ()  # of life data's distribution
    _surface: tuple[ConditionPoint, ...] = field(default=(), compare=False)

    def __getitem__(self, name: str) -> PricedRule:
        return {row.name: row for row in self.policies}[name]

    @property
    def advice(self) -> tuple[str, ...]:
        return tuple(advice_of(self, Units.of(self)))

    def _parts(self) -> Iterable[str | Table]:
        model = f"{self.path} path" if self.path else f"{self.distribution} lives"
        title = f"Policy, {model}, {percent(self.level)} bounds"
        return (
            "\n".join([title, *self.columns]),
            tables.policies(self.policies, self.level),
            "\n".join(self.advice),
        )

    def _tables(self) -> dict[str, Callable[[], Rows]]:
        return {
            "policies": lambda: self.policies,
            "curve": lambda: self.curve,
            "intervals": lambda: self.intervals,
            "surface": lambda: self._surface,
            "leeway": lambda: self.leeway,
        }


def surface_of(policy: Policy) -> tuple[ConditionPoint, ...]:
    """Interval after interval, each with every action limit."""
    return policy._surface


def advice_of(policy: Policy, units: Units) -> list[str]:
    best, reference = policy[policy.best], policy[policy.reference]
    return advice(best, reference, policy.leeway, policy.due, policy.yearly_use, policy.level, units)
