"""What to distrust in a test plan."""

from collections.abc import Iterator

import numpy as np

from xldeg.analysis.results import Result
from xldeg.data.conditions import condition_name
from xldeg.methods.fit import FAR
from xldeg.notices import Notice
from xldeg.options import Options
from xldeg.planning.demonstration import LIKELY
from xldeg.planning.lives import AssumedLives
from xldeg.planning.results import Demonstration, Plan, PlanningValues
from xldeg.wording import percent, plain, significant

# These are about the pilot's own figures, which a plan does not use.
_OF_FIGURES = {"no-figure", "no-bound", "biased-estimate", "unused-option", "noise-bias", "little-data"}
_UNSURE = 3  # times the units, if the spread is at the pilot's upper bound


def pilot_cautions(pilot: Result, values: PlanningValues) -> Iterator[Notice]:
    for notice in pilot.warnings:
        if notice.code not in _OF_FIGURES:
            yield Notice(notice.code, f"In the pilot: {notice}")
    if values.spread_upper and (more := (values.spread_upper / values.spread) ** 2) > _UNSURE:
        yield Notice(
            "small-pilot",
            f"A pilot of {values.pilot_units} units leaves the spread of lives unsure: it is taken as "
            f"{values.spread:.0%} but may be {values.spread_upper:.0%}, which would take about "
            f"{plain(significant(more, 2))} times the units. Plan again part way through the test, or give "
            "spread or shape from like parts.",
        )


def plan_cautions(plan: Plan, lives: AssumedLives, options: Options) -> Iterator[Notice]:
    if plan.reaches is False:
        assert options.precision is not None
        best = "has no bounds" if plan.precision is None else f"gives {plan.precision:.1%}"
        yield Notice(
            "aim-not-reached",
            f"No plan reaches a precision of {percent(options.precision)}: the best, with {plan.units:,} "
            f"units, {best}. Allow more in test_units, test_readings or test_duration, or ask for less.",
        )
    mildest = dict(plan.levels[0].condition) if plan.levels else lives.use
    if (life := lives.median(mildest)) > FAR * plan.duration:
        where = f" at {condition_name(mildest)}" if mildest else ""
        yield Notice(
            "extrapolation",
            f"The test ends at {plan.duration / life:.0%} of the median life{where}. Its precision holds "
            "only if wear keeps to the path long after that, which so short a test cannot show.",
        )


def shorter_than_pilot(duration: float) -> Notice:
    return Notice(
        "extrapolation",
        "The pilot's readings stray from their paths for long spells, which weighs more in a shorter test, "
        f"so this one will be less precise than it seems. Keep test_duration at {plain(duration)} or more.",
    )


def demonstration_cautions(test: Demonstration, lives: AssumedLives, options: Options) -> Iterator[Notice]:
    """`test` is the one that was chosen."""
    if test.pass_chance is None or test.pass_chance >= LIKELY:
        return
    assert options.reliability is not None
    expected = lives.life_distribution(lives.use).reliability(np.array(options.at)).value.item()
    remedy = (
        "Allow more failures, or ask for less."
        if expected > options.reliability
        else f"No test can be expected to show {percent(options.reliability)}."
    )
    yield Notice(
        "unlikely-to-pass",
        f"Each demonstration is more likely to fail than to pass, since the reliability is expected to be "
        f"{100 * expected:.4g}%. {remedy}",
    )
