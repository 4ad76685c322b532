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
from xldeg.models.distributions import LOGNORMAL, WEIBULL, Distribution, LocationScale
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_SPARE_FAILURES = 2  # beyond a group's coefficients; one alone would hardly show a shape
_CLEAR_GAIN = 2  # in log likelihood, by which another family must beat the fitted one to be used in its place
_WIDEST = 50  # a sigma of log life so large that it is a ridge in the likelihood, and no real maximum


class LikelihoodRatio(NamedTuple):
    chi_squared: float
    df: int
    p_value: float


def _failures(sample: Sample) -> float:
    return float(sample.total(sample.failed)[0])


def _can_show_shape(sample: Sample) -> bool:
    return _failures(sample) >= sample.matrix.shape[1] + _SPARE_FAILURES


def _mean_statistic(sample: Sample) -> float:
    """The mean likelihood-ratio statistic for a test of this sample's true sigma; see the module."""
    count, size = _failures(sample), sample.matrix.shape[1]
    return float(count * (np.log(count / 2) - special.digamma((count - size) / 2)) - size)


def _joined(samples: Sequence[Sample], matrix: Array) -> Sample:
    """All the samples' lives as one sample, whose design is `matrix`."""
    y, exact, weights, upper = (
        np.hstack([getattr(sample, name) for sample in samples])
        for name in ("y", "exact", "weights", "upper")
    )
    has_intervals = any(sample.high is not None for sample in samples)
    return Sample(matrix, y, exact, weights, upper if has_intervals else None)


@dataclass(frozen=True, eq=False)
class GroupFits:
    """A separate fit to each group. `kept` has the positions of those groups that could be fitted."""

    family: Distribution
    kept: list[int]
    samples: list[Sample]
    thetas: list[Array]
    loglik: float

    @classmethod
    def of(cls, family: Distribution, samples: Sequence[Sample]) -> "GroupFits":
        """Fits each group by maximum likelihood, leaving out any with too few failures or no estimate."""
        fitted = {
            i: maximum_likelihood(family, sample)
            for i, sample in enumerate(samples)
            if _can_show_shape(sample)
        }
        widest = np.log(_WIDEST) if family.logged else np.inf
        kept = [i for i, theta in fitted.items() if np.isfinite(theta).all() and theta[0, -1] < widest]
        loglik = sum(float(log_likelihood(family, samples[i], fitted[i])[0]) for i in kept)
        return cls(family, kept, [samples[i] for i in kept], [fitted[i][0] for i in kept], loglik)

    @classmethod
    def best(cls, family: Distribution | None, samples: Sequence[Sample]) -> "GroupFits":
        """Fits the groups by `family`, or by the Weibull or the lognormal if that is clearly better.

        A wrong family would raise false alarms. The samples are on the scale of `tested_family(family)`.
        """
        first = cls.of(tested_family(family), samples)
        if not first.family.logged:
            return first
        margin = _CLEAR_GAIN if first.family is family else 0
        others = (other for other in (WEIBULL, LOGNORMAL) if other.name != first.family.name)
        fits = [fit for other in others if (fit := cls.of(other, samples)).kept == first.kept]
        return max([first, *fits], key=lambda fit: fit.loglik - (0 if fit is first else margin))

    @property
    def sigmas(self) -> Array:
        return np.exp([theta[-1] for theta in self.thetas])

    def _test_against(self, matrix: Array, df: int, coefficients: int) -> LikelihoodRatio | None:
        """Tests the separate fits against one fit to all the lives under `matrix`; None if that fails.

        `coefficients` is how many of the `df` parameters that it lacks are coefficients, and not sigmas.
        """
        whole = _joined(self.samples, matrix)
        theta = maximum_likelihood(self.family, whole)
        if not np.isfinite(theta).all():
            return None
        statistic = max(2 * (self.loglik - float(log_likelihood(self.family, whole, theta)[0])), 0.0)
        mean = sum(map(_mean_statistic, self.samples)) - _mean_statistic(whole) + coefficients
        return LikelihoodRatio(statistic, df, float(special.chdtrc(df, statistic * df / mean)))

    def equal_shape(self) -> LikelihoodRatio | None:
        """Tests that the groups have one sigma, while each keeps its coefficients."""
        if len(self.kept) < 2:
            return None
        group = np.repeat(np.arange(len(self.kept)), [len(sample.matrix) for sample in self.samples])
        shared = np.vstack([sample.matrix for sample in self.samples])
        differences = [np.where((group == i)[:, None], shared, 0) for i in range(1, len(self.kept))]
        return self._test_against(np.hstack([shared, *differences]), len(self.kept) - 1, 0)

    def equal_life(self) -> LikelihoodRatio | None:
        """Tests that the groups have one distribution: one shape, and one scale under each condition."""
        if len(self.kept) < 2:
            return None
        matrix, others = np.vstack([sample.matrix for sample in self.samples]), len(self.kept) - 1
        return self._test_against(matrix, others * (matrix.shape[1] + 1), others * matrix.shape[1])


def tested_family(family: Distribution | None) -> Distribution:
    """The family in which to test: the fitted one if it is location-scale with a spread, or else Weibull."""
    return family if isinstance(family, LocationScale) and family.has_spread else WEIBULL
