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
from xldeg.methods.life_distributions import ParametricDistribution
from xldeg.models.distributions import Distribution
from xldeg.numerics.linalg import Array


@dataclass(frozen=True, eq=False)
class Sample:
    """A batch of samples of censored lives, on the distribution's y scale.

    `matrix` is the design, (rows, coefficients). The other arrays are (batch, rows), or (1, rows) if shared.
    """

    matrix: Array
    y: Array  # the time of failure or suspension, or the start of an interval
    exact: Array  # which rows are failures at known times
    weights: Array  # how many units each row stands for
    high: Array | None = None  # the end of each row's interval; None if no failure is within one
    error: Array | None = None  # each pseudo failure time's standard error, relative to it
    earliest: Array | None = None  # the inspections on either side of each pseudo failure time
    latest: Array | None = None
    reciprocal: Array | None = None  # of each pseudo failure time, signed; `error` is then its standard error
    offsets: Array | None = None  # the part of mu that has no coefficient, which was taken off y

    @classmethod
    def designed(cls, data: LifeData, distribution: Distribution, design: Design) -> "Sample":
        """A batch of one sample under a design, with any Eyring offsets taken off its times."""
        sample, offsets = cls.of(data, distribution, design.matrix), design.offsets(design.matrix)
        if offsets is None:
            return sample
        if not distribution.logged:
            raise XldegError(
                f"An eyring term cannot be used with the {distribution.title} distribution, because it acts "
                "on the logarithm of life. Choose another, such as weibull or lognormal."
            )
        return replace(sample.shifted(offsets), offsets=offsets[None])

    @classmethod
    def of(cls, data: LifeData, distribution: Distribution, matrix: Array) -> "Sample":
        """A batch of one sample, from life data and its design matrix."""
        y, high = distribution.to_y(data.low), distribution.to_y(data.high)
        y = np.where(data.low > 0, y, -np.inf)
        # A suspension at time zero says nothing, so it gets no weight and any finite place.
        empty = np.isinf(y) & np.isinf(high)
        y = np.where(empty, np.r_[y, high][np.isfinite(np.r_[y, high])].min(), y)
        return cls(
            matrix,
            y[None],
            data.exact[None],
            np.where(empty, 0, data.counts)[None],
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
        """The samples at these positions in the batch."""
        arrays = {f.name: getattr(self, f.name) for f in fields(self)[1:]}
        return replace(self, **{name: a[rows] for name, a in arrays.items() if a is not None and len(a) > 1})

    def shifted(self, by: Array) -> "Sample":
        return replace(self, y=self.y - by, high=None if self.high is None else self.high - by)

    def of_lives(self, which: Array, matrix: Array) -> "Sample":
        """The lives that `which` selects in each sample, with `matrix` as their design."""
        high = None if self.high is None else self.high[:, which]
        return Sample(matrix, self.y[:, which], self.exact[:, which], self.weights[:, which], high)

    def weigh(self, terms: Array) -> Array:
        """Each row's term times its weight; zero where the weight is zero, even if the term is infinite."""
        if self.weights.all():
            return self.weights * terms
        return np.where(self.weights > 0, self.weights * terms, 0)

    def total(self, terms: Array) -> Array:
        """The weighted sum of each sample's terms, (batch,)."""
        return self.weigh(terms) @ np.ones(self.y.shape[-1])


def split(theta: Array, distribution: Distribution) -> tuple[Array, Array]:
    """Splits theta into the coefficients of mu, and log sigma as a column: zero if there is no spread."""
    return (theta[:, :-1], theta[:, -1:]) if distribution.has_spread else (theta, np.zeros((len(theta), 1)))


def mu_and_sigma(theta: Array, distribution: Distribution, matrix: Array) -> tuple[Array, Array]:
    """mu at each row of a design matrix, and sigma as a column."""
    beta, log_sigma = split(theta, distribution)
    return beta @ matrix.T, np.exp(log_sigma)


def distribution_at(
    distribution: Distribution, theta: Array, row: Array, design: Design | None = None
) -> ParametricDistribution:
    """The life distribution under each theta at one row of a design. `design` gives any offsets."""
    mu, sigma = mu_and_sigma(theta, distribution, row[None])
    offsets = design.offsets(row[None]) if design else None
    return ParametricDistribution(distribution, mu if offsets is None else mu + offsets, sigma)


def log_likelihood(distribution: Distribution, sample: Sample, theta: Array) -> Array:
    """The log likelihood of each theta, (batch,), with densities on the y scale: see `on_time_scale`."""
    mu, sigma = mu_and_sigma(theta, distribution, sample.matrix)
    d = sample.y - mu
    terms = distribution.log_density(d, sigma)
    if not sample.exact.all():
        high = sample.high
        censored = (
            distribution.log_sf(d, sigma) if high is None else distribution.log_between(d, high - mu, sigma)
        )
        terms = np.where(sample.exact, terms, censored)
    return sample.total(terms)


def on_time_scale(loglik: Array, distribution: Distribution, sample: Sample) -> Array:
    """Converts a log likelihood from the y scale to time, so that distributions can be compared."""
    y = sample.y if sample.offsets is None else sample.y + sample.offsets
    return loglik - sample.total(np.where(sample.exact, distribution.log_stretch(y), 0))


def has_maximum(sample: Sample, distribution: Distribution) -> Array:
    """Whether each sample's likelihood has a maximum, (batch,).

    It has none if one time fits every row, since it then grows without end as sigma shrinks.
    """
    present = sample.weights > 0
    latest = np.where(present, sample.y, -np.inf).max(-1)
    earliest = np.where(present, sample.upper, np.inf).min(-1)
    if not distribution.has_spread:
        return np.isfinite(latest) & np.isfinite(earliest)
    return latest - earliest > 1e-11 * (1 if distribution.logged else np.abs(latest))
