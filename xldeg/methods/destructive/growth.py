"""Whether the scatter grows with wear, and how much growth the data leaves room for.

To first order a random rate gives a reading the variance sigma^2 + s^2 w^2, where w is the path's derivative
in the log rate. The restricted likelihood of that linear model (Patterson and Thompson 1971) is profiled over
the ratio of the greatest variance to the least. Its signed root r is close to standard normal, so it both
tests for growth and, by Phi(r), gives the ratio a confidence distribution.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xldeg.methods.destructive.model import LEAST_SIGMA, DestructiveModel
from xldeg.numerics.linalg import Array, cholesky, diagonal, solve_lower

_HALF = 50  # points of the profile on each side of constant scatter
_WIDEST = 12  # log ratio of variances


class GrowthProfile(NamedTuple):
    """Over the ratio of the greatest variance to the least."""

    ratios: Array
    roots: Array
    least: Array  # the least variance at each ratio, over the variance of constant scatter

    @property
    def evidence(self) -> float:
        """For growth, as a normal score; negative if the scatter shrinks."""
        return -float(self.roots[_HALF])


@dataclass(frozen=True, eq=False)
class Growth:
    """`scatters` and `spreads` are sigma and s along the profile, over the sigma of constant scatter."""

    varies: str
    profile: GrowthProfile
    scatters: Array
    spreads: Array

    @property
    def evidence(self) -> float:
        return self.profile.evidence

    def at(self, scores: Array) -> tuple[Array, Array]:
        """Both, at normal scores of their confidence distribution. The estimates are at zero."""
        roots = self.profile.roots
        return np.interp(scores, roots, self.scatters), np.interp(scores, roots, self.spreads)


def variance_profile(residuals: Array, slopes: Array, driver: Array) -> GrowthProfile:
    """For a variance that is linear in `driver`."""
    count, place = len(residuals), (driver - driver.min()) / np.ptp(driver)
    error = np.sqrt(2 / count) / place.std()
    ratios = np.exp(error * np.sinh(np.linspace(-1, 1, 2 * _HALF + 1) * np.arcsinh(_WIDEST / error)))
    basis, sizes, _ = np.linalg.svd(slopes, full_matrices=False)
    both = np.column_stack([basis[:, sizes > 1e-9 * sizes[0]], residuals / residuals.std()])
    variances = 1 + (ratios[:, None] - 1) * place
    grams = np.array([both.T / variance @ both for variance in variances])
    factor = cholesky(grams[:, :-1, :-1])
    rss = grams[:, -1, -1] - (solve_lower(factor, grams[:, :-1, -1:]) ** 2).sum((1, 2))
    spare = count - factor.shape[-1]
    deviance = np.log(variances).sum(1) + 2 * np.log(diagonal(factor)).sum(1) + spare * np.log(rss)
    deviance = np.nan_to_num(deviance - np.nanmin(deviance), nan=1e6)
    best = np.argmin(deviance)
    below, above = (np.maximum.accumulate(np.sqrt(side)) for side in (deviance[best::-1], deviance[best:]))
    return GrowthProfile(ratios, np.r_[-below[:0:-1], above], rss / rss[_HALF])


def scattered(model: DestructiveModel) -> Array:
    """Which specimens tell of the scatter: not new ones that were all entered at one nominal value."""
    new = model.readings.response[~model.aged]
    pins = model.scaling.pins
    nominal = np.ptp(new) == 0 if len(new) > 1 else pins is not None and np.allclose(new, pins, 0, 1e-12)
    return model.aged | (not nominal)


def growth_of(model: DestructiveModel, theta: Array, varies: str, rows: Array) -> Growth | None:
    """On the specimens in `rows`. None if they cannot tell a random rate from constant scatter."""
    residuals, squares = model.residuals(theta[None])[0, rows], model.sensitivity(theta, varies)[rows] ** 2
    if len(residuals) < model.size + 3 or not residuals.std() > 10 * LEAST_SIGMA:
        return None
    if not np.ptp(squares) > 1e-3 * squares.max():
        return None
    profile = variance_profile(residuals, model.slopes(theta)[rows], squares)
    least = np.where(profile.ratios > 1, profile.least, 1)
    slope = least * np.maximum(profile.ratios - 1, 0) / np.ptp(squares)
    scatters = np.sqrt(np.maximum(least - slope * squares.min(), 1e-4))
    return Growth(varies, profile, scatters, np.sqrt(slope))
