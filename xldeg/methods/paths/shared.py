"""Fits paths that differ in their rate alone, by least squares over all readings:

    response_ij = path(tau_ij; rate_i, shared parameters) + error

J'J is diagonal in the rates, so each Gauss-Newton step eliminates them (by the Schur complement) and solves
only for the few shared parameters.
"""

from dataclasses import replace

import numpy as np

from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.least_squares import PathFits, Readings, fit_paths
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.paths.shape import RATE, START
from xldeg.numerics.linalg import Array, solve

_MAX_ITERATIONS = 100
_MIN_FOR_MEDIAN = 3  # units with a path of their own: the fewest whose median ignores one bad fit


def shared_columns(scaling: Scaling) -> list[int]:
    """The indices in theta of the fitted parameters other than the rate."""
    return [j for j in scaling.free if j != RATE]


def shared_names(scaling: Scaling) -> list[str]:
    """The names, in the path's equation, of the fitted parameters other than the rate."""
    return [name for name in scaling.parameters(np.ones(scaling.shape.size)) if name != scaling.rate_name]


def read_after_zero(readings: Readings) -> Array:
    """Whether each unit has a reading after time zero, without which its rate is unknown."""
    return readings.total(readings.tau > 0) > 0


def _typical_theta(stage: FirstStage) -> Array:
    """The median of the units' own parameters or, if few units have any, one path through all readings."""
    readings, scaling = stage.fits.readings, stage.scaling
    if stage.projected.sum() >= _MIN_FOR_MEDIAN:
        return np.median(stage.fits.theta[stage.projected], axis=0)
    pins = None if scaling.pins is None else np.array([np.nanmedian(scaling.pins)])
    order = np.argsort(readings.tau)
    columns = readings.tau[order], readings.level[order], readings.response[order]
    as_one_unit = Readings(replace(scaling, pins=pins), np.zeros_like(order), *columns, size=1)
    return fit_paths(as_one_unit).theta[0]


def shared_start(stage: FirstStage) -> Array:
    """Starting values, (units, parameters): a typical path, at a rate that meets each unit's last reading."""
    readings, scaling, typical = stage.fits.readings, stage.scaling, _typical_theta(stage)
    theta = np.tile(typical, (readings.size, 1))
    if scaling.pins is not None:
        theta[:, START] = scaling.pins
    rise = stage.data.last(readings.level) - theta[:, START]
    ratio = scaling.shape.rate_through(theta, stage.data.last(readings.tau), rise) / typical[RATE]
    theta[:, RATE] *= np.clip(np.where(np.isfinite(ratio), ratio, 1), 1e-3, 1e3)  # of one sign, and not zero
    return theta


def fit_shared(stage: FirstStage) -> PathFits:
    """Fits a rate for each unit and one value of each other parameter, by Gauss-Newton with step halving.

    The covariance that is returned is that of each rate, with the shared parameters taken as known.
    """
    readings, scaling = stage.fits.readings, stage.scaling
    shared = shared_columns(scaling)
    theta = shared_start(stage)
    enough = read_after_zero(readings)
    converged = False
    for _ in range(_MAX_ITERATIONS):
        gram, score, rss = (a[enough] for a in readings.normal_equations(theta, [RATE, *shared]))
        coupling = gram[:, 0, 1:] / gram[:, :1, 0]
        reduced = (gram[:, 1:, 1:] - coupling[:, :, None] * gram[:, None, 0, 1:]).sum(0)
        shared_step = solve(reduced, (score[:, 1:] - coupling * score[:, :1]).sum(0))
        step = np.zeros_like(theta)
        step[:, shared] = shared_step
        step[enough, RATE] = score[:, 0] / gram[:, 0, 0] - coupling @ shared_step
        if not np.isfinite(step).all():
            break
        converged = bool(np.abs(step).max() < 1e-8)
        rss_to_beat = rss.sum() * (1 + 1e-12)
        while np.abs(step).max() > 1e-12 and readings.rss(theta + step)[enough].sum() > rss_to_beat:
            step /= 2
        theta = theta + step
        if converged:
            break
    root = np.zeros((*theta.shape, theta.shape[1]))
    root[:, RATE, RATE] = readings.gram(theta, [RATE])[:, 0, 0] ** -0.5
    fitted = enough & converged
    theta, rss = np.where(fitted[:, None], theta, np.nan), readings.rss(theta)
    return PathFits(readings, theta, rss, root, np.zeros(readings.size), enough, fitted)
