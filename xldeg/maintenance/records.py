"""The rows of a forecast and of a backtest, and the tables that show them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from xldeg.analysis.table import Column, Table, Value, bound_names, table_of, with_bounds
from xldeg.wording import (
    percent,
    plain,
    significant,
    unit_for_steps,
    with_unit,
)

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
