"""The methods for a destructive test, whose bounds allow for a random rate too faint to fit."""

from collections import Counter
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xldeg.data.conditions import Design
from xldeg.methods.averaging import AveragedFit
from xldeg.methods.destructive.lives import BY_PACE, RandomRateLife
from xldeg.methods.destructive.model import DestructiveModel, spread_name
from xldeg.methods.destructive.residuals import ScatterGrowth
from xldeg.methods.destructive.specimens import DestructiveTest, PathModels
from xldeg.methods.fit import (
    Diagnostics,
    ExtendedFit,
    Fit,
    LifeDistribution,
    ParameterFunction,
    PosteriorSample,
)
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.methods.method import SPECIMENS, Method
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_WIDEST_UNSEEN = 1.0  # sd of log rates. The profile is of first order in it, and is no guide beyond this.


class SpecimenFit(ExtendedFit):
    """A `base` fit with one more entry in theta: a normal score on the confidence distribution of `unseen`.

    Up to zero the score stands for constant scatter, which the data has not refuted: so the estimates are the
    base's, and its bounds stay nearly within these. `unseen` is None where the random rate is in the model
    already, or the test could not show one.
    """

    base: LikelihoodFit

    def __init__(self, model: DestructiveModel, base: LikelihoodFit, unseen: ScatterGrowth | None) -> None:
        super().__init__(base, np.zeros(1), np.zeros(1), "regression")
        self.model, self.unseen = model, unseen
        label = "random-pace" if model.varies == BY_PACE else model.name
        fit_scale = "log" if model.scaling.log_fit else "raw"
        if fit_scale != model.scaling.path.fit_scale:
            label += f", fit_scale={fit_scale}"
        self.description = replace(base.description, label=label)

    @property
    def diagnostics(self) -> Diagnostics:
        return replace(super().diagnostics, loglik_with=self._loglik_with)

    def without_averaging(self) -> Fit:
        """The base fit, with a warning if its bounds leave out an unseen random rate that could matter."""
        base = copy(self.base)
        base.description = self.description
        if self.unseen and not self.model.reaches_limit(base.theta):
            text = (
                "The test stops before a typical specimen reaches the limit. Specimens may differ in rate "
                "by too little to show yet, and then the lower bounds of early lives such as B1 are too "
                "high. Use the option interval=calibrated, which allows for that."
            )
            base.warnings += (Notice("narrow-bounds", text),)
        return base

    def _loglik_with(self, design: Design) -> float | None:
        return self.loglik if design is self.design else self.base.diagnostics.loglik_with(design)

    def resample(self, weights: Array) -> Array:
        return np.pad(self.base.resample(weights), ((0, 0), (0, 1)))

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        """Life with constant scatter or, where theta's last entry is positive, that much random rate."""
        grows = theta[:, -1] > 0
        if self.unseen is None or not grows.any():
            return self.base.life_distribution(theta[:, :-1], row)
        constant_sigma = np.exp(theta[:, -2])
        sigma, effect_sd = self.unseen.at(theta[:, -1])
        return RandomRateLife(
            replace(self.model.life_paths(theta, row), varies=self.unseen.varies),
            constant_sigma * np.where(grows, sigma, 1),
            np.minimum(constant_sigma * np.where(grows, effect_sd, 0), _WIDEST_UNSEEN),
        )


def _ignoring_last_entry(function: ParameterFunction, theta: Array) -> Array:
    return function(theta[:, :-1])


class SpecimenPosterior(SpecimenFit):
    """The posterior under constant scatter, with a score for unseen growth drawn beside each of its draws."""

    unseen: ScatterGrowth

    def __init__(
        self, model: DestructiveModel, base: LikelihoodFit, unseen: ScatterGrowth, seed: int
    ) -> None:
        super().__init__(model, base, unseen)
        assert base.posterior is not None
        self.seed = seed
        chains, stated = base.posterior.chains, base.posterior.stated
        scores = np.random.default_rng([seed, 1]).standard_normal((*chains.shape[:2], 1))
        stated = [replace(given, value=partial(_ignoring_last_entry, given.value)) for given in stated]
        self.posterior = PosteriorSample(np.concatenate([chains, scores], -1), stated)

    def without_averaging(self) -> Fit:
        return self

    def under_other_priors(self) -> dict[str, Callable[[], Fit]]:
        def extended(refit: Callable[[], Any]) -> Fit:
            return SpecimenPosterior(self.model, refit(), self.unseen, self.seed)

        return {name: partial(extended, refit) for name, refit in self.base.under_other_priors().items()}


