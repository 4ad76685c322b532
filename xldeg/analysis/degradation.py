"""The analysis of inspection readings, by any method."""

import numpy as np

from xldeg import progress
from xldeg.analysis.bayesian import fit_bayes
from xldeg.analysis.cautions import path_cautions, unit_cautions
from xldeg.analysis.life import check_method, fit_lives
from xldeg.analysis.results import PseudoTimes, Result
from xldeg.analysis.summary import Fitted, summarise
from xldeg.analysis.units import unit_records
from xldeg.data.cells.text import listing, plain
from xldeg.data.conditions import build_design, unused_conditions
from xldeg.data.inspections import Inspections
from xldeg.data.screening import renormalised, screen
from xldeg.errors import XldegError
from xldeg.methods.bayes.hierarchical import HierarchicalModel, usable_units
from xldeg.methods.effects.mixed import mixed, mixed_units
from xldeg.methods.effects.two_stage import two_stage
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.likelihood_model import fit_model
from xldeg.methods.paths.choice import choose_stage
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.pseudo.analytical import analytical, rate_only_stage
from xldeg.options import RANDOM_EXPONENT, Options


def stage_of(data: Inspections, options: Options) -> FirstStage:
    progress.tell("Fitting paths", 0.0)
    data, options = renormalised(data, options)
    return choose_stage(screen(data, options), options)


@np.errstate(all="ignore")
def pseudo_times(data: Inspections, options: Options) -> PseudoTimes:
    stage = stage_of(data, options)
    warnings = (*stage.data.warnings, *unit_cautions(stage), *path_cautions(stage))
    return PseudoTimes(stage.scaling.path.name, stage.scaling.equation, unit_records(stage), warnings)


def _refuse_without_failures(stage: FirstStage) -> None:
    if len(stage.data.labels) == 1 and stage.options.distribution != "exponential":
        reaches = f" It reaches the limit at {plain(stage.times[0])}." if np.isfinite(stage.times[0]) else ""
        raise XldegError(
            f"The readings are of one unit, and a life distribution needs several.{reaches} "
            "If they are of several, give the column of unit names as units (--unit)."
        )
    if stage.life.failures:
        return
    if np.isfinite(stage.times).any():
        raise XldegError(
            f"suspend_after={plain(stage.options.suspend_after or 0)} is before every pseudo failure time "
            f"(the first is {plain(np.nanmin(stage.times))}), so there are no failures. "
            "Raise it or leave it out."
        )
    statuses, counts = np.unique(stage.status, return_counts=True)
    remedy = (
        "Give a baseline or more inspections, or use method=mixed."
        if statuses[np.argmax(counts)] == "too-few-readings"
        else "Check that the threshold is in the readings' own units and on the side they move to, "
        "and check the path."
    )
    raise XldegError(
        f"No unit's path reaches the threshold of {plain(stage.data.threshold)} "
        f"({', '.join(f'{n} {s}' for s, n in zip(statuses, counts, strict=True))}), "
        f"so there are no failures to fit. {remedy}"
    )


def _by_pseudo_times(stage: FirstStage, options: Options) -> Fitted:
    _refuse_without_failures(stage)
    estimator = "mle" if options.method in ("approximate", "analytical") else options.method
    design = build_design(stage.data.covariates, options, stage.counted, list(stage.data.labels))
    fit, loglik_of = fit_lives(stage.life, design, options, estimator, stage)
    return analytical(fit) if options.method == "analytical" and isinstance(
        fit, DistributionFit
    ) else fit, loglik_of


def _bayes(stage: FirstStage, options: Options) -> Fitted:
    if np.isin(stage.status, ("moving-away", "no-trend")).all() or len(stage.status) == 1:
        _refuse_without_failures(stage)
    units = usable_units(stage, options)
    design = build_design(stage.data.covariates, options, units, list(stage.data.labels))
    model = HierarchicalModel(stage, units, design, options)
    if left_out := [stage.data.name(i) for i in np.setdiff1d(np.arange(len(stage.status)), units)]:
        model.cautions += (
            "Left out for moving away from the limit, or having no reading after time zero: "
            f"{listing(left_out)}.",
        )
    fit = fit_bayes(model, options)
    return fit, lambda terms: fit_model(HierarchicalModel(stage, units, terms, options), "").loglik


def _mixed(stage: FirstStage, options: Options) -> Fitted:
    if np.isin(stage.status, ("moving-away", "no-trend")).all():
        _refuse_without_failures(stage)
    units, cluster = mixed_units(stage, options)
    design = build_design(stage.data.covariates, options, units, list(stage.data.labels))
    fit = mixed(stage, units, cluster, design, options)
    # Restricted likelihoods of different fixed effects cannot be compared.
    return fit, lambda terms: mixed(stage, units, cluster, terms, options.but(reml=False)).loglik


def _two_stage(stage: FirstStage, options: Options) -> Fitted:
    if not stage.projected.any():
        _refuse_without_failures(stage)
    design = build_design(stage.data.covariates, options, stage.counted, list(stage.data.labels))
    named = "distribution" in options.given and options.distribution != "auto"
    return two_stage(stage, design, options.distribution if named else None), lambda _: None


@np.errstate(all="ignore")
def analyse_stage(stage: FirstStage, options: Options) -> Result:
    check_method(options)
    if options.path == RANDOM_EXPONENT and options.method != "bayes":
        raise XldegError(f"path={RANDOM_EXPONENT} shares phi between the units, which needs method=bayes.")
    if options.method == "analytical":
        stage = rate_only_stage(stage)
    pooled = {"mixed": _mixed, "two-stage": _two_stage, "bayes": _bayes}
    fit, loglik_of = pooled.get(options.method, _by_pseudo_times)(stage, options)
    warnings = [*stage.data.warnings, *unit_cautions(stage, suspends=options.method not in pooled)]
    warnings += [*path_cautions(stage), *unused_conditions(stage.data.covariates, options)]
    units = unit_records(stage, fit)
    return summarise(fit, options, stage.scaling, units, loglik_of, stage.data.columns, warnings)


@np.errstate(all="ignore")
def analyse_readings(data: Inspections, options: Options) -> Result:
    return analyse_stage(stage_of(data, options), options)
