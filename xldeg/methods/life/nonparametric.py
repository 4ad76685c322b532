"""The fraction failed with no distribution assumed, and how far a fit lies from it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xldeg.methods.life.likelihood import Sample, mu_and_sigma
from xldeg.models.distributions import Distribution
from xldeg.numerics.linalg import Array


@dataclass(frozen=True, eq=False)
class Steps:
    """The fraction failed just after each time, with Greenwood's standard error where there is one."""

    times: Array
    failed: Array
    error: Array | None
    end: float  # the last time anything is known


def kaplan_meier(times: Array, failed: Array, counts: Array) -> Steps:
    """R(t) is the product of 1 - failures / at risk. A unit suspended at a failure's time was at risk."""
    distinct, place = np.unique(times, return_inverse=True)
    leaving, deaths = np.bincount(place, counts), np.bincount(place, counts * failed)
    at_risk = np.cumsum(leaving[::-1])[::-1][deaths > 0]
    distinct, deaths = distinct[deaths > 0], deaths[deaths > 0]
    surviving = np.cumprod(1 - deaths / at_risk)
    variance = np.cumsum(deaths / at_risk / np.maximum(at_risk - deaths, 1))
    return Steps(distinct, 1 - surviving, surviving * np.sqrt(variance), float(times.max()))


@lru_cache(4)
def _masses(size: int, spans: bytes, weights: bytes) -> Array:
    """The mass at each of `size` ends, from each row's first and last end.

    It is remembered, since it is slow and is the same under every distribution that is ranked.
    """
    (first, last), counts = np.frombuffer(spans, np.intp).reshape(2, -1), np.frombuffer(weights)
    # Only an end that some row's interval starts just before can hold any mass.
    mass = np.isin(np.arange(size), first) / len(np.unique(first))
    for _ in range(max(50, min(20_000, 20_000_000 // len(first)))):
        total = np.r_[0, np.cumsum(mass)]
        share = counts / counts.sum() / np.maximum(total[last + 1] - total[first], 1e-300)
        gain = np.cumsum(np.bincount(first, share, size + 1) - np.bincount(last + 1, share, size + 1))[:-1]
        mass, change = mass * gain, np.abs(mass * (gain - 1)).max()
        if change < 1e-9:
            break
    return mass


def turnbull(low: Array, high: Array, counts: Array) -> Steps:
    """Kaplan-Meier's counterpart for failures known only to lie in (low, high], by self-consistency."""
    ends = np.unique(np.r_[high, np.inf])
    last = np.searchsorted(ends, high)
    first = np.where(low == high, last, np.searchsorted(ends, low, side="right"))
    mass = _masses(len(ends), np.r_[first, last].tobytes(), counts.astype(float).tobytes())
    known = np.r_[low, high]
    return Steps(ends[:-1], np.minimum(np.cumsum(mass)[:-1], 1), None, float(known[np.isfinite(known)].max()))


def empirical(low: Array, high: Array, counts: Array) -> Steps:
    if (np.isfinite(high) & (low < high)).any():
        return turnbull(low, high, counts)
    return kaplan_meier(low, low == high, counts)


@dataclass(frozen=True)
class Agreement:
    anderson_darling: float | None
    largest_gap: float
    poor: bool


def agreement(distribution: Distribution, theta: Array, sample: Sample) -> Agreement:
    """How far the fitted F(t) lies from the empirical one.

    Anderson-Darling is n times the integral of (Fn - F)^2 / (F (1 - F)) dF as far as the data goes,
    which for complete data is the usual statistic.
    """
    mu, sigma = mu_and_sigma(theta, distribution, sample.matrix)
    present = sample.weights > 0
    counts = sample.weights[present]
    # Taking each row's mu off puts all conditions on one curve.
    steps = empirical((sample.y - mu)[present], (sample.upper - mu)[present], counts)
    ends = np.r_[steps.times, steps.end]
    log_cdf, log_sf = distribution.log_cdf(ends, sigma)[0], distribution.log_sf(ends, sigma)[0]
    fitted, before = np.exp(log_cdf), np.r_[0, steps.failed[:-1]]
    gaps = np.abs(steps.failed - fitted[:-1])
    if steps.error is None:
        return Agreement(None, float(gaps.max()), False)
    gaps = np.maximum(gaps, np.abs(before - fitted[:-1]))
    inside = steps.failed**2 * np.diff(log_cdf) - (1 - steps.failed) ** 2 * np.diff(log_sf)
    area = inside.sum() - log_sf[0] - fitted[-1] - (log_cdf[-1] + 1 - fitted[-1]) * (steps.failed[-1] >= 1)
    # About the 1% point of the largest gap when the parameters come from the same data. Tied times make
    # tall steps, so a step is judged by its nearer edge; and a gap under 5 points misleads nobody.
    beyond = np.maximum(np.maximum(before - fitted[:-1], fitted[:-1] - steps.failed), 0) + 1 / counts.sum()
    allowed = (2.2 if distribution.has_spread else 2.6) * np.maximum(steps.error, 0.5 / np.sqrt(counts.sum()))
    poor = bool(((beyond > allowed) & (gaps > 0.05)).any())
    return Agreement(float(counts.sum() * area) if np.isfinite(area) else None, float(gaps.max()), poor)
