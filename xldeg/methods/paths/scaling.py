"""Carries readings and times to the unit-free scales of `models.paths`, and back."""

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

_CLOCKS: dict[str, tuple[Callable[..., Array], Callable[..., Array]]] = {
    "linear": (lambda t: t, lambda s: s),
    "sqrt": (np.sqrt, lambda s: np.where(s >= 0, s * s, np.nan)),
    "log": (np.log, np.exp),
}


@dataclass(frozen=True, eq=False)
class Scaling:
    """`theta` has the shape's parameters on its last axis. `offset` is where a unit's clock starts."""

    path: Path
    form: Form
    time_scale: str
    log_fit: bool
    threshold: float
    direction: float  # of the readings: 1 if they rise to the limit
    spread: float  # the readings' unit
    span: float  # the scaled time's unit
    offsets: Array
    pins: Array | None  # each unit's start, if a baseline or the path itself fixes it

    @property
    def shape(self) -> Shape:
        return self.form.shape

    @property
    def free(self) -> list[int]:
        """The parameters that are fitted."""
        return list(range(START if self.pins is None else RATE, self.shape.size))

    @property
    def climb(self) -> float:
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
        return (_CLOCKS[self.time_scale][0](times) - offset) / self.span

    def time(self, tau: Array, offset: Array | float) -> Array:
        return _CLOCKS[self.time_scale][1](tau * self.span + offset)

    @property
    def rate_is_pace(self) -> bool:
        """Whether a change in the pace of time is only a change of rate, on which terms can then act."""
        return self.shape.rate_is_pace and self.time_scale != "log"

    def hastened(self, tau: Array, log_pace: Array | float) -> Array:
        """The tau by which a unit at the average condition has aged as much as one at another pace."""
        return tau + log_pace / self.span if self.time_scale == "log" else tau * np.exp(log_pace)

    def level(self, readings: Array) -> Array:
        if self.path.logged:
            return self.climb * np.log(readings / self.threshold)
        return self.climb * (readings - self.threshold) / self.spread

    def reading(self, level: Array) -> Array:
        if self.path.logged:
            return self.threshold * np.exp(self.climb * level)
        return self.threshold + self.climb * self.spread * level

    def response(self, level: Array, start: Array) -> Array:
        """A level on the scale where errors are taken to be even, in units of `noise_unit`."""
        if self.log_fit == self.path.logged:
            return level
        if not self.log_fit:
            return self.direction * (self.reading(level) - self.threshold) / self.spread
        if self.shape.from_origin:
            return np.sign(-start) * np.log((level - start) / -start)
        return self.direction * np.sign(self.threshold) * np.log(self.reading(level) / self.threshold)

    def level_of(self, response: Array, start: Array) -> Array:
        """The inverse of `response`."""
        if self.log_fit == self.path.logged:
            return response + 0 * start
        if not self.log_fit:
            return self.level(self.threshold + self.direction * self.spread * response)
        if self.shape.from_origin:
            return -start * np.expm1(np.sign(-start) * response)
        return self.level(self.threshold * np.exp(self.direction * np.sign(self.threshold) * response))

    @property
    def noise_unit(self) -> float:
        return 1.0 if self.log_fit else self.spread

    def curve(self, theta: Array, tau: Array) -> Array:
        return theta[..., START] + self.shape.rise(tau, theta)

    def predict(self, theta: Array, tau: Array) -> Array:
        return self.response(self.curve(theta, tau), theta[..., START])

    def slopes(self, theta: Array, tau: Array, columns: list[int]) -> list[Array]:
        """The derivative of `predict` in each of `columns`: the shape's own, carried to the fit scale."""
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

    def life(self, theta: Array, offset: Array | float, log_pace: Array | float = 0.0) -> Array:
        """When the path crosses the limit on its way up: infinite if never, zero if it starts past it."""
        time = self.time(self.hastened(self.shape.crossing(theta), -log_pace), offset)
        life = np.where(time > 0, time, np.where(self.shape.begins_past(theta), 0.0, np.inf))
        return np.where(np.isnan(sum(theta[..., j] for j in range(self.shape.size))), np.nan, life)

    def parameters(self, theta: Array) -> dict[str, Array]:
        """The parameters of `form.equation`, in the user's units: one for each of `free`."""
        return self.form.parameters(self._natural(theta))

    def written_parameters(self, theta: Array) -> dict[str, Array]:
        """As they stand in a typed formula, for a table of the units' own paths."""
        return (self.form.as_written or self.form.parameters)(self._natural(theta))

    def _natural(self, theta: Array) -> Natural:
        unit = self.climb * (1.0 if self.path.logged else self.spread)
        start, rate, *curvatures = np.moveaxis(theta, -1, 0)
        start = (np.log(abs(self.threshold)) if self.path.logged else self.threshold) + unit * start
        sign = float(np.sign(self.threshold))
        return Natural(start, unit * rate, tuple(curvatures), self.span, sign, unit)

    @property
    def rate_name(self) -> str:
        return self.form.rate

    @property
    def equation(self) -> str:
        clock = {"linear": "time", "sqrt": "sqrt(time)", "log": "ln(time)"}[self.time_scale]
        if self.offsets.any():
            clock += " less its value at the first reading"
        return self.form.equation + ("" if clock == "time" else f", where t is {clock}")


