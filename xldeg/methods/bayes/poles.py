"""Coordinates for sampling under a prior with a pole at zero, such as gamma(0.01, 0.01).

That prior has half its weight below 1e-28. On a parameter that the model takes as it is, and that the data
lets be zero, the posterior keeps the spike, which no proposal in that parameter can cover. The sampler moves
instead in the normal score u = Phi^-1(F(parameter)), with F the prior's distribution.
The prior of u is N(0, 1).
"""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.fit import UserPrior
from xldeg.numerics.linalg import Array
from xldeg.numerics.sampler import Proposal

_NARROW = 0.15  # in normal scores: about the width of the values that data can single out


def _with_entry(theta: Array, index: int, entry: Array | float) -> Array:
    changed = theta.copy()
    changed[:, index] = entry
    return changed


@dataclass(frozen=True)
class PriorScores:
    scored: list[UserPrior]

    @classmethod
    def of(cls, stated: list[UserPrior], start: Array) -> "PriorScores":
        """A parameter that theta holds as a logarithm has no pole there, and is left alone."""

        def is_linear(given: UserPrior) -> bool:
            entries = start[given.index] + np.arange(3)
            values = given.value(_with_entry(np.tile(start, (3, 1)), given.index, entries))[:, 0]
            return bool(abs(np.diff(values, 2)[0]) < 1e-9 * np.ptp(values))

        return cls([given for given in stated if given.prior.pole and is_linear(given)])

    def theta(self, points: Array) -> Array:
        for given in self.scored:
            assert given.prior.pole
            wanted = given.prior.pole.at_score(points[:, given.index])
            at_zero, at_one = (given.value(_with_entry(points, given.index, x))[:, 0] for x in (0, 1))
            points = _with_entry(points, given.index, (wanted - at_zero) / (at_one - at_zero))
        return points

    def log_prior(self, points: Array) -> Array:
        return -(points[:, [given.index for given in self.scored]] ** 2).sum(1) / 2

    def proposal(self, guess: Proposal) -> Proposal:
        """From a guess at theta: one part for the spike, and one for where the data points."""
        if not self.scored:
            return guess
        means, covariance = (
            np.tile(guess.means[0], (2, 1)),
            np.tile(guess.roots[0] @ guess.roots[0].T, (2, 1, 1)),
        )
        for given in self.scored:
            assert given.prior.pole
            j = given.index
            means[:, j] = 0, given.prior.pole.score(np.abs(given.value(guess.means[:1]))).item()
            covariance[:, j] = covariance[:, :, j] = 0
            covariance[:, j, j] = 1, _NARROW**2
        return Proposal(np.full(2, 0.5), means, np.linalg.cholesky(covariance))
