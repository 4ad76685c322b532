"""A destructive test's fit, whose bounds allow for a random rate too faint to be fitted."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xldeg.data.conditions import Design
from xldeg.methods.destructive.growth import Growth
from xldeg.methods.destructive.laws import RandomRateLaw
from xldeg.methods.destructive.model import DestructiveModel
from xldeg.methods.destructive.paths import BY_PACE
from xldeg.methods.fit import (
    Diagnostics,
    ExtendedFit,
    Fit,
    LifeDistribution,
    ParameterFunction,
    PosteriorSample,
)
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

_WIDEST = 1.0  # spread of log rates that is allowed for unseen


class SpecimenFit(ExtendedFit):
    """The last entry of theta is a normal score on the confidence distribution of `unseen` growth.

    Up to zero it stands for constant scatter, which the data has not refuted: so the estimates are the
    base's, and its bounds stay nearly within these. `unseen` is None where the random rate is in the model
    already, or the test could not show one.
    """

    base: LikelihoodFit

    def __init__(self, model: DestructiveModel, base: LikelihoodFit, unseen: Growth | None) -> None:
        super().__init__(base, np.zeros(1), np.zeros(1), "regression")
        self.model, self.unseen, scaling = model, unseen, model.scaling
        label = "random-pace" if model.varies == BY_PACE else model.name
        if scaling.log_fit != (scaling.path.fit_scale == "log"):
            label += f", fit_scale={'log' if scaling.log_fit else 'raw'}"
        self.description = replace(base.description, label=label)

    @property
    def diagnostics(self) -> Diagnostics:
        return replace(super().diagnostics, loglik_with=self._loglik_with)

    def without_averaging(self) -> Fit:
        base = copy(self.base)
        base.description = self.description
        if self.unseen and not self.model.reaches_limit(base.theta):
            text = (
                "The test stops short of the limit, where differences in rate too faint to show yet would "
                "shorten the early B-lives. Only the default, interval=calibrated, allows for that."
            )
            base.warnings += (Notice("narrow-bounds", text),)
        return base

    def _loglik_with(self, design: Design) -> float | None:
        return self.loglik if design is self.design else self.base.diagnostics.loglik_with(design)

    def resample(self, weights: Array) -> Array:
        return np.pad(self.base.resample(weights), ((0, 0), (0, 1)))

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        grown = theta[:, -1] > 0
        if self.unseen is None or not grown.any():
            return self.base.life_distribution(theta[:, :-1], row)
        sigma, (scatter, spread) = np.exp(theta[:, -2]), self.unseen.at(theta[:, -1])
        paths = self.model.life_paths(theta, row).varying(self.unseen.varies)
        return RandomRateLaw(
            paths,
            sigma * np.where(grown, scatter, 1),
            np.minimum(sigma * np.where(grown, spread, 0), _WIDEST),
        )


def _of_base(value: ParameterFunction, theta: Array) -> Array:
    return value(theta[:, :-1])


class SpecimenPosterior(SpecimenFit):
    """The posterior under constant scatter, with a score for unseen growth drawn beside each of its draws."""

    def __init__(self, model: DestructiveModel, base: LikelihoodFit, unseen: Growth, seed: int) -> None:
        super().__init__(model, base, unseen)
        assert base.posterior is not None
        self.growth, self.seed, chains = unseen, seed, base.posterior.chains
        scores = np.random.default_rng([seed, 1]).standard_normal((*chains.shape[:2], 1))
        stated = [replace(given, value=partial(_of_base, given.value)) for given in base.posterior.stated]
        self.posterior = PosteriorSample(np.concatenate([chains, scores], -1), stated)

    def without_averaging(self) -> Fit:
        return self

    def under_other_priors(self) -> dict[str, Callable[[], Fit]]:
        def likewise(refit: Callable[[], Any]) -> Fit:
            return SpecimenPosterior(self.model, refit(), self.growth, self.seed)

        return {name: partial(likewise, refit) for name, refit in self.base.under_other_priors().items()}
