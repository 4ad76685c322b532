"""Finds the maximum of a life-data likelihood, for a batch of samples at once.

A location-scale family is climbed with exact derivatives in x = (beta / sigma, 1 / sigma), where its log
likelihood is concave and so has no false peak. Any other is climbed by differences from the lognormal fit.
"""

from collections.abc import Callable

import numpy as np

from xldeg.methods.life.likelihood import Sample, has_maximum, log_likelihood, split
from xldeg.models.distributions import DISTRIBUTIONS, LOGNORMAL, Distribution, LocationScale
from xldeg.numerics.linalg import Array
from xldeg.numerics.newton import maximise

_EXACT, _MOST_STEPS = 1e-6, 100  # the last step of Newton's method, which leaves an error of its square
LogLikelihood = Callable[[Distribution, Sample, Array], Array]


def _concave_derivatives(distribution: LocationScale, sample: Sample, x: Array) -> tuple[Array, Array]:
    """Gradient and Hessian in x, with b = 1 / sigma and z = b y - centre.

    `first` and `second` are each row's derivatives in z, and each `_y` is one more factor dz/db = y.
    """
    standard, matrix, p = distribution.paper, sample.matrix, sample.matrix.shape[1]
    b = x[:, p:] if distribution.has_spread else np.ones((len(x), 1))
    centre = x[:, :p] @ matrix.T
    y = np.where(np.isfinite(sample.y), sample.y, 0)
    z = b * y - centre
    first, second = standard.score(z), standard.curvature(z)
    first_y, second_y, second_yy = first * y, second * y, second * y * y
    if not sample.exact.all():
        if sample.high is None:
            low = np.exp(standard.log_density(z) - standard.log_sf(z))
            slope, bend = -low, -low * (first + low)
            others = slope, slope * y, bend, bend * y, bend * y * y
        else:
            top = np.where(np.isfinite(sample.high), sample.high, 0)
            z_top = b * top - centre
            mass = distribution.log_between(b * sample.y - centre, b * sample.high - centre, np.ones(1))
            low = np.where(np.isfinite(sample.y), np.exp(standard.log_density(z) - mass), 0)
            high = np.where(np.isfinite(sample.high), np.exp(standard.log_density(z_top) - mass), 0)
            low_bend = np.where(low > 0, low * first, 0)
            high_bend = np.where(high > 0, high * standard.score(z_top), 0)
            slope, slope_y = high - low, high * top - low * y
            others = (
                slope,
                slope_y,
                high_bend - low_bend - slope**2,
                high_bend * top - low_bend * y - slope * slope_y,
                high_bend * top**2 - low_bend * y**2 - slope_y**2,
            )
        first, first_y, second, second_y, second_yy = (
            np.where(sample.exact, own, other)
            for own, other in zip((first, first_y, second, second_y, second_yy), others, strict=True)
        )
    first, second, second_y = (sample.weigh(terms) for terms in (first, second, second_y))
    exact = sample.total(sample.exact)
    gradient = np.column_stack([-first @ matrix, sample.total(first_y) + exact / b[:, 0]])
    hessian = np.empty((len(x), p + 1, p + 1))
    for i in range(p):
        hessian[:, i, :p] = (second * matrix[:, i]) @ matrix
    hessian[:, p, :p] = hessian[:, :p, p] = -second_y @ matrix
    hessian[:, p, p] = sample.total(second_yy) - exact / b[:, 0] ** 2
    size = x.shape[1]
    return gradient[:, :size], hessian[:, :size, :size]


def _from_concave(x: Array, distribution: Distribution) -> Array:
    return np.column_stack([x[:, :-1] / x[:, -1:], -np.log(x[:, -1])]) if distribution.has_spread else x


def _location_scale(
    distribution: LocationScale, sample: Sample, start: Array | None, tolerance: float
) -> Array:
    """The lives are first centred and scaled, so that x starts at (0, 1) in any unit of time."""
    p = sample.matrix.shape[1]
    y = sample.y if sample.high is None else np.where(np.isfinite(sample.high), sample.high, sample.y)
    x = np.zeros((sample.batch, p + distribution.has_spread))
    if not distribution.has_spread:
        spread, shape, last = np.ones((1, 1)), distribution.known_shape or 1, y.max(-1, keepdims=True)
        total = sample.total(np.exp(shape * (y - last)))
        centre = last + np.log(total / sample.total(sample.failed))[:, None] / shape
    elif start is not None:
        centre, spread = start[:, :1], np.exp(start[:, -1:])
        x[:, 1:p] = start[:, 1:p] / spread
    else:
        centre, spread = y.mean(-1, keepdims=True), np.ptp(y, axis=-1, keepdims=True) / 3
        spread = np.where(spread > 0, spread, 1)
    x[:, p:] = 1
    high = None if sample.high is None else (sample.high - centre) / spread
    scaled = Sample(sample.matrix, (sample.y - centre) / spread, sample.exact, sample.weights, high)
    x, converged = maximise(
        lambda x, rows: log_likelihood(distribution, scaled.take(rows), _from_concave(x, distribution)),
        x,
        lambda x, rows: _concave_derivatives(distribution, scaled.take(rows), x),
        tolerance=tolerance,
    )
    theta = _from_concave(x, distribution)
    theta[:, :p] *= spread
    theta[:, :1] += centre
    theta[:, p:] += np.log(spread)
    return np.where(converged[:, None], theta, np.nan)


