"""From a pilot or planning values to a test plan, with its warnings."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xldeg.analysis.degradation import analyse_readings
from xldeg.analysis.records import FrozenDict
from xldeg.analysis.results import Result, workings_of
from xldeg.data.conditions import condition_name
from xldeg.data.inspections import Inspections
from xldeg.errors import OptionError, XldegError
from xldeg.methods.fit import FAR
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.residuals import UnitResiduals
from xldeg.methods.registry import PATH_OPTIONS
from xldeg.models.quantity import number
from xldeg.notices import Notice
from xldeg.options import Options, unused_notice
from xldeg.planning.demonstration import LIKELY, chosen_demonstration, demonstrations, known_shape
from xldeg.planning.lives import (
    AssumedLives,
    can_plan_with,
    log_spread,
    pilot_lives,
    stated_lives,
    states_acceleration,
)
from xldeg.planning.precision import Precision
from xldeg.planning.results import Demonstration, Plan, Planning, PlanningValues
from xldeg.planning.schedules import COSTS
from xldeg.planning.search import PlanSearch
from xldeg.planning.wear import AssumedWear, pilot_wear, stated_wear
from xldeg.time_units import time_unit
from xldeg.version import __version__
from xldeg.wording import listing, percent, plain, roughly, with_unit

# The options that each part of a plan uses.
_ANY = frozenset({"level", "seed", "distribution"})
_PILOT = _ANY | PATH_OPTIONS | {"renormalise", "replicates", "terms", "use"}
_LIVES = frozenset({"median_life", "spread", "shape"})
_SIZES = frozenset({"test_units", "test_duration"})
_STRESS = frozenset({"terms", "use", "stresses", "allocation", "activation_energy", "acceleration"})
_ASKING = frozenset({"precision", "test_readings", "gauge_error"})  # any of these asks for a degradation test
_DEGRADATION = _PILOT | _LIVES | _SIZES | _STRESS | _ASKING | COSTS | {"quantiles"}
_DEMONSTRATION = frozenset({"reliability", "failures", "at"})
PLANNING_OPTIONS = _DEGRADATION | _DEMONSTRATION
# The codes of warnings about the pilot's own figures, which a plan does not use.
_ABOUT_FIGURES = {"no-figure", "no-bound", "biased-estimate", "unused-option", "noise-bias", "little-data"}
# A pilot is too small if the spread at its upper bound would take this many times the units. A lower ratio
# would warn of most pilots.
_MOST_UNITS_RATIO = 3


def _b_life_fraction(options: Options) -> float:
    """The fraction failed at the B-life to plan for: 0.1, unless `quantiles` is one other fraction."""
    if len(options.quantiles) > 1 and 0.1 not in options.quantiles:
        raise OptionError("A test is planned for one B-life. Give quantiles as one fraction, such as 0.1.")
    return options.quantiles[0] if len(options.quantiles) == 1 else 0.1


def _analyse_pilot(data: Inspections, options: Options) -> Result:
    """Analyses the pilot's readings by the default method, with a distribution that a plan can use.

    With a stated effect of the stress, a pilot with no conditions is taken to be at the use condition.
    """
    names = _PILOT
    if states_acceleration(options) and not (data.covariates and options.terms):
        names -= {"terms", "use"}
    kept = {name: getattr(options, name) for name in names}
    pilot_options = Options(**kept, quantiles=(0.1,), given=options.given & names | {"method"})
    pilot = analyse_readings(data, pilot_options)
    if pilot_options.distribution != "auto" or can_plan_with(pilot.distribution):
        return pilot
    ranked = (rank.distribution for rank in workings_of(pilot).distributions)
    return analyse_readings(
        data, pilot_options.but(distribution=next(filter(can_plan_with, ranked), "weibull"))
    )


def _size_of(stage: FirstStage) -> tuple[int, int, float]:
    """The pilot as a plan: its units, and the median unit's readings and duration."""
    read = stage.data.counts > 0
    return int(read.sum()), int(np.median(stage.data.counts[read])), float(np.median(stage.last_time[read]))


def _keeps_to_path(stage: FirstStage) -> bool:
    """Whether the pilot's residuals show neither a bend nor a random walk.

    A walk that is too slight to move the pilot's own figures still counts: it matters more in a shorter test.
    """
    residuals = UnitResiduals.of(stage)
    return residuals is None or not (residuals.bends() or residuals.serial_correlation().significant)


