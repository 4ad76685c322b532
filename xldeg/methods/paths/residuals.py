"""Tests of the residuals from each unit's own path: for a bend, serial correlation and growing scatter.

A fault is reported only if it is significant and also matters. It matters if it moves log life by a quarter
of its standard error, or the variance of log life by half of its standard error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.least_squares import Readings
from xldeg.models.paths.shape import START
from xldeg.numerics import special
from xldeg.numerics.linalg import Array, inverse

NEGLIGIBLE_SCATTER = 1e-4  # of the way to the limit: a smaller sigma is only rounding
_MAX_READINGS = 12_000  # of a larger fleet an even sample of units is tested, to save time
# The tests' levels. They add up to 1%, the share of sound fleets that may get a false alarm.
_BEND_LEVEL, _CORRELATION_LEVEL, _GROWTH_LEVEL = 0.005, 0.002, 0.003
_MIN_UNITS = 5  # to test whether a bend recurs among the units; with fewer, the pooled test decides
_MAX_LEVERAGE = 0.9  # a path is all but forced through a reading with more, so its residual tells nothing
_MIN_RESIDUALS = 12  # to compare their first and last thirds


class SerialCorrelation(NamedTuple):
    significant: bool
    matters: bool  # a random walk of this size would change the spread of lives


def _t_test(values: Array) -> float:
    """The two-sided p-value of Student's test that the mean of `values` is zero."""
    statistic = abs(values.mean()) / values.std(ddof=1) * np.sqrt(len(values))
    return float(2 * special.stdtr(len(values) - 1, -statistic))


