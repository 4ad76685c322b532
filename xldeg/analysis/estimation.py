"""A fit together with its way of finding bounds, from which any figure can be worked out."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from xldeg.analysis.records import Figure, FrozenDict, Parameter, PosteriorFigure, PosteriorParameter
from xldeg.data.conditions import Condition, reported_conditions
from xldeg.errors import XldegError
from xldeg.intervals.analytic import Wald
from xldeg.intervals.bounds import ConfidenceInterval, Interval
from xldeg.intervals.choice import make_interval
from xldeg.methods.fit import Fit, LifeDistribution
from xldeg.methods.life_distributions import CompetingRisks, ResidualLife, hazard_rate
from xldeg.models.quantity import Quantity, number
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.time_units import time_unit
from xldeg.wording import plain, with_unit

Wanted = tuple[str, float | None]  # a figure's kind, and its fraction or time
Quantities = Callable[[Array], list[Quantity]]
KINDS = ("mttf", "quantile", "reliability", "hazard")
B10 = np.array([0.1])  # its fraction failed, as a distribution's `quantile` takes it
_LEAST_RELIABILITY = 1e-9  # below this, the further life of the survivors is lost in rounding
_FOREVER = 1e30  # times the length of the record: a unit that lasts so long never fails
_LEAST_NEVER_FAILING = 0.005  # a smaller share shows as 0%, and is only the tail of the fitted distribution
_BOUNDED = ("estimate", "lower", "upper")


def _quantity(life: LifeDistribution, kind: str, at: list[float | None]) -> Quantity:
    """A batch of distributions' figures of one kind, at each of the fractions or times `at`."""
    if kind == "mttf":
        return life.mean()
    if kind == "hazard":
        return hazard_rate(life, np.array(at, float))
    return (life.quantile if kind == "quantile" else life.reliability)(np.array(at, float))


def _side_by_side(quantities: list[Quantity]) -> Quantity:
    """Several quantities as the columns of one, each keeping its own transformation."""
    if len(quantities) == 1:
        return quantities[0]
    ends = np.cumsum([each.working.shape[1] for each in quantities])[:-1]

    def back(working: Array) -> Array:
        parts = zip(quantities, np.split(working, ends, axis=1), strict=True)
        return np.hstack([each.back(part) for each, part in parts])

    return Quantity(np.hstack([each.working for each in quantities]), back)


def _widened(figure: Figure, other: Figure, *, unbounded: bool) -> Figure:
    """`figure` with its bounds widened to take in those of `other`.

    `unbounded` says that some units never fail in the other's model, so that a life for which it has no
    upper bound has none here either.
    """
    lower, upper = figure.lower, figure.upper
    if lower is not None and other.lower is not None:
        lower = min(lower, other.lower)
    if upper is not None and other.upper is not None:
        upper = max(upper, other.upper)
    elif unbounded and figure.kind in ("mttf", "quantile"):
        upper = None
    return replace(figure, lower=lower, upper=upper)


