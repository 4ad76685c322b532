"""What a forecast and a backtest return, and the sentences that sum up a forecast."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, TypeVar

import numpy as np

from xldeg.analysis.outcome import Outcome, Remade, Rows, frame, time_unit_of, times_note
from xldeg.analysis.table import Table
from xldeg.data.measures import Measures, limits_text
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.records import (
    PRIORITIES,
    Count,
    FanPoint,
    GroupForecast,
    Period,
    Score,
    Trial,
    UnitForecast,
    WearRate,
    name_of,
    printed_periods,
    scores_table,
    trials_table,
    worklist_table,
)
from xldeg.methods.paths.first_stage import FAILED, OK, RETIRED
from xldeg.methods.wear.fleet import FleetModel
from xldeg.models.quantity import number, numbers
from xldeg.notices import Notice
from xldeg.numerics.grids import quantiles
from xldeg.options import Options
from xldeg.version import __version__
from xldeg.wording import (
    DAYS_IN,
    counted,
    day_text,
    deadline,
    in_percent,
    justified_digits,
    listing,
    percent,
    plain,
    plural,
    rounded,
    rounded_down,
    significant,
    stated_time,
    time_span,
    unit_name,
)


def tails(options: Options) -> tuple[float, float]:
    """The probabilities below the lower and the upper bound; NaN for a bound that was not asked for."""
    if options.interval == "none":
        return np.nan, np.nan
    lower, upper = options.sided(np.array(options.tail), np.array(1 - options.tail))
    return float(lower), float(upper)


Row = TypeVar("Row", UnitForecast, GroupForecast)
_FANS = 6  # units whose coming readings the report draws
NO_HORIZON = (
    "No horizon was given, so xldeg chose one. Set horizon to the time that you plan for, since the "
    "priorities and the spares depend on it."
)


def _by_urgency(rows: Iterable[Row]) -> tuple[Row, ...]:
    """The rows that are still in service, by priority and then by when they must be inspected."""

    def urgency(row: Row) -> tuple[int, str, float, str]:
        soonest = float("inf") if row.inspect_within is None else row.inspect_within
        return PRIORITIES.index(row.priority), row.inspect_by or "9", soonest, name_of(row)

    return tuple(sorted((row for row in rows if row.status != RETIRED), key=urgency))


@dataclass(frozen=True, repr=False)
class FleetRun(Outcome):
    """The fields that forecasts, backtests and decisions share. Each of those describes them."""

    path: str
    threshold: float | None
    level: float
    sides: str
    seed: int
    columns: tuple[str, ...]
    warnings: tuple[Notice, ...]
    version: str
    time_name: str
    _options: Options = field(compare=False)
    _limits: str = field(compare=False)  # in words

    @staticmethod
    def heading(measures: Measures, options: Options) -> dict[str, Any]:
        """The fields that the data and the options settle."""
        data = next(iter(measures.values()))
        return {
            "threshold": data.threshold if len(measures) == 1 and data.limits is None else None,
            "level": options.level,
            "sides": options.sides,
            "seed": options.seed,
            "columns": tuple(dict.fromkeys(line for each in measures.values() for line in each.columns)),
            "version": __version__,
            "time_name": data.time_name,
            "_options": options,
            "_limits": limits_text(measures),
        }


@dataclass(frozen=True, repr=False)
class Backtest(FleetRun):
    """How forecasts from each unit's earlier readings did on its later ones, beside simpler ways.

    Attributes
    ----------
    coverage : float or None
        The share of xldeg's bounds on remaining life that held.
    scores : tuple of Score
        How each way of forecasting did.
    trials : tuple of Trial
        Each of xldeg's forecasts.
    {shared: path, threshold, level, sides, time_name, seed, columns, warnings, version}

    Examples
    --------
    >>> km = [100, 200, 300, 400]
    >>> mm = [[958, 961, 955, 959, 957], [951, 955, 945, 953, 947],
    ...       [943, 950, 933, 946, 939], [936, 944, 923, 940, 929]]
    >>> result = xldeg.backtest(km, mm, 889, baseline=966)
    >>> result.scores[0].target
    'remaining life'
    """

    coverage: float | None
    scores: tuple[Score, ...]
    trials: tuple[Trial, ...]

    _FRAMES = ("scores", "trials")

    def _printed(self) -> Iterable[str | Table]:
        title = f"Backtest, {self.path} path, {percent(self.level)} bounds"
        trials = trials_table(self.trials, self.level).head(40)
        return (
            "\n".join([title, *self.columns, *times_note(time_unit_of(self))]),
            scores_table(self.scores),
            trials,
        )


@dataclass(frozen=True, repr=False)
class Forecast(FleetRun):
    """Each unit's remaining life, and the replacements to come.

    Beside the fields' tables, ``to_frame`` has "worklist"; "wear_rates", the rate of wear from new to the
    limit; and "fan" and "fans", the readings to come of the most urgent units.

    Attributes
    ----------
    units : tuple of UnitForecast
        A row for each unit.
    groups : tuple of GroupForecast
        With the option ``group``, a row for each group.
    fleet : Count
        The replacements within the horizon.
    periods : tuple of Period
        The same, for equal parts of the horizon or for ``calendar`` periods from ``today``.
    backtest : tuple of Score
        The forecast's own check of 90% bounds, with the later half of each unit's readings hidden.
    horizon : float
        The time ahead that probabilities and counts cover.
    risk : float
        The chance of passing the limit that is accepted between inspections.
    service_level : float
        The chance that the spares are enough.
    today : str or None
        With ``dates``, the day from which the calendar counts.
    {shared: path, threshold, level, sides, time_name, seed, columns, warnings, version}

    Examples
    --------
    >>> km = [100, 200, 300, 400]
    >>> mm = [[958, 961, 955, 959, 957], [951, 955, 945, 953, 947],
    ...       [943, 950, 933, 946, 939], [936, 944, 923, 940, 929]]
    >>> result = xldeg.forecast(km, mm, 889, baseline=966, horizon=500)
    >>> result.worklist[0].unit, result.worklist[0].priority
    ('unit 3', 'red')
    """

    horizon: float
    risk: float
    service_level: float
    today: str | None
    units: tuple[UnitForecast, ...]
    fleet: Count
    periods: tuple[Period, ...]
    backtest: tuple[Score, ...]
    groups: tuple[GroupForecast, ...]
    _fleet: Remade[Fleet] = field(compare=False)

    _FRAMES = ("units", "worklist", "groups", "fleet", "periods", "backtest")

    @property
    def worklist(self) -> tuple[UnitForecast, ...] | tuple[GroupForecast, ...]:
        """The units in service, or with the option `group` their groups, most urgent first."""
        return _by_urgency(self.groups) if self._options.group else _by_urgency(self.units)

    def _printed(self) -> Iterable[str | Table]:
        unit = time_unit_of(self)
        title = f"Forecast, {self.path} path, {percent(self.level)} bounds, horizon {horizon_text(self)}"
        start = "Remaining, Chance and Inspect within count from the last reading."
        if self.today:
            start += f" Priority is as of {day_text(self.today)}."
        return (
            "\n".join([title, *self.columns, *times_note(unit)]),
            "\n".join(advice(self)),
            start,
            _printed_worklist(self).head(40),
            fleet_line(self),
            printed_periods(self.periods, self.level, self.service_level, unit),
        )

    @frame("wear_rates")
    def _wear_rates_rows(self) -> Rows:
        return wear_rates_of(self)

    @frame("fan")
    def _fan_rows(self) -> Rows:
        return fan_of(self)

    @frame("fans")
    def _fans_rows(self) -> Rows:
        return [point for unit in urgent_units(self) for point in fan_of(self, unit)]


def limits_of(run: FleetRun) -> str:
    """The limits of a run's measures, in words."""
    return run._limits


