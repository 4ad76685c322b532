"""Policies from inspection readings, by the forecast's model of the fleet."""

from collections.abc import Iterator

import numpy as np

from xldeg.analysis.measures import merged
from xldeg.data.measures import Measures
from xldeg.maintenance.cautions import MODEL_OPTIONS, idle_options, model_cautions, refuse_other_meanings
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.forecast.forecast import fitted_fleet, fleet_usage
from xldeg.maintenance.policy import candidates, pricing, search, unseen
from xldeg.maintenance.policy.cautions import sample_cautions
from xldeg.maintenance.policy.costs import Costs, Frequencies
from xldeg.maintenance.policy.doubt import Simulated
from xldeg.maintenance.policy.results import Policy, Rule, basis_of
from xldeg.maintenance.policy.sample import NewUnits, draw_sample
from xldeg.notices import Notice
from xldeg.options import Options, names_in
from xldeg.wording import plain

POLICY_OPTIONS = (*MODEL_OPTIONS, *names_in("policy"), "cut_every", "group", "max_difference")
_UNITS = 32  # simulated for each replicate
_DAYS = 365.25


def yearly_use(fleet: Fleet) -> float | None:
    """The time that all the units, or groups, in service run in a year, if dates show it."""
    usage, leads = fleet_usage(fleet), [units[0] for units in fleet.members if len(units)]
    rates = usage.rate[leads] if usage else np.zeros(0)
    return float(np.nanmean(rates) * len(leads) * _DAYS) if np.isfinite(rates).any() else None


def _cautions(sample: NewUnits, costs: Costs, rule: Rule) -> Iterator[Notice]:
    if costs.inspect is None:
        yield Notice("costs", "Give cost_inspect to see what inspecting would save. It may be 0.")
    elif rule.inspect_every and rule.inspect_every < 1.35 * sample.median / search.MOST_INSPECTIONS:
        yield Notice(
            "costs",
            f"The best interval is the shortest that was tried, {plain(rule.inspect_every)}: at this "
            "cost_inspect, inspect as often as you can.",
        )


@np.errstate(all="ignore")
def policy_of_readings(measures: Measures, options: Options) -> Policy:
    refuse_other_meanings(options)
    costs = Costs.of(options)
    fitted, _, doubts = fitted_fleet(measures, options)
    fleet = unseen.guarded(fitted, fitted.models)
    drawing, searching, comparing = (np.random.default_rng([options.seed, 7, i]) for i in range(3))
    sample = draw_sample(fleet, _UNITS * options.replicates, drawing)
    own, running = candidates.present(fleet, measures, sample, comparing), candidates.run_to_limit(sample)
    tried = [running, aged := candidates.best_age(sample, costs, running.events, options)]
    inspected = running
    if costs.inspect is not None:
        tried.append(
            inspected := candidates.best_inspections(fleet, sample, costs, running.events, searching)
        )
    rules = [each.rule for each in (*tried, *own)]
    events = Frequencies(*np.stack([each.events for each in (*tried, *own)], -1))
    rows, winner, reference = pricing.price(rules, Simulated(events, options), costs)
    gain = (
        0.0
        if fleet is fitted
        else 1 - candidates.least_cost(fitted, costs) / candidates.least_cost(fleet, costs)
    )
    for name, model in fleet.models.items():
        doubts[name] += model_cautions(model)
    warnings = [
        *merged(doubts),
        *unseen.unseen_cautions(fleet, fleet.models, gain),
        *sample_cautions(fleet, sample, min(costs.max_risk or 1, costs.replace / costs.failure)),
        *pricing.cost_cautions(rows, winner, costs),
        *_cautions(sample, costs, inspected.rule),
        *idle_options(options, POLICY_OPTIONS, "a policy"),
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
        yearly_use=yearly_use(fleet),
        _surface=inspected.surface,
    )
