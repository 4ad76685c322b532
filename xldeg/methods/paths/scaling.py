"""Converts readings and times to the unit-free scales on which paths are fitted, and back.

    tau        time (or its root or logarithm), less the unit's offset, over `span`
    level      the reading (or its logarithm), shifted to be zero at the limit and to rise with wear
    response   the level on the fit scale, raw or log, where the measurement error has one variance

A path is  level = start + rise(tau; rate, curvatures),  and theta holds (start, rate, curvatures).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.inspections import Inspections
from xldeg.data.screening import direction, new_level
from xldeg.errors import XldegError
from xldeg.models.paths.path import Form, Natural, Path, Setting
from xldeg.models.paths.shape import RATE, START, Shape
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import plain

# For each time_scale: the function of time that paths take, and its inverse.
_CLOCKS: dict[str, tuple[Callable[..., Array], Callable[..., Array]]] = {
    "linear": (lambda t: t, lambda s: s),
    "sqrt": (np.sqrt, lambda s: np.where(s >= 0, s * s, np.nan)),
    "log": (np.log, np.exp),
}


@dataclass(frozen=True, eq=False)
class Scaling:
    """A path with the scales of one data set. Any `theta` has the path's parameters on its last axis."""

    path: Path
    form: Form
    time_scale: str
    log_fit: bool
    threshold: float
    direction: float  # of the readings: 1 if they rise to the limit
    spread: float  # the distance from a new unit's reading to the limit
    span: float  # the length of one tau on the time scale
    offsets: Array  # (units,): where each unit's tau is zero, on the time scale
    pins: Array | None  # (units,): each unit's starting level, if a baseline or the path itself fixes it

    @property
    def shape(self) -> Shape:
        return self.form.shape

    @property
    def free(self) -> list[int]:
        """The indices of the entries of theta that are fitted."""
        return list(range(START if self.pins is None else RATE, self.shape.size))

    @property
    def level_sign(self) -> float:
        """1 if the level climbs with the reading (or its logarithm), else -1."""
        return self.direction * np.sign(self.threshold) if self.path.logged else self.direction

    @property
    def is_linear(self) -> bool:
        """Whether the fit is linear least squares."""
        return self.shape.linear_in_rate and not self.shape.curvatures and self.log_fit == self.path.logged

    @property
    def time_power(self) -> int:
        """The power of the scaled time that gives time itself."""
        return 2 if self.time_scale == "sqrt" else 1

    def tau(self, times: Array, offset: Array | float) -> Array:
        """Converts the user's times to scaled time, which is zero at `offset`."""
        return (_CLOCKS[self.time_scale][0](times) - offset) / self.span

    def time(self, tau: Array, offset: Array | float) -> Array:
        """Converts scaled time back to the user's times."""
        return _CLOCKS[self.time_scale][1](tau * self.span + offset)

    @property
    def rate_scales_time(self) -> bool:
        """Whether speeding up time only changes the path's rate, so that terms can act on the rate."""
        return self.shape.rate_scales_time and self.time_scale != "log"

    def accelerated(self, tau: Array, log_acceleration: Array | float) -> Array:
        """The tau at the average condition that gives as much wear as `tau` under this acceleration."""
        if self.time_scale == "log":
            return tau + log_acceleration / self.span
        return tau * np.exp(log_acceleration)

    def level(self, readings: Array) -> Array:
        """Converts readings to levels, which are zero at the limit and rise with wear."""
        if self.path.logged:
            return self.level_sign * np.log(readings / self.threshold)
        return self.level_sign * (readings - self.threshold) / self.spread

    def reading(self, level: Array) -> Array:
        """Converts levels back to readings in the user's units."""
        if self.path.logged:
            return self.threshold * np.exp(self.level_sign * level)
        return self.threshold + self.level_sign * self.spread * level

    def response(self, level: Array, start: Array) -> Array:
        """Converts levels to the fit scale, in units of `noise_unit`. `start` is the path's first level."""
        if self.log_fit == self.path.logged:
            return level
        if not self.log_fit:
            return self.direction * (self.reading(level) - self.threshold) / self.spread
        if self.shape.from_origin:
            return np.sign(-start) * np.log((level - start) / -start)
        return self.direction * np.sign(self.threshold) * np.log(self.reading(level) / self.threshold)

    def level_of(self, response: Array, start: Array) -> Array:
        """Converts values on the fit scale back to levels: the inverse of `response`."""
        if self.log_fit == self.path.logged:
            return response + 0 * start
        if not self.log_fit:
            return self.level(self.threshold + self.direction * self.spread * response)
        if self.shape.from_origin:
            return -start * np.expm1(np.sign(-start) * response)
        return self.level(self.threshold * np.exp(self.direction * np.sign(self.threshold) * response))

    @property
    def noise_unit(self) -> float:
        """What a residual of one stands for: a distance in the readings' units, or one on the log scale."""
        return 1.0 if self.log_fit else self.spread

    def curve(self, theta: Array, tau: Array) -> Array:
        """The level of the path with parameters `theta` at scaled time `tau`."""
        return theta[..., START] + self.shape.rise(tau, theta)

    def predict(self, theta: Array, tau: Array) -> Array:
        """The value on the fit scale of the path with parameters `theta` at scaled time `tau`."""
        return self.response(self.curve(theta, tau), theta[..., START])

    def slopes(self, theta: Array, tau: Array, columns: list[int]) -> list[Array]:
        """The derivatives of `predict` with respect to the entries of theta that `columns` lists."""
        ones = np.ones(np.broadcast(theta[..., START], tau).shape)
        if self.shape.follows_start and START in columns:
            ones = ones + self.shape.derivative(tau, theta, START)
        slopes = [ones if j == START else self.shape.derivative(tau, theta, j) for j in columns]
        if self.log_fit == self.path.logged:
            return slopes
        start, rise = theta[..., START], self.shape.rise(tau, theta)
        if self.log_fit and self.shape.from_origin:
            pairs = zip(columns, slopes, strict=True)
            return [np.sign(-start) * slope / (-start if j == START else rise) for j, slope in pairs]
        ratio = np.abs(self.reading(start + rise)) / self.spread
        return [slope / ratio if self.log_fit else slope * ratio for slope in slopes]

    def life(self, theta: Array, offset: Array | float, log_acceleration: Array | float = 0.0) -> Array:
        """The time at which the path crosses the limit: infinite if never, zero if it starts past it."""
        time = self.time(self.accelerated(self.shape.crossing(theta), -log_acceleration), offset)
        life = np.where(time > 0, time, np.where(self.shape.begins_past(theta), 0.0, np.inf))
        return np.where(np.isnan(sum(theta[..., j] for j in range(self.shape.size))), np.nan, life)

    def parameters(self, theta: Array) -> dict[str, Array]:
        """The parameters of `form.equation`, in the user's units: one for each of `free`."""
        return self.form.parameters(self._natural(theta))

    def written_parameters(self, theta: Array) -> dict[str, Array]:
        """The parameters as they stand in a typed formula, for the table of each unit's path."""
        return (self.form.as_written or self.form.parameters)(self._natural(theta))

    def _natural(self, theta: Array) -> Natural:
        """Converts theta's start and rate from levels to the readings' units (or their logarithms)."""
        unit = self.level_sign * (1.0 if self.path.logged else self.spread)
        start, rate, *curvatures = np.moveaxis(theta, -1, 0)
        start = (np.log(abs(self.threshold)) if self.path.logged else self.threshold) + unit * start
        sign = float(np.sign(self.threshold))
        return Natural(start, unit * rate, tuple(curvatures), self.span, sign, unit)

    @property
    def rate_name(self) -> str:
        return self.form.rate

    @property
    def equation(self) -> str:
        """The path's equation as a result shows it, with what t means if it is not plain time."""
        clock = {"linear": "time", "sqrt": "sqrt(time)", "log": "ln(time)"}[self.time_scale]
        if self.offsets.any():
            clock += " less its value at the first reading"
        return self.form.equation + ("" if clock == "time" else f", where t is {clock}")


