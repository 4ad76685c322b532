"""Sets of points that stand for a distribution: quadrature nodes, grids and stratified draws."""

from collections.abc import Callable
from functools import cache

import numpy as np

from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_NEGLIGIBLE = 9  # in log density below the peak: that of a normal at 4.2 standard deviations
_FILLED = 0.45  # of each axis. A grid whose posterior fills less is redrawn, and its spacing at least halved.


@cache
def hermite(count: int) -> tuple[Array, Array]:
    """Gauss-Hermite nodes, and the log weights that integrate a function close to exp(-x^2 / 2)."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, np.log(weights) + nodes**2 / 2


def log_sum(logs: Array) -> Array:
    """log(sum(exp(logs))) over the first axis. A term that is not a number counts as zero."""
    top = np.fmax.reduce(logs)
    return top + np.log(np.fmax(np.exp(logs - top), 0).sum(0))


def log_integral(log_integrand: Callable[[Array], Array], centre: Array, spread: Array, count: int) -> Array:
    """The logs of an array of integrals, by adaptive Gauss-Hermite quadrature (Liu and Pierce 1994).

    `centre` and `spread` are each integrand's mode and width. It is called with (count, *centre.shape).
    """
    nodes, log_weights = (array.reshape(-1, *[1] * centre.ndim) for array in hermite(count))
    return log_sum(log_integrand(centre + spread * nodes) + log_weights) + np.log(spread)


def posterior(
    log_density: Callable[[Array, Array], Array], ranges: list[tuple[float, float]], sizes: tuple[int, int]
) -> tuple[Array, Array, Array]:
    """A posterior of two parameters on a grid: each node's two coordinates and its weight, all (nodes,).

    The grid starts on `ranges` and closes in on the weight. A range of no width fixes its parameter.
    """
    for _ in range(9):
        axes = [
            np.linspace(low, high, size if high > low else 1)
            for (low, high), size in zip(ranges, sizes, strict=True)
        ]
        first, second = (grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))
        logs = np.nan_to_num(log_density(first, second), nan=-1e300, neginf=-1e300)
        matters = (logs >= logs.max() - _NEGLIGIBLE).reshape(len(axes[0]), -1)
        spans = np.flatnonzero(matters.any(1)), np.flatnonzero(matters.any(0))
        if all(len(span) >= _FILLED * len(axis) for span, axis in zip(spans, axes, strict=True)):
            break
        ranges = [
            (axis[max(span[0] - 1, 0)], axis[min(span[-1] + 1, len(axis) - 1)])
            for span, axis in zip(spans, axes, strict=True)
        ]
    return first, second, special.softmax(logs)


def uniforms(generator: np.random.Generator, *shape: int) -> Array:
    """Uniform draws, stratified along the last axis and independent along the others: a Latin hypercube."""
    return generator.permuted(np.broadcast_to((np.arange(shape[-1]) + 0.5) / shape[-1], shape), axis=-1)


def normals(generator: np.random.Generator, *shape: int) -> Array:
    """Standard normal draws, stratified along the last axis and independent along the others."""
    scores = special.ndtri((np.arange(shape[-1]) + 0.5) / shape[-1])
    return generator.permuted(np.broadcast_to(scores, shape), axis=-1)


def normal_rows(generator: np.random.Generator, rows: int, size: int) -> Array:
    """Stratified normal draws, (rows, size), far quicker than `normals`: the rows are shifts of one shuffle.

    Neighbours are antithetic, so that chance hardly moves a median. `size` must be even.
    """
    pairs = size // 2
    scores = special.ndtri((generator.permutation(pairs) + 0.5) / size) * generator.choice([-1, 1], pairs)
    twice = np.tile(np.c_[scores, -scores].ravel(), 2)
    return np.lib.stride_tricks.sliding_window_view(twice, size)[2 * generator.integers(pairs, size=rows)]


def choose(weights: Array, generator: np.random.Generator, count: int) -> Array:
    """`count` indices in random order, drawn by stratified sampling with the probabilities `weights`."""
    return np.minimum(np.searchsorted(np.cumsum(weights), uniforms(generator, count)), len(weights) - 1)


def quantiles(draws: Array, shares: list[float]) -> Array:
    """Each row's quantiles, (..., shares), ignoring NaN. None is interpolated, so counts stay whole."""
    ranked = np.sort(draws, axis=-1)
    count = (~np.isnan(ranked)).sum(-1, keepdims=True)
    place = np.maximum(np.ceil(count * np.nan_to_num(shares) - 1e-9).astype(int) - 1, 0)
    return np.where(np.isnan(shares), np.nan, np.take_along_axis(ranked, place, -1))
