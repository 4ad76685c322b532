"""Life distributions, each with a location `mu` and a spread `sigma` on the scale y.

y is log time, or time itself for the normal and the Gumbel. Methods take the deviation `d = y - mu`, so
working conditions, which move `mu`, apply to all distributions alike. Arrays broadcast: d is usually (batch,
lives) and sigma (batch, 1). `log_sf` is the log of the survival function, R(t). To add a distribution, add it
to DISTRIBUTIONS.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
Function = Callable[[Array], Array]


@dataclass(frozen=True)
class Standard:
    """A location-scale family's member with location 0 and scale 1."""

    log_density: Function
    score: Function  # first and second derivatives of the log density
    curvature: Function
    log_cdf: Function
    log_sf: Function
    from_log_sf: Function  # the inverse of `log_sf`
    log_mean: Function  # log E exp(sigma Z)
    mean: float = 0.0


EXTREME_VALUE = Standard(
    log_density=lambda z: z - np.exp(z),
    score=lambda z: 1 - np.exp(z),
    curvature=lambda z: -np.exp(z),
    log_cdf=lambda z: np.where(z < -30, z, np.log(-np.expm1(-np.exp(z)))),
    log_sf=lambda z: -np.exp(z),
    from_log_sf=lambda log_sf: np.log(-log_sf),
    log_mean=lambda sigma: special.gammaln(1 + sigma),
    mean=-np.euler_gamma,
)
NORMAL = Standard(
    log_density=lambda z: -z * z / 2 - _LOG_ROOT_2PI,
    score=lambda z: -z,
    curvature=lambda z: np.full_like(z, -1.0),
    log_cdf=lambda z: special.log_ndtr(z),
    log_sf=lambda z: special.log_ndtr(-z),
    from_log_sf=lambda log_sf: -special.ndtri_exp(log_sf),
    log_mean=lambda sigma: sigma**2 / 2,
)
LOGISTIC = Standard(
    log_density=lambda z: special.log_expit(z) + special.log_expit(-z),
    score=lambda z: -np.tanh(z / 2),
    curvature=lambda z: -2 * special.expit(z) * special.expit(-z),
    log_cdf=lambda z: special.log_expit(z),
    log_sf=lambda z: special.log_expit(-z),
    from_log_sf=lambda log_sf: np.log(-np.expm1(log_sf)) - log_sf,
    log_mean=lambda sigma: np.where(sigma < 1, -np.log(np.abs(np.sinc(sigma))), np.inf),
)


class Distribution(ABC):
    """A family of life distributions. `name` is for options, and `title` for sentences."""

    name: str
    title: str
    logged = True  # y is log time
    has_spread = True  # sigma is estimated; if not, it is one
    known_shape: float | None = None  # of a Weibull that has no spread to estimate
    paper: Standard  # the probability paper it is drawn on, and the scale of Wald bounds on R(t)

    @abstractmethod
    def log_density(self, d: Array, sigma: Array) -> Array:
        """Log density of the deviation."""

    def slopes(self, d: Array, sigma: Array) -> tuple[Array, Array]:
        """First and second derivatives of `log_density` in d."""
        raise NotImplementedError("A distribution that is fitted to pseudo failure times gives its slopes.")

    @abstractmethod
    def log_cdf(self, d: Array, sigma: Array) -> Array: ...

    @abstractmethod
    def log_sf(self, d: Array, sigma: Array) -> Array: ...

    @abstractmethod
    def deviation(self, log_sf: Array, sigma: Array) -> Array:
        """The quantile function: the deviation at which the log reliability is `log_sf`."""

    @abstractmethod
    def parameters(self, mu: Array, log_sigma: Array) -> dict[str, Quantity]:
        """The textbook's parameters, such as shape and scale, by name."""

    def mean_deviation(self, sigma: Array) -> Array:
        """Where the mean life lies, as a deviation."""
        return np.zeros_like(sigma)

    def anchor(self, sigma: Array) -> Array:
        """The deviation of a life that is well estimated however uncertain sigma is."""
        return np.zeros_like(sigma)

    def score_of(self, d: Array, sigma: Array) -> Array:
        """The deviation's height on probability paper."""
        return self.paper.from_log_sf(self.log_sf(d, sigma))

    def to_y(self, times: Array) -> Array:
        return np.log(times) if self.logged else times

    def to_time(self, y: Array) -> Array:
        return np.exp(y) if self.logged else y

    def log_stretch(self, y: Array) -> Array:
        """The log Jacobian, log(d time / d y), by which a density of y exceeds that of time."""
        return y if self.logged else np.zeros_like(y)

    def log_between(self, low: Array, high: Array, sigma: Array) -> Array:
        """Log probability of an interval of deviations, taken from whichever tail keeps its digits."""
        above, below = self.log_sf(low, sigma), self.log_cdf(high, sigma)
        from_above = above + np.log(-np.expm1(self.log_sf(high, sigma) - above))
        from_below = below + np.log(-np.expm1(self.log_cdf(low, sigma) - below))
        between = np.where(above < below, from_above, from_below)
        return np.where(np.isneginf(low), below, np.where(np.isposinf(high), above, between))

    def density_ratios(self, y: Array, mu: Array, sigma: Array) -> tuple[Array, Array]:
        """t g'(t) / g(t) and t^2 g''(t) / g(t) for the density g of life, by the chain rule from y."""
        first, second = self.slopes(y - mu, sigma)
        if not self.logged:
            return y * first, y * y * (first**2 + second)
        first = first - 1
        return first, first**2 + second - first


