"""Where the search for a hierarchical model's estimate begins: least squares, with a rate for each unit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.hierarchical.exposure import Exposure
from xldeg.methods.hierarchical.structure import NO_NOISE, Structure
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.least_squares import fit_paths
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.paths.shared import fit_shared, shared_start
from xldeg.models.paths.shape import CURVATURE, RATE, START
from xldeg.numerics.linalg import ROUNDING, Array, diagonal


class Start(NamedTuple):
    structure: Structure  # with the rates' sign, and the curvature's scale
    theta: Array
    scale: Array  # about how far each entry can move
    floor: Array  # the log standard deviations below which noise hides them
    unit: float  # the size of the first effect, where it is not a logarithm
    sizes: Array  # each unit's own rate or exponent
    firsts: Array  # the same as first effects
    blur: Array  # their standard errors


def _shared(stage: FirstStage, units: Array) -> Array:
    theta = stage.fits.theta if len(stage.scaling.free) == 1 else fit_shared(stage).theta
    return (
        np.where(np.isfinite(theta), theta, shared_start(stage))[units]
        if np.isnan(theta[units]).any()
        else theta[units]
    )


def paced_stage(exposure: Exposure) -> tuple[FirstStage, Array]:
    """The first stage on equivalent ages, and the log pace coefficients that leave the rates no trend."""
    stage, matrix = exposure.stage, exposure.unit_matrix
    coefficients = np.zeros(matrix.shape[1] - 1)
    for _ in range(8 if coefficients.size and not exposure.changes else 0):
        readings = exposure.readings
        theta = fit_paths(
            replace(
                readings,
                unit=0 * readings.unit,
                size=1,
                tau=exposure.tau(coefficients[None])[0],
                scaling=_one_pin(exposure),
            )
        ).theta[0]
        rise = stage.scaling.shape.rise(exposure.tau(coefficients[None])[0], theta)
        starts = (
            theta[START] if stage.scaling.pins is None else readings.each(stage.scaling.pins[exposure.units])
        )
        ratios = readings.total(rise * (readings.level - starts)) / readings.total(rise**2)
        step = np.linalg.lstsq(matrix, np.log(np.clip(np.nan_to_num(ratios, nan=1), 0.03, 30)), rcond=None)[
            0
        ][1:]
        coefficients += step
        if np.abs(step).max() < 0.01:
            break
    if coefficients.any():
        tau = stage.fits.readings.tau.copy()
        tau[exposure.rows] = exposure.tau(coefficients[None])[0]
        stage = replace(stage, fits=fit_paths(replace(stage.fits.readings, tau=tau)))
    return stage, coefficients


def _one_pin(exposure: Exposure) -> Scaling:
    scaling = exposure.stage.scaling
    return replace(scaling, pins=None if scaling.pins is None else np.nanmedian(scaling.pins, keepdims=True))


def _exponents(structure: Structure, exposure: Exposure, own: Array) -> tuple[Array, Array]:
    """Paths that share phi, by Gauss-Newton in each exponent; and log phi."""
    span, readings = np.log(structure.scaling.span), exposure.readings
    log_phi = np.nanmedian(np.log(structure.sign * own[:, RATE]) - own[:, CURVATURE] * span, keepdims=True)
    exponents = np.full(len(own), np.nanmedian(own[:, CURVATURE]))
    for _ in range(40):
        here, there = (readings.residuals(structure.paths(exponents + h, log_phi)) for h in (0, 1e-6))
        slope = (here - there) / 1e-6
        exponents += np.clip(readings.total(slope * here) / readings.total(slope**2), -0.3, 0.3)
    return structure.paths(exponents, log_phi), log_phi


class _LeastSquares(NamedTuple):
    structure: Structure
    stage: FirstStage  # on equivalent ages
    paces: Array
    others: Array
    sizes: Array
    misses: Array  # the residuals
    stretch: Array  # their derivatives in each unit's size
    noise: float
    errors: Array  # of the sizes
    other_errors: Array  # of the other parameters, if a typical unit had its own


class _Spread(NamedTuple):
    """A standard deviation's starting value, and that below which noise hides it: zero if nothing does."""

    value: Array | float
    hidden: Array | float


def _least_squares(structure: Structure, exposure: Exposure) -> _LeastSquares:
    scaling, units = structure.scaling, exposure.units
    stage, paces = paced_stage(exposure) if structure.scales_time else (exposure.stage, np.zeros(0))
    readings = replace(exposure.readings, tau=exposure.tau(paces[None])[0])
    paths = stage.fits.theta[units] if structure.variation.exponent else _shared(stage, units)
    if not np.isfinite(paths).any():
        raise XldegError("The units' paths could not be fitted together. Try a simpler path, or a baseline.")
    typical = np.nanmedian(paths, axis=0)
    logged = scaling.path.lognormal_curvature and structure.variation.random == "all" and not structure.normal
    sign = 1.0 if structure.normal and not scaling.shape.from_origin else float(np.sign(typical[RATE]))
    structure = replace(structure, sign=sign, log_curvature=bool(logged and typical[CURVATURE] > 0))
    others, sizes = _others(structure, typical), sign * paths[:, RATE]
    if structure.variation.exponent:
        paths, others = _exponents(structure, exposure, paths)
        sizes = paths[:, CURVATURE]

    moves = 1e-6 * np.eye(2 + len(others), 1 + len(others), -1)
    misses, *moved = readings.residuals(
        structure.paths(sizes + moves[:, :1], (others + moves[:, 1:])[:, None], structure.pins)
    )
    spare = len(misses) - len(units) - len(others)
    if spare < 1 or not np.isfinite(misses).all():
        raise XldegError("There are too few readings to tell measurement error from wear. Add inspections.")
    noise, slopes = (
        np.sqrt((misses @ misses + ROUNDING * len(misses)) / spare),
        (misses - np.array(moved)) / 1e-6,
    )
    gram = np.moveaxis(readings.total(slopes[:, None] * slopes), -1, 0)
    left = np.nan_to_num(gram[:, 1:, 1:] - gram[:, 1:, :1] * gram[:, :1, 1:] / gram[:, :1, :1]).mean(0)
    errors = noise / np.sqrt(gram[:, 0, 0]), noise * np.sqrt(diagonal(np.linalg.pinv(left)))
    return _LeastSquares(structure, stage, paces, others, sizes, misses, slopes[0], noise, *errors)