def form_of(path: Path, options: Options) -> Form:
    """The path's form with a fitted start or, if the options give a baseline, with a fixed one."""
    return path.free if options.baseline is None else path.pinned


def _check_log_time(options: Options, path: Path) -> None:
    """Refuses a path or a baseline that cannot be used with time_scale=log."""
    remedy = (
        "Use baseline=first with a linear or exponential path, or path=logarithmic with time_scale=linear."
    )
    if not path.takes_log_time:
        raise XldegError(f"time_scale=log does not go with path={path.name}. {remedy}")
    if isinstance(options.baseline, float):
        raise XldegError(f"A baseline is the reading at time zero, and log time has no time zero. {remedy}")


def _without_time_zero(data: Inspections, options: Options, path: Path) -> Inspections:
    """Drops the readings at time zero if the path has no value there, or has a fixed one."""
    shape, at_zero = form_of(path, options).shape, data.times == 0
    if options.time_scale == "log" or shape.from_first or (shape.from_origin and options.baseline != "first"):
        only_restate_start = shape.from_origin and (
            options.baseline is not None or not data.readings[at_zero].any()
        )
        if at_zero.any() and not only_restate_start:
            text = (
                f"The readings at time zero were left out, because the wear curve (path={path.name}) cannot "
                f"use them on this time scale. The first is in {data.address(int(np.argmax(at_zero)))}. "
                "The later readings were used, so no action is needed."
            )
            data = data.warn(Notice("readings-left-out", text))
        data = data.keep(~at_zero)
    elif shape.zero_at_first and options.fit_scale == "log" and not options.baseline:
        data = data.keep(~at_zero | (data.readings != 0))
    if not len(data.times):
        raise XldegError("Every reading is at time zero. A path needs readings at later times.")
    return data


