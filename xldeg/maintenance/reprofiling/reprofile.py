"""Tries each flange limit on the same simulated wheels."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from xldeg.analysis.measures import merged
from xldeg.data.measures import Measures
from xldeg.errors import XldegError
from xldeg.maintenance.cautions import MODEL_OPTIONS, fit_cautions, idle_options, refuse_other_meanings
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.forecast.forecast import fitted_fleet
from xldeg.maintenance.policy import doubt, unseen
from xldeg.maintenance.policy.actions import ActionLimits, given_limit, round_limits, span
from xldeg.maintenance.policy.cautions import sample_cautions
from xldeg.maintenance.policy.costs import ranks
from xldeg.maintenance.policy.pricing import near_best
from xldeg.maintenance.policy.results import basis_of
from xldeg.maintenance.policy.sample import NewUnits, draw_sample
from xldeg.maintenance.reprofiling.cut_law import CutLaw, learn_cut_law
from xldeg.maintenance.reprofiling.results import FLAT, Bounded, FlangeLimit, Reprofiling
from xldeg.maintenance.reprofiling.wheels import WheelEvents, flange_lives, wheel_events
from xldeg.methods.wear.fleet import FleetModel
from xldeg.models.quantity import number
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options, names_in
from xldeg.wording import listing, plain, significant

_PRICES = ("cost_replace", "cost_failure", "cost_inspect")
_ALWAYS = (
    *MODEL_OPTIONS,
    *names_in("reprofile"),
    "max_risk",
    "inspect_every",
    "action_limit",
    "group",
    "max_difference",
)
REPROFILE_OPTIONS = (*_ALWAYS, *_PRICES)
USUAL_RISK = 0.01  # where passing the limit has neither a price nor a cap
_WHEELS = 16  # simulated for each replicate
_FEW_WHEELS = 2  # where a rough figure serves
_ACTION_LIMITS, _EARLIEST = 25, 0.2


def _roles(fleet: Fleet) -> tuple[str, str]:
    """The flange and the diameter: the one that is cut or, with no cuts on record, the larger."""
    flange, diameter = sorted(
        fleet.models, key=lambda name: (fleet.models[name].lives.cut.sum(), span(fleet.models[name])[1])
    )
    return flange, diameter


def _error(sample: NewUnits, name: str, model: FleetModel) -> float:
    """The variance of a reading, in its own units."""
    return float(
        np.mean((model.scaling.reading(sample.wear[name][0].new.error) - model.scaling.threshold) ** 2)
    )


def _cost_rate(events: WheelEvents, options: Options) -> Array:
    """Without costs, wheels for each unit of time, which is least where the distance is most."""
    if options.cost_reprofile is None:
        return events.wheels
    extra = 0 if options.cost_failure is None else max(options.cost_failure - options.cost_reprofile, 0)
    prices = options.cost_replace, options.cost_reprofile, 0, extra, extra, options.cost_inspect
    return np.sum([(price or 0) * each for price, each in zip(prices, events, strict=True)], 0)


def _with_present(tried: ActionLimits, present: ActionLimits) -> tuple[ActionLimits, int]:
    ((name, margins),) = tried.margins.items()
    readings, margins = (
        np.r_[present.readings[name], tried.readings[name]],
        np.r_[present.margins[name], margins],
    )
    kept = np.unique(np.round(margins, 12), return_index=True)[1]
    return ActionLimits({name: readings[kept]}, {name: margins[kept]}), int(np.argmin(kept))


def _bounded(rows: Array) -> Bounded:
    return Bounded(float(rows[0]), number(rows[1]), number(rows[2]))


def _cautions(law: CutLaw, best: FlangeLimit, earliest: bool) -> Iterator[Notice]:
    if law.loose:
        yield Notice(
            "little-data",
            "The past cuts were all at about the same flange wear, so they hardly show how much of a cut "
            "is fixed, on which the best limit depends. Give cut_ratio or cut_fixed from the lathe's "
            "records.",
        )
    if law.damage is not None and (deeper := law.for_damage[np.isfinite(law.for_damage)]).size:
        yield Notice(
            "renewals",
            f"Cuts that took out damage, such as a flat: {len(deeper)}. They went about "
            f"{plain(significant(float(deeper.mean()), 2))} deeper than the flange needed, and teach nothing "
            f"of an ordinary cut. The distances allow for more: {best.damage_risk:.0%} of flanges end so.",
        )
    if not best.allowed:
        yield Notice(
            "risk-not-met",
            "At this interval no flange limit keeps the risk under max_risk. Give a shorter inspect_every.",
        )
    elif earliest:
        yield Notice("costs", "The best limit is the earliest that was tried. Check cut_fixed and the costs.")


def _refuse_unfit(measures: Measures, options: Options) -> None:
    refuse_other_meanings(options)
    if len(measures) != 2:
        there = f" The threshold names {listing(list(measures))}." * (len(measures) > 2)
        raise XldegError(
            "Re-profiling needs two measures, one of the flange and the diameter, with their limits: as in "
            f'threshold="flange=26, diameter=840".{there}'
        )
    if options.cost_reprofile is not None and not options.cost_replace:
        raise XldegError("With cost_reprofile, give cost_replace too: the cost of a new wheel, fitted.")


@np.errstate(all="ignore")
def reprofile(measures: Measures, options: Options) -> Reprofiling:
    _refuse_unfit(measures, options)
    fleet, _, doubts = fitted_fleet(measures, options)
    fleet = replace(fleet, models={name: replace(model, cuts=None) for name, model in fleet.models.items()})
    names = _roles(fleet)
    flange, diameter = (fleet.models[name] for name in names)
    if (interval := options.inspect_every or flange.usual_interval) is None:
        raise XldegError("No flange was read twice, so give inspect_every, the time between inspections.")
    generator = np.random.default_rng([options.seed, 8])
    sample = draw_sample(fleet, _FEW_WHEELS * options.replicates, generator, weighted=False)
    errors = _error(sample, names[0], flange), _error(sample, names[1], diameter)
    law = learn_cut_law(fleet, flange, diameter, errors, generator)
    actions, present = round_limits({names[0]: flange}, _ACTION_LIMITS, _EARLIEST), None
    if (given := options.action_limit) is not None:
        own = given_limit(fleet.models if isinstance(given, str) else {names[0]: flange}, given, measures)
        actions, present = _with_present(actions, own)

    def events_of(wheels: Fleet, size: int) -> WheelEvents:
        generator = np.random.default_rng([options.seed, 8, 1])
        sample = draw_sample(replace(wheels, damage=law.damage), size, generator, weighted=False)
        flanges = flange_lives(sample.of(names[0]), flange, interval, actions, generator)
        return wheel_events(sample.of(names[1]), diameter, flanges, law, interval, generator)

    # The tread wears afresh after each cut, so only the flange has wear that may be new to the depot.
    guarded = unseen.guarded(fleet, names[:1])
    events = events_of(guarded, _WHEELS * options.replicates)
    usual = WheelEvents(*(each.mean((0, 1)) for each in events))

    def bounded(figure: Callable[[WheelEvents], Array]) -> Array:
        return doubt.bounded(figure(usual), figure(events), options, positive=True)

    priced = options.cost_reprofile is not None
    cap = options.max_risk or (None if priced and options.cost_failure is not None else USUAL_RISK)
    distance, cost = bounded(lambda each: 1 / each.wheels), bounded(lambda each: _cost_rate(each, options))
    allowed, best = usual.risk <= (cap or 1), int(ranks(cost[0], usual.risk, cap)[0])
    curve = tuple(
        FlangeLimit(
            float(limit),
            float(distance[0, i]),
            number(distance[1, i]),
            number(distance[2, i]),
            float(usual.reprofilings[i] / usual.wheels[i]),
            float(usual.risk[i]),
            bool(allowed[i]),
            number(cost[0, i]) if priced else None,
            number(cost[1, i]) if priced else None,
            number(cost[2, i]) if priced else None,
            float(usual.damage_risk[i]),
        )
        for i, limit in enumerate(actions.readings[names[0]])
    )
    gain = None
    if present is not None:
        ratio = bounded(
            lambda each: _cost_rate(each, options)[..., present] / _cost_rate(each, options)[..., best]
        )
        gain = _bounded(1 - 1 / ratio if priced else ratio - 1)

    def least_cost(wheels: Fleet) -> float:
        rough = WheelEvents(
            *(each.mean((0, 1)) for each in events_of(wheels, _FEW_WHEELS * options.replicates))
        )
        rates = _cost_rate(rough, options)
        return float(rates[ranks(rates, rough.risk, cap)[0]])

    saving = 0.0 if guarded is fleet else 1 - least_cost(fleet) / least_cost(guarded)
    for name, model in fleet.models.items():
        doubts[name] += fit_cautions(model)
    used = REPROFILE_OPTIONS if priced else _ALWAYS
    warnings = [
        *merged(doubts),
        *unseen.unseen_cautions(fleet, names[:1], saving),
        *sample_cautions(fleet, sample, cap and cap * _WHEELS / _FEW_WHEELS),
        *_cautions(law, curve[best], best == 0),
        *idle_options(options, used, "re-profiling" if priced else "re-profiling without cost_reprofile"),
    ]
    cut_ratio, cut_fixed = (
        _bounded(doubt.bounded(each.mean(), np.array([each, each]), options, positive=False))
        for each in (law.ratio, law.fixed)
    )
    return Reprofiling(
        **Reprofiling.heading(measures, options),
        path=fleet.path,
        reading_name=flange.screened.reading_name,
        basis=basis_of(fleet),
        warnings=tuple(dict.fromkeys(warnings)),
        aim="cost" if priced else "distance",
        flange=names[0],
        diameter=names[1],
        inspect_every=interval,
        max_risk=cap,
        best=curve[best],
        present=None if present is None else curve[present],
        gain=gain,
        leeway=near_best(actions.readings[names[0]], cost[0], allowed, best, FLAT),
        cut_ratio=cut_ratio,
        cut_fixed=cut_fixed,
        cuts=law.cuts,
        curve=curve,
    )
