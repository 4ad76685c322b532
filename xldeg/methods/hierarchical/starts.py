"""Where the search for a hierarchical model's estimate begins: least squares, with a rate for each unit.

The rough constants here set where a search starts, its step sizes, and where the weak priors are centred.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.hierarchical.structure import NO_NOISE, Exposure, Structure
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.least_squares import fit_paths
from xldeg.methods.paths.shared import fit_shared, shared_start
from xldeg.models.paths.shape import CURVATURE, RATE, START
from xldeg.numerics.linalg import ROUNDING, SD_PER_MAD, Array, diagonal

_STEP = 1e-6  # for forward differences in parameters of about unit size
_NO_SHARED_PATH = "This path could not be fitted to all the units. Try a simpler path, or give a baseline."


class StartingValues(NamedTuple):
    structure: Structure  # with the rates' sign, and the curvature's scale, filled in
    theta: Array
    scale: Array  # about how far each entry can move
    floor: Array  # for each log standard deviation, the value below which noise hides it; else -inf
    magnitude: float  # of a typical first effect; 1 where that is a logarithm
    sizes: Array  # each unit's own rate or exponent
    effects: Array  # the same, as first effects
    effect_errors: Array  # their standard errors


class _SharedFit(NamedTuple):
    """Least squares in which each unit has its own size, and all share the other parameters."""

    structure: Structure
    stage: FirstStage  # on equivalent ages
    acceleration: Array
    others: Array
    sizes: Array
    residuals: Array
    size_slopes: Array  # the derivative of each fitted reading in its unit's size
    noise: float
    size_errors: Array
    other_errors: Array  # those that the other parameters would have, if a typical unit had its own


class _Spread(NamedTuple):
    """A standard deviation's starting value, and that below which noise hides it: zero if nothing does."""

    value: Array | float
    floor: Array | float


def _acceleration_step(exposure: Exposure, acceleration: Array) -> Array:
    """A correction to `acceleration`, from regressing log(a unit's wear / the pooled path's) on the terms."""
    scaling, readings = exposure.stage.scaling, exposure.readings
    tau = exposure.tau(acceleration[None])[0]
    pooled = replace(
        scaling, pins=None if scaling.pins is None else np.nanmedian(scaling.pins, keepdims=True)
    )
    theta = fit_paths(replace(readings, unit=0 * readings.unit, size=1, tau=tau, scaling=pooled)).theta[0]
    rise = scaling.shape.rise(tau, theta)
    starts = theta[START] if scaling.pins is None else readings.each(scaling.pins[exposure.units])
    ratios = readings.total(rise * (readings.level - starts)) / readings.total(rise**2)
    log_ratios = np.log(np.clip(np.nan_to_num(ratios, nan=1), 0.03, 30))  # noise can make a ratio negative
    return np.linalg.lstsq(exposure.unit_matrix, log_ratios, rcond=None)[0][1:]


def stage_on_equivalent_ages(exposure: Exposure) -> tuple[FirstStage, Array]:
    """The first stage refitted on equivalent ages, and the rough acceleration coefficients that give them."""
    stage = exposure.stage
    acceleration = np.zeros(exposure.unit_matrix.shape[1] - 1)
    if exposure.changes or not acceleration.size:
        return stage, acceleration
    for _ in range(8):
        step = _acceleration_step(exposure, acceleration)
        acceleration += step
        if np.abs(step).max() < 0.01:
            break
    if acceleration.any():
        tau = stage.fits.readings.tau.copy()
        tau[exposure.rows] = exposure.tau(acceleration[None])[0]
        stage = replace(stage, fits=fit_paths(replace(stage.fits.readings, tau=tau)))
    return stage, acceleration


def _shared_paths(stage: FirstStage, units: Array) -> Array:
    """The units' paths by least squares with only the rate their own; a rough guess where that fails."""
    theta = stage.fits.theta if len(stage.scaling.free) == 1 else fit_shared(stage).theta
    if np.isnan(theta[units]).any():
        theta = np.where(np.isfinite(theta), theta, shared_start(stage))
    return theta[units]


