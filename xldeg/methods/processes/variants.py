"""A process with and without gauge noise, and with and without differences between units."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.hierarchical.budget import Budget, NotConverged
from xldeg.methods.hierarchical.fit import HierarchicalFit
from xldeg.methods.hierarchical.model import HierarchicalModel
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.paths.first_stage import FirstStage, first_stage
from xldeg.models.information import aic
from xldeg.models.processes import Monotone
from xldeg.numerics.linalg import Array


def score(fit: HierarchicalFit) -> float:
    """Minus half the AIC: the log of an Akaike weight."""
    assert fit.loglik is not None
    return -aic(fit.loglik, len(fit.theta)) / 2


def can_accumulate(stage: FirstStage) -> bool:
    """Whether the path is a rate times a mean function that starts from nothing, on the scale of the fit."""
    scaling = stage.scaling
    # With no baseline, a power path that falls towards the limit starts infinitely far from it.
    endless = scaling.shape.from_origin and scaling.pins is not None and bool((scaling.pins > 0).any())
    return (
        not endless
        and scaling.shape.linear_in_rate
        and not scaling.shape.from_first
        and scaling.log_fit == scaling.path.logged
    )


def on_level_scale(stage: FirstStage) -> FirstStage:
    """A process adds its increments on the scale where the path does."""
    path, options = stage.scaling.path, stage.options
    own = "log" if path.logged else "raw"
    if options.fit_scale not in (None, own):
        raise XldegError(f"With the {path.name} path a process needs fit_scale={own}. Leave fit_scale out.")
    if stage.scaling.log_fit != path.logged or (path.fit_scale != own and not options.fit_scale):
        stage = first_stage(stage.screened, options.but(fit_scale=own), path)
    if not can_accumulate(stage):
        raise XldegError(
            "A process needs a path that is proportional to its rate, and has a value at time zero. "
            "Use path=linear or exponential, or give a baseline."
        )
    return stage


def _needs_noise(stage: FirstStage, units: Array, variation: Variation) -> bool:
    """Whether the readings do something that the process alone cannot."""
    data, readings = stage.data, stage.fits.readings
    used = np.isin(data.unit, units)
    steps = data.same_unit & used[1:]
    firsts = data.starts[units]
    if (np.diff(data.times)[steps] == 0).any():
        return True
    pins = stage.scaling.pins
    if pins is None or stage.options.baseline == "first":
        risen = np.zeros(0)
        if isinstance(variation.process, Monotone) and readings.tau[firsts].any():
            return True
    else:
        risen = (readings.level[firsts] - pins[units])[readings.tau[firsts] > 0]
        if (readings.level[firsts] != pins[units])[readings.tau[firsts] == 0].any():
            return True
    return isinstance(variation.process, Monotone) and bool(
        (np.r_[risen, np.diff(readings.level)[steps]] <= 0).any()
    )


def with_noise_if_shown(
    stage: FirstStage,
    units: Array,
    variation: Variation,
    budget: Budget | None = None,
    *,
    likely: bool = True,
) -> HierarchicalFit:
    """The better by AIC of the fits with and without gauge noise. Unless `likely`, noise is only for need."""
    fits = []
    for noise in [True] if _needs_noise(stage, units, variation) else [False, True][: 1 + likely]:
        with suppress(NotConverged):
            fits.append(
                HierarchicalFit(HierarchicalModel(stage, units, replace(variation, noise=noise)), budget)
            )
    if not fits:
        raise NotConverged("The process did not converge. Try a simpler path, a baseline, or method=wiener.")
    return max(fits, key=score)


def with_units_alike(fit: HierarchicalFit, budget: Budget | None = None) -> list[HierarchicalFit]:
    """The fit and, if it can be had, that in which the process alone sets the units apart."""
    model, fits = fit.model, [fit]
    with suppress(NotConverged):
        fits.append(
            HierarchicalFit(
                HierarchicalModel(model.stage, model.units, replace(model.variation, random="none")), budget
            )
        )
    return fits
