"""The contract between an interval method and its users, and batching for those that simulate."""

import math
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from xldeg import progress
from xldeg.errors import XldegError
from xldeg.numerics.linalg import Array

# A batch of theta -> quantities on their working scale, a row for each theta.
Measure = Callable[[Array], Array]
_BATCH = 400_000  # numbers in flight; larger batches fall out of the processor's cache and gain nothing


class Bounds(Protocol):
    def limits(self, measure: Measure, tail: float) -> tuple[Array, Array]:
        """Lower and upper limits of each quantity, each missing the truth with probability `tail`."""


def batches(total: int, cost: int, step: str) -> Iterator[int]:
    """Sizes that add up to `total`, with progress told along the way."""
    size = max(1, _BATCH // cost)
    for done in range(0, total, size):
        progress.tell(step, done / total)
        yield min(size, total - done)


def percentiles(values: Array, shares: Array) -> Array:
    """Each column's own percentile, at rank share * (n + 1). Infinite values count; NaN does not."""
    ordered, count = np.sort(values, axis=0), (~np.isnan(values)).sum(0)
    place = np.fmin(np.fmax(shares * (count + 1) - 1, 0), np.maximum(count - 1, 0))
    left, right = (ordered[f(place).astype(int), np.arange(len(count))] for f in (np.floor, np.ceil))
    between = np.where(
        np.isfinite(left + right), left + (place % 1) * (right - left), np.where(shares < 0.5, left, right)
    )
    return np.where(np.isnan(shares), np.nan, between)


def _at_rank(ordered: Array, share: float) -> Array:
    """`percentiles` of sorted, finite columns at one share, which takes a tenth of the steps."""
    place = min(max(share * (len(ordered) + 1) - 1, 0), len(ordered) - 1)
    left, right = ordered[math.floor(place)], ordered[math.ceil(place)]
    return left + (place % 1) * (right - left)


class Draws:
    """Bounds as percentiles of a quantity over simulated estimates."""

    def __init__(self, draws: Array) -> None:
        fitted = np.isfinite(draws).all(1)
        self.draws, self.asked, self.failed = draws[fitted], len(draws), int((~fitted).sum())
        if 2 * self.failed > self.asked:
            raise XldegError(
                f"{self.failed:,} of the {self.asked:,} replicates could not be fitted, "
                "too many to give bounds. "
                "Use interval=wald, or add units."
            )

    def values(self, measure: Measure) -> Array:
        if len(self.draws) <= 20_000:
            return measure(self.draws)
        return np.concatenate(
            [measure(part) for part in np.array_split(self.draws, len(self.draws) // 10_000)]
        )

    def limits(self, measure: Measure, tail: float) -> tuple[Array, Array]:
        values = self.values(measure)
        if np.isfinite(values).all():
            ordered = np.sort(values, axis=0)
            return _at_rank(ordered, tail), _at_rank(ordered, 1 - tail)
        lower, upper = percentiles(values, np.array([[tail], [1 - tail]]))
        return lower, upper
