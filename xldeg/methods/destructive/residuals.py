"""Tests on the residuals of a destructive test: of its path, its outliers, its scatter and its batches.

The model is linearised at the estimate, so the tests are those of linear regression. They work on normal
scores, and so suit both constant scatter and a random rate.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xldeg.methods.destructive.model import GOLDEN, LEAST_SIGMA, DestructiveModel
from xldeg.numerics import special
from xldeg.numerics.linalg import Array, cholesky, diagonal, solve_lower

_FEWEST_FOR_SHAPE = 8  # degrees of freedom: with fewer, residuals show the design more than the scatter
_HALF = 50  # points of a variance profile on each side of constant scatter
_WIDEST_LOG_RATIO = (
    12  # of its variances: at 400 to one in standard deviation, the smaller is as good as none
)


class VarianceProfile(NamedTuple):
    """A profile likelihood of the ratio of the variances at the two ends of the test. Each is (points,)."""

    ratios: Array
    signed_roots: Array  # of the deviance
    first_variances: Array  # at the first end, over the variance of constant scatter

    @property
    def evidence(self) -> float:
        """The normal score of the test for growing scatter; negative if the scatter shrinks."""
        return -float(self.signed_roots[_HALF])


def _variance_profile(residuals: Array, slopes: Array, driver: Array) -> VarianceProfile:
    """Profiles a variance that is linear in `driver`, in a regression with the design matrix `slopes`.

    The likelihood is the restricted one (Patterson and Thompson 1971). Its signed root r is close to standard
    normal, so it both tests for growth and, by Phi(r), gives the ratio a confidence distribution.
    """
    count, position = len(residuals), (driver - driver.min()) / np.ptp(driver)
    error = np.sqrt(2 / count) / position.std()  # of the log ratio: the points are closest within this
    ratios = np.exp(
        error * np.sinh(np.linspace(-1, 1, 2 * _HALF + 1) * np.arcsinh(_WIDEST_LOG_RATIO / error))
    )
    basis, singular_values, _ = np.linalg.svd(slopes, full_matrices=False)
    basis = basis[:, singular_values > 1e-9 * singular_values[0]]
    augmented = np.column_stack([basis, residuals / residuals.std()])
    variances = 1 + (ratios[:, None] - 1) * position
    grams = np.array([augmented.T / variance @ augmented for variance in variances])
    factor = cholesky(grams[:, :-1, :-1])
    rss = grams[:, -1, -1] - (solve_lower(factor, grams[:, :-1, -1:]) ** 2).sum((1, 2))
    df = count - basis.shape[1]
    deviance = np.log(variances).sum(1) + 2 * np.log(diagonal(factor)).sum(1) + df * np.log(rss)
    deviance = np.nan_to_num(deviance - np.nanmin(deviance), nan=1e6)
    best = np.argmin(deviance)
    below, above = (np.maximum.accumulate(np.sqrt(side)) for side in (deviance[best::-1], deviance[best:]))
    return VarianceProfile(ratios, np.r_[-below[:0:-1], above], rss / rss[_HALF])


@dataclass(frozen=True, eq=False)
class ScatterGrowth:
    """The evidence of a random rate, with sigma and s along the profile as multiples of constant sigma."""

    varies: str
    profile: VarianceProfile
    sigmas: Array
    effect_sds: Array

    def at(self, scores: Array) -> tuple[Array, Array]:
        """sigma and s at normal scores of their confidence distribution. The estimates are at zero."""
        roots = self.profile.signed_roots
        return np.interp(scores, roots, self.sigmas), np.interp(scores, roots, self.effect_sds)


def measured_specimens(model: DestructiveModel) -> Array:
    """A mask of the specimens that show the scatter: all but new ones entered at one nominal value."""
    new, baselines = model.readings.response[~model.aged], model.scaling.pins
    nominal = (
        np.ptp(new) == 0 if len(new) > 1 else baselines is not None and np.allclose(new, baselines, 0, 1e-12)
    )
    return model.aged.copy() if nominal else np.ones_like(model.aged)


def scatter_growth(model: DestructiveModel, varies: str, rows: Array) -> ScatterGrowth | None:
    """The evidence of a random rate in the residuals of `rows`; None if they could not show one.

    To first order it gives a reading the variance sigma^2 + s^2 w^2, with w the path's slope in the effect.
    """
    residuals = model.residuals(model.start[None])[0, rows]
    w2 = model.effect_slopes(model.start, varies)[rows] ** 2
    if (
        len(residuals) < model.size + 3
        or not residuals.std() > 10 * LEAST_SIGMA
        or not np.ptp(w2) > 1e-3 * w2.max()
    ):
        return None
    profile = _variance_profile(residuals, model.slopes(model.start)[rows], w2)
    least = np.where(profile.ratios > 1, profile.first_variances, 1)
    s2 = least * np.maximum(profile.ratios - 1, 0) / np.ptp(w2)
    return ScatterGrowth(varies, profile, np.sqrt(np.maximum(least - s2 * w2.min(), 1e-4)), np.sqrt(s2))


class Residuals:
    """The residuals at theta of the measured specimens, whose indices are `rows`."""

    def __init__(self, model: DestructiveModel, theta: Array) -> None:
        self.model, self.rows = model, np.flatnonzero(measured_specimens(model))
        self.residuals = model.residuals(theta[None])[0, self.rows]
        self.scores = model.scores(theta)[self.rows]
        self.deviations = model.deviations(theta)[self.rows]
        self.response = model.readings.response[self.rows]
        self.fitted = self.response - self.residuals
        self.slopes = model.slopes(theta)[self.rows] / self.deviations[:, None]
        self.pseudo_inverse = np.linalg.pinv(self.slopes, 1e-9)
        self.leverage = (self.slopes * self.pseudo_inverse.T).sum(1)
        self.df = len(self.rows) - model.size - 1  # left once a test has added its one parameter
        self.is_exact = not self.residuals.std() > 10 * LEAST_SIGMA  # the readings lie on the path

    @property
    def _baseline(self) -> float | None:
        """The baseline on the fit scale, if there is one and it has a value there."""
        pins = self.model.scaling.pins
        start = np.nan if pins is None else float(self.model.scaling.response(pins, pins)[0])
        return start if np.isfinite(start) else None

    def trend_p_value(self) -> float:
        """The p-value of an F test of the path against readings that do not change with age."""
        level, added, weights = self._baseline, self.model.size, self.deviations**-2
        if level is None:
            level, added = self.response @ weights / weights.sum(), added - 1
        gain = (self.response - level) ** 2 @ weights / (self.residuals**2 @ weights) - 1
        df = max(self.df + 1, 1)
        return float(special.fdtrc(added, df, max(gain, 0) * df / added))

    def outliers(self, risk: float = 0.01) -> Array:
        """The indices of specimens with too large a studentised residual, at a Bonferroni `risk` for all."""
        if self.df < 1:
            return np.zeros(0, int)
        squares = self.scores**2 / np.maximum(1 - self.leverage, 1e-6)
        rounding = (100 * LEAST_SIGMA / self.deviations) ** 2
        variance_of_others = np.maximum((self.scores @ self.scores - squares) / self.df, rounding)
        critical = special.stdtrit(self.df, 1 - risk / (2 * len(squares)))
        return np.asarray(self.rows[squares > variance_of_others * critical**2])

    def bend_p_value(self) -> float | None:
        """The p-value of adding the squared fitted reading as a term (Ramsey 1969); None if untestable."""
        if self.df < 1:
            return None
        if self.is_exact:
            return 1.0
        both = np.column_stack([self.scores, (self.fitted - (self._baseline or 0)) ** 2 / self.deviations])
        scores, square = (both - self.slopes @ (self.pseudo_inverse @ both)).T
        if not square @ square > 1e-12 * both[:, 1] @ both[:, 1]:  # the path has a parameter for every age
            return None
        explained = min((scores @ square) ** 2 / (scores @ scores) / (square @ square), 1 - 1e-12)
        return float(special.fdtrc(1, self.df, self.df * explained / (1 - explained)))

    def scatter_trend(self) -> float | None:
        """A normal score for a variance that rises, or if negative falls, with the fitted reading."""
        if self.is_exact or self.df < 2 or not np.ptp(self.fitted) > LEAST_SIGMA:
            return None
        return _variance_profile(self.scores, self.slopes, self.fitted).evidence

    def standardised(self) -> Array:
        """The residuals at unit variance. Rounded readings are spread over their step, to look continuous."""
        gaps = np.diff(np.unique(self.response))
        step = gaps.min() if 0 < len(gaps) < len(self.rows) - 1 else 0
        unrounded = self.scores + step / self.deviations * (np.arange(len(self.rows)) * GOLDEN % 1 - 0.5)
        free = self.leverage < 0.99
        scores = unrounded[free] / np.sqrt(1 - self.leverage[free])
        return np.asarray(scores / scores.std(ddof=1))

    def anderson_darling(self) -> float | None:
        """A^2 against a normal of unknown mean and variance, with Stephens' (1986) small-sample factor."""
        if self.is_exact or self.df + 1 < _FEWEST_FOR_SHAPE:
            return None
        scores = np.sort(self.standardised())
        scores, count = scores - scores.mean(), len(scores)
        logs = special.log_ndtr(scores) + special.log_ndtr(-scores[::-1])
        statistic = -count - (2 * np.arange(count) + 1) @ logs / count
        return float(statistic * (1 + 0.75 / count + 2.25 / count**2))


