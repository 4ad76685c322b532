"""`Fit`, which every method returns, and the records in which a fit describes itself.

Nothing above a fit asks what class it is. Its own members are those that depend on theta. What only
describes it is in three records, which a fit that extends another takes over whole: its `description` (the
model), its `basis` (the data) and its `diagnostics`. Their costly fields are functions, called on demand.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple, Protocol

import numpy as np

from xldeg.data.conditions import Condition, Design
from xldeg.data.inspections import Inspections
from xldeg.data.life import LifeData
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.distributions import Distribution
from xldeg.models.priors import Prior
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array, diagonal
from xldeg.options import Options
from xldeg.wording import listing

MANY = 200  # failures (or units), from which asymptotic bounds hold their level
MOST_SIMULATED = 3000  # rows; beyond this, simulation costs more time than its better bounds are worth
FAR = 3  # a life this many times the last time seen is a far extrapolation
ACCUMULATING_WEAR = "accumulating-wear"  # the code of the check whose fault a process allows for
# In standard errors of sigma. A judgement: a smaller bias hardly changes how often bounds hold.
_NOTICEABLE_BIAS = 0.2
# From theta, (batch, entries), to one parameter in the user's units, (batch, 1).
ParameterFunction = Callable[[Array], Array]


class LifeDistribution(Protocol):
    """A batch of life distributions. Each answer has a row for each of them."""

    def mean(self) -> Quantity:
        """The mean life, (batch, 1)."""

    def quantile(self, p: Array) -> Quantity:
        """The ages by which the fractions `p` have failed. `p` is (fractions,) or (batch, fractions)."""

    def reliability(self, times: Array) -> Quantity:
        """The chance of outlasting each of `times`, (batch, times)."""


class Specimens(Protocol):
    """A destructive test's readings, and their median paths under any theta of its fit."""

    data: Inspections
    aged: Array  # which specimens the design covers

    def residuals(self, theta: Array) -> Array:
        """How far each specimen's reading is from its median path."""

    def deviations(self, theta: Array) -> Array:
        """The approximate standard deviation of each residual, under one theta."""

    def readings_at(self, theta: Array, row: Array, times: Array) -> Array:
        """The median reading at `times`, under the condition that a `row` of the design stands for."""


class SampleSize(NamedTuple):
    """The count on which the precision of a fit rests."""

    number: float
    noun: str  # failures, units or clusters


class TimeOnTest(NamedTuple):
    """The sufficient statistics of life data for a Weibull whose shape is known."""

    shape: float
    log_total: float  # of the sum of each unit's time to the power of the shape
    failures: int
    ended_by_failure: bool


class OtherDistribution(NamedTuple):
    """The same data fitted with another distribution, by which the chosen one is judged."""

    option: str  # as the user would ask for it
    gain: float  # in log likelihood, less one for each further parameter
    fit: "Fit"
    complete: int  # how many lives there are, if all are seen closely and under one condition; else zero


class ForecastLives(NamedTuple):
    """Each unit's life with bounds, from a fit that has no need of pseudo failure times."""

    times: Array
    lower: Array
    upper: Array
    status: Array


class FailureMode(NamedTuple):
    """A cause of failure, and its place in a fit of competing causes."""

    name: str
    failures: int
    part: int  # which of a fit's `parts` it is in
    fraction: float  # of that part's hazard; less than one where several modes share a fit


@dataclass(frozen=True)
class ModelWeight:
    """One of the models that the bounds allow for.

    Attributes
    ----------
    model : str
        Its path and distribution, in words.
    weight : float
        Its share in the bounds.
    b10 : float or None
        Its own B10 life, at the first condition reported.
    """

    model: str
    weight: float
    b10: float | None


@dataclass(frozen=True)
class UserPrior:
    """The user's prior on a parameter that stands for entry `index` of theta."""

    name: str
    index: int
    value: ParameterFunction
    prior: Prior


