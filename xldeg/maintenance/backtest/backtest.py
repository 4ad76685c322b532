"""The backtest: forecasts from each unit's earlier readings, scored on its later ones.

Every forecast runs a short one to check its own bounds, and widens them if they fail: `self_checked`.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from xldeg import progress
from xldeg.analysis.measures import each_measure, naming_measure
from xldeg.data.measures import Measures
from xldeg.data.renewals import Lives, lives_in_service
from xldeg.errors import OptionError, XldegError
from xldeg.maintenance.backtest.trials import (
    HELD_OUT,
    LIFE,
    OURS,
    Scorecard,
    hide_readings,
    score_forecasts,
    tested_lives,
)
from xldeg.maintenance.cautions import (
    BACKTEST_OPTIONS,
    refuse_unsupported_options,
    unused_cuts,
    unused_options,
)
from xldeg.maintenance.records import Score
from xldeg.maintenance.results import Backtest
from xldeg.methods.wear.cautions import YOUNG_FLEET_WEAR, unmarked_jump_cautions, young_fleet_notice
from xldeg.methods.wear.fitting import fit_fleet, learns_shape
from xldeg.methods.wear.fleet import FleetModel
from xldeg.notices import Notice, merge_warnings
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import counted, listing, percent

CHECKED_LEVEL = 0.9  # always the same, so that the level asked for changes no probability or expected count
_CHECKED_UNITS, _CHECKED_FUTURES = 80, 512  # which bound the time that the check adds to every forecast
_HIDDEN_SHARE = 0.5  # which leaves as many readings to forecast from as to score on
_UNLIKELY = 0.005  # a strict p-value, since cases share the fleet's parameters and so miss together
_SMALL_SHORTFALL, _LARGE_SHORTFALL = 0.05, 0.1  # of coverage: too small to matter, and too large to pass over
_MOST_EXTRA_SD = 1.0  # of log life: its 90% bounds are already a factor of five either way
_SAME_AGE = 2 / 3  # of the oldest age: if three in four units are past it, none is far ahead of the rest
_FEW_UNITS = 10  # with fewer, one unit moves the coverage by over ten points


def _failed_scores(scores: tuple[Score, ...], level: float, *, strict: bool) -> list[Score]:
    """Those of xldeg's scores whose coverage is below `level` by more than chance would explain.

    When `strict`, a large shortfall counts even if chance could explain it.
    """
    failed = []
    for score in scores:
        if score.method == OURS and score.coverage is not None:
            # One unit's hidden readings err together, so they count as no more cases than its life.
            cases = min(score.cases, scores[0].cases)
            unlikely = special.bdtr(np.floor(score.coverage * cases + 0.5), cases, level) < _UNLIKELY
            large = strict and score.target != HELD_OUT and score.coverage < level - _LARGE_SHORTFALL
            if large or (unlikely and score.coverage < level - _SMALL_SHORTFALL):
                failed.append(score)
    return failed


def _failure_notice(failed: list[Score], options: Options, consequence: str) -> Notice:
    """Says how often the bounds of the `failed` scores held, the `consequence`, and what to try."""
    held = listing([f"{score.coverage:.0%} of the time for {score.target}" for score in failed])
    if learns_shape(options):
        remedy = (
            'Give the option "terms" if units work in different conditions, or path=asymptotic if wear '
            "levels off."
        )
    else:
        remedy = (
            'Change or leave out the option "path", and give the option "terms" if units work in different '
            "conditions."
        )
    return Notice(
        "backtest-failed",
        f"In a test on your own earlier readings (a backtest), the {percent(options.level)} bounds were "
        f"right only {held}. {consequence} First look for replacements that the table does not mark, or a "
        f"change in how the units are run. {remedy}",
    )


def _extra_sd(cases: Array, level: float) -> float:
    """The lognormal spread that, added to each forecast's own, would have made enough of the bounds hold."""
    actual, median, lower, upper = np.log(cases.T)
    half_width = np.where(actual < median, lower, upper) - median
    lacking = np.nan_to_num((actual - median) ** 2 - half_width**2, nan=0, neginf=0)
    needed = np.quantile(np.maximum(lacking, 0), level, method="higher") ** 0.5
    return min(float(needed / special.ndtri((1 + level) / 2)), _MOST_EXTRA_SD)


