"""Learns measurement error, diffusion and the path's bend from how units stray from their own lines."""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.wear.fleet import ASSUMED
from xldeg.methods.wear.named_path.tracking import Noise, Records, track
from xldeg.numerics import grids, special
from xldeg.numerics.linalg import ROUNDING, Array

_MOST_READINGS = 12_000  # more would not sharpen three parameters enough to matter
_ODDS = (-12.0, 14.0)  # log of the diffusion over the longest record, as a multiple of the error
_BINS = 8


@dataclass(frozen=True, eq=False)
class Scatter:
    draws: Noise  # from the posterior
    typical: Noise  # a batch of one
    df: float  # the readings to spare


def _sample(records: Records, lives: Array) -> Array:
    """The lives to learn from: all, or in a large fleet an even sample of those with readings to spare."""
    long = lives[records.counts[lives] > 2]
    if records.counts[long].sum() <= _MOST_READINGS:
        return lives[records.counts[lives] > 1] if len(lives) > _MOST_READINGS else lives
    return long[:: -(-records.counts[long].sum() // _MOST_READINGS)]


def _odds_prior(odds: Array, diffuses: bool) -> Array:
    """No diffusion at all, diffusion that matters beside the error, or no error at all: about 5 to 4 to 1.

    The user rules out the first by naming a process.
    """
    none = 0.0 if diffuses else 0.5
    some = np.exp(-(((odds - 3) / 2) ** 2) / 2) / (2 * np.sqrt(2 * np.pi))
    return np.log(
        none / 6 * special.expit(-2 * (odds + 6)) + 0.4 * some + 0.1 / 6 * special.expit(2 * (odds - 8))
    )


def _misfit(records: Records, noise: Noise, lives: Array) -> float:
    """How many times more than chance the units stray together from the path, age by age; at least one.

    Such errors do not average out over the fleet, so the bend is that much less certain (quasi-likelihood).
    """
    steps: list[Array] = []
    rate = track(records, noise, lives, steps).rate[0]
    life, age, surprise, lag = np.hstack(steps)
    edges = np.quantile(age, np.arange(1, _BINS) / _BINS, method="lower")
    place = np.unique(np.searchsorted(edges, age), return_inverse=True)[1]
    sums = np.bincount(place, surprise - lag * rate[life.astype(int)])
    return max(float((sums**2 / np.bincount(place)).sum()) / max(len(sums) - 2, 1), 1.0)


def learn_scatter(
    records: Records, lives: Array, generator: np.random.Generator, count: int, *, diffuses: bool
) -> Scatter:
    """The restricted likelihood, with each life's rate free and the scale of the noise integrated out."""
    scale, lives = records.scale, _sample(records, lives)

    def shares(odds: Array, axis: Array) -> Noise:
        """Wander and error as shares of a total variance of one."""
        return Noise(special.expit(odds)[:, None], special.expit(-odds)[:, None], scale.bend(axis)[:, None])

    plain = track(records, shares(np.zeros(1), np.array([np.mean(scale.bend_range)])), lives)
    sloped = plain.precision[0] > 0
    df = float((plain.used - sloped).sum())
    level = np.array([records.middle])

    def total(noise: Noise, rss: Array) -> Array:
        """The fleet's residual sum of squares; with no reading to spare, ASSUMED on 2 degrees of freedom."""
        unit = (scale.reach * scale.stretch(level, noise.bend)[:, 0]) ** 2
        return rss.sum(1) + df * ROUNDING * unit if df else 2 * ASSUMED**2 * unit

    def log_density(odds: Array, axis: Array) -> Array:
        if not df:
            return _odds_prior(odds, diffuses)
        noise, (axes, place) = shares(odds, axis), np.unique(axis, return_inverse=True)
        found = track(records, noise, lives)
        # Jeffreys' prior on each rate, so that a bend gains nothing by merely stretching the clock.
        reference = track(records, shares(np.zeros(len(axes)), axes), lives).precision[place]
        logs = found.log_variances.sum(1) + np.log(found.precision[:, sloped] / reference[:, sloped]).sum(1)
        jacobian = df * np.log(scale.stretch(level, noise.bend)[:, 0])
        return _odds_prior(odds, diffuses) + jacobian - (logs + df * np.log(total(noise, found.rss))) / 2

    sizes = (13, 15) if scale.shape.curvatures else (27, 1)
    odds, axis, weights = grids.posterior(log_density, [_ODDS, scale.bend_range], sizes)
    picked = grids.choose(weights, generator, count)
    odds, axis = odds[picked], axis[picked]
    noise = shares(odds, axis)
    squares = total(noise, track(records, noise, lives).rss)[:, None]
    parts = squares * noise.diffusion, squares * noise.error
    diffusion, error = (part.mean(0, keepdims=True) / (df or 2) for part in parts)
    middle = np.median(noise.bend, 0, keepdims=True)
    # No reading is better than the gauge's rounding, however well the readings line up.
    rounding = records.resolution**2 / 12
    typical = Noise(diffusion, np.maximum(error, rounding * scale.stretch(level, middle) ** 2), middle)
    if scale.shape.curvatures and df:
        axis = np.median(axis) + (axis - np.median(axis)) * _misfit(records, typical, lives) ** 0.5
    bend = scale.bend(np.clip(axis, *scale.bend_range))[:, None]
    chi_squared = special.chdtri(df or 2, grids.uniforms(generator, count))[:, None]
    size = (scale.stretch(level, bend) / scale.stretch(level, noise.bend)) ** 2 / chi_squared
    draws = Noise(
        size * parts[0], np.maximum(size * parts[1], rounding * scale.stretch(level, bend) ** 2), bend
    )
    return Scatter(draws, typical, df)
