"""Gradient and Hessian of one problem by central differences, from a single call on all the points."""

from collections.abc import Callable

import numpy as np

from xldeg.numerics.linalg import Array


def derivatives_at(function: Callable[[Array], Array], x: Array, step: float) -> tuple[Array, Array]:
    """`function` takes a batch of points, scaled to be of order one."""
    size = len(x)
    i, j = np.tril_indices(size, -1)
    moves = step * np.r_[np.eye(size), np.eye(size)[i] + np.eye(size)[j]]
    values = function(x + np.r_[np.zeros((1, size)), moves, -moves])
    up, down = np.split(values[1:] - values[0], 2)
    along = up + down
    hessian = np.diag(along[:size])
    hessian[i, j] = hessian[j, i] = (along[size:] - along[i] - along[j]) / 2
    return (up - down)[:size] / (2 * step), hessian / step**2
