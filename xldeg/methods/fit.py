"""What every method returns. A fit describes itself, so nothing above it need ask what class it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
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
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import listing

MANY = 200  # failures (or units), from which asymptotic bounds hold their level
MOST_SIMULATED = 3000  # rows
FAR = 3  # a life this many times the last time seen is a far extrapolation
ACCUMULATING_WEAR = "accumulating-wear"  # the check's code, which is among the `models` of a process
Stated = Callable[[Array], Array]  # a batch of theta -> a column of a parameter in the user's units


class Law(Protocol):
    """A batch of life distributions. Each answer has a row for each."""

    def mean(self) -> Quantity: ...

    def quantile(self, p: Array) -> Quantity:
        """`p` is shared, or has a row for each."""

    def reliability(self, times: Array) -> Quantity: ...


class Specimens(Protocol):
    """A destructive test's readings, and their median paths under any theta of its fit."""

    data: Inspections
    aged: Array  # which specimens the design covers

    def residuals(self, theta: Array) -> Array: ...

    def deviations(self, theta: Array) -> Array:
        """About the standard deviation of each residual, under one theta."""

    def readings_at(self, theta: Array, row: Array, times: Array) -> Array: ...


class SampleSize(NamedTuple):
    """What the precision of a fit rests on."""

    number: float
    noun: str  # failures, units or clusters


class TimeOnTest(NamedTuple):
    """All that lives say of a Weibull whose shape is known."""

    shape: float
    log_total: float  # of the sum of each unit's time to the power of the shape
    failures: int
    ended_by_failure: bool


class OtherLaw(NamedTuple):
    """The same fit with another distribution, by which its own is judged."""

    option: str  # as the user would ask for it
    gain: float  # in log likelihood, less one for each further parameter
    fit: "Fit"
    complete: int  # how many lives there are, if all are seen closely and under one condition; else zero


class OwnLives(NamedTuple):
    """Each unit's life, from a fit that has no need of pseudo failure times."""

    times: Array
    lower: Array
    upper: Array
    status: Array


class FailureMode(NamedTuple):
    name: str
    failures: int
    part: int  # which of a fit's `part_laws` it is in
    fraction: float  # of that part's hazard; less than one where several modes share a fit


@dataclass(frozen=True)
class ModelWeight:
    """One of the models that a fit's bounds allow for."""

    model: str
    weight: float
    b10: float | None  # at the first condition reported


@dataclass(frozen=True)
class StatedPrior:
    """The user's prior on a parameter that stands for entry `index` of theta."""

    name: str
    index: int
    value: Stated
    prior: Prior


@dataclass(frozen=True, eq=False)
class PosteriorSample:
    chains: Array  # (chains, length, entries of theta)
    stated: list[StatedPrior]
    target: Any = None  # the `bayes.posterior.Posterior` that was sampled, if there is just one

    @cached_property
    def draws(self) -> Array:
        return self.chains.reshape(-1, self.chains.shape[-1])


@dataclass(frozen=True)
class Details:
    """The fields of a result that only some fits have."""

    between_units: tuple[list[str], Array] | None = None  # the path parameters' names and covariance
    transformations: tuple[str, ...] = ()
    priors: Mapping[str, str] | None = None
    dic: float | None = None


