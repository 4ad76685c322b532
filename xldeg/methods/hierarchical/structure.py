"""What varies in a hierarchical model, and where each part of it lies in theta.

A unit's first effect is the log of its reciprocal rate, with a life-type distribution; or its rate, if that
is normal; or the reciprocal X of a power path's exponent (in logs unless X is skew-normal). Its other path
parameters are shared, or normal about a line in that effect.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xldeg.methods.paths.scaling import Scaling
from xldeg.models.distributions import DISTRIBUTIONS, Distribution
from xldeg.models.exponent_laws import SKEWED, LogSkewNormal
from xldeg.models.paths.shape import CURVATURE, RATE, START
from xldeg.models.processes import Process
from xldeg.numerics.linalg import ROUNDING, Array

NO_NOISE = ROUNDING**0.5


@dataclass(frozen=True)
class Variation:
    """The sources of scatter in a model."""

    effects: str  # the distribution of the first effect
    random: str = "rate"  # which path parameters vary between units: rate, all or none
    exponent: bool = False
    process: Process | None = None
    noise: bool = True  # of the gauge

    @property
    def label(self) -> str:
        effects = {
            "rate": f"{self.effects} effects",
            "all": f"{self.effects} effects on all parameters",
            "none": "units alike",
        }
        if self.process is None:
            return effects[self.random]
        return ", ".join([self.process.title, effects[self.random], *(["gauge noise"] if self.noise else [])])


class Parts(NamedTuple):
    """A batch of theta, taken apart. Each has a row for each member of the batch."""

    law: Distribution
    beta: Array  # of the first effect's location and, if terms scale time, of minus the log pace
    sigma: Array
    others: Array  # the means of the other path parameters
    loadings: Array  # of those that vary, on the first effect's standard score
    root: Array  # of their covariance, given that score
    cluster_sd: Array
    diffusion: Array  # the process's variance for each unit of its mean function
    noise: Array


@dataclass(frozen=True, eq=False)
class Structure:
    scaling: Scaling
    variation: Variation
    coefficients: int
    scales_time: bool  # the terms do so; otherwise they act on the first effect
    clustered: bool
    random_start: bool  # and independent of the rate
    pins: Array | None  # each unit's start, where that is not a parameter
    noisy_pins: bool  # they are readings, and err as readings do
    sign: float = 1.0  # of the rates
    log_curvature: bool = False

    @property
    def normal(self) -> bool:
        return self.variation.effects == "normal"

    @property
    def skewed(self) -> bool:
        return self.variation.effects == SKEWED

    @property
    def varies(self) -> bool:
        return self.variation.random != "none"

    @cached_property
    def columns(self) -> list[int]:
        """The entries of a path's theta that the other parameters stand for. With an exponent, log phi."""
        if self.variation.exponent:
            return [RATE]
        return [j for j in range(self.scaling.shape.size) if j != RATE and (j != START or self.pins is None)]

    @cached_property
    def varying(self) -> int:
        """How many of the others vary between units. They come first."""
        return len(self.columns) if self.variation.random == "all" else int(self.random_start)

    @cached_property
    def places(self) -> dict[str, slice]:
        """Standard deviations are in theta as logarithms."""
        sizes = {
            "beta": self.coefficients,
            "sigma": int(self.varies),
            "shape": int(self.skewed),
            "others": len(self.columns),
            "loadings": self.varying if self.variation.random == "all" else 0,
            "sds": self.varying,
            "crossed": self.varying * (self.varying - 1) // 2,
            "cluster": int(self.clustered),
            "diffusion": int(self.variation.process is not None),
            "noise": int(self.variation.noise),
        }
        ends = np.cumsum(list(sizes.values())).tolist()
        return {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}

    def join(self, **blocks: Array | float) -> Array:
        """One theta, from a value or values for each of `places`."""
        theta = np.zeros(self.places["noise"].stop)
        for name, values in blocks.items():
            theta[self.places[name]] = values
        return theta

    def parts(self, theta: Array) -> Parts:
        block = {name: theta[:, place] for name, place in self.places.items()}

        def sd(name: str, absent: float = 0.0) -> Array:
            return np.exp(block[name]) if block[name].shape[1] else np.full((len(theta), 1), absent)

        root = np.exp(block["sds"])[:, :, None] * np.eye(self.varying)
        root[:, *np.tril_indices(self.varying, -1)] = block["crossed"]
        loadings = block["loadings"] if block["loadings"].shape[1] else np.zeros((len(theta), self.varying))
        law = LogSkewNormal(block["shape"]) if self.skewed else DISTRIBUTIONS[self.variation.effects]
        spreads = sd("cluster"), sd("diffusion") ** 2, sd("noise", NO_NOISE)
        return Parts(law, block["beta"], sd("sigma"), block["others"], loadings, root, *spreads)

    @cached_property
    def standard(self) -> tuple[float, float]:
        """About the first effect's mean and standard deviation, at a location of 0 and a sigma of 1."""
        if self.skewed:
            return 0.0, 1.0
        low, middle, high = DISTRIBUTIONS[self.variation.effects].deviation(
            np.log([0.8413, 0.5, 0.1587]), np.ones(1)
        )
        return float(middle), round(float(high - low) / 2, 3)

    def location(self, parts: Parts, matrix: Array) -> Array:
        """Of the first effect, at each row of a design matrix."""
        return parts.beta[:, :1] + np.zeros(len(matrix)) if self.scales_time else parts.beta @ matrix.T

    def pace_coefficients(self, parts: Parts) -> Array:
        """Of the log pace on the terms; none unless they scale time."""
        coefficients = parts.beta[:, 1:] if self.scales_time else parts.beta[:, :0]
        return coefficients if self.normal else -coefficients

    def size_of(self, first: Array) -> Array:
        """The rate, or exponent, that a first effect stands for."""
        return first if self.normal else 1 / first if self.skewed else np.exp(-first)

    def paths(self, size: Array, others: Array, pins: Array | float | None = None) -> Array:
        """Each path's theta. `others` has the parameters on its last axis; `pins` default to the median."""
        theta = np.zeros((*np.broadcast_shapes(size.shape, others.shape[:-1]), self.scaling.shape.size))
        if self.pins is not None:
            theta[..., START] = np.median(self.pins) if pins is None else pins
        if self.variation.exponent:
            theta[..., RATE] = self.sign * np.exp(others[..., 0] + size * np.log(self.scaling.span))
            theta[..., CURVATURE] = size
            return theta
        theta[..., RATE], theta[..., self.columns] = self.sign * size, others
        if self.log_curvature:
            theta[..., CURVATURE] = np.exp(theta[..., CURVATURE])
        return theta
