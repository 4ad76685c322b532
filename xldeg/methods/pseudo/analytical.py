"""The analytical method: a distribution on the reciprocal rate, and the life law from it in closed form.

Only the rate varies between units, so life is (D rho)^k, with rho the reciprocal rate, D the way to the
limit, and k one for a straight line. A Weibull or lognormal rho then gives a life of the same family
(Freitas et al. 2010).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.fit import Fit
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.life.estimator import Estimator
from xldeg.methods.life.likelihood import split
from xldeg.methods.method import READINGS, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.shared import fit_shared, shared_columns
from xldeg.methods.pseudo.approximate import PSEUDO_OPTIONS, fit_pseudo_times
from xldeg.models.distributions import LocationScale
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array
from xldeg.options import Options


@dataclass(frozen=True, eq=False, kw_only=True)
class _SharedStage(FirstStage):
    unshared: FirstStage

    @property
    def own(self) -> FirstStage:
        return self.unshared

    @cached_property
    def df(self) -> Array:
        """Each unit pays for its own rate, and for its part of the shared parameters."""
        spare = np.maximum(self.fits.readings.counts - 1, 0)
        return spare * max(1 - len(shared_columns(self.scaling)) / max(spare.sum(), 1), 0)


def _rate_only_stage(stage: FirstStage) -> FirstStage:
    """The first stage again, with every parameter but the rate shared."""
    scaling = stage.scaling
    if (
        not (scaling.shape.rate_is_pace and scaling.shape.linear_in_rate)
        or scaling.time_scale == "log"
        or stage.options.baseline == "first"
    ):
        raise XldegError(
            "method=analytical needs a life in closed form: a linear, exponential or power path, with one "
            "baseline or none, and not on log time. Use method=two-stage or method=mixed."
        )
    if len(scaling.free) == 1:
        return stage
    return _SharedStage(stage.screened, stage.data, fit_shared(stage), stage.options, unshared=stage)


@dataclass(eq=False)
class AnalyticalFit(DistributionFit):
    """The likelihood is that of the reciprocal rates; its maximum carries over to the lives."""

    power: float
    log_distance: float  # log life = power * (log_distance + log rho)

    def __post_init__(self) -> None:
        super().__post_init__()
        assert self.loglik is not None and self.stage is not None
        self.description = replace(self.description, shared_sigma=self.stage.pooled_sigma)
        log_life = np.log(self.data.low[self.data.exact])
        self.loglik += float((np.log(self.power) + log_life * (1 - 1 / self.power) + self.log_distance).sum())

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        if self.design.terms:
            return super().parameters(theta)
        mu, log_sigma = split(theta, self.distribution)
        if self.distribution.logged:
            rate = self.distribution.parameters(
                mu / self.power - self.log_distance, log_sigma - np.log(self.power)
            )
        else:
            rate = self.distribution.parameters(mu / np.exp(self.log_distance), log_sigma - self.log_distance)
        return super().parameters(theta) | {f"reciprocal_rate_{name}": value for name, value in rate.items()}


class _OfRates(Estimator):
    takes_shape = False

    def candidates(self) -> Sequence[str]:
        return "weibull", "lognormal", "loglogistic"


def _of_rates(fit: DistributionFit) -> AnalyticalFit:
    stage, distribution = fit.stage, fit.distribution
    assert stage is not None
    scaling, unit = stage.scaling, int(np.argmax(stage.projected))
    theta = stage.fits.theta[unit]
    power = scaling.time_power * scaling.shape.life_power(theta)
    closed = isinstance(distribution, LocationScale) and distribution.logged and distribution.has_spread
    if not power > 0 or (power != 1 and not closed):
        raise XldegError(
            f"With this path a {distribution.title} reciprocal rate gives no life distribution in "
            "closed form. Use a Weibull or lognormal distribution with a path that starts at a baseline, "
            "or method=approximate."
        )
    rate = abs(scaling.parameters(theta)[scaling.rate_name])
    log_distance = np.log(stage.crossing[unit]) / power + np.log(rate)
    shared = distribution, fit.estimator, fit.data, fit.design, fit.sample, fit.theta, stage
    return AnalyticalFit(*shared, float(power), float(log_distance))


def _analytical(stage: FirstStage, options: Options) -> Fit:
    return fit_pseudo_times(_OfRates(), _rate_only_stage(stage), options, _of_rates)


ANALYTICAL = Method("analytical", READINGS, _analytical, PSEUDO_OPTIONS)
