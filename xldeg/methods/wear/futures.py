"""Draws what may become of each unit, and of the units that replace it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.wear.cuts import Cuts
from xldeg.methods.wear.shocks import Shocks
from xldeg.models.processes import Process
from xldeg.numerics import grids
from xldeg.numerics.linalg import Array

_MOST_JUMPS = 200  # to come
_NEGLIGIBLE = 0.001  # of the futures: once no more have another jump to come, they are left without it


class Jump(NamedTuple):
    """Each future's next cut or shock."""

    when: Array
    lost: Array  # what all the jumps so far add to `worn`
    is_shock: Array

    def comes_before(self, time: Array) -> bool:
        return bool((self.when < time).mean() > (_NEGLIGIBLE if self.is_shock.all() else 0))


class Axes(Protocol):
    """Scales of wear and time on which each future runs along a line."""

    @property
    def cut_scale(self) -> Array:
        """What a cut of depth one adds to `worn`."""

    def worn(self, level: Array) -> Array: ...

    def level(self, worn: Array) -> Array: ...

    def clock(self, age: Array) -> Array: ...

    def age(self, clock: Array) -> Array: ...

    def rows(self, which: Array) -> "Axes":
        """Of some units, where each has a row of futures."""

    def take(self, which: Array) -> "Axes":
        """Of some new units, where each has one future."""


@dataclass(frozen=True, eq=False)
class Futures:
    """Possible states of units now. The arrays broadcast together, usually to (units, draws)."""

    scaling: Scaling
    process: Process
    cuts: Cuts | None
    cut_doubt: Array
    shocks: Shocks | None
    generator: np.random.Generator
    draw: Array  # which draw of the fleet's parameters each belongs to
    axes: Axes
    worn: Array
    rate: Array
    diffusion: Array  # the variance of the wear, for each unit of the clock
    error: Array  # the standard deviation of a reading, as a level
    unit_effect: Array  # the log rate that a replacement is expected to have
    age: Array
    since_cut: Array
    stretch: Array  # of the time to come, for the model's slack

    def _normals(self) -> Array:
        shape = self.worn.shape
        return (
            grids.normal_rows(self.generator, *shape) if shape[1:] else self.generator.standard_normal(shape)
        )

    def _cuts_ahead(self) -> Iterator[tuple[Array, Array]]:
        if self.cuts is not None:
            since = np.broadcast_to(self.since_cut, self.worn.shape)
            for when, lost in self.cuts.ahead(since, self.cut_doubt[:, self.draw], self.generator):
                yield when, lost * self.axes.cut_scale

    def _shock(self, shocks: Shocks, when: Array, lost: Array) -> Array:
        """What a shock at that time adds to `worn`. It is a step in the reading, wherever that has got to."""
        axes, scaling = self.axes, self.scaling
        run = axes.clock(self.age + when / self.stretch) - axes.clock(self.age)
        worn = self.worn + lost + self.rate * run
        step = scaling.direction * shocks.size(self.draw, worn.shape, self.generator)
        after = axes.worn(np.nan_to_num(scaling.level(scaling.reading(axes.level(worn)) + step), nan=1e9))
        return np.where(after >= worn, after - worn, np.where(np.isnan(after), np.inf, 0))

    def jumps_ahead(self) -> Iterator[Jump]:
        """The cuts and shocks to come, in the order of their times."""
        cuts, shocks, shape = self._cuts_ahead(), self.shocks, self.worn.shape
        if shocks is None:
            yield from (Jump(when, lost, np.zeros(1, bool)) for when, lost in cuts)
            return
        none = np.full(shape, np.inf), np.zeros(shape)
        drawn = next(cuts, none)
        (cut_at, depth), lost = drawn, np.zeros(shape)
        shock_at = shocks.gap(self.draw, shape, self.generator)
        for _ in range(_MOST_JUMPS):
            is_shock = shock_at <= cut_at
            lost = lost + np.where(is_shock, self._shock(shocks, shock_at, lost), depth)
            yield Jump(np.minimum(shock_at, cut_at), lost, is_shock)
            shock_at = np.where(is_shock, shock_at + shocks.gap(self.draw, shape, self.generator), shock_at)
            if self.cuts is not None:  # their gaps and depths are independent, so any may serve as the next
                before, drawn = drawn, next(cuts, none)
                cut_at = np.where(is_shock, cut_at, cut_at + drawn[0] - before[0])
                depth = np.where(is_shock, depth, drawn[1] - before[1])

    def remaining(self, level: Array, *, measured: bool = False) -> Array:
        """The time to a level, or until a reading with its measurement error would show it."""
        axes = self.axes
        distance = axes.worn(level - self.error * self._normals() if measured else level) - self.worn
        now = axes.clock(self.age)
        chance = self.diffusion, self._normals(), self.generator.random(self.worn.shape)

        def time_to(distance: Array) -> Array:
            age = axes.age(now + self.process.first_passage(distance, self.rate, *chance))
            return np.where(distance > 0, np.maximum(age - self.age, 0) * self.stretch, 0)

        life = time_to(distance)
        for jump in self.jumps_ahead():
            if not jump.comes_before(life):
                break
            life = np.minimum(life, np.maximum(jump.when, time_to(distance - jump.lost)))
        return life

    def readings(self, ahead: Array, *, measured: bool) -> Array:
        """The reading that much later: as it truly is, or as it would be measured."""
        later = self.axes.clock(self.age + ahead / self.stretch) - self.axes.clock(self.age)
        later = np.where(np.isnan(later), 1e9, later)  # past the age at which the path runs away
        worn = self.worn + self.process.wear_over(
            later, self.rate, self.diffusion, self._normals(), self.generator
        )
        cut = np.zeros(worn.shape)
        for jump in self.jumps_ahead():
            if not jump.comes_before(np.nextafter(ahead, np.inf)):
                break
            cut = np.where(jump.when <= ahead, jump.lost, cut)
        return self.scaling.reading(self.axes.level(worn + cut) + measured * self.error * self._normals())

    def rows(self, which: Array) -> "Futures":
        names = "worn", "rate", "diffusion", "unit_effect", "age", "since_cut", "stretch"
        chosen = {name: part[which] for name in names if (part := getattr(self, name)).ndim > 1}
        return replace(self, axes=self.axes.rows(which), **chosen)

    def drawn_by(self, generator: np.random.Generator) -> "Futures":
        return replace(self, generator=generator)
