"""Policies from inspection readings, by the forecast's model of the fleet."""

from collections.abc import Iterator

import numpy as np

from xldeg.data.measures import Measures
from xldeg.maintenance.cautions import (
    MODEL_OPTIONS,
    model_cautions,
    refuse_unsupported_options,
    unused_options,
)
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.forecast.forecast import fitted_fleet, fleet_usage
from xldeg.maintenance.policy import pricing, search
from xldeg.maintenance.policy.cautions import sample_cautions, unseen_wear_cautions
from xldeg.maintenance.policy.pricing import Costs, Frequencies, Simulated
from xldeg.maintenance.policy.results import Policy, Rule, basis_of
from xldeg.maintenance.policy.sample import NewUnits, allow_for_unseen_wear, draw_sample
from xldeg.notices import Notice, merge_warnings
from xldeg.options import Options, names_in
from xldeg.wording import DAYS_IN

POLICY_OPTIONS = (*MODEL_OPTIONS, *names_in("policy"), "cut_every", "group", "max_difference")
_UNITS = 32  # simulated for each replicate; a risk of 0.1% is then 32 failures in every 1,000 replicates
_LAST_STEP = 1.35  # an interval within this factor of the search's floor is its last, as steps are up to 30%


def _yearly_use(fleet: Fleet) -> float | None:
    """The time that all the units, or groups, in service run in a year, if dates show it."""
    usage = fleet_usage(fleet)
    first_units = [units[0] for units in fleet.members if len(units)]
    rates = usage.rate[first_units] if usage else np.zeros(0)
    return float(np.nanmean(rates) * len(first_units) * DAYS_IN["year"]) if np.isfinite(rates).any() else None


def _inspection_cautions(sample: NewUnits, costs: Costs, rule: Rule) -> Iterator[Notice]:
    """Warns if inspections were not priced, or if the best interval is the shortest that was tried."""
    if costs.inspect is None:
        yield Notice(
            "costs",
            "Replacing by inspection was not priced, and it may be cheaper. Give the option cost_inspect, "
            "the cost of one inspection. It may be 0.",
        )
    elif rule.inspect_every and rule.inspect_every < _LAST_STEP * sample.median / search.MOST_INSPECTIONS:
        yield Notice(
            "costs",
            "The best inspection interval is the shortest that was tried, because inspections cost so "
            "little. Check the option cost_inspect. If it is right, inspect as often as you can.",
        )


@np.errstate(all="ignore")
def policy_of_readings(measures: Measures, options: Options) -> Policy:
    """Fits the fleet's wear, draws new units from it, and prices each kind of policy at its best on them."""
    refuse_unsupported_options(options)
    costs = Costs.of(options)
    fitted, _, notices = fitted_fleet(measures, options)
    fleet = allow_for_unseen_wear(fitted, fitted.models)
    drawing, searching, comparing = (np.random.default_rng([options.seed, 7, i]) for i in range(3))
    sample = draw_sample(fleet, _UNITS * options.replicates, drawing)

    present = search.present_practice(fleet, measures, sample, comparing)
    running = search.run_to_limit(sample)
    aged = search.best_age(sample, costs, running.events, options)
    tried = [running, aged]
    inspected = running  # which has no intervals and no units due
    if costs.inspect is not None:
        inspected = search.best_inspections(fleet, sample, costs, running.events, searching)
        tried.append(inspected)
    tried += present
    events = Frequencies(*np.stack([trial.events for trial in tried], -1))
    rows, winner, reference = pricing.price(
        [trial.rule for trial in tried], Simulated(events, options), costs
    )

    saving = 0.0
    if fleet is not fitted:
        saving = 1 - search.least_cost(fitted, costs) / search.least_cost(fleet, costs)
    for name, model in fleet.models.items():
        notices[name] += model_cautions(model)
    warnings = [
        *merge_warnings(notices),
        *unseen_wear_cautions(fleet, fleet.models, saving),
        *sample_cautions(fleet, sample, min(costs.max_risk or 1, costs.replace / costs.failure)),
        *pricing.cost_cautions(rows, winner, costs),
        *_inspection_cautions(sample, costs, inspected.rule),
        *unused_options(options, POLICY_OPTIONS, "a policy"),
    ]
    return Policy(
        **Policy.heading(measures, options),
        path=fleet.path,
        reading_name=fleet.first.screened.reading_name if len(measures) == 1 else "",
        basis=basis_of(fleet),
        warnings=tuple(dict.fromkeys(warnings)),
        best=winner,
        reference=reference,
        policies=rows,
        leeway=aged.leeway + inspected.leeway,
        curve=aged.curve,
        intervals=inspected.intervals,
        due=inspected.due,
        yearly_use=_yearly_use(fleet),
        _surface=inspected.surface,
    )
