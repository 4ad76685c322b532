"""What a report is about. A `Study` is a result with the further figures that only a report needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.analysis import ranking
from xldeg.analysis.bayesian import sensitivity
from xldeg.analysis.degradation import analyse_stage
from xldeg.analysis.estimation import Estimation
from xldeg.analysis.records import DistributionRank, Figure, Sensitivity
from xldeg.analysis.results import Comparison, Result
from xldeg.data.conditions import Design, build_design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.maintenance.results import Backtest, Forecast, Score
from xldeg.methods.bayes.posterior import BayesFit
from xldeg.methods.destructive.model import DestructiveModel
from xldeg.methods.effects.mixed_fit import MixedFit
from xldeg.methods.effects.population import PopulationFit
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.methods.paths.choice import PathRank, rank_paths
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.scaling import Scaling
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.report.text.phrases import bounds_name, time_unit

MOST_CURVES = 8
_MOST_RANKED = 200_000  # readings; fitting every path to more would hold up the report


@dataclass(frozen=True, eq=False)
class Study:
    result: Result
    comparison: Comparison | None = None

    @classmethod
    def of(cls, subject: Result | Comparison) -> "Study":
        return cls(subject._trusted, subject) if isinstance(subject, Comparison) else cls(subject)

    @property
    def compared(self) -> list[Result]:
        return [entry.result for entry in self.comparison.entries if entry.result] if self.comparison else []

    @property
    def estimation(self) -> Estimation:
        return self.result._estimation

    @property
    def options(self) -> Options:
        return self.estimation.options

    @property
    def stage(self) -> FirstStage | None:
        fit = self.estimation.fit
        if isinstance(fit, LikelihoodFit):
            return fit.model.stage
        return fit.stage if isinstance(fit, DistributionFit | PopulationFit) else None

    @property
    def destructive(self) -> DestructiveModel | None:
        fit = self.estimation.fit
        return (
            fit.model if isinstance(fit, LikelihoodFit) and isinstance(fit.model, DestructiveModel) else None
        )

    @property
    def scaling(self) -> Scaling | None:
        source = self.stage or self.destructive
        return source.scaling if source else None

    @cached_property
    def sensitivity(self) -> tuple[Sensitivity, ...]:
        fit = self.estimation.fit
        return self.result.sensitivity or (
            sensitivity(fit, self.options) if isinstance(fit, BayesFit) else ()
        )

    @cached_property
    def lives(self) -> tuple[LifeData, Design]:
        """The failure times, real or pseudo, and their conditions."""
        fit = self.estimation.fit
        if isinstance(fit, DistributionFit):
            return fit.data, fit.design
        if isinstance(fit, LikelihoodFit) and self.stage is None:
            return fit.model.lives, fit.design
        assert self.stage is not None
        data = self.stage.data
        return self.stage.life, build_design(
            data.covariates, self.options, self.stage.counted, list(data.labels)
        )

    @cached_property
    def paths(self) -> Array:
        """Each unit's fitted path: its own, or for a mixed model the one predicted for it."""
        assert self.stage is not None
        fit, theta = self.estimation.fit, self.stage.fits.theta
        if isinstance(fit, MixedFit):
            theta = np.full_like(theta, np.nan)
            theta[fit.units] = fit.unit_paths
        return theta

    @property
    def time_name(self) -> str:
        """For an axis. Where failures lie in intervals, the header names only their lower ends."""
        lives = self.lives[0]
        return (self.time_unit.strip() if lives.has_intervals else lives.time_name) or "Time"

    @property
    def bounds_name(self) -> str:
        return bounds_name(self.result.level, self.result.sides)

    @property
    def time_unit(self) -> str:
        return time_unit(self.lives[0].time_name)

    @cached_property
    def headlines(self) -> list[dict[str, Figure]]:
        """For each condition, from the earliest B10 to the latest: the MTTF, B10 and the median."""
        figures = self.estimation.figures([("mttf", None), ("quantile", 0.1), ("quantile", 0.5)])
        found = [
            dict(zip(("mttf", "b10", "b50"), figures[i : i + 3], strict=True))
            for i in range(0, len(figures), 3)
        ]
        return sorted(
            found, key=lambda each: np.inf if each["b10"].estimate is None else each["b10"].estimate
        )

    @property
    def worst(self) -> dict[str, Figure]:
        return self.headlines[0]

    @cached_property
    def curves(self) -> tuple[Array, Array]:
        """Times, and for each condition the fraction failed with its lower and upper bound."""
        theta, shown = self.estimation.fit.theta[None], range(len(self.estimation.conditions))[:MOST_CURVES]
        lives = np.hstack(
            [self.estimation.law(theta, i).quantile(np.array([0.002, 0.5, 0.98])).value[0] for i in shown]
        )
        known = np.r_[self.lives[0].low, self.lives[0].high]
        known = known[np.isfinite(known) & (known > 0)]
        lives = lives[np.isfinite(lives) & (lives > 0)]
        end = lives.max() if lives.size else known.max()
        if not self.options.use and known.size:
            end = min(end, 10 * known.max())
        begin = min(lives.min(initial=end), self.lives[0].high.min(), end / 2)
        times = np.unique(np.r_[np.geomspace(begin, end, 20), np.linspace(0, end, 25)[1:-1]])
        figures = self.estimation.figures([("reliability", float(time)) for time in times])
        failed = 1 - np.array([(f.estimate, f.upper, f.lower) for f in figures], float)
        return times, failed.reshape(-1, len(times), 3)[:MOST_CURVES]

    @cached_property
    def distributions(self) -> tuple[DistributionRank, ...]:
        try:
            return ranking.rank(*self.lives)
        except XldegError:
            return ()

    @cached_property
    def path_ranks(self) -> tuple[PathRank, ...]:
        if self.stage is None or len(self.stage.data.times) > _MOST_RANKED:
            return ()
        return rank_paths(self.stage.screened, self.stage.options)

    @cached_property
    def approximate(self) -> Result | None:
        """The approximate method beside a mixed model with terms, as a check on it."""
        if self.stage is None or self.result.method != "mixed" or not self.options.terms:
            return None
        try:
            return analyse_stage(self.stage, self.options.but(method="approximate", distribution="lognormal"))
        except XldegError:
            return None


Run = Forecast | Backtest
Subject = Study | Run


def scores_of(run: Run) -> tuple[Score, ...]:
    return run.backtest if isinstance(run, Forecast) else run.scores
