"""Finds the best flange limit for re-profiling, by trying each on the same simulated wheels.

By the renewal-reward theorem, the long-run cost is the mean cost of a wheel from new to scrap over its mean
distance. Without costs, the aim is that distance itself.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.measures import Measures
from xldeg.errors import OptionError, XldegError
from xldeg.maintenance.cautions import MODEL_OPTIONS, fit_cautions, refuse_unsupported_options, unused_options
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.forecast.forecast import fitted_fleet
from xldeg.maintenance.policy.action_limits import ActionLimits, given_limit, new_and_limit, round_limits
from xldeg.maintenance.policy.cautions import sample_cautions, unseen_wear_cautions
from xldeg.maintenance.policy.pricing import best_first, near_best, simulated_bounds
from xldeg.maintenance.policy.results import basis_of
from xldeg.maintenance.policy.sample import NewUnits, allow_for_unseen_wear, draw_sample
from xldeg.maintenance.reprofiling.cuts import CutModel, fit_cuts
from xldeg.maintenance.reprofiling.results import NEAR_BEST, Bounded, FlangeLimit, Reprofiling
from xldeg.maintenance.reprofiling.wheels import WheelEvents, flange_lives, wheel_events
from xldeg.methods.wear.fleet import FleetModel
from xldeg.models.quantity import number
from xldeg.notices import Notice, merge_warnings
from xldeg.numerics.linalg import Array
from xldeg.options import Options, names_in
from xldeg.wording import counted, listing, plural, roughly, with_unit

_POLICY_OPTIONS = ("max_risk", "inspect_every", "action_limit", "group", "max_difference")
_WITHOUT_COSTS = (*MODEL_OPTIONS, *names_in("reprofile"), *_POLICY_OPTIONS)
REPROFILE_OPTIONS = (*_WITHOUT_COSTS, "cost_replace", "cost_failure", "cost_inspect")
_DEFAULT_MAX_RISK = 0.01  # if passing the limit has neither a price nor a cap, which would make it free
_WHEELS = 16  # simulated for each replicate; half of a policy's units, since each has several flange lives
_FEW_WHEELS = 2  # for each replicate, where a rough figure serves
_ACTION_LIMITS = 25  # about how many are tried; each takes a simulation of every wheel
_EARLIEST = (
    0.2  # of the way from new to the limit; earlier limits would mean a cut at nearly every inspection
)


def _flange_and_diameter(fleet: Fleet) -> tuple[str, str]:
    """The two measures' names. The diameter is the one with more cuts on record, or else the larger limit."""
    flange, diameter = sorted(
        fleet.models,
        key=lambda name: (fleet.models[name].lives.cut.sum(), new_and_limit(fleet.models[name])[1]),
    )
    return flange, diameter


def _gauge_variance(sample: NewUnits, name: str, model: FleetModel) -> float:
    """The variance of the gauge error of one measure, in the readings' own units."""
    return float(
        np.mean((model.scaling.reading(sample.wear[name][0].new.error) - model.scaling.threshold) ** 2)
    )


def _cost_rate(events: WheelEvents, options: Options) -> Array:
    """The cost per unit of time. Without costs it is wheels used, which is least where distance is most."""
    if options.cost_reprofile is None:
        return events.wheels
    failure_extra = max((options.cost_failure or 0) - options.cost_reprofile, 0)
    costs = [
        (options.cost_replace or 0) * events.wheels,
        options.cost_reprofile * events.reprofilings,
        failure_extra * events.failures,
        failure_extra * events.damages,
        (options.cost_inspect or 0) * events.inspections,
    ]
    return np.sum(costs, 0)


def _risk_cap(options: Options) -> float | None:
    """`max_risk`, or a default; None if it is not given and passing the limit has a price instead."""
    has_price = options.cost_reprofile is not None and options.cost_failure is not None
    return options.max_risk or (None if has_price else _DEFAULT_MAX_RISK)


def _limits_to_try(fleet: Fleet, flange: str, measures: Measures) -> tuple[ActionLimits, int | None]:
    """Round flange limits with the user's own among them, and its index; None if the user gave none."""
    models, given = {flange: fleet.models[flange]}, fleet.options.action_limit
    rounded = round_limits(models, _ACTION_LIMITS, _EARLIEST)
    if given is None:
        return rounded, None
    present = given_limit(fleet.models if isinstance(given, str) else models, given, measures)
    readings = np.r_[present.readings[flange], rounded.readings[flange]]
    margins = np.r_[present.margins[flange], rounded.margins[flange]]
    kept = np.unique(np.round(margins, 12), return_index=True)[1]
    return ActionLimits({flange: readings[kept]}, {flange: margins[kept]}), int(np.argmin(kept))


