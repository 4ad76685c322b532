"""New units drawn from the fitted fleet, on which every policy is tried.

A cell is one position in the fleet under one draw of its parameters, and its units are that position's
replacements. Each draw is sampled twice over, and the halves' difference measures the simulation's own error.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from xldeg import progress
from xldeg.errors import XldegError
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.policy import tails
from xldeg.maintenance.policy.wear import Wear
from xldeg.methods.wear.fleet import FleetModel
from xldeg.numerics.linalg import Array

FOR_EVER = 100  # median lives, at which a unit that has not reached the limit is taken to
_POSITIONS = 8  # of each draw, where the position has a say in the rate
_MOST = 1_000_000  # units
_FEWEST = 8  # units of a cell


@dataclass(frozen=True, eq=False)
class NewUnits:
    """Its units lie cell after cell. With `group`, a unit here is a whole group."""

    shape: tuple[int, int, int, int]  # halves, draws, positions, and the units of a cell
    weight: Array
    wear: dict[str, list[Wear]]  # by measure, for each member
    damage: Array  # the age at which it would be damaged; infinite if never

    @property
    def cells(self) -> int:
        return len(self.weight) // self.shape[-1]

    @cached_property
    def cell(self) -> Array:
        return np.repeat(np.arange(self.cells), self.shape[-1])

    @cached_property
    def _first(self) -> tuple[Array, Array]:
        every = [each for members in self.wear.values() for each in members]
        life = np.min([self.damage, *(each.life for each in every)], 0)
        return life, np.any([(each.life == life) & each.fails for each in every], 0)

    @cached_property
    def damaged(self) -> Array:
        """Whether `life` ends in damage."""
        return np.isfinite(self.damage) & (self.damage == self._first[0])

    @cached_property
    def median(self) -> float:
        median = self._quantile(self._first[0], 0.5)
        if not 0 < median < np.inf:
            raise XldegError(
                "By the fitted wear most new units never reach the limit, or start beyond it, so there is "
                "nothing to plan. Check the threshold, the baseline and the path."
            )
        return median

    @cached_property
    def life(self) -> Array:
        return np.clip(self._first[0], self.median / 1e6, FOR_EVER * self.median)

    @property
    def fails(self) -> Array:
        """Whether `life` ends by passing the limit in service."""
        return self._first[1]

    @cached_property
    def by_life(self) -> Array:
        return np.argsort(self._first[0], kind="stable")

    def _quantile(self, life: Array, share: float) -> float:
        total = np.cumsum(self.weight[self.by_life])
        return float(life[self.by_life[min(np.searchsorted(total, share * total[-1]), len(life) - 1)]])

    def quantile(self, share: float) -> float:
        return self._quantile(self.life, share)

    def of(self, measure: str) -> "NewUnits":
        return NewUnits(self.shape, self.weight, {measure: self.wear[measure]}, self.damage)


def _hypercube(generator: np.random.Generator, *shape: int) -> Array:
    """Uniforms, one in each stratum of the last axis. Unlike midpoints, they reach into the tails."""
    strata = np.argsort(generator.random(shape, np.float32), kind="stable")
    return np.clip((strata + generator.random(shape)) / shape[-1], 1e-12, 1 - 1e-12)


def _positions(fleet: Fleet, cells: tuple[int, int, int], generator: np.random.Generator) -> Array:
    """(member, cell): units spread evenly over the fleet from slow to fast; -1 where a group has no more."""
    groups = [units for units in fleet.members if len(units)]
    if not groups:  # all have left service, and their successors are taken to be like them
        groups = [np.flatnonzero(fleet.group == group) for group in range(fleet.group.max() + 1)]
    model = fleet.first
    pace, limit = (np.round(each[model.lives.current], 9) for each in (model.log_pace, model.limit))
    groups.sort(key=lambda units: (len(units), pace[units].sum(), limit[units].sum()))
    table = np.full((len(groups), max(map(len, groups))), -1)
    for row, units in zip(table, groups, strict=True):
        row[: len(units)] = units
    return table[(_hypercube(generator, *cells).ravel() * len(table)).astype(int)].T


def _positions_differ(fleet: Fleet) -> bool:
    sizes = {len(units) for units in fleet.members} - {0}
    return len(sizes) > 1 or any(
        model.rates.between.any() or model.rates.beta.shape[1] > 1 or model.lives.data.limits is not None
        for model in fleet.models.values()
    )


def _wear(
    model: FleetModel,
    units: Array,
    draw: Array,
    normals: Array,
    faster: Array,
    generator: np.random.Generator,
) -> Wear:
    """`normals` are for the position's rate, the unit's own, and its wander. `faster` is a log rate."""
    rates, lives = model.rates, model.lives.current[units]
    effect = np.einsum("ij,ij->i", rates.beta[draw], rates.sites.design[lives])
    effect += np.sqrt(rates.between[draw, 0]) * normals[0] + faster
    # As in a forecast, half of what a backtest showed the model to lack is common to the fleet.
    common = np.random.default_rng(model.options.seed).standard_normal(len(rates.beta))
    effect += model.slack / np.sqrt(2) * common[draw]
    new = model.new_units(
        lives, generator, draw, effect, rates.within[draw, 0] + model.slack**2 / 2, normals[1]
    )
    return Wear(new, model.new_limit(lives, new), normals[2], generator.random(len(draw)), units >= 0)


def draw_sample(
    fleet: Fleet, size: int, generator: np.random.Generator, *, weighted: bool = True
) -> NewUnits:
    """About `size` units, or fewer where each has several measures and members.

    If `weighted`, the tails, where failures lie, are drawn more and count less (importance sampling).
    """
    positions = _POSITIONS if _positions_differ(fleet) else 1
    series = len(fleet.models), max(np.bincount(fleet.group).max(), 1)
    progress.tell("Drawing new units", 0)
    size = int(min(size, _MOST) / np.sqrt(np.prod(series)))
    draws = min(len(fleet.first.rates.beta), max(size // (4 * positions * _FEWEST) * 2, 8))
    cells = 2, draws, positions
    count = max(size // int(np.prod(cells)), _FEWEST)
    units = _positions(fleet, cells, generator).repeat(count, 1)
    series = len(fleet.models), len(units)
    draw = np.broadcast_to(np.arange(draws)[:, None], (2, draws, positions * count)).ravel()

    width = 1 + 0.7 * weighted / np.sqrt(2 * np.prod(series))
    own = width * special.ndtri(_hypercube(generator, 2, *series, *cells, count)).reshape(2, *series, -1)
    weight = np.exp((np.log(width) - own**2 / 2 * (1 - width**-2)).sum((0, 1, 2)))
    lasting = special.ndtri(_hypercube(generator, *series, *cells)).reshape(*series, -1)
    joined = fleet.correlation.of_rates
    normals = np.stack([joined(lasting).repeat(count, -1), joined(own[0]), own[1]], 2)
    wear = {}
    for (name, model), own in zip(fleet.models.items(), normals, strict=True):
        usual = tails.without_far_faster(model)
        own[:, :2] = tails.skewed(own[:, :2], draw, tails.weibull_chance(usual))
        wear[name] = [
            _wear(usual, member, draw, each, tails.far_faster_by(model, usual, draw, generator), generator)
            for member, each in zip(units, own, strict=True)
        ]
    damage = np.full(len(draw), np.inf)
    if fleet.damage is not None:
        ages = fleet.damage.remaining(np.zeros(units.shape), draw, generator)
        damage = np.where(units >= 0, ages, np.inf).min(0)
    return NewUnits((*cells, count), weight, wear, damage)
