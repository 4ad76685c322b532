"""A model given by its likelihood alone, which maximum likelihood and Bayes can both fit."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.fit import (
    Basis,
    Description,
    Diagnostics,
    Fit,
    Inference,
    LifeDistribution,
    ParameterFunction,
    SampleSize,
    Specimens,
)
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array, inverse
from xldeg.numerics.newton import climb_once, hessian_at_zero, maximise

# Standard deviations of the default priors: on a location or coefficient, on log sigma, on a skewness.
VAGUE, VAGUE_SPREAD, VAGUE_SHAPE = 10, 3, 5
_RIDGE = 30  # times an entry's scale: a standard error at which the likelihood is flat


@dataclass(frozen=True)
class DefaultPrior:
    """One entry of theta: its weak default prior, normal there, and the parameters that can stand for it.

    A parameter may depend on the entries for spread, shape and terms as well as its own, never the other way
    round, so that the Jacobian of any choice of parameters is triangular.
    """

    label: str
    centre: float
    sd: float
    parameters: dict[str, ParameterFunction] = field(default_factory=dict)
    takes_lives: bool = False  # a B-life or the MTTF can stand for it too
    # For a log standard deviation that noise hides below this value: the default prior there is flat in
    # the deviation itself, since one flat in its logarithm would pile up at zero.
    floor: float = -np.inf
    vital: bool = True  # the figures are unsound if the data leaves it to the default prior


def spread_forms(name: str, sd: ParameterFunction) -> dict[str, ParameterFunction]:
    """A standard deviation, and its variance and precision as the BUGS tradition states priors."""
    return {name: sd, f"{name}^2": lambda theta: sd(theta) ** 2, f"1/{name}^2": lambda theta: sd(theta) ** -2}


class LikelihoodModel(ABC):
    design: Design
    lives: LifeData
    start: Array
    scale: Array  # about how far each entry of theta can move
    name: str  # of the life distribution
    stage: FirstStage | None = None
    scaling: Scaling | None = None
    cautions: tuple[Notice, ...] = ()
    calibration: str | None = None  # this and the next four are passed on to its fits
    suspends_units = False
    unused_options: frozenset[str] = frozenset()
    models: frozenset[str] = frozenset()
    label = ""
    some_never_fail = False
    remedy = ""  # for a likelihood with no maximum

    @abstractmethod
    def log_likelihood(self, theta: Array, weights: Array | None = None) -> Array:
        """In the user's units. `weights` on the `groups` are for the bootstrap."""

    @abstractmethod
    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution: ...

    @abstractmethod
    def parameters(self, theta: Array) -> dict[str, Quantity]: ...

    @abstractmethod
    def default_priors(self) -> list[DefaultPrior]: ...

    @abstractmethod
    def with_design(self, design: Design) -> "LikelihoodModel":
        """The same model with other terms."""

    @property
    def groups(self) -> Array:
        return self.lives.counts

    @property
    def sample_size(self) -> SampleSize:
        return SampleSize(float(self.groups.sum()), "units")

    @property
    def specimens(self) -> Specimens | None:
        return None

    def misfit(self, theta: Array) -> str | None:
        return None

    def stage_at(self, theta: Array) -> FirstStage | None:
        return self.stage

    def shared_sigma(self, theta: Array) -> float | None:
        return None

    def lives_of(self, stage: FirstStage) -> tuple[LifeData, Design]:
        return stage.life, stage.design(stage.counted)

    def needs_priors(self) -> list[int]:
        """The entries of theta of which the data says nothing."""
        return []

    def warnings(self, theta: Array) -> tuple[Notice, ...]:
        """What to say of the model at an estimate."""
        return self.cautions

    @cached_property
    def _names(self) -> set[str]:
        return set(self.parameters(self.start[None]))

    def named(self, *names: str) -> dict[str, ParameterFunction]:
        """Those of the reported parameters that the model has."""
        return {name: partial(self._parameter, name) for name in names if name in self._names}

    def _parameter(self, name: str, theta: Array) -> Array:
        return self.parameters(theta)[name].value

    def term_priors(self, sd: float) -> list[DefaultPrior]:
        return [
            DefaultPrior(
                name, 0, sd, self.named(name, "ea") if name == self.design.arrhenius else self.named(name)
            )
            for name in self.design.names[1:]
        ]

    def path_priors(self, names: list[str], values: Array) -> list[DefaultPrior]:
        """For the path parameters that all units share."""
        return [
            DefaultPrior(name, value, VAGUE, self.named(name))
            for name, value in zip(names, values, strict=True)
        ]

    def noise_prior(self, name: str) -> DefaultPrior:
        """For the log of the readings' standard deviation, which is last in theta."""
        return DefaultPrior(name, self.start[-1], VAGUE, spread_forms(name, self.named(name)[name]))

    def climb(self, objective: Callable[[Array, Array], Array], start: Array) -> Array:
        """The maximum from each row of `start`; NaN where there is none."""
        x, converged = maximise(
            lambda x, rows: objective(start[rows] + self.scale * x, rows),
            0 * start,
            tolerance=1e-5,
            iterations=80,
        )
        return np.where(converged[:, None], start + self.scale * x, np.nan)

    def peak(
        self,
        objective: Callable[[Array], Array],
        start: Array,
        settle: Callable[[Array], None] = lambda _: None,
    ) -> tuple[Array, Array] | None:
        """The maximum, and the inverse of minus the Hessian there; None if there is none.

        Each round works in the standard errors that the last one found, so that differences stay accurate
        however much the data says of each entry. `settle` is told where a round has ended.
        """
        root = np.diag(self.scale) / np.sqrt(self.sample_size.number)
        stuck_at = None  # a step with which the search could not move, and so need not be tried again
        for step, iterations in ((0.003, 3), (0.02, 6), (0.02, 12), (0.02, 20), (0.05, 20)):
            if step == stuck_at:
                continue
            before = start
            start, spread, converged = climb_once(objective, start, root, step, iterations)
            if converged:
                return start, spread @ spread.T
            if not np.isfinite(start).all():
                break
            settle(start)
            if np.isfinite(spread).all():
                root = self.within_scale(spread)
            elif np.allclose(start, before, rtol=0, atol=1e-7):
                stuck_at = step
        return None

    def within_scale(self, root: Array) -> Array:
        """The root of a covariance, with no column longer than the entries can move."""
        return root / np.maximum(np.abs(root / self.scale[:, None]).max(0), 1)

    def curvature(self, objective: Callable[[Array], Array], peak: Array) -> Array:
        """The inverse of minus the Hessian at a peak."""
        hessian = hessian_at_zero(lambda x: objective(peak + self.scale * x), len(peak), 1e-3)
        return inverse(-hessian) * np.outer(self.scale, self.scale)


