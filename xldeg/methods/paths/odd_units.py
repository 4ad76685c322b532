"""Units that last far longer than the rest, such as a spare or one on light duty; or far less long."""

import numpy as np

from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.wording import listing

_RISK = 0.005  # that a lognormal fleet has such a unit by chance
_CLEAR, _GAP = 4, 5  # standard errors that show wear; and a ratio of rates that chance does not leave empty
_FAR_SOONER = 2  # times sooner than the median
_LEAST_PEERS = 5
_NO_WEAR = 1e-3  # of the usual rate
_LEAST_RATIO = 1.5  # to the nearest life of the others; a unit that is any closer spoils nothing


def most_odd(count: int) -> int:
    """Any more than this are a group of their own, which the life distribution must follow."""
    return max(min(max(2, count // 20), count - _LEAST_PEERS), 0)


def _beyond_the_rest(log_lives: Array, least: Array) -> Array:
    order, count = np.argsort(least, kind="stable"), len(least)
    odd, peers = np.zeros(count, bool), np.arange(count - most_odd(count), count)
    for size in peers[least[order[peers]] - least[order[peers - 1]] > np.log(_LEAST_RATIO)]:
        others = log_lives[order[:size]]
        reach = -special.stdtrit(size - 1, _RISK / count) * np.sqrt(1 + 1 / size)
        if least[order[size]] > others.mean() + reach * others.std(ddof=1):
            odd[order[size:]] = True
            break
    return odd


def far_longer(log_lives: Array, least: Array, matrix: Array) -> Array:
    """Which lives surely lie beyond Student's prediction bound from the others (Rosner's test, one-sided).

    `least` is the least that each log life can be, which may be infinite, and `matrix` has their conditions.
    """
    if matrix.shape[1] == 1:
        return _beyond_the_rest(log_lives, least)
    odd = ~np.isfinite(log_lives)
    for _ in range(2):  # the odd units must not tilt the terms either
        expected = matrix @ np.linalg.lstsq(matrix[~odd], log_lives[~odd], rcond=None)[0]
        odd = _beyond_the_rest(log_lives - expected, least - expected) | ~np.isfinite(log_lives)
    return odd


def far_shorter(log_lives: Array, matrix: Array) -> Array:
    """The few lives that lie too early for a Weibull, whose shortest of n is about log n spreads early."""
    odd, count = np.zeros(len(log_lives), bool), len(log_lives)
    for _ in range(2 if most_odd(count) else 0):
        off = log_lives - matrix @ np.linalg.lstsq(matrix[~odd], log_lives[~odd], rcond=None)[0]
        off -= np.median(off)
        spread = 1.4826 * np.median(np.abs(off)) * (1 + 4 / count)  # few units can agree by chance
        odd = off < -max(np.log(count / _RISK) * spread, np.log(_FAR_SOONER))
    if not 0 < odd.sum() <= most_odd(count):
        return np.zeros(count, bool)
    return odd & (off[~odd].min() - off[odd].max() > np.log(_LEAST_RATIO))


def far_slower(rate: Array, error: Array, matrix: Array) -> Array:
    """`far_longer` for rates of wear with their standard errors. A rate may be zero, or less."""
    floor = _NO_WEAR * np.median(np.abs(rate))
    fastest = np.maximum(np.maximum(rate, 0) + error, floor)
    return far_longer(-np.log(np.maximum(rate, fastest / 2)), -np.log(fastest), matrix)


def without_wear(rate: Array, error: Array) -> Array:
    """Any number of units whose wear cannot be told from none, if a wide gap parts them from the others."""
    known = np.flatnonzero(np.isfinite(rate + error))
    # Readings that stay at zero on the gauge have no scatter, yet prove no more than the others' do.
    error = np.maximum(error, np.median(error[known]) if known.size else 0)
    order = known[np.argsort(rate[known], kind="stable")]
    fastest = np.maximum.accumulate((np.maximum(rate, 0) + 2 * error)[order])
    unclear = np.logical_and.accumulate((rate <= _CLEAR * error)[order])
    gaps = np.flatnonzero(unclear[:-1] & (_GAP * fastest[:-1] < rate[order[1:]]))
    return np.isin(np.arange(len(rate)), order[: gaps[-1] + 1] if gaps.size else [])


def odd_unit_notice(names: list[str], fate: str) -> Notice:
    return Notice(
        "stray-unit",
        f"Wearing far slower than the rest, or not at all: {listing(names)}. {fate}, so that it does "
        "not distort the early lives. Check its readings, and whether it is a spare or had other duty.",
    )
