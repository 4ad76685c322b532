"""From a pilot or planning values to a test plan."""

from dataclasses import replace

import numpy as np

from xldeg.analysis.degradation import analyse_readings
from xldeg.analysis.records import FrozenDict
from xldeg.analysis.results import Result, workings_of
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.residuals import UnitResiduals
from xldeg.methods.registry import PATH_OPTIONS
from xldeg.models.quantity import number
from xldeg.notices import Notice
from xldeg.options import Options, unused_notice
from xldeg.planning import cautions
from xldeg.planning.costs import COSTS
from xldeg.planning.demonstration import chosen_demonstration, demonstrations, known_shape
from xldeg.planning.lives import (
    AssumedLives,
    can_plan_with,
    log_spread,
    pilot_lives,
    stated_lives,
    states_acceleration,
)
from xldeg.planning.precision import Precision
from xldeg.planning.results import Plan, Planning, PlanningValues
from xldeg.planning.search import PlanSearch
from xldeg.planning.wear import AssumedWear, pilot_wear, stated_wear
from xldeg.version import __version__
from xldeg.wording import listing

_ANY = frozenset({"level", "seed", "distribution"})
_PILOT = _ANY | PATH_OPTIONS | {"renormalise", "replicates", "terms", "use"}
_LIVES = frozenset({"median_life", "spread", "shape"})
_SIZES = frozenset({"test_units", "test_duration"})
_STRESS = frozenset({"terms", "use", "stresses", "allocation", "activation_energy", "acceleration"})
_ASKING = frozenset({"precision", "test_readings", "gauge_error"})  # for a degradation test
_DEGRADATION = _PILOT | _LIVES | _SIZES | _STRESS | _ASKING | COSTS | {"quantiles"}
_DEMONSTRATION = frozenset({"reliability", "failures", "at"})
PLANNING_OPTIONS = _DEGRADATION | _DEMONSTRATION


def _fraction(options: Options) -> float:
    """Of the B-life that is planned for: B10, unless another alone is asked for."""
    if len(options.quantiles) > 1 and 0.1 not in options.quantiles:
        raise XldegError("A test is planned for one B-life. Give quantiles as one fraction, such as 0.1.")
    return options.quantiles[0] if len(options.quantiles) == 1 else 0.1


def _analyse_pilot(data: Inspections, options: Options) -> Result:
    """With a stated effect of the stress, a pilot with no conditions is taken to be at the use condition."""
    names = _PILOT
    if states_acceleration(options) and not (data.covariates and options.terms):
        names -= {"terms", "use"}
    kept = {name: getattr(options, name) for name in names}
    own = Options(**kept, quantiles=(0.1,), given=options.given & names | {"method"})
    pilot = analyse_readings(data, own)
    if own.distribution != "auto" or can_plan_with(pilot.distribution):
        return pilot
    ranked = (rank.distribution for rank in workings_of(pilot).distributions)
    return analyse_readings(data, own.but(distribution=next(filter(can_plan_with, ranked), "weibull")))


def _size_of(stage: FirstStage) -> tuple[int, int, float]:
    """The pilot as a plan: its units, and the median unit's readings and duration."""
    read = stage.data.counts > 0
    return int(read.sum()), int(np.median(stage.data.counts[read])), float(np.median(stage.last_time[read]))


def _keeps_to_path(stage: FirstStage) -> bool:
    """A walk that is too slight to move the pilot's own figures still counts: it weighs more in less time."""
    residuals = UnitResiduals.of(stage)
    return residuals is None or not (residuals.bend() or residuals.walk()[0])


def _refuse_incomplete(threshold: float | None, options: Options) -> None:
    stated = {
        "median_life": options.median_life,
        "spread (or shape)": options.spread or options.shape,
        "gauge_error": options.gauge_error,
        "baseline (as a number)": options.baseline if isinstance(options.baseline, float) else None,
        "threshold": threshold,
    }
    if missing := [name for name, value in stated.items() if value is None]:
        other = " To demonstrate a reliability instead, give reliability." * (options.reliability is None)
        raise XldegError(
            f"To plan a degradation test, give pilot readings, or else {listing(missing)}"
            f"{' too' * (len(missing) < len(stated))}.{other}"
        )


