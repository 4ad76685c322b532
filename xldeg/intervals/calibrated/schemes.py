"""The ways of calibrating, by the name that a fit declares, and when each is worth its cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xldeg.intervals.calibrated import inversion, studentised
from xldeg.intervals.calibrated.matching import (
    asymptotic_draws,
    large_sample_draws,
    matching_draws,
    rough_draws,
)
from xldeg.intervals.calibrated.regression import regression_draws
from xldeg.methods.averaging import AveragedFit
from xldeg.methods.competing import CompetingFit
from xldeg.methods.effects.mixed_fit import MixedFit
from xldeg.methods.fit import MANY, MOST_SIMULATED, Fit
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.never_failing import NeverFailingFit
from xldeg.methods.wear.life_fit import WearFit
from xldeg.numerics.linalg import Array

_MINOR = 0.1  # of the weight


@dataclass(frozen=True)
class Scheme:
    draws: Callable[[Any, int, np.random.Generator], Array]  # of theta, whose percentiles are the bounds
    worthwhile: Callable[[Any], bool]
    otherwise: Callable[[Any, int, np.random.Generator], Array] = asymptotic_draws  # as a part of another fit


def _worth_inverting(fit: DistributionFit) -> bool:
    rows, failures = len(fit.groups), fit.basis.sample_size.number
    if failures >= MANY:
        return (not fit.inference.has_profile or fit.basis.noise_matters) and max(
            rows, failures
        ) <= MOST_SIMULATED
    return (fit.groups.sum() if inversion.keeps_limits(fit) else rows) <= MOST_SIMULATED


def _draws(fit: Fit, replicates: int, generator: np.random.Generator) -> Array:
    """By the fit's own scheme if that is worth its cost."""
    if fit.inference.calibration is None:
        return asymptotic_draws(fit, replicates, generator)
    scheme = SCHEMES[fit.inference.calibration]
    return (scheme.draws if scheme.worthwhile(fit) else scheme.otherwise)(fit, replicates, generator)


def _averaged_draws(fit: AveragedFit, replicates: int, generator: np.random.Generator) -> Array:
    """The base is drawn in every row, for its parameters. Each member has its share of the rows' figures."""
    draws = np.zeros((replicates, len(fit.theta)))
    draws[:, : fit.size] = generator.permutation(_draws(fit.base, replicates, generator))
    ends = np.round(np.cumsum(fit.weights) * replicates).astype(int)
    for index, (member, first, last) in enumerate(zip(fit.members[1:], ends, ends[1:], strict=False), 1):
        if last > first:
            draws[first:last, fit.size] = index
            minor = member.inference.is_expensive and last - first < _MINOR * replicates
            way: Callable[[Any, int, np.random.Generator], Array] = rough_draws if minor else _draws
            drawn = way(member, last - first, generator)
            draws[first:last, fit.size + 1 :][:, : len(member.theta)] = drawn
    return draws


def _competing_draws(fit: CompetingFit, replicates: int, generator: np.random.Generator) -> Array:
    """The causes' estimates are independent, so each is drawn by itself."""
    return np.hstack([generator.permutation(_draws(part, replicates, generator)) for part in fit.parts])


def _any_worthwhile(fit: CompetingFit) -> bool:
    return any(
        part.inference.calibration and SCHEMES[part.inference.calibration].worthwhile(part)
        for part in fit.parts
    )


def _never_failing_draws(fit: NeverFailingFit, replicates: int, generator: np.random.Generator) -> Array:
    """The share is drawn as for Jeffreys' binomial bounds."""
    share = generator.beta(fit.never + 0.5, fit.failing + 0.5, replicates)
    return np.c_[_draws(fit.base, replicates, generator), np.log(share / (1 - share))]


def _borrowed_draws(fit: MixedFit, replicates: int, generator: np.random.Generator) -> Array:
    assert fit.twin is not None
    return fit.from_twin(matching_draws(fit.twin, replicates, generator))


SCHEMES: dict[str, Scheme] = {
    "borrowed": Scheme(_borrowed_draws, lambda _: True),
    "averaged": Scheme(_averaged_draws, lambda _: True),
    "competing": Scheme(_competing_draws, _any_worthwhile),
    "imputed": Scheme(WearFit.draws, lambda _: True),
    "never-failing": Scheme(_never_failing_draws, lambda _: True),
    "inversion": Scheme(inversion.calibrated_draws, _worth_inverting),
    "studentised": Scheme(studentised.calibrated_draws, lambda fit: fit.basis.sample_size.number < MANY),
    "matching": Scheme(
        matching_draws, lambda fit: fit.basis.sample_size.number <= MOST_SIMULATED, large_sample_draws
    ),
    "regression": Scheme(regression_draws, lambda _: True),
}