def fleet_of(forecast: Forecast) -> Fleet:
    """The fitted fleet behind a forecast."""
    return forecast._fleet.get()


def model_of(forecast: Forecast, measure: str | None = None) -> FleetModel:
    """The model of wear behind a forecast, for one measure or else the first."""
    fleet = forecast._fleet.get()
    return fleet.models[measure] if measure else fleet.first


def wear_rates_of(forecast: Forecast) -> list[WearRate]:
    return [row for name, model in forecast._fleet.get().models.items() for row in wear_rates(model, name)]


def charted_unit(forecast: Forecast) -> UnitForecast | None:
    """`chart_unit`, or else the most urgent unit that is not overdue; None if it has no forecast."""
    wanted = (
        unit for unit in _by_urgency(forecast.units) if forecast._options.chart_unit in (None, unit.unit)
    )
    unit = min(wanted, key=lambda row: (row.status != OK, row.priority == "overdue"), default=None)
    return unit if unit and unit.status in (OK, FAILED) else None


def urgent_units(forecast: Forecast) -> list[UnitForecast]:
    """The units whose coming readings are charted: `chart_unit`, then the most urgent within the limit."""
    wanted = forecast._options.chart_unit
    known = [unit for unit in _by_urgency(forecast.units) if unit.status in (OK, FAILED)]
    return sorted(known, key=lambda unit: (unit.unit != wanted, unit.status != OK))[:_FANS]


