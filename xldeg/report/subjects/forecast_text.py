"""A forecast or a backtest in plain words: what to do, whether the bounds held, and what the terms mean."""

from collections import Counter
from datetime import date

from xldeg.analysis.outcome import options_of, time_unit_of
from xldeg.maintenance.backtest.trials import HELD_OUT, LIFE, OURS
from xldeg.maintenance.results import PRIORITIES, Backtest, Forecast, Score, UnitForecast, fleet_line, name_of
from xldeg.methods.paths.first_stage import RETIRED
from xldeg.methods.wear.learned.model import LEARNED
from xldeg.report.naming import bounds_name
from xldeg.report.plots.fleet_map import Row
from xldeg.report.plots.forecast import Run, scored_level, scores_of
from xldeg.report.subjects.analysis_text import PATH_MEANING, SEED_MEANING
from xldeg.report.tiles import day_text
from xldeg.wording import (
    counted,
    deadline,
    listing,
    percent,
    plural,
    rounded,
    stated_time,
    time_span,
    unit_name,
)

# A coverage this far under its level does not pass, even where the cases are too few for a warning.
COVERAGE_SHORTFALL = 0.1
_FEW_UNITS = 10  # a backtest on fewer units may have passed by luck
_DAYS_IN_YEAR = 365.25
_SIMPLER_METHODS = {"trendline": "With a straight trendline for each unit", "age alone": "Going by age alone"}
_NO_HORIZON = (
    "No horizon was given, so xldeg chose one. Set horizon to the time that you plan for, since the "
    "priorities and the spares depend on it."
)
_SIMPLER_TERMS = {
    "Trendline": "A straight line through each unit's own readings, as a spreadsheet would draw it.",
    "Age alone": "A forecast from the ages at which other units reached the limit. It uses no readings.",
}


def horizon_text(forecast: Forecast) -> str:
    return stated_time(forecast.horizon, time_unit_of(forecast))


def _meaning_of_red(forecast: Forecast) -> str:
    late = ", or a late inspection" if forecast.today else ""
    horizon = horizon_text(forecast)
    return f"a 50% chance or more of reaching the limit within {horizon} of the last reading{late}"


def _count_retired(forecast: Forecast) -> int:
    return sum(unit.status == RETIRED for unit in forecast.units)


def _priority_counts(forecast: Forecast) -> str:
    """Says how many units or groups have each priority, and what red means."""
    counts = Counter(unit.priority for unit in forecast.worklist)
    what = f"Groups by {group}" if (group := options_of(forecast).group) else "Units"
    day = f" on {day_text(forecast.today)}" if forecast.today else ""
    text = f"{what}{day}: {listing([f'{counts[name]:,} {name}' for name in PRIORITIES if counts[name]])}."
    if counts["red"]:
        text += f" Red means {_meaning_of_red(forecast)}."
    if options_of(forecast).horizon is None:
        text += f" {_NO_HORIZON}"
    if retired := _count_retired(forecast):
        text += (
            f" {counted(retired, 'retired unit')} {plural(retired, 'is', 'are')} used only to fit the model."
        )
    return text


def _when_to_inspect(forecast: Forecast, row: Row) -> str:
    if row.inspect_by and forecast.today and row.inspect_by < forecast.today:
        return f"Its inspection was due by {day_text(row.inspect_by)}, so inspect it now."
    if not row.inspect_within:
        return "It may be at the limit already, so inspect it now."
    when = f"within {deadline(row.inspect_within, time_unit_of(forecast))} of that reading"
    if row.inspect_by:
        when = f"by {day_text(row.inspect_by)}"
    return f"Inspect it {when} to keep the risk of passing the limit under {percent(forecast.risk)}."


def _name_and_cause(row: Row) -> str:
    """A unit's or group's name, with the member and the measure that reach the limit first."""
    causes = [row.governing] if isinstance(row, UnitForecast) else [row.unit, row.governing]
    known = ", ".join(cause for cause in causes if cause)
    return f"{unit_name(name_of(row))} ({known})" if known else unit_name(name_of(row))


