"""The learned model, made linear about the present estimates (Lindstrom and Bates 1990), and its solution.

With m the wear that the present estimates expect in each step of a life,

    response = design b + m a + noise,    noise ~ N(0, V),    V = sum over sources of variance * kernel

The noise is m u + dW + de. The symbols are those of the package's docstring.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from xldeg.methods.wear.learned.effects import SharedPosterior, coefficient_posterior
from xldeg.methods.wear.learned.scatter import (
    AT_POINTS,
    DIFFUSION,
    ERROR,
    IN_RATE,
    SOURCES,
    START,
    VarianceLikelihood,
    error_kernels,
    rate_kernels,
)
from xldeg.methods.wear.learned.shape import BANDS, CONDITION_CURVES, time_shares
from xldeg.methods.wear.learned.steps import Increments
from xldeg.numerics.linalg import Array


class LifeStates(NamedTuple):
    """The present estimates for each life, about which the model is linearised."""

    log_rate: Array  # (life, step): f + a + u + p
    level: Array  # (life, point): the true y
    origin: Array  # (life,): the level at which x is zero
    variance_factor: Array  # (life,): its variances, as a multiple of the fleet's

    @property
    def x(self) -> Array:
        """(life, point): the wear so far, from 0 to 1 at the limit. It never falls."""
        return np.maximum.accumulate(1 - self.level / self.origin[:, None], 1)

    def towards(self, other: "LifeStates", share: float) -> "LifeStates":
        return LifeStates(*(old + share * (new - old) for old, new in zip(self, other, strict=True)))

    def rows(self, which: Array) -> "LifeStates":
        return LifeStates(*(part[which] for part in self))


def _summed(variances: Array, kernels: Array) -> Array:
    """Each life's covariance, from `variances` as (life, source) and `kernels` as (source, life, i, j)."""
    return np.einsum("lk,klij->lij", variances, kernels)


def _matvec(matrix: Array, vector: Array) -> Array:
    return (matrix @ vector[..., None])[..., 0]


class Linearised:
    """The terms of the linear model for some lives, about their `states` and these shared `coefficients`.

    `response` and `expected_wear` (m) are (life, step), `design` is (life, step, coefficient), and `kernels`
    is (source, life, step, step).
    """

    def __init__(self, steps: Increments, states: LifeStates, coefficients: Array, rounding: float) -> None:
        self.steps, self.states, self.rounding = steps, states, rounding
        x, layout = states.x, steps.layout
        log_rates = layout.log_rates(coefficients, steps.condition)
        shares, mean = time_shares(x[:, :-1], x[:, 1:], log_rates[:, None])
        self.offset = mean - _matvec(shares, log_rates)
        self.expected_wear = steps.time * np.exp(states.log_rate)
        self.response = steps.wear - self.expected_wear * (1 - states.log_rate + self.offset)
        self.in_rate = np.zeros((*mean.shape, layout.size))  # what each coefficient adds to the log rate
        self.in_rate[..., :BANDS], self.in_rate[..., layout.period_effects] = shares, steps.in_period
        by_term = steps.condition[:, None, :, None] * (shares @ CONDITION_CURVES.T)[:, :, None]
        self.in_rate[..., layout.conditions] = by_term.reshape(*mean.shape, -1)
        self.design = self.expected_wear[..., None] * self.in_rate
        self.design[..., BANDS] = steps.counted & ~steps.measured
        offset_changes = np.diff(steps.in_round, axis=1)
        self.design[..., layout.offsets] = np.where(steps.counted[..., None], offset_changes, 0)

        self.middles = (x[:, 1:] + x[:, :-1]) / 2
        self.errors = error_kernels(steps, x)
        self.rates = rate_kernels(self.middles, self.middles)
        self.eye = np.eye(self.expected_wear.shape[1])
        both = steps.counted[:, :, None] & steps.counted[:, None]
        self.kernels = np.empty((len(SOURCES), *both.shape))
        self.kernels[AT_POINTS] = np.where(both, np.diff(np.diff(self.errors, axis=2), axis=3), 0)
        self.kernels[DIFFUSION] = self.expected_wear[..., None] * self.eye
        self.kernels[IN_RATE] = self.rates * (self.expected_wear[:, :, None] * self.expected_wear[:, None])

    def variances(self, fleet_variances: Array) -> Array:
        """(life, source): the fleet's variances scaled for each life, plus the gauge's rounding."""
        variances = fleet_variances * self.states.variance_factor[:, None]
        variances[:, ERROR] += self.rounding
        return variances

    def covariance(self, fleet_variances: Array) -> Array:
        """V, as (life, step, step). A step that does not count is independent, with a variance of one."""
        covariance = _summed(self.variances(fleet_variances), self.kernels)
        return covariance * (1 + 1e-9 * self.eye) + np.where(self.steps.counted[..., None], 0, self.eye)