@dataclass(frozen=True, eq=False)
class PosteriorSample:
    """Draws of theta from a posterior, with the priors that the user stated."""

    chains: Array  # (chains, length, entries of theta)
    stated: list[UserPrior]
    target: Any = None  # the `bayes.posterior.Posterior` that was sampled, if there is just one

    @cached_property
    def draws(self) -> Array:
        """All the chains, end to end: (draws, entries of theta)."""
        return self.chains.reshape(-1, self.chains.shape[-1])


@dataclass(frozen=True)
class Details:
    """The fields of a result that only some fits have."""

    between_units: tuple[list[str], Array] | None = None  # the path parameters' names and covariance
    transformations: tuple[str, ...] = ()
    priors: Mapping[str, str] | None = None
    dic: float | None = None


@dataclass(frozen=True)
class Description:
    """Which model was fitted, and how."""

    distribution_name: str
    parameter_count: int  # of the model whose log likelihood is the fit's `loglik`
    estimator_name: str = "maximum likelihood"
    label: str = ""  # what sets it apart among the fits that are averaged, beyond its path and distribution
    as_options: str = ""  # how a user would ask for this model by name, if it was chosen for them
    # Set if theta begins with the coefficients and log sigma of this distribution, fitted to lives.
    family: Distribution | None = None
    allows_for: frozenset[str] = frozenset()  # the codes of the model checks whose faults it models
    shared_sigma: float | None = None  # the readings' scatter, where the paths differ in rate alone
    suspends_units: bool = False  # a unit with no pseudo failure time counts as a suspension
    ignores_noise: bool = False  # it takes pseudo failure times as exact
    details: Callable[[], Details] = Details
    averaged: Sequence["Fit"] = ()  # the fits that its bounds allow for, if there are several
    model_weights: Callable[[Condition], tuple[ModelWeight, ...]] = lambda condition: ()

    @property
    def stated_shape(self) -> float | None:
        """The Weibull shape that the user gave, if the fit holds it fixed."""
        return self.family.known_shape if self.family and self.family.name == "weibull" else None


@dataclass(frozen=True)
class Basis:
    """The data on which a fit rests."""

    sample_size: SampleSize
    replicate_cost: int  # roughly how many numbers one replicate holds at once, to size the batches
    scaling: Scaling | None  # the path and the scales of the readings; None for life data
    lives: Callable[[], tuple[LifeData, Design]]  # real or pseudo failure times, and their conditions
    noise_share: float = 0.0  # of the variance of log lives, the share that measurement error makes
    # Each unit's path as a model of the whole fleet predicts it; NaN for a unit that is not in the model.
    pooled_paths: Callable[[], Array | None] = lambda: None

    @property
    def noise_matters(self) -> bool:
        """Whether measurement error shifts sigma by a noticeable part of its standard error."""
        return bool(self.noise_share * np.sqrt(self.sample_size.number / 2) > _NOTICEABLE_BIAS)


@dataclass(frozen=True)
class Diagnostics:
    """The refits and tests by which a fit is checked. Each gives None if the fit has no such test."""

    # The greatest log likelihood under other terms, for likelihood-ratio tests of the fit's own.
    loglik_with: Callable[[Design], float | None] = lambda design: None
    misfit: Callable[[], str | None] = lambda: None  # the distribution's title, if it lies far from the lives
    other_distribution: Callable[[], OtherDistribution | None] = lambda: None


@dataclass(frozen=True)
class Inference:
    """Which ways of finding bounds a fit supports, beyond Wald's and the bootstrap."""

    calibration: str | None = None  # how it is simulated: a key of `intervals.calibrated.schemes.SCHEMES`
    why_not_calibrated: str = ""
    has_profile: bool = False  # `log_likelihood` peaks at theta, which allows likelihood-ratio bounds
    time_on_test: TimeOnTest | None = None  # if there is one, the bounds are in closed form
    is_expensive: bool = False  # its likelihood costs many times one that is in closed form but for the rate
    step: float = 1e-4  # in standard errors, for differentiating a figure


