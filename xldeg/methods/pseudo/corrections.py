"""The iterative and bias-reduction methods, which correct pseudo failure times for measurement error.

Both follow "the bias-reduction paper", whose title and authors are not known (see CITATION.cff). Unit i has
the pseudo failure time t_i with standard error u_i, and g is the density of life. A sample's `y` and `error`
(u_i / t_i) are (batch, units) or (1, units), and theta is (batch, entries).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.fit import Fit
from xldeg.methods.life.likelihood import Sample, log_likelihood, mu_and_sigma, split
from xldeg.methods.life.maximum_likelihood import Estimator, climb, maximum_likelihood
from xldeg.methods.method import READINGS, Claim, Diagnosis, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.pseudo.approximate import PSEUDO_OPTIONS, fit_pseudo_times
from xldeg.models.distributions import Distribution
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array, inverse, times_vector
from xldeg.options import Options

# A sigma below this share of the uncorrected one is warned of. The corrections are right to first order
# only, so they cannot be trusted where they are as large as what is left.
_OVER_CORRECTED = 0.5
_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(24)  # over a window of imputation
_HERMITE_NODES, _HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(15)  # over a unit's error
_MAX_ITERATIONS, _TOLERANCE = 100, 1e-7  # of imputing and refitting; the tolerance is relative to sigma
_GROWTH_OF_LINE = 2.0  # k for a line from a baseline, which stands in where k cannot be found
_MAX_GROWTH = 12.0  # a judgement: six times a line's k, so that only extreme values are cut


class Correction(Estimator):
    """An estimator that needs each pseudo failure time's standard error."""

    corrects_noise = True
    takes_shape = False

    def candidates(self) -> Sequence[str]:
        return "lognormal", "weibull", "gamma", "inverse-gaussian", "birnbaum-saunders"

    def with_stage(self, sample: Sample, stage: FirstStage) -> Sample:
        """Adds each pseudo failure time's relative error, and the inspections on either side of it."""
        if not stage.pooled_df:
            raise XldegError(
                f"method={self.name} corrects for measurement error, but no unit has enough readings to show "
                "how large that is. Give a baseline, or use method=mixed."
            )
        data, time = stage.data, stage.times[stage.data.unit]
        earliest, latest = np.zeros(len(data.labels)), np.full(len(data.labels), np.inf)
        np.maximum.at(earliest, data.unit, np.where(data.times <= time, data.times, 0))
        np.minimum.at(latest, data.unit, np.where(data.times > time, data.times, np.inf))
        error = np.nan_to_num(stage.pooled_sigma * stage.sensitivity)
        error, earliest, latest = (values[stage.counted][None] for values in (error, earliest, latest))
        return replace(sample, error=error, earliest=earliest, latest=latest)

    def warnings(self, distribution: Distribution, sample: Sample, theta: Array) -> tuple[Notice, ...]:
        """Warns if the correction took away over half of the uncorrected sigma."""
        direct = maximum_likelihood(distribution, sample)
        corrected, uncorrected = (np.exp(split(estimate, distribution)[1]) for estimate in (theta, direct))
        if not corrected.item() < _OVER_CORRECTED * uncorrected.item():
            return ()
        text = (
            "The correction for measurement error took away over half of the spread in lives. So large a "
            "correction is unreliable, and early lives such as B10 may be too long. Use the option "
            "method=mixed."
        )
        return (Notice("over-corrected", text),)

    def explain_failure(self, distribution: Distribution, sample: Sample) -> None:
        """Refuses, and blames the measurement error, if the uncorrected fit succeeds."""
        if np.isfinite(maximum_likelihood(distribution, sample)).all():
            raise XldegError(
                f"method={self.name} did not converge, because the measurement error is too large beside "
                "the differences between units. Use the option method=mixed."
            )


def _matched_z(distribution: Distribution, sample: Sample, mu: Array, sigma: Array) -> Array:
    """The z at which imputing takes out as much variance as the errors put in, to first order.

    A window of z errors u moves a life by z^2 u^2 / 3 times the slope s of its log density. At a distance d
    from the centre that takes 2 z^2 u^2 |d s| / 3 from the variance, to which the error gave u^2. So
    z^2 = 1.5 sum(u^2) / sum(u^2 |d s|), which is 1.5 if all errors are equal, and is kept no larger.
    """
    assert sample.error is not None
    error = sample.error if distribution.logged else sample.error * sample.y
    distance = sample.y - mu - distribution.deviation(np.log([0.5]), sigma)
    leverage = np.abs(distance * distribution.slopes(sample.y - mu, sigma)[0])
    added = sample.total(np.where(sample.exact, error**2, 0))
    removed = sample.total(np.where(sample.exact, error**2 * leverage, 0))
    return np.sqrt(1.5 * np.fmin(added / removed, 1))[:, None]


