"""A life distribution fitted to failure times, real or pseudo, by any of the estimators."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xldeg.data import limits
from xldeg.data.cells.text import plain
from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.coefficients import raw_coefficients
from xldeg.methods.fit import Fit
from xldeg.methods.laws import ParametricLaw
from xldeg.methods.life.likelihood import Sample, has_maximum, log_likelihood, on_time_scale, split
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.methods.life.rank_regression import rank_regression
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.pseudo.bias_reduction import bias_reduction, corrected_log_likelihood
from xldeg.methods.pseudo.iterative import impute, iterative
from xldeg.models.distributions import Distribution, LocationScale
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array, inverse
from xldeg.numerics.newton import hessian_at_zero

_RIDGE = 100  # a variance of log sigma at which the likelihood is flat
RANK_REGRESSIONS = ("rrx", "rry")
_CORRECTIONS = ("iterative", "bias-reduction")
_COLLAPSED = 0.5  # of the uncorrected sigma
ESTIMATORS: dict[str, Callable[[Distribution, Sample, Array | None], Array]] = {
    "mle": maximum_likelihood,
    "rrx": lambda distribution, sample, _: rank_regression(distribution, sample, on_time=True),
    "rry": lambda distribution, sample, _: rank_regression(distribution, sample, on_time=False),
    "iterative": iterative,
    "bias-reduction": bias_reduction,
}


@dataclass(eq=False)
class DistributionFit(Fit):
    distribution: Distribution
    estimator: str
    data: LifeData
    design: Design
    sample: Sample
    theta: Array
    stage: FirstStage | None

    def __post_init__(self) -> None:
        self.loglik = float(
            on_time_scale(self.log_likelihood(self.theta[None]), self.distribution, self._scored)[0]
        )

    @cached_property
    def _scored(self) -> Sample:
        """The lives whose likelihood was maximised."""
        return (
            impute(self.distribution, self.sample, self.theta[None])
            if self.estimator == "iterative"
            else self.sample
        )

    def log_likelihood(self, theta: Array) -> Array:
        objective = corrected_log_likelihood if self.estimator == "bias-reduction" else log_likelihood
        return objective(self.distribution, self._scored, theta)

    @property
    def distribution_name(self) -> str:
        return self.distribution.name

    @property
    def aicc(self) -> float | None:
        size, count = len(self.theta), float(self.sample.weights.sum())
        assert self.loglik is not None
        return 2 * size * count / (count - size - 1) - 2 * self.loglik if count > size + 1 else None

    @cached_property
    def covariance(self) -> Array:
        """The inverse of the observed information. Rank regression borrows that of maximum likelihood."""
        peak = self.theta[None]
        if self.estimator in RANK_REGRESSIONS:
            peak = maximum_likelihood(self.distribution, self.sample)
        sigma = np.exp(split(peak, self.distribution)[1][0, 0])
        scale = np.ones(len(self.theta))
        scale[: self.design.matrix.shape[1]] = (
            sigma if isinstance(self.distribution, LocationScale) else min(sigma, 1)
        )
        # Richardson's extrapolation from two steps, since heavy censoring leaves the Hessian nearly singular.
        coarse, fine = (
            hessian_at_zero(lambda x: self.log_likelihood(peak + scale * x), len(scale), step)
            for step in (2e-3, 1e-3)
        )
        return inverse((coarse - 4 * fine) / 3) * np.outer(scale, scale)

    @property
    def groups(self) -> Array:
        return self.sample.weights[0]

    @property
    def cost(self) -> int:
        return len(self.groups) * (24 if self.estimator == "iterative" else 4)

    def resample(self, weights: Array) -> Array:
        return ESTIMATORS[self.estimator](
            self.distribution, replace(self.sample, weights=weights), self.theta[None]
        )

    def law(self, theta: Array, row: Array) -> ParametricLaw:
        return ParametricLaw.at(self.distribution, theta, row)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        beta, log_sigma = split(theta, self.distribution)
        named = self.distribution.parameters(beta[:, :1], log_sigma)
        if not self.design.terms:
            return named
        # With terms, only the parameters that do not move with mu are the same at every condition.
        here, there = (self.distribution.parameters(np.full(1, mu), np.zeros(1)) for mu in (0.0, 1.0))
        spread = {name: named[name] for name in named if here[name].working == there[name].working}
        if self.distribution.has_spread and not spread:
            spread = {"sigma": Quantity.from_log(log_sigma)}
        return raw_coefficients(self.design, beta) | spread


def _one_row_a_failure(data: LifeData) -> LifeData:
    limits.check_readings(data.failures)
    rows = np.repeat(np.arange(len(data.low)), np.where(data.failed, data.counts, 1).astype(int))
    data = data.take(rows)
    return replace(data, counts=np.where(data.failed, 1.0, data.counts))


def _with_errors(sample: Sample, stage: FirstStage) -> Sample:
    """With each pseudo failure time's standard error, and the inspections on either side of it."""
    if not stage.pooled_df:
        raise XldegError(
            "No unit has more readings than its path has parameters, so the measurement error that this "
            "method corrects for is unknown. Give a baseline, or use method=mixed."
        )
    data, time = stage.data, stage.times[stage.data.unit]
    earliest, latest = np.zeros(len(data.labels)), np.full(len(data.labels), np.inf)
    np.maximum.at(earliest, data.unit, np.where(data.times <= time, data.times, 0))
    np.minimum.at(latest, data.unit, np.where(data.times > time, data.times, np.inf))
    error = np.nan_to_num(stage.pooled_sigma * stage.sensitivity)
    error, earliest, latest = (values[stage.counted][None] for values in (error, earliest, latest))
    return replace(sample, error=error, earliest=earliest, latest=latest)


