"""Lu and Meeker's two-stage method.

The units' fitted parameters, transformed towards normality, give a mean and a covariance. The mean
estimation covariance is taken off the latter, and F(t) is simulated from the paths of that population:

    m = mean(b_i),  S = cov(b_i) - mean(V_i),  F(t) = P(path(t; b) is past the limit),  b ~ N(m, S)

(Lu and Meeker 1993).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.coefficients import spread_parameters
from xldeg.methods.effects.noisy_two_stage import by_likelihood, noise_biases_moments
from xldeg.methods.effects.population import Population, PopulationFit, VarianceComponent
from xldeg.methods.effects.transforms import NONE, Transform, normal_scores, to_normality
from xldeg.methods.fit import Basis, Description, Details, Fit
from xldeg.methods.life.distribution_fit import fit_distribution
from xldeg.methods.life.likelihood import split
from xldeg.methods.method import BOUNDS, READINGS, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.pooling import restated_cautions, stray_cautions
from xldeg.methods.paths.refusals import refuse_without_failures
from xldeg.methods.paths.shared import shared_columns
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.models.paths.shape import RATE, START
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array, cholesky, diagonal, excess, times_vector, transpose
from xldeg.options import Options
from xldeg.wording import listing


def _carry(function: Callable[[Array], Array], theta: Array, root: Array) -> tuple[Array, Array]:
    """A function of each unit's parameters, and its estimation covariance by the delta method."""
    steps = transpose(root)
    size = 1e-5 / np.maximum((np.abs(steps) / (np.abs(theta[:, None]) + 1e-6)).max(-1, keepdims=True), 1e-300)
    slopes = (function(theta[:, None] + size * steps) - function(theta[:, None] - size * steps)) / (2 * size)
    return function(theta), transpose(slopes) @ slopes


def _effects(
    means: list[Array], scatters: list[Array], noises: list[Array], log_sigma: Array, count: Array
) -> Population:
    """The lists hold the moments of the transformed parameters, then those of the user's."""
    size = means[0].shape[1]
    root = np.zeros((len(log_sigma), 2 * size, 2 * size))
    for block, scatter in zip((slice(size), slice(size, None)), scatters, strict=True):
        root[:, block, block] = cholesky(scatter / count[:, None, None], semidefinite=True)
    levels = [
        VarianceComponent(excess(scatter, noise), noise, scatter)
        for scatter, noise in zip(scatters, noises, strict=True)
    ]
    return Population(np.column_stack(means), root, levels, log_sigma)


