"""The life distribution of a population of paths whose transformed parameters are multivariate normal.

    F(t) = P(path(t; phi) is past the limit),    phi ~ N(mean, root root')

It is found by simulating paths (Lu and Meeker 1993), here from Sobol points, and is kept as a table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xldeg.methods.life_distributions import CAP
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_SCORES = np.linspace(-8, 8, 321)  # the normal scores at which log life is tabulated
_STEP = _SCORES[1] - _SCORES[0]
# How many paths are simulated: powers of two, as Sobol points need. Rotation makes fewer enough, and a
# replicate may be rough because its bounds rest on many replicates.
_PATHS, _ROTATED_PATHS, _REPLICATE_PATHS = 2**17, 2**15, 2**8
_PATHS_AT_ONCE = 60_000  # limits the memory that a batch of replicates takes
_FAR = 1e4  # stands for the logarithm of a life that is zero or infinite, and can be interpolated
# From transformed parameters, (batch, paths, parameters), and uniforms that pick starts, to lives.
LifeOf = Callable[[Array, Array], Array]


@lru_cache(maxsize=8)
def _sobol_points(count: int, dimensions: int) -> Array:
    from scipy.stats import qmc  # slow to import, and only this needs it

    return qmc.Sobol(dimensions, scramble=True, seed=0).random(count)


@dataclass(frozen=True)
class TabulatedLives:
    """A batch of life distributions, each a table of log life against normal score."""

    log_lives: Array  # (batch, scores)
    log_mean: Array  # (batch,)

    def mean(self) -> Quantity:
        return Quantity.from_log(self.log_mean[:, None])

    def quantile(self, p: Array) -> Quantity:
        position = np.clip((special.ndtri(p) - _SCORES[0]) / _STEP, 0, len(_SCORES) - 1.000001)
        rows = np.arange(len(self.log_lives))[:, None]
        left, right = (self.log_lives[rows, position.astype(int) + step] for step in (0, 1))
        logs = np.where(left <= -_FAR, -np.inf, left + (position % 1) * (right - left))
        return Quantity.from_log(np.where(right >= _FAR, np.inf, logs))

    def reliability(self, times: Array) -> Quantity:
        scores = np.empty((len(self.log_lives), len(times)))
        for column, y in enumerate(np.log(times)):
            passed = (self.log_lives <= y).sum(1)
            at = np.clip(passed, 1, len(_SCORES) - 1)
            left, right = (np.take_along_axis(self.log_lives, i[:, None], 1)[:, 0] for i in (at - 1, at))
            within = _SCORES[at - 1] + _STEP * (y - left) / (right - left)
            scores[:, column] = np.where(np.isnan(within), np.where(passed, np.inf, -np.inf), within)
        return Quantity(-scores, special.ndtr)


def _tabulate(lives: Array) -> Array:
    """Log lives at _SCORES, (batch, scores), from the order statistics of lives, (batch, paths)."""
    count, logs = lives.shape[1], np.sort(np.clip(np.log(lives), -_FAR, _FAR), axis=1)
    # The last few order statistics at either end are noise, so the tails go on as lognormal.
    edge = -special.ndtri(min(10 / count, 1 / 128))
    inner = np.clip(np.r_[_SCORES, -2, 2], -edge, edge)
    position = special.ndtr(inner) * count - 0.5
    left, right = logs[:, position.astype(int)], logs[:, position.astype(int) + 1]
    table = np.where(right >= _FAR, _FAR, left + (position % 1) * (right - left))
    slope = np.where(_SCORES < 0, table[:, -2:-1] - table[:, :1], table[:, -3:-2] - table[:, -1:]) / (
        edge - 2
    )
    return np.clip(table[:, :-2] + slope * (_SCORES - inner[:-2]), -_FAR, _FAR)


def population_lives(
    life_of: LifeOf, mean: Array, root: Array, *, rate_alone: bool, capped: bool
) -> TabulatedLives:
    """The life distribution for each `mean`, (batch, parameters), and `root`, (batch, parameters, varying).

    With `rate_alone`, life is monotone in one normal variable and nothing need be simulated. `capped` is for
    populations whose mean life is infinite in theory: lives beyond the 99.9% life then count as that life.
    """
    if rate_alone:
        lives = life_of(mean[:, None] + _SCORES[:, None] * root[:, None, :, 0], np.zeros(len(_SCORES)))
        return _with_mean(np.sort(np.clip(np.log(lives), -_FAR, _FAR), axis=1), capped)

    def lives_at(rows: Array, scores: Array, uniform: Array) -> Array:
        return life_of(mean[rows, None] + scores @ root[rows].swapaxes(1, 2), uniform)

    if len(mean) > 1:
        return simulate_rotated(lives_at, len(mean), root.shape[-1], capped=capped)
    uniforms = _sobol_points(_PATHS, root.shape[-1] + 1)
    lives = lives_at(np.arange(1), special.ndtri(uniforms[:, 1:]), uniforms[:, 0])
    return _with_mean(_tabulate(lives), capped)


def simulate_rotated(
    lives: Callable[[Array, Array, Array], Array], batch: int, size: int, *, capped: bool = True
) -> TabulatedLives:
    """Simulates a batch of life distributions that each depend on `size` standard normal scores.

    `lives` takes rows of the batch, scores (rows, paths, size) and a uniform for each path. The first score
    is evenly stratified, and is rotated into the direction in which life changes most, so few paths will do.
    """
    count = _ROTATED_PATHS if batch == 1 else _REPLICATE_PATHS
    uniforms = _sobol_points(count, size + 1)
    scores = special.ndtri(uniforms[:, 1:])
    scores[:, 0] = special.ndtri((np.floor(uniforms[:, 1] * count) + 0.5) / count)

    all_rows, axes = np.arange(batch), np.r_[np.eye(size), -np.eye(size)]
    up, down = np.split(
        1 / np.maximum(lives(all_rows, axes[None], np.full(2 * size, 0.5)), 1e-100), 2, axis=1
    )
    v = np.nan_to_num((up - down) / np.linalg.norm(up - down, axis=1, keepdims=True))
    v[:, 0] += np.where(v[:, 0] < 0, -1, 1)  # the vector of Householder's reflection
    rotation = np.eye(size) - 2 * v[:, :, None] * v[:, None] / (v**2).sum(1)[:, None, None]

    chunks = np.array_split(all_rows, max(1, batch * count // _PATHS_AT_ONCE))
    tables = [_tabulate(lives(rows, scores @ rotation[rows], uniforms[:, 0])) for rows in chunks if rows.size]
    return _with_mean(np.concatenate(tables), capped)


def _with_mean(table: Array, capped: bool) -> TabulatedLives:
    """Completes a table of log lives with the mean life, by the trapezium rule over the normal scores."""
    counted = np.minimum(table, table[:, [np.searchsorted(_SCORES, CAP - 1e-9)]]) if capped else table
    log_mean = special.logsumexp(counted - _SCORES**2 / 2, axis=1) + np.log(_STEP / np.sqrt(2 * np.pi))
    return TabulatedLives(table, np.where(counted[:, -1] >= _FAR, np.inf, log_mean))
