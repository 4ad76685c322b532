"""Forecasts and backtests as tables, for formulas, reports and the terminal alike."""

from collections.abc import Callable, Iterable, Sequence

from xldeg.analysis.table import Table
from xldeg.analysis.tables import bound_names
from xldeg.maintenance.records import GroupForecast, Period, Score, Trial, UnitForecast
from xldeg.wording import percent, plain


def remaining(units: Iterable[UnitForecast], level: float) -> Table:
    header = (
        "Unit",
        "Remaining",
        *bound_names(level),
        "Probability",
        "Status",
        "Priority",
        "Limit at",
    )
    rows = (
        (u.unit, u.remaining, u.lower, u.upper, u.probability, u.status, u.priority, u.limit_at)
        + (u.inspect_within, u.due_date, u.inspect_by, u.governing, u.group, u.note)
        for u in units
    )
    optional = "Due", "Inspect by", "Governing", "Group"
    return Table.of((*header, "Inspect within", *optional, "Note"), rows, optional)


def groups(found: Iterable[GroupForecast], level: float) -> Table:
    rows = (
        (g.group, g.remaining, g.lower, g.upper, g.probability, g.status, g.priority, g.inspect_within)
        + (g.due_date, g.inspect_by, g.governing, g.difference, g.unit, g.note)
        for g in found
    )
    header = "Group", "Remaining", *bound_names(level), "Probability", "Status", "Priority", "Inspect within"
    optional = "Due", "Inspect by", "Governing", "Difference"
    return Table.of((*header, *optional, "First unit", "Note"), rows, optional)


def worklist(rows: Sequence[UnitForecast] | Sequence[GroupForecast], level: float) -> Table:
    if together := [row for row in rows if isinstance(row, GroupForecast)]:
        return groups(together, level)
    return remaining((row for row in rows if isinstance(row, UnitForecast)), level)


def periods(found: Iterable[Period], level: float, service_level: float) -> Table:
    rows = (
        (p.start, p.end, p.count.expected, p.count.lower, p.count.upper)
        + (p.cumulative.expected, p.cumulative.lower, p.cumulative.upper, p.cumulative.spares)
        for p in found
    )
    totals = "Total so far", "Total lower", "Total upper", f"Spares for {percent(service_level)}"
    return Table.of(("From", "To", "Expected", *bound_names(level), *totals), rows)


def bounds_text(
    level: float, lower: float | None, upper: float | None, shown: Callable[[float], str] = plain
) -> str:
    """In brackets, to follow a figure."""
    ends = [f"{word} {shown(end)}" for word, end in (("from", lower), ("up to", upper)) if end is not None]
    return f" ({percent(level)} bounds: {' '.join(ends)})" if ends else ""


def scores(found: Iterable[Score]) -> Table:
    rows = ((s.target, s.method, s.cases, s.coverage, s.width, s.error, s.bias) for s in found)
    return Table.of(("Forecast of", "Method", "Cases", "Coverage", "Width", "Error", "Bias"), rows)


def trials(found: Iterable[Trial], level: float) -> Table:
    rows = (
        (t.unit, t.shown_until, t.target, t.actual, t.remaining, t.lower, t.upper, "yes" if t.held else "NO")
        for t in found
    )
    return Table.of(
        ("Unit", "Shown until", "Target", "Actual", "Forecast", *bound_names(level), "Held"), rows
    )
