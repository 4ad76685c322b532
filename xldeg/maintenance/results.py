"""What a forecast and a backtest return: their records, the results, and the tables that show them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, TypeVar

import numpy as np

from xldeg.analysis.outcome import Outcome, Remade, Rows, frame, time_unit_of, times_note
from xldeg.analysis.table import Column, Table, Value, bound_names, table_of, with_bounds
from xldeg.data.measures import Measures, limits_text
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.methods.paths.first_stage import FAILED, OK, RETIRED
from xldeg.methods.wear.fleet import FleetModel
from xldeg.models.quantity import number, numbers
from xldeg.notices import Notice
from xldeg.numerics.grids import quantiles
from xldeg.options import Options
from xldeg.version import __version__
from xldeg.wording import (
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
    unit_for_steps,
    unit_name,
    with_unit,
)


def tails(options: Options) -> tuple[float, float]:
    """The probabilities below the lower and the upper bound; NaN for a bound that was not asked for."""
    if options.interval == "none":
        return np.nan, np.nan
    lower, upper = options.sided(np.array(options.tail), np.array(1 - options.tail))
    return float(lower), float(upper)


PRIORITIES = ("overdue", "red", "amber", "unknown", "green")


@dataclass(frozen=True)
class UnitForecast:
    """One unit's remaining life, counted from its last reading.

    Attributes
    ----------
    unit : str
        Its name.
    status : str
        "ok"; "failed" if its last reading is past the limit; or, with no forecast, "retired", "no-trend",
        "moving-away", "too-few-readings" or "no-fit".
    priority : str
        "overdue" if past the limit, or due before ``today``; "red" if the probability is 50% or more, or
        ``inspect_by`` has passed; "amber" if it is ``risk`` or more; "green" if less; "unknown" with no
        forecast; or "retired".
    remaining, lower, upper : float or None
        The median time to the limit, and its bounds.
    probability : float or None
        The chance of reaching the limit within the horizon.
    inspect_within : float or None
        The longest wait that keeps the chance of passing the limit under ``risk``.
    due_date, inspect_by : str or None
        With ``dates``, ``remaining`` and ``inspect_within`` as days of the calendar.
    due_earliest, due_latest : str or None
        The bounds on ``due_date``. They and ``inspect_by`` allow for varying usage, unless the times are
        themselves dates.
    note : str
        A remark, in words.
    limit_at : float or None
        The median time at which it reaches the limit, on its own clock.
    usage : float or None
        With ``dates``, the time that it ran each day over its last year.
    readings, renewals : int
        How many readings it has since its last renewal, and how many renewals.
    last_time, last_reading : float or None
        Its last inspection. The time is on its own clock.
    governing : str or None
        Of several measures, the likeliest to reach its limit first. The reading is of this one.
    limit : float
        That measure's limit.
    group : str or None
        Its group, with the option ``group``.
    """

    unit: str
    status: str
    remaining: float | None
    lower: float | None
    upper: float | None
    probability: float | None
    priority: str
    limit_at: float | None
    inspect_within: float | None
    due_date: str | None
    inspect_by: str | None
    usage: float | None
    readings: int
    renewals: int
    last_time: float | None
    last_reading: float | None
    note: str
    limit: float
    governing: str | None
    group: str | None
    due_earliest: str | None
    due_latest: str | None


@dataclass(frozen=True)
class GroupForecast:
    """Units that leave together when the first of them must. Times count from the group's last reading.

    Attributes
    ----------
    group : str
        Its name.
    units : tuple of str
        Its units.
    status, priority : str
        As for a unit. A group with a unit that has no forecast is never green.
    remaining, lower, upper : float or None
        The median time to the limit, and its bounds.
    probability : float or None
        The chance of reaching the limit within the horizon.
    inspect_within : float or None
        The longest wait that keeps the chance of passing the limit under ``risk``.
    due_date, inspect_by : str or None
        With ``dates``, ``remaining`` and ``inspect_within`` as days of the calendar.
    due_earliest, due_latest : str or None
        The bounds on ``due_date``. They and ``inspect_by`` allow for varying usage, unless the times are
        themselves dates.
    note : str
        A remark, in words.
    unit : str or None
        The likeliest to be first; None if the difference between the units is.
    governing : str or None
        That unit's measure, or "difference".
    difference : float or None
        The largest difference between two of the units, as last read.
    """

    group: str
    status: str
    remaining: float | None
    lower: float | None
    upper: float | None
    probability: float | None
    priority: str
    inspect_within: float | None
    due_date: str | None
    inspect_by: str | None
    unit: str | None
    governing: str | None
    difference: float | None
    units: tuple[str, ...]
    note: str
    due_earliest: str | None
    due_latest: str | None


def name_of(row: UnitForecast | GroupForecast) -> str:
    return row.unit if isinstance(row, UnitForecast) else row.group


@dataclass(frozen=True)
class Count:
    """A number of replacements or failures to come.

    Attributes
    ----------
    expected : float
        The mean number.
    lower, upper : int or None
        Its bounds.
    spares : int
        How many spares cover it at the service level.
    """

    expected: float
    lower: int | None
    upper: int | None
    spares: int


@dataclass(frozen=True)
class Period:
    """One part of the horizon.

    Attributes
    ----------
    start, end : float or str or None
        Times past each unit's last reading, or the first and the last day.
    count, cumulative : Count
        The number within this period, and the total up to its end.
    """

    start: float | str | None
    end: float | str | None
    count: Count
    cumulative: Count


@dataclass(frozen=True)
class Score:
    """How well one way of forecasting did in a backtest.

    Attributes
    ----------
    target : str
        What was forecast: "remaining life", "readings" or "held-out units".
    method : str
        "xldeg", "trendline" or "age alone".
    cases : int
        How many forecasts were made.
    coverage : float or None
        The share of them whose bounds held.
    width, error, bias : float or None
        The medians of the bounds' width, of the error, and of forecast less actual, in the units of what
        was forecast.
    """

    target: str
    method: str
    cases: int
    coverage: float | None
    width: float | None
    error: float | None
    bias: float | None


@dataclass(frozen=True)
class Trial:
    """One forecast of a backtest, for one unit.

    Attributes
    ----------
    unit : str
        Its name.
    hidden : float
        The share of its readings that were hidden.
    shown_until : float
        The time of the last reading that was shown.
    target : float
        The reading to be reached: the limit, or else its last hidden reading.
    actual : float
        The time that it took from ``shown_until``.
    remaining, lower, upper : float or None
        The forecast of that time, and its bounds.
    held : bool
        Whether the bounds held.
    """

    unit: str
    hidden: float
    shown_until: float
    target: float
    actual: float
    remaining: float | None
    lower: float | None
    upper: float | None
    held: bool


@dataclass(frozen=True)
class WearRate:
    """How fast a typical unit wears at one reading.

    Attributes
    ----------
    measure : str or None
        Which measure, if there are several.
    reading : float
        The reading.
    rate, lower, upper : float or None
        The rate of wear there, and its bounds.
    lives : int
        How many lives have been read beyond it.
    """

    measure: str | None
    reading: float
    rate: float | None
    lower: float | None
    upper: float | None
    lives: int


@dataclass(frozen=True)
class FanPoint:
    """A unit's true reading at a time to come.

    Attributes
    ----------
    unit : str
        Its name.
    time : float
        The time.
    median, lower_quartile, upper_quartile : float or None
        The reading's median and quartiles.
    shortest_life, longest_life : float or None
        The readings that go with the two bounds on life.
    """

    unit: str
    time: float
    median: float | None
    lower_quartile: float | None
    upper_quartile: float | None
    shortest_life: float | None
    longest_life: float | None


Row = TypeVar("Row", UnitForecast, GroupForecast)
_FANS = 6  # units whose coming readings the report draws
_DAYS_IN_YEAR = 365.25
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
    path : str
        "learned", or the path that was named.
    threshold : float or None
        The limit; None if units or measures have limits of their own.
    level : float
        The confidence level of the bounds.
    sides : str
        Which bounds are given: two, lower or upper.
    time_name : str
        The header of the times.
    seed : int
        The seed of the random numbers.
    columns : tuple of str
        The cells that were used, in words.
    warnings : tuple of Notice
        What to distrust, most harmful first. Read these before the figures.
    version : str
        The version of xldeg.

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
    path : str
        "learned", or the path that was named.
    threshold : float or None
        The limit; None if units or measures have limits of their own.
    level : float
        The confidence level of the bounds.
    sides : str
        Which bounds are given: two, lower or upper.
    time_name : str
        The header of the times.
    seed : int
        The seed of the random numbers.
    columns : tuple of str
        The cells that were used, in words.
    warnings : tuple of Notice
        What to distrust, most harmful first. Read these before the figures.
    version : str
        The version of xldeg.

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
    return f"about {time_span(days / _DAYS_IN_YEAR, 'years')} after {day_text(forecast.today)}"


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


def _outlook_columns(level: float) -> tuple[Column, ...]:
    """The columns with which the tables of units and of groups both begin, after the name."""
    return (
        *with_bounds("Remaining", "remaining", bound_names(level)),
        Column("Probability", "probability"),
        Column("Status", "status"),
        Column("Priority", "priority"),
    )


_ACTION_COLUMNS = (
    Column("Inspect within", "inspect_within"),
    Column("Due", "due_date", optional=True),
    Column("Inspect by", "inspect_by", optional=True),
    Column("Governing", "governing", optional=True),
)


def remaining_table(units: Iterable[UnitForecast], level: float) -> Table:
    return table_of(
        units,
        Column("Unit", "unit"),
        *_outlook_columns(level),
        Column("Limit at", "limit_at", rounded_alike=True),
        *_ACTION_COLUMNS,
        Column("Group", "group", optional=True),
        Column("Note", "note"),
    )


def groups_table(groups: Iterable[GroupForecast], level: float) -> Table:
    return table_of(
        groups,
        Column("Group", "group"),
        *_outlook_columns(level),
        *_ACTION_COLUMNS,
        Column("Difference", "difference", optional=True),
        Column("First unit", "unit"),
        Column("Note", "note"),
    )


def worklist_table(rows: Sequence[UnitForecast] | Sequence[GroupForecast], level: float) -> Table:
    """The table of groups if the rows are groups, and otherwise that of units."""
    if groups := [row for row in rows if isinstance(row, GroupForecast)]:
        return groups_table(groups, level)
    return remaining_table((row for row in rows if isinstance(row, UnitForecast)), level)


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


def period_unit(periods: Sequence[Period], unit: str) -> tuple[float, str]:
    """The factor and the unit with which to show the ends of equal periods; 1 and `unit` for dates."""
    step = periods[0].end
    return unit_for_steps(step, unit) if isinstance(step, float) else (1, unit)


def period_end(time: float) -> float:
    """A period's end as it is shown: to three digits, but with every digit before the point."""
    return significant(time, 3) if time < 1000 else time


