"""How a unit's measures, and a group's units, wear together; and futures that do the same.

Each measure of each unit is forecast on its own. Its futures are then put in the order of correlated normal
scores (Iman and Conover 1982), which makes a Gaussian copula and changes none of them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from xldeg.methods.wear.fleet import FleetModel
from xldeg.numerics.linalg import Array


class Both(NamedTuple):
    """Correlations: of the rates of wear, and of the ups and downs about them."""

    rates: Array
    steps: Array

    def mixed(self, share: Array) -> Array:
        """For futures whose doubt is, by that share, about the rate."""
        share = share.reshape(-1, *[1] * self.rates.ndim)
        return share * self.rates + (1 - share) * self.steps


def _shrunk(correlation: float, count: int) -> float:
    """Towards none, as if three more pairs had shown none (on Fisher's scale)."""
    if count < 3 or np.isnan(correlation):
        return 0.0
    return float(np.tanh(np.arctanh(np.clip(correlation, -1 + 1e-9, 1 - 1e-9)) * (count - 2) / (count + 1)))


def _scores(values: Array) -> Array:
    """Normal scores along the last axis."""
    scores = np.empty(values.shape)
    ranked = special.ndtri((np.arange(values.shape[-1]) + 0.5) / values.shape[-1])
    np.put_along_axis(scores, np.argsort(values, kind="stable"), ranked, -1)
    return scores


def _spread(model: FleetModel) -> float:
    """The variance of the log rates."""
    return float((model.rates.within + model.rates.between).mean())


def _rate_effects(model: FleetModel) -> tuple[Array, Array]:
    """The units whose latest life shows a rate, and that log rate less what their conditions explain."""
    sites, current = model.rates.sites, model.lives.current
    precision = sites.precision[current]
    shown = (precision > 0) & (precision * _spread(model) >= min(np.median(precision) * _spread(model), 1))
    effects = sites.mean[current] - sites.design[current] @ model.rates.beta.mean(0)
    return np.flatnonzero(shown), effects[shown]


def _matrix(series: list[tuple[Array, Array]]) -> Array:
    matrix = np.eye(len(series))
    for i, j in zip(*np.triu_indices(len(series), 1), strict=True):
        _, first, second = np.intersect1d(series[i][0], series[j][0], return_indices=True)
        if len(first) > 2:
            found = np.corrcoef(series[i][1][first], series[j][1][second])[0, 1]
            matrix[i, j] = matrix[j, i] = _shrunk(found, len(first))
    return matrix


def _intraclass(key: Array, values: Array) -> float:
    """The correlation of two values with the same key."""
    key = np.unique(key, return_inverse=True)[1]
    sizes = np.bincount(key)
    if not (sizes > 1).any():
        return 0.0
    values = np.where(sizes[key] > 1, values - values[sizes[key] > 1].mean(), 0)
    products = (np.bincount(key, values) ** 2 - np.bincount(key, values**2)) / np.maximum(sizes - 1, 1)
    return max(_shrunk(products.sum() / (values**2).sum(), int((sizes > 1).sum())), 0)


def _root(matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    root = (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]) @ vectors.swapaxes(-1, -2)
    return root / np.linalg.norm(root, axis=-1, keepdims=True)


def _ranked_like(values: Array, scores: Array) -> Array:
    ranked = np.empty(values.shape)
    np.put_along_axis(ranked, np.argsort(scores, kind="stable"), np.sort(values), -1)
    return ranked


def _shared(scores: Array, sizes: Array, correlation: Array) -> Array:
    """Independent scores with a row for each unit, made alike within groups of these sizes."""
    mean = np.repeat(np.add.reduceat(scores, np.cumsum(sizes) - sizes) / sizes[:, None], sizes, 0)
    own, size = np.sqrt(1 - correlation)[:, None], np.repeat(sizes, sizes)[:, None]
    return own * scores + (np.sqrt(1 + (size - 1) * correlation[:, None]) - own) * mean


def _joined(normals: Array, sizes: Array, measures: Array, members: Array) -> Array:
    """From independent normals as (unit, measure) to correlated ones as (measure, unit)."""
    return _root(measures) @ _shared(normals, sizes, np.full(len(normals), members)).T


@dataclass(frozen=True, eq=False)
class Correlation:
    measures: Both
    members: Both
    unknown: Array  # (measure, unit): the variance of the log rate that its own readings leave

    def _share(self, lives: Array, units: Array) -> Array:
        """How much of the doubt about each unit's life is about its rate."""
        low, high = np.log(np.quantile(lives, special.ndtr([-1, 1]), axis=-1, method="nearest"))
        shares = np.nan_to_num(self.unknown[:, units] / ((high - low) / 2) ** 2, nan=1)
        return np.minimum(shares, 1).mean(0)

    def across_measures(self, lives: Array, units: Array, generator: np.random.Generator) -> Array:
        """`lives` is (measure, unit, future)."""
        if len(lives) == 1:
            return lives
        scores = _scores(_untied(lives, generator))
        root = _root(self.measures.mixed(self._share(lives, units)))
        return _ranked_like(lives, np.einsum("uij,juf->iuf", root, scores))

    def across_members(
        self, lives: Array, units: Array, sizes: Array, generator: np.random.Generator
    ) -> Array:
        """`lives` is (unit, future), group after group."""
        if sizes.max() == 1:
            return lives
        scores = _scores(_untied(lives, generator))
        return _ranked_like(lives, _shared(scores, sizes, self.members.mixed(self._share(lives, units))))

    def new_normals(self, sizes: Array, generator: np.random.Generator) -> Array:
        """(measure, kind, unit), for new groups of these sizes: for the rate, and for the ups and downs.

        A lone unit with one measure has nothing to wear together with, and gets the first alone.
        """
        if len(self.unknown) == 1 and sizes.max() == 1:
            return generator.standard_normal((1, 1, len(sizes)))
        shape = sizes.sum(), len(self.unknown)
        kinds = zip(self.measures, self.members, strict=True)
        return np.stack([_joined(generator.standard_normal(shape), sizes, *kind) for kind in kinds], 1)

    def of_rates(self, normals: Array) -> Array:
        """Independent normals as (measure, member, group), made as alike as the rates of wear are."""
        measures, members, groups = normals.shape
        rows, sizes = normals.T.reshape(-1, measures), np.full(groups, members)
        joined = _joined(rows, sizes, self.measures.rates, self.members.rates)
        return joined.reshape(measures, groups, members).swapaxes(1, 2)


def _untied(lives: Array, generator: np.random.Generator) -> Array:
    """Lives of zero or for ever, in no order, so that their scores tie no units together."""
    chance = generator.random(lives.shape)
    return np.select([lives <= 0, np.isinf(lives)], [-chance, 1e300 * (1 + chance)], lives)


def learn_correlation(models: list[FleetModel], group: Array) -> Correlation:
    """`group` numbers each unit's group."""
    unknown = np.array([1 / (m.rates.sites.precision[m.lives.current] + 1 / _spread(m)) for m in models])
    if len(models) == 1 and len(np.unique(group)) == len(group):
        return Correlation(Both(np.eye(1), np.eye(1)), Both(np.array(0.0), np.array(0.0)), unknown)
    effects, kinks, together = [_rate_effects(model) for model in models], [], []
    for model, (units, effect) in zip(models, effects, strict=True):
        lives, (rows, kink) = model.lives, model.kinks
        kinks.append((lives.data.cell[rows], kink))
        visit = np.unique(lives.clock[rows], return_inverse=True)[1]
        key = group[lives.owner[lives.data.unit[rows]]] * (len(rows) + 1) + visit
        together.append((_intraclass(group[units], effect), _intraclass(key, kink)))
    rates, steps = np.mean(together, 0)
    return Correlation(
        Both(_matrix(effects), _matrix(kinks)), Both(np.array(rates), np.array(steps)), unknown
    )
