"""The methods for a destructive test."""

from collections import Counter

import numpy as np

from xldeg.methods.averaging import AveragedFit
from xldeg.methods.destructive.fit import SpecimenFit
from xldeg.methods.destructive.model import DestructiveModel
from xldeg.methods.destructive.random_rate import spread_name
from xldeg.methods.destructive.scatter import Scatter
from xldeg.methods.destructive.specimens import DestructiveTest
from xldeg.methods.fit import Fit
from xldeg.methods.method import SPECIMENS, Method
from xldeg.options import Options


def _fitted(scatter: Scatter) -> SpecimenFit:
    return SpecimenFit(scatter.model, scatter.fit, None if scatter.is_random else scatter.growth)


def _weighed(test: DestructiveTest, scatters: list[Scatter], lead: Scatter | None) -> Fit:
    """Akaike weights, with one prior weight shared among the paths of each number of parameters.

    The curved paths are near copies of each other, and would otherwise outweigh a straight one by number.
    """
    sizes = Counter(scatter.model.size for scatter in scatters)
    fits, log_weights, leaders = [], [], []
    for scatter in scatters:
        others = scatter.random_fits[1:] if scatter.is_random else []
        for member in (_fitted(scatter), *(SpecimenFit(model, fit, None) for model, fit in others)):
            fits.append(member)
            leaders.append(member.lead is scatter.fit)
            shared = sizes[scatter.model.size] * (1 + len(others))
            log_weights.append(-test.score(member.model, member.lead) / 2 - np.log(shared))
    first = (
        lead.fit if lead else fits[int(np.argmax(np.where(leaders, np.round(log_weights, 5), -np.inf)))].lead
    )
    index = [fit.lead for fit in fits].index(first)
    if len(fits) == 1 or not np.isfinite(log_weights).any():
        return fits[index]
    members = fits if test.options.interval == "calibrated" else [fit.lead for fit in fits]
    return AveragedFit(members, log_weights, index)


def _by_likelihood(test: DestructiveTest, options: Options) -> Fit:
    chosen = test.chosen
    if options.path != "auto":
        return _fitted(chosen)
    others = [each.scatter for each in test.ranked if each.scatter is not chosen]
    return _weighed(test, [chosen, *others], chosen) if chosen.has_maximum else _fitted(chosen)


def _automatic(test: DestructiveTest, options: Options) -> Fit:
    is_open = options.path == "auto" or "path" not in options.given
    ranked = [each.scatter for each in test.ranked] if is_open else []
    return _weighed(test, ranked or [test.chosen], None)


def model_for_bayes(test: DestructiveTest, options: Options) -> DestructiveModel:
    """The one that the data shows, unless a prior on the spread of rates asks for a random rate."""
    for growth in test.chosen.growths:
        if any(spread_name(growth.varies) in name.lower() for name, _ in options.priors):
            return test.chosen.random_model(growth)
    return test.chosen.model


MLE = Method("mle", SPECIMENS, _by_likelihood)
AUTO = Method("auto", SPECIMENS, _automatic)
