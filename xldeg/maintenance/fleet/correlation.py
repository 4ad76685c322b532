"""How a unit's measures, and a group's units, wear together; and futures that do the same.

Each measure of each unit is forecast on its own. Its futures are then put in the order of correlated normal
scores (Iman and Conover 1982), which makes a Gaussian copula and changes none of them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xldeg.methods.wear.fleet import FleetModel
from xldeg.numerics import special
from xldeg.numerics.linalg import Array


class CorrelationPair(NamedTuple):
    """Two correlations, or matrices of them: of the rates of wear, and of the steps about those rates."""

    rates: Array
    steps: Array

    def mixed(self, share: Array) -> Array:
        """The correlation of lives that owe this share of their variance to the rate, the rest to steps."""
        share = share.reshape(-1, *[1] * self.rates.ndim)
        return share * self.rates + (1 - share) * self.steps


def _shrunk(correlation: float, count: int) -> float:
    """A correlation of `count` pairs, shrunk on Fisher's scale as if three more pairs had shown none."""
    if count < 3 or np.isnan(correlation):
        return 0.0
    return float(np.tanh(np.arctanh(np.clip(correlation, -1 + 1e-9, 1 - 1e-9)) * (count - 2) / (count + 1)))


def _normal_scores(values: Array) -> Array:
    """Normal scores along the last axis."""
    scores = np.empty(values.shape)
    ranked = special.ndtri((np.arange(values.shape[-1]) + 0.5) / values.shape[-1])
    np.put_along_axis(scores, np.argsort(values, kind="stable"), ranked, -1)
    return scores


def _log_rate_variance(model: FleetModel) -> float:
    """The variance of the log rates."""
    return float((model.rates.within + model.rates.between).mean())


def _rate_effects(model: FleetModel) -> tuple[Array, Array]:
    """The units whose latest life shows a rate, and that log rate less what their conditions explain."""
    sites, current = model.rates.sites, model.lives.current
    precision = sites.precision[current]
    variance = _log_rate_variance(model)
    shown = (precision > 0) & (precision * variance >= min(np.median(precision) * variance, 1))
    effects = sites.mean[current] - sites.design[current] @ model.rates.beta.mean(0)
    return np.flatnonzero(shown), effects[shown]


def _correlation_matrix(series: list[tuple[Array, Array]]) -> Array:
    """The shrunk correlations between series of (keys, values), over the keys that each two share."""
    matrix = np.eye(len(series))
    for i, j in zip(*np.triu_indices(len(series), 1), strict=True):
        _, first, second = np.intersect1d(series[i][0], series[j][0], return_indices=True)
        if len(first) > 2:
            correlation = np.corrcoef(series[i][1][first], series[j][1][second])[0, 1]
            matrix[i, j] = matrix[j, i] = _shrunk(correlation, len(first))
    return matrix


def _intraclass(key: Array, values: Array) -> float:
    """The shrunk intraclass correlation of values with the same key, and at least zero."""
    key = np.unique(key, return_inverse=True)[1]
    sizes = np.bincount(key)
    if not (sizes > 1).any():
        return 0.0
    values = np.where(sizes[key] > 1, values - values[sizes[key] > 1].mean(), 0)
    products = (np.bincount(key, values) ** 2 - np.bincount(key, values**2)) / np.maximum(sizes - 1, 1)
    return max(_shrunk(products.sum() / (values**2).sum(), int((sizes > 1).sum())), 0)


def _correlation_root(matrices: Array) -> Array:
    """Symmetric roots of correlation matrices, mended to be semidefinite and to give variances of one."""
    values, vectors = np.linalg.eigh(matrices)
    root = (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]) @ vectors.swapaxes(-1, -2)
    return root / np.linalg.norm(root, axis=-1, keepdims=True)


def _ranked_like(values: Array, scores: Array) -> Array:
    """The values, reordered along the last axis to have the same ranks as the scores."""
    ranked = np.empty(values.shape)
    np.put_along_axis(ranked, np.argsort(scores, kind="stable"), np.sort(values), -1)
    return ranked


def _correlate_within_groups(scores: Array, sizes: Array, correlation: Array) -> Array:
    """Gives independent scores (unit, column) this correlation within consecutive groups of these sizes."""
    mean = np.repeat(np.add.reduceat(scores, np.cumsum(sizes) - sizes) / sizes[:, None], sizes, 0)
    independent, size = np.sqrt(1 - correlation)[:, None], np.repeat(sizes, sizes)[:, None]
    return independent * scores + (np.sqrt(1 + (size - 1) * correlation[:, None]) - independent) * mean


