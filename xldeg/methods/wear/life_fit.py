"""Life figures from the model of wear, for `method=auto`.

A unit that crossed the limit has its real life, and every other unit has draws of its forecast. That gives
many complete sets of lives, to which `life_distribution` fits a distribution.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xldeg.data.conditions import Condition, Design
from xldeg.data.inspections import Inspections
from xldeg.data.life import LifeData
from xldeg.data.renewals import Lives
from xldeg.errors import XldegError
from xldeg.methods.fit import (
    ACCUMULATING_WEAR,
    FAR,
    Basis,
    Description,
    Diagnostics,
    Fit,
    ForecastLives,
    Inference,
    LifeDistribution,
    ModelWeight,
    term_coefficients,
)
from xldeg.methods.never_failing import LimitedFailureDistribution
from xldeg.methods.paths.first_stage import FAILED, NO_TREND, OK, FirstStage
from xldeg.methods.paths.outlying_units import (
    far_longer,
    far_shorter,
    max_outliers,
    slow_unit_notice,
    without_wear,
)
from xldeg.methods.wear.cautions import (
    YOUNG_FLEET_WEAR,
    fast_units_notice,
    little_data_cautions,
    shock_cautions,
    time_text,
    young_fleet_notice,
)
from xldeg.methods.wear.crossings import Crossings
from xldeg.methods.wear.fitting import fit_fleet
from xldeg.methods.wear.fleet import FleetModel
from xldeg.methods.wear.life_distribution import (
    EMPIRICAL_SHARE,
    SCORES,
    LifePosterior,
    PosteriorDraws,
    TabulatedDistribution,
    with_early_share,
)
from xldeg.models.distributions import Distribution
from xldeg.models.quantity import Quantity, number
from xldeg.notices import Notice
from xldeg.numerics.grids import quantiles
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import listing

FLEXIBLE = "nonparametric"
_MOST_SETS, _LEAST_SETS = 1024, 256  # of lives; fewer in a large fleet, whose sets differ less
_LIVES_IN_ALL_SETS = 100_000  # beyond which there are fewer sets, to bound the time
_DRAWS_FOR_ESTIMATE = 1024  # whatever `replicates` is, so that it moves no estimate
_ENDLESS = 1e6  # times the oldest age: a forecast that long stands for one that never ends
_NO_SHARE = 1e-9  # stands for zero, which has no log odds
_LEAST_LISTED_WEIGHT = 0.01  # of a model: a lighter one has too few draws for a B10 of its own
_LOG_RATE_SDS = np.geomspace(0.003, 5, 150)  # the grid on which the terms' likelihood is maximised


@dataclass(frozen=True, eq=False)
class UnitLives:
    """Each unit's life: the one that it had if it crossed the limit, and otherwise draws of its forecast."""

    crossings: Crossings
    model: FleetModel
    units: Array  # those that have a life, in an order that their data alone decide
    unworn: Array  # those of them that surely show no wear, unlike the others
    draws: Array  # (set, unit of `units`); a set shares one draw of the fleet's parameters

    @property
    def failed(self) -> Array:
        return self.crossings.failed[self.units]

    @cached_property
    def medians(self) -> Array:
        return quantiles(self.draws.T, [0.5])[:, 0]

    def paths_ahead(self, units: Array, points: int) -> tuple[Array, Array]:
        """(unit, point): times from the last reading to the median life, and the median reading at each."""
        model, lives = self.model, np.full(len(self.crossings.times), np.nan)
        lives[self.units] = self.medians
        last = model.last_age[units, None]
        ahead = np.nan_to_num(lives[units, None] - last, posinf=0).clip(0) * np.linspace(0, 1, points)
        futures = model.futures(units, np.random.default_rng(0), model.limit[units])
        readings = [  # the same random numbers at each time make the path smooth
            np.median(
                futures.with_generator(np.random.default_rng(0)).readings(time[:, None], measured=False), 1
            )
            for time in ahead.T
        ]
        return last + ahead, np.column_stack(readings)


