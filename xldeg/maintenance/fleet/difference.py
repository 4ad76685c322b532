"""The limit on the difference between two units of a group, as between the diameters on an axle.

    difference(t) = start + drift t + sqrt(diffusion) W(t),    read with an error

Drifts are normal about zero across pairs. The difference is followed itself, so whatever the two units have
in common drops out. A renewal or a cut of either starts it afresh.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from xldeg.data.screening import resolution
from xldeg.errors import XldegError
from xldeg.methods.wear.fleet import FleetModel
from xldeg.models.processes import passage
from xldeg.numerics import grids
from xldeg.numerics.linalg import Array
from xldeg.wording import significant

# These bound the time. The readings are a pair's latest, and the draws are of the three variances.
_LATEST_READINGS, _TRAINING_PAIRS, _DRAWS = 24, 300, 64
_MOST_MEMBERS = 64  # of a group, whose pairs grow as its square


def _kalman_filter(times: Array, values: Array, variances: Array) -> tuple[Array, ...]:
    """A Kalman filter for each row of `variances` (error, diffusion, drift) and each pair.

    Returns the log likelihood, the difference and the drift now, and their variances and covariance.
    """
    error, diffusion, drift_variance = variances.T[..., None]
    log_likelihood, level, drift, level_var, covariance, drift_var = np.zeros((6, len(variances), len(times)))
    level, level_var, drift_var = level + values[:, 0], level_var + error, drift_var + drift_variance
    for step in range(1, times.shape[1]):
        read = ~np.isnan(values[:, step])
        gap = np.where(read, times[:, step] - times[:, step - 1], 0)
        level = level + drift * gap
        level_var = level_var + gap * (2 * covariance + gap * drift_var + diffusion)
        covariance = covariance + gap * drift_var

        weight = np.where(read, 1 / (level_var + error), 0)
        innovation = np.nan_to_num(values[:, step] - level)
        log_likelihood -= (np.where(read, np.log(level_var + error), 0) + weight * innovation**2) / 2
        level = level + level_var * weight * innovation
        drift = drift + covariance * weight * innovation
        drift_var = drift_var - weight * covariance**2
        kept = 1 - weight * level_var
        level_var, covariance = level_var * kept, covariance * kept
    return log_likelihood, level, drift, level_var, covariance, drift_var


def _time_to_limit(level: Array, drift: Array, diffusion: Array, generator: np.random.Generator) -> Array:
    """Simulates when a Wiener process from `level` first reaches 1 or -1.

    Against its drift it gets there only by chance, and then as fast as it would with it.
    """
    soonest = np.full(level.shape, np.inf)
    for side in (1, -1):
        distance, speed = 1 - side * level, np.maximum(np.abs(drift), 1e-9)
        normal, uniform = generator.standard_normal(level.shape), generator.random(level.shape)
        time = passage(distance, speed, diffusion, normal, uniform)
        against_drift = generator.random(level.shape) < np.exp(-2 * speed * distance / diffusion)
        arrives = (side * drift > 0) | against_drift
        soonest = np.minimum(soonest, np.where(arrives | (distance <= 0), time, np.inf))
    return soonest


@dataclass(frozen=True, eq=False)
class Differences:
    """The differences within pairs of a group's units, in units of `limit`, at times in units of `span`."""

    limit: float
    span: float
    group: Array  # each pair's
    times: Array  # a row for each pair, filled out with NaN
    values: Array
    clock: Array  # of each pair's last reading together
    first: Array  # each pair's first unit
    variances: Array  # (draw, 3): of error, diffusion and drift
    unpaired: Array  # the groups with two units that were not read together since they were renewed

    @property
    def last(self) -> Array:
        """(pair,): the latest difference that was read."""
        return self.values[np.arange(len(self.values)), (~np.isnan(self.values)).sum(1) - 1]

    def now(self, count: int) -> Array:
        """Each group's largest difference, as last read."""
        largest = np.full(count, np.nan)
        np.fmax.at(largest, self.group, np.abs(self.last) * self.limit)
        return np.array([significant(value, 9) for value in largest])  # without floating-point error

    def remaining(self, pairs: Array, size: int, generator: np.random.Generator) -> Array:
        """(pair, future): simulates the time from each pair's last reading until it differs by the limit."""
        draw = np.arange(size) * _DRAWS // size
        state = _kalman_filter(self.times[pairs], self.values[pairs], self.variances)[1:]
        level, drift, level_var, covariance, drift_var = (part.T[:, draw] for part in state)
        drift_normal, level_normal = generator.standard_normal((2, *level.shape))
        drift_sd = np.sqrt(np.maximum(drift_var, 1e-300))
        with_drift = covariance / drift_sd
        alone = np.sqrt(np.maximum(level_var - with_drift**2, 0))
        level = level + with_drift * drift_normal + alone * level_normal
        time = _time_to_limit(level, drift + drift_sd * drift_normal, self.variances[draw, 1], generator)
        return np.where(np.abs(self.last[pairs, None]) > 1 + 1e-9, 0, self.span * time)

    def new_lives(self, sizes: Array, share: Array, generator: np.random.Generator) -> Array:
        """Simulates when new groups of these sizes, which start level, first differ by the limit.

        The fastest and the slowest unit make the difference. `share`, from 0 to 1, picks the draw of the
        variances.
        """
        _, diffusion, drift_variance = self.variances[(share * _DRAWS).astype(int)].T
        normals, firsts = generator.standard_normal(sizes.sum()), np.cumsum(sizes) - sizes
        widest = np.maximum.reduceat(normals, firsts) - np.minimum.reduceat(normals, firsts)
        drift = np.sqrt(drift_variance / 2) * widest
        time = self.span * _time_to_limit(np.zeros(len(sizes)), drift, diffusion, generator)
        return np.where(sizes > 1, time, np.inf)