def pseudo_lives(stage: FirstStage | None) -> tuple[LifeData, Design]:
    """The pseudo failure times and suspensions of a first stage, and their conditions."""
    assert stage is not None
    return stage.life, stage.design(stage.counted)


class Fit(ABC):
    """A fitted model, whose estimate is the vector `theta`.

    A method that takes a theta takes a batch of them, (batch, entries). A `row` is a row of the design
    matrix, and stands for one working condition. The abstract members are enough for figures with Wald and
    bootstrap bounds, and for a report.
    """

    theta: Array
    design: Design
    loglik: float | None = None
    warnings: tuple[Notice, ...] = ()
    unused_options: frozenset[str] = frozenset()  # of the method's, which this fit had no use for
    inference = Inference()
    has_estimate = True  # if not, its figures have a bound alone
    some_never_fail = False  # for life data: its distribution allows for that
    least_life: float | None = None  # the lower bound of a B-life that has no estimate and no other bound

    stage: FirstStage | None = None  # for readings: each unit's own path
    specimens: Specimens | None = None  # for a destructive test
    posterior: PosteriorSample | None = None  # if there is one, the bounds are credible bounds
    alternative: "Fit | None" = None  # another model, under which its calibrated bounds are to hold as well

    failure_modes: tuple[FailureMode, ...] = ()
    parts: tuple["Fit", ...] = ()  # the fits of the causes that compete to end a life, if there are several
    term_sets = 1  # how many of the parts have coefficients of the terms in `diagnostics.loglik_with`

    @property
    @abstractmethod
    def covariance(self) -> Array:
        """The covariance of the estimate, (entries, entries)."""

    @property
    @abstractmethod
    def groups(self) -> Array:
        """How many units each row of the data stands for. The bootstrap draws from these."""

    @abstractmethod
    def resample(self, weights: Array) -> Array:
        """The estimate of theta for each row of `weights`, (batch, groups); NaN where the fit fails."""

    @abstractmethod
    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        """The distribution of life under each theta, at one condition."""

    @abstractmethod
    def parameters(self, theta: Array) -> dict[str, Quantity]:
        """The parameters that a result reports, by name and in the user's units, under each theta."""

    @abstractmethod
    def _describe(self) -> Description:
        """Makes `description`, when that is first read."""

    @cached_property
    def description(self) -> Description:
        return self._describe()

    @property
    def basis(self) -> Basis:
        """The data behind the fit. By default, the units of the first stage and their pseudo lives."""
        groups = self.groups
        return Basis(
            sample_size=SampleSize(float(np.sum(groups)), "units"),
            replicate_cost=4 * len(groups),
            scaling=self.stage.scaling if self.stage else None,
            lives=lambda: pseudo_lives(self.stage),
        )

    @property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics()

    @property
    def observations(self) -> float:
        """The sample size in the BIC."""
        return float(self.groups.sum())

    @property
    def path(self) -> tuple[str, str] | None:
        """The name and the equation of the path that the readings follow; None for life data."""
        scaling = self.basis.scaling
        return (scaling.path.name, scaling.equation) if scaling else None

    def log_likelihood(self, theta: Array) -> Array:
        """The log likelihood of each theta, (batch,)."""
        raise NotImplementedError("A fit whose inference has a profile gives its log likelihood.")

    def b10(self, condition: Condition) -> float:
        """The estimated age by which a tenth of the units fail under `condition`."""
        distribution = self.life_distribution(self.theta[None], self.design.row(condition))
        return float(distribution.quantile(np.array([0.1])).value.item())

    def part_distributions(self, theta: Array, row: Array) -> list[LifeDistribution]:
        """The life distribution that each competing cause would give by itself."""
        return [self.life_distribution(theta, row)]

    def part_name(self, part: int) -> str:
        """The names of the failure modes that share one of `parts`, for a sentence."""
        return listing([mode.name for mode in self.failure_modes if mode.part == part], 3)

    def under_other_priors(self) -> Mapping[str, Callable[[], "Fit"]]:
        """Functions that refit a Bayesian model, by the name of their change to the priors."""
        return {}

    def without_averaging(self) -> "Fit":
        """This fit less the other models that it allows for, since only calibrated bounds can use those."""
        return self

    @property
    def rests_on_stage(self) -> bool:
        """Whether the stage's paths say how units wear. If not, `forecast_lives` and `paths_ahead` do."""
        return "path-misfit" not in self.description.allows_for

    def forecast_lives(self, options: Options) -> ForecastLives:
        """Each unit's life as seen or forecast, with bounds at the options' level."""
        raise NotImplementedError("A fit that does not rest on its stage gives each unit's life.")

    def paths_ahead(self, units: Array, points: int) -> tuple[Array, Array]:
        """Times from each unit's last reading to its life, and the readings expected then: (unit, point)."""
        raise NotImplementedError("A fit that does not rest on its stage gives each unit's path.")


