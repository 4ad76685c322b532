"""A fit with its interval, from which any figure and its bounds can be had."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from xldeg.analysis.records import Figure, FrozenDict, Parameter, PosteriorFigure, PosteriorParameter
from xldeg.data.conditions import Condition, reported_conditions
from xldeg.errors import XldegError
from xldeg.intervals.choice import make_interval
from xldeg.intervals.interval import ConfidenceInterval, Interval
from xldeg.intervals.wald import Wald
from xldeg.methods.derived_laws import CompetingLaw, SurvivedLaw, hazard_rate
from xldeg.methods.fit import Fit, LifeDistribution
from xldeg.models.quantity import Quantity, number
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import plain

Wanted = tuple[str, float | None]  # a figure's kind, and its fraction or time
Quantities = Callable[[Array], list[Quantity]]
KINDS = ("mttf", "quantile", "reliability", "hazard")
_NONE_LEFT = 1e-9  # a reliability under which the further life is lost in rounding
_FOR_EVER = 1e30  # times the length of the record
_BOUNDED = ("estimate", "lower", "upper")


def _quantity(law: LifeDistribution, kind: str, at: list[float | None]) -> Quantity:
    if kind == "mttf":
        return law.mean()
    if kind == "hazard":
        return hazard_rate(law, np.array(at, float))
    return (law.quantile if kind == "quantile" else law.reliability)(np.array(at, float))


def _joined(quantities: list[Quantity]) -> Quantity:
    """Side by side as one, in which each keeps its own way back."""
    if len(quantities) == 1:
        return quantities[0]
    ends = np.cumsum([each.working.shape[1] for each in quantities])[:-1]

    def back(working: Array) -> Array:
        parts = zip(quantities, np.split(working, ends, axis=1), strict=True)
        return np.hstack([each.back(part) for each, part in parts])

    return Quantity(np.hstack([each.working for each in quantities]), back)


def _widened(figure: Figure, other: Figure, *, endless: bool) -> Figure:
    """With bounds that take in the other's. With `endless`, a B-life that it does not bound has no bound."""
    lower, upper = figure.lower, figure.upper
    if lower is not None and other.lower is not None:
        lower = min(lower, other.lower)
    if upper is not None and other.upper is not None:
        upper = max(upper, other.upper)
    elif endless and figure.kind in ("mttf", "quantile"):
        upper = None
    return replace(figure, lower=lower, upper=upper)


