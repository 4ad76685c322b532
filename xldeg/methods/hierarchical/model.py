"""Readings as paths whose parameters vary between units, with those effects integrated out.

    L(theta) = product over units of  integral p(readings | b) g(b; theta) db

A cluster's effect moves the rates of all its units, and is integrated out around that. The model is that of
Freitas et al. (2010) and Ferreira (2011), and for a random exponent that of Ba Dakhn et al. (2024).
`structure` says what b and theta hold.
"""

from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xldeg.data.conditions import Condition, Design, condition_name, reported_conditions
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.fit import ACCUMULATING_WEAR, LifeDistribution, SampleSize
from xldeg.methods.hierarchical.integrals import CorrelatedStartIntegral, IncrementIntegral, RateIntegral
from xldeg.methods.hierarchical.lives import LifeModel
from xldeg.methods.hierarchical.parameters import ParameterNames, default_priors
from xldeg.methods.hierarchical.starts import find_start
from xldeg.methods.hierarchical.structure import Exposure, Parts, Structure, Variation
from xldeg.methods.hierarchical.vector_integral import VectorIntegral
from xldeg.methods.likelihood_model import DefaultPrior, LikelihoodModel, in_pieces
from xldeg.methods.paths.first_stage import FirstStage, first_stage
from xldeg.models.processes import Monotone
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics.grids import log_integral
from xldeg.numerics.linalg import Array

_CLUSTER_NODES = 5  # few: each costs a whole likelihood, and a cluster's integrand is nearly normal
_NUMBERS_AT_ONCE = 150_000  # few enough to stay in the processor's cache


class _Starts(NamedTuple):
    """The like-named fields of a `Structure`. By default, all units share one estimated start."""

    fixed: Array | None = None
    noisy: bool = False
    random: bool = False


def _starts(stage: FirstStage, units: Array, variation: Variation) -> _Starts:
    """How the units' starting levels are modelled, given the baseline.

    First readings are measurements like any other, so with baseline=first the true starts are estimated.
    After renormalising, or on a power path, the others are measured from the first and share its error.
    """
    scaling, data = stage.scaling, stage.data
    if scaling.pins is None:
        if not variation.process:
            return _Starts()
        levels = data.first(stage.fits.readings.level)[units]
        all_nominal = not np.ptp(levels) and not data.first(data.times)[units].any()
        return _Starts(levels) if all_nominal else _Starts(random=True)
    baselines = scaling.pins[units]
    if stage.options.baseline != "first" or (scaling.log_fit and scaling.shape.from_origin):
        return _Starts(baselines)
    if stage.options.renormalise or scaling.shape.from_origin:
        return _Starts(baselines, noisy=True)
    return _Starts(random=True) if np.ptp(baselines) else _Starts(baselines)


def _measured(stage: FirstStage, units: Array, fixed_starts: Array | None) -> Array:
    """A mask of the stage's readings, without those at time zero that only restate a unit's fixed start."""
    readings = stage.fits.readings
    starts = np.full(readings.size, np.nan)
    if fixed_starts is not None:
        starts[units] = fixed_starts
    return (readings.tau != 0) | (readings.level != readings.each(starts))


