"""Lindstrom and Bates' alternating algorithm for mixed effects, for a batch of fits at once.

Linearise each unit's path at its current parameters, fit that linear mixed model, move to its
predictions, and repeat. For a model that is linear already this is exact ML or REML.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xldeg.methods.effects.linear_mixed import LinearMixed
from xldeg.methods.effects.population import Population, VarianceComponent, lower_triangle
from xldeg.numerics.linalg import Array, cholesky, transpose
from xldeg.numerics.newton import differences, maximise

# (the units' parameters in some fits, the numbers of those fits) -> each unit's J'J, J'r and r'r
Evidence = Callable[[Array, Array], tuple[Array, Array, Array]]


@dataclass(frozen=True, eq=False)
class MixedModel:
    design: Array  # (units, path parameters, fixed effects)
    counts: Array  # of each unit's readings
    cluster: Array | None
    q: int  # how many path parameters vary between units; they come first
    linear: bool  # in the fixed and random effects
    curved: bool  # the path can have no value at a reading
    reml: bool
    scale: Array  # the size to expect of each random effect's standard deviation, over sigma_e
    reach: Array  # the longest step to allow each parameter

    @property
    def restricted(self) -> bool:
        """Whether the variance ratios maximise the restricted likelihood.

        For a nonlinear model nlme's REML keeps the ML ratios and only takes the fixed effects' degrees of
        freedom off sigma_e. Published results come from it, so it is followed here.
        """
        return self.reml and self.linear

    def spreads(self, x: Array) -> tuple[Array, Array]:
        """The units' factor and the clusters' standard deviation from the optimiser's parameters."""
        size = self.q * (self.q + 1) // 2
        return self.scale[:, None] * lower_triangle(x[:, :size], self.q), self.scale[0] * x[:, size:].sum(1)

    def linearise(self, evidence: Evidence, state: "State", fits: Array, weights: Array) -> LinearMixed:
        phi = state.phi[fits]
        off = phi - np.tensordot(state.fixed[fits], self.design, (1, 2))
        return LinearMixed.at(
            evidence(phi, fits), off, self.design, self.q, weights[fits], self.counts, self.cluster
        )


@dataclass(frozen=True, eq=False)
class State:
    phi: Array  # each unit's parameters
    fixed: Array
    x: Array  # the variances, as `MixedModel.spreads` reads them


def _variances(model: MixedModel, linear: LinearMixed, start: Array, iterations: int) -> tuple[Array, Array]:
    """The best variances, and whether they were reached."""

    def objective(x: Array, fits: Array) -> Array:
        part = linear.take(fits)
        return part.log_likelihood(part.whiten(*model.spreads(x)), model.restricted)

    x, reached = maximise(objective, start, tolerance=1e-5, iterations=iterations)
    if not reached.all():
        # With one variance at zero its correlations have no effect, so the top is a ridge and not a peak.
        fits = np.flatnonzero(~reached)
        gradient, hessian = differences(objective)(x[fits], fits)
        flat = np.linalg.eigvalsh(np.nan_to_num(hessian))[:, -1] < 1e-2
        reached[fits] = flat & (np.abs(gradient) * (1 + np.abs(x[fits])) < 1e-3).all(1)
    return x, reached


def _move(evidence: Evidence, phi: Array, step: Array, fits: Array) -> Array:
    """Take the step, shortened for any unit whose path would have no value at one of its readings."""
    for _ in range(20):
        broken = ~np.isfinite(evidence(phi + step, fits)[2]) & np.isfinite(step).all(-1)
        if not broken.any():
            break
        step = np.where(broken[..., None], step / 2, step)
    return phi + step


def _blank(model: MixedModel, count: int) -> Population:
    """All NaN, to be filled in as the fits settle."""
    size, sizes = model.design.shape[-1], [model.q] + [1] * (model.cluster is not None)
    levels = [VarianceComponent(*np.full((3, count, each, each), np.nan)) for each in sizes]
    return Population(
        np.full((count, size), np.nan), np.full((count, size, size), np.nan), levels, np.full(count, np.nan)
    )


def _variance_change(q: int, before: Array, after: Array) -> Array:
    """The largest change in the units' covariance, on the optimiser's scale."""
    roots = (lower_triangle(x[:, : q * (q + 1) // 2], q) for x in (before, after))
    old, new = (root @ transpose(root) for root in roots)
    return np.abs((new - old) / (1 + np.abs(new))).max((1, 2))


def _paced(pace: Array, step: Array, previous: Array, reach: Array) -> Array:
    """A unit whose steps go to and fro is slowed; where it is linearised does not move the answer."""
    turned = (step * previous / reach**2).sum(-1) < -0.25 * ((previous / reach) ** 2).sum(-1)
    return np.where(turned, pace / 2, np.minimum(pace * 1.25, 1))


def alternate(
    model: MixedModel, evidence: Evidence, start: State, weights: Array, tolerance: float
) -> tuple[State, Population]:
    """Fit from `start`, which is shared or one a fit. A fit that does not settle has NaN effects."""
    count, q = len(weights), model.q
    state = State(
        *(np.array(np.broadcast_to(a, (count, *a.shape[1:]))) for a in (start.phi, start.fixed, start.x))
    )
    found, fits = _blank(model, count), np.arange(count)
    pace, previous = np.ones(weights.shape), np.zeros_like(state.phi)
    for _ in range(200 if count == 1 else 50):
        linear = model.linearise(evidence, state, fits, weights)
        before = state.x[fits]
        state.x[fits], settled = _variances(model, linear, before, 30 if model.linear or count == 1 else 4)
        root, cluster_sd = model.spreads(state.x[fits])
        white = linear.whiten(root, cluster_sd)
        variance = white.rss / linear.df(model.reml)
        effects, levels = linear.predict(white, root, cluster_sd, variance)
        state.fixed[fits] += white.fixed
        step = np.tensordot(state.fixed[fits], model.design, (1, 2)) - state.phi[fits]
        step[..., :q] += effects
        step = np.where(weights[fits, :, None] > 0, step, 0)

        change = np.abs(step / model.reach).max((1, 2))
        change = np.maximum(change, _variance_change(q, before, state.x[fits]) / 10)
        done = settled & (change < tolerance)
        finished, covariance = fits[done], white.fixed_root @ transpose(white.fixed_root)
        found.fixed[finished] = state.fixed[finished]
        found.fixed_root[finished] = cholesky(covariance * variance[:, None, None])[done]
        found.log_sigma[finished] = np.log(variance[done]) / 2
        for kept, level in zip(found.levels, levels, strict=True):
            kept.covariance[finished], kept.noise[finished] = level.covariance[done], level.noise[done]
            kept.scatter[finished] = level.scatter[done]

        going = ~done & np.isfinite(change)
        fits, step = fits[going], step[going]
        if not fits.size:
            break
        if not model.linear:
            pace[fits], previous[fits] = _paced(pace[fits], step, previous[fits], model.reach), step
            step = step * (pace[fits] / np.maximum(np.abs(step / model.reach).max(-1), 1))[..., None]
        state.phi[fits] = (
            _move(evidence, state.phi[fits], step, fits) if model.curved else state.phi[fits] + step
        )
    return state, found
