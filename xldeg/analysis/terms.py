"""What the terms do: whether each is needed, acceleration factors, and stress levels that disagree."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from xldeg import progress
from xldeg.analysis.estimation import Estimation
from xldeg.analysis.records import Figure, FrozenDict, TermTest
from xldeg.data.conditions import Design, condition_name
from xldeg.errors import XldegError
from xldeg.models.quantity import Quantity, number
from xldeg.models.terms import term_name
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

Refit = Callable[[Design], float | None]  # gives the greatest log likelihood under another design
_MOST_LEVELS = 20  # any more are measured conditions, and not the levels of a planned test
_SIGNIFICANCE = 0.01  # low, since a false alarm would have the user throw away a level's results
_TIED_GAIN = 0.5  # in log likelihood: the data cannot tell which of two levels so close is at fault


def term_tests(design: Design, loglik_with: Refit, modes: int) -> tuple[TermTest, ...]:
    """For each term that no interaction contains, tests the hypothesis that its coefficients are zero.

    The statistic is twice the loss in log likelihood without it, against chi-squared (Wilks 1938). Each of
    so many `modes` of failure has its own coefficients, which multiplies the degrees of freedom.
    """
    tests: list[TermTest] = []
    full = loglik_with(design) if design.terms else None
    for term in design.droppable():
        progress.tell("Testing terms", len(tests) / len(design.droppable()))
        smaller = design.without(term)
        df = modes * (len(design.names) - len(smaller.names))
        try:
            reduced = loglik_with(smaller)
        except XldegError:
            reduced = None
        statistic = None if full is None or reduced is None else max(2 * (full - reduced), 0.0)
        p_value = None if statistic is None else float(special.chdtrc(df, statistic))
        tests.append(TermTest(term_name(term), statistic, df, p_value))
    return tuple(tests)


def stress_levels(design: Design) -> list[dict[str, float | str]]:
    """The tested conditions, if a term is a number and they are few enough to be the levels of a test."""
    levels = design.conditions() if design.values.keys() - design.levels.keys() else []
    return levels if len(levels) <= _MOST_LEVELS else []


def acceleration_factors(estimation: Estimation) -> tuple[Figure, ...]:
    """For each stress level, the median life at the use condition divided by that at the level."""
    fit, half = estimation.fit, np.array([0.5])
    levels = stress_levels(fit.design)
    if not (levels and estimation.options.use and len(estimation.conditions) == 1):
        return ()

    def factors(theta: Array) -> list[Quantity]:
        in_use = np.log(estimation.life_distribution(theta, 0).quantile(half).value)
        on_test = (fit.life_distribution(theta, fit.design.row(level)).quantile(half) for level in levels)
        return [Quantity.from_log(in_use - np.log(median.value)) for median in on_test]

    rows = zip(levels, estimation.bounded(factors), strict=True)
    return tuple(Figure("acceleration", None, FrozenDict(at), *map(number, row[:3])) for at, row in rows)


def stress_level_warnings(design: Design, loglik_with: Refit, modes: int) -> list[Notice]:
    """Tests the hypothesis that every stress level lies on the life-stress relation, and warns if not.

    Each level in turn is given a shift of its own, for each of so many `modes` of failure. The statistic is
    the largest likelihood ratio, against chi-squared, with Bonferroni's correction for the spare levels.
    """
    levels = stress_levels(design)
    spare_levels = len(levels) - len(design.names)
    if spare_levels <= 0:
        return []
    try:
        unshifted = loglik_with(design) or 0.0
    except XldegError:
        return []
    gains = {}
    for level in levels:
        with suppress(XldegError):
            gains[condition_name(level)] = (loglik_with(design.with_shift(level)) or 0.0) - unshifted
    best = max(gains.values(), default=0.0)
    # Chi-squared rejects too often in small samples. This factor makes it nearly exact for normal errors.
    statistic = 2 * best * max(1 - (len(design.names) + 1.5) / design.size, 0)
    if special.chdtrc(modes, max(statistic, 0)) * spare_levels > _SIGNIFICANCE:
        return []
    suspects = [name for name, gain in gains.items() if gain > best - _TIED_GAIN]
    text = f"The results at {' or '.join(suspects)} disagree with the other test conditions"
    if len(suspects) > 1:
        text += ", though the data cannot tell which of these is at fault"
    text += (
        ". Units may fail in another way there, which would make the life in service wrong. Look at the "
        "life-stress plot, and if the failures there had another cause, leave those rows out."
    )
    return [Notice("stress-level", text)]
