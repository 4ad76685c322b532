"""Transformations that bring a path parameter's unit-to-unit spread near to normal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xldeg.models.distributions import NORMAL, Distribution
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_POWERS = (1.0, 0.0, 0.5, -0.5, -1.0)
_REJECTED = 1.92  # half the 95% point of chi-squared with one degree of freedom


@dataclass(frozen=True)
class Transform:
    name: str
    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]
    keeps_sign: bool = False  # every normal value maps to a parameter of the same sign


NONE = Transform("none", lambda x: x, lambda x: x)


def logarithm(sign: float) -> Transform:
    return Transform("log", lambda x: np.log(sign * x), lambda x: sign * np.exp(x), keeps_sign=True)


def _box_cox(power: float, sign: float) -> Transform:
    if power in (0, 1):
        return NONE if power else logarithm(sign)
    return Transform(
        f"Box-Cox power {power:g}",
        lambda x: special.boxcox(sign * x, power),
        lambda x: sign * np.maximum(1 + power * x, 1e-100) ** (1 / power),
    )


def to_normality(values: Array, *, is_rate: bool) -> Transform:
    """The usual transformation, unless the Box-Cox likelihood rejects it at the 5% level.

    For a rate that is the logarithm, since an untransformed rate lets some units never wear. The rate is
    left as it is only when that fits better and zero is four standard deviations away.
    """
    sign = float(np.sign(values[0]))
    if not (sign * values > 0).all() or not np.ptp(values):
        return NONE
    size = np.abs(values) / np.exp(np.log(np.abs(values)).mean())
    loglik = {power: -len(size) / 2 * np.log(special.boxcox(size, power).var()) for power in _POWERS}
    plain = not is_rate or (loglik[1] > loglik[0] and size.mean() > 4 * size.std())
    usual, best = float(plain), max(loglik, key=lambda power: loglik[power])
    return _box_cox(best if loglik[best] - loglik[usual] > _REJECTED else usual, sign)


def normal_scores(distribution: Distribution, mu: float, sigma: Array) -> Transform:
    """For a rate whose reciprocal has this distribution."""

    def score(rate: Array) -> Array:
        return -NORMAL.from_log_sf(distribution.log_sf(distribution.to_y(1 / rate) - mu, sigma))

    def rate(score: Array) -> Array:
        reciprocal = distribution.to_time(mu + distribution.deviation(NORMAL.log_sf(-score), sigma))
        return 1 / np.maximum(reciprocal, 1e-300)

    return Transform(f"normal scores of a {distribution.title} reciprocal rate", score, rate, keeps_sign=True)
