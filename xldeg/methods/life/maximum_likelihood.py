"""Maximum likelihood for censored lives, for a batch of samples at once; and the base of all estimators.

A location-scale family is maximised by Newton's method with exact derivatives in x = (beta / sigma, 1 /
sigma), where its log likelihood is concave (Burridge 1981) and so has no false peak. Any other is maximised
by finite differences, from the lognormal fit.
"""

from collections.abc import Callable, Sequence

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.methods.life.likelihood import Sample, has_maximum, log_likelihood, split
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.distributions import DISTRIBUTIONS, LOGNORMAL, WEIBULL, Distribution, LocationScale
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.numerics.optimise import maximise

_EXACT = 1e-6  # the last step of Newton's method, which leaves an error of its square
_MOST_STEPS = 100  # only a guard, since Newton's method converges quadratically
LogLikelihood = Callable[[Distribution, Sample, Array], Array]


def _censored_derivatives(
    distribution: LocationScale, sample: Sample, y: Array, b: Array, centre: Array, score: Array
) -> tuple[Array, ...]:
    """The five derivatives of `_concave_derivatives`, for rows that are suspensions or intervals.

    `y` is finite, and `score` is the slope of the log density there.
    """
    standard, z = distribution.paper, b * y - centre
    if sample.high is None:
        hazard = np.exp(standard.log_density(z) - standard.log_sf(z))
        first, second = -hazard, -hazard * (score + hazard)
        return first, first * y, second, second * y, second * y * y
    top = np.where(np.isfinite(sample.high), sample.high, 0)
    z_top = b * top - centre
    log_mass = distribution.log_between(b * sample.y - centre, b * sample.high - centre, np.ones(1))
    # The density at each end of the interval and its slope, over the interval's probability.
    low = np.where(np.isfinite(sample.y), np.exp(standard.log_density(z) - log_mass), 0)
    high = np.where(np.isfinite(sample.high), np.exp(standard.log_density(z_top) - log_mass), 0)
    low_slope = np.where(low > 0, low * score, 0)
    high_slope = np.where(high > 0, high * standard.score(z_top), 0)
    first, first_y = high - low, high * top - low * y
    return (
        first,
        first_y,
        high_slope - low_slope - first**2,
        high_slope * top - low_slope * y - first * first_y,
        high_slope * top**2 - low_slope * y**2 - first_y**2,
    )


def _concave_derivatives(distribution: LocationScale, sample: Sample, x: Array) -> tuple[Array, Array]:
    """The log likelihood's gradient, (batch, entries), and Hessian in x = (beta / sigma, 1 / sigma).

    With b = 1 / sigma and z = b y - centre, `first` and `second` are each row's derivatives in z. Each `_y`
    is one more factor dz/db = y.
    """
    standard, matrix, p = distribution.paper, sample.matrix, sample.matrix.shape[1]
    b = x[:, p:] if distribution.has_spread else np.ones((len(x), 1))
    centre = x[:, :p] @ matrix.T
    y = np.where(np.isfinite(sample.y), sample.y, 0)
    z = b * y - centre
    first, second = standard.score(z), standard.curvature(z)
    terms = [first, first * y, second, second * y, second * y * y]
    if not sample.exact.all():
        censored = _censored_derivatives(distribution, sample, y, b, centre, first)
        terms = [np.where(sample.exact, *pair) for pair in zip(terms, censored, strict=True)]
    first, first_y, second, second_y, second_yy = terms
    first, second, second_y = map(sample.weigh, (first, second, second_y))
    failures = sample.total(sample.exact)
    gradient = np.column_stack([-first @ matrix, sample.total(first_y) + failures / b[:, 0]])
    hessian = np.empty((len(x), p + 1, p + 1))
    for i in range(p):
        hessian[:, i, :p] = (second * matrix[:, i]) @ matrix
    hessian[:, p, :p] = hessian[:, :p, p] = -second_y @ matrix
    hessian[:, p, p] = sample.total(second_yy) - failures / b[:, 0] ** 2
    size = x.shape[1]
    return gradient[:, :size], hessian[:, :size, :size]


def _theta_size(distribution: Distribution, sample: Sample) -> int:
    coefficients: int = sample.matrix.shape[1]
    return coefficients + 1 if distribution.has_spread else coefficients


def _from_concave(x: Array, distribution: Distribution) -> Array:
    """theta, from x = (beta / sigma, 1 / sigma)."""
    return np.column_stack([x[:, :-1] / x[:, -1:], -np.log(x[:, -1])]) if distribution.has_spread else x


def _fit_location_scale(
    distribution: LocationScale, sample: Sample, start: Array | None, tolerance: float
) -> Array:
    """Each sample's theta by Newton's method in x; NaN where that does not converge.

    The lives are first centred and scaled, so that x starts at (0, 1) in any unit of time.
    """
    p = sample.matrix.shape[1]
    y = sample.y if sample.high is None else np.where(np.isfinite(sample.high), sample.high, sample.y)
    x = np.zeros((sample.batch, _theta_size(distribution, sample)))
    if not distribution.has_spread:
        spread = np.ones((1, 1))
        shape, last = distribution.known_shape or 1, y.max(-1, keepdims=True)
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


