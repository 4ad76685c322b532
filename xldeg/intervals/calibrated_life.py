"""Calibrated bounds for a life distribution, through both stages.

Each replicate fixes its random numbers and asks which true parameters would have led to the estimate
that was observed. For a location-scale family without measurement error one step answers that, and the
answer is the classical pivot, exact for complete and failure-censored samples. Otherwise the step is
repeated. Percentiles of a figure over the answers are its bounds.
"""

import numpy as np

from xldeg.intervals.bounds import batches
from xldeg.intervals.stage_noise import StageNoise, noise_share
from xldeg.methods.life_fit import ESTIMATORS, RANK_REGRESSIONS, LifeFit
from xldeg.methods.likelihood import Sample, maximum_likelihood, split
from xldeg.models.distributions import Distribution, LocationScale
from xldeg.models.linalg import Array

_STEPS = 8
_SETTLED = 0.01  # of sigma


class Censoring:
    """Draws samples with as many failures as the data has, and its suspensions in the same places.

    On the scale of total time on test, in cumulative hazard, failures are a Poisson process. If a failure
    ended the record, the total is Gamma(failures) and the others are uniform within it, which is exact.
    If a suspension ended it, the total gets half a failure more, as in a mid-p interval, and the gap after
    the last failure is Gamma(share of units suspended): a whole spacing when failures are rare, which is
    again exact, and none as the sample becomes complete. No replicate is left without a failure.
    """

    def __init__(self, distribution: Distribution, sample: Sample, theta: Array) -> None:
        beta, log_sigma = split(theta, distribution)
        hazard = -distribution.log_sf(sample.y - beta @ sample.matrix.T, np.exp(log_sigma))[0]
        exact, weights = sample.exact[0], sample.weights[0]
        order = np.lexsort((weights, ~exact, np.round(np.log(hazard), 9)))
        order = order[weights[order] > 0]
        self.rows = np.repeat(order, np.where(exact, weights, 1)[order].astype(int))
        self.fails = exact[self.rows]
        self.weights = np.where(self.fails, 1, weights[self.rows])
        exposed = np.cumsum(np.diff(hazard[self.rows], prepend=0) * np.cumsum(self.weights[::-1])[::-1])
        self.places = exposed / exposed[-1]
        self.ends_in_failure = bool((self.places[self.fails] > 1 - 1e-9).any())

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        """Each row's cumulative hazard."""
        failures = int(self.fails.sum())
        places = np.tile(self.places, (count, 1))
        uniform = generator.random((count, failures))
        places[:, self.fails] = uniform / uniform.max(1, keepdims=True)
        if not self.ends_in_failure:
            places[:, self.fails] *= generator.beta(failures, 1 - failures / self.weights.sum(), (count, 1))
        places[:, self.fails] *= 1 - 1e-12  # a failure goes before a suspension in the same place
        order = np.argsort(places, axis=1, kind="stable")
        at_risk = np.cumsum(self.weights[order][:, ::-1], axis=1)[:, ::-1]
        total = generator.gamma(failures + (0 if self.ends_in_failure else 0.5), size=(count, 1))
        gaps = np.diff(np.take_along_axis(places, order, 1), prepend=0, axis=1)
        np.put_along_axis(places, order, total * np.cumsum(gaps / at_risk, axis=1), 1)
        return places


class Inversion:
    """Iterative and bias-reduction fits get the direct estimate's bounds, since all aim at one truth."""

    def __init__(self, fit: LifeFit) -> None:
        self.distribution, self.ranked = (
            fit.distribution,
            fit.estimator if fit.estimator in RANK_REGRESSIONS else None,
        )
        self.noise = StageNoise(fit) if noise_share(fit) > 1e-5 else None
        sample = self.noise.sample if self.noise else fit.sample
        self.observed = fit.theta[None] if self.ranked else maximum_likelihood(fit.distribution, sample)
        self.censoring = Censoring(fit.distribution, sample, self.observed)
        self.matrix = sample.matrix[self.censoring.rows]
        self.steps = 1 if isinstance(fit.distribution, LocationScale) and noise_share(fit) < 1e-3 else _STEPS

    def _estimate(self, y: Array) -> Array:
        sample = Sample(self.matrix, y, self.censoring.fails[None], self.censoring.weights[None])
        if self.ranked:
            return ESTIMATORS[self.ranked](self.distribution, sample, None)
        return maximum_likelihood(self.distribution, sample, self.observed, 1e-2 if self.steps == 1 else 0.1)

    def solve(self, generator: np.random.Generator, count: int) -> Array:
        distribution, hazard = self.distribution, self.censoring.draw(generator, count)
        noise = self.noise.draw(self.censoring.rows, hazard, generator) if self.noise else None
        beta_seen, log_sigma_seen = split(self.observed, distribution)
        theta, rows = np.tile(self.observed, (count, 1)), np.arange(count)
        before = np.full((2, count, 1), np.nan)
        for step in range(self.steps):
            beta, log_sigma = split(theta[rows], distribution)
            mu, sigma = beta @ self.matrix.T, np.exp(log_sigma)
            y = mu + distribution.deviation(-hazard[rows], sigma)
            if self.noise and noise:
                y = self.noise.measure(y, noise, rows, mu, sigma)
            beta_got, log_sigma_got = split(self._estimate(y), distribution)
            short = stretch = log_sigma_seen - log_sigma_got
            if step:
                # Where noise makes most of the spread, the estimate hardly follows sigma: take a secant step.
                follows = (log_sigma_got - before[1, rows]) / (log_sigma - before[0, rows])
                short = np.clip(short, -1, 1)
                stretch = np.clip(short / np.clip(np.nan_to_num(follows, nan=1), 0.1, 1), -1, 1)
            before[:, rows] = log_sigma, log_sigma_got
            shifted = beta_seen - (beta_got - beta) * np.exp(short)
            moved = np.column_stack([shifted, log_sigma + stretch])[:, : theta.shape[1]]
            change = np.maximum(np.abs(shifted - beta).max(1), np.abs(sigma * np.expm1(stretch))[:, 0])
            # A replicate that fails after its first step keeps the answer it had, which is right to first
            # order.
            usable = np.isfinite(moved).all(1) | (step == 0)
            theta[rows[usable]] = moved[usable]
            rows = rows[change > _SETTLED * np.maximum(sigma[:, 0], np.exp(log_sigma_seen[0]))]
            if not rows.size:
                break
        return theta


def calibrated_draws(fit: LifeFit, replicates: int, generator: np.random.Generator) -> Array:
    inversion = Inversion(fit)
    sizes = batches(replicates, 4 * len(inversion.matrix), "Simulating fleets")
    return np.concatenate([inversion.solve(generator, count) for count in sizes])