def _fit_exponents(structure: Structure, exposure: Exposure, unit_paths: Array) -> tuple[Array, Array]:
    """Each unit's exponent by Gauss-Newton, when all share the median phi of `unit_paths`; and log phi."""
    readings, log_span = exposure.readings, np.log(structure.scaling.span)
    log_phis = np.log(structure.sign * unit_paths[:, RATE]) - unit_paths[:, CURVATURE] * log_span
    log_phi = np.nanmedian(log_phis, keepdims=True)
    exponents = np.full(len(unit_paths), np.nanmedian(unit_paths[:, CURVATURE]))
    for _ in range(40):
        here, there = (readings.residuals(structure.paths(exponents + h, log_phi)) for h in (0, _STEP))
        slope = (here - there) / _STEP
        exponents += np.clip(readings.total(slope * here) / readings.total(slope**2), -0.3, 0.3)
    return exponents, log_phi


def _other_parameters(structure: Structure, paths: Array) -> Array:
    """The parameters of `paths` other than the rate, as theta holds them."""
    others = paths[..., structure.columns]
    if structure.log_curvature:
        others[..., structure.columns.index(CURVATURE)] = np.log(paths[..., CURVATURE])
    return others


def _oriented(structure: Structure, typical: Array) -> Structure:
    """The structure, with the sign of its rates and the scale of its curvature taken from a typical path."""
    scaling = structure.scaling
    sign = 1.0 if structure.normal and not scaling.shape.from_origin else float(np.sign(typical[RATE]))
    logged = scaling.path.lognormal_curvature and structure.all_vary and not structure.normal
    return replace(structure, sign=sign, log_curvature=bool(logged and typical[CURVATURE] > 0))


def _shared_fit(structure: Structure, exposure: Exposure) -> _SharedFit:
    """Fits a size for each unit and shared other parameters, with standard errors from the Jacobian."""
    stage, acceleration = exposure.stage, np.zeros(0)
    if structure.scales_time:
        stage, acceleration = stage_on_equivalent_ages(exposure)
    units, exponent = exposure.units, structure.variation.exponent
    paths = stage.fits.theta[units] if exponent else _shared_paths(stage, units)
    if not np.isfinite(paths).any():
        raise XldegError(_NO_SHARED_PATH)
    typical = np.nanmedian(paths, axis=0)
    structure = _oriented(structure, typical)
    if exponent:
        sizes, others = _fit_exponents(structure, exposure, paths)
    else:
        sizes, others = structure.sign * paths[:, RATE], _other_parameters(structure, typical)

    readings = replace(exposure.readings, tau=exposure.tau(acceleration[None])[0])
    moves = _STEP * np.eye(2 + len(others), 1 + len(others), -1)  # none, then one for each parameter
    residuals, *moved = readings.residuals(
        structure.paths(sizes + moves[:, :1], (others + moves[:, 1:])[:, None], structure.fixed_starts)
    )
    df = len(residuals) - len(units) - len(others)
    if df < 1:
        raise XldegError("There are too few readings to tell measurement error from wear. Add inspections.")
    if not np.isfinite(residuals).all():
        raise XldegError(_NO_SHARED_PATH)
    noise = np.sqrt((residuals @ residuals + ROUNDING * len(residuals)) / df)
    slopes = (residuals - np.array(moved)) / _STEP
    gram = np.moveaxis(readings.total(slopes[:, None] * slopes), -1, 0)
    others_gram = np.nan_to_num(gram[:, 1:, 1:] - gram[:, 1:, :1] * gram[:, :1, 1:] / gram[:, :1, :1]).mean(0)
    errors = noise / np.sqrt(gram[:, 0, 0]), noise * np.sqrt(diagonal(np.linalg.pinv(others_gram)))
    return _SharedFit(structure, stage, acceleration, others, sizes, residuals, slopes[0], noise, *errors)


def _path_spreads(fit: _SharedFit, exposure: Exposure, error: float) -> tuple[dict[str, _Spread], float]:
    """Without a process: the spreads of the gauge and of the other parameters, and the floor of sigma.

    `error` is the typical standard error of a unit's first effect.
    """
    structure, stage, units = fit.structure, fit.stage, exposure.units
    noise, errors = fit.noise, fit.other_errors[: structure.random_others]
    sds = errors / 2
    others = _other_parameters(structure, stage.fits.theta[units])
    others = others[stage.projected[units] & (stage.df[units] > 0) & np.isfinite(others).all(1)]
    if structure.all_vary and len(others) > 2:
        noise = max(stage.pooled_sigma, NO_NOISE)
        errors = errors * noise / fit.noise
        scatter = SD_PER_MAD * np.median(np.abs(others - np.median(others, 0)), 0)
        sds = np.sqrt(np.maximum(scatter**2 - errors**2, errors**2 / 4))
    elif structure.random_start:
        sds = np.array([max(float(fit.residuals[exposure.first_rows].std()), noise / 2)])
    return {"sds": _Spread(sds, errors), "noise": _Spread(noise, 0.0)}, error * noise / fit.noise