def _others(structure: Structure, paths: Array) -> Array:
    others = paths[..., structure.columns]
    if structure.log_curvature:
        others[..., structure.columns.index(CURVATURE)] = np.log(paths[..., CURVATURE])
    return others


def _of_paths(fit: _LeastSquares, exposure: Exposure, hidden: float) -> dict[str, _Spread]:
    """The gauge's spread, and that between units in the parameters other than the rate."""
    structure, stage, units = fit.structure, fit.stage, exposure.units
    noise, unsure = fit.noise, fit.other_errors[: structure.varying]
    sds = unsure / 2
    own = _others(structure, stage.fits.theta[units])[stage.projected[units] & (stage.df[units] > 0)]
    if structure.variation.random == "all" and len(own := own[np.isfinite(own).all(1)]) > 2:
        noise = max(stage.pooled_sigma, NO_NOISE)
        unsure = unsure * noise / fit.noise
        scatter = 1.4826 * np.median(np.abs(own - np.median(own, 0)), 0)
        sds = np.sqrt(np.maximum(scatter**2 - unsure**2, unsure**2 / 4))
    elif structure.random_start:
        sds = np.array([max(float(fit.misses[exposure.firsts].std()), noise / 2)])
    return {
        "sds": _Spread(sds, unsure),
        "noise": _Spread(noise, 0.0),
        "sigma": _Spread(0.0, hidden * noise / fit.noise),
    }


def _of_process(fit: _LeastSquares, exposure: Exposure, rate: float) -> dict[str, _Spread]:
    """From the residuals' increments, which the diffusion and the gauge share between them."""
    variation, later = fit.structure.variation, np.diff(exposure.readings.unit) == 0
    assert variation.process is not None
    steps, lengths = np.diff(fit.misses)[later], np.abs(np.diff(fit.stretch))[later]
    scatter = float(steps @ steps) + ROUNDING
    variance = scatter / lengths.sum() / (1 + variation.noise)
    diffusion = np.sqrt(variance / variation.process.variance(np.array(rate), np.ones(1)).item())
    noise, firsts = np.sqrt(scatter / len(steps) / 4), exposure.firsts
    starts = exposure.readings.level[firsts] - fit.sizes * fit.stretch[firsts] * (
        exposure.readings.tau[firsts] != 0
    )
    return {
        "sigma": _Spread(0.0, np.sqrt(variance / np.abs(fit.stretch).max()) / rate),
        "sds": _Spread(max(float(starts.std()), noise / 100), noise if variation.noise else noise / 10),
        "diffusion": _Spread(diffusion, diffusion / 8 if variation.noise else 0.0),
        "noise": _Spread(noise, noise / 2),
    }


def find_start(structure: Structure, exposure: Exposure) -> Start:
    fit = _least_squares(structure, exposure)
    structure, reciprocal = fit.structure, 1 / np.maximum(fit.sizes, fit.errors)
    firsts = fit.sizes if structure.normal else reciprocal if structure.skewed else np.log(reciprocal)
    blur = fit.errors if structure.normal else fit.errors * reciprocal ** (1 + structure.skewed)
    unit = float(np.abs(firsts).mean()) if structure.normal or structure.skewed else 1.0
    matrix = np.ones((len(firsts), 1)) if structure.scales_time else exposure.unit_matrix
    beta = np.linalg.lstsq(matrix, firsts, rcond=None)[0]
    spread = max(float((firsts - matrix @ beta).std()), 0.02 * unit)
    centre, width = structure.standard
    beta[0] -= centre * spread / width

    if structure.variation.process:
        spreads = _of_process(fit, exposure, float(np.median(1 / reciprocal)))
    else:
        spreads = _of_paths(fit, exposure, float(np.median(blur)))
    spreads |= {
        "sigma": _Spread(spread / width, spreads["sigma"].hidden),
        "cluster": _Spread(spread / 2, spread / 2),
    }
    beta = np.r_[beta, fit.paces if structure.normal else -fit.paces]
    theta = structure.join(
        beta=beta, shape=0.5, others=fit.others, **{k: np.log(v.value) for k, v in spreads.items()}
    )
    floor = np.log(structure.join(**{name: each.hidden for name, each in spreads.items()}))

    varying, others = structure.varying, fit.other_errors.copy()
    others[:varying] = np.hypot(others[:varying], spreads["sds"].value)
    scale = structure.join(
        beta=np.r_[
            spread, np.full(len(beta) - 1, max(spread / unit, 0.2) if structure.scales_time else spread)
        ],
        shape=1,
        others=others,
        loadings=others[: varying if structure.variation.random == "all" else 0],
        crossed=others[np.tril_indices(varying, -1)[0]],
        **dict.fromkeys(spreads, 1.0),
    )
    return Start(structure, theta, scale, floor, unit, fit.sizes, firsts, blur)
