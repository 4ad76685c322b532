"""Fits a path to each unit's readings by least squares, for all units at once.

Unit i's theta minimises the sum of (response - path(tau; theta))^2 over its readings. With J the derivatives
of the path in theta, its covariance is sigma^2 (J'J)^-1 (Bates and Watts 1988). Paths that are not linear in
theta are fitted by the Levenberg-Marquardt method.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from xldeg.data.inspections import Inspections
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.paths.shape import RATE, START
from xldeg.numerics.linalg import Array, diagonal, inverse_root, solve, times_vector

_MAX_ITERATIONS = 200
# Marquardt's damping starts near Gauss-Newton. At the upper value steps are too short to gain anything.
_FIRST_DAMPING, _MAX_DAMPING = 1e-4, 1e6


@dataclass(frozen=True, eq=False)
class Readings:
    """All units' scaled readings, end to end in order of unit. Each array is (readings,)."""

    scaling: Scaling
    unit: Array
    tau: Array
    level: Array
    response: Array
    size: int  # the number of units

    @classmethod
    def of(cls, scaling: Scaling, data: Inspections) -> "Readings":
        """Converts the user's readings and times to the scales of `scaling`."""
        level = scaling.level(data.readings)
        if scaling.log_fit:
            response = scaling.response(level, level if scaling.pins is None else scaling.pins[data.unit])
        else:
            response = scaling.direction * (data.readings - scaling.threshold) / scaling.spread
        return cls(
            scaling,
            data.unit,
            scaling.tau(data.times, scaling.offsets[data.unit]),
            level,
            response,
            len(data.labels),
        )

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.unit, minlength=self.size)

    @property
    def pins(self) -> Array | None:
        return self.scaling.pins

    @cached_property
    def end(self) -> Array:
        """Each unit's last tau, or one if it has none after zero."""
        end = np.ones(self.size)
        end[self.unit] = np.where(self.tau > 0, self.tau, 1)
        return end

    @cached_property
    def _runs(self) -> tuple[Array, Array]:
        """The units that have readings, and the first row of each."""
        present = np.flatnonzero(self.counts)
        return present, (np.cumsum(self.counts) - self.counts)[present]

    def total(self, values: Array) -> Array:
        """Sums `values` over each unit's readings: from (..., readings) to (..., units)."""
        present, firsts = self._runs
        if 0 < present.size == self.size:
            return np.add.reduceat(values, firsts, axis=-1, dtype=float)
        sums = np.zeros((*values.shape[:-1], self.size))
        if present.size:
            sums[..., present] = np.add.reduceat(values, firsts, axis=-1, dtype=float)
        return sums

    def each(self, values: Array) -> Array:
        """Repeats each unit's value for each of its readings: from (..., units) to (..., readings)."""
        return np.repeat(values, self.counts, -1)

    def _paths(self, theta: Array) -> Array:
        """Repeats theta for each reading, (..., readings, parameters), with each parameter contiguous."""
        return self.each(theta.swapaxes(-1, -2)).swapaxes(-1, -2)

    def only(self, units: Array) -> "Readings":
        """Keeps the readings of the units in a mask. The other units keep their numbers, with no readings."""
        return self._rows(self.each(units))

    def _rows(self, rows: Array) -> "Readings":
        return Readings(
            self.scaling, self.unit[rows], self.tau[rows], self.level[rows], self.response[rows], self.size
        )

    def subset(self, units: Array) -> "Readings":
        """The readings of `units`, renumbered in that order."""
        place = np.full(self.size, -1)
        place[units] = np.arange(len(units))
        rows = np.argsort(place[self.unit], kind="stable")[(place[self.unit] < 0).sum() :]
        kept = self.tau[rows], self.level[rows], self.response[rows]
        return Readings(self.scaling, place[self.unit[rows]], *kept, len(units))

    def residuals(self, theta: Array, response: Array | None = None) -> Array:
        """The readings (or a simulated `response`) less their units' paths, (..., readings)."""
        fitted = self.scaling.predict(self._paths(theta), self.tau)
        return (self.response if response is None else response) - fitted

    def rss(self, theta: Array) -> Array:
        """Each unit's residual sum of squares; infinite if its path has no value at one of its readings."""
        return np.nan_to_num(self.total(self.residuals(theta) ** 2), nan=np.inf, posinf=np.inf)

    def _gram(self, slopes: list[Array]) -> Array:
        gram = np.empty((*slopes[0].shape[:-1], self.size, len(slopes), len(slopes)))
        for i, j in combinations_with_replacement(range(len(slopes)), 2):
            gram[..., i, j] = gram[..., j, i] = self.total(slopes[i] * slopes[j])
        return gram

    def gram(self, theta: Array, columns: list[int]) -> Array:
        """Each unit's J'J, (..., units, columns, columns), with J the derivatives in `columns` of theta."""
        return self._gram(self.scaling.slopes(self._paths(theta), self.tau, columns))

    def normal_equations(
        self, theta: Array, columns: list[int], response: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """Each unit's J'J, J'r and r'r, for residuals r and derivatives J in `columns` of theta."""
        residuals = self.residuals(theta, response)
        slopes = self.scaling.slopes(self._paths(theta), self.tau, columns)
        score = np.stack([self.total(slope * residuals) for slope in slopes], -1)
        return self._gram(slopes), score, self.total(residuals**2)

    def line(self, x: Array, y: Array, pins: Array | None) -> tuple[Array, Array, Array]:
        """Regresses y on x within each unit, through the intercepts `pins` if they are given.

        Returns the intercepts, the slopes and the sums of squares in x, each (units,).
        """
        usable = np.isfinite(y)
        if not usable.all():
            return self._rows(usable).line(x[usable], y[usable], pins)
        if pins is None:
            centre_x, centre_y = self.total(x) / self.counts, self.total(y) / self.counts
        else:
            centre_x, centre_y = 0 * pins, pins
        dx, dy = x - self.each(centre_x), y - self.each(centre_y)
        squares = self.total(dx * dx)
        slope = self.total(dx * dy) / squares
        return centre_y - slope * centre_x, slope, squares


@dataclass(frozen=True, eq=False)
class PathFits:
    """Each unit's fitted path. Arrays are (units,) unless stated. A fit that failed has a NaN theta."""

    readings: Readings
    theta: Array  # (units, parameters)
    rss: Array
    root: Array  # (units, parameters, parameters): theta's covariance is sigma^2 root root'
    pin_share: Array  # what a pinned reading's error adds to the expected rss, in units of sigma^2
    enough: Array  # whether it was read at as many different times as the path has fitted parameters
    converged: Array


def _starting_values(readings: Readings) -> list[Array]:
    """Candidates for theta from which to start the fits, each (units, parameters)."""
    scaling = readings.scaling
    starts = scaling.shape.starts(readings)
    if not (scaling.is_linear or scaling.shape.from_origin):
        # A nearly flat path can always be evaluated, even where a fitted line leaves the scale's domain.
        flat = np.zeros((readings.size, scaling.shape.size))
        mean = readings.total(np.nan_to_num(readings.level)) / readings.counts
        flat[:, START], flat[:, RATE] = mean if scaling.pins is None else scaling.pins, 1e-3 / readings.end
        starts.append(flat)
    return starts


def _levenberg_marquardt(readings: Readings, theta: Array, active: Array) -> tuple[Array, Array]:
    """Fits the `active` units from `theta`, each with its own damping. Returns theta and who converged."""
    free = readings.scaling.free
    damping, converged = np.full(readings.size, _FIRST_DAMPING), np.zeros(readings.size, bool)
    theta, active = theta.copy(), active.copy()
    for _ in range(_MAX_ITERATIONS):
        if not active.any():
            break
        readings = readings.only(active)
        gram, score, rss = readings.normal_equations(theta, free)
        newton = solve(gram, score)
        predicted_gain = (newton * score).sum(-1)
        # The relative offset criterion of Bates and Watts, with a floor for paths that fit exactly.
        done = active & (predicted_gain <= 1e-13 * rss + 1e-24)
        theta[np.ix_(done, free)] += newton[done]
        converged |= done
        trial = theta.copy()
        trial[:, free] += solve(
            gram + np.eye(len(free)) * (damping[:, None] * diagonal(gram))[..., None], score
        )
        better = active & ~done & (readings.rss(trial) < rss)
        theta[better] = trial[better]
        damping = np.where(better, damping / 10, damping * 10)
        stuck = active & (damping > _MAX_DAMPING)
        nearly_done = predicted_gain <= 1e-8 * rss + 1e-20
        converged |= stuck & (nearly_done | readings.scaling.shape.has_corners)
        active &= ~done & ~stuck
    return theta, converged


def _count_different_times(readings: Readings) -> Array:
    """At how many different times each unit was read, not counting zero if its path is pinned there."""
    tau, unit = readings.tau, readings.unit
    new = np.r_[True, (tau[1:] != tau[:-1]) | (unit[1:] != unit[:-1])][: len(tau)]
    pinned = readings.scaling.pins is not None and readings.scaling.shape.leaves_start
    return readings.total(new & (tau > 0) if pinned else new)


def fit_paths(readings: Readings, *, noisy_pins: bool = False) -> PathFits:
    """Fits each unit's path by least squares, with a square root of its covariance.

    `noisy_pins` says that each path is pinned to its first reading. That reading's error is then carried into
    the covariance, and into the expected residual sum of squares.
    """
    scaling, free = readings.scaling, readings.scaling.free
    enough = _count_different_times(readings) >= len(free)
    starts = _starting_values(readings)
    best = np.argmin([readings.rss(start) for start in starts], axis=0) if len(starts) > 1 else 0
    theta = np.array(starts)[best, np.arange(readings.size)]
    rss = readings.rss(theta)
    converged = enough & np.isfinite(rss)
    if not scaling.is_linear:
        theta, converged = _levenberg_marquardt(readings, theta, converged)
        rss = readings.rss(theta)

    root, pin_share = np.zeros((*theta.shape, theta.shape[1])), np.zeros(readings.size)
    gram = readings.gram(theta, free)
    root[np.ix_(range(readings.size), free, free)] = factor = inverse_root(gram)
    if noisy_pins and not (scaling.log_fit and scaling.shape.from_origin):
        with_start = readings.gram(theta, [START, *free])[:, :, 0]
        cross = with_start[:, 1:]
        pin = 1 / scaling.slopes(theta, np.zeros(readings.size), [START])[0]
        root[:, START, START] = pin
        root[:, free, START] = -times_vector(factor @ factor.swapaxes(1, 2), cross) * pin[:, None]
        pin_share = (with_start[:, 0] * pin + (root[:, free, START] * cross).sum(1)) * pin - 1
    converged &= np.isfinite(root).all((1, 2)) & np.isfinite(theta[:, RATE:]).all(1)
    theta = np.where(converged[:, None], theta, np.nan)
    return PathFits(readings, theta, rss, root, pin_share, enough, converged)
