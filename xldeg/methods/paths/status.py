"""The one rule for a unit's status. Each kind of analysis brings its own evidence to it."""

import numpy as np

from xldeg.numerics.linalg import Array

OK, FAILED, NO_FIT = "ok", "failed", "no-fit"
TOO_FEW, NO_TREND, MOVING_AWAY = "too-few-readings", "no-trend", "moving-away"
RETIRED = "retired"  # the user's word, which stands in place of any other


def classify(
    *, failed: Array, wearing: Array, too_few: Array, flat: Array, receding: Array, fitted: Array
) -> Array:
    """The first of these that holds decides. A fitted path that never reaches the limit has no trend."""
    return np.select(
        [failed, wearing, too_few, flat, receding, fitted],
        [FAILED, OK, TOO_FEW, NO_TREND, MOVING_AWAY, NO_TREND],
        NO_FIT,
    )