class TwoStageFit(PopulationFit):
    """Two sets of moments are kept: of the transformed parameters, for F(t), and of the user's, to report."""

    def __init__(self, stage: FirstStage, units: Array, design: Design, named: str | None) -> None:
        scaling, fits = stage.scaling, stage.fits
        self.stage, self.units, self.design, self.loglik = stage, units, design, None
        self.paths_scaling = scaling
        self.columns = [RATE, *shared_columns(scaling)]
        theta = fits.theta[units]
        self.transforms = [
            NONE if j == START else to_normality(theta[:, j], is_rate=j == RATE) for j in self.columns
        ]
        self.named = named
        if named:
            self.transforms[0], self.loglik = self._scores(named, theta[:, RATE])

        self.rss, self.df = fits.rss[units], (fits.readings.counts - len(self.columns))[units]
        sigma = np.sqrt(np.where(self.df > 0, self.rss / self.df, self.rss.sum() / self.df.sum()))
        root = fits.root[units] * sigma[:, None, None]
        self.names = list(scaling.parameters(theta))
        self.blocks = [_carry(self._transformed, theta, root), _carry(self._natural, theta, root)]
        self.estimate = self._moments(np.ones((1, len(units))))
        self.theta = self.estimate.theta[0]

    def _describe(self) -> Description:
        return Description(
            self._distribution_name(),
            parameter_count=2,  # its log likelihood is that of a two-parameter distribution of the rates
            estimator_name="moments of the units' own paths",
            details=self.details,
        )

    @property
    def basis(self) -> Basis:
        return replace(super().basis, replicate_cost=len(self.units) * len(self.columns))

    def _transformed(self, theta: Array) -> Array:
        pairs = zip(self.transforms, self.columns, strict=True)
        return np.stack([transform.forward(theta[..., j]) for transform, j in pairs], -1)

    def _natural(self, theta: Array) -> Array:
        return np.stack(list(self.stage.scaling.parameters(theta).values()), -1)

    def _scores(self, name: str, rates: Array) -> tuple[Transform, float]:
        """The rate's transformation under a named distribution, and the reciprocal rates' log likelihood."""
        if not (rates > 0).all():
            raise XldegError(
                f"Some units do not move towards the limit, so their reciprocal rates cannot be {name}. "
                "Leave out distribution, or use method=approximate."
            )
        scaling = self.stage.scaling
        fit = fit_distribution(LifeData(1 / rates, 1 / rates, self.groups), self.design, DISTRIBUTIONS[name])
        mu, log_sigma = split(fit.theta[None], fit.distribution)
        pin = 0 if scaling.pins is None else scaling.pins[self.units[0]]
        unit = abs(scaling.parameters(np.array([pin, 1]))[scaling.rate_name])
        assert fit.loglik is not None
        loglik = fit.loglik + len(rates) * float(np.log(unit))
        return normal_scores(fit.distribution, mu[0, 0], np.exp(log_sigma[0])), loglik

    def _moments(self, weights: Array) -> Population:
        count = weights.sum(1)
        means, scatters, noises = [], [], []
        for values, errors in self.blocks:
            means.append(weights @ values / count[:, None])
            off = values - means[-1][:, None]
            scatters.append(transpose(off * weights[..., None]) @ off / (count - 1)[:, None, None])
            noises.append(np.tensordot(weights, errors, 1) / count[:, None, None])
        log_sigma = np.log(np.maximum(weights @ self.rss / (weights @ self.df), 1e-30)) / 2
        return _effects(means, scatters, noises, log_sigma, count)

    def simulate(self, generator: np.random.Generator, count: int) -> Population:
        """The moments' own sampling laws: normal for the mean, Wishart (by Bartlett) for the scatter."""
        units, size, df = len(self.units), len(self.columns), max(self.df.sum(), 1)
        bartlett = np.tril(generator.standard_normal((count, size, size)), -1)
        bartlett[:, range(size), range(size)] = np.sqrt(
            generator.chisquare(units - 1 - np.arange(size), (count, size))
        )
        shift, ratio = generator.standard_normal((count, size)), generator.chisquare(df, count) / df
        means, scatters, noises = [], [], []
        for mean, level in zip(np.split(self.estimate.fixed, 2, axis=1), self.estimate.levels, strict=True):
            root = cholesky(level.covariance + level.noise, semidefinite=True)
            means.append(mean + times_vector(root, shift) / np.sqrt(units))
            scatters.append(root @ bartlett @ transpose(root @ bartlett) / (units - 1))
            noises.append(level.noise * ratio[:, None, None])
        return _effects(
            means, scatters, noises, self.estimate.log_sigma + np.log(ratio) / 2, np.full(count, units)
        )

    def _distribution_name(self) -> str:
        if self.is_power_of_rate and (self.named or self.transforms[0].name == "log"):
            return self.named or "lognormal"
        return "simulated"

    @cached_property
    def covariance(self) -> Array:
        return np.cov(self.simulate(np.random.default_rng(0), 20_000).theta.T)

    @property
    def groups(self) -> Array:
        return np.ones(len(self.units))

    @property
    def rate_stays_positive(self) -> bool:
        return self.transforms[0].keeps_sign

    def resample(self, weights: Array) -> Array:
        return self._moments(weights).theta

    def restore(self, phi: Array) -> Array:
        return np.stack([transform.back(phi[..., i]) for i, transform in enumerate(self.transforms)], -1)

    def population(self, theta: Array, row: Array) -> tuple[Array, Array]:
        fixed, roots, _ = self.estimate.unpack(theta)
        return fixed[:, : len(self.columns)], roots[0]

    def details(self) -> Details:
        roles, pairs = self.stage.scaling.shape.roles, zip(self.columns, self.transforms, strict=True)
        return replace(
            super().details(), transformations=tuple(f"{roles[j]}: {each.name}" for j, each in pairs)
        )

    def between_units(self, theta: Array) -> tuple[list[str], Array]:
        root = self.estimate.unpack(theta)[1][1]
        return self.names, root @ transpose(root)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        means = {name: Quantity(theta[:, [len(self.columns) + i]]) for i, name in enumerate(self.names)}
        return means | spread_parameters(*self.between_units(theta)) | self.measurement_error(theta)


