"""A Kalman filter over every life at once, for a batch of noise parameters.

    worn(s) = start + rate s + sqrt(diffusion) W(s),    reading = worn + N(0, error)

W is a standard Wiener process (Whitmore's model of degradation with measurement error). The filter carries
the rate as a regressor, so that one pass gives its likelihood, and the state for any rate.
"""

from dataclasses import dataclass, replace

import numpy as np

from xldeg.methods.wear.named_path.scale import WearScale
from xldeg.methods.wear.rate_integral import RateLikelihood
from xldeg.numerics.linalg import Array

_NO_ERROR = 1e-6  # of a variance: as good as none, yet it keeps a repeated reading finite


@dataclass(frozen=True, eq=False)
class Noise:
    """Each is a column, with a row for each member of the batch."""

    diffusion: Array
    error: Array
    bend: Array


@dataclass(frozen=True, eq=False)
class Records:
    """The readings of all lives, end to end. A start is a level; its variance is infinite if unknown."""

    scale: WearScale
    counts: Array
    firsts: Array
    ages: Array
    levels: Array
    cut: Array
    start: Array
    start_variance: Array
    middle: float  # the mean level
    resolution: float  # of the gauge, as a level
    roughness: Array  # each life's diffusion, as a multiple of the fleet's

    def error_at(self, level: Array, bend: Array) -> Array:
        """Measurement error is even in the level, so on a bent scale its variance changes by this factor."""
        return (self.scale.stretch(level, bend) / self.scale.stretch(np.array(self.middle), bend)) ** 2


@dataclass(frozen=True, eq=False)
class Track:
    """Each is (batch, lives). At the last reading, worn ~ N(state + lag rate, variance)."""

    state: Array
    lag: Array
    variance: Array
    precision: Array  # of the life's own estimate of its rate
    score: Array  # that estimate times its precision
    squares: Array
    log_variances: Array
    used: Array  # how many readings were predicted, for each life

    @property
    def rate(self) -> Array:
        return self.score / np.where(self.precision > 0, self.precision, np.inf)

    @property
    def rss(self) -> Array:
        return np.maximum(self.squares - self.score * self.rate, 1e-15 * self.squares)


def track(records: Records, noise: Noise, lives: Array, steps: list[Array] | None = None) -> Track:
    """For a batch of one, `steps` collects each prediction's life, age, and standardised surprise and lag."""
    order = np.argsort(-records.counts[lives], kind="stable")  # so that each step works on a leading slice
    lives, scale = lives[order], records.scale
    counts, offsets, start = records.counts[lives], scale.scaling.offsets[lives], records.start[lives]
    unknown, pinned = np.isinf(records.start_variance[lives]), records.start_variance[lives] == 0
    state, lag, variance, precision, score, squares, logs, clock = np.zeros((8, len(noise.bend), len(lives)))
    state += scale.worn(start, noise.bend)
    variance += np.where(unknown, 0, records.start_variance[lives]) * scale.stretch(start, noise.bend) ** 2
    used, roughness = np.zeros(len(lives)), records.roughness[lives]
    for step in range(counts.max(initial=0)):
        n = int(np.searchsorted(-counts, -step))
        rows = records.firsts[lives[:n]] + step
        now = scale.clock(records.ages[rows], offsets[:n], noise.bend)
        ahead = lag[:, :n] + (now - clock[:, :n])
        spread = variance[:, :n] + noise.diffusion * roughness[:n] * (now - clock[:, :n])
        surprise = scale.worn(records.levels[rows], noise.bend) - state[:, :n]
        error = noise.error * records.error_at(records.levels[rows], noise.bend)
        total = spread + error
        # After a cut, or with no start to go by, the reading alone says where the unit is.
        free = records.cut[rows] | (unknown[:n] & (step == 0))
        restated = pinned[:n] & (records.ages[rows] == 0) & (records.levels[rows] == start[:n])
        counted = ~free & ~restated
        weight, gain = counted / total, np.where(free, 1, spread / total)
        precision[:, :n] += weight * ahead**2
        score[:, :n] += weight * ahead * surprise
        squares[:, :n] += weight * surprise**2
        logs[:, :n] += counted * np.log(total)
        used[:n] += counted
        if steps is not None:
            standard = (each[0] / np.sqrt(total[0]) for each in (surprise, ahead))
            steps.append(np.stack([order[:n], records.ages[rows], *standard])[:, counted])
        state[:, :n] += gain * surprise
        lag[:, :n], variance[:, :n], clock[:, :n] = (1 - gain) * ahead, gain * error, now
    back = np.argsort(order)
    return Track(*(a[..., back] for a in (state, lag, variance, precision, score, squares, logs, used)))


def rate_likelihood(
    records: Records,
    noise: Noise,
    lives: Array,
    own: Track,
    pace: Array | float,
    diffusion_rate: Array | float | None,
) -> RateLikelihood:
    """(life, batch), for rates as multiples of `pace`.

    If the diffusion grows with the rate, it is the fleet's at `diffusion_rate`.
    """
    estimate, precision = (own.rate / pace).T, (own.precision * pace**2).T
    if diffusion_rate is None:
        return RateLikelihood(estimate, precision)
    exact = track(records, replace(noise, error=noise.error * _NO_ERROR), lives)
    of_process = np.where(precision > 0, 1 / (exact.precision * pace**2).T, 0)
    of_gauge = np.maximum(1 / precision - of_process, _NO_ERROR * of_process)
    rate_squared = (records.roughness[lives] * np.atleast_2d(diffusion_rate / pace) ** 2).T
    return RateLikelihood(estimate, 1 / of_gauge, of_process / rate_squared)