def _correlate(normals: Array, sizes: Array, measures: Array, members: Array) -> Array:
    """From independent normals as (unit, measure) to correlated ones as (measure, unit)."""
    within_groups = _correlate_within_groups(normals, sizes, np.full(len(normals), members))
    return _correlation_root(measures) @ within_groups.T


@dataclass(frozen=True, eq=False)
class Correlation:
    measures: CorrelationPair
    members: CorrelationPair
    rate_variance: Array  # (measure, unit): the variance of the log rate that its own readings leave

    def _rate_share(self, lives: Array, units: Array) -> Array:
        """(unit,): the share of the variance of each unit's log life that is due to its unknown rate."""
        low, high = np.log(np.quantile(lives, special.ndtr([-1, 1]), axis=-1, method="nearest"))
        shares = np.nan_to_num(self.rate_variance[:, units] / ((high - low) / 2) ** 2, nan=1)
        return np.minimum(shares, 1).mean(0)

    def across_measures(self, lives: Array, units: Array, generator: np.random.Generator) -> Array:
        """Reorders simulated `lives` (measure, unit, future) so that a unit's measures are correlated."""
        if len(lives) == 1:
            return lives
        scores = _normal_scores(_untied(lives, generator))
        root = _correlation_root(self.measures.mixed(self._rate_share(lives, units)))
        return _ranked_like(lives, np.einsum("uij,juf->iuf", root, scores))

    def across_members(
        self, lives: Array, units: Array, sizes: Array, generator: np.random.Generator
    ) -> Array:
        """Reorders simulated `lives` (unit, future) so that consecutive groups of `sizes` are correlated."""
        if sizes.max() == 1:
            return lives
        scores = _normal_scores(_untied(lives, generator))
        correlation = self.members.mixed(self._rate_share(lives, units))
        return _ranked_like(lives, _correlate_within_groups(scores, sizes, correlation))

    def new_normals(self, sizes: Array, generator: np.random.Generator) -> Array:
        """(measure, kind, unit): correlated normals for the rates and the steps of new groups of these sizes.

        A lone unit with one measure has nothing to be correlated with, and gets those for the rate alone.
        """
        if len(self.rate_variance) == 1 and sizes.max() == 1:
            return generator.standard_normal((1, 1, len(sizes)))
        shape = sizes.sum(), len(self.rate_variance)
        kinds = zip(self.measures, self.members, strict=True)
        return np.stack([_correlate(generator.standard_normal(shape), sizes, *kind) for kind in kinds], 1)

    def correlate_rates(self, normals: Array) -> Array:
        """Independent normals as (measure, member, group), made as alike as the rates of wear are."""
        measures, members, groups = normals.shape
        rows, sizes = normals.T.reshape(-1, measures), np.full(groups, members)
        joined = _correlate(rows, sizes, self.measures.rates, self.members.rates)
        return joined.reshape(measures, groups, members).swapaxes(1, 2)


def _untied(lives: Array, generator: np.random.Generator) -> Array:
    """The lives with ties at zero and infinity broken at random, so that their ranks correlate no units."""
    chance = generator.random(lives.shape)
    return np.select([lives <= 0, np.isinf(lives)], [-chance, 1e300 * (1 + chance)], lives)


def fit_correlation(models: list[FleetModel], group: Array) -> Correlation:
    """Estimates the correlations between measures, and between units with the same number in `group`."""
    precisions = [m.rates.sites.precision[m.lives.current] + 1 / _log_rate_variance(m) for m in models]
    rate_variance = 1 / np.array(precisions)
    if len(models) == 1 and len(np.unique(group)) == len(group):
        independent = CorrelationPair(np.array(0.0), np.array(0.0))
        return Correlation(CorrelationPair(np.eye(1), np.eye(1)), independent, rate_variance)
    effects = [_rate_effects(model) for model in models]
    residuals, within_groups = [], []
    for model, (units, effect) in zip(models, effects, strict=True):
        lives = model.lives
        rows, residual = model.chord_residuals
        residuals.append((lives.data.cell[rows], residual))
        visit = np.unique(lives.clock[rows], return_inverse=True)[1]
        key = group[lives.owner[lives.data.unit[rows]]] * (len(rows) + 1) + visit
        within_groups.append((_intraclass(group[units], effect), _intraclass(key, residual)))
    rates, steps = np.mean(within_groups, 0)
    measures = CorrelationPair(_correlation_matrix(effects), _correlation_matrix(residuals))
    return Correlation(measures, CorrelationPair(np.array(rates), np.array(steps)), rate_variance)
