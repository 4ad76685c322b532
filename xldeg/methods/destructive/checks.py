"""The model checks of a destructive test. Their levels add up to under 4%, to keep false alarms rare."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.data.conditions import reported_conditions
from xldeg.methods.advice import b10_phrase, better_fit_advice, options_phrase
from xldeg.methods.destructive.lives import BY_PACE
from xldeg.methods.destructive.model import DestructiveModel
from xldeg.methods.destructive.residuals import Residuals
from xldeg.methods.destructive.specimens import DestructiveTest, PathModels
from xldeg.models.paths.registry import PATHS
from xldeg.notices import Check
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.time_units import time_unit

_BEND_LEVEL = 0.02  # the largest share, since a wrong path moves every life
_UNEVEN = 2.807  # a normal score, at 0.5% on two sides
_NOT_NORMAL = 1.035  # Anderson and Darling's statistic at 1% (Stephens 1986)
_CLEARLY_BETTER = 2  # in AICc: by convention, models closer than this are equally well supported


@dataclass(frozen=True, eq=False)
class Checker:
    """Checks the `chosen` model at its estimate `theta`. A check is None if the data is too little for it."""

    test: DestructiveTest
    chosen: PathModels
    theta: Array

    @property
    def model(self) -> DestructiveModel:
        return self.chosen.model

    @cached_property
    def residuals(self) -> Residuals:
        return Residuals(self.model, self.theta)

    @property
    def _time_unit(self) -> str:
        return time_unit(self.test.data.time_name, self.test.options.time_unit)

    def _lives(self, model: DestructiveModel, theta: Array, fractions: Array) -> Array:
        """The ages by which these fractions have failed: (reported conditions, fractions)."""
        rows = map(model.design.row, reported_conditions(model.design, self.test.options)[0])
        return np.array(
            [model.life_distribution(theta[None], row).quantile(fractions).value[0] for row in rows]
        )

    def _b10(self, model: DestructiveModel, theta: Array, fraction: float = 0.1) -> str:
        """A phrase that gives as B10 the model's life for `fraction`, at the worst reported condition."""
        lives = self._lives(model, theta, np.array([fraction]))[:, 0]
        worst = int(np.argmin(lives))
        return b10_phrase(
            lives[worst], reported_conditions(model.design, self.test.options)[0][worst], self._time_unit
        )

    def _options_for(self, other: PathModels) -> str:
        """The options that the user would change to fit the other model."""
        scaling = other.model.scaling
        scale = "log" if scaling.log_fit else "raw"
        options = [f"path={scaling.path.name}"] if scaling.path is not self.model.scaling.path else []
        if not options or scale != (self.test.options.fit_scale or scaling.path.fit_scale):
            options.append(f"fit_scale={scale}")
        return "; ".join(options)

    def _recommend(self, other: PathModels) -> str:
        """A sentence that names a better model and its B10, at its worst reported condition."""
        better = self._lives(other.model, other.fit.theta, np.array([0.1]))[:, 0]
        present = self._lives(self.model, self.theta, np.array([0.1]))[:, 0]
        worst = int(np.argmin(better))
        condition = reported_conditions(other.model.design, self.test.options)[0][worst]
        return better_fit_advice(
            self._options_for(other), better[worst], present[worst], condition, self._time_unit
        )

    @cached_property
    def _aicc(self) -> float:
        return self.test.aicc(self.model, self.chosen.fit) if self.chosen.has_maximum else np.inf

    @cached_property
    def _better_scale(self) -> PathModels | None:
        """The same path on the other fit scale, if that fits clearly better."""
        scaling = self.model.scaling
        name = scaling.path.name if scaling.path.name in PATHS else self.test.options.path  # a typed formula
        tried = self.test.try_path(name, "raw" if scaling.log_fit else "log")
        return next((other for other, aicc in tried.items() if aicc < self._aicc - _CLEARLY_BETTER), None)

    def check_path(self) -> Check | None:
        """Whether the readings bend away from the fitted path."""
        p_value, path = self.residuals.bend_p_value(), self.model.scaling.path
        if p_value is None:
            return None
        if p_value > _BEND_LEVEL:
            return Check("path-misfit", passed=True, text=f"The readings follow the {path.name} path.")
        better = [
            other
            for other, aicc in self.test.ranked.items()
            if other.model.scaling.path is not path and aicc < self._aicc
        ]
        fault = (
            f"The readings bend away from the wear curve (path={path.name}), so lives projected along it "
            "may be far wrong."
        )
        no_better = "No other curve fits better. Try changing the option time_scale or terms."
        return Check(
            "path-misfit", passed=False, text=f"{fault} {self._recommend(better[0]) if better else no_better}"
        )

    def check_scatter(self) -> Check | None:
        """Whether the scatter changes with wear in a way that the model does not allow for."""
        code = "growing-scatter"
        if self.chosen.is_random:
            effect = "speed of ageing" if self.model.varies == BY_PACE else "rate of wear"
            return Check(
                code,
                passed=True,
                text=f"The scatter grows with wear, so each specimen was given its own {effect}.",
            )
        trend = self.residuals.scatter_trend()
        if trend is None:
            return None
        if self.chosen.random_fits:
            model, fit = self.chosen.random_fits[0]
            text = (
                "Readings seem to vary more among worn specimens. These figures ignore that, since a wrong "
                "wear curve can look the same. If specimens really wear at different rates, expect "
                f"{self._b10(model, fit.theta)}. Plan on the shorter of the two answers."
            )
            return Check(code, passed=False, text=text)
        if abs(trend) < _UNEVEN:
            return Check(code, passed=True, text="The scatter shows no clear change with wear.")
        change, error = ("more", "long") if trend > 0 else ("less", "short")
        fault = (
            f"Readings vary {change} among worn specimens than among new ones. This model ignores that, so "
            f"lives such as B10 may be too {error}."
        )
        remedy = (
            self._recommend(self._better_scale) if self._better_scale else "Trust B50 more than B1 or B10."
        )
        return Check(code, passed=False, text=f"{fault} {remedy}")

    def check_distribution(self) -> Check | None:
        """Whether the residuals' normal scores are in fact normal."""
        statistic = self.residuals.anderson_darling()
        if statistic is None:
            return None
        shape = "normal distribution" if self.model.varies is None else "pattern"
        if statistic < _NOT_NORMAL:
            return Check(
                "distribution-misfit",
                passed=True,
                text=f"The scatter has the {shape} that the model assumes.",
            )
        if self._better_scale:
            remedy = self._recommend(self._better_scale)
        else:
            fraction = float(special.ndtr(-np.quantile(self.residuals.standardised(), 0.9)))
            remedy = (
                f"Their actual spread gives {self._b10(self.model, self.theta, fraction)}. Plan on the "
                "shorter of the two answers."
            )
        fault = (
            f"The readings do not spread about the wear curve in the {shape} that the model assumes, so "
            "lives such as B10 may be wrong."
        )
        return Check("distribution-misfit", passed=False, text=f"{fault} {remedy}")

    def _share_never_failing(self, model: DestructiveModel, theta: Array) -> float:
        """The largest share of specimens that never fail at any reported condition, rounded down to 1%."""
        return float(np.isposinf(self._lives(model, theta, np.linspace(0.01, 0.99, 99))).sum(1).max() / 100)

    def check_levelling(self) -> Check:
        """Whether the fitted path levels off short of the limit for 1% of specimens or more."""
        share = self._share_never_failing(self.model, self.theta)
        if not share:
            return Check(
                "never-fail", passed=True, text="At least 99% of specimens reach the limit sooner or later."
            )
        some = "nearly all" if share > 0.98 else f"about {share:.0%} of"
        text = (
            f"On this wear curve (path={self.model.scaling.path.name}), {some} specimens stop wearing "
            "before the limit and never fail. If wear in fact goes on, these lives are too long."
        )
        for other in self.test.ranked:
            if not self._share_never_failing(other.model, other.fit.theta):
                b10 = self._b10(other.model, other.fit.theta)
                return Check(
                    "never-fail",
                    passed=False,
                    text=f"{text} In that case use {options_phrase(self._options_for(other))}, which gives "
                    f"{b10}.",
                )
        return Check("never-fail", passed=False, text=f"{text} Test some specimens for longer to find out.")

    def all(self) -> Iterator[Check]:
        """Every check that the data allows."""
        checks = self.check_path(), self.check_scatter(), self.check_distribution(), self.check_levelling()
        return (check for check in checks if check)
