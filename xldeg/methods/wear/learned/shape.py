"""The fleet's log rate in each band of wear, and what is believed of it before any unit gets there.

Wear x runs from 0, when new, to 1 at the limit. The log rate is a Gaussian process in x (Rasmussen and
Williams 2006, chapter 2), whose size is averaged over: it may be straight, bend from the start as run-in and
power laws do, bend throughout, turn only late, or be straight up to a knee.
Bands that no unit has reached follow from that prior.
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
_KNEE = 0.8  # the odds of a knee on all of those, where the readings can test for one
_BENDS, _USUAL_BEND, _BEND_SPREAD = np.array([0.25, 0.5, 1, 2]), 0.7, 0.6  # lognormal, if it is curved
_RUN_INS = (0.0, 0.5, 2.0)
_WEAR_OUT = 0.7  # wear that is not straight is expected to double its rate near the limit, give or take
_ONSETS = (0.5, 0.6, 0.7, 0.8, 0.9)  # of a knee, as when a hard layer wears through or a crack takes over
_KNEE_RISE, _KNEE_SPREAD = 0.75, 0.35  # of the log rate there: from no rise to a fourfold one
_LATE = 2  # the last onsets, which an old fleet is about to meet
_NEAR = 0.05  # of what the readings say of the second half of the way: with so much, a fleet has got there
_HALF_TOLD = 0.25  # the squared size of a knee, in standard errors, at which it has half of its odds
_SURE = 0.95  # the share of the draws that must show a slowing, for it to count as seen
UNSEEN_SLOWING = 0.25  # the share that is kept of a slowing which nothing supports but the prior's symmetry


def time_shares(start: Array, end: Array, log_rates: Array) -> tuple[Array, Array]:
    """Of the time from `start` to `end`: the share spent in each band, and the log of the mean rate."""
    start = np.maximum(start, 0)
    end = np.maximum(end, start + 1e-6)
    crossed = np.diff(np.clip(_OPEN, start[..., None], end[..., None]))
    times = crossed * np.exp(-log_rates)
    total = times.sum(-1)
    return times / total[..., None], np.log((end - start) / total)


def share_beyond(wear: Array) -> Array:
    """(..., band): how much of each band lies beyond that wear."""
    return np.clip((EDGES[1:] - wear[..., None]) / _WIDTHS, 0, 1)


def _curves() -> tuple[Array, Array, Array]:
    """The covariances of log rates that bend early, throughout and late."""
    x, gap = EDGES[1:-1], np.diff(MIDDLES)
    total = np.tri(BANDS, BANDS - 1, -1) * gap  # slopes to log rates

    def summed(slopes: Array) -> Array:
        return total @ slopes @ total.T

    def fading(along: Array, length: float) -> Array:
        return np.exp(-np.abs(along[:, None] - along) / length)

    size = np.exp(-x / 0.15) / (x + 0.02)  # a power of x at first
    early = summed(np.outer(size, size) * fading(np.log(x + 0.02), 1.5))
    throughout = summed(4 * fading(x, 0.3) + np.diag(0.5 / gap))
    return early, throughout, summed(16 * np.outer(x, x) ** 2 * fading(x, 0.3))


def _duty_curves(count: int) -> Array:
    """(curve, band): the main ways in which a curved shape varies, apart from its mean rate."""
    early, throughout, _ = _curves()
    centring = np.eye(BANDS) - _WIDTHS / _WIDTHS.sum()
    values, vectors = np.linalg.eigh(centring @ (throughout + early / 4) @ centring.T)
    return (vectors * np.sign(vectors[-1]) * np.sqrt(np.abs(values))).T[-count:]


DUTY_CURVES = _duty_curves(5)


@cache
def _priors() -> tuple[Array, Array, Array]:
    """Each hypothesis's chance, and its mean and root covariance of the log rates and the mean start."""
    early, throughout, late = _curves()
    rising = _WEAR_OUT * MIDDLES**3
    chances = special.softmax(-((np.log(_BENDS / _USUAL_BEND) / _BEND_SPREAD) ** 2) / 2)
    chances *= (1 - _STRAIGHT - _LATE_TURN) / len(_RUN_INS)
    found = [(_STRAIGHT, 0 * rising, 0 * late), (_LATE_TURN, rising, late)]
    for (chance, bend), run_in in product(zip(chances, _BENDS, strict=True), _RUN_INS):
        found.append((chance, rising, bend**2 * throughout + run_in**2 * early + late / 2))
    for onset in _ONSETS:
        beyond = share_beyond(np.array(onset))
        found.append((_KNEE / len(_ONSETS), _KNEE_RISE * beyond, _KNEE_SPREAD**2 * np.outer(beyond, beyond)))
    means, roots = np.zeros((len(found), BANDS + 1)), np.zeros((len(found), BANDS + 1, BANDS + 1))
    means[:, :-1] = [each[1] for each in found]
    roots[:, :-1, :-1] = np.linalg.cholesky([each[2] + 1e-12 * np.eye(BANDS) for each in found])
    roots[:, -1, -1] = _START_SPREAD
    return np.array([each[0] for each in found]), means, roots


