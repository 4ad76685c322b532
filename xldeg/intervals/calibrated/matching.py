"""Calibrated bounds from a likelihood: draws from it under a probability-matching prior.

With a prior that is flat in locations and in log scales, one-sided posterior bounds on a quantile are exact
confidence bounds for a location-scale family (Lawless 2003, appendix E), and close to them with noise on top.
The default priors of `bayes` are of that kind. The draws are by sampling-importance-resampling.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement, permutations

import numpy as np

from xldeg import progress
from xldeg.methods.bayes.posterior import Posterior
from xldeg.methods.fit import MANY, MOST_SIMULATED, Fit
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.numerics import special
from xldeg.numerics.linalg import Array, cholesky
from xldeg.numerics.sampler import Proposal, importance_sample

_MOST_SKEWED, _SLIGHT = 8, 0.5  # parameters; and standard errors, past which a cubic is no guide
_WIDEST = 1.5  # of an entry's scale: a variance at zero has no curvature to give its spread


def _normal_approximation(fit: LikelihoodFit, posterior: Posterior) -> tuple[Array, Array]:
    """A centre and the root of a covariance. A variance near zero needs the prior to give it a spread."""
    model, centre, covariance = fit.model, fit.theta, fit.covariance
    if (centre < posterior.floor - 1).any() or (np.diag(covariance) > (_WIDEST * model.scale) ** 2).any():
        centre = np.maximum(centre, posterior.floor - 1)
        centre, covariance = model.peak(posterior, centre) or (centre, np.diag(model.scale**2) / 4)
    return centre, cholesky(covariance)


def _evenly(centre: Array, root: Array, replicates: int, generator: np.random.Generator) -> Array:
    """Normal draws whose scores are evenly spread, so that few of them place a bound well."""
    scores = special.ndtri((np.arange(replicates) + 0.5) / replicates)
    return centre + (root @ generator.permuted(np.tile(scores, (len(centre), 1)), axis=1)).T


def matching_draws(
    fit: LikelihoodFit, replicates: int, generator: np.random.Generator, many: int = MANY
) -> Array:
    """From a sample of `many` on, the large-sample draws are as good."""
    if fit.basis.sample_size.number >= many:
        return large_sample_draws(fit, replicates, generator)
    progress.tell("Calibrating the bounds", 0.0)
    posterior = Posterior(fit.model, [])
    centre, root = _normal_approximation(fit, posterior)
    return importance_sample(posterior, Proposal(np.ones(1), centre[None], root[None]), generator, replicates)


def _skewed(log_density: Callable[[Array], Array], scores: Array) -> Array:
    """Standard normal scores, carried to a density that is nearly theirs by its first and third derivatives.

    Those are found by regression on the density's odd part. With L the third, the map is
    z + gradient + L_ijk (z_j z_k + 2 delta_jk) / 6, which is right to first order.
    """
    size = scores.shape[1]
    triples = np.array(list(combinations_with_replacement(range(size), 3)))
    points = np.random.default_rng(0).standard_normal((3 * (len(triples) + size) // 2, size))
    odd = np.subtract(*np.split(log_density(np.r_[points, -points]), 2)) / 2
    if not np.isfinite(odd).all():
        return scores
    gradient, cubic = np.split(np.linalg.lstsq(np.c_[points, points[:, triples].prod(-1)], odd)[0], [size])
    third = np.zeros((size,) * 3)
    for order in permutations(range(3)):
        np.add.at(third, tuple(triples.T[list(order)]), cubic)
    moves = gradient + np.einsum("ijk,nj,nk->ni", third, scores, scores) / 6 + np.einsum("ijj->i", third) / 3
    return scores + moves if (moves**2).mean(0).max() < _SLIGHT**2 else scores


def large_sample_draws(fit: LikelihoodFit, replicates: int, generator: np.random.Generator) -> Array:
    """The normal approximation with its skewness, without which a lower bound on B1 fails too often."""
    posterior = Posterior(fit.model, [])
    centre, root = _normal_approximation(fit, posterior)
    scores = _evenly(0 * centre, np.eye(len(centre)), replicates, generator)
    if len(centre) <= _MOST_SKEWED and fit.basis.sample_size.number <= MOST_SIMULATED:
        scores = _skewed(lambda z: posterior(centre + z @ root.T), scores)
    return centre + scores @ root.T


def rough_draws(fit: LikelihoodFit, replicates: int, generator: np.random.Generator) -> Array:
    """Student's t about the estimate, for a model of too little weight to be worth its own calibration."""
    root = fit.model.within_scale(cholesky(fit.covariance))
    df = max(fit.basis.sample_size.number - 2, 2)
    off = _evenly(0 * fit.theta, root, replicates, generator)
    return fit.theta + off * np.sqrt(df / generator.chisquare(df, (replicates, 1)))


def asymptotic_draws(fit: Fit, replicates: int, generator: np.random.Generator) -> Array:
    return _evenly(fit.theta, cholesky(fit.covariance, semidefinite=True), replicates, generator)
