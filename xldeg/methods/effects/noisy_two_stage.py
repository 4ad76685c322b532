"""The two-stage method's second stage, where noise is too heavy for moments.

Lu and Meeker's correction is of first order. The mean of a log rate with relative error e is also biased by
e^2 / 2, which does not shrink as units are added, and a rate that noise makes negative has no logarithm.
The same population is then estimated by its exact likelihood, and reported by the same moments.
"""

from contextlib import suppress
from itertools import product

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.coefficients import spread_parameters
from xldeg.methods.fit import Details, Fit
from xldeg.methods.hierarchical.building import EFFECTS, build_model
from xldeg.methods.hierarchical.fit import HierarchicalFit
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.distributions import NORMAL
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array, times_vector, transpose

_BIAS = 0.25  # twice the bias, in standard errors of the mean log rate
_FEWEST = 20  # units; with fewer, chance outweighs the bias
_NORMAL_BY = 2  # in log likelihood, before a rate that can be negative is preferred


def noise_biases_moments(stage: FirstStage) -> bool:
    count = int(stage.projected.sum())
    return count >= _FEWEST and stage.noise_share * stage.spread * np.sqrt(count) > _BIAS


class _ByLikelihood(HierarchicalFit):
    def _moments(self, theta: Array) -> tuple[list[str], Array, Array]:
        """The names, means and covariance of the path's parameters, by quadrature over the population."""
        structure, parts = self.model.structure, self.model.structure.parts(theta)
        nodes, weights = np.polynomial.hermite_e.hermegauss(5)
        z, weight = (
            np.array(list(product(each, repeat=1 + structure.varying)))
            for each in (nodes, weights / weights.sum())
        )
        standard = parts.law.deviation(NORMAL.log_sf(z[:, 0]), np.ones(1))
        others = np.repeat(parts.others[:, None], len(z), 1)
        others[..., : structure.varying] += times_vector(parts.root[:, None], z[:, 1:])
        others[..., : structure.varying] += (
            parts.loadings[:, None] * ((standard - structure.standard[0]) / structure.standard[1])[:, None]
        )
        named = structure.scaling.parameters(
            structure.paths(structure.size_of(parts.beta + parts.sigma * standard), others)
        )
        values = np.stack(list(named.values()), -1)
        means = weight.prod(1) @ values
        off = values - means[:, None]
        return list(named), means, transpose(off * weight.prod(1)[:, None]) @ off

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        names, means, covariance = self._moments(theta)
        found = {name: Quantity(means[:, [i]]) for i, name in enumerate(names)}
        return (
            found | spread_parameters(names, covariance) | {"sigma_e": super().parameters(theta)["sigma_e"]}
        )

    def _details(self) -> Details:
        names, _, covariance = self._moments(self.theta[None])
        effects = self.model.variation.effects
        rate = {"normal": "none", "lognormal": "log"}.get(effects, f"a {effects} reciprocal rate")
        transformations = (f"rate: {rate}", "moments: by the exact likelihood, for the noise")
        return Details(between_units=(names, covariance[0]), transformations=transformations)


def by_likelihood(stage: FirstStage, distribution: str | None) -> Fit | None:
    """None if it cannot be had. With no distribution, the rate is lognormal or, if surely so, normal."""
    if distribution and distribution not in EFFECTS[:-1]:
        return None
    fits: dict[float, Fit] = {}
    for effects in [distribution] if distribution else ["lognormal", "normal"]:
        with suppress(XldegError):
            fit = _ByLikelihood(
                build_model(stage, Variation(effects, "all" if len(stage.scaling.free) > 1 else "rate"))
            )
            if not fits or len(fit.groups) == len(next(iter(fits.values())).groups):
                fits[(fit.loglik or 0) - (_NORMAL_BY if effects == "normal" else 0)] = fit
    return fits[max(fits)] if fits else None
