"""method=bayes, for each kind of data."""

from collections.abc import Callable
from typing import Any

import numpy as np

from xldeg.data.cells.text import listing
from xldeg.data.conditions import prior_row
from xldeg.errors import XldegError
from xldeg.methods.bayes.hierarchical import HierarchicalModel, usable_units
from xldeg.methods.bayes.posterior import BayesFit, Posterior, sample, stated_priors
from xldeg.methods.destructive.methods import model_for_bayes
from xldeg.methods.life.model import DistributionModel
from xldeg.methods.likelihood_model import LikelihoodModel
from xldeg.methods.method import LIVES, READINGS, SPECIMENS, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.refusals import refuse_without_failures
from xldeg.methods.paths.status import MOVING_AWAY, NO_TREND
from xldeg.notices import Notice
from xldeg.options import Options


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


def _hierarchical(stage: FirstStage, options: Options) -> HierarchicalModel:
    if np.isin(stage.status, (MOVING_AWAY, NO_TREND)).all() or len(stage.status) == 1:
        refuse_without_failures(stage)
    units = usable_units(stage, options)
    model = HierarchicalModel(stage, units, stage.design(units), options)
    if left_out := [stage.data.name(i) for i in np.setdiff1d(np.arange(len(stage.status)), units)]:
        text = "Left out for moving away from the limit, or having no reading after time zero: "
        model.cautions += (Notice("units-left-out", f"{text}{listing(left_out)}."),)
    return model


def _method(data: str, model: Callable[[Any, Options], LikelihoodModel], *own: str) -> Method:
    return Method(
        "bayes",
        data,
        lambda given, options: fit_bayes(model(given, options), options),
        frozenset({"draws", "priors", "sensitivity", *own}),
        takes_skewed=True,
        takes_random_exponent=True,
        compared=False,
    )


FOR_READINGS = _method(READINGS, _hierarchical, "distribution", "effects", "random")
FOR_LIVES = _method(
    LIVES, lambda data, options: DistributionModel(data.lives, data.design, options), "distribution"
)
FOR_SPECIMENS = _method(SPECIMENS, model_for_bayes)
