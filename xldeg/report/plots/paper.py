"""Probability paper: where failures are plotted, and how the paper is ruled."""

import numpy as np
from matplotlib.axes import Axes

from xldeg.data.life import LifeData
from xldeg.methods.life.nonparametric import empirical
from xldeg.methods.life.rank_regression import median_ranks
from xldeg.models.distributions import LOGNORMAL, NAMED, Distribution
from xldeg.models.weibull_variants import VARIANTS, WEIBULL
from xldeg.numerics.linalg import Array
from xldeg.wording import percent

_TICKS = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])
_MOST_POINTS = 1000


def paper_for(distribution: str) -> Distribution:
    return NAMED.get(
        distribution,
        WEIBULL if distribution in VARIANTS or WEIBULL.name in distribution.split(", ") else LOGNORMAL,
    )


def plotting_positions(lives: LifeData) -> tuple[Array, Array]:
    """Benard's median ranks, or Turnbull's estimate where failures are known only to an interval."""
    if lives.has_intervals:
        steps = empirical(lives.low, lives.high, lives.counts)
        rises = (np.diff(steps.failed, prepend=0) > 1e-6) & (steps.failed < 1 - 1e-6)
        return steps.times[rises], steps.failed[rises]
    times, failures, ranks = median_ranks(lives.low, lives.exact, lives.counts)
    shown = np.flatnonzero(failures)
    shown = shown[:: len(shown) // _MOST_POINTS + 1]
    return times[shown], ranks[shown]


def height_on_paper(distribution: Distribution, sigma: Array, fraction: Array) -> Array:
    """On the paper where this distribution, with this shape, is a straight line."""
    return distribution.deviation(np.log1p(-np.clip(fraction, 1e-12, 1 - 1e-12)), sigma)


def rule_paper(axes: Axes, distribution: Distribution, sigma: Array, fractions: Array, most: int) -> None:
    """Reaching a little beyond `fractions`, and from 1% to 50% at least, with up to `most` lines."""
    least = min(fractions.min(initial=1) / 2, 0.01)
    greatest = np.clip((1 + fractions.max(initial=0)) / 2, 0.5, 0.9995)
    low, high = height_on_paper(distribution, sigma, np.array([least, greatest]))
    kept: list[tuple[float, float]] = []
    for tick, height in zip(_TICKS, height_on_paper(distribution, sigma, _TICKS), strict=True):
        if low <= height <= high and (not kept or height - kept[-1][1] > (high - low) / most):
            kept.append((tick, height))
    axes.set_yticks([height for _, height in kept], [percent(tick) for tick, _ in kept])
    axes.set_ylim(low, high)
    axes.set_xscale("log" if distribution.logged else "linear")
    axes.set_title(f"{distribution.title[0].upper()}{distribution.title[1:]} paper")
