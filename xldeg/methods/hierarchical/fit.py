"""A hierarchical model fitted by maximum likelihood."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from xldeg.data.conditions import Design
from xldeg.errors import XldegError
from xldeg.methods.fit import Basis, Description, Details, Diagnostics, Inference, OtherDistribution
from xldeg.methods.hierarchical.budget import Budget, NotConverged
from xldeg.methods.hierarchical.increments import IncrementIntegral
from xldeg.methods.hierarchical.model import HierarchicalModel
from xldeg.methods.hierarchical.vector_integral import VectorIntegral
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.models.paths.registry import PATHS
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array, cholesky
from xldeg.numerics.newton import reweighted_peaks
from xldeg.numerics.response_surface import smoothed_peak

# A variance whose estimate is zero has no peak in its logarithm. This faint barrier gives it one, at a
# standard deviation of a few hundredths of what noise would hide, and moves no other estimate.
_BARRIER = 2e-3
# A process's filter is rough, and where readings tie its likelihood grows without end as the gauge's error
# vanishes. So a second search smooths it, and keeps each log deviation within this of its floor.
_WALL, _WALL_WIDTH = 3.0, 0.3
_FEWEST_STEPS = 8  # of Newton's method: a fit that cannot afford these is not begun
ZERO = np.log(0.15)  # of what noise would hide: a standard deviation below this is in effect zero


def _barrier(model: HierarchicalModel, theta: Array) -> Array:
    floored = np.isfinite(model.begun.floor)
    return -_BARRIER * np.logaddexp(0, 2 * (model.begun.floor[floored] - theta[:, floored])).sum(1) / 2


def likeliest(model: HierarchicalModel, budget: Budget) -> tuple[Array, Array]:
    """The estimate and its covariance."""

    def objective(theta: Array) -> Array:
        budget.spend(model.integral.work(len(theta)))
        return model.log_likelihood(theta) + _barrier(model, theta)

    budget.require(_FEWEST_STEPS * model.integral.work(len(model.start) ** 2))
    if peak := model.peak(objective, model.start, model.settle):
        return peak

    def walled(theta: Array) -> Array:
        beyond = np.maximum(model.begun.floor - _WALL - theta, 0)
        return objective(theta) - (beyond**2).sum(1) / (2 * _WALL_WIDTH**2)

    if model.variation.process and (peak := smoothed_peak(walled, model.start, model.scale)):
        return peak
    raise NotConverged(
        "The model did not converge. Try a simpler path, a baseline, fewer terms, or random=rate."
    )


class HierarchicalFit(LikelihoodFit):
    model: HierarchicalModel

    def __init__(self, model: HierarchicalModel, budget: Budget | None = None) -> None:
        theta, self.covariance = likeliest(model, budget or Budget())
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
        return replace(super().diagnostics, other_distribution=lambda: self._other)

    @cached_property
    def zeros(self) -> set[str]:
        """The blocks of theta in which a standard deviation is estimated as zero."""
        low = self.theta < self.model.begun.floor + ZERO
        return {name for name, place in self.model.structure.places.items() if low[place].any()}

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return self.model.naming.of_rate(self.model.structure.parts(theta))

    def _details(self) -> Details:
        names, covariance = self.model.naming.between_units(self.model.structure.parts(self.theta[None]))
        return Details(between_units=(names, covariance[0]) if names else None)

    def _loglik_with(self, design: Design) -> float | None:
        return (
            self.loglik if design is self.design else HierarchicalFit(self.model.with_design(design)).loglik
        )

    @cached_property
    def _pooled_paths(self) -> Array | None:
        """None where terms scale time, which a path's own parameters cannot show."""
        model = self.model
        if (model.structure.scales_time and self.design.terms) or model.variation.exponent:
            return None
        paths = np.full((len(model.stage.data.labels), model.stage.scaling.shape.size), np.nan)
        paths[model.units] = model.predicted_paths(self.theta)
        return paths

    def _as_options(self) -> str:
        variation, scaling = self.model.variation, self.model.stage.scaling
        named = {
            "method": variation.process.name if variation.process else "mixed",
            "path": scaling.path.name if scaling.path.name in PATHS else None,
            "fit_scale": None
            if variation.process or scaling.log_fit == (scaling.path.fit_scale == "log")
            else "log"
            if scaling.log_fit
            else "raw",
            "effects": "weibull" if variation.effects == "weibull" and variation.random != "none" else None,
            "random": None if variation.random == "rate" else variation.random,
        }
        return "; ".join(f"{name}={value}" for name, value in named.items() if value)

    def with_effects(self, effects: str, budget: Budget | None = None) -> "HierarchicalFit":
        model = self.model
        if model.structure.normal:
            variation = replace(model.variation, effects=effects)
            return HierarchicalFit(
                HierarchicalModel(model.stage, model.units, variation, model.clusters), budget
            )
        return HierarchicalFit(model.with_effects(effects, self.theta), budget)

    @cached_property
    def _other(self) -> OtherDistribution | None:
        model, effects = self.model, self.model.variation.effects
        if not model.structure.varies or model.variation.exponent or "sigma" in self.zeros:
            return None
        name = "weibull" if effects == "lognormal" else "lognormal"
        try:
            other = self.with_effects(name)
        except XldegError:
            return None
        seen = np.median(model.begun.blur) < 0.3 * model.begun.firsts.std()
        plain = (
            seen and not self.design.terms and model.clusters is None and effects in ("weibull", "lognormal")
        )
        assert other.loglik is not None and self.loglik is not None
        return OtherDistribution(
            f"effects={name}", other.loglik - self.loglik, other, len(model.units) if plain else 0
        )

    def resample(self, weights: Array) -> Array:
        root = self.model.within_scale(cholesky(self.covariance))

        def of_groups(x: Array) -> Array:
            theta = self.theta + x @ root.T
            return self.model.group_log_likelihoods(theta) + _barrier(self.model, theta)[:, None] / len(
                self.groups
            )

        return self.theta + reweighted_peaks(of_groups, len(self.theta), weights) @ root.T
