"""A fit for each cause of failure, joined as one whose life ends with the first of them."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from xldeg.data.conditions import Condition, Design
from xldeg.data.life import LifeData
from xldeg.methods.fit import (
    Basis,
    Description,
    Details,
    Diagnostics,
    FailureMode,
    Fit,
    ForecastLives,
    Inference,
    LifeDistribution,
    ModelWeight,
    ParameterFunction,
    PosteriorSample,
    SampleSize,
)
from xldeg.methods.life_distributions import CompetingRisks
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options


def _on_first_entries(value: ParameterFunction, size: int, theta: Array) -> Array:
    """Evaluates a parameter of the first fit, which owns the first `size` entries of theta."""
    return value(theta[:, :size])


def _joint_posterior(samples: Sequence[PosteriorSample], first_size: int) -> PosteriorSample:
    """Joins independent posteriors, cut to the shortest chains. Only the first has the user's priors."""
    length = min(sample.chains.shape[1] for sample in samples)
    chains = np.concatenate([sample.chains[:, :length] for sample in samples], -1)
    stated = [
        replace(prior, value=partial(_on_first_entries, prior.value, first_size))
        for prior in samples[0].stated
    ]
    return PosteriorSample(chains, stated)


class SideBySide(Fit):
    """Independent fits joined as one. theta is their thetas end to end, with no covariance between."""

    def __init__(self, fits: Sequence[Fit]) -> None:
        self.fits = tuple(fits)
        self.theta = np.concatenate([fit.theta for fit in fits])
        logliks = [fit.loglik for fit in fits if fit.loglik is not None]
        self.loglik = sum(logliks) if len(logliks) == len(fits) else None
        self.inference = Inference(step=max(fit.inference.step for fit in fits))

    def _describe(self) -> Description:
        first = self.fits[0].description
        return Description(
            self._distribution_name(),
            sum(fit.description.parameter_count for fit in self.fits),
            estimator_name=first.estimator_name,
            allows_for=first.allows_for,
            suspends_units=first.suspends_units,
            ignores_noise=first.ignores_noise,
        )

    @property
    def basis(self) -> Basis:
        return replace(
            super().basis,
            replicate_cost=sum(fit.basis.replicate_cost for fit in self.fits),
            noise_share=max(fit.basis.noise_share for fit in self.fits),
        )

    def split_theta(self, theta: Array) -> list[tuple[Fit, Array]]:
        """Pairs each fit with its columns of theta."""
        ends = np.cumsum([len(fit.theta) for fit in self.fits])[:-1]
        return list(zip(self.fits, np.split(theta, ends, axis=1), strict=True))

    @cached_property
    def covariance(self) -> Array:
        covariance, first = np.zeros((len(self.theta),) * 2), 0
        for fit in self.fits:
            last = first + len(fit.theta)
            covariance[first:last, first:last] = fit.covariance
            first = last
        return covariance

    @property
    def groups(self) -> Array:
        return np.concatenate([fit.groups for fit in self.fits])

    def resample(self, weights: Array) -> Array:
        parts = np.split(weights, np.cumsum([len(fit.groups) for fit in self.fits])[:-1], axis=1)
        return np.hstack([fit.resample(part) for fit, part in zip(self.fits, parts, strict=True)])

    def _distribution_name(self) -> str:
        """The fits' distributions as a list in words, each named once."""
        names = (name for fit in self.fits for name in fit.description.distribution_name.split(", "))
        return ", ".join(dict.fromkeys(names))