def next_to_limit(forecast: Forecast) -> Row | None:
    """The unit or group that will reach the limit first, of those that are not yet overdue."""
    coming = [row for row in forecast.worklist if row.remaining and row.priority != "overdue"]
    return min(coming, key=lambda row: (row.due_date is None, row.due_date, row.remaining), default=None)


def time_until_due(forecast: Forecast, row: Row) -> str:
    """Such as " in about 5 weeks", from the forecast's day; empty without dates, or for under two days."""
    if not (row.due_date and forecast.today):
        return ""
    days = (date.fromisoformat(row.due_date) - date.fromisoformat(forecast.today)).days
    return f" in about {time_span(days / _DAYS_IN_YEAR, 'years')}" if days >= 2 else ""


def _next_unit(forecast: Forecast) -> list[str]:
    """Says which unit reaches the limit next, when, and when to inspect it."""
    if (row := next_to_limit(forecast)) is None:
        return []
    remaining = rounded(row.remaining, row.lower, row.upper, time_unit_of(forecast))
    due = f", around {day_text(row.due_date)}" if row.due_date else ""
    return [
        f"Next to reach the limit is {_name_and_cause(row)}. It is due about {remaining} after its last "
        f"reading{due}. {_when_to_inspect(forecast, row)}"
    ]


def plan(forecast: Forecast) -> list[str]:
    """Paragraphs on the priorities, the overdue units, the next unit, and the spares."""
    paragraphs = [_priority_counts(forecast)]
    if overdue := [_name_and_cause(row) for row in forecast.worklist if row.priority == "overdue"]:
        paragraphs.append(f"Overdue, so measure or replace now: {listing(overdue, 10)}.")
    return [*paragraphs, *_next_unit(forecast), fleet_line(forecast)]


def basis(forecast: Forecast) -> str:
    """The line under the tiles: how many units there are, the day, and what the bounds are."""
    retired = _count_retired(forecast)
    text = f"From {counted(len(forecast.units) - retired, 'unit')} in service"
    if retired:
        text += f" and {retired:,} retired"
    if forecast.today:
        text += f", as of {day_text(forecast.today)}"
    if options_of(forecast).interval == "none":
        return f"{text}. No bounds were worked out."
    return f"{text}. Forecasts are shown with their {bounds_name(forecast.level, forecast.sides, of='')}."


def what_to_do(forecast: Forecast) -> list[str]:
    """The first page's advice: the overdue units, the red ones, the next one, and those with no forecast."""

    def named(priority: str) -> str:
        return listing([unit_name(name_of(row)) for row in forecast.worklist if row.priority == priority], 8)

    paragraphs = []
    if overdue := named("overdue"):
        paragraphs.append(f"Overdue, so measure or replace now: {overdue}.")
    if red := named("red"):
        paragraphs.append(f"Book work on {red}. Red means {_meaning_of_red(forecast)}.")
    if not paragraphs:
        paragraphs.append("Nothing is overdue or red.")
    paragraphs += _next_unit(forecast)
    if unknown := named("unknown"):
        paragraphs.append(f"There is no reliable forecast for {unknown}. The notes on the Worklist say why.")
    if options_of(forecast).horizon is None:
        paragraphs.append(_NO_HORIZON)
    return paragraphs


def worklist_key(forecast: Forecast) -> list[str]:
    """Says what each priority on the worklist means."""
    risk, unit = percent(forecast.risk), time_unit_of(forecast)
    times = f" Times are in {unit}." if unit else ""
    return [
        f"Overdue: measured past the limit, or probably past it by now. Red: {_meaning_of_red(forecast)}. "
        f"Amber: a chance of {risk} or more. Green: a smaller chance. Unknown: no reliable forecast. "
        "Remaining life counts from the last reading. Inspecting in time keeps the risk of passing the "
        f"limit unseen under {risk}.{times}"
    ]


