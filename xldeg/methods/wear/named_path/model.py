"""The model of wear along a named path, its Kalman filter, and its futures. On the straightened scales,

    worn(s) = start + rate s + sqrt(diffusion) W(s),    reading = worn + N(0, error)

W is a standard Wiener process (Whitmore's model of degradation with measurement error). The filter runs over
every life at once, for a batch of parameters. It carries the rate as a regressor, so that one pass gives the
rate's likelihood, and the state for any rate.
"""

from dataclasses import dataclass, replace

import numpy as np

from xldeg.methods.wear.fleet import FleetModel
from xldeg.methods.wear.futures import Futures, WearState
from xldeg.methods.wear.named_path.scale import PathAxes, WearScale
from xldeg.methods.wear.rate_integral import RateLikelihood, draw_log_rates
from xldeg.numerics import grids
from xldeg.numerics.linalg import Array

_NO_ERROR = 1e-6  # of a variance: as good as none, yet it keeps a repeated reading finite


@dataclass(frozen=True, eq=False)
class SharedParameters:
    """A batch of values of the parameters that all lives share. Each is (batch, 1)."""

    diffusion: Array
    error: Array  # a variance
    curvature: Array


@dataclass(frozen=True, eq=False)
class Records:
    """The readings of all lives, end to end. A start is a level; its variance is infinite if unknown."""

    scale: WearScale
    counts: Array
    firsts: Array
    ages: Array
    levels: Array
    is_jump: Array
    start: Array
    start_variance: Array
    mean_level: float
    resolution: float  # of the gauge, as a level
    diffusion_factor: Array  # each life's diffusion, as a multiple of the fleet's

    def error_at(self, level: Array, curvature: Array) -> Array:
        """The variance of a reading's error in `worn` at this level, over that at the mean level."""
        at_mean = self.scale.slope(np.array(self.mean_level), curvature)
        return (self.scale.slope(level, curvature) / at_mean) ** 2


@dataclass(frozen=True, eq=False)
class Filtered:
    """Each is (batch, life). At a life's last reading, worn ~ N(state + rate_weight rate, variance)."""

    state: Array
    rate_weight: Array
    variance: Array
    precision: Array  # of the life's own estimate of its rate
    score: Array  # that estimate times its precision
    squares: Array  # of the standardised innovations, at a rate of zero
    log_variances: Array  # of the innovations, summed
    used: Array  # how many readings were predicted, for each life

    @property
    def rate(self) -> Array:
        return self.score / np.where(self.precision > 0, self.precision, np.inf)

    @property
    def rss(self) -> Array:
        """The residual sum of squares of each life's standardised innovations, at its estimated rate."""
        return np.maximum(self.squares - self.score * self.rate, 1e-15 * self.squares)


def kalman_filter(
    records: Records, parameters: SharedParameters, lives: Array, innovations: list[Array] | None = None
) -> Filtered:
    """Filters the readings of these lives under each member of the batch of parameters.

    For a batch of one, `innovations` collects each prediction's life, age, standardised innovation and
    regressor.
    """
    order = np.argsort(-records.counts[lives], kind="stable")  # so that each step works on a leading slice
    lives, scale, curvature = lives[order], records.scale, parameters.curvature
    counts, offsets, start = records.counts[lives], scale.scaling.offsets[lives], records.start[lives]
    unknown, pinned = np.isinf(records.start_variance[lives]), records.start_variance[lives] == 0
    shape = len(curvature), len(lives)
    state, rate_weight, variance, precision, score, squares, logs, clock = np.zeros((8, *shape))
    state += scale.worn(start, curvature)
    variance += np.where(unknown, 0, records.start_variance[lives]) * scale.slope(start, curvature) ** 2
    used, diffusion_factor = np.zeros(len(lives)), records.diffusion_factor[lives]
    for step in range(counts.max(initial=0)):
        n = int(np.searchsorted(-counts, -step))
        rows = records.firsts[lives[:n]] + step
        now = scale.clock(records.ages[rows], offsets[:n], parameters.curvature)
        elapsed = now - clock[:, :n]
        ahead = rate_weight[:, :n] + elapsed
        predicted_variance = variance[:, :n] + parameters.diffusion * diffusion_factor[:n] * elapsed
        innovation = scale.worn(records.levels[rows], parameters.curvature) - state[:, :n]
        error = parameters.error * records.error_at(records.levels[rows], parameters.curvature)
        total = predicted_variance + error
        # After a cut, or with no start to go by, the reading alone says where the unit is.
        restarts = records.is_jump[rows] | (unknown[:n] & (step == 0))
        restated = pinned[:n] & (records.ages[rows] == 0) & (records.levels[rows] == start[:n])
        counted = ~restarts & ~restated
        count = np.where(counted, 1.0, 0.0)
        weight, gain = count / total, np.where(restarts, 1, predicted_variance / total)
        precision[:, :n] += weight * ahead**2
        score[:, :n] += weight * ahead * innovation
        squares[:, :n] += weight * innovation**2
        logs[:, :n] += count * np.log(total)
        used[:n] += count
        if innovations is not None:
            standard = (values[0] / np.sqrt(total[0]) for values in (innovation, ahead))
            innovations.append(np.stack([order[:n], records.ages[rows], *standard])[:, counted])
        state[:, :n] += gain * innovation
        rate_weight[:, :n] = (1 - gain) * ahead
        variance[:, :n] = gain * error
        clock[:, :n] = now
    back = np.argsort(order)
    parts = state, rate_weight, variance, precision, score, squares, logs, used
    return Filtered(*(part[..., back] for part in parts))