class BatchTest(NamedTuple):
    f_ratio: float
    df: int
    p_value: float


def batch_test(residuals: Residuals, batches: Array) -> BatchTest | None:
    """An F test of giving each batch its own path: the analysis of covariance of ICH Q1E.

    `batches` has a label for each specimen. None if the test has no degrees of freedom.
    """
    labels = batches[residuals.rows]
    pooled = residuals.slopes / np.maximum(np.linalg.norm(residuals.slopes, axis=0), 1e-300)
    separate = np.hstack([np.where((labels == label)[:, None], pooled, 0) for label in np.unique(labels)])
    rss, ranks = [], []
    for matrix in (pooled, separate):
        coefficients, _, rank, _ = np.linalg.lstsq(matrix, residuals.scores, rcond=1e-6)
        rss.append(((residuals.scores - matrix @ coefficients) ** 2).sum())
        ranks.append(int(rank))
    df, residual_df = ranks[1] - ranks[0], len(labels) - ranks[1]
    if residuals.is_exact or df < 1 or residual_df < 2:
        return None
    f_ratio = max(rss[0] - rss[1], 0) / df / max(rss[1] / residual_df, 1e-12)
    return BatchTest(float(f_ratio), df, float(special.fdtrc(df, residual_df, f_ratio)))
