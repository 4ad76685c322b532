"""The two-stage method of Lu and Meeker (1993).

Unit i's fitted parameters, transformed towards normality, are b_i with estimation covariance V_i. Then

    m = mean(b_i),    S = cov(b_i) - mean(V_i),    F(t) = P(path(t; b) is past the limit),  b ~ N(m, S)

with S kept positive semi-definite. The b_i are (units, parameters), and the V_i (units, parameters,
parameters). The correction is of first order: a relative error e in the rates also biases the mean log rate
by e^2 / 2, however many units there are. Where that matters, the exact likelihood is maximised instead.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.effects.population import (
    IDENTITY,
    Population,
    RandomEffectsFit,
    Transform,
    VarianceComponent,
    logarithm,
)
from xldeg.methods.fit import Basis, Description, Details, Fit, spread_parameters
from xldeg.methods.hierarchical.building import EFFECTS, build_model
from xldeg.methods.hierarchical.fit import HierarchicalFit
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.life.distribution_fit import fit_distribution
from xldeg.methods.life.likelihood import split
from xldeg.methods.method import BOUNDS, READINGS, Method
from xldeg.methods.paths.cautions import (
    outlying_unit_cautions,
    refuse_without_failures,
    restated_baseline_cautions,
)
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.shared import shared_columns
from xldeg.models.distributions import DISTRIBUTIONS, NORMAL, Distribution
from xldeg.models.paths.shape import RATE, START
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array, cholesky, diagonal, excess, times_vector, transpose
from xldeg.options import Options
from xldeg.wording import counted, listing, plural

_BOX_COX_POWERS = (1.0, 0.0, 0.5, -0.5, -1.0)
_BOX_COX_CRITICAL = 1.92  # half the 95% point of chi-squared with one degree of freedom
# The exact likelihood is slower and is not the published method, so it is kept for when twice the bias
# exceeds this many standard errors of the mean log rate, and for this many units or more.
_BIAS_TO_REMOVE, _MIN_UNITS_FOR_LIKELIHOOD = 0.25, 20
_NORMAL_PENALTY = (
    2  # in log likelihood, about a 5% test: a normal rate can be negative, so it must earn its place
)
_COVARIANCE_DRAWS = 20_000  # they give standard errors to about 0.5%


def _box_cox(power: float, sign: float) -> Transform:
    if power == 1:
        return IDENTITY
    if power == 0:
        return logarithm(sign)
    return Transform(
        f"Box-Cox power {power:g}",
        lambda x: special.boxcox(sign * x, power),
        lambda x: sign * np.maximum(1 + power * x, 1e-100) ** (1 / power),
    )


def _to_normality(values: Array, *, is_rate: bool) -> Transform:
    """Chooses a Box-Cox transformation for one parameter: the usual one, unless that is rejected at 5%.

    The usual one is none. For a rate it is the logarithm, since a normal rate lets some units never wear,
    unless the plain rate fits better and zero is four standard deviations away.
    """
    sign = float(np.sign(values[0]))
    if not (sign * values > 0).all() or not np.ptp(values):
        return IDENTITY
    size = np.abs(values) / np.exp(np.log(np.abs(values)).mean())
    loglik = {power: -len(size) / 2 * np.log(special.boxcox(size, power).var()) for power in _BOX_COX_POWERS}
    stays_plain = not is_rate or (loglik[1] > loglik[0] and size.mean() > 4 * size.std())
    usual = 1.0 if stays_plain else 0.0
    best = max(loglik, key=lambda power: loglik[power])
    return _box_cox(best if loglik[best] - loglik[usual] > _BOX_COX_CRITICAL else usual, sign)


def _normal_scores(distribution: Distribution, mu: float, sigma: Array) -> Transform:
    """The transformation that makes a rate standard normal, if its reciprocal has this distribution."""

    def score(rate: Array) -> Array:
        return -NORMAL.from_log_sf(distribution.log_sf(distribution.to_y(1 / rate) - mu, sigma))

    def rate(score: Array) -> Array:
        reciprocal = distribution.to_time(mu + distribution.deviation(NORMAL.log_sf(-score), sigma))
        return 1 / np.maximum(reciprocal, 1e-300)

    return Transform(f"normal scores of a {distribution.title} reciprocal rate", score, rate, keeps_sign=True)


def _noise_biases_moments(stage: FirstStage) -> bool:
    """Whether measurement error biases the mean log rate by a noticeable part of its standard error."""
    count = int(stage.projected.sum())
    twice_bias = stage.noise_share * stage.spread * np.sqrt(count)
    return count >= _MIN_UNITS_FOR_LIKELIHOOD and twice_bias > _BIAS_TO_REMOVE


class _LikelihoodFit(HierarchicalFit):
    """The same population fitted by its exact likelihood, and reported by the same moments."""

    def _moments(self, theta: Array) -> tuple[list[str], Array, Array]:
        """The names, means and covariance of the path's parameters, by quadrature over the population."""
        structure, parts = self.model.structure, self.model.structure.parts(theta)
        nodes, weights = np.polynomial.hermite_e.hermegauss(5)
        z, weight = (
            np.array(list(product(points, repeat=1 + structure.random_others)))
            for points in (nodes, weights / weights.sum())
        )
        standard = parts.distribution.deviation(NORMAL.log_sf(z[:, 0]), np.ones(1))
        others = np.repeat(parts.others[:, None], len(z), 1)
        others[..., : structure.random_others] += times_vector(parts.root[:, None], z[:, 1:])
        others[..., : structure.random_others] += (
            parts.loadings[:, None]
            * ((standard - structure.standard_moments[0]) / structure.standard_moments[1])[:, None]
        )
        named = structure.scaling.parameters(
            structure.paths(structure.size_of(parts.beta + parts.sigma * standard), others)
        )
        values = np.stack(list(named.values()), -1)
        means = weight.prod(1) @ values
        deviations = values - means[:, None]
        return list(named), means, transpose(deviations * weight.prod(1)[:, None]) @ deviations

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        names, means, covariance = self._moments(theta)
        reported = {name: Quantity(means[:, [i]]) for i, name in enumerate(names)}
        return (
            reported
            | spread_parameters(names, covariance)
            | {"sigma_e": super().parameters(theta)["sigma_e"]}
        )

    def _details(self) -> Details:
        names, _, covariance = self._moments(self.theta[None])
        effects = self.model.variation.effects
        rate = {"normal": "none", "lognormal": "log"}.get(effects, f"a {effects} reciprocal rate")
        transformations = (f"rate: {rate}", "moments: by the exact likelihood, for the noise")
        return Details(between_units=(names, covariance[0]), transformations=transformations)


