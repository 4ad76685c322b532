"""The limit on the difference between two units of a group, as between the diameters on an axle.

    difference(t) = start + drift t + sqrt(diffusion) W(t),    read with an error

Drifts are normal about zero across pairs. The difference is followed itself, so whatever the two units have
in common drops out. A renewal or a cut of either starts it afresh.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.wear.fleet import FleetModel
from xldeg.models.processes import passage
from xldeg.numerics import grids
from xldeg.numerics.linalg import Array
from xldeg.wording import significant

_READINGS, _TEACHERS, _DRAWS = 24, 300, 64  # the latest of a pair; pairs; sets of variances
_MOST_MEMBERS = 64


def _filter(times: Array, values: Array, variances: Array) -> tuple[Array, ...]:
    """A Kalman filter for each row of `variances` (error, diffusion, drift) and each pair.

    Returns the log likelihood, the difference and the drift now, and their variances and covariance.
    """
    error, diffusion, spread = variances.T[..., None]
    logs, level, drift, level_var, both, drift_var = np.zeros((6, len(variances), len(times)))
    level, level_var, drift_var = level + values[:, 0], level_var + error, drift_var + spread
    for step in range(1, times.shape[1]):
        read = ~np.isnan(values[:, step])
        gap = np.where(read, times[:, step] - times[:, step - 1], 0)
        level = level + drift * gap
        level_var, both = level_var + gap * (2 * both + gap * drift_var + diffusion), both + gap * drift_var
        weight, surprise = read / (level_var + error), np.nan_to_num(values[:, step] - level)
        logs = logs - (read * np.log(level_var + error) + weight * surprise**2) / 2
        level, drift = level + level_var * weight * surprise, drift + both * weight * surprise
        drift_var, kept = drift_var - weight * both**2, 1 - weight * level_var
        level_var, both = level_var * kept, both * kept
    return logs, level, drift, level_var, both, drift_var


def _time_to_limit(level: Array, drift: Array, diffusion: Array, generator: np.random.Generator) -> Array:
    """To 1 or -1. Against its drift a Wiener process gets there only by chance, and then as fast."""
    found = np.full(level.shape, np.inf)
    for side in (1, -1):
        distance, speed = 1 - side * level, np.maximum(np.abs(drift), 1e-9)
        time = passage(
            distance, speed, diffusion, generator.standard_normal(level.shape), generator.random(level.shape)
        )
        gets = (side * drift > 0) | (
            generator.random(level.shape) < np.exp(-2 * speed * distance / diffusion)
        )
        found = np.minimum(found, np.where(gets | (distance <= 0), time, np.inf))
    return found


@dataclass(frozen=True, eq=False)
class Differences:
    """Differences are in limits, and times in `span`."""

    limit: float
    span: float
    group: Array  # each pair's
    times: Array  # a row for each pair, filled out with NaN
    values: Array
    clock: Array  # of each pair's last reading together
    first: Array  # each pair's first unit
    variances: Array
    unpaired: Array  # the groups with two units that were not read together since they were renewed

    @property
    def last(self) -> Array:
        return self.values[np.arange(len(self.values)), (~np.isnan(self.values)).sum(1) - 1]

    def now(self, count: int) -> Array:
        """Each group's largest difference, as last read."""
        found = np.full(count, np.nan)
        np.fmax.at(found, self.group, np.abs(self.last) * self.limit)
        return np.array([significant(each, 9) for each in found])  # without the subtraction's own rounding

    def remaining(self, pairs: Array, size: int, generator: np.random.Generator) -> Array:
        """(pair, future): from the pair's last reading."""
        draw = np.arange(size) * _DRAWS // size
        state = _filter(self.times[pairs], self.values[pairs], self.variances)[1:]
        level, drift, level_var, both, drift_var = (each.T[:, draw] for each in state)
        first, second = generator.standard_normal((2, *level.shape))
        spread = np.sqrt(np.maximum(drift_var, 1e-300))
        level = (
            level + both / spread * first + np.sqrt(np.maximum(level_var - (both / spread) ** 2, 0)) * second
        )
        time = _time_to_limit(level, drift + spread * first, self.variances[draw, 1], generator)
        return np.where(np.abs(self.last[pairs, None]) > 1 + 1e-9, 0, self.span * time)

    def new_lives(self, sizes: Array, share: Array, generator: np.random.Generator) -> Array:
        """Of new groups, which start level: the fastest and slowest unit make the difference."""
        _, diffusion, spread = self.variances[(share * _DRAWS).astype(int)].T
        normals, firsts = generator.standard_normal(sizes.sum()), np.cumsum(sizes) - sizes
        drift = np.sqrt(spread / 2) * (
            np.maximum.reduceat(normals, firsts) - np.minimum.reduceat(normals, firsts)
        )
        time = self.span * _time_to_limit(np.zeros(len(sizes)), drift, diffusion, generator)
        return np.where(sizes > 1, time, np.inf)


