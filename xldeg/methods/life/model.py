"""Life data as a LikelihoodModel: for Bayes, and for the distributions of a random exponent."""

from dataclasses import replace

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.fit import SampleSize, term_coefficients
from xldeg.methods.life.likelihood import (
    Sample,
    distribution_at,
    has_maximum,
    log_likelihood,
    on_time_scale,
    split,
)
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.methods.life.nonparametric import agreement
from xldeg.methods.life_distributions import ParametricDistribution
from xldeg.methods.likelihood_model import (
    VAGUE,
    VAGUE_SHAPE,
    VAGUE_SPREAD,
    DefaultPrior,
    LikelihoodModel,
    spread_forms,
)
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.distributions import LOGNORMAL, NAMED, Distribution
from xldeg.models.quantity import Quantity
from xldeg.models.random_exponent import LOGISTIC_EXPONENT, SKEWED, LogSkewNormal
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import RANDOM_EXPONENT, Options

_PHI_UNKNOWN = Notice(
    "random-exponent",
    "Failure times alone give the life distribution, but not phi, the wear at a time of 1. "
    "Give the readings to estimate phi.",
)
_DEPENDS_ON_UNIT = Notice(
    "random-exponent",
    "With a log-logistic exponent the result depends on the unit of time, such as hours or days.",
)


def exponent_distribution(options: Options) -> str:
    """The name of the random exponent's distribution: skew-normal, unless the options say log-logistic."""
    if "distribution" in options.given and options.distribution not in (SKEWED, "loglogistic"):
        raise XldegError(
            f"With path={RANDOM_EXPONENT}, distribution names the exponent's distribution. Use {SKEWED} for "
            "a skew-normal exponent, or loglogistic."
        )
    return "loglogistic" if options.distribution == "loglogistic" else SKEWED


class DistributionModel(LikelihoodModel):
    """The likelihood of censored lives (see `likelihood`), with default priors.

    theta is the coefficients of mu, then any log sigma, then a skew-normal's shape. `base` is the
    distribution without that shape.
    """

    suspends_units = True
    remedy = "Use method=bayes with a prior on the shape."

    def __init__(
        self, lives: LifeData, design: Design, options: Options, stage: FirstStage | None = None
    ) -> None:
        self.lives, self.design, self.options, self.stage = lives, design, options, stage
        name = exponent_distribution(options) if options.path == RANDOM_EXPONENT else options.distribution
        if name == "auto":
            raise XldegError(
                "method=bayes cannot use distribution=auto, so name the distribution. To compare several, "
                "run each and take the one with the lowest DIC."
            )
        self.skewed = name == SKEWED
        self.base = LOGNORMAL if self.skewed else NAMED[name]
        if options.path == RANDOM_EXPONENT:
            self.cautions = (_PHI_UNKNOWN,)
            if not self.skewed:
                self.base = LOGISTIC_EXPONENT
                self.cautions += (_DEPENDS_ON_UNIT,)
                if (np.where(lives.low > 0, lives.low, lives.high) <= 1).any():
                    raise XldegError(
                        "A log-logistic exponent allows no life of 1 or less. Use a smaller unit of time."
                    )
        self.name = SKEWED if self.skewed else self.base.name
        self.sample = Sample.designed(lives, self.base, design)
        self._choose_start()

    def _choose_start(self) -> None:
        """Sets `start`, the `scale` of each entry of theta, and the `unit` and `centre` of the priors."""
        sample, p = self.sample, self.design.matrix.shape[1]
        times = np.r_[sample.y[0], sample.upper[0]] if self.lives.has_intervals else sample.y[0]
        times = times[np.isfinite(times)]
        self.unit = 1.0 if self.base.logged else float(np.abs(times).mean())
        self.centre = times.max()
        guess = np.r_[self.centre, np.zeros(p - 1)]
        if self.base.has_spread:
            guess = np.r_[guess, np.log(self.unit / 2)]
        estimate = maximum_likelihood(self.base, sample)[0]
        self.start = estimate if np.isfinite(estimate).all() else guess
        sigma = np.exp(split(self.start[None], self.base)[1][0, 0])
        if self.skewed:
            # The likelihood is stationary at shape zero, so start on the side to which the data is skewed.
            residuals = np.where(sample.exact, sample.y - self.start[:p] @ self.design.matrix.T, 0)
            self.start = np.r_[self.start, np.copysign(1.5, sample.total(residuals**3)[0])]
        self.scale = np.r_[np.full(p, sigma), np.ones(len(self.start) - p)]

    def split_distribution(self, theta: Array) -> tuple[Distribution, Array]:
        """The distribution that theta's last entries define, and the coefficients and log sigma."""
        return (LogSkewNormal(theta[:, -1:]), theta[:, :-1]) if self.skewed else (self.base, theta)

    def log_likelihood(self, theta: Array, weights: Array | None = None) -> Array:
        distribution, theta = self.split_distribution(theta)
        sample = self.sample if weights is None else replace(self.sample, weights=weights)
        return on_time_scale(log_likelihood(distribution, sample, theta), distribution, sample)

    @property
    def groups(self) -> Array:
        return self.sample.weights[0]

    @property
    def sample_size(self) -> SampleSize:
        return SampleSize(self.lives.failures, "units" if self.stage else "failures")

    def with_design(self, design: Design) -> "DistributionModel":
        return DistributionModel(self.lives, design, self.options, self.stage)

    def misfit(self, theta: Array) -> str | None:
        distribution, theta = self.split_distribution(theta[None])
        is_poor = self.lives.failures and agreement(distribution, theta, self.sample).poor
        return distribution.title if is_poor else None

    def needs_priors(self) -> list[int]:
        """The entries of theta that the data cannot estimate without a prior from the user."""
        if has_maximum(self.sample, self.base)[0]:
            return []
        location = [] if self.lives.failures else [0]
        return [*location, len(self.design.names)] if self.base.has_spread else location

    def life_distribution(self, theta: Array, row: Array) -> ParametricDistribution:
        return distribution_at(*self.split_distribution(theta), row, self.design)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        """With terms, the distribution's own parameters are those at the average condition."""
        distribution, theta = self.split_distribution(theta)
        beta, log_sigma = split(theta, distribution)
        terms = term_coefficients(self.design, beta, energy=1 if distribution.logged else 0)
        return distribution.parameters(beta[:, :1], log_sigma) | terms

    def default_priors(self) -> list[DefaultPrior]:
        """Vague priors on the location, the terms, and any spread and skewness."""
        location = self.named("scale", "mu", "mean")
        defaults = [
            DefaultPrior(next(iter(location)), self.centre, VAGUE * self.unit, location, takes_lives=True)
        ]
        defaults += self.term_priors(VAGUE * self.unit)
        if self.base.has_spread:
            sigma = self.named("sigma")
            spread = spread_forms("sigma", sigma["sigma"]) if sigma else self.named("shape")
            defaults.append(DefaultPrior(next(iter(spread)), np.log(self.unit) - 1, VAGUE_SPREAD, spread))
        if self.skewed:
            defaults.append(DefaultPrior("shape", 0, VAGUE_SHAPE, self.named("shape"), vital=False))
        return defaults
