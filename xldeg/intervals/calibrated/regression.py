"""Calibrated bounds for a destructive test, which is a regression.

A straight path with constant scatter has the chi-squared and normal pivots. Other models are drawn from under
matching priors. Where the scatter was taken as constant, the draws also allow for unseen differences in rate:
without that, bounds would be too narrow whenever a real random rate fell short of its test.
"""

import numpy as np

from xldeg.intervals.calibrated.matching import matching_draws
from xldeg.methods.destructive.fit import SpecimenFit
from xldeg.methods.fit import Fit
from xldeg.numerics.linalg import Array, cholesky

_NO_RATE = -1000.0  # stands for the logarithm of a rate of zero, and still counts as a fitted replicate
_MANY = 2000  # specimens, from which the estimates are taken as normal


def _pivots(fit: Fit, replicates: int, generator: np.random.Generator) -> Array:
    """Exact where the model is linear. theta is log rate to log sigma."""
    count, size = len(fit.groups), len(fit.theta) - 1
    ratio = np.sqrt(count / generator.chisquare(count - size, (replicates, 1)))
    errors = generator.standard_normal((replicates, size)) @ cholesky(fit.covariance[:-1, :-1]).T
    errors *= ratio
    if not fit.design.terms:
        # The path is then linear in the rate, not in its logarithm, and a weak trend may be none at all.
        errors[:, 0] = np.where(errors[:, 0] > -1, np.log1p(errors[:, 0]), _NO_RATE)
    return fit.theta + np.column_stack([errors, np.log(ratio)])


def regression_draws(fit: SpecimenFit, replicates: int, generator: np.random.Generator) -> Array:
    model, base = fit.model, fit.base
    if model.varies is None and not (model.scaling.shape.curvatures or model.censored.size):
        draws = _pivots(base, replicates, generator)
    else:
        draws = matching_draws(base, replicates, generator, _MANY)
    return np.column_stack([draws, generator.standard_normal(replicates)])