class CompetingFit(SideBySide):
    """Independent causes of failure, of which the first ends a life (Meeker and Escobar 1998, chapter 15).

        R(t) = product of R_k(t)

    The likelihood is likewise a product, of each cause's with the others as suspensions. Among readings the
    first fit is that of wear, which then also says what the paths and the units are.
    """

    def __init__(
        self, fits: Sequence[Fit], modes: Sequence[FailureMode], seen: tuple[LifeData, Design]
    ) -> None:
        """`seen` has the lives as they ended, whatever the cause, and their conditions."""
        super().__init__(fits)
        self.first_fit = first_fit = fits[0]
        self.parts = self.fits
        self.failure_modes, self.seen = tuple(modes), seen
        self.design, self.stage = first_fit.design, first_fit.stage
        self.unused_options = first_fit.unused_options
        self.inference = replace(
            self.inference,
            calibration="competing",
            why_not_calibrated=first_fit.inference.why_not_calibrated,
            has_profile=all(fit.inference.has_profile for fit in fits),
        )
        self.some_never_fail = all(fit.some_never_fail for fit in fits)
        self.term_sets = 1 if self.stage else len(fits)
        self.warnings = tuple(
            notice if fit.stage else Notice(notice.code, f"{self.part_name(index)}: {notice}")
            for index, fit in enumerate(fits)
            for notice in fit.warnings
        )
        self.alternative = self._with_first(first_fit.alternative) if first_fit.alternative else None
        if samples := [fit.posterior for fit in fits if fit.posterior]:
            self.posterior = _joint_posterior(samples, len(first_fit.theta))

    def _describe(self) -> Description:
        return replace(
            super()._describe(),
            shared_sigma=self.first_fit.description.shared_sigma,
            details=self._details,
            model_weights=self._model_weights,
        )

    @property
    def basis(self) -> Basis:
        first = self.first_fit.basis
        return replace(
            super().basis,
            lives=lambda: self.seen,
            sample_size=first.sample_size if self.stage else SampleSize(self.seen[0].failures, "failures"),
            scaling=first.scaling,
            pooled_paths=first.pooled_paths,
        )

    @property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics(loglik_with=self._loglik_with)

    def _with_first(self, first_fit: Fit) -> "CompetingFit":
        """The same fit with the first cause's part replaced."""
        return CompetingFit([first_fit, *self.fits[1:]], self.failure_modes, self.seen)

    def without_averaging(self) -> Fit:
        fit = CompetingFit([part.without_averaging() for part in self.fits], self.failure_modes, self.seen)
        fit.warnings = tuple(dict.fromkeys([*self.warnings, *fit.warnings]))
        return fit

    def under_other_priors(self) -> Mapping[str, Callable[[], Fit]]:
        def refit_first(refit: Callable[[], Fit]) -> Fit:
            return self._with_first(refit())

        refits = self.first_fit.under_other_priors() if self.stage else {}
        return {name: partial(refit_first, refit) for name, refit in refits.items()}

    def part_distributions(self, theta: Array, row: Array) -> list[LifeDistribution]:
        """Each cause's life distribution at `row`. One fitted without the terms is the same at any row."""
        raw = np.linalg.solve(self.design.to_raw.T, row)
        return [
            fit.life_distribution(part_theta, raw @ fit.design.to_raw if fit.design.terms else row[:1])
            for fit, part_theta in self.split_theta(theta)
        ]

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        return CompetingRisks.of(self.part_distributions(theta, row))

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return {
            name if fit.stage else f"{name}[{self.part_name(index)}]": quantity
            for index, (fit, part_theta) in enumerate(self.split_theta(theta))
            for name, quantity in fit.parameters(part_theta).items()
        }

    def log_likelihood(self, theta: Array) -> Array:
        return np.sum([fit.log_likelihood(part_theta) for fit, part_theta in self.split_theta(theta)], axis=0)

    def _loglik_with(self, design: Design) -> float | None:
        """The summed log likelihood of the causes that have terms, refitted under another design."""
        logliks = [fit.diagnostics.loglik_with(design) for fit in self.fits[: self.term_sets]]
        return None if None in logliks else sum(loglik or 0.0 for loglik in logliks)

    def _details(self) -> Details:
        """The first cause's details; for a Bayesian fit, with all the causes' priors and their summed DIC."""
        details = [fit.description.details() for fit in self.fits]
        if not self.posterior:
            return details[0]
        priors = {
            name if self.fits[index].stage else f"{name}[{self.part_name(index)}]": prior
            for index, part in enumerate(details)
            for name, prior in (part.priors or {}).items()
        }
        return replace(details[0], priors=priors, dic=sum(part.dic or 0.0 for part in details))

    def _model_weights(self, condition: Condition) -> tuple[ModelWeight, ...]:
        return tuple(
            replace(weight, model=f"{self.part_name(index)}: {weight.model}")
            for index, fit in enumerate(self.fits)
            for weight in fit.description.model_weights(condition)
        )

    def _distribution_name(self) -> str:
        """The causes' distributions, leaving out damage and any later cause with a borrowed shape."""
        free = [
            fit
            for fit in self.fits[: self.term_sets]
            if fit is self.first_fit or not fit.description.stated_shape
        ]
        return ", ".join(dict.fromkeys(fit.description.distribution_name for fit in free))

    @property
    def observations(self) -> float:
        return self.first_fit.observations

    @property
    def path(self) -> tuple[str, str] | None:
        return self.first_fit.path

    @property
    def rests_on_stage(self) -> bool:
        return self.first_fit.rests_on_stage

    def forecast_lives(self, options: Options) -> ForecastLives:
        return self.first_fit.forecast_lives(options)

    def paths_ahead(self, units: Array, points: int) -> tuple[Array, Array]:
        return self.first_fit.paths_ahead(units, points)


def with_modes(fit: Fit, modes: Sequence[FailureMode], *warnings: Notice) -> Fit:
    """A copy of a fit to all the failures, with these warnings and the modes that share it."""
    fit = copy(fit)
    fit.failure_modes, fit.warnings = tuple(modes), (*fit.warnings, *warnings)
    return fit
