"""What a planner would do without a forecast, for the backtest to compare with."""

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.methods.wear.fleet import FleetModel
from xldeg.methods.wear.futures import Futures
from xldeg.numerics.linalg import Array


class Trendlines:
    """Each life's own least-squares line, drawn so as to give its textbook prediction bounds."""

    def __init__(self, lives: Lives, chosen: Array, size: int, generator: np.random.Generator) -> None:
        data, total = lives.data, len(lives.owner)

        def sums(values: Array) -> Array:
            return np.bincount(data.unit, values, total)

        when, level = sums(data.times) / data.counts, sums(data.readings) / data.counts
        x, y = data.times - when[data.unit], data.readings - level[data.unit]
        leverage = sums(x * x)
        slope = sums(x * y) / leverage
        count, rss = data.counts[chosen, None], sums((y - slope[data.unit] * x) ** 2)[chosen, None]
        shape = len(chosen), size
        self.has_bounds = (count > 2)[:, 0] & (leverage[chosen] > 0)
        sd = np.sqrt(rss / generator.chisquare(np.maximum(count - 2, 1), shape)) * (count > 2)
        errors = sd * generator.standard_normal((2, *shape))
        self.slope = slope[chosen, None] + errors[0] / np.sqrt(leverage[chosen, None])
        ahead = (data.last(data.times) - when)[chosen, None]
        self.now = level[chosen, None] + errors[1] * np.sqrt(1 + 1 / count) + self.slope * ahead

    def remaining(self, target: Array, direction: float) -> Array:
        distance, speed = direction * (target - self.now), direction * self.slope
        return np.select([np.isnan(speed), distance <= 0, speed <= 0], [np.nan, 0, np.inf], distance / speed)

    def readings(self, rows: Array, ahead: Array) -> Array:
        return self.now[rows] + self.slope[rows] * ahead


def by_age(model: FleetModel, lives: Array, generator: np.random.Generator) -> Futures:
    """The units as a life distribution sees them: new, with their conditions and no readings."""
    draw = model.draws
    spread, effect = (
        (model.rates.within + model.rates.between)[draw, 0],
        model.rates.expected(lives).T[:, draw],
    )
    return model.new_units(
        lives[:, None], generator, draw, effect, spread, generator.standard_normal(effect.shape)
    )


def remaining_by_age(new: Futures, age: Array, level: Array) -> Array:
    """Of the lives that outlast the unit's age; NaN for the others, and zero if none does."""
    left = new.remaining(level, measured=True) - age
    return np.where((left > 0).any(1, keepdims=True), np.where(left > 0, left, np.nan), 0)
