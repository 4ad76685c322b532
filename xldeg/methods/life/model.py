"""Life data as a LikelihoodModel: for Bayes, and for the distributions of a random exponent."""

from dataclasses import replace

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.coefficients import term_coefficients
from xldeg.methods.fit import SampleSize
from xldeg.methods.laws import ParametricLaw
from xldeg.methods.life.likelihood import Sample, has_maximum, law_at, log_likelihood, on_time_scale, split
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.methods.life.nonparametric import agreement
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
from xldeg.models.exponent_laws import LOGISTIC_EXPONENT, SKEWED, LogSkewNormal
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import RANDOM_EXPONENT, Options


def exponent_law(options: Options) -> str:
    """The law of the exponent that the options ask for."""
    if "distribution" in options.given and options.distribution not in (SKEWED, "loglogistic"):
        raise XldegError(
            f"With path={RANDOM_EXPONENT}, distribution names the exponent's law: {SKEWED} for a "
            "skew-normal exponent, or loglogistic."
        )
    return "loglogistic" if options.distribution == "loglogistic" else SKEWED


class DistributionModel(LikelihoodModel):
    """theta is the coefficients of mu, log sigma, and a skew-normal's shape."""

    suspends_units, remedy = True, "Use method=bayes with a prior on the shape."

    def __init__(
        self, lives: LifeData, design: Design, options: Options, stage: FirstStage | None = None
    ) -> None:
        self.lives, self.design, self.options, self.stage = lives, design, options, stage
        name = exponent_law(options) if options.path == RANDOM_EXPONENT else options.distribution
        if name == "auto":
            raise XldegError("With method=bayes, name the distribution. Each run gives a DIC to compare.")
        self.skewed = name == SKEWED
        self.base = LOGNORMAL if self.skewed else NAMED[name]
        if options.path == RANDOM_EXPONENT:
            self.cautions = (
                Notice(
                    "random-exponent",
                    "From failure times alone, phi cannot be told from the scale of the exponent: only the "
                    "life distribution is identified. Give the readings to estimate phi.",
                ),
            )
            if not self.skewed:
                self.base = LOGISTIC_EXPONENT
                self.cautions += (
                    Notice(
                        "random-exponent",
                        "With a log-logistic exponent the result depends on the unit of time.",
                    ),
                )
                if (np.where(lives.low > 0, lives.low, lives.high) <= 1).any():
                    raise XldegError(
                        "A log-logistic exponent allows no life of 1 or less. Use a smaller unit of time."
                    )
        self.name = SKEWED if self.skewed else self.base.name
        self.sample = Sample.designed(lives, self.base, design)

        known = np.r_[self.sample.y[0], self.sample.upper[0]] if lives.has_intervals else self.sample.y[0]
        known = known[np.isfinite(known)]
        self.unit = 1.0 if self.base.logged else float(np.abs(known).mean())
        p = design.matrix.shape[1]
        guess = np.r_[known.max(), np.zeros(p - 1), [np.log(self.unit / 2)] * self.base.has_spread]
        self.centre = guess[0]
        best = maximum_likelihood(self.base, self.sample)[0]
        self.start = best if np.isfinite(best).all() else guess
        sigma = np.exp(split(self.start[None], self.base)[1][0, 0])
        if self.skewed:
            # The likelihood is stationary at shape zero, so start on the side that the data leans to.
            off = np.where(self.sample.exact, self.sample.y - self.start[:p] @ design.matrix.T, 0)
            lean = self.sample.total(off**3)
            self.start = np.r_[self.start, np.copysign(1.5, lean[0])]
        self.scale = np.r_[np.full(p, sigma), np.ones(len(self.start) - p)]

    def bound(self, theta: Array) -> tuple[Distribution, Array]:
        """The distribution with its shape filled in, and the rest of theta."""
        return (LogSkewNormal(theta[:, -1:]), theta[:, :-1]) if self.skewed else (self.base, theta)

    def log_likelihood(self, theta: Array, weights: Array | None = None) -> Array:
        distribution, theta = self.bound(theta)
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
        distribution, theta = self.bound(theta[None])
        return (
            distribution.title
            if self.lives.failures and agreement(distribution, theta, self.sample).poor
            else None
        )

    def needs_priors(self) -> list[int]:
        if has_maximum(self.sample, self.base)[0]:
            return []
        location = [] if self.lives.failures else [0]
        return [*location, len(self.design.names)] if self.base.has_spread else location

    def life_distribution(self, theta: Array, row: Array) -> ParametricLaw:
        return law_at(*self.bound(theta), row, self.design)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        """With terms, the distribution's own parameters are those at the average condition."""
        distribution, theta = self.bound(theta)
        beta, log_sigma = split(theta, distribution)
        terms = term_coefficients(self.design, beta, energy=1 if distribution.logged else 0)
        return distribution.parameters(beta[:, :1], log_sigma) | terms

    def default_priors(self) -> list[DefaultPrior]:
        location = self.named("scale", "mu", "mean")
        defaults = [
            DefaultPrior(next(iter(location)), self.centre, VAGUE * self.unit, location, takes_lives=True)
        ]
        defaults += self.term_priors(VAGUE * self.unit)
        if self.base.has_spread:
            sigma = self.named("sigma")
            spread = spread_forms("sigma", sigma["sigma"]) if sigma else self.named("shape")
            defaults.append(DefaultPrior(next(iter(spread)), np.log(self.unit) - 1, VAGUE_SPREAD, spread))
        return (
            defaults + [DefaultPrior("shape", 0, VAGUE_SHAPE, self.named("shape"), vital=False)] * self.skewed
        )
