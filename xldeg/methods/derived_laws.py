"""Life distributions that are made from others: the first of several modes, and the life left at an age.

Both are written in the cumulative hazard H(t) = -log R(t), which is a unit exponential at a unit's failure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np

from xldeg.methods.fit import LifeDistribution
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array

_FAR = 600.0  # a log time that stands for never, and with its sign changed for at once
_LEAST = 1e-300
# Nodes and weights of the trapezium rule in log H, whose error falls exponentially with their number.
_NODES = np.exp(np.arange(-12, 3.1, 0.375))
_WEIGHTS = _NODES * np.exp(-_NODES) / (_NODES * np.exp(-_NODES)).sum()
# log H at evenly spaced normal scores
_TABULATED = np.log([-math.log(math.erfc(z / math.sqrt(2)) / 2) for z in np.linspace(-4.2, 4.2, 49)])
_SHARE_STEPS = np.exp(np.r_[np.linspace(-10, -3.5, 14), np.linspace(-3, 0, 31)])  # of the hazard reached
_STEP = 1e-3  # in log time, for the hazard rate


def _from_hazard(working: Array) -> Array:
    """The reliability, from minus the log of the cumulative hazard."""
    return np.exp(-np.exp(-working))


def _logs(times: Array) -> Array:
    return np.clip(np.log(np.maximum(times, 0)), -_FAR, _FAR)


def _as_life(log_times: Array) -> Quantity:
    return Quantity.from_log(np.where(log_times > _FAR / 2, np.inf, log_times))


@runtime_checkable
class CumulativeHazard(Protocol):
    """Unlike `LifeDistribution.reliability`, these take other times for each row of the batch."""

    def hazard_by(self, times: Array) -> Array: ...

    def time_of(self, hazard: Array) -> Array: ...


class _Tabulated:
    """For a law with no closed form: log H against log time, straight between its quantiles."""

    def __init__(self, law: LifeDistribution) -> None:
        logs = np.maximum.accumulate(_logs(law.quantile(-np.expm1(-np.exp(_TABULATED))).value), axis=1)
        self.logs = logs + 1e-9 * np.arange(len(_TABULATED))
        self.rows = np.arange(len(logs))[:, None]
        # With the rows laid end to end, one search serves them all.
        self.in_line = (np.nan_to_num(self.logs) + 4 * _FAR * self.rows).ravel()

    def hazard_by(self, times: Array) -> Array:
        logs, size = _logs(times), len(_TABULATED)
        place = np.searchsorted(self.in_line, logs + 4 * _FAR * self.rows) - size * self.rows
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
class CompetingLaw:
    """The first of independent causes ends a life (Meeker and Escobar 1998, chapter 15).

        H(t) = sum of w_k H_k(t)

    A weight w_k is one, or zero for a cause that is designed out, or between if a part of it is.
    """

    laws: Sequence[LifeDistribution]
    hazards: Sequence[CumulativeHazard]
    weights: Array

    @classmethod
    def of(cls, laws: Sequence[LifeDistribution]) -> "CompetingLaw":
        hazards = [law if isinstance(law, CumulativeHazard) else _Tabulated(law) for law in laws]
        return cls(laws, hazards, np.ones(len(laws)))

    def weighted(self, weights: Array) -> "CompetingLaw":
        return replace(self, weights=weights)

    def _log_times(self, hazard: Array) -> Array:
        """Where H reaches `hazard`, by the Illinois rule on log H, which is nearly straight in log time.

        That is after some cause has reached its even share of it, and before any has reached all of it.
        """
        causes = [(each, weight) for each, weight in zip(self.hazards, self.weights, strict=True) if weight]

        def first_to_reach(level: Array) -> Array:
            return np.min([_logs(each.time_of(level / weight)) for each, weight in causes], axis=0)

        def miss(logs: Array) -> Array:
            total = sum(weight * each.hazard_by(np.exp(logs)) for each, weight in causes)
            return np.clip(np.log(total / hazard), -_FAR, _FAR)

        if len(causes) == 1:
            return first_to_reach(hazard)
        low, high = first_to_reach(hazard / len(causes)), first_to_reach(hazard)
        below, above, side = np.minimum(miss(low), 0), miss(high), np.zeros(high.shape)
        never, above = (high >= _FAR) & (above < 0), np.maximum(above, 0)
        for _ in range(60):
            logs = np.where(above > below, (low * above - high * below) / (above - below), high)
            value = np.where(never, 0, miss(logs))
            if not (np.abs(value) > 1e-11).any():
                break
            short = value < 0
            below = np.where(short, value, np.where(side > 0, below / 2, below))
            above = np.where(short, np.where(side < 0, above / 2, above), value)
            low, high, side = np.where(short, logs, low), np.where(short, high, logs), np.where(short, -1, 1)
        return np.where(never, _FAR, logs)

    def quantile(self, p: Array) -> Quantity:
        return _as_life(self._log_times(-np.log1p(-p)))

    def mean(self) -> Quantity:
        return _as_life(np.log(np.exp(self._log_times(_NODES)) @ _WEIGHTS)[:, None])

    def reliability(self, times: Array) -> Quantity:
        pairs = zip(self.laws, self.weights, strict=True)
        hazard = sum(-weight * np.log(law.reliability(times).value) for law, weight in pairs if weight)
        return Quantity(-np.log(hazard), _from_hazard)

    def shares(self, p: float) -> Array:
        """(batch, cause): each one's share of the failures until the fraction p has failed.

        Cause k has failed the integral of R dH_k by then, which is summed over short steps.
        """
        times = np.exp(self._log_times(-np.log1p(-p) * _SHARE_STEPS))
        hazards = np.minimum([each.hazard_by(times) for each in self.hazards], _FAR)
        steps = self.weights[:, None, None] * np.diff(hazards, prepend=0)
        failing = -np.diff(np.exp(-np.cumsum(steps.sum(0), axis=1)), prepend=1)
        failed = (failing * steps / np.maximum(steps.sum(0), _LEAST)).sum(2).T
        return failed / failed.sum(1, keepdims=True)


@dataclass(frozen=True)
class SurvivedLaw:
    """Of the further life x of a unit that has reached `age`: R(x) = R(age + x) / R(age)."""

    law: LifeDistribution
    age: float

    def _left(self, p: Array) -> Array:
        surviving = self.law.reliability(np.array([self.age])).value
        lives = self.law.quantile(np.minimum(1 - (1 - p) * surviving, 1 - 1e-15)).value
        return np.maximum(lives - self.age, 1e-12 * self.age)

    def quantile(self, p: Array) -> Quantity:
        return Quantity.from_log(np.log(self._left(p)))

    def mean(self) -> Quantity:
        mean = self._left(-np.expm1(-_NODES)) @ _WEIGHTS
        return Quantity.from_log(np.where(np.isinf(self.law.mean().value), np.inf, np.log(mean)[:, None]))

    def reliability(self, times: Array) -> Quantity:
        logs = np.log(self.law.reliability(self.age + np.r_[0, times]).value)
        hazard = np.where(np.isneginf(logs[:, 1:]), np.inf, np.maximum(logs[:, :1] - logs[:, 1:], 0))
        return Quantity(-np.log(hazard), _from_hazard)


def hazard_rate(law: LifeDistribution, times: Array) -> Quantity:
    """h(t) = dH/dt, the failures in a unit of time for each unit still running, by central differences."""
    around = np.r_[times * (1 - _STEP), times * (1 + _STEP)]
    before, after = np.split(np.log(law.reliability(around).value), 2, axis=1)
    rates = np.where(np.isneginf(after), np.inf, np.maximum(before - after, _LEAST) / (2 * _STEP * times))
    return Quantity.from_log(np.log(rates))
