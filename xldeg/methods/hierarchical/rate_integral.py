"""Each unit's likelihood where the path is proportional to its rate, and only that and the start vary.

With normal errors of covariance V = sigma_e^2 I + s^2 11' + d min(L, L'), for the gauge, the start and a
Wiener process on the mean function L, the likelihood is exactly normal in the rate. That leaves one integral
a unit, over the distribution of the rate.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from xldeg.methods.hierarchical.exposure import Exposure
from xldeg.methods.hierarchical.structure import Parts, Structure
from xldeg.methods.wear.rate_integral import NoisyRates
from xldeg.models.paths.shape import START, with_rate
from xldeg.numerics.linalg import ROUNDING, Array

CANCELLED = (
    1e-12  # of a sum of squares: less of it left over is rounding, and must not pass for a perfect fit
)


class OwnRates(NamedTuple):
    """Each is (batch, units)."""

    best: Array
    error: Array
    height: Array  # the log likelihood at the best rate


class RateIntegral:
    def __init__(self, structure: Structure, exposure: Exposure, rates: Array, start: Array) -> None:
        """`rates` are the units' own, roughly: residuals from them lose no digits."""
        self.structure, self.exposure, self.readings, self.rates = (
            structure,
            exposure,
            exposure.readings,
            rates,
        )
        parts = structure.parts(start[None])
        shape, stays = structure.scaling.shape, not structure.pace_coefficients(parts).size
        self._fixed = None
        if stays and not shape.curvatures and structure.variation.process is None:
            self._fixed = self.starts(parts), self._sums(*self._residuals(parts))
        self.cost = len(rates) * 10 + (0 if self._fixed else 2 * len(self.readings.tau))
        own = self.own_rates(parts)
        self.relative_errors = (own.error / np.maximum(own.best, own.error))[0]
        self.quadrature = NoisyRates(self.relative_errors, parts.sigma.item() or 1)

    def work(self, count: int) -> float:
        """Of the likelihood at `count` values of theta, as a `Budget` counts it. The weights were timed."""
        filtered = count * len(self.readings.tau) / 100
        if self.structure.variation.noise:
            filtered = 3 * filtered + 25 * len(self.steps)
        return 200 + count * self.cost / 40 + (filtered if self.structure.variation.process else 0)

    def starts(self, parts: Parts) -> Array:
        pins = self.structure.pins
        return parts.others[:, :1] if pins is None else pins[None]

    def start_variance(self, parts: Parts) -> Array:
        if self.structure.random_start:
            return parts.root[:, 0] ** 2
        return parts.noise**2 if self.structure.noisy_pins else np.zeros((1, 1))

    def mean_function(self, parts: Parts) -> Array:
        """The rise at each reading, at a rate of size one."""
        structure = self.structure
        theta = structure.paths(np.ones((1, 1)), parts.others[:, None])
        theta = theta if structure.scaling.shape.curvatures else theta[:1]
        tau = self.exposure.tau(structure.pace_coefficients(parts))
        return structure.scaling.shape.rise(tau, with_rate(theta, structure.sign))

    def risen(self, parts: Parts) -> Array:
        starts = self.starts(parts)
        return self.readings.response - (
            starts if self.structure.pins is None else self.readings.each(starts)
        )

    def _residuals(self, parts: Parts) -> tuple[Array, Array]:
        x = self.mean_function(parts)
        return x, self.risen(parts) - self.readings.each(self.rates) * x

    def _sums(self, x: Array, y: Array) -> list[Array]:
        return [self.readings.total(each) for each in (x, y, x * x, x * y, y * y)]

    @cached_property
    def steps(self) -> list[tuple[Array | slice, Array]]:
        """For the first readings, the second and so on: the units that have one, and its rows."""
        counts, firsts = self.readings.counts, self.exposure.firsts
        having = (np.flatnonzero(counts > step) for step in range(counts.max()))
        return [
            (u if len(u) < len(counts) else slice(None), firsts[u] + step) for step, u in enumerate(having)
        ]

    def increments(self, values: Array) -> Array:
        """Each reading's value less the one before it, or less zero."""
        before = np.roll(values, 1, axis=-1)
        before[..., self.exposure.firsts] = 0
        return values - before

    def _filtered(self, parts: Parts, diffusion: Array) -> list[Array]:
        """x'Wx, x'Wy, y'Wy and log det V, with W the inverse of V, by Kalman's filter."""
        x, y = np.broadcast_arrays(*self._residuals(parts))
        if not self.structure.variation.noise:  # the increments are then independent
            x, y = self.increments(x), self.increments(y)
            total = diffusion * x + parts.noise**2
            total[:, self.exposure.firsts] += self.start_variance(parts)
            return [
                self.readings.total(each)
                for each in (x * x / total, x * y / total, y * y / total, np.log(total))
            ]
        xx, xy, yy, logs, seen_x, seen_y, clock, variance = np.zeros((8, len(parts.beta), len(self.rates)))
        variance += self.start_variance(parts)
        for units, rows in self.steps:
            now = x[:, rows]
            spread = variance[:, units] + diffusion * (now - clock[:, units])
            total = spread + parts.noise**2
            new_x, new_y = now - seen_x[:, units], y[:, rows] - seen_y[:, units]
            xx[:, units] += new_x * new_x / total
            xy[:, units] += new_x * new_y / total
            yy[:, units] += new_y * new_y / total
            logs[:, units] += np.log(total)
            gain = spread / total
            seen_x[:, units] += gain * new_x
            seen_y[:, units] += gain * new_y
            variance[:, units], clock[:, units] = gain * parts.noise**2, now
        return [xx, xy, yy, logs]

    def sums_at(self, parts: Parts) -> list[Array]:
        if not self._fixed:
            return self._sums(*self._residuals(parts))
        starts, (x, y, xx, xy, yy) = self._fixed
        if self.structure.pins is not None:
            return [x, y, xx, xy, yy]
        n, moved = self.readings.counts, parts.others[:, [START]] - starts
        return [x, y - n * moved, xx, xy - moved * x, yy - moved * (2 * y - n * moved)]

    def independent(self, parts: Parts) -> list[Array]:
        """What `_filtered` gives, without a process: by the formula of Sherman and Morrison."""
        n, variance = self.readings.counts, parts.noise**2
        x, y, xx, xy, yy = self.sums_at(parts)
        logs = n * np.log(variance)
        if (ratio := self.start_variance(parts) / variance).any():
            shrink = ratio / (1 + n * ratio)
            xx, xy, yy, logs = (
                xx - shrink * x * x,
                xy - shrink * x * y,
                yy - shrink * y * y,
                logs + np.log1p(n * ratio),
            )
        return [xx / variance, xy / variance, (yy + ROUNDING * n) / variance, logs]

    def own_rates(self, parts: Parts) -> OwnRates:
        """For a process that is not normal, as if it were."""
        if process := self.structure.variation.process:
            xx, xy, yy, logs = self._filtered(
                parts, process.variance(np.exp(-parts.beta[:, :1]), parts.diffusion)
            )
        else:
            xx, xy, yy, logs = self.independent(parts)
        moved = xy / xx
        left = np.maximum(yy - moved * xy, CANCELLED * yy)
        return OwnRates(
            self.rates + moved,
            xx**-0.5,
            (-left - logs - self.readings.counts * np.log(2 * np.pi)) / 2,
        )

    def normal_like(self, parts: Parts) -> tuple[Array, Array]:
        centre, width = self.structure.standard
        return centre * parts.sigma, width * parts.sigma

    def log_likelihoods(self, parts: Parts, locations: Array) -> Array:
        """Each unit's, at each of several sets of `locations`: (sets, batch, units)."""
        best, error, height = self.own_rates(parts)
        if self.structure.normal or not self.structure.varies:
            total = np.hypot(parts.sigma, error)
            return (
                height + np.log(error / total) - ((best - self.structure.size_of(locations)) / total) ** 2 / 2
            )

        def log_density(deviation: Array) -> Array:
            return parts.law.log_density(deviation, parts.sigma)

        normal = self.normal_like(parts)
        return height + np.array(
            [self.quadrature.log_integrals(log_density, at, normal, best, error) for at in locations]
        )

    def settle(self, parts: Parts, location: Array) -> None:
        """Nothing here is placed by an estimate."""

    def predicted_paths(self, parts: Parts, location: Array) -> Array:
        """Each unit's likeliest path, for one theta."""
        structure, (best, error, _) = self.structure, self.own_rates(parts)
        if structure.normal or not structure.varies:
            share = parts.sigma**2 / (parts.sigma**2 + error**2)
            rates = share * best + (1 - share) * structure.size_of(location)
        else:
            centre, width = self.normal_like(parts)
            rates = np.exp(-NoisyRates.peak(location + centre, width, best, error)[0])
        paths = structure.paths(rates[0], parts.others, structure.pins)
        left = self.readings.total(self.risen(parts) - self.readings.each(rates) * self.mean_function(parts))
        variance = self.start_variance(parts)
        paths[:, START] += (left * variance / (parts.noise**2 + self.readings.counts * variance))[0]
        return paths
