"""Likelihood-ratio bounds: a quantity's extremes over the region where the likelihood is high enough.

The region is 2 (ln L(estimate) - ln L(theta)) <= z^2 (Meeker and Escobar 1998, chapter 8).
It is convex in (beta / sigma, 1 / sigma), so each direction from the estimate meets its edge
once. The search is over directions, for all quantities and both bounds as one batch.
"""

import numpy as np
from scipy import special

from xldeg.intervals.bounds import Measure
from xldeg.methods.fit import Fit
from xldeg.models.distributions import LocationScale
from xldeg.numerics.linalg import Array, cholesky, times_vector
from xldeg.numerics.newton import differences, maximise

_ENDLESS = 1e6  # standard errors: a region that reaches this far is open


class Profile:
    def __init__(self, fit: Fit) -> None:
        self.fit, self.root = fit, cholesky(fit.covariance)
        self.peak = fit.log_likelihood(fit.theta[None])[0]

    def _theta(self, point: Array) -> Array:
        """From coordinates in which the region is convex, scaled to standard errors near the estimate."""
        move = point @ self.root.T
        family = self.fit.description.family
        if (
            isinstance(family, LocationScale)
            and len(self.root) == len(self.fit.design.names) + 1
            and family.has_spread
        ):
            shrink = np.maximum(1 - move[:, -1:], 1e-9)
            move = np.column_stack([move[:, :-1] / shrink, -np.log(shrink)])
        return self.fit.theta + move

    def draws(self, count: int, generator: np.random.Generator) -> Array:
        """Of theta, from the normal approximation in those coordinates, which follows a bent region."""
        return self._theta(generator.standard_normal((count, len(self.root))))

    def _edge(self, directions: Array, z: float) -> Array:
        """Where the signed root of the likelihood ratio reaches z: secant steps, kept within a bracket."""
        directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        count = len(directions)
        low, high, radius = np.zeros(count), np.full(count, np.inf), np.full(count, z)
        before, before_miss = np.zeros(count), np.full(count, -z)
        rows = np.arange(count)
        for _ in range(80):
            now = radius[rows]
            drop = self.peak - self.fit.log_likelihood(self._theta(now[:, None] * directions[rows]))
            miss = np.sqrt(2 * np.maximum(np.nan_to_num(drop, nan=np.inf, posinf=np.inf), 0)) - z
            low[rows], high[rows] = np.where(miss < 0, now, low[rows]), np.where(miss < 0, high[rows], now)
            secant = now - miss * (now - before[rows]) / (miss - before_miss[rows])
            inside = (
                (secant >= low[rows])
                & (secant <= np.minimum(high[rows], 4 * now))
                & np.isfinite(before_miss[rows])
            )
            halved = np.where(np.isinf(high[rows]), 4 * now, (low[rows] + high[rows]) / 2)
            radius[rows] = np.where(inside, secant, np.where(np.abs(miss) < 1e-9, now, halved))
            before[rows], before_miss[rows] = now, miss
            rows = rows[(np.abs(radius[rows] - now) > 1e-8 * now) & (now < _ENDLESS)]
            if not rows.size:
                break
        return self._theta(radius[:, None] * directions)

    def limits(self, measure: Measure, tail: float) -> tuple[Array, Array]:
        size, z = len(self.root), -float(special.ndtri(tail))
        centre = measure(self.fit.theta[None])[0]
        slopes = (
            measure(self._theta(1e-4 * np.eye(size))) - measure(self._theta(-1e-4 * np.eye(size)))
        ).T / 2e-4
        error = np.linalg.norm(slopes, axis=1)
        moving = np.flatnonzero(np.isfinite(error) & (error > 0) & (z > 0))
        which, sign = np.tile(moving, 2), np.repeat([-1.0, 1.0], len(moving))
        wald = sign[:, None] * slopes[which] / error[which, None]
        across = np.linalg.svd(wald[:, :, None])[0][:, :, 1:]

        def reach(x: Array, rows: Array) -> Array:
            """How far out the quantity is at the edge, in Wald's direction turned by x."""
            values = measure(self._edge(wald[rows] + times_vector(across[rows], x), z))
            own = values[np.arange(len(rows)), which[rows]]
            return np.arcsinh(sign[rows] * (own - centre[which[rows]]) / error[which[rows]])

        x, everything = np.zeros((len(which), size - 1)), np.arange(len(which))
        if x.size:
            x = maximise(reach, x, differences(reach, 1e-3), tolerance=1e-4, iterations=40)[0]
        found = np.sinh(reach(x, everything))
        limits = np.tile(centre, (2, 1))
        found = np.where(found < _ENDLESS / 10, found, np.inf)
        limits[:, moving] += (sign * error[which] * found).reshape(2, -1)
        return limits[0], limits[1]
