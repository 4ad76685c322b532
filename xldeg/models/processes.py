"""Wear that accumulates at random, with independent increments.

Over a stretch L of the path's mean function, a unit of rate r wears by r L on average. With `diffusion` d,

    Wiener:            normal, with variance d L                  (Whitmore 1995)
    gamma:             shape L / d and scale r d                  (Lawless and Crowder 2004)
    inverse Gaussian:  mean r L and shape r L^2 / d               (Ye and Chen 2014)

so that the last two have the variance r^2 d L. Life is the first passage of the limit.
"""

from abc import ABC, abstractmethod

import numpy as np

from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.numerics.quadrature import hermite, log_sum

_PASSAGE_STEPS = 8  # which place a draw within 0.02 in its normal score
_FAR_SCORE = 3  # a bracket that ends this far out is halved, since the score is not straight there
_LOG_2PI = np.log(2 * np.pi)


def _inverse_gaussian_cdf(x: Array, mean: Array, shape: Array) -> Array:
    """The scaled error function keeps exp(2 shape / mean) from overflowing."""
    root = np.sqrt(shape / x)
    z = root * (x / mean - 1)
    return special.ndtr(z) + special.erfcx(root * (x / mean + 1) / np.sqrt(2)) * np.exp(-z * z / 2) / 2


def passage(distance: Array, rate: Array, diffusion: Array, normal: Array, uniform: Array) -> Array:
    """When a Wiener process with drift first covers a distance: a draw from the inverse Gaussian.

    `normal` gives two times, the mean over and times a ratio, and `uniform` picks one of them.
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
        """Of the wear over a stretch of one."""

    @abstractmethod
    def passed(self, stretch: Array, distance: Array, rate: Array, diffusion: Array) -> Array:
        """The chance that the wear has covered `distance` within `stretch`."""

    @abstractmethod
    def first_passage(
        self, distance: Array, rate: Array, variance: Array, normal: Array, uniform: Array
    ) -> Array:
        """A draw of the stretch that covers `distance`. `variance` is of the wear over a stretch of one."""

    @abstractmethod
    def wear_over(
        self, stretch: Array, rate: Array, variance: Array, normal: Array, generator: np.random.Generator
    ) -> Array:
        """A draw of the wear over a stretch."""


class Wiener(Process):
    name, title = "wiener", "Wiener process"

    def variance(self, rate: Array, diffusion: Array) -> Array:
        return diffusion + 0 * rate

    def passed(self, stretch: Array, distance: Array, rate: Array, diffusion: Array) -> Array:
        return _inverse_gaussian_cdf(stretch, distance / rate, distance**2 / diffusion)

    def first_passage(
        self, distance: Array, rate: Array, variance: Array, normal: Array, uniform: Array
    ) -> Array:
        return passage(distance, rate, variance, normal, uniform)

    def wear_over(
        self, stretch: Array, rate: Array, variance: Array, normal: Array, generator: np.random.Generator
    ) -> Array:
        return rate * stretch + np.sqrt(variance * stretch) * normal


class Monotone(Process):
    """Wear that never falls, so that it has passed a limit exactly when it stands beyond it."""

    jump_shape: (
        float  # the jump that passes a far limit is gamma, with this shape and a mean of rate x diffusion
    )

    def variance(self, rate: Array, diffusion: Array) -> Array:
        return rate**2 * diffusion

    def first_passage(
        self, distance: Array, rate: Array, variance: Array, normal: Array, uniform: Array
    ) -> Array:
        """By false position on the normal score of `passed`, which is nearly straight in the root of time."""
        ahead, diffusion = np.maximum(distance, 1e-300), variance / rate**2

        def excess(root: Array) -> Array:
            chance = self.passed(root**2, ahead, rate, diffusion)
            return special.ndtri(np.clip(chance, 1e-15, 1 - 1e-15)) - normal

        # Birnbaum and Saunders' approximation gives the middle of the bracket.
        half = normal * np.sqrt(diffusion) / 2
        middle = half + np.sqrt(half**2 + ahead / rate)
        low, high = np.maximum(middle - 2 * np.sqrt(diffusion), middle / 1000), middle + np.sqrt(diffusion)
        below, above, short = excess(low), excess(high), np.zeros(middle.shape)
        for step in range(_PASSAGE_STEPS):
            root = low + (high - low) * np.clip(np.nan_to_num(below / (below - above)), 0, 1)
            root = np.where((above > _FAR_SCORE) & (step < _PASSAGE_STEPS / 2), (low + high) / 2, root)
            value = excess(root)
            halved = np.where((short == (value < 0)) & (step > 0), 0.5, 1)  # the Illinois rule
            short = value < 0
            low, below = np.where(short, root, low), np.where(short, value, below * halved)
            high, above = np.where(short, high, root), np.where(short, above * halved, value)
        return np.where(distance > 0, np.where(np.isfinite(ahead), root**2, np.inf), 0)

    @abstractmethod
    def log_density(self, wear: Array, stretch: Array, rate: Array, diffusion: Array) -> Array: ...

    @abstractmethod
    def observe(
        self, seen: Array, blur: Array, stretch: Array, rate: Array, diffusion: Array
    ) -> tuple[Array, Array, Array]:
        """For an increment that is `seen` with a normal error of variance `blur`: the log density of what
        was seen, and the increment's mean and variance given it."""


