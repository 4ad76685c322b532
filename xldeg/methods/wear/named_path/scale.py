"""Straightens a path: on these scales every unit wears along a line that reaches zero at the limit.

A curved path bends the clock, or for Paris' law the readings, by one `curvature` that the fleet shares.

A path with no closed form, such as a typed one, is tabulated. It may have several curvatures, so the table's
`g` moves them together, in the direction in which their errors move the life most (the least favourable
family of Stein 1956). To first order, the uncertainty of `g` is then that of the life.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.paths.shared import fit_shared, shared_columns, shared_start
from xldeg.models.paths.closed_forms import ClosedForm
from xldeg.models.paths.path import Path
from xldeg.models.paths.shape import CURVATURE, RATE, START, with_rate
from xldeg.numerics.linalg import Array


def closed_form(path: Path) -> ClosedForm | None:
    """The shape to straighten, if the path has one."""
    return path.pinned.shape if isinstance(path.pinned.shape, ClosedForm) else None


@dataclass(frozen=True, eq=False)
class WearScale:
    """Converts ages to `clock` and levels to `worn`, and back, for any curvature of the path."""

    scaling: Scaling
    shape: ClosedForm  # of the path's form that has a value at age zero
    longest: float  # the scaling's largest tau
    reach: float  # a new unit's distance from the limit, as a level

    @property
    def curvature_range(self) -> tuple[float, float]:
        return self.shape.axis_range

    def curvature(self, axis: Array) -> Array:
        """The curvature at a place on the axis, within `curvature_range`, along which it is searched."""
        return self.shape.from_axis(axis, self.reach)

    def clock(self, age: Array, offset: Array | float, curvature: Array) -> Array:
        tau = np.maximum(self.scaling.tau(age, offset), 0) / self.longest
        return tau if self.shape.bends_level else self.shape.basis(tau, curvature)

    def age(self, clock: Array, offset: Array | float, curvature: Array) -> Array:
        """The age at which the clock shows this; infinite where a path that levels off never gets there."""
        tau = clock
        if not self.shape.bends_level:
            tau = np.where(clock > 0, self.shape.inverse(clock, curvature), 0)
        age = self.scaling.time(tau * self.longest, offset)
        return np.where(np.isnan(age), np.inf, age)

    def worn(self, level: Array, curvature: Array) -> Array:
        return self.shape.inverse(level, curvature) if self.shape.bends_level else level

    def slope(self, level: Array, curvature: Array) -> Array:
        """The derivative of `worn` in the level."""
        if self.shape.bends_level:
            return self.shape.inverse_slope(level, curvature)
        return np.ones_like(curvature)

    def level(self, worn: Array, curvature: Array) -> Array:
        """The level at this wear. A path that has run away to infinity is put far past the limit."""
        level = self.shape.basis(worn, curvature) if self.shape.bends_level else worn
        return np.where(np.isnan(level), 10 * self.reach * np.sign(worn), level)


@dataclass(frozen=True, eq=False)
class PathAxes:
    """A `WearScale` at the bend of each future, for units whose clocks start at `offset`."""

    scale: WearScale
    curvature: Array
    offset: Array
    acceleration: Array  # the factor on their time, from their working conditions

    @property
    def cut_scale(self) -> Array:
        return np.ones(1)

    def worn(self, level: Array) -> Array:
        return self.scale.worn(level, self.curvature)

    def level(self, worn: Array) -> Array:
        return self.scale.level(worn, self.curvature)

    def clock(self, age: Array) -> Array:
        return self.scale.clock(age * self.acceleration, self.offset, self.curvature)

    def age(self, clock: Array) -> Array:
        return self.scale.age(clock, self.offset, self.curvature) / self.acceleration

    def rows(self, which: Array) -> "PathAxes":
        offset = self.offset[which] if self.offset.ndim > 1 else self.offset
        return PathAxes(self.scale, self.curvature, offset, self.acceleration[which])

    def take(self, which: Array) -> "PathAxes":
        return PathAxes(self.scale, self.curvature[which], self.offset, self.acceleration[which])


_LINEAR_BELOW = 1e-4  # of the longest record: the table's times are even below this, and in logs above
_STEP = 0.015  # in the log of time, which keeps the error of interpolating under 0.003% of a bend
_TAUS = _LINEAR_BELOW * np.sinh(_STEP * np.arange(1200))  # up to 3,000 times the longest record
_CURVATURES = np.linspace(-1, 1, 129)
_WIDEST, _MOST_ERRORS = 1.5, 60  # at the ends of the table: the change in log life, or in standard errors


class Tabulated(ClosedForm):
    """`table` has a row of rises for each of `_CURVATURES`, at `_TAUS`; or one row, with no curvature."""

    axis_range = (0.0, 0.0)

    def __init__(self, table: Array, *, bends_level: bool) -> None:
        self.table = np.repeat(table, 2, 0) if len(table) == 1 else table
        self.bends_level = bends_level
        if len(table) > 1:
            self.trials, self.axis_range = ((0.0,),), (-1.0, 1.0)

    def from_axis(self, axis: Array, distance: float) -> Array:
        return axis

    def _at(self, column: Array, g: Array) -> Array:
        """The table's entries in these columns, interpolated between its rows at the curvature g."""
        place = (np.clip(g, -1, 1) + 1) / 2 * (len(self.table) - 1)
        row = np.minimum(place.astype(int), len(self.table) - 2)
        first = self.table[row, column]
        return first + (place - row) * (self.table[row + 1, column] - first)

    def basis(self, tau: Array, g: Array) -> Array:
        """The path's rise at time tau, by linear interpolation. Beyond the table it goes straight on."""
        place = np.nan_to_num(np.arcsinh(tau / _LINEAR_BELOW) / _STEP)
        column = np.clip(place, 0, len(_TAUS) - 2).astype(int)
        low, high = self._at(column, g), self._at(column + 1, g)
        return low + (high - low) * (tau - _TAUS[column]) / (_TAUS[column + 1] - _TAUS[column])

    def inverse(self, rise: Array, g: Array) -> Array:
        """The time at which the path has this rise, by bisection in the table; NaN if it never has."""
        column = np.zeros(np.broadcast(rise, g).shape, int)
        for jump in 2 ** np.arange(len(_TAUS).bit_length())[::-1]:
            later = np.minimum(column + jump, len(_TAUS) - 2)
            column = np.where(self._at(later, g) < rise, later, column)
        low, high = self._at(column, g), self._at(column + 1, g)
        tau = _TAUS[column] + (rise - low) / (high - low) * (_TAUS[column + 1] - _TAUS[column])
        return np.where(np.isfinite(tau), tau, np.nan)


