"""method=bayes, for each kind of data."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xldeg.data.conditions import prior_row
from xldeg.errors import XldegError
from xldeg.methods.bayes.posterior import BayesFit, Posterior, sample, stated_priors
from xldeg.methods.destructive.methods import by_posterior
from xldeg.methods.hierarchical.budget import Budget
from xldeg.methods.hierarchical.building import EFFECTS, build_model, named_effects
from xldeg.methods.hierarchical.fit import NotConverged, likeliest
from xldeg.methods.hierarchical.model import HierarchicalModel
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.life.model import exponent_law
from xldeg.methods.life.variants import life_model
from xldeg.methods.likelihood_model import LikelihoodModel
from xldeg.methods.method import LIVES, READINGS, SPECIMENS, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.notices import Notice
from xldeg.options import RANDOM_EXPONENT, Options
from xldeg.wording import listing


def fit_bayes(model: LikelihoodModel, options: Options) -> BayesFit:
    stated = stated_priors(model, options.priors, prior_row(model.design, options))
    informed = {given.index for given in stated if given.prior.proper}
    if missing := [model.default_priors()[i].label for i in model.needs_priors() if i not in informed]:
        raise XldegError(
            "With no failure, or all at one time, "
            f"the data does not identify the {' or the '.join(missing)}. "
            "Give priors, such as B10=loguniform(1000, 50000) and shape=lognormal99(1.5, 3)."
        )
    fit = sample(Posterior(model, stated), options.draws, options.seed)
    if informed:
        # If no draw comes near the likelihood's own peak, priors and data tell different stories.
        peak = model.log_likelihood(fit.target.first_guess().means)[0]
        if peak - model.log_likelihood(fit.draws[:500]).max() > 5:
            text = "The priors conflict with the data, and pull the figures far from it. "
            fit.warnings += (Notice("prior-conflict", text + "Check their units and ranges."),)
    return fit


def settled(model: HierarchicalModel) -> HierarchicalModel:
    """Started from its likelihood's peak, where least squares gives only a rough start."""
    if model.structure.varying or model.structure.scales_time or not model.stage.scaling.is_linear:
        with suppress(NotConverged):
            model.start = np.maximum(likeliest(model, Budget())[0], model.begun.floor - 1)
            model.settle(model.start)
    return model


def _hierarchical(stage: FirstStage, options: Options) -> HierarchicalModel:
    exponent = options.path == RANDOM_EXPONENT
    effects, unused = (
        (exponent_law(options), frozenset({"effects"})) if exponent else named_effects(options, "weibull")
    )
    if not exponent and effects not in EFFECTS:
        raise XldegError(
            f"For readings, method=bayes takes the distribution {listing(list(EFFECTS))}. Name one of them."
        )
    model = build_model(stage, Variation(effects, options.random, exponent), options.cluster)
    model.unused_options = unused
    if exponent:
        text = "All power-exponent paths meet at time 1, so the result depends on the unit of time."
        model.cautions = Notice("random-exponent", text), *model.cautions
    return settled(model)


def _method(data: str, model: Callable[[Any, Options], LikelihoodModel], *own: str) -> Method:
    return Method(
        "bayes",
        data,
        lambda given, options: fit_bayes(model(given, options), options),
        frozenset({"draws", "priors", "sensitivity", *own}),
        takes_skewed=True,
        takes_random_exponent=True,
        follows_changes=True,
        compared=False,
    )


FOR_READINGS = _method(READINGS, _hierarchical, "distribution", "effects", "random", "cluster")
FOR_LIVES = _method(LIVES, lambda data, options: life_model(data.lives, data.design, options), "distribution")
FOR_SPECIMENS = replace(_method(SPECIMENS, lambda model, _: model), fit=partial(by_posterior, fit_bayes))
