"""Any path, typed ones included, as a table that a forecast can straighten like a closed form.

The fleet shares the path's curvatures, and a closed form has only one. So the table's `g` moves them
together, in the direction in which their errors move the life most (the least favourable family of Stein
1956). To first order, the doubt about `g` is then the whole doubt about the life.
"""

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.shared import fit_shared, shared_columns, shared_start
from xldeg.models.paths.closed_forms import ClosedForm
from xldeg.models.paths.shape import CURVATURE, RATE, START, with_rate
from xldeg.numerics.linalg import Array

_KNEE = 1e-4  # of the longest record: the table's times are evenly spaced below this, and in logs above it
_STEP = 0.015  # in the log of time, which keeps the error of interpolating under 0.003% of a bend
_TAUS = _KNEE * np.sinh(_STEP * np.arange(1200))  # up to 3,000 times the longest record
_BENDS = np.linspace(-1, 1, 129)
_WIDEST, _MOST_ERRORS = 1.5, 60  # at the ends of the table: the change in log life, or in standard errors


class Tabulated(ClosedForm):
    """`table` has a row of rises for each of `_BENDS`, at `_TAUS`; or one row, with no curvature."""

    axis_range = (0.0, 0.0)

    def __init__(self, table: Array, *, bends_level: bool) -> None:
        self.table, self.bends_level = np.repeat(table, 2, 0) if len(table) == 1 else table, bends_level
        if len(table) > 1:
            self.trials, self.axis_range = ((0.0,),), (-1.0, 1.0)

    def from_axis(self, axis: Array, distance: float) -> Array:
        return axis

    def _at(self, column: Array, g: Array) -> Array:
        place = (np.clip(g, -1, 1) + 1) / 2 * (len(self.table) - 1)
        row = np.minimum(place.astype(int), len(self.table) - 2)
        first = self.table[row, column]
        return first + (place - row) * (self.table[row + 1, column] - first)

    def basis(self, tau: Array, g: Array) -> Array:
        """Beyond the table it goes straight on."""
        column = np.clip(np.nan_to_num(np.arcsinh(tau / _KNEE) / _STEP), 0, len(_TAUS) - 2).astype(int)
        low, high = self._at(column, g), self._at(column + 1, g)
        return low + (high - low) * (tau - _TAUS[column]) / (_TAUS[column + 1] - _TAUS[column])

    def inverse(self, rise: Array, g: Array) -> Array:
        column = np.zeros(np.broadcast(rise, g).shape, int)
        for jump in 2 ** np.arange(len(_TAUS).bit_length())[::-1]:
            later = np.minimum(column + jump, len(_TAUS) - 2)
            column = np.where(self._at(later, g) < rise, later, column)
        low, high = self._at(column, g), self._at(column + 1, g)
        tau = _TAUS[column] + (rise - low) / (high - low) * (_TAUS[column + 1] - _TAUS[column])
        return np.where(np.isfinite(tau), tau, np.nan)


class _TabulatedLevels(Tabulated):
    """For a path whose rate is its pace: `basis` is the level, at a time counted from the limit."""

    def basis(self, tau: Array, g: Array) -> Array:
        return super().basis(tau + super().inverse(0 * g, g), g)

    def inverse(self, rise: Array, g: Array) -> Array:
        """A reading beyond a plateau, which only noise can give, is put at the table's end."""
        return np.nan_to_num(super().inverse(rise, g), nan=_TAUS[-1]) - super().inverse(0 * g, g)


def _least_favourable(stage: FirstStage, theta: Array, typical: Array) -> Array:
    """The change in a typical unit's theta at the end of the table."""
    readings, scaling = stage.fits.readings, stage.scaling
    shared = shared_columns(scaling)
    gram, _, rss = readings.normal_equations(theta, [RATE, *shared])
    fitted = np.isfinite(gram).all((1, 2)) & (gram[:, 0, 0] > 0)
    gram = gram[fitted]
    lean = gram[:, 0, 1:] / gram[:, :1, 0]  # how far each unit's rate falls as a shared parameter rises
    information = (gram[:, 1:, 1:] - lean[:, :, None] * gram[:, None, 0, 1:]).sum(0)
    covariance = np.linalg.pinv(information) * max(rss[fitted].sum() / len(readings.tau), 1e-8)
    moves = np.zeros((len(shared), len(typical)))
    moves[:, shared] = np.eye(len(shared))
    moves[:, RATE] = -np.median(lean / theta[fitted, RATE, None], 0) * typical[RATE]
    steps = 0.01 * np.sqrt(np.diag(covariance))[:, None]
    later, sooner = (np.log(scaling.shape.crossing(typical + side * steps * moves)) for side in (1, -1))
    gradient = (later - sooner) / (2 * steps[:, 0])
    if not (np.isfinite(gradient).all() and gradient.any()):  # a typical unit levels off short of the limit
        gradient = (np.array(shared) == CURVATURE) / np.sqrt(np.diag(covariance))
    error = np.sqrt(gradient @ covariance @ gradient)
    return covariance @ gradient @ moves / error * min(_WIDEST / error, _MOST_ERRORS)


def tabulated(stage: FirstStage) -> ClosedForm:
    scaling, shape = stage.scaling, stage.scaling.shape
    theta = fit_shared(stage).theta
    theta = theta if np.isfinite(theta).all(1).any() else shared_start(stage)
    typical = np.nanmedian(theta, 0)
    paths = typical[None]
    if shape.curvatures and np.isfinite(typical).all():
        paths = typical + _BENDS[:, None] * _least_favourable(stage, theta, typical)
    by_pace = not shape.linear_in_rate and shape.rate_is_pace and np.isfinite(shape.crossing(typical))
    paths = with_rate(paths, typical[RATE])
    rises = shape.rise(_TAUS * np.nanmax(stage.fits.readings.tau), paths[:, None])
    rises = np.where(np.isposinf(rises), np.nan, rises)
    # A unit that has reached a level has reached it, though its path turns back or has no value later.
    table = np.fmax.accumulate(rises - rises[:, :1], 1)
    sound = np.isfinite(table).all(1) & (table[:, -1] > 0)
    levels = table + paths[:, [START]] + rises[:, :1]
    sound &= levels[:, -1] > 0 if by_pace else True
    if shape.from_first or not sound[len(table) // 2]:
        raise XldegError(
            "A forecast needs a path that has a value at time zero and moves towards the limit, "
            f"and {scaling.path.name} does not. Correct it, as in LN(1 + c*t) for LN(t), or leave out path "
            "to learn the shape from the fleet."
        )
    rows = np.flatnonzero(sound)
    nearest = rows[np.abs(np.arange(len(table))[:, None] - rows).argmin(1)]
    if by_pace:
        return _TabulatedLevels(levels[nearest], bends_level=True)
    at_end = table[:, [np.searchsorted(_TAUS, 1)]]
    return Tabulated((table / at_end)[nearest], bends_level=False)
