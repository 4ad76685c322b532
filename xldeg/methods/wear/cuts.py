"""Re-profilings still to come, for a measure that each of them takes towards the limit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xldeg.methods.life.nonparametric import kaplan_meier
from xldeg.numerics.linalg import Array

_MOST = 200  # cuts to come


@dataclass(frozen=True, eq=False)
class Cuts:
    gaps: Array  # the times between cuts, rising
    cdf: Array  # of those times
    depths: Array
    gap_doubt: float  # the relative standard errors of the means
    depth_doubt: float

    def ahead(
        self, since: Array, doubt: Array, generator: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        """For cut after cut: how long until it, and the depth lost by then.

        `since` is the time since the last cut, and `doubt` two standard normal errors of the fleet's means.
        """
        stretch, deepen = np.exp(self.gap_doubt * doubt[0]), np.exp(self.depth_doubt * doubt[1])
        passed = np.r_[0, self.cdf][np.searchsorted(self.gaps, since * (1 + 1e-9))]
        when, lost = -since, np.zeros(since.shape)
        for _ in range(_MOST):
            share = passed + (1 - passed) * generator.random(since.shape)
            gap = self.gaps[np.minimum(np.searchsorted(self.cdf, share), len(self.gaps) - 1)]
            when = np.maximum(when + gap * stretch, 0)  # a cut that is late is taken to come at once
            lost = lost + generator.choice(self.depths, since.shape) * deepen
            passed = np.zeros(1)
            yield when, lost


def _doubt(values: Array) -> float:
    return float(values.std(ddof=1) / values.mean() / np.sqrt(len(values))) if len(values) > 1 else 0.0


def learn_cuts(
    depths: Array, error: float, gaps: Array, open_gaps: Array, every: float | None
) -> Cuts | None:
    """None unless cuts are planned or are seen to recur. `error` is the variance of a measured depth."""
    if not len(depths) or depths.mean() <= 0 or (every is None and len(gaps) < 2):
        return None
    # The depths are drawn in towards their mean, to take measurement error out of their spread.
    real = np.sqrt(max(1 - error / depths.var(), 0)) if depths.var() else 0.0
    true = np.sort(np.maximum(depths.mean() + real * (depths - depths.mean()), 0))
    if every is not None:
        return Cuts(np.array([every]), np.ones(1), true, 0.0, _doubt(depths))
    # Kaplan-Meier, since the long gaps are the ones most likely to be still open.
    times = np.r_[gaps, open_gaps * (1 + 1e-9)]  # rounding must not put an open gap before its equal
    steps = kaplan_meier(times, np.arange(len(times)) < len(gaps), np.ones(len(times)))
    longest = max(gaps.max(), open_gaps.max(initial=0))
    return Cuts(np.r_[steps.times, longest], np.r_[steps.failed, 1.0], true, _doubt(gaps), _doubt(depths))
