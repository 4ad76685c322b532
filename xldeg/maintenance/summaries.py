"""From simulated futures to a median with bounds."""

import numpy as np

from xldeg.options import Options


def tails(options: Options) -> tuple[float, float]:
    """The chances below the lower and the upper bound; NaN for a bound that was not asked for."""
    if options.interval == "none":
        return np.nan, np.nan
    lower, upper = options.sided(np.array(options.tail), np.array(1 - options.tail))
    return float(lower), float(upper)
