"""Calibrated bounds for a regression with normal errors, such as a destructive test."""

import numpy as np

from xldeg.methods.fit import Fit
from xldeg.numerics.linalg import Array, cholesky

_NO_RATE = -1000.0  # stands for the logarithm of a rate of zero, and still counts as a fitted replicate


def regression_draws(fit: Fit, replicates: int, generator: np.random.Generator) -> Array:
    """The chi-squared and normal pivots, exact where the model is linear. theta is log rate to log sigma."""
    count, size = len(fit.groups), len(fit.theta) - 1
    ratio = np.sqrt(count / generator.chisquare(count - size, (replicates, 1)))
    errors = generator.standard_normal((replicates, size)) @ cholesky(fit.covariance[:-1, :-1]).T
    errors *= ratio
    if not fit.design.terms:
        # The path is then linear in the rate, not in its logarithm, and a weak trend may be none at all.
        errors[:, 0] = np.where(errors[:, 0] > -1, np.log1p(errors[:, 0]), _NO_RATE)
    return fit.theta + np.column_stack([errors, np.log(ratio)])
