"""Calibrated bounds for a life distribution, through both stages.

Each replicate fixes its random numbers and asks which true parameters would have led to the estimate
that was observed. For a location-scale family without measurement error one step answers that, and the
answer is the classical pivot, exact for complete and failure-censored samples. Otherwise the step is
repeated. Percentiles of a figure over the answers are its bounds.
"""

import numpy as np

from xldeg.intervals.bounds import batches
from xldeg.intervals.calibrated.censoring import SameFailures, SameLimits
from xldeg.intervals.calibrated.stage_noise import StageNoise
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.life.likelihood import Sample, split
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.models.distributions import LocationScale
from xldeg.numerics.linalg import Array

_STEPS = 8
_SETTLED = 0.01  # of sigma
_NO_NOISE, _LITTLE_NOISE = 1e-5, 1e-3  # shares of the variance: not simulated, and met in one step


def keeps_limits(fit: DistributionFit) -> bool:
    """Whether which units are suspended depends on their working conditions."""
    planned = fit.stage is None or fit.stage.options.suspend_after is not None
    return bool(fit.design.terms) and planned and not fit.data.failed.all()


class Inversion:
    """Iterative and bias-reduction fits get the direct estimate's bounds, since all aim at one truth."""

    def __init__(self, fit: DistributionFit) -> None:
        self.distribution = fit.distribution
        self.ranked = None if fit.estimator.maximises else fit.estimator
        share = fit.basis.noise_share
        self.noise = StageNoise(fit) if share > _NO_NOISE else None
        sample = self.noise.sample if self.noise else fit.sample
        self.observed = fit.theta[None] if self.ranked else maximum_likelihood(fit.distribution, sample)
        cut = fit.stage.options.suspend_after if fit.stage else None
        self.censoring = (
            SameLimits(fit.distribution, sample, self.observed, cut)
            if keeps_limits(fit)
            else SameFailures(fit.distribution, sample, self.observed)
        )
        self.matrix = sample.matrix[self.censoring.rows]
        self.steps = 1 if isinstance(fit.distribution, LocationScale) and share < _LITTLE_NOISE else _STEPS

    def _estimate(self, y: Array, exact: Array) -> Array:
        sample = Sample(self.matrix, y, exact, self.censoring.weights[None])
        if self.ranked:
            return self.ranked.estimate(self.distribution, sample, None)
        return maximum_likelihood(self.distribution, sample, self.observed, 1e-2 if self.steps == 1 else 0.1)

    def _anchoring(self, true: Array, got: Array, new: Array, short: Array) -> Array | float:
        """What a step must add to mu so as to match the distribution's anchor instead, from log sigmas."""
        if isinstance(self.distribution, LocationScale):
            return 0.0
        seen = split(self.observed, self.distribution)[1]
        seen, true, got, new = (self.distribution.anchor(np.exp(each)) for each in (seen, true, got, new))
        return seen - (got - true) * np.exp(short) - new

    def solve(self, generator: np.random.Generator, count: int) -> Array:
        """For each replicate, the theta whose simulated estimate (`got`) is the observed one (`seen`)."""
        distribution, hazard = self.distribution, self.censoring.draw(generator, count)
        noise = self.noise.draw(self.censoring.rows, hazard, generator) if self.noise else None
        beta_seen, log_sigma_seen = split(self.observed, distribution)
        theta, rows = np.tile(self.observed, (count, 1)), np.arange(count)
        before = np.full((2, count, 1), np.nan)  # the last step's log sigma, and its estimate
        for step in range(self.steps):
            beta, log_sigma = split(theta[rows], distribution)
            mu, sigma = beta @ self.matrix.T, np.exp(log_sigma)
            y = mu + distribution.deviation(-hazard[rows], sigma)
            if self.noise and noise:
                y = self.noise.measure(y, noise, rows, mu, sigma)
            beta_got, log_sigma_got = split(
                self._estimate(*self.censoring.censor(y, mu, sigma)), distribution
            )
            short = stretch = log_sigma_seen - log_sigma_got
            if step:
                # Where noise makes most of the spread, the estimate hardly follows sigma: take a secant step.
                follows = (log_sigma_got - before[1, rows]) / (log_sigma - before[0, rows])
                short = np.clip(short, -1, 1)
                stretch = np.clip(short / np.clip(np.nan_to_num(follows, nan=1), 0.1, 1), -1, 1)
            before[:, rows] = log_sigma, log_sigma_got
            shifted = beta_seen - (beta_got - beta) * np.exp(short)
            shifted[:, :1] += self._anchoring(log_sigma, log_sigma_got, log_sigma + stretch, short)
            moved = np.column_stack([shifted, log_sigma + stretch])[:, : theta.shape[1]]
            change = np.maximum(np.abs(shifted - beta).max(1), np.abs(sigma * np.expm1(stretch))[:, 0])
            # A replicate that fails after its first step keeps its answer, which is right to first order.
            usable = np.isfinite(moved).all(1) | (step == 0)
            theta[rows[usable]] = moved[usable]
            rows = rows[change > _SETTLED * np.maximum(sigma[:, 0], np.exp(log_sigma_seen[0]))]
            if not rows.size:
                break
        return theta


def calibrated_draws(fit: DistributionFit, replicates: int, generator: np.random.Generator) -> Array:
    inversion = Inversion(fit)
    sizes = batches(replicates, 4 * len(inversion.matrix), "Simulating fleets")
    return np.concatenate([inversion.solve(generator, count) for count in sizes])
