"""From simulated futures to a median with bounds."""

import numpy as np

from xldeg.numerics.linalg import Array
from xldeg.options import Options


def tails(options: Options) -> tuple[float, float]:
    """The chances below the lower and the upper bound; NaN for a bound that was not asked for."""
    if options.interval == "none":
        return np.nan, np.nan
    lower, upper = options.sided(np.array(options.tail), np.array(1 - options.tail))
    return float(lower), float(upper)


def quantiles(draws: Array, shares: list[float]) -> Array:
    """A column for each share, of each row's draws that are not NaN. Each is a draw, so counts stay whole."""
    ranked = np.sort(draws, axis=-1)
    count = (~np.isnan(ranked)).sum(-1, keepdims=True)
    place = np.maximum(np.ceil(count * np.nan_to_num(shares) - 1e-9).astype(int) - 1, 0)
    return np.where(np.isnan(shares), np.nan, np.take_along_axis(ranked, place, -1))
