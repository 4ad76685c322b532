"""Independence Metropolis-Hastings, with a proposal that is first fitted to the posterior.

Proposals do not depend on the chain, so all of them, for all chains, are evaluated as one array. The
proposal is a mixture of Student distributions, tuned by tempered importance sampling and then frozen.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xldeg.numerics import special
from xldeg.numerics.linalg import Array

CHAINS = 8
_DF = 6  # of each Student distribution
_TUNING = 1500  # points in a round of tuning
_BURN_IN = 50
LogDensity = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Proposal:
    shares: Array
    means: Array
    roots: Array

    def _parts(self, points: Array) -> Array:
        """The log density of each part (a row) at each point, with its share, up to a constant."""
        z = (points - self.means[:, None]) @ np.linalg.inv(self.roots).swapaxes(1, 2)
        size = np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(1)
        return size[:, None] - (_DF + points.shape[1]) / 2 * np.log1p(np.einsum("kni,kni->kn", z, z) / _DF)

    def draw(self, generator: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Points, and their log density up to a constant."""
        z = generator.standard_normal((count, self.means.shape[1])) * np.sqrt(
            _DF / generator.chisquare(_DF, (count, 1))
        )
        part, points = np.searchsorted(np.cumsum(self.shares)[:-1], generator.random(count)), np.empty_like(z)
        for k, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            points[part == k] = mean + z[part == k] @ root.T
        return points, np.logaddexp.reduce(self._parts(points), axis=0)

    @classmethod
    def fitted(cls, points: Array, weights: Array, parts: int) -> "Proposal":
        """By EM, from equal slices along the longest axis. A wide part is added to keep the tails covered."""
        whole = cls._moments(points, weights[None], 0.0)
        mixture = whole
        if parts > 1:
            ridge = 0.02 * whole.roots[0] @ whole.roots[0].T
            order = np.argsort(points[:, np.argmax(np.diagonal(ridge))])
            part = np.empty(len(points), int)
            part[order] = np.minimum(np.cumsum(weights[order]) * parts, parts - 1)
            belongs = np.eye(parts)[part].T
            for _ in range(12):
                mixture = cls._moments(points, (belongs + 1e-6) * weights, ridge / parts)
                belongs = special.softmax(mixture._parts(points), axis=0)
        return cls(
            np.r_[0.95 * mixture.shares, 0.05],
            np.r_[mixture.means, whole.means],
            np.r_[0.95 * mixture.roots, 2.5 * whole.roots],
        )

    @classmethod
    def _moments(cls, points: Array, weights: Array, ridge: Array | float) -> "Proposal":
        shares = weights.sum(1)
        means = weights @ points / shares[:, None]
        off = points - means[:, None]
        covariance = (off * weights[..., None]).swapaxes(1, 2) @ off / shares[:, None, None] + ridge
        covariance += np.eye(points.shape[1]) * (1e-10 * covariance + 1e-24)
        return cls(shares / shares.sum(), means, np.linalg.cholesky(covariance))


def _efficiency(log_weights: Array) -> tuple[Array, float]:
    weights = special.softmax(log_weights)
    return weights, float(1 / (weights @ weights) / len(weights))


def tune(
    target: LogDensity, proposal: Proposal, generator: np.random.Generator, effort: int
) -> Proposal | None:
    """None if no point of the posterior is found. `effort` multiplies the sample and adds parts."""
    best, parts, near = None, 1 if effort == 1 else 6, 0
    for _ in range(40 if effort == 1 else 10):
        points, density = proposal.draw(generator, _TUNING * effort)
        logs = target(points) - density
        found = np.isfinite(logs)
        if found.sum() < 5 * points.shape[1]:
            # A prior's range excludes nearly all: widen, about whatever was found.
            means = (
                np.tile(points[found].mean(0), (len(proposal.means), 1)) if found.any() else proposal.means
            )
            proposal = Proposal(proposal.shares, means, proposal.roots * (0.7 if found.any() else 2))
            continue
        points, logs = points[found], logs[found]
        weights, efficiency = _efficiency(logs)
        overall = efficiency * found.mean()
        near += efficiency > 0.1
        while efficiency < 0.1:
            logs = logs * 0.7  # tempering: aim only part of the way to the posterior
            weights, efficiency = _efficiency(logs)
        parts = max(parts, 4) if near > 1 else parts
        best = proposal = Proposal.fitted(points, weights, parts)
        if overall > 0.5 or near > 3:
            break
    return best


def run_chains(target: LogDensity, proposal: Proposal, generator: np.random.Generator, draws: int) -> Array:
    """(chains, length, parameters). Each chain starts afresh, and its first steps are discarded."""
    length = -(-draws // CHAINS) + _BURN_IN
    points, density = proposal.draw(generator, CHAINS * length)
    logs = (target(points) - density).tolist()
    allowance = generator.exponential(size=len(logs)).tolist()
    held, now = [], 0
    for step, (value, slack) in enumerate(zip(logs, allowance, strict=True)):
        if step % length == 0 or value + slack >= logs[now]:
            now = step
        held.append(now)
    return points[held].reshape(CHAINS, length, -1)[:, _BURN_IN:]


def importance_sample(
    target: LogDensity, proposal: Proposal, generator: np.random.Generator, count: int
) -> Array:
    """The draws are NaN if no point of the target is found.

    The proposal is refitted until a pilot sample's weights are even enough.
    """
    size = proposal.means.shape[1]
    for attempt in range(6):
        points, density = proposal.draw(generator, 60 * size * (1 + attempt))
        logs = target(points) - density
        if np.isfinite(logs).sum() < 5 * size:
            return np.full((count, size), np.nan)
        weights, efficiency = _efficiency(logs)
        if efficiency > 0.6:
            break
        enough, logs = efficiency > 0.35, np.where(np.isfinite(logs), logs, -np.inf)
        while efficiency < 0.15 * np.isfinite(logs).mean():
            logs = logs * 0.7
            weights, efficiency = _efficiency(logs)
        proposal = Proposal.fitted(points, weights, 1 if attempt < 2 else 3)
        if enough:
            break
    points, density = proposal.draw(generator, max(count, min(3 * count, 1000), 100))
    logs = target(points) - density
    places = (np.arange(count) + generator.random()) / count
    chosen = np.minimum(np.searchsorted(np.cumsum(special.softmax(logs)), places), len(points) - 1)
    return points[chosen]
