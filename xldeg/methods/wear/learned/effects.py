"""Effects that lives share beside the shape of wear, as random effects whose variances the data weighs.

    offset   of the gauge, in all the readings of a round
    pace     of the whole fleet's wear in a period, as a log rate
    duty     how the shape differs with the `terms`

With the shape's own, they make one vector of coefficients, in the order of `Coefficients`.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from xldeg.methods.wear.learned.shape import BANDS, DUTY_CURVES, WearShape, learn_shape, prior_moments
from xldeg.numerics import grids, special
from xldeg.numerics.linalg import Array

# Each standard deviation with its chance beforehand. They are a factor of three apart, from what hardly
# matters to what would be plain on a chart.
_OFFSETS = {0.0: 0.7, 0.7: 0.15, 2.0: 0.15}  # in standard deviations of one reading's error
_PACES = {0.0: 0.7, 0.2: 0.2, 0.6: 0.1}
_DUTIES = {0.0: 0.5, 0.25: 0.25, 0.75: 0.25}  # in multiples of how a curved shape differs from straight
_ODD_ROUND, _ODD_CHANCE = 3.0, 0.1  # or a single round is off: by about so many, and with this chance
_FEWEST_ROUNDS = 4  # among which one can be seen to be off: any three lie on a curve
_MEMORY = 1.5  # periods over which a change of pace fades, if they are of the calendar, as weather does
_AGE_CURVE, _AGE_SPAN = 1.0, 1.0  # a log rate may change with age by this much, over this much log age
_SHAPE = slice(BANDS + 1)  # the bands and the fleet's mean start
_EFFECTS = slice(BANDS + 1, None)


def _without_trends(times: Array, degree: int) -> Array:
    """The projection that takes a polynomial in these times out of a vector."""
    scaled = (times - times.min(initial=np.inf)) / max(np.ptp(times) if times.size else 0, 1e-300)
    trends = np.vander(scaled, degree + 1)
    return np.eye(len(times)) - trends @ np.linalg.pinv(trends)


@dataclass(frozen=True, eq=False)
class Coefficients:
    round_times: Array  # of the rounds that have an offset
    periods: int
    terms: int
    dated: bool
    one_age: bool  # the units of a round are about as old as one another

    @property
    def rounds(self) -> int:
        return len(self.round_times)

    @property
    def offsets(self) -> slice:
        return slice(BANDS + 1, BANDS + 1 + self.rounds)

    @property
    def paces(self) -> slice:
        return slice(self.offsets.stop, self.offsets.stop + self.periods)

    @property
    def duties(self) -> slice:
        return slice(self.paces.stop, self.size)

    @property
    def size(self) -> int:
        return self.paces.stop + self.terms * len(DUTY_CURVES)

    @property
    def memory(self) -> float:
        """The periods over which a pace fades. Half of one stands for paces that are independent."""
        return _MEMORY if self.dated else 0.5

    def log_rates(self, coefficients: Array, duty: Array) -> Array:
        """(duty, ..., band), from `coefficients` as (..., coefficient) and `duty` as (duty, term)."""
        curves = coefficients[..., self.duties].reshape(
            *coefficients.shape[:-1], self.terms, len(DUTY_CURVES)
        )
        return coefficients[..., :BANDS] + np.tensordot(duty, curves @ DUTY_CURVES, (1, -2))

    @cached_property
    def curves_of_age(self) -> Array:
        """(coefficient, curve): a root covariance of paces that change smoothly from period to period.

        Where the units are of one age in each period, such a change is the way in which they wear.
        """
        curves = np.zeros((self.size, self.periods if self.one_age else 0))
        if self.one_age:
            period = np.arange(self.periods) + 0.5
            place = np.log(period)
            curves[self.paces] = _root(
                _AGE_CURVE**2 * np.exp(-(((place[:, None] - place) / _AGE_SPAN) ** 2) / 2)
            )
        return curves

    @cached_property
    def hypotheses(self) -> tuple[Array, Array, Array]:
        """Their chances, standard deviations (offset, pace, duty) and root covariances. The first is none."""
        counts = self.rounds, self.periods, self.terms
        kinds = [
            kind if count else {0.0: 1.0}
            for kind, count in zip((_OFFSETS, _PACES, _DUTIES), counts, strict=True)
        ]
        spreads, chances = np.moveaxis(np.array(list(product(*(kind.items() for kind in kinds)))), -1, 0)
        root, period = np.eye(self.size), np.arange(self.periods)
        if self.dated:
            root[self.paces, self.paces] = np.linalg.cholesky(
                np.exp(-abs(period[:, None] - period) / _MEMORY)
            )
        if self.one_age:  # a smooth trend from round to round is then the way in which the units wear
            root[self.offsets, self.offsets] = _without_trends(self.round_times, 2)
            root[self.paces] = _without_trends(np.log(period + 0.5), 2) @ root[self.paces]
        scales = np.repeat(spreads, [self.rounds, self.periods, self.terms * len(DUTY_CURVES)], 1)
        return chances.prod(1), spreads, scales[..., None] * root[_EFFECTS, _EFFECTS]


class EffectPrior(NamedTuple):
    """With the mean of the hypotheses' standard deviations, by their posterior chances."""

    covariance: Array
    offset_variance: float  # of a round to come