@dataclass(frozen=True, eq=False)
class UnitResiduals:
    """The residuals of the units that can be tested, end to end, and the tests on them."""

    stage: FirstStage
    readings: Readings  # of the units that are tested
    theta: Array  # (units tested, parameters)

    @classmethod
    def of(cls, stage: FirstStage) -> "UnitResiduals | None":
        """The residuals of units with a pseudo failure time and two readings to spare; None if none has.

        If those units have `_MAX_READINGS` readings or more, only an even sample of them is taken.
        """
        units = np.flatnonzero(stage.projected & (stage.df >= 2))
        if not units.size:
            return None
        counts = stage.fits.readings.counts
        if (every := 1 + counts[units].sum() // _MAX_READINGS) > 1:
            units = stage.order[np.isin(stage.order, units)][::every]
        return cls(stage, stage.fits.readings.subset(units), stage.fits.theta[units])

    @cached_property
    def _fitted(self) -> Array:
        return self.stage.scaling.predict(self.readings.each(self.theta.T).T, self.readings.tau)

    @cached_property
    def values(self) -> Array:
        return self.readings.response - self._fitted

    @cached_property
    def _measured(self) -> Array:
        """Whether each reading is a real measurement, and not the baseline restated at time zero."""
        return (self.readings.tau != 0) | (self.values != 0)

    def _slopes_at(self, theta: Array, tau: Array) -> Array:
        """The paths' derivatives, (parameters, points). With baseline=first the start counts as fitted."""
        scaling = self.stage.scaling
        columns = [START, *scaling.free] if self._noisy_pins else scaling.free
        return np.array(scaling.slopes(theta, tau, columns))

    @cached_property
    def _slopes(self) -> Array:
        return self._slopes_at(self.readings.each(self.theta.T).T, self.readings.tau)

    @property
    def _noisy_pins(self) -> bool:
        """Whether each path starts at its first reading, and so shares that reading's error."""
        return self.stage.options.baseline == "first" and not self.stage.scaling.shape.from_origin

    @cached_property
    def _gram_inverse(self) -> Array:
        return np.nan_to_num(inverse(self._cross_products(self._slopes, self._slopes)))

    def _cross_products(self, left: Array, right: Array) -> Array:
        """Each unit's left right', (units, parameters, parameters), from two (parameters, readings)."""
        return np.moveaxis(self.readings.total(left[:, None] * right), -1, 0)

    def _coefficients(self, values: Array) -> Array:
        """Regresses `values` on the path's derivatives within each unit: (parameters, units)."""
        return np.einsum("uij,ju->iu", self._gram_inverse, self.readings.total(self._slopes * values))

    def _unexplained(self, values: Array) -> Array:
        """The part of `values`, one a reading, that no small change of each unit's path could absorb."""
        return values - (self._slopes * self.readings.each(self._coefficients(values))).sum(0)

    @cached_property
    def _adjusted(self) -> Array:
        """The residuals, as if the start had been fitted too where it was pinned to a first reading."""
        return self._unexplained(self.values) if self._noisy_pins else self.values

    @cached_property
    def _rss(self) -> Array:
        return self.readings.total(self._adjusted**2)

    @cached_property
    def _df(self) -> Array:
        counts = self.readings.counts if self._noisy_pins else self.readings.total(self._measured)
        return counts - len(self._slopes)

    @cached_property
    def sigma(self) -> float:
        return float(np.sqrt(self._rss.sum() / self._df.sum()))

    @cached_property
    def _last_rows(self) -> Array:
        return np.cumsum(self.readings.counts) - 1

    @cached_property
    def _start_response(self) -> Array:
        """The response at each path's start or, if that has no value, at the limit."""
        starts = self.theta[:, START]
        return np.nan_to_num(self.stage.scaling.response(starts, starts), posinf=0, neginf=0)

    @cached_property
    def _rise(self) -> Array:
        """How far each reading's fitted path has risen from its start, on the fit scale."""
        return self._fitted - self.readings.each(self._start_response)

    @cached_property
    def _share_worn(self) -> Array:
        """The share of the way to the limit that each unit's path has gone by its last reading.

        It is 0 when new and 1 at the limit, on the scale in which the path is defined: (units tested,).
        """
        rise = self.stage.scaling.shape.rise(self.readings.tau[self._last_rows], self.theta)
        return rise / -self.theta[:, START]

    @property
    def _unit_count(self) -> int:
        return int(self.stage.projected.sum())

    @property
    def _log_life_spread(self) -> float:
        return float(np.nan_to_num(self.stage.spread))

    def bends(self) -> bool:
        """Whether the readings bend away from their paths, by a test of an added function of the fitted rise.

        Its square finds a late bend (Tukey 1949), and x log x an early one (Box and Tidwell 1962).
        """
        return self._improved_by(np.square) or self._improved_by(lambda x: special.xlogy(x, np.abs(x)))

    def _improved_by(self, curve: Callable[[Array], Array]) -> bool:
        """Whether adding curve(rise) to the paths fits better, overall and by unit, and moves the lives."""
        added = self._unexplained(curve(self._rise))
        products, squares = self.readings.total(added * self._adjusted), self.readings.total(added**2)
        if self.sigma < NEGLIGIBLE_SCATTER or not squares.sum() > 1e-12 * (curve(self._rise) ** 2).sum():
            return False
        df, explained = self._df.sum() - 1, products.sum() ** 2 / squares.sum()
        p_value = special.fdtrc(1, df, df * explained / max(self._rss.sum() - explained, 1e-300))
        # As correlations too, since the units that have worn most bend most, and would drown the others.
        by_unit = products / np.sqrt(squares + 1e-300), products / np.sqrt(squares * self._rss + 1e-300)
        recurs = len(products) < _MIN_UNITS or min(map(_t_test, by_unit)) < 4 * _BEND_LEVEL
        if not (p_value < _BEND_LEVEL and recurs):
            return False
        shift = abs(products.sum() / squares.sum()) * self._life_shift(curve)
        return not shift < max(self._log_life_spread / np.sqrt(self._unit_count) / 4, 0.01)

    def _life_shift(self, curve: Callable[[Array], Array]) -> float:
        """The median error of log life, if the true paths are the fitted ones plus curve(rise)."""
        scaling, theta = self.stage.scaling, self.theta
        tau = scaling.shape.crossing(theta)
        at_limit, later = scaling.predict(theta, tau), scaling.predict(theta, 1.001 * tau)
        absorbed = (self._slopes_at(theta, tau) * self._coefficients(curve(self._rise))).sum(0)
        missed = curve(at_limit - self._start_response) - absorbed
        return scaling.time_power * float(np.median(np.abs(0.001 * missed / (later - at_limit))))

    def serial_correlation(self) -> SerialCorrelation:
        """Tests whether successive residuals are alike, as when wear accumulates in random steps.

        Each unit's lag-one correlation is compared with its mean under independence (Durbin and Watson).
        """
        if self.sigma < NEGLIGIBLE_SCATTER:
            return SerialCorrelation(False, False)
        same_unit = np.r_[False, np.diff(self.readings.unit) == 0]

        def lagged(values: Array) -> Array:
            return np.where(same_unit, np.roll(values, 1, axis=-1), 0)

        products = self.readings.total(self._adjusted * lagged(self._adjusted))
        correlation = products / np.maximum(self._rss, 1e-300)
        lagged_gram = self._cross_products(self._slopes, lagged(self._slopes))
        expected = -np.einsum("uij,uji->u", self._gram_inverse, lagged_gram) / self._df
        variance = (self._df - 1) / (self._df * (self._df + 2))
        z = (self._df * (correlation - expected)).sum() / np.sqrt((self._df**2 * variance).sum())

        # A random walk leaves about an eighth of its variance over the record as scatter about a line. It
        # spreads a pseudo failure time by 1.2 times that variance, and a true life by the share worn.
        scaling = self.stage.scaling
        rise = 1 if scaling.log_fit and scaling.shape.from_origin else self._rise[self._last_rows]
        excess = np.median(8 * self.sigma**2 / rise**2 * (1.2 - self._share_worn))
        matters = abs(excess) > self._log_life_spread**2 * max(np.sqrt(0.5 / self._unit_count), 0.05)
        return SerialCorrelation(bool(z > -special.ndtri(_CORRELATION_LEVEL)), bool(matters))

    def scatter_grows(self) -> bool:
        """Whether the scatter grows with wear, at least twofold, by Koenker's (1981) test on ranks."""
        leverage = np.einsum(
            "in,ijn,jn->n",
            self._slopes,
            self.readings.each(np.moveaxis(self._gram_inverse, 0, -1)),
            self._slopes,
        )
        rows = self._measured & (leverage < _MAX_LEVERAGE)
        squares = (self._adjusted**2 / (1 - leverage))[rows][np.argsort(self._rise[rows], kind="stable")]
        if self.sigma < NEGLIGIBLE_SCATTER or len(squares) < _MIN_RESIDUALS:
            return False
        early, _, late = (part.mean() for part in np.array_split(squares, 3))
        score = np.corrcoef(np.sqrt(squares), np.arange(len(squares)))[0, 1] * np.sqrt(len(squares))
        matters = self.stage.noise_share * np.sqrt(self._unit_count / 2) > 0.05
        return bool(score > -special.ndtri(_GROWTH_LEVEL) and late > 4 * early and matters)
