"""Readings as paths whose parameters vary between units, with those effects integrated out.

    L(theta) = product over units of  integral p(readings | b) g(b; theta) db

A cluster's effect moves the rates of all its units, and is integrated out around that. The model is that of
Freitas et al. (2010) and Ferreira (2011), and for a random exponent that of Ba Dakhn et al. (2024).
"""

from copy import copy
from dataclasses import replace

import numpy as np

from xldeg.data.conditions import Condition, Design, condition_name, reported_conditions
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.fit import ACCUMULATING_WEAR, LifeDistribution, SampleSize
from xldeg.methods.hierarchical.exposure import Exposure
from xldeg.methods.hierarchical.increments import IncrementIntegral
from xldeg.methods.hierarchical.laws import Laws
from xldeg.methods.hierarchical.line_integral import LineIntegral
from xldeg.methods.hierarchical.naming import Naming
from xldeg.methods.hierarchical.priors import default_priors
from xldeg.methods.hierarchical.rate_integral import RateIntegral
from xldeg.methods.hierarchical.starts import Start, find_start
from xldeg.methods.hierarchical.structure import Parts, Structure, Variation
from xldeg.methods.hierarchical.vector_integral import VectorIntegral
from xldeg.methods.likelihood_model import DefaultPrior, LikelihoodModel
from xldeg.methods.paths.first_stage import FirstStage, first_stage
from xldeg.models.processes import Monotone
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.numerics.quadrature import log_integral

_CLUSTER_NODES = 5
_IN_FLIGHT = 150_000  # numbers, which keeps them in the processor's cache


def _starting(stage: FirstStage, units: Array, variation: Variation) -> tuple[Array | None, bool, bool]:
    """The units' pins, whether they are noisy, and whether the start is a random effect instead.

    First readings are measurements like any other, so with baseline=first the true starts are estimated.
    After renormalising, or on a power path, the others are measured from the first and share its error.
    """
    scaling, data = stage.scaling, stage.data
    if scaling.pins is None:
        levels = data.first(stage.fits.readings.level)[units]
        restated = variation.process and not np.ptp(levels) and not data.first(data.times)[units].any()
        return (levels, False, False) if restated else (None, False, variation.process is not None)
    pins = scaling.pins[units]
    if stage.options.baseline != "first" or (scaling.log_fit and scaling.shape.from_origin):
        return pins, False, False
    if stage.options.renormalise or scaling.shape.from_origin:
        return pins, True, False
    return (None, False, True) if np.ptp(pins) else (pins, False, False)


