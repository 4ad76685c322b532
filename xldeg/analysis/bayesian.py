"""The Bayesian analysis of any LikelihoodModel, and how much its priors matter."""

import numpy as np

from xldeg import progress
from xldeg.analysis.records import Sensitivity, number
from xldeg.data.conditions import reported_conditions
from xldeg.errors import XldegError
from xldeg.methods.bayes.posterior import BayesFit, Posterior, sample, stated_priors
from xldeg.methods.life.likelihood import has_maximum
from xldeg.methods.life.model import DistributionModel
from xldeg.methods.likelihood_model import LikelihoodModel
from xldeg.numerics.linalg import Array
from xldeg.options import Options


def _row(model: LikelihoodModel, options: Options) -> Array:
    """The use condition if there is just one, and otherwise the average condition."""
    conditions, _ = reported_conditions(model.design, options)
    return model.design.row(conditions[0]) if len(conditions) == 1 else np.eye(len(model.design.names))[0]


def fit_bayes(model: LikelihoodModel, options: Options) -> BayesFit:
    stated = stated_priors(model, options.priors, _row(model, options))
    if isinstance(model, DistributionModel) and not has_maximum(model.sample, model.base)[0]:
        informed = {given.index for given in stated if given.prior.proper}
        needed = [0] * (not model.lives.failures) + [len(model.design.names)] * model.base.has_spread
        if missing := [model.default_priors()[index].label for index in needed if index not in informed]:
            raise XldegError(
                "With no failure, or all at one time, "
                f"the data does not identify the {' or the '.join(missing)}. "
                "Give priors, such as B10=loguniform(1000, 50000) and shape=lognormal99(1.5, 3)."
            )
    fit = sample(Posterior(model, stated), options.draws, options.seed)
    if any(given.prior.proper for given in stated):
        # If no draw comes near the likelihood's own peak, priors and data tell different stories.
        peak = model.log_likelihood(fit.posterior.first_guess().means)[0]
        if peak - model.log_likelihood(fit.draws[:500]).max() > 5:
            fit.warnings += (
                "The priors conflict with the data, and pull the figures far from it. "
                "Check their units and ranges.",
            )
    return fit


@np.errstate(all="ignore")
def sensitivity(fit: BayesFit, options: Options) -> tuple[Sensitivity, ...]:
    """B10 with the priors as stated, with each set aside, and with the defaults three times as wide."""
    model, stated = fit.model, fit.posterior.stated
    changes = {"as stated": fit.posterior}
    changes |= {
        f"default for {b.name}": Posterior(model, [other for other in stated if other is not b])
        for b in stated
    }
    if len(stated) > 1:
        changes["all defaults"] = Posterior(model, [])
    if len(stated) < len(fit.theta):
        changes["defaults three times as wide"] = Posterior(model, stated, 3)
    rows, tail = [], options.tail
    for done, (name, posterior) in enumerate(changes.items()):
        try:
            with progress.part("Varying the priors", done, len(changes)):
                other = fit if posterior is fit.posterior else sample(posterior, options.draws, options.seed)
        except XldegError:
            rows.append(Sensitivity(name, None, None, None, "no sound posterior"))
            continue
        b10 = other.law(other.draws, _row(model, options)).quantile(np.array([0.1])).value
        note = "not sound" if any("not sound" in warning for warning in other.warnings) else ""
        estimate, *bounds = np.quantile(b10, [0.5, tail, 1 - tail], method="nearest")
        lower, upper = map(number, options.sided(*bounds))
        rows.append(Sensitivity(name, number(estimate), lower, upper, note))
    return tuple(rows)
