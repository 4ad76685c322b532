"""How a planned unit's readings follow from its life.

Every unit is on one path and differs in its rate alone, and each reading has an independent normal error.
"""

from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.conditions import Covariates
from xldeg.data.inspections import Inspections
from xldeg.errors import OptionError, XldegError
from xldeg.methods.paths.first_stage import FirstStage, first_stage
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.paths.registry import PATHS, path_named
from xldeg.models.paths.shape import START, with_rate
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_REPLICATES = 4000  # which place the width of the bounds to about 2%
_WITHOUT_PILOT = ("linear", "exponential")  # the paths that a baseline and a life determine


def _as_inspections(times: Array, readings: Array, threshold: float, covariates: Covariates) -> Inspections:
    """Simulated (unit, time) `readings` as data to analyse, without those that are not finite."""
    labels = tuple(map(str, range(len(readings))))
    cell = np.arange(readings.size)
    unit, column = np.divmod(cell, len(times))
    finite = np.isfinite(readings)
    source = Cells.of(np.where(finite, readings, 0), "simulated readings")
    data = Inspections(labels, unit, times[column], readings.ravel(), cell, source, threshold, covariates)
    return data.keep(finite.ravel())


@dataclass(frozen=True, eq=False)
class AssumedWear:
    """The path that all planned units follow, at rates of their own, and the error of a reading.

    `theta`, `offset` and `sigma` are in the units of `scaling`. `options` are for analysing a simulated test.
    """

    scaling: Scaling
    theta: Array
    offset: float
    sigma: float
    options: Options
    begin: float = 0.0  # the end of any run-in

    @property
    def reads_at_start(self) -> bool:
        """Whether a unit is read at the start. It is not if its start is known, or the path has none."""
        shape, options = self.scaling.shape, self.options
        if not self.begin and (shape.from_first or options.time_scale == "log"):
            return False
        if options.baseline == "first" or self.begin:
            return True
        return self.scaling.pins is None

    @property
    def _fitted_parameters(self) -> list[int]:
        """The indices of the path's parameters that are estimated from each unit's readings."""
        return [START, *self.scaling.free] if self.options.baseline == "first" else self.scaling.free

    @property
    def fewest_readings(self) -> int:
        """One more than the path has parameters, so that the test shows its own measurement error."""
        return len(self._fitted_parameters) + 1

    @property
    def _fit_scale_slope(self) -> float:
        """The fit scale's change for one unit of the readings, halfway to the limit."""
        levels = self.theta[START] * np.array([0.5001, 0.4999])
        change = np.diff(self.scaling.response(levels, self.theta[START]))
        return abs(float((change / np.diff(self.scaling.reading(levels)))[0]))

    @property
    def gauge_error(self) -> float:
        """The standard deviation of a reading's error, in the readings' own units."""
        return self.sigma / self._fit_scale_slope

    def with_gauge_error(self, error: float | None) -> "AssumedWear":
        return self if error is None else replace(self, sigma=error * self._fit_scale_slope)

    def times(self, readings: int, duration: float) -> Array:
        """The evenly spaced times of that many readings, the last of which is at `duration`."""
        if self.reads_at_start:
            return np.linspace(self.begin, duration, readings)
        return np.linspace(self.begin, duration, readings + 1)[1:]

    def _paths(self, lives: Array) -> Array:
        """(life, 1, parameter): the path with its rate set so that it reaches the limit at each life."""
        theta = np.tile(self.theta, (len(lives), 1))
        tau = self.scaling.tau(lives, self.offset)
        return with_rate(theta, self.scaling.shape.rate_through(theta, tau, -theta[:, START]))[:, None]

    def readings(self, lives: Array, times: Array, normals: Array) -> Array:
        """(life, time): the readings of units with these lives, given standard normal errors."""
        scaling = self.scaling
        theta = self._paths(lives)
        response = scaling.predict(theta, scaling.tau(times, self.offset)) + self.sigma * normals
        return scaling.reading(scaling.level_of(response, theta[..., START]))

    def life_errors(self, lives: Array, times: Array) -> Array:
        """(life,): the standard error of each log pseudo failure time; infinite if it is unknown.

        By the delta method it is sigma sqrt(g' (J'J)^-1 g). J is the path's Jacobian at `times`, and g is the
        gradient of log life in the fitted parameters.
        """
        scaling, columns = self.scaling, self._fitted_parameters
        theta = self._paths(lives)
        slopes = np.stack(
            np.broadcast_arrays(*scaling.slopes(theta, scaling.tau(times, self.offset), columns)), 1
        )
        slopes = np.where(np.isfinite(slopes).all(1, keepdims=True), slopes, 0)
        steps = 1e-6 * (np.abs(theta) + 1e-3) * np.eye(len(self.theta))[columns]
        longer, shorter = (np.log(scaling.life(theta + sign * steps, self.offset)) for sign in (1, -1))
        gradient = (longer - shorter) / (2 * steps.sum(-1))
        sizes = np.linalg.norm(slopes, axis=2) + 1e-300
        weights = (gradient / sizes)[:, None] @ np.linalg.pinv((slopes / sizes[..., None]).swapaxes(1, 2))
        return np.nan_to_num(self.sigma * np.linalg.norm(weights[:, 0], axis=1), nan=np.inf, posinf=np.inf)

    def stage(self, times: Array, readings: Array, options: Options, covariates: Covariates) -> FirstStage:
        """Fits each unit's path to simulated (unit, time) readings."""
        data = _as_inspections(times, readings, self.scaling.threshold, covariates)
        return first_stage(data, options, path_named(options.path))


