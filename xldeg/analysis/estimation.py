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
from xldeg.intervals.interval import Interval
from xldeg.intervals.wald import Wald
from xldeg.methods.fit import Fit, Law
from xldeg.models.quantity import Quantity, number
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.options import Options

Wanted = tuple[str, float | None]  # a figure's kind, and its fraction or time
Quantities = Callable[[Array], list[Quantity]]
_KINDS = ("mttf", "quantile", "reliability")
_FOR_EVER = 1e30  # times the length of the record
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


def _widened(figure: Figure, other: Figure, *, endless: bool) -> Figure:
    """With bounds that take in the other's. With `endless`, a B-life that it does not bound has no bound."""
    lower, upper = figure.lower, figure.upper
    if lower is not None and other.lower is not None:
        lower = min(lower, other.lower)
    if upper is not None and other.upper is not None:
        upper = max(upper, other.upper)
    elif endless and figure.kind != "reliability":
        upper = None
    return replace(figure, lower=lower, upper=upper)


@dataclass(frozen=True, eq=False)
class Estimation:
    fit: Fit
    interval: Interval
    options: Options
    conditions: list[Condition]
    outside: list[Notice]  # warnings of conditions beyond the data's
    rival: "Estimation | None" = None  # under which the figures' bounds are to hold as well
    _laws: dict[tuple[int, bool], Law] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: Fit, options: Options) -> "Estimation":
        fit = fit if options.interval == "calibrated" else fit.alone()
        conditions, outside = reported_conditions(fit.design, options)
        rival = None
        if fit.rival and options.interval == "calibrated":
            with suppress(XldegError):
                rival = cls.of(fit.rival, options)
        rival = rival if rival and rival.conditions == conditions else None
        return cls(fit, make_interval(fit, options), options, conditions, outside, rival)

    @property
    def asked(self) -> list[Wanted]:
        """The figures that the options ask for."""
        lives: list[Wanted] = [("mttf", None), *(("quantile", p) for p in self.options.quantiles)]
        return lives + [("reliability", time) for time in self.options.at]

    @cached_property
    def never_failing(self) -> tuple[Figure, ...]:
        """For each condition, the share of units that never reach the limit; none if under 0.5%."""
        if self.fit.scaling is None:
            return ()
        for_ever = _FOR_EVER * float(self.fit.scaling.time(np.ones(1), self.fit.scaling.offsets[0]).item())
        laws = (self.law(self.fit.theta[None], index) for index in range(len(self.conditions)))
        with np.errstate(all="ignore"):
            if not any(law.reliability(np.array([for_ever])).value.item() > 0.005 for law in laws):
                return ()
        return tuple(
            replace(each, kind="never-fail", at=None) for each in self.figures([("reliability", for_ever)])
        )

    def bounded(self, quantities: Quantities) -> Array:
        """Rows of estimate, lower and upper, followed for a posterior by the rest of its summary."""
        return self.interval.summary(lambda theta: _joined(quantities(theta))).T

    def law(self, theta: Array, condition: int) -> Law:
        """Kept for the estimate and for the replicates, since a simulated law is slow to make."""
        drawn = theta is self.interval.draws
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
        record = PosteriorFigure if self.fit.posterior else Figure
        found = []
        for index, condition in enumerate(self.conditions):

            def quantities(theta: Array, index: int = index) -> list[Quantity]:
                law = self.law(theta, index)
                return [_quantity(law, kind, ats) for kind, ats in asked.items()]

            for (kind, at), row in zip(ordered, self.bounded(quantities), strict=True):
                found.append(record(kind, at, FrozenDict(condition), *map(number, row)))
        if self.fit.least_life:
            found = [self._with_lower_bound(each) for each in found]
        if self.rival:
            pairs = zip(found, self.rival.figures(wanted), strict=True)
            found = [_widened(*pair, endless=bool(self.rival.never_failing)) for pair in pairs]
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
            return self.law(theta, 0).quantile(np.array([figure.at])).value

        lower = number(bounds.limits(life, self.options.tail)[0].item()) if self.interval.replicates else None
        return replace(figure, lower=lower or self.fit.least_life)

    @np.errstate(all="ignore")
    def field_of(self, kind: str, at: float | None, name: str) -> float | None:
        """One field of the first condition's figure, at its own cost alone: a sheet may ask for thousands."""
        if name not in _BOUNDED or (name != "estimate" and (self.rival or self.fit.least_life)):
            return getattr(self.figures([(kind, at)])[0], name, None)

        def quantity(theta: Array) -> Quantity:
            return _quantity(self.law(theta, 0), kind, [at])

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
            error = np.nan if name == "shape" and fit.stated_shape else error
            p_value = 2 * special.ndtr(-abs(estimate / error)) if name in fit.design.names[1:] else None
            found[name] = Parameter(*map(number, (estimate, lower, upper, error, p_value)))
        return FrozenDict(found)
