"""A fit with its interval, from which any figure and its bounds can be had."""

from collections.abc import Callable
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import special

from xldeg.analysis.records import Figure, Parameter, PosteriorFigure, PosteriorParameter, number
from xldeg.data.conditions import Condition
from xldeg.intervals.choice import Interval
from xldeg.intervals.wald import Wald
from xldeg.methods.bayes.posterior import BayesFit
from xldeg.methods.fit import Fit, Law
from xldeg.models.quantity import Quantity
from xldeg.numerics.diagnostics import diagnose, highest_density
from xldeg.numerics.linalg import Array
from xldeg.options import Options

Wanted = tuple[str, float | None]  # a figure's kind, and its fraction or time
Quantities = Callable[[Array], list[Quantity]]
_KINDS = ("mttf", "quantile", "reliability")
_BOUNDED = ("estimate", "lower", "upper")


def _quantity(law: Law, kind: str, at: list[float | None]) -> Quantity:
    if kind == "mttf":
        return law.mean()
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


@dataclass(frozen=True, eq=False)
class Estimation:
    fit: Fit
    interval: Interval
    options: Options
    conditions: list[Condition]
    _laws: dict[tuple[int, bool], Law] = field(default_factory=dict)

    def bounded(self, quantities: Quantities) -> Array:
        """Rows of estimate, lower and upper, followed for a posterior by the rest of its summary."""
        if not isinstance(self.fit, BayesFit):
            return self._with_bounds(lambda theta: _joined(quantities(theta))).T
        draws = _joined(quantities(self.fit.draws)).value.T
        ordered = np.sort(draws)
        spread = draws.mean(1), draws.std(1), *highest_density(ordered, self.options.level)
        checks = diagnose(draws.reshape(len(draws), *self.fit.chains.shape[:2]))
        return np.column_stack([*self._credible(ordered), *spread, *checks])

    def _with_bounds(self, quantity: Callable[[Array], Quantity]) -> Array:
        centre = quantity(self.fit.theta[None])
        estimate = centre.working[0]
        if self.interval.bounds is None:
            lower = upper = np.full_like(estimate, np.nan)
        else:
            lower, upper = self.interval.bounds.limits(lambda each: quantity(each).working, self.options.tail)
        if self.interval.name == "calibrated":
            # They correct for bias, so in heavy noise they can lie wholly to one side of the estimate.
            lower, upper = np.minimum(lower, estimate), np.maximum(upper, estimate)
        values = centre.back(np.array([estimate, *self.options.sided(lower, upper)]))
        return np.where(np.isfinite(values[0]), values, np.nan)

    def _credible(self, ordered: Array) -> tuple[Array, Array, Array]:
        """The median and the equal-tailed bounds of each row of sorted draws."""
        last, tail = ordered.shape[1] - 1, self.options.tail
        median, lower, upper = (ordered[:, round(share * last)] for share in (0.5, tail, 1 - tail))
        return median, *self.options.sided(lower, upper)

    def law(self, theta: Array, condition: int) -> Law:
        """Kept for the estimate and for the replicates, since a simulated law is slow to make."""
        source = self.fit if isinstance(self.fit, BayesFit) else self.interval.bounds
        drawn = theta is getattr(source, "draws", None)
        kept = drawn or (len(theta) == 1 and theta.tobytes() == self.fit.theta.tobytes())
        if kept and (condition, drawn) in self._laws:
            return self._laws[condition, drawn]
        law = self.fit.law(theta, self.fit.design.row(self.conditions[condition]))
        if kept:
            self._laws[condition, drawn] = law
        return law

    @np.errstate(all="ignore")
    def figures(self, wanted: list[Wanted]) -> tuple[Figure, ...]:
        """For each condition: the MTTF, then quantiles, then reliabilities."""
        asked = {kind: ats for kind in _KINDS if (ats := [at for each, at in wanted if each == kind])}
        ordered = [(kind, at) for kind, ats in asked.items() for at in ats]
        record = PosteriorFigure if isinstance(self.fit, BayesFit) else Figure
        found = []
        for index, condition in enumerate(self.conditions):

            def quantities(theta: Array, index: int = index) -> list[Quantity]:
                law = self.law(theta, index)
                return [_quantity(law, kind, ats) for kind, ats in asked.items()]

            for (kind, at), row in zip(ordered, self.bounded(quantities), strict=True):
                found.append(record(kind, at, MappingProxyType(condition), *map(number, row)))
        return tuple(found)

    @np.errstate(all="ignore")
    def field_of(self, kind: str, at: float | None, name: str) -> float | None:
        """One field of the first condition's figure, at its own cost alone: a sheet may ask for thousands."""
        if name not in _BOUNDED:
            return getattr(self.figures([(kind, at)])[0], name, None)

        def quantity(theta: Array) -> Quantity:
            return _quantity(self.law(theta, 0), kind, [at])

        if isinstance(self.fit, BayesFit):
            found: Any = self._credible(np.sort(quantity(self.fit.draws).value.T))
        elif name == "estimate":
            found = quantity(self.fit.theta[None]).value
        else:
            found = self._with_bounds(quantity)
        return number(found[_BOUNDED.index(name)].item())

    @np.errstate(all="ignore")
    def parameters(self) -> MappingProxyType[str, Parameter]:
        fit = self.fit
        rows = self.bounded(lambda theta: list(fit.parameters(theta).values()))
        if isinstance(fit, BayesFit):
            summaries = zip(fit.parameters(fit.theta[None]), rows, strict=True)
            return MappingProxyType(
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
            p_value = 2 * special.ndtr(-abs(estimate / error)) if name in fit.design.names[1:] else None
            found[name] = Parameter(*map(number, (estimate, lower, upper, error, p_value)))
        return MappingProxyType(found)
