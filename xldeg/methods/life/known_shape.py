"""A Weibull of known shape (Weibayes), and life data with no failure yet.

With shape b, each life to the power b is exponential. So with r failures and the total time on test
T = sum of t^b over all units, failed or not,

    scale^b = T / r,    and it is bounded by 2 T / chi-squared

(Nelson 1985, "Weibull analysis of reliability data with few or no failures"). The lower bound has 2 r + 2
degrees of freedom, or 2 r if a failure ended the test; the upper has 2 r. The lower needs no failure.
"""

from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.fit import Basis, Description, Fit, Inference, SampleSize, TimeOnTest
from xldeg.methods.life.likelihood import distribution_at
from xldeg.methods.life_distributions import ParametricDistribution
from xldeg.models.distributions import Distribution
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import percent, plain


def time_on_test(lives: LifeData, shape: float) -> TimeOnTest:
    """T and r of the module's equations, from failures at known times and suspensions."""
    log_total = float(special.logsumexp(shape * np.log(lives.low), b=lives.counts))
    ended_by_failure = bool(lives.failed[lives.low == lives.low.max()].all())
    return TimeOnTest(shape, log_total, lives.failures, ended_by_failure)


@dataclass(eq=False)
class NoFailureFit(Fit):
    """Life data with no failure and a known shape, which gives lower bounds but no estimate.

    theta only places the charts: it is the log scale that one failure just now would give.
    """

    distribution: Distribution
    data: LifeData
    design: Design
    options: Options

    has_estimate = False

    def __post_init__(self) -> None:
        shape = self.distribution.known_shape
        assert shape is not None
        if self.design.terms:
            raise XldegError(
                "There are no failures, so the effect of the terms cannot be estimated. Leave terms out and "
                "give each unit's equivalent age at the use condition, or use method=bayes with priors."
            )
        if not self.data.low.any():
            raise XldegError("There are no failures, and every unit's time is zero. Enter how long each ran.")
        test = time_on_test(self.data, shape)
        self.inference = Inference(time_on_test=test)
        self.theta = np.array([test.log_total / shape])
        self.warnings = (self._warning(shape),)

    def _warning(self, shape: float) -> Notice:
        assumed = "that units do not wear out" if shape == 1 else f"a Weibull shape of {shape:g}"
        text = (
            f"No unit has failed, so there is no estimate, only lower bounds. They assume {assumed}, which "
            "the data cannot check. If the true shape is greater, bounds beyond the oldest unit's age "
            f"({plain(self.data.low.max())}) are too high. If it is smaller, bounds well before that age are "
            "too high."
        )
        if self.options.sides == "two":
            text += (
                f" With the option sides=two each holds with {percent(1 - self.options.tail)} confidence; "
                f"sides=lower gives the usual {percent(self.options.level)} bounds."
            )
        return Notice("no-failures", text)

    def _describe(self) -> Description:
        return Description(self.distribution.name, len(self.theta), family=self.distribution)

    @property
    def basis(self) -> Basis:
        return replace(
            super().basis, sample_size=SampleSize(0, "failures"), lives=lambda: (self.data, self.design)
        )

    @property
    def covariance(self) -> Array:
        return np.full((1, 1), np.nan)

    @property
    def groups(self) -> Array:
        return self.data.counts

    def resample(self, weights: Array) -> Array:
        return np.full((len(weights), 1), np.nan)

    def life_distribution(self, theta: Array, row: Array) -> ParametricDistribution:
        return distribution_at(self.distribution, theta, row)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return self.distribution.parameters(theta, np.zeros_like(theta))