def _fit_by_likelihood(stage: FirstStage, distribution: str | None) -> Fit | None:
    """Fits the population by its exact likelihood; None if that fails, or cannot take `distribution`.

    With no distribution the rate is lognormal, or normal if that fits the same units clearly better.
    """
    if distribution and distribution not in EFFECTS[:-1]:
        return None
    random = "rate" if _only_rate_is_fitted(stage) else "all"
    fits_by_score: dict[float, Fit] = {}
    for effects in [distribution] if distribution else ["lognormal", "normal"]:
        with suppress(XldegError):
            fit = _LikelihoodFit(build_model(stage, Variation(effects, random)))
            if all(len(fit.groups) == len(other.groups) for other in fits_by_score.values()):
                penalty = _NORMAL_PENALTY if effects == "normal" else 0
                fits_by_score[(fit.loglik or 0) - penalty] = fit
    return fits_by_score[max(fits_by_score)] if fits_by_score else None


def _delta_method(function: Callable[[Array], Array], theta: Array, root: Array) -> tuple[Array, Array]:
    """A function of each unit's theta, and its estimation covariance, given a `root` of theta's."""
    steps = transpose(root)
    size = 1e-5 / np.maximum((np.abs(steps) / (np.abs(theta[:, None]) + 1e-6)).max(-1, keepdims=True), 1e-300)
    slopes = (function(theta[:, None] + size * steps) - function(theta[:, None] - size * steps)) / (2 * size)
    return function(theta), transpose(slopes) @ slopes


