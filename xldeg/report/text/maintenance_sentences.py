"""A forecast's or a backtest's answers in plain words: what to do, and whether the bounds held."""

from collections import Counter

from xldeg.analysis.tables import percent
from xldeg.data.cells.text import listing, plain, unit_name
from xldeg.maintenance import tables
from xldeg.maintenance.backtest.self_check import CHECKED_LEVEL
from xldeg.maintenance.backtest.trials import HELD_OUT, LIFE, OURS
from xldeg.maintenance.model.learned.model import LEARNED
from xldeg.maintenance.records import PRIORITIES, GroupForecast, Score, UnitForecast, name_of
from xldeg.maintenance.results import Forecast, fleet_line, options_of
from xldeg.methods.paths.status import RETIRED
from xldeg.report.phrases import first_warnings, time_unit
from xldeg.report.study import Run, scores_of

_BASELINE_MODELS = {"trendline": "A straight trendline for each unit", "age alone": "Going by age alone"}


def _time(run: Run, value: float) -> str:
    return plain(value) + time_unit(run.time_name)


def _red(forecast: Forecast) -> str:
    late = ", or a late inspection" if forecast.today else ""
    within = _time(forecast, forecast.horizon)
    return f"a 50% chance or more of reaching the limit within {within} of the last reading{late}"


def _tally(forecast: Forecast) -> str:
    counts = Counter(unit.priority for unit in forecast.worklist)
    what = f"Groups by {group}" if (group := options_of(forecast).group) else "Units"
    day = f" on {forecast.today}" if forecast.today else ""
    text = f"{what}{day}: {listing([f'{counts[name]:,} {name}' for name in PRIORITIES if counts[name]])}."
    if counts["red"]:
        text += f" Red means {_red(forecast)}."
    if options_of(forecast).horizon is None:
        text += " No horizon was given. Set it to the time you plan for: the colours and counts follow it."
    if retired := sum(unit.status == RETIRED for unit in forecast.units):
        text += f" Retired units, which only teach the model: {retired:,}."
    return text


def _inspection(forecast: Forecast, unit: UnitForecast | GroupForecast) -> str:
    if unit.inspect_by and forecast.today and unit.inspect_by < forecast.today:
        return f"Its inspection was due by {unit.inspect_by}, so inspect it now."
    if not unit.inspect_within:
        return "It may be at the limit already, so inspect it now."
    when = f"by {unit.inspect_by}" if unit.inspect_by else f"within {_time(forecast, unit.inspect_within)}"
    return f"Inspect it {when} to keep the risk of passing the limit under {percent(forecast.risk)}."


def _title(row: UnitForecast | GroupForecast) -> str:
    """With what brings it to the limit."""
    cause = [row.governing] if isinstance(row, UnitForecast) else [row.unit, row.governing]
    return unit_name(name_of(row)) + (f" ({', '.join(filter(None, cause))})" if any(cause) else "")


def _next_unit(forecast: Forecast) -> list[str]:
    coming = [unit for unit in forecast.worklist if unit.remaining and unit.priority != "overdue"]
    if not coming:
        return []
    first = min(coming, key=lambda unit: (unit.due_date is None, unit.due_date, unit.remaining))
    due = f", around {first.due_date}" if first.due_date else ""
    return [
        f"Next to reach the limit is {_title(first)}, {_time(forecast, first.remaining or 0)} "
        f"after its last reading{tables.bounds_text(forecast.level, first.lower, first.upper)}{due}. "
        + _inspection(forecast, first)
    ]


def plan(forecast: Forecast) -> list[str]:
    found = [_tally(forecast)]
    if overdue := [_title(unit) for unit in forecast.worklist if unit.priority == "overdue"]:
        found.append(f"Overdue, so measure or replace now: {listing(overdue, 10)}.")
    return [*found, *_next_unit(forecast), fleet_line(forecast, time_unit(forecast.time_name))]


def worklist_key(forecast: Forecast) -> list[str]:
    risk = percent(forecast.risk)
    return [
        f"Overdue: measured past the limit, or probably past it by now. Red: {_red(forecast)}. "
        f"Amber: a chance of {risk} or more. Green: less. Unknown: no forecast. Remaining life counts from "
        f"the last reading. Inspecting in time keeps the risk of passing the limit unseen under {risk}."
    ]


def _how_it_did(run: Run, score: Score) -> str:
    text = f"bounds held {score.coverage or 0:.0%} of the time"
    if score.width is not None:
        text += f" and were typically {_time(run, score.width)} wide"
    if score.error is not None:
        text += f"; the typical error was {_time(run, score.error)}"
    return text


def verdict(run: Run) -> list[str]:
    life = {score.method: score for score in scores_of(run) if score.target == LIFE}
    if OURS not in life:
        return ["There are too few readings to test the bounds on this data."]
    ours, level = life.pop(OURS), CHECKED_LEVEL if isinstance(run, Forecast) else run.level
    return [
        f"With later readings hidden, {ours.cases:,} forecast{'s' * (ours.cases != 1)} of the time to the "
        "limit, or to a unit's last reading if it fell short, could be checked. "
        f"The {percent(level)} {_how_it_did(run, ours)}.",
        *(f"{_BASELINE_MODELS[method]}: the {_how_it_did(run, score)}." for method, score in life.items()),
        *(
            f"In {score.cases:,} forecasts of units held out, with the rest shown in full, the "
            f"{_how_it_did(run, score)}."
            for score in scores_of(run)
            if score.target == HELD_OUT
        ),
    ]


def distrust(run: Run) -> list[str]:
    shape = "the shape that the fleet has shown" if run.path == LEARNED else f"the {run.path} path"
    return [
        *first_warnings(run.warnings),
        f"The forecast assumes that wear keeps to {shape} and that units are run as they have "
        "been. It does not foresee damage or failures of other kinds.",
    ]
