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
    pseudo_lives,
)
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array, inverse
from xldeg.numerics.optimise import (
    BatchFunction,
    Objective,
    hessian_at_zero,
    limited_root,
    maximise,
    maximise_one,
)

# Standard deviations of the default priors: on a location or coefficient, on log sigma, on a skewness.
# One of them is a factor of 22,000 in life or of 20 in sigma, so they hardly move an estimate.
VAGUE, VAGUE_SPREAD, VAGUE_SHAPE = 10, 3, 5
_FLAT = 30  # times an entry's scale: a standard error so large that the likelihood has no real maximum
# The difference step, in standard errors, and the iterations of each round of a search. The first round is
# short, since its standard errors are guesses. Longer steps then ride over the errors of quadrature.
_ROUNDS = (0.003, 3), (0.02, 6), (0.02, 12), (0.02, 20), (0.05, 20)


@dataclass(frozen=True)
class DefaultPrior:
    """The weak normal prior of one entry of theta, and the `parameters` on which a user can state another.

    A parameter may depend on the entries for spread, shape and terms as well as its own, never the other way
    round, so that the Jacobian of any choice of parameters is triangular.
    """

    label: str
    centre: float
    sd: float
    parameters: dict[str, ParameterFunction] = field(default_factory=dict)
    takes_lives: bool = False  # a prior on a B-life or the MTTF can replace it too
    # For a log standard deviation that noise hides below this value: the default prior there is flat in
    # the deviation itself, since one flat in its logarithm would pile up at zero.
    floor: float = -np.inf
    vital: bool = True  # the figures are unsound if the data leaves this entry to the default prior


def spread_forms(name: str, sd: ParameterFunction) -> dict[str, ParameterFunction]:
    """A standard deviation by name, with its variance and precision, on which BUGS users state priors."""
    return {name: sd, f"{name}^2": lambda theta: sd(theta) ** 2, f"1/{name}^2": lambda theta: sd(theta) ** -2}


def in_pieces(function: BatchFunction, theta: Array, pieces: int) -> Array:
    """`function(theta)`, with the batch split into at most this many pieces to limit the memory in use."""
    split = np.array_split(theta, max(min(pieces, len(theta)), 1))
    return np.concatenate([function(piece) for piece in split])