def fan_of(forecast: Forecast, unit: UnitForecast | None = None) -> tuple[FanPoint, ...]:
    """The readings to come of the charted unit, or at fewer points those of one of the `urgent_units`."""
    points = 16 if unit else 60
    unit = unit or charted_unit(forecast)
    return _fan(model_of(forecast, unit.governing), unit, forecast.horizon, points) if unit else ()


def horizon_text(forecast: Forecast) -> str:
    return stated_time(forecast.horizon, time_unit_of(forecast))


def meaning_of_red(forecast: Forecast) -> str:
    late = ", or a late inspection" if forecast.today else ""
    horizon = horizon_text(forecast)
    return f"a 50% chance or more of reaching the limit within {horizon} of the last reading{late}"


def _when_to_inspect(forecast: Forecast, row: UnitForecast | GroupForecast) -> str:
    if row.inspect_by and forecast.today and row.inspect_by < forecast.today:
        return f"Its inspection was due by {day_text(row.inspect_by)}, so inspect it now."
    if not row.inspect_within:
        return "It may be at the limit already, so inspect it now."
    when = f"within {deadline(row.inspect_within, time_unit_of(forecast))} of that reading"
    if row.inspect_by:
        when = f"by {day_text(row.inspect_by)}"
    return f"Inspect it {when} to keep the risk of passing the limit under {percent(forecast.risk)}."


def name_and_cause(row: UnitForecast | GroupForecast) -> str:
    """A unit's or group's name, with the member and the measure that reach the limit first."""
    causes = [row.governing] if isinstance(row, UnitForecast) else [row.unit, row.governing]
    known = ", ".join(cause for cause in causes if cause)
    return f"{unit_name(name_of(row))} ({known})" if known else unit_name(name_of(row))


def next_to_limit(forecast: Forecast) -> UnitForecast | GroupForecast | None:
    """The unit or group that will reach the limit first, of those that are not yet overdue."""
    coming = [row for row in forecast.worklist if row.remaining and row.priority != "overdue"]
    return min(coming, key=lambda row: (row.due_date is None, row.due_date, row.remaining), default=None)


def time_until_due(forecast: Forecast, row: UnitForecast | GroupForecast) -> str:
    """Such as "about 5 weeks after 4 Mar 2026", the forecast's day; empty if undated or under two days."""
    if not (row.due_date and forecast.today):
        return ""
    days = (date.fromisoformat(row.due_date) - date.fromisoformat(forecast.today)).days
    if days < 2:
        return ""
    return f"about {time_span(days / DAYS_IN['year'], 'years')} after {day_text(forecast.today)}"


def next_unit_lines(forecast: Forecast) -> list[str]:
    """Says which unit reaches the limit next, when, and when to inspect it."""
    if (row := next_to_limit(forecast)) is None:
        return []
    remaining = rounded(row.remaining, row.lower, row.upper, time_unit_of(forecast))
    due = f"It is due about {remaining} after its last reading."
    if row.due_date:
        day = day_text(row.due_date)
        if wait := time_until_due(forecast, row):
            day += f", {wait}"
        due = f"It is due around {day}. Counted from its last reading, that is {remaining}."
    return [f"Next to reach the limit is {name_and_cause(row)}. {due} {_when_to_inspect(forecast, row)}"]


def advice(forecast: Forecast) -> list[str]:
    """Paragraphs on the overdue units, the red ones, the next one, and those with no forecast."""

    def named(priority: str) -> str:
        return listing([unit_name(name_of(row)) for row in forecast.worklist if row.priority == priority], 8)

    paragraphs = []
    if overdue := named("overdue"):
        paragraphs.append(f"Overdue, so measure or replace now: {overdue}.")
    if red := named("red"):
        paragraphs.append(f"Book work on {red}. Red means {meaning_of_red(forecast)}.")
    if not paragraphs:
        paragraphs.append("Nothing is overdue or red.")
    paragraphs += next_unit_lines(forecast)
    if unknown := named("unknown"):
        paragraphs.append(f"There is no reliable forecast for {unknown}. The notes on the Worklist say why.")
    if forecast._options.horizon is None:
        paragraphs.append(NO_HORIZON)
    return paragraphs


