"""What the two-stage and mixed methods share: a normal population of transformed path parameters.

A unit's path has the parameters theta. Transformed towards normality, and with the rate first, they are phi.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xldeg.methods.fit import Details, Fit, Inference
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.simulated_lives import TabulatedLives, population_lives
from xldeg.models.paths.shape import START
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array, cholesky


@dataclass(frozen=True, eq=False)
class VarianceComponent:
    """Variation between units, or between clusters. Each array is (batch, varying, varying)."""

    covariance: Array
    noise: Array  # the covariance of a typical member's estimate about its own truth
    scatter: Array  # of the members' estimates: covariance plus noise, unless the covariance is held at zero


@dataclass(frozen=True, eq=False)
class Population:
    """A batch of estimates of the population of path parameters."""

    fixed: Array  # (batch, fixed effects)
    fixed_root: Array  # (batch, fixed effects, fixed effects): a square root of their covariance
    levels: list[VarianceComponent]
    log_sigma: Array  # (batch,): of the measurement error

    @property
    def theta(self) -> Array:
        return pack(self.fixed, [level.covariance for level in self.levels], self.log_sigma)

    def unpack(self, theta: Array) -> tuple[Array, list[Array], Array]:
        """Splits a batch of theta into the fixed effects, each level's Cholesky factor, and log sigma_e."""
        start, roots = self.fixed.shape[1], []
        for level in self.levels:
            size = level.covariance.shape[-1]
            roots.append(lower_triangle(theta[:, start : start + size * (size + 1) // 2], size))
            start += size * (size + 1) // 2
        return theta[:, : self.fixed.shape[1]], roots, theta[:, -1:]


def lower_triangle(entries: Array, size: int) -> Array:
    """Lower triangular matrices, (batch, size, size), from their entries row by row."""
    matrices = np.zeros((len(entries), size, size))
    matrices[:, *np.tril_indices(size)] = entries
    return matrices


def pack(fixed: Array, covariances: list[Array], log_sigma: Array) -> Array:
    """Joins the fixed effects, each covariance's Cholesky factor and log sigma_e into a batch of theta."""
    roots = [
        cholesky(matrix, semidefinite=True)[:, *np.tril_indices(matrix.shape[-1])] for matrix in covariances
    ]
    return np.column_stack([fixed, *roots, log_sigma])


class RandomEffectsFit(Fit):
    """A fit whose life distribution follows from a normal population of path parameters."""

    stage: FirstStage
    paths_scaling: Scaling  # the stage's, or one whose paths have a log acceleration as a last parameter
    units: Array  # the indices of those that were fitted
    columns: list[int]  # which entry of a path's theta each transformed parameter is; the rate is first
    estimate: Population
    inference = Inference("studentised", step=0.05)

    @abstractmethod
    def simulate(self, generator: np.random.Generator, count: int) -> Population:
        """Simulates `count` fleets from this fit, with measurement error, and returns their estimates."""

    @abstractmethod
    def restore(self, phi: Array) -> Array:
        """Converts transformed parameters phi back to those `columns` of a path's theta."""

    @abstractmethod
    def population(self, theta: Array, row: Array) -> tuple[Array, Array]:
        """The mean of the transformed parameters at a row of the design, and a root of their covariance."""

    @abstractmethod
    def between_units(self, theta: Array) -> tuple[list[str], Array]:
        """The varying parameters' names and covariance, in the user's units."""

    @property
    @abstractmethod
    def rate_stays_positive(self) -> bool: ...

    def paths(self, phi: Array, units: Array) -> Array:
        """Converts transformed parameters to whole paths' theta, with any pinned starts those of `units`."""
        theta = np.zeros((*phi.shape[:-1], self.paths_scaling.shape.size))
        if self.paths_scaling.pins is not None:
            theta[..., START] = self.paths_scaling.pins[units]
        theta[..., self.columns] = self.restore(phi)
        return theta

    @property
    def rate_alone(self) -> bool:
        """Whether units differ in nothing but their rate."""
        scaling = self.paths_scaling
        starts_differ = np.ptp(scaling.offsets[self.units]) or (
            scaling.pins is not None and np.ptp(scaling.pins[self.units])
        )
        return self.estimate.levels[0].covariance.shape[-1] == 1 and not starts_differ

    @property
    def is_power_of_rate(self) -> bool:
        """Whether life is proportional to a power of the rate, so that it is lognormal if the rate is."""
        return (
            self.rate_alone and self.paths_scaling.rate_scales_time and not self.paths_scaling.offsets.any()
        )

    def life_distribution(self, theta: Array, row: Array) -> TabulatedLives:
        scaling = self.paths_scaling

        def life_of(phi: Array, uniform: Array) -> Array:
            units = self.units[(uniform * len(self.units)).astype(int)]
            return scaling.life(self.paths(phi, units), scaling.offsets[units])

        capped = not (self.rate_stays_positive and self.is_power_of_rate)
        mean, root = self.population(theta, row)
        return population_lives(life_of, mean, root, rate_alone=self.rate_alone, capped=capped)

    def details(self) -> Details:
        names, covariance = self.between_units(self.theta[None])
        return Details(between_units=(names, covariance[0]))

    def measurement_error(self, theta: Array) -> dict[str, Quantity]:
        return {"sigma_e": Quantity.from_log(theta[:, -1:] + np.log(self.paths_scaling.noise_unit))}


@dataclass(frozen=True)
class Transform:
    """A transformation that brings a path parameter's variation between units near to normal."""

    name: str
    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]
    keeps_sign: bool = False  # every normal value maps to a parameter of the same sign


IDENTITY = Transform("none", lambda x: x, lambda x: x)


def logarithm(sign: float) -> Transform:
    """The log transformation for a parameter that always has this sign."""
    return Transform("log", lambda x: np.log(sign * x), lambda x: sign * np.exp(x), keeps_sign=True)
