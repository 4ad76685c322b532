"""What `plan_test` returns. docs/planning.md describes each field."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from xldeg.analysis.outcome import Outcome, Rows, as_plain
from xldeg.analysis.table import Table
from xldeg.data.conditions import condition_name
from xldeg.notices import Notice
from xldeg.options import Options
from xldeg.planning import tables
from xldeg.planning.records import Demonstration, Plan, PlanningValues
from xldeg.wording import listing, percent, plain, significant


@dataclass(frozen=True, repr=False)
class Planning(Outcome):
    """A degradation test in `plan`, with others around it in `plans`; and tests of a reliability.

    `plan` is the cheapest whose `precision` reaches the `aim`. If none does it is the most precise, and with
    no aim it is the pilot's own or a middling one. With `reliability`, `demonstration` is the cheapest of
    `demonstrations` that is likely to pass.

    >>> result = xldeg.plan_test(reliability=0.9, level=0.9)
    >>> result.demonstration.units
    22
    """

    quantile: float  # the fraction failed by the B-life
    level: float
    aim: float | None
    plan: Plan | None
    precision_if_wider: float | None  # of `plan`, if the spread of lives is at the pilot's upper bound
    plans: tuple[Plan, ...]
    reliability: float | None
    at: float | None
    shape: float | None  # on which a demonstration of another length than `at` rests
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

    def _parts(self) -> Iterable[str | Table]:
        return (
            "\n".join([*plan_lines(self), *self.columns]),
            tables.plans(self.plans, self.plan),
            "\n".join(demonstration_lines(self)),
            tables.demonstrations(self.demonstrations, self.demonstration),
            tables.values(self.values, self.quantile),
        )

    def _tables(self) -> dict[str, Callable[[], Rows]]:
        def flat(plans: Iterable[Plan]) -> Rows:
            return [as_plain(each) | {"levels": tables.allocation(each)} for each in plans]

        offered: dict[str, Callable[[], Rows]] = {
            "plans": lambda: flat(self.plans),
            "plan": lambda: flat([self.plan] if self.plan else []),
            "levels": lambda: self.plan.levels if self.plan else (),
            "demonstrations": lambda: self.demonstrations,
            "values": lambda: [self.values] if self.values else [],
        }
        return offered if self.plan else {"demonstrations": offered["demonstrations"]} | offered


def planning_options(planning: Planning) -> Options:
    return planning._options


def _time(value: float, unit: str) -> str:
    return plain(significant(value, 4)) + unit


def _cost(planning: Planning, cost: float | None) -> str:
    return "" if cost is None else f" It costs {plain(cost)} {planning.currency or ''}".rstrip() + "."


def _after_times(planning: Planning, unit: str) -> str:
    return f" {unit or planning._options.time_unit or ''}".rstrip()


def plan_lines(planning: Planning, unit: str = "") -> list[str]:
    """The plan and its precision in words. `unit` is that of the times, by default the option's."""
    unit = _after_times(planning, unit)
    plan, values, name = planning.plan, planning.values, tables.b_life_name(planning.quantile)
    if plan is None or values is None:
        return []
    opening = "Test"
    if planning.aim is not None and plan.reaches:
        opening = f"The {tables.merit(plan)} test that gives {name} to within {percent(planning.aim)} is of"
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


def demonstration_lines(planning: Planning, unit: str = "") -> list[str]:
    if (chosen := planning.demonstration) is None or planning.reliability is None:
        return []
    unit = _after_times(planning, unit)
    when = f" at {plain(planning.at)}{unit}" if planning.at else ""
    time = f"for {plain(chosen.duration)}{unit}" if chosen.duration else "through one mission"
    allowed = f"at most {chosen.failures} failing" if chosen.failures else "no failure"
    lines = [
        f"To show a reliability of {percent(planning.reliability)}{when} with {percent(planning.level)} "
        f"confidence, run {chosen.units:,} unit{'s' * (chosen.units > 1)} {time} each, with {allowed}."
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
