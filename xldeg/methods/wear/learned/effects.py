"""The posterior of the shared coefficients b: the shape f, and three kinds of random effect beside it.

    offset      o, of the gauge, in all the readings of a round
    period      p, of the whole fleet's log rate in a period
    condition   how f differs with the `terms`

Each kind has a discrete prior on its standard deviation. Their combinations, the hypotheses, are weighed by
their marginal likelihoods.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from xldeg.methods.wear.learned.shape import (
    BANDS,
    CONDITION_CURVES,
    WearShape,
    prior_moments,
    shape_posterior,
)
from xldeg.numerics import grids, special
from xldeg.numerics.linalg import Array

# Each standard deviation, with its prior probability. They are a factor of three apart, from what hardly
# matters to what would be plain on a chart.
_OFFSET_SDS = {0.0: 0.7, 0.7: 0.15, 2.0: 0.15}  # in standard deviations of one reading's error
_PERIOD_SDS = {0.0: 0.7, 0.2: 0.2, 0.6: 0.1}
_CONDITION_SDS = {0.0: 0.5, 0.25: 0.25, 0.75: 0.25}  # in multiples of `CONDITION_CURVES`
_ODD_ROUND_SD, _ODD_ROUND_PRIOR = 3.0, 0.1  # the further hypothesis that a single round is plainly off
_FEWEST_ROUNDS = 4  # among which one can be seen to be off: any three lie on a curve
_CORRELATION_PERIODS = 1.5  # over which a period's effect fades, if periods are dated, as weather does
_AGE_EFFECT_SD, _AGE_SPAN = 1.0, 1.0  # vague: a log rate may change this much over this much log age
_SHAPE = slice(BANDS + 1)  # of b: the bands and the fleet's mean start
_EFFECTS = slice(BANDS + 1, None)


def _without_trends(times: Array, degree: int) -> Array:
    """The projection that takes a polynomial in these times out of a vector."""
    scaled = (times - times.min(initial=np.inf)) / max(np.ptp(times) if times.size else 0, 1e-300)
    trends = np.vander(scaled, degree + 1)
    return np.eye(len(times)) - trends @ np.linalg.pinv(trends)


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each kind of coefficient lies in b, and the prior of the random effects among them."""

    round_times: Array  # of the rounds that have an offset
    periods: int
    terms: int
    dated: bool  # the periods are of the calendar
    same_age: bool  # the units of a round are about as old as one another

    @property
    def rounds(self) -> int:
        return len(self.round_times)

    @property
    def offsets(self) -> slice:
        return slice(BANDS + 1, BANDS + 1 + self.rounds)

    @property
    def period_effects(self) -> slice:
        return slice(self.offsets.stop, self.offsets.stop + self.periods)

    @property
    def conditions(self) -> slice:
        return slice(self.period_effects.stop, self.size)

    @property
    def size(self) -> int:
        return self.period_effects.stop + self.terms * len(CONDITION_CURVES)

    @property
    def correlation_periods(self) -> float:
        """The periods over which a period's effect fades. Half of one stands for independence."""
        return _CORRELATION_PERIODS if self.dated else 0.5

    def log_rates(self, coefficients: Array, condition: Array) -> Array:
        """The shape f as (condition, ..., band), from b as (..., coefficient) and (condition, term)."""
        shape = (*coefficients.shape[:-1], self.terms, len(CONDITION_CURVES))
        curves = coefficients[..., self.conditions].reshape(shape)
        return coefficients[..., :BANDS] + np.tensordot(condition, curves @ CONDITION_CURVES, (1, -2))

    @cached_property
    def age_effect_root(self) -> Array:
        """(coefficient, period): a root covariance of period effects that are smooth in log age.

        Where the units are of one age in each period, such a change is part of the way in which they wear.
        """
        curves = np.zeros((self.size, self.periods if self.same_age else 0))
        if self.same_age:
            period = np.arange(self.periods) + 0.5
            log_age = np.log(period)
            correlation = np.exp(-(((log_age[:, None] - log_age) / _AGE_SPAN) ** 2) / 2)
            curves[self.period_effects] = _cholesky(_AGE_EFFECT_SD**2 * correlation)
        return curves

    @cached_property
    def hypotheses(self) -> tuple[Array, Array, Array]:
        """Each combination of the effects' standard deviations. In the first, all are zero.

        Returns prior probabilities (hypothesis,), standard deviations (hypothesis, 3) of the offset, period
        and condition effects, and root covariances (hypothesis, effect, effect).
        """
        counts = self.rounds, self.periods, self.terms
        priors = _OFFSET_SDS, _PERIOD_SDS, _CONDITION_SDS
        kinds = [prior if count else {0.0: 1.0} for prior, count in zip(priors, counts, strict=True)]
        sds, probabilities = np.moveaxis(np.array(list(product(*(kind.items() for kind in kinds)))), -1, 0)
        root, period = np.eye(self.size), np.arange(self.periods)
        if self.dated:
            correlation = np.exp(-abs(period[:, None] - period) / _CORRELATION_PERIODS)
            root[self.period_effects, self.period_effects] = np.linalg.cholesky(correlation)
        if self.same_age:  # a smooth trend from round to round is then the way in which the units wear
            root[self.offsets, self.offsets] = _without_trends(self.round_times, 2)
            root[self.period_effects] = _without_trends(np.log(period + 0.5), 2) @ root[self.period_effects]
        scales = np.repeat(sds, [self.rounds, self.periods, self.terms * len(CONDITION_CURVES)], 1)
        return probabilities.prod(1), sds, scales[..., None] * root[_EFFECTS, _EFFECTS]


