"""What varies in a hierarchical model, where each part of it lies in theta, and how the terms act.

A unit's *first effect* is the log of its reciprocal rate, with a life-type distribution; or its rate, if that
is normal; or the reciprocal X of a power path's exponent (in logs unless X is skew-normal). The *size* is the
unsigned rate, or the exponent, that it stands for. The path's *other* parameters are shared by all units, or
are normal about a line in the first effect. All are in the unit-free scale of a `Scaling`, whose time is tau.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xldeg.data.conditions import Changes, Design, build_design, find_changes
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.least_squares import Readings
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.distributions import DISTRIBUTIONS, Distribution
from xldeg.models.paths.shape import CURVATURE, RATE, START
from xldeg.models.processes import Process
from xldeg.models.random_exponent import SKEWED, LogSkewNormal
from xldeg.numerics.linalg import ROUNDING, Array

NO_NOISE = ROUNDING**0.5  # the gauge's standard deviation in a model without gauge error


@dataclass(frozen=True)
class Variation:
    """The sources of scatter in a model."""

    effects: str  # the distribution of the first effect
    random: str = "rate"  # which path parameters vary between units: rate, all or none
    exponent: bool = False  # the first effect is that of the exponent
    process: Process | None = None
    noise: bool = True  # the gauge has errors

    @property
    def label(self) -> str:
        """The model in words, for a table of the models that were averaged."""
        effects = {
            "rate": f"{self.effects} effects",
            "all": f"{self.effects} effects on all parameters",
            "none": "units alike",
        }[self.random]
        if self.process is None:
            return effects
        label = f"{self.process.title}, {effects}"
        return f"{label}, gauge noise" if self.noise else label


class Parts(NamedTuple):
    """A batch of theta, taken apart. Each array is (batch, 1) unless its shape is given."""

    distribution: Distribution  # of the first effect
    beta: Array  # (batch, coefficients): of its location or, if the terms scale time, of that scaling
    sigma: Array  # its scale
    others: Array  # (batch, others): the means of the other path parameters
    loadings: Array  # (batch, random others): their slopes on the first effect's standard score
    root: Array  # (batch, random others, random others): of their covariance, given that score
    cluster_sd: Array
    diffusion: Array  # the process's variance for each unit of its mean function
    noise: Array  # the gauge's standard deviation


@dataclass(frozen=True, eq=False)
class Structure:
    """The layout of a model's theta, and the paths that it gives."""

    scaling: Scaling
    variation: Variation
    coefficients: int  # how many the design has
    scales_time: bool  # the terms do so; otherwise they act on the first effect
    clustered: bool
    fixed_starts: Array | None  # each unit's starting level, where that is not a parameter
    noisy_starts: bool  # the fixed starts are readings, and have the gauge's error
    random_start: bool  # the start varies between units, independently of the rate
    sign: float = 1.0  # of the rates
    log_curvature: bool = False  # theta holds the logarithm of the path's curvature

    @property
    def normal(self) -> bool:
        return self.variation.effects == "normal"

    @property
    def skewed(self) -> bool:
        return self.variation.effects == SKEWED

    @property
    def rate_varies(self) -> bool:
        return self.variation.random != "none"

    @property
    def all_vary(self) -> bool:
        return self.variation.random == "all"

    @cached_property
    def columns(self) -> list[int]:
        """Where the other parameters lie among a path's. With a random exponent, the one other is log phi."""
        if self.variation.exponent:
            return [RATE]
        left_out = [RATE] if self.fixed_starts is None else [RATE, START]
        return [j for j in range(self.scaling.shape.size) if j not in left_out]

    @cached_property
    def random_others(self) -> int:
        """How many of the other parameters vary between units. They come first."""
        if self.all_vary:
            return len(self.columns)
        return 1 if self.random_start else 0

    @cached_property
    def blocks(self) -> dict[str, slice]:
        """Where each named block lies in theta; empty if absent. Standard deviations are held as logs."""
        sizes = {
            "beta": self.coefficients,
            "sigma": 1 if self.rate_varies else 0,
            "shape": 1 if self.skewed else 0,
            "others": len(self.columns),
            "loadings": self.random_others if self.all_vary else 0,
            "sds": self.random_others,  # the diagonal of `Parts.root`
            "off_diagonal": self.random_others * (self.random_others - 1) // 2,
            "cluster": 1 if self.clustered else 0,
            "diffusion": 1 if self.variation.process else 0,
            "noise": 1 if self.variation.noise else 0,
        }
        ends = np.cumsum(list(sizes.values())).tolist()
        return {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}

    def join(self, **blocks: Array | float) -> Array:
        """A vector laid out like theta, from a value or values for each named block. The rest is zero."""
        theta = np.zeros(self.blocks["noise"].stop)
        for name, values in blocks.items():
            theta[self.blocks[name]] = values
        return theta

    def parts(self, theta: Array) -> Parts:
        """Takes a batch of theta apart. A source of scatter that the model lacks has no variance."""
        block = {name: theta[:, place] for name, place in self.blocks.items()}

        def sd(name: str, absent: float = 0.0) -> Array:
            return np.exp(block[name]) if block[name].shape[1] else np.full((len(theta), 1), absent)

        root = np.exp(block["sds"])[:, :, None] * np.eye(self.random_others)
        root[:, *np.tril_indices(self.random_others, -1)] = block["off_diagonal"]
        loadings = block["loadings"] if self.all_vary else np.zeros((len(theta), self.random_others))
        distribution = LogSkewNormal(block["shape"]) if self.skewed else DISTRIBUTIONS[self.variation.effects]
        spreads = sd("cluster"), sd("diffusion") ** 2, sd("noise", NO_NOISE)
        return Parts(distribution, block["beta"], sd("sigma"), block["others"], loadings, root, *spreads)

    @cached_property
    def standard_moments(self) -> tuple[float, float]:
        """The mean and sd of a normal that resembles the first effect, at location 0 and sigma 1."""
        if self.skewed:
            return 0.0, 1.0
        survivals = np.log([0.8413, 0.5, 0.1587])  # those of a normal at -1, 0 and 1
        low, median, high = DISTRIBUTIONS[self.variation.effects].deviation(survivals, np.ones(1))
        return float(median), round(float(high - low) / 2, 3)

    def moments(self, parts: Parts) -> tuple[Array, Array]:
        """The mean and sd of a normal that resembles the first effect less its location, (batch, 1)."""
        mean, sd = self.standard_moments
        return mean * parts.sigma, sd * parts.sigma

    def location(self, parts: Parts, matrix: Array) -> Array:
        """The first effect's location at each row of a design matrix, (batch, rows)."""
        return parts.beta[:, :1] + np.zeros(len(matrix)) if self.scales_time else parts.beta @ matrix.T

    def acceleration(self, parts: Parts) -> Array:
        """The terms' coefficients in the log acceleration factor of tau; empty unless they scale time."""
        coefficients = parts.beta[:, 1:] if self.scales_time else parts.beta[:, :0]
        return coefficients if self.normal else -coefficients

    def size_of(self, first: Array) -> Array:
        """The unsigned rate, or the exponent, that a first effect stands for."""
        if self.normal:
            return first
        return 1 / first if self.skewed else np.exp(-first)

    def paths(self, size: Array, others: Array, starts: Array | None = None) -> Array:
        """The parameters of the paths with these sizes and `others`, which like them are on the last axis.

        If the model's starts are fixed, they are `starts`, or by default the units' median.
        """
        theta = np.zeros((*np.broadcast_shapes(size.shape, others.shape[:-1]), self.scaling.shape.size))
        if self.fixed_starts is not None:
            theta[..., START] = np.median(self.fixed_starts) if starts is None else starts
        if self.variation.exponent:
            theta[..., RATE] = self.sign * np.exp(others[..., 0] + size * np.log(self.scaling.span))
            theta[..., CURVATURE] = size
            return theta
        theta[..., RATE], theta[..., self.columns] = self.sign * size, others
        if self.log_curvature:
            theta[..., CURVATURE] = np.exp(theta[..., CURVATURE])
        return theta


