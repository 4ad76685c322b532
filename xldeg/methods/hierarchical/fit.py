"""A hierarchical model fitted by maximum likelihood, within a limit on the work if there is one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xldeg.data.conditions import Design
from xldeg.errors import XldegError
from xldeg.methods.fit import Basis, Description, Details, Diagnostics, Inference, OtherDistribution
from xldeg.methods.hierarchical.integrals import IncrementIntegral
from xldeg.methods.hierarchical.model import HierarchicalModel
from xldeg.methods.hierarchical.vector_integral import VectorIntegral
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.models.paths.registry import PATHS
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array, cholesky
from xldeg.numerics.optimise import reweighted_peaks, smoothed_peak

# A variance whose estimate is zero has no peak in its logarithm. A barrier this weak gives it one, at a
# standard deviation of a few hundredths of what noise would hide, and moves no other estimate.
_BARRIER = 2e-3
_ZERO = np.log(0.15)  # of what noise would hide. Well above the barrier's peak, so that this counts as zero.
# Where readings tie, a process's likelihood grows without end as the gauge's error vanishes. So the second
# search penalises a log deviation more than this far under its floor (a twentieth of it), over this width.
_LOWEST, _PENALTY_WIDTH = 3.0, 0.3
_FEWEST_STEPS = 8  # of Newton's method: a fit that cannot afford these is not begun
_PRECISE = 0.3  # of the spread between units: with errors under this, noise is under a tenth of the variance


class NotConverged(XldegError):
    """No maximum of the likelihood was found, or none within the budget."""


@dataclass
class Budget:
    """A limit on the work of a search among models. It counts arithmetic, so no answer depends on the clock.

    Its unit is about a microsecond on the machine of docs/methods/speed.md.
    """

    left: float = np.inf

    def require(self, work: float) -> None:
        """Raises `NotConverged` unless this much work is left."""
        if work > self.left:
            raise NotConverged("This model would take too long to fit.")

    def spend(self, work: float) -> None:
        self.require(work)
        self.left -= work


def _barrier(model: HierarchicalModel, theta: Array) -> Array:
    """A faint log penalty, (batch,), on each standard deviation that is below what noise would hide."""
    floor = model.initial.floor
    floored = np.isfinite(floor)
    return -_BARRIER * np.logaddexp(0, 2 * (floor[floored] - theta[:, floored])).sum(1) / 2


def maximise_likelihood(model: HierarchicalModel, budget: Budget) -> tuple[Array, Array]:
    """The estimate of theta, and its covariance from the observed information.

    Newton's method is tried first. If it fails on a process, whose filter is rough, a smoothed one follows.
    """

    def objective(theta: Array) -> Array:
        budget.spend(model.integral.work(len(theta)))
        return model.log_likelihood(theta) + _barrier(model, theta)

    def penalised(theta: Array) -> Array:
        beyond = np.maximum(model.initial.floor - _LOWEST - theta, 0)
        return objective(theta) - (beyond**2).sum(1) / (2 * _PENALTY_WIDTH**2)

    budget.require(_FEWEST_STEPS * model.integral.work(len(model.start) ** 2))
    if peak := model.maximum_and_covariance(objective, model.start, model.place_quadrature):
        return peak
    if model.variation.process and (peak := smoothed_peak(penalised, model.start, model.scale)):
        return peak
    raise NotConverged(
        "The fit did not converge: no best answer was found for these readings. "
        "Try a simpler path, a baseline, fewer terms, or random=rate."
    )


class HierarchicalFit(LikelihoodFit):
    """A `HierarchicalModel` at its maximum-likelihood estimate."""

    model: HierarchicalModel

    def __init__(self, model: HierarchicalModel, budget: Budget | None = None) -> None:
        theta, self.covariance = maximise_likelihood(model, budget or Budget())
        super().__init__(model, theta)
        is_expensive = isinstance(model.integral, IncrementIntegral | VectorIntegral)
        self.inference = Inference(model.calibration, is_expensive=is_expensive, step=1e-3)

    def _describe(self) -> Description:
        return replace(super()._describe(), as_options=self._as_options(), details=self._details)

    @property
    def basis(self) -> Basis:
        return replace(super().basis, pooled_paths=lambda: self._pooled_paths)

    @property
    def diagnostics(self) -> Diagnostics:
        return replace(super().diagnostics, other_distribution=lambda: self._other_distribution)

    @cached_property
    def zeros(self) -> set[str]:
        """The names of the blocks of theta in which a standard deviation is estimated as zero."""
        low = self.theta < self.model.initial.floor + _ZERO
        return {name for name, block in self.model.structure.blocks.items() if low[block].any()}

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return self.model.names.by_rate(self.model.structure.parts(theta))

    def _details(self) -> Details:
        names, covariance = self.model.names.between_units(self.model.structure.parts(self.theta[None]))
        return Details(between_units=(names, covariance[0]) if names else None)

    def _loglik_with(self, design: Design) -> float | None:
        return (
            self.loglik if design is self.design else HierarchicalFit(self.model.with_design(design)).loglik
        )

    @cached_property
    def _pooled_paths(self) -> Array | None:
        """Each unit's predicted path; None for a random exponent, or terms that scale time."""
        model = self.model
        if (model.structure.scales_time and self.design.terms) or model.variation.exponent:
            return None
        paths = np.full((len(model.stage.data.labels), model.stage.scaling.shape.size), np.nan)
        paths[model.units] = model.predicted_paths(self.theta)
        return paths

    def _as_options(self) -> str:
        """The options that a user would type to get this model, such as `method=mixed; path=linear`."""
        variation, scaling = self.model.variation, self.model.stage.scaling
        options = [f"method={variation.process.name if variation.process else 'mixed'}"]
        if scaling.path.name in PATHS:
            options.append(f"path={scaling.path.name}")
        fit_scale = "log" if scaling.log_fit else "raw"
        if not variation.process and fit_scale != scaling.path.fit_scale:
            options.append(f"fit_scale={fit_scale}")
        if variation.effects == "weibull" and variation.random != "none":
            options.append("effects=weibull")
        if variation.random != "rate":
            options.append(f"random={variation.random}")
        return "; ".join(options)

    def with_effects(self, effects: str, budget: Budget | None = None) -> "HierarchicalFit":
        """The fit of the same readings with another distribution of the rates."""
        model = self.model
        if model.structure.normal:  # its theta is on another scale, and so is no place to start
            variation = replace(model.variation, effects=effects)
            other = HierarchicalModel(model.stage, model.units, variation, model.clusters)
        else:
            other = model.with_effects(effects, self.theta)
        return HierarchicalFit(other, budget)

    @cached_property
    def _other_distribution(self) -> OtherDistribution | None:
        """The refit with Weibull effects if these are lognormal, and else lognormal; None if it fails."""
        model, effects = self.model, self.model.variation.effects
        if not model.structure.rate_varies or model.variation.exponent or "sigma" in self.zeros:
            return None
        name = "weibull" if effects == "lognormal" else "lognormal"
        try:
            other = self.with_effects(name)
        except XldegError:
            return None
        precise = np.median(model.initial.effect_errors) < _PRECISE * model.initial.effects.std()
        one_sample = not self.design.terms and model.clusters is None
        complete = len(model.units) if precise and one_sample and effects in ("weibull", "lognormal") else 0
        assert other.loglik is not None and self.loglik is not None
        return OtherDistribution(f"effects={name}", other.loglik - self.loglik, other, complete)

    def resample(self, weights: Array) -> Array:
        """The estimate for each row of bootstrap weights, searched for in this fit's standard errors."""
        model = self.model
        root = model.within_scale(cholesky(self.covariance))

        def group_terms(x: Array) -> Array:
            theta = self.theta + x @ root.T
            return model.group_log_likelihoods(theta) + _barrier(model, theta)[:, None] / len(self.groups)

        return self.theta + reweighted_peaks(group_terms, len(self.theta), weights) @ root.T
