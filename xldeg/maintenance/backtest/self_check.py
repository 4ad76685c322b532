"""The short backtest with which every forecast checks its own bounds."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from xldeg.data.renewals import Lives
from xldeg.errors import XldegError
from xldeg.maintenance.backtest.trials import HELD_OUT, LIFE, OURS, Scorecard, hide, judge, tested_lives
from xldeg.maintenance.results import Score
from xldeg.methods.wear.cautions import YOUNG
from xldeg.methods.wear.fitting import fit_fleet, learns_shape
from xldeg.methods.wear.fleet import FleetModel
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options

CHECKED_LEVEL = 0.9
_UNITS, _DRAWS, _SHARE = 80, 512, 0.5
_UNLIKELY = 0.005  # strict, since cases share the fleet's parameters and so miss together
_MOST_SLACK = 1.0
_ONE_AGE = 2 / 3  # of the oldest age: if three in four units are past it, none is far ahead of the rest


def remedy(options: Options) -> str:
    path = (
        "Try terms, or path=asymptotic if wear levels off"
        if learns_shape(options)
        else "Leave out path, or try another or terms"
    )
    return f"{path}, and look for unmarked renewals or a change in how the units are run."


def failures(scores: tuple[Score, ...], level: float, *, strict: bool) -> list[Score]:
    """A shortfall counts if chance would hardly explain it or, when `strict`, if it is over ten points."""
    found = []
    for score in scores:
        if score.method == OURS and score.coverage is not None:
            # One unit's hidden readings stray together, so they count as no more cases than its life.
            cases = min(score.cases, scores[0].cases)
            unlikely = special.bdtr(np.floor(score.coverage * cases + 0.5), cases, level) < _UNLIKELY
            large = strict and score.target != HELD_OUT and score.coverage < level - 0.1
            if large or (unlikely and score.coverage < level - 0.05):
                found.append(score)
    return found


def shortfall(failed: list[Score], level: float) -> str:
    held = " and ".join(f"{score.coverage:.0%} of the time for {score.target}" for score in failed)
    return f"The bounds did not hold in a backtest on this data: the {level * 100:.6g}% bounds held {held}."


def _slack(rows: Array, level: float) -> float:
    """The lognormal spread that, added to each forecast's own, would have made enough of the bounds hold."""
    actual, median, lower, upper = np.log(rows.T)
    own = np.where(actual < median, lower, upper) - median
    lacking = np.nan_to_num((actual - median) ** 2 - own**2, nan=0, neginf=0)
    needed = np.quantile(np.maximum(lacking, 0), level, method="higher") ** 0.5
    return min(float(needed / special.ndtri((1 + level) / 2)), _MOST_SLACK)


def testable(lives: Lives) -> Array:
    """The units that have a reading to hide, from the least worn to the most."""
    data, tested = lives.data, tested_lives(lives)
    worn = np.abs(data.last(data.readings) - data.first(data.readings))[tested]
    keys = (np.bincount(data.unit, data.times, len(lives.owner))[tested], worn)
    return lives.owner[tested[np.lexsort([np.round(key / (key.max(initial=0) or 1), 9) for key in keys])]]


def hold_out(scorecard: Scorecard, lives: Lives, options: Options) -> None:
    """Every other unit is forecast from its earlier readings, by what the rest show in full."""
    held = testable(lives)[-2::-2]
    if len(held) < 2:
        return
    known, own, generator = (
        hide(lives, _SHARE, held),
        Scorecard(scorecard.options),
        np.random.default_rng(options.seed),
    )
    try:
        judge(own, fit_fleet(known, options, generator, held), known, lives, _SHARE, generator)
    except XldegError:
        return
    scorecard.found[HELD_OUT, OURS] += own.found[LIFE, OURS]


def _too_young(model: FleetModel, checked: bool) -> list[Notice]:
    worn = model.worn
    if checked and worn.max() >= YOUNG:
        return []
    learned = learns_shape(model.options)
    if worn.max() >= YOUNG:
        text = "The units have too few readings for the forecast to check its bounds, so they are untested."
    else:
        rest = (
            "The bounds allow for some change of pace there, but not for any."
            if learned
            else "It is taken to keep to the path."
        )
        text = (
            f"The fleet is too young to check: no unit has gone more than {max(worn.max(), 0):.0%} of the "
            f"way to the limit, so nothing shows how wear goes on from there. {rest}"
        )
    return [Notice("young-fleet", text)]


def _strays_by_rounds(model: FleetModel) -> bool:
    """Whether the units are of one age and stray together, again and again.

    None has then seen the rounds to come, whereas held-out units are told of theirs by the others.
    """
    ages = model.last_age[model.order]
    one_age = np.quantile(ages, 0.25) > _ONE_AGE * ages.max()
    return bool(one_age and model.strays_together)


def checked(model: FleetModel) -> tuple[FleetModel, Scorecard, list[Notice]]:
    """Two trials on part of the fleet: the model, widened if it failed, with the scores and any warning."""
    # Always at one level, so that the level asked for changes no probability and no expected count.
    options = model.options.but(level=CHECKED_LEVEL, sides="two", interval="calibrated", replicates=_DRAWS)
    if options.path == "auto" and not learns_shape(options):
        options = options.but(path=model.path)
    lives, scorecard, units = model.lives, Scorecard(options), testable(model.lives)
    by_rounds = _strays_by_rounds(model)
    if not by_rounds:  # a round that was misread is no fault of the forecast
        lives = model.without_offsets
    if len(units) and len(lives.names) > _UNITS:
        lives = lives.of_units(np.sort(units[::-1][:: -(-len(units) // _UNITS)]))
    if len(units):
        known, generator = hide(lives, _SHARE), np.random.default_rng(options.seed)
        with suppress(XldegError):  # half of the readings may be too few to forecast from
            judge(scorecard, fit_fleet(known, options, generator), known, lives, _SHARE, generator)
        hold_out(scorecard, lives, options)
    notices = _too_young(model, bool(scorecard.scores()))
    failed = failures(scorecard.scores(), CHECKED_LEVEL, strict=False)
    # A learned shape has by now seen what surprised it in a younger fleet; a named path has not.
    telling = HELD_OUT if learns_shape(options) and not by_rounds else LIFE
    if telling == HELD_OUT and not notices and scorecard.found[HELD_OUT, OURS]:
        failed = [score for score in failed if score.target == HELD_OUT]
    if not failed:
        return model, scorecard, notices
    rows = scorecard.found[telling, OURS] if telling == LIFE or failed[-1].target == HELD_OUT else []
    slack = _slack(np.concatenate(rows), CHECKED_LEVEL) if rows else 0.0
    widened = "The forecast's bounds were widened to match, but its medians may be biased. " * (slack > 0)
    text = f"{shortfall(failed, CHECKED_LEVEL)} {widened}{remedy(options)}"
    return (
        replace(model, slack=max(slack, model.slack)),
        scorecard,
        [Notice("backtest-failed", text), *notices],
    )
