"""Damage that no reading foretells, as a risk that competes with wear and is independent of it."""

from dataclasses import dataclass

import numpy as np

from xldeg.numerics import grids, special
from xldeg.numerics.linalg import Array

# Damage mostly comes at random, so the Weibull shape is one beforehand, give or take this much in its log.
_SHAPE_SPREAD = 0.35
_SHAPES = np.geomspace(0.25, 8, 81)


@dataclass(frozen=True, eq=False)
class Damage:
    """The Weibull law of the age at damage, for each draw."""

    count: int  # of the lives that it ended
    exposure: float  # the time that all the lives ran
    shape: Array
    scale: Array

    def remaining(self, age: Array | float, draw: Array, generator: np.random.Generator) -> Array:
        """The time until damage, for units that have reached `age` without any."""
        shape, scale = self.shape[draw], self.scale[draw]
        hazard = (age / scale) ** shape
        return scale * (hazard + generator.standard_exponential(hazard.shape)) ** (1 / shape) - age


def learn_damage(ages: Array, damaged: Array, count: int, generator: np.random.Generator) -> Damage | None:
    """Given the shape k, 1 / scale^k has a gamma posterior, and so k's own is known."""
    damaged, ages = damaged[ages > 0], ages[ages > 0]
    if not (events := int(damaged.sum())):
        return None
    relative = ages / ages.max()
    totals = (relative ** _SHAPES[:, None]).sum(1)
    logs = events * np.log(_SHAPES / totals) + _SHAPES * np.log(relative[damaged]).sum()
    chosen = grids.choose(
        special.softmax(logs - (np.log(_SHAPES) / _SHAPE_SPREAD) ** 2 / 2), generator, count
    )
    hazards = special.gammaincinv(events, grids.uniforms(generator, count)) / totals[chosen]
    return Damage(events, float(ages.sum()), _SHAPES[chosen], ages.max() * hazards ** (-1 / _SHAPES[chosen]))