class GlsSolution:
    """The generalised least squares solution of the linearised model, at given variances.

    Each life's a is left free, so the shape is estimated within lives: across them, those that have worn
    further are simply the faster ones.
    """

    def __init__(self, model: Linearised, variances: Array) -> None:
        self.model, self.variances = model, variances
        counted = model.steps.counted
        self.inverse = np.where(counted[..., None], np.linalg.inv(model.covariance(variances)), 0)
        self.weights = _matvec(self.inverse, model.expected_wear)
        self.precision = (self.weights * model.expected_wear).sum(1)  # of `a`
        self.log_rate_variance = 1 / np.where(self.precision > 0, self.precision, np.inf)

    @cached_property
    def projection(self) -> Array:
        """(life, step, step): the inverse of V, with each life's a projected out."""
        outer = self.weights[:, :, None] * self.weights[:, None]
        return self.inverse - outer * self.log_rate_variance[:, None, None]

    @cached_property
    def _projected_design(self) -> Array:
        return self.projection @ self.model.design

    def posterior(self, last: SharedPosterior | None) -> SharedPosterior:
        """The posterior of b from all these lives, given that of the `last` iteration."""
        projected = self._projected_design.reshape(-1, self.model.design.shape[-1])
        information = projected.T @ self.model.design.reshape(projected.shape)
        score = self.model.response.ravel() @ projected
        reading_sd = float(np.sqrt(self.variances[:START].sum() + self.model.rounding))
        information = (information + information.T) / 2
        return coefficient_posterior(self.model.steps.layout, information, score, reading_sd, last)

    def _residuals(self, coefficients: Array) -> Array:
        return self.model.response - self.model.design @ coefficients

    def log_rates(self, coefficients: Array) -> Array:
        """(life,): the estimate of a from each life's readings alone, given b."""
        return (self.weights * self._residuals(coefficients)).sum(1) * self.log_rate_variance

    def skew(self, variance: float) -> Array:
        """How far each life's own log rate overstates it, if log rates have this variance across the fleet.

        The gauge's errors are normal in the rate, so the likelihood of the log rate has a long slow tail and
        a third derivative of -3 times their share of its precision. Linearising finds its peak; this moves
        that to the mean (Tierney and Kadane 1986).
        """
        variances = self.model.variances(self.variances)[:, AT_POINTS]
        errors = _summed(variances, self.model.kernels[AT_POINTS])
        share = (self.weights * _matvec(errors, self.weights)).sum(1) * self.log_rate_variance
        return 1.5 * share / (self.precision + 1 / variance)

    def leverage(self) -> Array:
        """(life, coefficient): how far each life's estimate of a falls for a rise in each of b."""
        return (self.weights[:, None] @ self.model.design)[:, 0] * self.log_rate_variance[:, None]

    def squares(self, coefficients: Array) -> tuple[Array, Array]:
        """Each life's residual sum of squares under the fleet's variances, and its degrees of freedom."""
        residuals = self._residuals(coefficients)
        squares = (residuals * _matvec(self.projection, residuals)).sum(1) * self.model.states.variance_factor
        steps = self.model.steps.counted.sum(1)
        return np.maximum(squares, 0), np.where(self.precision > 0, steps - 1, steps)

    def likelihood(self, posterior: SharedPosterior) -> VarianceLikelihood:
        """Score and information of the restricted likelihood (Searle, Casella and McCulloch 1992, 6.6)."""
        model, count = self.model, len(SOURCES)
        kernels = model.kernels * model.states.variance_factor[:, None, None]
        fitted = self._projected_design @ posterior.covariance_root
        absorbed = fitted @ fitted.swapaxes(1, 2)
        # The shape ties the lives together; only each life's own block of the projection is kept.
        products = (self.projection - absorbed) @ kernels
        traces = np.einsum("klii->k", products)
        weighted = _matvec(self.projection, self._residuals(posterior.mean))
        squares = kernels.reshape(count, -1) @ (weighted[:, :, None] * weighted[:, None]).ravel()
        information = products.reshape(count, -1) @ products.swapaxes(2, 3).reshape(count, -1).T / 2
        diagonal = np.diag(information)
        informed = (diagonal * self.variances**2 > 1e-12) & (traces > 0)
        scale = np.maximum(np.where(informed, traces / (2 * diagonal), 0), self.variances)
        information = np.where(np.outer(informed, informed), (information + information.T) / 2, 0)
        score = np.where(informed, (squares - traces) / 2, 0)
        return VarianceLikelihood(self.variances, score, information, scale)

    def next_states(
        self, coefficients: Array, mean: float, variance: float, variance_factor: Array, latest_origin: float
    ) -> LifeStates:
        """A Gauss-Newton step for each life's log rates and levels, given b and a ~ N(mean, variance)."""
        model, steps = self.model, self.model.steps
        score = self.precision * self.log_rates(coefficients) + mean / variance
        a = score / (self.precision + 1 / variance)
        weighted = _matvec(self.inverse, self._residuals(coefficients) - model.expected_wear * a[:, None])
        variances = model.variances(self.variances)
        drift = _matvec(_summed(variances[:, IN_RATE], model.rates), model.expected_wear * weighted)
        change = a[:, None] + drift + model.offset + model.in_rate @ coefficients - model.states.log_rate
        # The linear step overshoots a rise in the rate, whose logarithm is what is kept.
        change = np.where(change > 0, np.log1p(np.abs(change)), np.maximum(change, -1))
        # The true levels are the readings, less their predicted errors and the rounds' offsets.
        at_points = -np.diff(weighted, prepend=0, append=0)
        level = steps.level - _matvec(_summed(variances[:, AT_POINTS], model.errors), at_points)
        level -= steps.in_round @ coefficients[steps.layout.offsets]
        level[steps.from_fleet, 0] += coefficients[BANDS]
        level[:, 0] = np.where(steps.counted[:, 0], level[:, 0], level[:, 1])
        level = np.take_along_axis(level, np.minimum(np.arange(level.shape[1]), steps.last[:, None]), 1)
        origin = np.minimum(level[:, 0], latest_origin)
        return LifeStates(model.states.log_rate + change, level, origin, variance_factor)