def _chosen_fit(models: PathModels) -> SpecimenFit:
    """The fit chosen on a path. If it has constant scatter, its bounds allow for an unseen random rate."""
    return SpecimenFit(models.model, models.fit, None if models.is_random else models.growth)


def _family(models: PathModels) -> tuple[int, bool, bool]:
    """A key shared by paths that are near copies, having as many parameters and the same kind of start."""
    shape = models.model.scaling.shape
    return shape.size, shape.from_origin, shape.from_first


def _average_paths(test: DestructiveTest, paths: list[PathModels], reported: PathModels | None) -> Fit:
    """Averages the paths' fits by Akaike weights. The estimates are of `reported`, or else of the heaviest.

    A family of paths shares one prior weight, so that it cannot win by its number; so do a path's fit scales.
    """
    scales = Counter(models.model.scaling.path.name for models in paths)
    families = Counter({models.model.scaling.path.name: _family(models) for models in paths}.values())
    fits, log_weights, chosen_at = list[SpecimenFit](), list[float](), list[int]()
    for models in paths:
        others = models.random_fits[1:] if models.is_random else []
        path_fits = [_chosen_fit(models), *(SpecimenFit(model, fit, None) for model, fit in others)]
        prior = 1 / (families[_family(models)] * scales[models.model.scaling.path.name] * len(path_fits))
        chosen_at.append(len(fits))
        fits += path_fits
        log_weights += [np.log(prior) - test.aicc(fit.model, fit.base) / 2 for fit in path_fits]
    best = (
        chosen_at[paths.index(reported)]
        if reported
        else max(chosen_at, key=lambda i: round(log_weights[i], 5))
    )
    if len(fits) == 1 or not np.isfinite(log_weights).any():
        return fits[best]
    members = fits if test.options.interval == "calibrated" else [fit.without_averaging() for fit in fits]
    return AveragedFit(members, log_weights, best)


def _fit_mle(test: DestructiveTest, options: Options) -> Fit:
    """Maximum likelihood on the chosen path. With path=auto, the bounds allow for the other paths too."""
    chosen = test.chosen
    if options.path != "auto":
        return chosen.fit if options.interval == "none" else _chosen_fit(chosen)
    others = [models for models in test.ranked if models is not chosen]
    return _average_paths(test, [chosen, *others], chosen) if chosen.has_maximum else _chosen_fit(chosen)


def _fit_auto(test: DestructiveTest, options: Options) -> Fit:
    """Maximum likelihood, averaged over all paths unless the user named one."""
    path_is_named = "path" in options.given and options.path != "auto"
    return _average_paths(
        test, [test.chosen] if path_is_named or not test.ranked else list(test.ranked), None
    )


def fit_posterior(
    sample: Callable[[DestructiveModel, Options], LikelihoodFit], test: DestructiveTest, options: Options
) -> Fit:
    """Samples the chosen model's posterior; or that with a random rate, if a prior names its spread."""
    chosen = test.chosen
    for growth in chosen.growths:
        if any(spread_name(growth.varies) in name.lower() for name, _ in options.priors):
            return sample(chosen.random_model(growth), options)
    fit = sample(chosen.model, options)
    if chosen.is_random or chosen.growth is None or chosen.model.reaches_limit(fit.theta):
        return fit
    return SpecimenPosterior(chosen.model, fit, chosen.growth, options.seed)


MLE = Method("mle", SPECIMENS, _fit_mle)
AUTO = Method("auto", SPECIMENS, _fit_auto)
