"""Policies, re-profiling and test plans."""

from xldeg import api
from xldeg.errors import XldegError
from xldeg.maintenance.policy.results import (
    ages_table,
    intervals_table,
    policies_table,
    surface_of,
    surface_table,
)
from xldeg.maintenance.reprofiling.results import choices_table, limits_table
from xldeg.planning.results import (
    demonstration_lines,
    demonstrations_table,
    plan_lines,
    plan_table,
    plans_table,
    values_table,
)
from xldeg.wording import percent
from xldeg_udfs.answers import (
    Grid,
    tabulate,
)
from xldeg_udfs.arguments import (
    FLEET,
    LIVES,
    PILOT,
)
from xldeg_udfs.data import Data
from xldeg_udfs.formulas.registry import NO_WARNINGS, formula, shown_part


@formula("XLDEG_POLICY", FLEET, block=(65, 23))
def policy(data: Data) -> Grid:
    """The long-run cost and risk of running to the limit, of the best replacement age, and of the best
    inspection interval and action limit. Needs the costs. show=curve, intervals or surface gives the costs
    around the best."""
    return _policy(data, ("policies", "curve", "intervals", "surface"))


@formula("XLDEG_AGE_POLICY", LIVES, block=(43, 13))
def age_policy(data: Data) -> Grid:
    """The best age at which to replace, from failure and suspension times, with cost_replace and cost_failure
    or max_risk. show=curve gives the cost at each age."""
    return _policy(data, ("policies", "curve"))


@formula("XLDEG_REPROFILE", FLEET, block=(45, 11))
def reprofile(data: Data) -> Grid:
    """The flange limit for re-profiling that gives a wheel the most distance or, with costs, the least cost.
    Needs readings of the flange and the diameter. show=curve gives every limit."""
    shown, result = shown_part(data, ("choices", "curve")), data.recall(api.reprofile)
    table = limits_table(result.curve, result.level) if shown == "curve" else choices_table(result)
    return tabulate(table, [f"path={result.path}", *(result.warnings or [NO_WARNINGS]), *result.advice])


@formula("XLDEG_PLAN_TEST", PILOT, block=(101, 11))
def plan_test(data: Data) -> Grid:
    """The precision of a B-life against a test's units, readings and duration, from a pilot or planning
    values; or the tests that demonstrate a reliability. show=plan, units, readings, duration, demonstrations
    or values gives one part."""
    shown = shown_part(data, ("plans", "plan", "units", "readings", "duration", "demonstrations", "values"))
    result = data.recall(api.plan_test)
    model = [f"path={result.path}"] if result.path else []
    model += [f"distribution={result.values.distribution}"] if result.values else []
    notes = [
        "; ".join([*model, f"level={percent(result.level)}"]),
        *(result.warnings or [NO_WARNINGS]),
    ]
    if shown == "values":
        return tabulate(values_table(result.values, result.quantile), notes)
    if shown == "demonstrations" or not (result.plan or data.show):
        if not result.demonstrations:
            raise XldegError(
                "show=demonstrations needs the reliability to demonstrate, as in reliability=90%."
            )
        table = demonstrations_table(result.demonstrations, result.demonstration)
        return tabulate(table, [*notes, *demonstration_lines(result)])
    if result.plan is None:
        raise XldegError(
            f"show={shown} is about a degradation test. Give a pilot, or precision and planning values."
        )
    plans = [each for each in result.plans if shown in ("plans", each.varied)]
    table = plan_table(result.plan) if shown == "plan" else plans_table(plans, result.plan)
    return tabulate(table, [*notes, *plan_lines(result)])


def _policy(data: Data, choices: tuple[str, ...]) -> Grid:
    shown, result = shown_part(data, choices), data.recall(api.policy)
    if shown in ("intervals", "surface") and not result.intervals:
        raise XldegError(f"show={shown} is about inspections. Give cost_inspect, which may be 0.")
    table = {
        "policies": lambda: policies_table(result.policies, result.level),
        "curve": lambda: ages_table(result.curve, result.level),
        "intervals": lambda: intervals_table(result.intervals),
        "surface": lambda: surface_table(surface_of(result)),
    }[shown]()
    model = f"path={result.path}" if result.path else f"distribution={result.distribution}"
    return tabulate(
        table, [f"{model}; best={result.best}", *(result.warnings or [NO_WARNINGS]), *result.advice]
    )
