"""The model of every step, made linear about the present estimate (Lindstrom and Bates 1990).

    wear in a step = time exp(shape(x) + pace + a + u(x)) + wander + the difference of two errors and offsets

`a` is the life's own log rate, and `u` its drift from that as it wears. The shape, the periods' paces and
the rounds' offsets are the `coefficients` that all lives share.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from xldeg.methods.wear.learned import scatter
from xldeg.methods.wear.learned.effects import SharedPosterior, learn_coefficients
from xldeg.methods.wear.learned.scatter import AT_POINTS, IN_RATE, SOURCES, WANDER, Likelihood
from xldeg.methods.wear.learned.shape import BANDS, DUTY_CURVES, time_shares
from xldeg.methods.wear.learned.steps import Increments
from xldeg.numerics.linalg import Array


@dataclass(frozen=True, eq=False)
class Estimate:
    """Of each life."""

    log_rate: Array  # in each step
    level: Array  # the true one, at each point
    origin: Array  # the level from which its wear counts
    noisiness: Array  # its variances, as a multiple of the fleet's

    @property
    def x(self) -> Array:
        return np.maximum.accumulate(1 - self.level / self.origin[:, None], 1)

    def towards(self, other: "Estimate", share: float) -> "Estimate":
        pairs = ((getattr(self, each.name), getattr(other, each.name)) for each in fields(self))
        return Estimate(*(own + share * (theirs - own) for own, theirs in pairs))

    def rows(self, which: Array) -> "Estimate":
        return Estimate(*(getattr(self, each.name)[which] for each in fields(self)))


def _times(matrix: Array, vector: Array) -> Array:
    return (matrix @ vector[..., None])[..., 0]


class Linearised:
    """response = design coefficients + wear a + noise, where the noise has the covariance of `kernels`."""

    def __init__(self, steps: Increments, estimate: Estimate, coefficients: Array, rounding: float) -> None:
        self.steps, self.estimate, self.rounding = steps, estimate, rounding
        x, layout = estimate.x, steps.layout
        log_rates = layout.log_rates(coefficients, steps.duty)
        shares, mean = time_shares(x[:, :-1], x[:, 1:], log_rates[:, None])
        self.offset = mean - _times(shares, log_rates)
        self.wear = steps.time * np.exp(estimate.log_rate)
        self.response = steps.wear - self.wear * (1 - estimate.log_rate + self.offset)
        self.in_rate = np.zeros((*mean.shape, layout.size))  # what each coefficient adds to the log rate
        self.in_rate[..., :BANDS], self.in_rate[..., layout.paces] = shares, steps.in_period
        by_duty = steps.duty[:, None, :, None] * (shares @ DUTY_CURVES.T)[:, :, None]
        self.in_rate[..., layout.duties] = by_duty.reshape(*mean.shape, -1)
        self.design = self.wear[..., None] * self.in_rate
        self.design[..., BANDS] = steps.counted & ~steps.measured
        self.design[..., layout.offsets] = np.diff(steps.in_round, axis=1) * steps.counted[..., None]
        self.middles = (x[:, 1:] + x[:, :-1]) / 2
        self.errors = scatter.error_kernels(steps, x)
        self.rates = scatter.rate_kernels(self.middles, self.middles)
        self.eye = np.eye(self.wear.shape[1])
        both = steps.counted[:, :, None] & steps.counted[:, None]
        self.kernels = np.empty((len(SOURCES), *both.shape))
        self.kernels[AT_POINTS] = np.diff(np.diff(self.errors, axis=2), axis=3) * both
        self.kernels[WANDER] = self.wear[..., None] * self.eye
        self.kernels[IN_RATE] = self.rates * (self.wear[:, :, None] * self.wear[:, None])

    def variances(self, fleet: Array) -> Array:
        """(life, source): each life's own, with the gauge's rounding."""
        own = fleet * self.estimate.noisiness[:, None]
        own[:, scatter.ERROR] += self.rounding
        return own

    def covariance(self, fleet: Array) -> Array:
        covariance = np.einsum("lk,klij->lij", self.variances(fleet), self.kernels)
        return covariance * (1 + 1e-9 * self.eye) + ~self.steps.counted[..., None] * self.eye


class Solved:
    """The linearised model at given variances. Each life's `a` is free, so the shape is learned within lives:
    across them, those that have worn further are simply the faster ones."""

    def __init__(self, model: Linearised, variances: Array) -> None:
        self.model, self.variances = model, variances
        counted = model.steps.counted
        self.inverse = np.linalg.inv(model.covariance(variances)) * counted[..., None]
        self.weights = _times(self.inverse, model.wear)
        self.precision = (self.weights * model.wear).sum(1)  # of `a`
        self.per_precision = 1 / np.where(self.precision > 0, self.precision, np.inf)

    @cached_property
    def projection(self) -> Array:
        outer = self.weights[:, :, None] * self.weights[:, None]
        return self.inverse - outer * self.per_precision[:, None, None]

    @cached_property
    def _projected_design(self) -> Array:
        return self.projection @ self.model.design

    def posterior(self, last: SharedPosterior | None) -> SharedPosterior:
        projected = self._projected_design.reshape(-1, self.model.design.shape[-1])
        information = projected.T @ self.model.design.reshape(projected.shape)
        score = self.model.response.ravel() @ projected
        gauge = float(np.sqrt(self.variances[: scatter.START].sum() + self.model.rounding))
        return learn_coefficients(
            self.model.steps.layout, (information + information.T) / 2, score, gauge, last
        )

    def _residuals(self, coefficients: Array) -> Array:
        return self.model.response - self.model.design @ coefficients

    def own_log_rates(self, coefficients: Array) -> Array:
        return (self.weights * self._residuals(coefficients)).sum(1) * self.per_precision

    def skew(self, variance: float) -> Array:
        """How far each life's own log rate overstates it, if log rates have this variance across the fleet.

        The gauge's errors are normal in the rate, so the likelihood of the log rate has a long slow tail and
        a third derivative of -3 times their share of its precision. Linearising finds its peak; this moves
        that to the mean (Tierney and Kadane 1986).
        """
        own = self.model.variances(self.variances)[:, AT_POINTS]
        errors = np.einsum("lk,klij->lij", own, self.model.kernels[AT_POINTS])
        share = (self.weights * _times(errors, self.weights)).sum(1) * self.per_precision
        return 1.5 * share / (self.precision + 1 / variance)

    def leverage(self) -> Array:
        """How far each life's own log rate falls for a rise in each coefficient."""
        return (self.weights[:, None] @ self.model.design)[:, 0] * self.per_precision[:, None]

    def squares(self, coefficients: Array) -> tuple[Array, Array]:
        """Each life's sum of squares at the fleet's noisiness, and its degrees of freedom."""
        residuals = self._residuals(coefficients)
        squares = (residuals * _times(self.projection, residuals)).sum(1) * self.model.estimate.noisiness
        return np.maximum(squares, 0), self.model.steps.counted.sum(1) - (self.precision > 0)

    def likelihood(self, posterior: SharedPosterior) -> Likelihood:
        """Score and information of the restricted likelihood (Searle, Casella and McCulloch 1992, 6.6)."""
        model, count = self.model, len(SOURCES)
        kernels = model.kernels * model.estimate.noisiness[:, None, None]
        fitted = self._projected_design @ posterior.covariance_root
        absorbed = fitted @ fitted.swapaxes(1, 2)
        # The shape ties the lives together; only each life's own block of the projection is kept.
        products = (self.projection - absorbed) @ kernels
        traces = np.einsum("klii->k", products)
        surprise = _times(self.projection, self._residuals(posterior.mean))
        squares = kernels.reshape(count, -1) @ (surprise[:, :, None] * surprise[:, None]).ravel()
        information = products.reshape(count, -1) @ products.swapaxes(2, 3).reshape(count, -1).T / 2
        own = np.diag(information)
        told = (own * self.variances**2 > 1e-12) & (traces > 0)
        scale = np.maximum(np.where(told, traces / (2 * own), 0), self.variances)
        information = (information + information.T) / 2 * np.outer(told, told)
        return Likelihood(self.variances, told * (squares - traces) / 2, information, scale)

    def improved(
        self, coefficients: Array, mean: float, variance: float, noisiness: Array, latest: float
    ) -> Estimate:
        """A step of Gauss-Newton, with a normal prior on `a`. No origin is later than `latest`."""
        model, steps = self.model, self.model.steps
        a = (self.precision * self.own_log_rates(coefficients) + mean / variance) / (
            self.precision + 1 / variance
        )
        surprise = _times(self.inverse, self._residuals(coefficients) - model.wear * a[:, None])
        own = model.variances(self.variances)
        drift = _times(np.einsum("lk,klij->lij", own[:, IN_RATE], model.rates), model.wear * surprise)
        change = a[:, None] + drift + model.offset + model.in_rate @ coefficients - model.estimate.log_rate
        # The linear step overshoots a rise in the rate, whose logarithm is what is kept.
        change = np.where(change > 0, np.log1p(np.abs(change)), np.maximum(change, -1))
        at_points = -np.diff(surprise, prepend=0, append=0)
        level = steps.level - _times(np.einsum("lk,klij->lij", own[:, AT_POINTS], model.errors), at_points)
        level -= steps.in_round @ coefficients[steps.layout.offsets]
        level[:, 0] += steps.from_fleet * coefficients[BANDS]
        level[:, 0] = np.where(steps.counted[:, 0], level[:, 0], level[:, 1])
        level = np.take_along_axis(level, np.minimum(np.arange(level.shape[1]), steps.last[:, None]), 1)
        return Estimate(model.estimate.log_rate + change, level, np.minimum(level[:, 0], latest), noisiness)
