"""The three-parameter Weibull, the mixture of two Weibulls, and the limited failure population.

Their further parameters are arrays of (batch, 1).
As for any distribution here, working conditions move mu and so stretch the whole time scale.
`methods.life.variants` says where each likelihood is unbounded or flat.
"""

import numpy as np

from xldeg.models.distributions import EXTREME_VALUE, WEIBULL, Distribution
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

THREE_PARAMETER, MIXTURE, LIMITED = "weibull-3p", "weibull-mixture", "limited-failure"
_HALVINGS = 50  # of a bracket, which leaves a double's last digits


class ThreeParameterWeibull(Distribution):
    """F(t) = 1 - exp(-((t - threshold) / scale)^shape), and no unit fails before the threshold.

    exp(mu) is threshold + scale, the life by which 63% fail, and sigma is the slope of log life on Weibull
    paper there. Unlike the scale and the shape, these hardly move with the threshold.
    """

    name, title, paper = THREE_PARAMETER, "three-parameter Weibull", EXTREME_VALUE

    def __init__(self, threshold: Array) -> None:
        """`threshold` and `scale` are shares of exp(mu), which is their sum."""
        self.threshold, self.scale = threshold, 1 - threshold

    def _log_excess(self, d: Array) -> Array:
        """log((t - threshold) / scale), which is minus infinity up to the threshold."""
        return np.log1p(np.maximum(np.expm1(d) / self.scale, -1))

    def log_density(self, d: Array, sigma: Array) -> Array:
        log_excess = self._log_excess(d)
        density = WEIBULL.log_density(log_excess, sigma / self.scale) + d - log_excess - np.log(self.scale)
        return np.where(np.isneginf(log_excess), -np.inf, density)

    def log_cdf(self, d: Array, sigma: Array) -> Array:
        return WEIBULL.log_cdf(self._log_excess(d), sigma / self.scale)

    def log_sf(self, d: Array, sigma: Array) -> Array:
        return WEIBULL.log_sf(self._log_excess(d), sigma / self.scale)

    def deviation(self, log_sf: Array, sigma: Array) -> Array:
        return np.log(self.threshold + self.scale * np.exp(WEIBULL.deviation(log_sf, sigma / self.scale)))

    def mean_deviation(self, sigma: Array) -> Array:
        return np.log(self.threshold + self.scale * np.exp(WEIBULL.mean_deviation(sigma / self.scale)))

    def parameters(self, mu: Array, log_sigma: Array) -> dict[str, Quantity]:
        named = WEIBULL.parameters(mu + np.log(self.scale), log_sigma - np.log(self.scale))
        return named | {"threshold": Quantity.from_log(mu + np.log(self.threshold))}


class WeibullMixture(Distribution):
    """F(t) = p F_early(t) + (1 - p) F_late(t). mu and sigma are those of the late Weibull."""

    name, title, paper = MIXTURE, "Weibull mixture", EXTREME_VALUE

    def __init__(self, log_early_sigma: Array, gap: Array, log_odds: Array) -> None:
        """`gap` is the log of the late scale over the early one, and `log_odds` are those of p."""
        self.early_sigma, self.gap, self.log_odds = np.exp(log_early_sigma), gap, log_odds

    def _log_mixture(self, log_early: Array, log_late: Array) -> Array:
        odds = self.log_odds
        return np.logaddexp(special.log_expit(odds) + log_early, special.log_expit(-odds) + log_late)

    def log_densities(self, d: Array, sigma: Array) -> tuple[Array, Array]:
        """The log density of the early Weibull, and that of the late one."""
        return WEIBULL.log_density(d + self.gap, self.early_sigma), WEIBULL.log_density(d, sigma)

    def log_density(self, d: Array, sigma: Array) -> Array:
        return self._log_mixture(*self.log_densities(d, sigma))

    def log_cdf(self, d: Array, sigma: Array) -> Array:
        return self._log_mixture(WEIBULL.log_cdf(d + self.gap, self.early_sigma), WEIBULL.log_cdf(d, sigma))

    def log_sf(self, d: Array, sigma: Array) -> Array:
        mixed = self._log_mixture(WEIBULL.log_sf(d + self.gap, self.early_sigma), WEIBULL.log_sf(d, sigma))
        return np.minimum(mixed, 0)

    def deviation(self, log_sf: Array, sigma: Array) -> Array:
        """The quantile, by bisection between those of the two Weibulls."""
        early, late = WEIBULL.deviation(log_sf, self.early_sigma) - self.gap, WEIBULL.deviation(log_sf, sigma)
        low, width = np.minimum(early, late), np.abs(late - early)
        for _ in range(_HALVINGS):
            width = width / 2
            low = np.where(self.log_sf(low + width, sigma) > log_sf, low + width, low)
        return low

    def mean_deviation(self, sigma: Array) -> Array:
        early = WEIBULL.mean_deviation(self.early_sigma) - self.gap
        return self._log_mixture(early, WEIBULL.mean_deviation(sigma))

    def parameters(self, mu: Array, log_sigma: Array) -> dict[str, Quantity]:
        early = WEIBULL.parameters(mu - self.gap, np.log(self.early_sigma))
        return {
            "early_share": Quantity(self.log_odds, special.expit),
            **{f"early_{name}": value for name, value in early.items()},
            **{f"late_{name}": value for name, value in WEIBULL.parameters(mu, log_sigma).items()},
        }


class LimitedFailure(Distribution):
    """F(t) = p G(t), with G a Weibull: only the share p of the units can fail (Meeker 1987)."""

    name, title, paper = LIMITED, "limited-failure Weibull", EXTREME_VALUE

    def __init__(self, log_odds: Array) -> None:
        self.log_odds, self.log_share = log_odds, special.log_expit(log_odds)

    def log_density(self, d: Array, sigma: Array) -> Array:
        return self.log_share + WEIBULL.log_density(d, sigma)

    def log_cdf(self, d: Array, sigma: Array) -> Array:
        return self.log_share + WEIBULL.log_cdf(d, sigma)

    def log_sf(self, d: Array, sigma: Array) -> Array:
        return np.log1p(-np.exp(self.log_cdf(d, sigma)))

    def deviation(self, log_sf: Array, sigma: Array) -> Array:
        among_failing = np.minimum(-np.expm1(log_sf) / np.exp(self.log_share), 1)
        return WEIBULL.deviation(np.log1p(-among_failing), sigma)

    def mean_deviation(self, sigma: Array) -> Array:
        return np.full_like(sigma, np.inf)

    def parameters(self, mu: Array, log_sigma: Array) -> dict[str, Quantity]:
        return WEIBULL.parameters(mu, log_sigma) | {"failing_share": Quantity(self.log_odds, special.expit)}


VARIANTS = {family.name: family.title for family in (ThreeParameterWeibull, WeibullMixture, LimitedFailure)}