def _variance_draws(times: Array, values: Array, rounding: float, generator: np.random.Generator) -> Array:
    """(draw, 3): the variances of error, diffusion and drift, from a grid with log-uniform priors."""
    order = np.lexsort((np.nansum(np.abs(values), 1), np.nansum(times, 1)))
    some = order[:: 1 + len(times) // _TRAINING_PAIRS]
    axes = np.geomspace(0.003, 1, 14), np.geomspace(0.003, 3, 12), np.geomspace(0.01, 30, 14)
    nodes = np.stack(np.meshgrid(*axes), -1).reshape(-1, 3) ** 2 + [rounding, 0, 0]
    log_likelihood = _kalman_filter(times[some], values[some], nodes)[0].sum(1)
    weights = np.exp(log_likelihood - log_likelihood.max())
    return nodes[grids.choose(weights / weights.sum(), generator, _DRAWS)]


def _readings_since_cut(model: FleetModel) -> list[Array]:
    """For each unit, the rows of its latest life's readings from its last cut on."""
    lives, data = model.lives, model.lives.data
    rows = np.flatnonzero(data.times >= (model.last_age - model.since_cut)[data.unit] * (1 - 1e-12))
    cut_at = np.zeros(len(lives.owner), int)
    cut_at[data.unit[lives.cut]] = np.flatnonzero(lives.cut)
    rows = rows[rows >= cut_at[data.unit[rows]]]
    ends = np.searchsorted(data.unit[rows], np.arange(len(lives.owner) + 1))
    return [rows[ends[life] : ends[life + 1]] for life in lives.current]


def fit_differences(
    model: FleetModel, members: list[Array], limit: float, generator: np.random.Generator
) -> Differences:
    """Pairs the readings of each two `members` of a group, by date or else by time, and fits the model."""
    lives, data = model.lives, model.lives.data
    if (largest := max(map(len, members))) > _MOST_MEMBERS:
        raise XldegError(
            f"max_difference takes groups of up to {_MOST_MEMBERS} units, and one has {largest:,}. Name a "
            "smaller group, such as the axle."
        )
    visit = data.at_readings(data.beside["dates"].numbers) if "dates" in data.beside else lives.clock
    if np.isnan(visit).any():
        visit = lives.clock
    recent = _readings_since_cut(model)
    pairs, unpaired = [], []
    for number, units in enumerate(members):
        for one, other in combinations(units, 2):
            _, i, j = np.intersect1d(visit[recent[one]], visit[recent[other]], return_indices=True)
            if len(i):
                i, j = i[-_LATEST_READINGS:], j[-_LATEST_READINGS:]
                pairs.append((number, one, recent[one][i], recent[other][j]))
            else:
                unpaired.append(number)
    if not pairs:
        raise XldegError(
            "max_difference needs two units of a group that were read at the same time, and there are none. "
            "Check the group, or leave max_difference out."
        )
    groups, first_units, first_rows, second_rows = zip(*pairs, strict=True)
    span = float(data.times.max()) or 1.0
    times, values = np.full((2, len(pairs), max(map(len, first_rows))), np.nan)
    for pair, (a, b) in enumerate(zip(first_rows, second_rows, strict=True)):
        times[pair, : len(a)] = data.times[a] / span
        values[pair, : len(a)] = (data.readings[a] - data.readings[b]) / limit
    rounding = (resolution(data.readings) / limit) ** 2 / 6  # of two readings
    return Differences(
        limit=limit,
        span=span,
        group=np.array(groups),
        times=times,
        values=values,
        clock=lives.clock[[rows[-1] for rows in first_rows]],
        first=np.array(first_units),
        variances=_variance_draws(times, values, rounding, generator),
        unpaired=np.unique(unpaired).astype(int),
    )
