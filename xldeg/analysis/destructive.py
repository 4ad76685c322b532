"""The analysis of a destructive test, in which each specimen is read only once."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from xldeg.analysis.cautions import NEGLIGIBLE_SHARE
from xldeg.analysis.checks.pooling import batch_checks, scatter_checks
from xldeg.analysis.group_contrasts import specimen_tests
from xldeg.analysis.groups import Groups, analyse_groups, join_results
from xldeg.analysis.results import Result
from xldeg.analysis.summary import fit_with_bounds, summarise
from xldeg.data.conditions import Covariates, unused_conditions
from xldeg.data.inspections import Inspections
from xldeg.errors import OptionError, XldegError
from xldeg.methods.destructive.checks import Checker
from xldeg.methods.destructive.specimens import DestructiveTest
from xldeg.methods.fit import FAR
from xldeg.methods.method import SPECIMENS
from xldeg.notices import Notice
from xldeg.options import RANDOM_EXPONENT, Options
from xldeg.wording import listing, plain, roughly

_TREND_SIGNIFICANCE = 0.05  # the conventional level, for the test of whether there is any wear
_MOST_ADDRESSES = 1000  # a warning shows only the first few, and working them all out is slow


def _as_one_unit(data: Inspections, options: Options) -> tuple[Inspections, Covariates]:
    """All specimens as the readings of one unit in time order, and covariates with a row for each cell."""
    width, covariates = data.source.width, {}
    for name, (cells, unit) in data.covariates.items():
        rows = np.arange(len(cells))
        if width > 1:
            rows = np.flatnonzero(unit >= 0)[np.arange(data.source.values.size) % width]
        covariates[name] = cells.take(rows), np.arange(len(rows))
    data = replace(data, labels=("specimens",), unit=np.zeros_like(data.unit))
    data = data.keep(data.times >= (options.start or 0))
    ages_needed = 1 if isinstance(options.baseline, float) else 2  # a baseline stands for age zero
    if len(np.unique(data.times)) < ages_needed or not data.times.any():
        raise XldegError(
            "A destructive test needs specimens of at least two different ages. Check the times, and the "
            'option "start".'
        )
    return data.keep(np.lexsort((-np.abs(data.readings - data.threshold), data.times))), covariates


def _specimen_warnings(checker: Checker) -> Iterator[Notice]:
    """Warns of censored or outlying readings, and of a fit with too much scatter or too little wear."""
    model, theta, data = checker.model, checker.theta[None], checker.model.data
    if censored := [data.address(i) for i in model.censored[:_MOST_ADDRESSES]]:
        yield Notice(
            "censored-readings",
            f"Some readings are beyond what the gauge can read: {listing(censored, 4)}. The fit takes each "
            "to lie somewhere past the value given, and the charts show it at that value.",
        )
    hidden = checker.chosen.outliers_behind_growth() if model.varies else np.zeros(0, int)
    outliers = np.setdiff1d(np.union1d(checker.residuals.outliers(), hidden), model.censored)
    if places := [f"{data.address(i)} ({plain(data.readings[i])})" for i in outliers]:
        text = (
            f"Some readings lie far off the wear curve: {listing(places, 4)}. They were still used, and may "
            "distort the lives."
        )
        if len(hidden):
            text += " They are the reason why the specimens seem to wear at different rates."
        yield Notice("outlier", f"{text} Look in the test records for typing or gauge errors.")
    failed_new = 1 - model.life_distribution(theta, model.matrix[0]).reliability(np.zeros(1)).value[0, 0]
    if failed_new > NEGLIGIBLE_SHARE:
        yield Notice(
            "negative-life",
            f"The readings vary so widely that {failed_new:.1%} of new specimens would already be past the "
            "limit. So the life by which a smaller share fails is zero. Check that the limit is right, and "
            "in the readings' units.",
        )
    if checker.residuals.trend_p_value() > _TREND_SIGNIFICANCE:
        yield Notice(
            "weak-trend",
            "The wear cannot be told from chance differences between specimens, so these lives are little "
            "more than a guess. Add older specimens.",
        )
    medians = model.paths(theta, model.matrix)[0].life(np.zeros(1))
    if FAR < (reach := (medians / data.times)[model.aged].min()) < np.inf:
        yield Notice(
            "extrapolation",
            f"The lives are extrapolated far beyond the readings. The median life is {roughly(reach)} times "
            "the age of the most worn specimens. If later wear is faster than the wear curve, it is too "
            "long. Test some specimens for longer.",
        )


def _analyse_pooled(data: Inspections, covariates: Covariates, options: Options) -> Result:
    """Fits and checks one model for all these specimens."""
    prepare = partial(DestructiveTest, data, covariates, options)
    test = prepare()
    workings = fit_with_bounds(SPECIMENS, lambda: test, options)
    chosen = test.made_with(workings.fit.basis.scaling)
    theta = chosen.fit.theta if chosen.has_maximum else workings.fit.theta[[*range(chosen.model.size), -1]]
    checker = Checker(test, chosen, theta)
    model, is_used = checker.model, np.isin(np.arange(data.source.values.size), data.cell)
    used = {name: (cells, np.where(is_used[rows], rows, -1)) for name, (cells, rows) in covariates.items()}
    warnings = [*model.data.warnings, *_specimen_warnings(checker), *unused_conditions(used, options)]
    checks = [*checker.all(), *batch_checks(checker, workings.estimation.time_unit)]
    if not checker.residuals.is_exact:
        checks += scatter_checks(model.scores(theta)[model.aged], model.design)
    return summarise(workings, prepare, data.columns, warnings, checks)


def _by_group(data: Inspections, covariates: Covariates, options: Options) -> Result:
    """Analyses each group of the option `by` alone, and joins the results."""
    groups = Groups.of(covariates, options, data.cell, data.source.values.size)
    others = {name: column for name, column in covariates.items() if name != groups.by}
    results, left_out = analyse_groups(
        groups, lambda cells: _analyse_pooled(data.keep(cells[data.cell]), others, groups.options)
    )
    members, tests = [groups.members[level] for level in results], []
    with suppress(XldegError):
        fitted = data.keep(np.any(members, axis=0)[data.cell])
        tests = list(specimen_tests(DestructiveTest(fitted, others, groups.options), members))
    return join_results(groups, results, options, left_out, tests)


@np.errstate(all="ignore")
def analyse_destructive(data: Inspections, options: Options) -> Result:
    """Fits and checks a life model for specimens, as a whole or for each group of the option `by`."""
    per_unit_options = {
        "baseline=first": options.baseline == "first",
        "renormalise": options.renormalise,
        f"path={RANDOM_EXPONENT}": options.path == RANDOM_EXPONENT,
    }
    if given := [name for name, is_given in per_unit_options.items() if is_given]:
        raise OptionError(
            "In a destructive test each specimen is read once, so no specimen has a path of its own. "
            f"Leave out {listing(given)}."
        )
    analyse = _by_group if options.by else _analyse_pooled
    return analyse(*_as_one_unit(data, options), options)
