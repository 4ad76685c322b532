"""A life distribution fitted to failure times, real or pseudo, by any of the estimators."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.fit import (
    Basis,
    Description,
    Diagnostics,
    Fit,
    Inference,
    OtherDistribution,
    SampleSize,
    raw_coefficients,
)
from xldeg.methods.life.known_shape import time_on_test
from xldeg.methods.life.likelihood import Sample, distribution_at, has_maximum, on_time_scale, split
from xldeg.methods.life.maximum_likelihood import MAXIMUM_LIKELIHOOD, Estimator, maximum_likelihood
from xldeg.methods.life.nonparametric import agreement
from xldeg.methods.life_distributions import ParametricDistribution
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.distributions import NAMED, WEIBULL, Distribution, LocationScale
from xldeg.models.information import aicc
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array, inverse
from xldeg.numerics.optimise import hessian_at_zero
from xldeg.wording import plain

_MOST_COMPARED = 2000  # rows used to compare distributions; more would add time but little power
# Above this share of the variance from noise, pseudo failure times are not used to judge their distribution.
_NOISY_SHARE = 0.1
_RIDGE = 100  # a variance of log sigma that leaves sigma unknown by a factor of e^10: the likelihood is flat


@dataclass(eq=False)
class DistributionFit(Fit):
    """A life distribution whose location is linear in the terms (Meeker and Escobar 1998, chapter 17).

        F(t) = G(y(t) - x beta; sigma)

    y is log time or time, x is a row of the design, and theta is beta followed by any log sigma. `sample` is
    `data` on the y scale, as a batch of one. `stage` is given if the lives are pseudo failure times.
    """

    distribution: Distribution
    estimator: Estimator
    data: LifeData
    design: Design
    sample: Sample
    theta: Array
    stage: FirstStage | None = field()  # with no default, unlike `Fit`'s

    def __post_init__(self) -> None:
        on_y_scale = self.log_likelihood(self.theta[None])
        self.loglik = self.lives_loglik = float(on_time_scale(on_y_scale, self.distribution, self._scored)[0])
        estimator, has_intervals = self.estimator, self.data.has_intervals
        shape = self.description.stated_shape
        is_simple = self.stage is None and not (has_intervals or self.design.terms) and estimator.maximises
        self.inference = Inference(
            calibration="inversion" if estimator.simulated and not has_intervals else None,
            why_not_calibrated="Calibrated bounds need failures at known times" if has_intervals else "",
            has_profile=estimator.maximises and estimator.profiled,
            time_on_test=time_on_test(self.data, shape) if shape and is_simple else None,
        )

    def _describe(self) -> Description:
        return Description(
            self.distribution.name,
            len(self.theta),
            estimator_name=self.estimator.name,
            family=self.distribution,
            allows_for=self.estimator.models,
            suspends_units=True,
            ignores_noise=not self.estimator.corrects_noise,
        )

    @property
    def basis(self) -> Basis:
        return replace(
            super().basis,
            sample_size=SampleSize(self.data.failures, "units" if self.stage else "failures"),
            replicate_cost=len(self.groups) * self.estimator.cost,
            lives=lambda: (self.data, self.design),
            noise_share=self._noise_share,
        )

    @property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics(self._loglik_with, self._misfit, self._other_distribution)

    @cached_property
    def _scored(self) -> Sample:
        return self.estimator.scored(self.distribution, self.sample, self.theta[None])

    def log_likelihood(self, theta: Array) -> Array:
        return self.estimator.log_likelihood(self.distribution, self._scored, theta)

    def _loglik_with(self, design: Design) -> float | None:
        return fit_distribution(self.data, design, self.distribution, self.estimator, self.stage).loglik

    def _misfit(self) -> str | None:
        """The distribution's title if it fits the lives poorly, and noise cannot be the reason."""
        if self._noise_share > _NOISY_SHARE:
            return None
        is_poor = agreement(self.distribution, self.theta[None], self.sample).poor
        return self.distribution.title if is_poor else None

    def _other_distribution(self) -> OtherDistribution | None:
        """The better by AIC of the Weibull and the lognormal, leaving out the one that was fitted.

        A large sample is thinned evenly, for speed.
        """
        if self.description.stated_shape:
            return self._free_shape_weibull()
        data, design, stage, judge = self.data, self.design, self.stage, self.estimator.judge
        if len(data.low) > _MOST_COMPARED and judge is MAXIMUM_LIKELIHOOD and not design.terms:
            rows = np.argsort(data.low)[np.linspace(0, len(data.low) - 1, _MOST_COMPARED).astype(int)[1:-1]]
            data, design, stage = data.take(rows), replace(design, size=len(rows)), None
        fits = {}
        for name in dict.fromkeys([self.distribution.name, "weibull", "lognormal"]):
            with suppress(XldegError):
                same = name == self.distribution.name and judge is self.estimator and data is self.data
                fits[name] = self if same else fit_distribution(data, design, NAMED[name], judge, stage)
        scores = {name: fit.lives_loglik - len(fit.theta) for name, fit in fits.items()}
        fitted_score = scores.pop(self.distribution.name, None)
        if fitted_score is None or not scores:
            return None
        best = max(scores, key=scores.__getitem__)
        is_complete = (
            data.exact.all()
            and not design.terms
            and self._noise_share < _NOISY_SHARE
            and self.distribution.name in ("weibull", "lognormal")
        )
        return OtherDistribution(
            f"distribution={best}",
            scores[best] - fitted_score,
            fits[best],
            data.failures if is_complete else 0,
        )

    def _free_shape_weibull(self) -> OtherDistribution | None:
        """The Weibull with a fitted shape, to test a stated one. The gain has Bartlett's correction."""
        try:
            fixed, free = (
                fit_distribution(self.data, self.design, family, self.estimator.judge, self.stage)
                for family in (self.distribution, WEIBULL)
            )
        except XldegError:
            return None
        gain = (free.lives_loglik - fixed.lives_loglik) / (1 + 11 / (6 * self.data.failures))
        return OtherDistribution(f"shape={np.exp(-free.theta[-1]):.3g}", gain - 1, free, 0)

    def log_spread(self, sigma: Array) -> Array:
        """Roughly the standard deviation of log life, from its 16% and 84% points, for a column of sigmas."""
        spread = np.diff(self.distribution.deviation(np.log([0.84, 0.16]), sigma)) / 2
        return spread if self.distribution.logged else spread / np.median(self.data.high[self.data.failed])

    @property
    def errors(self) -> Array:
        """The standard errors of the failures' log pseudo failure times."""
        stage = self.stage
        assert stage is not None
        return np.nan_to_num(stage.independent_sigma * stage.sensitivity[stage.counted])[self.data.failed]

    @cached_property
    def _noise_share(self) -> float:
        """The share of the variance of log lives that is due to measurement error."""
        if self.stage is None:
            return 0.0
        sigma = np.exp(split(self.theta[None], self.distribution)[1])
        return float(np.mean(self.errors**2) / self.log_spread(sigma)[0, 0] ** 2)

    @property
    def aicc(self) -> float | None:
        assert self.loglik is not None
        return aicc(self.loglik, len(self.theta), float(self.sample.weights.sum()))

    @cached_property
    def covariance(self) -> Array:
        """The inverse of the observed information. Rank regression borrows that of maximum likelihood."""
        peak = self.theta[None]
        if not self.estimator.maximises:
            peak = maximum_likelihood(self.distribution, self.sample)
        sigma = np.exp(split(peak, self.distribution)[1][0, 0])
        scale = np.ones(len(self.theta))
        coefficients = self.design.matrix.shape[1]
        scale[:coefficients] = sigma if isinstance(self.distribution, LocationScale) else min(sigma, 1)
        # Richardson's extrapolation from two steps, since heavy censoring leaves the Hessian nearly singular.
        coarse, fine = (
            hessian_at_zero(lambda x: self.log_likelihood(peak + scale * x), len(scale), step)
            for step in (2e-3, 1e-3)
        )
        return inverse((coarse - 4 * fine) / 3) * np.outer(scale, scale)

    @property
    def groups(self) -> Array:
        return self.sample.weights[0]

    def resample(self, weights: Array) -> Array:
        return self.estimator.estimate(
            self.distribution, replace(self.sample, weights=weights), self.theta[None]
        )

    def life_distribution(self, theta: Array, row: Array) -> ParametricDistribution:
        return distribution_at(self.distribution, theta, row, self.design)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        beta, log_sigma = split(theta, self.distribution)
        named = self.distribution.parameters(beta[:, :1], log_sigma)
        if not self.design.terms:
            return named
        # With terms, report their coefficients, and only those parameters that do not move with mu.
        at_zero, at_one = (self.distribution.parameters(np.full(1, mu), np.zeros(1)) for mu in (0.0, 1.0))
        spread = {name: named[name] for name in named if at_zero[name].working == at_one[name].working}
        if self.distribution.has_spread and not spread:
            spread = {"sigma": Quantity.from_log(log_sigma)}
        return raw_coefficients(self.design, beta) | spread


