"""What the two-stage and mixed methods share: a normal population of (transformed) path parameters."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from xldeg.methods.fit import Details, Fit, Inference
from xldeg.methods.path_law import PathLaw, path_law
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.paths.shape import START
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array, cholesky


@dataclass(frozen=True, eq=False)
class VarianceComponent:
    """Variation at one level (units, or clusters), for a batch of fits."""

    covariance: Array
    noise: Array  # the covariance of a typical member's estimate about its own truth
    scatter: Array  # of the members' estimates: covariance plus noise, unless the covariance is held at zero


@dataclass(frozen=True, eq=False)
class Population:
    """A batch of fits. theta is the fixed effects, each level's Cholesky factor, and log sigma_e."""

    fixed: Array
    fixed_root: Array  # of the fixed effects' covariance
    levels: list[VarianceComponent]
    log_sigma: Array

    @property
    def theta(self) -> Array:
        return pack(self.fixed, [level.covariance for level in self.levels], self.log_sigma)

    def unpack(self, theta: Array) -> tuple[Array, list[Array], Array]:
        """The fixed effects, each level's factor, and log sigma_e."""
        start, roots = self.fixed.shape[1], []
        for level in self.levels:
            size = level.covariance.shape[-1]
            roots.append(lower_triangle(theta[:, start : start + size * (size + 1) // 2], size))
            start += size * (size + 1) // 2
        return theta[:, : self.fixed.shape[1]], roots, theta[:, -1:]


def lower_triangle(entries: Array, size: int) -> Array:
    matrices = np.zeros((len(entries), size, size))
    matrices[:, *np.tril_indices(size)] = entries
    return matrices


def pack(fixed: Array, covariances: list[Array], log_sigma: Array) -> Array:
    roots = [cholesky(each, semidefinite=True)[:, *np.tril_indices(each.shape[-1])] for each in covariances]
    return np.column_stack([fixed, *roots, log_sigma])


class PopulationFit(Fit):
    stage: FirstStage
    paths_scaling: Scaling  # the stage's, or one whose paths have their pace as well
    units: Array  # those that were fitted
    columns: list[int]  # which entry of a path's theta each transformed parameter is; the rate is first
    estimate: Population
    inference = Inference("studentised", step=0.05)

    @abstractmethod
    def simulate(self, generator: np.random.Generator, count: int) -> Population:
        """Fits to `count` fleets drawn from this one's model, noise and all."""

    @abstractmethod
    def restore(self, phi: Array) -> Array:
        """Undo the transformation."""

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
        """Each path's theta, with any pinned start taken from `units`."""
        theta = np.zeros((*phi.shape[:-1], self.paths_scaling.shape.size))
        if self.paths_scaling.pins is not None:
            theta[..., START] = self.paths_scaling.pins[units]
        theta[..., self.columns] = self.restore(phi)
        return theta

    @property
    def rate_alone(self) -> bool:
        """Whether units differ in nothing but their rate."""
        scaling = self.paths_scaling
        starts = np.ptp(scaling.offsets[self.units]) + (
            0 if scaling.pins is None else np.ptp(scaling.pins[self.units])
        )
        return self.estimate.levels[0].covariance.shape[-1] == 1 and not starts

    @property
    def is_power_of_rate(self) -> bool:
        scaling = self.paths_scaling
        closed = scaling.shape.rate_is_pace
        return self.rate_alone and closed and scaling.time_scale != "log" and not scaling.offsets.any()

    def life_distribution(self, theta: Array, row: Array) -> PathLaw:
        scaling = self.paths_scaling

        def life_of(phi: Array, uniform: Array) -> Array:
            units = self.units[(uniform * len(self.units)).astype(int)]
            return scaling.life(self.paths(phi, units), scaling.offsets[units])

        capped = not (self.rate_stays_positive and self.is_power_of_rate)
        mean, root = self.population(theta, row)
        return path_law(life_of, mean, root, rate_alone=self.rate_alone, capped=capped, fine=len(theta) == 1)

    def details(self) -> Details:
        names, covariance = self.between_units(self.theta[None])
        return Details(between_units=(names, covariance[0]))

    def measurement_error(self, theta: Array) -> dict[str, Quantity]:
        return {"sigma_e": Quantity.from_log(theta[:, -1:] + np.log(self.paths_scaling.noise_unit))}
