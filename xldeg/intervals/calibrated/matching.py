"""Calibrated bounds for a model given by its likelihood: draws from it under a probability-matching prior.

With a prior that is flat in locations and in log scales, one-sided posterior bounds on a quantile are exact
confidence bounds for a location-scale family (Lawless 2003, appendix E), and close to them with noise on top.
The default priors of `bayes` are of that kind. The draws are by sampling-importance-resampling.
"""

import numpy as np

from xldeg import progress
from xldeg.methods.bayes.posterior import Posterior
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.numerics.linalg import Array
from xldeg.numerics.sampler import importance_sample


def matching_draws(fit: LikelihoodFit, replicates: int, generator: np.random.Generator) -> Array:
    progress.tell("Calibrating the bounds", 0.0)
    posterior = Posterior(fit.model, [])
    return importance_sample(posterior, posterior.first_guess(start=fit.theta), generator, replicates)[0]
