"""The likelihood of censored life data, for a batch of samples at once. Every fit to lives uses this one.

A failure contributes its density f(t), a suspension 1 - F(t), and a failure between two times F(b) - F(a).
The product is that of Meeker and Escobar (1998, chapter 2), and of R's survreg.
theta is the coefficients of mu, then log sigma (left out by a distribution that has no spread).
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.laws import ParametricLaw
from xldeg.models.distributions import Distribution
from xldeg.numerics.linalg import Array


@dataclass(frozen=True, eq=False)
class Sample:
    """Lives on the y scale. Each array but `matrix` is (batch, rows), or (1, rows) if shared."""

    matrix: Array
    y: Array
    exact: Array
    weights: Array
    high: Array | None = None  # the end of each row's interval, if any row is more than a suspension
    error: Array | None = None  # each pseudo failure time's standard error, relative to it
    earliest: Array | None = None  # the inspections on either side of each pseudo failure time
    latest: Array | None = None
    reciprocal: Array | None = None  # of each pseudo failure time, signed; `error` is then its standard error
    offsets: Array | None = None  # the part of mu that has no coefficient, which was taken off y

    @classmethod
    def designed(cls, data: LifeData, distribution: Distribution, design: Design) -> "Sample":
        sample, offsets = cls.of(data, distribution, design.matrix), design.offsets(design.matrix)
        if offsets is None:
            return sample
        if not distribution.logged:
            raise XldegError(
                f"An eyring term acts on log life, which the {distribution.title} distribution does not "
                "use. Choose another, such as weibull or lognormal."
            )
        return replace(sample.shifted(offsets), offsets=offsets[None])

    @classmethod
    def of(cls, data: LifeData, distribution: Distribution, matrix: Array) -> "Sample":
        y, high = distribution.to_y(data.low), distribution.to_y(data.high)
        y = np.where(data.low > 0, y, -np.inf)
        # A suspension at time zero says nothing, so it gets no weight and any finite place.
        empty = np.isinf(y) & np.isinf(high)
        y = np.where(empty, np.r_[y, high][np.isfinite(np.r_[y, high])].min(), y)
        return cls(
            matrix,
            y[None],
            data.exact[None],
            (data.counts * ~empty)[None],
            high[None] if data.has_intervals else None,
        )

    @property
    def batch(self) -> int:
        return max(len(self.y), len(self.exact), len(self.weights))

    @property
    def failed(self) -> Array:
        return self.exact if self.high is None else np.isfinite(self.high)

    @property
    def upper(self) -> Array:
        """The latest that each row can have failed: infinite for a suspension."""
        return np.where(self.exact, self.y, np.inf) if self.high is None else self.high

    def take(self, rows: Array) -> "Sample":
        arrays = {f.name: getattr(self, f.name) for f in fields(self)[1:]}
        return replace(self, **{name: a[rows] for name, a in arrays.items() if a is not None and len(a) > 1})

    def shifted(self, by: Array) -> "Sample":
        return replace(self, y=self.y - by, high=None if self.high is None else self.high - by)

    def of_lives(self, which: Array, matrix: Array) -> "Sample":
        """Some of its lives, as a sample with this design matrix."""
        high = None if self.high is None else self.high[:, which]
        return Sample(matrix, self.y[:, which], self.exact[:, which], self.weights[:, which], high)

    def weigh(self, terms: Array) -> Array:
        """A row with no weight adds nothing, even if its term is infinite."""
        return (
            self.weights * terms
            if self.weights.all()
            else np.where(self.weights > 0, self.weights * terms, 0)
        )

    def total(self, terms: Array) -> Array:
        return self.weigh(terms) @ np.ones(self.y.shape[-1])


def split(theta: Array, distribution: Distribution) -> tuple[Array, Array]:
    """The coefficients, and log sigma as a column."""
    return (theta[:, :-1], theta[:, -1:]) if distribution.has_spread else (theta, np.zeros((len(theta), 1)))


def mu_and_sigma(theta: Array, distribution: Distribution, matrix: Array) -> tuple[Array, Array]:
    """mu at each row of a design matrix, and sigma as a column."""
    beta, log_sigma = split(theta, distribution)
    return beta @ matrix.T, np.exp(log_sigma)


def law_at(
    distribution: Distribution, theta: Array, row: Array, design: Design | None = None
) -> ParametricLaw:
    """At a row of the design, which is needed if it may have offsets."""
    mu, sigma = mu_and_sigma(theta, distribution, row[None])
    offsets = design.offsets(row[None]) if design else None
    return ParametricLaw(distribution, mu if offsets is None else mu + offsets, sigma)


def log_likelihood(distribution: Distribution, sample: Sample, theta: Array) -> Array:
    """On the y scale: `on_time_scale` makes it comparable between distributions."""
    mu, sigma = mu_and_sigma(theta, distribution, sample.matrix)
    d = sample.y - mu
    terms = distribution.log_density(d, sigma)
    if not sample.exact.all():
        high = sample.high
        other = (
            distribution.log_sf(d, sigma) if high is None else distribution.log_between(d, high - mu, sigma)
        )
        terms = np.where(sample.exact, terms, other)
    return sample.total(terms)


def on_time_scale(loglik: Array, distribution: Distribution, sample: Sample) -> Array:
    y = sample.y if sample.offsets is None else sample.y + sample.offsets
    return loglik - sample.total(np.where(sample.exact, distribution.log_stretch(y), 0))


def has_maximum(sample: Sample, distribution: Distribution) -> Array:
    """False where one time fits every row, so that the likelihood grows without end as sigma shrinks."""
    present = sample.weights > 0
    latest = np.where(present, sample.y, -np.inf).max(-1)
    earliest = np.where(present, sample.upper, np.inf).min(-1)
    if not distribution.has_spread:
        return np.isfinite(latest) & np.isfinite(earliest)
    return latest - earliest > 1e-11 * (1 if distribution.logged else np.abs(latest))
