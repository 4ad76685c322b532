"""Bounds that need no simulation: Wald's, the likelihood ratio's, and chi-squared for a known shape."""

from dataclasses import dataclass

import numpy as np

from xldeg.intervals.bounds import Measure
from xldeg.methods.fit import Fit, TimeOnTest
from xldeg.models.distributions import LocationScale
from xldeg.numerics import special
from xldeg.numerics.linalg import Array, cholesky, times_vector
from xldeg.numerics.optimise import differences, maximise

_ENDLESS = 1e6  # standard errors: a likelihood region that reaches this far is taken as open
_SCALES = 33  # tried, for a figure that peaks between the bounds, as a saving can


class Wald:
    """Wald bounds: the delta method, on each quantity's working scale (Meeker and Escobar 1998, appendix B).

        g(theta) +- z sqrt(g' V g)

    V is the covariance of theta, (entries, entries), and the gradient g' is found by central differences.
    """

    def __init__(self, fit: Fit) -> None:
        self.theta, self.step = fit.theta[None], fit.inference.step
        moves = fit.inference.step * cholesky(fit.covariance, semidefinite=True).T
        self.points = np.concatenate([self.theta + moves, self.theta - moves])

    def errors(self, measure: Measure) -> Array:
        """The standard error of each quantity, on its working scale."""
        up, down = np.split(measure(self.points), 2)
        return np.sqrt((np.where(up == down, 0, up - down) ** 2).sum(0)) / (2 * self.step)

    def limits(self, measure: Measure, tail: float) -> tuple[Array, Array]:
        centre, half = measure(self.theta)[0], -special.ndtri(tail) * self.errors(measure)
        return centre - half, centre + half


class Profile:
    """Likelihood-ratio bounds: a quantity's extremes over the region where the likelihood is high enough.

        2 (ln L(estimate) - ln L(theta)) <= z^2

    (Meeker and Escobar 1998, chapter 8). The region is convex in (beta / sigma, 1 / sigma), so each direction
    from the estimate meets its edge once. The search is over directions, (2 x quantities, entries), for all
    quantities and both bounds as one batch.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit, self.root = fit, cholesky(fit.covariance)
        self.peak = fit.log_likelihood(fit.theta[None])[0]

    def _theta(self, point: Array) -> Array:
        """theta at points in the coordinates where the region is convex, which count standard errors."""
        move = point @ self.root.T
        family = self.fit.description.family
        has_sigma = isinstance(family, LocationScale) and family.has_spread
        if has_sigma and len(self.root) == len(self.fit.design.names) + 1:
            shrink = np.maximum(1 - move[:, -1:], 1e-9)
            move = np.column_stack([move[:, :-1] / shrink, -np.log(shrink)])
        return self.fit.theta + move

    def draws(self, count: int, generator: np.random.Generator) -> Array:
        """Draws theta from a normal in the coordinates of `_theta`, which follows a curved region."""
        return self._theta(generator.standard_normal((count, len(self.root))))

    def _edge(self, directions: Array, z: float) -> Array:
        """The theta in each direction at which the root of the likelihood-ratio statistic reaches z.

        It takes secant steps, and bisects where one would leave the bracket.
        """
        directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        count = len(directions)
        low, high, radius = np.zeros(count), np.full(count, np.inf), np.full(count, z)
        last, last_excess = np.zeros(count), np.full(count, -z)
        rows = np.arange(count)
        for _ in range(80):
            current = radius[rows]
            drop = self.peak - self.fit.log_likelihood(self._theta(current[:, None] * directions[rows]))
            excess = np.sqrt(2 * np.maximum(np.nan_to_num(drop, nan=np.inf, posinf=np.inf), 0)) - z
            low[rows] = np.where(excess < 0, current, low[rows])
            high[rows] = np.where(excess < 0, high[rows], current)
            secant = current - excess * (current - last[rows]) / (excess - last_excess[rows])
            inside = (
                (secant >= low[rows])
                & (secant <= np.minimum(high[rows], 4 * current))
                & np.isfinite(last_excess[rows])
            )
            halved = np.where(np.isinf(high[rows]), 4 * current, (low[rows] + high[rows]) / 2)
            radius[rows] = np.where(inside, secant, np.where(np.abs(excess) < 1e-9, current, halved))
            last[rows], last_excess[rows] = current, excess
            rows = rows[(np.abs(radius[rows] - current) > 1e-8 * current) & (current < _ENDLESS)]
            if not rows.size:
                break
        return self._theta(radius[:, None] * directions)

    def limits(self, measure: Measure, tail: float) -> tuple[Array, Array]:
        """Each quantity's least and greatest value on the region's edge, sought from Wald's direction."""
        size, z = len(self.root), -float(special.ndtri(tail))
        centre = measure(self.fit.theta[None])[0]
        steps = 1e-4 * np.eye(size)
        slopes = (measure(self._theta(steps)) - measure(self._theta(-steps))).T / 2e-4
        error = np.linalg.norm(slopes, axis=1)
        moving = np.flatnonzero(np.isfinite(error) & (error > 0) & (z > 0))
        which, sign = np.tile(moving, 2), np.repeat([-1.0, 1.0], len(moving))
        wald = sign[:, None] * slopes[which] / error[which, None]
        across = np.linalg.svd(wald[:, :, None])[0][:, :, 1:]

        def to_edge(x: Array, rows: Array) -> Array:
            """asinh of the quantity's standard errors from its estimate, in Wald's direction turned by x."""
            values = measure(self._edge(wald[rows] + times_vector(across[rows], x), z))
            value = values[np.arange(len(rows)), which[rows]]
            return np.arcsinh(sign[rows] * (value - centre[which[rows]]) / error[which[rows]])

        x, everything = np.zeros((len(which), size - 1)), np.arange(len(which))
        if x.size:
            x = maximise(to_edge, x, differences(to_edge, 1e-3), tolerance=1e-4, iterations=40)[0]
        distance = np.sinh(to_edge(x, everything))
        limits = np.tile(centre, (2, 1))
        distance = np.where(distance < _ENDLESS / 10, distance, np.inf)
        limits[:, moving] += (sign * error[which] * distance).reshape(2, -1)
        return limits[0], limits[1]


@dataclass(frozen=True)
class ChiSquare:
    """Bounds for a Weibull of known shape b, from r failures in the total time on test T (Nelson 1985).

        2 T / chi2(1 - tail; 2 r + 2)  <=  scale^b  <=  2 T / chi2(tail; 2 r)

    If a failure ended the test, the lower bound has 2 r degrees of freedom.
    """

    test: TimeOnTest

    def limits(self, measure: Measure, tail: float) -> tuple[Array, Array]:
        """Each quantity's extremes between the scale's bounds. With no failure, it must rise with scale."""
        shape, log_total, failures, ended_by_failure = self.test
        most = special.gammainccinv(failures if ended_by_failure else failures + 1, tail)
        counts = np.geomspace(most, special.gammaincinv(failures, tail), _SCALES) if failures else [most]
        values = measure((log_total - np.log(counts))[:, None] / shape)
        return values.min(0), values.max(0) if failures else np.full_like(values[0], np.nan)
