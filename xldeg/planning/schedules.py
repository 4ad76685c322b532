"""What a test consists of: its stress levels, the share of units at each, its readings, and its cost."""

from itertools import product
from typing import NamedTuple

import numpy as np

from xldeg.data.conditions import Condition
from xldeg.errors import OptionError, XldegError
from xldeg.methods.fit import FAR
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.planning.lives import AssumedLives, require_harsher_level
from xldeg.wording import listing

COSTS = frozenset({"cost_unit", "cost_reading", "cost_time"})
FEWEST_A_LEVEL = 2  # units, so that each level shows some spread
_PARTS = 20  # shares go in steps of 5%
_MOST_LEVELS = 20  # each needs a pool of simulated units, so this bounds the time
MOST_OPTIMISED = 4  # levels; more share the units equally, since there are too many allocations to try
# The low level's places, as shares of the way from the use level to the highest. Higher ones would leave the
# levels too close together to show the stress's effect.
_LOW_LEVELS = np.linspace(0, 0.7, 8)


Level = tuple[tuple[str, float | str], ...]


class StressLayout(NamedTuple):
    """Levels from the mildest to the harshest, and the share of the units at each."""

    levels: tuple[Level, ...]
    shares: tuple[float, ...]

    @property
    def conditions(self) -> list[Condition]:
        return [dict(level) for level in self.levels]

    def counts(self, units: int) -> Array:
        """The whole number of `units` at each level, by largest remainders, with at least two at each."""
        exact = units * np.array(self.shares)
        counts = np.maximum(np.floor(exact + 1e-9), FEWEST_A_LEVEL).astype(int)
        while counts.sum() < units:
            counts[np.argmax(exact - counts)] += 1
        while counts.sum() > units:
            counts[np.argmin(np.where(counts > FEWEST_A_LEVEL, exact - counts, np.inf))] -= 1
        return counts

    def with_shares(self, weights: Array) -> "StressLayout":
        """The same levels, with the units shared in proportion to `weights`."""
        return StressLayout(self.levels, tuple((weights / weights.sum()).tolist()))


class Schedule(NamedTuple):
    """A plan, but for its number of units."""

    readings: int
    duration: float
    layout: StressLayout


def _three_levels(top: float, use: float) -> list[tuple[float, ...]]:
    """Sets of a low, a halfway and the `top` stress level, for several round low levels from `use` up."""
    places = 1 - int(np.floor(np.log10(abs(top - use))))
    lows = (round(use + share * (top - use), places) for share in _LOW_LEVELS.tolist())
    return [(low, round((low + top) / 2, places), top) for low in lows]


def level_choices(lives: AssumedLives, options: Options) -> list[list[Condition]]:
    """The sets of conditions that a test may use: those that `stresses` allows, or else the pilot's.

    Each set is in the order in which the option `allocation` gives its shares.
    """
    design, stresses = lives.design, options.stresses
    if not stresses:
        choices = [list(lives.tested)]
    elif len(design.values) != 1 or design.levels:
        raise OptionError(
            "stresses needs terms to name one numeric stress, as in terms=arrhenius(temp_c). With any other "
            "terms, leave out stresses, and the plan will keep the pilot's conditions."
        )
    else:
        ((column, use),) = lives.use.items()
        require_harsher_level(stresses, use)
        sets = _three_levels(stresses[0], float(use)) if len(stresses) == 1 else [stresses]
        choices = [[{column: level} for level in levels] for levels in sets]
    if len(choices[0]) > _MOST_LEVELS:
        raise XldegError(
            f"There are {len(choices[0])} conditions, and a plan takes up to {_MOST_LEVELS}. "
            "Give a few levels as stresses, or use fewer terms."
        )
    if np.linalg.matrix_rank(lives.matrix(choices[0])) < len(design.names):
        raise XldegError(f"The terms need at least {len(design.names)} levels. Give more stresses.")
    return choices


def _allocations(count: int, options: Options) -> list[Array]:
    """The ways of sharing units among `count` levels to try, as weights: the user's own, or a grid."""
    if options.allocation:
        if len(options.allocation) != count:
            given = listing([f"{share:g}" for share in options.allocation])
            raise OptionError(
                f"allocation has {given}, and the test has {count} levels. Give a share for each."
            )
        return [np.array(options.allocation)]
    if count > MOST_OPTIMISED:
        return [np.ones(count)]
    # Left alone, the best plan has two levels and cannot show that the life-stress relation is wrong.
    # So each level gets at least 15% of the units, or 10% with four levels.
    least = 3 if count < MOST_OPTIMISED else 2
    firsts = product(range(least, _PARTS), repeat=count - 1)
    return [np.array([*each, _PARTS - sum(each)]) for each in firsts if _PARTS - sum(each) >= least]


def layouts(lives: AssumedLives, duration: float, options: Options) -> list[list[StressLayout]]:
    """For each set of levels whose mildest wears enough within `duration`, a layout for each allocation.

    If no set wears enough, the harshest is kept.
    """
    choices = level_choices(lives, options)
    choices = [each for each in choices if max(map(lives.median, each)) <= FAR * duration] or choices[-1:]
    shares = _allocations(len(choices[0]), options)
    groups = []
    for conditions in choices:
        order = np.argsort([-lives.median(each) for each in conditions], kind="stable")
        levels = StressLayout(tuple(tuple(conditions[i].items()) for i in order), ())
        groups.append([levels.with_shares(each[order]) for each in shares])
    return groups


def cost_of_test(units: int, readings: int, duration: float, options: Options) -> float | None:
    """A test's cost; None if no cost is given. The units run side by side, so time is paid for once."""
    if not COSTS & options.given:
        return None
    per_unit = (options.cost_unit or 0) + readings * (options.cost_reading or 0)
    return units * per_unit + duration * (options.cost_time or 0)