class EffectPrior(NamedTuple):
    """The effects' normal prior, whose root covariance is the posterior mean of the hypotheses'."""

    covariance: Array
    offset_variance: float  # of a round to come


def _effect_prior(layout: Layout, information: Array, score: Array, reading_sd: float) -> EffectPrior:
    """Weighs the hypotheses, and that of one odd round, by their marginal likelihoods.

    `information` (effect, effect) and `score` (effect,) are net of what the shape explains.
    """
    probabilities, sds, roots = layout.hypotheses
    roots, odd_sd = roots.copy(), _ODD_ROUND_SD * reading_sd
    roots[:, : layout.rounds] *= reading_sd
    lower = np.linalg.cholesky(np.eye(len(score)) + roots.swapaxes(1, 2) @ information @ roots)
    explained = np.linalg.solve(lower, (score @ roots)[..., None])[..., 0]
    log_weights = (
        np.log(probabilities) + (explained**2).sum(1) / 2 - np.log(np.einsum("hii->hi", lower)).sum(1)
    )
    rounds = np.arange(layout.rounds)
    inflation = 1 + odd_sd**2 * np.maximum(information[rounds, rounds], 0)
    odd = ((odd_sd * score[rounds]) ** 2 / inflation - np.log(inflation)) / 2
    odd += np.log(_ODD_ROUND_PRIOR / layout.rounds) if layout.rounds >= _FEWEST_ROUNDS else -np.inf
    probabilities, odd = np.split(special.softmax(np.r_[log_weights, odd]), [len(log_weights)])
    root = np.tensordot(probabilities, roots, 1)
    covariance = root @ root.T
    covariance[rounds, rounds] += odd * odd_sd**2
    return EffectPrior(covariance, float(probabilities @ sds[:, 0] * reading_sd) ** 2)


@dataclass(frozen=True, eq=False)
class SharedPosterior:
    """The posterior of b. Given the shape, the effects are N(base - gain shape, root root')."""

    shape: WearShape
    prior: EffectPrior
    base: Array
    gain: Array
    root: Array

    @cached_property
    def mean(self) -> Array:
        return np.r_[self.shape.mean, self.base - self.gain @ self.shape.mean]

    @cached_property
    def covariance_root(self) -> Array:
        values, vectors = np.linalg.eigh(self.shape.covariance)
        shape_root = vectors * np.sqrt(np.maximum(values, 0))
        return np.block([[shape_root, np.zeros(self.gain.T.shape)], [-self.gain @ shape_root, self.root]])

    def draws(self, generator: np.random.Generator, count: int) -> Array:
        """(count, coefficient): draws of b, in antithetic pairs."""
        shapes = self.shape.draws(generator, count)
        errors = (self.root @ grids.normals(generator, len(self.base), count // 2)).T
        errors = np.stack([errors, -errors], 1).reshape(count, len(self.base))
        return np.c_[shapes, self.base - shapes @ self.gain.T + errors]


def _posterior_root(root: Array, information: Array) -> Array:
    """A root of the posterior covariance, from a root of the prior's and the data's information."""
    lower = np.linalg.cholesky(np.eye(root.shape[1]) + root.T @ information @ root)
    return np.linalg.solve(lower, root.T).T


def _cholesky(covariance: Array) -> Array:
    return np.linalg.cholesky(covariance + 1e-12 * np.eye(len(covariance)))


def coefficient_posterior(
    layout: Layout, information: Array, score: Array, reading_sd: float, last: SharedPosterior | None
) -> SharedPosterior:
    """The posterior of b, from the likelihood exp(score'b - b'information b / 2).

    The effects are weighed against the kinds of shape that the `last` iteration favoured, so that a curve
    which the shape can follow is not put down to the rounds.
    """
    of_shape, cross = information[_SHAPE, _SHAPE], information[_EFFECTS, _SHAPE]
    of_effects = information[_EFFECTS, _EFFECTS]
    # Integrate out the shape, as last estimated, to choose the effects' prior.
    mean, covariance = prior_moments(last.shape.probabilities if last else None)
    curves = np.zeros((layout.size, BANDS + 1))
    curves[_SHAPE] = _cholesky(covariance)
    curves = np.c_[curves, layout.age_effect_root]
    root = _posterior_root(curves, information)
    absorbed, residual_score = information[_EFFECTS] @ root, score - information[:, _SHAPE] @ mean
    net_score = residual_score[_EFFECTS] - absorbed @ (residual_score @ root)
    prior = _effect_prior(layout, of_effects - absorbed @ absorbed.T, net_score, reading_sd)
    # Integrate out the effects, under that prior, to estimate the shape.
    root = _posterior_root(_cholesky(prior.covariance), of_effects)
    base, gain = root @ (score[_EFFECTS] @ root), root @ (root.T @ cross)
    shape = shape_posterior(of_shape - cross.T @ gain, score[_SHAPE] - base @ cross)
    return SharedPosterior(shape, prior, base, gain, root)