def expected_text(count: Count, noun: str, level: float, of: str = "") -> str:
    """An expected count of `noun` with its bounds, such as `2.1 failures (95% bounds: from 0 up to 6)`."""
    expected = significant(count.expected, justified_digits(count.expected, count.lower, count.upper))
    bounds = bounds_text(level, count.lower, count.upper)
    if count.lower is not None and count.lower == count.upper:
        bounds = f" ({percent(level)} sure to be exactly {count.lower:,})"
    return f"{plain(expected)} {plural(expected, noun)}{of}{bounds}"


def spares_sentence(spares: int, service_level: float) -> str:
    return f"Keep {counted(spares, 'spare')} to be {percent(service_level)} sure of having enough."


def calendar_spares_lines(forecast: Forecast) -> list[str]:
    """Says why the table of calendar periods ends on other spares than the horizon needs, if it does."""
    last = forecast.periods[-1]
    if not isinstance(last.end, str) or last.cumulative.spares == forecast.fleet.spares:
        return []
    return [
        f"The table of periods follows the calendar and not the horizon of {horizon_text(forecast)}. It runs "
        f"to {day_text(last.end)}, and until then you need {counted(last.cumulative.spares, 'spare')} in all."
    ]


def fleet_line(forecast: Forecast) -> str:
    """The sentences on the replacements and spares within the horizon."""
    fleet, group = forecast.fleet, forecast._options.group
    of, whose = (f" of a whole {group}", "its") if group else ("", "each unit's")
    expected = expected_text(fleet, "replacement", forecast.level, of)
    sentences = [
        f"Expect {expected} within {horizon_text(forecast)} of {whose} last reading.",
        spares_sentence(fleet.spares, forecast.service_level),
        *calendar_spares_lines(forecast),
    ]
    return " ".join(sentences)


@np.errstate(all="ignore")
def _fan(model: FleetModel, unit: UnitForecast, horizon: float, points: int) -> tuple[FanPoint, ...]:
    """The quantiles of a unit's true reading at `points` times, from its last reading to past its likely
    life.
    """
    options = model.options
    life = model.lives.current[model.lives.names.index(unit.unit)]
    futures = model.futures(np.array([life]), np.random.default_rng(options.seed), model.limit[[life]])
    last = float(model.last_age[life] + model.lives.origin[life])
    middle = unit.remaining or horizon / 4
    ahead = np.linspace(
        0, max(1.15 * min(unit.upper or np.inf, 2 * middle), model.last_age[life] / 8), points
    )
    paths = []
    for time in ahead:  # the same random numbers at each time make the fan smooth
        same = futures.with_generator(np.random.default_rng(options.seed))
        paths.append(same.readings(np.array(time), measured=False)[0])
    # The shortest lives are the highest of rising readings, and the lowest of falling ones.
    shares = [1 - tail if model.scaling.direction > 0 else tail for tail in tails(options)]
    rows = zip(ahead.tolist(), quantiles(np.array(paths), [0.5, 0.25, 0.75, *shares]), strict=True)
    return tuple(FanPoint(unit.unit, last + time, *numbers(row)) for time, row in rows)


def wear_rates(model: FleetModel, measure: str) -> list[WearRate]:
    """A typical unit's rate of wear at each reading from new to the limit; empty for a named path."""
    if (curve := model.wear_rates()) is None:
        return []
    levels, rates = curve
    rows = quantiles(rates.T * model.scaling.spread, [0.5, *tails(model.options)])
    beyond = (model.last_level >= levels[:, None]).sum(1)
    return [
        WearRate(measure or None, float(reading), number(rate), number(lower), number(upper), int(count))
        for reading, (rate, lower, upper), count in zip(
            model.scaling.reading(levels), rows, beyond, strict=True
        )
    ]


def bounds_text(
    level: float, lower: float | None, upper: float | None, shown: Callable[[float], str] = plain
) -> str:
    """The bounds in brackets, to follow a figure in a sentence; empty if there are none."""
    ends = [f"{word} {shown(end)}" for word, end in (("from", lower), ("up to", upper)) if end is not None]
    return f" ({percent(level)} bounds: {' '.join(ends)})" if ends else ""


def _printed_worklist(forecast: Forecast) -> Table:
    """The worklist for reading: chances in percent, waits rounded down, and a status only if it is not ok."""
    rows: list[Any] = [
        replace(
            row,
            status="" if row.status == OK else row.status,
            probability=None if row.probability is None else in_percent(row.probability),
            inspect_within=None if row.inspect_within is None else rounded_down(row.inspect_within),
        )
        for row in forecast.worklist
    ]
    table = worklist_table(rows, forecast.level)
    header = ["Chance (%)" if name == "Probability" else name for name in table.header]
    return Table.of(header, table.rows, ["Status", "Note"], ["Remaining"], ["Limit at"])
