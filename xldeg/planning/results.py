"""What `plan_test` returns: its records, the result, its sentences and its tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from xldeg.analysis.outcome import Outcome, Rows, as_plain, frame, time_unit_of
from xldeg.analysis.table import Column, Table, Value, table_of
from xldeg.data.cells.grid import label_of
from xldeg.data.conditions import condition_name
from xldeg.notices import Notice
from xldeg.options import Options
from xldeg.wording import listing, percent, plain, plural, significant


@dataclass(frozen=True)
class PlanningValues:
    """What the plans take to be true.

    Attributes
    ----------
    distribution : str
        That of life.
    median_life, b_life : float
        The median life and the planned B-life, at the use condition.
    condition : dict
        That condition, by column name.
    spread, spread_upper : float
        The standard deviation of log life, and the pilot's upper bound on it.
    shape : float or None
        The shape, of a Weibull.
    gauge_error : float or None
        The standard deviation of a reading's error, halfway to the limit.
    pilot_units : int or None
        How many units the pilot has.
    """

    distribution: str
    median_life: float
    b_life: float
    spread: float
    shape: float | None
    gauge_error: float | None
    condition: Mapping[str, float | str]
    pilot_units: int | None
    spread_upper: float | None


@dataclass(frozen=True)
class StressLevel:
    """One level of an accelerated test.

    Attributes
    ----------
    condition : dict
        The stress, by column name.
    units : int
        How many units are tested there.
    median_life : float
        Their median life.
    """

    condition: Mapping[str, float | str]
    units: int
    median_life: float


@dataclass(frozen=True)
class Plan:
    """A degradation test, and the precision that it gives.

    Attributes
    ----------
    units, readings : int
        How many units are tested, and how many evenly spaced readings each gets.
    duration : float
        The time to the last reading.
    levels : tuple of StressLevel
        The stress levels; empty without terms.
    precision : float or None
        Half of such tests give bounds on the B-life with sqrt(upper / lower) under 1 plus this.
    lower, upper : float or None
        Typical bounds on the B-life.
    cost : float or None
        The cost, if costs were given.
    reaches : bool or None
        Whether it gives the precision that was asked for.
    varied : str
        "units", "readings", "duration" or "allocation", if it differs from the chosen plan in that alone.
    note : str
        A remark, in words.
    """

    varied: str
    units: int
    readings: int
    duration: float
    levels: tuple[StressLevel, ...]
    precision: float | None
    lower: float | None
    upper: float | None
    cost: float | None
    reaches: bool | None
    note: str

    def same_test(self, other: "Plan") -> bool:
        """Whether another plan has the same units, readings, duration and stress levels."""
        return all(
            getattr(self, name) == getattr(other, name)
            for name in ("units", "readings", "duration", "levels")
        )


@dataclass(frozen=True)
class Demonstration:
    """A test that shows a reliability.

    Attributes
    ----------
    units, failures : int
        How many units are run, and how many of them may fail.
    duration : float or None
        How long each runs; None for one mission, whatever its length.
    pass_chance : float or None
        The chance of passing, if the lives are known well enough to tell.
    cost : float or None
        The cost, if costs were given.
    """

    failures: int
    units: int
    duration: float | None
    pass_chance: float | None
    cost: float | None


@dataclass(frozen=True, repr=False)
class Planning(Outcome):
    """A planned degradation test, and tests that demonstrate a reliability.

    Attributes
    ----------
    plan : Plan or None
        The cheapest that reaches the aim, or else the most precise. With no aim it is the pilot's own, or a
        middling one.
    plans : tuple of Plan
        Others around it.
    aim : float or None
        The precision that was asked for.
    quantile, level : float
        The fraction failed by the planned B-life, and the confidence level.
    precision_if_wider : float or None
        The plan's precision if the spread of lives is at the pilot's upper bound.
    values : PlanningValues or None
        What was assumed.
    reliability, at : float or None
        The reliability to be shown, and at what time.
    demonstration : Demonstration or None
        The cheapest of ``demonstrations`` that is likely to pass.
    demonstrations : tuple of Demonstration
        The tests that would show it.
    shape : float or None
        The Weibull shape on which a demonstration of another length than ``at`` rests.
    path, currency : str or None
        The path of the readings, and the currency of the costs.
    threshold : float or None
        The limit.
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
    >>> result = xldeg.plan_test(reliability=0.9, level=0.9)
    >>> result.demonstration.units
    22
    """

    quantile: float
    level: float
    aim: float | None
    plan: Plan | None
    precision_if_wider: float | None
    plans: tuple[Plan, ...]
    reliability: float | None
    at: float | None
    shape: float | None
    demonstration: Demonstration | None
    demonstrations: tuple[Demonstration, ...]
    values: PlanningValues | None
    path: str | None
    threshold: float | None
    time_name: str
    currency: str | None
    seed: int
    columns: tuple[str, ...]
    warnings: tuple[Notice, ...]
    version: str
    _options: Options = field(compare=False)

    _FRAMES = ("demonstrations", "values")

    def _printed(self) -> Iterable[str | Table]:
        return (
            "\n".join([*plan_lines(self), *self.columns]),
            plans_table(self.plans, self.plan),
            "\n".join(demonstration_lines(self)),
            demonstrations_table(self.demonstrations, self.demonstration),
            values_table(self.values, self.quantile),
        )

    @frame("plans")
    def _plans_rows(self) -> Rows:
        return [as_plain(plan) | {"levels": allocation(plan)} for plan in self.plans]

    @frame("plan")
    def _plan_rows(self) -> Rows:
        return [as_plain(self.plan) | {"levels": allocation(self.plan)}] if self.plan else []

    @frame("levels")
    def _levels_rows(self) -> Rows:
        return self.plan.levels if self.plan else ()

    def _frames(self) -> dict[str, Callable[[], Rows]]:
        """The default is the plans, or the demonstrations if no degradation test was planned."""
        frames = super()._frames()
        return {"plans": frames["plans"]} | frames if self.plan else frames


def _time(value: float, unit: str) -> str:
    return plain(significant(value, 4)) + unit


def _cost(planning: Planning, cost: float | None) -> str:
    return "" if cost is None else f" It costs {plain(cost)} {planning.currency or ''}".rstrip() + "."


def plan_lines(planning: Planning) -> list[str]:
    """The plan and its precision in words."""
    unit = f" {time_unit_of(planning)}".rstrip()
    plan, values, name = planning.plan, planning.values, b_life_name(planning.quantile)
    if plan is None or values is None:
        return []
    opening = "Test"
    if planning.aim is not None and plan.reaches:
        opening = f"The {merit(plan)} test that gives {name} to within {percent(planning.aim)} is of"
    elif planning.aim is not None:
        opening = f"No test gives {name} to within {percent(planning.aim)}. The nearest is of"
    levels = listing([f"{each.units} at {condition_name(each.condition)}" for each in plan.levels])
    cost = _cost(planning, plan.cost)
    lines = [
        f"{opening} {plan.units:,} units{levels and f' ({levels})'}, each read {plan.readings} times at even "
        f"steps up to {plain(plan.duration)}{unit}.{cost}"
    ]
    if plan.precision is not None and plan.lower is not None and plan.upper is not None:
        where = f" at {condition_name(values.condition)}" if values.condition else ""
        lines.append(
            f"If {name}{where} is {_time(values.b_life, unit)}, its {percent(planning.level)} bounds will "
            f"typically run from {_time(plan.lower, '')} to {_time(plan.upper, unit)}: a precision of "
            f"{100 * plan.precision:.1f}%. Half of such tests do better, and half worse."
        )
    if planning.precision_if_wider is not None:
        lines.append(
            "If lives differ as much as the pilot allows, the precision is "
            f"{planning.precision_if_wider:.0%}."
        )
    return lines


def demonstration_lines(planning: Planning) -> list[str]:
    if (chosen := planning.demonstration) is None or planning.reliability is None:
        return []
    unit = f" {time_unit_of(planning)}".rstrip()
    when = f" at {plain(planning.at)}{unit}" if planning.at else ""
    time = f"for {plain(chosen.duration)}{unit}" if chosen.duration else "through one mission"
    allowed = f"at most {chosen.failures} failing" if chosen.failures else "no failure"
    lines = [
        f"To show a reliability of {percent(planning.reliability)}{when} with {percent(planning.level)} "
        f"confidence, run {chosen.units:,} {plural(chosen.units, 'unit')} {time} each, with {allowed}."
    ]
    if chosen.pass_chance is not None:
        lines[0] += f" The chance of passing is {chosen.pass_chance:.0%}."
    lines[0] += _cost(planning, chosen.cost)
    if planning.shape and any(test.duration != planning.at for test in planning.demonstrations):
        lines.append(
            f"A test of any length but {plain(planning.at or 0)}{unit} rests on a Weibull shape of "
            f"{planning.shape:g}: a longer one shows too much if the true shape is less, and a shorter one "
            "if it is greater."
        )
    return lines


def b_life_name(fraction: float) -> str:
    return f"B{100 * fraction:.10g}"


def _per_cent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 1)


def allocation(plan: Plan) -> str:
    """Such as `8 at 80, 4 at 120`."""
    return ", ".join(
        f"{each.units} at {'/'.join(map(label_of, each.condition.values()))}" for each in plan.levels
    )


def merit(chosen: Plan) -> str:
    """Why it was chosen from the plans that reach the aim."""
    return "smallest" if chosen.cost is None else "cheapest"


def plans_table(plans: Sequence[Plan], chosen: Plan | None) -> Table:
    def note(plan: Plan) -> str:
        if chosen and plan.same_test(chosen):
            return merit(plan) if plan.reaches else "the plan"
        return plan.note or ("reaches the aim" if plan.reaches else "")

    return table_of(
        plans,
        Column("Varied", "varied"),
        Column("Units", "units"),
        Column("Readings", "readings"),
        Column("Duration", "duration"),
        Column("Precision (%)", lambda plan: _per_cent(plan.precision)),
        Column("Typical lower", "lower"),
        Column("Typical upper", "upper"),
        Column("Cost", "cost", optional=True),
        Column("Units at each level", allocation, optional=True),
        Column("Note", note),
    )


def plan_table(chosen: Plan | None) -> Table:
    """As names and values, in rows that keep their places."""
    rows: list[tuple[str, Value]] = []
    if chosen:
        rows = [
            ("Units", chosen.units),
            ("Readings of each unit", chosen.readings),
            ("Duration", chosen.duration),
            ("Precision (%)", _per_cent(chosen.precision)),
            ("Typical lower bound", chosen.lower),
            ("Typical upper bound", chosen.upper),
            ("Cost", chosen.cost),
            *((f"Units at {condition_name(level.condition)}", level.units) for level in chosen.levels),
        ]
    return Table.of(("Plan", "Value"), rows)


def values_table(assumed: PlanningValues | None, fraction: float) -> Table:
    rows: list[tuple[str, Value]] = []
    if assumed:
        rows = [
            ("Median life", assumed.median_life),
            (b_life_name(fraction), assumed.b_life),
            ("Spread of lives (%)", _per_cent(assumed.spread)),
            ("Its upper bound from the pilot (%)", _per_cent(assumed.spread_upper)),
            ("Weibull shape", assumed.shape),
            ("Gauge error", assumed.gauge_error),
            ("Units in the pilot", assumed.pilot_units),
        ]
    return Table.of(("Assumed", "Value"), (row for row in rows if row[1] is not None))


def demonstrations_table(tests: Sequence[Demonstration], chosen: Demonstration | None) -> Table:
    return table_of(
        tests,
        Column("Failures allowed", "failures"),
        Column("Units", "units"),
        Column("Test time of each", "duration", optional=True),
        Column("Chance of passing (%)", lambda test: _per_cent(test.pass_chance), optional=True),
        Column("Cost", "cost", optional=True),
        Column("Note", lambda test: "the plan" if test == chosen else ""),
    )
