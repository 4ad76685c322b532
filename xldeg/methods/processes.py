"""Wear that accumulates at random: the Wiener, gamma and inverse Gaussian processes, as methods.

`models.processes` gives their equations and sources, and `hierarchical` their likelihood. Gauge noise is
fitted if it improves the AIC, and the bounds allow both for units that differ in rate and for units alike.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.averaging import AveragedFit
from xldeg.methods.bayes.methods import BAYES_OPTIONS, fit_bayes
from xldeg.methods.fit import Fit
from xldeg.methods.hierarchical.building import sort_into_clusters, unit_cautions, usable_units
from xldeg.methods.hierarchical.fit import Budget, HierarchicalFit, NotConverged
from xldeg.methods.hierarchical.model import HierarchicalModel
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.method import BOUNDS, READINGS, Method
from xldeg.methods.paths.first_stage import FirstStage, first_stage
from xldeg.models.information import aic
from xldeg.models.processes import GAMMA, INVERSE_GAUSSIAN, WIENER, Monotone, Process
from xldeg.numerics.linalg import Array
from xldeg.options import Options


def log_akaike_weight(fit: HierarchicalFit) -> float:
    """Minus half the fit's AIC."""
    assert fit.loglik is not None
    return -aic(fit.loglik, len(fit.theta)) / 2


def can_accumulate(stage: FirstStage) -> bool:
    """Whether a process can follow the path: on the fit scale, a rate times a function that starts at 0."""
    scaling, shape = stage.scaling, stage.scaling.shape
    # With no baseline, a power path that falls towards the limit starts infinitely far from it.
    if shape.from_origin and scaling.pins is not None and (scaling.pins > 0).any():
        return False
    return shape.linear_in_rate and not shape.from_first and scaling.log_fit == scaling.path.logged


def _stage_for_process(stage: FirstStage) -> FirstStage:
    """The first stage on the scale where the path adds up its wear. Refuses a path unfit for a process."""
    path, options = stage.scaling.path, stage.options
    scale = "log" if path.logged else "raw"
    if options.fit_scale not in (None, scale):
        raise XldegError(
            f"With the {path.name} path, this method needs fit_scale={scale}. Leave fit_scale out."
        )
    if stage.scaling.log_fit != path.logged or (path.fit_scale != scale and not options.fit_scale):
        stage = first_stage(stage.screened, options.but(fit_scale=scale), path)
    if not can_accumulate(stage):
        raise XldegError(
            f"This method cannot follow the {path.name} path here. It needs wear that starts from a value at "
            "time zero, and is in proportion to a rate. Use path=linear or exponential, or give a baseline."
        )
    return stage


def _needs_noise(stage: FirstStage, units: Array, process: Process | None) -> bool:
    """Whether some readings could not have come from the process without gauge error."""
    data, readings, baselines = stage.data, stage.fits.readings, stage.scaling.pins
    monotone = isinstance(process, Monotone)
    steps = data.same_unit & np.isin(data.unit, units)[1:]
    if (np.diff(data.times)[steps] == 0).any():  # repeated readings
        return True
    if monotone and (np.diff(readings.level)[steps] <= 0).any():
        return True
    first_tau = readings.tau[data.starts[units]]
    if baselines is None or stage.options.baseline == "first":
        return monotone and bool(first_tau.any())
    first_wear = readings.level[data.starts[units]] - baselines[units]
    return bool(first_wear[first_tau == 0].any() or (monotone and (first_wear[first_tau > 0] <= 0).any()))


def with_noise_if_shown(
    stage: FirstStage,
    units: Array,
    variation: Variation,
    budget: Budget | None = None,
    *,
    likely: bool = True,
) -> HierarchicalFit:
    """The better by AIC of a process's fits with and without gauge noise.

    Unless noise is `likely`, it is tried only if the readings cannot be fitted without it.
    """
    noises = [False, True] if likely else [False]
    if _needs_noise(stage, units, variation.process):
        noises = [True]
    fits = []
    for noise in noises:
        with suppress(NotConverged):
            model = HierarchicalModel(stage, units, replace(variation, noise=noise))
            fits.append(HierarchicalFit(model, budget))
    if not fits:
        other = "mixed" if variation.process is WIENER else "wiener"
        raise NotConverged(
            "The fit did not converge: no best answer was found for these readings. "
            f"Try a simpler path, a baseline, or method={other}."
        )
    return max(fits, key=log_akaike_weight)


def with_units_alike(fit: HierarchicalFit, budget: Budget | None = None) -> list[HierarchicalFit]:
    """The fit of a process and, if it converges, the refit in which all units have the same rate."""
    model = fit.model
    with suppress(NotConverged):
        alike = HierarchicalModel(model.stage, model.units, replace(model.variation, random="none"))
        return [fit, HierarchicalFit(alike, budget)]
    return [fit]


def _fit_process(process: Process, stage: FirstStage, options: Options) -> Fit:
    """Fits a process by maximum likelihood; or samples its posterior, given priors or interval=credible."""
    if options.random == "all":
        raise XldegError(f"With method={process.name}, units differ only in rate. Use random=rate or none.")
    if options.effects == "normal":
        raise XldegError(
            f"effects=normal allows negative rates, and method={process.name} does not. "
            "Use effects=lognormal or weibull."
        )
    stage = _stage_for_process(stage)
    single = len(stage.status) == 1 and stage.projected.all()
    units, _ = sort_into_clusters(
        stage, stage.projected if single else usable_units(stage, options.effects), None
    )
    random = "none" if len(units) < 3 else options.random  # two units cannot show a spread of rates
    best = with_noise_if_shown(stage, units, Variation(options.effects, random, process=process))
    model = best.model
    fit: Fit = best
    if options.interval == "credible" or options.priors:
        model.start_from(best.theta)
        fit = fit_bayes(model, options)
        fit.unused_options = frozenset({"replicates"}) if options.interval == "credible" else BOUNDS
    else:
        if random != "none" and "random" not in options.given and len(fits := with_units_alike(best)) > 1:
            fit = AveragedFit(fits, list(map(log_akaike_weight, fits)))
        fit.unused_options = BAYES_OPTIONS
    if random == "none":
        fit.unused_options |= {"effects"}
    fit.warnings += unit_cautions(stage, units, None if model.exposure.changes else model.design)
    return fit


PROCESSES = [
    Method(
        process.name,
        READINGS,
        partial(_fit_process, process),
        BOUNDS | BAYES_OPTIONS | {"effects", "random"},
        follows_changes=True,
        compared=False,
    )
    for process in (WIENER, GAMMA, INVERSE_GAUSSIAN)
]