def _timed_rows(data: Inspections, options: Options, path: Path, form: Form) -> Inspections:
    """Without the readings at a time where the path has no value, or one that it fixes."""
    log_time = options.time_scale == "log"
    if log_time and (not path.takes_log_time or isinstance(options.baseline, float)):
        clash = "a baseline, since it has no time zero" if path.takes_log_time else f"path={path.name}"
        raise XldegError(
            f"time_scale=log does not go with {clash}. "
            "Use baseline=first with a linear or exponential path, "
            "or path=logarithmic with time_scale=linear."
        )
    at_zero = data.times == 0
    if log_time or form.shape.from_first or (form.shape.from_origin and options.baseline != "first"):
        implied = form.shape.from_origin and (
            options.baseline is not None or not data.readings[at_zero].any()
        )
        if at_zero.any() and not implied:
            data = data.warn(
                Notice(
                    "readings-left-out",
                    f"The {path.name} path has no value to fit at time zero on this time scale, so the "
                    f"readings there (from {data.address(int(np.argmax(at_zero)))}) were left out.",
                )
            )
        data = data.keep(~at_zero)
    elif form.shape.zero_at_first and options.fit_scale == "log" and not options.baseline:
        data = data.keep(~at_zero | (data.readings != 0))
    if not len(data.times):
        raise XldegError("Every reading is at time zero. A path needs readings at later times.")
    return data


def make_scaling(data: Inspections, options: Options, path: Path) -> tuple[Scaling, Inspections]:
    """The scaling for a path, and the readings that can be fitted in it."""
    form = path.free if options.baseline is None else path.pinned
    sign, new = direction(data, options), new_level(data, options)
    data = _timed_rows(data, options, path, form)
    clock, count = _CLOCKS[options.time_scale][0], len(data.labels)
    offsets, origins = np.zeros(count), None
    if options.baseline == "first":
        offsets, origins = np.nan_to_num(clock(data.first(data.times))), data.first(data.readings)
        data = data.keep(data.times > data.first(data.times)[data.unit]) if form.shape.from_origin else data
    elif options.time_scale == "log":
        offsets += clock(data.times.min())
    if isinstance(options.baseline, float) or (form.shape.from_origin and origins is None):
        origins = np.full(count, options.baseline or 0.0)
    scaled = clock(data.times) - offsets[data.unit]
    span = float(scaled.min() if form.shape.from_first else scaled.max(initial=0)) or 1.0

    zero = origins[data.unit] if origins is not None and form.shape.from_origin else 0.0
    unloggable = ~((data.readings - zero) * (data.threshold - zero) > 0)
    if path.logged and data.threshold * new <= 0:
        raise XldegError(
            f"The {path.name} path cannot start at, reach or cross zero, "
            f"yet the readings start at {plain(new)} "
            f"and the threshold is {plain(data.threshold)}. Use path=linear or path=power."
        )
    if form.shape.from_origin and options.baseline is None and data.threshold == 0:
        raise XldegError("A power path never reaches a threshold of zero. Give a baseline.")
    log_fit = (options.fit_scale or path.fit_scale) == "log"
    if log_fit and unloggable.any():
        first = int(np.argmax(unloggable))
        problem = f"{data.address(first)} holds {plain(data.readings[first])}, which "
        problem += "is not past the baseline" if np.any(zero) else "has no logarithm to fit"
        if options.fit_scale:
            raise XldegError(f"{problem}. Correct it, or use fit_scale=raw.")
        data = data.warn(
            Notice(
                "raw-scale", f"{problem}, so the paths were fitted on the raw scale instead of the log scale."
            )
        )
        log_fit = False
    spread = abs(data.threshold - new)
    scaling = Scaling(
        path, form, options.time_scale, log_fit, data.threshold, sign, spread, span, offsets, None
    )
    pins = None if origins is None else scaling.level(origins)
    return _with_scaled_path(replace(scaling, pins=pins), data, options)


def _with_scaled_path(scaling: Scaling, data: Inspections, options: Options) -> tuple[Scaling, Inspections]:
    pins = scaling.pins
    path = scaling.path.scaled_to(
        Setting(
            scaling.span,
            scaling.threshold,
            scaling.climb * scaling.spread,
            options.baseline,
            scaling.tau(data.times, scaling.offsets[data.unit]),
            scaling.level(data.readings),
            None if pins is None else pins[data.unit],
        )
    )
    form = path.free if options.baseline is None else path.pinned
    if form.shape.own_start is not None:
        pins = np.full(len(scaling.offsets), form.shape.own_start)
    for caution in path.cautions:
        data = data.warn(caution)
    return replace(scaling, path=path, form=form, pins=pins), data
