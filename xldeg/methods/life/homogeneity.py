"""Likelihood-ratio tests of whether groups of lives have one shape, or one distribution.

With few failures the statistic is larger than chi-squared says. It is therefore scaled to have the right mean
(Bartlett's correction), using that mean for normal lives with as many failures. For one group with n failures
and p coefficients, a test of the true sigma has the mean

    n (log(n / 2) - digamma((n - p) / 2)) - p,

and a test of all its parameters has p more. A test between groups has the groups' sum less that of the whole.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xldeg.methods.life.likelihood import Sample, log_likelihood
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.models.distributions import DISTRIBUTIONS, Distribution, LocationScale
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_SPARE = 2  # failures beyond its coefficients, for a group to show a shape
_BETTER = 2  # in log likelihood, by which another family must beat the fitted one to be tested in its place
_WIDEST = 50  # a sigma of log life beyond which a group has no real maximum


class LikelihoodRatio(NamedTuple):
    chi_squared: float
    df: int
    p_value: float


def _failures(sample: Sample) -> float:
    return float(sample.total(sample.failed)[0])


def can_show_shape(sample: Sample) -> bool:
    return _failures(sample) >= sample.matrix.shape[1] + _SPARE


def _mean_statistic(sample: Sample) -> float:
    count, size = _failures(sample), sample.matrix.shape[1]
    return float(count * (np.log(count / 2) - special.digamma((count - size) / 2)) - size)


def _joined(samples: Sequence[Sample], matrix: Array) -> Sample:
    y, exact, weights, upper = (
        np.hstack([getattr(each, name) for each in samples]) for name in ("y", "exact", "weights", "upper")
    )
    return Sample(
        matrix, y, exact, weights, upper if any(each.high is not None for each in samples) else None
    )


@dataclass(frozen=True, eq=False)
class GroupFits:
    """Each group's own fit. `kept` gives their places among the groups that were offered."""

    family: Distribution
    kept: list[int]
    samples: list[Sample]
    thetas: list[Array]
    loglik: float

    @classmethod
    def of(cls, family: Distribution, samples: Sequence[Sample]) -> "GroupFits":
        """Of the groups that have an estimate."""
        fitted = {
            i: maximum_likelihood(family, each) for i, each in enumerate(samples) if can_show_shape(each)
        }
        widest = np.log(_WIDEST) if family.logged else np.inf
        kept = [i for i, theta in fitted.items() if np.isfinite(theta).all() and theta[0, -1] < widest]
        loglik = sum(float(log_likelihood(family, samples[i], fitted[i])[0]) for i in kept)
        return cls(family, kept, [samples[i] for i in kept], [fitted[i][0] for i in kept], loglik)

    @classmethod
    def best(cls, family: Distribution | None, samples: Sequence[Sample]) -> "GroupFits":
        """By `family` unless the Weibull or the lognormal is clearly better: a wrong one raises false alarms.

        The samples are on the scale of `tested_family(family)`.
        """
        first = cls.of(tested_family(family), samples)
        if not first.family.logged:
            return first
        margin = _BETTER if first.family is family else 0
        others = (DISTRIBUTIONS[name] for name in ("weibull", "lognormal") if name != first.family.name)
        fits = [each for other in others if (each := cls.of(other, samples)).kept == first.kept]
        return max([first, *fits], key=lambda each: each.loglik - (0 if each is first else margin))

    @property
    def sigmas(self) -> Array:
        return np.exp([theta[-1] for theta in self.thetas])

    def _against(self, matrix: Array, df: int, coefficients: int) -> LikelihoodRatio | None:
        whole = _joined(self.samples, matrix)
        theta = maximum_likelihood(self.family, whole)
        if not np.isfinite(theta).all():
            return None
        statistic = max(2 * (self.loglik - float(log_likelihood(self.family, whole, theta)[0])), 0.0)
        mean = sum(map(_mean_statistic, self.samples)) - _mean_statistic(whole) + coefficients
        return LikelihoodRatio(statistic, df, float(special.chdtrc(df, statistic * df / mean)))

    def equal_shape(self) -> LikelihoodRatio | None:
        """Each group keeps its own coefficients."""
        if len(self.kept) < 2:
            return None
        group = np.repeat(np.arange(len(self.kept)), [len(each.matrix) for each in self.samples])
        shared = np.vstack([each.matrix for each in self.samples])
        matrix = np.hstack([shared, *(shared * (group == i)[:, None] for i in range(1, len(self.kept)))])
        return self._against(matrix, len(self.kept) - 1, 0)

    def equal_life(self) -> LikelihoodRatio | None:
        """Of one distribution for all: the same shape, and the same scale under each condition."""
        if len(self.kept) < 2:
            return None
        matrix, others = np.vstack([each.matrix for each in self.samples]), len(self.kept) - 1
        return self._against(matrix, others * (matrix.shape[1] + 1), others * matrix.shape[1])


def tested_family(family: Distribution | None) -> Distribution:
    """The fitted one if it has a location and a spread, and otherwise the Weibull."""
    return family if isinstance(family, LocationScale) and family.has_spread else DISTRIBUTIONS["weibull"]
