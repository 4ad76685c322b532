"""The precision of a B-life from a planned test.

Many runs of the test are simulated, and the few whose estimates are nearest to the medians of all are
analysed as `analyze` would. Calibrated bounds depend on the data only through those estimates, so these runs
have the median width. A large-sample formula guides the search, and carries a width from one plan to a like
one where there is little noise.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.data.cells.grid import Cells
from xldeg.errors import XldegError
from xldeg.methods.fit import MANY
from xldeg.methods.pseudo.approximate import APPROXIMATE
from xldeg.models.terms import term_name
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.planning.layouts import Level, Schedule, StressLayout
from xldeg.planning.lives import AssumedLives
from xldeg.planning.trials import Pools, Trials
from xldeg.planning.wear import AssumedWear

_DIRECT, _LARGE = 40, 400  # units: up to the first each size is simulated, and from MANY only the second
_BETWEEN = np.array([50, 70, 100, 135, 180])  # the sizes that are simulated from the first to MANY
_TYPICAL, _FEWEST = 5, 200  # runs that are analysed, which share the replicates; replicates for each
_SHARES = (np.arange(15) + 0.5) / 15
_LOST = 0.5  # an error in log life past which a pseudo failure time says nothing
_QUIET, _NOISY, _NOISIEST = 0.03, 0.1, 1.0  # the variance of the errors in log life, over that of log life


class Width(NamedTuple):
    """In log life: the middle of the bounds, from the true B-life, and half of their distance."""

    middle: float
    half: float


_NO_BOUNDS = Width(0.0, np.inf)


@dataclass(frozen=True, eq=False)
class Precision:
    lives: AssumedLives
    wear: AssumedWear
    fraction: float  # that has failed by the B-life
    _noise: dict[tuple[int, float, Level], float] = field(default_factory=dict)
    _analysed: dict[tuple[Schedule | StressLayout, int], tuple[Schedule, Width]] = field(default_factory=dict)

    @cached_property
    def _pools(self) -> Pools:
        return Pools(self.lives, self.wear)

    @property
    def b_life(self) -> float:
        return float(self.lives.quantiles(np.array([self.fraction]), self.lives.use)[0])

    def with_sigma(self, sigma: float) -> "Precision":
        return Precision(self.lives.with_sigma(sigma), self.wear, self.fraction)

    def noise(self, schedule: Schedule) -> Array:
        """At each level, the variance of the errors in log life, over that of log life."""
        readings, duration, layout = schedule
        for level in layout.levels:
            if (readings, duration, level) not in self._noise:
                lives = self.lives.quantiles(_SHARES, dict(level))
                errors = self.wear.life_errors(lives, self.wear.times(readings, duration))
                lost = np.mean(errors > _LOST) > 0.1
                share = np.mean(np.minimum(errors, _LOST) ** 2) / self.lives.spread**2
                self._noise[readings, duration, level] = np.inf if lost else float(share)
        return np.array([self._noise[readings, duration, level] for level in layout.levels])

    def mean_noise(self, schedule: Schedule) -> float:
        return float(self.noise(schedule) @ schedule.layout.shares)

    def too_noisy(self, schedule: Schedule) -> bool:
        """Whether measurement error hides the lives, so that no test is typical."""
        return not self.mean_noise(schedule) <= _NOISIEST

    def unit_variances(self, schedule: Schedule, shares: Array) -> Array:
        """For each row of shares, about the variance of the log B-life times the number of units.

        It is that of least squares with each level's own scatter, plus that of a normal sample's spread.
        """
        lives, matrix, scatter = (
            self.lives,
            self.lives.matrix(schedule.layout.conditions),
            1 + self.noise(schedule),
        )
        information = np.einsum("sl,li,lj->sij", shares, matrix, matrix)
        leverage = np.linalg.inv(information) @ lives.design.row(lives.use) @ matrix.T
        reach = np.log(self.b_life) - np.log(lives.quantiles(_SHARES, lives.use)).mean()
        return lives.spread**2 * (shares * leverage**2) @ scatter + reach**2 / 2 * shares @ scatter**2

    def approximate(self, schedule: Schedule, units: Array) -> Array:
        """About half the width of the bounds on log life, for each number of units."""
        variance = self.unit_variances(schedule, np.array([schedule.layout.shares]))
        spare = units - len(self.lives.beta)
        return special.stdtrit(spare, 1 - self.wear.options.tail) * np.sqrt(variance / spare)

    def scaled(self, width: Width, given: tuple[Schedule, int], wanted: tuple[Schedule, int]) -> Width:
        """From one plan to a like one. Bounds lie off centre by the square of their width."""
        ratio = (
            self.approximate(wanted[0], np.array(wanted[1])) / self.approximate(given[0], np.array(given[1]))
        ).item()
        return Width(width.middle * ratio**2, width.half * ratio)

    @property
    def _direct(self) -> int:
        return max(_DIRECT, 5 * len(self.lives.beta))

    def simulated_size(self, units: Array) -> Array:
        """The size of the tests that are simulated. From MANY units, `analyze` finds bounds another way."""
        nearest = _BETWEEN[np.abs(np.log(units[..., None] / _BETWEEN)).argmin(-1)]
        return np.where(units <= self._direct, units, np.where(units < MANY, nearest, _LARGE))

    def _analyse(self, schedule: Schedule, trials: Trials, run: int, turn: int) -> Width:
        """A run's bounds, before any is moved out to the estimate; infinite if it has none."""
        lives, (readings, duration, layout), options = self.lives, schedule, self.wear.options
        covariates = {
            name: (
                Cells.of([layout.conditions[i][name] for i in trials.level], name),
                np.arange(len(trials.level)),
            )
            for name in lives.use
        }
        terms = " + ".join(map(term_name, lives.design.terms)) or None
        options = options.but(distribution=lives.distribution.name, terms=terms, use=tuple(lives.use.items()))
        share = min(_DIRECT / len(trials.level), 1) ** 0.5 / _TYPICAL  # a large test is slow to simulate
        options = options.but(
            seed=options.seed + turn, replicates=max(int(share * options.replicates), _FEWEST)
        )
        try:
            stage = self.wear.stage(
                self.wear.times(readings, duration), trials.readings(run), options, covariates
            )
            found = Estimation.of(APPROXIMATE.fit(stage, options), options)
        except XldegError:
            return _NO_BOUNDS
        assert found.interval.bounds is not None
        limits = found.interval.bounds.limits(
            lambda theta: found.life_distribution(theta, 0).quantile(np.array([self.fraction])).working,
            options.tail,
        )
        lower, upper = np.ravel(limits) - np.log(self.b_life) - trials.shifts[run]
        if not np.isfinite(upper - lower):
            return _NO_BOUNDS
        return Width((lower + upper) / 2, (upper - lower) / 2 / trials.stretches[run])

    def simulate(self, schedule: Schedule, units: int) -> Width:
        """The median over the runs. Schedules with next to no noise share one analysis."""
        trials = Trials(self._pools, schedule, units, self.fraction)
        noise = self.mean_noise(schedule)
        size = units if units >= MANY or noise > _NOISY else min(units, self._direct)
        key = schedule.layout if noise < _QUIET else schedule, size
        if key not in self._analysed:
            own = trials if size == units else Trials(self._pools, schedule, size, self.fraction)
            found = np.array(
                [self._analyse(schedule, own, run, i) for i, run in enumerate(own.typical(_TYPICAL))]
            )
            bounded = found[np.isfinite(found[:, 1])]
            self._analysed[key] = (
                schedule,
                Width(*bounded.mean(0)) if 2 * len(bounded) > _TYPICAL else _NO_BOUNDS,
            )
        analysed, width = self._analysed[key]
        middle, half = width = self.scaled(width, (analysed, size), (schedule, units))
        if units >= MANY or np.isinf(half):
            return width
        # Noise biases the estimate however many units there are, and calibrated bounds always take it in.
        estimates = trials.estimates - np.log(self.b_life)
        lower = np.fmin(middle + trials.shifts - half * trials.stretches, estimates)
        upper = np.fmax(middle + trials.shifts + half * trials.stretches, estimates)
        widened = float(np.nanmedian(upper - lower)) / 2
        return Width(middle - (widened - half), widened)
