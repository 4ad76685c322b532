"""A fleet in which a share of the units never fails.

    F(t) = (1 - p) G(t)

where G is fitted to the other units, and p is the share whose paths surely stay short of the limit
(the limited failure population of Meeker 1987).
"""

from dataclasses import dataclass, replace

import numpy as np

from xldeg.methods.fit import Basis, ExtendedFit, Fit, LifeDistribution, pseudo_lives
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array


def are_few(never: int, units: float) -> bool:
    """If so, the MTTF is that of the units that do fail, so that one spare does not take it away."""
    return never <= max(units / 10, 1)


@dataclass(frozen=True)
class LimitedLaw:
    law: LifeDistribution
    failing: Array
    has_mean: bool

    @classmethod
    def of(cls, law: LifeDistribution, log_odds: Array, never: int, units: float) -> "LimitedLaw":
        """`log_odds` are of never failing, which `never` of the `units` were seen to do."""
        return cls(law, special.expit(-log_odds), are_few(never, units))

    def mean(self) -> Quantity:
        mean = self.law.mean()
        return mean if self.has_mean else Quantity(np.full_like(mean.working, np.inf))

    def quantile(self, p: Array) -> Quantity:
        among = p / self.failing
        lives = self.law.quantile(np.where(among < 1, among, 0.5))
        return Quantity(np.where(among < 1, lives.working, np.inf), lives.back)

    def reliability(self, times: Array) -> Quantity:
        return Quantity(-special.ndtri(self.failing * (1 - self.law.reliability(times).value)), special.ndtr)


class NeverFailingFit(ExtendedFit):
    """theta ends with the log odds of never failing. The last group is of the units that never do."""

    def __init__(self, base: Fit, never: int) -> None:
        self.never, self.failing = never, float(base.groups.sum())
        super().__init__(
            base, np.log([never / self.failing]), np.array([1 / never + 1 / self.failing]), "never-failing"
        )
        self.inference = replace(self.inference, has_profile=base.inference.has_profile)

    @property
    def basis(self) -> Basis:
        """Among its lives, the units that never fail are shown as outlasting the rest."""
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
        law = self.base.life_distribution(theta[:, :-1], row)
        return LimitedLaw.of(law, theta[:, -1:], self.never, self.never + self.failing)
