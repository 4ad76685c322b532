"""Lindstrom and Bates' (1990) alternating algorithm for mixed effects, for a batch of fits at once.

Linearise each unit's path at its current parameters, fit that linear mixed model, move to its predictions,
and repeat. For a model that is linear already, this is exact ML or REML.

In the linear model a unit's readings are reduced to k pseudo-observations, one for each path parameter:

    z = R (M b + u) + e,    R'R = J'J,    u ~ N(0, sigma_e^2 L L'),    e ~ N(0, sigma_e^2 I)

J holds the path's derivatives, M is the unit's design for the P fixed effects b, and u is its random effects.
The q random parameters come first, so only the first q pseudo-observations are correlated. L, (fits, q, q),
is called `root`. Like `cluster_sd`, (fits,), it is relative to sigma_e.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xldeg.methods.effects.population import Population, VarianceComponent, lower_triangle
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
from xldeg.numerics.optimise import differences, maximise

# From the units' parameters in some fits, and the indices of those fits, to each unit's J'J, J'r and r'r.
NormalEquations = Callable[[Array, Array], tuple[Array, Array, Array]]

# A single fit gives the estimates, so it may take long. A batch holds replicates, where time counts: its
# variances get only a few Newton steps before the next linearisation moves them anyway.
_MAX_ROUNDS, _MAX_BATCH_ROUNDS = 200, 50
_NEWTON_STEPS, _BATCH_NEWTON_STEPS = 30, 4
_MAX_HALVINGS = 20  # which leave a millionth of a step


def _cross_products(rows: Array, weights: Array) -> Array:
    """X'WX for each fit, from rows (fits, units, observations, columns) and a weight for each unit."""
    weighted = (rows * np.sqrt(weights)[..., None, None]).reshape(len(rows), -1, rows.shape[-1])
    return transpose(weighted) @ weighted


@dataclass(frozen=True, eq=False)
class Whitened:
    """The linear model at given variances, transformed so that its errors are independent."""

    rows: Array  # (fits, units, q, q + P + 1): the random design, the fixed design, and z
    factor: Array  # Cholesky factor of the cross products of the fixed design and z
    log_determinant: Array
    cluster_rows: Array | None  # (fits, clusters, q + P + 1): each cluster's sums against the rate's column

    @property
    def rss(self) -> Array:
        return self.factor[:, -1, -1] ** 2

    @property
    def log_information(self) -> Array:
        """The log determinant of X'V^-1 X, the fixed effects' information, which REML subtracts."""
        return 2 * np.log(diagonal(self.factor)[:, :-1]).sum(1)

    @property
    def fixed_root(self) -> Array:
        """A square root of the fixed effects' covariance over sigma_e^2, (fits, P, P)."""
        return transpose(solve_lower(self.factor[:, :-1, :-1], np.eye(self.factor.shape[-1] - 1)))

    @property
    def fixed(self) -> Array:
        """The generalised least-squares change to the fixed effects, (fits, P)."""
        return times_vector(self.fixed_root, self.factor[:, -1, :-1])