def rate_likelihood(
    records: Records,
    parameters: SharedParameters,
    lives: Array,
    filtered: Filtered,
    usual: Array | float,
    diffusion_rate: Array | float | None,
) -> RateLikelihood:
    """(life, batch): the likelihood of each life's rate, as a multiple of the `usual` one.

    If the diffusion grows with the rate, `diffusion_rate` is the rate at which it is the fleet's.
    """
    estimate, precision = (filtered.rate / usual).T, (filtered.precision * usual**2).T
    if diffusion_rate is None:
        return RateLikelihood(estimate, precision)
    exact = kalman_filter(records, replace(parameters, error=parameters.error * _NO_ERROR), lives)
    of_process = np.where(precision > 0, 1 / (exact.precision * usual**2).T, 0)
    of_gauge = np.maximum(1 / precision - of_process, _NO_ERROR * of_process)
    rate_squared = (records.diffusion_factor[lives] * np.atleast_2d(diffusion_rate / usual) ** 2).T
    return RateLikelihood(estimate, 1 / of_gauge, of_process / rate_squared)


@dataclass(frozen=True, eq=False)
class PathModel(FleetModel):
    records: Records
    parameters: SharedParameters  # a draw in each row
    usual: Array  # for each draw, the rate of which `rates` gives multiples
    diffusion_rate: Array | None  # if diffusion grows with the rate: each draw's rate that has the fleet's
    acceleration: Array  # (life,): the factor on its time, where the terms act on time

    @property
    def condition_log_rate(self) -> Array:
        return super().condition_log_rate + np.log(self.acceleration)

    def _noise(self, draw: Array, rate: Array) -> tuple[Array, Array]:
        """The diffusion at this rate, and the standard deviation of a reading as a level, for each draw."""
        parameters, records = self.parameters, self.records
        slope = records.scale.slope(np.array(records.mean_level), parameters.curvature)
        error = np.sqrt(parameters.error) / slope
        diffusion = parameters.diffusion[draw, 0]
        if self.diffusion_rate is not None:
            diffusion = diffusion * (rate / self.diffusion_rate[draw, 0]) ** 2
        return diffusion, error[draw, 0]

    def futures(self, lives: Array, generator: np.random.Generator, target: Array) -> Futures:
        """Draws each life's rate from its posterior, and then its wear now. `target` is not needed."""
        rates, usual, draw = self.rates, self.usual, self.draws
        filtered = kalman_filter(self.records, self.parameters, lives)
        inherited, unit_variance = rates.inherited(lives)
        mean, variance = rates.expected(lives) + inherited, unit_variance + rates.within
        uniforms = grids.uniforms(generator, len(lives), len(draw)).reshape(len(lives), len(usual), -1)
        likelihood = rate_likelihood(
            self.records, self.parameters, lives, filtered, usual, self.diffusion_rate
        )
        logs = draw_log_rates(likelihood, mean.T, variance.T, uniforms)
        logs = logs.reshape(len(lives), -1)

        def per_future(values: Array) -> Array:
            return values.T[:, draw]

        rate = per_future(usual) * np.exp(logs)
        unknown = per_future(filtered.variance**0.5) * grids.normals(generator, *logs.shape)
        worn = per_future(filtered.state) + per_future(filtered.rate_weight) * rate + unknown
        share = unit_variance / variance
        unit_effect = per_future(mean) + per_future(share) * (logs - per_future(mean))
        if rates.between.any():
            unit_effect += per_future(np.sqrt(share * rates.within)) * generator.standard_normal(logs.shape)
        curvature = self.parameters.curvature[draw, 0]
        offset, acceleration = self.scaling.offsets[lives, None], self.acceleration[lives, None]
        axes = PathAxes(self.records.scale, curvature, offset, acceleration)
        state = WearState(axes, worn, rate, *self._noise(draw, rate))
        return self.futures_in_service(lives, generator, state, unit_effect)

    def new_units(
        self,
        lives: Array,
        generator: np.random.Generator,
        draw: Array,
        effect: Array,
        log_rate_variance: Array,
        normal: Array,
    ) -> Futures:
        """New units with a random start and a lognormal rate, each on its draw's curvature of the path."""
        scale, (start, variance) = self.records.scale, self.new_level
        logged = self.scaling.time_scale == "log"
        offset = np.median(self.scaling.offsets, keepdims=True) if logged else np.zeros(1)
        axes = PathAxes(scale, self.parameters.curvature[draw, 0], offset, self.acceleration[lives])
        level = np.minimum(start + variance**0.5 * generator.standard_normal(effect.shape), -scale.reach / 10)
        rate = self.usual[draw, 0] * np.exp(effect + np.sqrt(log_rate_variance) * normal)
        state = WearState(axes, axes.worn(level), rate, *self._noise(draw, rate))
        return self.futures_when_new(generator, draw, state)
