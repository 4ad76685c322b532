"""Least squares with a rate for each unit and the path's other parameters shared by all."""

from dataclasses import replace

import numpy as np

from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.least_squares import PathFits, Readings, fit_paths
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.paths.shape import RATE, START
from xldeg.numerics.linalg import Array, solve


def shared_columns(scaling: Scaling) -> list[int]:
    """The fitted parameters other than the rate."""
    return [j for j in scaling.free if j != RATE]


def shared_names(scaling: Scaling) -> list[str]:
    """Their names in the path's equation."""
    return [name for name in scaling.parameters(np.ones(scaling.shape.size)) if name != scaling.rate_name]


def read_after_zero(readings: Readings) -> Array:
    """Whether each unit has a reading that can tell its rate."""
    return readings.total((readings.tau > 0) * 1.0) > 0


def shared_start(stage: FirstStage) -> Array:
    """Typical shared parameters, with each rate set to pass through the unit's last reading."""
    readings, scaling = stage.fits.readings, stage.scaling
    if stage.projected.sum() >= 3:
        typical = np.median(stage.fits.theta[stage.projected], axis=0)
    else:
        pins = None if scaling.pins is None else np.array([np.nanmedian(scaling.pins)])
        order = np.argsort(readings.tau)
        tau, level, response = readings.tau[order], readings.level[order], readings.response[order]
        typical = fit_paths(Readings(replace(scaling, pins=pins), 0 * order, tau, level, response, 1)).theta[
            0
        ]
    theta = np.tile(typical, (readings.size, 1))
    if scaling.pins is not None:
        theta[:, START] = scaling.pins
    rise = stage.data.last(readings.level) - theta[:, START]
    ratio = scaling.shape.rate_through(theta, stage.data.last(readings.tau), rise) / typical[RATE]
    theta[:, RATE] *= np.clip(np.where(np.isfinite(ratio), ratio, 1), 1e-3, 1e3)
    return theta


def fit_shared(stage: FirstStage) -> PathFits:
    """Gauss-Newton, with the units' own rates eliminated from each step."""
    readings, scaling = stage.fits.readings, stage.scaling
    shared = shared_columns(scaling)
    theta = shared_start(stage)
    enough = read_after_zero(readings)
    converged = False
    for _ in range(100):
        gram, score, rss = (a[enough] for a in readings.normal_equations(theta, [RATE, *shared]))
        lean = gram[:, 0, 1:] / gram[:, :1, 0]
        reduced = (gram[:, 1:, 1:] - lean[:, :, None] * gram[:, None, 0, 1:]).sum(0)
        common = solve(reduced, (score[:, 1:] - lean * score[:, :1]).sum(0))
        step = np.zeros_like(theta)
        step[:, shared], step[enough, RATE] = common, score[:, 0] / gram[:, 0, 0] - lean @ common
        if not np.isfinite(step).all():
            break
        converged = bool(np.abs(step).max() < 1e-8)
        allowed = rss.sum() * (1 + 1e-12)
        while np.abs(step).max() > 1e-12 and readings.rss(theta + step)[enough].sum() > allowed:
            step /= 2
        theta = theta + step
        if converged:
            break
    root = np.zeros((*theta.shape, theta.shape[1]))
    root[:, RATE, RATE] = readings.gram(theta, [RATE])[:, 0, 0] ** -0.5
    fitted = enough & converged
    theta, rss = np.where(fitted[:, None], theta, np.nan), readings.rss(theta)
    return PathFits(readings, theta, rss, root, np.zeros(readings.size), enough, fitted)
