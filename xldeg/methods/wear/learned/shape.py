"""The shape f: the fleet's log rate in each band of wear, with its prior and posterior.

Wear x runs from 0, when new, to 1 at the limit. The prior of f is a mixture of Gaussian processes in x
(Rasmussen and Williams 2006, chapter 2), one for each hypothesis: f may be straight, bend from the start as
run-in and power laws do, bend throughout, turn only late, or be straight up to a knee. Bands that no unit has
reached follow from that prior.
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
_OPEN_EDGES = np.r_[-np.inf, EDGES[1:-1], np.inf]
_START_SD = 3.0  # of the prior of the fleet's mean start, as a level: vague
_STRAIGHT_PRIOR, _LATE_TURN_PRIOR = 0.4, 0.1  # otherwise wear is curved
_KNEE_ODDS = 0.8  # the odds of a knee on all of those, where the readings can test for one
_BENDS, _USUAL_BEND, _BEND_SPREAD = np.array([0.25, 0.5, 1, 2]), 0.7, 0.6  # lognormal, if it is curved
_RUN_INS = (0.0, 0.5, 2.0)  # sizes of the early bend: none, mild and strong
_WEAR_OUT = 0.7  # wear that is not straight is expected to double its rate near the limit, give or take
_ONSETS = (0.5, 0.6, 0.7, 0.8, 0.9)  # of a knee, as when a hard layer wears through or a crack takes over
_KNEE_RISE, _KNEE_SPREAD = 0.75, 0.35  # of the log rate there: from no rise to a fourfold one
_LATE_ONSETS = 2  # the last onsets, which an old fleet is about to meet
_NEAR = 0.05  # a fleet has reached an onset if it has this share of its information on the first onset
_HALF_ODDS_AT = 0.25  # the squared size of a knee, in standard errors, at which it has half of its odds
_SLOWING_SEEN = 0.95  # the share of the draws that must show a slowing, for it to count as seen
UNSEEN_SLOWING = 0.25  # the share that is kept of a slowing which nothing supports but the prior's symmetry


def time_shares(start: Array, end: Array, log_rates: Array) -> tuple[Array, Array]:
    """From wear `start` to `end`: each band's share of the time (..., band), and the log of the mean rate."""
    start = np.maximum(start, 0)
    end = np.maximum(end, start + 1e-6)
    crossed = np.diff(np.clip(_OPEN_EDGES, start[..., None], end[..., None]))
    times = crossed * np.exp(-log_rates)
    total = times.sum(-1)
    return times / total[..., None], np.log((end - start) / total)


def share_beyond(wear: Array) -> Array:
    """(..., band): how much of each band lies beyond that wear."""
    return np.clip((EDGES[1:] - wear[..., None]) / _WIDTHS, 0, 1)


def _bend_covariances() -> tuple[Array, Array, Array]:
    """(band, band) each: the covariances of log rates that bend early, throughout and late."""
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


def _condition_curves(count: int) -> Array:
    """(curve, band): the main ways in which a curved shape varies, apart from its mean rate."""
    early, throughout, _ = _bend_covariances()
    centring = np.eye(BANDS) - _WIDTHS / _WIDTHS.sum()
    values, vectors = np.linalg.eigh(centring @ (throughout + early / 4) @ centring.T)
    return (vectors * np.sign(vectors[-1]) * np.sqrt(np.abs(values))).T[-count:]


CONDITION_CURVES = _condition_curves(5)


@cache
def _priors() -> tuple[Array, Array, Array]:
    """Each hypothesis's prior weight, and its mean and root covariance of the bands and the mean start.

    The shapes are (hypothesis,), (hypothesis, bands + 1) and (hypothesis, bands + 1, bands + 1). Straight
    wear comes first, and the knees last.
    """
    early, throughout, late = _bend_covariances()
    rising = _WEAR_OUT * MIDDLES**3
    probabilities = special.softmax(-((np.log(_BENDS / _USUAL_BEND) / _BEND_SPREAD) ** 2) / 2)
    probabilities *= (1 - _STRAIGHT_PRIOR - _LATE_TURN_PRIOR) / len(_RUN_INS)
    hypotheses = [(_STRAIGHT_PRIOR, 0 * rising, 0 * late), (_LATE_TURN_PRIOR, rising, late)]
    for (probability, curvature), run_in in product(zip(probabilities, _BENDS, strict=True), _RUN_INS):
        hypotheses.append((probability, rising, curvature**2 * throughout + run_in**2 * early + late / 2))
    for onset in _ONSETS:
        beyond = share_beyond(np.array(onset))
        covariance = _KNEE_SPREAD**2 * np.outer(beyond, beyond)
        hypotheses.append((_KNEE_ODDS / len(_ONSETS), _KNEE_RISE * beyond, covariance))
    weights, band_means, covariances = map(np.array, zip(*hypotheses, strict=True))
    means, roots = np.zeros((len(weights), BANDS + 1)), np.zeros((len(weights), BANDS + 1, BANDS + 1))
    means[:, :-1] = band_means
    roots[:, :-1, :-1] = np.linalg.cholesky(covariances + 1e-12 * np.eye(BANDS))
    roots[:, -1, -1] = _START_SD
    return weights, means, roots


@cache
def _prior_covariances() -> Array:
    roots = _priors()[2]
    return roots @ roots.swapaxes(1, 2)


def prior_moments(probabilities: Array | None) -> tuple[Array, Array]:
    """The mean and covariance of the prior mixture, with these weights on its hypotheses if given."""
    priors, means, _ = _priors()
    probabilities = priors / priors.sum() if probabilities is None else probabilities
    deviations = means - probabilities @ means
    within = np.tensordot(probabilities, _prior_covariances(), 1)
    return probabilities @ means, within + (probabilities * deviations.T) @ deviations