def printed_periods(periods: Sequence[Period], level: float, service_level: float, unit: str) -> Table:
    """The table of periods for reading, with their ends in a unit such as months, which the header names."""
    table = periods_table(periods, level, service_level)
    if isinstance(periods[0].end, str):
        return table
    factor, unit = period_unit(periods, unit)

    def shown(time: Value) -> Value:
        return period_end(factor * time) if isinstance(time, float) else time

    ends = [f"{name} ({unit})" if unit else name for name in table.header[:2]]
    rows = tuple((shown(start), shown(end), *counts) for start, end, *counts in table.rows)
    return replace(table, header=(*ends, *table.header[2:]), rows=rows)


def reported_periods(periods: Sequence[Period], level: float, service_level: float, unit: str) -> Table:
    """The table of periods for a report, whose cells keep the user's unit, since formulas may read them.

    Where those are fractions, as of a year, a last column gives each period's end in words.
    """
    table = periods_table(periods, level, service_level)
    factor, shorter = period_unit(periods, unit)
    if shorter == unit:
        return table
    ends = (with_unit(plain(period_end(factor * float(each.end or 0))), shorter) for each in periods)
    rows = tuple((*row, end) for row, end in zip(table.rows, ends, strict=True))
    return replace(table, header=(*table.header, "Ends after"), rows=rows)


def periods_table(periods: Iterable[Period], level: float, service_level: float) -> Table:
    return table_of(
        periods,
        Column("From", "start"),
        Column("To", "end"),
        *with_bounds("Expected", "count.expected", bound_names(level), "count."),
        *with_bounds("Total so far", "cumulative.expected", ("Total lower", "Total upper"), "cumulative."),
        Column(f"Spares for {percent(service_level)}", "cumulative.spares"),
    )


def scores_table(scores: Iterable[Score]) -> Table:
    return table_of(
        scores,
        Column("Forecast of", "target"),
        Column("Method", "method"),
        Column("Cases", "cases"),
        Column("Coverage", "coverage"),
        Column("Width", "width"),
        Column("Error", "error"),
        Column("Bias", "bias"),
    )


def trials_table(trials: Iterable[Trial], level: float) -> Table:
    return table_of(
        trials,
        Column("Unit", "unit"),
        Column("Shown until", "shown_until"),
        Column("Target", "target"),
        Column("Actual", "actual"),
        *with_bounds("Forecast", "remaining", bound_names(level)),
        Column("Held", lambda trial: "yes" if trial.held else "NO"),
    )
