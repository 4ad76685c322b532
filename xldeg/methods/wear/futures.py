"""Simulates what may become of units: their wear, the cuts and shocks to come, and their time to a level.

On the scales of its `Axes`, each future wears along a line:

    worn(s) = worn now + rate s + scatter of variance diffusion s + the jumps so far
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.methods.life.nonparametric import kaplan_meier
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.wear.shocks import Shocks
from xldeg.models.processes import Process
from xldeg.numerics import grids
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_MOST_JUMPS = 200  # to come: far more than any real life has, it only ends the loop
_NEGLIGIBLE = 0.001  # of the futures: once no more have another shock to come, they are left without it


@dataclass(frozen=True, eq=False)
class Cuts:
    """Re-profilings as a renewal process, for a measure that each of them takes towards the limit."""

    gaps: Array  # the times between cuts, rising
    cdf: Array  # of those times
    depths: Array
    gap_error: float  # the relative standard errors of the means
    depth_error: float

    def ahead(
        self, since: Array, normals: Array, generator: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        """Yields, for one simulated cut after another, the time until it and the depth lost by then.

        `since` is the time since the last cut. `normals` are the standardised errors of the mean gap and
        depth.
        """
        gap_factor, depth_factor = np.exp(self.gap_error * normals[0]), np.exp(self.depth_error * normals[1])
        passed = np.r_[0, self.cdf][np.searchsorted(self.gaps, since * (1 + 1e-9))]
        when, lost = -since, np.zeros(since.shape)
        for _ in range(_MOST_JUMPS):
            share = passed + (1 - passed) * generator.random(since.shape)
            gap = self.gaps[np.minimum(np.searchsorted(self.cdf, share), len(self.gaps) - 1)]
            when = np.maximum(when + gap * gap_factor, 0)  # a cut that is late is taken to come at once
            lost = lost + generator.choice(self.depths, since.shape) * depth_factor
            passed = np.zeros(1)
            yield when, lost


def _relative_error(values: Array) -> float:
    """The standard error of the mean of these values, as a share of that mean; zero for a single value."""
    return float(values.std(ddof=1) / values.mean() / np.sqrt(len(values))) if len(values) > 1 else 0.0


def fit_cuts(
    lives: Lives, worn: Array, clock: Array, rate: Array, error_variance: float, options: Options
) -> Cuts | None:
    """The distributions of the cuts' depths and gaps. None unless cuts are planned, or are seen to recur.

    `worn` and `clock` are at each reading, and `rate` is each life's on those scales. A cut's depth is its
    step in `worn`, less the wear that was due in that time. `error_variance` is that of a reading.
    """
    data = lives.data
    rows = np.flatnonzero(lives.cut & np.r_[False, data.same_unit])
    if not len(rows) or options.cut_every == "never":
        return None
    life, ages = data.unit[rows], data.times[rows]
    depths = worn[rows] - worn[rows - 1] - rate[life] * (clock[rows] - clock[rows - 1])
    if depths.mean() <= 0:
        return None
    # The depths are shrunk towards their mean, to take the errors of two readings out of their spread.
    kept = np.sqrt(max(1 - 2 * error_variance / depths.var(), 0)) if depths.var() else 0.0
    true_depths = np.sort(np.maximum(depths.mean() + kept * (depths - depths.mean()), 0))
    if isinstance(options.cut_every, float):
        return Cuts(np.array([options.cut_every]), np.ones(1), true_depths, 0.0, _relative_error(depths))

    cut_again = np.diff(life) == 0
    gaps = np.diff(ages)[cut_again]
    if len(gaps) < 2:
        return None
    # Kaplan-Meier, since the long gaps are the ones most likely to be still open.
    open_gaps = (data.last(data.times)[life] - ages)[np.r_[~cut_again, True]]
    times = np.r_[gaps, open_gaps * (1 + 1e-9)]  # rounding must not put an open gap before its equal
    steps = kaplan_meier(times, np.arange(len(times)) < len(gaps), np.ones(len(times)))
    longest = max(gaps.max(), open_gaps.max(initial=0))
    errors = _relative_error(gaps), _relative_error(depths)
    return Cuts(np.r_[steps.times, longest], np.r_[steps.failed, 1.0], true_depths, *errors)


class Jump(NamedTuple):
    """Each future's next cut or shock."""

    when: Array
    lost: Array  # what all the jumps so far add to `worn`
    is_shock: Array

    def comes_before(self, time: Array) -> bool:
        """Whether this jump comes before `time` in enough of the futures to matter."""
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
        """The axes of some units, where each has a row of futures."""

    def take(self, which: Array) -> "Axes":
        """The axes of some new units, where each has one future."""


