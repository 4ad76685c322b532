"""What a template can ask of a forecast or a backtest."""

from collections import Counter
from collections.abc import Callable
from datetime import date
from typing import Any

from xldeg.analysis.tables import Table, percent
from xldeg.data.options import option_text, stated_options
from xldeg.data.text import listing, plain
from xldeg.maintenance import tables
from xldeg.maintenance.backtest import CHECKED_LEVEL, LIFE, OURS
from xldeg.maintenance.cautions import USED_OPTIONS
from xldeg.maintenance.results import PRIORITIES, Backtest, Forecast, Score
from xldeg.report import maintenance_charts
from xldeg.report.study import time_unit

Run = Forecast | Backtest
_MOST_ROWS, _MOST_WARNINGS = 50_000, 4


def _plan(forecast: Forecast) -> list[str]:
    unit, worklist = time_unit(forecast._time_name), forecast.worklist
    tally = Counter(u.priority for u in worklist)
    found = [
        f"Units{f' on {forecast.today}' if forecast.today else ''}: "
        f"{listing([f'{tally[name]:,} {name}' for name in PRIORITIES if tally[name]])}."
    ]
    if overdue := [u.unit for u in worklist if u.priority == "overdue"]:
        found.append(f"Overdue, so measure or replace now: {listing(overdue, 10)}.")
    coming = [
        (u.due_date or "9", u.remaining, u) for u in worklist if u.remaining and u.priority != "overdue"
    ]
    if coming:
        _, remaining, first = min(coming, key=lambda row: row[:2])
        bounds = tables.bounds_text(forecast, first.lower, first.upper)
        due = f", around {first.due_date}" if first.due_date else ""
        by = (
            f"by {first.inspect_by}"
            if first.inspect_by
            else f"within {plain(first.inspect_within or 0)}{unit}"
        )
        found.append(
            f"Next to reach the limit is {first.unit}, {plain(remaining)}{unit} after its last reading"
            f"{bounds}{due}. Inspect it {by} to keep the risk of passing the limit under "
            f"{percent(forecast.risk)}."
        )
    return [*found, tables.fleet_line(forecast, unit)]


def _key(forecast: Forecast) -> list[str]:
    within = f"{plain(forecast.horizon)}{time_unit(forecast._time_name)}"
    late = ", or its inspection is late" if forecast.today else ""
    return [
        f"Overdue: measured past the limit, or probably past it by now. Red: a 50% chance or more "
        f"of reaching the limit within {within} of the last reading{late}. Amber: {percent(forecast.risk)} "
        "or more. Green: less. Unknown: no forecast. Remaining life counts from the last reading. Inspecting "
        f"in time keeps the risk of passing the limit unseen under {percent(forecast.risk)}."
    ]


def _worklist(forecast: Forecast) -> Table:
    def row(u: Any) -> tuple[Any, ...]:
        chance = None if u.probability is None else round(100 * u.probability)
        times = (None if v is None else float(f"{v:.3g}") for v in (u.remaining, u.lower, u.upper))
        within = None if u.inspect_by else u.inspect_within
        return u.priority, u.unit, u.last_reading, *times, chance, u.due_date, u.inspect_by, within, u.note

    optional = "Due", "Inspect by", "Inspect within", "Note"
    header = "Priority", "Unit", "Last reading", "Remaining", *tables.bound_names(forecast), "Chance (%)"
    return Table.of((*header, *optional), map(row, forecast.worklist), optional).head(_MOST_ROWS)


def _scores(run: Run) -> tuple[Score, ...]:
    return run.backtest if isinstance(run, Forecast) else run.scores