def impute(distribution: Distribution, sample: Sample, theta: Array, alpha: float | None) -> Sample:
    """Replaces each pseudo failure time by the mean life, under theta, within its window of error."""
    assert sample.error is not None and sample.earliest is not None and sample.latest is not None
    mu, sigma = mu_and_sigma(theta, distribution, sample.matrix)
    time = distribution.to_time(sample.y)
    z = _matched_z(distribution, sample, mu, sigma) if alpha is None else special.ndtri(1 - alpha / 2)
    low = distribution.to_y(np.maximum(sample.earliest, time * (1 - z * sample.error)))
    high = distribution.to_y(np.minimum(sample.latest, time * (1 + z * sample.error)))
    # Keep the nodes where the density is, or a window much wider than the distribution would miss it.
    ends = mu[..., None] + distribution.deviation(np.array([-1e-9, -21.0]), sigma)[:, None, :]
    low = np.maximum(low, np.minimum(ends[..., 0], sample.y))
    high = np.minimum(high, np.maximum(ends[..., 1], sample.y))
    y = (low + high)[..., None] / 2 + (high - low)[..., None] / 2 * _LEGENDRE_NODES
    density = distribution.log_density(y - mu[..., None], sigma[..., None])
    mass = _LEGENDRE_WEIGHTS * np.exp(density - density.max(-1, keepdims=True))
    mean = distribution.to_y((mass * distribution.to_time(y)).sum(-1) / mass.sum(-1))
    return replace(sample, y=np.where(sample.exact & np.isfinite(mean), mean, sample.y))


def iterative(
    distribution: Distribution, sample: Sample, alpha: float | None, start: Array | None = None
) -> Array:
    """The iterative estimate: imputes each life and refits, until theta settles. NaN if it does not.

    With a_i and b_i the inspections on either side of t_i, a life is imputed as

        E[T | max(a_i, t_i - z u_i) < T < min(b_i, t_i + z u_i)]

    where z is the normal 1 - alpha / 2 quantile. The paper leaves alpha open; see `_matched_z` for None.
    """
    theta = maximum_likelihood(distribution, sample, start)
    unsettled = np.flatnonzero(np.isfinite(theta).all(1))
    for _ in range(_MAX_ITERATIONS):
        if not unsettled.size:
            break
        before = theta[unsettled]
        theta[unsettled] = maximum_likelihood(
            distribution, impute(distribution, sample.take(unsettled), before, alpha), before
        )
        change = np.abs(theta[unsettled] - before)
        change[:, : sample.matrix.shape[1]] /= np.exp(split(before, distribution)[1])
        unsettled = unsettled[change.max(1) > _TOLERANCE]
    theta[unsettled] = np.nan
    return theta


class _Iterative(Correction):
    name = "iterative"
    cost = len(_LEGENDRE_NODES)

    def __init__(self, alpha: float | None) -> None:
        self.alpha = alpha

    def estimate(self, distribution: Distribution, sample: Sample, start: Array | None) -> Array:
        return iterative(distribution, sample, self.alpha, start)

    def scored(self, distribution: Distribution, sample: Sample, theta: Array) -> Sample:
        return impute(distribution, sample, theta, self.alpha)


def _fit_iterative(stage: FirstStage, options: Options) -> Fit:
    return fit_pseudo_times(_Iterative(options.alpha), stage, options)


@dataclass(frozen=True, eq=False)
class GrowingErrors(Sample):
    """A sample whose errors grow with the true life T, as u (T / t)^k."""

    growth: Array | None = None  # k for each pseudo failure time


def error_growth(stage: FirstStage) -> Array:
    """Each unit's k = d ln u / d ln T: how fast the standard error u of its life T grows with that life.

    The path is moved the way that an error in its life would most likely move it. Returns (units,).
    """
    scaling, fits = stage.scaling, stage.fits
    steps = 1e-6 * np.eye(scaling.shape.size)[scaling.free]

    def log_life(theta: Array) -> Array:
        return np.log(scaling.life(theta, scaling.offsets))

    def log_relative_error(theta: Array) -> Array:
        gradient = np.stack([log_life(theta + step) - log_life(theta - step) for step in steps], -1)
        covariance = inverse(fits.readings.gram(theta, scaling.free))
        return np.log((gradient * times_vector(covariance, gradient)).sum(-1)) / 2

    move = 1e-3 * times_vector(fits.root, stage.gradient) / stage.sensitivity[:, None] ** 2
    later, sooner = fits.theta + move, fits.theta - move
    slope = (log_relative_error(later) - log_relative_error(sooner)) / (log_life(later) - log_life(sooner))
    return np.clip(np.nan_to_num(1 + slope, nan=_GROWTH_OF_LINE), 0, _MAX_GROWTH)


