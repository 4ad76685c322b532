"""The life distribution of a population of paths whose parameters are normal after a transformation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xldeg.methods.laws import CAP
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_SCORES = np.linspace(-8, 8, 321)
_STEP = _SCORES[1] - _SCORES[0]
_FINE = 2**17  # simulated paths for an estimate
_TURNED_FINE, _TURNED_COARSE = 2**15, 2**8  # if they are turned: for an estimate, and for each replicate
_FAR = 1e4  # stands for the logarithm of a life that is zero or endless, and can be interpolated
# (transformed parameters, a uniform that picks a unit's start) -> life
LifeOf = Callable[[Array, Array], Array]


@lru_cache(maxsize=8)
def _uniforms(count: int, dimensions: int) -> Array:
    from scipy.stats import qmc  # slow to import, and only this needs it

    return qmc.Sobol(dimensions, scramble=True, seed=0).random(count)


@dataclass(frozen=True)
class PathLaw:
    """Log lives at the normal scores _SCORES, a row for each distribution."""

    log_lives: Array
    log_mean: Array

    def mean(self) -> Quantity:
        return Quantity.from_log(self.log_mean[:, None])

    def quantile(self, p: Array) -> Quantity:
        place = np.clip((special.ndtri(p) - _SCORES[0]) / _STEP, 0, len(_SCORES) - 1.000001)
        rows = np.arange(len(self.log_lives))[:, None]
        left, right = (self.log_lives[rows, place.astype(int) + step] for step in (0, 1))
        logs = np.where(left <= -_FAR, -np.inf, left + (place % 1) * (right - left))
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


def _simulated(life_of: LifeOf, mean: Array, root: Array, count: int) -> Array:
    uniforms = _uniforms(count, root.shape[-1] + 1)
    return _table(
        life_of(mean[:, None] + special.ndtri(uniforms[:, 1:]) @ root.swapaxes(1, 2), uniforms[:, 0])
    )


def _table(lives: Array) -> Array:
    """Log lives at _SCORES, from the order statistics of each row of quasi-random lives."""
    count, logs = lives.shape[1], np.sort(np.clip(np.log(lives), -_FAR, _FAR), axis=1)
    # The last few order statistics at either end are noise, so the tails go on as lognormal.
    edge = -special.ndtri(min(10 / count, 1 / 128))
    inner = np.clip(np.r_[_SCORES, -2, 2], -edge, edge)
    place = special.ndtr(inner) * count - 0.5
    left, right = logs[:, place.astype(int)], logs[:, place.astype(int) + 1]
    table = np.where(right >= _FAR, _FAR, left + (place % 1) * (right - left))
    slope = np.where(_SCORES < 0, table[:, -2:-1] - table[:, :1], table[:, -3:-2] - table[:, -1:]) / (
        edge - 2
    )
    return np.clip(table[:, :-2] + slope * (_SCORES - inner[:-2]), -_FAR, _FAR)


def path_law(
    life_of: LifeOf, mean: Array, root: Array, *, rate_alone: bool, capped: bool, fine: bool
) -> PathLaw:
    """With `rate_alone`, life is monotone in one normal variable and nothing need be simulated.

    `capped` is for populations with paths that barely move, whose mean life is infinite in theory. The
    mean then counts lives beyond the 99.9% life as that life.
    """
    if rate_alone:
        lives = life_of(mean[:, None] + _SCORES[:, None] * root[:, None, :, 0], np.zeros(len(_SCORES)))
        table = np.sort(np.clip(np.log(lives), -_FAR, _FAR), axis=1)
        return _law(table, capped)
    if fine:
        return _law(_simulated(life_of, mean, root, _FINE), capped)

    def turned(rows: Array, scores: Array, uniform: Array) -> Array:
        return life_of(mean[rows, None] + scores @ root[rows].swapaxes(1, 2), uniform)

    return rotated_law(turned, len(mean), root.shape[-1], capped=capped)


def rotated_law(
    lives: Callable[[Array, Array, Array], Array], batch: int, size: int, *, capped: bool = True
) -> PathLaw:
    """`lives` takes rows of the batch, standard normal scores (rows, paths, size), and a uniform a path.

    The scores are turned so that the first, which is evenly spread, lies where life changes most. Few paths
    then give a replicate's law.
    """
    count, every = _TURNED_FINE if batch == 1 else _TURNED_COARSE, np.arange(batch)
    uniforms = _uniforms(count, size + 1)
    scores = special.ndtri(uniforms[:, 1:])
    scores[:, 0] = special.ndtri((np.floor(uniforms[:, 1] * count) + 0.5) / count)
    ends = np.r_[np.eye(size), -np.eye(size)]
    up, down = np.split(1 / np.maximum(lives(every, ends[None], np.full(2 * size, 0.5)), 1e-100), 2, axis=1)
    mirror = np.nan_to_num((up - down) / np.linalg.norm(up - down, axis=1, keepdims=True))
    mirror[:, 0] += np.where(mirror[:, 0] < 0, -1, 1)  # Householder's reflection
    turn = np.eye(size) - 2 * mirror[:, :, None] * mirror[:, None] / (mirror**2).sum(1)[:, None, None]
    chunks = np.array_split(every, max(1, batch * count // 60_000))
    chunks = [rows for rows in chunks if rows.size]
    return _law(
        np.concatenate([_table(lives(rows, scores @ turn[rows], uniforms[:, 0])) for rows in chunks]), capped
    )


def _law(table: Array, capped: bool) -> PathLaw:
    counted = np.minimum(table, table[:, [np.searchsorted(_SCORES, CAP - 1e-9)]]) if capped else table
    log_mean = special.logsumexp(counted - _SCORES**2 / 2, axis=1) + np.log(_STEP / np.sqrt(2 * np.pi))
    return PathLaw(table, np.where(counted[:, -1] >= _FAR, np.inf, log_mean))