def _one_weibull(sample: Sample, start: Array | None) -> Array:
    """With no terms and no intervals the scale is in closed form, which leaves one equation for the shape k:

        1 / k + mean of the failures' y = sum of y exp(k y) / sum of exp(k y)

    (Lawless 2003, 5.2.1). Newton's method solves it in log k. The rows lie along the first axis, for speed.
    """
    weights = np.ascontiguousarray(np.broadcast_to(sample.weights, (sample.batch, sample.y.shape[1])).T)
    latest = np.where(weights > 0, sample.y.T, -np.inf).max(0)
    y, failed = np.minimum(sample.y.T - latest, 0), weights * sample.exact.T
    failures = failed.sum(0)
    mean = np.einsum("ij,ij->j", failed, y) / failures
    shape = -1.5 / mean if start is None else np.exp(-start[:, -1]) + 0 * mean
    for _ in range(_MOST_STEPS):
        terms = weights * np.exp(shape * y)
        total, moments = terms.sum(0), terms * y
        first = moments.sum(0) / total
        variance = np.einsum("ij,ij->j", moments, y) / total - first**2
        step = (1 + shape * (mean - first)) / (1 + shape**2 * variance)
        shape = shape * np.exp(np.clip(step, -1, 1))
        if not (np.abs(step) > _EXACT).any():
            break
    scale = latest + np.log((weights * np.exp(shape * y)).sum(0) / failures) / shape
    return np.where(np.abs(step)[:, None] <= _EXACT, np.c_[scale, -np.log(shape)], np.nan)


def _by_least_squares(sample: Sample) -> Array:
    """The lognormal of complete lives, with no terms."""
    count = sample.total(np.ones(1))
    mean = sample.total(sample.y) / count
    return np.c_[mean, np.log(sample.total((sample.y - mean[:, None]) ** 2) / count) / 2]


def climb(
    objective: LogLikelihood,
    distribution: Distribution,
    sample: Sample,
    start: Array,
    tolerance: float = 1e-5,
) -> Array:
    """Maximise any log likelihood from a fair start, by differences."""
    start = np.broadcast_to(start, (sample.batch, start.shape[1]))
    scale = np.ones_like(start)
    sigma = np.exp(split(start, distribution)[1])
    scale[:, : sample.matrix.shape[1]] = np.minimum(sigma, 1) if distribution.logged else sigma
    x, converged = maximise(
        lambda x, rows: objective(distribution, sample.take(rows), start[rows] + scale[rows] * x),
        np.zeros_like(start),
        tolerance=max(tolerance, 1e-5),
        iterations=60,
    )
    return np.where(converged[:, None], start + scale * x, np.nan)


def maximum_likelihood(
    distribution: Distribution, sample: Sample, start: Array | None = None, tolerance: float = _EXACT
) -> Array:
    """theta for each sample; NaN where there is no maximum or it was not reached.

    `tolerance` bounds the last Newton step, so the error left is about its square.
    """
    theta = np.full((sample.batch, sample.matrix.shape[1] + distribution.has_spread), np.nan)
    rows = np.flatnonzero(np.broadcast_to(has_maximum(sample, distribution), sample.batch))
    if not rows.size:
        return theta
    sample = sample if rows.size == sample.batch else sample.take(rows)
    if start is not None and len(start) > 1:
        start = start[rows]
    plain = (
        sample.matrix.shape[1] == 1
        and sample.high is None
        and distribution.has_spread
        and tolerance <= _EXACT
    )
    if plain and distribution is DISTRIBUTIONS["weibull"]:
        theta[rows] = _one_weibull(sample, start)
    elif plain and distribution is LOGNORMAL and sample.exact.all():
        theta[rows] = _by_least_squares(sample)
    elif isinstance(distribution, LocationScale):
        theta[rows] = _location_scale(distribution, sample, start, tolerance)
    else:
        start = _location_scale(LOGNORMAL, sample, None, 1e-3) if start is None else start
        theta[rows] = climb(log_likelihood, distribution, sample, start, tolerance)
    return theta
