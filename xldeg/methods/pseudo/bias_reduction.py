"""The bias-reduction two-stage method: the likelihood of pseudo failure times that are measured with error.

With g the density of life, a pseudo failure time t contributes the integral of f(t | T) g(T) over the true
life T: equation (4) of the method's paper (see docs/methods/validation.md). The paper takes f as
normal with the
standard error u found at t. But a longer life is a farther extrapolation, with a larger error, and leaving
that out takes too much off the spread. Here the error grows as u (T / t)^k, so that

    z(T) = (1 - (T / t)^(1 - k)) t / ((k - 1) u)

is standard normal, and f(t | T) = phi(z(T)) / u. That is exact for a line from a baseline, where k = 2,
and k = 0 is the paper's f.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from xldeg.methods.life.likelihood import Sample, log_likelihood, mu_and_sigma
from xldeg.methods.life.maximum_likelihood import climb, maximum_likelihood
from xldeg.methods.method import READINGS, Claim, Diagnosis, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.pseudo.approximate import PSEUDO_OPTIONS, fit_pseudo_times
from xldeg.methods.pseudo.correction import Correction
from xldeg.models.distributions import Distribution
from xldeg.numerics.linalg import Array, inverse, times_vector

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_LINE, _STEEPEST = 2.0, 12.0  # values of k


@dataclass(frozen=True, eq=False)
class GrowingErrors(Sample):
    growth: Array | None = None  # k for each pseudo failure time


def error_growth(stage: FirstStage) -> Array:
    """Each unit's k = d ln u / d ln T, as its path moves the way that an error in its life would move it."""
    scaling, fits = stage.scaling, stage.fits
    steps = 1e-6 * np.eye(scaling.shape.size)[scaling.free]

    def log_life(theta: Array) -> Array:
        return np.log(scaling.life(theta, scaling.offsets))

    def log_relative_error(theta: Array) -> Array:
        gradient = np.stack([log_life(theta + step) - log_life(theta - step) for step in steps], -1)
        covariance = inverse(fits.readings.gram(theta, scaling.free))
        return np.log((gradient * times_vector(covariance, gradient)).sum(-1)) / 2

    move = 1e-3 * times_vector(fits.root, stage.gradient) / stage.sensitivity[:, None] ** 2
    later, sooner = fits.theta + move, fits.theta - move
    slope = (log_relative_error(later) - log_relative_error(sooner)) / (log_life(later) - log_life(sooner))
    return np.clip(np.nan_to_num(1 + slope, nan=_LINE), 0, _STEEPEST)


def _log_centre_and_spread(distribution: Distribution, mu: Array, sigma: Array) -> tuple[Array, Array]:
    """Roughly, of log life."""
    spread = (-distribution.slopes(0 * sigma, sigma)[1]) ** -0.5
    return (mu, spread) if distribution.logged else (np.log(mu), spread / mu)


def log_marginal(distribution: Distribution, sample: GrowingErrors, theta: Array) -> Array:
    """Each pseudo failure time's log density on the y scale, by adaptive Gauss-Hermite quadrature in z."""
    assert sample.error is not None and sample.growth is not None
    mu, sigma = mu_and_sigma(theta, distribution, sample.matrix)
    time, error = distribution.to_time(sample.y), np.maximum(sample.error, 1e-12)
    bend = np.where(np.abs(sample.growth - 1) < 1e-6, 1e-6, sample.growth - 1)
    centre, spread = _log_centre_and_spread(distribution, mu, sigma)
    likeliest = (centre - np.log(time)) * error**2 / (error**2 + spread**2)  # ln (T / t)
    width = (1 + (error * np.exp(bend * likeliest) / spread) ** 2) ** -0.5
    nodes = _NODES[:, None, None]
    z = -np.expm1(-bend * likeliest) / (bend * error) + width * nodes
    possible = bend * error * z < 1  # beyond, the path does not reach the limit
    log_ratio = -np.log1p(np.where(possible, -bend * error * z, 0)) / bend
    y = distribution.to_y(time * np.exp(log_ratio))
    stretch = (bend if distribution.logged else bend + 1) * log_ratio
    logs = np.where(
        possible, distribution.log_density(y - mu, sigma) + stretch + (nodes**2 - z**2) / 2, -np.inf
    )
    top = logs.max(0)
    return top + np.log(np.tensordot(_WEIGHTS, np.exp(logs - top), 1) * width / np.sqrt(2 * np.pi))


def corrected_log_likelihood(distribution: Distribution, sample: Sample, theta: Array) -> Array:
    """With half the log of the share of the variance that is not error.

    That term vanishes with the errors, and keeps sigma off zero where they could explain all of the spread.
    """
    assert isinstance(sample, GrowingErrors) and sample.error is not None
    mu, sigma = mu_and_sigma(theta, distribution, sample.matrix)
    gain = log_marginal(distribution, sample, theta) - distribution.log_density(sample.y - mu, sigma)
    noise = (sample.error / _log_centre_and_spread(distribution, mu, sigma)[1]) ** 2
    share = sample.total(np.where(sample.exact, noise, 0)) / sample.total(sample.exact)
    correction = sample.total(np.where(sample.exact, gain, 0)) - np.log1p(share) / 2
    return log_likelihood(distribution, sample, theta) + correction


class BiasReduction(Correction):
    name, concave, cost = "bias-reduction", False, 4 * len(_NODES)

    def with_stage(self, sample: Sample, stage: FirstStage) -> Sample:
        known = vars(super().with_stage(sample, stage))
        return GrowingErrors(**known, growth=error_growth(stage)[stage.counted][None])

    def estimate(self, distribution: Distribution, sample: Sample, start: Array | None) -> Array:
        direct = maximum_likelihood(distribution, sample, start)
        return climb(corrected_log_likelihood, distribution, sample, direct)

    def log_likelihood(self, distribution: Distribution, sample: Sample, theta: Array) -> Array:
        return corrected_log_likelihood(distribution, sample, theta)


def _claim(found: Diagnosis) -> Claim | None:
    return Claim(2, f"{found.noise}, and it corrects for that") if found.noisy else None


BIAS_REDUCTION = Method(
    BiasReduction.name, READINGS, partial(fit_pseudo_times, BiasReduction()), PSEUDO_OPTIONS, claim=_claim
)
