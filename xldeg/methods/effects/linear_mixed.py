"""The linear mixed model that a (non)linear one reduces to at its current estimate, for a batch of fits.

Each unit's readings are reduced to k pseudo-observations z = R (M b + u) + e, with R'R = J'J, M the
unit's fixed design, u its random effects and e independent errors. The q random parameters come first,
so that only the first q pseudo-observations are correlated. All variances are relative to sigma_e^2.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.effects.population import VarianceComponent
from xldeg.numerics.linalg import (
    ROUNDING,
    Array,
    cholesky,
    diagonal,
    inverse,
    solve_lower,
    times_vector,
    transpose,
)


def _cross_products(rows: Array, weights: Array) -> Array:
    """X'WX for each fit, from rows (fits, units, observations, columns) and a weight for each unit."""
    weighted = (rows * np.sqrt(weights)[..., None, None]).reshape(len(rows), -1, rows.shape[-1])
    return transpose(weighted) @ weighted


@dataclass(frozen=True, eq=False)
class Whitened:
    """The model at given variances, with the correlation taken out."""

    rows: Array  # (fits, units, q, q + P + 1): the random design, the fixed design, and z
    factor: Array  # Cholesky factor of the cross products of the fixed design and z
    log_determinant: Array
    cluster_rows: Array | None  # (fits, clusters, q + P + 1): each cluster's sums against the rate's column

    @property
    def rss(self) -> Array:
        return self.factor[:, -1, -1] ** 2

    @property
    def log_information(self) -> Array:
        return 2 * np.log(diagonal(self.factor)[:, :-1]).sum(1)

    @property
    def fixed_root(self) -> Array:
        return transpose(solve_lower(self.factor[:, :-1, :-1], np.eye(self.factor.shape[-1] - 1)))

    @property
    def fixed(self) -> Array:
        return times_vector(self.fixed_root, self.factor[:, -1, :-1])


@dataclass(frozen=True, eq=False)
class LinearMixed:
    rows: Array
    crossed: Array  # cross products of the pseudo-observations that have no random part
    weights: Array
    count: Array  # of readings
    cluster: Array | None  # each unit's cluster, in runs

    @classmethod
    def at(
        cls,
        equations: tuple[Array, Array, Array],
        off: Array,
        design: Array,
        q: int,
        weights: Array,
        counts: Array,
        cluster: Array | None,
    ) -> "LinearMixed":
        """From each unit's J'J, J'r and r'r at parameters that lie `off` the fixed effects' prediction."""
        gram, score, rss = equations
        lower = cholesky(gram, semidefinite=True)
        upper, explained = transpose(lower), solve_lower(lower, score[..., None])
        rows = np.concatenate([upper[..., :q], upper @ design, explained + upper @ off[..., None]], -1)
        crossed, count = _cross_products(rows[:, :, q:, q:], weights), weights @ counts
        unexplained = np.maximum(rss - (explained**2).sum((-2, -1)), 0)
        crossed[:, -1, -1] += (weights * unexplained).sum(1) + ROUNDING * count
        return cls(np.ascontiguousarray(rows[:, :, :q]), crossed, weights, count, cluster)

    @property
    def q(self) -> int:
        return self.rows.shape[2]

    @property
    def firsts(self) -> Array:
        assert self.cluster is not None
        return np.flatnonzero(np.diff(self.cluster, prepend=-1))

    def take(self, fits: Array) -> "LinearMixed":
        if len(fits) == len(self.rows):
            return self
        return LinearMixed(
            self.rows[fits], self.crossed[fits], self.weights[fits], self.count[fits], self.cluster
        )

    def whiten(self, root: Array, cluster_sd: Array) -> Whitened:
        q, fits = self.q, len(self.rows)
        if q == 1:
            lower = np.sqrt(1 + (self.rows[..., :1] * root[:, None]) ** 2)
        else:
            spread = (self.rows[..., :q].reshape(fits, -1, q) @ root).reshape(fits, -1, q, q)
            lower = cholesky(np.eye(q) + np.einsum("...ik,...jk->...ij", spread, spread))
        rows = solve_lower(lower, self.rows)
        crossed = self.crossed + _cross_products(rows[..., q:], self.weights)
        log_determinant = 2 * (self.weights * np.log(diagonal(lower)).sum(-1)).sum(1)
        sums = None
        if self.cluster is not None:
            # A cluster's effect on the rate is a rank-one addition to the covariance of its units.
            sums = np.add.reduceat((rows[..., :1] * rows).sum(2), self.firsts, axis=1)
            swell, weights = 1 + cluster_sd[:, None] ** 2 * sums[..., 0], self.weights[:, self.firsts]
            shrunk = sums[..., q:] * (weights * cluster_sd[:, None] ** 2 / swell)[..., None]
            crossed = crossed - transpose(shrunk) @ sums[..., q:]
            log_determinant = log_determinant + (weights * np.log(swell)).sum(1)
        return Whitened(rows, cholesky(crossed), log_determinant, sums)

    def df(self, restricted: bool) -> Array:
        return self.count - restricted * (self.crossed.shape[-1] - 1)

    def log_likelihood(self, white: Whitened, restricted: bool, variance: Array | None = None) -> Array:
        """With the error variance at its best value unless it is given."""
        df = self.df(restricted)
        variance = white.rss / df if variance is None else variance
        penalty = white.log_determinant + (white.log_information if restricted else 0)
        return -(df * np.log(2 * np.pi * variance) + white.rss / variance + penalty) / 2

    def predict(
        self, white: Whitened, root: Array, cluster_sd: Array, variance: Array
    ) -> tuple[Array, list[VarianceComponent]]:
        """Each unit's random effects (with its cluster's), and the variation at each level."""
        q = self.q
        contrast = np.column_stack([-white.fixed, np.ones(len(root))])
        residuals = times_vector(white.rows[..., q:], contrast[:, None])
        shared, levels = np.zeros(self.weights.shape), []
        if white.cluster_rows is not None:
            swell = 1 + cluster_sd[:, None] ** 2 * white.cluster_rows[..., 0]
            score = times_vector(white.cluster_rows[..., q:], contrast) / swell
            information = (white.cluster_rows[..., 0] / swell)[..., None, None]
            weights = self.weights[:, self.firsts]
            levels.append(_level(cluster_sd[:, None, None], information, score[..., None], weights, variance))
            shared = (cluster_sd[:, None] ** 2 * score)[:, self.cluster]
            residuals = residuals - white.rows[..., 0] * shared[..., None]
        design = white.rows[..., :q]
        score = times_vector(transpose(design), residuals)
        effects = score @ (root @ transpose(root))
        effects[..., 0] += shared
        information = np.einsum("...ki,...kj->...ij", design, design)
        return effects, [_level(root, information, score, self.weights, variance), *levels]


def _level(
    root: Array, information: Array, score: Array, weights: Array, variance: Array
) -> VarianceComponent:
    """The scatter is one scoring step from the estimate: covariance plus noise, at an inner maximum."""
    share = weights / weights.sum(1, keepdims=True)
    total = inverse((share[..., None, None] * information).sum(1))
    covariance = root @ transpose(root)
    scatter = total @ (transpose(score * share[..., None]) @ score) @ total
    return VarianceComponent(
        covariance * variance[:, None, None], (total - covariance) * variance[:, None, None], scatter
    )