@dataclass(frozen=True, eq=False)
class _Depot:
    """How wheels are inspected and cut, and the flange limits to try. `flange` and `diameter` are names."""

    flange: str
    diameter: str
    interval: float
    actions: ActionLimits
    cut: CutModel

    def simulate(self, fleet: Fleet, wheels: int) -> WheelEvents:
        """Follows that many `wheels` for each replicate to scrap, with the same random numbers each time."""
        generator = np.random.default_rng([fleet.options.seed, 8, 1])
        size = wheels * fleet.options.replicates
        sample = draw_sample(replace(fleet, damage=self.cut.damage), size, generator, weighted=False)
        flange, diameter = fleet.models[self.flange], fleet.models[self.diameter]
        flanges = flange_lives(sample.of(self.flange), flange, self.interval, self.actions, generator)
        return wheel_events(sample.of(self.diameter), diameter, flanges, self.cut, self.interval, generator)

    def least_cost(self, fleet: Fleet) -> float:
        """A rough cost rate at the best flange limit, to compare two models of one fleet."""
        events = self.simulate(fleet, _FEW_WHEELS).mean()
        rates = _cost_rate(events, fleet.options)
        return float(rates[best_first(rates, events.risk, _risk_cap(fleet.options))[0]])


def _log_bounds(figure: Callable[[WheelEvents], Array], events: WheelEvents, options: Options) -> Array:
    """(3, ...): the estimate and the bounds of a positive figure."""
    return simulated_bounds(figure(events.mean()), figure(events), options, positive=True)


def _curve(limits: Array, events: WheelEvents, options: Options) -> tuple[FlangeLimit, ...]:
    """A wheel's distance, risk and cost under each of the flange `limits`."""
    estimate = events.mean()
    distance = _log_bounds(lambda rates: 1 / rates.wheels, events, options)
    cost = np.full(distance.shape, np.nan)
    if options.cost_reprofile is not None:
        cost = _log_bounds(lambda rates: _cost_rate(rates, options), events, options)
    return tuple(
        FlangeLimit(
            action_limit=float(limit),
            distance=float(distance[0, i]),
            lower=number(distance[1, i]),
            upper=number(distance[2, i]),
            reprofilings=float(estimate.reprofilings[i] / estimate.wheels[i]),
            risk=float(estimate.risk[i]),
            allowed=bool(estimate.risk[i] <= (_risk_cap(options) or 1)),
            cost_rate=number(cost[0, i]),
            cost_lower=number(cost[1, i]),
            cost_upper=number(cost[2, i]),
            damage_risk=float(estimate.damage_risk[i]),
        )
        for i, limit in enumerate(limits)
    )


def _gain(events: WheelEvents, best: int, present: int, options: Options) -> Bounded:
    """The best limit's gain on the present one: the share of cost saved, or else of distance added."""

    def cost_ratio(rates: WheelEvents) -> Array:
        cost = _cost_rate(rates, options)
        return cost[..., present] / cost[..., best]

    ratio = _log_bounds(cost_ratio, events, options)
    return _bounded(ratio - 1 if options.cost_reprofile is None else 1 - 1 / ratio)


def _summary(draws: Array, options: Options) -> Bounded:
    """The mean and the bounds of a parameter's draws, which have no simulation error to take out."""
    return _bounded(simulated_bounds(draws.mean(), np.array([draws, draws]), options, positive=False))


def _bounded(rows: Array) -> Bounded:
    return Bounded(float(rows[0]), number(rows[1]), number(rows[2]))


def _cautions(cut: CutModel, curve: tuple[FlangeLimit, ...], best: int, options: Options) -> Iterator[Notice]:
    """Warnings about the past cuts, and about a best limit that is too risky or is the earliest tried."""
    if cut.is_vague:
        yield Notice(
            "little-data",
            "The past cuts hardly show how the depth of a cut depends on flange wear, usually because all "
            "were made at about the same wear. The best limit depends on that, so it is uncertain. Give the "
            "option cut_ratio or cut_fixed from the lathe's records.",
        )
    depths = cut.damage_depths[np.isfinite(cut.damage_depths)]
    if cut.damage is not None and (count := depths.size):
        depth = with_unit(roughly(float(depths.mean())), options.reading_unit or "")
        deeper = f", about {depth} deeper than the flange needed" if depths.mean() > 0 else ""
        yield Notice(
            "renewals",
            f"{counted(count, 'past cut')} {plural(count, 'was', 'were')} counted as taking out damage, such "
            f"as a flat{deeper}. The distances allow for damage to end {curve[best].damage_risk:.0%} of "
            "flanges early.",
        )
    if not curve[best].allowed:
        yield Notice(
            "risk-not-met",
            "With inspections this far apart, no flange limit keeps the risk under max_risk. Inspect more "
            "often: shorten the option inspect_every.",
        )
    elif best == 0:
        yield Notice(
            "costs",
            "The best flange limit is the earliest that was tried, which is unusual. Check that the costs "
            "and the options cut_fixed and inspect_every are in the right units.",
        )