def _median_wear(stage: FirstStage, begin: float) -> AssumedWear:
    """The wear whose parameters are the medians of the units' own fitted paths."""
    scaling, wearing = stage.scaling, stage.projected
    own = stage.options
    options = Options(
        baseline=own.baseline,
        path=scaling.path.name if own.path == "auto" else own.path,
        fit_scale="log" if scaling.log_fit else "raw",
        time_scale=own.time_scale,
        level=own.level,
        replicates=own.replicates if "replicates" in own.given else _REPLICATES,
        seed=own.seed,
    )
    theta = np.median(stage.fits.theta[wearing], 0)
    offset = float(np.median(scaling.offsets[wearing]))
    return AssumedWear(scaling, theta, offset, stage.independent_sigma, options, begin)


def pilot_wear(stage: FirstStage, options: Options) -> AssumedWear:
    """The pilot's median path, with its measurement error unless gauge_error is given."""
    first = float(np.median(stage.screened.first(stage.screened.times)[stage.projected]))
    begin = first if options.start or stage.options.baseline == "first" else 0.0
    wear = _median_wear(stage, begin).with_gauge_error(options.gauge_error)
    if not np.isfinite(wear.sigma):
        raise XldegError(
            "The pilot's units have too few readings each to show the measurement error. Give gauge_error, "
            "the standard deviation of the error in one reading."
        )
    return wear


def stated_wear(threshold: float, median: float, options: Options) -> AssumedWear:
    """The wear without a pilot: the path of a unit that goes from baseline to limit in the `median` life."""
    if options.path not in _WITHOUT_PILOT or options.time_scale == "log":
        other = "time_scale=log" if options.path in _WITHOUT_PILOT else f"path={options.path}"
        raise OptionError(
            f"{other} needs pilot readings to show its shape. Without them, use path=linear or "
            "path=exponential, on linear or sqrt time."
        )
    readings = np.array([[options.baseline, threshold]], float)
    data = _as_inspections(np.array([0, median]), readings, threshold, {})
    stage = first_stage(data, options, PATHS[options.path])
    return _median_wear(stage, 0.0).with_gauge_error(options.gauge_error)