@dataclass(frozen=True, eq=False)
class Estimation:
    fit: Fit
    interval: Interval
    options: Options
    conditions: list[Condition]
    outside: list[Notice]  # warnings of conditions beyond the data's
    alternative: "Estimation | None" = None  # under which the figures' bounds are to hold as well
    _laws: dict[tuple[int, bool], LifeDistribution] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: Fit, options: Options) -> "Estimation":
        fit = fit if options.interval == "calibrated" else fit.without_averaging()
        conditions, outside = reported_conditions(fit.design, options)
        alternative = None
        if fit.alternative and options.interval == "calibrated":
            with suppress(XldegError):
                alternative = cls.of(fit.alternative, options)
        alternative = alternative if alternative and alternative.conditions == conditions else None
        return cls(fit, make_interval(fit, options), options, conditions, outside, alternative)

    def of_part(self, part: int) -> "Estimation":
        """For the checks on one cause of failure, which need no bounds. A plain fit is its own only part."""
        if not self.fit.parts:
            return self
        fit = self.fit.parts[part]
        interval = ConfidenceInterval(self.interval.name, fit.theta, self.options, None)
        alternative = self.alternative.of_part(part) if self.alternative else None
        return Estimation(fit, interval, self.options, self.conditions, self.outside, alternative)

    def two_sided(self) -> "Estimation":
        options, alternative = (
            self.options.but(sides="two"),
            self.alternative.two_sided() if self.alternative else None,
        )
        return replace(
            self, interval=replace(self.interval, options=options), options=options, alternative=alternative
        )

    def refuse_outlived(self) -> None:
        if not (age := self.options.survived):
            return
        laws = (self.life_distribution(self.fit.theta[None], index) for index in range(len(self.conditions)))
        if min(law.reliability(np.array([age])).value.item() for law in laws) < _NONE_LEFT:
            raise XldegError(
                f"By this fit, practically no unit reaches the age survived={plain(age)}. Check that it is "
                "in the units of the times."
            )

    @property
    def asked(self) -> list[Wanted]:
        """The figures that the options ask for."""
        lives: list[Wanted] = [("mttf", None), *(("quantile", p) for p in self.options.quantiles)]
        return lives + [("reliability", time) for time in self.options.at]

    @cached_property
    def never_failing(self) -> tuple[Figure, ...]:
        """For each condition, the share of units that never reach the limit; none if under 0.5%."""
        if scaling := self.fit.basis.scaling:
            for_ever = _FOR_EVER * float(scaling.time(np.ones(1), scaling.offsets[0]).item())
        elif self.fit.some_never_fail:
            for_ever = _FOR_EVER * float(self.fit.basis.lives()[0].low.max())
        else:
            return ()
        laws = (self.life_distribution(self.fit.theta[None], index) for index in range(len(self.conditions)))
        with np.errstate(all="ignore"):
            if not any(law.reliability(np.array([for_ever])).value.item() > 0.005 for law in laws):
                return ()
        shares = self.figures([("reliability", for_ever)], from_new=True)
        return tuple(replace(each, kind="never-fail", at=None) for each in shares)

    def bounded(self, quantities: Quantities) -> Array:
        """Rows of estimate, lower and upper, followed for a posterior by the rest of its summary."""
        return self.interval.summary(lambda theta: _joined(quantities(theta))).T

    def life_distribution(self, theta: Array, condition: int) -> LifeDistribution:
        """Kept for the estimate and for the replicates, since a simulated law is slow to make."""
        drawn = theta is self.interval.draws
        kept = drawn or (len(theta) == 1 and theta.tobytes() == self.fit.theta.tobytes())
        if kept and (condition, drawn) in self._laws:
            return self._laws[condition, drawn]
        law = self.fit.life_distribution(theta, self.fit.design.row(self.conditions[condition]))
        if kept:
            self._laws[condition, drawn] = law
        return law

    def from_age(self, law: LifeDistribution) -> LifeDistribution:
        """For the time from the age `survived` on."""
        return SurvivedLaw(law, self.options.survived) if self.options.survived else law

    def causes(self, theta: Array, condition: int) -> CompetingLaw:
        return CompetingLaw.of(
            self.fit.part_distributions(theta, self.fit.design.row(self.conditions[condition]))
        )

    def _law_without(self, theta: Array, condition: int, name: str | None) -> LifeDistribution:
        mode = next((each for each in self.fit.failure_modes if each.name == name), None)
        if mode is None:
            return self.life_distribution(theta, condition)
        if len(self.fit.failure_modes) == 1:
            raise XldegError(f'"{name}" is the only mode that was seen, so nothing tells of life without it.')
        causes = self.causes(theta, condition)
        return causes.weighted(1 - mode.fraction * np.eye(len(causes.laws))[mode.part])

    @np.errstate(all="ignore")
    def figures(
        self, wanted: list[Wanted], *, from_new: bool = False, without: str | None = None
    ) -> tuple[Figure, ...]:
        """For each condition, in the order of KINDS. `from_new` ignores `survived`, and `without` a mode."""
        asked = {kind: ats for kind in KINDS if (ats := [at for each, at in wanted if each == kind])}
        ordered = [(kind, at) for kind, ats in asked.items() for at in ats]
        record = PosteriorFigure if self.fit.posterior else Figure
        found = []
        for index, condition in enumerate(self.conditions):

            def quantities(theta: Array, index: int = index) -> list[Quantity]:
                law = self._law_without(theta, index, without)
                law = law if from_new else self.from_age(law)
                return [_quantity(law, kind, ats) for kind, ats in asked.items()]

            for (kind, at), row in zip(ordered, self.bounded(quantities), strict=True):
                found.append(record(kind, at, FrozenDict(condition), *map(number, row)))
        if self.fit.least_life and not self.options.survived:
            found = [self._with_lower_bound(each) for each in found]
        if self.alternative:
            pairs = zip(
                found, self.alternative.figures(wanted, from_new=from_new, without=without), strict=True
            )
            found = [_widened(*pair, endless=bool(self.alternative.never_failing)) for pair in pairs]
        return tuple(found)

    def _with_lower_bound(self, figure: Figure) -> Figure:
        """A B-life that is never reached on the estimate may yet be reached on some of the draws."""
        bounds = self.interval.bounds
        if (
            figure.kind != "quantile"
            or figure.estimate is not None
            or not bounds
            or self.options.sides == "upper"
        ):
            return figure

        def life(theta: Array) -> Array:
            return self.life_distribution(theta, 0).quantile(np.array([figure.at])).value

        lower = number(bounds.limits(life, self.options.tail)[0].item()) if self.interval.replicates else None
        return replace(figure, lower=lower or self.fit.least_life)

    @np.errstate(all="ignore")
    def field_of(self, kind: str, at: float | None, name: str) -> float | None:
        """One field of the first condition's figure, at its own cost alone: a sheet may ask for thousands."""
        if name not in _BOUNDED or (name != "estimate" and (self.alternative or self.fit.least_life)):
            return getattr(self.figures([(kind, at)])[0], name, None)

        def quantity(theta: Array) -> Quantity:
            return _quantity(self.from_age(self.life_distribution(theta, 0)), kind, [at])

        if name == "estimate":
            return number(self.interval.estimate(quantity).item())
        return number(self.interval.bounded(quantity)[_BOUNDED.index(name)].item())

    @np.errstate(all="ignore")
    def parameters(self) -> FrozenDict[Parameter]:
        fit = self.fit
        rows = self.bounded(lambda theta: list(fit.parameters(theta).values()))
        if fit.posterior:
            summaries = zip(fit.parameters(fit.theta[None]), rows, strict=True)
            return FrozenDict(
                {
                    name: PosteriorParameter(*map(number, [*row[:3], row[4], None, *row[3:]]))
                    for name, row in summaries
                }
            )
        errors = Wald(fit).errors(lambda theta: _joined(list(fit.parameters(theta).values())).value)
        found = {}
        for name, (estimate, lower, upper), error in zip(
            fit.parameters(fit.theta[None]), rows, errors, strict=True
        ):
            error = np.nan if name.startswith("shape") and not error else error  # it was held
            p_value = 2 * special.ndtr(-abs(estimate / error)) if name in fit.design.names[1:] else None
            found[name] = Parameter(*map(number, (estimate, lower, upper, error, p_value)))
        return FrozenDict(found)
