"""A forecast or a backtest in plain words: what to do, whether the bounds held, and what the terms mean."""

from collections import Counter

import numpy as np

from xldeg.analysis.outcome import options_of, time_unit_of
from xldeg.data.cells.text import date_of
from xldeg.maintenance.backtest.trials import HELD_OUT, LIFE, OURS
from xldeg.maintenance.forecast.forecast import fleet_usage
from xldeg.maintenance.records import PRIORITIES, Score
from xldeg.maintenance.results import (
    NO_HORIZON,
    Backtest,
    Forecast,
    fleet_line,
    fleet_of,
    meaning_of_red,
    name_and_cause,
    next_unit_lines,
)
from xldeg.methods.paths.first_stage import RETIRED
from xldeg.methods.wear.learned.model import LEARNED
from xldeg.methods.wear.rounds import LAST_DAY
from xldeg.report.naming import bounds_name
from xldeg.report.plots.forecast import Run, scored_level, scores_of
from xldeg.report.subjects.analysis_text import PATH_MEANING, SEED_MEANING
from xldeg.wording import (
    counted,
    day_text,
    listing,
    percent,
    plural,
    time_span,
)

# A coverage this far under its level does not pass, even where the cases are too few for a warning.
COVERAGE_SHORTFALL = 0.1
_FEW_UNITS = 10  # a backtest on fewer units may have passed by luck
_SIMPLER_METHODS = {"trendline": "With a straight trendline for each unit", "age alone": "Going by age alone"}
_SIMPLER_TERMS = {
    "Trendline": "A straight line through each unit's own readings, as a spreadsheet would draw it.",
    "Age alone": "A forecast from the ages at which other units reached the limit. It uses no readings.",
}


def _count_retired(forecast: Forecast) -> int:
    return sum(unit.status == RETIRED for unit in forecast.units)


def _priority_counts(forecast: Forecast) -> str:
    """Says how many units or groups have each priority, and what red means."""
    counts = Counter(unit.priority for unit in forecast.worklist)
    what = f"Groups by {group}" if (group := options_of(forecast).group) else "Units"
    day = f" on {day_text(forecast.today)}" if forecast.today else ""
    text = f"{what}{day}: {listing([f'{counts[name]:,} {name}' for name in PRIORITIES if counts[name]])}."
    if counts["red"]:
        text += f" Red means {meaning_of_red(forecast)}."
    if options_of(forecast).horizon is None:
        text += f" {NO_HORIZON}"
    if retired := _count_retired(forecast):
        text += (
            f" {counted(retired, 'retired unit')} {plural(retired, 'is', 'are')} used only to fit the model."
        )
    return text


def plan(forecast: Forecast) -> list[str]:
    """Paragraphs on the priorities, the overdue units, the next unit, and the spares."""
    paragraphs = [_priority_counts(forecast)]
    if overdue := [name_and_cause(row) for row in forecast.worklist if row.priority == "overdue"]:
        paragraphs.append(f"Overdue, so measure or replace now: {listing(overdue, 10)}.")
    return [*paragraphs, *next_unit_lines(forecast), fleet_line(forecast)]


@np.errstate(all="ignore")
def _last_reading_days(forecast: Forecast) -> str:
    """The day, or the span of days, when the units in service were last read: in brackets, or else empty."""
    fleet = fleet_of(forecast)
    if (usage := fleet_usage(fleet)) is None:
        return ""
    days = usage.last[(fleet.status != RETIRED) & (usage.last > 0) & (usage.last < LAST_DAY)]
    if not days.size:
        return ""
    first, last = (day_text(date_of(int(day))) for day in (days.min(), days.max()))
    return f" ({first})" if first == last else f" ({first} to {last})"


def basis(forecast: Forecast) -> str:
    """The line under the tiles: how many units there are, the day, and what the bounds are."""
    retired = _count_retired(forecast)
    text = f"From {counted(len(forecast.units) - retired, 'unit')} in service"
    if retired:
        text += f" and {retired:,} retired"
    if forecast.today:
        text += (
            f". Priorities are as of {day_text(forecast.today)}. Remaining lives and replacements count from "
            f"each unit's last reading{_last_reading_days(forecast)}"
        )
    if options_of(forecast).interval == "none":
        return f"{text}. No bounds were worked out."
    return f"{text}. Forecasts are shown with their {bounds_name(forecast.level, forecast.sides, of='')}."


def worklist_key(forecast: Forecast) -> list[str]:
    """Says what each priority on the worklist means."""
    risk, unit = percent(forecast.risk), time_unit_of(forecast)
    times = f" Times are in {unit}." if unit else ""
    not_today = f", even if that was before {day_text(forecast.today)}" if forecast.today else ""
    return [
        f"Overdue: measured past the limit, or probably past it by now. Red: {meaning_of_red(forecast)}. "
        f"Amber: a chance of {risk} or more. Green: a smaller chance. Unknown: no reliable forecast. "
        f"Remaining life and the chance count from the last reading{not_today}. Inspecting in time keeps the "
        f"risk of passing the limit unseen under {risk}.{times}"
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
