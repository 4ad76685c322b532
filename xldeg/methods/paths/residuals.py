"""Tests on the residuals from each unit's own path. Each says whether a fault is sure, and matters.

A fault matters if it moves log life by a quarter of its standard error, or the variance of log life by half
of its own. The levels add up to about 1%.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.least_squares import Readings
from xldeg.models.paths.shape import START
from xldeg.numerics import special
from xldeg.numerics.linalg import Array, inverse

_MOST_READINGS = 12_000  # of a larger fleet, an even sample of units is tested
_ROUNDING = 1e-4  # of the way to the limit
_BEND, _WALK, _GROWTH = 0.005, 0.002, 0.003  # the tests' levels


def _student(values: Array) -> float:
    """The two-sided p-value of their mean being zero."""
    return float(
        2 * special.stdtr(len(values) - 1, -abs(values.mean()) / values.std(ddof=1) * np.sqrt(len(values)))
    )


@dataclass(frozen=True, eq=False)
class UnitResiduals:
    stage: FirstStage
    readings: Readings  # of the units that are tested
    theta: Array

    @classmethod
    def of(cls, stage: FirstStage) -> "UnitResiduals | None":
        """None if no unit has two readings to spare."""
        units = np.flatnonzero(stage.projected & (stage.df >= 2))
        if not units.size:
            return None
        counts = stage.fits.readings.counts
        if (every := 1 + counts[units].sum() // _MOST_READINGS) > 1:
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
        """Not a reading that restates the baseline."""
        return (self.readings.tau != 0) | (self.values != 0)

    def _slopes_at(self, theta: Array, tau: Array) -> Array:
        """With baseline=first the start is as uncertain as if it were fitted."""
        scaling = self.stage.scaling
        return np.array(
            scaling.slopes(theta, tau, [START, *scaling.free] if self._noisy_pins else scaling.free)
        )

    @cached_property
    def _slopes(self) -> Array:
        return self._slopes_at(self.readings.each(self.theta.T).T, self.readings.tau)

    @property
    def _noisy_pins(self) -> bool:
        return self.stage.options.baseline == "first" and not self.stage.scaling.shape.from_origin

    @cached_property
    def _inverse(self) -> Array:
        return np.nan_to_num(inverse(self._crossed(self._slopes, self._slopes)))

    def _crossed(self, left: Array, right: Array) -> Array:
        return np.moveaxis(self.readings.total(left[:, None] * right), -1, 0)

    def _regressed(self, values: Array) -> Array:
        """Each unit's coefficients of them on its path's derivatives."""
        return np.einsum("uij,ju->iu", self._inverse, self.readings.total(self._slopes * values))

    def _unexplained(self, values: Array) -> Array:
        return values - (self._slopes * self.readings.each(self._regressed(values))).sum(0)

    @cached_property
    def _left(self) -> Array:
        return self._unexplained(self.values) if self._noisy_pins else self.values

    @cached_property
    def _rss(self) -> Array:
        return self.readings.total(self._left**2)

    @cached_property
    def _df(self) -> Array:
        return (self.readings.counts if self._noisy_pins else self.readings.total(self._measured)) - len(
            self._slopes
        )

    @cached_property
    def sigma(self) -> float:
        return float(np.sqrt(self._rss.sum() / self._df.sum()))

    @cached_property
    def _lasts(self) -> Array:
        return np.cumsum(self.readings.counts) - 1

    @cached_property
    def _begun(self) -> Array:
        """The response at each path's start or, if that has no value, at the limit."""
        starts = self.theta[:, START]
        return np.nan_to_num(self.stage.scaling.response(starts, starts), posinf=0, neginf=0)

    @cached_property
    def _rise(self) -> Array:
        return self._fitted - self.readings.each(self._begun)

    @cached_property
    def _worn(self) -> Array:
        """The share of the way to the limit that each unit's path has gone."""
        return (
            self.stage.scaling.shape.rise(self.readings.tau[self._lasts], self.theta) / -self.theta[:, START]
        )

    @property
    def _count(self) -> int:
        return int(self.stage.projected.sum())

    @property
    def _spread(self) -> float:
        return float(np.nan_to_num(self.stage.spread))

    def bend(self) -> bool:
        """Whether a function of the rise improves the paths, in all and unit after unit.

        Its square finds a late bend (Tukey 1949), and x log x the early one of a power law (Box and Tidwell
        1962).
        """
        return self._improved_by(np.square) or self._improved_by(lambda x: special.xlogy(x, np.abs(x)))

    def _improved_by(self, curve: Callable[[Array], Array]) -> bool:
        added = self._unexplained(curve(self._rise))
        gains, sizes = self.readings.total(added * self._left), self.readings.total(added**2)
        if self.sigma < _ROUNDING or not sizes.sum() > 1e-12 * (curve(self._rise) ** 2).sum():
            return False
        df, gain = self._df.sum() - 1, gains.sum() ** 2 / sizes.sum()
        pooled = special.fdtrc(1, df, df * gain / max(self._rss.sum() - gain, 1e-300))
        # As correlations too, since the units that have worn most bend most, and would drown the others.
        leans = gains / np.sqrt(sizes + 1e-300), gains / np.sqrt(sizes * self._rss + 1e-300)
        steady = len(gains) < 5 or min(map(_student, leans)) < 4 * _BEND
        if not (pooled < _BEND and steady):
            return False
        shift = abs(gains.sum() / sizes.sum()) * self._shift_by(curve)
        return not shift < max(self._spread / np.sqrt(self._count) / 4, 0.01)

    def _shift_by(self, curve: Callable[[Array], Array]) -> float:
        """How far a typical log life is out, if the response has this function of its rise added."""
        scaling, theta = self.stage.scaling, self.theta
        tau = scaling.shape.crossing(theta)
        there, later = scaling.predict(theta, tau), scaling.predict(theta, 1.001 * tau)
        absorbed = (self._slopes_at(theta, tau) * self._regressed(curve(self._rise))).sum(0)
        missed = curve(there - self._begun) - absorbed
        return scaling.time_power * float(np.median(np.abs(0.001 * missed / (later - there))))

    def walk(self) -> tuple[bool, bool]:
        """Whether successive residuals are alike, by Durbin and Watson's moments; and if that matters."""
        if self.sigma < _ROUNDING:
            return False, False
        follows = np.r_[False, np.diff(self.readings.unit) == 0]
        before = np.roll(self._left, 1) * follows
        alike = self.readings.total(self._left * before) / np.maximum(self._rss, 1e-300)
        lagged = self._crossed(self._slopes, np.roll(self._slopes, 1, axis=1) * follows)
        expected = -np.einsum("uij,uji->u", self._inverse, lagged) / self._df
        variance = (self._df - 1) / (self._df * (self._df + 2))
        sure = (self._df * (alike - expected)).sum() / np.sqrt(
            (self._df**2 * variance).sum()
        ) > -special.ndtri(_WALK)
        # A walk leaves about an eighth of its variance over the record as scatter about a line. It spreads a
        # pseudo failure time by the first term, and a true life by the second.
        risen = (
            1
            if self.stage.scaling.log_fit and self.stage.scaling.shape.from_origin
            else self._rise[self._lasts] ** 2
        )
        excess = np.median(8 * self.sigma**2 / risen * (1.2 - self._worn))
        return bool(sure), bool(abs(excess) > self._spread**2 * max(np.sqrt(0.5 / self._count), 0.05))

    def growth(self) -> bool:
        """Whether the scatter grows with wear, at least twofold, by Koenker's (1981) test on ranks."""
        leverage = np.einsum(
            "in,ijn,jn->n", self._slopes, self.readings.each(np.moveaxis(self._inverse, 0, -1)), self._slopes
        )
        rows = self._measured & (leverage < 0.9)
        squares = (self._left**2 / (1 - leverage))[rows][np.argsort(self._rise[rows], kind="stable")]
        if self.sigma < _ROUNDING or len(squares) < 12:
            return False
        early, _, late = (part.mean() for part in np.array_split(squares, 3))
        score = np.corrcoef(np.sqrt(squares), np.arange(len(squares)))[0, 1] * np.sqrt(len(squares))
        matters = self.stage.noise_share * np.sqrt(self._count / 2) > 0.05
        return bool(score > -special.ndtri(_GROWTH) and late > 4 * early and matters)