@dataclass(frozen=True, eq=False)
class LinearMixed:
    """A batch of linear mixed models, as pseudo-observations."""

    rows: Array  # (fits, units, q, q + P + 1): the random design, the fixed design, and z
    crossed: Array  # (fits, P + 1, P + 1): cross products of the pseudo-observations with no random part
    weights: Array  # (fits, units): how often each unit counts
    count: Array  # (fits,): of readings
    cluster: Array | None  # (units,): each unit's cluster; those of one cluster are adjacent

    @classmethod
    def at(
        cls, model: "MixedModel", equations_at: NormalEquations, state: "State", fits: Array, weights: Array
    ) -> "LinearMixed":
        """Linearises `model` at the units' current parameters, for those rows `fits` of the batch."""
        phi, weights, q = state.phi[fits], weights[fits], model.q
        deviations = phi - np.tensordot(state.fixed[fits], model.design, (1, 2))
        gram, score, rss = equations_at(phi, fits)
        lower = cholesky(gram, semidefinite=True)
        upper, explained = transpose(lower), solve_lower(lower, score[..., None])
        z = explained + upper @ deviations[..., None]
        rows = np.concatenate([upper[..., :q], upper @ model.design, z], -1)
        crossed, count = _cross_products(rows[:, :, q:, q:], weights), weights @ model.counts
        unexplained = np.maximum(rss - (explained**2).sum((-2, -1)), 0)
        crossed[:, -1, -1] += (weights * unexplained).sum(1) + ROUNDING * count
        return cls(np.ascontiguousarray(rows[:, :, :q]), crossed, weights, count, model.cluster)

    @property
    def q(self) -> int:
        return self.rows.shape[2]

    @property
    def cluster_starts(self) -> Array:
        assert self.cluster is not None
        return np.flatnonzero(np.diff(self.cluster, prepend=-1))

    def take(self, fits: Array) -> "LinearMixed":
        """The models at these indices of the batch."""
        if len(fits) == len(self.rows):
            return self
        return LinearMixed(
            self.rows[fits], self.crossed[fits], self.weights[fits], self.count[fits], self.cluster
        )

    def whiten(self, root: Array, cluster_sd: Array) -> Whitened:
        """Removes the pseudo-observations' correlation, given the sizes of unit and cluster effects."""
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
            sums = np.add.reduceat((rows[..., :1] * rows).sum(2), self.cluster_starts, axis=1)
            inflation, weights = (
                1 + cluster_sd[:, None] ** 2 * sums[..., 0],
                self.weights[:, self.cluster_starts],
            )
            shrunk = sums[..., q:] * (weights * cluster_sd[:, None] ** 2 / inflation)[..., None]
            crossed = crossed - transpose(shrunk) @ sums[..., q:]
            log_determinant = log_determinant + (weights * np.log(inflation)).sum(1)
        return Whitened(rows, cholesky(crossed), log_determinant, sums)

    def df(self, restricted: bool) -> Array:
        """The divisor of the error variance: the readings, less the fixed effects for REML."""
        return self.count - (self.crossed.shape[-1] - 1) if restricted else self.count

    def log_likelihood(self, whitened: Whitened, restricted: bool, variance: Array | None = None) -> Array:
        """Each fit's ML or REML log likelihood, at the best error `variance` unless that is given."""
        df = self.df(restricted)
        variance = whitened.rss / df if variance is None else variance
        penalty = whitened.log_determinant + (whitened.log_information if restricted else 0)
        return -(df * np.log(2 * np.pi * variance) + whitened.rss / variance + penalty) / 2

    def predict(
        self, whitened: Whitened, root: Array, cluster_sd: Array, variance: Array
    ) -> tuple[Array, list[VarianceComponent]]:
        """Each unit's predicted effects plus its cluster's, (fits, units, q); and each level's variation."""
        q = self.q
        contrast = np.column_stack([-whitened.fixed, np.ones(len(root))])
        residuals = times_vector(whitened.rows[..., q:], contrast[:, None])
        shared, levels = np.zeros(self.weights.shape), []
        if whitened.cluster_rows is not None:
            inflation = 1 + cluster_sd[:, None] ** 2 * whitened.cluster_rows[..., 0]
            score = times_vector(whitened.cluster_rows[..., q:], contrast) / inflation
            information = (whitened.cluster_rows[..., 0] / inflation)[..., None, None]
            weights = self.weights[:, self.cluster_starts]
            levels.append(
                _variance_component(
                    cluster_sd[:, None, None], information, score[..., None], weights, variance
                )
            )
            shared = (cluster_sd[:, None] ** 2 * score)[:, self.cluster]
            residuals = residuals - whitened.rows[..., 0] * shared[..., None]
        design = whitened.rows[..., :q]
        score = times_vector(transpose(design), residuals)
        effects = score @ (root @ transpose(root))
        effects[..., 0] += shared
        information = np.einsum("...ki,...kj->...ij", design, design)
        return effects, [_variance_component(root, information, score, self.weights, variance), *levels]


