"""Weibull distributions with further parameters, each of which is a column with a row for each of a batch.

As for any distribution here, working conditions move mu and so stretch the whole time scale.
`methods.life.variants` says where each likelihood is unbounded or flat.
"""

import numpy as np

from xldeg.models.distributions import DISTRIBUTIONS, EXTREME_VALUE, Distribution
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

THREE_PARAMETER, MIXTURE, LIMITED = "weibull-3p", "weibull-mixture", "limited-failure"
WEIBULL = DISTRIBUTIONS["weibull"]
_HALVINGS = 50  # of a bracket, which leaves a double's last digits


class ThreeParameterWeibull(Distribution):
    """F(t) = 1 - exp(-((t - threshold) / scale)^shape), and no unit fails before the threshold.

    exp(mu) is threshold + scale, the life by which 63% fail, and sigma is the slope of log life on Weibull
    paper there. Unlike the scale and the shape, these hardly move with the threshold.
    """

    name, title, paper = THREE_PARAMETER, "three-parameter Weibull", EXTREME_VALUE

    def __init__(self, free: Array) -> None:
        """`free` is the failure-free time as a share of exp(mu)."""
        self.free, self.rest = free, 1 - free

    def _past(self, d: Array) -> Array:
        """log((t - threshold) / scale), which is minus infinity up to the threshold."""
        return np.log1p(np.maximum(np.expm1(d) / self.rest, -1))

    def log_density(self, d: Array, sigma: Array) -> Array:
        past = self._past(d)
        density = WEIBULL.log_density(past, sigma / self.rest) + d - past - np.log(self.rest)
        return np.where(np.isneginf(past), -np.inf, density)

    def log_cdf(self, d: Array, sigma: Array) -> Array:
        return WEIBULL.log_cdf(self._past(d), sigma / self.rest)

    def log_sf(self, d: Array, sigma: Array) -> Array:
        return WEIBULL.log_sf(self._past(d), sigma / self.rest)

    def deviation(self, log_sf: Array, sigma: Array) -> Array:
        return np.log(self.free + self.rest * np.exp(WEIBULL.deviation(log_sf, sigma / self.rest)))

    def mean_deviation(self, sigma: Array) -> Array:
        return np.log(self.free + self.rest * np.exp(WEIBULL.mean_deviation(sigma / self.rest)))

    def parameters(self, mu: Array, log_sigma: Array) -> dict[str, Quantity]:
        named = WEIBULL.parameters(mu + np.log(self.rest), log_sigma - np.log(self.rest))
        return named | {"threshold": Quantity.from_log(mu + np.log(self.free))}


class WeibullMixture(Distribution):
    """F(t) = p F_early(t) + (1 - p) F_late(t). mu and sigma are those of the late Weibull."""

    name, title, paper = MIXTURE, "Weibull mixture", EXTREME_VALUE

    def __init__(self, log_early_sigma: Array, gap: Array, log_odds: Array) -> None:
        """`gap` is the log of the late scale over the early one, and `log_odds` are those of p."""
        self.early_sigma, self.gap, self.log_odds = np.exp(log_early_sigma), gap, log_odds

    def _mixed(self, log_early: Array, log_late: Array) -> Array:
        odds = self.log_odds
        return np.logaddexp(special.log_expit(odds) + log_early, special.log_expit(-odds) + log_late)

    def log_densities(self, d: Array, sigma: Array) -> tuple[Array, Array]:
        """Of the early Weibull and of the late one."""
        return WEIBULL.log_density(d + self.gap, self.early_sigma), WEIBULL.log_density(d, sigma)

    def log_density(self, d: Array, sigma: Array) -> Array:
        return self._mixed(*self.log_densities(d, sigma))

    def log_cdf(self, d: Array, sigma: Array) -> Array:
        return self._mixed(WEIBULL.log_cdf(d + self.gap, self.early_sigma), WEIBULL.log_cdf(d, sigma))

    def log_sf(self, d: Array, sigma: Array) -> Array:
        mixed = self._mixed(WEIBULL.log_sf(d + self.gap, self.early_sigma), WEIBULL.log_sf(d, sigma))
        return np.minimum(mixed, 0)

    def deviation(self, log_sf: Array, sigma: Array) -> Array:
        """By bisection between the two Weibulls' own."""
        early, late = WEIBULL.deviation(log_sf, self.early_sigma) - self.gap, WEIBULL.deviation(log_sf, sigma)
        low, width = np.minimum(early, late), np.abs(late - early)
        for _ in range(_HALVINGS):
            width = width / 2
            low = np.where(self.log_sf(low + width, sigma) > log_sf, low + width, low)
        return low

    def mean_deviation(self, sigma: Array) -> Array:
        return self._mixed(WEIBULL.mean_deviation(self.early_sigma) - self.gap, WEIBULL.mean_deviation(sigma))

    def parameters(self, mu: Array, log_sigma: Array) -> dict[str, Quantity]:
        groups = {
            "early": WEIBULL.parameters(mu - self.gap, np.log(self.early_sigma)),
            "late": WEIBULL.parameters(mu, log_sigma),
        }
        named = {f"{group}_{name}": each for group, own in groups.items() for name, each in own.items()}
        return {"early_share": Quantity(self.log_odds, special.expit)} | named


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


VARIANTS = {each.name: each.title for each in (ThreeParameterWeibull, WeibullMixture, LimitedFailure)}