class Fit(ABC):
    """`theta` is the estimate. Methods that take a theta take a batch of them, one a row.

    The abstract members are enough for figures with Wald and bootstrap bounds, and a report.
    """

    theta: Array
    design: Design
    loglik: float | None = None
    warnings: tuple[Notice, ...] = ()
    unused_options: frozenset[str] = frozenset()  # of the method's, which this fit had no use for
    step = 1e-4  # in standard errors, for differentiating a figure

    stage: FirstStage | None = None  # for readings
    specimens: Specimens | None = None  # for a destructive test
    posterior: PosteriorSample | None = None  # if there is one, the bounds are credible bounds
    suspends_units = False  # a unit with no pseudo failure time counts as a suspension

    models: frozenset[str] = frozenset()  # the codes of the model checks whose faults it allows for
    shared_sigma: float | None = None  # the readings' scatter, where the paths differ in rate alone
    estimator_name = "maximum likelihood"  # by which theta was found
    label = ""  # what sets it apart among the fits that are averaged, beyond its path and distribution

    rival: "Fit | None" = None  # another model, under which its calibrated bounds are to hold as well
    least_life: float | None = None  # the lower bound of a B-life that has no estimate and no other bound

    failure_modes: tuple[FailureMode, ...] = ()
    parts: tuple["Fit", ...] = ()  # the fits of the causes that compete to end a life, if there are several
    term_sets = 1  # how many of them have coefficients of the terms in `loglik_with`
    some_never_fail = False  # for life data: its distribution allows for that

    has_estimate = True  # if not, its figures have a bound alone
    time_on_test: TimeOnTest | None = None  # if there is one, its bounds are in closed form
    has_profile = False  # `log_likelihood` peaks at theta, which allows likelihood-ratio bounds
    calibration: str | None = None  # how it is simulated: a key of `intervals.calibrated.schemes.SCHEMES`
    is_dear = False  # its likelihood costs many times one that is in closed form but for the rate
    why_not_calibrated = ""

    @property
    @abstractmethod
    def distribution_name(self) -> str: ...

    @property
    @abstractmethod
    def covariance(self) -> Array: ...

    @property
    @abstractmethod
    def groups(self) -> Array:
        """How many units each row of the data stands for: the bootstrap draws from these."""

    @abstractmethod
    def resample(self, weights: Array) -> Array:
        """The estimate for each row of `weights` on the groups; NaN where the fit fails."""

    @abstractmethod
    def law(self, theta: Array, row: Array) -> Law:
        """The life distribution at a row of the design."""

    @abstractmethod
    def parameters(self, theta: Array) -> dict[str, Quantity]: ...

    def log_likelihood(self, theta: Array) -> Array:
        raise NotImplementedError("A fit with `has_profile` gives its log likelihood.")

    def loglik_with(self, design: Design) -> float | None:
        """The greatest log likelihood under other terms, by which these are tested."""
        return None

    def part_laws(self, theta: Array, row: Array) -> list[Law]:
        """The life distribution that each cause would give by itself."""
        return [self.law(theta, row)]

    def part_name(self, part: int) -> str:
        return listing([mode.name for mode in self.failure_modes if mode.part == part], 3)

    def details(self) -> Details:
        return Details()

    def b10(self, condition: Condition) -> float:
        return float(
            self.law(self.theta[None], self.design.row(condition)).quantile(np.array([0.1])).value.item()
        )

    def weighed(self, condition: Condition) -> tuple[ModelWeight, ...]:
        """The models that its bounds allow for, if there are several."""
        return ()

    @property
    def averaged(self) -> Sequence["Fit"]:
        """The fits behind `weighed`."""
        return ()

    def under_other_priors(self) -> Mapping[str, Callable[[], "Fit"]]:
        """Refits, by the name of the change to the priors."""
        return {}

    def misfit(self) -> str | None:
        """The title of the distribution that was fitted to lives, if it lies far from them."""
        return None

    @property
    def as_options(self) -> str:
        """How a user would ask for this model by name, if it was chosen for them."""
        return ""

    def other_law(self) -> OtherLaw | None:
        return None

    def alone(self) -> "Fit":
        """For bounds that cannot allow for other models: this fit without them."""
        return self

    @property
    def life_distribution(self) -> Distribution | None:
        """If theta begins with the coefficients and log sigma of a distribution fitted to `lives`."""
        return None

    @property
    def stated_shape(self) -> float | None:
        """The Weibull shape that the user gave, if the fit holds it."""
        family = self.life_distribution
        return family.known_shape if family and family.name == "weibull" else None

    @property
    def noise_share(self) -> float:
        """The share of the variance of its log lives that measurement error makes."""
        return 0.0

    @property
    def noise_matters(self) -> bool:
        """Whether measurement error shifts sigma by a noticeable part of its standard error."""
        return bool(self.noise_share * np.sqrt(self.sample_size.number / 2) > 0.2)

    @property
    def ignores_noise(self) -> bool:
        """Whether it takes pseudo failure times as exact."""
        return False

    @property
    def scaling(self) -> Scaling | None:
        return self.stage.scaling if self.stage else None

    @property
    def path(self) -> tuple[str, str] | None:
        """Its name and equation."""
        return (self.scaling.path.name, self.scaling.equation) if self.scaling else None

    @property
    def rests_on_stage(self) -> bool:
        """Whether the stage's paths say how the units wear. If not, `own_lives` and `paths_ahead` do."""
        return "path-misfit" not in self.models

    def own_lives(self, options: Options) -> OwnLives:
        raise NotImplementedError("A fit that does not rest on its stage gives each unit's life.")

    def paths_ahead(self, units: Array, points: int) -> tuple[Array, Array]:
        """(unit, point): times from each unit's last reading to its life, and the readings expected then."""
        raise NotImplementedError("A fit that does not rest on its stage gives each unit's path.")

    @property
    def lives(self) -> tuple[LifeData, Design]:
        """The failure times, real or pseudo, that a report sets beside the fit, and their conditions."""
        assert self.stage is not None
        return self.stage.life, self.stage.design(self.stage.counted)

    @property
    def pooled_paths(self) -> Array | None:
        """Each unit's path as a model of the whole fleet predicts it; NaN for a unit that is not in it."""
        return None

    @property
    def sample_size(self) -> SampleSize:
        return SampleSize(float(np.sum(self.groups)), "units")

    @property
    def observations(self) -> float:
        """For the BIC."""
        return float(self.groups.sum())

    @property
    def parameter_count(self) -> int:
        """Of the model whose log likelihood is `loglik`."""
        return len(self.theta)

    @property
    def cost(self) -> int:
        """Roughly how many numbers one replicate holds at once, to size the batches."""
        return 4 * len(self.groups)