def _check_zero_crossing(data: Inspections, options: Options, path: Path, new_reading: float) -> None:
    """Refuses a path that would have to reach or cross a reading of zero, if its equation cannot."""
    if path.logged and data.threshold * new_reading <= 0:
        raise XldegError(
            f"The {path.name} path cannot start at, reach or cross zero, but the readings start at "
            f"{plain(new_reading)} and the threshold is {plain(data.threshold)}. "
            "Use path=linear or path=power."
        )
    if form_of(path, options).shape.from_origin and options.baseline is None and data.threshold == 0:
        raise XldegError("A power path never reaches a threshold of zero. Give a baseline.")


def _fits_logarithms(
    data: Inspections, options: Options, path: Path, origin: Array | float
) -> tuple[bool, Inspections]:
    """Whether to fit log(reading - origin); and the data, with a warning if a reading prevents that."""
    if (options.fit_scale or path.fit_scale) != "log":
        return False, data
    has_logarithm = (data.readings - origin) * (data.threshold - origin) > 0
    if has_logarithm.all():
        return True, data
    first = int(np.argmin(has_logarithm))
    fault = "is not past the baseline" if np.any(origin) else "does not have the threshold's sign"
    problem = (
        f"{data.address(first)} holds {plain(data.readings[first])}, which {fault}, so it cannot be "
        "fitted on the log scale."
    )
    if options.fit_scale:
        raise XldegError(f"{problem} Correct it, or use fit_scale=raw.")
    return False, data.warn(
        Notice(
            "raw-scale",
            f"{problem} All wear curves were found from the plain readings instead (the option "
            "fit_scale=raw). If the reading is right, no change is needed.",
        )
    )


def make_scaling(data: Inspections, options: Options, path: Path) -> tuple[Scaling, Inspections]:
    """The scaling of these readings for a path, and those of the readings that the path can be fitted to."""
    form = form_of(path, options)
    sign, new_reading = direction(data, options), new_level(data, options)
    if options.time_scale == "log":
        _check_log_time(options, path)
    data = _without_time_zero(data, options, path)

    clock, count = _CLOCKS[options.time_scale][0], len(data.labels)
    offsets, baselines = np.zeros(count), None
    if options.baseline == "first":
        offsets, baselines = np.nan_to_num(clock(data.first(data.times))), data.first(data.readings)
        if form.shape.from_origin:
            data = data.keep(data.times > data.first(data.times)[data.unit])
    elif options.time_scale == "log":
        offsets += clock(data.times.min())
    if isinstance(options.baseline, float) or (form.shape.from_origin and baselines is None):
        baselines = np.full(count, options.baseline or 0.0)
    elapsed = clock(data.times) - offsets[data.unit]
    span = float(elapsed.min() if form.shape.from_first else elapsed.max(initial=0)) or 1.0

    _check_zero_crossing(data, options, path, new_reading)
    origin = baselines[data.unit] if baselines is not None and form.shape.from_origin else 0.0
    log_fit, data = _fits_logarithms(data, options, path, origin)
    spread = abs(data.threshold - new_reading)
    scaling = Scaling(
        path, form, options.time_scale, log_fit, data.threshold, sign, spread, span, offsets, None
    )
    if baselines is not None:
        scaling = replace(scaling, pins=scaling.level(baselines))
    return _with_scaled_path(scaling, data, options)


def _with_scaled_path(scaling: Scaling, data: Inspections, options: Options) -> tuple[Scaling, Inspections]:
    """Lets the path adapt itself to the scales, as a typed formula must, and passes on its warnings."""
    pins = scaling.pins
    path = scaling.path.scaled_to(
        Setting(
            scaling.span,
            scaling.threshold,
            scaling.level_sign * scaling.spread,
            options.baseline,
            scaling.tau(data.times, scaling.offsets[data.unit]),
            scaling.level(data.readings),
            None if pins is None else pins[data.unit],
        )
    )
    form = form_of(path, options)
    if form.shape.own_start is not None:
        pins = np.full(len(scaling.offsets), form.shape.own_start)
    for caution in path.cautions:
        data = data.warn(caution)
    return replace(scaling, path=path, form=form, pins=pins), data
