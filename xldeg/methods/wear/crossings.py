"""When the units were seen to reach the limit, with no path assumed."""

from dataclasses import dataclass

import numpy as np

from xldeg.data.inspections import Inspections
from xldeg.data.screening import direction, least_step, new_level, step_noise
from xldeg.methods.wear.slips import find_spikes
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_FOR_NOISE = 20_000  # readings; of a larger fleet, an even sample of units shows the gauge's scatter


@dataclass(frozen=True, eq=False)
class Crossings:
    """A unit's life ends where the line between two successive readings first meets the limit.

    A lone spike past the limit is a slip, and ends no life.
    """

    data: Inspections  # without the spikes
    level: Array  # of each reading: -1 when new, and 0 at the limit
    times: Array  # of each unit's crossing; NaN if it has none, and zero if it was past the limit when new
    read_short: Array  # the time of each unit's last reading before it
    read_past: Array  # the time of each unit's first reading past the limit
    gauge: float  # the standard deviation of a reading, as a level; zero if the readings are too few to tell

    @classmethod
    def of(cls, data: Inspections, options: Options) -> "Crossings":
        way = abs(data.threshold - new_level(data, options))
        level = direction(data, options) * (data.readings - data.threshold) / way
        times, read_short, read_past = np.full((3, len(data.labels)), np.nan)
        if not (level >= 0).any():
            return cls(data, level, times, read_short, read_past, 0.0)
        sample = data.keep(data.unit % (1 + len(level) // _FOR_NOISE) == 0)
        if spikes := find_spikes(data, level, data.same_unit, least_step(sample, options) / way):
            sound = ~np.isin(np.arange(len(level)), spikes)
            data, level = data.keep(sound), level[sound]
        past = np.flatnonzero(level >= 0)
        units, firsts = np.unique(data.unit[past], return_index=True)
        rows = past[firsts]
        # Before its first reading, a unit is taken to have been new at time zero.
        follows = rows > data.starts[units]
        time, before = np.where(follows, data.times[rows - 1], 0), np.where(follows, level[rows - 1], -1)
        times[units] = time + (data.times[rows] - time) * before / (before - level[rows])
        read_short[units], read_past[units] = time, data.times[rows]
        gauge = step_noise(sample, sample.readings / way) / np.sqrt(2)
        return cls(data, level, times, read_short, read_past, float(gauge) if np.isfinite(gauge) else 0.0)

    @property
    def failed(self) -> Array:
        return self.times > 0

    @property
    def ages(self) -> Array:
        """The age that each unit is known to have reached: at its crossing, or else at its last reading."""
        return np.where(np.isnan(self.times), self.data.last(self.data.times), self.times)
