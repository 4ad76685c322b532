"""method=bayes, for each kind of data."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from xldeg.data.conditions import prior_row
from xldeg.errors import XldegError
from xldeg.methods.bayes.posterior import BayesFit, Posterior, sample, stated_priors
from xldeg.methods.destructive.methods import fit_posterior
from xldeg.methods.fit import Fit
from xldeg.methods.hierarchical.building import EFFECTS, build_model, named_effects
from xldeg.methods.hierarchical.fit import Budget, NotConverged, maximise_likelihood
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.life.model import exponent_distribution
from xldeg.methods.life.variants import life_model
from xldeg.methods.likelihood_model import LikelihoodModel
from xldeg.methods.method import LIVES, READINGS, SPECIMENS, DesignedLives, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.notices import Notice
from xldeg.options import RANDOM_EXPONENT, Options
from xldeg.wording import listing

BAYES_OPTIONS = frozenset({"draws", "priors", "sensitivity"})
# In log likelihood. A judgement: if even the best draw makes the data 150 times less likely than its own peak
# does, the priors are more than a refinement.
_CONFLICT = 5


def fit_bayes(model: LikelihoodModel, options: Options) -> BayesFit:
    """Samples a model's posterior under the options' priors, and warns if those contradict the data."""
    stated = stated_priors(model, options.priors, prior_row(model.design, options))
    informed = {given.index for given in stated if given.prior.proper}
    if missing := [model.default_priors()[i].label for i in model.needs_priors() if i not in informed]:
        raise XldegError(
            f"With no failures, or all at one time, the data cannot give the {' or the '.join(missing)}. "
            "Give priors, such as B10=loguniform(1000, 50000) and shape=lognormal99(1.5, 3)."
        )
    fit = sample(Posterior(model, stated), options.draws, options.seed)
    if informed:
        peak = model.log_likelihood(fit.target.normal_approximation().means)[0]
        if peak - model.log_likelihood(fit.draws[:500]).max() > _CONFLICT:
            text = (
                "The priors conflict with the data, so these figures are far from what the data alone would "
                "give. Check the priors' units and ranges."
            )
            fit.warnings += (Notice("prior-conflict", text),)
    return fit


def _fit_readings(stage: FirstStage, options: Options) -> BayesFit:
    """The posterior of the hierarchical model, with a random rate or a random exponent."""
    exponent = options.path == RANDOM_EXPONENT
    if exponent:
        effects, unused = exponent_distribution(options), frozenset({"effects"})
    else:
        effects, unused = named_effects(options, "weibull")
        if effects not in EFFECTS:
            raise XldegError(
                f"With readings, method=bayes cannot use distribution={effects}. "
                f"Choose {listing(EFFECTS, last='or')}."
            )
    model = build_model(stage, Variation(effects, options.random, exponent), options.cluster)
    model.unused_options = unused
    if exponent:
        text = (
            "With path=power-exponent, all units are taken to have the same wear at time 1. So the lives "
            "would change if you gave the times in another unit. To avoid that, use the option path=power."
        )
        model.cautions = Notice("random-exponent", text), *model.cautions
    if model.structure.random_others or model.structure.scales_time or not stage.scaling.is_linear:
        with suppress(NotConverged):  # least squares gives these models only a rough start
            model.start_from(maximise_likelihood(model, Budget())[0])
            model.place_quadrature(model.start)
    return fit_bayes(model, options)


def _fit_lives(data: DesignedLives, options: Options) -> BayesFit:
    return fit_bayes(life_model(data.lives, data.design, options), options)


def _method(data: str, fit: Callable[[Any, Options], Fit], *further_options: str) -> Method:
    """The entry of method=bayes in the registry, for one kind of data."""
    return Method(
        "bayes",
        data,
        fit,
        BAYES_OPTIONS.union(further_options),
        takes_skewed=True,
        takes_random_exponent=True,
        follows_changes=True,
        compared=False,
    )


FOR_READINGS = _method(READINGS, _fit_readings, "distribution", "effects", "random", "cluster")
FOR_LIVES = _method(LIVES, _fit_lives, "distribution")
FOR_SPECIMENS = _method(SPECIMENS, partial(fit_posterior, fit_bayes))