@dataclass(frozen=True, eq=False)
class Estimation:
    """A fit, its bounds, and the working conditions to report. A `condition` is an index into those."""

    fit: Fit
    interval: Interval
    options: Options
    conditions: list[Condition]
    condition_warnings: list[Notice]  # of conditions beyond the data's
    alternative: "Estimation | None" = None  # under which the figures' bounds are to hold as well
    _distributions: dict[tuple[int, bool], LifeDistribution] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: Fit, options: Options) -> "Estimation":
        """Makes the bounds that the options ask for. Only calibrated bounds allow for other models."""
        calibrated = options.interval == "calibrated"
        fit = fit if calibrated else fit.without_averaging()
        conditions, warnings = reported_conditions(fit.design, options)
        alternative = None
        if fit.alternative and calibrated:
            with suppress(XldegError):
                alternative = cls.of(fit.alternative, options)
        if alternative and alternative.conditions != conditions:
            alternative = None
        return cls(fit, make_interval(fit, options), options, conditions, warnings, alternative)

    @cached_property
    def time_unit(self) -> str:
        """The unit of the times, such as km; empty if it is not known."""
        readings = self.fit.stage or self.fit.specimens
        header = readings.data.time_name if readings else self.fit.basis.lives()[0].time_name
        return time_unit(header, self.options.time_unit)

    def of_part(self, part: int) -> "Estimation":
        """The estimation of one cause of failure alone, with no bounds. A plain fit is its only part."""
        if not self.fit.parts:
            return self
        fit = self.fit.parts[part]
        interval = ConfidenceInterval(self.interval.name, fit.theta, self.options, None)
        alternative = self.alternative.of_part(part) if self.alternative else None
        return Estimation(fit, interval, self.options, self.conditions, self.condition_warnings, alternative)

    def two_sided(self) -> "Estimation":
        """A copy that gives both bounds, whatever the option `sides` is."""
        options = self.options.but(sides="two")
        alternative = self.alternative.two_sided() if self.alternative else None
        interval = replace(self.interval, options=options)
        return replace(self, interval=interval, options=options, alternative=alternative)

    def reliabilities(self, age: float) -> list[float]:
        """For each condition, the estimated share of new units that outlast `age`."""
        distributions = (self.life_distribution(self.fit.theta[None], i) for i in range(len(self.conditions)))
        return [each.reliability(np.array([age], float)).value.item() for each in distributions]

    def check_survived_age(self) -> None:
        """Refuses the option `survived` if practically no unit reaches that age."""
        if (age := self.options.survived) and min(self.reliabilities(age)) < _LEAST_RELIABILITY:
            raise XldegError(
                f"survived is {with_unit(plain(age), self.time_unit)}, but by this fit practically no unit "
                "reaches that age. Check that it is in the units of the times."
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
            forever = _FOREVER * float(scaling.time(np.ones(1), scaling.offsets[0]).item())
        elif self.fit.some_never_fail:
            forever = _FOREVER * float(self.fit.basis.lives()[0].low.max())
        else:
            return ()
        with np.errstate(all="ignore"):
            if not any(share > _LEAST_NEVER_FAILING for share in self.reliabilities(forever)):
                return ()
        shares = self.figures([("reliability", forever)], from_new=True)
        return tuple(replace(each, kind="never-fail", at=None) for each in shares)

    def bounded(self, quantities: Quantities) -> Array:
        """A row for each column of `quantities`: estimate, lower, upper, and any summary of a posterior."""
        return self.interval.summary(lambda theta: _side_by_side(quantities(theta))).T

    def life_distribution(self, theta: Array, condition: int) -> LifeDistribution:
        """The distribution of life from new under each theta, (batch, entries), at one condition.

        Those of the estimate and of the interval's draws are cached, since a simulated one is slow to make.
        """
        is_draws = theta is self.interval.draws
        cached = is_draws or (len(theta) == 1 and theta.tobytes() == self.fit.theta.tobytes())
        if cached and (condition, is_draws) in self._distributions:
            return self._distributions[condition, is_draws]
        life = self.fit.life_distribution(theta, self.fit.design.row(self.conditions[condition]))
        if cached:
            self._distributions[condition, is_draws] = life
        return life

    def from_age(self, life: LifeDistribution) -> LifeDistribution:
        """The distribution of further life at the age `survived`; unchanged without that option."""
        return ResidualLife(life, self.options.survived) if self.options.survived else life

    def causes(self, theta: Array, condition: int) -> CompetingRisks:
        """The competing causes of failure under each theta, at one condition."""
        return CompetingRisks.of(
            self.fit.part_distributions(theta, self.fit.design.row(self.conditions[condition]))
        )

    def _distribution_without(self, theta: Array, condition: int, name: str | None) -> LifeDistribution:
        """The distribution of life with the failure mode `name` designed out, if there is such a mode."""
        mode = next((each for each in self.fit.failure_modes if each.name == name), None)
        if mode is None:
            return self.life_distribution(theta, condition)
        if len(self.fit.failure_modes) == 1:
            raise XldegError(f'"{name}" is the only mode that was seen, so life without it is not known.')
        causes = self.causes(theta, condition)
        return causes.weighted(1 - mode.fraction * np.eye(len(causes.distributions))[mode.part])

    @np.errstate(all="ignore")
    def figures(
        self, wanted: list[Wanted], *, from_new: bool = False, without: str | None = None
    ) -> tuple[Figure, ...]:
        """The wanted figures with their bounds, by condition and then in the order of `KINDS`.

        `from_new` ignores the option `survived`. `without` names a failure mode to take as designed out.
        """
        asked = {kind: ats for kind in KINDS if (ats := [at for each, at in wanted if each == kind])}
        ordered = [(kind, at) for kind, ats in asked.items() for at in ats]
        record = PosteriorFigure if self.fit.posterior else Figure
        figures = []
        for index, condition in enumerate(self.conditions):

            def quantities(theta: Array, index: int = index) -> list[Quantity]:
                life = self._distribution_without(theta, index, without)
                life = life if from_new else self.from_age(life)
                return [_quantity(life, kind, ats) for kind, ats in asked.items()]

            for (kind, at), row in zip(ordered, self.bounded(quantities), strict=True):
                figures.append(record(kind, at, FrozenDict(condition), *map(number, row)))
        if self.fit.least_life and not self.options.survived:
            figures = [self._bound_unreached_b_life(each) for each in figures]
        if self.alternative:
            others = self.alternative.figures(wanted, from_new=from_new, without=without)
            pairs = zip(figures, others, strict=True)
            figures = [_widened(*pair, unbounded=bool(self.alternative.never_failing)) for pair in pairs]
        return tuple(figures)

    def _bound_unreached_b_life(self, figure: Figure) -> Figure:
        """Gives a lower bound to a B-life that the estimate never reaches, though some replicates may."""
        bounds = self.interval.bounds
        if (
            figure.kind != "quantile"
            or figure.estimate is not None
            or not bounds
            or self.options.sides == "upper"
        ):
            return figure

        def b_life(theta: Array) -> Array:
            return self.life_distribution(theta, 0).quantile(np.array([figure.at])).value

        lower = None
        if self.interval.replicates:
            lower = number(bounds.limits(b_life, self.options.tail)[0].item())
        return replace(figure, lower=lower or self.fit.least_life)

    @np.errstate(all="ignore")
    def field_of(self, kind: str, at: float | None, name: str) -> float | None:
        """One field, such as "lower", of one figure at the first condition.

        It works out no more than it must, since a sheet may ask for thousands.
        """
        if name not in _BOUNDED or (name != "estimate" and (self.alternative or self.fit.least_life)):
            return getattr(self.figures([(kind, at)])[0], name, None)

        def quantity(theta: Array) -> Quantity:
            return _quantity(self.from_age(self.life_distribution(theta, 0)), kind, [at])

        if name == "estimate":
            return number(self.interval.estimate(quantity).item())
        return number(self.interval.bounded(quantity)[_BOUNDED.index(name)].item())

    @np.errstate(all="ignore")
    def parameters(self) -> FrozenDict[Parameter]:
        """The fit's parameters with bounds and standard errors, and Wald's p-value for each term's."""
        fit = self.fit
        rows = self.bounded(lambda theta: list(fit.parameters(theta).values()))
        names = list(fit.parameters(fit.theta[None]))
        parameters: dict[str, Parameter] = {}
        if fit.posterior:
            for name, (median, lower, upper, mean, sd, *rest) in zip(names, rows, strict=True):
                values = median, lower, upper, sd, None, mean, sd, *rest
                parameters[name] = PosteriorParameter(*map(number, values))
            return FrozenDict(parameters)
        errors = Wald(fit).errors(lambda theta: _side_by_side(list(fit.parameters(theta).values())).value)
        for name, (estimate, lower, upper), error in zip(names, rows, errors, strict=True):
            error = np.nan if name.startswith("shape") and not error else error  # the user gave the shape
            p_value = 2 * special.ndtr(-abs(estimate / error)) if name in fit.design.names[1:] else None
            parameters[name] = Parameter(*map(number, (estimate, lower, upper, error, p_value)))
        return FrozenDict(parameters)
