"""Calibrated bounds for a life distribution, through both stages.

Each replicate fixes its random numbers and asks which true parameters would have led to the estimate
that was observed. For a location-scale family without measurement error one step answers that, and the
answer is the classical pivot, exact for complete and failure-censored samples. Otherwise the step is
repeated. Percentiles of a figure over the answers are its bounds.
"""

from dataclasses import replace

import numpy as np

from xldeg.intervals.bounds import batches
from xldeg.intervals.stage_noise import StageNoise, noise_share
from xldeg.methods.life_fit import ESTIMATORS, RANK_REGRESSIONS, LifeFit
from xldeg.methods.likelihood import Sample, maximum_likelihood, split
from xldeg.models.distributions import LocationScale
from xldeg.models.linalg import Array

_STEPS = 8
_SETTLED = 0.01  # of sigma


class Censoring:
    """Draws samples with as many failures as the data has, and its suspensions in the same places.

    On the scale of total time on test, in cumulative hazard, failures are a Poisson process. So given
    their number they are uniform over the total, which is Gamma(failures) if a failure ended the record,
    and is given half a failure more if a suspension did. No replicate is then left without a failure.
    """

    def __init__(self, fit: LifeFit, ignored: Array) -> None:
        sample = fit.sample
        beta, log_sigma = split(fit.theta[None], fit.distribution)
        hazard = -fit.distribution.log_sf(sample.y - beta @ sample.matrix.T, np.exp(log_sigma))[0]
        exact, weights = sample.exact[0], sample.weights[0]
        order = np.lexsort((weights, ~exact, np.round(np.log(hazard), 9)))
        order = order[weights[order] > 0]
        self.rows = np.repeat(order, np.where(exact, weights, 1)[order].astype(int))
        self.fails = (exact | ignored)[self.rows]
        self.weights = np.where(self.fails, 1, weights[self.rows])
        exposed = np.cumsum(np.diff(hazard[self.rows], prepend=0) * np.cumsum(self.weights[::-1])[::-1])
        self.places = exposed / exposed[-1]
        self.ends_in_failure = bool((self.places[self.fails] > 1 - 1e-9).any()) or self.fails.all()
        self.beyond = ~self.fails & (self.places > 1 - 1e-9)

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        """Each row's cumulative hazard."""
        failures = int(self.fails.sum())
        places = np.tile(self.places, (count, 1))
        uniform = generator.random((count, failures))
        places[:, self.fails] = uniform / (uniform.max(1, keepdims=True) if self.ends_in_failure else 1)
        order = np.argsort(places, axis=1, kind="stable")
        at_risk = np.cumsum(self.weights[order][:, ::-1], axis=1)[:, ::-1]
        total = generator.gamma(failures + (0 if self.ends_in_failure else 0.5), size=(count, 1))
        gaps = np.diff(np.take_along_axis(places, order, 1), prepend=0, axis=1)
        np.put_along_axis(places, order, total * np.cumsum(gaps / at_risk, axis=1), 1)
        return places


def _solve(
    fit: LifeFit, observed: Array, censoring: Censoring, generator: np.random.Generator, count: int
) -> Array:
    distribution, matrix = fit.distribution, fit.sample.matrix[censoring.rows]
    estimator = ESTIMATORS[fit.estimator if fit.estimator in RANK_REGRESSIONS else "mle"]
    hazard, p = censoring.draw(generator, count), matrix.shape[1]
    sample = Sample(matrix, hazard, censoring.fails[None], censoring.weights[None])
    noise = (
        StageNoise(fit, censoring.rows, censoring.fails, hazard, generator)
        if noise_share(fit) > 1e-6
        else None
    )
    pivotal = isinstance(distribution, LocationScale) and noise_share(fit) < 1e-3
    beta_seen, log_sigma_seen = split(observed, distribution)

    theta, rows = np.tile(observed, (count, 1)), np.arange(count)
    for step in range(1 if pivotal else _STEPS):
        beta, log_sigma = split(theta[rows], distribution)
        mu, sigma = beta @ matrix.T, np.exp(log_sigma)
        simulated = replace(sample, y=mu + distribution.deviation(-hazard[rows], sigma))
        if noise is not None:
            simulated = noise.measure(simulated, rows, mu, sigma)
        beta_got, log_sigma_got = split(estimator(distribution, simulated, observed), distribution)
        stretch = log_sigma_seen - log_sigma_got
        if step:
            stretch = np.clip(stretch, -1, 1)
        moved = np.column_stack([beta_seen - (beta_got - beta) * np.exp(stretch), log_sigma + stretch])[
            :, : theta.shape[1]
        ]
        change = np.abs(moved - theta[rows])
        change[:, :p] /= np.exp(log_sigma_seen)
        # A replicate that fails after its first step keeps the answer it had, which is right to first order.
        usable = np.isfinite(moved).all(1) | (step == 0)
        theta[rows[usable]] = moved[usable]
        rows = rows[change.max(1) > _SETTLED]
        if not rows.size:
            break
    return theta


def calibrated_draws(fit: LifeFit, replicates: int, generator: np.random.Generator) -> Array:
    """The iterative and bias-reduction estimates share the direct estimate's bounds, as all aim at one truth."""
    observed = fit.theta[None]
    if fit.estimator not in ("mle", *RANK_REGRESSIONS):
        observed = maximum_likelihood(fit.distribution, fit.sample)
        fit = LifeFit(fit.distribution, "mle", fit.data, fit.design, fit.sample, observed[0], fit.stage)
    censoring = Censoring(fit, StageNoise.lost_in_noise(fit))
    sizes = batches(replicates, 4 * len(censoring.rows), "Simulating fleets")
    return np.concatenate([_solve(fit, observed, censoring, generator, count) for count in sizes])