def _testable_units(lives: Lives) -> Array:
    """The units that have a reading to hide, from the least worn to the most."""
    data, tested = lives.data, tested_lives(lives)
    worn = np.abs(data.last(data.readings) - data.first(data.readings))[tested]
    keys = (np.bincount(data.unit, data.times, len(lives.owner))[tested], worn)
    return lives.owner[tested[np.lexsort([np.round(key / (key.max(initial=0) or 1), 9) for key in keys])]]


def _score_held_out(scorecard: Scorecard, lives: Lives, options: Options) -> None:
    """Adds the scores of every second unit, forecast from its earlier readings and all those of the rest."""
    held_out = _testable_units(lives)[-2::-2]
    if len(held_out) < 2:
        return
    known = hide_readings(lives, _HIDDEN_SHARE, held_out)
    trial, generator = Scorecard(scorecard.options), np.random.default_rng(options.seed)
    try:
        model = fit_fleet(known, options, generator, held_out)
        score_forecasts(trial, model, known, lives, _HIDDEN_SHARE, generator)
    except XldegError:
        return
    scorecard.cases[HELD_OUT, OURS] += trial.cases[LIFE, OURS]


def _untested_cautions(model: FleetModel, has_scores: bool) -> list[Notice]:
    """Warns if the check could say little: the fleet is young, or has too few readings to hide any."""
    if not model.worn.max() >= YOUNG_FLEET_WEAR:
        return [young_fleet_notice(model)]
    if has_scores:
        return []
    text = (
        "The units have too few readings to test the bounds on, so they may be too narrow. Add inspections."
    )
    return [Notice("young-fleet", text)]


def _rounds_move_all_alike(model: FleetModel) -> bool:
    """Whether the units are of about one age, and their rounds have recurring offsets or period effects.

    No unit has then seen the rounds to come, whereas held-out units would learn of theirs from the others.
    """
    ages = model.last_age[model.order]
    same_age = np.quantile(ages, 0.25) > _SAME_AGE * ages.max()
    return bool(same_age and model.has_round_effects)


