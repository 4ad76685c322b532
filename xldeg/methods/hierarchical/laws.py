"""The life distribution that a hierarchical model gives, in closed form where there is one."""

import numpy as np

from xldeg.methods.fit import LifeDistribution
from xldeg.methods.hierarchical.passage import PassageLaw
from xldeg.methods.hierarchical.rate_law import RateLaw
from xldeg.methods.hierarchical.structure import Parts, Structure
from xldeg.methods.laws import ParametricLaw
from xldeg.methods.path_law import rotated_law
from xldeg.models.distributions import NORMAL
from xldeg.models.exponent_laws import LOGISTIC_EXPONENT, SKEWED
from xldeg.numerics.linalg import Array, times_vector


class Laws:
    """`offsets` are where the units' clocks start. If those or their pins differ, a life takes one unit's."""

    def __init__(self, structure: Structure, offsets: Array, levels: Array, start: Array) -> None:
        """`levels` are the units' first readings."""
        self.structure, self.offsets, scaling = structure, offsets, structure.scaling
        self.start_scores = (levels - levels.mean()) / (levels.std() or 1)
        pins, variation = structure.pins, structure.variation
        self.alike = not np.ptp(offsets) and (pins is None or not np.ptp(pins))
        adds_up = variation.effects in ("normal", "lognormal") or not structure.clustered
        self.rate_alone = self.alike and not structure.varying and adds_up
        typical = structure.paths(np.ones(1), structure.parts(start[None]).others)
        paced = scaling.rate_is_pace and not offsets.any() and np.all(scaling.shape.life_power(typical) > 0)
        self.name = "simulated"
        if variation.process:
            self.name = "first-passage"
        elif variation.exponent:
            self.name = SKEWED if structure.skewed else LOGISTIC_EXPONENT.name
        elif self.rate_alone and paced and not structure.normal:
            self.name = variation.effects

    def _simulated(self, parts: Parts, location: Array, log_pace: Array) -> LifeDistribution:
        structure, varying = self.structure, self.structure.varying
        centre, width = structure.standard

        def lives(rows: Array, z: Array, uniform: Array) -> Array:
            normal = parts.law.paper is NORMAL
            standard = z[..., 0] if normal else parts.law.deviation(NORMAL.log_sf(z[..., 0]), np.ones(1))
            first = location[rows] + parts.sigma[rows] * standard
            if structure.clustered:
                first = first + parts.cluster_sd[rows] * z[..., -1]
            unit, scores = (uniform * len(self.offsets)).astype(int), z[..., 1 : 1 + varying]
            if structure.random_start and not self.alike:  # a unit that was first read late had worn by then
                scores = np.concatenate([self.start_scores[unit][None, :, None], scores[..., 1:]], -1)
            others = np.repeat(parts.others[rows, None], len(uniform), 1)
            others[..., :varying] += times_vector(parts.root[rows, None], scores)
            others[..., :varying] += parts.loadings[rows, None] * ((standard - centre) / width)[..., None]
            pins = None if structure.pins is None else structure.pins[unit]
            paths = structure.paths(structure.size_of(first), others, pins)
            return structure.scaling.life(paths, self.offsets[unit], log_pace[rows])

        return rotated_law(lives, len(location), 1 + varying + structure.clustered)

    def at(self, parts: Parts, row: Array) -> LifeDistribution:
        structure, scaling, offset = self.structure, self.structure.scaling, float(self.offsets[0])
        location, coefficients = structure.location(parts, row[None]), structure.pace_coefficients(parts)
        log_pace = coefficients @ row[1:, None] if coefficients.size else np.zeros_like(location)
        paths = structure.paths(np.ones_like(location), parts.others[:, None])
        if process := structure.variation.process:
            start_sd = parts.root[:, 0] if structure.random_start else np.zeros_like(location)
            effects = parts.law if structure.varies else None
            return PassageLaw(
                process,
                scaling,
                offset,
                log_pace,
                paths,
                start_sd,
                effects,
                location,
                parts.sigma,
                parts.diffusion,
            )
        if not self.rate_alone:
            return self._simulated(parts, location, log_pace)
        sigma = np.hypot(parts.sigma, parts.cluster_sd)
        if self.name == "simulated":
            return RateLaw(scaling, offset, log_pace, paths, parts.law, location, sigma)
        log_life = np.log(scaling.life(paths, 0.0, log_pace))  # at a size of one
        if structure.skewed:
            return ParametricLaw(parts.law, log_life * location, log_life * sigma)
        if structure.variation.exponent:
            return ParametricLaw(LOGISTIC_EXPONENT, np.log(log_life) + location, sigma)
        power = scaling.time_power * scaling.shape.life_power(paths)
        return ParametricLaw(parts.law, log_life + power * location, power * sigma)