def _verdict(run: Run) -> list[str]:
    life = {score.method: score for score in _scores(run) if score.target == LIFE}
    if OURS not in life:
        return ["There are too few readings to test the bounds on this data."]
    unit, ours = time_unit(run._time_name), life.pop(OURS)

    def figures(score: Score) -> str:
        parts = [f"bounds held {score.coverage or 0:.0%} of the time"]
        parts += [f"were typically {plain(score.width)}{unit} wide"] if score.width is not None else []
        error = "" if score.error is None else f"; the typical error was {plain(score.error)}{unit}"
        return " and ".join(parts) + error

    names = {"trendline": "A straight trendline for each unit", "age alone": "Going by age alone"}
    return [
        f"With later readings hidden, remaining life was forecast {ours.cases:,} times. "
        f"The {percent(CHECKED_LEVEL if isinstance(run, Forecast) else run.level)} {figures(ours)}.",
        *(f"{names[method]}: the {figures(score)}." for method, score in life.items()),
    ]


def _distrust(run: Run) -> list[str]:
    more = len(run.warnings) - _MOST_WARNINGS
    return [
        *run.warnings[:_MOST_WARNINGS],
        *[f"Further warnings are under Settings used: {more}."] * (more > 0),
        f"The forecast assumes that wear keeps to the {run.path} path and that units are run as they have "
        "been. It does not foresee damage or failures of other kinds.",
    ]


def _settings(run: Run) -> Table:
    used = {name: getattr(run, name, None) for name in ("path", "horizon", "today")}  # chosen from the data
    rows = [("xldeg version", run.version), ("threshold", option_text(run.threshold))]
    rows += [(n, option_text(used.get(n) or getattr(run._options, n)) or "none") for n in USED_OPTIONS]
    return Table.of(("Setting", "Value"), rows)


# Names that every kind of report has.
_COMMON: dict[str, Callable[[Any], Any]] = {
    "title": lambda run: "Fleet forecast" if isinstance(run, Forecast) else "Backtest of the forecast",
    "date": lambda _: date.today().isoformat(),
    "version": lambda run: run.version,
    "path": lambda run: run.path,
    "level": lambda run: percent(run.level),
    "threshold": lambda run: run.threshold,
    "seed": lambda run: str(run.seed),
    "options": lambda run: stated_options(run._options, "seed"),
    "distrust": _distrust,
    "warnings": lambda run: list(run.warnings) or ["There are no warnings."],
    "columns": lambda run: list(run.columns),
    "settings": _settings,
}
# For each name: the kind of block, its help, the runs that have it, and how it is made.
OWN: dict[str, tuple[str, str, Any, Callable[[Any], Any]]] = {
    "horizon": ("value", "How far a forecast looks", Forecast, lambda f: f.horizon),
    "replacements": (
        "value",
        "Replacements expected within the horizon",
        Forecast,
        lambda f: f.fleet.expected,
    ),
    "spares": ("value", "Spares for the service level", Forecast, lambda f: f.fleet.spares),
    "plan": ("text", "What is overdue, what is next, and how many spares", Forecast, _plan),
    "worklist_key": ("text", "What the worklist's colours mean", Forecast, _key),
    "verdict": ("text", "How the bounds did in a backtest", Run, _verdict),
    "worklist": ("table", "The units, most urgent first", Forecast, _worklist),
    "periods": ("table", "Replacements and spares, period by period", Forecast, tables.periods),
    "scores": (
        "table",
        "A backtest's coverage, width and error",
        Run,
        lambda r: tables.score_table(_scores(r)),
    ),
    "trials": ("table", "Each forecast of a backtest", Backtest, lambda b: tables.trials(b).head(_MOST_ROWS)),
    "fan_chart": ("picture", "One unit's readings and forecast", Forecast, maintenance_charts.fan_chart),
    "forecast_chart": ("picture", "Replacements with bounds", Forecast, maintenance_charts.forecast_chart),
    "backtest_chart": ("picture", "Forecasts against outcomes", Backtest, maintenance_charts.backtest_chart),
}


def content(name: str, run: Run) -> Any:
    """None for a block that belongs to another analysis."""
    if name in OWN:
        *_, kinds, make = OWN[name]
        return make(run) if isinstance(run, kinds) else None
    return _COMMON[name](run) if name in _COMMON else None