def _variance_component(
    root: Array, information: Array, score: Array, weights: Array, variance: Array
) -> VarianceComponent:
    """The covariance between the members of one level, with their noise and their observed scatter.

    The scatter is one scoring step from the estimate. At an interior maximum it is covariance plus noise.
    """
    share = weights / weights.sum(1, keepdims=True)
    total = inverse((share[..., None, None] * information).sum(1))
    covariance = root @ transpose(root)
    scatter = total @ (transpose(score * share[..., None]) @ score) @ total
    return VarianceComponent(
        covariance * variance[:, None, None], (total - covariance) * variance[:, None, None], scatter
    )


@dataclass(frozen=True, eq=False)
class MixedModel:
    """The structure of a mixed model, and the scales in which it is optimised."""

    design: Array  # (units, path parameters, fixed effects)
    counts: Array  # of each unit's readings
    cluster: Array | None
    q: int  # how many path parameters vary between units; they come first
    linear: bool  # in the fixed and random effects
    curved: bool  # the path can have no value at a reading
    reml: bool
    scale: Array  # the size to expect of each random effect's standard deviation, over sigma_e
    max_step: Array  # the longest step to allow each parameter

    @property
    def restricted(self) -> bool:
        """Whether the variance ratios maximise the restricted likelihood.

        For a nonlinear model nlme's REML keeps the ML ratios and only takes the fixed effects' degrees of
        freedom off sigma_e. Published results come from it, so it is followed here.
        """
        return self.reml and self.linear

    def relative_sds(self, x: Array) -> tuple[Array, Array]:
        """Converts the optimiser's parameters to the units' `root` and the clusters' standard deviation."""
        size = self.q * (self.q + 1) // 2
        return self.scale[:, None] * lower_triangle(x[:, :size], self.q), self.scale[0] * x[:, size:].sum(1)


@dataclass(frozen=True, eq=False)
class State:
    """Where the algorithm stands, for each fit of a batch."""

    phi: Array  # (fits, units, path parameters)
    fixed: Array  # (fits, P)
    x: Array  # the variances, as `MixedModel.relative_sds` reads them


def _fit_variances(
    model: MixedModel, linear: LinearMixed, start: Array, iterations: int
) -> tuple[Array, Array]:
    """Maximises the linear model's likelihood over its variances. Returns them, and which fits converged."""

    def objective(x: Array, fits: Array) -> Array:
        part = linear.take(fits)
        return part.log_likelihood(part.whiten(*model.relative_sds(x)), model.restricted)

    x, reached = maximise(objective, start, tolerance=1e-5, iterations=iterations)
    if not reached.all():
        # With one variance at zero its correlations have no effect, so the top is a ridge and not a peak.
        fits = np.flatnonzero(~reached)
        gradient, hessian = differences(objective)(x[fits], fits)
        flat = np.linalg.eigvalsh(np.nan_to_num(hessian))[:, -1] < 1e-2
        reached[fits] = flat & (np.abs(gradient) * (1 + np.abs(x[fits])) < 1e-3).all(1)
    return x, reached


def _step_within_domain(equations_at: NormalEquations, phi: Array, step: Array, fits: Array) -> Array:
    """Halves `step` for any unit whose path at phi + step would have no value at one of its readings."""
    for _ in range(_MAX_HALVINGS):
        broken = ~np.isfinite(equations_at(phi + step, fits)[2]) & np.isfinite(step).all(-1)
        if not broken.any():
            break
        step = np.where(broken[..., None], step / 2, step)
    return step


def _nan_population(model: MixedModel, count: int) -> Population:
    """A batch of `count` estimates that are all NaN, to be filled in as the fits converge."""
    size = model.design.shape[-1]
    level_sizes = [model.q] if model.cluster is None else [model.q, 1]
    levels = [VarianceComponent(*np.full((3, count, q, q), np.nan)) for q in level_sizes]
    return Population(
        np.full((count, size), np.nan), np.full((count, size, size), np.nan), levels, np.full(count, np.nan)
    )


