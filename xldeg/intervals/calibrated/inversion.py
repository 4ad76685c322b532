"""Calibrated bounds for a life distribution, through both stages.

Each replicate fixes its random numbers and asks which true parameters would have led to the estimate
that was observed. For a location-scale family without measurement error one step answers that, and the
answer is the classical pivot, exact for complete and failure-censored samples. Otherwise the step is
repeated. Percentiles of a figure over the answers are its bounds.
"""

import numpy as np

from xldeg.intervals.bounds import batches
from xldeg.intervals.calibrated.stage_noise import StageNoise
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.life.likelihood import Sample, mu_and_sigma, split
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.models.distributions import Distribution, LocationScale
from xldeg.numerics.linalg import Array

_NEVER = 30.0  # a cumulative hazard that no simulated unit outlasts
_STEPS = 8  # at most, since each refits the replicates that have not settled
_SETTLED = 0.01  # of sigma: a step that is small beside the bounds' width
_NO_NOISE = 1e-5  # a share of the variance under which measurement error is not simulated
_LITTLE_NOISE = 1e-3  # and under which one step is enough


def _hazard(distribution: Distribution, y: Array, matrix: Array, theta: Array) -> Array:
    """The cumulative hazard at each row's y, under one theta."""
    mu, sigma = mu_and_sigma(theta, distribution, matrix)
    return -distribution.log_sf(y - mu, sigma)[0]


class SameFailures:
    """Draws samples with as many failures as the data has, and its suspensions in the same places.

    On the scale of total time on test, in cumulative hazard, failures are a Poisson process. If a failure
    ended the record, the total is Gamma(failures) and the others are uniform within it, which is exact.
    If a suspension ended it, the total gets half a failure more, as in a mid-p interval, and the gap after
    the last failure is Gamma(share of units suspended): a whole spacing when failures are rare, which is
    again exact, and none as the sample becomes complete. No replicate is left without a failure.
    """

    def __init__(self, distribution: Distribution, sample: Sample, theta: Array) -> None:
        """Lists the `rows` in order, one for each failure, with their `places` in the total time on test."""
        hazard = _hazard(distribution, sample.y[0], sample.matrix, theta)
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
        """Draws the cumulative hazard at which each row fails or is suspended, (count, rows)."""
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

    def censor(self, y: Array, mu: Array, sigma: Array) -> tuple[Array, Array]:
        """The times as they are, being censored already, and which are failures."""
        return y, self.fails[None]


class SameLimits:
    """Draws every unit's life, and suspends it if it outlasts the time for which that unit was watched.

    This is for working conditions, where the number of failures under each depends on the condition. A
    unit that failed is taken to have been watched until `cut` or, without one, until the next suspension.
    """

    def __init__(self, distribution: Distribution, sample: Sample, theta: Array, cut: float | None) -> None:
        y, exact = sample.y[0], sample.exact[0]
        ends = np.r_[np.sort(y[~exact]) if cut is None else distribution.to_y(np.array([cut])), np.inf]
        limits = np.where(exact, ends[np.searchsorted(ends, y)], y)
        self.distribution = distribution
        self.rows = np.repeat(np.arange(len(y)), sample.weights[0].astype(int))
        self.weights = np.ones(len(self.rows))
        self.limits = _hazard(distribution, limits, sample.matrix, theta)[self.rows]

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        """Draws the cumulative hazard at which each unit would fail, (count, units)."""
        return generator.exponential(size=(count, len(self.rows)))

    def censor(self, y: Array, mu: Array, sigma: Array) -> tuple[Array, Array]:
        """Cuts each life at its unit's time limit. Returns the times seen, and which are failures."""
        limits = mu + self.distribution.deviation(-np.fmin(self.limits, _NEVER), sigma)
        return np.minimum(y, limits), y <= limits


def keeps_limits(fit: DistributionFit) -> bool:
    """Whether replicates keep the data's time limits, as they must if suspension depends on the terms."""
    planned = fit.stage is None or fit.stage.options.suspend_after is not None
    return bool(fit.design.terms) and planned and not fit.data.failed.all()


