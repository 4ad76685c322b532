"""Life distributions as a fit hands them out: parametric, by normal scores, or derived from others.

Each is a batch, and keeps the `LifeDistribution` contract. The derived ones are written in the cumulative
hazard H(t) = -log R(t), which is a unit exponential at a unit's failure.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np

from xldeg.methods.fit import LifeDistribution
from xldeg.models.distributions import NORMAL, Distribution
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

CAP = 3.1  # the normal score of about the 99.9% life
_FAR = 600.0  # a log time that stands for never, and with its sign changed for at once
_LEAST = 1e-300  # stands for zero in a logarithm or a divisor
# Nodes and weights of the trapezium rule in log H, whose error falls exponentially with their number.
_NODES = np.exp(np.arange(-12, 3.1, 0.375))
_WEIGHTS = _NODES * np.exp(-_NODES) / (_NODES * np.exp(-_NODES)).sum()
# log H at evenly spaced normal scores
_TABULATED = np.log([-math.log(math.erfc(z / math.sqrt(2)) / 2) for z in np.linspace(-4.2, 4.2, 49)])
# Fractions of the cumulative hazard, closer together where most of the failures fall.
_SHARE_STEPS = np.exp(np.r_[np.linspace(-10, -3.5, 14), np.linspace(-3, 0, 31)])
_STEP = 1e-3  # in log time, for the hazard rate by central differences, whose error is its square


@dataclass(frozen=True)
class ParametricDistribution:
    """A `Distribution` with its parameters filled in. mu and sigma are (batch, 1)."""

    distribution: Distribution
    mu: Array
    sigma: Array

    def _life(self, deviation: Array) -> Quantity:
        return Quantity(self.mu + deviation, self.distribution.to_time)

    def mean(self) -> Quantity:
        return self._life(self.distribution.mean_deviation(self.sigma))

    def quantile(self, p: Array) -> Quantity:
        return self._life(self.distribution.deviation(np.log1p(-p), self.sigma))

    def reliability(self, times: Array) -> Quantity:
        y = self.distribution.to_y(times)
        score = np.where(np.isneginf(y), y, self.distribution.score_of(y - self.mu, self.sigma))
        return Quantity(-score, lambda working: np.exp(self.distribution.paper.log_sf(-working)))

    def hazard_by(self, times: Array) -> Array:
        """The cumulative hazard. `times` is shared, or has a row for each of the batch."""
        return -self.distribution.log_sf(self.distribution.to_y(times) - self.mu, self.sigma)

    def time_of(self, hazard: Array) -> Array:
        """The time at which the cumulative hazard reaches `hazard`."""
        return self._life(self.distribution.deviation(-hazard, self.sigma)).value


class NormalScoreDistribution(ABC):
    """A distribution defined by the life at each standard normal score, with which life rises."""

    @abstractmethod
    def lives(self, scores: Array) -> Array:
        """The life at each normal score, (batch, scores)."""

    def average(self, scores: Array, cap: float = np.inf) -> Quantity:
        """The mean life by the trapezium rule on evenly spaced scores. Those past `cap` count as `cap`."""
        weights = np.exp(NORMAL.log_density(scores))
        mean = self.lives(np.minimum(scores, cap)) @ weights / weights.sum()
        return Quantity.from_log(np.log(mean)[:, None])

    def quantile(self, p: Array) -> Quantity:
        return Quantity.from_log(np.log(self.lives(special.ndtri(p))))


def _from_hazard(working: Array) -> Array:
    """The reliability, from minus the log of the cumulative hazard."""
    return np.exp(-np.exp(-working))


def _clipped_log(times: Array) -> Array:
    return np.clip(np.log(np.maximum(times, 0)), -_FAR, _FAR)


def _as_life(log_times: Array) -> Quantity:
    """Log times as lives, where those that stand for never become infinite."""
    return Quantity.from_log(np.where(log_times > _FAR / 2, np.inf, log_times))


@runtime_checkable
class CumulativeHazard(Protocol):
    """H(t) and its inverse. Unlike `reliability`, these take other times for each row of the batch."""

    def hazard_by(self, times: Array) -> Array: ...

    def time_of(self, hazard: Array) -> Array: ...


class _Tabulated:
    """The `CumulativeHazard` of a distribution with no closed form, linear in logs between its quantiles."""

    def __init__(self, distribution: LifeDistribution) -> None:
        quantiles = distribution.quantile(-np.expm1(-np.exp(_TABULATED))).value
        logs = np.maximum.accumulate(_clipped_log(quantiles), axis=1)
        self.logs = logs + 1e-9 * np.arange(len(_TABULATED))
        self.rows = np.arange(len(logs))[:, None]
        # With the rows laid end to end, one search serves them all.
        self.end_to_end = (np.nan_to_num(self.logs) + 4 * _FAR * self.rows).ravel()

    def hazard_by(self, times: Array) -> Array:
        logs, size = _clipped_log(times), len(_TABULATED)
        place = np.searchsorted(self.end_to_end, logs + 4 * _FAR * self.rows) - size * self.rows
        place = np.clip(place, 1, size - 1)
        before, after = self.logs[self.rows, place - 1], self.logs[self.rows, place]
        along = (logs - before) / (after - before)
        return np.exp(_TABULATED[place - 1] + along * np.diff(_TABULATED)[place - 1])

    def time_of(self, hazard: Array) -> Array:
        place = np.clip(np.searchsorted(_TABULATED, np.log(hazard)), 1, len(_TABULATED) - 1)
        before, after = self.logs[self.rows, place - 1], self.logs[self.rows, place]
        along = (np.log(hazard) - _TABULATED[place - 1]) / np.diff(_TABULATED)[place - 1]
        return np.exp(before + along * (after - before))


@dataclass(frozen=True)
class CompetingRisks:
    """The first of independent causes ends a life (Meeker and Escobar 1998, chapter 15).

        H(t) = sum of w_k H_k(t)

    A weight w_k is one, or zero for a cause that is designed out, or between if a part of it is.
    """

    distributions: Sequence[LifeDistribution]
    hazards: Sequence[CumulativeHazard]
    weights: Array

    @classmethod
    def of(cls, distributions: Sequence[LifeDistribution]) -> "CompetingRisks":
        hazards = [life if isinstance(life, CumulativeHazard) else _Tabulated(life) for life in distributions]
        return cls(distributions, hazards, np.ones(len(distributions)))

    def weighted(self, weights: Array) -> "CompetingRisks":
        """The same causes with other weights w_k."""
        return replace(self, weights=weights)

    def _log_times(self, hazard: Array) -> Array:
        """The log times at which H reaches `hazard`, by the Illinois rule on log H, which is nearly straight.

        Each lies after some cause has reached its even share of `hazard`, and before any has reached all of
        it.
        """
        pairs = zip(self.hazards, self.weights, strict=True)
        causes = [(cause, weight) for cause, weight in pairs if weight]

        def first_to_reach(level: Array) -> Array:
            return np.min([_clipped_log(cause.time_of(level / weight)) for cause, weight in causes], axis=0)

        def log_ratio(logs: Array) -> Array:
            total = sum(weight * cause.hazard_by(np.exp(logs)) for cause, weight in causes)
            return np.clip(np.log(total / hazard), -_FAR, _FAR)

        if len(causes) == 1:
            return first_to_reach(hazard)
        low, high = first_to_reach(hazard / len(causes)), first_to_reach(hazard)
        below, above = np.minimum(log_ratio(low), 0), log_ratio(high)
        never = (high >= _FAR) & (above < 0)
        above = np.maximum(above, 0)
        side = np.zeros(high.shape)  # which end moved last: -1 for the low one, 1 for the high
        for _ in range(60):
            logs = np.where(above > below, (low * above - high * below) / (above - below), high)
            value = np.where(never, 0, log_ratio(logs))
            if not (np.abs(value) > 1e-11).any():
                break
            short = value < 0
            below = np.where(short, value, np.where(side > 0, below / 2, below))
            above = np.where(short, np.where(side < 0, above / 2, above), value)
            low, high = np.where(short, logs, low), np.where(short, high, logs)
            side = np.where(short, -1, 1)
        return np.where(never, _FAR, logs)

    def quantile(self, p: Array) -> Quantity:
        return _as_life(self._log_times(-np.log1p(-p)))

    def mean(self) -> Quantity:
        return _as_life(np.log(np.exp(self._log_times(_NODES)) @ _WEIGHTS)[:, None])

    def reliability(self, times: Array) -> Quantity:
        pairs = zip(self.distributions, self.weights, strict=True)
        hazard = sum(-weight * np.log(life.reliability(times).value) for life, weight in pairs if weight)
        return Quantity(-np.log(hazard), _from_hazard)

    def shares(self, p: float) -> Array:
        """Each cause's share of the failures until the fraction p has failed, (batch, causes).

        Cause k has failed the integral of R dH_k by then, which is summed over short steps.
        """
        times = np.exp(self._log_times(-np.log1p(-p) * _SHARE_STEPS))
        hazards = np.minimum([cause.hazard_by(times) for cause in self.hazards], _FAR)
        steps = self.weights[:, None, None] * np.diff(hazards, prepend=0)
        failing = -np.diff(np.exp(-np.cumsum(steps.sum(0), axis=1)), prepend=1)
        failed = (failing * steps / np.maximum(steps.sum(0), _LEAST)).sum(2).T
        return failed / failed.sum(1, keepdims=True)


@dataclass(frozen=True)
class ResidualLife:
    """The further life x of a unit that has reached `age`, whose reliability is R(age + x) / R(age)."""

    distribution: LifeDistribution
    age: float

    def _remaining_quantile(self, p: Array) -> Array:
        surviving = self.distribution.reliability(np.array([self.age])).value
        lives = self.distribution.quantile(np.minimum(1 - (1 - p) * surviving, 1 - 1e-15)).value
        return np.maximum(lives - self.age, 1e-12 * self.age)

    def quantile(self, p: Array) -> Quantity:
        return Quantity.from_log(np.log(self._remaining_quantile(p)))

    def mean(self) -> Quantity:
        mean = self._remaining_quantile(-np.expm1(-_NODES)) @ _WEIGHTS
        is_infinite = np.isinf(self.distribution.mean().value)
        return Quantity.from_log(np.where(is_infinite, np.inf, np.log(mean)[:, None]))

    def reliability(self, times: Array) -> Quantity:
        logs = np.log(self.distribution.reliability(self.age + np.r_[0, times]).value)
        hazard = np.where(np.isneginf(logs[:, 1:]), np.inf, np.maximum(logs[:, :1] - logs[:, 1:], 0))
        return Quantity(-np.log(hazard), _from_hazard)


def hazard_rate(distribution: LifeDistribution, times: Array) -> Quantity:
    """h(t) = dH/dt, the failures in a unit of time for each unit still running, by central differences."""
    around = np.r_[times * (1 - _STEP), times * (1 + _STEP)]
    before, after = np.split(np.log(distribution.reliability(around).value), 2, axis=1)
    rates = np.where(np.isneginf(after), np.inf, np.maximum(before - after, _LEAST) / (2 * _STEP * times))
    return Quantity.from_log(np.log(rates))
