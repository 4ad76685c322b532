"""Each unit's likelihood where the path is proportional to its rate, which leaves one integral a unit.

    y = start + r L + errors,    V = sigma_e^2 I + s^2 11' + d min(L, L')

L is the path's mean function at the readings. The errors' covariance V has a term each for the gauge, the
start and a Wiener process. The likelihood is then exactly normal in the rate r, and is integrated over the
distribution of r. Arrays are (batch, units) or (batch, readings), and a batch of one stands for all.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from xldeg.methods.hierarchical.structure import Exposure, Parts, Structure
from xldeg.methods.wear.rate_integral import NoisyRates
from xldeg.models.distributions import NORMAL
from xldeg.models.paths.shape import START, with_rate
from xldeg.models.processes import Monotone
from xldeg.numerics.grids import log_integral
from xldeg.numerics.linalg import ROUNDING, Array

_CANCELLED = 1e-12  # of a sum of squares: less left over is rounding, and must not pass for a perfect fit
_INCREMENT_NODES = 7  # few, since each costs a pass over all the readings
_LEAST_STRETCH = 1e-12  # a reading at the start, or a repeated one, then shows the gauge alone


class _Products(NamedTuple):
    """For each unit: x'Wx, x'Wy, y'Wy and log det V, with x the mean function, y the residuals, W = 1 / V."""

    xx: Array
    xy: Array
    yy: Array
    log_det: Array