def _score_text(run: Run, score: Score) -> str:
    """Says how often one method's bounds held, how wide they were, and how far off it was."""
    text, unit = f"bounds held {score.coverage or 0:.0%} of the time", time_unit_of(run)
    if score.width is not None:
        text += f" and were typically {time_span(score.width, unit)} wide"
    if score.error is not None:
        text += f"; the typical error was {time_span(score.error, unit)}"
    return text


def backtest_findings(run: Run) -> list[str]:
    """Paragraphs on how the forecast did in its backtest, then the simpler methods, then units held out."""
    life = {score.method: score for score in scores_of(run) if score.target == LIFE}
    if OURS not in life:
        return ["There are too few readings to test the bounds on this data."]
    ours = life.pop(OURS)
    return [
        f"Later readings were hidden, and {counted(ours.cases, 'forecast')} could be checked against them. "
        "Each was of the time to the limit, or to the unit's last reading if it has not got there. "
        f"The {percent(scored_level(run))} {_score_text(run, ours)}.",
        *(f"{_SIMPLER_METHODS[method]}, the {_score_text(run, score)}." for method, score in life.items()),
        *(
            f"In {score.cases:,} forecasts of units held out, with all the other units' readings shown, the "
            f"{_score_text(run, score)}."
            for score in scores_of(run)
            if score.target == HELD_OUT
        ),
    ]


def backtest_advice(backtest: Backtest) -> str:
    """Says whether the forecast's bounds can be planned by."""
    if any(notice.code == "backtest-failed" for notice in backtest.warnings):
        return (
            "Do not plan by this forecast's bounds yet: they missed too often. The warning says what to try."
        )
    if backtest.coverage is None:
        return "Treat the forecast's bounds as untested."
    if backtest.coverage < backtest.level - COVERAGE_SHORTFALL:
        return "Leave a margin beyond the forecast's bounds: they held less often than they should."
    if len({trial.unit for trial in backtest.trials}) < _FEW_UNITS:
        return "The bounds held, but on few units. Use the forecast, and test it again as readings come in."
    return "Plan by the forecast and its bounds: they held on this fleet's own history."


def assumptions(run: Run) -> str:
    shape = "the shape that the fleet has shown" if run.path == LEARNED else f"the {run.path} path"
    return (
        f"The forecast assumes that wear keeps to {shape} and that units are run as they have "
        "been. It does not foresee damage or failures of other kinds."
    )


def _meaning_of_bounds(run: Run) -> str:
    return f"What really happens should be within them in {percent(run.level)} of cases."


def forecast_glossary(forecast: Forecast) -> dict[str, str]:
    return {
        "Remaining life": "The time from a unit's last reading to the limit. Half of units get there sooner.",
        "Bounds": _meaning_of_bounds(forecast),
        "Horizon": "How far past each unit's last reading the priorities and the counts look.",
        "Risk": "The chance that you accept of a unit passing the limit before its next inspection.",
        "Service level": "The chance that the spares are enough.",
        "Learned path": "A curve of wear whose shape comes from the units that have worn furthest.",
        **_SIMPLER_TERMS,
    }


def backtest_glossary(backtest: Backtest) -> dict[str, str]:
    return {
        "Backtest": "Later readings are hidden, and compared with forecasts from the earlier ones.",
        "Coverage": "The share of those forecasts in which what happened was within the bounds.",
        **_SIMPLER_TERMS,
        "Bounds": _meaning_of_bounds(backtest),
        "Error": "The median gap between the forecast and what happened.",
        "Bias": "The median of the forecast minus what happened. Above zero, lives were overestimated.",
        "Width": "The median gap between the two bounds. Narrower is better, as long as they hold.",
        "Path": PATH_MEANING,
        "Seed": SEED_MEANING,
    }