def _shape_and_scale(mu: Array, log_sigma: Array) -> dict[str, Quantity]:
    return {"shape": Quantity.from_log(-log_sigma), "scale": Quantity.from_log(mu)}


def _mu_and_sigma(mu: Array, log_sigma: Array) -> dict[str, Quantity]:
    return {"mu": Quantity(mu), "sigma": Quantity.from_log(log_sigma)}


def _scale_alone(mu: Array, log_sigma: Array) -> dict[str, Quantity]:
    return {"scale": Quantity.from_log(mu)}


@dataclass(frozen=True)
class LocationScale(Distribution):
    """A location-scale family: d = sigma Z, where Z has the standard distribution `paper`."""

    name: str
    title: str
    paper: Standard
    name_parameters: Callable[[Array, Array], dict[str, Quantity]]
    logged: bool = True
    has_spread: bool = True
    known_shape: float | None = None

    def log_density(self, d: Array, sigma: Array) -> Array:
        return self.paper.log_density(d / sigma) - np.log(sigma)

    def slopes(self, d: Array, sigma: Array) -> tuple[Array, Array]:
        return self.paper.score(d / sigma) / sigma, self.paper.curvature(d / sigma) / sigma**2

    def log_cdf(self, d: Array, sigma: Array) -> Array:
        return self.paper.log_cdf(d / sigma)

    def log_sf(self, d: Array, sigma: Array) -> Array:
        return self.paper.log_sf(d / sigma)

    def deviation(self, log_sf: Array, sigma: Array) -> Array:
        return sigma * self.paper.from_log_sf(log_sf)

    def mean_deviation(self, sigma: Array) -> Array:
        return self.paper.log_mean(sigma) if self.logged else self.paper.mean * sigma

    def score_of(self, d: Array, sigma: Array) -> Array:
        return d / sigma

    def parameters(self, mu: Array, log_sigma: Array) -> dict[str, Quantity]:
        return self.name_parameters(mu, log_sigma)


def weibull_of_shape(shape: float) -> LocationScale:
    """A Weibull of fixed shape. The shape goes into its standard member, so that sigma is one."""
    standard = Standard(
        log_density=lambda z: EXTREME_VALUE.log_density(shape * z) + np.log(shape),
        score=lambda z: shape * EXTREME_VALUE.score(shape * z),
        curvature=lambda z: shape**2 * EXTREME_VALUE.curvature(shape * z),
        log_cdf=lambda z: EXTREME_VALUE.log_cdf(shape * z),
        log_sf=lambda z: EXTREME_VALUE.log_sf(shape * z),
        from_log_sf=lambda log_sf: EXTREME_VALUE.from_log_sf(log_sf) / shape,
        log_mean=lambda sigma: EXTREME_VALUE.log_mean(sigma / shape),
    )

    def name_parameters(mu: Array, log_sigma: Array) -> dict[str, Quantity]:
        return {"shape": Quantity(np.full_like(mu, shape)), "scale": Quantity.from_log(mu)}

    return LocationScale("weibull", "Weibull", standard, name_parameters, has_spread=False, known_shape=shape)


