"""The ways of calibrating, by the name that a fit declares, and when each is worth its cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xldeg.intervals.calibrated import inversion, studentised
from xldeg.intervals.calibrated.matching import matching_draws
from xldeg.intervals.calibrated.regression import regression_draws
from xldeg.methods.fit import Fit
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.numerics.linalg import Array

MANY = 200  # failures (or units), from which asymptotic bounds hold their level
_MOST_SIMULATED = 3000  # rows


@dataclass(frozen=True)
class Scheme:
    draws: Callable[[Any, int, np.random.Generator], Array]  # of theta, whose percentiles are the bounds
    worthwhile: Callable[[Any], bool]


def noise_matters(fit: Fit) -> bool:
    """Whether measurement error shifts sigma by a noticeable part of its standard error."""
    return bool(fit.noise_share * np.sqrt(fit.sample_size.number / 2) > 0.2)


def _worth_inverting(fit: DistributionFit) -> bool:
    rows, failures = len(fit.groups), fit.sample_size.number
    if failures >= MANY:
        return (not fit.has_profile or noise_matters(fit)) and max(rows, failures) <= _MOST_SIMULATED
    return (fit.groups.sum() if inversion.keeps_limits(fit) else rows) <= _MOST_SIMULATED


SCHEMES = {
    "inversion": Scheme(inversion.calibrated_draws, _worth_inverting),
    "studentised": Scheme(studentised.calibrated_draws, lambda fit: fit.sample_size.number < MANY),
    "matching": Scheme(matching_draws, lambda fit: fit.sample_size.number < MANY),
    "regression": Scheme(regression_draws, lambda _: True),
}