class RateIntegral:
    """For normal errors, and a start that is independent of the rate.

    Residuals are taken from `rough_rates`, the units' own, so that sums of their squares lose no digits.
    """

    def __init__(self, structure: Structure, exposure: Exposure, rough_rates: Array, start: Array) -> None:
        self.structure, self.exposure, self.readings = structure, exposure, exposure.readings
        self.rough_rates = rough_rates
        parts = structure.parts(start[None])
        self.cost = 10 * len(rough_rates)  # about how many numbers one theta takes
        self._stored_sums = None  # with their starts, if the mean function does not depend on theta
        has_fixed_mean = not (structure.acceleration(parts).size or structure.scaling.shape.curvatures)
        if has_fixed_mean and not structure.variation.process:
            self._stored_sums = self._starts(parts), self._sums(parts)
        else:
            self.cost += 2 * len(self.readings.tau)
        rates, errors, _ = self._unit_rates(parts)
        self.relative_errors = (errors / np.maximum(rates, errors))[0]
        self.quadrature = NoisyRates(self.relative_errors, parts.sigma.item() or 1)

    def work(self, count: int) -> float:
        """The work of the likelihood at `count` thetas, in a `Budget`'s units. The weights were timed."""
        work = 200 + count * self.cost / 40
        if not self.structure.variation.process:
            return work
        filtering = count * len(self.readings.tau) / 100
        return work + (
            3 * filtering + 25 * len(self._visits) if self.structure.variation.noise else filtering
        )

    def _starts(self, parts: Parts) -> Array:
        """The mean starting level, (batch, 1), or each unit's fixed one, (1, units)."""
        fixed = self.structure.fixed_starts
        return parts.others[:, :1] if fixed is None else fixed[None]

    def _start_variance(self, parts: Parts) -> Array:
        """The variance of a unit's true start about `_starts`, given its rate."""
        if self.structure.random_start:
            return parts.root[:, 0] ** 2
        return parts.noise**2 if self.structure.noisy_starts else np.zeros((1, 1))

    def _mean_function(self, parts: Parts) -> Array:
        """The path's rise at each reading, at a rate of size one."""
        structure, shape = self.structure, self.structure.scaling.shape
        paths = structure.paths(np.ones((1, 1)), parts.others[:, None])
        tau = self.exposure.tau(structure.acceleration(parts))
        return shape.rise(tau, with_rate(paths if shape.curvatures else paths[:1], structure.sign))

    def _wear(self, parts: Parts) -> Array:
        """Each reading less its unit's start."""
        starts = self._starts(parts)
        if self.structure.fixed_starts is not None:
            starts = self.readings.each(starts)
        return self.readings.response - starts

    def _mean_and_residuals(self, parts: Parts) -> tuple[Array, Array]:
        """x, the mean function at each reading, and y, the wear less that at the unit's rough rate."""
        x = self._mean_function(parts)
        return x, self._wear(parts) - self.readings.each(self.rough_rates) * x

    def _sums(self, parts: Parts) -> list[Array]:
        """Each unit's sums of x, y, xx, xy and yy. Stored sums need only be shifted to the new start."""
        if not self._stored_sums:
            x, y = self._mean_and_residuals(parts)
            return [self.readings.total(values) for values in (x, y, x * x, x * y, y * y)]
        starts, (x, y, xx, xy, yy) = self._stored_sums
        if self.structure.fixed_starts is not None:
            return [x, y, xx, xy, yy]
        n, shift = self.readings.counts, parts.others[:, [START]] - starts
        return [x, y - n * shift, xx, xy - shift * x, yy - shift * (2 * y - n * shift)]

    @cached_property
    def _visits(self) -> list[tuple[Array | slice, Array]]:
        """For the first readings, the second and so on: the units that have one, and those readings' rows."""
        counts, visits = self.readings.counts, list[tuple[Array | slice, Array]]()
        for visit in range(counts.max()):
            units = np.flatnonzero(counts > visit)
            rows = self.exposure.first_rows[units] + visit
            visits.append((units if len(units) < len(counts) else slice(None), rows))  # a slice is quicker
        return visits

    def _increments(self, values: Array) -> Array:
        """Each reading's value less that of the unit's reading before; a first reading's value as it is."""
        before = np.roll(values, 1, axis=-1)
        before[..., self.exposure.first_rows] = 0
        return values - before

    def _process_products(self, parts: Parts, diffusion: Array) -> _Products:
        """The products under a Wiener process, from the innovations of a Kalman filter run on x and on y."""
        x, y = np.broadcast_arrays(*self._mean_and_residuals(parts))
        if not self.structure.variation.noise:  # the innovations are then the increments
            x, y = self._increments(x), self._increments(y)
            total = diffusion * x + parts.noise**2
            total[:, self.exposure.first_rows] += self._start_variance(parts)
            terms = x * x / total, x * y / total, y * y / total, np.log(total)
            return _Products(*map(self.readings.total, terms))
        shape = len(parts.beta), len(self.rough_rates)
        xx, xy, yy, log_det = np.zeros((4, *shape))
        filtered_x, filtered_y, last_x, variance = np.zeros((4, *shape))
        variance += self._start_variance(parts)
        for units, rows in self._visits:
            now = x[:, rows]
            predicted_variance = variance[:, units] + diffusion * (now - last_x[:, units])
            total = predicted_variance + parts.noise**2
            new_x, new_y = now - filtered_x[:, units], y[:, rows] - filtered_y[:, units]
            xx[:, units] += new_x * new_x / total
            xy[:, units] += new_x * new_y / total
            yy[:, units] += new_y * new_y / total
            log_det[:, units] += np.log(total)
            gain = predicted_variance / total
            filtered_x[:, units] += gain * new_x
            filtered_y[:, units] += gain * new_y
            variance[:, units] = gain * parts.noise**2
            last_x[:, units] = now
        return _Products(xx, xy, yy, log_det)

    def _path_products(self, parts: Parts) -> _Products:
        """The products without a process, where the formula of Sherman and Morrison inverts V."""
        n, variance = self.readings.counts, parts.noise**2
        x, y, xx, xy, yy = self._sums(parts)
        log_det = n * np.log(variance)
        if (ratio := self._start_variance(parts) / variance).any():
            shrink = ratio / (1 + n * ratio)
            xx, xy, yy = xx - shrink * x * x, xy - shrink * x * y, yy - shrink * y * y
            log_det = log_det + np.log1p(n * ratio)
        return _Products(xx / variance, xy / variance, (yy + ROUNDING * n) / variance, log_det)

    def _unit_rates(self, parts: Parts) -> tuple[Array, Array, Array]:
        """Each unit's rate by generalised least squares, its standard error, and the log likelihood there.

        Any process is treated as a Wiener process of the same variance.
        """
        if process := self.structure.variation.process:
            diffusion = process.variance(np.exp(-parts.beta[:, :1]), parts.diffusion)
            xx, xy, yy, log_det = self._process_products(parts, diffusion)
        else:
            xx, xy, yy, log_det = self._path_products(parts)
        correction = xy / xx
        rss = np.maximum(yy - correction * xy, _CANCELLED * yy)
        height = (-rss - log_det - self.readings.counts * np.log(2 * np.pi)) / 2
        return self.rough_rates + correction, xx**-0.5, height

    def log_likelihoods(self, parts: Parts, locations: Array) -> Array:
        """Each unit's log likelihood at several sets of the first effect's location: (sets, batch, units)."""
        structure = self.structure
        rates, errors, height = self._unit_rates(parts)
        if structure.normal or not structure.rate_varies:  # the integral is then in closed form
            total = np.hypot(parts.sigma, errors)
            return height + np.log(errors / total) - ((rates - structure.size_of(locations)) / total) ** 2 / 2

        def log_density(deviation: Array) -> Array:
            return parts.distribution.log_density(deviation, parts.sigma)

        normal = structure.moments(parts)
        return height + np.array(
            [self.quadrature.log_integrals(log_density, at, normal, rates, errors) for at in locations]
        )

    def predicted_paths(self, parts: Parts, location: Array) -> Array:
        """Each unit's most probable path given its readings and one theta: (units, path parameters)."""
        structure, readings = self.structure, self.readings
        rates, errors, _ = self._unit_rates(parts)
        if structure.normal or not structure.rate_varies:
            weight = parts.sigma**2 / (parts.sigma**2 + errors**2)
            rates = weight * rates + (1 - weight) * structure.size_of(location)
        else:
            mean, sd = structure.moments(parts)
            rates = np.exp(-NoisyRates.peak(location + mean, sd, rates, errors)[0])
        paths = structure.paths(rates[0], parts.others, structure.fixed_starts)
        residual = readings.total(self._wear(parts) - readings.each(rates) * self._mean_function(parts))
        variance = self._start_variance(parts)
        paths[:, START] += (residual * variance / (parts.noise**2 + readings.counts * variance))[0]
        return paths


