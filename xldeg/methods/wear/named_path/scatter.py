"""Estimates the error, the diffusion and the path's curvature from how units depart from their own lines."""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.wear.fleet import ASSUMED_SCATTER
from xldeg.methods.wear.named_path.model import Records, SharedParameters, kalman_filter
from xldeg.numerics import grids, special
from xldeg.numerics.linalg import ROUNDING, Array

_MOST_READINGS = 12_000  # more would not sharpen three parameters enough to matter
_LOG_ODDS_RANGE = (-12.0, 14.0)  # log of the diffusion over the longest record, as a multiple of the error
_BINS = 8  # of age, in which misfit is sought: enough to follow a curve, with many readings in each


@dataclass(frozen=True, eq=False)
class Scatter:
    draws: SharedParameters  # from the posterior
    typical: SharedParameters  # a batch of one
    df: float  # the residual degrees of freedom


def _training_lives(records: Records, lives: Array) -> Array:
    """All of `lives`, or in a large fleet an even sample of those with enough readings to show scatter."""
    long = lives[records.counts[lives] > 2]
    if records.counts[long].sum() <= _MOST_READINGS:
        return lives[records.counts[lives] > 1] if len(lives) > _MOST_READINGS else lives
    return long[:: -(-records.counts[long].sum() // _MOST_READINGS)]


def _log_prior(log_odds: Array, diffuses: bool) -> Array:
    """The log prior density of log(diffusion / error).

    No diffusion, diffusion that matters, and no error have odds of about 5 to 4 to 1. `diffuses` rules out
    the first, as the user does by naming a process.
    """
    none = 0.0 if diffuses else 0.5
    some = np.exp(-(((log_odds - 3) / 2) ** 2) / 2) / (2 * np.sqrt(2 * np.pi))
    return np.log(
        none / 6 * special.expit(-2 * (log_odds + 6))
        + 0.4 * some
        + 0.1 / 6 * special.expit(2 * (log_odds - 8))
    )


def _overdispersion(records: Records, parameters: SharedParameters, lives: Array) -> float:
    """How many times more than chance the units depart together from the path, age by age; at least one.

    Such errors do not average out over the fleet, so the curvature is that much less certain
    (quasi-likelihood).
    """
    innovations: list[Array] = []
    rate = kalman_filter(records, parameters, lives, innovations).rate[0]
    life, age, innovation, regressor = np.hstack(innovations)
    edges = np.quantile(age, np.arange(1, _BINS) / _BINS, method="lower")
    place = np.unique(np.searchsorted(edges, age), return_inverse=True)[1]
    sums = np.bincount(place, innovation - regressor * rate[life.astype(int)])
    return max(float((sums**2 / np.bincount(place)).sum()) / max(len(sums) - 2, 1), 1.0)


def fit_scatter(
    records: Records, lives: Array, generator: np.random.Generator, count: int, *, diffuses: bool
) -> Scatter:
    """`count` posterior draws of the diffusion, error and curvature, and their typical values.

    The likelihood is restricted, with each life's rate free. The total variance is integrated out, so the
    posterior is on a grid of log(diffusion / error) and the curvature. Given those, the total is scaled
    inverse chi-squared.
    """
    scale, lives = records.scale, _training_lives(records, lives)

    def shares(log_odds: Array, axis: Array) -> SharedParameters:
        """Diffusion and error as shares of a total variance of one."""
        diffusion, error = special.expit(log_odds), special.expit(-log_odds)
        return SharedParameters(diffusion[:, None], error[:, None], scale.curvature(axis)[:, None])

    trial = kalman_filter(records, shares(np.zeros(1), np.array([np.mean(scale.curvature_range)])), lives)
    sloped = trial.precision[0] > 0
    df = float(trial.used.sum() - sloped.sum())
    level = np.array([records.mean_level])

    def total_squares(parameters: SharedParameters, rss: Array) -> Array:
        """The fleet's residual sum of squares; if df is zero, the assumed one on 2 degrees of freedom."""
        unit = (scale.reach * scale.slope(level, parameters.curvature)[:, 0]) ** 2
        if not df:
            return 2 * ASSUMED_SCATTER**2 * unit
        return rss.sum(1) + df * ROUNDING * unit

    def log_density(log_odds: Array, axis: Array) -> Array:
        if not df:
            return _log_prior(log_odds, diffuses)
        parameters = shares(log_odds, axis)
        axes, place = np.unique(axis, return_inverse=True)
        filtered = kalman_filter(records, parameters, lives)
        # Jeffreys' prior on each rate, so that a curvature gains nothing by merely stretching the clock.
        reference = kalman_filter(records, shares(np.zeros(len(axes)), axes), lives).precision[place]
        of_rates = np.log(filtered.precision[:, sloped] / reference[:, sloped]).sum(1)
        logs = filtered.log_variances.sum(1) + of_rates
        jacobian = df * np.log(scale.slope(level, parameters.curvature)[:, 0])
        deviance = logs + df * np.log(total_squares(parameters, filtered.rss))
        return _log_prior(log_odds, diffuses) + jacobian - deviance / 2

    # Draw the ratio and the curvature from their grid.
    sizes = (13, 15) if scale.shape.curvatures else (27, 1)
    log_odds, axis, weights = grids.posterior(log_density, [_LOG_ODDS_RANGE, scale.curvature_range], sizes)
    picked = grids.choose(weights, generator, count)
    log_odds, axis = log_odds[picked], axis[picked]
    parameters = shares(log_odds, axis)
    squares = total_squares(parameters, kalman_filter(records, parameters, lives).rss)[:, None]
    parts = squares * parameters.diffusion, squares * parameters.error
    diffusion, error = (part.mean(0, keepdims=True) / (df or 2) for part in parts)
    middle = np.median(parameters.curvature, 0, keepdims=True)

    # The typical values. No reading is better than the gauge's rounding, however well the readings line up.
    rounding = records.resolution**2 / 12
    error = np.maximum(error, rounding * scale.slope(level, middle) ** 2)
    typical = SharedParameters(diffusion, error, middle)

    # Widen the curvature for any misfit, and draw the total variance.
    if scale.shape.curvatures and df:
        axis = np.median(axis) + (axis - np.median(axis)) * _overdispersion(records, typical, lives) ** 0.5
    curvature = scale.curvature(np.clip(axis, *scale.curvature_range))[:, None]
    chi_squared = special.chdtri(df or 2, grids.uniforms(generator, count))[:, None]
    size = (scale.slope(level, curvature) / scale.slope(level, parameters.curvature)) ** 2 / chi_squared
    error = np.maximum(size * parts[1], rounding * scale.slope(level, curvature) ** 2)
    draws = SharedParameters(size * parts[0], error, curvature)
    return Scatter(draws, typical, df)
