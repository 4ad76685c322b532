"""The analytical method: a distribution of the reciprocal rate, from which life follows in closed form.

Only the rate varies between units. With rho the reciprocal rate and D the distance to the limit,

    T = (D rho)^k

where k is one for a straight line. A Weibull, lognormal or loglogistic rho gives a life of the same family
(Freitas et al. 2010). So the lives are fitted, and the estimates and likelihood are converted to rho's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.fit import Fit
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.life.likelihood import split
from xldeg.methods.life.maximum_likelihood import Estimator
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
    """A first stage whose paths share every parameter but the rate."""

    original: FirstStage

    @property
    def unshared(self) -> FirstStage:
        return self.original

    @cached_property
    def df(self) -> Array:
        """Each unit's readings, less one for its rate and less its share of the shared parameters."""
        spare = np.maximum(self.fits.readings.counts - 1, 0)
        return spare * max(1 - len(shared_columns(self.scaling)) / max(spare.sum(), 1), 0)


def _rate_only_stage(stage: FirstStage) -> FirstStage:
    """Refits the paths with every parameter but the rate shared. Refuses if life has no closed form."""
    scaling, remedy = stage.scaling, "Use method=two-stage or method=mixed."
    if not (scaling.shape.rate_scales_time and scaling.shape.linear_in_rate):
        raise XldegError(f"method=analytical needs a linear, exponential or power path. {remedy}")
    if scaling.time_scale == "log":
        raise XldegError(f"method=analytical does not go with time_scale=log. {remedy}")
    if stage.options.baseline == "first":
        raise XldegError(f"method=analytical needs all units to have one start, not baseline=first. {remedy}")
    if len(scaling.free) == 1:
        return stage
    return _SharedStage(stage.screened, stage.data, fit_shared(stage), stage.options, original=stage)


@dataclass(eq=False)
class AnalyticalFit(DistributionFit):
    """A fit of lives that also reports the reciprocal rates' parameters, and has their log likelihood."""

    power: float
    log_distance: float  # log life = power * (log_distance + log rho)

    def __post_init__(self) -> None:
        super().__post_init__()
        assert self.loglik is not None and self.stage is not None
        self.description = replace(self.description, shared_sigma=self.stage.pooled_sigma)
        log_life = np.log(self.data.low[self.data.exact])
        self.loglik += float((np.log(self.power) + log_life * (1 - 1 / self.power) + self.log_distance).sum())

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        """The life distribution's parameters and, if there are no terms, those of the reciprocal rate."""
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


class _RateEstimator(Estimator):
    """Maximum likelihood, among the families that are closed under powers of the reciprocal rate."""

    takes_shape = False

    def candidates(self) -> Sequence[str]:
        return "weibull", "lognormal", "loglogistic"


def _as_fit_of_rates(fit: DistributionFit) -> AnalyticalFit:
    """Finds k and D of T = (D rho)^k from one unit's path, and adds them to a fit of the lives."""
    stage, distribution = fit.stage, fit.distribution
    assert stage is not None
    scaling, unit = stage.scaling, int(np.argmax(stage.projected))
    theta = stage.fits.theta[unit]
    power = scaling.time_power * scaling.shape.life_power(theta)
    closed_under_powers = (
        isinstance(distribution, LocationScale) and distribution.logged and distribution.has_spread
    )
    if not power > 0 or (power != 1 and not closed_under_powers):
        raise XldegError(
            f"method=analytical has no formula for {distribution.title} lives on this path. Use "
            "method=approximate, or a Weibull or lognormal distribution with a baseline."
        )
    rate = abs(scaling.parameters(theta)[scaling.rate_name])
    log_distance = np.log(stage.crossing[unit]) / power + np.log(rate)
    fields = distribution, fit.estimator, fit.data, fit.design, fit.sample, fit.theta, stage
    return AnalyticalFit(*fields, float(power), float(log_distance))


def _analytical(stage: FirstStage, options: Options) -> Fit:
    return fit_pseudo_times(_RateEstimator(), _rate_only_stage(stage), options, _as_fit_of_rates)


ANALYTICAL = Method("analytical", READINGS, _analytical, PSEUDO_OPTIONS)