class WearState(NamedTuple):
    """What a model of wear draws for each future. `Futures` describes the fields."""

    axes: Axes
    worn: Array
    rate: Array
    diffusion: Array
    error: Array


@dataclass(frozen=True, eq=False)
class Futures:
    """Possible states of units now. The arrays broadcast together, usually to (unit, future)."""

    scaling: Scaling
    process: Process
    cuts: Cuts | None
    cut_normals: Array
    shocks: Shocks | None
    generator: np.random.Generator
    draw: Array  # which draw of the fleet's parameters each belongs to
    axes: Axes
    worn: Array
    rate: Array
    diffusion: Array  # the variance of the wear, for each unit of the clock
    error: Array  # the standard deviation of a reading, as a level
    # The defaults are for new units.
    unit_effect: Array = field(default_factory=lambda: np.zeros(1))  # the log rate expected of a replacement
    age: Array = field(default_factory=lambda: np.zeros(1))
    since_cut: Array = field(default_factory=lambda: np.zeros(1))
    time_factor: Array = field(default_factory=lambda: np.ones(1))  # on time to come, for the `extra_sd`

    def _normals(self) -> Array:
        shape = self.worn.shape
        if len(shape) > 1:
            return grids.normal_rows(self.generator, *shape)
        return self.generator.standard_normal(shape)

    def _cuts_ahead(self) -> Iterator[tuple[Array, Array]]:
        """Yields the time until each cut to come, and what the cuts until then add to `worn`."""
        if self.cuts is not None:
            since = np.broadcast_to(self.since_cut, self.worn.shape)
            for when, lost in self.cuts.ahead(since, self.cut_normals[:, self.draw], self.generator):
                yield when, lost * self.axes.cut_scale

    def _shock(self, shocks: Shocks, when: Array, lost: Array) -> Array:
        """What a shock at that time adds to `worn`. It is a step in the reading, wherever that has got to."""
        axes, scaling = self.axes, self.scaling
        run = axes.clock(self.age + when / self.time_factor) - axes.clock(self.age)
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

    def lives_after_jumps(
        self, life: Array, life_after_losing: Callable[[Array], Array]
    ) -> Iterator[tuple[Jump, Array, Array]]:
        """Shortens a `life` without jumps by one jump after another, while any comes before its end.

        Yields each jump, the life by wear with so much lost, and the life so far: that, but no earlier than
        the jump.
        """
        for jump in self.jumps_ahead():
            if not jump.comes_before(life):
                return
            by_wear = life_after_losing(jump.lost)
            life = np.minimum(life, np.maximum(jump.when, by_wear))
            yield jump, by_wear, life

    def remaining(self, level: Array, *, measured: bool = False) -> Array:
        """Simulates the time until the true level, or if `measured` a reading with its error, is `level`."""
        axes = self.axes
        if measured:
            level = level - self.error * self._normals()
        distance = axes.worn(level) - self.worn
        now = axes.clock(self.age)
        chance = self.diffusion, self._normals(), self.generator.random(self.worn.shape)

        def life_after_losing(lost: Array | float) -> Array:
            left = distance - lost
            age = axes.age(now + self.process.first_passage(left, self.rate, *chance))
            return np.where(left > 0, np.maximum(age - self.age, 0) * self.time_factor, 0)

        life = life_after_losing(0.0)
        for _, _, shortened in self.lives_after_jumps(life, life_after_losing):
            life = shortened
        return life

    def readings(self, ahead: Array, *, measured: bool) -> Array:
        """Simulates the reading after the time `ahead`: the true one, or if `measured` with its error."""
        later = self.axes.clock(self.age + ahead / self.time_factor) - self.axes.clock(self.age)
        later = np.where(np.isnan(later), 1e9, later)  # past the age at which the path runs away
        worn = self.worn + self.process.wear_over(
            later, self.rate, self.diffusion, self._normals(), self.generator
        )
        lost = np.zeros(worn.shape)
        for jump in self.jumps_ahead():
            if not jump.comes_before(np.nextafter(ahead, np.inf)):
                break
            lost = np.where(jump.when <= ahead, jump.lost, lost)
        level, errors = self.axes.level(worn + lost), self.error * self._normals()
        return self.scaling.reading(level + errors if measured else level)

    def rows(self, which: Array) -> "Futures":
        """The futures of the units in these rows."""
        names = "worn", "rate", "diffusion", "unit_effect", "age", "since_cut", "time_factor"
        chosen = {name: part[which] for name in names if (part := getattr(self, name)).ndim > 1}
        return replace(self, axes=self.axes.rows(which), **chosen)

    def with_generator(self, generator: np.random.Generator) -> "Futures":
        return replace(self, generator=generator)