def _corrected_population(
    means: list[Array], scatters: list[Array], noises: list[Array], log_sigma: Array, count: Array
) -> Population:
    """The estimates m and S = scatter - noise, for a batch of fleets of `count` units.

    Each list has two entries: the moments of the transformed parameters, then those of the user's.
    """
    size = means[0].shape[1]
    root = np.zeros((len(log_sigma), 2 * size, 2 * size))
    for block, scatter in zip((slice(size), slice(size, None)), scatters, strict=True):
        root[:, block, block] = cholesky(scatter / count[:, None, None], semidefinite=True)
    levels = [
        VarianceComponent(excess(scatter, noise), noise, scatter)
        for scatter, noise in zip(scatters, noises, strict=True)
    ]
    return Population(np.column_stack(means), root, levels, log_sigma)


class TwoStageFit(RandomEffectsFit):
    """The moments of the units' own path parameters, corrected for their estimation error.

    There are two sets: of the transformed parameters, for F(t), and of the user's, to report. `named` is a
    distribution that the user gave for the reciprocal rate.
    """

    def __init__(self, stage: FirstStage, units: Array, design: Design, named: str | None) -> None:
        """Transforms each unit's parameters, finds their estimation covariance, and takes the moments."""
        scaling, fits = stage.scaling, stage.fits
        self.stage, self.units, self.design = stage, units, design
        self.paths_scaling = scaling
        self.columns = [RATE, *shared_columns(scaling)]
        theta = fits.theta[units]
        self.transforms = [
            IDENTITY if j == START else _to_normality(theta[:, j], is_rate=j == RATE) for j in self.columns
        ]
        self.named = named
        if named:
            self.transforms[0], self.loglik = self._rate_transform(named, theta[:, RATE])

        self.rss, self.df = fits.rss[units], (fits.readings.counts - len(self.columns))[units]
        sigma = np.sqrt(np.where(self.df > 0, self.rss / self.df, self.rss.sum() / self.df.sum()))
        root = fits.root[units] * sigma[:, None, None]
        self.names = list(scaling.parameters(theta))
        self.values_and_covariances = [
            _delta_method(self._transformed, theta, root),
            _delta_method(self._natural, theta, root),
        ]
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
        """The parameters of the path's equation in the user's units, on the last axis."""
        return np.stack(list(self.stage.scaling.parameters(theta).values()), -1)

    def _rate_transform(self, name: str, rates: Array) -> tuple[Transform, float]:
        """The rate's transformation under a named distribution, and the reciprocal rates' log likelihood."""
        if not (rates > 0).all():
            raise XldegError(
                f"Some units do not move towards the limit, so method=two-stage cannot fit "
                f"distribution={name}. Leave out distribution, or use method=approximate."
            )
        scaling = self.stage.scaling
        fit = fit_distribution(LifeData(1 / rates, 1 / rates, self.groups), self.design, DISTRIBUTIONS[name])
        mu, log_sigma = split(fit.theta[None], fit.distribution)
        pin = 0 if scaling.pins is None else scaling.pins[self.units[0]]
        unit = abs(scaling.parameters(np.array([pin, 1]))[scaling.rate_name])
        assert fit.loglik is not None
        loglik = fit.loglik + len(rates) * float(np.log(unit))
        return _normal_scores(fit.distribution, mu[0, 0], np.exp(log_sigma[0])), loglik

    def _moments(self, weights: Array) -> Population:
        """Estimates the population for each row of `weights` on the units, (batch, units)."""
        count = weights.sum(1)
        means, scatters, noises = [], [], []
        for values, errors in self.values_and_covariances:
            means.append(weights @ values / count[:, None])
            deviations = values - means[-1][:, None]
            scatters.append(
                transpose(deviations * weights[..., None]) @ deviations / (count - 1)[:, None, None]
            )
            noises.append(np.tensordot(weights, errors, 1) / count[:, None, None])
        log_sigma = np.log(np.maximum(weights @ self.rss / (weights @ self.df), 1e-30)) / 2
        return _corrected_population(means, scatters, noises, log_sigma, count)

    def simulate(self, generator: np.random.Generator, count: int) -> Population:
        """Draws `count` estimates directly: normal means, and Wishart scatters by Bartlett's method."""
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
        return _corrected_population(
            means, scatters, noises, self.estimate.log_sigma + np.log(ratio) / 2, np.full(count, units)
        )

    def _distribution_name(self) -> str:
        """The family of the lives if it is known in closed form, or else "simulated"."""
        if self.is_power_of_rate and (self.named or self.transforms[0].name == "log"):
            return self.named or "lognormal"
        return "simulated"

    @cached_property
    def covariance(self) -> Array:
        """The covariance of theta, from simulated estimates."""
        return np.cov(self.simulate(np.random.default_rng(0), _COVARIANCE_DRAWS).theta.T)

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
            super().details(),
            transformations=tuple(f"{roles[j]}: {transform.name}" for j, transform in pairs),
        )

    def between_units(self, theta: Array) -> tuple[list[str], Array]:
        root = self.estimate.unpack(theta)[1][1]
        return self.names, root @ transpose(root)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        means = {name: Quantity(theta[:, [len(self.columns) + i]]) for i, name in enumerate(self.names)}
        return means | spread_parameters(*self.between_units(theta)) | self.measurement_error(theta)