class ExtendedFit(Fit):
    """A fit that appends entries to the theta of a `base` fit, and describes itself as that one does.

    The `added` entries have these `variances`, and are independent of the base's.
    """

    def __init__(self, base: Fit, added: Array, variances: Array, calibration: str) -> None:
        self.base, self.size = base, len(base.theta)
        self.theta, self.variances = np.r_[base.theta, added], variances
        self.design, self.stage, self.specimens = base.design, base.stage, base.specimens
        self.loglik = base.loglik
        self.warnings, self.unused_options = base.warnings, base.unused_options
        self.inference = Inference(calibration, step=base.inference.step)

    def _describe(self) -> Description:
        return self.base.description

    @property
    def basis(self) -> Basis:
        return self.base.basis

    @property
    def diagnostics(self) -> Diagnostics:
        return self.base.diagnostics

    @property
    def groups(self) -> Array:
        return self.base.groups

    @property
    def covariance(self) -> Array:
        covariance = np.diag(np.r_[np.zeros(self.size), self.variances])
        covariance[: self.size, : self.size] = self.base.covariance
        return covariance

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return self.base.parameters(theta[:, : self.size])


def raw_coefficients(design: Design, beta: Array) -> dict[str, Quantity]:
    """The coefficients of the terms as they were written, from `beta` on the standardised design."""
    raw = beta @ design.to_raw.T
    raw[:, 0] -= design.offset_at_average
    return {name: Quantity(raw[:, [i]]) for i, name in enumerate(design.names)}


def term_coefficients(design: Design, beta: Array, energy: float = 0) -> dict[str, Quantity]:
    """The terms' coefficients without the intercept, and `ea` if there is an Arrhenius term.

    `energy` is the sign that turns that term's coefficient into an activation energy, or zero for no `ea`.
    """
    coefficients = raw_coefficients(design, beta)
    del coefficients[design.names[0]]
    if energy and design.arrhenius:
        coefficients["ea"] = Quantity(energy * coefficients[design.arrhenius].working)
    return coefficients


def spread_parameters(names: list[str], covariance: Array) -> dict[str, Quantity]:
    """The `sd_` and `corr_` parameters of a between-unit covariance, (batch, names, names)."""
    sd = np.sqrt(diagonal(covariance))
    parameters = {f"sd_{name}": Quantity.from_log(np.log(sd[:, [i]])) for i, name in enumerate(names)}
    for i, j in combinations(range(len(names)), 2):
        correlation = np.clip(np.nan_to_num(covariance[:, i, j] / (sd[:, i] * sd[:, j])), -1, 1)
        parameters[f"corr_{names[i]}_{names[j]}"] = Quantity(np.arctanh(correlation)[:, None], np.tanh)
    return parameters
