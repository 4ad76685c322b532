"""A destructive test whose specimens differ in rate, so that their scatter grows as they wear.

    y = path(t; rate exp(s z)) + sigma e,   or   y = path(exp(s z) t) + sigma e,

with z and e standard normal. Each specimen's z is integrated out by adaptive Gauss-Hermite quadrature (Liu
and Pierce 1994). theta is that of the constant-scatter model, with log s before log sigma.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xldeg.data.conditions import Design
from xldeg.methods.destructive.laws import RandomRateLaw
from xldeg.methods.destructive.model import LEAST_SIGMA, DestructiveModel
from xldeg.methods.likelihood_model import VAGUE_SPREAD, DefaultPrior, spread_forms
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array

_STEP = 1e-3  # in the effect, for the path's derivatives
_HIDDEN = 1e-3  # of the whole scatter: sigma is held above about this, so that a sigma of zero has a maximum
_BLOCK = 8000  # specimens times points of theta, few enough for the processor's cache


def spread_name(varies: str) -> str:
    return f"sd_log_{varies}"


def _modes(miss: Callable[[Array], Array], spread: Array) -> tuple[Array, Array]:
    """The z that minimises miss(spread z)^2 + z^2, by Newton's method, and the integrand's width there."""
    z = step = np.zeros(1)
    for _ in range(40):
        down, at, up = (miss(spread * z + move) for move in (-_STEP, 0, _STEP))
        slope, bend = spread * (up - down) / (2 * _STEP), (up + down - 2 * at) * (spread / _STEP) ** 2
        curvature = 1 + slope**2 + np.maximum(at * bend, 0)
        newton = np.clip(-(z + at * slope) / curvature, -0.7 / spread, 0.7 / spread)
        # Where the path has run away, go half the way back, or to a slower specimen if there is none.
        step = np.where(np.isnan(newton), np.where(step > 0, -step / 2, -0.1 / spread), newton)
        z = z + step
        if not ((step**2 * curvature > 1e-3) | (np.isnan(newton) & np.isfinite(spread))).any():
            break
    return z, curvature**-0.5


class RandomRateModel(DestructiveModel):
    """It starts from the `constant` model, with sigma and s as `rough` multiples of that one's sigma."""

    varies: str
    name = "random-rate"

    def __init__(self, constant: DestructiveModel, varies: str, rough: tuple[float, float]) -> None:
        vars(self).update(vars(constant))
        self.varies, self.rough = varies, rough
        whole, moves = np.exp(constant.start[-1]), np.abs(self.sensitivity(constant.start, varies))
        sigma, spread = whole * max(rough[0], 0.15), min(whole * max(rough[1], 0.3 / moves.max()), 1)
        self.start = np.r_[constant.start[:-1], np.log(spread), np.log(sigma)]
        self.scale = np.r_[constant.scale, 1]
        self.least_sigma = max(_HIDDEN * whole, LEAST_SIGMA)
        self.floors = np.log(sigma / moves.max()), np.log(spread * moves.min())  # under which each is hidden
        # The wider the rates, the more skewed the integrand.
        self.nodes, self.weights = np.polynomial.hermite_e.hermegauss(9 if spread < 0.35 else 31)

    def with_design(self, design: Design) -> "RandomRateModel":
        return RandomRateModel(super().with_design(design), self.varies, self.rough)

    def _integrated(self, theta: Array, rows: slice) -> Array:
        spread, sigma = np.exp(theta[:, -2:-1]), np.exp(theta[:, -1:])
        path = self.paths(theta, self.matrix[rows]).response_by_effect(self.data.times[rows])
        response = self.readings.response[rows]

        def miss(effect: Array) -> Array:
            return np.asarray((path(effect) - response) / sigma)

        mode, width = _modes(miss, spread)
        least, total = miss(spread * mode) ** 2 + mode**2, np.zeros(mode.shape)
        for node, weight in zip(self.nodes, self.weights, strict=True):
            z = mode + width * node
            total += np.fmax(weight * np.exp((node**2 + least - miss(spread * z) ** 2 - z**2) / 2), 0)
        return np.asarray(np.log(total * width / (sigma * np.sqrt(2 * np.pi))) - least / 2)

    def log_densities(self, theta: Array) -> Array:
        count = len(self.aged)
        logs, some = np.empty((len(theta), count)), max(_BLOCK // count, 1)
        for i in range(0, len(theta), some):
            for j in range(0, count, _BLOCK):
                logs[i : i + some, j : j + _BLOCK] = self._integrated(
                    theta[i : i + some], slice(j, j + _BLOCK)
                )
        return np.asarray(logs - (self.least_sigma / np.exp(theta[:, -1:])) ** 8 / count)

    def scores_past_bounds(self, theta: Array) -> Array:
        rows, count = self.censored, len(self.censored)
        batch, specimen = np.divmod(np.arange(len(theta) * count), count)
        paths = self.paths(theta, self.matrix[rows])[batch, specimen]
        law = RandomRateLaw(paths, np.exp(theta[batch, -1]), np.exp(theta[batch, -2]))
        scores = law.score_past(self.data.times[rows][specimen], self.bounds[rows][specimen])
        return np.clip(scores, -30, 30).reshape(len(theta), count)

    def deviations(self, theta: Array) -> Array:
        spread, sigma = np.exp(theta[self.size : self.size + 2])
        return np.asarray(np.hypot(sigma, spread * self.sensitivity(theta, self.varies)))

    def scores(self, theta: Array) -> Array:
        spread, sigma = np.exp(theta[-2:, None]) * np.ones(len(self.aged))
        law = RandomRateLaw(self.paths(theta[None], self.matrix)[0], sigma, spread)
        return np.clip(-law.score_past(self.data.times, self.readings.response), -30, 30)

    def life_distribution(self, theta: Array, row: Array) -> RandomRateLaw:
        return RandomRateLaw(self.life_paths(theta, row), np.exp(theta[:, -1]), np.exp(theta[:, -2]))

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        """The path's are those of the median specimen."""
        return super().parameters(theta) | {spread_name(self.varies): Quantity.from_log(theta[:, -2:-1])}

    def default_priors(self) -> list[DefaultPrior]:
        *others, sigma = super().default_priors()
        name = spread_name(self.varies)
        forms = spread_forms(name, self.named(name)[name])
        spread = DefaultPrior(name, self.start[-2], VAGUE_SPREAD, forms, floor=self.floors[0], vital=False)
        return [*others, spread, replace(sigma, floor=self.floors[1], vital=False)]
