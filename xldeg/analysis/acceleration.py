"""Accelerated tests: acceleration factors, and whether every stress level agrees with the model."""

from collections.abc import Callable

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.analysis.records import Figure, FrozenDict
from xldeg.data.conditions import Design, condition_name
from xldeg.errors import XldegError
from xldeg.models.quantity import Quantity, number
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_MOST_LEVELS = 20


def stress_levels(design: Design) -> list[dict[str, float | str]]:
    """The tested conditions, if a term is a number and they are few enough to be the levels of a test."""
    levels = design.conditions() if design.values.keys() - design.levels.keys() else []
    return levels if len(levels) <= _MOST_LEVELS else []


def acceleration_factors(estimation: Estimation) -> tuple[Figure, ...]:
    """The median life at the use condition, over that at each stress level."""
    fit, half = estimation.fit, np.array([0.5])
    levels = stress_levels(fit.design)
    if not (levels and estimation.options.use and len(estimation.conditions) == 1):
        return ()

    def ratios(theta: Array) -> list[Quantity]:
        use = np.log(estimation.life_distribution(theta, 0).quantile(half).value)
        return [
            Quantity.from_log(
                use - np.log(fit.life_distribution(theta, fit.design.row(level)).quantile(half).value)
            )
            for level in levels
        ]

    rows = zip(levels, estimation.bounded(ratios), strict=True)
    return tuple(
        Figure("acceleration", None, FrozenDict(level), *map(number, row[:3])) for level, row in rows
    )


def disagreeing_level(design: Design, loglik_of: Callable[[Design], float | None], df: int) -> list[Notice]:
    """Each level in turn is given a shift, for each of `df` modes. The likelihood ratios share a 1% risk."""
    levels = stress_levels(design)
    if len(levels) <= len(design.names):
        return []
    gains = {}
    try:
        whole = loglik_of(design) or 0.0
    except XldegError:
        return []
    for level in levels:
        try:
            gains[condition_name(level)] = (loglik_of(design.with_shift(level)) or 0.0) - whole
        except XldegError:
            continue
    best = max(gains.values(), default=0.0)
    # The chi-squared law flatters small samples; this factor makes it nearly exact for normal errors.
    statistic = 2 * best * max(1 - (len(design.names) + 1.5) / design.size, 0)
    if special.chdtrc(df, max(statistic, 0)) * (len(levels) - len(design.names)) > 0.01:
        return []
    suspects = " or ".join(name for name, gain in gains.items() if gain > best - 0.5)
    return [
        Notice(
            "stress-level",
            f"The results at {suspects} disagree with the model that fits the other stress levels, as when "
            "a new failure mechanism sets in. Look at the life-stress plot, and consider leaving that "
            "level out.",
        )
    ]