def _no_estimate(data: LifeData, sample: Sample, distribution: Distribution) -> XldegError:
    """The refusal of data with no estimate: either the search failed, or the lives show no spread."""
    if has_maximum(sample, distribution)[0]:
        text = (
            f"The {distribution.title} fit did not converge: this data does not settle its parameters. "
            "Try another distribution, or add failures."
        )
        if sample.matrix.shape[1] > 1:
            text += " If a working condition has no failure, use fewer terms."
        return XldegError(text)
    first = plain(data.high.min())
    if data.has_intervals:
        problem = f"All the failures could have happened at one time ({first})"
    elif data.failures == 1:
        problem = f"There is only one failure (at {first}) and no unit outlasted it"
    else:
        problem = f"All failures are at the same time ({first}) and no unit outlasted them"
    remedy = "Add more units or failures"
    if data.low.any():
        remedy += ", or use distribution=exponential, which has no spread to estimate"
    return XldegError(f"{problem}, so the spread of lives cannot be estimated. {remedy}.")


def fit_distribution(
    data: LifeData,
    design: Design,
    distribution: Distribution,
    estimator: Estimator = MAXIMUM_LIKELIHOOD,
    stage: FirstStage | None = None,
) -> DistributionFit:
    """Fits one distribution to lives, or refuses with the reason. `stage` comes with pseudo failure times."""
    if not data.failures:
        problem = (
            "There are no failures, only suspensions, so no life distribution can be estimated. "
            "Check the status column (1 is a failure)"
        )
        if stage:
            raise XldegError(f"{problem}, or wait for a failure.")
        raise XldegError(
            f"{problem}. For lower bounds on life, give the Weibull shape that such units are known to have, "
            "as in shape=2, or distribution=exponential if they do not wear out."
        )
    data, design = estimator.rows(data, design, distribution)
    sample = Sample.designed(data, distribution, design)
    if stage is not None:
        sample = estimator.with_stage(sample, stage)
    theta = estimator.estimate(distribution, sample, None)[0]
    if np.isfinite(theta).all():
        fit = DistributionFit(distribution, estimator, data, design, sample, theta, stage)
        # Found by differences, the top of a ridge that rises for ever can pass for a maximum.
        is_concave = isinstance(distribution, LocationScale) and estimator.concave
        if np.isfinite(fit.covariance).all() and (is_concave or fit.covariance[-1, -1] < _RIDGE):
            fit.warnings = estimator.warnings(distribution, sample, theta[None])
            return fit
    estimator.explain_failure(distribution, sample)
    raise _no_estimate(data, sample, distribution)
