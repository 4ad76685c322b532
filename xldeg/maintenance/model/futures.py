"""Draws what may become of each unit, and of the units that replace it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from xldeg import progress
from xldeg.maintenance.model import grids
from xldeg.maintenance.model.fleet import FleetModel
from xldeg.maintenance.model.rates import draw_log_rates
from xldeg.maintenance.model.tracking import track
from xldeg.numerics.linalg import Array

_CELLS = 200_000  # draws held at once


def passage(distance: Array, rate: Array, diffusion: Array, normal: Array, uniform: Array) -> Array:
    """When a Wiener process with drift first covers a distance: a draw from the inverse Gaussian.

    `normal` gives two times, the mean over and times a ratio, and `uniform` picks one of them.
    """
    half = diffusion * normal**2 / (2 * rate * distance)
    ratio = 1 + half + np.sqrt(half * (half + 2))
    return np.where(
        distance > 0, distance / rate * np.where(uniform * (1 + ratio) < ratio, 1 / ratio, ratio), 0
    )


@dataclass(frozen=True, eq=False)
class Futures:
    """Possible states of units now. The arrays broadcast together, usually to (units, draws)."""

    model: FleetModel
    generator: np.random.Generator
    draw: Array  # which draw of the fleet's parameters each belongs to
    worn: Array
    rate: Array
    unit_effect: Array  # the log rate that a replacement is expected to have
    age: Array
    offset: Array
    since_cut: Array
    stretch: Array  # of the time to come, for the model's slack

    @property
    def bend(self) -> Array:
        return self.model.scatter.draws.bend[self.draw, 0]

    @property
    def diffusion(self) -> Array:
        return self.model.scatter.draws.diffusion[self.draw, 0]

    def _normals(self) -> Array:
        shape = self.worn.shape
        return grids.normals(self.generator, *shape) if shape[1:] else self.generator.standard_normal(shape)

    def _errors(self) -> Array:
        """Measurement errors, as levels."""
        records, error = self.model.records, self.model.scatter.draws.error[self.draw, 0]
        return np.sqrt(error) / records.scale.stretch(np.array(records.middle), self.bend) * self._normals()

    def _cuts(self) -> Iterator[tuple[Array, Array]]:
        if self.model.cuts is not None:
            since = np.broadcast_to(self.since_cut, self.worn.shape)
            yield from self.model.cuts.ahead(since, self.model.cut_doubt[:, self.draw], self.generator)

    def remaining(self, reading: Array | None = None) -> Array:
        """The time to the limit, or until a reading with its measurement error would show `reading`."""
        scale, bend, distance = self.model.records.scale, self.bend, -self.worn
        if reading is not None:
            distance = distance + scale.worn(scale.scaling.level(reading) - self._errors(), bend)
        now = scale.clock(self.age, self.offset, bend)
        chance = self.diffusion, self._normals(), self.generator.random(self.worn.shape)

        def time_to(distance: Array) -> Array:
            age = scale.age(now + passage(distance, self.rate, *chance), self.offset, bend)
            return np.where(distance > 0, np.maximum(age - self.age, 0) * self.stretch, 0)

        life = time_to(distance)
        for when, lost in self._cuts():
            if (when >= life).all():
                break
            life = np.minimum(life, np.maximum(when, time_to(distance - lost)))
        return life

    def readings(self, ahead: Array, *, measured: bool) -> Array:
        """The reading that much later: as it truly is, or as it would be measured."""
        scale, bend = self.model.records.scale, self.bend
        later = scale.clock(self.age + ahead / self.stretch, self.offset, bend)
        later = later - scale.clock(self.age, self.offset, bend)
        later = np.where(np.isnan(later), 1e9, later)  # past the age at which the path runs away
        worn = self.worn + self.rate * later + np.sqrt(self.diffusion * later) * self._normals()
        cut = np.zeros(worn.shape)
        for when, lost in self._cuts():
            if (when > ahead).all():
                break
            cut = np.where(when <= ahead, lost, cut)
        return scale.scaling.reading(scale.level(worn + cut, bend) + measured * self._errors())

    def rows(self, which: Array) -> "Futures":
        parts = self.worn, self.rate, self.unit_effect, self.age, self.offset, self.since_cut, self.stretch
        chosen = (part[which] if part.ndim > 1 else part for part in parts)
        return Futures(self.model, self.generator, self.draw, *chosen)

    def drawn_by(self, generator: np.random.Generator) -> "Futures":
        return replace(self, generator=generator)


def new_units(
    model: FleetModel, generator: np.random.Generator, draw: Array, unit_effect: Array, spread: Array
) -> Futures:
    """Units that have yet to run, with log rates of mean `unit_effect` and variance `spread`."""
    scale, (start, variance), zero = model.records.scale, model.new, np.zeros(1)
    level = start + variance**0.5 * generator.standard_normal(unit_effect.shape)
    worn = scale.worn(np.minimum(level, -scale.reach / 10), model.scatter.draws.bend[draw, 0])
    rate = model.pace[draw, 0] * np.exp(
        unit_effect + np.sqrt(spread) * generator.standard_normal(unit_effect.shape)
    )
    offset = np.median(scale.scaling.offsets, keepdims=True) if scale.scaling.time_scale == "log" else zero
    return Futures(model, generator, draw, worn, rate, unit_effect, zero, offset, zero, np.ones(1))


def draws_of(model: FleetModel) -> Array:
    """The draw of the fleet's parameters behind each simulated future."""
    count = len(model.pace)
    return np.repeat(np.arange(count), -(-model.options.replicates // count))


def _futures(model: FleetModel, lives: Array, generator: np.random.Generator) -> Futures:
    rates, pace, draw = model.rates, model.pace, draws_of(model)
    own = track(model.records, model.scatter.draws, lives)
    inherited, doubt = rates.inherited(lives)
    mean, variance = rates.expected(lives) + inherited, doubt + rates.within
    uniforms = grids.uniforms(generator, len(lives), len(draw)).reshape(len(lives), len(pace), -1)
    logs = draw_log_rates((own.rate / pace).T, (own.precision * pace**2).T, mean.T, variance.T, uniforms)
    logs = logs.reshape(len(lives), -1)

    def each(values: Array) -> Array:
        return values.T[:, draw]

    rate = each(pace) * np.exp(logs)
    worn = (
        each(own.state)
        + each(own.lag) * rate
        + each(own.variance**0.5) * grids.normals(generator, *logs.shape)
    )
    share = doubt / variance
    unit_effect = each(mean) + each(share) * (logs - each(mean))
    if rates.between.any():
        unit_effect += each(np.sqrt(share * rates.within)) * generator.standard_normal(logs.shape)
    stretch = np.ones(1)
    if model.slack:  # half of it is taken to be common to the fleet, as a wrong path would be
        common = grids.normals(np.random.default_rng(model.options.seed), len(draw))
        stretch = np.exp(model.slack * (common + grids.normals(generator, *logs.shape)) / np.sqrt(2))
    age, since_cut = model.last_age[lives, None], model.since_cut[lives, None]
    offset = model.records.scale.scaling.offsets[lives, None]
    return Futures(model, generator, draw, worn, rate, unit_effect, age, offset, since_cut, stretch)


def in_batches(
    model: FleetModel, lives: Array, generator: np.random.Generator
) -> Iterator[tuple[Array, Futures]]:
    """Some of the lives at a time, with their futures. Given a draw, the units are independent."""
    lives = model.order[np.isin(model.order, lives)]
    size = max(_CELLS // len(draws_of(model)), 1)
    for first in range(0, len(lives), size):
        progress.tell("Forecasting", first / len(lives))
        yield lives[first : first + size], _futures(model, lives[first : first + size], generator)
