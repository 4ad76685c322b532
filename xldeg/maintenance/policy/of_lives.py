"""The age replacement policy from life data (Barlow and Hunter 1960).

A unit with reliability R is replaced at failure or at the age T. By the renewal-reward theorem,

    cost rate(T) = (cost_replace R(T) + cost_failure (1 - R(T))) / integral of R from 0 to T
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.analysis.life import analyse_life
from xldeg.analysis.results import workings_of
from xldeg.data.conditions import condition_name
from xldeg.data.life import LifeData
from xldeg.errors import OptionError, XldegError
from xldeg.maintenance.policy import pricing, search
from xldeg.maintenance.policy.pricing import Costs, Frequencies
from xldeg.maintenance.policy.results import AGE, PRESENT, RUN_TO_LIMIT, Policy, Rule
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array
from xldeg.options import Options, names_in, unused_notice
from xldeg.version import __version__
from xldeg.wording import counted

AGE_OPTIONS = ("cost_replace", "cost_failure", "max_risk", "replace_at")
OF_FIGURES = ("quantiles", "at", "sensitivity", "survived", "by")  # options that a policy does not take
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
# The fractions failed at the ages that lay out the integral's panels, the search and the chart.
_SHARES = np.array([1e-7, 1e-4, 0.5, 0.97, 1 - 1e-6])
_AGES, _AGES_OF_POSTERIOR = 6000, 300  # that are tried; a posterior has fewer, since each draw tries them all


@dataclass(frozen=True, eq=False)
class _AgeReplacement:
    """Replacement at each of these ages, under a fitted distribution. An infinite age runs to failure."""

    estimation: Estimation
    ages: Array
    panels: Array  # the ends of the panels of the Gauss-Legendre integral of R

    def _frequencies(self, theta: Array) -> Frequencies:
        """(batch, age): the frequencies under each row of `theta`, which is (batch, parameter)."""
        distribution = self.estimation.life_distribution(theta, 0)
        finite = np.isfinite(self.ages)
        ends = np.unique(np.r_[0, self.panels, self.ages[finite]])
        half = np.diff(ends)[:, None] / 2
        surviving = distribution.reliability((ends[:-1, None] + half * (1 + _NODES)).ravel()).value
        lived = np.cumsum((surviving.reshape(len(theta), -1, len(_NODES)) * half) @ _WEIGHTS, 1)
        ages = np.where(finite, self.ages, ends[-1])
        # The integral is the greater where a normal distribution puts some lives below zero.
        mean = np.fmax(np.nan_to_num(distribution.mean().value, nan=np.inf, posinf=np.inf), lived[:, -1:])
        length = np.where(
            finite, lived[:, np.searchsorted(ends, ages) - 1], np.minimum(mean, 1e12 * ends[-1])
        )
        failed = np.where(finite, 1 - distribution.reliability(ages).value, 1)
        return Frequencies.of_cycles(np.ones(1), failed, np.zeros(1), length)

    @cached_property
    def _of_draws(self) -> Frequencies:
        assert self.estimation.interval.draws is not None
        return self._frequencies(self.estimation.interval.draws)

    @cached_property
    def estimate(self) -> Frequencies:
        """The frequencies at the fitted parameters, or their mean over a posterior."""
        fit = self.estimation.fit
        return (self._of_draws if fit.posterior else self._frequencies(fit.theta[None])).mean(0)

    def bounded(self, figure: pricing.Figure, *, positive: bool) -> Array:
        """(3, age): a figure's estimate and bounds, by the fit's own kind of interval."""

        def quantities(theta: Array) -> list[Quantity]:
            is_draws = theta is self.estimation.interval.draws
            values = figure(self._of_draws if is_draws else self._frequencies(theta))
            return [Quantity.from_log(np.log(values)) if positive else Quantity(values)]

        estimate = figure(self.estimate)
        lower, upper = self.estimation.bounded(quantities).T[1:3]
        return np.array([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)])


def _require_one_fitted_distribution(estimation: Estimation) -> None:
    if len(estimation.conditions) > 1:
        raise OptionError(
            "The data has several working conditions, and each has its own best replacement age. "
            f'Choose one in the option "use", such as "{condition_name(estimation.conditions[0])}".'
        )
    if not estimation.fit.has_estimate:
        raise XldegError(
            "Nothing has failed yet, so the best replacement age cannot be found. Give readings of wear "
            "instead, or run a life data analysis for a lower bound on life."
        )


@np.errstate(all="ignore")
def policy_of_lives(data: LifeData, options: Options) -> Policy:
    """Fits the lives, then prices running to failure, the best replacement age and the user's own age."""
    costs = Costs.of(options)
    not_for_fit = {*names_in("policy"), *OF_FIGURES}
    for_fit = options.but(at=(), quantiles=(0.1,), sensitivity=False, survived=None, by=None)
    fitted = analyse_life(data, for_fit.but(given=options.given - not_for_fit))
    estimation = workings_of(fitted).estimation
    _require_one_fitted_distribution(estimation)
    quantiles = estimation.life_distribution(estimation.fit.theta[None], 0).quantile(_SHARES).value[0]
    youngest, young, median, old, oldest = np.clip(quantiles, quantiles[2] / 1e6, quantiles[2] * 1e6)
    panels = np.unique(np.r_[np.geomspace(youngest, young, 8), np.geomspace(young, oldest, 48)])

    ages = search.ages_to_try(
        young, min(median, 100 * youngest), oldest, _AGES_OF_POSTERIOR if estimation.fit.posterior else _AGES
    )
    every_age = _AgeReplacement(estimation, np.r_[ages, np.inf], panels).estimate
    events = every_age.pick(np.arange(len(ages)))
    best = costs.best(events)
    age = float(ages[best]) if pricing.pays(costs, events.pick(best), every_age.pick(-1)) else None

    rules = [Rule(RUN_TO_LIMIT), Rule(AGE, age)]
    if options.replace_at:
        rules.append(Rule(PRESENT, options.replace_at))
    tried = _AgeReplacement(estimation, np.array([rule.replace_at or np.inf for rule in rules]), panels)
    rows, winner, reference = pricing.price(rules, tried, costs)
    shown = ages[pricing.curve_indices(ages, costs.rate(events), age, old)]
    leeway = pricing.leeway(AGE, "replace_at", ages, costs.rate(events), costs.allows(events.risk), best)
    unused = unused_notice(
        options.but(given=options.given & not_for_fit), AGE_OPTIONS, "a policy from life data"
    )
    failures = counted(data.failures, "failure")
    return Policy(
        path=None,
        distribution=fitted.distribution,
        threshold=None,
        level=options.level,
        sides=options.sides,
        seed=options.seed,
        columns=data.columns,
        warnings=(*fitted.warnings, *pricing.cost_cautions(rows, winner, costs), *unused),
        version=__version__,
        time_name=data.time_name,
        reading_name="",
        basis=f"{failures} in {counted(data.counts.sum(), 'unit')}",
        checks=fitted.checks,
        best=winner,
        reference=reference,
        policies=rows,
        leeway=(leeway,) if age else (),
        curve=pricing.age_curve(shown, _AgeReplacement(estimation, shown, panels), costs),
        _options=options,
        _limits="",
    )
