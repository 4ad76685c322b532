"""The ways of calibrating, by the name that a fit declares, and when each is worth its cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xldeg.intervals.calibrated import inversion, studentised
from xldeg.intervals.calibrated.matching import asymptotic_draws, large_sample_draws, matching_draws
from xldeg.intervals.calibrated.regression import regression_draws
from xldeg.methods.averaging import AveragedFit
from xldeg.methods.fit import Fit
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.numerics.linalg import Array

MANY = 200  # failures (or units), from which asymptotic bounds hold their level
_MOST_SIMULATED = 3000  # rows


@dataclass(frozen=True)
class Scheme:
    draws: Callable[[Any, int, np.random.Generator], Array]  # of theta, whose percentiles are the bounds
    worthwhile: Callable[[Any], bool]
    otherwise: Callable[[Any, int, np.random.Generator], Array] = asymptotic_draws  # as a part of another fit


def noise_matters(fit: Fit) -> bool:
    """Whether measurement error shifts sigma by a noticeable part of its standard error."""
    return bool(fit.noise_share * np.sqrt(fit.sample_size.number / 2) > 0.2)


def _worth_inverting(fit: DistributionFit) -> bool:
    rows, failures = len(fit.groups), fit.sample_size.number
    if failures >= MANY:
        return (not fit.has_profile or noise_matters(fit)) and max(rows, failures) <= _MOST_SIMULATED
    return (fit.groups.sum() if inversion.keeps_limits(fit) else rows) <= _MOST_SIMULATED


def _draws(fit: Fit, replicates: int, generator: np.random.Generator) -> Array:
    """By the fit's own scheme if that is worth its cost."""
    if fit.calibration is None:
        return asymptotic_draws(fit, replicates, generator)
    scheme = SCHEMES[fit.calibration]
    return (scheme.draws if scheme.worthwhile(fit) else scheme.otherwise)(fit, replicates, generator)


def _averaged_draws(fit: AveragedFit, replicates: int, generator: np.random.Generator) -> Array:
    """The lead is drawn in every row, for its parameters. Each member has its share of the rows' figures."""
    draws = np.zeros((replicates, len(fit.theta)))
    draws[:, : fit.size] = generator.permutation(_draws(fit.lead, replicates, generator))
    ends = np.round(np.cumsum(fit.weights) * replicates).astype(int)
    for index, (member, first, last) in enumerate(zip(fit.members[1:], ends, ends[1:], strict=False), 1):
        if last > first:
            draws[first:last, fit.size] = index
            draws[first:last, fit.size + 1 :][:, : len(member.theta)] = _draws(
                member, last - first, generator
            )
    return draws


SCHEMES: dict[str, Scheme] = {
    "averaged": Scheme(_averaged_draws, lambda _: True),
    "inversion": Scheme(inversion.calibrated_draws, _worth_inverting),
    "studentised": Scheme(studentised.calibrated_draws, lambda fit: fit.sample_size.number < MANY),
    "matching": Scheme(matching_draws, lambda fit: fit.sample_size.number < MANY, large_sample_draws),
    "regression": Scheme(regression_draws, lambda _: True),
}
