"""Bootstrap bounds: by resampling units, or by simulating fleets from a fitted population."""

import numpy as np

from xldeg.intervals.bounds import Draws, Measure, batches, percentiles
from xldeg.methods.effects.population import Population, RandomEffectsFit, pack
from xldeg.methods.fit import Fit
from xldeg.numerics import special
from xldeg.numerics.linalg import Array, cholesky, excess, solve_lower, transpose

_JACKKNIVES = 400  # refits; to bound the time, further rows are left out in groups


def _resampled(fit: Fit, replicates: int, generator: np.random.Generator) -> Array:
    """The estimate of theta from each resample of the units, (replicates, entries)."""
    total = fit.groups.sum()
    return np.concatenate(
        [
            fit.resample(generator.multinomial(int(total), fit.groups / total, count).astype(float))
            for count in batches(replicates, fit.basis.replicate_cost, "Resampling units")
        ]
    )


def _jackknife(fit: Fit) -> tuple[Array, Array]:
    """The estimates with a unit left out, (refits, entries), and how many units each stands for."""
    present = fit.groups > 0
    group = (np.cumsum(present) - 1) % _JACKKNIVES
    estimates, done = [], 0
    for count in batches(min(int(present.sum()), _JACKKNIVES), fit.basis.replicate_cost, "Leaving out units"):
        left_out = (group == np.arange(done, done + count)[:, None]) & present
        estimates.append(fit.resample(np.where(left_out, fit.groups - 1, fit.groups)))
        done += count
    theta = np.concatenate(estimates)
    weights = np.bincount(group[present], fit.groups[present]) / np.bincount(group[present])
    fitted = np.isfinite(theta).all(1)
    return theta[fitted], weights[fitted, None]


class Bootstrap(Draws):
    """The percentile, bias-corrected (BC) and accelerated (BCa) bounds of the unit bootstrap.

    With G the distribution of a figure over resamples of the units, the bound for a tail with normal score z
    is

        G^-1(Phi(z0 + (z0 + z) / (1 - a (z0 + z))))

    where z0 = Phi^-1(G(estimate)) and a is a sixth of the skewness of the jackknife values. BC has a = 0, and
    the percentile bounds z0 = 0 too (Efron and Tibshirani 1993, chapter 14).
    """

    def __init__(self, fit: Fit, kind: str, replicates: int, generator: np.random.Generator) -> None:
        super().__init__(_resampled(fit, replicates, generator))
        self.theta, self.kind = fit.theta[None], kind
        self.jackknife = _jackknife(fit) if kind == "bootstrap-bca" else None

    def _acceleration(self, measure: Measure) -> Array | float:
        """BCa's constant a for each quantity; zero without a jackknife."""
        if self.jackknife is None or len(self.jackknife[0]) < 2:
            return 0.0
        values, weights = measure(self.jackknife[0]), self.jackknife[1]
        influence = (weights * values).sum(0) / weights.sum() - values
        return np.nan_to_num((weights * influence**3).sum(0) / (6 * (weights * influence**2).sum(0) ** 1.5))

    def limits(self, measure: Measure, tail: float) -> tuple[Array, Array]:
        """Each quantity's percentiles over the resamples, at shares adjusted for bias for BC and BCa."""
        if self.kind == "bootstrap":
            return super().limits(measure, tail)
        values, centre = self.values(measure), measure(self.theta)
        # A resample that is the data itself ties with the estimate, but for rounding.
        distance = np.abs(values - centre)
        tied = distance <= 1e-5 * percentiles(distance, np.full(centre.shape[1], 0.5))
        below = (np.where(tied, 0.5, values < centre).sum(0) + 0.5) / (len(values) + 1)
        bias, acceleration = special.ndtri(below), self._acceleration(measure)
        lower, upper = (
            percentiles(
                values, special.ndtr(bias + (bias + z) / np.maximum(1 - acceleration * (bias + z), 1e-9))
            )
            for z in (special.ndtri(tail), -special.ndtri(tail))
        )
        return lower, upper


def _reflect(estimate: Population, refits: Population) -> Array:
    """A theta for each refit: the estimate, less the refit's error rescaled to the estimate's precision.

    Variances are pivoted as the whole scatter between units, and the noise is taken off afterwards, so an
    estimate of zero still has an upper bound.
    """
    errors = solve_lower(refits.fixed_root, (refits.fixed - estimate.fixed)[..., None])
    log_sigma = 2 * estimate.log_sigma - refits.log_sigma
    covariances = []
    for real, simulated in zip(estimate.levels, refits.levels, strict=True):
        observed_root, drawn_root, true_root = (
            cholesky(matrix, semidefinite=True)
            for matrix in (real.scatter, simulated.scatter, real.covariance + real.noise)
        )
        root = observed_root @ solve_lower(drawn_root, true_root)
        noise = real.noise * np.exp(2 * (log_sigma - estimate.log_sigma))[:, None, None]
        covariances.append(excess(root @ transpose(root), noise))
    return pack(estimate.fixed - (estimate.fixed_root @ errors)[..., 0], covariances, log_sigma)


def studentised_draws(fit: RandomEffectsFit, replicates: int, generator: np.random.Generator) -> Array:
    """Draws theta, (replicates, entries), by a parametric bootstrap-t: for two-stage and linearised mixed.

    Fleets are simulated from the fit, with measurement error, and refitted. With b the fixed effects, S the
    root of their covariance, and * marking a refit (Efron and Tibshirani 1993, chapter 12), a draw is

        b - S inverse(S*) (b* - b)
    """
    sizes = batches(replicates, fit.basis.replicate_cost, "Simulating fleets")
    return np.concatenate([_reflect(fit.estimate, fit.simulate(generator, count)) for count in sizes])