def _short_backtest(lives: Lives, options: Options) -> Scorecard:
    """Two trials on a sample of the units: with half of all their readings hidden, and with some held out."""
    scorecard, units = Scorecard(options), _testable_units(lives)
    if not len(units):
        return scorecard
    if len(lives.names) > _CHECKED_UNITS:
        lives = lives.of_units(np.sort(units[::-1][:: -(-len(units) // _CHECKED_UNITS)]))
    known, generator = hide_readings(lives, _HIDDEN_SHARE), np.random.default_rng(options.seed)
    with suppress(XldegError):  # half of the readings may be too few to forecast from
        model = fit_fleet(known, options, generator)
        score_forecasts(scorecard, model, known, lives, _HIDDEN_SHARE, generator)
    _score_held_out(scorecard, lives, options)
    return scorecard


def self_checked(model: FleetModel) -> tuple[FleetModel, Scorecard, list[Notice]]:
    """Runs a short backtest. Returns the model, widened if its bounds failed, the scores and any warnings."""
    options = model.options.but(
        level=CHECKED_LEVEL, sides="two", interval="calibrated", replicates=_CHECKED_FUTURES
    )
    if options.path == "auto" and not learns_shape(options):
        options = options.but(path=model.path)
    by_rounds = _rounds_move_all_alike(model)
    # Unless that happens again and again, a round that was misread is no fault of the forecast.
    scorecard = _short_backtest(model.lives if by_rounds else model.without_offsets, options)
    cautions = _untested_cautions(model, bool(scorecard.scores()))
    failed = _failed_scores(scorecard.scores(), CHECKED_LEVEL, strict=False)

    # A learned shape has by now seen what surprised it in a younger fleet, so held-out units judge it.
    deciding = HELD_OUT if learns_shape(options) and not by_rounds else LIFE
    if deciding == HELD_OUT and not cautions and scorecard.cases[HELD_OUT, OURS]:
        failed = [score for score in failed if score.target == HELD_OUT]
    if not failed:
        return model, scorecard, cautions
    cases = scorecard.cases[deciding, OURS] if deciding == LIFE or failed[-1].target == HELD_OUT else []
    extra_sd = _extra_sd(np.concatenate(cases), CHECKED_LEVEL) if cases else 0.0
    if extra_sd > 0:
        consequence = (
            "The forecast's bounds were widened to match, but its lives may be too long or too short."
        )
    else:
        consequence = "The forecast's bounds may be too narrow."
    cautions.insert(0, _failure_notice(failed, options, consequence))
    return replace(model, extra_sd=max(extra_sd, model.extra_sd)), scorecard, cautions


def _backtest_measure(lives: Lives, options: Options) -> tuple[Scorecard, list[Notice]]:
    """Scores one measure's forecasts at each share in the option `hide`, and gives the warnings."""
    scorecard, refusals = Scorecard(options), {}
    for done, share in enumerate(options.hide):
        with progress.part("Backtesting", done, len(options.hide)):
            known, generator = hide_readings(lives, share), np.random.default_rng([options.seed, done])
            try:
                # Checked as a forecast would have been, on the shown readings alone.
                model = self_checked(fit_fleet(known, options, generator))[0]
                score_forecasts(scorecard, model, known, lives, share, generator)
            except XldegError as refusal:
                refusals[share] = Notice(
                    "backtest-refused", f"With {percent(share)} of the readings hidden: {refusal}"
                )
    if refusals and not scorecard.trials:
        raise XldegError(refusals[min(refusals)])
    if not scorecard.trials:
        raise XldegError(
            "No unit has a reading inside the limit and a later one to hide. Give more inspections."
        )
    _score_held_out(scorecard, lives, options)
    warnings = []
    if failed := _failed_scores(scorecard.scores(), options.level, strict=True):
        warnings.append(_failure_notice(failed, options, "Treat them as too narrow."))
    warnings += [*lives.data.warnings, *unmarked_jump_cautions(lives, options), *refusals.values()]
    if (units := len({unit for unit, _ in scorecard.trials})) < _FEW_UNITS:
        text = (
            f"Only {counted(units, 'unit')} could be tested, so these scores are only a rough guide. Add "
            "readings of more units."
        )
        warnings.append(Notice("little-data", text))
    if scorecard.without_trend:
        text = (
            f"The scores leave out {counted(scorecard.without_trend, 'case')} in which a unit's earlier "
            "readings showed no wear towards the limit, so that no forecast could be made."
        )
        warnings.append(Notice("units-left-out", text))
    return scorecard, [*warnings, *unused_cuts(lives, options)]


@np.errstate(all="ignore")
def backtest(measures: Measures, options: Options) -> Backtest:
    """Backtests each measure, and pools their scores."""
    refuse_unsupported_options(options)
    if options.interval == "none":
        raise OptionError(
            "A backtest checks the bounds, and interval=none gives none. Leave that option out."
        )
    if not options.hide:
        raise OptionError(
            "A backtest needs readings to hide. Give hide a share such as 50%, or leave it out."
        )
    scorecard, warnings = Scorecard(options), {}
    for name, data, measure_options in each_measure(measures, options):
        with naming_measure(name, measures):
            lives = lives_in_service(data, measure_options)
            of_measure, warnings[name] = _backtest_measure(lives, measure_options)
            scorecard.merge(of_measure, name if len(measures) > 1 else "")
    scores = scorecard.scores()
    return Backtest(
        **Backtest.heading(measures, options),
        path=", ".join(dict.fromkeys(scorecard.paths)),
        warnings=(*merge_warnings(warnings), *unused_options(options, BACKTEST_OPTIONS, "a backtest")),
        coverage=scores[0].coverage,
        scores=scores,
        trials=tuple(trial for _, trial in sorted(scorecard.trials, key=lambda t: (t[0], t[1].shown_until))),
    )