def _log_centre_and_spread(distribution: Distribution, mu: Array, sigma: Array) -> tuple[Array, Array]:
    """The approximate location and standard deviation of log life, for placing quadrature nodes."""
    spread = (-distribution.slopes(0 * sigma, sigma)[1]) ** -0.5
    return (mu, spread) if distribution.logged else (np.log(mu), spread / mu)


def log_marginal(distribution: Distribution, sample: GrowingErrors, theta: Array) -> Array:
    """Each pseudo failure time's log density on the y scale, by adaptive Gauss-Hermite quadrature in z."""
    assert sample.error is not None and sample.growth is not None
    mu, sigma = mu_and_sigma(theta, distribution, sample.matrix)
    time, error = distribution.to_time(sample.y), np.maximum(sample.error, 1e-12)
    exponent = np.where(np.abs(sample.growth - 1) < 1e-6, 1e-6, sample.growth - 1)
    centre, spread = _log_centre_and_spread(distribution, mu, sigma)
    likeliest = (centre - np.log(time)) * error**2 / (error**2 + spread**2)  # ln (T / t)
    width = (1 + (error * np.exp(exponent * likeliest) / spread) ** 2) ** -0.5
    nodes = _HERMITE_NODES[:, None, None]
    z = -np.expm1(-exponent * likeliest) / (exponent * error) + width * nodes
    possible = exponent * error * z < 1  # beyond, the path does not reach the limit
    log_ratio = -np.log1p(np.where(possible, -exponent * error * z, 0)) / exponent
    y = distribution.to_y(time * np.exp(log_ratio))
    log_jacobian = (exponent if distribution.logged else exponent + 1) * log_ratio
    logs = np.where(
        possible, distribution.log_density(y - mu, sigma) + log_jacobian + (nodes**2 - z**2) / 2, -np.inf
    )
    top = logs.max(0)
    return top + np.log(np.tensordot(_HERMITE_WEIGHTS, np.exp(logs - top), 1) * width / np.sqrt(2 * np.pi))


def corrected_log_likelihood(distribution: Distribution, sample: Sample, theta: Array) -> Array:
    """The log likelihood of lives measured with error, with a penalty that keeps sigma off zero.

    The penalty is half the log of the share of the variance that is not error. It is zero without errors.
    """
    assert isinstance(sample, GrowingErrors) and sample.error is not None
    mu, sigma = mu_and_sigma(theta, distribution, sample.matrix)
    gain = log_marginal(distribution, sample, theta) - distribution.log_density(sample.y - mu, sigma)
    noise = (sample.error / _log_centre_and_spread(distribution, mu, sigma)[1]) ** 2
    share = sample.total(np.where(sample.exact, noise, 0)) / sample.total(sample.exact)
    correction = sample.total(np.where(sample.exact, gain, 0)) - np.log1p(share) / 2
    return log_likelihood(distribution, sample, theta) + correction


class BiasReduction(Correction):
    """The bias-reduction estimator, which maximises the likelihood of lives measured with error.

    A pseudo failure time t contributes the integral of f(t | T) g(T) over the true life T: the paper's
    equation (4). The paper takes f as normal with the standard error u found at t. But a longer life is a
    longer extrapolation with a larger error, and to ignore that takes too much off the spread. Here

        f(t | T) = phi(z) / u,    z = (1 - (T / t)^(1 - k)) t / ((k - 1) u)

    so that the error grows as u (T / t)^k. It is exact for a line from a baseline, where k = 2, and k = 0
    gives the paper's f.
    """

    name = "bias-reduction"
    concave = False
    cost = 4 * len(_HERMITE_NODES)

    def with_stage(self, sample: Sample, stage: FirstStage) -> Sample:
        known = vars(super().with_stage(sample, stage))
        return GrowingErrors(**known, growth=error_growth(stage)[stage.counted][None])

    def estimate(self, distribution: Distribution, sample: Sample, start: Array | None) -> Array:
        direct = maximum_likelihood(distribution, sample, start)
        return climb(corrected_log_likelihood, distribution, sample, direct)

    def log_likelihood(self, distribution: Distribution, sample: Sample, theta: Array) -> Array:
        return corrected_log_likelihood(distribution, sample, theta)


def _claim(diagnosis: Diagnosis) -> Claim | None:
    """Recommends bias reduction in a comparison if measurement error is large."""
    return Claim(2, f"{diagnosis.noise_phrase}, and this method corrects for it") if diagnosis.noisy else None


ITERATIVE = Method(_Iterative.name, READINGS, _fit_iterative, PSEUDO_OPTIONS | {"alpha"})
BIAS_REDUCTION = Method(
    BiasReduction.name, READINGS, partial(fit_pseudo_times, BiasReduction()), PSEUDO_OPTIONS, claim=_claim
)