def _process_spreads(fit: _SharedFit, exposure: Exposure, rate: float) -> tuple[dict[str, _Spread], float]:
    """With a process: the spreads of the start, the diffusion and the gauge, and the floor of sigma.

    They come from the residuals' increments, at a typical `rate`. A noisy gauge is given half their variance.
    """
    variation, readings, first = fit.structure.variation, exposure.readings, exposure.first_rows
    assert variation.process is not None
    same_unit = np.diff(readings.unit) == 0
    steps, stretches = np.diff(fit.residuals)[same_unit], np.abs(np.diff(fit.size_slopes))[same_unit]
    squares = float(steps @ steps) + ROUNDING
    variance = squares / stretches.sum() / (2 if variation.noise else 1)
    diffusion = np.sqrt(variance / variation.process.variance(np.array(rate), np.ones(1)).item())
    noise = np.sqrt(squares / len(steps) / 4)
    starts = readings.level[first] - np.where(readings.tau[first] != 0, fit.sizes * fit.size_slopes[first], 0)
    spreads = {
        "sds": _Spread(max(float(starts.std()), noise / 100), noise if variation.noise else noise / 10),
        "diffusion": _Spread(diffusion, diffusion / 8 if variation.noise else 0.0),
        "noise": _Spread(noise, noise / 2),
    }
    return spreads, np.sqrt(variance / np.abs(fit.size_slopes).max()) / rate


def _first_effects(fit: _SharedFit, reciprocals: Array) -> tuple[Array, Array, float]:
    """Each unit's first effect, its standard error by the delta method, and their typical magnitude."""
    if fit.structure.normal:
        return fit.sizes, fit.size_errors, float(np.abs(fit.sizes).mean())
    if fit.structure.skewed:
        return reciprocals, fit.size_errors * reciprocals**2, float(reciprocals.mean())
    return np.log(reciprocals), fit.size_errors * reciprocals, 1.0


def find_start(structure: Structure, exposure: Exposure) -> StartingValues:
    """A rough theta by the two-stage method: least squares for the units, then moments of their effects."""
    fit = _shared_fit(structure, exposure)
    structure = fit.structure
    reciprocals = 1 / np.maximum(fit.sizes, fit.size_errors)  # noise can make a size negative
    effects, effect_errors, magnitude = _first_effects(fit, reciprocals)

    matrix = np.ones((len(effects), 1)) if structure.scales_time else exposure.unit_matrix
    beta = np.linalg.lstsq(matrix, effects, rcond=None)[0]
    spread = max(float((effects - matrix @ beta).std()), 0.02 * magnitude)
    standard_mean, standard_sd = structure.standard_moments
    beta[0] -= standard_mean * spread / standard_sd
    beta = np.r_[beta, fit.acceleration if structure.normal else -fit.acceleration]

    if structure.variation.process:
        spreads, sigma_floor = _process_spreads(fit, exposure, float(np.median(1 / reciprocals)))
    else:
        spreads, sigma_floor = _path_spreads(fit, exposure, float(np.median(effect_errors)))
    spreads["sigma"] = _Spread(spread / standard_sd, sigma_floor)
    spreads["cluster"] = _Spread(spread / 2, spread / 2)
    log_sds = {name: np.log(sd.value) for name, sd in spreads.items()}
    theta = structure.join(beta=beta, shape=0.5, others=fit.others, **log_sds)
    floor = np.log(structure.join(**{name: sd.floor for name, sd in spreads.items()}))

    random, others_scale = structure.random_others, fit.other_errors.copy()
    others_scale[:random] = np.hypot(others_scale[:random], spreads["sds"].value)
    terms_scale = max(spread / magnitude, 0.2) if structure.scales_time else spread
    scale = structure.join(
        beta=np.r_[spread, np.full(len(beta) - 1, terms_scale)],
        shape=1,
        others=others_scale,
        loadings=others_scale[: random if structure.all_vary else 0],
        off_diagonal=others_scale[np.tril_indices(random, -1)[0]],
        **dict.fromkeys(spreads, 1.0),
    )
    return StartingValues(structure, theta, scale, floor, magnitude, fit.sizes, effects, effect_errors)