def _values(
    lives: AssumedLives, wear: AssumedWear | None, fraction: float, units: int | None
) -> PlanningValues:
    family = lives.distribution
    return PlanningValues(
        distribution=family.name,
        median_life=lives.median(lives.use),
        b_life=float(lives.quantiles(np.array([fraction]), lives.use)[0]),
        spread=lives.spread,
        shape=float(1 / lives.sigma) if family.name == "weibull" else None,
        gauge_error=wear.gauge_error if wear else None,
        condition=FrozenDict(lives.use),
        pilot_units=units,
        spread_upper=number(log_spread(family, lives.sigma_upper)) if lives.sigma_upper else None,
    )


def _search(search: PlanSearch) -> tuple[Plan, tuple[Plan, ...], float | None]:
    """The chosen plan, those around it, and its precision if the spread is at the pilot's upper bound."""
    if not search.usable:
        raise XldegError(
            f"A gauge error of {search.precision.wear.gauge_error:.3g} hides the differences between units "
            "in every plan that was tried. Allow a longer test_duration or more test_readings, or use a "
            "better gauge."
        )
    chosen, wider = search.choose(), None
    if upper := search.precision.lives.sigma_upper:
        wider = PlanSearch(search.precision.with_sigma(upper), search.options).plan(chosen).precision
    return search.plan(chosen), search.plans(chosen), wider


def _unused(options: Options, planning: Planning, piloted: bool) -> list[Notice]:
    used = set(_ANY)
    if planning.plan:
        used |= _DEGRADATION - (set() if piloted else {"start", "renormalise"})
        used -= set() if planning.plan.levels else _STRESS
    if planning.demonstrations:
        used |= _DEMONSTRATION | {"cost_unit"}
        used |= {"cost_time"} | (_LIVES if planning.values else set()) if options.at else set()
        used |= _SIZES | {"shape"} if options.at and known_shape(options) else set()
    return unused_notice(options, used, "this test plan")


@np.errstate(all="ignore")
def plan_test(data: Inspections | None, threshold: float | None, options: Options) -> Planning:
    """`threshold` is for planning values: a pilot's `data` has its own."""
    given, options = options, options.but(sides="two")
    fraction, pilot, size, wear = _fraction(options), None, None, None
    trusted = True
    if data is not None:
        pilot = _analyse_pilot(data, options)
        estimation = workings_of(pilot).estimation
        stage = estimation.fit.stage
        assert stage is not None
        lives: AssumedLives | None = pilot_lives(estimation, options)
        wear, size, trusted = pilot_wear(stage, options), _size_of(stage), _keeps_to_path(stage)
    elif options.reliability is None or _ASKING & options.given:
        _refuse_incomplete(threshold, options)
        lives = stated_lives(options)
        assert lives is not None and threshold is not None
        wear = stated_wear(threshold, lives.median(lives.use), options)
    else:
        if _SIZES & options.given and not (options.at and known_shape(options)):
            raise XldegError(
                "To trade test time for units, give the time of the reliability as at, and the Weibull shape."
            )
        plain = options.but(terms=None, stresses=(), activation_energy=None, acceleration=None)
        exponential = options.distribution == "exponential"
        lives = stated_lives(plain.but(distribution="weibull", shape=1.0) if exponential else plain)

    values = _values(lives, wear, fraction, size[0] if size else None) if lives else None
    warnings = list(cautions.pilot_cautions(pilot, values)) if pilot and values else []
    tests = demonstrations(options, lives) if options.reliability is not None else ()
    plan, plans, wider = None, tuple[Plan, ...](), None
    if lives and wear:
        plan, plans, wider = _search(PlanSearch(Precision(lives, wear, fraction), options, size, trusted))
        warnings += cautions.plan_cautions(plan, lives, options)
        if size and not trusted and plan.duration < size[2]:
            warnings.append(cautions.shorter_than_pilot(size[2]))
    test = chosen_demonstration(tests) if tests else None
    if test and lives:
        warnings += cautions.demonstration_cautions(test, lives, options)
    planning = Planning(
        quantile=fraction,
        level=options.level,
        aim=options.precision,
        plan=plan,
        precision_if_wider=wider,
        plans=plans,
        reliability=options.reliability,
        at=options.at[0] if tests and options.at else None,
        shape=known_shape(options) if tests and options.at else None,
        demonstration=test,
        demonstrations=tests,
        values=values,
        path=wear.options.path if wear else None,
        threshold=wear.scaling.threshold if wear else None,
        time_name=data.time_name if data else "",
        currency=options.currency,
        seed=options.seed,
        columns=pilot.columns if pilot else (),
        warnings=(),
        version=__version__,
        _options=given,
    )
    return replace(planning, warnings=(*warnings, *_unused(given, planning, pilot is not None)))
