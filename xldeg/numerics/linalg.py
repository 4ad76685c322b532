"""Linear algebra on stacks of small matrices, of shape (..., n, n).

numpy's own routines raise when one matrix of a stack is singular. These mark that matrix and carry on,
so one degenerate unit or replicate never stops the others.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Index = int | np.integer
# The least variance of a unit-free reading. It keeps fits finite where readings lie exactly on their paths.
ROUNDING = 1e-14
SD_PER_MAD = 1.4826  # a normal distribution's standard deviation over its median absolute deviation


def transpose(matrices: Array) -> Array:
    return np.swapaxes(matrices, -1, -2)


def diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def times_vector(matrices: Array, vectors: Array) -> Array:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def cholesky(matrices: Array, *, semidefinite: bool = False) -> Array:
    """Lower Cholesky factors. A pivot lost in rounding gives NaN, or a zero column if `semidefinite`."""
    factor = np.zeros_like(matrices, dtype=float)
    for j in range(matrices.shape[-1]):
        column = matrices[..., j:, j]
        if j:
            column = column - times_vector(factor[..., j:, :j], factor[..., j, :j])
        pivot = column[..., 0]
        lost = pivot <= 1e-13 * np.abs(matrices[..., j, j])
        root = np.sqrt(np.where(lost, np.inf if semidefinite else np.nan, pivot))
        factor[..., j:, j] = column / root[..., None]
    return factor


def solve_lower(factor: Array, right: Array) -> Array:
    """Solves `factor @ x = right` for a matrix x, by forward substitution. A zero pivot gives zeros."""
    stack = np.broadcast_shapes(factor.shape[:-2], right.shape[:-2])
    solution = np.empty(stack + right.shape[-2:])
    for i in range(factor.shape[-1]):
        row = right[..., i, :]
        for j in range(i):
            row = row - factor[..., i, j, None] * solution[..., j, :]
        pivot = factor[..., i, i, None]
        solution[..., i, :] = row / np.where(pivot == 0, np.inf, pivot)
    return solution


def inverse_root(matrices: Array) -> Array:
    """F with F F' the inverse of each positive definite matrix; NaN for any other."""
    return transpose(solve_lower(cholesky(matrices), np.eye(matrices.shape[-1])))


def inverse(matrices: Array) -> Array:
    """The inverse of each positive definite matrix; NaN for any other."""
    root = inverse_root(matrices)
    return root @ transpose(root)


def solve(matrices: Array, vectors: Array) -> Array:
    """The x with `matrices @ x = vectors`, (..., n), for each positive definite matrix; NaN for any other."""
    root = inverse_root(matrices)
    return times_vector(root, times_vector(transpose(root), vectors))


def excess(total: Array, part: Array) -> Array:
    """The difference of two covariances, `total - part`, kept positive semi-definite in any units.

    Directions in which `part` exceeds `total` get no variance (Amemiya's rule, as Lu and Meeker use it).
    """
    root = cholesky(total, semidefinite=True)
    share = solve_lower(root, transpose(solve_lower(root, part)))
    usable = np.isfinite(share).all(axis=(-2, -1), keepdims=True)
    values, vectors = np.linalg.eigh(np.where(usable, share, 0.0))
    kept = root @ vectors * np.sqrt(np.clip(1 - values, 0, None))[..., None, :]
    return np.where(usable, kept @ transpose(kept), np.nan)
