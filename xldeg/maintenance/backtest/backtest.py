"""The backtest: forecasts from each unit's earlier readings, scored on its later ones."""

import numpy as np

from xldeg import progress
from xldeg.analysis.measures import about, each_measure, merged
from xldeg.data.measures import Measures
from xldeg.data.renewals import Lives, lives_in_service
from xldeg.errors import XldegError
from xldeg.maintenance.backtest import self_check
from xldeg.maintenance.backtest.trials import Scorecard, hide, judge
from xldeg.maintenance.cautions import BACKTEST_OPTIONS, idle_options, refuse_other_meanings, unused_cuts
from xldeg.maintenance.results import Backtest
from xldeg.methods.wear.cautions import unmarked_jumps
from xldeg.methods.wear.fitting import fit_fleet
from xldeg.notices import Notice
from xldeg.options import Options
from xldeg.wording import percent


def _trials(lives: Lives, options: Options) -> tuple[Scorecard, list[Notice]]:
    scorecard, refusals = Scorecard(options), {}
    for done, share in enumerate(options.hide):
        with progress.part("Backtesting", done, len(options.hide)):
            known, generator = hide(lives, share), np.random.default_rng([options.seed, done])
            try:
                # Checked as a forecast would have been, on the shown readings alone.
                model = self_check.checked(fit_fleet(known, options, generator))[0]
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
    self_check.hold_out(scorecard, lives, options)
    warnings = []
    if failed := self_check.failures(scorecard.scores(), options.level, strict=True):
        lead = self_check.shortfall(failed, options.level)
        text = f"{lead} Treat them as too narrow. {self_check.remedy(options)}"
        warnings.append(Notice("backtest-failed", text))
    warnings += [*lives.data.warnings, *unmarked_jumps(lives, options), *refusals.values()]
    if (units := len({unit for unit, _ in scorecard.trials})) < 10:
        text = f"Only {units} of the units could be tested, so the coverage is a rough guide."
        warnings.append(Notice("little-data", text))
    if scorecard.unforecast:
        text = f"Cases left out because the shown readings had no trend: {scorecard.unforecast:,}."
        warnings.append(Notice("units-left-out", text))
    return scorecard, [*warnings, *unused_cuts(lives, options)]


@np.errstate(all="ignore")
def backtest(measures: Measures, options: Options) -> Backtest:
    refuse_other_meanings(options)
    if options.interval == "none" or not options.hide:
        raise XldegError("A backtest checks bounds on hidden readings. Leave out interval=none and hide.")
    scorecard, warnings = Scorecard(options), {}
    for name, data, own in each_measure(measures, options):
        with about(name, measures):
            found, warnings[name] = _trials(lives_in_service(data, own), own)
            scorecard.take(found, name if len(measures) > 1 else "")
    scores = scorecard.scores()
    return Backtest(
        **Backtest.heading(measures, options),
        path=", ".join(dict.fromkeys(scorecard.paths)),
        warnings=(*merged(warnings), *idle_options(options, BACKTEST_OPTIONS, "a backtest")),
        coverage=scores[0].coverage,
        scores=scores,
        trials=tuple(trial for _, trial in sorted(scorecard.trials, key=lambda t: (t[0], t[1].shown_until))),
    )