class GammaProcess(Monotone):
    name, title = "gamma-process", "gamma process"
    jump_shape = 1.0

    def wear_over(
        self, stretch: Array, rate: Array, variance: Array, normal: Array, generator: np.random.Generator
    ) -> Array:
        shape = np.maximum(stretch * rate**2 / variance, 1e-300)
        return np.nan_to_num(special.gammaincinv(shape, special.ndtr(normal))) * variance / rate

    def passed(self, stretch: Array, distance: Array, rate: Array, diffusion: Array) -> Array:
        return special.gammaincc(stretch / diffusion, distance / (rate * diffusion))

    def log_density(self, wear: Array, stretch: Array, rate: Array, diffusion: Array) -> Array:
        shape, scale = stretch / diffusion, rate * diffusion
        return (shape - 1) * np.log(wear) - special.gammaln(shape) - shape * np.log(scale) - wear / scale

    def observe(
        self, seen: Array, blur: Array, stretch: Array, rate: Array, diffusion: Array
    ) -> tuple[Array, Array, Array]:
        """In log wear the integrand is matched, to its third derivative, by a generalised gamma density.

        That is exact where the error is very small or very large, and holds for a shape below one, whose
        long tail towards zero defeats quadrature.
        """
        shape, lean = stretch / diffusion, seen - blur / (rate * diffusion)
        root = np.sqrt(lean**2 + 4 * shape * blur)
        mode = np.where(lean > 0, (lean + root) / 2, 2 * shape * blur / (root - lean))
        curvature = shape + mode**2 / blur
        power = 3 - 2 * shape / curvature
        k = curvature / power**2
        height = self.log_density(mode, stretch, rate, diffusion) - ((seen - mode) ** 2 / blur + _LOG_2PI) / 2
        # Stirling's series takes over where differences of log gamma would cancel.
        small = np.minimum(k, 30)
        whole, once, twice = (
            special.gammaln(small + j / power) - j / power * np.log(small) for j in range(3)
        )
        width = np.where(
            k < 30, whole + small * (1 - np.log(small)), (_LOG_2PI - np.log(k)) / 2 + 1 / (12 * k)
        )
        mean = mode * np.exp((once - whole) * small / k)
        variance = mean**2 * np.expm1((twice - 2 * once + whole) * small / k)
        return height + width + np.log(mode / power / np.sqrt(blur)), mean, variance


class InverseGaussianProcess(Monotone):
    name, title = "inverse-gaussian-process", "inverse Gaussian process"
    jump_shape = 0.5

    def wear_over(
        self, stretch: Array, rate: Array, variance: Array, normal: Array, generator: np.random.Generator
    ) -> Array:
        return passage(stretch, 1 / rate, variance / rate**3, normal, generator.random(normal.shape))

    def passed(self, stretch: Array, distance: Array, rate: Array, diffusion: Array) -> Array:
        return 1 - _inverse_gaussian_cdf(distance, rate * stretch, rate * stretch**2 / diffusion)

    def log_density(self, wear: Array, stretch: Array, rate: Array, diffusion: Array) -> Array:
        off = (wear - rate * stretch) ** 2 / (rate * diffusion * wear)
        return np.log(stretch) + (np.log(rate / diffusion) - 3 * np.log(wear) - _LOG_2PI - off) / 2

    def observe(
        self, seen: Array, blur: Array, stretch: Array, rate: Array, diffusion: Array
    ) -> tuple[Array, Array, Array]:
        """By quadrature in log wear. Its mode solves a cubic, approached from above."""
        push, lean = rate * stretch**2 / diffusion * blur / 2, seen - blur / (2 * rate * diffusion)
        mode = np.maximum(lean, 0) + np.fmin(np.cbrt(push), np.sqrt(push / np.maximum(-lean, 0)))
        for _ in range(8):
            cubic = mode * (mode * (mode - lean) + blur / 2) - push
            mode = mode - np.minimum(cubic / np.abs(mode * (3 * mode - 2 * lean) + blur / 2), 0.8 * mode)
        spread = np.minimum(np.sqrt(blur / np.abs(mode * (2 * mode - lean) + push / mode)), 1.2)
        nodes, log_weights = (each.reshape(-1, *[1] * mode.ndim) for each in hermite(7))
        wear = mode * np.exp(spread * nodes)
        logs = self.log_density(wear, stretch, rate, diffusion) - (seen - wear) ** 2 / (2 * blur)
        logs += log_weights + spread * nodes
        total = log_sum(logs)
        weights = np.exp(logs - total)
        mean = (weights * wear).sum(0)
        scale = np.log(mode * spread) - (_LOG_2PI + np.log(blur)) / 2
        return total + scale, mean, (weights * (wear - mean) ** 2).sum(0)


WIENER, GAMMA, INVERSE_GAUSSIAN = Wiener(), GammaProcess(), InverseGaussianProcess()
PROCESSES = {process.name: process for process in (WIENER, GAMMA, INVERSE_GAUSSIAN)}
