"""Learns the measurement error, the wander and the path's bend from how units stray from their own lines."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from xldeg.maintenance import grids
from xldeg.maintenance.tracking import Noise, Records, track
from xldeg.models.linalg import Array

ASSUMED = 0.05  # of the way to the limit: the scatter, when no unit has a reading to spare
_MOST_READINGS = 12_000  # more would not sharpen three parameters enough to matter
_ODDS = (-12.0, 14.0)  # log of wander over error; much of it means all error, or all wander
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Scatter:
    draws: Noise
    typical: Noise
    df: float


def _sample(records: Records, lives: Array) -> Array:
    long = lives[records.counts[lives] > 2]
    if records.counts[long].sum() <= _MOST_READINGS:
        return lives[records.counts[lives] > 1] if len(lives) > _MOST_READINGS else lives
    return long[:: -(-records.counts[long].sum() // _MOST_READINGS)]


def learn_scatter(records: Records, lives: Array, generator: np.random.Generator, count: int) -> Scatter:
    """The restricted likelihood, with each life's rate free and the scale of the noise integrated out."""
    scale, lives = records.scale, _sample(records, lives)

    def shares(odds: Array, axis: Array) -> Noise:
        return Noise(special.expit(odds)[:, None], special.expit(-odds)[:, None], scale.bend(axis)[:, None])

    plain = track(records, shares(np.zeros(1), np.array([np.mean(scale.bend_range)])), lives)
    sloped = plain.precision[0] > 0
    df = float((plain.used - sloped).sum())
    level = records.levels.mean(keepdims=True)

    def total(noise: Noise, rss: Array) -> Array:
        unit = (scale.reach * scale.stretch(level, noise.bend)[:, 0]) ** 2
        return rss.sum(1) + df * _ROUNDING * unit if df else 2 * ASSUMED**2 * unit

    def log_density(odds: Array, axis: Array) -> Array:
        if not df:
            return np.zeros(len(odds))
        noise, (axes, place) = shares(odds, axis), np.unique(axis, return_inverse=True)
        found = track(records, noise, lives)
        # Jeffreys' prior on each rate, so that a bend gains nothing by merely stretching the clock.
        reference = track(records, shares(np.zeros(len(axes)), axes), lives).precision[place]
        logs = found.log_variances.sum(1) + np.log(found.precision[:, sloped] / reference[:, sloped]).sum(1)
        jacobian = df * np.log(scale.stretch(level, noise.bend)[:, 0])
        return jacobian - (logs + df * np.log(total(noise, found.rss))) / 2

    sizes = (13, 15) if scale.shape.trials else (27, 1)
    odds, axis, weights = grids.posterior(log_density, [_ODDS, scale.bend_range], sizes)
    picked = grids.choose(weights, generator, count)
    nodes, place = np.unique(picked, return_inverse=True)
    noise = shares(odds[nodes], axis[nodes])
    squares = total(noise, track(records, noise, lives).rss)[place]
    size = (squares / special.chdtri(df or 2, grids.uniforms(generator, count)))[:, None]
    draws = Noise(size * noise.wander[place], size * noise.error[place], noise.bend[place])
    usual = (squares / (df or 2))[:, None]
    typical = Noise(
        *((usual * part[place]).mean(0, keepdims=True) for part in (noise.wander, noise.error)),
        np.median(draws.bend, 0, keepdims=True),
    )
    return Scatter(draws, typical, df)