def _fit_simple_weibull(sample: Sample, start: Array | None) -> Array:
    """Each sample's theta for a Weibull with no terms and no intervals; NaN where it does not converge.

    The scale is in closed form, which leaves one equation for the shape k:

        1 / k + mean of the failures' y = sum of y exp(k y) / sum of exp(k y)

    (Lawless 2003, 5.2.1). Newton's method solves it in log k. The rows lie along the first axis, for speed.
    """
    weights = np.ascontiguousarray(np.broadcast_to(sample.weights, (sample.batch, sample.y.shape[1])).T)
    latest = np.where(weights > 0, sample.y.T, -np.inf).max(0)
    y, failed = np.minimum(sample.y.T - latest, 0), np.where(sample.exact.T, weights, 0)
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


def _fit_complete_lognormal(sample: Sample) -> Array:
    """Each sample's mean and log standard deviation of y, for complete lives with no terms."""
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
    """Maximises any log likelihood by differences, from a nearby `start`; NaN where that fails."""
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
    """The estimate of theta for each sample, (batch, entries); NaN where no maximum exists or is reached.

        log L = sum of w log f(y) over failures + sum of w log(F(high) - F(y)) over the other rows

    where w is a row's weight, and F(high) is one for a suspension (Meeker and Escobar 1998, chapter 8).
    `start` is (batch, entries) or (1, entries). `tolerance` bounds the last Newton step, so the error left is
    about its square.
    """
    theta = np.full((sample.batch, _theta_size(distribution, sample)), np.nan)
    rows = np.flatnonzero(np.broadcast_to(has_maximum(sample, distribution), sample.batch))
    if not rows.size:
        return theta
    sample = sample if rows.size == sample.batch else sample.take(rows)
    if start is not None and len(start) > 1:
        start = start[rows]
    is_simple = (
        sample.matrix.shape[1] == 1
        and sample.high is None
        and distribution.has_spread
        and tolerance <= _EXACT
    )
    if is_simple and distribution is WEIBULL:
        theta[rows] = _fit_simple_weibull(sample, start)
    elif is_simple and distribution is LOGNORMAL and sample.exact.all():
        theta[rows] = _fit_complete_lognormal(sample)
    elif isinstance(distribution, LocationScale):
        theta[rows] = _fit_location_scale(distribution, sample, start, tolerance)
    else:
        start = _fit_location_scale(LOGNORMAL, sample, None, 1e-3) if start is None else start
        theta[rows] = climb(log_likelihood, distribution, sample, start, tolerance)
    return theta


class Estimator:
    """How a life distribution is estimated: by maximum likelihood, unless a subclass overrides it."""

    name = "maximum likelihood"
    maximises = True  # the estimate is the peak of `log_likelihood`; if not, that of ML stands in for it
    corrects_noise = False
    takes_shape = True  # it can hold a Weibull's shape at the option `shape`
    concave = True  # for a location-scale family the likelihood has no ridge to mistake for a peak
    profiled = simulated = True  # it is quick enough for likelihood-ratio bounds, and for calibrated ones
    leads_by_weight = False  # with distribution=auto, the heaviest gives the estimates, not the best by AICc
    models: frozenset[str] = frozenset()  # the codes of the model checks whose faults it allows for
    cost = 4  # numbers held at once for each row, to size the batches

    @property
    def judge(self) -> "Estimator":
        """The estimator by whose likelihood distributions are compared."""
        return MAXIMUM_LIKELIHOOD

    def candidates(self) -> Sequence[str]:
        """The distributions that `distribution=auto` chooses from."""
        return list(DISTRIBUTIONS)

    def rows(self, data: LifeData, design: Design, distribution: Distribution) -> tuple[LifeData, Design]:
        """The lives and their design as this estimator needs them. Refuses data that it cannot use."""
        return data, design

    def with_stage(self, sample: Sample, stage: FirstStage) -> Sample:
        """The sample with whatever this estimator needs to know of the pseudo failure times' errors."""
        return sample

    def estimate(self, distribution: Distribution, sample: Sample, start: Array | None) -> Array:
        return maximum_likelihood(distribution, sample, start)

    def scored(self, distribution: Distribution, sample: Sample, theta: Array) -> Sample:
        """The lives whose likelihood theta maximises, which differ if the estimator adjusts them."""
        return sample

    def log_likelihood(self, distribution: Distribution, sample: Sample, theta: Array) -> Array:
        return log_likelihood(distribution, sample, theta)

    def warnings(self, distribution: Distribution, sample: Sample, theta: Array) -> tuple[Notice, ...]:
        return ()

    def explain_failure(self, distribution: Distribution, sample: Sample) -> None:
        """Raises an XldegError if the estimator, and not the data, is why there is no estimate."""


MAXIMUM_LIKELIHOOD = Estimator()
