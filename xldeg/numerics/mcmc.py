"""Draws from a posterior by independence Metropolis-Hastings (Tierney 1994), and their diagnostics.

Proposals do not depend on the chain's state, so all of them, for all chains, are evaluated as one array. The
proposal is a mixture of Student distributions, tuned by tempered importance sampling and then frozen.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xldeg.numerics import special
from xldeg.numerics.linalg import Array, diagonal, transpose

LogDensity = Callable[[Array], Array]  # from (points, parameters) to (points,), up to a constant

CHAINS = 8
_BURN_IN = 50  # few, since a chain starts from a proposal that is already close to the posterior
_DF = 6  # Student's degrees of freedom: fewer would cover heavier tails, but have more draws rejected
_TUNING_POINTS = 1500  # in a round: enough that a tenth of them still give a covariance
_LEAST_EFFICIENCY = 0.1  # of the importance weights to which a proposal is fitted, for the same reason
_LEAST_POINTS = 5  # for each parameter: with fewer points of finite density, no proposal is fitted


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture of multivariate Student distributions."""

    shares: Array  # (components,)
    means: Array  # (components, parameters)
    roots: Array  # the Cholesky factors of the scale matrices, (components, parameters, parameters)

    def _log_components(self, points: Array) -> Array:
        """The log of each component's share times its density, up to a constant: (components, points)."""
        z = (points - self.means[:, None]) @ transpose(np.linalg.inv(self.roots))
        height = np.log(self.shares) - np.log(diagonal(self.roots)).sum(1)
        return height[:, None] - (_DF + points.shape[1]) / 2 * np.log1p(np.einsum("kni,kni->kn", z, z) / _DF)

    def draw(self, generator: np.random.Generator, count: int) -> tuple[Array, Array]:
        """`count` random points, and their log densities up to a constant."""
        z = generator.standard_normal((count, self.means.shape[1]))
        z *= np.sqrt(_DF / generator.chisquare(_DF, (count, 1)))
        component = np.searchsorted(np.cumsum(self.shares)[:-1], generator.random(count))
        points = np.empty_like(z)
        for k, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            points[component == k] = mean + z[component == k] @ root.T
        return points, np.logaddexp.reduce(self._log_components(points), axis=0)

    @classmethod
    def fitted(cls, points: Array, weights: Array, components: int) -> "Proposal":
        """The mixture that EM fits to weighted points, from equal slices along their longest axis.

        One more component, wide and with a twentieth of the weight, keeps the tails covered.
        """
        mixture = whole = cls._from_moments(points, weights[None], 0.0)
        if components > 1:
            ridge = 0.02 * whole.roots[0] @ whole.roots[0].T  # keeps a component from shrinking to a point
            order = np.argsort(points[:, np.argmax(np.diagonal(ridge))])
            component = np.empty(len(points), int)
            component[order] = np.minimum(np.cumsum(weights[order]) * components, components - 1)
            membership = np.eye(components)[component].T
            for _ in range(12):
                mixture = cls._from_moments(points, (membership + 1e-6) * weights, ridge / components)
                membership = special.softmax(mixture._log_components(points), axis=0)
        return cls(
            np.r_[0.95 * mixture.shares, 0.05],
            np.r_[mixture.means, whole.means],
            np.r_[0.95 * mixture.roots, 2.5 * whole.roots],
        )

    @classmethod
    def _from_moments(cls, points: Array, weights: Array, ridge: Array | float) -> "Proposal":
        """A component for each row of `weights`, with the points' mean and covariance under that row."""
        shares = weights.sum(1)
        means = weights @ points / shares[:, None]
        centred = points - means[:, None]
        covariance = transpose(centred * weights[..., None]) @ centred / shares[:, None, None] + ridge
        covariance += np.eye(points.shape[1]) * (1e-10 * covariance + 1e-24)
        return cls(shares / shares.sum(), means, np.linalg.cholesky(covariance))


def _efficiency(log_weights: Array) -> float:
    """The effective size of an importance sample, as a share of its actual size."""
    weights = special.softmax(log_weights)
    return float(1 / (weights @ weights) / len(weights))


def _tempered_weights(log_weights: Array, least_efficiency: float) -> Array:
    """Importance weights, flattened until they are this efficient. They aim part of the way to the target."""
    while _efficiency(log_weights) < least_efficiency:
        log_weights = log_weights * 0.7
    return special.softmax(log_weights)


def tune(
    target: LogDensity, proposal: Proposal, generator: np.random.Generator, effort: int
) -> Proposal | None:
    """Refits the proposal to importance samples until it is close to the target; None if it never hits it.

    `effort` multiplies the sample. Above 1, it also gives the mixture several components from the start.
    """
    rounds, components = (40, 1) if effort == 1 else (10, 6)
    tuned, close_rounds = None, 0
    for _ in range(rounds):
        points, density = proposal.draw(generator, _TUNING_POINTS * effort)
        logs = target(points) - density
        possible = np.isfinite(logs)
        if not possible.any():  # a prior's range excludes them all, so look further out
            proposal = Proposal(proposal.shares, proposal.means, proposal.roots * 2)
        elif possible.sum() < _LEAST_POINTS * points.shape[1]:  # close in on the few that it allows
            means = np.tile(points[possible].mean(0), (len(proposal.means), 1))
            proposal = Proposal(proposal.shares, means, proposal.roots * 0.7)
        else:
            efficiency = _efficiency(logs[possible])
            if efficiency > _LEAST_EFFICIENCY:
                close_rounds += 1
            if close_rounds > 1:  # it is in the right place, so what is lacking is the shape
                components = max(components, 4)
            weights = _tempered_weights(logs[possible], _LEAST_EFFICIENCY)
            tuned = proposal = Proposal.fitted(points[possible], weights, components)
            if efficiency * possible.mean() > 0.5 or close_rounds > 3:
                break
    return tuned


