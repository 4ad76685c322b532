"""The peak of a log likelihood that is too rough for differences, from quadratics fitted about it.

Each round regresses the function on a cloud of points about a standard error wide, which smooths away the
ripples of an approximate integral (Box and Wilson 1951).
"""

from collections.abc import Callable

import numpy as np

from xldeg.numerics.linalg import Array

_ROUNDS = 60
_CLOUD, _REACH = 0.6, 3.0  # in standard errors: the cloud's spread, and the longest step
_CHANGE = 4.0  # the factor by which a round may change a variance
_NEAR = 0.05  # a gain in log likelihood that moves no figure


def smoothed_peak(
    objective: Callable[[Array], Array], start: Array, scale: Array
) -> tuple[Array, Array] | None:
    """The peak and its covariance; None if there is none. No standard error is taken as over `scale`."""
    size = len(start)
    i, j = np.tril_indices(size)
    half = _CLOUD * np.random.default_rng(0).standard_normal((len(i) + 2 * size, size))
    cloud = np.r_[np.zeros((1, size)), half, -half]
    regression = np.linalg.pinv(np.c_[np.ones(len(cloud)), cloud, cloud[:, i] * cloud[:, j]])
    root = np.diag(scale) / 10
    for _ in range(_ROUNDS):
        points = start + cloud @ root.T
        values = objective(points)
        if not np.isfinite(values[0]):
            return None
        if not np.isfinite(values).all():
            root = root / 2
            continue
        gradient, squares = np.split(regression[1:] @ values, [size])
        hessian = np.zeros((size, size))
        hessian[i, j] = squares
        curvatures, axes = np.linalg.eigh(-hessian - hessian.T)
        step = axes @ (gradient @ axes / np.maximum(curvatures, 1 / _CHANGE))
        trials = start + np.outer([1, 1 / 3], root @ step / max(np.linalg.norm(step) / _REACH, 1))
        points, gains = np.r_[points, trials], np.r_[values, objective(trials)] - values[0]
        root = root @ axes / np.sqrt(np.clip(curvatures, 1 / _CHANGE, _CHANGE))
        root = root / np.maximum(np.abs(root / scale[:, None]).max(0), 1)
        start = points[np.nanargmax(gains)]
        if np.nanmax(gains) < _NEAR and curvatures.max() < _CHANGE and np.median(curvatures) > 1 / _CHANGE:
            return start, root @ root.T
    return None
