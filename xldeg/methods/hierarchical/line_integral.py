"""Each unit's likelihood for a straight path whose start is correlated with its rate.

Given the first effect, the start is normal about a line in it, and integrates in closed form. That leaves one
integral a unit, which is placed by Gauss-Newton.
"""

from typing import NamedTuple

import numpy as np

from xldeg.methods.hierarchical.exposure import Exposure
from xldeg.methods.hierarchical.rate_integral import CANCELLED, RateIntegral
from xldeg.methods.hierarchical.structure import Parts, Structure
from xldeg.methods.wear.rate_integral import NoisyRates
from xldeg.models.paths.shape import START
from xldeg.numerics.linalg import Array
from xldeg.numerics.quadrature import log_integral


class _Misfit(NamedTuple):
    """Weighted sums of products of the mean function x, the residuals y and a column of ones."""

    xx: Array
    xy: Array
    yy: Array
    x1: Array
    y1: Array
    ones: Array

    def at(self, rate: Array, start: Array) -> Array:
        """The sum of squares after these changes."""
        along = rate * (rate * self.xx + 2 * (start * self.x1 - self.xy))
        return np.maximum(self.yy + along + start * (start * self.ones - 2 * self.y1), CANCELLED * self.yy)


class LineIntegral(RateIntegral):
    def __init__(self, structure: Structure, exposure: Exposure, rates: Array, start: Array) -> None:
        super().__init__(structure, exposure, rates, start)
        noisy = np.quantile(self.relative_errors, 0.9) / min(structure.parts(start[None]).sigma.item(), 0.5)
        self.nodes, self.moves = (3, 2) if noisy < 0.1 else (7, 3) if noisy < 0.3 else (21, 6)
        if structure.normal:  # so is the integrand
            self.nodes = self.moves = 1

    def start_variance(self, parts: Parts) -> Array:
        return parts.root[:, 0] ** 2

    def _misfit(self, parts: Parts) -> tuple[_Misfit, Array]:
        """And the log determinant of the errors' covariance."""
        (xx, xy, yy, logs), (x, y, *_), n = (
            self.independent(parts),
            self.sums_at(parts),
            self.readings.counts,
        )
        weight = 1 / (parts.noise**2 + n * self.start_variance(parts))
        return _Misfit(xx, xy, yy, weight * x, weight * y, weight * n), logs

    def _peak(self, parts: Parts, centre: Array, misfit: _Misfit) -> tuple[Array, Array]:
        """The mode of each first effect and its spread there, if its law were normal about `centre`."""
        structure, width = self.structure, self.normal_like(parts)[1]
        lean, first = parts.loadings / width, centre
        if not structure.normal:
            best = self.rates + misfit.xy / misfit.xx
            first = NoisyRates.peak(centre, width, best, misfit.xx**-0.5, 1)[0]
        for _ in range(self.moves):
            size = structure.size_of(first)
            rate, start, slope = (
                size - self.rates,
                lean * (first - centre),
                1.0 if structure.normal else -size,
            )
            information = (
                slope * (slope * misfit.xx + 2 * lean * misfit.x1) + lean**2 * misfit.ones + width**-2
            )
            score = slope * (misfit.xy - rate * misfit.xx - start * misfit.x1) - (first - centre) / width**2
            step = (score + lean * (misfit.y1 - rate * misfit.x1 - start * misfit.ones)) / information
            first = first + (step if structure.normal else np.clip(step, -1, 1))
        return first, information**-0.5

    def log_likelihoods(self, parts: Parts, locations: Array) -> Array:
        (misfit, logs), (offset, width) = self._misfit(parts), self.normal_like(parts)

        def log_integrand(first: Array) -> Array:
            rate, deviation = self.structure.size_of(first) - self.rates, first - locations
            squares = misfit.at(rate, parts.loadings * (deviation - offset) / width)
            return parts.law.log_density(deviation, parts.sigma) - squares / 2

        integral = log_integral(log_integrand, *self._peak(parts, locations + offset, misfit), self.nodes)
        return integral - (logs + self.readings.counts * np.log(2 * np.pi)) / 2

    def predicted_paths(self, parts: Parts, location: Array) -> Array:
        misfit, (offset, width) = self._misfit(parts)[0], self.normal_like(parts)
        first = self._peak(parts, location + offset, misfit)[0]
        size, start = self.structure.size_of(first), parts.loadings * (first - location - offset) / width
        left = misfit.y1 - (size - self.rates) * misfit.x1 - start * misfit.ones
        paths = self.structure.paths(size[0], parts.others)
        paths[:, START] += (start + left * self.start_variance(parts))[0]
        return paths
