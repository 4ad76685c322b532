"""Chooses the interval that the options ask for, or the nearest one that applies, and builds it."""

from dataclasses import dataclass

import numpy as np

from xldeg.errors import XldegError
from xldeg.intervals.bootstrap import Bootstrap
from xldeg.intervals.bounds import Bounds, Draws
from xldeg.intervals.calibrated import inversion as calibrated_life
from xldeg.intervals.calibrated import studentised as calibrated_effects
from xldeg.intervals.calibrated.regression import regression_draws
from xldeg.intervals.calibrated.stage_noise import noise_share
from xldeg.intervals.profile import Profile
from xldeg.intervals.wald import Wald
from xldeg.methods.bayes.posterior import BayesFit
from xldeg.methods.destructive.model import DestructiveModel
from xldeg.methods.effects.mixed_fit import MixedFit
from xldeg.methods.effects.population import PopulationFit
from xldeg.methods.fit import Fit
from xldeg.methods.life.distribution_fit import RANK_REGRESSIONS, DistributionFit
from xldeg.methods.life.model import DistributionModel
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.options import BOOTSTRAPS, Options

MANY = 200  # failures (or units), from which asymptotic bounds hold their level
_MOST_SIMULATED = 3000  # rows
_MOST_PROFILED = 5000  # rows times parameters
_MOST_PROFILED_ROWS = 50_000  # where failures are too few for Wald bounds
_FEW = 30  # failures (or units), under which any bounds but calibrated ones get a warning
_NAMES = {"wald": "Wald", "likelihood": "Likelihood-ratio"}


@dataclass(frozen=True)
class Interval:
    name: str
    bounds: Bounds | None
    warnings: tuple[str, ...] = ()


def _has_profile(fit: Fit) -> bool:
    return isinstance(fit, LikelihoodFit) or (
        isinstance(fit, DistributionFit) and fit.estimator not in RANK_REGRESSIONS
    )


def _evidence(fit: Fit) -> float:
    """How many failures there are or, in a model of readings, how many units or clusters."""
    if isinstance(fit, LikelihoodFit) and isinstance(fit.model, DistributionModel):
        return fit.model.lives.failures
    return fit.data.failures if isinstance(fit, DistributionFit) else fit.groups.sum()


def _counted_in(fit: Fit) -> str:
    source = fit.model if isinstance(fit, LikelihoodFit) else fit
    if isinstance(source, DistributionFit | DistributionModel) and source.stage is None:
        return "failures"
    return "clusters" if isinstance(fit, MixedFit) and fit.options.cluster else "units"


def _noise_matters(fit: Fit) -> bool:
    """Whether measurement error shifts sigma by a noticeable part of its standard error."""
    return isinstance(fit, DistributionFit) and noise_share(fit) * np.sqrt(_evidence(fit) / 2) > 0.2


def _instead_of_calibrated(fit: Fit, options: Options, warnings: list[str]) -> str:
    rows = len(fit.groups)
    asymptotic = "likelihood" if _has_profile(fit) and rows * len(fit.theta) <= _MOST_PROFILED else "wald"
    if isinstance(fit, DistributionFit) and fit.data.has_intervals:
        if "interval" in options.given:
            warnings.append(
                f"Calibrated bounds need failures at known times, so these are {asymptotic} bounds."
            )
        return asymptotic
    if isinstance(fit, LikelihoodFit):
        return "calibrated" if isinstance(fit.model, DestructiveModel) else asymptotic
    if _evidence(fit) >= MANY:
        ranked = isinstance(fit, DistributionFit) and fit.estimator in RANK_REGRESSIONS
        simulate = (ranked or _noise_matters(fit)) and max(rows, _evidence(fit)) <= _MOST_SIMULATED
        return "calibrated" if simulate else asymptotic
    one_by_one = isinstance(fit, DistributionFit) and calibrated_life.keeps_limits(fit)
    if (fit.groups.sum() if one_by_one else rows) <= _MOST_SIMULATED:
        return "calibrated"
    return "likelihood" if _has_profile(fit) and rows <= _MOST_PROFILED_ROWS else "wald"


def _build(fit: Fit, name: str, options: Options) -> Bounds:
    generator = np.random.default_rng(options.seed)
    if name in BOOTSTRAPS:
        return Bootstrap(fit, name, options.replicates, generator)
    if name == "wald":
        return Wald(fit)
    if name == "likelihood":
        if not (isinstance(fit, DistributionFit | LikelihoodFit) and _has_profile(fit)):
            raise XldegError(
                f"interval=likelihood does not apply to method={options.method}. Use calibrated, "
                "wald or a bootstrap."
            )
        return Profile(fit)
    if isinstance(fit, PopulationFit):
        return Draws(calibrated_effects.calibrated_draws(fit, options.replicates, generator))
    if isinstance(fit, LikelihoodFit):
        return Draws(regression_draws(fit, options.replicates, generator))
    assert isinstance(fit, DistributionFit)
    return Draws(calibrated_life.calibrated_draws(fit, options.replicates, generator))


def make_interval(fit: Fit, options: Options) -> Interval:
    if isinstance(fit, BayesFit):
        return Interval("credible", None)
    warnings: list[str] = []
    name = (
        _instead_of_calibrated(fit, options, warnings)
        if options.interval == "calibrated"
        else options.interval
    )
    if name == "none":
        return Interval(name, None)
    bounds = _build(fit, name, options)
    if isinstance(bounds, Draws):
        if bounds.failed:
            narrow = ", so the bounds may be too narrow" * (bounds.failed > 0.01 * bounds.asked)
            warnings.append(
                f"{bounds.failed:,} of the {bounds.asked:,} replicates could not be fitted and were "
                f"left out{narrow}."
            )
        if len(bounds.draws) * (1 - options.level) < 10:
            warnings.append(
                f"{len(bounds.draws):,} replicates are too few to place bounds at this level. "
                "Raise replicates."
            )
    if name != "calibrated" and _evidence(fit) < _FEW:
        remedy = " The default, interval=calibrated, allows for that." * (options.interval != "calibrated")
        kind = _NAMES.get(name, "Bootstrap")
        warnings.append(
            f"{kind} bounds from only {_evidence(fit):.0f} {_counted_in(fit)} tend to be too narrow.{remedy}"
        )
    if name != "calibrated" and _noise_matters(fit) and options.method in ("approximate", "analytical"):
        warnings.append(
            "Measurement error widens the pseudo failure times, and these bounds ignore it. Try method=mixed."
        )
    return Interval(name, bounds, tuple(warnings))
