"""The bias-reduction two-stage method: the likelihood of pseudo failure times that are measured with error.

With g the density of life, u a pseudo time's standard error and C = t / u, each failure contributes
g(t) [a1 + a2 g'/g + a3 g''/g], where a1 = Phi(C), a2 = u phi(C) and a3 = u^2 (Phi(C) - C phi(C)) / 2.
That is the second-order expansion of g smoothed by a normal error. The ratios g'/g and g''/g come from
`Distribution.density_ratios`, since several in the method's paper (see docs/validation.md) are wrong.
"""

from functools import partial

import numpy as np

from xldeg.methods.life.likelihood import Sample, log_likelihood, mu_and_sigma
from xldeg.methods.life.maximum_likelihood import climb, maximum_likelihood
from xldeg.methods.method import READINGS, Claim, Diagnosis, Method
from xldeg.methods.pseudo.approximate import PSEUDO_OPTIONS, fit_pseudo_times
from xldeg.methods.pseudo.correction import Correction
from xldeg.models.distributions import NORMAL, Distribution
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_FLOOR = 0.5


def corrected_log_likelihood(distribution: Distribution, sample: Sample, theta: Array) -> Array:
    assert sample.error is not None
    first, second = distribution.density_ratios(sample.y, *mu_and_sigma(theta, distribution, sample.matrix))
    u = np.maximum(sample.error, 1e-12)
    below, height = special.ndtr(1 / u), np.exp(NORMAL.log_density(1 / u))
    bracket = below + u * height * first + u * u * (below - height / u) / 2 * second
    # The expansion turns negative when an error is as wide as the distribution. Below the floor it is
    # continued by a curve with the same value and slope that stays positive.
    bracket = np.where(bracket < _FLOOR, _FLOOR**2 / (2 * _FLOOR - np.minimum(bracket, _FLOOR)), bracket)
    return log_likelihood(distribution, sample, theta) + sample.total(
        np.where(sample.exact, np.log(bracket), 0)
    )


class _BiasReduction(Correction):
    name, concave = "bias-reduction", False

    def estimate(self, distribution: Distribution, sample: Sample, start: Array | None) -> Array:
        direct = maximum_likelihood(distribution, sample, start)
        return climb(corrected_log_likelihood, distribution, sample, direct)

    def log_likelihood(self, distribution: Distribution, sample: Sample, theta: Array) -> Array:
        return corrected_log_likelihood(distribution, sample, theta)


def _claim(found: Diagnosis) -> Claim | None:
    return Claim(2, f"{found.noise}, and it corrects for that") if found.noisy else None


BIAS_REDUCTION = Method(
    _BiasReduction.name, READINGS, partial(fit_pseudo_times, _BiasReduction()), PSEUDO_OPTIONS, claim=_claim
)
