"""The analysis of a destructive test."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from xldeg.analysis.results import Result
from xldeg.analysis.summary import summarise, work_out
from xldeg.data.cells.text import listing, plain
from xldeg.data.conditions import Covariates, unused_conditions
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.methods.destructive.checks import Checker
from xldeg.methods.destructive.specimens import DestructiveTest
from xldeg.methods.fit import FAR
from xldeg.methods.method import SPECIMENS
from xldeg.notices import Notice
from xldeg.options import RANDOM_EXPONENT, Options

_TREND = 0.05  # the level of the test for any wear


def _pooled(data: Inspections, options: Options) -> tuple[Inspections, Covariates]:
    """All specimens as one unit in time order, and each covariate with a row for each cell."""
    width = data.source.width
    covariates = {}
    for name, (cells, unit) in data.covariates.items():
        rows = (
            np.flatnonzero(unit >= 0)[np.arange(data.source.values.size) % width]
            if width > 1
            else np.arange(len(cells))
        )
        covariates[name] = cells.take(rows), np.arange(len(rows))
    data = replace(data, labels=("specimens",), unit=0 * data.unit).keep(data.times >= (options.start or 0))
    if len(np.unique(data.times)) < 2 - isinstance(options.baseline, float) or not data.times.any():
        raise XldegError(
            "A destructive test needs specimens of at least two different ages. Check times and start."
        )
    return data.keep(np.lexsort((-np.abs(data.readings - data.threshold), data.times))), covariates


def _cautions(checker: Checker) -> Iterator[Notice]:
    model, theta, data = checker.model, checker.theta[None], checker.model.data
    hidden = checker.chosen.slips_behind_growth() if model.varies else np.zeros(0, int)
    slips = np.union1d(checker.residuals.slips(), hidden)
    if places := [f"{data.address(i)} ({plain(data.readings[i])})" for i in slips]:
        text = f"Far off the path, and fitted all the same: {listing(places, 4)}. Check for slips"
        yield Notice("outlier", f"{text}: the random rate rests on them." if len(hidden) else f"{text}.")
    new = 1 - model.law(theta, model.matrix[0]).reliability(np.zeros(1)).value[0, 0]
    if new > 0.001:
        yield Notice(
            "negative-life",
            f"The scatter puts {new:.1%} of new specimens past the limit already, "
            "so earlier B-lives are zero.",
        )
    if checker.residuals.trend_p_value() > _TREND:
        yield Notice(
            "weak-trend",
            "The wear cannot be told from the scatter, so these lives are little more than a guess. "
            "Add older specimens.",
        )
    medians = model.paths(theta, model.matrix)[0].life(np.zeros(1))
    if FAR < (reach := (medians / data.times)[model.aged].min()) < np.inf:
        yield Notice(
            "extrapolation",
            f"Extrapolated far beyond the readings: the median life is {plain(round(reach, 1))} "
            "times the age of the most worn specimens. The lives rest on the path's shape holding.",
        )


@np.errstate(all="ignore")
def analyse_destructive(data: Inspections, options: Options) -> Result:
    if options.baseline == "first" or options.renormalise or options.path == RANDOM_EXPONENT:
        raise XldegError(
            "In a destructive test no specimen has a path of its own. "
            "Leave out baseline=first, renormalise and path=power-exponent."
        )
    data, covariates = _pooled(data, options)
    prepare = partial(DestructiveTest, data, covariates, options)
    test = prepare()
    workings = work_out(SPECIMENS, lambda: test, options)
    chosen = test.made_with(workings.fit.scaling)
    theta = chosen.fit.theta if chosen.has_maximum else workings.fit.theta[[*range(chosen.model.size), -1]]
    checker = Checker(test, chosen, theta)
    warnings = [*checker.model.data.warnings, *_cautions(checker), *unused_conditions(covariates, options)]
    return summarise(workings, prepare, data.columns, warnings, list(checker.all()))