class LikelihoodFit(Fit):
    _shared_sigma: float | None = None

    def __init__(self, model: LikelihoodModel, theta: Array) -> None:
        self.model, self.theta, self.design = model, theta, model.design
        self.stage, self.specimens = model.stage, model.specimens
        self.inference = Inference(model.calibration, has_profile=True)
        self.some_never_fail = model.some_never_fail
        if np.isfinite(theta).all():
            self.stage, self._shared_sigma = model.stage_at(theta), model.shared_sigma(theta)
        self.unused_options = model.unused_options
        self.warnings = model.warnings(theta) if np.isfinite(theta).all() else ()
        self.loglik = float(model.log_likelihood(theta[None])[0])

    def _describe(self) -> Description:
        return Description(
            self.model.name,
            len(self.theta),
            label=self.model.label,
            allows_for=self.model.models,
            shared_sigma=self._shared_sigma,
            suspends_units=self.model.suspends_units,
        )

    @property
    def basis(self) -> Basis:
        basis = super().basis
        return replace(
            basis,
            sample_size=self.model.sample_size,
            scaling=self.model.scaling or basis.scaling,
            lives=self._lives,
        )

    @property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics(self._loglik_with, misfit=lambda: self.model.misfit(self.theta))

    def log_likelihood(self, theta: Array) -> Array:
        return self.model.log_likelihood(theta)

    @cached_property
    def covariance(self) -> Array:
        return self.model.curvature(self.log_likelihood, self.theta)

    @property
    def groups(self) -> Array:
        return self.model.groups

    def _lives(self) -> tuple[LifeData, Design]:
        return self.model.lives_of(self.stage) if self.stage else (self.model.lives, self.design)

    def _loglik_with(self, design: Design) -> float | None:
        return fit_model(self.model.with_design(design)).loglik

    def resample(self, weights: Array) -> Array:
        start = np.tile(self.theta, (len(weights), 1))
        return self.model.climb(lambda theta, rows: self.model.log_likelihood(theta, weights[rows]), start)

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        return self.model.life_distribution(theta, row)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return self.model.parameters(theta)


def fit_model(model: LikelihoodModel) -> LikelihoodFit:
    """By maximum likelihood."""
    fit = LikelihoodFit(
        model, model.climb(lambda theta, _: model.log_likelihood(theta), model.start[None])[0]
    )
    # Found by differences, the top of a ridge that rises for ever can pass for a maximum.
    if not (np.isfinite(fit.theta).all() and (np.diag(fit.covariance) < (_RIDGE * model.scale) ** 2).all()):
        raise XldegError(
            f"The fit did not converge: its likelihood has no maximum for this data. {model.remedy}"
        )
    return fit
