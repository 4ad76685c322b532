"""The life distributions of a power path with a random exponent (Ba Dakhn et al. 2024).

With y = phi t^(1/X), life is T = (limit / phi)^X, so log T is a multiple of X: skew-normal or log-logistic.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.models.distributions import DISTRIBUTIONS, NORMAL, Distribution, LocationScale
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

SKEWED = "log-skew-normal"


class LogSkewNormal(Distribution):
    """Log life is skew-normal, with density 2 phi(z) Phi(shape z) (Azzalini 1985).

    Here mu and sigma are the mean and standard deviation of log life, which hardly move with the shape. The
    reported `mu` and `sigma` are the skew-normal's usual location and scale.
    """

    name, title, paper = SKEWED, SKEWED, NORMAL

    def __init__(self, shape: Array) -> None:
        self.shape = shape
        self.delta = shape / np.hypot(1, shape)
        self.standard_mean = self.delta * np.sqrt(2 / np.pi)
        self.standard_sd = np.sqrt(1 - self.standard_mean**2)

    def slopes(self, d: Array, sigma: Array) -> tuple[Array, Array]:
        z, dz_dd = self._standardised(d, sigma), self.standard_sd / sigma
        ratio = np.exp(NORMAL.log_density(self.shape * z) - special.log_ndtr(self.shape * z))
        first, second = self.shape * ratio - z, -1 - self.shape**2 * ratio * (self.shape * z + ratio)
        return first * dz_dd, second * dz_dd**2

    def _standardised(self, d: Array, sigma: Array) -> Array:
        return self.standard_mean + d * self.standard_sd / sigma

    def log_density(self, d: Array, sigma: Array) -> Array:
        z = self._standardised(d, sigma)
        return NORMAL.log_density(z) + special.log_ndtr(self.shape * z) + np.log(2 * self.standard_sd / sigma)

    @staticmethod
    def _standard_log_cdf(z: Array, shape: Array) -> Array:
        cdf = special.ndtr(z) - 2 * special.owens_t(z, shape)
        # In the short tail that difference cancels, and the tail's asymptote takes over.
        far = NORMAL.log_density(z) + special.log_ndtr(shape * z) + np.log(2 / np.abs(z * (1 + shape**2)))
        far = np.where(np.isinf(z), z, far)
        return np.where(cdf > 1e-10 * special.ndtr(z), np.log(np.minimum(cdf, 1)), far)

    def log_cdf(self, d: Array, sigma: Array) -> Array:
        return self._standard_log_cdf(self._standardised(d, sigma), self.shape)

    def log_sf(self, d: Array, sigma: Array) -> Array:
        return self._standard_log_cdf(-self._standardised(d, sigma), -self.shape)

    def deviation(self, log_sf: Array, sigma: Array) -> Array:
        """The quantile, by Newton's method on the log probability of the nearer tail, which is concave."""
        side = np.where(log_sf > np.log(0.5), 1.0, -1.0)
        target, shape = np.where(side > 0, np.log(-np.expm1(log_sf)), log_sf), side * self.shape
        z = side * self.standard_mean + self.standard_sd * special.ndtri_exp(target)
        for _ in range(60):
            log_tail = self._standard_log_cdf(z, shape)
            log_ratio = log_tail - NORMAL.log_density(z) - special.log_ndtr(shape * z)
            step = (target - log_tail) * np.exp(log_ratio) / 2
            z = z + step
            if not (np.abs(step) > 1e-9).any():
                break
        return (side * z - self.standard_mean) * sigma / self.standard_sd

    def mean_deviation(self, sigma: Array) -> Array:
        scale = sigma / self.standard_sd
        return np.log(2) - self.standard_mean * scale + scale**2 / 2 + special.log_ndtr(self.delta * scale)

    def parameters(self, mu: Array, log_sigma: Array) -> dict[str, Quantity]:
        log_scale = log_sigma - np.log(self.standard_sd)
        location = mu - self.standard_mean * np.exp(log_scale)
        return {
            "mu": Quantity(location),
            "sigma": Quantity.from_log(log_scale),
            "shape": Quantity(self.shape),
        }


@dataclass(frozen=True)
class _LogLogLocationScale(LocationScale):
    """A location-scale family in y = log log t. Lives must exceed one, and their mean is infinite."""

    def to_y(self, times: Array) -> Array:
        return np.log(np.log(np.maximum(times, 1)))

    def to_time(self, y: Array) -> Array:
        return np.exp(np.exp(y))

    def log_stretch(self, y: Array) -> Array:
        return y + np.exp(y)

    def mean_deviation(self, sigma: Array) -> Array:
        return np.full_like(sigma, np.inf)


_LOGISTIC = DISTRIBUTIONS["loglogistic"]
LOGISTIC_EXPONENT = _LogLogLocationScale(
    "loglogistic-exponent", "log-logistic exponent", _LOGISTIC.paper, _LOGISTIC.parameters
)
