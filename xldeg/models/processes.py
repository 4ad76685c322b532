"""Stochastic processes of wear with independent increments. All arguments are arrays that broadcast.

Time is measured by the path's mean function, so that over a `duration` L a unit of rate r wears by r L on
average. With `diffusion` d,

    Wiener:            normal, with variance d L                  (Whitmore 1995)
    gamma:             shape L / d and scale r d                  (Lawless and Crowder 2004)
    inverse Gaussian:  mean r L and shape r L^2 / d               (Ye and Chen 2014)

so that the last two have the variance r^2 d L. Life is the first passage of the limit.
"""

from abc import ABC, abstractmethod

import numpy as np

from xldeg.numerics import special
from xldeg.numerics.grids import hermite, log_sum
from xldeg.numerics.linalg import Array

_PASSAGE_STEPS = 8  # which place a draw within 0.02 in its normal score
_FAR_SCORE = 3  # a bracket that ends this far out is halved, since the score is not straight there
_LOG_2PI = np.log(2 * np.pi)


def _inverse_gaussian_cdf(x: Array, mean: Array, shape: Array) -> Array:
    """P(X <= x). The scaled error function keeps exp(2 shape / mean) from overflowing."""
    root = np.sqrt(shape / x)
    z = root * (x / mean - 1)
    return special.ndtr(z) + special.erfcx(root * (x / mean + 1) / np.sqrt(2)) * np.exp(-z * z / 2) / 2


def passage(distance: Array, rate: Array, diffusion: Array, normal: Array, uniform: Array) -> Array:
    """Draws the time at which a Wiener process with drift first covers a distance.

    That is inverse Gaussian. By Michael, Schucany and Haas (1976), the standard `normal` number gives two
    candidates, mean / ratio and mean * ratio, and the `uniform` number picks one.
    """
    mean = distance / rate
    half = normal * normal * diffusion / (2 * rate * distance)
    ratio = np.sqrt(half * (half + 2))
    ratio += half + 1
    return np.where(distance > 0, np.where(uniform * (1 + ratio) < ratio, mean / ratio, mean * ratio), 0)


class Process(ABC):
    name: str
    title: str

    @abstractmethod
    def variance(self, rate: Array, diffusion: Array) -> Array:
        """The variance of the wear over a duration of one."""

    @abstractmethod
    def passed(self, duration: Array, distance: Array, rate: Array, diffusion: Array) -> Array:
        """The chance that the wear has covered `distance` within `duration`."""

    @abstractmethod
    def first_passage(
        self, distance: Array, rate: Array, variance: Array, normal: Array, uniform: Array
    ) -> Array:
        """Draws the duration that covers `distance`. `variance` is of the wear over a duration of one."""

    @abstractmethod
    def wear_over(
        self, duration: Array, rate: Array, variance: Array, normal: Array, generator: np.random.Generator
    ) -> Array:
        """Draws the wear over a duration, from a standard `normal` number and any more that it needs."""


class Wiener(Process):
    name, title = "wiener", "Wiener process"

    def variance(self, rate: Array, diffusion: Array) -> Array:
        return diffusion + 0 * rate

    def passed(self, duration: Array, distance: Array, rate: Array, diffusion: Array) -> Array:
        return _inverse_gaussian_cdf(duration, distance / rate, distance**2 / diffusion)

    def first_passage(
        self, distance: Array, rate: Array, variance: Array, normal: Array, uniform: Array
    ) -> Array:
        return passage(distance, rate, variance, normal, uniform)

    def wear_over(
        self, duration: Array, rate: Array, variance: Array, normal: Array, generator: np.random.Generator
    ) -> Array:
        return rate * duration + np.sqrt(variance * duration) * normal


class Monotone(Process):
    """Wear that never falls, so that it has passed a limit exactly when it stands beyond it."""

    # The jump that passes a far limit is gamma, with this shape and a mean of rate x diffusion.
    jump_shape: float

    def variance(self, rate: Array, diffusion: Array) -> Array:
        return rate**2 * diffusion

    def first_passage(
        self, distance: Array, rate: Array, variance: Array, normal: Array, uniform: Array
    ) -> Array:
        """Inverts `passed` by false position on its normal score, which is nearly straight in sqrt(time)."""
        remaining, diffusion = np.maximum(distance, 1e-300), variance / rate**2

        def excess(root: Array) -> Array:
            chance = self.passed(root**2, remaining, rate, diffusion)
            return special.ndtri(np.clip(chance, 1e-15, 1 - 1e-15)) - normal

        # Birnbaum and Saunders' approximation gives the middle of the bracket.
        half = normal * np.sqrt(diffusion) / 2
        middle = half + np.sqrt(half**2 + remaining / rate)
        low, high = np.maximum(middle - 2 * np.sqrt(diffusion), middle / 1000), middle + np.sqrt(diffusion)
        below, above, too_short = excess(low), excess(high), np.zeros(middle.shape)
        for step in range(_PASSAGE_STEPS):
            root = low + (high - low) * np.clip(np.nan_to_num(below / (below - above)), 0, 1)
            root = np.where((above > _FAR_SCORE) & (step < _PASSAGE_STEPS / 2), (low + high) / 2, root)
            value = excess(root)
            halved = np.where((too_short == (value < 0)) & (step > 0), 0.5, 1)  # the Illinois rule
            too_short = value < 0
            low, below = np.where(too_short, root, low), np.where(too_short, value, below * halved)
            high, above = np.where(too_short, high, root), np.where(too_short, above * halved, value)
        return np.where(distance > 0, np.where(np.isfinite(remaining), root**2, np.inf), 0)

    @abstractmethod
    def log_density(self, wear: Array, duration: Array, rate: Array, diffusion: Array) -> Array:
        """The log density of an increment of `wear` over a duration."""

    @abstractmethod
    def observe(
        self, observed: Array, noise: Array, duration: Array, rate: Array, diffusion: Array
    ) -> tuple[Array, Array, Array]:
        """Conditions an increment on its measurement, which has a normal error of variance `noise`.

        Returns the log density of the `observed` value, and the true increment's mean and variance given it.
        """