def _variances(times: Array, values: Array, rounding: float, generator: np.random.Generator) -> Array:
    """Draws from their posterior on a grid, with log-uniform priors."""
    some = np.lexsort((np.nansum(np.abs(values), 1), np.nansum(times, 1)))[:: 1 + len(times) // _TEACHERS]
    axes = np.geomspace(0.003, 1, 14), np.geomspace(0.003, 3, 12), np.geomspace(0.01, 30, 14)
    nodes = np.stack(np.meshgrid(*axes), -1).reshape(-1, 3) ** 2 + [rounding, 0, 0]
    logs = _filter(times[some], values[some], nodes)[0].sum(1)
    weights = np.exp(logs - logs.max())
    return nodes[grids.choose(weights / weights.sum(), generator, _DRAWS)]


def learn_differences(
    model: FleetModel, members: list[Array], limit: float, resolution: float, generator: np.random.Generator
) -> Differences:
    """`members` are each group's units. Two are compared on the dates, or else times, when both were read."""
    lives, data = model.lives, model.lives.data
    if max(map(len, members)) > _MOST_MEMBERS:
        raise XldegError(f"max_difference takes groups of up to {_MOST_MEMBERS} units. Name a smaller group.")
    visit = data.at_readings(data.beside["dates"].numbers) if "dates" in data.beside else lives.clock
    visit = lives.clock if np.isnan(visit).any() else visit
    recent = np.flatnonzero(data.times >= (model.last_age - model.since_cut)[data.unit] * (1 - 1e-12))
    cut_at = np.zeros(len(lives.owner), int)
    cut_at[data.unit[lives.cut]] = np.flatnonzero(lives.cut)
    recent = recent[recent >= cut_at[data.unit[recent]]]
    ends = np.searchsorted(data.unit[recent], np.arange(len(lives.owner) + 1))
    found, unpaired = [], []
    for number, units in enumerate(members):
        for one, other in combinations(units, 2):
            a, b = (recent[ends[life] : ends[life + 1]] for life in lives.current[[one, other]])
            _, i, j = np.intersect1d(visit[a], visit[b], return_indices=True)
            if len(i):
                found.append((number, one, a[i][-_READINGS:], b[j][-_READINGS:]))
            else:
                unpaired.append(number)
    if not found:
        raise XldegError(
            "max_difference needs two units of a group that were read at the same time, and there are none. "
            "Check the group, or leave max_difference out."
        )
    span = float(data.times.max()) or 1.0
    times, values = np.full((2, len(found), max(len(pair[2]) for pair in found)), np.nan)
    for row, (_, _, a, b) in enumerate(found):
        times[row, : len(a)], values[row, : len(a)] = (
            data.times[a] / span,
            (data.readings[a] - data.readings[b]) / limit,
        )
    group, first, clock = np.array([(pair[0], pair[1], lives.clock[pair[2][-1]]) for pair in found]).T
    variances = _variances(times, values, (resolution / limit) ** 2 / 6, generator)
    return Differences(
        limit,
        span,
        group.astype(int),
        times,
        values,
        clock,
        first.astype(int),
        variances,
        np.unique(unpaired).astype(int),
    )
