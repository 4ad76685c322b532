"""The analysis of a destructive test."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from xldeg.analysis.checks.batches import batch_checks
from xldeg.analysis.checks.shapes import scatter_checks, scatter_fits
from xldeg.analysis.group_contrasts import EQUAL_LIFE, EQUAL_SHAPE
from xldeg.analysis.groups import Groups, analyse_each, joined
from xldeg.analysis.records import GroupTest
from xldeg.analysis.results import Result
from xldeg.analysis.summary import summarise, work_out
from xldeg.data.conditions import Covariates, unused_conditions
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.methods.destructive.batches import batch_test
from xldeg.methods.destructive.checks import Checker
from xldeg.methods.destructive.diagnostics import Residuals
from xldeg.methods.destructive.specimens import DestructiveTest
from xldeg.methods.fit import FAR
from xldeg.methods.method import SPECIMENS
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import RANDOM_EXPONENT, Options
from xldeg.wording import listing, plain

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
    if censored := [data.address(i) for i in model.censored[:1000]]:
        yield Notice(
            "censored-readings",
            f"Readings beyond what the gauge can read were fitted as bounds: {listing(censored, 4)}. "
            "The charts show them at the bound.",
        )
    hidden = checker.chosen.slips_behind_growth() if model.varies else np.zeros(0, int)
    slips = np.setdiff1d(np.union1d(checker.residuals.slips(), hidden), model.censored)
    if places := [f"{data.address(i)} ({plain(data.readings[i])})" for i in slips]:
        text = f"Far off the path, and fitted all the same: {listing(places, 4)}. Check for slips"
        yield Notice("outlier", f"{text}: the random rate rests on them." if len(hidden) else f"{text}.")
    new = 1 - model.life_distribution(theta, model.matrix[0]).reliability(np.zeros(1)).value[0, 0]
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
    return _by_group(data, covariates, options) if options.by else _analysed(data, covariates, options)


def _group_tests(test: DestructiveTest, cells: list[Array]) -> Iterator[GroupTest]:
    """`cells` has a mask for each group. For equal life, the statistic is the F ratio times its df."""
    scatters = [replace(test, data=test.data.keep(own[test.data.cell]), _made={}).chosen for own in cells]
    residuals = [
        Residuals(each.constant, each.constant.start).residuals * each.constant.scaling.noise_unit
        for each in scatters
    ]
    found = scatter_fits(residuals, scatters[0].constant.size)
    if shape := found.equal_shape():
        yield GroupTest(EQUAL_SHAPE, None, scatters[0].constant.name, len(found.kept), *shape)
    model = test.chosen.constant
    if life := batch_test(Residuals(model, model.start), np.argmax(cells, axis=0)[model.data.cell]):
        yield GroupTest(EQUAL_LIFE, None, model.name, len(cells), life.f_ratio * life.df, *life[1:])


def _by_group(data: Inspections, covariates: Covariates, options: Options) -> Result:
    groups = Groups.of(covariates, options, data.cell, data.source.values.size)
    others = {name: each for name, each in covariates.items() if name != groups.by}
    results, left_out = analyse_each(
        groups, lambda cells: _analysed(data.keep(cells[data.cell]), others, groups.options)
    )
    cells, tests = [groups.members[level] for level in results], []
    with suppress(XldegError):
        fitted = data.keep(np.any(cells, axis=0)[data.cell])
        tests = list(_group_tests(DestructiveTest(fitted, others, groups.options), cells))
    return joined(groups, results, options, left_out, tests)


def _analysed(data: Inspections, covariates: Covariates, options: Options) -> Result:
    prepare = partial(DestructiveTest, data, covariates, options)
    test = prepare()
    workings = work_out(SPECIMENS, lambda: test, options)
    chosen = test.made_with(workings.fit.basis.scaling)
    theta = chosen.fit.theta if chosen.has_maximum else workings.fit.theta[[*range(chosen.model.size), -1]]
    checker = Checker(test, chosen, theta)
    model, is_used = checker.model, np.isin(np.arange(data.source.values.size), data.cell)
    own = {name: (cells, np.where(is_used[rows], rows, -1)) for name, (cells, rows) in covariates.items()}
    warnings = [*model.data.warnings, *_cautions(checker), *unused_conditions(own, options)]
    checks = [*checker.all(), *batch_checks(checker)]
    if not checker.residuals.is_exact:
        checks += scatter_checks(model.scores(theta)[model.aged], model.design)
    return summarise(workings, prepare, data.columns, warnings, checks)