class GammaProcess(Monotone):
    name, title = "gamma-process", "gamma process"
    jump_shape = 1.0

    def wear_over(
        self, duration: Array, rate: Array, variance: Array, normal: Array, generator: np.random.Generator
    ) -> Array:
        shape = np.maximum(duration * rate**2 / variance, 1e-300)
        return np.nan_to_num(special.gammaincinv(shape, special.ndtr(normal))) * variance / rate

    def passed(self, duration: Array, distance: Array, rate: Array, diffusion: Array) -> Array:
        return special.gammaincc(duration / diffusion, distance / (rate * diffusion))

    def log_density(self, wear: Array, duration: Array, rate: Array, diffusion: Array) -> Array:
        shape, scale = duration / diffusion, rate * diffusion
        return (shape - 1) * np.log(wear) - special.gammaln(shape) - shape * np.log(scale) - wear / scale

    def observe(
        self, observed: Array, noise: Array, duration: Array, rate: Array, diffusion: Array
    ) -> tuple[Array, Array, Array]:
        """Integrates over log wear, by the generalised gamma density that matches to the third derivative.

        That is exact where the error is very small or very large, and holds for a shape below one, whose long
        tail towards zero defeats quadrature.
        """
        shape, shifted = duration / diffusion, observed - noise / (rate * diffusion)
        root = np.sqrt(shifted**2 + 4 * shape * noise)
        mode = np.where(shifted > 0, (shifted + root) / 2, 2 * shape * noise / (root - shifted))
        curvature = shape + mode**2 / noise
        power = 3 - 2 * shape / curvature
        k = curvature / power**2
        log_height = self.log_density(mode, duration, rate, diffusion)
        log_height = log_height - ((observed - mode) ** 2 / noise + _LOG_2PI) / 2
        # Stirling's series takes over where differences of log gamma would cancel.
        capped_k = np.minimum(k, 30)
        log_moment_0, log_moment_1, log_moment_2 = (
            special.gammaln(capped_k + j / power) - j / power * np.log(capped_k) for j in range(3)
        )
        stirling = (_LOG_2PI - np.log(k)) / 2 + 1 / (12 * k)
        log_width = np.where(k < 30, log_moment_0 + capped_k * (1 - np.log(capped_k)), stirling)
        mean = mode * np.exp((log_moment_1 - log_moment_0) * capped_k / k)
        variance = mean**2 * np.expm1((log_moment_2 - 2 * log_moment_1 + log_moment_0) * capped_k / k)
        return log_height + log_width + np.log(mode / power / np.sqrt(noise)), mean, variance


class InverseGaussianProcess(Monotone):
    name, title = "inverse-gaussian-process", "inverse Gaussian process"
    jump_shape = 0.5

    def wear_over(
        self, duration: Array, rate: Array, variance: Array, normal: Array, generator: np.random.Generator
    ) -> Array:
        return passage(duration, 1 / rate, variance / rate**3, normal, generator.random(normal.shape))

    def passed(self, duration: Array, distance: Array, rate: Array, diffusion: Array) -> Array:
        return 1 - _inverse_gaussian_cdf(distance, rate * duration, rate * duration**2 / diffusion)

    def log_density(self, wear: Array, duration: Array, rate: Array, diffusion: Array) -> Array:
        exponent = (wear - rate * duration) ** 2 / (rate * diffusion * wear)
        return np.log(duration) + (np.log(rate / diffusion) - 3 * np.log(wear) - _LOG_2PI - exponent) / 2

    def observe(
        self, observed: Array, noise: Array, duration: Array, rate: Array, diffusion: Array
    ) -> tuple[Array, Array, Array]:
        """Integrates over log wear by Gauss-Hermite quadrature about the mode, which solves a cubic."""
        constant = rate * duration**2 / diffusion * noise / 2
        shifted = observed - noise / (2 * rate * diffusion)
        excess = np.fmin(np.cbrt(constant), np.sqrt(constant / np.maximum(-shifted, 0)))
        mode = np.maximum(shifted, 0) + excess
        for _ in range(8):
            cubic = mode * (mode * (mode - shifted) + noise / 2) - constant
            mode = mode - np.minimum(cubic / np.abs(mode * (3 * mode - 2 * shifted) + noise / 2), 0.8 * mode)
        spread = np.minimum(np.sqrt(noise / np.abs(mode * (2 * mode - shifted) + constant / mode)), 1.2)
        nodes, log_weights = (array.reshape(-1, *[1] * mode.ndim) for array in hermite(7))
        wear = mode * np.exp(spread * nodes)
        logs = self.log_density(wear, duration, rate, diffusion) - (observed - wear) ** 2 / (2 * noise)
        logs += log_weights + spread * nodes
        total = log_sum(logs)
        weights = np.exp(logs - total)
        mean = (weights * wear).sum(0)
        scale = np.log(mode * spread) - (_LOG_2PI + np.log(noise)) / 2
        return total + scale, mean, (weights * (wear - mean) ** 2).sum(0)


WIENER, GAMMA, INVERSE_GAUSSIAN = Wiener(), GammaProcess(), InverseGaussianProcess()
PROCESSES = {process.name: process for process in (WIENER, GAMMA, INVERSE_GAUSSIAN)}
