"""Prior and posterior draws beside the relative likelihood, in the plane of B10 and the spread of life.

As in Li and Meeker (2013, figures 3 and 4), the relative likelihood is L / max L. Any other parameters are
profiled out: at each point they take the values that make L greatest.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.bayes.posterior import NUMBERS_AT_ONCE, Posterior
from xldeg.methods.fit import Fit
from xldeg.methods.life_distributions import ParametricDistribution
from xldeg.methods.likelihood_model import in_pieces
from xldeg.models.distributions import DISTRIBUTIONS, Distribution
from xldeg.numerics.linalg import Array
from xldeg.numerics.mcmc import Proposal, run_chains, tune
from xldeg.numerics.optimise import maximise

_SHOWN = 600  # draws: more would hide the contours
_PRIOR_DRAWS = 40_000  # many, since few of a vague prior's fall within the picture
# These keep the picture quick, since a profile takes a search at every point of its grid.
_MOST_OTHERS = 4  # parameters to profile out
_PLAIN, _PROFILED = (71, 5000), (29, 300)  # points along a side of the grid, and the most rows of data


@dataclass(frozen=True, eq=False)
class LikelihoodMap:
    """What the contour plot shows. Points have B10 and the spread on their last axis."""

    spread_name: str
    grid: Array  # (side, side, 2)
    log_relative: Array  # at each point of the grid
    profiled: bool
    peak: Array | None  # the maximum-likelihood estimate
    prior: Array  # draws, of those that fall within the grid
    prior_share: float  # the share of the prior that does
    posterior: Array


class _Plane:
    """A model in other coordinates: a *point* is theta with B10, on the y scale, in place of the location."""

    def __init__(self, fit: Fit, target: Posterior, distribution: Distribution, row: Array) -> None:
        assert fit.posterior is not None
        self.fit, self.target, self.model = fit, target, target.model
        self.distribution, self.row = distribution, row
        self.axes = [0, len(fit.design.names)]  # the entries for B10 and the spread
        self.others = [j for j in range(len(fit.theta)) if j not in self.axes]
        self.spread = target.defaults[self.axes[1]]
        self.draws = self.points(fit.posterior.draws)
        # B10's y is linear in the location, with the same slope everywhere.
        self.slope = np.diff(self.points(fit.theta + np.outer([0, 1], np.eye(len(fit.theta))[0]))[:, 0])

    def points(self, theta: Array) -> Array:
        """A batch of theta, with B10 in place of the location."""
        b10 = self.model.life_distribution(theta, self.row).quantile(np.array([0.1])).value
        return np.column_stack([self.distribution.to_y(b10), theta[:, 1:]])

    def theta(self, points: Array) -> Array:
        """The inverse of `points`."""
        theta = np.column_stack([np.full(len(points), self.fit.theta[0]), points[:, 1:]])
        theta[:, 0] += (points[:, 0] - self.points(theta)[:, 0]) / self.slope
        return theta

    def in_user_units(self, points: Array) -> Array:
        """Each point's B10 and spread as they are plotted, (points, 2)."""
        spread = self.spread.parameters[self.spread.label](self.theta(points))
        return np.column_stack([self.distribution.to_time(points[:, 0]), spread])

    def log_likelihood(self, points: Array) -> Array:
        pieces = 1 + len(points) * len(self.model.groups) // NUMBERS_AT_ONCE
        return in_pieces(lambda piece: self.model.log_likelihood(self.theta(piece)), points, pieces)

    def log_prior(self, points: Array) -> Array:
        return np.nan_to_num(self.target.log_prior(self.theta(points)), nan=-np.inf, neginf=-np.inf)

    def prior_draws(self, generator: np.random.Generator) -> Array:
        """Points drawn from the prior by MCMC; none if the sampler cannot find it."""
        target = self.target
        centre, sd = target.centre.copy(), target.sd.copy()
        for j in (0, *(given.index for given in target.stated)):
            centre[j] = np.median(self.draws[:, j])
        for given in target.stated:
            j = given.index
            sd[j] = 3 * (self.draws[:, j].std() if given.prior.proper else sd[j])
        proposal = tune(self.log_prior, Proposal(np.ones(1), centre[None], np.diag(sd)[None]), generator, 2)
        if proposal is None:
            return self.draws[:0]
        return run_chains(self.log_prior, proposal, generator, _PRIOR_DRAWS).reshape(-1, len(sd))

    def profile(self, grid: Array) -> tuple[Array, Array]:
        """The best point, and its log likelihood, at each pair of B10 and spread in `grid`, (pairs, 2).

        Each search starts from the regression of the posterior draws on those two.
        """
        centre, covariance = self.draws.mean(0), np.cov(self.draws.T)
        regression = np.linalg.solve(covariance[np.ix_(self.axes, self.axes)], covariance[self.axes])
        starts = centre + (grid - centre[self.axes]) @ regression
        if not self.others:
            return starts, self.log_likelihood(starts)
        steps = np.eye(len(centre))[self.others] * self.draws.std(0)
        moves, converged = maximise(
            lambda moves, rows: self.log_likelihood(starts[rows] + moves @ steps),
            np.zeros((len(starts), len(steps))),
            tolerance=1e-2,
            iterations=25,
        )
        points = np.where(converged[:, None], starts + moves @ steps, starts)
        return points, np.where(converged, self.log_likelihood(points), np.nan)


