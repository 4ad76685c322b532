"""A destructive test as a method is given it: the specimens, and the choice of their path and scatter."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xldeg.data.conditions import Covariates, build_design
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.methods.destructive.lives import BY_PACE, BY_RATE
from xldeg.methods.destructive.model import DestructiveModel, RandomRateModel
from xldeg.methods.destructive.residuals import Residuals, ScatterGrowth, measured_specimens, scatter_growth
from xldeg.methods.likelihood_model import LikelihoodFit, fit_model
from xldeg.methods.paths.scaling import Scaling, make_scaling
from xldeg.models.information import aicc
from xldeg.models.paths.registry import PATHS, path_named
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_SIGNIFICANT_GROWTH = 1.645  # a one-sided test at 5%
_GROSS_OUTLIER = 0.001  # a strict level, since the tails of a true random rate look like outliers
_GROSS_MISFIT = 0.001  # a strict level too, since dropping a true random rate makes early lives too long
ModelFit = tuple[DestructiveModel, LikelihoodFit]


@dataclass(frozen=True, eq=False)
class PathModels:
    """The models on one path and fit scale. It chooses between `constant` scatter and a random rate."""

    constant: DestructiveModel

    @cached_property
    def constant_fit(self) -> LikelihoodFit | None:
        with suppress(XldegError):
            return fit_model(self.constant)
        return None

    @cached_property
    def growths(self) -> list[ScatterGrowth]:
        """The evidence for each way in which the specimens could differ, strongest first."""
        model = self.constant
        ways = [BY_RATE] if model.scaling.rate_scales_time else [BY_RATE, BY_PACE]
        growths = (scatter_growth(model, varies, measured_specimens(model)) for varies in ways)
        return sorted(filter(None, growths), key=lambda growth: -growth.profile.evidence)

    @property
    def growth(self) -> ScatterGrowth | None:
        return self.growths[0] if self.growths else None

    def outliers_behind_growth(self) -> Array:
        """The indices of any gross outliers, unless the scatter would grow with wear even without them."""
        model = self.constant
        outliers = Residuals(model, model.start).outliers(_GROSS_OUTLIER)
        if not (self.growth and len(outliers)):
            return outliers
        rows = measured_specimens(model)
        rows[outliers] = False
        without = scatter_growth(model, self.growth.varies, rows)
        return outliers if without is None or without.profile.evidence < _SIGNIFICANT_GROWTH else outliers[:0]

    def random_model(self, growth: ScatterGrowth) -> RandomRateModel:
        """The model with a random rate, started from the first-order estimates in `growth`."""
        sigma, effect_sd = growth.at(np.zeros(()))
        return RandomRateModel(self.constant, growth.varies, (float(sigma), float(effect_sd)))

    @cached_property
    def random_fits(self) -> list[ModelFit]:
        """The models with a random rate whose growth is significant, with their fits, most likely first."""
        fits: list[ModelFit] = []
        for growth in self.growths:
            if growth.profile.evidence > _SIGNIFICANT_GROWTH:
                with suppress(XldegError):
                    model = self.random_model(growth)
                    fits.append((model, fit_model(model)))
        return sorted(fits, key=lambda pair: -(pair[1].loglik or 0))

    @cached_property
    def is_random(self) -> bool:
        """Whether a random rate is chosen. Not if the path plainly misfits, as it would absorb that."""
        if not self.random_fits:
            return False
        model, fit = self.random_fits[0]
        p_value = Residuals(model, fit.theta).bend_p_value()
        return p_value is None or not p_value < _GROSS_MISFIT

    @property
    def has_maximum(self) -> bool:
        return self.is_random or self.constant_fit is not None

    @property
    def model(self) -> DestructiveModel:
        return self.random_fits[0][0] if self.is_random else self.constant

    @property
    def fit(self) -> LikelihoodFit:
        """The maximum-likelihood fit of the chosen `model`. If there is none, this raises the reason."""
        return self.random_fits[0][1] if self.is_random else self.constant_fit or fit_model(self.constant)


@dataclass(frozen=True, eq=False)
class DestructiveTest:
    """The specimens, all held as one unit in `data`, and the models of them that have been `_made` so far."""

    data: Inspections
    covariates: Covariates
    options: Options
    _made: dict[tuple[str, str], PathModels] = field(default_factory=dict)

    def on_path(self, name: str, fit_scale: str | None) -> PathModels:
        """The models on this path and fit scale, which are set up only once."""
        path = path_named(name)
        key = name, fit_scale or path.fit_scale
        if key not in self._made:
            scaling, data = make_scaling(self.data, self.options.but(fit_scale=fit_scale), path)
            aged = data.times > 0
            design = build_design(self.covariates, self.options, data.cell[aged])
            self._made[key] = PathModels(DestructiveModel(scaling, data, design, aged))
        return self._made[key]

    def aicc(self, model: DestructiveModel, fit: LikelihoodFit) -> float:
        """The AICc of all the readings in their own units; infinite for a model that cannot take them all."""
        scaling, loglik = model.scaling, fit.loglik or 0.0
        origin = float(self.options.baseline or 0.0) if scaling.shape.from_origin else 0.0
        if scaling.log_fit:  # the Jacobian of the logarithm
            loglik -= np.log(np.abs(model.data.readings - origin))[model.sides == 0].sum()
        if len(model.aged) < len(self.data.times):
            if scaling.log_fit or not scaling.shape.from_origin:
                return np.inf
            # New specimens were left out of the fit, and scatter about the path's origin.
            sigma = np.exp(fit.theta[-1]) * scaling.noise_unit
            scores = (self.data.readings[self.data.times == 0] - origin) / sigma
            loglik -= (np.log(np.sqrt(2 * np.pi) * sigma) + scores**2 / 2).sum()
        score = aicc(loglik, len(fit.theta), len(self.data.times))
        return np.inf if score is None else float(score)

    def try_path(self, name: str, fit_scale: str | None) -> dict[PathModels, float]:
        """The models on a path with the AICc of their chosen fit; empty if that has no finite AICc."""
        with suppress(XldegError):
            models = self.on_path(name, fit_scale)
            if np.isfinite(score := self.aicc(models.model, models.fit)):
                return {models: score}
        return {}

    @cached_property
    def ranked(self) -> dict[PathModels, float]:
        """The AICc of every path that fits, best first: on the named fit scale, or on raw and its own."""
        named, scores = self.options.fit_scale, dict[PathModels, float]()
        for name, path in PATHS.items():
            for scale in [named] if named else dict.fromkeys(["raw", path.fit_scale]):
                scores |= self.try_path(name, scale)
        return dict(sorted(scores.items(), key=lambda item: round(item[1], 6)))

    @cached_property
    def chosen(self) -> PathModels:
        """The models on the path that the options name. path=auto takes the best by AICc on one scale."""
        name, scale = self.options.path, self.options.fit_scale
        if name == "auto":
            scalings = (models.model.scaling for models in self.ranked)
            name = next((scaling.path.name for scaling in scalings if scale or not scaling.log_fit), "linear")
        return self.on_path(name, scale)

    def made_with(self, scaling: Scaling | None) -> PathModels:
        """The models that a fit came from, found by its scaling."""
        return next(models for models in self._made.values() if models.constant.scaling is scaling)