def _variance_change(q: int, before: Array, after: Array) -> Array:
    """The largest change in the units' covariance, on the optimiser's scale."""
    roots = (lower_triangle(x[:, : q * (q + 1) // 2], q) for x in (before, after))
    old, new = (root @ transpose(root) for root in roots)
    return np.abs((new - old) / (1 + np.abs(new))).max((1, 2))


def _step_lengths(lengths: Array, step: Array, previous: Array, max_step: Array) -> Array:
    """The share of its step that each unit takes: halved if it has reversed, else raised towards one.

    This damps oscillation, and does not move the point to which the algorithm converges.
    """
    turned = (step * previous / max_step**2).sum(-1) < -0.25 * ((previous / max_step) ** 2).sum(-1)
    return np.where(turned, lengths / 2, np.minimum(lengths * 1.25, 1))


def alternate(
    model: MixedModel, equations_at: NormalEquations, start: State, weights: Array, tolerance: float
) -> tuple[State, Population]:
    """Fits the model once for each row of `weights`, (fits, units), by Lindstrom and Bates' algorithm.

    `start` has one row, or one for each fit. Returns the last state and the estimates, which are NaN for a
    fit whose steps never fell below `tolerance`.
    """
    count, q = len(weights), model.q
    state = State(
        *(np.array(np.broadcast_to(a, (count, *a.shape[1:]))) for a in (start.phi, start.fixed, start.x))
    )
    estimates, fits = _nan_population(model, count), np.arange(count)
    lengths, previous = np.ones(weights.shape), np.zeros_like(state.phi)
    newton_steps = _NEWTON_STEPS if model.linear or count == 1 else _BATCH_NEWTON_STEPS
    for _ in range(_MAX_ROUNDS if count == 1 else _MAX_BATCH_ROUNDS):
        # Fit the linear mixed model, and predict each unit's parameters.
        linear = LinearMixed.at(model, equations_at, state, fits, weights)
        before = state.x[fits]
        state.x[fits], settled = _fit_variances(model, linear, before, newton_steps)
        root, cluster_sd = model.relative_sds(state.x[fits])
        whitened = linear.whiten(root, cluster_sd)
        variance = whitened.rss / linear.df(model.reml)
        effects, levels = linear.predict(whitened, root, cluster_sd, variance)
        state.fixed[fits] += whitened.fixed
        step = np.tensordot(state.fixed[fits], model.design, (1, 2)) - state.phi[fits]
        step[..., :q] += effects
        step = np.where(weights[fits, :, None] > 0, step, 0)

        # Store the fits that have converged.
        change = np.abs(step / model.max_step).max((1, 2))
        change = np.maximum(change, _variance_change(q, before, state.x[fits]) / 10)
        done = settled & (change < tolerance)
        finished, covariance = fits[done], whitened.fixed_root @ transpose(whitened.fixed_root)
        estimates.fixed[finished] = state.fixed[finished]
        estimates.fixed_root[finished] = cholesky(covariance * variance[:, None, None])[done]
        estimates.log_sigma[finished] = np.log(variance[done]) / 2
        for stored, level in zip(estimates.levels, levels, strict=True):
            stored.covariance[finished], stored.noise[finished] = level.covariance[done], level.noise[done]
            stored.scatter[finished] = level.scatter[done]

        # Move the others towards their predictions.
        continuing = ~done & np.isfinite(change)
        fits, step = fits[continuing], step[continuing]
        if not fits.size:
            break
        if not model.linear:
            lengths[fits] = _step_lengths(lengths[fits], step, previous[fits], model.max_step)
            previous[fits] = step
            step = step * (lengths[fits] / np.maximum(np.abs(step / model.max_step).max(-1), 1))[..., None]
        if model.curved:
            step = _step_within_domain(equations_at, state.phi[fits], step, fits)
        state.phi[fits] += step
    return state, estimates