def _window(posterior: Array, wanted: Array, most: float) -> tuple[Array, Array]:
    """The corners of a box around the draws, widened towards `wanted` points by at most that share of it."""
    low, high = np.quantile(posterior, [0.002, 0.998], axis=0)
    width = high - low
    return (
        np.clip(wanted.min(0, initial=np.inf) - 0.1 * width, low - most * width, low - width / 4),
        np.clip(wanted.max(0, initial=-np.inf) + 0.1 * width, high + width / 4, high + most * width),
    )


def _thinned(points: Array) -> Array:
    return points[:: max(len(points) // _SHOWN, 1)][:_SHOWN]


@np.errstate(all="ignore")
def likelihood_map(fit: Fit, row: Array, seed: int) -> LikelihoodMap | None:
    """The contours and draws of a Bayesian fit, at the condition `row`.

    None unless life has a two-parameter distribution, and the model and its data are small enough.
    """
    target: Posterior | None = fit.posterior.target if fit.posterior else None
    if target is None or not isinstance(
        life := fit.life_distribution(fit.theta[None], row), ParametricDistribution
    ):
        return None
    side, most_rows = _PLAIN if len(fit.theta) == 2 else _PROFILED
    two_parameters = life.distribution.name in DISTRIBUTIONS and life.distribution.has_spread
    if not two_parameters or len(fit.theta) > 2 + _MOST_OTHERS or len(fit.groups) > most_rows:
        return None
    plane = _Plane(fit, target, life.distribution, row)
    if not np.isfinite(plane.draws).all():
        return None
    prior = plane.prior_draws(np.random.default_rng(seed))
    peak = plane.points(target.model.maximum(target.model.log_likelihood, fit.theta)[None])
    peak = peak[np.isfinite(peak).all(1)]
    prior_ends = np.quantile(prior, [0.005, 0.995], axis=0) if len(prior) else prior
    wanted = np.r_[prior_ends, peak][:, plane.axes]
    low, high = _window(plane.draws[:, plane.axes], wanted, 0.5 if plane.others else 1)
    points, logs = plane.profile(np.stack(np.meshgrid(*np.linspace(low, high, side).T), -1).reshape(-1, 2))
    top = np.nanmax(np.r_[logs, plane.log_likelihood(np.r_[peak, plane.draws[:1]])])
    inside = ((prior[:, plane.axes] > low) & (prior[:, plane.axes] < high)).all(1)
    return LikelihoodMap(
        plane.spread.label,
        plane.in_user_units(points).reshape(side, side, 2),
        (logs - top).reshape(side, side),
        bool(plane.others),
        plane.in_user_units(peak)[0] if len(peak) else None,
        plane.in_user_units(_thinned(prior[inside])),
        float(inside.mean()) if len(prior) else 0.0,
        plane.in_user_units(_thinned(plane.draws)),
    )
