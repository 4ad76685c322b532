"""The fleet's log rate in each band of wear, and what is believed of it before any unit gets there.

Wear x runs from 0, when new, to 1 at the limit. The log rate is a Gaussian process in x (Rasmussen and
Williams 2006, chapter 2), whose size is averaged over: it may be straight, bend from the start as run-in and
power laws do, bend throughout, or turn only late. Bands that no unit has reached follow from that prior.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from xldeg.numerics import grids, special
from xldeg.numerics.linalg import Array

_INSIDE = 20  # bands up to the limit, narrower at first; one more lies beyond it
EDGES = (np.arange(_INSIDE + 2) / _INSIDE) ** 2
BANDS = _INSIDE + 1
MIDDLES, _WIDTHS = (EDGES[1:] + EDGES[:-1]) / 2, np.diff(EDGES)
_OPEN = np.r_[-np.inf, EDGES[1:-1], np.inf]
_START_SPREAD = 3.0  # of the fleet's mean start beforehand, in ways to the limit
_STRAIGHT, _LATE_TURN = 0.4, 0.1  # the chances beforehand; otherwise wear is curved
_BENDS, _USUAL_BEND, _BEND_SPREAD = np.array([0.25, 0.5, 1, 2]), 0.7, 0.6  # lognormal, if it is curved
_RUN_INS = (0.0, 0.5, 2.0)
_WEAR_OUT = 0.7  # wear that is not straight is expected to double its rate near the limit, give or take


def time_shares(start: Array, end: Array, log_rates: Array) -> tuple[Array, Array]:
    """Of the time from `start` to `end`: the share spent in each band, and the log of the mean rate."""
    start = np.maximum(start, 0)
    end = np.maximum(end, start + 1e-6)
    crossed = np.diff(np.clip(_OPEN, start[..., None], end[..., None]))
    times = crossed * np.exp(-log_rates)
    total = times.sum(-1)
    return times / total[..., None], np.log((end - start) / total)


@cache
def _priors() -> tuple[Array, Array, Array]:
    """Each hypothesis's chance, and its mean and root covariance of the log rates and the mean start."""
    x, gap = EDGES[1:-1], np.diff(MIDDLES)
    total = np.tri(BANDS, BANDS - 1, -1) * gap  # slopes to log rates

    def summed(slopes: Array) -> Array:
        return total @ slopes @ total.T

    def fading(along: Array, length: float) -> Array:
        return np.exp(-np.abs(along[:, None] - along) / length)

    size = np.exp(-x / 0.15) / (x + 0.02)  # a power of x at first
    early = summed(np.outer(size, size) * fading(np.log(x + 0.02), 1.5))
    throughout = summed(4 * fading(x, 0.3) + np.diag(0.5 / gap))
    late = summed(16 * np.outer(x, x) ** 2 * fading(x, 0.3))
    rising = _WEAR_OUT * MIDDLES**3
    chances = special.softmax(-((np.log(_BENDS / _USUAL_BEND) / _BEND_SPREAD) ** 2) / 2)
    chances *= (1 - _STRAIGHT - _LATE_TURN) / len(_RUN_INS)
    found = [(_STRAIGHT, 0 * rising, 0 * late), (_LATE_TURN, rising, late)]
    for (chance, bend), run_in in product(zip(chances, _BENDS, strict=True), _RUN_INS):
        found.append((chance, rising, bend**2 * throughout + run_in**2 * early + late / 2))
    means, roots = np.zeros((len(found), BANDS + 1)), np.zeros((len(found), BANDS + 1, BANDS + 1))
    means[:, :-1] = [each[1] for each in found]
    roots[:, :-1, :-1] = np.linalg.cholesky([each[2] + 1e-12 * np.eye(BANDS) for each in found])
    roots[:, -1, -1] = _START_SPREAD
    return np.array([each[0] for each in found]), means, roots


@dataclass(frozen=True, eq=False)
class WearShape:
    """The posterior of the bands' log rates, followed by the fleet's mean start: a mixture of normals."""

    chances: Array
    means: Array
    roots: Array

    @property
    def mean(self) -> Array:
        return self.chances @ self.means

    @property
    def covariance(self) -> Array:
        apart = self.means - self.mean
        within = np.tensordot(self.chances, self.roots @ self.roots.swapaxes(1, 2), 1)
        return within + (self.chances * apart.T) @ apart

    def draws(self, generator: np.random.Generator, count: int) -> Array:
        """In opposite pairs, so that chance does not move the median."""
        which = grids.choose(self.chances, generator, count // 2)
        errors = np.einsum("dij,jd->di", self.roots[which], grids.normals(generator, BANDS + 1, count // 2))
        return np.stack([self.means[which] + errors, self.means[which] - errors], 1).reshape(count, -1)


def learn_shape(information: Array, score: Array) -> WearShape:
    """From the likelihood exp(score'b - b'information b / 2)."""
    chances, means, roots = _priors()
    values, vectors = np.linalg.eigh(roots.swapaxes(1, 2) @ information @ roots)
    precision = 1 + np.maximum(values, 0)
    # The symmetric root, since it is unique: rounding in the data then moves no draw.
    roots = roots @ (vectors / np.sqrt(precision)[:, None]) @ vectors.swapaxes(1, 2)

    def given(means: Array) -> WearShape:
        moved = np.einsum("hij,hi->hj", roots, score - means @ information)
        at_mean = means @ score - ((means @ information) * means).sum(1) / 2
        evidence = at_mean + ((moved**2).sum(1) - np.log(precision).sum(1)) / 2
        posterior = special.softmax(np.log(chances) + evidence)
        return WearShape(posterior, means + np.einsum("hij,hj->hi", roots, moved), roots)

    # Wear-out is expected only so far as the readings tell against straight wear.
    return given(means * max(1 - given(0 * means).chances[0] / _STRAIGHT, 0))


@dataclass(frozen=True, eq=False)
class BandAxes:
    """Straightens wear: `worn` is the time in which a unit of rate one gets to a level."""

    slowness: Array  # (draws, bands)
    draw: Array
    origin: Array  # the level from which each unit's wear counts
    cut_scale: Array

    def _table(self) -> Array:
        times = self.slowness * _WIDTHS
        return np.cumsum(times, 1) - times

    def worn(self, level: Array) -> Array:
        x = 1 - level / self.origin
        band = np.minimum(_INSIDE * np.sqrt(np.maximum(x, 0)), _INSIDE).astype(int)
        cell, at_zero = band + BANDS * self.draw, self._table() - EDGES[:-1] * self.slowness
        return (at_zero.take(cell) + x * self.slowness.take(cell)) * -self.origin

    def level(self, worn: Array) -> Array:
        table, time = self._table(), worn / -self.origin
        band = np.zeros(time.shape, np.int8)
        for edge in table.T[1:]:
            band += (time >= edge[self.draw]).view(np.int8)
        cell = band + BANDS * self.draw
        return self.origin * (1 - EDGES[band] - (time - table.take(cell)) / self.slowness.take(cell))

    def clock(self, age: Array) -> Array:
        return age

    def age(self, clock: Array) -> Array:
        return clock

    def rows(self, which: Array) -> "BandAxes":
        return BandAxes(self.slowness, self.draw, self.origin[which], self.cut_scale[which])

    def take(self, which: Array) -> "BandAxes":
        return BandAxes(self.slowness, self.draw[which], self.origin[which], self.cut_scale[which])