def _refuse_incomplete(threshold: float | None, options: Options) -> None:
    """Raises an error that lists the planning values which are missing, if any are."""
    stated = {
        "median_life": options.median_life,
        "spread (or shape)": options.spread or options.shape,
        "gauge_error": options.gauge_error,
        "baseline (as a number)": options.baseline if isinstance(options.baseline, float) else None,
        "threshold": threshold,
    }
    if missing := [name for name, value in stated.items() if value is None]:
        too = " too" if len(missing) < len(stated) else ""
        message = f"To plan a degradation test, give pilot readings, or else {listing(missing)}{too}."
        if options.reliability is None:
            message += " To demonstrate a reliability instead, give reliability."
        raise XldegError(message)


def _planning_values(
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


def _best_plan(search: PlanSearch) -> tuple[Plan, tuple[Plan, ...], float | None]:
    """The chosen plan, those around it, and its precision if the spread is at the pilot's upper bound."""
    if not search.usable:
        raise XldegError(
            f"A gauge error of {search.precision.wear.gauge_error:.3g} hides the differences between units "
            "in every plan that was tried. Allow a longer test_duration or more test_readings, or use a "
            "better gauge."
        )
    chosen = search.choose()
    wider = None
    if upper := search.precision.lives.sigma_upper:
        wider = PlanSearch(search.precision.with_sigma(upper), search.options).plan(chosen).precision
    return search.plan(chosen), search.plans(chosen), wider


def _pilot_cautions(pilot: Result, values: PlanningValues) -> Iterator[Notice]:
    """The pilot's own warnings that bear on a plan, and one if it is too small to show the spread."""
    for notice in pilot.warnings:
        if notice.code not in _ABOUT_FIGURES:
            yield Notice(notice.code, f"In the pilot: {notice}")
    if values.spread_upper and (ratio := (values.spread_upper / values.spread) ** 2) > _MOST_UNITS_RATIO:
        yield Notice(
            "small-pilot",
            f"A pilot of {values.pilot_units} units is too small to show how much lives differ. The plan "
            f"assumes a spread of {values.spread:.0%}, but it may be {values.spread_upper:.0%}, and you "
            f"would then need about {roughly(ratio)} times as many units. Plan again part way through the "
            "test, or give the option spread or shape from similar parts.",
        )


def _plan_cautions(plan: Plan, lives: AssumedLives, options: Options) -> Iterator[Notice]:
    """Warns if the plan misses the precision that was asked for, or ends long before its units wear out."""
    if plan.reaches is False:
        assert options.precision is not None
        gives = "no bounds" if plan.precision is None else f"{plan.precision:.1%}"
        yield Notice(
            "aim-not-reached",
            f"No plan reaches a precision of {percent(options.precision)}. The best, with {plan.units:,} "
            f"units, gives {gives}. Raise the option test_units, test_readings or test_duration, or accept "
            "wider bounds.",
        )
    mildest = dict(plan.levels[0].condition) if plan.levels else lives.use
    if (life := lives.median(mildest)) > FAR * plan.duration:
        where = f" at {condition_name(mildest)}" if mildest else ""
        yield Notice(
            "extrapolation",
            f"The test ends at {roughly(100 * plan.duration / life)}% of the median life{where}. If wear "
            "speeds up or slows down after that, the lives from the test will be wrong. Raise the option "
            "test_duration if you can.",
        )


def _shorter_than_pilot(duration: float, unit: str) -> Notice:
    """The warning for a plan that is shorter than a pilot whose units did not keep to their paths."""
    return Notice(
        "extrapolation",
        "The pilot's units do not wear as steadily as the plan assumes. That matters more in a shorter "
        "test, so this one will be less precise than stated. Keep the option test_duration at "
        f"{with_unit(plain(duration), unit)} or more.",
    )


def _demonstration_cautions(test: Demonstration, lives: AssumedLives, options: Options) -> Iterator[Notice]:
    """Warns if the chosen demonstration, and so every one, is more likely to fail than to pass."""
    if test.pass_chance is None or test.pass_chance >= LIKELY:
        return
    assert options.reliability is not None
    expected = lives.life_distribution(lives.use).reliability(np.array(options.at)).value.item()
    if expected > options.reliability:
        remedy = "Allow more failures, or demonstrate a lower reliability."
    else:
        remedy = f"No test can be expected to show {percent(options.reliability)}."
    yield Notice(
        "unlikely-to-pass",
        "Every one of these tests is more likely to fail than to pass, since the true reliability is "
        f"expected to be {100 * expected:.4g}%. {remedy}",
    )


def _unused(options: Options, planning: Planning, piloted: bool) -> list[Notice]:
    """The warning that names the given options which this plan did not use; empty if it used them all."""
    used = set(_ANY)
    if planning.plan:
        used |= _DEGRADATION
        if not piloted:
            used -= {"start", "renormalise"}
        if not planning.plan.levels:
            used -= _STRESS
    if planning.demonstrations:
        used |= _DEMONSTRATION | {"cost_unit"}
        if options.at:
            used.add("cost_time")
            if planning.values:
                used |= _LIVES
            if known_shape(options):
                used |= _SIZES | {"shape"}
    return unused_notice(options, used, "this test plan")


class _Assumptions(NamedTuple):
    """What a plan rests on. A demonstration alone needs no wear, and may have no lives either."""

    lives: AssumedLives | None
    wear: AssumedWear | None = None
    pilot: Result | None = None
    pilot_size: tuple[int, int, float] | None = None
    keeps_to_path: bool = True


def _assumptions(data: Inspections | None, threshold: float | None, options: Options) -> _Assumptions:
    """The lives and the wear to plan for: a pilot's if there is one, or else from the planning values."""
    if data is not None:
        pilot = _analyse_pilot(data, options)
        estimation = workings_of(pilot).estimation
        stage = estimation.fit.stage
        assert stage is not None
        of_pilot = pilot_lives(estimation, options), pilot_wear(stage, options)
        return _Assumptions(*of_pilot, pilot, _size_of(stage), _keeps_to_path(stage))
    if options.reliability is None or _ASKING & options.given:
        _refuse_incomplete(threshold, options)
        lives = stated_lives(options)
        assert lives is not None and threshold is not None
        return _Assumptions(lives, stated_wear(threshold, lives.median(lives.use), options))
    if _SIZES & options.given and not (options.at and known_shape(options)):
        raise OptionError(
            "To use test_units or test_duration in a demonstration, give at, the time at which the "
            "reliability must hold, and the Weibull shape."
        )
    in_service = options.but(terms=None, stresses=(), activation_energy=None, acceleration=None)
    if options.distribution == "exponential":
        in_service = in_service.but(distribution="weibull", shape=1.0)
    return _Assumptions(stated_lives(in_service))


@np.errstate(all="ignore")
def plan_test(data: Inspections | None, threshold: float | None, options: Options) -> Planning:
    """Plans a degradation test, a demonstration, or both. `threshold` is used only if there is no pilot."""
    given, options = options, options.but(sides="two")
    fraction = _b_life_fraction(options)
    lives, wear, pilot, size, keeps_to_path = _assumptions(data, threshold, options)
    time_name = data.time_name if data else ""
    pilot_units = size[0] if size else None
    values = _planning_values(lives, wear, fraction, pilot_units) if lives else None
    warnings = list(_pilot_cautions(pilot, values)) if pilot and values else []
    tests = demonstrations(options, lives) if options.reliability is not None else ()
    plan, plans, wider = None, tuple[Plan, ...](), None
    if lives and wear:
        plan, plans, wider = _best_plan(
            PlanSearch(Precision(lives, wear, fraction), options, size, keeps_to_path)
        )
        warnings += _plan_cautions(plan, lives, options)
        if size and not keeps_to_path and plan.duration < size[2]:
            warnings.append(_shorter_than_pilot(size[2], time_unit(time_name, options.time_unit)))
    test = chosen_demonstration(tests) if tests else None
    if test and lives:
        warnings += _demonstration_cautions(test, lives, options)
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
        time_name=time_name,
        currency=options.currency,
        seed=options.seed,
        columns=pilot.columns if pilot else (),
        warnings=(),
        version=__version__,
        _options=given,
    )
    return replace(planning, warnings=(*warnings, *_unused(given, planning, pilot is not None)))
