"""A fit with its interval, from which any figure and its bounds can be had."""

from collections.abc import Callable
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np
from scipy import special

from xldeg.analysis.records import Figure, Parameter, PosteriorFigure, PosteriorParameter, number
from xldeg.data.conditions import Condition
from xldeg.data.options import Options
from xldeg.intervals.bounds import Draws
from xldeg.intervals.choice import Interval
from xldeg.intervals.wald import Wald
from xldeg.methods.bayes import BayesFit
from xldeg.methods.diagnostics import diagnose, highest_density
from xldeg.methods.fitted import Fit, Law
from xldeg.models.linalg import Array
from xldeg.models.quantity import Quantity

Wanted = tuple[str, float | None]  # a figure's kind, and its fraction or time
Quantities = Callable[[Array], list[Quantity]]


@dataclass(frozen=True, eq=False)
class Estimation:
    fit: Fit
    interval: Interval
    options: Options
    conditions: list[Condition]
    _laws: dict[tuple[int, bool], Law] = field(default_factory=dict)

    def bounded(self, quantities: Quantities) -> Array:
        """Rows of estimate, lower and upper, followed for a posterior by the rest of its summary."""
        if isinstance(self.fit, BayesFit):
            return self._posterior(self.fit, np.hstack([each.value for each in quantities(self.fit.draws)]).T)
        centre = quantities(self.fit.theta[None])
        working = np.hstack([each.working for each in centre])
        lower = upper = np.full(working.shape[1], np.nan)
        sides, miss = self.options.sides, 1 - self.options.level
        if self.interval.bounds is not None:
            lower, upper = self.interval.bounds.limits(
                lambda theta: np.hstack([each.working for each in quantities(theta)]),
                miss / (2 if sides == "two" else 1),
            )
            if self.interval.name == "calibrated":
                # They correct for bias, so in heavy noise they can lie wholly to one side of the estimate.
                lower, upper = np.minimum(lower, working[0]), np.maximum(upper, working[0])
        limits = np.vstack([working, lower, upper])
        limits[1:][[sides == "upper", sides == "lower"]] = np.nan
        parts = np.split(limits, np.cumsum([each.working.shape[1] for each in centre])[:-1], axis=1)
        values = np.hstack([each.back(part) for each, part in zip(centre, parts, strict=True)])
        return np.where(np.isfinite(values[0]), values, np.nan).T

    @np.errstate(all="ignore")
    def estimates(self, kind: str, at: float | None) -> list[float | None]:
        """One figure for each condition without its bounds, which cost far more than it does."""
        if isinstance(self.fit, BayesFit):
            return [figure.estimate for figure in self.figures([(kind, at)])]
        laws = (self.law(self.fit.theta[None], index) for index in range(len(self.conditions)))
        found = (law.mean() if at is None else getattr(law, kind)(np.array([at], float)) for law in laws)
        return [number(each.value.item()) for each in found]

    def _posterior(self, fit: BayesFit, draws: Array) -> Array:
        sides, level = self.options.sides, self.options.level
        tail, ordered = (1 - level) / (2 if sides == "two" else 1), np.sort(draws)
        median, lower, upper = ordered[
            :, np.round(np.array([0.5, tail, 1 - tail]) * (draws.shape[1] - 1)).astype(int)
        ].T
        lower, upper = (
            lower + (np.nan if sides == "upper" else 0),
            upper + (np.nan if sides == "lower" else 0),
        )
        checks = diagnose(draws.reshape(len(draws), *fit.chains.shape[:2]))
        return np.column_stack(
            [median, lower, upper, draws.mean(1), draws.std(1), *highest_density(ordered, level), *checks]
        )

    def law(self, theta: Array, condition: int) -> Law:
        """Kept for the estimate and for the replicates, since a simulated law is slow to make."""
        source = self.fit if isinstance(self.fit, BayesFit) else self.interval.bounds
        drawn = isinstance(source, Draws | BayesFit) and theta is source.draws
        kept = drawn or (len(theta) == 1 and np.array_equal(theta[0], self.fit.theta))
        if kept and (condition, drawn) in self._laws:
            return self._laws[condition, drawn]
        law = self.fit.law(theta, self.fit.design.row(self.conditions[condition]))
        if kept:
            self._laws[condition, drawn] = law
        return law

    @np.errstate(all="ignore")
    def figures(self, wanted: list[Wanted]) -> tuple[Figure, ...]:
        """For each condition: the MTTF, then quantiles, then reliabilities."""
        mttf, fractions, times = (
            [at for kind, at in wanted if kind == k] for k in ("mttf", "quantile", "reliability")
        )
        ordered = (
            [("mttf", at) for at in mttf]
            + [("quantile", p) for p in fractions]
            + [("reliability", t) for t in times]
        )
        found = []
        for index, condition in enumerate(self.conditions):

            def quantities(theta: Array, index: int = index) -> list[Quantity]:
                law = self.law(theta, index)
                asked = [law.mean() for _ in mttf]
                return [
                    *asked,
                    law.quantile(np.array(fractions, float)),
                    law.reliability(np.array(times, float)),
                ]

            for (kind, at), row in zip(ordered, self.bounded(quantities), strict=True):
                record = PosteriorFigure if len(row) > 3 else Figure
                found.append(record(kind, at, MappingProxyType(condition), *map(number, row)))
        return tuple(found)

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
        errors = Wald(fit).errors(
            lambda theta: np.hstack([each.value for each in fit.parameters(theta).values()])
        )
        found = {}
        for name, (estimate, lower, upper), error in zip(
            fit.parameters(fit.theta[None]), rows, errors, strict=True
        ):
            p_value = 2 * special.ndtr(-abs(estimate / error)) if name in fit.design.names[1:] else None
            found[name] = Parameter(*map(number, (estimate, lower, upper, error, p_value)))
        return MappingProxyType(found)