class Gamma(Distribution):
    """The gamma distribution with mean exp(mu) and shape 1 / sigma^2."""

    name = title = "gamma"
    paper = NORMAL

    def log_density(self, d: Array, sigma: Array) -> Array:
        k = sigma**-2.0
        # Stirling's series, because k log k - k - log Gamma(k) cancels when the shape is large.
        series = np.log(k) / 2 - _LOG_ROOT_2PI - (1 - 1 / (30 * k**2) + 1 / (105 * k**4)) / (12 * k)
        constant = np.where(k > 50, series, k * np.log(k) - k - special.gammaln(k))
        return constant + k * (d - np.expm1(d))

    def slopes(self, d: Array, sigma: Array) -> tuple[Array, Array]:
        return -np.expm1(d) / sigma**2, -np.exp(d) / sigma**2

    def log_cdf(self, d: Array, sigma: Array) -> Array:
        return np.log(special.gammainc(sigma**-2.0, np.exp(d) / sigma**2))

    def log_sf(self, d: Array, sigma: Array) -> Array:
        k, x = np.broadcast_arrays(sigma**-2.0, np.exp(d) / sigma**2)
        cdf = special.gammainc(k, x)
        result = np.array(np.log1p(-cdf))
        upper_tail = cdf > 0.9
        result[upper_tail] = np.log(special.gammaincc(k[upper_tail], x[upper_tail]))
        return result

    def deviation(self, log_sf: Array, sigma: Array) -> Array:
        return np.log(special.gammaincinv(sigma**-2.0, -np.expm1(log_sf)) * sigma**2)

    def parameters(self, mu: Array, log_sigma: Array) -> dict[str, Quantity]:
        return _shape_and_scale(mu + 2 * log_sigma, 2 * log_sigma)


def _sinh_score(d: Array, sigma: Array) -> Array:
    """The normal score that the Birnbaum-Saunders and inverse Gaussian distributions are built on."""
    return 2 * np.sinh(d / 2) / sigma


def _from_sinh_score(z: Array, sigma: Array) -> Array:
    return 2 * np.arcsinh(sigma * z / 2)


class BirnbaumSaunders(Distribution):
    """The fatigue-life distribution with median exp(mu): 2 sinh(d / 2) / sigma is standard normal."""

    name, title, paper = "birnbaum-saunders", "Birnbaum-Saunders", NORMAL

    def score_of(self, d: Array, sigma: Array) -> Array:
        return _sinh_score(d, sigma)

    def log_density(self, d: Array, sigma: Array) -> Array:
        return NORMAL.log_density(self.score_of(d, sigma)) + np.log(np.cosh(d / 2) / sigma)

    def slopes(self, d: Array, sigma: Array) -> tuple[Array, Array]:
        first = np.tanh(d / 2) / 2 - np.sinh(d) / sigma**2
        return first, 1 / (2 * np.cosh(d / 2)) ** 2 - np.cosh(d) / sigma**2

    def log_cdf(self, d: Array, sigma: Array) -> Array:
        return NORMAL.log_cdf(self.score_of(d, sigma))

    def log_sf(self, d: Array, sigma: Array) -> Array:
        return NORMAL.log_sf(self.score_of(d, sigma))

    def deviation(self, log_sf: Array, sigma: Array) -> Array:
        return _from_sinh_score(NORMAL.from_log_sf(log_sf), sigma)

    def mean_deviation(self, sigma: Array) -> Array:
        return np.log1p(sigma**2 / 2)

    def parameters(self, mu: Array, log_sigma: Array) -> dict[str, Quantity]:
        return _shape_and_scale(mu, -log_sigma)


