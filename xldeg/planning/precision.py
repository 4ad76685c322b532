"""The precision of a B-life from a planned test, by simulating the test and its analysis.

Many runs of the test are simulated, and the few whose estimates are nearest to the medians of all are
analysed as `analyze` would. Calibrated bounds depend on the data only through those estimates, so these runs
have the median width. A large-sample formula guides the search, and scales a width from one plan to a similar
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
from xldeg.methods.life.likelihood import Sample, distribution_at
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.methods.pseudo.approximate import APPROXIMATE
from xldeg.models.terms import term_name
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.planning.lives import AssumedLives
from xldeg.planning.schedules import Level, Schedule, StressLayout
from xldeg.planning.wear import AssumedWear

# These counts trade time for simulation error. With them, a precision is good to 2 or 3% of its size.
_POOL = 1000  # units at each stress level, from which the runs draw theirs
_UNITS_IN_RUNS, _FEWEST_RUNS = 40_000, 200
_TYPICAL_RUNS = 5  # that are analysed in full, and share the replicates
_FEWEST_REPLICATES = 200  # for each of them

# Every size of test up to _DIRECT units is simulated. Above that the formula holds well enough to scale from
# the nearest of _BETWEEN, or from _LARGE once there are MANY units.
_DIRECT, _LARGE = 40, 400
_BETWEEN = np.array([50, 70, 100, 135, 180])

_SHARES = (np.arange(15) + 0.5) / 15  # the quantiles of life over which the formula averages
_USELESS_ERROR = 0.5  # in log life: a pseudo failure time with a larger error says nothing
_MOST_USELESS = 0.1  # the share of such units above which a schedule is too noisy
# Noise is the variance of the errors in log life over that of log life. Under _QUIET the readings hardly
# matter; over _NOISY the formula cannot scale between sizes; over _NOISIEST errors outweigh the lives.
_QUIET, _NOISY, _NOISIEST = 0.03, 0.1, 1.0


class _Pool(NamedTuple):
    """Simulated units with their paths already fitted. Each array has an entry, or a row, for each unit."""

    readings: Array
    logs: Array  # of the pseudo failure times, or of the ages that units without one outlast
    failed: Array
    regularised: Array  # the same logs, kept finite for noisy units as calibrated bounds keep them
    rss: Array  # the residual sum of squares about the unit's own path


@dataclass(frozen=True, eq=False)
class _Pools:
    """Makes and keeps pools of units. All schedules share random numbers, so their differences are real."""

    lives: AssumedLives
    wear: AssumedWear
    _cache: dict[tuple[int, float, Level], _Pool] = field(default_factory=dict)

    def _make(self, times: Array, level: Level, stream: int) -> _Pool:
        """Simulates and fits units at one stress level, at evenly spaced quantiles of life."""
        wear = self.wear
        lives = self.lives.quantiles((np.arange(_POOL) + 0.5) / _POOL, dict(level))
        # Neighbours in life get opposite errors, so that the pool's errors do not go with its lives.
        normals = np.random.default_rng([wear.options.seed, stream]).standard_normal((len(times), _POOL // 2))
        readings = wear.readings(lives, times, np.kron(normals[::-1].T, [[1], [-1]]))
        stage = wear.stage(times, readings, wear.options, {})
        failed = np.isfinite(stage.times)
        ages = np.where(failed, stage.times, np.fmin(stage.outlasts, lives.max()))
        rates = np.where(stage.crossing > 0, 1 / stage.crossing, 0)
        regularised = 1 / np.hypot(rates, np.minimum(wear.life_errors(lives, times), 1) / lives)
        return _Pool(readings, np.log(ages), failed, np.log(regularised), np.nan_to_num(stage.fits.rss))

    def of(self, schedule: Schedule) -> _Pool:
        """The pools of a schedule's levels, stacked so that each array is (level, unit, ...)."""
        readings, duration, layout = schedule
        for stream, level in enumerate(layout.levels):
            if (readings, duration, level) not in self._cache:
                self._cache[readings, duration, level] = self._make(
                    self.wear.times(readings, duration), level, stream
                )
        pools = [self._cache[readings, duration, level] for level in layout.levels]
        return _Pool(*map(np.stack, zip(*pools, strict=True)))


