"""One measure of many simulated new units: when each reaches its limit, and its true wear until then."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from xldeg.methods.wear.futures import Futures, Jump
from xldeg.models.processes import Monotone
from xldeg.numerics.linalg import Array

_STOCK = 2**18  # random numbers; several times what one batch of inspections takes, so that batches differ


@cache
def _stocks() -> dict[str, Array]:
    """Evenly spaced quantiles of two standard distributions, shuffled, and repeated so as to wrap round."""
    shares = (np.random.default_rng(0).permutation(_STOCK) + 0.5) / _STOCK
    return {"normal": np.tile(special.ndtri(shares), 2), "exponential": np.tile(-np.log(shares), 2)}


def quick_draws(distribution: str, generator: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Standard "normal" or "exponential" numbers, as a random slice of a stock: far quicker than drawing."""
    first = generator.integers(_STOCK)
    return _stocks()[distribution][first : first + np.prod(shape)].reshape(shape)


class _Ending(NamedTuple):
    """How each unit's life ends, once jumps (shocks and cuts at the lathe) are allowed for."""

    life: Array
    lost: Array  # the distance taken by the jumps that the unit survived
    jumps: list[Jump]
    by_shock: Array  # whether a shock took it past the limit


@dataclass(frozen=True, eq=False)
class Wear:
    """One measure of simulated new units. Each array is (unit,), and levels rise towards `limit`."""

    new: Futures
    limit: Array
    normal: Array  # with `uniform`, the random numbers that settle the time of first passage
    uniform: Array
    present: Array  # false where a smaller group has no such member

    @cached_property
    def distance(self) -> Array:
        """The wear from new to the limit, on the transformed scale on which mean wear is linear."""
        return self.new.axes.worn(self.limit) - self.new.worn

    @cached_property
    def _start(self) -> Array:
        return self.new.axes.clock(np.zeros(len(self.limit)))

    def _passage(self, distance: Array) -> Array:
        """The time, on the transformed clock, at which each unit's wear first covers `distance`."""
        return self.new.process.first_passage(
            distance, self.new.rate, self.new.diffusion, self.normal, self.uniform
        )

    def age_after(self, lost: Array | float) -> Array:
        """The age at which each unit reaches the limit, if cuts or shocks take `lost` of its `distance`."""
        left = self.distance - lost
        age = np.where(left > 0, self.new.axes.age(self._start + self._passage(left)), 0)
        return np.where(self.present, age, np.inf)

    @cached_property
    def _ending(self) -> _Ending:
        """Applies the jumps in order of time, until none comes before the end of any unit's life."""
        life = self.age_after(0)
        lost, by_shock = np.zeros(len(life)), np.zeros(len(life), bool)
        jumps = []
        for jump, shortened, life_so_far in self.new.lives_after_jumps(life, self.age_after):
            in_life = jump.when < life
            lost = np.where(in_life & (shortened > jump.when), jump.lost, lost)
            by_shock |= in_life & (shortened <= jump.when) & jump.is_shock
            life = life_so_far
            jumps.append(jump)
        return _Ending(life, lost, jumps, by_shock)

    @property
    def life(self) -> Array:
        return self._ending.life

    @cached_property
    def fails(self) -> Array:
        """Whether each unit passes the limit in service, as opposed to being scrapped at the lathe."""
        return self._ending.by_shock | (self.age_after(self._ending.lost) <= self.life)

    @cached_property
    def _bridge(self) -> tuple[Array, Array]:
        """The distance that gradual wear has to cover, and the time that takes on the transformed clock."""
        left = self.distance - self._ending.lost
        return left, self._passage(left)

    def levels(self, units: Array, ages: Array, generator: np.random.Generator) -> Array:
        """(inspection, unit): the true levels at `ages`, which rise down a column and end before `life`.

        They are drawn given when the unit first reaches the limit, so all policies meet the same lives.
        """
        axes, process = self.new.axes.take(units), self.new.process
        left, passage = (values[units] for values in self._bridge)
        clock = axes.clock(ages) - self._start[units]
        rate, variance = self.new.rate[units], self.new.diffusion[units]
        if isinstance(process, Monotone):
            gap = _monotone_gap(
                process, left, clock / passage, passage * rate**2 / variance, variance / rate, generator
            )
        else:
            gap = _diffusion_gap(left, clock, passage, variance, generator)
        cut = np.zeros(1)
        for when, lost, _ in self._ending.jumps:
            cut = np.where(when[units] <= ages, lost[units], cut)
        return axes.level(self.new.worn[units] + left - gap + cut)


def _diffusion_gap(
    left: Array, clock: Array, passage: Array, variance: Array, generator: np.random.Generator
) -> Array:
    """(inspection, unit): a Wiener process's gap to the limit at `clock`, given first passage at `passage`.

    Whatever the drift, that is a three-dimensional Bessel bridge from `left` to zero (Williams 1974):
    (1 - t / passage) |B(t / (1 - t / passage))|, where B is a Brownian motion in space that starts at `left`.
    """
    to_come = np.maximum(1 - clock / passage, 1e-9)
    variances = np.maximum(np.diff(clock / to_come, axis=0, prepend=0), 0) * variance
    along = np.sqrt(variances) * quick_draws("normal", generator, clock.shape)
    across = 2 * variances * quick_draws("exponential", generator, clock.shape)
    radius = left
    for step, rest in zip(along, across, strict=True):  # each row of `along` becomes the radius
        step += radius
        step *= step
        step += rest
        radius = np.sqrt(step, step)
    return to_come * along


def _monotone_gap(
    process: Monotone, left: Array, elapsed: Array, shape: Array, jump: Array, generator: np.random.Generator
) -> Array:
    """(inspection, unit): the gap to the limit of wear that never falls, given when it passes the limit.

    It passes in one last jump, of mean size `jump`. The wear before that is shared among the intervals as a
    Dirichlet variable, which is exact for a gamma process. `elapsed` is each inspection's share of the life,
    and `shape` is the gamma shape of the whole life.
    """
    last_jump = generator.gamma(process.jump_shape, jump / process.jump_shape)
    before = np.maximum(left - last_jump * generator.random(len(left)), 0)
    intervals = np.diff(np.clip(elapsed, 0, 1), axis=0, prepend=0, append=1)
    wear = np.cumsum(generator.standard_gamma(np.maximum(intervals, 0) * shape), 0)
    return left - before * wear[:-1] / np.maximum(wear[-1], 1e-300)