class Inversion:
    """Solves each replicate for its true theta, as the module describes.

    Iterative and bias-reduction fits get the direct estimate's bounds, since all aim at one truth.
    """

    def __init__(self, fit: DistributionFit) -> None:
        self.distribution = fit.distribution
        maximises = fit.estimator.maximises
        self.rank_regression = None if maximises else fit.estimator
        share = fit.basis.noise_share
        self.noise = StageNoise(fit) if share > _NO_NOISE else None
        sample = self.noise.sample if self.noise else fit.sample
        self.observed = maximum_likelihood(fit.distribution, sample) if maximises else fit.theta[None]
        cut = fit.stage.options.suspend_after if fit.stage else None
        self.censoring: SameLimits | SameFailures
        if keeps_limits(fit):
            self.censoring = SameLimits(fit.distribution, sample, self.observed, cut)
        else:
            self.censoring = SameFailures(fit.distribution, sample, self.observed)
        self.matrix = sample.matrix[self.censoring.rows]
        self.steps = 1 if isinstance(fit.distribution, LocationScale) and share < _LITTLE_NOISE else _STEPS

    def _estimate(self, y: Array, exact: Array) -> Array:
        """Each simulated sample's theta, to the loose tolerance that a replicate needs."""
        sample = Sample(self.matrix, y, exact, self.censoring.weights[None])
        if self.rank_regression:
            return self.rank_regression.estimate(self.distribution, sample, None)
        return maximum_likelihood(self.distribution, sample, self.observed, 1e-2 if self.steps == 1 else 0.1)

    def _anchor_shift(self, true: Array, refit: Array, new: Array, shortfall: Array) -> Array | float:
        """What a step must add to mu so as to match the distribution's `anchor`, and not mu itself.

        The arguments are log sigmas: this step's true one, its refit's, the next step's, and the shortfall.
        """
        if isinstance(self.distribution, LocationScale):
            return 0.0
        anchor, observed = self.distribution.anchor, split(self.observed, self.distribution)[1]
        observed, true, refit, new = (anchor(np.exp(log_sigma)) for log_sigma in (observed, true, refit, new))
        return observed - (refit - true) * np.exp(shortfall) - new

    def solve(self, generator: np.random.Generator, count: int) -> Array:
        """For each of `count` replicates, the theta whose simulated sample gives the observed estimate."""
        distribution, hazard = self.distribution, self.censoring.draw(generator, count)
        noise = self.noise.draw(self.censoring.rows, hazard, generator) if self.noise else None
        beta_observed, log_sigma_observed = split(self.observed, distribution)
        theta, rows = np.tile(self.observed, (count, 1)), np.arange(count)
        previous = np.full((2, count, 1), np.nan)  # the last step's log sigma, and its refit's
        for step in range(self.steps):
            # Simulate the unsettled replicates under their theta, and refit them.
            beta, log_sigma = split(theta[rows], distribution)
            mu, sigma = beta @ self.matrix.T, np.exp(log_sigma)
            y = mu + distribution.deviation(-hazard[rows], sigma)
            if self.noise and noise:
                y = self.noise.measure(y, noise, rows, mu, sigma)
            refit = self._estimate(*self.censoring.censor(y, mu, sigma))
            beta_refit, log_sigma_refit = split(refit, distribution)

            # Move theta by the refit's shortfall from the observed estimate.
            shortfall = sigma_step = log_sigma_observed - log_sigma_refit
            if step:
                # Where noise makes most of the spread, the estimate hardly follows sigma: take a secant step.
                slope = (log_sigma_refit - previous[1, rows]) / (log_sigma - previous[0, rows])
                shortfall = np.clip(shortfall, -1, 1)
                sigma_step = np.clip(shortfall / np.clip(np.nan_to_num(slope, nan=1), 0.1, 1), -1, 1)
            previous[:, rows] = log_sigma, log_sigma_refit
            new_beta = beta_observed - (beta_refit - beta) * np.exp(shortfall)
            new_beta[:, :1] += self._anchor_shift(
                log_sigma, log_sigma_refit, log_sigma + sigma_step, shortfall
            )
            moved = np.column_stack([new_beta, log_sigma + sigma_step])[:, : theta.shape[1]]
            change = np.maximum(np.abs(new_beta - beta).max(1), np.abs(sigma * np.expm1(sigma_step))[:, 0])

            # A replicate that fails after its first step keeps its answer, which is right to first order.
            usable = np.isfinite(moved).all(1) | (step == 0)
            theta[rows[usable]] = moved[usable]
            rows = rows[change > _SETTLED * np.maximum(sigma[:, 0], np.exp(log_sigma_observed[0]))]
            if not rows.size:
                break
        return theta


def inversion_draws(fit: DistributionFit, replicates: int, generator: np.random.Generator) -> Array:
    """Draws theta, (replicates, entries), so that a figure's percentiles are its calibrated bounds.

    With b and s the estimates of beta and sigma, and b* and s* those of a sample simulated from them, the
    first step is the pivot of Lawless (2003, chapter 5):

        sigma = s^2 / s*,    beta = b - (b* - b) s / s*
    """
    inversion = Inversion(fit)
    sizes = batches(replicates, 4 * len(inversion.matrix), "Simulating fleets")
    return np.concatenate([inversion.solve(generator, count) for count in sizes])
