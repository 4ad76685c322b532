"""The backtest, and the shorter one with which every forecast checks its own bounds."""

from dataclasses import replace

import numpy as np
from scipy import special

from xldeg import progress
from xldeg.analysis.tables import percent
from xldeg.data.inspections import Inspections
from xldeg.data.renewals import lives_in_service
from xldeg.errors import XldegError
from xldeg.maintenance.backtest.trials import LIFE, OURS, Scorecard, hide, judge, tested_lives
from xldeg.maintenance.cautions import BACKTEST_OPTIONS, refuse_other_meanings, unused_cuts
from xldeg.maintenance.model.fleet import FleetModel, fit_fleet
from xldeg.maintenance.records import Score
from xldeg.maintenance.results import Backtest
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options, unused_notice
from xldeg.version import __version__

_QUICK_UNITS, _QUICK_DRAWS, _QUICK_SHARE = 200, 512, 0.5
CHECKED_LEVEL = 0.9
_UNLIKELY = 0.005  # strict, since cases share the fleet's parameters and so miss together
_MOST_SLACK = 1.0
_REMEDY = "Try another path or terms, and look for unmarked renewals or a change in how the units are run."


def _shortfall(scores: tuple[Score, ...], level: float, *, strict: bool) -> str:
    """It counts if chance would hardly explain it or, when `strict`, if it is over ten points."""
    failures = []
    for score in scores:
        if score.method == OURS and score.coverage is not None:
            # One unit's hidden readings stray together, so they count as no more cases than its life.
            cases = min(score.cases, scores[0].cases)
            unlikely = special.bdtr(np.floor(score.coverage * cases + 0.5), cases, level) < _UNLIKELY
            if (unlikely and score.coverage < level - 0.05) or (strict and score.coverage < level - 0.1):
                failures.append(f"{score.coverage:.0%} of the time for {score.target}")
    lead = f"The bounds did not hold in a backtest on this data: the {percent(level)} bounds held"
    return f"{lead} {' and '.join(failures)}." if failures else ""


def _slack(rows: Array, level: float) -> float:
    """The lognormal spread that, added to each forecast's own, would have made enough of the bounds hold."""
    actual, median, lower, upper = np.log(rows.T)
    own = np.where(actual < median, lower, upper) - median
    lacking = np.nan_to_num((actual - median) ** 2 - own**2, nan=0, neginf=0)
    needed = np.quantile(np.maximum(lacking, 0), level, method="higher") ** 0.5
    return min(float(needed / special.ndtri((1 + level) / 2)), _MOST_SLACK)


def checked(model: FleetModel) -> tuple[FleetModel, tuple[Score, ...], list[Notice]]:
    """One trial on part of the fleet: the model, widened if it failed, with the scores and a warning."""
    lives = model.lives
    # Always at one level, so that the level asked for changes no probability and no expected count.
    options = model.options.but(level=CHECKED_LEVEL, sides="two", interval="calibrated")
    scorecard = Scorecard(options.but(replicates=_QUICK_DRAWS, path=model.stage.scaling.path.name))
    units = lives.owner[model.order[np.isin(model.order, tested_lives(lives))]]
    if not len(units):
        return model, (), []
    if len(lives.names) > _QUICK_UNITS:
        lives = lives.keep(np.isin(lives.owner[lives.data.unit], units[:: -(-len(units) // _QUICK_UNITS)]))
    known, generator = hide(lives, _QUICK_SHARE), np.random.default_rng(options.seed)
    try:
        judge(
            scorecard, fit_fleet(known, scorecard.options, generator), known, lives, _QUICK_SHARE, generator
        )
    except XldegError:
        return model, (), []  # half of the readings are too few to forecast from
    if not (shortfall := _shortfall(scorecard.scores(), CHECKED_LEVEL, strict=False)):
        return model, scorecard.scores(), []
    slack = _slack(np.concatenate(scorecard.found[LIFE, OURS]), CHECKED_LEVEL)
    widened = "The forecast's bounds were widened to match, but its medians may be biased. " * (slack > 0)
    return (
        replace(model, slack=slack),
        scorecard.scores(),
        [Notice("backtest-failed", f"{shortfall} {widened}{_REMEDY}")],
    )


@np.errstate(all="ignore")
def backtest(data: Inspections, options: Options) -> Backtest:
    refuse_other_meanings(options)
    if options.interval == "none" or not options.hide:
        raise XldegError("A backtest checks bounds on hidden readings. Leave out interval=none and hide.")
    lives, scorecard, refusals = lives_in_service(data, options), Scorecard(options), {}
    for done, share in enumerate(options.hide):
        with progress.part("Backtesting", done, len(options.hide)):
            known, generator = hide(lives, share), np.random.default_rng([options.seed, done])
            try:
                # Checked as a forecast would have been, on the shown readings alone.
                model = checked(fit_fleet(known, options, generator))[0]
                judge(scorecard, model, known, lives, share, generator)
            except XldegError as refusal:
                refusals[share] = Notice(
                    "backtest-refused", f"With {percent(share)} of the readings hidden: {refusal}"
                )
    if not scorecard.trials:
        raise XldegError(
            refusals[min(refusals)]
            if refusals
            else "No unit has a reading inside the limit and a later one to hide. Give more inspections."
        )
    scores = scorecard.scores()
    shortfall = _shortfall(scores, options.level, strict=True)
    warnings = (
        [Notice("backtest-failed", f"{shortfall} Treat them as too narrow. {_REMEDY}")] if shortfall else []
    )
    warnings += [*lives.data.warnings, *refusals.values()]
    if (units := len({unit for unit, _ in scorecard.trials})) < 10:
        warnings.append(
            Notice(
                "little-data", f"Only {units} of the units could be tested, so the coverage is a rough guide."
            )
        )
    if scorecard.unforecast:
        warnings.append(
            Notice(
                "units-left-out",
                f"Cases left out because the shown readings had no trend: {scorecard.unforecast:,}.",
            )
        )
    return Backtest(
        path=", ".join(dict.fromkeys(scorecard.paths)),
        threshold=data.threshold,
        level=options.level,
        sides=options.sides,
        seed=options.seed,
        columns=data.columns,
        warnings=(
            *warnings,
            *unused_cuts(lives, options),
            *unused_notice(options, BACKTEST_OPTIONS, "a backtest"),
        ),
        version=__version__,
        _options=options,
        time_name=data.time_name,
        coverage=scores[0].coverage,
        scores=scores,
        trials=tuple(trial for _, trial in sorted(scorecard.trials, key=lambda t: (t[0], t[1].shown_until))),
    )
