"""The first stage: a path, a status and a pseudo failure time for each unit.

The pseudo failure time t solves path(t; theta) = limit for the unit's own least-squares theta
(Meeker and Escobar 1998, chapter 13).
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.data.conditions import Design, build_design
from xldeg.data.inspections import Inspections
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.paths.least_squares import PathFits, Readings, fit_paths
from xldeg.methods.paths.odd_units import far_longer, far_slower, most_odd
from xldeg.methods.paths.scaling import Scaling, make_scaling
from xldeg.methods.paths.status import FAILED, MOVING_AWAY, NO_TREND, classify
from xldeg.models.paths.path import Path
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.numerics.roots import first_root
from xldeg.options import Options

TREND = 2.0  # standard errors by which a slope must differ from zero
_HORIZON = 10  # times the last inspection: a weak trend that reaches the limit sooner still gives a life
_RISK = 0.05  # that any unit of a fleet fails before the age that it is taken to outlast
_BEYOND = 3  # times the longest life
_OWN_NOISE = 3  # degrees of freedom from which a unit's own scatter is trusted over the fleet's


@dataclass(frozen=True, eq=False)
class FirstStage:
    screened: Inspections
    data: Inspections  # the readings that were fitted
    fits: PathFits
    options: Options
    mortal_only: bool = False  # the units that never fail are left out of `counted`
    by_the_clock: Inspections | None = (
        None  # the readings as they were timed, if these are at equivalent ages
    )

    @property
    def own(self) -> "FirstStage":
        """With a path of its own for each unit, where this one's share all but the rate."""
        return self

    @property
    def scaling(self) -> Scaling:
        return self.fits.readings.scaling

    @cached_property
    def df(self) -> Array:
        """Residual degrees of freedom. A reading that only restates the baseline measures no noise."""
        readings = self.fits.readings
        counts = readings.counts.astype(float)
        if self.scaling.pins is not None:
            counts -= readings.total(
                (readings.tau == 0) & (readings.level == readings.each(self.scaling.pins))
            )
        return np.maximum(counts - len(self.scaling.free), 0)

    @cached_property
    def pooled_df(self) -> float:
        return float(self.df[self.fits.converged].sum())

    @cached_property
    def pooled_sigma(self) -> float:
        """The fleet's measurement error in the scaling's units; NaN if no unit has a reading to spare."""
        fitted = self.fits.converged
        expected = self.pooled_df + self.fits.pin_share[fitted].sum()
        return float(np.sqrt(self.fits.rss[fitted].sum() / expected)) if self.pooled_df else np.nan

    @cached_property
    def residuals(self) -> Array:
        residuals = self.fits.readings.residuals(self.fits.theta)
        return residuals if np.isfinite(residuals).all() else np.nan_to_num(residuals)

    @cached_property
    def shared_scatter(self) -> float:
        """The share of the residual variance that all units have in common at an inspection, if it is sure.

        That part comes from the gauge on the day, or from the path's shape. It moves all units alike, so it
        must not be taken for a cause of the differences between them.
        """
        rows = self.residuals != 0
        times, counts = np.unique(self.data.times[rows], return_counts=True)
        if not rows.any() or rows.sum() < 3 * len(times) or not self.pooled_df:
            return 0.0
        place = np.searchsorted(times, self.data.times[rows])
        total = (self.residuals**2).sum()
        between = (np.bincount(place, self.residuals[rows]) ** 2 / counts).sum()
        df = self.pooled_df * np.array([len(times), rows.sum() - len(times)]) / rows.sum()
        within = (total - between) / df[1]
        sure = special.fdtrc(*df, between / df[0] / within) < 1e-4
        return float(1 - within * self.pooled_df / total) if sure else 0.0

    @property
    def own_sigma(self) -> float:
        """The part of the measurement error that is each unit's own."""
        return self.pooled_sigma * (1 - self.shared_scatter) ** 0.5

    @cached_property
    def sigma(self) -> Array:
        own = np.sqrt(self.fits.rss / (self.df + self.fits.pin_share))
        return np.where(self.df >= _OWN_NOISE, own, self.pooled_sigma)

    @cached_property
    def trend(self) -> tuple[Array, Array]:
        """The slope of a straight line through each unit's readings, and its standard error."""
        readings, scaling = self.fits.readings, self.scaling
        x = readings.tau if scaling.shape.curvatures else scaling.shape.rise(readings.tau, np.ones(2))
        pins = None
        if (
            scaling.pins is not None
            and self.options.baseline is not None
            and not (scaling.log_fit and scaling.shape.from_origin)
        ):
            pins = scaling.response(scaling.pins, scaling.pins)
        intercept, slope, leverage = readings.line(x, readings.response, pins)
        off = readings.response - readings.each(intercept) - readings.each(slope) * x
        scatter = np.sqrt(readings.total(off**2) / (readings.counts - (1 if pins is not None else 2)))
        return slope, np.where(self.fits.converged, self.sigma, scatter) / np.sqrt(leverage)

    @cached_property
    def crossing(self) -> Array:
        return self.scaling.life(self.fits.theta, self.scaling.offsets)

    @cached_property
    def last_time(self) -> Array:
        return self.screened.last(self.screened.times)

    @cached_property
    def _past(self) -> Array:
        return self.scaling.direction * (self.screened.readings - self.screened.threshold) >= 0

    @cached_property
    def _flat(self) -> Array:
        slope, error = self.trend
        return np.abs(slope) <= np.fmax(TREND * error, 1e-12)

    @cached_property
    def projected(self) -> Array:
        """Units whose path gives a pseudo failure time."""
        reaches = (self.crossing > 0) & np.isfinite(self.crossing) & (self.trend[0] > 0)
        return reaches & (~self._flat | (self.crossing <= _HORIZON * self.last_time))

    def status_with(self, wearing: Array) -> Array:
        """Each unit's status, if those in `wearing` have a path to the limit."""
        data = self.screened
        ever = np.bincount(data.unit, self._past, len(data.labels)) > 0
        return classify(
            failed=(data.last(self._past) == 1) | (ever & self.projected),
            wearing=wearing,
            too_few=~self.fits.enough,
            flat=self._flat,
            receding=self.trend[0] < 0,
            fitted=self.fits.converged,
        )

    @cached_property
    def status(self) -> Array:
        return self.status_with(self.projected)

    def design(self, units: Array) -> Design:
        return build_design(self.data.covariates, self.options, units, list(self.data.labels))

    @cached_property
    def outlasts(self) -> Array:
        """For a unit with no pseudo failure time, the age that its readings show it will reach.

        That is where the upper confidence band of its path meets the limit: infinite if it never does, and
        the last reading if it has no band. The level is shared among the units.
        """
        ages, scaling, fits = self.last_time.copy(), self.scaling, self.fits
        slow = np.flatnonzero(
            np.isin(self.status, (NO_TREND, MOVING_AWAY)) & fits.converged & np.isfinite(self.sigma)
        )
        if not slow.size:
            return ages
        df = np.where(self.df >= _OWN_NOISE, self.df, self.pooled_df)[slow]
        reach = special.stdtrit(df, 1 - _RISK / max(len(ages), 2)) * self.sigma[slow]
        theta, root, offsets = fits.theta[slow], fits.root[slow], scaling.offsets[slow]
        last = scaling.tau(ages[slow], offsets)

        def band(stretch: Array) -> Array:
            tau = last * (1 + stretch)
            slopes = [
                np.ones_like(tau),
                *(scaling.shape.derivative(tau, theta, j) for j in range(1, theta.shape[1])),
            ]
            return scaling.curve(theta, tau) + reach * np.linalg.norm(
                np.einsum("iu,uij->uj", slopes, root), axis=1
            )

        stretch = first_root(band, last.shape)
        stretch = np.where(np.isnan(stretch), np.where(band(last * 0 + 1e12) < 0, np.inf, 0), stretch)
        ages[slow] = np.fmax(
            scaling.time(last * (1 + np.where(band(0 * last) < 0, stretch, 0)), offsets), ages[slow]
        )
        return ages

    @cached_property
    def _longest(self) -> float:
        return float(
            np.nanmax(np.where(self.projected, np.fmax(self.crossing, self.last_time), self.last_time))
        )

    @cached_property
    def never(self) -> Array:
        """The units that will not reach the limit, or only long after all others under the same condition.

        Where most of the paths that level off short of it surely do, all of them count: to take only the
        sure ones would understate the share.
        """
        far = np.finfo(float).max if self.options.terms else _BEYOND * self._longest
        sure = (self.outlasts > far) & self.projected.any()
        slope, error = self.trend
        level = (self.status == NO_TREND) & np.isposinf(self.crossing) & (slope > TREND * error)
        return sure | (level & ((sure & level).sum() > max(level.sum() / 3, 1)))

    @cached_property
    def odd(self) -> Array:
        """The few units that surely last far longer than the rest, though they may fail in the end.

        One distribution could take them in only by a wider spread, so a better unit would shorten B10.
        """
        (low, high), odd = self._bracket, np.zeros(len(self.status), bool)
        units = self.order[((low > 0) & ~self.never & ((low == high) | (low > self.last_time)))[self.order]]
        if self.options.suspend_after is not None or not most_odd(len(units)):
            return odd
        logs = np.log(low[units])
        errors = np.nan_to_num(self.sigma * self.sensitivity)[units]
        with suppress(XldegError):  # as where conditions change during a unit's life
            matrix = self.design(units).matrix
            odd[units] = far_longer(logs, logs - np.log1p(errors), matrix)
            if odd.any():  # a path that flattens gives a far life to ordinary wear
                slope, error = (np.nan_to_num(each[units]) for each in self.trend)
                odd[units] &= far_slower(slope, error, matrix)
        return odd

    @cached_property
    def _bracket(self) -> tuple[Array, Array]:
        """When each unit failed: at its pseudo time, between two times, or after the age that it outlasts."""
        data = self.screened
        low = np.where(self.projected, self.crossing, np.where(self.never, self._longest, self.outlasts))
        high = np.where(self.projected, self.crossing, np.inf)
        for unit in np.flatnonzero((self.status == FAILED) & ~self.projected):
            rows = data.rows(unit)
            low[unit], high[unit] = 0.0, data.times[rows.start]
            if j := int(np.argmax(self._past[rows])):
                low[unit] = high[unit] = data.crossing_before(rows.start + j)
        return low, high

    @cached_property
    def times(self) -> Array:
        """Pseudo failure times; NaN where there is none."""
        low, high = self._bracket
        return np.where((low == high) & (high > 0), low, np.nan)

    @cached_property
    def gradient(self) -> Array:
        """How each log pseudo failure time moves with each of the independent errors of its fit."""
        theta, offsets = self.fits.theta[:, None], self.scaling.offsets[:, None]
        moves = self.fits.root.swapaxes(1, 2)
        size = 1e-6 / np.maximum((np.abs(moves) / (np.abs(theta) + 1e-3)).max(-1), 1e-300)
        step = size[..., None] * moves
        change = np.log(self.scaling.life(theta + step, offsets) / self.scaling.life(theta - step, offsets))
        return np.where(self.projected[:, None], np.where(moves.any(-1), change / (2 * size), 0), np.nan)

    @cached_property
    def sensitivity(self) -> Array:
        """The standard error of each log pseudo failure time per unit of sigma, by the delta method."""
        return np.linalg.norm(self.gradient, axis=1)

    @cached_property
    def spread(self) -> float:
        """About the standard deviation of log pseudo failure times, whatever a few strays do."""
        logs = np.log(self.crossing[self.projected])
        return float(np.diff(np.quantile(logs, [0.16, 0.84]))[0] / 2) if len(logs) > 1 else np.nan

    @cached_property
    def noise_share(self) -> float:
        """The share of their variance that measurement error makes; an error counts as at most a half."""
        errors = np.minimum(np.nan_to_num(self.own_sigma * self.sensitivity[self.projected]), 0.5)
        return float(np.nan_to_num(np.mean(errors**2) / self.spread**2)) if errors.size else 0.0

    @cached_property
    def reciprocal_times(self) -> tuple[Array, Array]:
        """1 / each pseudo failure time on the path's clock, and its standard error; NaN where unknown.

        On a straight path it is the rate over the distance, which noise can make zero or negative.
        """
        scaling, power = self.scaling, self.scaling.time_power
        values = np.where(self.projected, self.crossing ** (-1 / power), np.nan)
        errors = values * self.sensitivity / power
        if scaling.shape.is_straight and scaling.rate_is_pace and not scaling.offsets.any():
            (start, rate), root = self.fits.theta.T, self.fits.root
            sound = (start < 0) & (self.projected | (self.status != FAILED))
            values = np.where(sound, rate / -start / scaling.span, np.nan)
            errors = (
                np.linalg.norm(root[:, 1] - root[:, 0] * (rate / start)[:, None], axis=1)
                / -start
                / scaling.span
            )
        return values, errors * self.own_sigma

    def bounds(self, tail: float) -> tuple[Array, Array]:
        """Student's bounds on 1 / time, which are exact for a line from a baseline."""
        df, which = np.unique(np.where(self.df >= _OWN_NOISE, self.df, self.pooled_df), return_inverse=True)
        student = special.stdtrit(df, 1 - tail)[which]
        power = self.scaling.time_power
        reach = student * self.sigma * self.sensitivity / power
        return self.times / (1 + reach) ** power, np.where(
            reach < 1, self.times / (1 - reach) ** power, np.nan
        )

    @cached_property
    def counted(self) -> Array:
        """The units in the life distribution, in `order`: not those unread, failed when new or odd."""
        low, high = self._bracket
        counted = (high > 0) & ((low > 0) | np.isfinite(high)) & ~(self.never & self.mortal_only) & ~self.odd
        return self.order[counted[self.order]]

    @cached_property
    def life(self) -> LifeData:
        low, high = (end[self.counted] for end in self._bracket)
        if self.options.suspend_after is not None:
            shown = np.where(self.never, np.inf, self.outlasts)[self.counted] > self.last_time[self.counted]
            low = np.where(self.never[self.counted], np.inf, low)
            late = ((low == high) | shown) & (low > self.options.suspend_after)
            low, high = np.where(late, self.options.suspend_after, low), np.where(late, np.inf, high)
        return LifeData(low, high, np.ones(len(low)), time_name=self.data.time_name)

    @cached_property
    def order(self) -> Array:
        """The units in an order that their data alone decide, so that simulations ignore the row order."""
        readings = self.fits.readings
        keys = [readings.total(readings.response * (1 + readings.tau)), readings.total(readings.tau)]
        return np.lexsort([np.round(key, 7) for key in reversed(keys)])


def first_stage(screened: Inspections, options: Options, path: Path) -> FirstStage:
    scaling, data = make_scaling(screened, options, path)
    return FirstStage(
        screened, data, fit_paths(Readings.of(scaling, data), noisy_pins=options.baseline == "first"), options
    )
