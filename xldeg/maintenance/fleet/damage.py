"""Damage that no reading foretells, as a risk that competes with wear and is independent of it.

The column of modes says which lives it ended. The age at damage is Weibull.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.data.damage import with_damage
from xldeg.data.inspections import Inspections
from xldeg.data.renewals import Lives
from xldeg.methods.wear.cautions import time_text
from xldeg.notices import Notice
from xldeg.numerics import grids, special
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import counted

# Damage mostly comes at random, so the prior of the log of the Weibull shape has mean zero and this sd.
_LOG_SHAPE_SD = 0.35
_SHAPES = np.geomspace(0.25, 8, 81)


@dataclass(frozen=True, eq=False)
class Damage:
    """Posterior draws of the Weibull distribution of the age at damage."""

    count: int  # of the lives that it ended
    exposure: float  # the time that all the lives ran
    shape: Array
    scale: Array

    def remaining(self, age: Array | float, draw: Array, generator: np.random.Generator) -> Array:
        """Simulates the time until damage, for units that have reached `age` without any."""
        shape, scale = self.shape[draw], self.scale[draw]
        hazard = (age / scale) ** shape
        return scale * (hazard + generator.standard_exponential(hazard.shape)) ** (1 / shape) - age


def fit_damage(ages: Array, damaged: Array, count: int, generator: np.random.Generator) -> Damage | None:
    """`count` posterior draws from the lives' ages and which were `damaged`; None if none was.

    Given the shape k, 1 / scale^k has a gamma posterior. Integrating it out gives the posterior of k, on a
    grid.
    """
    damaged, ages = damaged[ages > 0], ages[ages > 0]
    if not (events := int(damaged.sum())):
        return None
    relative = ages / ages.max()
    totals = (relative ** _SHAPES[:, None]).sum(1)
    log_likelihood = events * np.log(_SHAPES / totals) + _SHAPES * np.log(relative[damaged]).sum()
    log_prior = -((np.log(_SHAPES) / _LOG_SHAPE_SD) ** 2) / 2
    chosen = grids.choose(special.softmax(log_likelihood + log_prior), generator, count)
    hazards = special.gammaincinv(events, grids.uniforms(generator, count)) / totals[chosen]
    return Damage(events, float(ages.sum()), _SHAPES[chosen], ages.max() * hazards ** (-1 / _SHAPES[chosen]))


@dataclass(frozen=True, eq=False)
class DamageRecord:
    """Which lives damage ended, for the measure that is renewed most often, as a flange is."""

    lives: Lives
    ages: Array  # at the damage, or to which the life ran without any
    marked: Array
    counted: Array  # the same, but once for a group whose units were all marked for one event
    warnings: tuple[Notice, ...]

    @classmethod
    def of(cls, data: Inspections, lives: Lives, groups: list[str]) -> "DamageRecord":
        """Finds the marks of damage in `data`, that measure as read. `groups` has each unit's label."""
        with_marks = with_damage(lives.data, data.keep(np.isin(data.cell, lives.data.cell)), lives.data)
        assert with_marks.damage is not None
        ages, marked = with_marks.damage.low, np.isfinite(with_marks.damage.high)
        events = {
            (groups[lives.owner[life]] or lives.owner[life], ages[life] + lives.origin[life]): life
            for life in np.flatnonzero(marked)
        }
        once = np.isin(np.arange(len(ages)), list(events.values()))
        return cls(lives, ages, marked, once, with_marks.warnings[len(lives.data.warnings) :])

    @property
    def last_ages(self) -> Array:
        """(unit,): the age of each unit's latest life when it was last read."""
        return np.nan_to_num(self.lives.data.last(self.lives.data.times))[self.lives.current]

    @property
    def out_of_service(self) -> Array:
        """The units that damage ended, and that have not been read since."""
        return self.marked[self.lives.current] & (self.ages[self.lives.current] >= self.last_ages)


def damage_notice(damage: Damage, data: Inspections, options: Options) -> Notice:
    return Notice(
        "renewals",
        f"Damage ended {counted(damage.count, 'life', 'lives')}, or one in every "
        f"{time_text(damage.exposure / damage.count, data, options)} that a unit runs. The replacements and "
        "spares allow for more damage. Each unit's remaining life and colour are for wear alone.",
    )
