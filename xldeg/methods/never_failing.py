"""A fleet in which a share of the units never fails.

    F(t) = (1 - p) G(t)

where G is fitted to the other units, and p is the share whose paths surely stay short of the limit
(the limited failure population of Meeker 1987).
"""

from dataclasses import dataclass

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.methods.extended import ExtendedFit
from xldeg.methods.fit import Fit, Law
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array


def are_few(never: int, units: float) -> bool:
    """If so, the MTTF is that of the units that do fail, so that one spare does not take it away."""
    return never <= max(units / 10, 1)


@dataclass(frozen=True)
class LimitedLaw:
    law: Law
    failing: Array
    has_mean: bool

    @classmethod
    def of(cls, law: Law, log_odds: Array, never: int, units: float) -> "LimitedLaw":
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

    calibration = "never-failing"

    def __init__(self, lead: Fit, never: int) -> None:
        self.never, self.failing = never, float(lead.groups.sum())
        super().__init__(lead, np.log([never / self.failing]), np.array([1 / never + 1 / self.failing]))
        self.has_profile = lead.has_profile

    @property
    def groups(self) -> Array:
        return np.r_[self.lead.groups, self.never]

    @property
    def lives(self) -> tuple[LifeData, Design]:
        """Those that never fail are shown as outlasting the rest."""
        assert self.stage is not None
        return self.stage.life, self.stage.design(self.stage.counted)

    def alone(self) -> Fit:
        fit = NeverFailingFit(self.lead.alone(), self.never)
        fit.stage, fit.unused_options = self.stage, self.unused_options
        return fit

    def log_likelihood(self, theta: Array) -> Array:
        share = self.never * special.log_expit(theta[:, -1]) + self.failing * special.log_expit(-theta[:, -1])
        return self.lead.log_likelihood(theta[:, :-1]) + share

    def resample(self, weights: Array) -> Array:
        odds = np.maximum(weights[:, -1], 1e-9) / weights[:, :-1].sum(1)
        return np.c_[self.lead.resample(weights[:, :-1]), np.log(odds)]

    def law(self, theta: Array, row: Array) -> Law:
        law = self.lead.law(theta[:, :-1], row)
        return LimitedLaw.of(law, theta[:, -1:], self.never, self.never + self.failing)
