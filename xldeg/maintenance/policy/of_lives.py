"""The age policy from life data (Barlow and Hunter 1960).

cost rate at age T = (cost_replace R(T) + cost_failure (1 - R(T))) / the integral of R from 0 to T
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.analysis.life import analyse_life
from xldeg.analysis.results import workings_of
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.maintenance.policy import pricing, search
from xldeg.maintenance.policy.costs import Costs, Frequencies
from xldeg.maintenance.policy.results import AGE, PRESENT, RUN_TO_LIMIT, Policy, Rule
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array
from xldeg.options import Options, names_in, unused_notice
from xldeg.version import __version__

AGE_OPTIONS = ("cost_replace", "cost_failure", "max_risk", "replace_at")
OF_FIGURES = ("quantiles", "at", "sensitivity", "survived", "by")  # options that a policy does not take
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_SHARES = np.array([1e-7, 1e-4, 0.5, 0.97, 1 - 1e-6])


@dataclass(frozen=True, eq=False)
class _Ages:
    """Replacement at each of these ages, of which an infinite one is running to the limit."""

    estimation: Estimation
    ages: Array
    panels: Array  # for the integral

    def _frequencies(self, theta: Array) -> Frequencies:
        law, finite = self.estimation.life_distribution(theta, 0), np.isfinite(self.ages)
        ends = np.unique(np.r_[0, self.panels, self.ages[finite]])
        half = np.diff(ends)[:, None] / 2
        lasting = law.reliability((ends[:-1, None] + half * (1 + _NODES)).ravel()).value
        lived = np.cumsum((lasting.reshape(len(theta), -1, len(_NODES)) * half) @ _WEIGHTS, 1)
        ages = np.where(finite, self.ages, ends[-1])
        # The integral is the greater where a normal distribution puts some lives below zero.
        mean = np.fmax(np.nan_to_num(law.mean().value, nan=np.inf, posinf=np.inf), lived[:, -1:])
        length = np.where(
            finite, lived[:, np.searchsorted(ends, ages) - 1], np.minimum(mean, 1e12 * ends[-1])
        )
        failed = np.where(finite, 1 - law.reliability(ages).value, 1)
        return Frequencies.of_cycles(np.ones(1), failed, np.zeros(1), length)

    @cached_property
    def _of_draws(self) -> Frequencies:
        assert self.estimation.interval.draws is not None
        return self._frequencies(self.estimation.interval.draws)

    def _at(self, theta: Array) -> Frequencies:
        return self._of_draws if theta is self.estimation.interval.draws else self._frequencies(theta)

    @cached_property
    def estimate(self) -> Frequencies:
        """At the fitted distribution, or the mean over a posterior."""
        fit = self.estimation.fit
        return (self._of_draws if fit.posterior else self._frequencies(fit.theta[None])).mean(0)

    def bounded(self, figure: pricing.Figure, *, positive: bool) -> Array:
        def quantities(theta: Array) -> list[Quantity]:
            values = figure(self._at(theta))
            return [Quantity.from_log(np.log(values)) if positive else Quantity(values)]

        estimate, (_, lower, upper) = figure(self.estimate), self.estimation.bounded(quantities).T[:3]
        return np.array([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)])


def _refuse_unfit(estimation: Estimation) -> None:
    if len(estimation.conditions) > 1:
        raise XldegError("Each working condition has a best age of its own. Choose one with the option use.")
    if not estimation.fit.has_estimate:
        raise XldegError(
            "Nothing has failed yet, so there is no life distribution to find a best age from. Analyse the "
            "life data for a lower bound, or give readings of wear."
        )


@np.errstate(all="ignore")
def policy_of_lives(data: LifeData, options: Options) -> Policy:
    costs, own = Costs.of(options), {*names_in("policy"), *OF_FIGURES}
    plain = options.but(at=(), quantiles=(0.1,), sensitivity=False, survived=None, by=None)
    fitted = analyse_life(data, plain.but(given=options.given - own))
    estimation = workings_of(fitted).estimation
    _refuse_unfit(estimation)
    quantiles = estimation.life_distribution(estimation.fit.theta[None], 0).quantile(_SHARES).value[0]
    youngest, young, median, old, oldest = np.clip(quantiles, quantiles[2] / 1e6, quantiles[2] * 1e6)
    panels = np.unique(np.r_[np.geomspace(youngest, young, 8), np.geomspace(young, oldest, 48)])

    ages = search.ages_to_try(
        young, min(median, 100 * youngest), oldest, 300 if estimation.fit.posterior else 6000
    )
    every_age = _Ages(estimation, np.r_[ages, np.inf], panels).estimate
    usual = every_age.pick(np.arange(len(ages)))
    best = costs.best(usual)
    age = float(ages[best]) if pricing.pays(costs, usual.pick(best), every_age.pick(-1)) else None
    rules = [
        Rule(RUN_TO_LIMIT),
        Rule(AGE, age),
        *([Rule(PRESENT, options.replace_at)] if options.replace_at else []),
    ]
    tried = _Ages(estimation, np.array([rule.replace_at or np.inf for rule in rules]), panels)
    rows, winner, reference = pricing.price(rules, tried, costs)
    shown = ages[pricing.curve_ages(ages, costs.rate(usual), age, old)]
    leeway = pricing.leeway(AGE, "replace_at", ages, costs.rate(usual), costs.allows(usual.risk), best)
    idle = unused_notice(options.but(given=options.given & own), AGE_OPTIONS, "a policy from life data")
    return Policy(
        path=None,
        distribution=fitted.distribution,
        threshold=None,
        level=options.level,
        sides=options.sides,
        seed=options.seed,
        columns=data.columns,
        warnings=(*fitted.warnings, *pricing.cost_cautions(rows, winner, costs), *idle),
        version=__version__,
        time_name=data.time_name,
        reading_name="",
        basis=f"{data.failures:,} failures in {data.counts.sum():,.0f} units, as {fitted.distribution} lives",
        checks=fitted.checks,
        best=winner,
        reference=reference,
        policies=rows,
        leeway=(leeway,) if age else (),
        curve=pricing.age_curve(shown, _Ages(estimation, shown, panels), costs),
        _options=options,
        _limits="",
    )