class HierarchicalModel(LikelihoodModel):
    """`clusters` numbers each unit's cluster, in runs."""

    stage: FirstStage
    calibration = "matching"

    def __init__(
        self,
        stage: FirstStage,
        units: Array,
        variation: Variation,
        clusters: Array | None = None,
        design: Design | None = None,
    ) -> None:
        scaling, readings = stage.scaling, stage.fits.readings
        self.stage, self.units, self.variation, self.clusters = stage, units, variation, clusters
        pins, noisy_pins, random_start = _starting(stage, units, variation)
        kept = np.ones(len(readings.tau), bool)
        if pins is not None:  # a reading that only restates the baseline measures nothing
            starts = np.full(readings.size, np.nan)
            starts[units] = pins
            kept = (readings.tau != 0) | (readings.level != readings.each(starts))
        exposure = Exposure.of(stage, units, kept)
        self.exposure = exposure = replace(exposure, design=design) if design else exposure
        self.design = exposure.design
        scales_time = bool(exposure.changes or variation.process) or not (
            scaling.rate_is_pace or variation.exponent
        )
        structure = Structure(
            scaling,
            variation,
            len(self.design.names),
            scales_time,
            clusters is not None,
            random_start,
            pins,
            noisy_pins,
        )
        self.begun = begun = find_start(structure, exposure)
        self.structure, self.start, self.scale = begun.structure, begun.theta, begun.scale
        self._assemble()

    def _assemble(self) -> None:
        stage, units, variation, exposure = self.stage, self.units, self.variation, self.exposure
        scaling, clusters = stage.scaling, self.clusters
        self.laws = Laws(
            self.structure, scaling.offsets[units], exposure.readings.level[exposure.firsts], self.start
        )
        self.name = self.laws.name
        if (variation.process or variation.exponent) and not self.laws.alike:
            raise XldegError(
                "This model needs all paths to start at one time. Give a number as baseline, or none, or use "
                "method=mixed."
            )
        self.naming = Naming(
            self.structure, self.design, self.laws, stage.options.cluster if clusters is not None else None
        )
        self.integral, self.label = self._integral(), variation.label
        self.models = frozenset({"noise-bias", *([ACCUMULATING_WEAR] if variation.process else [])})
        self.settle(self.start)

    def _integral(self) -> RateIntegral | VectorIntegral:
        structure, variation, scaling, begun = self.structure, self.variation, self.stage.scaling, self.begun
        proportional = scaling.shape.linear_in_rate and scaling.log_fit == scaling.path.logged
        if isinstance(variation.process, Monotone):
            return IncrementIntegral(structure, self.exposure, begun.sizes, self.start)
        if proportional and not variation.exponent and not (variation.random == "all" and structure.varying):
            return RateIntegral(structure, self.exposure, begun.sizes, self.start)
        if scaling.is_linear and not variation.exponent:
            return LineIntegral(structure, self.exposure, begun.sizes, self.start)
        return VectorIntegral(structure, self.exposure, begun.firsts, begun.blur, self.start)

    def _cluster_peaks(self, parts: Parts, location: Array) -> tuple[Array, Array]:
        """About the mode and the spread of each cluster's effect, from the units' own first effects."""
        assert self.clusters is not None
        firsts, (centre, width) = np.flatnonzero(np.diff(self.clusters, prepend=-1)), self.structure.standard
        weights = 1 / ((width * parts.sigma) ** 2 + self.begun.blur**2)
        precision = np.add.reduceat(weights, firsts, axis=1) + parts.cluster_sd**-2
        off = np.add.reduceat(weights * (self.begun.firsts - location - centre * parts.sigma), firsts, axis=1)
        return off / precision, precision**-0.5

    def _located(self, theta: Array) -> tuple[Parts, Array]:
        """The parts of one theta, and each unit's location with its cluster's likeliest effect."""
        parts = self.structure.parts(theta[None])
        location = self.structure.location(parts, self.exposure.unit_matrix)
        if self.clusters is not None:
            location = location + self._cluster_peaks(parts, location)[0][:, self.clusters]
        return parts, location

    def settle(self, theta: Array) -> None:
        """Places the quadrature for estimates near this one."""
        self.integral.settle(*self._located(theta))

    def predicted_paths(self, theta: Array) -> Array:
        return self.integral.predicted_paths(*self._located(theta))

    def _of_groups(self, theta: Array) -> Array:
        parts = self.structure.parts(theta)
        location, clusters = self.structure.location(parts, self.exposure.unit_matrix), self.clusters
        if clusters is None:
            return self.integral.log_likelihoods(parts, location[None])[0]

        def log_integrand(effect: Array) -> Array:
            units = self.integral.log_likelihoods(parts, location + effect[..., clusters])
            density = -((effect / parts.cluster_sd) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * parts.cluster_sd)
            return np.add.reduceat(units, np.flatnonzero(np.diff(clusters, prepend=-1)), axis=-1) + density

        return log_integral(log_integrand, *self._cluster_peaks(parts, location), _CLUSTER_NODES)

    def group_log_likelihoods(self, theta: Array) -> Array:
        """Of each unit or cluster, in the unit-free scale."""
        pieces = np.array_split(theta, min(len(theta), 1 + len(theta) * self.integral.cost // _IN_FLIGHT))
        return np.concatenate([self._of_groups(piece) for piece in pieces])

    def log_likelihood(self, theta: Array, weights: Array | None = None) -> Array:
        groups = self.group_log_likelihoods(theta)
        total = groups.sum(1) if weights is None else (weights * groups).sum(1)
        return total - len(self.exposure.rows) * np.log(self.stage.scaling.noise_unit)

    @property
    def groups(self) -> Array:
        return np.ones(len(self.units) if self.clusters is None else self.clusters[-1] + 1)

    @property
    def sample_size(self) -> SampleSize:
        return SampleSize(len(self.groups), "units" if self.clusters is None else "clusters")

    def stage_at(self, theta: Array) -> FirstStage:
        """Where conditions change, each unit's own path is fitted on its equivalent age."""
        stage, exposure = self.stage, self.exposure
        if exposure.changes is None:
            return stage
        coefficients = self.structure.pace_coefficients(self.structure.parts(theta[None]))
        pace = np.exp(stage.scaling.time_power * coefficients[0] @ self.design.row(self._reference)[1:])
        times = stage.data.times.copy()
        times[exposure.rows] = exposure.ages(coefficients)[0] / pace
        data = replace(stage.data, times=times, covariates={}).keep(np.isin(stage.data.unit, self.units))
        aged = first_stage(data, stage.options.but(terms=None), stage.scaling.path)
        return replace(aged, by_the_clock=stage.data)

    @property
    def _reference(self) -> Condition:
        return reported_conditions(self.design, self.stage.options)[0][0]

    def lives_of(self, stage: FirstStage) -> tuple[LifeData, Design]:
        if self.exposure.changes is None:
            return super().lives_of(stage)
        size, design = len(stage.counted), self.design
        values = {
            name: np.full(size, level, design.values[name].dtype) for name, level in self._reference.items()
        }
        return stage.life, replace(design, values=values, size=size)

    def shared_sigma(self, theta: Array) -> float | None:
        structure = self.structure
        if structure.varying or self.variation.process or self.variation.exponent:
            return None
        return float(structure.parts(theta[None]).noise.item())

    def warnings(self, theta: Array) -> tuple[Notice, ...]:
        if (changes := self.exposure.changes) is None:
            return self.cautions
        text = (
            f"The conditions change during units' lives, first at {changes.first}. Each is taken to have "
            "held since the unit's reading before, and their effects on its age add up. The units' own "
            f"times are equivalent ages at {condition_name(self._reference)}."
        )
        return *self.cautions, Notice("changing-conditions", text)

    def with_effects(self, effects: str, theta: Array) -> "HierarchicalModel":
        """The same model with another law of the log reciprocal rate, started from this one's estimate."""
        other, start = copy(self), theta.copy()
        other.variation = replace(self.variation, effects=effects)
        other.structure = replace(self.structure, variation=other.variation)
        (centre, width), (new_centre, new_width) = self.structure.standard, other.structure.standard
        spread = self.structure.places["sigma"].start
        start[0] += (centre - new_centre * width / new_width) * np.exp(theta[spread])
        start[spread] += np.log(width / new_width)
        other.begun = Start(other.structure, *self.begun[1:])
        other.start = np.maximum(start, self.begun.floor - 3)
        other.__dict__.pop("_names", None)
        other._assemble()
        return other

    def with_design(self, design: Design) -> "HierarchicalModel":
        return HierarchicalModel(self.stage, self.units, self.variation, self.clusters, design)

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        return self.laws.at(self.structure.parts(theta), row)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return self.naming.of_reciprocal_rate(self.structure.parts(theta))

    def default_priors(self) -> list[DefaultPrior]:
        return default_priors(self, self.naming, self.begun)
