"""What `plan_test` returns: its records, the result, its sentences and its tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from xldeg.analysis.outcome import Outcome, Rows, as_plain, frame, time_unit_of
from xldeg.analysis.table import Column, Table, Value, table_of
from xldeg.data.cells.grid import label_of
from xldeg.data.conditions import condition_name
from xldeg.notices import Notice
from xldeg.options import Options
from xldeg.wording import (
    counted,
    justified_digits,
    listing,
    percent,
    plain,
    plural,
    roughly,
    with_unit,
)


@dataclass(frozen=True)
class PlanningValues:
    """What the plans take to be true.

    Attributes
    ----------
    distribution : str
        The distribution of life.
    median_life, b_life : float
        The median life and the planned B-life, at the use condition.
    condition : dict
        That condition, by column name.
    spread, spread_upper : float
        The standard deviation of log life, and the pilot's upper bound on it.
    shape : float or None
        The Weibull shape, if lives are Weibull.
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
    {shared: time_name, seed, columns, warnings, version}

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


def _time_text(planning: Planning, time: float) -> str:
    """A test time as its table shows it: `500 hours`, or `a time of 500` if the unit is not known."""
    unit = time_unit_of(planning)
    return with_unit(plain(time), unit) if unit else f"a time of {plain(time)}"


def _cost_sentence(planning: Planning, cost: float | None) -> str:
    """What a test costs, with a leading space; empty if no costs were given."""
    return "" if cost is None else f" The test costs {with_unit(plain(cost), planning.currency or '')}."


def _test_sentences(planning: Planning, plan: Plan) -> str:
    """Which degradation test to run, whether it reaches the aim, and what it costs."""
    units = counted(plan.units, "unit")
    if plan.levels:
        units += (
            f" ({listing([f'{level.units} at {condition_name(level.condition)}' for level in plan.levels])})"
        )
    duration = _time_text(planning, plan.duration)
    text = f"Test {units} for {duration}, and measure each one {plan.readings} times, evenly spaced."
    if planning.aim is not None:
        aim = f"gives {b_life_name(planning.quantile)} to within {percent(planning.aim)}"
        if plan.reaches:
            text += f" This is the {merit(plan)} test that {aim}."
        else:
            text = f"No test that was tried {aim}, and this one comes nearest. {text}"
    return text + _cost_sentence(planning, plan.cost)


def plan_lines(planning: Planning) -> list[str]:
    """The degradation test in sentences: first what to run, and then how precise it will be."""
    plan, values = planning.plan, planning.values
    if plan is None or values is None:
        return []
    lines = [_test_sentences(planning, plan)]
    if plan.precision is not None and plan.lower is not None and plan.upper is not None:
        unit = time_unit_of(planning)
        where = f" at {condition_name(values.condition)}" if values.condition else ""
        life, lower, upper = (
            roughly(time, justified_digits(time, plan.lower, plan.upper))
            for time in (values.b_life, plan.lower, plan.upper)
        )
        lines.append(
            f"If the true {b_life_name(planning.quantile)}{where} is {with_unit(life, unit)}, the test will "
            f"typically give {percent(planning.level)} bounds of {lower} to {with_unit(upper, unit)}. That "
            f"is a precision of {plan.precision:.1%}. Half of such tests do better, and half do worse."
        )
    if planning.precision_if_wider is not None:
        lines.append(
            "Lives may differ more than the pilot showed. At its upper bound on their spread, the precision "
            f"would be {planning.precision_if_wider:.0%}."
        )
    return lines


def chance_text(chance: float) -> str:
    """A chance of passing as a whole percentage, which is never rounded to none or to all."""
    if chance < 0.005:
        return "under 1%"
    return "over 99%" if chance >= 0.995 else f"{chance:.0%}"


def demonstration_lines(planning: Planning) -> list[str]:
    """The chosen demonstration in sentences, and then what rests on the Weibull shape, if anything does."""
    if (chosen := planning.demonstration) is None or planning.reliability is None:
        return []
    mission = _time_text(planning, planning.at or 0)
    when = f" at {mission}" if planning.at else ""
    time = f"for {_time_text(planning, chosen.duration)}" if chosen.duration else "through one mission"
    allowed = "none fails"
    if chosen.failures:
        allowed = f"at most {chosen.failures} {plural(chosen.failures, 'fails', 'fail')}"
    text = (
        f"To show a reliability of {percent(planning.reliability)}{when} with {percent(planning.level)} "
        f"confidence, run {counted(chosen.units, 'unit')} {time} each. The test is passed if {allowed}."
    )
    if chosen.pass_chance is not None:
        chance = chance_text(chosen.pass_chance)
        text += f" The chance of passing is {chance}."
    lines = [text + _cost_sentence(planning, chosen.cost)]
    if planning.shape and any(test.duration != planning.at for test in planning.demonstrations):
        lines.append(
            f"A test longer or shorter than {mission} relies on a Weibull shape of {planning.shape:g}. "
            "A longer test overstates the reliability if the true shape is lower, and a shorter test if it "
            "is higher."
        )
    return lines


def b_life_name(fraction: float) -> str:
    return f"B{100 * fraction:.10g}"


def _per_cent(share: float | None) -> float | None:
    """A share as a percentage with one decimal, for a table."""
    return None if share is None else round(100 * share, 1)


def allocation(plan: Plan) -> str:
    """The units at each stress level as text, such as `8 at 80, 4 at 120`."""
    return ", ".join(
        f"{each.units} at {'/'.join(map(label_of, each.condition.values()))}" for each in plan.levels
    )


def merit(chosen: Plan) -> str:
    """The word for why a plan was chosen: "cheapest" if it has a cost, or else "smallest"."""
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
    """The chosen plan as rows of a name and a value, which keep their places even if they are empty."""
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
    """What the plans assume, as rows of a name and a value. `fraction` names the B-life."""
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