def _check_inputs(measures: Measures, options: Options) -> None:
    refuse_unsupported_options(options)
    if len(measures) != 2:
        there = f" Your threshold names {listing(list(measures))}." if len(measures) > 2 else ""
        raise XldegError(
            "Re-profiling needs two measures, the flange and the diameter. Give the limit of each, as in "
            f'threshold="flange=26, diameter=840".{there}'
        )
    if options.cost_reprofile is not None and not options.cost_replace:
        raise OptionError(
            "With cost_reprofile, give cost_replace too: the cost of buying and fitting a wheel."
        )


@np.errstate(all="ignore")
def reprofile(measures: Measures, options: Options) -> Reprofiling:
    """Fits the wear and the cuts, follows new wheels to scrap under each flange limit, and picks the best."""
    _check_inputs(measures, options)
    fleet, _, notices = fitted_fleet(measures, options)
    # Cuts are simulated here, one for each flange life, so the model's own must not be added to them.
    fleet = replace(fleet, models={name: replace(model, cuts=None) for name, model in fleet.models.items()})
    flange_name, diameter_name = _flange_and_diameter(fleet)
    flange, diameter = fleet.models[flange_name], fleet.models[diameter_name]
    if (interval := options.inspect_every or flange.usual_interval) is None:
        raise XldegError("No flange was read twice, so give inspect_every, the time between inspections.")
    generator = np.random.default_rng([options.seed, 8])
    sample = draw_sample(fleet, _FEW_WHEELS * options.replicates, generator, weighted=False)
    errors = _gauge_variance(sample, flange_name, flange), _gauge_variance(sample, diameter_name, diameter)
    cut = fit_cuts(fleet, flange, diameter, errors, generator)
    actions, present = _limits_to_try(fleet, flange_name, measures)
    depot = _Depot(flange_name, diameter_name, interval, actions, cut)

    # The tread wears afresh after each cut, so only the flange has wear that may be new to the depot.
    cautious = allow_for_unseen_wear(fleet, [flange_name])
    events = depot.simulate(cautious, _WHEELS)
    limits = actions.readings[flange_name]
    curve = _curve(limits, events, options)
    cost = _cost_rate(events.mean(), options)
    cap = _risk_cap(options)
    best = int(best_first(cost, events.mean().risk, cap)[0])

    priced = options.cost_reprofile is not None
    saving = 0.0 if cautious is fleet else 1 - depot.least_cost(fleet) / depot.least_cost(cautious)
    for name, model in fleet.models.items():
        notices[name] += fit_cautions(model)
    used = REPROFILE_OPTIONS if priced else _WITHOUT_COSTS
    warnings = [
        *merge_warnings(notices),
        *unseen_wear_cautions(fleet, [flange_name], saving),
        # `sample` is the small one, so the risk is scaled up to count the failures in the large one.
        *sample_cautions(fleet, sample, None if cap is None else cap * _WHEELS / _FEW_WHEELS),
        *_cautions(cut, curve, best, options),
        *unused_options(options, used, "re-profiling" if priced else "re-profiling without cost_reprofile"),
    ]
    return Reprofiling(
        **Reprofiling.heading(measures, options),
        path=fleet.path,
        reading_name=flange.screened.reading_name,
        basis=basis_of(fleet),
        warnings=tuple(dict.fromkeys(warnings)),
        aim="cost" if priced else "distance",
        flange=flange_name,
        diameter=diameter_name,
        inspect_every=interval,
        max_risk=cap,
        best=curve[best],
        present=None if present is None else curve[present],
        gain=None if present is None else _gain(events, best, present, options),
        leeway=near_best(limits, cost, np.array([row.allowed for row in curve]), best, NEAR_BEST),
        cut_ratio=_summary(cut.ratio, options),
        cut_fixed=_summary(cut.fixed, options),
        cuts=cut.cuts,
        curve=curve,
    )
