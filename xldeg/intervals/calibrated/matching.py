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
from xldeg.methods.destructive.methods import SpecimenFit
from xldeg.methods.fit import MANY, MOST_SIMULATED, Fit
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.numerics import special
from xldeg.numerics.linalg import Array, cholesky
from xldeg.numerics.mcmc import Proposal, importance_sample

_MOST_SKEWED = 8  # parameters; the third derivatives of more would take too many evaluations
_SLIGHT = 0.5  # standard errors: a correction for skewness that is larger is past what a cubic can describe
_WIDEST = 1.5  # of an entry's scale: a variance at zero has no curvature to give its spread
_NO_RATE = -1000.0  # stands for the logarithm of a rate of zero, and still counts as a fitted replicate
_MANY_SPECIMENS = 2000  # from here, to save time, the large-sample draws are used


def _normal_approximation(fit: LikelihoodFit, posterior: Posterior) -> tuple[Array, Array]:
    """The posterior's approximate centre, and the Cholesky root of its covariance.

    They are the likelihood's, unless a variance is near zero and needs the prior to give it a spread.
    """
    model, centre, covariance = fit.model, fit.theta, fit.covariance
    if (centre < posterior.floor - 1).any() or (np.diag(covariance) > (_WIDEST * model.scale) ** 2).any():
        centre = np.maximum(centre, posterior.floor - 1)
        centre, covariance = model.maximum_and_covariance(posterior, centre) or (
            centre,
            np.diag(model.scale**2) / 4,
        )
    return centre, cholesky(covariance)


def _stratified_normal(centre: Array, root: Array, replicates: int, generator: np.random.Generator) -> Array:
    """Normal draws as a Latin hypercube, so that few of them place a bound well."""
    scores = special.ndtri((np.arange(replicates) + 0.5) / replicates)
    return centre + (root @ generator.permuted(np.tile(scores, (len(centre), 1)), axis=1)).T


def matching_draws(
    fit: LikelihoodFit, replicates: int, generator: np.random.Generator, many: int = MANY
) -> Array:
    """Draws theta, (replicates, entries), in proportion to the likelihood times the matching prior.

    From a sample size of `many` on, `large_sample_draws` are as good and are used instead.
    """
    if fit.basis.sample_size.number >= many:
        return large_sample_draws(fit, replicates, generator)
    progress.tell("Calibrating the bounds", 0.0)
    posterior = Posterior(fit.model, [])
    centre, root = _normal_approximation(fit, posterior)
    return importance_sample(posterior, Proposal(np.ones(1), centre[None], root[None]), generator, replicates)


def _add_skewness(log_density: Callable[[Array], Array], scores: Array) -> Array:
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
    """Draws theta from the normal approximation to that posterior, corrected for skewness if affordable.

    Without the correction, a lower bound on B1 fails too often.
    """
    posterior = Posterior(fit.model, [])
    centre, root = _normal_approximation(fit, posterior)
    scores = _stratified_normal(0 * centre, np.eye(len(centre)), replicates, generator)
    if len(centre) <= _MOST_SKEWED and fit.basis.sample_size.number <= MOST_SIMULATED:
        scores = _add_skewness(lambda z: posterior(centre + z @ root.T), scores)
    return centre + scores @ root.T


def rough_draws(fit: LikelihoodFit, replicates: int, generator: np.random.Generator) -> Array:
    """Draws theta from Student's t about the estimate, for a model of too little weight to calibrate."""
    root = fit.model.within_scale(cholesky(fit.covariance))
    df = max(fit.basis.sample_size.number - 2, 2)
    errors = _stratified_normal(0 * fit.theta, root, replicates, generator)
    return fit.theta + errors * np.sqrt(df / generator.chisquare(df, (replicates, 1)))


def asymptotic_draws(fit: Fit, replicates: int, generator: np.random.Generator) -> Array:
    """Draws theta from the normal distribution with the estimate's covariance."""
    return _stratified_normal(fit.theta, cholesky(fit.covariance, semidefinite=True), replicates, generator)


def _pivotal_draws(fit: Fit, replicates: int, generator: np.random.Generator) -> Array:
    """Draws theta by the pivots of least squares, which are exact for a linear model.

        sigma = s sqrt(n / chi2(n - p)),    beta = b + (sigma / s) N(0, V)

    b, s and V are by maximum likelihood from n specimens. theta begins with log rate and ends with log sigma.
    """
    count, size = len(fit.groups), len(fit.theta) - 1
    ratio = np.sqrt(count / generator.chisquare(count - size, (replicates, 1)))
    errors = generator.standard_normal((replicates, size)) @ cholesky(fit.covariance[:-1, :-1]).T
    errors *= ratio
    if not fit.design.terms:
        # The path is then linear in the rate, not in its logarithm, and a weak trend may be none at all.
        errors[:, 0] = np.where(errors[:, 0] > -1, np.log1p(errors[:, 0]), _NO_RATE)
    return fit.theta + np.column_stack([errors, np.log(ratio)])


def regression_draws(fit: SpecimenFit, replicates: int, generator: np.random.Generator) -> Array:
    """Draws theta for a destructive test, (replicates, entries).

    A straight path with constant scatter has exact pivots, and other models use matching priors. The last
    column is a normal score by which the fit allows for unseen differences in rate. Without it, bounds would
    be too narrow whenever a real random rate fell short of its test.
    """
    model, base = fit.model, fit.base
    if model.varies is None and not (model.scaling.shape.curvatures or model.censored.size):
        draws = _pivotal_draws(base, replicates, generator)
    else:
        draws = matching_draws(base, replicates, generator, _MANY_SPECIMENS)
    return np.column_stack([draws, generator.standard_normal(replicates)])
