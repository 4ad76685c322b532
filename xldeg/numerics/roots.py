"""The first positive root of each of a batch of functions."""

from collections.abc import Callable

import numpy as np

from xldeg.numerics.linalg import Array

# Closely spaced where the root of a unit-free problem is expected, and ever more widely beyond.
_GRID = np.r_[1e-12, 1e-8, 1e-5, np.geomspace(1e-3, 1e3, 37), 1e4, 1e5, 1e6, 1e8, 1e12]


def first_root(function: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
    """Where each element of `function` first rises through zero; NaN if it does not.

    A value that is not a number after a negative one counts as past zero only if a root is found before
    it, as when a crack runs away. The bracket is closed by the Illinois rule (Dowell and Jarratt 1971).
    """
    low, high, below, above = np.full((4, *shape), np.nan)
    for point in _GRID:
        value, open_ = function(np.full(shape, point)), np.isnan(high)
        passed, short = open_ & ~(value < 0) & (below < 0), open_ & (value < 0)
        high, above = np.where(passed, point, high), np.where(passed, value, above)
        low, below = np.where(short, point, low), np.where(short, value, below)
        if not np.isnan(high).any():
            break
    x, side = high, np.zeros(shape)
    for _ in range(80):
        secant = (low * above - high * below) / (above - below)
        before, x = x, np.where((secant > low) & (secant <= high), secant, np.sqrt(low * high))
        value = function(x)
        short = value < 0
        below = np.where(short, value, np.where(side > 0, below / 2, below))
        above = np.where(short, np.where(side < 0, above / 2, above), value)
        low, high, side = np.where(short, x, low), np.where(short, high, x), np.where(short, -1, 1)
        if not (np.abs(x - before) > 1e-14 * x).any():
            break
    return np.where(np.isnan(above), np.nan, x)
