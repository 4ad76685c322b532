"""An estimate with its bounds, for any quantity of a fit; and what the ways of finding bounds share."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from xldeg import progress
from xldeg.errors import XldegError
from xldeg.methods.fit import PosteriorSample
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.numerics.mcmc import diagnose, highest_density
from xldeg.options import Options

# A batch of theta -> quantities on their working scale, a row for each theta.
Measure = Callable[[Array], Array]
_BATCH = 400_000  # numbers in flight; larger batches fall out of the processor's cache and gain nothing
_DRAWS_AT_ONCE = 10_000  # bounds the memory of a quantity that is an integral for each draw
QuantityOf = Callable[[Array], Quantity]  # from a batch of theta


class Bounds(Protocol):
    def limits(self, measure: Measure, tail: float) -> tuple[Array, Array]:
        """Lower and upper limits of each quantity, each missing the truth with probability `tail`."""


def batches(total: int, cost: int, step: str) -> Iterator[int]:
    """Yields batch sizes that add up to `total`, for replicates of this `cost`, and reports progress."""
    size = max(1, _BATCH // cost)
    for done in range(0, total, size):
        progress.tell(step, done / total)
        yield min(size, total - done)


def percentiles(values: Array, shares: Array) -> Array:
    """The percentile of each column at its share, by rank share * (n + 1). Infinity counts; NaN does not."""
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
    """Bounds as percentiles of a quantity over draws of theta, (replicates, entries). NaN rows failed."""

    def __init__(self, draws: Array) -> None:
        fitted = np.isfinite(draws).all(1)
        self.draws = draws[fitted]
        self.asked, self.failed = len(draws), int((~fitted).sum())
        if 2 * self.failed > self.asked:
            raise XldegError(
                f"{self.failed:,} of the {self.asked:,} replicates (simulated samples) could not be fitted, "
                "too many to give bounds. Use interval=wald, or add units."
            )

    def values(self, measure: Measure) -> Array:
        """The quantities under each draw, (draws, quantities)."""
        if len(self.draws) <= 2 * _DRAWS_AT_ONCE:
            return measure(self.draws)
        parts = np.array_split(self.draws, len(self.draws) // _DRAWS_AT_ONCE)
        return np.concatenate([measure(part) for part in parts])

    def limits(self, measure: Measure, tail: float) -> tuple[Array, Array]:
        values = self.values(measure)
        if np.isfinite(values).all():
            ordered = np.sort(values, axis=0)
            return _at_rank(ordered, tail), _at_rank(ordered, 1 - tail)
        lower, upper = percentiles(values, np.array([[tail], [1 - tail]]))
        return lower, upper


@dataclass(frozen=True, eq=False)
class ConfidenceInterval:
    """Gives any quantity's estimate at `theta`, with `bounds` of the kind that `name` says."""

    name: str
    theta: Array
    options: Options
    bounds: Bounds | None
    warnings: tuple[Notice, ...] = ()
    has_estimate: bool = True

    @property
    def replicates(self) -> Draws | None:
        return self.bounds if isinstance(self.bounds, Draws) else None

    @property
    def draws(self) -> Array | None:
        return self.replicates.draws if self.replicates else None

    def estimate(self, quantity: QuantityOf) -> Array:
        return quantity(self.theta[None]).value[0] if self.has_estimate else self.bounded(quantity)[0]

    def bounded(self, quantity: QuantityOf) -> Array:
        """The estimates, lower and upper bounds, (3, quantities), in the user's units; NaN for none."""
        centre = quantity(self.theta[None])
        estimate = centre.working[0]
        if self.bounds is None:
            lower = upper = np.full_like(estimate, np.nan)
        else:
            lower, upper = self.bounds.limits(lambda theta: quantity(theta).working, self.options.tail)
        if self.name == "calibrated":
            # They correct for bias, so in heavy noise they can lie wholly to one side of the estimate.
            lower, upper = np.minimum(lower, estimate), np.maximum(upper, estimate)
        values = centre.back(np.array([estimate, *self.options.sided(lower, upper)]))
        values = np.where(np.isfinite(values[0]), values, np.nan)
        if not self.has_estimate:  # but for what does not depend on theta, such as a stated shape
            values[0, lower != estimate] = np.nan
        return values

    summary = bounded


@dataclass(frozen=True, eq=False)
class CredibleInterval:
    """Gives any quantity's posterior median, with equal-tailed bounds."""

    posterior: PosteriorSample
    options: Options
    name = "credible"
    bounds = replicates = None
    warnings = ()

    @property
    def draws(self) -> Array:
        return self.posterior.draws

    def _of_sorted(self, ordered: Array) -> Array:
        """The median and the bounds, (3, quantities), from sorted draws, (quantities, draws)."""
        last, tail = ordered.shape[1] - 1, self.options.tail
        median, lower, upper = (ordered[:, round(share * last)] for share in (0.5, tail, 1 - tail))
        return np.array([median, *self.options.sided(lower, upper)])

    def estimate(self, quantity: QuantityOf) -> Array:
        return self.bounded(quantity)[0]

    def bounded(self, quantity: QuantityOf) -> Array:
        return self._of_sorted(np.sort(quantity(self.draws).value.T))

    def summary(self, quantity: QuantityOf) -> Array:
        """The rows of `bounded`, then the mean, sd, HPD bounds, effective size, R-hat and Geweke's z."""
        draws = quantity(self.draws).value.T
        ordered = np.sort(draws)
        spread = draws.mean(1), draws.std(1), *highest_density(ordered, self.options.level)
        checks = diagnose(draws.reshape(len(draws), *self.posterior.chains.shape[:2]))
        return np.array([*self._of_sorted(ordered), *spread, *checks])


Interval = ConfidenceInterval | CredibleInterval
