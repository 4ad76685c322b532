"""A forecast's or a backtest's answers in plain words: what to do, and whether the bounds held."""

from collections import Counter

from xldeg.analysis.outcome import options_of, time_unit_of
from xldeg.maintenance.backtest.trials import HELD_OUT, LIFE, OURS
from xldeg.maintenance.results import (
    PRIORITIES,
    Backtest,
    Forecast,
    GroupForecast,
    Score,
    UnitForecast,
    bounds_text,
    fleet_line,
    name_of,
)
from xldeg.methods.paths.status import RETIRED
from xldeg.methods.wear.learned.model import LEARNED
from xldeg.report.phrases import bounds_name
from xldeg.report.study import Run, scored_level, scores_of
from xldeg.wording import counted, listing, percent, plain, unit_name

_FEW_UNITS = 10
_BASELINE_MODELS = {"trendline": "A straight trendline for each unit", "age alone": "Going by age alone"}


def _unit(run: Run) -> str:
    return f" {time_unit_of(run)}".rstrip()


def time(run: Run, value: float) -> str:
    return plain(value) + _unit(run)


def _red(forecast: Forecast) -> str:
    late = ", or a late inspection" if forecast.today else ""
    within = time(forecast, forecast.horizon)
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
    when = f"by {unit.inspect_by}" if unit.inspect_by else f"within {time(forecast, unit.inspect_within)}"
    return f"Inspect it {when} to keep the risk of passing the limit under {percent(forecast.risk)}."


def _title(row: UnitForecast | GroupForecast) -> str:
    """With what brings it to the limit."""
    cause = [row.governing] if isinstance(row, UnitForecast) else [row.unit, row.governing]
    return unit_name(name_of(row)) + (f" ({', '.join(filter(None, cause))})" if any(cause) else "")


def next_to_limit(forecast: Forecast) -> UnitForecast | GroupForecast | None:
    """Of those that are not overdue."""
    coming = [unit for unit in forecast.worklist if unit.remaining and unit.priority != "overdue"]
    return min(coming, key=lambda unit: (unit.due_date is None, unit.due_date, unit.remaining), default=None)


def _next_unit(forecast: Forecast) -> list[str]:
    if (first := next_to_limit(forecast)) is None:
        return []
    due = f", around {first.due_date}" if first.due_date else ""
    return [
        f"Next to reach the limit is {_title(first)}, {time(forecast, first.remaining or 0)} "
        f"after its last reading{bounds_text(forecast.level, first.lower, first.upper)}{due}. "
        + _inspection(forecast, first)
    ]


def plan(forecast: Forecast) -> list[str]:
    found = [_tally(forecast)]
    if overdue := [_title(unit) for unit in forecast.worklist if unit.priority == "overdue"]:
        found.append(f"Overdue, so measure or replace now: {listing(overdue, 10)}.")
    return [*found, *_next_unit(forecast), fleet_line(forecast, _unit(forecast))]


def basis(forecast: Forecast) -> str:
    retired = sum(unit.status == RETIRED for unit in forecast.units)
    text = f"From {counted(len(forecast.units) - retired, 'unit')} in service"
    text += f" and {retired:,} retired" * bool(retired) + f", as of {forecast.today}" * bool(forecast.today)
    if options_of(forecast).interval == "none":
        return f"{text}. No bounds were worked out."
    bounds = bounds_name(forecast.level, forecast.sides).removesuffix(" on life")
    return f"{text}. Under a figure: its {bounds}."


def what_to_do(forecast: Forecast) -> list[str]:
    rows, found = forecast.worklist, []

    def named(priority: str) -> str:
        return listing([unit_name(name_of(row)) for row in rows if row.priority == priority], 8)

    if overdue := named("overdue"):
        found.append(f"Overdue, so measure or replace now: {overdue}.")
    if red := named("red"):
        found.append(f"Book work on {red}. Red means {_red(forecast)}.")
    if not found:
        found.append("Nothing is overdue or red.")
    found += _next_unit(forecast)
    if unknown := named("unknown"):
        found.append(f"The forecast cannot vouch for {unknown}: see the notes on the Worklist.")
    if options_of(forecast).horizon is None:
        found.append(
            "No horizon was given. Set it to the time you plan for: the colours and counts follow it."
        )
    return found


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
        text += f" and were typically {time(run, score.width)} wide"
    if score.error is not None:
        text += f"; the typical error was {time(run, score.error)}"
    return text


def verdict(run: Run) -> list[str]:
    life = {score.method: score for score in scores_of(run) if score.target == LIFE}
    if OURS not in life:
        return ["There are too few readings to test the bounds on this data."]
    ours, level = life.pop(OURS), scored_level(run)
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


def after_backtest(backtest: Backtest, short: float) -> list[str]:
    """`short` is how far the coverage may fall below its level."""
    if any(notice.code == "backtest-failed" for notice in backtest.warnings):
        advice = (
            "Do not plan by this forecast's bounds yet: they held too seldom. The warning says what to try."
        )
    elif backtest.coverage is None:
        advice = "Treat the forecast's bounds as untested."
    elif backtest.coverage < backtest.level - short:
        advice = "Leave a margin beyond the forecast's bounds: they held less often than they should."
    elif len({trial.unit for trial in backtest.trials}) < _FEW_UNITS:
        advice = "The bounds held, but on few units. Use the forecast, and test it again as readings come in."
    else:
        advice = "Plan by the forecast and its bounds: on this fleet's own history they held."
    return [advice, *verdict(backtest)[1:3]]


def assumptions(run: Run) -> str:
    shape = "the shape that the fleet has shown" if run.path == LEARNED else f"the {run.path} path"
    return (
        f"The forecast assumes that wear keeps to {shape} and that units are run as they have "
        "been. It does not foresee damage or failures of other kinds."
    )
