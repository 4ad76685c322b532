"""Forecasts and backtests as tables, for formulas, reports and the terminal alike."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from xldeg.analysis.tables import Table, bound_names, percent
from xldeg.data.cells.text import plain

if TYPE_CHECKING:
    from xldeg.maintenance.results import Backtest, Forecast, Score, UnitForecast


def remaining(forecast: Forecast, units: Iterable[UnitForecast]) -> Table:
    header = (
        "Unit",
        "Remaining",
        *bound_names(forecast.level),
        "Probability",
        "Status",
        "Priority",
        "Limit at",
    )
    rows = (
        (u.unit, u.remaining, u.lower, u.upper, u.probability, u.status, u.priority, u.limit_at)
        + (u.inspect_within, u.due_date, u.inspect_by, u.note)
        for u in units
    )
    return Table.of((*header, "Inspect within", "Due", "Inspect by", "Note"), rows, ["Due", "Inspect by"])


def periods(forecast: Forecast) -> Table:
    rows = (
        (p.start, p.end, p.count.expected, p.count.lower, p.count.upper)
        + (p.cumulative.expected, p.cumulative.lower, p.cumulative.upper, p.cumulative.spares)
        for p in forecast.periods
    )
    totals = "Total so far", "Total lower", "Total upper", f"Spares for {percent(forecast.service_level)}"
    return Table.of(("From", "To", "Expected", *bound_names(forecast.level), *totals), rows)


def bounds_text(forecast: Forecast, lower: float | None, upper: float | None) -> str:
    """In brackets, to follow a figure."""
    ends = [f"{word} {plain(end)}" for word, end in (("from", lower), ("up to", upper)) if end is not None]
    return f" ({percent(forecast.level)} bounds: {' '.join(ends)})" if ends else ""


def fleet_line(forecast: Forecast, unit: str = "") -> str:
    fleet = forecast.fleet
    return (
        f"Replacements within {plain(forecast.horizon)}{unit} of each unit's last reading: "
        f"{fleet.expected:,.1f} expected{bounds_text(forecast, fleet.lower, fleet.upper)}. "
        f"Spares for a {percent(forecast.service_level)} service level: {fleet.spares:,}."
    )


def score_table(found: Iterable[Score]) -> Table:
    rows = ((s.target, s.method, s.cases, s.coverage, s.width, s.error, s.bias) for s in found)
    return Table.of(("Forecast of", "Method", "Cases", "Coverage", "Width", "Error", "Bias"), rows)


def scores(backtest: Backtest) -> Table:
    return score_table(backtest.scores)


def trials(backtest: Backtest) -> Table:
    rows = (
        (t.unit, t.shown_until, t.target, t.actual, t.remaining, t.lower, t.upper, "yes" if t.held else "NO")
        for t in backtest.trials
    )
    return Table.of(
        ("Unit", "Shown until", "Target", "Actual", "Forecast", *bound_names(backtest.level), "Held"), rows
    )
