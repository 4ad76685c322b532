"""The methods for a destructive test."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from xldeg.methods.averaging import AveragedFit
from xldeg.methods.destructive.fit import SpecimenFit, SpecimenPosterior
from xldeg.methods.destructive.model import DestructiveModel
from xldeg.methods.destructive.random_rate import spread_name
from xldeg.methods.destructive.scatter import SpecimenScatter
from xldeg.methods.destructive.specimens import DestructiveTest
from xldeg.methods.fit import Fit
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.methods.method import SPECIMENS, Method
from xldeg.options import Options


def _fitted(scatter: SpecimenScatter) -> SpecimenFit:
    return SpecimenFit(scatter.model, scatter.fit, None if scatter.is_random else scatter.growth)


def _family(scatter: SpecimenScatter) -> tuple[int, bool, bool]:
    """Paths with as many parameters and the same kind of start are near copies of each other."""
    shape = scatter.model.scaling.shape
    return shape.size, shape.from_origin, shape.from_first


def _weighed(test: DestructiveTest, scatters: list[SpecimenScatter], lead: SpecimenScatter | None) -> Fit:
    """By Akaike weights. A family of paths shares one prior weight, lest it win by its number.

    Each path's fit weighs constant scatter against a random rate itself. The estimates are those of `lead`,
    or else of the path with the most weight.
    """
    scales = Counter(scatter.model.scaling.path.name for scatter in scatters)
    families = Counter({scatter.model.scaling.path.name: _family(scatter) for scatter in scatters}.values())
    fits, log_weights, firsts = list[SpecimenFit](), list[float](), list[int]()
    for scatter in scatters:
        others = scatter.random_fits[1:] if scatter.is_random else []
        own = [_fitted(scatter), *(SpecimenFit(model, fit, None) for model, fit in others)]
        prior = 1 / (families[_family(scatter)] * scales[scatter.model.scaling.path.name] * len(own))
        firsts.append(len(fits))
        fits += own
        log_weights += [np.log(prior) - test.score(fit.model, fit.base) / 2 for fit in own]
    best = firsts[scatters.index(lead)] if lead else max(firsts, key=lambda i: round(log_weights[i], 5))
    if len(fits) == 1 or not np.isfinite(log_weights).any():
        return fits[best]
    members = fits if test.options.interval == "calibrated" else [fit.without_averaging() for fit in fits]
    return AveragedFit(members, log_weights, best)


def _by_likelihood(test: DestructiveTest, options: Options) -> Fit:
    chosen = test.chosen
    if options.path != "auto":
        return chosen.fit if options.interval == "none" else _fitted(chosen)
    others = [each.scatter for each in test.ranked if each.scatter is not chosen]
    return _weighed(test, [chosen, *others], chosen) if chosen.has_maximum else _fitted(chosen)


def _automatic(test: DestructiveTest, options: Options) -> Fit:
    is_open = options.path == "auto" or "path" not in options.given
    ranked = [each.scatter for each in test.ranked] if is_open else []
    return _weighed(test, ranked or [test.chosen], None)


def by_posterior(
    sample: Callable[[DestructiveModel, Options], LikelihoodFit], test: DestructiveTest, options: Options
) -> Fit:
    """Of the model that the data shows, unless a prior on the spread of rates asks for a random rate."""
    chosen = test.chosen
    for growth in chosen.growths:
        if any(spread_name(growth.varies) in name.lower() for name, _ in options.priors):
            return sample(chosen.random_model(growth), options)
    fit = sample(chosen.model, options)
    if chosen.is_random or chosen.growth is None or chosen.model.reaches_limit(fit.theta):
        return fit
    return SpecimenPosterior(chosen.model, fit, chosen.growth, options.seed)


MLE = Method("mle", SPECIMENS, _by_likelihood)
AUTO = Method("auto", SPECIMENS, _automatic)