class _LineSquares(NamedTuple):
    """The fields of `_Products`, and the like products of x, y and a column of ones with that column."""

    xx: Array
    xy: Array
    yy: Array
    log_det: Array
    x1: Array
    y1: Array
    ones: Array

    def after(self, rate: Array, start: Array) -> Array:
        """The weighted sum of squares after these changes to each unit's rate and start."""
        along = rate * (rate * self.xx + 2 * (start * self.x1 - self.xy))
        return np.maximum(self.yy + along + start * (start * self.ones - 2 * self.y1), _CANCELLED * self.yy)


class CorrelatedStartIntegral(RateIntegral):
    """For a straight path whose start is correlated with its rate.

    Given the first effect, the start is normal about a line in it, and integrates in closed form. The
    integral over the first effect is by Gauss-Hermite quadrature about its mode.
    """

    def __init__(self, structure: Structure, exposure: Exposure, rough_rates: Array, start: Array) -> None:
        super().__init__(structure, exposure, rough_rates, start)
        # The noisier the rates beside their spread, the less normal the integrand, and the more it needs.
        noisiness = np.quantile(self.relative_errors, 0.9) / min(
            structure.parts(start[None]).sigma.item(), 0.5
        )
        if structure.normal:
            self.nodes, self.newton_steps = 1, 1
        elif noisiness < 0.1:
            self.nodes, self.newton_steps = 3, 2
        else:
            self.nodes, self.newton_steps = (7, 3) if noisiness < 0.3 else (21, 6)

    def _start_variance(self, parts: Parts) -> Array:
        return parts.root[:, 0] ** 2

    def _squares(self, parts: Parts) -> _LineSquares:
        x, y, *_ = self._sums(parts)
        n = self.readings.counts
        weight = 1 / (parts.noise**2 + n * self._start_variance(parts))
        return _LineSquares(*self._path_products(parts), weight * x, weight * y, weight * n)

    def _mode(self, parts: Parts, centre: Array, squares: _LineSquares) -> tuple[Array, Array]:
        """Each first effect's mode and width by Gauss-Newton, were its distribution normal about `centre`."""
        structure, sd = self.structure, self.structure.moments(parts)[1]
        xx, xy, _, _, x1, y1, ones = squares
        start_slope, first = parts.loadings / sd, centre
        if not structure.normal:
            first = NoisyRates.peak(centre, sd, self.rough_rates + xy / xx, xx**-0.5, 1)[0]
        for _ in range(self.newton_steps):
            size = structure.size_of(first)
            rate, start = size - self.rough_rates, start_slope * (first - centre)
            rate_slope = 1.0 if structure.normal else -size
            information = (
                rate_slope * (rate_slope * xx + 2 * start_slope * x1) + start_slope**2 * ones + sd**-2
            )
            score = rate_slope * (xy - rate * xx - start * x1) - (first - centre) / sd**2
            step = (score + start_slope * (y1 - rate * x1 - start * ones)) / information
            first = first + (step if structure.normal else np.clip(step, -1, 1))
        return first, information**-0.5

    def log_likelihoods(self, parts: Parts, locations: Array) -> Array:
        """Each unit's log likelihood, (sets, batch, units), with its rate and start integrated out."""
        squares = self._squares(parts)
        mean, sd = self.structure.moments(parts)

        def log_integrand(first: Array) -> Array:
            rate, deviation = self.structure.size_of(first) - self.rough_rates, first - locations
            rss = squares.after(rate, parts.loadings * (deviation - mean) / sd)
            return parts.distribution.log_density(deviation, parts.sigma) - rss / 2

        integral = log_integral(log_integrand, *self._mode(parts, locations + mean, squares), self.nodes)
        return integral - (squares.log_det + self.readings.counts * np.log(2 * np.pi)) / 2

    def predicted_paths(self, parts: Parts, location: Array) -> Array:
        """Each unit's most probable line: its first effect's mode, and the best start given that."""
        squares = self._squares(parts)
        mean, sd = self.structure.moments(parts)
        first = self._mode(parts, location + mean, squares)[0]
        size, start = self.structure.size_of(first), parts.loadings * (first - location - mean) / sd
        residual = squares.y1 - (size - self.rough_rates) * squares.x1 - start * squares.ones
        paths = self.structure.paths(size[0], parts.others)
        paths[:, START] += (start + residual * self._start_variance(parts))[0]
        return paths


