"""Posteriors of one or two parameters on a grid, evenly spread random numbers, and quantiles of draws."""

from collections.abc import Callable

import numpy as np

from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_NEGLIGIBLE = 9  # log density below the peak


def posterior(
    log_density: Callable[[Array, Array], Array], ranges: list[tuple[float, float]], sizes: tuple[int, int]
) -> tuple[Array, Array, Array]:
    """Both coordinates and the weight of each node, on a grid that closes in on where the weight is."""
    for _ in range(9):
        axes = [
            np.linspace(low, high, size if high > low else 1)
            for (low, high), size in zip(ranges, sizes, strict=True)
        ]
        first, second = (each.ravel() for each in np.meshgrid(*axes, indexing="ij"))
        logs = np.nan_to_num(log_density(first, second), nan=-1e300, neginf=-1e300)
        held = (logs >= logs.max() - _NEGLIGIBLE).reshape(len(axes[0]), -1)
        spans = [np.flatnonzero(held.any(1 - i)) for i in range(2)]
        if all(len(span) >= min(len(axis), 0.45 * len(axis)) for span, axis in zip(spans, axes, strict=True)):
            break
        ranges = [
            (axis[max(span[0] - 1, 0)], axis[min(span[-1] + 1, len(axis) - 1)])
            for span, axis in zip(spans, axes, strict=True)
        ]
    return first, second, special.softmax(logs)


def uniforms(generator: np.random.Generator, *shape: int) -> Array:
    """Stratified along the last axis, and independent along the others: a Latin hypercube."""
    return generator.permuted(np.broadcast_to((np.arange(shape[-1]) + 0.5) / shape[-1], shape), axis=-1)


def normals(generator: np.random.Generator, *shape: int) -> Array:
    scores = special.ndtri((np.arange(shape[-1]) + 0.5) / shape[-1])
    return generator.permuted(np.broadcast_to(scores, shape), axis=-1)


def normal_rows(generator: np.random.Generator, rows: int, size: int) -> Array:
    """Far quicker than `normals`: each row is the same shuffle, begun at a place of its own.

    Neighbours are opposite, so that chance hardly moves a median. `size` is even.
    """
    scores = special.ndtri((generator.permutation(size // 2) + 0.5) / size) * generator.choice(
        [-1, 1], size // 2
    )
    twice = np.tile(np.c_[scores, -scores].ravel(), 2)
    return np.lib.stride_tricks.sliding_window_view(twice, size)[2 * generator.integers(size // 2, size=rows)]


def choose(weights: Array, generator: np.random.Generator, count: int) -> Array:
    return np.minimum(np.searchsorted(np.cumsum(weights), uniforms(generator, count)), len(weights) - 1)


def quantiles(draws: Array, shares: list[float]) -> Array:
    """A column for each share, of each row's draws that are not NaN. Each is a draw, so counts stay whole."""
    ranked = np.sort(draws, axis=-1)
    count = (~np.isnan(ranked)).sum(-1, keepdims=True)
    place = np.maximum(np.ceil(count * np.nan_to_num(shares) - 1e-9).astype(int) - 1, 0)
    return np.where(np.isnan(shares), np.nan, np.take_along_axis(ranked, place, -1))