def _check_rank_regression(data: LifeData, design: Design, distribution: Distribution) -> None:
    if not isinstance(distribution, LocationScale):
        problem = f"The {distribution.title} distribution is not a straight line on any paper"
    elif data.has_intervals or design.terms:
        problem = "Failures between two times and working conditions have no ranks"
    elif distribution.has_spread and len(np.unique(data.low[data.exact])) < 2:
        problem = "A line needs failures at two different times"
    else:
        return
    raise XldegError(f"{problem}, so rank regression cannot be used. Use method=mle.")


def _no_estimate(data: LifeData, sample: Sample, distribution: Distribution) -> XldegError:
    if has_maximum(sample, distribution)[0]:
        return XldegError(
            f"The {distribution.title} fit did not converge: its likelihood has no maximum for this data. "
            + "A condition with no failure does that; use fewer terms. " * (sample.matrix.shape[1] > 1)
            + "Try another distribution, or add failures."
        )
    first = plain(data.high.min())
    if data.has_intervals:
        problem = f"Every row allows all failures to have happened at one time ({first})"
    elif data.failures == 1:
        problem = f"There is only one failure (at {first}) and no unit outlasted it"
    else:
        problem = f"All failures are at the same time ({first}) and no unit outlasted them"
    remedy = ", or use distribution=exponential, which has no spread to estimate" * bool(data.low.any())
    return XldegError(
        f"{problem}, so the spread of lives cannot be estimated. Add more units or failures{remedy}."
    )


def _collapse(fit: DistributionFit) -> tuple[str, ...]:
    """Both corrections are right to first order only, and large errors can make them take all the spread."""
    direct = maximum_likelihood(fit.distribution, fit.sample)
    corrected, uncorrected = (np.exp(split(each, fit.distribution)[1]) for each in (fit.theta[None], direct))
    if not corrected.item() < _COLLAPSED * uncorrected.item():
        return ()
    return (
        "The correction for measurement error took away over half of the spread in lives, which is more than "
        "it can be trusted with: early B-lives may be too long. Use method=mixed.",
    )


def fit_distribution(
    data: LifeData,
    design: Design,
    distribution: Distribution,
    estimator: str,
    stage: FirstStage | None = None,
) -> DistributionFit:
    if not data.failures:
        raise XldegError(
            "There are no failures, only suspensions, so no life distribution can be estimated. "
            "Check the status column (1 is a failure), or wait for a failure."
        )
    if estimator in RANK_REGRESSIONS:
        _check_rank_regression(data, design, distribution)
        data = _one_row_a_failure(data)
        design = replace(design, size=len(data.low))
    sample = Sample.of(data, distribution, design.matrix)
    if stage is not None and estimator in _CORRECTIONS:
        sample = _with_errors(sample, stage)
    theta = ESTIMATORS[estimator](distribution, sample, None)[0]
    if np.isfinite(theta).all():
        fit = DistributionFit(distribution, estimator, data, design, sample, theta, stage)
        # Found by differences, the top of a ridge that rises for ever can pass for a maximum.
        exact = isinstance(distribution, LocationScale) and estimator != "bias-reduction"
        if np.isfinite(fit.covariance).all() and (exact or fit.covariance[-1, -1] < _RIDGE):
            fit.warnings = _collapse(fit) if estimator in _CORRECTIONS else ()
            return fit
    if estimator in _CORRECTIONS and np.isfinite(maximum_likelihood(distribution, sample)).all():
        raise XldegError(
            f"method={estimator} did not converge: measurement error is too large beside the spread of the "
            "pseudo failure times to be corrected for. Use method=mixed."
        )
    raise _no_estimate(data, sample, distribution)
