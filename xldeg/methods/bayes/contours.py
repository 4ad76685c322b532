"""Prior and posterior draws beside the relative likelihood, in the plane of B10 and the spread of life.

As in Li and Meeker (2013, figures 3 and 4), the relative likelihood is L / max L. Any other parameters are
profiled out: at each point they take the values that make L greatest.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from xldeg.methods.bayes.posterior import Posterior
from xldeg.methods.fit import Fit
from xldeg.methods.laws import ParametricLaw
from xldeg.models.distributions import DISTRIBUTIONS, Distribution
from xldeg.numerics.linalg import Array
from xldeg.numerics.newton import maximise
from xldeg.numerics.sampler import Proposal, run_chains, tune

_B10 = np.array([0.1])
_SHOWN, _PRIOR_DRAWS = 600, 40_000
_MOST_OTHERS = 4  # parameters to profile out
# Points along a side of the grid, and the most rows of data that it is worked out for.
_PLAIN, _PROFILED = (71, 5000), (29, 300)


@dataclass(frozen=True, eq=False)
class LikelihoodMap:
    """Points have B10 and the spread on their last axis."""

    spread_name: str
    grid: Array
    log_relative: Array  # at each point of the grid
    profiled: bool
    peak: Array | None  # the maximum-likelihood estimate
    prior: Array  # draws, of those that fall within the grid
    prior_share: float  # the share of the prior that does
    posterior: Array


class _Plane:
    """Points are theta with B10, on the distribution's y scale, in place of the location."""

    def __init__(self, fit: Fit, target: Posterior, distribution: Distribution, row: Array) -> None:
        assert fit.posterior is not None
        self.fit, self.target, self.model = fit, target, target.model
        self.distribution, self.row = distribution, row
        self.axes = [0, len(fit.design.names)]
        self.others = [j for j in range(len(fit.theta)) if j not in self.axes]
        self.spread = target.defaults[self.axes[1]]
        self.draws = self.points(fit.posterior.draws)
        # B10's y is linear in the location, with the same slope everywhere.
        self.slope = np.diff(self.points(fit.theta + np.outer([0, 1], np.eye(len(fit.theta))[0]))[:, 0])

    def points(self, theta: Array) -> Array:
        b10 = self.model.life_distribution(theta, self.row).quantile(_B10).value
        return np.column_stack([self.distribution.to_y(b10), theta[:, 1:]])

    def theta(self, points: Array) -> Array:
        theta = np.column_stack([np.full(len(points), self.fit.theta[0]), points[:, 1:]])
        theta[:, 0] += (points[:, 0] - self.points(theta)[:, 0]) / self.slope
        return theta

    def shown(self, points: Array) -> Array:
        spread = self.spread.parameters[self.spread.label](self.theta(points))
        return np.column_stack([self.distribution.to_time(points[:, 0]), spread])

    def log_likelihood(self, points: Array) -> Array:
        pieces = np.array_split(points, 1 + len(points) * len(self.model.groups) // 60_000)
        return np.concatenate([self.model.log_likelihood(self.theta(piece)) for piece in pieces])

    def log_prior(self, points: Array) -> Array:
        return np.nan_to_num(self.target.log_prior(self.theta(points)), nan=-np.inf, neginf=-np.inf)

    def prior_draws(self, generator: np.random.Generator) -> Array:
        target = self.target
        centre, sd = target.centre.copy(), target.sd.copy()
        for j in (0, *(given.index for given in target.stated)):
            centre[j] = np.median(self.draws[:, j])
        for given in target.stated:
            sd[given.index] = 3 * (
                self.draws[:, given.index].std() if given.prior.proper else sd[given.index]
            )
        proposal = tune(self.log_prior, Proposal(np.ones(1), centre[None], np.diag(sd)[None]), generator, 2)
        if proposal is None:
            return self.draws[:0]
        return run_chains(self.log_prior, proposal, generator, _PRIOR_DRAWS).reshape(-1, len(sd))

    def profile(self, corners: Array) -> tuple[Array, Array]:
        """The best point, and its log likelihood, at each pair of values on the two axes."""
        centre, covariance = self.draws.mean(0), np.cov(self.draws.T)
        lean = np.linalg.solve(covariance[np.ix_(self.axes, self.axes)], covariance[self.axes])
        points = centre + (corners - centre[self.axes]) @ lean
        if self.others:
            steps = np.eye(len(centre))[self.others] * self.draws.std(0)
            moves, found = maximise(
                partial(self._moved, points, steps),
                np.zeros((len(points), len(steps))),
                tolerance=1e-2,
                iterations=25,
            )
            points = np.where(found[:, None], points + moves @ steps, points)
            return points, np.where(found, self.log_likelihood(points), np.nan)
        return points, self.log_likelihood(points)

    def _moved(self, points: Array, steps: Array, moves: Array, rows: Array) -> Array:
        return self.log_likelihood(points[rows] + moves @ steps)


def _window(posterior: Array, wanted: Array, most: float) -> tuple[Array, Array]:
    """Around the posterior, and wider to take in what else is wanted, by at most that share of its width."""
    low, high = np.quantile(posterior, [0.002, 0.998], axis=0)
    width = high - low
    return (
        np.clip(wanted.min(0, initial=np.inf) - 0.1 * width, low - most * width, low - width / 4),
        np.clip(wanted.max(0, initial=-np.inf) + 0.1 * width, high + width / 4, high + most * width),
    )


def _some(points: Array) -> Array:
    return points[:: max(len(points) // _SHOWN, 1)][:_SHOWN]


@np.errstate(all="ignore")
def likelihood_map(fit: Fit, row: Array, seed: int) -> LikelihoodMap | None:
    """For a posterior whose life at `row` has a two-parameter distribution, unless the model is too large."""
    target: Posterior | None = fit.posterior.target if fit.posterior else None
    if target is None or not isinstance(law := fit.life_distribution(fit.theta[None], row), ParametricLaw):
        return None
    side, most_rows = _PLAIN if len(fit.theta) == 2 else _PROFILED
    usual = law.distribution.name in DISTRIBUTIONS and law.distribution.has_spread
    if not usual or len(fit.theta) > 2 + _MOST_OTHERS or len(fit.groups) > most_rows:
        return None
    plane = _Plane(fit, target, law.distribution, row)
    if not np.isfinite(plane.draws).all():
        return None
    prior = plane.prior_draws(np.random.default_rng(seed))
    peak = plane.points(
        target.model.climb(lambda theta, _: target.model.log_likelihood(theta), fit.theta[None])
    )
    peak = peak[np.isfinite(peak).all(1)]
    reach = np.quantile(prior, [0.005, 0.995], axis=0) if len(prior) else prior
    low, high = _window(
        plane.draws[:, plane.axes], np.r_[reach, peak][:, plane.axes], 0.5 if plane.others else 1
    )
    corners = np.stack(np.meshgrid(*np.linspace(low, high, side).T), -1).reshape(-1, 2)
    points, logs = plane.profile(corners)
    top = np.nanmax(np.r_[logs, plane.log_likelihood(np.r_[peak, plane.draws[:1]])])
    inside = ((prior[:, plane.axes] > low) & (prior[:, plane.axes] < high)).all(1)
    return LikelihoodMap(
        plane.spread.label,
        plane.shown(points).reshape(side, side, 2),
        (logs - top).reshape(side, side),
        bool(plane.others),
        plane.shown(peak)[0] if len(peak) else None,
        plane.shown(_some(prior[inside])),
        float(inside.mean()) if len(prior) else 0.0,
        plane.shown(_some(plane.draws)),
    )
