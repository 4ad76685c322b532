"""The first stage: a path, a status and a pseudo failure time for each unit.

A unit's pseudo failure time t solves  path(t; theta) = limit  for its own least-squares theta (Meeker and
Escobar 1998, chapter 13). A unit whose path gives no such time is taken to outlast a certain age, or never
to fail.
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
from xldeg.methods.paths.outlying_units import far_longer, far_slower, max_outliers
from xldeg.methods.paths.scaling import Scaling, make_scaling
from xldeg.models.paths.path import Path
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.numerics.optimise import first_root
from xldeg.options import Options

OK, FAILED, NO_FIT = "ok", "failed", "no-fit"
TOO_FEW, NO_TREND, MOVING_AWAY = "too-few-readings", "no-trend", "moving-away"
RETIRED = "retired"  # stated by the user, and so it overrides any other status

TREND = 2.0  # standard errors by which a slope must differ from zero: about the 5% level
# A trend that is not significant still gives a life within this many times the unit's last inspection.
# A judgement: to refuse all such lives would drop the slow units, and to take all would take in pure noise.
_WEAK_TREND_HORIZON = 10
_SUSPENSION_RISK = 0.05  # that any unit of a fleet fails before the age that it is taken to outlast
_NEVER_RATIO = 3  # a unit that outlasts this many times the longest life is beyond what the data can model
_MIN_OWN_DF = 3  # for a unit to use its own sigma: with fewer, Student's quantiles are very wide
_SHARED_SCATTER_LEVEL = 1e-4  # of its F test; strict, because a finding changes every unit's error
_MAX_RELATIVE_ERROR = 0.5  # of a pseudo failure time in `noise_share`, so that one unit cannot dominate it


def classify(
    *, failed: Array, wearing: Array, too_few: Array, flat: Array, receding: Array, fitted: Array
) -> Array:
    """Each unit's status, from masks of what is known of it. The first mask that holds decides.

    Every kind of analysis uses this rule. A fitted path that never reaches the limit counts as no trend.
    """
    return np.select(
        [failed, wearing, too_few, flat, receding, fitted],
        [FAILED, OK, TOO_FEW, NO_TREND, MOVING_AWAY, NO_TREND],
        NO_FIT,
    )


@dataclass(frozen=True, eq=False)
class FirstStage:
    """Each unit's fitted path, and what follows from it. Arrays are (units,) unless stated."""

    screened: Inspections  # all readings that passed screening
    data: Inspections  # those of them that this path could be fitted to
    fits: PathFits
    options: Options
    failing_only: bool = False  # the units that never fail are left out of `counted`
    at_actual_times: Inspections | None = None  # set if `data` has equivalent ages under one condition

    @property
    def unshared(self) -> "FirstStage":
        """The stage in which units share no path parameters: this one, unless a subclass shares some."""
        return self

    @property
    def scaling(self) -> Scaling:
        return self.fits.readings.scaling

    @cached_property
    def df(self) -> Array:
        """Each unit's residual degrees of freedom. A reading that only restates the baseline gives none."""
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
        """Each reading's residual on the fit scale, (readings,); zero where its unit has no path."""
        residuals = self.fits.readings.residuals(self.fits.theta)
        return residuals if np.isfinite(residuals).all() else np.nan_to_num(residuals)

    @cached_property
    def shared_scatter(self) -> float:
        """The share of the residual variance that is common to all units at an inspection.

        It comes from an analysis of variance by inspection time, and is zero unless that is significant.
        Such scatter is due to the gauge on the day or to a wrong path, and does not make units differ.
        """
        rows = self.residuals != 0
        times, counts = np.unique(self.data.times[rows], return_counts=True)
        if not rows.any() or rows.sum() < 3 * len(times) or not self.pooled_df:
            return 0.0
        inspection = np.searchsorted(times, self.data.times[rows])
        total = (self.residuals**2).sum()
        between = (np.bincount(inspection, self.residuals[rows]) ** 2 / counts).sum()
        df_between, df_within = self.pooled_df * np.array([len(times), rows.sum() - len(times)]) / rows.sum()
        within = (total - between) / df_within
        p_value = special.fdtrc(df_between, df_within, between / df_between / within)
        return float(1 - within * self.pooled_df / total) if p_value < _SHARED_SCATTER_LEVEL else 0.0

    @property
    def independent_sigma(self) -> float:
        """The measurement error less the part that is common to all units at an inspection."""
        return self.pooled_sigma * (1 - self.shared_scatter) ** 0.5

    @cached_property
    def sigma(self) -> Array:
        """Each unit's measurement error: its own estimate if it has enough readings, or else the fleet's."""
        own_sigma = np.sqrt(self.fits.rss / (self.df + self.fits.pin_share))
        return np.where(self.df >= _MIN_OWN_DF, own_sigma, self.pooled_sigma)

    @property
    def _sigma_df(self) -> Array:
        return np.where(self.df >= _MIN_OWN_DF, self.df, self.pooled_df)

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
        intercept, slope, squares = readings.line(x, readings.response, pins)
        residuals = readings.response - readings.each(intercept) - readings.each(slope) * x
        scatter = np.sqrt(readings.total(residuals**2) / (readings.counts - (1 if pins is not None else 2)))
        return slope, np.where(self.fits.converged, self.sigma, scatter) / np.sqrt(squares)

    @cached_property
    def crossing(self) -> Array:
        """When each unit's path crosses the limit: infinite if never, NaN if it has no path."""
        return self.scaling.life(self.fits.theta, self.scaling.offsets)

    @cached_property
    def last_time(self) -> Array:
        return self.screened.last(self.screened.times)

    @cached_property
    def _past_limit(self) -> Array:
        """Whether each screened reading is at or past the limit, (readings,)."""
        return self.scaling.direction * (self.screened.readings - self.screened.threshold) >= 0

    @cached_property
    def _no_trend(self) -> Array:
        """Whether each unit's slope is too small to be told from zero."""
        slope, error = self.trend
        return np.abs(slope) <= np.fmax(TREND * error, 1e-12)

    @cached_property
    def projected(self) -> Array:
        """Whether each unit's path gives a pseudo failure time."""
        reaches = (self.crossing > 0) & np.isfinite(self.crossing) & (self.trend[0] > 0)
        return reaches & (~self._no_trend | (self.crossing <= _WEAK_TREND_HORIZON * self.last_time))

    def status_with(self, wearing: Array) -> Array:
        """Each unit's status, if those in `wearing` have a path to the limit."""
        data = self.screened
        ever_past = np.bincount(data.unit, self._past_limit, len(data.labels)) > 0
        return classify(
            failed=(data.last(self._past_limit) == 1) | (ever_past & self.projected),
            wearing=wearing,
            too_few=~self.fits.enough,
            flat=self._no_trend,
            receding=self.trend[0] < 0,
            fitted=self.fits.converged,
        )

    @cached_property
    def status(self) -> Array:
        return self.status_with(self.projected)

    def design(self, units: Array) -> Design:
        """The design matrix of the working conditions of `units`, in that order."""
        return build_design(self.data.covariates, self.options, units, list(self.data.labels))

    @cached_property
    def outlasts(self) -> Array:
        """The age that each unit surely reaches, for use as a suspension if it has no pseudo failure time.

        For a unit with no trend, or moving away, it is where the upper confidence band of its path meets
        the limit, or infinite if that never happens. For any other it is the time of the last reading.
        """
        ages, scaling, fits = self.last_time.copy(), self.scaling, self.fits
        slow = np.flatnonzero(
            np.isin(self.status, (NO_TREND, MOVING_AWAY)) & fits.converged & np.isfinite(self.sigma)
        )
        if not slow.size:
            return ages
        level = 1 - _SUSPENSION_RISK / max(len(ages), 2)  # Bonferroni's
        margin = special.stdtrit(self._sigma_df[slow], level) * self.sigma[slow]
        theta, root, offsets = fits.theta[slow], fits.root[slow], scaling.offsets[slow]
        last = scaling.tau(ages[slow], offsets)

        def upper_band(extension: Array) -> Array:
            """The band's level at (1 + extension) times each unit's last tau."""
            tau = last * (1 + extension)
            slopes = [scaling.shape.derivative(tau, theta, j) for j in range(1, theta.shape[1])]
            error = np.linalg.norm(np.einsum("iu,uij->uj", [np.ones_like(tau), *slopes], root), axis=1)
            return scaling.curve(theta, tau) + margin * error

        extension = first_root(upper_band, last.shape)
        stays_short = upper_band(np.full_like(last, 1e12)) < 0
        extension = np.where(np.isnan(extension), np.where(stays_short, np.inf, 0), extension)
        extension = np.where(upper_band(np.zeros_like(last)) < 0, extension, 0)
        ages[slow] = np.fmax(scaling.time(last * (1 + extension), offsets), ages[slow])
        return ages

    @cached_property
    def _longest_life(self) -> float:
        """The latest of all units' pseudo failure times and last readings."""
        return float(
            np.nanmax(np.where(self.projected, np.fmax(self.crossing, self.last_time), self.last_time))
        )

    @cached_property
    def never_fails(self) -> Array:
        """Whether each unit will never reach the limit, or (if there are no terms) only long after the rest.

        If over a third of the paths that level off short of the limit surely do so, all of them count.
        To take only the sure ones would understate the share that never fails.
        """
        far = np.finfo(float).max if self.options.terms else _NEVER_RATIO * self._longest_life
        sure = (self.outlasts > far) & self.projected.any()
        slope, error = self.trend
        levels_off = (self.status == NO_TREND) & np.isposinf(self.crossing) & (slope > TREND * error)
        if (sure & levels_off).sum() > max(levels_off.sum() / 3, 1):
            return sure | levels_off
        return sure

    @cached_property
    def slow_outliers(self) -> Array:
        """Marks the few units that surely last far longer than the rest, though they may fail in the end.

        A distribution could take them in only by a wider spread, so that a better unit would shorten B10.
        """
        low, high = self._failure_interval
        outlying = np.zeros(len(self.status), bool)
        units = self.in_order((low > 0) & ~self.never_fails & ((low == high) | (low > self.last_time)))
        if self.options.suspend_after is not None or not max_outliers(len(units)):
            return outlying
        log_lives = np.log(low[units])
        errors = np.nan_to_num(self.sigma * self.sensitivity)[units]
        with suppress(XldegError):  # there is no design if conditions change during a unit's life
            matrix = self.design(units).matrix
            outlying[units] = far_longer(log_lives, log_lives - np.log1p(errors), matrix)
            if outlying.any():  # check the rates too, as a path that flattens gives ordinary wear a long life
                slope, error = (np.nan_to_num(values[units]) for values in self.trend)
                outlying[units] &= far_slower(slope, error, matrix)
        return outlying

    @cached_property
    def _failure_interval(self) -> tuple[Array, Array]:
        """The earliest and latest time of each unit's failure: equal if it is known, or with no upper end."""
        data = self.screened
        suspended_at = np.where(self.never_fails, self._longest_life, self.outlasts)
        low = np.where(self.projected, self.crossing, suspended_at)
        high = np.where(self.projected, self.crossing, np.inf)
        for unit in np.flatnonzero((self.status == FAILED) & ~self.projected):
            rows = data.rows(unit)
            if first_past := int(np.argmax(self._past_limit[rows])):
                low[unit] = high[unit] = data.crossing_before(rows.start + first_past)
            else:
                low[unit], high[unit] = 0.0, data.times[rows.start]
        return low, high

    @cached_property
    def times(self) -> Array:
        """Pseudo failure times; NaN where there is none."""
        low, high = self._failure_interval
        return np.where((low == high) & (high > 0), low, np.nan)

    @cached_property
    def gradient(self) -> Array:
        """The derivatives of each log pseudo failure time along the columns of `fits.root`.

        Those are the independent errors of a unit's fit. It is (units, parameters), by central differences.
        """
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
        """A robust standard deviation of the log pseudo failure times: half their central 68% range."""
        logs = np.log(self.crossing[self.projected])
        return float(np.diff(np.quantile(logs, [0.16, 0.84]))[0] / 2) if len(logs) > 1 else np.nan

    @cached_property
    def noise_share(self) -> float:
        """The share of the variance of log pseudo failure times that is due to measurement error."""
        errors = np.nan_to_num(self.independent_sigma * self.sensitivity[self.projected])
        errors = np.minimum(errors, _MAX_RELATIVE_ERROR)
        return float(np.nan_to_num(np.mean(errors**2) / self.spread**2)) if errors.size else 0.0

    @cached_property
    def reciprocal_times(self) -> tuple[Array, Array]:
        """The reciprocal of each pseudo failure time on the time scale, and its standard error.

        Both are NaN where unknown. On a straight path the reciprocal is the rate over the distance to the
        limit, which noise can make zero or negative.
        """
        scaling, power = self.scaling, self.scaling.time_power
        values = np.where(self.projected, self.crossing ** (-1 / power), np.nan)
        errors = values * self.sensitivity / power
        if scaling.shape.is_straight and scaling.rate_scales_time and not scaling.offsets.any():
            (start, rate), root = self.fits.theta.T, self.fits.root
            sound = (start < 0) & (self.projected | (self.status != FAILED))
            values = np.where(sound, rate / -start / scaling.span, np.nan)
            rate_errors = np.linalg.norm(root[:, 1] - root[:, 0] * (rate / start)[:, None], axis=1)
            errors = rate_errors / -start / scaling.span
        return values, errors * self.independent_sigma

    def bounds(self, tail: float) -> tuple[Array, Array]:
        """Lower and upper bounds on each pseudo failure time, each of which misses with chance `tail`.

        They are Student's bounds on 1 / time, which are exact for a line from a baseline.
        """
        df, which = np.unique(self._sigma_df, return_inverse=True)
        power = self.scaling.time_power
        margin = special.stdtrit(df, 1 - tail)[which] * self.sigma * self.sensitivity / power
        upper = np.where(margin < 1, self.times / (1 - margin) ** power, np.nan)
        return self.times / (1 + margin) ** power, upper

    @cached_property
    def counted(self) -> Array:
        """The indices of the units whose lives are fitted: not those unread, failed when new or outlying."""
        low, high = self._failure_interval
        counted = (high > 0) & ((low > 0) | np.isfinite(high)) & ~self.slow_outliers
        return self.in_order(counted & ~self.never_fails if self.failing_only else counted)

    @cached_property
    def life(self) -> LifeData:
        """The pseudo failure times and suspensions of the `counted` units, cut at any `suspend_after`."""
        low, high = (end[self.counted] for end in self._failure_interval)
        if (cutoff := self.options.suspend_after) is not None:
            never_fails = self.never_fails[self.counted]
            extrapolated = never_fails | (self.outlasts > self.last_time)[self.counted]
            low = np.where(never_fails, np.inf, low)
            late = ((low == high) | extrapolated) & (low > cutoff)
            low, high = np.where(late, cutoff, low), np.where(late, np.inf, high)
        return LifeData(low, high, np.ones(len(low)), time_name=self.data.time_name)

    @cached_property
    def order(self) -> Array:
        """The units in an order that their data alone decide, so that simulations ignore the row order."""
        readings = self.fits.readings
        keys = [readings.total(readings.response * (1 + readings.tau)), readings.total(readings.tau)]
        return np.lexsort([np.round(key, 7) for key in reversed(keys)])

    def in_order(self, mask: Array) -> Array:
        """The indices of the units in `mask`, sorted as in `order`."""
        return self.order[mask[self.order]]


def first_stage(screened: Inspections, options: Options, path: Path) -> FirstStage:
    """Fits `path` to each unit's screened readings."""
    scaling, data = make_scaling(screened, options, path)
    fits = fit_paths(Readings.of(scaling, data), noisy_pins=options.baseline == "first")
    return FirstStage(screened, data, fits, options)