class HierarchicalModel(LikelihoodModel):
    """The model of the readings of `units`. `clusters` numbers each one's cluster, and must be sorted."""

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
        self.stage, self.units, self.variation, self.clusters = stage, units, variation, clusters
        starts = _starts(stage, units, variation)
        exposure = Exposure.of(stage, units, _measured(stage, units, starts.fixed))
        self.exposure = replace(exposure, design=design) if design else exposure
        self.design = self.exposure.design
        terms_can_act_on_effect = stage.scaling.rate_scales_time or variation.exponent
        scales_time = bool(exposure.changes or variation.process) or not terms_can_act_on_effect
        structure = Structure(
            stage.scaling, variation, len(self.design.names), scales_time, clusters is not None, *starts
        )
        self.initial = find_start(structure, self.exposure)
        self.structure, self.start, self.scale = (
            self.initial.structure,
            self.initial.theta,
            self.initial.scale,
        )
        self._assemble()

    def _assemble(self) -> None:
        """Sets up all that depends on the distribution of the effects: lives, names and the integral."""
        variation = self.variation
        self.life = LifeModel(self.structure, self.exposure, self.start)
        if (variation.process or variation.exponent) and not self.life.same_origin:
            model = f"The {variation.process.title}" if variation.process else "path=power-exponent"
            raise XldegError(
                f"{model} needs all units to start at the same time and value, and their first readings "
                "differ. Give a number as baseline, or leave baseline out, or use method=mixed."
            )
        self.name, self.label = self.life.name, variation.label
        cluster = None if self.clusters is None else self.stage.options.cluster
        self.names = ParameterNames(self.structure, self.design, self.life, cluster)
        self.models = frozenset({"noise-bias", ACCUMULATING_WEAR} if variation.process else {"noise-bias"})
        self.integral = self._cheapest_integral()
        self.place_quadrature(self.start)

    def _cheapest_integral(self) -> RateIntegral | VectorIntegral:
        """The quickest way of integrating out a unit's effects that is valid for this model."""
        structure, scaling, exponent = self.structure, self.stage.scaling, self.variation.exponent
        arguments = structure, self.exposure, self.initial.sizes, self.start
        if isinstance(self.variation.process, Monotone):
            return IncrementIntegral(*arguments)
        proportional = scaling.shape.linear_in_rate and scaling.log_fit == scaling.path.logged
        if proportional and not exponent and not (structure.all_vary and structure.random_others):
            return RateIntegral(*arguments)
        if scaling.is_linear and not exponent:
            return CorrelatedStartIntegral(*arguments)
        return VectorIntegral(structure, self.exposure, self.initial, self.start)

    def _cluster_sums(self, values: Array) -> Array:
        """Sums over the units of each cluster, along the last axis."""
        assert self.clusters is not None
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.clusters, prepend=-1)), axis=-1)

    def _cluster_modes(self, parts: Parts, location: Array) -> tuple[Array, Array]:
        """The rough mode and width of each cluster's effect, (batch, clusters), from its units' effects."""
        mean, sd = self.structure.moments(parts)
        weights = 1 / (sd**2 + self.initial.effect_errors**2)
        precision = self._cluster_sums(weights) + parts.cluster_sd**-2
        weighted_sum = self._cluster_sums(weights * (self.initial.effects - location - mean))
        return weighted_sum / precision, precision**-0.5

    def _parts_and_locations(self, theta: Array) -> tuple[Parts, Array]:
        """The parts of one theta, and each unit's location with its cluster's most probable effect."""
        parts = self.structure.parts(theta[None])
        location = self.structure.location(parts, self.exposure.unit_matrix)
        if self.clusters is not None:
            location = location + self._cluster_modes(parts, location)[0][:, self.clusters]
        return parts, location

    def place_quadrature(self, theta: Array) -> None:
        """Makes the likelihood accurate near this one theta, if its integral starts from stored modes."""
        if isinstance(self.integral, VectorIntegral):
            self.integral.update_modes(*self._parts_and_locations(theta))

    def start_from(self, estimate: Array) -> None:
        """Sets `start` to an estimate, with any standard deviation near zero raised towards its floor."""
        self.start = np.maximum(estimate, self.initial.floor - 1)

    def predicted_paths(self, theta: Array) -> Array:
        """Each unit's most probable path given its readings and one theta: (units, path parameters)."""
        return self.integral.predicted_paths(*self._parts_and_locations(theta))

    def _integrate(self, theta: Array) -> Array:
        """The log likelihood of each unit or, with the clusters' effects integrated out, of each cluster."""
        parts = self.structure.parts(theta)
        location = self.structure.location(parts, self.exposure.unit_matrix)
        if self.clusters is None:
            return self.integral.log_likelihoods(parts, location[None])[0]

        def log_integrand(effect: Array) -> Array:
            units = self.integral.log_likelihoods(parts, location + effect[..., self.clusters])
            density = -((effect / parts.cluster_sd) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * parts.cluster_sd)
            return self._cluster_sums(units) + density

        return log_integral(log_integrand, *self._cluster_modes(parts, location), _CLUSTER_NODES)

    def group_log_likelihoods(self, theta: Array) -> Array:
        """The log likelihood of each unit or cluster, in the unit-free scale: (batch, groups)."""
        return in_pieces(self._integrate, theta, 1 + len(theta) * self.integral.cost // _NUMBERS_AT_ONCE)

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

    @property
    def _reference(self) -> Condition:
        """The first condition reported, at which equivalent ages are shown."""
        return reported_conditions(self.design, self.stage.options)[0][0]

    def stage_at(self, theta: Array) -> FirstStage:
        """The units' own paths. Where conditions change, they are refitted on equivalent ages under theta."""
        stage, exposure = self.stage, self.exposure
        if exposure.changes is None:
            return stage
        acceleration = self.structure.acceleration(self.structure.parts(theta[None]))
        factor = np.exp(stage.scaling.time_power * acceleration[0] @ self.design.row(self._reference)[1:])
        times = stage.data.times.copy()
        times[exposure.rows] = exposure.equivalent_ages(acceleration)[0] / factor
        data = replace(stage.data, times=times, covariates={}).keep(np.isin(stage.data.unit, self.units))
        aged = first_stage(data, stage.options.but(terms=None), stage.scaling.path)
        return replace(aged, at_actual_times=stage.data)

    def lives_of(self, stage: FirstStage) -> tuple[LifeData, Design]:
        """The pseudo failure times and their conditions: all the reference one, if conditions change."""
        if self.exposure.changes is None:
            return super().lives_of(stage)
        size, design = len(stage.counted), self.design
        values = {
            name: np.full(size, level, design.values[name].dtype) for name, level in self._reference.items()
        }
        return stage.life, replace(design, values=values, size=size)

    def shared_sigma(self, theta: Array) -> float | None:
        if self.structure.random_others or self.variation.process or self.variation.exponent:
            return None
        return float(self.structure.parts(theta[None]).noise.item())

    def warnings(self, theta: Array) -> tuple[Notice, ...]:
        if (changes := self.exposure.changes) is None:
            return self.cautions
        text = (
            f"Conditions change during some units' lives, first at {changes.first}. The condition beside a "
            "reading is taken to have held since the reading before. Each unit's times are shown as the age "
            f"that would give the same wear at {condition_name(self._reference)}."
        )
        return *self.cautions, Notice("changing-conditions", text)

    def with_effects(self, effects: str, theta: Array) -> "HierarchicalModel":
        """A copy with another distribution of the log reciprocal rate, started from the estimate `theta`."""
        other = copy(self)
        other.variation = replace(self.variation, effects=effects)
        other.structure = replace(self.structure, variation=other.variation)
        # The new distribution starts with the old one's median and spread.
        mean, sd = self.structure.standard_moments
        new_mean, new_sd = other.structure.standard_moments
        start, log_sigma = theta.copy(), self.structure.blocks["sigma"].start
        start[0] += (mean - new_mean * sd / new_sd) * np.exp(theta[log_sigma])
        start[log_sigma] += np.log(sd / new_sd)
        other.start = np.maximum(start, self.initial.floor - 3)
        other.initial = self.initial._replace(structure=other.structure)
        other.__dict__.pop("_parameter_names", None)
        other._assemble()
        return other

    def with_design(self, design: Design) -> "HierarchicalModel":
        return HierarchicalModel(self.stage, self.units, self.variation, self.clusters, design)

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        return self.life.at(self.structure.parts(theta), row)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return self.names.by_reciprocal_rate(self.structure.parts(theta))

    def default_priors(self) -> list[DefaultPrior]:
        return default_priors(self, self.names, self.initial)