def _only_rate_is_fitted(stage: FirstStage) -> bool:
    return len(stage.scaling.free) == 1


def _units_with_paths(stage: FirstStage) -> Array:
    """The indices of the units whose parameters enter the moments. Refuses if they are too few."""
    # The curvature of a path that does not trend is arbitrary, and its error would swamp the correction.
    units = stage.in_order(stage.projected if stage.scaling.shape.curvatures else stage.fits.converged)
    remedy = "Use method=mixed, which pools the readings."
    if len(units) < (needed := len(stage.scaling.free) + 2):
        raise XldegError(
            f"method=two-stage needs {needed} units with a fitted path, but has only {len(units)}. {remedy}"
        )
    if not stage.df[units].any():
        raise XldegError(
            "method=two-stage corrects for measurement error, but no unit has enough readings to show how "
            f"large that is. {remedy}"
        )
    return units


def _moment_warnings(fit: TwoStageFit) -> Iterator[Notice]:
    """Warns of units that were left out, and of a variance that the correction took to zero."""
    data, level = fit.stage.data, fit.estimate.levels[0]
    if names := [data.name(i) for i in np.setdiff1d(np.arange(len(data.labels)), fit.units)]:
        yield Notice(
            "units-left-out",
            f"{counted(len(names), 'unit was', 'units were')} left out, because "
            f"{plural(len(names), 'its', 'their')} readings give no usable wear curve: {listing(names)}. If "
            "such units wear faster than the rest, the lives are too long. Try the option method=mixed.",
        )
    variances = diagonal(cholesky(level.covariance, semidefinite=True)) ** 2
    if (variances <= 1e-10 * diagonal(level.scatter)).any():
        yield Notice(
            "zero-variance",
            "In their start, rate or shape, the units' wear curves differ no more than measurement error "
            "explains, so they were taken as alike in that. If they really differ, early lives such as B10 "
            "may be too long. Compare with the option method=mixed.",
        )


def _two_stage(stage: FirstStage, options: Options) -> Fit:
    """Fits the population of paths by moments, or by the likelihood if noise would bias those."""
    if not stage.projected.any():
        refuse_without_failures(stage)
    design = stage.design(stage.counted)
    if design.terms:
        raise XldegError("method=two-stage takes no terms. Use method=mixed or method=approximate.")
    units = _units_with_paths(stage)

    is_named = "distribution" in options.given and options.distribution != "auto"
    distribution = options.distribution if is_named else None
    unused: tuple[Notice, ...] = ()
    if distribution and not _only_rate_is_fitted(stage):
        text = (
            f"The option distribution={distribution} was ignored. When the units' wear curves differ in "
            "more than their rate, method=two-stage simulates the lives instead."
        )
        unused, distribution = (Notice("unused-option", text),), None

    fit = _fit_by_likelihood(stage, distribution) if _noise_biases_moments(stage) else None
    if fit:
        fit.warnings += unused
    else:
        fit = TwoStageFit(stage, units, design, distribution)
        if not np.isfinite(fit.theta).all():
            raise XldegError(
                "method=two-stage could not average the units' paths. Use a simpler path, or method=mixed."
            )
        about_data = *outlying_unit_cautions(stage, units, design), *restated_baseline_cautions(stage, units)
        fit.warnings = *about_data, *unused, *_moment_warnings(fit)
    fit.unused_options = frozenset(() if is_named else {"distribution"})
    return fit


TWO_STAGE = Method(
    "two-stage", READINGS, _two_stage, BOUNDS | {"distribution"}, shaped_by_distribution=_only_rate_is_fitted
)
