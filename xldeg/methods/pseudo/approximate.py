"""The approximate method: a life distribution fitted to the pseudo failure times as if they were real.

With g the density of life and t_i the pseudo failure times, it maximises the product of g(t_i), with any
suspensions counted as usual (Meeker and Escobar 1998, chapter 13; Freitas et al. 2010). Measurement error
widens the spread of the t_i. In a large fleet that bias outweighs chance, and `Deconvolution` removes it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xldeg.methods.fit import MANY, MOST_SIMULATED, Fit
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.life.likelihood import Sample, log_likelihood, mu_and_sigma
from xldeg.methods.life.maximum_likelihood import MAXIMUM_LIKELIHOOD, Estimator, climb, maximum_likelihood
from xldeg.methods.life.methods import LIFE_OPTIONS, fit_lives
from xldeg.methods.method import READINGS, Claim, DesignedLives, Diagnosis, Method
from xldeg.methods.never_failing import NeverFailingFit
from xldeg.methods.paths.cautions import refuse_without_failures
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.wear.rate_integral import NoisyRates
from xldeg.models.distributions import Distribution
from xldeg.models.random_exponent import SKEWED
from xldeg.numerics.linalg import Array
from xldeg.options import Options

PSEUDO_OPTIONS = LIFE_OPTIONS - {"shape"} | {"suspend_after"}
# The noise share times sqrt(failures / 2), which is about the bias of the variance in its standard errors.
# A judgement: a smaller bias is not worth the slower fit.
_BIAS_TO_REMOVE = 0.1


@dataclass(frozen=True)
class Deconvolution(Estimator):
    """Maximum likelihood for lives whose reciprocals are measured with normal error.

    A unit's readings give x, the reciprocal of its life on the time scale, with standard error s. With g the
    density of life, the unit contributes

        integral of g(t) N(x; 1 / t, s^2) dt

    This is exact for a line from a baseline, and takes in units whose trend is lost in the noise. The sample
    holds x and s as (1, units). theta is (batch, entries), and the log likelihood is (batch,).
    """

    plain: Estimator  # the estimator that it replaces
    power: int  # life is this power of the time on the path's time scale
    name = "maximum likelihood with measurement error removed"
    corrects_noise = True
    concave = False
    profiled = simulated = False
    cost = 40
    models = frozenset({"noise-bias"})

    @property
    def takes_shape(self) -> bool:  # type: ignore[override]
        return self.plain.takes_shape

    @property
    def leads_by_weight(self) -> bool:  # type: ignore[override]
        return self.plain.leads_by_weight

    @property
    def judge(self) -> Estimator:
        """Distributions are compared by this estimator's own likelihood, which allows for the error."""
        return self

    def candidates(self) -> Sequence[str]:
        return [name for name in self.plain.candidates() if name not in ("normal", "exponential")]

    def with_stage(self, sample: Sample, stage: FirstStage) -> Sample:
        """Adds each unit's reciprocal life and its standard error to the sample."""
        values, errors = (column[stage.counted][None] for column in stage.reciprocal_times)
        return replace(sample, reciprocal=np.where(errors > 0, values, np.nan), error=errors)

    def log_likelihood(self, distribution: Distribution, sample: Sample, theta: Array) -> Array:
        """Integrates over each measured unit's true life. Other units count as in plain life data."""
        assert sample.reciprocal is not None and sample.error is not None
        measured = np.isfinite(sample.reciprocal[0])
        reciprocal, error = sample.reciprocal[:, measured], sample.error[:, measured]
        mu, sigma = mu_and_sigma(theta, distribution, sample.matrix[measured])
        low, middle, high = np.split(
            distribution.deviation(np.log([0.84, 0.5, 0.16]), sigma) / self.power, 3, axis=1
        )
        magnitude = np.maximum(reciprocal, error)
        log_integrals = NoisyRates((error / magnitude)[0], float(np.log(magnitude).std())).log_integrals(
            lambda v: distribution.log_density(self.power * v, sigma),
            mu / self.power,
            (middle, (high - low) / 2),
            reciprocal,
            error,
        )
        # With the Jacobian that makes it the density of log life where there is no error.
        total = (
            sample.weights[:, measured] * (log_integrals + np.log(magnitude / error / np.sqrt(2 * np.pi)))
        ).sum(1)
        if measured.all():
            return total
        unmeasured = replace(sample, weights=np.where(measured, 0, sample.weights))
        return total + log_likelihood(distribution, unmeasured, theta)

    def estimate(self, distribution: Distribution, sample: Sample, start: Array | None) -> Array:
        start = maximum_likelihood(distribution, sample) if start is None else start
        return climb(self.log_likelihood, distribution, sample, start, 1e-3)


def _lives(stage: FirstStage) -> DesignedLives:
    return DesignedLives(stage.life, stage.design(stage.counted))


def _needs_deconvolution(stage: FirstStage, options: Options) -> bool:
    """Whether noise biases the estimate of a fleet so large that its default bounds are not simulated."""
    if options.interval not in ("calibrated", "none") or options.suspend_after:
        return False
    lives = stage.life
    if lives.failures < MANY or options.distribution == "normal":
        return False
    if not stage.scaling.shape.is_straight and len(lives.low) <= MOST_SIMULATED:
        return False
    return bool(stage.noise_share * np.sqrt(lives.failures / 2) > _BIAS_TO_REMOVE)


def fit_pseudo_times(
    estimator: Estimator,
    stage: FirstStage,
    options: Options,
    finish: Callable[[DistributionFit], Fit] = lambda fit: fit,
) -> Fit:
    """Fits a life distribution to the stage's pseudo failure times, beside any share that never fails.

    `finish` is applied to the fit of each distribution that is tried.
    """
    refuse_without_failures(stage)
    if not estimator.corrects_noise and _needs_deconvolution(stage, options):
        estimator = Deconvolution(estimator, stage.scaling.time_power)
    never = int(stage.never_fails.sum())
    if not never or options.suspend_after is not None or options.distribution == SKEWED:
        return fit_lives(estimator, _lives(stage), options, stage, finish)
    failing = replace(stage, failing_only=True)
    fit = NeverFailingFit(fit_lives(estimator, _lives(failing), options, failing, finish), never)
    fit.stage = stage
    return fit


def _claim(diagnosis: Diagnosis) -> Claim | None:
    """Recommends this method in a comparison if measurement error is small."""
    if diagnosis.noisy:
        return None
    return Claim(
        1, "measurement error is small beside the differences between units, so other methods add little"
    )


APPROXIMATE = Method(
    "approximate",
    READINGS,
    partial(fit_pseudo_times, MAXIMUM_LIKELIHOOD),
    PSEUDO_OPTIONS | {"shape"},
    takes_skewed=True,
    claim=_claim,
)