@dataclass(frozen=True, eq=False)
class WearShape:
    """The posterior of the bands' log rates, followed by the fleet's mean start: a mixture of normals."""

    probabilities: Array  # (hypothesis,)
    means: Array  # (hypothesis, bands + 1)
    roots: Array  # (hypothesis, bands + 1, bands + 1), of the covariances

    @property
    def mean(self) -> Array:
        return self.probabilities @ self.means

    @property
    def covariance(self) -> Array:
        deviations = self.means - self.mean
        within = np.tensordot(self.probabilities, self.roots @ self.roots.swapaxes(1, 2), 1)
        return within + (self.probabilities * deviations.T) @ deviations

    def draws(self, generator: np.random.Generator, count: int) -> Array:
        """(count, bands + 1): draws in antithetic pairs, so that chance does not move the median."""
        which = grids.choose(self.probabilities, generator, count // 2)
        errors = np.einsum("dij,jd->di", self.roots[which], grids.normals(generator, BANDS + 1, count // 2))
        return np.stack([self.means[which] + errors, self.means[which] - errors], 1).reshape(count, -1)


def _knee_weights(knees: Array, information: Array) -> Array:
    """A factor from 0 to 1 on each knee's prior odds: how well the readings could show it.

    A late knee also counts once the fleet has reached the onset before it. One that no unit has come near
    would only shorten every young fleet's lives, and is left to the late turn.
    """
    squared_z = np.maximum(((knees @ information) * knees).sum(1), 1e-12)
    tested = squared_z / (_HALF_ODDS_AT + squared_z)
    reached = tested * np.minimum(squared_z / squared_z[0] / _NEAR, 1)
    return np.r_[tested[:-_LATE_ONSETS], np.maximum(tested[-_LATE_ONSETS:], reached[-_LATE_ONSETS - 1 : -1])]


def shape_posterior(information: Array, score: Array) -> WearShape:
    """The posterior of f and the mean start, from the likelihood exp(score'b - b'information b / 2)."""
    probabilities, means, roots = _priors()
    knees = len(_ONSETS)
    probabilities = probabilities.copy()
    probabilities[-knees:] *= _knee_weights(means[-knees:], information)
    probabilities /= probabilities.sum()
    lower = np.linalg.cholesky(np.eye(BANDS + 1) + roots.swapaxes(1, 2) @ information @ roots)
    precision = np.einsum("hii->hi", lower) ** 2  # their product is its determinant
    roots = np.linalg.solve(lower, roots.swapaxes(1, 2)).swapaxes(1, 2)

    def given(means: Array) -> WearShape:
        moved = np.einsum("hij,hi->hj", roots, score - means @ information)
        at_mean = means @ score - ((means @ information) * means).sum(1) / 2
        evidence = at_mean + ((moved**2).sum(1) - np.log(precision).sum(1)) / 2
        posterior = special.softmax(np.log(probabilities) + evidence)
        return WearShape(posterior, means + np.einsum("hij,hj->hi", roots, moved), roots)

    # A curve is expected to end in wear-out only so far as the readings tell against straight wear.
    expected = means.copy()
    expected[:-knees] = 0
    without_wear_out = given(expected).probabilities
    straight, straight_before = (p[0] + p[-knees:].sum() for p in (without_wear_out, probabilities))
    against = 1 - straight / straight_before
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
    seen = np.quantile(change, _SLOWING_SEEN, axis=-2, keepdims=True)
    floor = np.minimum(np.log(MIDDLES[band] / MIDDLES), seen)
    excess = np.where(np.arange(BANDS) > band, np.maximum(floor - change, 0), 0)
    return log_rates + (1 - UNSEEN_SLOWING) * excess


@dataclass(frozen=True, eq=False)
class BandAxes:
    """Straightens wear: `worn` is the time in which a unit of rate one gets to a level."""

    time_per_wear: Array  # (shape, band): exp(-f) for each draw, condition after condition
    draw: Array  # each future's shape
    origin: Array  # the level from which each unit's wear counts
    cut_scale: Array

    def _times_to_bands(self) -> Array:
        """(shape, band): the time in which a unit of rate one reaches the start of each band."""
        times = self.time_per_wear * _WIDTHS
        return np.cumsum(times, 1) - times

    def worn(self, level: Array) -> Array:
        x = 1 - level / self.origin
        band = np.minimum(_INSIDE * np.sqrt(np.maximum(x, 0)), _INSIDE).astype(int)
        cell, at_zero = band + BANDS * self.draw, self._times_to_bands() - EDGES[:-1] * self.time_per_wear
        return (at_zero.take(cell) + x * self.time_per_wear.take(cell)) * -self.origin

    def level(self, worn: Array) -> Array:
        """The level that a unit of rate one has reached after the time `worn`: the inverse of `worn`."""
        table, time = self._times_to_bands(), worn / -self.origin
        band = np.zeros(time.shape, np.int8)
        for edge in table.T[1:]:  # counts the bands passed, without an array of futures by bands
            band += (time >= edge[self.draw]).view(np.int8)
        cell = band + BANDS * self.draw
        return self.origin * (1 - EDGES[band] - (time - table.take(cell)) / self.time_per_wear.take(cell))

    def clock(self, age: Array) -> Array:
        return age

    def age(self, clock: Array) -> Array:
        return clock

    def rows(self, which: Array) -> "BandAxes":
        draw = self.draw[which] if self.draw.ndim > 1 else self.draw
        return BandAxes(self.time_per_wear, draw, self.origin[which], self.cut_scale[which])

    def take(self, which: Array) -> "BandAxes":
        return BandAxes(self.time_per_wear, self.draw[which], self.origin[which], self.cut_scale[which])
