"""Policies as tables, for formulas, reports and the terminal alike."""

from collections.abc import Iterable, Mapping, Sequence

from xldeg.analysis.table import Table, Value
from xldeg.analysis.tables import bound_names
from xldeg.data.cells.grid import label_of
from xldeg.maintenance.policy.records import AgePoint, ConditionPoint, PricedRule

_SHOWN_LIMITS = 21  # columns of the surface


def limit_value(value: float | Mapping[str, float] | None) -> Value:
    if isinstance(value, Mapping):
        return ", ".join(f"{name}={label_of(each)}" for name, each in value.items())
    return value


def policies(found: Iterable[PricedRule], level: float) -> Table:
    header = "Policy", "Cost rate", *bound_names(level), "Risk", "Replace at", "Inspect every", "Action limit"
    found = list(found)
    by_cause = ("Risk of limit", "Risk of damage") if any(p.damage_risk for p in found) else ()
    rows = (
        (
            p.name,
            p.cost_rate,
            p.lower,
            p.upper,
            p.risk,
            p.replace_at,
            p.inspect_every,
            limit_value(p.action_limit),
        )
        + (p.service_life, p.saving_share, p.share_lower, p.share_upper)
        + ((p.limit_risk, p.damage_risk) if by_cause else ())
        for p in found
    )
    return Table.of((*header, "Service life", "Share saved", "Saved, lower", "Saved, upper", *by_cause), rows)


def curve(found: Iterable[AgePoint], level: float) -> Table:
    rows = ((p.replace_at, p.cost_rate, p.lower, p.upper, p.risk) for p in found)
    return Table.of(("Replace at", "Cost rate", *bound_names(level), "Risk"), rows)


def intervals(found: Iterable[ConditionPoint]) -> Table:
    rows = ((p.inspect_every, limit_value(p.action_limit), p.cost_rate, p.risk) for p in found)
    return Table.of(("Inspect every", "Action limit", "Cost rate", "Risk"), rows)


def surface(found: Sequence[ConditionPoint]) -> Table:
    """The cost rate, with a row for each interval and a column for some of the action limits."""
    width = sum(point.inspect_every == found[0].inspect_every for point in found)
    columns = range(width - 1, -1, -max(-(-width // _SHOWN_LIMITS), 1))[::-1]
    rows = (
        (found[first].inspect_every, *(found[first + j].cost_rate for j in columns))
        for first in range(0, len(found), width or 1)
    )
    return Table.of(("Inspect every", *(label_of(limit_value(found[j].action_limit)) for j in columns)), rows)
