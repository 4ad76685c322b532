"""Calibrated bounds for a regression with normal errors, such as a destructive test."""

import numpy as np

from xldeg.methods.model import ModelFit
from xldeg.models.linalg import Array, cholesky


def regression_draws(fit: ModelFit, replicates: int, generator: np.random.Generator) -> Array:
    """The chi-squared and normal pivots, which are exact where the model is linear. log sigma is last."""
    count, size = len(fit.groups), len(fit.theta) - 1
    ratio = np.sqrt(count / generator.chisquare(count - size, (replicates, 1)))
    errors = generator.standard_normal((replicates, size)) @ cholesky(fit.covariance[:-1, :-1]).T
    return fit.theta + np.column_stack([ratio * errors, np.log(ratio)])