def _rate_alone(stage: FirstStage) -> bool:
    return len(stage.scaling.free) == 1


def _two_stage(stage: FirstStage, options: Options) -> Fit:
    """A `distribution` that the user named shapes the transformation, if the rate is all that varies."""
    if not stage.projected.any():
        refuse_without_failures(stage)
    scaling, design = stage.scaling, stage.design(stage.counted)
    named = "distribution" in options.given and options.distribution != "auto"
    distribution = options.distribution if named else None
    if design.terms:
        raise XldegError("method=two-stage takes no terms. Use method=mixed or method=approximate.")
    # The curvature of a path that does not trend is arbitrary, and its error would swamp the correction.
    usable = stage.projected if scaling.shape.curvatures else stage.fits.converged
    units = stage.order[usable[stage.order]]
    if len(units) < len(scaling.free) + 2 or not stage.df[units].any():
        raise XldegError(
            f"method=two-stage needs {len(scaling.free) + 2} units with a fitted path and readings to "
            f"spare, and there are {int((stage.df[units] > 0).sum())}. "
            "Use method=mixed, which pools the readings."
        )
    warnings = [*stray_cautions(stage, units, design), *restated_cautions(stage, units)]
    if distribution and not _rate_alone(stage):
        warnings.append(
            Notice(
                "unused-option",
                f"With several varying parameters F(t) is simulated, so distribution={distribution} was not "
                "used.",
            )
        )
        distribution = None
    if noise_biases_moments(stage) and (deconvolved := by_likelihood(stage, distribution)):
        deconvolved.warnings += tuple(notice for notice in warnings if notice.code == "unused-option")
        deconvolved.unused_options = frozenset(() if named else {"distribution"})
        return deconvolved
    fit = TwoStageFit(stage, units, design, distribution)
    if not np.isfinite(fit.theta).all():
        raise XldegError(
            "The units' path parameters cannot be combined. Use a simpler path, or method=mixed."
        )
    if not usable.all():
        warnings.append(
            Notice(
                "units-left-out",
                "Left out for want of a usable path: "
                f"{listing([stage.data.name(i) for i in np.flatnonzero(~usable)])}.",
            )
        )
    level = fit.estimate.levels[0]
    if (
        diagonal(cholesky(level.covariance, semidefinite=True)) ** 2 <= 1e-10 * diagonal(level.scatter)
    ).any():
        warnings.append(
            Notice(
                "zero-variance",
                "Measurement error explains all the spread between units in at least one path parameter, "
                "so that variance was set to zero. The spread of lives may be understated.",
            )
        )
    fit.warnings = tuple(warnings)
    if not named:
        fit.unused_options = frozenset({"distribution"})
    return fit


TWO_STAGE = Method(
    "two-stage", READINGS, _two_stage, BOUNDS | {"distribution"}, shaped_by_distribution=_rate_alone
)
