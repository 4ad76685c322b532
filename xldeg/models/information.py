"""Information criteria, for `size` parameters fitted to `count` observations. Lower is better."""

import math


def aic(loglik: float, size: int) -> float:
    """2 k - 2 ln L (Akaike 1974)."""
    return 2 * size - 2 * loglik


def aicc(loglik: float, size: int, count: float) -> float | None:
    """2 k n / (n - k - 1) - 2 ln L (Hurvich and Tsai 1989); None if the observations are too few."""
    return 2 * size * count / (count - size - 1) - 2 * loglik if count > size + 1 else None


def bic(loglik: float, size: int, count: float) -> float:
    """k ln n - 2 ln L (Schwarz 1978)."""
    return size * math.log(count) - 2 * loglik