def unit_lives(data: Inspections, options: Options, trend: tuple[Array, Array]) -> UnitLives:
    """Fits the model of wear, and simulates the life of each unit that has not crossed the limit.

    `data` has a unit for each life, and is screened. `trend` is each one's slope and standard error.
    """
    count, none = len(data.labels), np.zeros(len(data.labels), bool)
    crossings = Crossings.of(data, options)
    data = data.keep(crossings.times[data.unit] != 0)  # a unit that was past the limit when new shows no wear
    lives = Lives(data, data.labels, np.arange(count), np.zeros(count), np.zeros(0, int), none, none)
    sets = int(np.clip(_LIVES_IN_ALL_SETS // count // _LEAST_SETS * _LEAST_SETS, _LEAST_SETS, _MOST_SETS))
    generator = np.random.default_rng(options.seed)
    # Under a mild condition a unit may show no wear yet, and the terms say how long it will last.
    unworn = without_wear(*trend) & np.isnan(crossings.times) & (options.terms is None)
    model = fit_fleet(lives, options.but(replicates=sets), generator, np.flatnonzero(unworn))
    units = model.order[crossings.ages[model.order] > 0]
    draws = np.repeat(crossings.times[:, None], len(model.draws), 1)
    for some in model.in_batches(units[~crossings.failed[units]]):
        draws[some] = model.last_age[some, None] + model.remaining(some, generator)[0]
    return UnitLives(crossings, model, units, unworn[units], generator.permutation(draws[units].T))


class WearFit(Fit):
    """A life distribution fitted to real and forecast lives. The estimate is the median of posterior draws.

    theta is beta and log sigma of the family with the most weight; the log odds of never failing; the terms'
    coefficients; and the log lives at `SCORES`, at the average condition.
    """

    stage: FirstStage
    inference = Inference("imputed", step=1e-3)

    def __init__(self, stage: FirstStage, lives: UnitLives, families: list[Distribution]) -> None:
        """With several `families`, a Polya tree may depart from them. A single one is the user's choice."""
        self.stage, self.unit_lives, self.families = stage, lives, families
        self.oldest = float(lives.crossings.data.times.max())
        endless = lives.unworn | ~(lives.medians < _ENDLESS * self.oldest)
        # A few spares are odd units. Any more are a share of the fleet that does not wear.
        self.never_fails = endless & (endless.sum() > max_outliers(len(endless)))
        self.design = stage.design(lives.units[~self.never_fails])
        if self.design.size <= len(self.design.names):
            raise XldegError(
                "Too few units wear to show the spread of their lives. Add units, or use fewer terms."
            )
        self.log_lives, self.odd = self._without_odd_lives(endless[~self.never_fails])
        self.early = far_shorter(np.median(self.log_lives, 0), self.design.matrix)
        weights = np.where(self.early, 0.0, 1.0)[None]
        self.life_posterior = LifePosterior.of(
            self.log_lives, self.design.matrix, families, len(families) > 1, weights
        )
        if not np.isfinite(self.life_posterior.probabilities).all():
            raise XldegError(
                "All units have the same life, so the spread of lives cannot be estimated. Add units."
            )
        self.best_family = int(np.argmax(self.life_posterior.probabilities.sum((0, 2))))
        generator = np.random.default_rng([stage.options.seed, 1])
        self._posterior_draws = self.life_posterior.draws(_DRAWS_FOR_ESTIMATE, generator)
        shares = self._shares(_DRAWS_FOR_ESTIMATE, generator)
        self._theta_draws = self._theta_from(self._posterior_draws, shares)
        self.theta = np.nanmedian(self._theta_draws, 0)
        self.warnings = tuple(self._warnings())

    def _describe(self) -> Description:
        return Description(
            next(iter(self._weights)),
            len(self.theta),
            estimator_name="lives as seen or forecast",
            as_options="method=auto",
            allows_for=frozenset({"path-misfit", "noise-bias", "distribution-misfit", ACCUMULATING_WEAR}),
            model_weights=self._model_weights,
        )

    @property
    def basis(self) -> Basis:
        cost = 4 * len(self.never_fails) + len(SCORES)
        return replace(super().basis, replicate_cost=cost, lives=lambda: self._lives)

    @property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics(self._loglik_with)

    def _without_odd_lives(self, endless: Array) -> tuple[Array, Array]:
        """The log lives as (set, unit), and a mask of the odd units, which would last far beyond the rest.

        Each of those is given the longest life of the others. Its own would widen the fitted spread, and so a
        better unit would shorten the early lives.
        """
        lives, matrix = self.unit_lives, self.design.matrix
        logs = np.log(np.fmin(lives.draws[:, ~self.never_fails], _ENDLESS * self.oldest))
        typical = np.median(logs, 0)
        odd = endless | lives.model.far_slower[lives.units][~self.never_fails]
        odd[~odd] = far_longer(typical[~odd], typical[~odd], matrix[~odd])
        expected = matrix @ np.linalg.lstsq(matrix[~odd], typical[~odd], rcond=None)[0]
        longest = (logs - expected)[:, ~odd].max(1, keepdims=True)
        return np.where(odd, expected + longest, logs), odd

    @property
    def rests_on_forecasts(self) -> bool:
        """Whether most units have yet to fail, or some have far outlasted those that did."""
        lives = self.unit_lives
        if lives.failed.mean() < 0.5:
            return True
        ages = lives.crossings.ages[lives.units]
        return bool(
            (ages[~lives.failed] > FAR * np.median(ages[lives.failed])).sum() > max_outliers(len(ages))
        )

    def _shares(self, count: int, generator: np.random.Generator) -> Array:
        """(draw, 2): the shares of units that never fail, and that fail far early, under Jeffreys' prior."""
        shares = np.zeros((count, 2))
        for column, which in enumerate((self.never_fails, self.early)):
            if which.any():
                shares[:, column] = generator.beta(which.sum() + 0.5, (~which).sum() + 0.5, count)
        return shares

    def _theta_from(self, posterior: PosteriorDraws, shares: Array) -> Array:
        """(draw, entry): theta, from draws of the distribution and of the two `_shares`."""
        never_fails, log_lives = np.maximum(shares[:, 0], _NO_SHARE), posterior.log_lives
        if self.early.any():
            early = np.median(self.log_lives[:, self.early], 0)
            at_average = early - posterior.slopes @ self.design.matrix[self.early, 1:].T
            log_lives = with_early_share(log_lives, at_average.mean(1, keepdims=True), shares[:, 1:])
        log_odds = np.log(never_fails / (1 - never_fails))
        return np.c_[posterior.theta[self.best_family], log_odds, posterior.slopes, log_lives]

    def draws(self, count: int, generator: np.random.Generator) -> Array:
        """(count, entry): posterior draws of theta, whose percentiles are the bounds."""
        drawn = self.life_posterior.draws(count, generator, empirical_share=EMPIRICAL_SHARE)
        return self._theta_from(drawn, self._shares(count, generator))

    def resample(self, weights: Array) -> Array:
        """theta for each row of bootstrap `weights` on the units, each fitted to a random set of lives."""
        stream = int(weights[0] @ np.arange(len(self.never_fails)))
        generator = np.random.default_rng([self.stage.options.seed, stream])
        log_lives = self.log_lives[generator.integers(len(self.log_lives), size=len(weights))]
        failing = weights[:, ~self.never_fails]
        flexible, ordinary = self.life_posterior.flexible, np.where(self.early, 0, failing)
        posterior = LifePosterior.of(log_lives, self.design.matrix, self.families, flexible, ordinary)
        shares = np.c_[weights @ self.never_fails / weights.sum(1), failing @ self.early / failing.sum(1)]
        return self._theta_from(posterior.draws(len(weights), generator, sampled=False), shares)

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        odds, slopes, log_lives = np.split(theta[:, len(row) + 1 :], [1, len(row)], axis=1)
        distribution = TabulatedDistribution(log_lives + slopes @ row[1:, None])
        if not self.never_fails.any():
            return distribution
        return LimitedFailureDistribution.of(
            distribution, odds, int(self.never_fails.sum()), len(self.never_fails)
        )

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        """The named parameters of the family with the most weight, at the average condition."""
        size = len(self.design.names)
        named = self.families[self.best_family].parameters(theta[:, :1], theta[:, size : size + 1])
        return named | term_coefficients(self.design, theta[:, :size], energy=1)

    def _loglik_with(self, design: Design) -> float:
        """The log likelihood of a regression of the units' log rates on `design`, for testing the terms.

        The lives themselves cannot test the terms, since their forecasts already depend on them.
        """
        sites, units = self.unit_lives.model.rates.sites, self.unit_lives.units[~self.never_fails]
        rated = (sites.precision[units] > 0) & ~self.odd
        rates, matrix = sites.mean[units][rated], design.matrix[rated]
        weights = 1 / (_LOG_RATE_SDS[:, None] ** 2 + 1 / sites.precision[units][rated])
        weighted = matrix.T * weights[:, None]
        beta = (np.linalg.pinv(weighted @ matrix) @ (weighted @ rates)[..., None])[..., 0]
        return float((np.log(weights) - weights * (rates - beta @ matrix.T) ** 2).sum(1).max() / 2)

    @cached_property
    def _weights(self) -> dict[str, tuple[float, Array]]:
        """For each kind of distribution, heaviest first: its weight, and which draws are of it."""
        probabilities, drawn = self.life_posterior.probabilities.mean(0), self._posterior_draws
        weights = {
            family.name: (float(probabilities[index, 0]), (drawn.family == index) & ~drawn.flexible)
            for index, family in enumerate(self.families)
        }
        weights[FLEXIBLE] = float(probabilities[:, 1:].sum()), drawn.flexible
        return dict(sorted(weights.items(), key=lambda item: -round(item[1][0], 6)))

    def _model_weights(self, condition: Condition) -> tuple[ModelWeight, ...]:
        """The weight of each kind of distribution that has enough to list, and its B10 at this condition."""
        distribution = self.life_distribution(self._theta_draws, self.design.row(condition))
        b10 = distribution.quantile(np.array([0.1])).value[:, 0]
        listed = {name: entry for name, entry in self._weights.items() if entry[0] >= _LEAST_LISTED_WEIGHT}
        total = sum(weight for weight, _ in listed.values())
        return tuple(
            ModelWeight(f"{self.path[0]} path, {name} lives", weight / total, number(np.nanmedian(b10[rows])))
            for name, (weight, rows) in listed.items()
        )

    @property
    def path(self) -> tuple[str, str]:
        return self.unit_lives.model.path, self.unit_lives.model.equation

    @cached_property
    def covariance(self) -> Array:
        return np.cov(self._theta_draws[np.isfinite(self._theta_draws).all(1)].T)

    @property
    def groups(self) -> Array:
        return np.ones(len(self.never_fails))

    @cached_property
    def _lives(self) -> tuple[LifeData, Design]:
        """The median lives as life data. Units that would far outlast the rest are suspensions."""
        lives, lasting = self.unit_lives, self.never_fails.copy()
        lasting[~self.never_fails] = self.odd & ~lives.failed[~self.never_fails]
        low = np.where(lasting, lives.medians[~lasting].max(), lives.medians)
        data = LifeData(
            low, np.where(lasting, np.inf, low), np.ones(len(low)), time_name=self.stage.data.time_name
        )
        return data, self.stage.design(lives.units)

    def forecast_lives(self, options: Options) -> ForecastLives:
        """Each unit's life with its bounds. For one that has failed, they are the readings on either side."""
        lives, crossings = self.unit_lives, self.unit_lives.crossings
        figures = np.full((len(self.stage.data.labels), 3), np.nan)
        figures[lives.units] = quantiles(lives.draws.T, [0.5, options.tail, 1 - options.tail])
        figures[lives.units[lives.unworn]] = np.nan
        figures[crossings.failed, 1:] = np.c_[crossings.read_short, crossings.read_past][crossings.failed]
        median, lower, upper = figures.T
        status = np.where(np.isnan(median) & (lives.model.status == OK), NO_TREND, lives.model.status)
        status = np.select([crossings.times >= 0, np.isfinite(median)], [FAILED, OK], status)
        return ForecastLives(median, *options.sided(lower, upper), status)

    def paths_ahead(self, units: Array, points: int) -> tuple[Array, Array]:
        return self.unit_lives.paths_ahead(units, points)

    def _warnings(self) -> Iterator[Notice]:
        lives, data = self.unit_lives, self.stage.data

        def names(units: Array) -> list[str]:
            return [data.name(i) for i in np.sort(units)]

        yield from lives.model.screened.warnings
        if not lives.failed.all():
            yield from (notice for notice in lives.model.cautions if notice.code != "path-misfit")
            yield from little_data_cautions(lives.model)
            if lives.model.worn.max() < YOUNG_FLEET_WEAR:
                yield young_fleet_notice(lives.model)
            yield from shock_cautions(lives.model)
        if self.odd.any():
            yield slow_unit_notice(
                names(lives.units[~self.never_fails][self.odd]),
                "Each is counted as lasting as long as the longest of the others",
            )
        if self.early.any():
            yield fast_units_notice(
                names(lives.units[~self.never_fails][self.early]),
                "The figures assume that the same share of new units will fail as early.",
            )
        if (left_out := np.setdiff1d(np.flatnonzero(data.counts), lives.units)).size:
            yield Notice(
                "units-left-out",
                f"The figures leave out {listing(names(left_out))}. A unit must start short of the limit, "
                "and have a reading after time zero. If such a unit really failed early, the lives are too "
                "long. Add or correct its readings.",
            )
        if np.median(lives.medians[~self.never_fails]) > FAR * self.oldest:
            yield Notice(
                "extrapolation",
                f"Most units are expected to last over {FAR} times as long as the oldest has run "
                f"({time_text(self.oldest, data, self.stage.options)}). If wear speeds up with age, these "
                "lives are too long. Analyse again as the units get older.",
            )
