"""A fleet in which a share of the units never fails: the limited failure population of Meeker (1987).

    F(t) = (1 - p) G(t)

G is fitted to the units that fail. p is the share whose paths surely stay short of the limit.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xldeg.methods.fit import Basis, ExtendedFit, Fit, LifeDistribution, pseudo_lives
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array


def are_few(never: int, units: float) -> bool:
    """Whether at most a tenth of the units, or just one, never fail. The MTTF is then that of the rest."""
    return never <= max(units / 10, 1)


@dataclass(frozen=True)
class LimitedFailureDistribution:
    """A batch of life distributions under which only a share of the units ever fails."""

    of_failing: LifeDistribution
    failing: Array  # (batch, 1): the share that fails in the end, 1 - p
    has_mean: bool  # whether to give the mean of the units that fail; if not, the mean is infinite

    @classmethod
    def of(cls, of_failing: LifeDistribution, log_odds: Array, never: int, units: float) -> Self:
        """Builds it from the log odds of never failing. In the data, `never` of the `units` never fail."""
        return cls(of_failing, special.expit(-log_odds), are_few(never, units))

    def mean(self) -> Quantity:
        mean = self.of_failing.mean()
        return mean if self.has_mean else Quantity(np.full_like(mean.working, np.inf))

    def quantile(self, p: Array) -> Quantity:
        among_failing = p / self.failing
        lives = self.of_failing.quantile(np.where(among_failing < 1, among_failing, 0.5))
        return Quantity(np.where(among_failing < 1, lives.working, np.inf), lives.back)

    def reliability(self, times: Array) -> Quantity:
        return Quantity(
            -special.ndtri(self.failing * (1 - self.of_failing.reliability(times).value)), special.ndtr
        )


class NeverFailingFit(ExtendedFit):
    """Adds a share that never fails to a fit of the other units.

    theta is the base's, followed by the log odds of never failing. The last of `groups` is those units.
    """

    def __init__(self, base: Fit, never: int) -> None:
        self.never, self.failing = never, float(base.groups.sum())
        log_odds, variance = np.log([never / self.failing]), np.array([1 / never + 1 / self.failing])
        super().__init__(base, log_odds, variance, "never-failing")
        self.inference = replace(self.inference, has_profile=base.inference.has_profile)

    @property
    def basis(self) -> Basis:
        """The base's, but its lives include the units that never fail, as suspensions."""
        return replace(super().basis, lives=lambda: pseudo_lives(self.stage))

    @property
    def groups(self) -> Array:
        return np.r_[self.base.groups, self.never]

    def without_averaging(self) -> Fit:
        fit = NeverFailingFit(self.base.without_averaging(), self.never)
        fit.stage, fit.unused_options = self.stage, self.unused_options
        return fit

    def log_likelihood(self, theta: Array) -> Array:
        share = self.never * special.log_expit(theta[:, -1]) + self.failing * special.log_expit(-theta[:, -1])
        return self.base.log_likelihood(theta[:, :-1]) + share

    def resample(self, weights: Array) -> Array:
        odds = np.maximum(weights[:, -1], 1e-9) / weights[:, :-1].sum(1)
        return np.c_[self.base.resample(weights[:, :-1]), np.log(odds)]

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        of_failing = self.base.life_distribution(theta[:, :-1], row)
        return LimitedFailureDistribution.of(of_failing, theta[:, -1:], self.never, self.never + self.failing)
