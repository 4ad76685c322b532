"""A fit for each cause of failure, joined as one whose life ends with the first of them."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from xldeg.data.conditions import Condition, Design
from xldeg.data.life import LifeData
from xldeg.methods.derived_laws import CompetingLaw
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
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options


def _of_first(value: ParameterFunction, size: int, theta: Array) -> Array:
    return value(theta[:, :size])


class SideBySide(Fit):
    """Independent fits. theta is each one's in turn."""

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

    def each(self, theta: Array) -> list[tuple[Fit, Array]]:
        """Each fit with its own columns of theta."""
        ends = np.cumsum([len(fit.theta) for fit in self.fits])[:-1]
        return list(zip(self.fits, np.split(theta, ends, axis=1), strict=True))

    @cached_property
    def covariance(self) -> Array:
        covariance, first = np.zeros((len(self.theta),) * 2), 0
        for fit in self.fits:
            own = slice(first, first := first + len(fit.theta))
            covariance[own, own] = fit.covariance
        return covariance

    @property
    def groups(self) -> Array:
        return np.concatenate([fit.groups for fit in self.fits])

    def resample(self, weights: Array) -> Array:
        parts = np.split(weights, np.cumsum([len(fit.groups) for fit in self.fits])[:-1], axis=1)
        return np.hstack([fit.resample(own) for fit, own in zip(self.fits, parts, strict=True)])

    def _distribution_name(self) -> str:
        return ", ".join(
            dict.fromkeys(name for fit in self.fits for name in fit.description.distribution_name.split(", "))
        )


class CompetingFit(SideBySide):
    """The likelihood of independent causes is the product of each one's, with the others as suspensions.

    Among readings the first fit is that of wear, which then also says what the paths and the units are.
    """

    def __init__(
        self, fits: Sequence[Fit], modes: Sequence[FailureMode], seen: tuple[LifeData, Design]
    ) -> None:
        """`seen` is how the lives ended, whatever the cause."""
        super().__init__(fits)
        self.first_fit = first_fit = fits[0]
        self.parts, self.failure_modes, self.seen = self.fits, tuple(modes), seen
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
        samples = [fit.posterior for fit in fits if fit.posterior]
        if samples:
            length = min(each.chains.shape[1] for each in samples)
            chains = np.concatenate([each.chains[:, :length] for each in samples], -1)
            stated = [
                replace(each, value=partial(_of_first, each.value, len(first_fit.theta)))
                for each in samples[0].stated
            ]
            self.posterior = PosteriorSample(chains, stated)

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
        return CompetingFit([first_fit, *self.fits[1:]], self.failure_modes, self.seen)

    def without_averaging(self) -> Fit:
        fit = CompetingFit([each.without_averaging() for each in self.fits], self.failure_modes, self.seen)
        fit.warnings = tuple(dict.fromkeys([*self.warnings, *fit.warnings]))
        return fit

    def under_other_priors(self) -> Mapping[str, Callable[[], Fit]]:
        def likewise(refit: Callable[[], Fit]) -> Fit:
            return self._with_first(refit())

        refits = self.first_fit.under_other_priors() if self.stage else {}
        return {name: partial(likewise, refit) for name, refit in refits.items()}

    def part_distributions(self, theta: Array, row: Array) -> list[LifeDistribution]:
        """A cause that was fitted without the terms is alike under all conditions."""
        raw = np.linalg.solve(self.design.to_raw.T, row)
        return [
            fit.life_distribution(own, raw @ fit.design.to_raw if fit.design.terms else row[:1])
            for fit, own in self.each(theta)
        ]

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        return CompetingLaw.of(self.part_distributions(theta, row))

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return {
            name if fit.stage else f"{name}[{self.part_name(index)}]": quantity
            for index, (fit, own) in enumerate(self.each(theta))
            for name, quantity in fit.parameters(own).items()
        }

    def log_likelihood(self, theta: Array) -> Array:
        return np.sum([fit.log_likelihood(own) for fit, own in self.each(theta)], axis=0)

    def _loglik_with(self, design: Design) -> float | None:
        logliks = [fit.diagnostics.loglik_with(design) for fit in self.fits[: self.term_sets]]
        return None if None in logliks else sum(each or 0.0 for each in logliks)

    def _details(self) -> Details:
        found = [fit.description.details() for fit in self.fits]
        if not self.posterior:
            return found[0]
        priors = {
            name if self.fits[index].stage else f"{name}[{self.part_name(index)}]": prior
            for index, each in enumerate(found)
            for name, prior in (each.priors or {}).items()
        }
        return replace(found[0], priors=priors, dic=sum(each.dic or 0.0 for each in found))

    def _model_weights(self, condition: Condition) -> tuple[ModelWeight, ...]:
        return tuple(
            replace(each, model=f"{self.part_name(index)}: {each.model}")
            for index, fit in enumerate(self.fits)
            for each in fit.description.model_weights(condition)
        )

    def _distribution_name(self) -> str:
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
    """One fit to all the failures, with the modes that share it."""
    fit = copy(fit)
    fit.failure_modes, fit.warnings = tuple(modes), (*fit.warnings, *warnings)
    return fit
