"""The ways of calibrating, by the name that a fit declares, and when each is worth its cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xldeg.intervals.bootstrap import studentised_draws
from xldeg.intervals.calibrated.inversion import inversion_draws, keeps_limits
from xldeg.intervals.calibrated.matching import (
    asymptotic_draws,
    large_sample_draws,
    matching_draws,
    regression_draws,
    rough_draws,
)
from xldeg.methods.averaging import AveragedFit
from xldeg.methods.competing import CompetingFit
from xldeg.methods.effects.mixed_fit import MixedFit
from xldeg.methods.fit import MANY, MOST_SIMULATED, Fit
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.never_failing import NeverFailingFit
from xldeg.methods.wear.life_fit import WearFit
from xldeg.numerics.linalg import Array

_MINOR = 0.1  # a share of the weight under which an expensive model's own calibration moves the bounds little
Sampler = Callable[[Any, int, np.random.Generator], Array]  # draws a fit's theta, (replicates, entries)


@dataclass(frozen=True)
class Scheme:
    """A way to draw theta so that a figure's percentiles are its calibrated bounds."""

    draws: Sampler
    worthwhile: Callable[[Any], bool] = lambda fit: True
    otherwise: Sampler = asymptotic_draws  # for a part of another fit, where `draws` is not worthwhile


def _worth_inverting(fit: DistributionFit) -> bool:
    """Whether the sample is small enough to simulate, and large-sample bounds would not do as well."""
    rows, failures = len(fit.groups), fit.basis.sample_size.number
    if failures >= MANY:
        is_needed = not fit.inference.has_profile or fit.basis.noise_matters
        return is_needed and max(rows, failures) <= MOST_SIMULATED
    return (fit.groups.sum() if keeps_limits(fit) else rows) <= MOST_SIMULATED


def worth_calibrating(fit: Fit) -> bool:
    """Whether the fit has a scheme of calibration, and that is worth its cost."""
    return fit.inference.calibration is not None and SCHEMES[fit.inference.calibration].worthwhile(fit)


def _draws(fit: Fit, replicates: int, generator: np.random.Generator) -> Array:
    """Draws theta by the fit's scheme if that is worth its cost, and otherwise by an approximation."""
    if fit.inference.calibration is None:
        return asymptotic_draws(fit, replicates, generator)
    scheme = SCHEMES[fit.inference.calibration]
    return (scheme.draws if scheme.worthwhile(fit) else scheme.otherwise)(fit, replicates, generator)


def _averaged_draws(fit: AveragedFit, replicates: int, generator: np.random.Generator) -> Array:
    """Draws theta for averaged models, each of which gets rows in proportion to its weight.

    A row has a draw of the base model, for its parameters; then the index of the model that gives the row's
    figures; then, unless that is the base, a draw of that model.
    """
    draws = np.zeros((replicates, len(fit.theta)))
    draws[:, : fit.size] = generator.permutation(_draws(fit.base, replicates, generator))
    ends = np.round(np.cumsum(fit.weights) * replicates).astype(int)
    for index, (member, first, last) in enumerate(zip(fit.members[1:], ends, ends[1:], strict=False), 1):
        if last > first:
            draws[first:last, fit.size] = index
            minor = member.inference.is_expensive and last - first < _MINOR * replicates
            sampler: Sampler = rough_draws if minor else _draws
            drawn = sampler(member, last - first, generator)
            draws[first:last, fit.size + 1 :][:, : len(member.theta)] = drawn
    return draws


def _competing_draws(fit: CompetingFit, replicates: int, generator: np.random.Generator) -> Array:
    """Draws each cause's theta separately, since their estimates are independent."""
    return np.hstack([generator.permutation(_draws(part, replicates, generator)) for part in fit.parts])


def _never_failing_draws(fit: NeverFailingFit, replicates: int, generator: np.random.Generator) -> Array:
    """Draws the base's theta, and the log odds of never failing from Jeffreys' beta posterior."""
    share = generator.beta(fit.never + 0.5, fit.failing + 0.5, replicates)
    return np.c_[_draws(fit.base, replicates, generator), np.log(share / (1 - share))]


def _borrowed_draws(fit: MixedFit, replicates: int, generator: np.random.Generator) -> Array:
    """Draws theta for a mixed fit by way of the same linear model as `hierarchical`, which costs less."""
    assert fit.hierarchical is not None
    return fit.from_hierarchical(matching_draws(fit.hierarchical, replicates, generator))


SCHEMES: dict[str, Scheme] = {
    "borrowed": Scheme(_borrowed_draws),
    "averaged": Scheme(_averaged_draws),
    "competing": Scheme(_competing_draws, lambda fit: any(map(worth_calibrating, fit.parts))),
    "imputed": Scheme(WearFit.draws),
    "never-failing": Scheme(_never_failing_draws),
    "inversion": Scheme(inversion_draws, _worth_inverting),
    "studentised": Scheme(studentised_draws, lambda fit: fit.basis.sample_size.number < MANY),
    "matching": Scheme(
        matching_draws, lambda fit: fit.basis.sample_size.number <= MOST_SIMULATED, large_sample_draws
    ),
    "regression": Scheme(regression_draws),
}
