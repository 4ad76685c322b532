"""Rank regression: a least-squares line through the points on probability paper.

A failure with k of n units still at risk has Johnson's (1964) rank r = r' + (n + 1 - r') / (k + 1), where r'
is the rank before it, and is plotted at Benard's F = (r - 0.3) / (n + 0.4).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xldeg.data import limits
from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.life.likelihood import Sample, has_maximum
from xldeg.methods.life.maximum_likelihood import Estimator
from xldeg.models.distributions import DISTRIBUTIONS, Distribution, LocationScale
from xldeg.numerics.linalg import Array


def median_ranks(y: Array, exact: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The points of a probability plot: sorted y, each row's failures, and its plotting position F.

    Arrays are (batch, rows). A failure goes before a suspension at the same time. A row of several failures
    gets their mean rank.
    """
    y, exact, weights = np.broadcast_arrays(y, exact, weights)
    order = np.lexsort((~exact, y), axis=-1)
    y, exact, weights = (np.take_along_axis(a, order, -1) for a in (y, exact, weights))
    count = weights.sum(-1, keepdims=True)
    at_risk = count - np.cumsum(weights, -1) + weights
    failures = np.where(exact, weights, 0)
    # Johnson's step from one rank to the next is room / (at risk + 1), where room = n + 1 - the last rank.
    shrink = 1 - failures / (at_risk + 1)
    room = (count + 1) * np.cumprod(shrink, -1) / shrink
    rank = count + 1 - room + (failures + 1) / 2 * room / (at_risk + 1)
    return y, failures, (rank - 0.3) / (count + 0.4)


def rank_regression(distribution: Distribution, sample: Sample, *, on_time: bool) -> Array:
    """Each sample's theta, (batch, entries), by least squares on the line y = mu + sigma z.

    z is the standard quantile at each failure's plotting position. `on_time` minimises the residuals in y
    (rrx), and otherwise they are in z (rry). NaN where the failures are all at one time.
    """
    y, weights, fraction = median_ranks(sample.y, sample.exact, sample.weights)
    z = np.where(weights > 0, distribution.paper.from_log_sf(np.log1p(-fraction)), 0)

    def mean(values: Array) -> Array:
        return (weights * values).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True)

    if not distribution.has_spread and distribution.name != "exponential":
        return mean(y - z)  # the line's slope is known, so rrx and rry agree
    if not distribution.has_spread:
        # Exponential paper is time against cumulative hazard, with the line through the origin.
        t, hazard = np.exp(y), np.exp(z)
        return np.log(mean(t * hazard) / mean(hazard**2) if on_time else mean(t**2) / mean(t * hazard))
    dy, dz = y - mean(y), z - mean(z)
    sigma = mean(dy * dz) / mean(dz**2) if on_time else mean(dy**2) / mean(dy * dz)
    theta = np.column_stack([mean(y) - sigma * mean(z), np.log(sigma)])
    spread_out = has_maximum(Sample(sample.matrix, y, weights > 0, weights), distribution)
    return np.where(spread_out[:, None], theta, np.nan)


def _one_row_a_failure(data: LifeData) -> LifeData:
    """The same lives with each failure in a row of its own, since each has its own rank."""
    limits.check_readings(data.failures)
    rows = np.repeat(np.arange(len(data.low)), np.where(data.failed, data.counts, 1).astype(int))
    data = data.take(rows)
    return replace(data, counts=np.where(data.failed, 1.0, data.counts))


def _check_rank_regression(data: LifeData, design: Design, distribution: Distribution) -> None:
    if not isinstance(distribution, LocationScale):
        problem = f"The {distribution.title} distribution is not a straight line on any probability paper"
    elif data.has_intervals:
        problem = "Failures that are only known to lie between two times cannot be put in order"
    elif design.terms:
        problem = "Lives under different working conditions (terms) do not lie on one line"
    elif distribution.has_spread and len(np.unique(data.low[data.exact])) < 2:
        problem = "A line needs failures at two different times"
    else:
        return
    raise XldegError(f"{problem}, so rank regression cannot be used. Use method=mle.")


@dataclass(frozen=True)
class RankRegression(Estimator):
    on_time: bool
    name = "rank regression"
    maximises = False

    def candidates(self) -> Sequence[str]:
        return [name for name, family in DISTRIBUTIONS.items() if isinstance(family, LocationScale)]

    def rows(self, data: LifeData, design: Design, distribution: Distribution) -> tuple[LifeData, Design]:
        _check_rank_regression(data, design, distribution)
        data = _one_row_a_failure(data)
        return data, replace(design, size=len(data.low))

    def estimate(self, distribution: Distribution, sample: Sample, start: Array | None) -> Array:
        return rank_regression(distribution, sample, on_time=self.on_time)