def _weighed(layout: Coefficients, information: Array, score: Array, gauge: float) -> EffectPrior:
    """By each hypothesis's marginal likelihood. The arguments are net of what the shape explains."""
    chances, spreads, roots = layout.hypotheses
    roots, odd_spread = roots.copy(), _ODD_ROUND * gauge
    roots[:, : layout.rounds] *= gauge
    lower = np.linalg.cholesky(np.eye(len(score)) + roots.swapaxes(1, 2) @ information @ roots)
    explained = np.linalg.solve(lower, (score @ roots)[..., None])[..., 0]
    logs = np.log(chances) + (explained**2).sum(1) / 2 - np.log(np.einsum("hii->hi", lower)).sum(1)
    rounds = np.arange(layout.rounds)
    inflation = 1 + odd_spread**2 * np.maximum(information[rounds, rounds], 0)
    odd = ((odd_spread * score[rounds]) ** 2 / inflation - np.log(inflation)) / 2
    odd += np.log(_ODD_CHANCE / layout.rounds) if layout.rounds >= _FEWEST_ROUNDS else -np.inf
    chances, odd = np.split(special.softmax(np.r_[logs, odd]), [len(logs)])
    root = np.tensordot(chances, roots, 1)
    covariance = root @ root.T
    covariance[rounds, rounds] += odd * odd_spread**2
    return EffectPrior(covariance, float(chances @ spreads[:, 0] * gauge) ** 2)


@dataclass(frozen=True, eq=False)
class SharedPosterior:
    """Of all the coefficients. Given the shape, the effects are normal about `base - gain shape`."""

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
        own = vectors * np.sqrt(np.maximum(values, 0))
        return np.block([[own, np.zeros(self.gain.T.shape)], [-self.gain @ own, self.root]])

    def draws(self, generator: np.random.Generator, count: int) -> Array:
        """In opposite pairs, as the shape's are."""
        shapes = self.shape.draws(generator, count)
        errors = (self.root @ grids.normals(generator, len(self.base), count // 2)).T
        errors = np.stack([errors, -errors], 1).reshape(count, len(self.base))
        return np.c_[shapes, self.base - shapes @ self.gain.T + errors]


def _root_given(root: Array, information: Array) -> Array:
    """Of the posterior covariance of coefficients whose prior covariance has this root."""
    lower = np.linalg.cholesky(np.eye(root.shape[1]) + root.T @ information @ root)
    return np.linalg.solve(lower, root.T).T


def _root(covariance: Array) -> Array:
    return np.linalg.cholesky(covariance + 1e-12 * np.eye(len(covariance)))


def learn_coefficients(
    layout: Coefficients, information: Array, score: Array, gauge: float, last: SharedPosterior | None
) -> SharedPosterior:
    """From the likelihood exp(score'b - b'information b / 2).

    The effects are weighed against the kinds of shape that the `last` iteration favoured, so that a curve
    which the shape can follow is not put down to the rounds.
    """
    of_shape, between = information[_SHAPE, _SHAPE], information[_EFFECTS, _SHAPE]
    of_effects = information[_EFFECTS, _EFFECTS]
    mean, covariance = prior_moments(last.shape.chances if last else None)
    curves = np.zeros((layout.size, BANDS + 1))
    curves[_SHAPE] = _root(covariance)
    curves = np.c_[curves, layout.curves_of_age]
    root = _root_given(curves, information)
    taken, left = information[_EFFECTS] @ root, score - information[:, _SHAPE] @ mean
    prior = _weighed(layout, of_effects - taken @ taken.T, left[_EFFECTS] - taken @ (left @ root), gauge)
    root = _root_given(_root(prior.covariance), of_effects)
    base, gain = root @ (score[_EFFECTS] @ root), root @ (root.T @ between)
    shape = learn_shape(of_shape - between.T @ gain, score[_SHAPE] - base @ between)
    return SharedPosterior(shape, prior, base, gain, root)