@cache
def _prior_covariances() -> Array:
    roots = _priors()[2]
    return roots @ roots.swapaxes(1, 2)


def prior_moments(chances: Array | None) -> tuple[Array, Array]:
    """The mean and covariance beforehand, if the hypotheses had these chances in place of their own."""
    own, means, _ = _priors()
    chances = own / own.sum() if chances is None else chances
    apart = means - chances @ means
    return chances @ means, np.tensordot(chances, _prior_covariances(), 1) + (chances * apart.T) @ apart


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


def _knees_in_view(knees: Array, information: Array) -> Array:
    """How far each counts: as the readings could show it, or as the fleet has reached the one before.

    One that no unit has come near would only shorten every young fleet's lives, and is left to the late turn.
    """
    telling = np.maximum(((knees @ information) * knees).sum(1), 1e-12)
    tested = telling / (_HALF_TOLD + telling)
    reached = tested * np.minimum(telling / telling[0] / _NEAR, 1)
    return np.r_[tested[:-_LATE], np.maximum(tested[-_LATE:], reached[-_LATE - 1 : -1])]


def learn_shape(information: Array, score: Array) -> WearShape:
    """From the likelihood exp(score'b - b'information b / 2)."""
    chances, means, roots = _priors()
    knees = len(_ONSETS)
    chances = chances * np.r_[np.ones(len(chances) - knees), _knees_in_view(means[-knees:], information)]
    chances /= chances.sum()
    lower = np.linalg.cholesky(np.eye(BANDS + 1) + roots.swapaxes(1, 2) @ information @ roots)
    precision = np.einsum("hii->hi", lower) ** 2  # their product is its determinant
    roots = np.linalg.solve(lower, roots.swapaxes(1, 2)).swapaxes(1, 2)

    def given(means: Array) -> WearShape:
        moved = np.einsum("hij,hi->hj", roots, score - means @ information)
        at_mean = means @ score - ((means @ information) * means).sum(1) / 2
        evidence = at_mean + ((moved**2).sum(1) - np.log(precision).sum(1)) / 2
        posterior = special.softmax(np.log(chances) + evidence)
        return WearShape(posterior, means + np.einsum("hij,hj->hi", roots, moved), roots)

    # A curve is expected to end in wear-out only so far as the readings tell against straight wear.
    expected = means.copy()
    expected[:-knees] = 0
    chances_now = given(expected).chances
    against = 1 - (chances_now[0] + chances_now[-knees:].sum()) / (chances[0] + chances[-knees:].sum())
    expected[:-knees] = means[:-knees] * max(against, 0)
    return given(expected)


def with_slowing_limited(log_rates: Array, reached: float) -> Array:
    """Makes the prior lopsided beyond the wear that half of the lives have `reached`. (..., draw, band)

    A normal prior lets the rate fall there as freely as it rises, and carries a run-in's fall on for good.
    Since life is the integral of 1 / rate, those draws give lives without end. But run-in stops, and wear
    that hinders itself, as under a growing film, slows only as 1 / x. So a steeper fall is cut back, unless
    the readings show it.
    """
    band = min(int(_INSIDE * np.sqrt(max(reached, 0))), _INSIDE)
    change = log_rates - log_rates[..., band, None]
    floor = np.minimum(np.log(MIDDLES[band] / MIDDLES), np.quantile(change, _SURE, axis=-2, keepdims=True))
    excess = np.where(np.arange(BANDS) > band, np.maximum(floor - change, 0), 0)
    return log_rates + (1 - UNSEEN_SLOWING) * excess


@dataclass(frozen=True, eq=False)
class BandAxes:
    """Straightens wear: `worn` is the time in which a unit of rate one gets to a level."""

    slowness: Array  # (shapes, bands): a shape for each draw, duty after duty
    draw: Array  # each future's shape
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
        draw = self.draw[which] if self.draw.ndim > 1 else self.draw
        return BandAxes(self.slowness, draw, self.origin[which], self.cut_scale[which])

    def take(self, which: Array) -> "BandAxes":
        return BandAxes(self.slowness, self.draw[which], self.origin[which], self.cut_scale[which])