def run_chains(target: LogDensity, proposal: Proposal, generator: np.random.Generator, draws: int) -> Array:
    """At least `draws` draws after burn-in, as (chains, length, parameters).

    A proposed point is accepted with probability min(1, w' / w), where w is the target over the proposal.
    """
    length = math.ceil(draws / CHAINS) + _BURN_IN
    points, density = proposal.draw(generator, CHAINS * length)
    log_weights = (target(points) - density).tolist()
    minus_log_uniforms = generator.exponential(size=len(points)).tolist()
    states, current = [], 0
    for step, (log_weight, allowance) in enumerate(zip(log_weights, minus_log_uniforms, strict=True)):
        if step % length == 0 or log_weight + allowance >= log_weights[current]:
            current = step
        states.append(current)
    return points[states].reshape(CHAINS, length, -1)[:, _BURN_IN:]


def importance_sample(
    target: LogDensity, proposal: Proposal, generator: np.random.Generator, count: int
) -> Array:
    """Draws by sampling-importance-resampling, (count, parameters); NaN if the proposal misses the target.

    It costs less than the chains, and has no diagnostics. Small pilot samples first refit the proposal.
    """
    size = proposal.means.shape[1]
    for attempt in range(6):
        points, density = proposal.draw(generator, 60 * size * (1 + attempt))
        logs = target(points) - density
        possible = np.isfinite(logs)
        if possible.sum() < _LEAST_POINTS * size:
            return np.full((count, size), np.nan)
        efficiency = _efficiency(logs)
        if efficiency > 0.6:  # a refit to so few points could not improve on it
            break
        weights = _tempered_weights(logs, 0.15 * possible.mean())
        proposal = Proposal.fitted(points, weights, 1 if attempt < 2 else 3)
        if efficiency > 0.35:  # close enough that the refit needs no pilot of its own
            break
    points, density = proposal.draw(generator, max(count, min(3 * count, 1000), 100))
    cumulative = np.cumsum(special.softmax(target(points) - density))
    systematic = (np.arange(count) + generator.random()) / count
    return points[np.minimum(np.searchsorted(cumulative, systematic), len(points) - 1)]


def _normal_scores(draws: Array) -> Array:
    """The normal scores of each quantity's ranks. Ties, which every rejection makes, share a mean rank."""
    scores = np.empty(draws.shape)
    for values, target in zip(draws, scores, strict=True):
        _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
        ranks = np.cumsum(counts) - (counts - 1) / 2
        target[:] = special.ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[place].reshape(values.shape)
    return scores


def autocovariance(draws: Array) -> Array:
    """The autocovariance of each chain at every lag, along the last axis."""
    from scipy import fft  # here, so that `xldeg --help` need not wait for scipy

    length = draws.shape[-1]
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - draws.mean(-1, keepdims=True), padded)
    return fft.irfft(spectrum.real**2 + spectrum.imag**2, padded)[..., :length] / length


def _r_hat(draws: Array) -> Array:
    """Gelman and Rubin's ratio of the spread of all chains to that within a chain, for each quantity."""
    length, within = draws.shape[-1], draws.var(-1, ddof=1).mean(-1)
    return np.sqrt((length - 1) / length + draws.mean(-1).var(-1, ddof=1) / within)


def _effective_size(draws: Array) -> Array:
    """Each quantity's effective sample size, by Geyer's initial monotone sequence."""
    chains, length = draws.shape[1:]
    covariance = autocovariance(draws).mean(1)
    within = covariance[:, :1] * length / (length - 1)
    total = covariance[:, :1] + draws.mean(-1).var(-1, ddof=1)[:, None]
    correlation = 1 - (within - covariance) / total
    correlation[:, 0] = 1
    pairs = np.minimum.accumulate(correlation[:, : length - 1 : 2] + correlation[:, 1::2], axis=1)
    return chains * length / np.maximum(2 * np.maximum(pairs, 0).sum(1) - 1, 1 / np.log10(chains * length))


def diagnose(draws: Array) -> tuple[Array, Array, Array]:
    """The effective size, R-hat and Geweke's z of each quantity, from (quantities, chains, length).

    The first two are the rank-normalised split ones of Vehtari et al. (2021). Geweke's z compares the first
    tenth of the chains with their last half, whose means have the variances 10 / size and 2 / size.
    """
    chains, length = draws.shape[1:]
    half = length // 2
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    size = _effective_size(scores)
    rejoined = np.concatenate([scores[:, :chains], scores[:, chains:]], axis=2)
    drift = rejoined[..., : length // 10].mean((1, 2)) - rejoined[..., half:].mean((1, 2))
    return size, np.fmax(_r_hat(scores), _r_hat(folded)), drift / np.sqrt((10 + 2) / size)


def highest_density(ordered: Array, level: float) -> tuple[Array, Array]:
    """The ends of the shortest interval that holds `level` of each row of sorted draws."""
    inside = int(level * ordered.shape[1])
    widths = np.nan_to_num(ordered[:, inside:] - ordered[:, :-inside], nan=np.inf)
    first, rows = widths.argmin(1), np.arange(len(ordered))
    return ordered[rows, first], ordered[rows, first + inside]