class LikelihoodModel(ABC):
    """Data and a likelihood for it. theta is a batch, (batch, entries), except where it is an estimate."""

    design: Design
    lives: LifeData
    start: Array  # the theta from which searches begin
    scale: Array  # about how far each entry of theta can move
    name: str  # of the life distribution
    stage: FirstStage | None = None
    scaling: Scaling | None = None
    cautions: tuple[Notice, ...] = ()
    remedy = ""  # what to tell the user if the likelihood has no maximum
    # These are passed on to the model's fits, and are explained in `methods.fit`.
    calibration: str | None = None
    suspends_units = False
    unused_options: frozenset[str] = frozenset()
    models: frozenset[str] = frozenset()  # as `Description.allows_for`
    label = ""
    some_never_fail = False

    @abstractmethod
    def log_likelihood(self, theta: Array, weights: Array | None = None) -> Array:
        """The log likelihood in the user's units, (batch,). A bootstrap gives `weights`, (batch, groups)."""

    @abstractmethod
    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution: ...

    @abstractmethod
    def parameters(self, theta: Array) -> dict[str, Quantity]: ...

    @abstractmethod
    def default_priors(self) -> list[DefaultPrior]:
        """One prior for each entry of theta, in order."""

    @abstractmethod
    def with_design(self, design: Design) -> "LikelihoodModel":
        """The same model with other terms."""

    @property
    def groups(self) -> Array:
        """How many units each independent piece of the data stands for."""
        return self.lives.counts

    @property
    def sample_size(self) -> SampleSize:
        return SampleSize(float(self.groups.sum()), "units")

    @property
    def specimens(self) -> Specimens | None:
        return None

    def misfit(self, theta: Array) -> str | None:
        """The distribution's title, if at this estimate it fits the lives poorly."""
        return None

    def stage_at(self, theta: Array) -> FirstStage | None:
        """The units' own paths, to be reported beside this estimate."""
        return self.stage

    def shared_sigma(self, theta: Array) -> float | None:
        """The readings' scatter at this estimate, if the model's paths differ in rate alone."""
        return None

    def lives_of(self, stage: FirstStage) -> tuple[LifeData, Design]:
        """The pseudo failure times of a first stage, and their conditions."""
        return pseudo_lives(stage)

    def needs_priors(self) -> list[int]:
        """The entries of theta of which the data says nothing."""
        return []

    def warnings(self, theta: Array) -> tuple[Notice, ...]:
        """The warnings that go with this estimate."""
        return self.cautions

    @cached_property
    def _parameter_names(self) -> set[str]:
        return set(self.parameters(self.start[None]))

    def named(self, *names: str) -> dict[str, ParameterFunction]:
        """For each of these names that is a parameter of the model, the function that gives it from theta."""
        return {name: partial(self._parameter, name) for name in names if name in self._parameter_names}

    def _parameter(self, name: str, theta: Array) -> Array:
        return self.parameters(theta)[name].value

    def term_priors(self, sd: float) -> list[DefaultPrior]:
        """The default priors of the terms' coefficients. An Arrhenius one can also be given as `ea`."""
        return [
            DefaultPrior(
                name, 0, sd, self.named(name, "ea") if name == self.design.arrhenius else self.named(name)
            )
            for name in self.design.names[1:]
        ]

    def path_priors(self, names: list[str], centres: Array) -> list[DefaultPrior]:
        """The default priors of the path's parameters other than the rate."""
        return [
            DefaultPrior(name, centre, VAGUE, self.named(name))
            for name, centre in zip(names, centres, strict=True)
        ]

    def maximise_each(self, objective: Objective, starts: Array) -> Array:
        """The theta that maximises each of a batch of problems, from its row of `starts`; else NaN."""
        x, converged = maximise(
            lambda x, rows: objective(starts[rows] + self.scale * x, rows),
            0 * starts,
            tolerance=1e-5,
            iterations=80,
        )
        return np.where(converged[:, None], starts + self.scale * x, np.nan)

    def maximum(self, objective: BatchFunction, start: Array) -> Array:
        """The one theta that maximises `objective`, searched for from `start`; NaN if there is none."""
        return self.maximise_each(lambda theta, _: objective(theta), start[None])[0]

    def maximum_and_covariance(
        self, objective: BatchFunction, start: Array, after_round: Callable[[Array], None] = lambda _: None
    ) -> tuple[Array, Array] | None:
        """The maximum, and the inverse of minus the Hessian there; None if there is none.

        Each round works in the standard errors that the last one found, so that differences stay accurate
        however much the data says of each entry. `after_round` is told where an unfinished round ended.
        """
        root = np.diag(self.scale) / np.sqrt(self.sample_size.number)
        stuck_at = None  # a step with which the search could not move, and so need not be tried again
        for step, iterations in _ROUNDS:
            if step == stuck_at:
                continue
            before = start
            start, new_root, converged = maximise_one(objective, start, root, step, iterations)
            if converged:
                return start, new_root @ new_root.T
            if not np.isfinite(start).all():
                break
            after_round(start)
            if np.isfinite(new_root).all():
                root = self.within_scale(new_root)
            elif np.allclose(start, before, rtol=0, atol=1e-7):
                stuck_at = step
        return None

    def within_scale(self, root: Array) -> Array:
        """The root of a covariance, shortened so that no entry of theta moves further than its `scale`."""
        return limited_root(root, self.scale)

    def covariance_at(self, objective: BatchFunction, peak: Array) -> Array:
        """The inverse of minus the Hessian of `objective` at its peak."""
        hessian = hessian_at_zero(lambda x: objective(peak + self.scale * x), len(peak), 1e-3)
        return inverse(-hessian) * np.outer(self.scale, self.scale)


class LikelihoodFit(Fit):
    """A `LikelihoodModel` at the estimate `theta`."""

    def __init__(self, model: LikelihoodModel, theta: Array) -> None:
        self.model, self.theta, self.design = model, theta, model.design
        self.stage, self.specimens = model.stage_at(theta), model.specimens
        self.inference = Inference(model.calibration, has_profile=True)
        self.some_never_fail = model.some_never_fail
        self.unused_options = model.unused_options
        self.warnings = model.warnings(theta)
        self.loglik = float(model.log_likelihood(theta[None])[0])

    def _describe(self) -> Description:
        return Description(
            self.model.name,
            len(self.theta),
            label=self.model.label,
            allows_for=self.model.models,
            shared_sigma=self.model.shared_sigma(self.theta),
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
        return self.model.covariance_at(self.log_likelihood, self.theta)

    @property
    def groups(self) -> Array:
        return self.model.groups

    def _lives(self) -> tuple[LifeData, Design]:
        return self.model.lives_of(self.stage) if self.stage else (self.model.lives, self.design)

    def _loglik_with(self, design: Design) -> float | None:
        """The greatest log likelihood of the same model under other terms."""
        return fit_model(self.model.with_design(design)).loglik

    def resample(self, weights: Array) -> Array:
        start = np.tile(self.theta, (len(weights), 1))
        return self.model.maximise_each(
            lambda theta, rows: self.model.log_likelihood(theta, weights[rows]), start
        )

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        return self.model.life_distribution(theta, row)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return self.model.parameters(theta)


def fit_model(model: LikelihoodModel) -> LikelihoodFit:
    """Fits a model by maximum likelihood, or refuses if its likelihood has no maximum."""
    theta = model.maximum(model.log_likelihood, model.start)
    if np.isfinite(theta).all():
        fit = LikelihoodFit(model, theta)
        # Found by differences, a point on a ridge that rises for ever can pass for a maximum.
        if (np.diag(fit.covariance) < (_FLAT * model.scale) ** 2).all():
            return fit
    raise XldegError(
        f"The fit did not converge: the data does not point to one best answer. {model.remedy}".strip()
    )