@dataclass(frozen=True, eq=False)
class Exposure:
    """A model's readings, with the conditions under which they were reached.

    A unit under the condition x ages exp(x'c) times as fast as one at the average condition. Where conditions
    change, its equivalent age is the sum of the intervals' lengths times that acceleration factor: the
    cumulative exposure model (Nelson 1980).
    """

    stage: FirstStage
    units: Array
    rows: Array  # of the stage's readings, unit after unit
    design: Design  # with a row for each unit or, if there are `changes`, for each reading
    changes: Changes | None

    @classmethod
    def of(cls, stage: FirstStage, units: Array, kept: Array) -> "Exposure":
        """The readings of `units`, in that order, that the mask `kept` marks among the stage's."""
        data = stage.data
        place = np.full(len(data.labels), -1)
        place[units] = np.arange(len(units))
        rows = np.flatnonzero(kept & (place[data.unit] >= 0))
        rows = rows[np.argsort(place[data.unit[rows]], kind="stable")]
        changes = find_changes(data, stage.options)
        design = build_design(changes.covariates, stage.options, rows) if changes else stage.design(units)
        return cls(stage, units, rows, design, changes)

    @cached_property
    def readings(self) -> Readings:
        """The readings in `rows`, with their units renumbered by their places in `units`."""
        whole, rows = self.stage.fits.readings, self.rows
        unit = np.cumsum(np.diff(whole.unit[rows], prepend=-1) != 0) - 1
        kept = {name: getattr(whole, name)[rows] for name in ("tau", "level", "response")}
        return replace(whole, unit=unit, size=len(self.units), **kept)

    @cached_property
    def first_rows(self) -> Array:
        """The index in `readings` of each unit's first reading."""
        return np.cumsum(self.readings.counts) - self.readings.counts

    @cached_property
    def unit_matrix(self) -> Array:
        """A row of the design for each unit: the mean of its readings' rows, if conditions change."""
        if self.changes:
            return self.readings.total(self.design.matrix.T).T / self.readings.counts[:, None]
        return self.design.matrix

    def equivalent_ages(self, acceleration: Array) -> Array:
        """Under changing conditions, each reading's age at the average one, in the user's unit of time.

        `acceleration` is (batch, terms), as from `Structure.acceleration`. The ages are (batch, readings).
        """
        stage, readings = self.stage, self.readings
        origins = np.zeros(len(self.units))
        if stage.options.baseline == "first":
            origins = stage.screened.first(stage.screened.times)[self.units]
        times = stage.data.times[self.rows]
        before = np.r_[0, times[:-1]]
        before[self.first_rows] = origins
        factors = np.exp(stage.scaling.time_power * acceleration @ self.design.matrix[:, 1:].T)
        steps = (times - before) * factors
        totals = np.cumsum(steps, axis=1)
        return readings.each(origins) + totals - readings.each((totals - steps)[:, self.first_rows])

    def tau(self, acceleration: Array) -> Array:
        """Each reading's equivalent tau at the average condition: (batch, readings), or one row for all."""
        scaling, readings = self.stage.scaling, self.readings
        if not acceleration.size:
            return readings.tau[None]
        if self.changes:
            return scaling.tau(self.equivalent_ages(acceleration), readings.each(scaling.offsets[self.units]))
        return scaling.accelerated(readings.tau, readings.each(acceleration @ self.design.matrix[:, 1:].T))
