"""A destructive test's fit, for calibrated bounds that allow for a random rate too faint to be fitted."""

from functools import cached_property

import numpy as np

from xldeg.data.conditions import Design
from xldeg.methods.destructive.growth import Growth
from xldeg.methods.destructive.laws import RandomRateLaw
from xldeg.methods.destructive.model import DestructiveModel
from xldeg.methods.fit import Law
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array

_WIDEST = 1.0  # spread of log rates that is allowed for unseen


class SpecimenFit(LikelihoodFit):
    """`plain` with one more entry of theta: the share of the variance that unseen differences in rate make.

    Its estimate is zero, so the estimates are `plain`'s. Its draws come from `unseen`, which is None where the
    random rate is in the model already, or the test could not show one.
    """

    model: DestructiveModel
    has_profile = False

    def __init__(self, model: DestructiveModel, plain: LikelihoodFit, unseen: Growth | None) -> None:
        super().__init__(model, plain.theta)
        self.plain, self.unseen = plain, unseen
        self.theta, self.calibration = np.r_[plain.theta, 0], "regression"

    @cached_property
    def covariance(self) -> Array:
        return np.pad(self.plain.covariance, (0, 1))

    @property
    def parameter_count(self) -> int:
        return len(self.plain.theta)

    def log_likelihood(self, theta: Array) -> Array:
        return self.plain.log_likelihood(theta[:, :-1])

    def loglik_with(self, design: Design) -> float | None:
        return self.loglik if design is self.design else super().loglik_with(design)

    def resample(self, weights: Array) -> Array:
        return np.pad(self.plain.resample(weights), ((0, 0), (0, 1)))

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return self.plain.parameters(theta[:, :-1])

    def law(self, theta: Array, row: Array) -> Law:
        if self.unseen is None:
            return self.plain.law(theta[:, :-1], row)
        whole, share = np.exp(theta[:, -2]), theta[:, -1]
        spread = np.minimum(whole * np.sqrt(share / self.unseen.mean_square), _WIDEST)
        paths = self.model.paths(theta, row[None])[:, 0].varying(self.unseen.varies)
        return RandomRateLaw(paths, whole * np.sqrt(1 - share), spread)
