"""Futures along a named path."""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.wear.fleet import FleetModel
from xldeg.methods.wear.futures import Futures
from xldeg.methods.wear.named_path.noise import Scatter
from xldeg.methods.wear.named_path.scale import PathAxes
from xldeg.methods.wear.named_path.tracking import Records, rate_likelihood, track
from xldeg.methods.wear.rate_integral import draw_log_rates
from xldeg.numerics import grids
from xldeg.numerics.linalg import Array


@dataclass(frozen=True, eq=False)
class PathModel(FleetModel):
    records: Records
    scatter: Scatter
    pace: Array  # for each draw, the rate of which `rates` gives multiples
    diffusion_rate: Array | None  # if diffusion grows with the rate: each draw's rate that has the fleet's
    speed: Array  # of each life's time, where terms act on that

    @property
    def log_pace(self) -> Array:
        return super().log_pace + np.log(self.speed)

    def _noise(self, draw: Array, rate: Array) -> tuple[Array, Array]:
        """The diffusion, and the standard deviation of a reading as a level."""
        noise, records = self.scatter.draws, self.records
        error = np.sqrt(noise.error) / records.scale.stretch(np.array(records.middle), noise.bend)
        diffusion = noise.diffusion[draw, 0]
        if self.diffusion_rate is not None:
            diffusion = diffusion * (rate / self.diffusion_rate[draw, 0]) ** 2
        return diffusion, error[draw, 0]

    def futures(self, lives: Array, generator: np.random.Generator, target: Array) -> Futures:
        rates, pace, draw = self.rates, self.pace, self.draws
        own = track(self.records, self.scatter.draws, lives)
        inherited, doubt = rates.inherited(lives)
        mean, variance = rates.expected(lives) + inherited, doubt + rates.within
        uniforms = grids.uniforms(generator, len(lives), len(draw)).reshape(len(lives), len(pace), -1)
        likelihood = rate_likelihood(self.records, self.scatter.draws, lives, own, pace, self.diffusion_rate)
        logs = draw_log_rates(likelihood, mean.T, variance.T, uniforms)
        logs = logs.reshape(len(lives), -1)

        def each(values: Array) -> Array:
            return values.T[:, draw]

        rate = each(pace) * np.exp(logs)
        unknown = each(own.variance**0.5) * grids.normals(generator, *logs.shape)
        worn = each(own.state) + each(own.lag) * rate + unknown
        share = doubt / variance
        unit_effect = each(mean) + each(share) * (logs - each(mean))
        if rates.between.any():
            unit_effect += each(np.sqrt(share * rates.within)) * generator.standard_normal(logs.shape)
        bend = self.scatter.draws.bend[draw, 0]
        axes = PathAxes(self.records.scale, bend, self.scaling.offsets[lives, None], self.speed[lives, None])
        return self.in_service(lives, generator, axes, worn, rate, *self._noise(draw, rate), unit_effect)

    def new_units(
        self,
        lives: Array,
        generator: np.random.Generator,
        draw: Array,
        effect: Array,
        spread: Array,
        normal: Array,
    ) -> Futures:
        scale, (start, variance) = self.records.scale, self.new
        logged = self.scaling.time_scale == "log"
        offset = np.median(self.scaling.offsets, keepdims=True) if logged else np.zeros(1)
        axes = PathAxes(scale, self.scatter.draws.bend[draw, 0], offset, self.speed[lives])
        level = np.minimum(start + variance**0.5 * generator.standard_normal(effect.shape), -scale.reach / 10)
        rate = self.pace[draw, 0] * np.exp(effect + np.sqrt(spread) * normal)
        return self.unused(generator, draw, axes, axes.worn(level), rate, *self._noise(draw, rate))