class _Runs:
    """Many simulated runs of one test, each of `units` drawn from the pools. Estimates are (run, ...)."""

    def __init__(self, pools: _Pools, schedule: Schedule, units: int, fraction: float) -> None:
        self.lives = pools.lives
        self.pool = pools.of(schedule)
        self.fraction = fraction
        self.level = np.repeat(np.arange(len(schedule.layout.levels)), schedule.layout.counts(units))
        self.matrix = self.lives.matrix(schedule.layout.conditions)[self.level]
        generator = np.random.default_rng(pools.wear.options.seed)
        count = max(_UNITS_IN_RUNS // units, _FEWEST_RUNS)
        self.members = self.level, generator.integers(_POOL, size=(count, units))  # indexes the pool

    def _fitted(self, logs: Array, failed: Array) -> Array:
        """(run, parameter): the maximum likelihood fit to each run's (run, unit) log lives."""
        sample = Sample(self.matrix, logs, failed, np.ones((1, len(self.level))))
        truth = np.r_[self.lives.beta, np.log(self.lives.sigma)]
        return maximum_likelihood(self.lives.distribution, sample, truth[None], 0.01)

    def _log_b_lives(self, theta: Array) -> Array:
        distribution = distribution_at(self.lives.distribution, theta, self.lives.design.row(self.lives.use))
        return distribution.quantile(np.array([self.fraction])).working[:, 0]

    @cached_property
    def _regularised_fits(self) -> Array:
        return self._fitted(self.pool.regularised[self.members], np.ones((1, len(self.level)), bool))

    @cached_property
    def estimates(self) -> Array:
        """Each run's log B-life, as the analysis would estimate it."""
        return self._log_b_lives(self._fitted(self.pool.logs[self.members], self.pool.failed[self.members]))

    @cached_property
    def shifts(self) -> Array:
        """How far each run's bounds on log life lie from the median run's."""
        logs = self._log_b_lives(self._regularised_fits)
        return logs - np.nanmedian(logs)

    @cached_property
    def width_ratios(self) -> Array:
        """The width of each run's bounds over the median run's, which is the ratio of their sigmas."""
        return np.exp(self._regularised_fits[:, -1] - np.nanmedian(self._regularised_fits[:, -1]))

    def typical(self, count: int) -> list[int]:
        """The runs whose estimates are nearest to the medians of all."""
        estimates = np.c_[self._regularised_fits, np.log(self.pool.rss[self.members].sum(1) + 1e-300)]
        scores = (estimates - np.nanmedian(estimates, 0)) / (np.nanstd(estimates, 0) + 1e-12)
        scores[:, -2] *= 5  # the spread matters most
        return np.argsort((scores**2).sum(1))[:count].tolist()

    def readings(self, run: int) -> Array:
        """(unit, time): the readings of one run."""
        return self.pool.readings[self.level, self.members[1][run]]


class Width(NamedTuple):
    """Bounds on the log B-life: their middle, measured from the true value, and half their width."""

    middle: float
    half: float


NO_BOUNDS = Width(0.0, np.inf)


@dataclass(frozen=True, eq=False)
class Precision:
    """Gives the typical width of the bounds on a B-life, for any schedule and number of units."""

    lives: AssumedLives
    wear: AssumedWear
    fraction: float  # that has failed by the B-life
    _noise: dict[tuple[int, float, Level], float] = field(default_factory=dict)
    _analysed: dict[tuple[Schedule | StressLayout, int], tuple[Schedule, Width]] = field(default_factory=dict)

    @cached_property
    def _pools(self) -> _Pools:
        return _Pools(self.lives, self.wear)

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
                hidden = np.mean(errors > _USELESS_ERROR) > _MOST_USELESS
                share = np.mean(np.minimum(errors, _USELESS_ERROR) ** 2) / self.lives.spread**2
                self._noise[readings, duration, level] = np.inf if hidden else float(share)
        return np.array([self._noise[readings, duration, level] for level in layout.levels])

    def mean_noise(self, schedule: Schedule) -> float:
        """The mean of `noise` over the test's units."""
        return float(self.noise(schedule) @ schedule.layout.shares)

    def too_noisy(self, schedule: Schedule) -> bool:
        """Whether measurement error hides the lives, so that no test is typical."""
        return not self.mean_noise(schedule) <= _NOISIEST

    def unit_variances(self, schedule: Schedule, shares: Array) -> Array:
        """For each row of (allocation, level) `shares`, the large-sample n var(log B-life).

        It is that of least squares at the use condition, plus that of a normal sample's standard deviation:

            s^2 sum(share h^2 v) + d^2 / 2 sum(share v^2)

        Here s is the spread of log life, h a level's leverage on the use condition, v is 1 + its noise, and d
        is the log B-life minus the mean log life. Compare Meeker and Escobar (1998), chapter 20.
        """
        lives = self.lives
        matrix = lives.matrix(schedule.layout.conditions)
        scatter = 1 + self.noise(schedule)
        information = np.einsum("sl,li,lj->sij", shares, matrix, matrix)
        leverage = np.linalg.inv(information) @ lives.design.row(lives.use) @ matrix.T
        deviation = np.log(self.b_life) - np.log(lives.quantiles(_SHARES, lives.use)).mean()
        return lives.spread**2 * (shares * leverage**2) @ scatter + deviation**2 / 2 * shares @ scatter**2

    def approximate(self, schedule: Schedule, units: Array) -> Array:
        """The large-sample half width of the bounds on the log B-life, for each number of `units`."""
        variance = self.unit_variances(schedule, np.array([schedule.layout.shares]))
        df = units - len(self.lives.beta)
        return special.stdtrit(df, 1 - self.wear.options.tail) * np.sqrt(variance / df)

    def scaled(self, width: Width, given: tuple[Schedule, int], wanted: tuple[Schedule, int]) -> Width:
        """Scales the `given` plan's width to a similar `wanted` plan, by the large-sample formula.

        The middle of the bounds moves off the true value as the square of their width.
        """
        ratio = (
            self.approximate(wanted[0], np.array(wanted[1])) / self.approximate(given[0], np.array(given[1]))
        ).item()
        return Width(width.middle * ratio**2, width.half * ratio)

    @property
    def _direct(self) -> int:
        """The most units for which a test is simulated at its own size."""
        return max(_DIRECT, 5 * len(self.lives.beta))

    def simulated_size(self, units: Array) -> Array:
        """The size simulated in place of each number of `units`. From MANY, bounds are of another kind."""
        nearest = _BETWEEN[np.abs(np.log(units[..., None] / _BETWEEN)).argmin(-1)]
        return np.where(units <= self._direct, units, np.where(units < MANY, nearest, _LARGE))

    def _analyse(self, schedule: Schedule, runs: _Runs, run: int, stream: int) -> Width:
        """Analyses one run in full, and adjusts its bounds to the median run's; infinite if it has none."""
        lives, options = self.lives, self.wear.options
        readings, duration, layout = schedule
        rows = np.arange(len(runs.level))
        covariates = {
            name: (Cells.of([layout.conditions[i][name] for i in runs.level], name), rows)
            for name in lives.use
        }
        terms = " + ".join(map(term_name, lives.design.terms)) or None
        options = options.but(distribution=lives.distribution.name, terms=terms, use=tuple(lives.use.items()))
        share = min(_DIRECT / len(runs.level), 1) ** 0.5 / _TYPICAL_RUNS  # a large test is slow to simulate
        options = options.but(
            seed=options.seed + stream, replicates=max(int(share * options.replicates), _FEWEST_REPLICATES)
        )
        try:
            stage = self.wear.stage(
                self.wear.times(readings, duration), runs.readings(run), options, covariates
            )
            estimation = Estimation.of(APPROXIMATE.fit(stage, options), options)
        except XldegError:
            return NO_BOUNDS
        assert estimation.interval.bounds is not None
        limits = estimation.interval.bounds.limits(
            lambda theta: estimation.life_distribution(theta, 0).quantile(np.array([self.fraction])).working,
            options.tail,
        )
        lower, upper = np.ravel(limits) - np.log(self.b_life) - runs.shifts[run]
        if not np.isfinite(upper - lower):
            return NO_BOUNDS
        return Width((lower + upper) / 2, (upper - lower) / 2 / runs.width_ratios[run])

    def simulate(self, schedule: Schedule, units: int) -> Width:
        """The median bounds over simulated runs of a test. Schedules with little noise share an analysis."""
        runs = _Runs(self._pools, schedule, units, self.fraction)
        noise = self.mean_noise(schedule)
        size = units if units >= MANY or noise > _NOISY else min(units, self._direct)
        key = schedule.layout if noise < _QUIET else schedule, size
        if key not in self._analysed:
            analysed_runs = runs if size == units else _Runs(self._pools, schedule, size, self.fraction)
            widths = np.array(
                [
                    self._analyse(schedule, analysed_runs, run, i)
                    for i, run in enumerate(analysed_runs.typical(_TYPICAL_RUNS))
                ]
            )
            bounded = widths[np.isfinite(widths[:, 1])]
            mostly_bounded = 2 * len(bounded) > _TYPICAL_RUNS
            self._analysed[key] = schedule, Width(*bounded.mean(0)) if mostly_bounded else NO_BOUNDS
        analysed, width = self._analysed[key]
        middle, half = width = self.scaled(width, (analysed, size), (schedule, units))
        if units >= MANY or np.isinf(half):
            return width
        # Noise biases the estimate however many units there are, and calibrated bounds always take it in.
        estimates = runs.estimates - np.log(self.b_life)
        lower = np.fmin(middle + runs.shifts - half * runs.width_ratios, estimates)
        upper = np.fmax(middle + runs.shifts + half * runs.width_ratios, estimates)
        widened = float(np.nanmedian(upper - lower)) / 2
        return Width(middle - (widened - half), widened)
