"""The fraction failed with no distribution assumed, and how far a fit lies from it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xldeg.methods.life.likelihood import Sample, mu_and_sigma
from xldeg.models.distributions import Distribution
from xldeg.numerics.linalg import Array

# Standard errors: about the 1% point of the largest gap, when the parameters come from the same data.
_CRITICAL_GAP, _CRITICAL_GAP_NO_SPREAD = 2.2, 2.6
_HARMLESS_GAP = 0.05  # in the fraction failed; a gap this small misleads nobody, however significant


@dataclass(frozen=True, eq=False)
class Steps:
    """The fraction failed just after each time, with Greenwood's standard error where there is one."""

    times: Array
    failed: Array
    error: Array | None
    end: float  # the last time anything is known


def kaplan_meier(times: Array, failed: Array, counts: Array) -> Steps:
    """The Kaplan-Meier (1958) estimate, with Greenwood's (1926) variance. Arguments are (rows,).

        R(t) = product of (1 - d / n),    var R = R^2 sum of d / (n (n - d))

    over the failure times up to t, with d failures among n at risk. A unit suspended at a failure's time was
    at risk.
    """
    distinct, place = np.unique(times, return_inverse=True)
    leaving, deaths = np.bincount(place, counts), np.bincount(place, np.where(failed, counts, 0))
    at_risk = np.cumsum(leaving[::-1])[::-1][deaths > 0]
    distinct, deaths = distinct[deaths > 0], deaths[deaths > 0]
    surviving = np.cumprod(1 - deaths / at_risk)
    variance = np.cumsum(deaths / at_risk / np.maximum(at_risk - deaths, 1))
    return Steps(distinct, 1 - surviving, surviving * np.sqrt(variance), float(times.max()))


@lru_cache(4)
def _masses(size: int, spans: bytes, weights: bytes) -> Array:
    """Turnbull's probability at each of `size` interval ends, by the EM algorithm.

    `spans` has each row's first and last end, and `weights` its count. They are bytes so that the answer can
    be cached, since it is slow and is the same under every distribution that is ranked.
    """
    (first, last), counts = np.frombuffer(spans, np.intp).reshape(2, -1), np.frombuffer(weights)
    # Only an end that some row's interval starts just before can hold any mass.
    mass = np.where(np.isin(np.arange(size), first), 1 / len(np.unique(first)), 0)
    # EM converges slowly, so the steps are capped at about 20 million rows' worth of work.
    for _ in range(max(50, min(20_000, 20_000_000 // len(first)))):
        total = np.r_[0, np.cumsum(mass)]
        share = counts / counts.sum() / np.maximum(total[last + 1] - total[first], 1e-300)
        gain = np.cumsum(np.bincount(first, share, size + 1) - np.bincount(last + 1, share, size + 1))[:-1]
        mass, change = mass * gain, np.abs(mass * (gain - 1)).max()
        if change < 1e-9:
            break
    return mass


def turnbull(low: Array, high: Array, counts: Array) -> Steps:
    """Turnbull's (1974) estimate, for failures known only to lie in (low, high]. Arguments are (rows,).

    It is the self-consistent one: sharing each row's count over its interval, in proportion to the estimate,
    gives the estimate again.
    """
    ends = np.unique(np.r_[high, np.inf])
    last = np.searchsorted(ends, high)
    first = np.where(low == high, last, np.searchsorted(ends, low, side="right"))
    mass = _masses(len(ends), np.r_[first, last].tobytes(), counts.astype(float).tobytes())
    known = np.r_[low, high]
    return Steps(ends[:-1], np.minimum(np.cumsum(mass)[:-1], 1), None, float(known[np.isfinite(known)].max()))


def empirical(low: Array, high: Array, counts: Array) -> Steps:
    """Turnbull's estimate if any failure lies within an interval, and otherwise Kaplan-Meier's."""
    if (np.isfinite(high) & (low < high)).any():
        return turnbull(low, high, counts)
    return kaplan_meier(low, low == high, counts)


@dataclass(frozen=True)
class Agreement:
    """Two measures of a fit's distance from the lives, and whether it is beyond chance and matters."""

    anderson_darling: float | None
    largest_gap: float
    poor: bool


def _anderson_darling(failed: Array, log_cdf: Array, log_sf: Array) -> float:
    """The integral of (Fn - F)^2 / (F (1 - F)) dF as far as the data goes.

    `failed` is Fn after each step. The logs of F and 1 - F are at those steps, and then at the last time.
    """
    last = np.exp(log_cdf[-1])
    between_steps = failed**2 * np.diff(log_cdf) - (1 - failed) ** 2 * np.diff(log_sf)
    area = between_steps.sum() - log_sf[0] - last
    if failed[-1] >= 1:
        area -= log_cdf[-1] + 1 - last
    return float(area)


def agreement(distribution: Distribution, theta: Array, sample: Sample) -> Agreement:
    """How far the fitted F(t) lies from the empirical one, for one theta and one sample.

    With failures within intervals there is only the largest gap, and the fit is never called poor.
    """
    mu, sigma = mu_and_sigma(theta, distribution, sample.matrix)
    present = sample.weights > 0
    counts = sample.weights[present]
    # Taking each row's mu off puts all conditions on one curve.
    steps = empirical((sample.y - mu)[present], (sample.upper - mu)[present], counts)
    ends = np.r_[steps.times, steps.end]
    log_cdf, log_sf = distribution.log_cdf(ends, sigma)[0], distribution.log_sf(ends, sigma)[0]
    fitted, before = np.exp(log_cdf)[:-1], np.r_[0, steps.failed[:-1]]
    gaps = np.abs(steps.failed - fitted)
    if steps.error is None:
        return Agreement(None, float(gaps.max()), False)
    gaps, units = np.maximum(gaps, np.abs(before - fitted)), counts.sum()
    # Tied times make tall steps, so a step is judged by its nearer edge.
    beyond = np.maximum(np.maximum(before - fitted, fitted - steps.failed), 0) + 1 / units
    critical = _CRITICAL_GAP if distribution.has_spread else _CRITICAL_GAP_NO_SPREAD
    allowed = critical * np.maximum(steps.error, 0.5 / np.sqrt(units))
    poor = bool(((beyond > allowed) & (gaps > _HARMLESS_GAP)).any())
    area = _anderson_darling(steps.failed, log_cdf, log_sf)
    return Agreement(float(units * area) if np.isfinite(area) else None, float(gaps.max()), poor)
