"""The unit bootstrap: percentile, bias-corrected (BC) and accelerated (BCa) bounds.

With G the distribution of a figure over resamples of the units, the bound for a tail with normal score z is

    G^-1(Phi(z0 + (z0 + z) / (1 - a (z0 + z))))

where z0 = Phi^-1(G(estimate)) and a is a sixth of the skewness of the jackknife values. BC has a = 0, and the
percentile bounds z0 = 0 too (Efron and Tibshirani 1993, An Introduction to the Bootstrap, chapter 14).
"""

import numpy as np
from scipy import special

from xldeg.intervals.bounds import Draws, Measure, batches, percentiles
from xldeg.methods.fit import Fit
from xldeg.numerics.linalg import Array

_JACKKNIVES = 400  # with more rows than this, they are left out in groups


def _resampled(fit: Fit, replicates: int, generator: np.random.Generator) -> Array:
    total = fit.groups.sum()
    return np.concatenate(
        [
            fit.resample(generator.multinomial(int(total), fit.groups / total, count).astype(float))
            for count in batches(replicates, fit.basis.replicate_cost, "Resampling units")
        ]
    )


def _jackknife(fit: Fit) -> tuple[Array, Array]:
    """The estimates with one unit left out, and how many units would give each."""
    present = fit.groups > 0
    group = (np.cumsum(present) - 1) % _JACKKNIVES
    estimates, done = [], 0
    for count in batches(min(int(present.sum()), _JACKKNIVES), fit.basis.replicate_cost, "Leaving out units"):
        estimates.append(
            fit.resample(fit.groups - ((group == np.arange(done, done + count)[:, None]) & present))
        )
        done += count
    theta = np.concatenate(estimates)
    weights = np.bincount(group[present], fit.groups[present]) / np.bincount(group[present])
    fitted = np.isfinite(theta).all(1)
    return theta[fitted], weights[fitted, None]


class Bootstrap(Draws):
    def __init__(self, fit: Fit, kind: str, replicates: int, generator: np.random.Generator) -> None:
        super().__init__(_resampled(fit, replicates, generator))
        self.theta, self.kind = fit.theta[None], kind
        self.jackknife = _jackknife(fit) if kind == "bootstrap-bca" else None

    def _acceleration(self, measure: Measure) -> Array | float:
        if self.jackknife is None or len(self.jackknife[0]) < 2:
            return 0.0
        values, weights = measure(self.jackknife[0]), self.jackknife[1]
        influence = (weights * values).sum(0) / weights.sum() - values
        return np.nan_to_num((weights * influence**3).sum(0) / (6 * (weights * influence**2).sum(0) ** 1.5))

    def limits(self, measure: Measure, tail: float) -> tuple[Array, Array]:
        if self.kind == "bootstrap":
            return super().limits(measure, tail)
        values, centre = self.values(measure), measure(self.theta)
        # A resample that is the data itself ties with the estimate, but for rounding.
        tied = np.abs(values - centre) <= 1e-5 * percentiles(
            np.abs(values - centre), np.full(centre.shape[1], 0.5)
        )
        below = (np.where(tied, 0.5, values < centre).sum(0) + 0.5) / (len(values) + 1)
        bias, acceleration = special.ndtri(below), self._acceleration(measure)
        lower, upper = (
            percentiles(
                values, special.ndtr(bias + (bias + z) / np.maximum(1 - acceleration * (bias + z), 1e-9))
            )
            for z in (special.ndtri(tail), -special.ndtri(tail))
        )
        return lower, upper
