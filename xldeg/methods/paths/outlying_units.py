"""Finds units that last far longer than the rest, such as a spare or one on light duty, or far less long.

Arrays are (units,). A `matrix` is the design of the units' working conditions, (units, coefficients).
"""

import numpy as np

from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import SD_PER_MAD, Array
from xldeg.wording import counted, listing, plural

# The limits below are judgements. They are strict, because a unit that is found is not fitted as it is.
_FALSE_ALARM = 0.005  # the chance that an ordinary fleet is said to have an outlier
_MIN_OTHERS = 5  # units that must remain, to give the spread by which an outlier is judged
_MIN_RATIO = 1.5  # of an outlier's life to the nearest other; one that is any closer distorts little
_MIN_RATIO_TO_MEDIAN = 2  # for a short life, however closely the others agree
_RATE_FLOOR = 1e-3  # of the median rate: it keeps the logarithm of a rate of zero finite
_CLEAR_WEAR = 4  # standard errors by which a rate must exceed zero; noise alone rarely gives as many
_RATE_GAP = 5  # a ratio of neighbouring rates that one population seldom leaves empty


def max_outliers(count: int) -> int:
    """How many of `count` units may be outliers: two or a twentieth. More are a group of their own."""
    return max(min(max(2, count // 20), count - _MIN_OTHERS), 0)


def robust_sd(deviations: Array) -> float:
    """A standard deviation from deviations about a median, enlarged because few units can agree by chance."""
    return SD_PER_MAD * np.median(np.abs(deviations)) * (1 + 4 / len(deviations))


def _upper_outliers(log_lives: Array, lower: Array) -> Array:
    """Marks the longest few lives, if their `lower` bounds exceed a prediction bound from the others."""
    order, count = np.argsort(lower, kind="stable"), len(lower)
    outlying, sizes = np.zeros(count, bool), np.arange(count - max_outliers(count), count)
    for size in sizes[lower[order[sizes]] - lower[order[sizes - 1]] > np.log(_MIN_RATIO)]:
        others = log_lives[order[:size]]
        critical = -special.stdtrit(size - 1, _FALSE_ALARM / count) * np.sqrt(1 + 1 / size)
        if lower[order[size]] > others.mean() + critical * others.std(ddof=1):
            outlying[order[size:]] = True
            break
    return outlying


def far_longer(log_lives: Array, lower: Array, matrix: Array) -> Array:
    """Marks the lives that are surely far longer than others under the same conditions.

    `lower` is a lower bound on each log life, and may be infinite. An outlier's exceeds Student's prediction
    bound from the shorter lives, as in a one-sided form of Rosner's test for several outliers.
    """
    if matrix.shape[1] == 1:
        return _upper_outliers(log_lives, lower)
    outlying = ~np.isfinite(log_lives)
    for _ in range(2):  # the second regression leaves out the outliers that the first found
        expected = matrix @ np.linalg.lstsq(matrix[~outlying], log_lives[~outlying], rcond=None)[0]
        outlying = _upper_outliers(log_lives - expected, lower - expected) | ~np.isfinite(log_lives)
    return outlying


def far_shorter(log_lives: Array, matrix: Array) -> Array:
    """Marks the few lives that are too short even for a Weibull, and lie well apart from the rest.

    The shortest of n Weibull log lives is about log n standard deviations below the median.
    """
    outlying, count = np.zeros(len(log_lives), bool), len(log_lives)
    for _ in range(2 if max_outliers(count) else 0):
        deviations = (
            log_lives - matrix @ np.linalg.lstsq(matrix[~outlying], log_lives[~outlying], rcond=None)[0]
        )
        deviations -= np.median(deviations)
        spread = robust_sd(deviations)
        outlying = deviations < -max(np.log(count / _FALSE_ALARM) * spread, np.log(_MIN_RATIO_TO_MEDIAN))
    if not 0 < outlying.sum() <= max_outliers(count):
        return np.zeros(count, bool)
    return outlying & (deviations[~outlying].min() - deviations[outlying].max() > np.log(_MIN_RATIO))


def far_slower(rate: Array, error: Array, matrix: Array) -> Array:
    """Marks the rates of wear that are surely far below the rest, given their standard errors."""
    floor = _RATE_FLOOR * np.median(np.abs(rate))
    fastest = np.maximum(np.maximum(rate, 0) + error, floor)
    return far_longer(-np.log(np.maximum(rate, fastest / 2)), -np.log(fastest), matrix)


def without_wear(rate: Array, error: Array) -> Array:
    """Marks the units, however many, that show no clear wear while all others wear much faster."""
    known = np.flatnonzero(np.isfinite(rate + error))
    # Readings that stay at zero on the gauge have no scatter, yet prove no more than the others' do.
    error = np.maximum(error, np.median(error[known]) if known.size else 0)
    order = known[np.argsort(rate[known], kind="stable")]
    fastest = np.maximum.accumulate((np.maximum(rate, 0) + 2 * error)[order])
    unclear = np.logical_and.accumulate((rate <= _CLEAR_WEAR * error)[order])
    gaps = np.flatnonzero(unclear[:-1] & (_RATE_GAP * fastest[:-1] < rate[order[1:]]))
    return np.isin(np.arange(len(rate)), order[: gaps[-1] + 1] if gaps.size else [])


def slow_unit_notice(names: list[str], treatment: str) -> Notice:
    """The warning about units that hardly wear. `treatment` begins a sentence, as "Each is left out"."""
    return Notice(
        "stray-unit",
        f"{counted(len(names), 'unit')} {plural(len(names), 'wears', 'wear')} far slower than the rest, or "
        f"not at all: {listing(names)}. {treatment}, so that it does not distort early lives such as B10. "
        "Look in the records for wrong readings. If it is a spare or had other duty, no change is needed.",
    )
