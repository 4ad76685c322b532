"""A result's fit, and the further tables that are worked out only when a report or `to_frame` asks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xldeg import progress
from xldeg.analysis.estimation import B10, Estimation, Wanted
from xldeg.analysis.modes import shares_over_time
from xldeg.analysis.records import CurvePoint, Figure, FrozenDict, ModeShare, Sensitivity
from xldeg.data.conditions import Condition, Design, prior_row
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.bayes.contours import LikelihoodMap, likelihood_map
from xldeg.methods.bayes.posterior import UNSOUND
from xldeg.methods.fit import Fit
from xldeg.methods.life import ranking
from xldeg.methods.life.distribution_fit import fit_distribution
from xldeg.methods.method import Method
from xldeg.methods.paths.choice import PathRank, rank_paths
from xldeg.methods.registry import fit_by, method_of
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.models.quantity import number
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import significant

# As many of each as a chart has room for.
MOST_CURVES = 8
_MOST_TRACED_PARAMETERS = 6
_MOST_RELIABILITIES = 4
_MOST_RANKED = 200_000  # readings; fitting every path to more would hold up the report


@dataclass(frozen=True, eq=False)
class Workings:
    """What lies behind a result: its method and estimation, and the tables made from them on demand."""

    method: Method
    estimation: Estimation

    @property
    def fit(self) -> Fit:
        return self.estimation.fit

    @property
    def options(self) -> Options:
        return self.estimation.options

    @property
    def groups(self) -> Sequence[tuple[Condition, "Workings"]]:
        """Each group of `by` with its own workings. Without `by`, the whole is the one group."""
        return [({}, self)]

    @cached_property
    def lives(self) -> tuple[LifeData, Design]:
        return self.fit.basis.lives()

    @cached_property
    def headlines(self) -> list[dict[str, Figure]]:
        """For each condition, from the earliest B10 to the latest: the MTTF, B10 and the median."""
        figures = self.estimation.figures([("mttf", None), ("quantile", 0.1), ("quantile", 0.5)])
        rows = [
            dict(zip(("mttf", "b10", "b50"), figures[i : i + 3], strict=True))
            for i in range(0, len(figures), 3)
        ]
        return sorted(rows, key=lambda row: np.inf if row["b10"].estimate is None else row["b10"].estimate)

    @cached_property
    @np.errstate(all="ignore")
    def curve_times(self) -> Array:
        """The ages at which curves are drawn. They span the lives of the conditions that a chart shows."""
        shown = range(len(self.estimation.conditions))[:MOST_CURVES]
        distributions = (self.estimation.life_distribution(self.fit.theta[None], i) for i in shown)
        lives = np.hstack([each.quantile(np.array([0.002, 0.5, 0.98])).value[0] for each in distributions])
        known = np.r_[self.lives[0].low, self.lives[0].high]
        known = known[np.isfinite(known) & (known > 0)]
        lives = lives[np.isfinite(lives) & (lives > 0)]
        end = lives.max() if lives.size else known.max()
        if not self.options.use and known.size:
            end = min(end, 10 * known.max())
        begin = min(lives.min(initial=end), self.lives[0].high.min(), end / 2)
        # Even steps on both a logarithmic and a linear axis.
        return np.unique(np.r_[np.geomspace(begin, end, 20), np.linspace(0, end, 25)[1:-1]])

    @cached_property
    def curve(self) -> tuple[Figure, ...]:
        """For each condition, the reliability at each of `curve_times`. Like the lives, it is from new."""
        return self.estimation.figures([("reliability", t) for t in self.curve_times.tolist()], from_new=True)

    @cached_property
    def curve_with_hazard(self) -> tuple[CurvePoint, ...]:
        rates = self.estimation.figures([("hazard", t) for t in self.curve_times.tolist()], from_new=True)
        return tuple(
            CurvePoint(r.kind, r.at, r.condition, r.estimate, r.lower, r.upper, h.estimate, h.lower, h.upper)
            for r, h in zip(self.curve, rates, strict=True)
        )

    @cached_property
    def mode_shares(self) -> tuple[ModeShare, ...]:
        """What each failure mode has caused by each of `curve_times`, in every group."""
        return tuple(
            replace(each, condition=FrozenDict({**group, **each.condition}))
            for group, workings in self.groups
            for each in shares_over_time(workings.estimation, self.curve_times)
        )

    @cached_property
    def distributions(self) -> tuple[ranking.DistributionRank, ...]:
        """The life distributions, ranked on these lives; empty if they cannot be ranked."""
        if self.fit.parts:  # a ranking would take all modes as one
            return ()
        try:
            return ranking.rank(*self.lives)
        except XldegError:
            return ()

    def line_on_paper(self, distribution: str) -> Array | None:
        """Maximum-likelihood mu and log sigma of a named distribution, for a probability plot; or None."""
        try:
            return fit_distribution(*self.lives, DISTRIBUTIONS[distribution]).theta
        except XldegError:
            return None

    @cached_property
    def path_ranks(self) -> tuple[PathRank, ...]:
        """The paths, ranked on these readings; empty for life data or a very large fleet."""
        stage = self.fit.stage
        if stage is None or len(stage.data.times) > _MOST_RANKED:
            return ()
        return rank_paths(stage.screened, stage.options)

    @cached_property
    @np.errstate(all="ignore")
    def cross_check(self) -> tuple[Figure, ...]:
        """With terms, the same figures by the simpler method that this one names; otherwise none."""
        if not (self.method.cross_check and self.options.terms):
            return ()
        options = self.options.but(shape=None, **self.method.cross_check)
        try:
            fit = fit_by(method_of(self.method.data, options), self.fit.stage, options)
            other = Estimation.of(fit, options)
        except XldegError:
            return ()
        return other.figures(other.asked)

    @cached_property
    @np.errstate(all="ignore")
    def parameter_draws(self) -> dict[str, Array]:
        """Posterior draws of the parameters that have a stated prior, of B10, and then of the others."""
        posterior = self.fit.posterior
        if posterior is None:
            return {}
        draws = {prior.name: prior.value(posterior.draws) for prior in posterior.stated}
        if not any(name.lower() == "b10" for name in draws):
            draws["B10"] = self.estimation.life_distribution(posterior.draws, 0).quantile(B10).value
        for name, quantity in self.fit.parameters(posterior.draws).items():
            if not name.startswith("reciprocal"):
                draws.setdefault(name, quantity.value)
        varying = [(name, x[:, 0]) for name, x in draws.items() if np.isfinite(x).all() and np.ptp(x)]
        return dict(varying[:_MOST_TRACED_PARAMETERS])

    @cached_property
    @np.errstate(all="ignore")
    def figure_draws(self) -> list[tuple[Figure, Array]]:
        """Posterior draws of the first condition's MTTF, B10 and reliabilities.

        If no time was asked for, the reliability is that at B10, to two figures.
        """
        if self.fit.posterior is None:
            return []
        life = self.estimation.from_age(self.estimation.life_distribution(self.fit.posterior.draws, 0))
        b10 = life.quantile(B10).value
        times = list(self.options.at[:_MOST_RELIABILITIES])
        if not times and 0 < np.median(b10) < np.inf:
            times = [significant(np.median(b10), 2)]
        wanted: list[Wanted] = [("mttf", None), ("quantile", 0.1), *(("reliability", time) for time in times)]
        draws = np.hstack([life.mean().value, b10, life.reliability(np.array(times)).value])
        pairs = zip(self.estimation.figures(wanted), draws.T, strict=False)
        return [(figure, values) for figure, values in pairs if figure.estimate is not None]

    @cached_property
    def likelihood_map(self) -> LikelihoodMap | None:
        """For a Bayesian fit, the likelihood's contours at the condition where a prior on life holds."""
        if self.fit.posterior is None:
            return None
        return likelihood_map(self.fit, prior_row(self.fit.design, self.options), self.options.seed)

    @cached_property
    @np.errstate(all="ignore")
    def sensitivity(self) -> tuple[Sensitivity, ...]:
        """B10 under each change to the priors."""
        rows, options, refits = [], self.options, self.fit.under_other_priors()
        for done, (name, refit) in enumerate(refits.items()):
            try:
                with progress.part("Varying the priors", done, len(refits)):
                    other = refit()
            except XldegError:
                rows.append(Sensitivity(name, None, None, None, "no sound posterior"))
                continue
            assert other.posterior is not None
            life = other.life_distribution(other.posterior.draws, prior_row(other.design, options))
            levels = [0.5, options.tail, 1 - options.tail]
            estimate, *bounds = np.quantile(life.quantile(B10).value, levels, method="nearest")
            lower, upper = map(number, options.sided(*bounds))
            note = "not sound" if any(notice.code in UNSOUND for notice in other.warnings) else ""
            rows.append(Sensitivity(name, number(estimate), lower, upper, note))
        return tuple(rows)
