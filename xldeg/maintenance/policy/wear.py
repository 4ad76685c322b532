"""One measure of many simulated new units: when each reaches its limit, and its readings until then."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.maintenance.policy import noise
from xldeg.methods.wear.futures import Futures, Jump
from xldeg.models.processes import Monotone
from xldeg.numerics.linalg import Array


@dataclass(frozen=True, eq=False)
class Wear:
    """Each array has an entry for each unit. Readings are levels, which rise to `limit`."""

    new: Futures
    limit: Array
    normal: Array  # with `uniform`, the luck of the wander
    uniform: Array
    present: Array  # false where a smaller group has no such member

    @cached_property
    def distance(self) -> Array:
        """From new to the limit, on the axis along which the unit runs straight."""
        return self.new.axes.worn(self.limit) - self.new.worn

    @cached_property
    def _start(self) -> Array:
        return self.new.axes.clock(np.zeros(len(self.limit)))

    def _passage(self, distance: Array) -> Array:
        return self.new.process.first_passage(
            distance, self.new.rate, self.new.diffusion, self.normal, self.uniform
        )

    def age_after(self, lost: Array | float) -> Array:
        """At which wear reaches the limit, if that much of the `distance` has been cut away."""
        left = self.distance - lost
        age = np.where(left > 0, self.new.axes.age(self._start + self._passage(left)), 0)
        return np.where(self.present, age, np.inf)

    @cached_property
    def _ending(self) -> tuple[Array, Array, list[Jump], Array]:
        """The life, the distance lost in jumps before its end, the jumps, and whether a shock ends it."""
        life, gone, jumps = self.age_after(0), np.zeros(len(self.limit)), []
        by_shock = np.zeros(len(life), bool)
        for jump in self.new.jumps_ahead():
            if not jump.comes_before(life):
                break
            after, comes = self.age_after(jump.lost), jump.when < life
            gone = np.where(comes & (after > jump.when), jump.lost, gone)
            by_shock |= comes & (after <= jump.when) & jump.is_shock
            life = np.minimum(life, np.maximum(jump.when, after))
            jumps.append(jump)
        return life, gone, jumps, by_shock

    @property
    def life(self) -> Array:
        return self._ending[0]

    @cached_property
    def fails(self) -> Array:
        """False for a unit that is scrapped at the lathe, since its next cut would pass the limit."""
        life, gone, _, by_shock = self._ending
        return by_shock | (self.age_after(gone) <= life)

    @cached_property
    def _bridge(self) -> tuple[Array, Array]:
        """The distance that wear itself has to cover, and the time that takes on the unit's straight axes."""
        left = self.distance - self._ending[1]
        return left, self._passage(left)

    def levels(self, units: Array, ages: Array, generator: np.random.Generator) -> Array:
        """The true levels at `ages`, which rise down each unit's column and come before its `life`.

        They are drawn given when the unit first reaches the limit, so all policies meet the same lives.
        """
        axes, (left, whole) = self.new.axes.take(units), (each[units] for each in self._bridge)
        clock, process = axes.clock(ages) - self._start[units], self.new.process
        rate, variance = self.new.rate[units], self.new.diffusion[units]
        if isinstance(process, Monotone):
            off = _short_by_jumps(
                process, left, clock / whole, whole * rate**2 / variance, variance / rate, generator
            )
        else:
            off = _short_by_diffusion(left, clock, whole, variance, generator)
        cut = np.zeros(1)
        for when, lost, _ in self._ending[2]:
            cut = np.where(when[units] <= ages, lost[units], cut)
        return axes.level(self.new.worn[units] + left - off + cut)


def _short_by_diffusion(
    left: Array, clock: Array, whole: Array, variance: Array, generator: np.random.Generator
) -> Array:
    """A Wiener process's distance from the limit that it first reaches at `whole`.

    That is a three-dimensional Bessel bridge, whatever the drift (Williams 1974).
    """
    to_come = np.maximum(1 - clock / whole, 1e-9)
    variances = np.maximum(np.diff(clock / to_come, axis=0, prepend=0), 0) * variance
    along = np.sqrt(variances) * noise.normals(generator, clock.shape)
    across = 2 * variances * noise.exponentials(generator, clock.shape)
    radius = left
    for step, rest in zip(along, across, strict=True):  # each row of `along` becomes the radius
        step += radius
        step *= step
        step += rest
        radius = np.sqrt(step, step)
    return to_come * along


def _short_by_jumps(
    process: Monotone, left: Array, elapsed: Array, shape: Array, jump: Array, generator: np.random.Generator
) -> Array:
    """The same for wear that never falls, which passes the limit in one jump from some way short of it.

    Up to there its wear is shared among the intervals as a Dirichlet variable, which is exact for a gamma
    process. `elapsed` is in shares of the life, `shape` is the whole life's, and `jump` the last jump's mean.
    """
    last_jump = generator.gamma(process.jump_shape, jump / process.jump_shape)
    before = np.maximum(left - last_jump * generator.random(len(left)), 0)
    intervals = np.diff(np.clip(elapsed, 0, 1), axis=0, prepend=0, append=1)
    wear = np.cumsum(generator.standard_gamma(np.maximum(intervals, 0) * shape), 0)
    return left - before * wear[:-1] / np.maximum(wear[-1], 1e-300)
