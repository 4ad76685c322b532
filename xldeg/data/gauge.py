"""The resolution of the gauge, from the readings that it gave."""

import numpy as np

from xldeg.numerics.linalg import Array

_FINEST = 1e-4  # of the readings' range


def resolution(readings: Array) -> float:
    """The largest step of which every difference between readings is a multiple; zero if there is none."""
    values = np.unique(readings)
    extent = float(np.ptp(values)) if len(values) else 0.0
    gaps = np.diff(values)
    gaps = gaps[gaps > 1e-9 * extent]
    if not gaps.size:
        return 0.0
    step = float(gaps.min())
    while step > _FINEST * extent:  # Euclid's algorithm, on all the gaps at once
        left = np.abs(gaps - step * np.round(gaps / step))
        left = left[left > 1e-4 * step]
        if not left.size:
            return step
        step = float(left.min())
    return 0.0