class InverseGaussian(Distribution):
    """The inverse Gaussian with mean exp(mu) and shape exp(mu) / sigma^2, so sigma is sd / mean."""

    name, title, paper = "inverse-gaussian", "inverse Gaussian", NORMAL

    @staticmethod
    def _cdf_terms(d: Array, sigma: Array) -> tuple[Array, Array]:
        """z and w in F = Phi(z) + exp(w). The scaled error function keeps exp(2 / sigma^2) out of w."""
        z = _sinh_score(d, sigma)
        return z, np.log(special.erfcx(np.sqrt(2) * np.cosh(d / 2) / sigma) / 2) - z * z / 2

    def log_density(self, d: Array, sigma: Array) -> Array:
        return NORMAL.log_density(_sinh_score(d, sigma)) - d / 2 - np.log(sigma)

    def slopes(self, d: Array, sigma: Array) -> tuple[Array, Array]:
        return -0.5 - np.sinh(d) / sigma**2, -np.cosh(d) / sigma**2

    def log_cdf(self, d: Array, sigma: Array) -> Array:
        z, w = self._cdf_terms(d, sigma)
        return np.logaddexp(NORMAL.log_cdf(z), w)

    def log_sf(self, d: Array, sigma: Array) -> Array:
        z, w = self._cdf_terms(d, sigma)
        tail = NORMAL.log_sf(z)
        return np.where(np.isneginf(tail), tail, tail + np.log1p(-np.exp(np.minimum(w - tail, 0))))

    def deviation(self, log_sf: Array, sigma: Array) -> Array:
        """The quantile, by Newton's method on the log cumulative hazard, with bisection as a safeguard."""
        # Phi(z) <= F <= 2 Phi(z) brackets the answer between two Birnbaum-Saunders quantiles.
        low = _from_sinh_score(special.ndtri(-np.expm1(log_sf) / 2), sigma)
        d = high = _from_sinh_score(NORMAL.from_log_sf(log_sf), sigma)
        for _ in range(60):
            current = self.log_sf(d, sigma)
            low, high = np.where(current > log_sf, d, low), np.where(current > log_sf, high, d)
            step = np.log(log_sf / current) * -current * np.exp(current - self.log_density(d, sigma))
            d = np.where((d + step >= low) & (d + step <= high), d + step, (low + high) / 2)
            if not (np.abs(step) > 1e-12 * (1 + np.abs(d))).any():
                break
        return d

    def anchor(self, sigma: Array) -> Array:
        """The harmonic mean. Widely spread lives set no bound on the mean, which then grows as sigma^2."""
        return -np.log1p(sigma**2)

    def parameters(self, mu: Array, log_sigma: Array) -> dict[str, Quantity]:
        return {"mean": Quantity.from_log(mu), "shape": Quantity.from_log(mu - 2 * log_sigma)}


WEIBULL = LocationScale("weibull", "Weibull", EXTREME_VALUE, _shape_and_scale)
LOGNORMAL = LocationScale("lognormal", "lognormal", NORMAL, _mu_and_sigma)
DISTRIBUTIONS: dict[str, Distribution] = {
    distribution.name: distribution
    for distribution in (
        WEIBULL,
        LOGNORMAL,
        LocationScale("normal", "normal", NORMAL, _mu_and_sigma, logged=False),
        LocationScale(
            "exponential", "exponential", EXTREME_VALUE, _scale_alone, has_spread=False, known_shape=1
        ),
        LocationScale("loglogistic", "log-logistic", LOGISTIC, _shape_and_scale),
        Gamma(),
        InverseGaussian(),
        BirnbaumSaunders(),
    )
}
# The smallest extreme value distribution. It is fitted only when it is named, and only to life data.
GUMBEL = LocationScale("gumbel", "Gumbel", EXTREME_VALUE, _mu_and_sigma, logged=False)
NAMED = DISTRIBUTIONS | {GUMBEL.name: GUMBEL}  # also those that distribution=auto leaves out
