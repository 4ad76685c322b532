"""A destructive test as a method is given it: the specimens, and the models that can be made of them."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xldeg.data.conditions import Covariates, build_design
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.methods.destructive.model import DestructiveModel
from xldeg.methods.destructive.scatter import SpecimenScatter
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.methods.paths.scaling import Scaling, make_scaling
from xldeg.models.information import aicc
from xldeg.models.paths.registry import PATHS, path_named
from xldeg.options import Options


class Candidate(NamedTuple):
    aicc: float
    scatter: SpecimenScatter


@dataclass(frozen=True, eq=False)
class DestructiveTest:
    """`data` holds all specimens as one unit."""

    data: Inspections
    covariates: Covariates
    options: Options
    _made: dict[tuple[str, str], SpecimenScatter] = field(default_factory=dict)

    def on_path(self, name: str, fit_scale: str | None) -> SpecimenScatter:
        path = path_named(name)
        key = name, fit_scale or path.fit_scale
        if key not in self._made:
            scaling, data = make_scaling(self.data, self.options.but(fit_scale=fit_scale), path)
            aged = data.times > 0
            design = build_design(self.covariates, self.options, data.cell[aged])
            self._made[key] = SpecimenScatter(DestructiveModel(scaling, data, design, aged))
        return self._made[key]

    def score(self, model: DestructiveModel, fit: LikelihoodFit) -> float:
        """AICc of all the readings in their own units; infinite for a model that cannot take them all."""
        scaling, loglik = model.scaling, fit.loglik or 0.0
        origin = (self.options.baseline or 0.0) if scaling.shape.from_origin else 0.0
        if scaling.log_fit:
            loglik -= np.log(np.abs(model.data.readings - float(origin)))[model.sides == 0].sum()
        if len(model.aged) < len(self.data.times):
            if scaling.log_fit or not scaling.shape.from_origin:
                return np.inf
            # New specimens were left out of the fit, and scatter about the path's origin.
            sigma = np.exp(fit.theta[-1]) * scaling.noise_unit
            scores = (self.data.readings[self.data.times == 0] - float(origin)) / sigma
            loglik -= (np.log(np.sqrt(2 * np.pi) * sigma) + scores**2 / 2).sum()
        score = aicc(loglik, len(fit.theta), len(self.data.times))
        return np.inf if score is None else float(score)

    def candidate(self, name: str, fit_scale: str | None) -> Candidate | None:
        with suppress(XldegError):
            scatter = self.on_path(name, fit_scale)
            if np.isfinite(score := self.score(scatter.model, scatter.fit)):
                return Candidate(score, scatter)
        return None

    @cached_property
    def ranked(self) -> list[Candidate]:
        """Every path that can be fitted, best first, on the raw scale and on its own unless one is named."""
        given = self.options.fit_scale
        found = [
            self.candidate(name, scale)
            for name, path in PATHS.items()
            for scale in ([given] if given else dict.fromkeys(["raw", path.fit_scale]))
        ]
        return sorted((each for each in found if each), key=lambda each: round(each.aicc, 6))

    @cached_property
    def chosen(self) -> SpecimenScatter:
        """On the path that the options name. path=auto takes the best by AICc, with all on one scale."""
        name, scale = self.options.path, self.options.fit_scale
        if name == "auto":
            scalings = (each.scatter.model.scaling for each in self.ranked)
            name = next((each.path.name for each in scalings if scale or not each.log_fit), "linear")
        return self.on_path(name, scale)

    def made_with(self, scaling: Scaling | None) -> SpecimenScatter:
        """The models behind a fit."""
        return next(each for each in self._made.values() if each.constant.scaling is scaling)
