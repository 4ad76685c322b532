"""Calibrated bounds for the two-stage and mixed methods: a studentised parametric bootstrap.

Fleets are simulated from the fit, with measurement error, and refitted. Each refit's error, in its own
standard errors, is then turned round the real estimate. Variances are pivoted as the whole scatter
between units and the noise is taken off afterwards, so an estimate of zero still has an upper bound.
"""

import numpy as np

from xldeg.intervals.bounds import batches
from xldeg.methods.effects.population import Population, PopulationFit, pack
from xldeg.numerics.linalg import Array, cholesky, excess, solve_lower, transpose


def _reflect(seen: Population, got: Population) -> Array:
    errors = solve_lower(got.fixed_root, (got.fixed - seen.fixed)[..., None])
    log_sigma = 2 * seen.log_sigma - got.log_sigma
    covariances = []
    for real, simulated in zip(seen.levels, got.levels, strict=True):
        observed, drawn, truth = (
            cholesky(matrix, semidefinite=True)
            for matrix in (real.scatter, simulated.scatter, real.covariance + real.noise)
        )
        root = observed @ solve_lower(drawn, truth)
        noise = real.noise * np.exp(2 * (log_sigma - seen.log_sigma))[:, None, None]
        covariances.append(excess(root @ transpose(root), noise))
    return pack(seen.fixed - (seen.fixed_root @ errors)[..., 0], covariances, log_sigma)


def calibrated_draws(fit: PopulationFit, replicates: int, generator: np.random.Generator) -> Array:
    sizes = batches(replicates, fit.basis.replicate_cost, "Simulating fleets")
    return np.concatenate([_reflect(fit.estimate, fit.simulate(generator, count)) for count in sizes])
