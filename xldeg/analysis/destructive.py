"""The analysis of a destructive test."""

from dataclasses import replace
from functools import partial

import numpy as np

from xldeg.analysis.results import Result
from xldeg.analysis.summary import summarise, work_out
from xldeg.data.cells.text import listing, plain
from xldeg.data.conditions import Covariates, build_design, unused_conditions
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.methods.destructive.model import DestructiveModel
from xldeg.methods.fit import Fit
from xldeg.methods.likelihood_model import fit_model
from xldeg.methods.method import SPECIMENS
from xldeg.methods.paths.scaling import make_scaling
from xldeg.models.information import aicc
from xldeg.models.paths.registry import PATHS, path_named
from xldeg.notices import Notice
from xldeg.options import Options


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


def _model(data: Inspections, covariates: Covariates, options: Options, path: str) -> DestructiveModel:
    scaling, data = make_scaling(data, options, path_named(path))
    aged = data.times > 0
    return DestructiveModel(scaling, data, build_design(covariates, options, data.cell[aged]), aged)


def _best_path(data: Inspections, covariates: Covariates, options: Options) -> str:
    """By AICc on one scale, among the paths that can use every reading."""
    scores, count, common = {}, len(data.times), options.but(fit_scale=options.fit_scale or "raw")
    for path in PATHS:
        try:
            fit = fit_model(_model(data, covariates, common, path))
        except XldegError:
            continue
        score = aicc(fit.loglik or 0, len(fit.theta), count)
        if len(fit.groups) == count and score is not None:
            scores[path] = score
    return min(scores, key=lambda path: scores[path], default="linear")


def _chosen_model(data: Inspections, covariates: Covariates, options: Options) -> DestructiveModel:
    path = _best_path(data, covariates, options) if options.path == "auto" else options.path
    return _model(data, covariates, options, path)


def _cautions(fit: Fit, model: DestructiveModel) -> list[Notice]:
    data, found = model.data, []
    if places := [f"{data.address(i)} ({plain(data.readings[i])})" for i in model.slips(fit.theta)]:
        found.append(
            Notice(
                "outlier",
                f"Far off the path, and fitted all the same: {listing(places, 4)}. Check for slips.",
            )
        )
    new = 1 - fit.law(fit.theta[None], model.matrix[0]).reliability(np.zeros(1)).value[0, 0]
    if new > 0.001:
        found.append(
            Notice(
                "negative-life",
                f"The scatter puts {new:.1%} of new specimens past the limit already, "
                "so earlier B-lives are zero.",
            )
        )
    return found


@np.errstate(all="ignore")
def analyse_destructive(data: Inspections, options: Options) -> Result:
    if options.baseline == "first" or options.renormalise or options.path not in (*PATHS, "auto"):
        raise XldegError(
            "In a destructive test no specimen has a path of its own. "
            "Leave out baseline=first, renormalise and path=power-exponent."
        )
    data, covariates = _pooled(data, options)
    prepare = partial(_chosen_model, data, covariates, options)
    model = prepare()
    workings = work_out(SPECIMENS, lambda: model, options)
    warnings = [
        *model.data.warnings,
        *_cautions(workings.fit, model),
        *unused_conditions(covariates, options),
    ]
    return summarise(workings, prepare, data.columns, warnings)
