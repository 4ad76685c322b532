"""Whether the batches of a destructive test share one path, by the analysis of covariance of ICH Q1E.

Each batch is given its own value of every parameter of the path, in the model linearised at the estimate.
The F test of those is exact for a straight path.
"""

from typing import NamedTuple

import numpy as np

from xldeg.methods.destructive.diagnostics import Residuals
from xldeg.numerics import special
from xldeg.numerics.linalg import Array


class BatchTest(NamedTuple):
    f_ratio: float
    df: int
    p_value: float


def batch_test(residuals: Residuals, batches: Array) -> BatchTest | None:
    """`batches` has a label for each specimen. None if the test has no degrees of freedom."""
    slopes, labels = residuals.slopes, batches[residuals.rows]
    slopes = slopes / np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)
    apart = np.hstack([slopes * (labels == each)[:, None] for each in np.unique(labels)])
    sums, ranks = [], []
    for matrix in (slopes, apart):
        coefficients, _, rank, _ = np.linalg.lstsq(matrix, residuals.scores, rcond=1e-6)
        sums.append(((residuals.scores - matrix @ coefficients) ** 2).sum())
        ranks.append(int(rank))
    df, spare = ranks[1] - ranks[0], len(labels) - ranks[1]
    if residuals.is_exact or df < 1 or spare < 2:
        return None
    f_ratio = max(sums[0] - sums[1], 0) / df / max(sums[1] / spare, 1e-12)
    return BatchTest(float(f_ratio), df, float(special.fdtrc(df, spare, f_ratio)))
