"""Starting values for a destructive test, and least squares from them."""

from collections.abc import Callable, Iterator

import numpy as np

from xldeg.methods.paths.least_squares import PathFits, Readings, fit_paths
from xldeg.numerics.linalg import Array, solve

Residuals = Callable[[Array], Array]  # of a batch of parameters
_DAMPINGS = np.r_[0, np.geomspace(1e-5, 1e3, 9)]


def _rough_paces(readings: Readings, matrix: Array) -> Array:
    """The terms' coefficients of log pace, were the wear a power of time: a regression in logarithms."""
    times = readings.scaling.time(readings.tau, readings.scaling.offsets[0])
    new = np.quantile(readings.level, 0.05) if readings.pins is None else readings.pins[0]
    wear = readings.level - new
    worn = (wear > 0) & (times > 0)
    columns = np.column_stack([matrix[worn], np.log(times[worn]) / readings.scaling.time_power])
    found = np.linalg.lstsq(columns * wear[worn, None], np.log(wear[worn]) * wear[worn], rcond=None)[0]
    return np.asarray(found[1:-1] / np.clip(found[-1], 0.2, 5))


def pooled_paths(readings: Readings, matrix: Array) -> Iterator[tuple[Array, PathFits]]:
    """Coefficients of log pace, each with one path through all specimens on the clock that they give.

    The first ignores the conditions. That can mislead: where mild conditions ran longest, one path through
    all specimens may even move away from the limit.
    """
    yield np.zeros(matrix.shape[1] - 1), fit_paths(readings)
    if matrix.shape[1] > 1:
        paces = _rough_paces(readings, matrix)
        tau = readings.scaling.hastened(readings.tau, matrix[:, 1:] @ paces)
        order = np.argsort(tau)
        hastened = tau[order], readings.level[order], readings.response[order]
        yield paces, fit_paths(Readings(readings.scaling, readings.unit, *hastened, 1))


def slopes_of(residuals: Residuals, x: Array) -> Array:
    """How each fitted value (a row) moves with each parameter."""
    steps = 1e-6 * (1 + np.abs(x))
    down, up = np.split(residuals(x + np.r_[-np.diag(steps), np.diag(steps)]), 2)
    return (down - up).T / (2 * steps)


def least_squares(residuals: Residuals, x: Array) -> tuple[Array, float]:
    """Levenberg-Marquardt, trying every damping at once. The best point reached, and its sum of squares."""
    left = residuals(x[None])[0]
    rss = float(np.nan_to_num(left @ left, nan=np.inf, posinf=np.inf))
    for _ in range(40):
        slopes = slopes_of(residuals, x)
        gram = slopes.T @ slopes
        steps = solve(gram + _DAMPINGS[:, None, None] * np.diag(np.diag(gram)), slopes.T @ left)
        trials = x + steps / np.maximum(np.abs(steps / (1 + np.abs(x))).max(1, keepdims=True), 1)
        lefts = residuals(trials)
        sums = np.nan_to_num((lefts**2).sum(1), nan=np.inf, posinf=np.inf)
        best = np.argmin(sums)
        if not sums[best] < rss * (1 - 1e-9):
            break
        x, left, rss = trials[best], lefts[best], float(sums[best])
    return x, rss
