"""The process methods. `models.processes` gives their equations and sources."""

from functools import partial

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.averaging import AveragedFit
from xldeg.methods.bayes.methods import fit_bayes
from xldeg.methods.fit import Fit
from xldeg.methods.hierarchical.building import in_clusters, unit_cautions, usable_units
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.method import BOUNDS, READINGS, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.processes.variants import on_level_scale, score, with_noise_if_shown, with_units_alike
from xldeg.models.processes import GAMMA, INVERSE_GAUSSIAN, WIENER, Process
from xldeg.options import Options

_BAYES = frozenset({"draws", "priors", "sensitivity"})


def _fit(process: Process, stage: FirstStage, options: Options) -> Fit:
    if options.random == "all" or options.effects == "normal":
        raise XldegError(
            "In a process only the rate varies between units, and it stays positive. Use random=rate or "
            "none, and effects=lognormal or weibull."
        )
    stage = on_level_scale(stage)
    single = len(stage.status) == 1 and stage.projected.all()
    units, _ = in_clusters(stage, stage.projected if single else usable_units(stage, options.effects), None)
    random = "none" if len(units) < 3 else options.random
    fit = with_noise_if_shown(stage, units, Variation(options.effects, random, process=process))
    model = fit.model
    cautions = unit_cautions(stage, units, None if model.exposure.changes else model.design)
    found: Fit
    if options.interval == "credible" or options.priors:
        model.start = np.maximum(fit.theta, model.begun.floor - 1)
        found, unused = (
            fit_bayes(model, options),
            {"replicates"} | ({"interval"} if options.interval != "credible" else set()),
        )
    else:
        fits = [fit] if "random" in options.given or random == "none" else with_units_alike(fit)
        found, unused = AveragedFit(fits, list(map(score, fits))) if fits[1:] else fit, set(_BAYES)
    found.warnings += cautions
    found.unused_options = frozenset(unused | ({"effects"} if random == "none" else set()))
    return found


PROCESSES = [
    Method(
        process.name,
        READINGS,
        partial(_fit, process),
        BOUNDS | _BAYES | {"effects", "random"},
        follows_changes=True,
        compared=False,
    )
    for process in (WIENER, GAMMA, INVERSE_GAUSSIAN)
]