class _TabulatedLevels(Tabulated):
    """For a path whose rate scales its time: `basis` is the level, at a time counted from the limit."""

    def basis(self, tau: Array, g: Array) -> Array:
        return super().basis(tau + super().inverse(0 * g, g), g)

    def inverse(self, rise: Array, g: Array) -> Array:
        """The time from the limit to this level. One beyond a plateau is put at the table's end."""
        return np.nan_to_num(super().inverse(rise, g), nan=_TAUS[-1]) - super().inverse(0 * g, g)


def _least_favourable(stage: FirstStage, theta: Array, typical: Array) -> Array:
    """The change in a `typical` unit's theta at g = 1: along the direction that moves its life most."""
    readings, scaling = stage.fits.readings, stage.scaling
    shared = shared_columns(scaling)
    gram, _, rss = readings.normal_equations(theta, [RATE, *shared])
    fitted = np.isfinite(gram).all((1, 2)) & (gram[:, 0, 0] > 0)
    gram = gram[fitted]
    rate_slopes = gram[:, 0, 1:] / gram[:, :1, 0]  # how far a unit's rate falls as a shared parameter rises
    information = (gram[:, 1:, 1:] - rate_slopes[:, :, None] * gram[:, None, 0, 1:]).sum(0)
    covariance = np.linalg.pinv(information) * max(rss[fitted].sum() / len(readings.tau), 1e-8)
    moves = np.zeros((len(shared), len(typical)))
    moves[:, shared] = np.eye(len(shared))
    moves[:, RATE] = -np.median(rate_slopes / theta[fitted, RATE, None], 0) * typical[RATE]
    steps = 0.01 * np.sqrt(np.diag(covariance))[:, None]
    later, sooner = (np.log(scaling.shape.crossing(typical + side * steps * moves)) for side in (1, -1))
    gradient = (later - sooner) / (2 * steps[:, 0])
    if not (np.isfinite(gradient).all() and gradient.any()):  # a typical unit levels off short of the limit
        gradient = np.where(np.array(shared) == CURVATURE, 1, 0) / np.sqrt(np.diag(covariance))
    error = np.sqrt(gradient @ covariance @ gradient)
    return covariance @ gradient @ moves / error * min(_WIDEST / error, _MOST_ERRORS)


def tabulated(stage: FirstStage) -> ClosedForm:
    """Fits the path's shared parameters, and tabulates a typical unit's path at a range of curvatures."""
    scaling, shape = stage.scaling, stage.scaling.shape
    theta = fit_shared(stage).theta
    theta = theta if np.isfinite(theta).all(1).any() else shared_start(stage)
    typical = np.nanmedian(theta, 0)
    paths = typical[None]
    if shape.curvatures and np.isfinite(typical).all():
        paths = typical + _CURVATURES[:, None] * _least_favourable(stage, theta, typical)
    rate_scales_time = (
        not shape.linear_in_rate and shape.rate_scales_time and np.isfinite(shape.crossing(typical))
    )
    paths = with_rate(paths, typical[RATE])
    rises = shape.rise(_TAUS * np.nanmax(stage.fits.readings.tau), paths[:, None])
    rises = np.where(np.isposinf(rises), np.nan, rises)
    # A unit that has reached a level has reached it, though its path turns back or has no value later.
    table = np.fmax.accumulate(rises - rises[:, :1], 1)
    usable = np.isfinite(table).all(1) & (table[:, -1] > 0)
    levels = table + paths[:, [START]] + rises[:, :1]
    if rate_scales_time:
        usable &= levels[:, -1] > 0
    if shape.from_first or not usable[len(table) // 2]:
        raise XldegError(
            "A forecast needs a path that has a value at time zero and moves towards the limit, "
            f"and {scaling.path.name} does not. Correct it, as in LN(1 + c*t) for LN(t), or leave out path "
            "to learn the shape from the fleet."
        )
    rows = np.flatnonzero(usable)
    nearest = rows[np.abs(np.arange(len(table))[:, None] - rows).argmin(1)]
    if rate_scales_time:
        return _TabulatedLevels(levels[nearest], bends_level=True)
    at_end = table[:, [np.searchsorted(_TAUS, 1)]]
    return Tabulated((table / at_end)[nearest], bends_level=False)