class IncrementIntegral(RateIntegral):
    """For a gamma or inverse Gaussian process. The nodes for the rate are placed as for a Wiener process.

    A *stretch* is the rise of the mean function between readings. Rates may have an axis of nodes in front.
    """

    def work(self, count: int) -> float:
        densities = count * len(self.readings.tau) * (_INCREMENT_NODES if self.structure.rate_varies else 1)
        if self.structure.variation.noise:
            return super().work(count) + (300 * len(self._visits) + densities / 2)
        return super().work(count) + densities / 90

    def _without_noise(self, process: Monotone, parts: Parts, stretch: Array, rates: Array) -> Array:
        """Each unit's log likelihood given its rate: the sum of its increments' log densities."""
        wear = self._increments(self._wear(parts))
        logs = process.log_density(wear, stretch, self.readings.each(rates), parts.diffusion)
        if self.structure.random_start:  # the first readings are at time zero
            first, sd = self.exposure.first_rows, parts.root[:, 0]
            logs[..., first] = NORMAL.log_density(wear[:, first] / sd) - np.log(sd)
        return self.readings.total(logs)

    def _with_noise(self, process: Monotone, parts: Parts, stretch: Array, rates: Array) -> Array:
        """Each unit's log likelihood given its rate, by assumed-density filtering.

        The true wear is carried from reading to reading as a normal with the right mean and variance,
        while each increment keeps its own distribution.
        """
        wear, gauge_variance = self._wear(parts), parts.noise**2
        logs, true_wear, variance = np.zeros((3, *rates.shape))
        variance += self._start_variance(parts)
        for units, rows in self._visits:
            observed = wear[:, rows] - true_wear[..., units]
            error_variance = variance[..., units] + gauge_variance
            log_density, increment, increment_variance = process.observe(
                observed, error_variance, stretch[:, rows], rates[..., units], parts.diffusion
            )
            gauge_share = gauge_variance / error_variance
            logs[..., units] += log_density
            true_wear[..., units] += observed - gauge_share * (observed - increment)
            variance[..., units] = gauge_share**2 * increment_variance + (1 - gauge_share) * gauge_variance
        return logs

    def log_likelihoods(self, parts: Parts, locations: Array) -> Array:
        """Each unit's log likelihood, (1, batch, units), with its rate integrated out if rates vary."""
        structure, process = self.structure, self.structure.variation.process
        assert isinstance(process, Monotone)
        (location,) = locations  # a process has no clusters
        stretch = self._increments(self._mean_function(parts))
        stretch = np.where(stretch < 0, np.nan, np.maximum(stretch, _LEAST_STRETCH))
        given_rates = self._with_noise if structure.variation.noise else self._without_noise
        if not structure.rate_varies:
            return given_rates(process, parts, stretch, np.exp(-location))[None]

        def log_integrand(first: Array) -> Array:
            log_density = parts.distribution.log_density(first - location, parts.sigma)
            return given_rates(process, parts, stretch, np.exp(-first)) + log_density

        # The process's scatter is in proportion to the rate, and the gauge's is not.
        rates, errors, _ = self._unit_rates(parts)
        errors = errors * np.sqrt(np.maximum(rates, errors) * np.exp(parts.beta[:, :1]))
        mean, sd = structure.moments(parts)
        mode, width = NoisyRates.peak(location + mean, sd, rates, errors)
        return log_integral(log_integrand, mode, width, _INCREMENT_NODES)[None]
