"""The model checks of a destructive test. Their levels add up to under 4%."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.data.conditions import reported_conditions
from xldeg.methods.advice import b10_phrase, fits_better
from xldeg.methods.destructive.diagnostics import Residuals
from xldeg.methods.destructive.model import DestructiveModel
from xldeg.methods.destructive.paths import BY_PACE
from xldeg.methods.destructive.scatter import SpecimenScatter
from xldeg.methods.destructive.specimens import DestructiveTest
from xldeg.models.paths.registry import PATHS
from xldeg.notices import Check
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_BEND = 0.02
_UNEVEN = 2.807  # a normal score, at 0.5% on two sides
_NOT_NORMAL = 1.035  # Anderson and Darling's statistic at 1% (Stephens 1986)
_FRACTIONS = np.linspace(0.01, 0.99, 99)


@dataclass(frozen=True, eq=False)
class Checker:
    """`theta` is an estimate for the model that `chosen` holds."""

    test: DestructiveTest
    chosen: SpecimenScatter
    theta: Array

    @property
    def model(self) -> DestructiveModel:
        return self.chosen.model

    @cached_property
    def residuals(self) -> Residuals:
        return Residuals(self.model, self.theta)

    def _lives(self, model: DestructiveModel, theta: Array, fractions: Array) -> Array:
        """A row for each reported condition."""
        conditions = reported_conditions(model.design, self.test.options)[0]
        laws = (model.life_distribution(theta[None], model.design.row(condition)) for condition in conditions)
        return np.array([law.quantile(fractions).value[0] for law in laws])

    def _b10(self, model: DestructiveModel, theta: Array, fraction: float = 0.1) -> str:
        """At the worst of the reported conditions."""
        lives = self._lives(model, theta, np.array([fraction]))[:, 0]
        worst = int(np.argmin(lives))
        return b10_phrase(lives[worst], reported_conditions(model.design, self.test.options)[0][worst])

    def _options(self, other: SpecimenScatter) -> str:
        """Those that fit another model."""
        scaling, own = other.model.scaling, self.model.scaling
        scale = "log" if scaling.log_fit else "raw"
        options = [f"path={scaling.path.name}"] if scaling.path is not own.path else []
        if not options or scale != (self.test.options.fit_scale or scaling.path.fit_scale):
            options.append(f"fit_scale={scale}")
        return "; ".join(options)

    def _better(self, other: SpecimenScatter) -> str:
        return fits_better(self._options(other), self._b10(other.model, other.fit.theta))

    @cached_property
    def _score(self) -> float:
        chosen = self.chosen
        return self.test.score(chosen.model, chosen.fit) if chosen.has_maximum else np.inf

    @cached_property
    def _other_scale(self) -> SpecimenScatter | None:
        """The same path on the other fit scale, if that fits better."""
        scaling = self.model.scaling
        named = self.test.options.path
        name = scaling.path.name if scaling.path.name in PATHS else named  # a typed path goes by its text
        other = self.test.candidate(name, "raw" if scaling.log_fit else "log")
        return other.scatter if other and other.aicc < self._score - 2 else None

    def path(self) -> Check | None:
        p_value, path = self.residuals.bend_p_value(), self.model.scaling.path
        if p_value is None:
            return None
        if p_value > _BEND:
            return Check("path-misfit", True, f"The readings keep to the {path.name} path")
        others = (each for each in self.test.ranked if each.scatter.model.scaling.path is not path)
        best = next((each.scatter for each in others if each.aicc < self._score), None)
        remedy = "no other path fits better, so try another time_scale or other terms"
        remedy = self._better(best) if best else remedy
        text = f"The readings bend away from the {path.name} path, so its extrapolation is biased: {remedy}."
        return Check("path-misfit", False, text)

    def scatter(self) -> Check | None:
        chosen, code = self.chosen, "growing-scatter"
        if chosen.is_random:
            what = "pace of ageing" if self.model.varies == BY_PACE else "rate"
            return Check(code, True, f"The scatter grows with wear, and a random {what} was fitted for it")
        trend = self.residuals.scatter_trend()
        if trend is None:
            return None
        if chosen.random_fits:
            model, fit = chosen.random_fits[0]
            text = (
                "The scatter grows with wear, but was taken as constant since the path's misfit may be the "
                f"cause: a random rate fits better, and gives {self._b10(model, fit.theta)}."
            )
            return Check(code, False, text)
        if abs(trend) < _UNEVEN:
            return Check(code, True, "The scatter shows no clear change with wear")
        remedy = "no model here fits that, so trust B50 more than the early B-lives"
        remedy = self._better(self._other_scale) if self._other_scale else remedy
        change = "grows" if trend > 0 else "shrinks"
        return Check(code, False, f"The scatter {change} with wear, but was taken as constant: {remedy}.")

    def distribution(self) -> Check | None:
        statistic = self.residuals.anderson_darling()
        if statistic is None:
            return None
        shape = "normal" if self.model.varies is None else "that of lognormal rates with normal error"
        if statistic < _NOT_NORMAL:
            return Check("distribution-misfit", True, f"The scatter is {shape}")
        if self._other_scale:
            remedy = self._better(self._other_scale)
        else:
            fraction = float(special.ndtr(-np.quantile(self.residuals.standardised(), 0.9)))
            remedy = f"the scatter as it was observed gives {self._b10(self.model, self.theta, fraction)}"
        text = f"The scatter is not {shape}, which biases the early B-lives most: {remedy}."
        return Check("distribution-misfit", False, text)

    def _never(self, model: DestructiveModel, theta: Array) -> Array:
        """The share that never fails at each reported condition, to the nearest 1%."""
        return np.asarray(np.isposinf(self._lives(model, theta, _FRACTIONS)).sum(1) / 100)

    def levelling(self) -> Check:
        shares, name = self._never(self.model, self.theta), self.model.scaling.path.name
        if not shares.any():
            return Check("never-fail", True, "At least 99% of specimens reach the limit in time")
        share = "nearly all" if shares.max() > 0.98 else f"about {shares.max():.0%} of"
        text = f"The {name} path levels off short of the limit for {share} specimens, which then never fail"
        for _, other in self.test.ranked:
            if not self._never(other.model, other.fit.theta).any():
                offer = f'"{self._options(other)}" gives {self._b10(other.model, other.fit.theta)}'
                return Check("never-fail", False, f"{text}: if wear goes on instead, {offer}.")
        return Check("never-fail", False, f"{text}.")

    def all(self) -> Iterator[Check]:
        """Those that the data allows."""
        return filter(None, (self.path(), self.scatter(), self.distribution(), self.levelling()))
