"""Life figures from the model of wear: a distribution of the lives that the units had, or will have."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from xldeg.data.conditions import Condition, Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.coefficients import term_coefficients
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
)
from xldeg.methods.never_failing import LimitedLaw
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.odd_units import far_longer, far_shorter, most_odd, odd_unit_notice
from xldeg.methods.paths.status import FAILED, NO_TREND, OK
from xldeg.methods.wear.cautions import evidence_cautions, shock_cautions, unseen_wear
from xldeg.methods.wear.life_law import OWN_SHARE, SCORES, LawDraws, LifeLaws, TabulatedLaw, with_early_share
from xldeg.methods.wear.unit_lives import UnitLives
from xldeg.models.distributions import Distribution
from xldeg.models.quantity import Quantity, number
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import listing, plain, significant

FLEXIBLE = "nonparametric"
_FOR_ESTIMATE = 1024  # draws, whatever `replicates` is, so that it moves no estimate
_ENDLESS = 1e6  # times the oldest age: a forecast that long stands for one that never ends
_NO_SHARE = 1e-9  # stands for zero, which has no log odds
_LISTED = 0.01  # the least weight of a model that is listed
_SPREADS = np.geomspace(0.003, 5, 150)  # of log rates, on which the terms' likelihood is maximised


class WearFit(Fit):
    """The estimate is the median of the draws.

    theta is beta and log sigma of the family with the most weight; the log odds of never failing; the terms'
    coefficients; and the log lives at `SCORES`, at the average condition.
    """

    stage: FirstStage
    inference = Inference("imputed", step=1e-3)

    def __init__(self, stage: FirstStage, lives: UnitLives, families: list[Distribution]) -> None:
        """A single family is the user's, and is held. `stage` has the readings, and says how to show them."""
        self.stage, self.unit_lives, self.families = stage, lives, families
        self.oldest = float(lives.crossings.data.times.max())
        endless = lives.unworn | ~(lives.medians < _ENDLESS * self.oldest)
        # A few spares are odd units. Any more are a share of the fleet that does not wear.
        self.never = endless & (endless.sum() > most_odd(len(endless)))
        self.design = stage.design(lives.units[~self.never])
        if self.design.size <= len(self.design.names):
            raise XldegError(
                "Too few units wear to show the spread of their lives. Add units, or use fewer terms."
            )
        self.log_lives, self.odd = self._without_odd_lives(endless[~self.never])
        self.early = far_shorter(np.median(self.log_lives, 0), self.design.matrix)
        self.laws = LifeLaws.of(
            self.log_lives, self.design.matrix, families, len(families) > 1, 1.0 * ~self.early[None]
        )
        if not np.isfinite(self.laws.chances).all():
            raise XldegError(
                "All units have the same life, so the spread of lives cannot be estimated. Add units."
            )
        self.best_family = int(np.argmax(self.laws.chances.sum((0, 2))))
        generator = np.random.default_rng([stage.options.seed, 1])
        self._laws_drawn = self.laws.draws(_FOR_ESTIMATE, generator)
        self._drawn = self._joined(self._laws_drawn, self._shares(_FOR_ESTIMATE, generator))
        self.theta = np.nanmedian(self._drawn, 0)
        self.warnings = tuple(self._cautions())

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
        return replace(
            super().basis, replicate_cost=4 * len(self.never) + len(SCORES), lives=lambda: self._lives
        )

    @property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics(self._loglik_with)

    def _without_odd_lives(self, endless: Array) -> tuple[Array, Array]:
        """The sets of log lives, in which an odd unit lasts as long as the longest of the others.

        Its own life would widen the fitted spread, and so a better unit would shorten the early lives.
        """
        lives, matrix = self.unit_lives, self.design.matrix
        logs = np.log(np.fmin(lives.draws[:, ~self.never], _ENDLESS * self.oldest))
        typical = np.median(logs, 0)
        odd = endless | lives.model.odd[lives.units][~self.never]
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
        return bool((ages[~lives.failed] > FAR * np.median(ages[lives.failed])).sum() > most_odd(len(ages)))

    def _shares(self, count: int, generator: np.random.Generator) -> Array:
        """(draw, 2): of units that never fail, and of the early among the others, by Jeffreys' prior."""
        found = np.zeros((count, 2))
        for column, which in enumerate((self.never, self.early)):
            if which.any():
                found[:, column] = generator.beta(which.sum() + 0.5, (~which).sum() + 0.5, count)
        return found

    def _joined(self, laws: LawDraws, shares: Array) -> Array:
        never, log_lives = np.maximum(shares[:, 0], _NO_SHARE), laws.log_lives
        if self.early.any():
            at_average = (
                np.median(self.log_lives[:, self.early], 0)
                - laws.slopes @ self.design.matrix[self.early, 1:].T
            )
            log_lives = with_early_share(log_lives, at_average.mean(1, keepdims=True), shares[:, 1:])
        return np.c_[laws.theta[self.best_family], np.log(never / (1 - never)), laws.slopes, log_lives]

    def draws(self, count: int, generator: np.random.Generator) -> Array:
        """Of theta, whose percentiles are the bounds."""
        return self._joined(
            self.laws.draws(count, generator, own_share=OWN_SHARE), self._shares(count, generator)
        )

    def resample(self, weights: Array) -> Array:
        generator = np.random.default_rng(
            [self.stage.options.seed, int(weights[0] @ np.arange(len(self.never)))]
        )
        log_lives = self.log_lives[generator.integers(len(self.log_lives), size=len(weights))]
        failing = weights[:, ~self.never]
        laws = LifeLaws.of(
            log_lives, self.design.matrix, self.families, self.laws.flexible, failing * ~self.early
        )
        shares = np.c_[weights @ self.never / weights.sum(1), failing @ self.early / failing.sum(1)]
        return self._joined(laws.draws(len(weights), generator, sampled=False), shares)

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        odds, slopes, log_lives = np.split(theta[:, len(row) + 1 :], [1, len(row)], axis=1)
        law = TabulatedLaw(log_lives + slopes @ row[1:, None])
        return LimitedLaw.of(law, odds, int(self.never.sum()), len(self.never)) if self.never.any() else law

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        """Of the family with the most weight, at the average condition."""
        size = len(self.design.names)
        named = self.families[self.best_family].parameters(theta[:, :1], theta[:, size : size + 1])
        return named | term_coefficients(self.design, theta[:, :size], energy=1)

    def _loglik_with(self, design: Design) -> float:
        """Of the units' own log rates. Their forecasts lean on the terms, and so cannot test them."""
        sites, units = self.unit_lives.model.rates.sites, self.unit_lives.units[~self.never]
        told = (sites.precision[units] > 0) & ~self.odd
        rates, matrix = sites.mean[units][told], design.matrix[told]
        weights = 1 / (_SPREADS[:, None] ** 2 + 1 / sites.precision[units][told])
        weighted = matrix.T * weights[:, None]
        beta = (np.linalg.pinv(weighted @ matrix) @ (weighted @ rates)[..., None])[..., 0]
        return float((np.log(weights) - weights * (rates - beta @ matrix.T) ** 2).sum(1).max() / 2)

    @cached_property
    def _weights(self) -> dict[str, tuple[float, Array]]:
        """For each kind of distribution, heaviest first: its weight, and which draws are of it."""
        chances, drawn = self.laws.chances.mean(0), self._laws_drawn
        found = {
            family.name: (float(chances[index, 0]), (drawn.family == index) & ~drawn.flexible)
            for index, family in enumerate(self.families)
        }
        found[FLEXIBLE] = float(chances[:, 1:].sum()), drawn.flexible
        return dict(sorted(found.items(), key=lambda each: -round(each[1][0], 6)))

    def _model_weights(self, condition: Condition) -> tuple[ModelWeight, ...]:
        b10 = (
            self.life_distribution(self._drawn, self.design.row(condition))
            .quantile(np.array([0.1]))
            .value[:, 0]
        )
        listed = {name: each for name, each in self._weights.items() if each[0] >= _LISTED}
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
        return np.cov(self._drawn[np.isfinite(self._drawn).all(1)].T)

    @property
    def groups(self) -> Array:
        return np.ones(len(self.never))

    @cached_property
    def _lives(self) -> tuple[LifeData, Design]:
        """Those with no life of their own are shown as outlasting the rest."""
        lives, lasting = self.unit_lives, self.never.copy()
        lasting[~self.never] = self.odd & ~lives.failed[~self.never]
        low = np.where(lasting, lives.medians[~lasting].max(), lives.medians)
        data = LifeData(
            low, np.where(lasting, np.inf, low), np.ones(len(low)), time_name=self.stage.data.time_name
        )
        return data, self.stage.design(lives.units)

    def forecast_lives(self, options: Options) -> ForecastLives:
        lives = self.unit_lives
        found = np.full((len(self.stage.data.labels), 3), np.nan)
        found[lives.units] = lives.quantiles([0.5, options.tail, 1 - options.tail])
        found[lives.units[lives.unworn]] = np.nan
        failed = lives.crossings.failed
        found[failed, 1:] = np.c_[lives.crossings.read_short, lives.crossings.read_past][failed]
        status = np.where(np.isfinite(found[:, 0]), OK, lives.model.status)
        status = np.where(
            lives.crossings.times >= 0,
            FAILED,
            np.where(np.isnan(found[:, 0]) & (status == OK), NO_TREND, status),
        )
        return ForecastLives(found[:, 0], *options.sided(found[:, 1], found[:, 2]), status)

    def paths_ahead(self, units: Array, points: int) -> tuple[Array, Array]:
        return self.unit_lives.paths_ahead(units, points)

    def _cautions(self) -> Iterator[Notice]:
        lives, data = self.unit_lives, self.stage.data

        def names(units: Array) -> str:
            return listing([data.name(i) for i in np.sort(units)])

        yield from lives.model.screened.warnings
        if not lives.failed.all():
            yield from (each for each in lives.model.cautions if each.code != "path-misfit")
            yield from evidence_cautions(lives.model)
            yield from unseen_wear(lives.model)
            yield from shock_cautions(lives.model)
        if self.odd.any():
            odd = np.sort(lives.units[~self.never][self.odd])
            yield odd_unit_notice(
                list(map(data.name, odd)), "Each is counted as lasting as long as the longest of the others"
            )
        if self.early.any():
            yield Notice(
                "stray-unit",
                f"Wearing far faster than the rest: {names(lives.units[~self.never][self.early])}. The "
                "figures take it that new units will fail so early about as often, and that the others are "
                "no worse for it. Check its readings, and leave it out only if its cause has been put right.",
            )
        if (left_out := np.setdiff1d(np.flatnonzero(data.counts), lives.units)).size:
            yield Notice(
                "units-left-out",
                "Left out for having no reading after time zero, or being past the limit when new: "
                f"{names(left_out)}.",
            )
        if np.median(lives.medians[~self.never]) > FAR * self.oldest:
            yield Notice(
                "extrapolation",
                f"Most units are expected to last over {FAR} times the oldest age in the data "
                f"({plain(significant(self.oldest, 3))}). These lives rest on wear going on as it has.",
            )
