"""The formulas for decisions: forecasts, backtests, policies, re-profiling and test plans."""

from xldeg import api
from xldeg.errors import XldegError
from xldeg.maintenance.policy.results import (
    ages_table,
    intervals_table,
    policies_table,
    surface_of,
    surface_table,
)
from xldeg.maintenance.records import periods_table, scores_table, worklist_table
from xldeg.maintenance.reprofiling.results import choices_table, limits_table
from xldeg.maintenance.results import fleet_line
from xldeg.planning.results import (
    demonstration_lines,
    demonstrations_table,
    plan_lines,
    plan_table,
    plans_table,
    values_table,
)
from xldeg.wording import percent
from xldeg_udfs.arguments import FLEET, LIVES, PILOT
from xldeg_udfs.cell_values import Grid, tabulate
from xldeg_udfs.data import Data
from xldeg_udfs.formulas.registry import NO_WARNINGS, formula, shown_part


@formula("XLDEG_RUL", FLEET, block=(101, 15))
def remaining_life(data: Data) -> Grid:
    """A row for each unit: its remaining life with bounds, its chance of reaching the limit within the
    horizon, and when to inspect it. show=worklist puts the most urgent first. The option group gives a row
    for each group, unless show=units."""
    order = str(data.show or "").strip().lower()
    if order not in ("", "worklist", "units"):
        raise XldegError(
            f'The option show is "{data.show}". Use show=worklist or show=units, or leave it out.'
        )
    result = data.run_cached(api.forecast)
    model = f"path={result.path}; horizon={result.horizon:.10g}"
    if result.today:
        model += f"; today={result.today}"
    by_urgency = order == "worklist" or (result.groups and not order)
    table = worklist_table(result.worklist if by_urgency else result.units, result.level)
    return tabulate(table, [model, *(result.warnings or [NO_WARNINGS])])


@formula("XLDEG_FORECAST", FLEET, block=(25, 10))
def fleet_forecast(data: Data) -> Grid:
    """A row for each period: the replacements to expect, with bounds, and the spares that cover them."""
    result = data.run_cached(api.forecast)
    notes = [fleet_line(result), *(result.warnings or [NO_WARNINGS])]
    return tabulate(periods_table(result.periods, result.level, result.service_level), notes)


@formula("XLDEG_BACKTEST", FLEET, block=(16, 8))
def backtest(data: Data) -> Grid:
    """Tests the forecast: hides each unit's later readings, predicts them, and says how often the bounds
    were right. A trendline and a forecast from age alone are scored too, for comparison."""
    result = data.run_cached(api.backtest)
    model = f"path={result.path}; level={percent(result.level)}"
    return tabulate(scores_table(result.scores), [model, *(result.warnings or [NO_WARNINGS])])


@formula("XLDEG_POLICY", FLEET, block=(65, 23))
def policy(data: Data) -> Grid:
    """Compares the long-run cost and risk of running until worn out, replacing at the best age, and
    inspecting at the best interval. Give the costs as options. show=curve, intervals or surface gives the
    cost at other ages, intervals and action limits."""
    return _policy_table(data, ("policies", "curve", "intervals", "surface"))


@formula("XLDEG_AGE_POLICY", LIVES, block=(43, 13))
def age_policy(data: Data) -> Grid:
    """The best age at which to replace, from the ages of failed and working units. Give the option
    cost_replace, and cost_failure or max_risk. show=curve gives the cost at each age."""
    return _policy_table(data, ("policies", "curve"))


@formula("XLDEG_REPROFILE", FLEET, block=(45, 11))
def reprofile(data: Data) -> Grid:
    """The flange limit for re-profiling that gives a wheel the most distance or, with costs, the least cost.
    Needs readings of the flange and the diameter. show=curve gives every limit."""
    shown, result = shown_part(data, ("choices", "curve")), data.run_cached(api.reprofile)
    table = limits_table(result.curve, result.level) if shown == "curve" else choices_table(result)
    return tabulate(table, [f"path={result.path}", *(result.warnings or [NO_WARNINGS]), *result.advice])


@formula("XLDEG_PLAN_TEST", PILOT, block=(101, 11))
def plan_test(data: Data) -> Grid:
    """The units, readings and time that a test needs to estimate a B-life or to demonstrate a reliability.
    Give pilot readings or planning values. show=plan, units, readings, duration, demonstrations or values
    gives one table."""
    shown = shown_part(data, ("plans", "plan", "units", "readings", "duration", "demonstrations", "values"))
    result = data.run_cached(api.plan_test)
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
            f"show={shown} needs a plan for a wear test. Give pilot readings, or the option precision and "
            "planning values."
        )
    plans = [plan for plan in result.plans if shown in ("plans", plan.varied)]
    table = plan_table(result.plan) if shown == "plan" else plans_table(plans, result.plan)
    return tabulate(table, [*notes, *plan_lines(result)])


def _policy_table(data: Data, choices: tuple[str, ...]) -> Grid:
    """The table of the policy analysis that `show` picks from `choices`, with its notes."""
    shown, result = shown_part(data, choices), data.run_cached(api.policy)
    if shown in ("intervals", "surface") and not result.intervals:
        raise XldegError(
            f"show={shown} needs the cost of an inspection. Give the option cost_inspect, which may be 0."
        )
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
