"""The ways in which a test's units may be shared among stress levels."""

from itertools import product
from typing import NamedTuple

import numpy as np

from xldeg.data.conditions import Condition
from xldeg.errors import XldegError
from xldeg.methods.fit import FAR
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.planning.lives import AssumedLives
from xldeg.wording import listing

FEWEST_A_LEVEL = 2  # units
_PARTS = 20  # shares go in steps of 5%
_MOST_LEVELS, _MOST_OPTIMISED = 20, 4
Level = tuple[tuple[str, float | str], ...]


class StressLayout(NamedTuple):
    """Levels from the mildest to the harshest, and the share of the units at each."""

    levels: tuple[Level, ...]
    shares: tuple[float, ...]

    @property
    def conditions(self) -> list[Condition]:
        return [dict(level) for level in self.levels]

    def counts(self, units: int) -> Array:
        """By largest remainders, but with at least two at each level."""
        exact = units * np.array(self.shares)
        counts = np.maximum(np.floor(exact + 1e-9), FEWEST_A_LEVEL).astype(int)
        while counts.sum() < units:
            counts[np.argmax(exact - counts)] += 1
        while counts.sum() > units:
            counts[np.argmin(np.where(counts > FEWEST_A_LEVEL, exact - counts, np.inf))] -= 1
        return counts

    def shared(self, weights: Array) -> "StressLayout":
        return StressLayout(self.levels, tuple((weights / weights.sum()).tolist()))


class Schedule(NamedTuple):
    """A plan, but for its number of units."""

    readings: int
    duration: float
    layout: StressLayout


def _below(top: float, use: float) -> list[tuple[float, ...]]:
    """Three levels, with the middle one halfway, for each of several low ones."""
    places = 1 - int(np.floor(np.log10(abs(top - use))))
    lows = (round(use + share * (top - use), places) for share in np.linspace(0, 0.7, 8).tolist())
    return [(low, round((low + top) / 2, places), top) for low in lows]


def level_choices(lives: AssumedLives, options: Options) -> list[list[Condition]]:
    """Those that `stresses` allows, or else the pilot's. Each is in the order that `allocation` follows."""
    design, stresses = lives.design, options.stresses
    if not stresses:
        choices = [list(lives.tested)]
    elif len(design.values) != 1 or design.levels:
        raise XldegError(
            "stresses gives the levels of one numeric stress, which terms must name, as in "
            "terms=arrhenius(temp_c). With any other terms, leave it out: the plan keeps the pilot's "
            "conditions."
        )
    else:
        ((column, use),) = lives.use.items()
        if stresses == (use,):
            raise XldegError(f"stresses has only the use level ({use:g}). Give a harsher one.")
        sets = _below(stresses[0], float(use)) if len(stresses) == 1 else [stresses]
        choices = [[{column: level} for level in levels] for levels in sets]
    if len(choices[0]) > _MOST_LEVELS:
        raise XldegError(
            f"There are {len(choices[0])} conditions, and a plan takes up to {_MOST_LEVELS}. "
            "Give a few levels as stresses, or use fewer terms."
        )
    if np.linalg.matrix_rank(lives.matrix(choices[0])) < len(design.names):
        raise XldegError(f"The terms need at least {len(design.names)} levels. Give more stresses.")
    return choices


def _shares(count: int, options: Options) -> list[Array]:
    if options.allocation:
        if len(options.allocation) != count:
            given = listing([f"{share:g}" for share in options.allocation])
            raise XldegError(
                f"allocation has {given}, and the test has {count} levels. Give a share for each."
            )
        return [np.array(options.allocation)]
    if count > _MOST_OPTIMISED:
        return [np.ones(count)]
    # Left alone, the best plan has two levels and cannot show that the life-stress relation is wrong.
    least = 3 if count < _MOST_OPTIMISED else 2
    firsts = product(range(least, _PARTS), repeat=count - 1)
    return [np.array([*each, _PARTS - sum(each)]) for each in firsts if _PARTS - sum(each) >= least]


def layouts(lives: AssumedLives, duration: float, options: Options) -> list[list[StressLayout]]:
    """For each choice of levels, each allocation. A low level must wear enough in the time."""
    choices = level_choices(lives, options)
    choices = [each for each in choices if max(map(lives.median, each)) <= FAR * duration] or choices[-1:]
    found, shares = [], _shares(len(choices[0]), options)
    for conditions in choices:
        order = np.argsort([-lives.median(each) for each in conditions], kind="stable")
        levels = StressLayout(tuple(tuple(conditions[i].items()) for i in order), ())
        found.append([levels.shared(each[order]) for each in shares])
    return found
