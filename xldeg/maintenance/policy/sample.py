"""New units drawn from the fitted fleet, on which every policy is tried.

A cell is one position in the fleet under one draw of its parameters, and its units are that position's
replacements. Each draw is sampled twice over, and the halves' difference measures the simulation's own error.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from xldeg import progress
from xldeg.errors import XldegError
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.policy.wear import Wear
from xldeg.methods.wear.fleet import FleetModel
from xldeg.methods.wear.learned.model import LEARNED
from xldeg.methods.wear.rates import draw_rates
from xldeg.numerics.linalg import Array

LONGEST_LIFE = 100  # median lives; longer ones are cut to this, since one endless life would swamp the mean
_POSITIONS = 8  # sampled for each draw if positions differ; more would leave fewer units in each cell
_MOST_UNITS = 1_000_000  # bounds the memory and the time
_FEWEST_IN_CELL = 8  # units; a cell's rates are ratios of sums, which are biased for fewer
_TAIL_WIDENING = 0.7  # of importance sampling; more draws more failures, but makes the weights more uneven
_SEEN_ENOUGH = 0.9  # of the way to the limit; what lies beyond is too short to change the advice

# For choosing between lognormal and Weibull lives:
_NODES = np.linspace(-4.5, 4.5, 73)  # normal scores, 0.125 apart, over which a true rate is integrated
_LEAST_ERROR = 0.15  # of a rate, in standard deviations of the fleet; the nodes cannot resolve a smaller one
_MOST_LIVES, _MOST_DRAWS = 300, 32  # that are used, which bounds the time
_GOLDEN_RATIO = (np.sqrt(5) - 1) / 2  # its multiples, modulo one, are evenly spread


def _gumbel(normal: Array) -> Array:
    """Turns normal scores into the same quantiles of a standardised log rate under Weibull lives."""
    return (-np.log(-special.log_ndtr(normal)) - np.euler_gamma) * np.sqrt(6) / np.pi


def _weibull_probability(model: FleetModel) -> float:
    """The posterior probability, from even odds, that lives are Weibull and not lognormal.

    The two differ most among the fastest units, where the risk lies. Each life's estimated log rate is its
    true one, normal or Gumbel, plus a normal error. The Bayes factor is the mean over the parameter draws of
    the likelihood ratio. `scores` and `variance` are (draw, life).
    """
    rates, sites = model.rates, model.rates.sites
    lives = model.order[sites.precision[model.order] > 0]
    lives = lives[:: 1 + len(lives) // _MOST_LIVES]
    spread = np.sqrt(rates.between + rates.within)[:_MOST_DRAWS]
    scores = (sites.mean[lives] - rates.expected(lives)[:_MOST_DRAWS]) / spread
    variance = 1 / (sites.precision[lives] * spread**2) + _LEAST_ERROR**2

    def log_likelihood(true_scores: Array) -> Array:
        log_density = -((scores[..., None] - true_scores) ** 2) / (2 * variance[..., None]) - _NODES**2 / 2
        return special.logsumexp(log_density, -1).sum(1)

    log_ratios = log_likelihood(_gumbel(_NODES)) - log_likelihood(_NODES)
    return float(special.expit(special.logsumexp(log_ratios) - np.log(len(log_ratios))))


def _without_far_faster(model: FleetModel) -> FleetModel:
    """The model refitted without its few far faster lives, which would widen the spread on both sides."""
    if not model.far_faster.size:
        return model
    sites = model.rates.sites
    generator = np.random.default_rng([model.options.seed, 10])
    precision = sites.precision.copy()
    precision[model.far_faster] = 0
    return replace(
        model, rates=draw_rates(replace(sites, precision=precision), generator, len(model.rates.beta))
    )


def _far_faster_excess(
    model: FleetModel, usual: FleetModel, draw: Array, generator: np.random.Generator
) -> Array:
    """(unit,): what to add to log rates so that far faster units are as common as in the records.

    `usual` is the model without them. Their share has a beta posterior, and their excess is resampled.
    """
    fast, sites = model.far_faster, model.rates.sites
    if not fast.size:
        return np.zeros(len(draw))
    excess = sites.mean[fast] - usual.rates.expected(fast).mean(0)
    others = (sites.precision > 0).sum() - len(fast)
    uniforms = (np.arange(len(model.rates.beta)) + 0.5) * np.sqrt(2) % 1  # evenly spread over the draws
    share = special.betaincinv(len(fast), others, uniforms)[draw]
    return np.where(generator.random(len(draw)) < share, generator.choice(np.sort(excess), len(draw)), 0)


def _mix_in_weibull(normals: Array, draw: Array, chance: float) -> Array:
    """Standardised log rates: Gumbel (Weibull lives) in the share `chance` of draws, normal in the rest."""
    return np.where((draw + 0.5) * _GOLDEN_RATIO % 1 < chance, _gumbel(normals), normals)


@dataclass(frozen=True, eq=False)
class NewUnits:
    """Simulated new units, as flat arrays in order of cell. With `group`, a unit here is a whole group."""

    shape: tuple[int, int, int, int]  # halves, draws, positions, and the units of a cell
    weight: Array
    wear: dict[str, list[Wear]]  # by measure, for each member
    damage: Array  # the age at which it would be damaged; infinite if never

    @property
    def cells(self) -> int:
        return len(self.weight) // self.shape[-1]

    @cached_property
    def cell(self) -> Array:
        """The index of each unit's cell."""
        return np.repeat(np.arange(self.cells), self.shape[-1])

    @cached_property
    def _ending(self) -> tuple[Array, Array]:
        """The age at which each unit is first damaged or worn out, and whether it then passes a limit."""
        every = [each for members in self.wear.values() for each in members]
        life = np.min([self.damage, *(each.life for each in every)], 0)
        return life, np.any([(each.life == life) & each.fails for each in every], 0)

    @cached_property
    def damaged(self) -> Array:
        """Whether `life` ends in damage."""
        return np.isfinite(self.damage) & (self.damage == self._ending[0])

    @cached_property
    def median(self) -> float:
        """The median life, which must be positive and finite."""
        median = self._quantile(self._ending[0], 0.5)
        if not 0 < median < np.inf:
            problem = "are already past the limit" if median <= 0 else "never reach the limit"
            raise XldegError(
                f"With the fitted wear, most new units {problem}, so there is no replacement to plan. "
                "Check the threshold, the baseline and the path."
            )
        return median

    @cached_property
    def life(self) -> Array:
        """The age at which each unit's life ends if it is not replaced first, kept positive and finite."""
        return np.clip(self._ending[0], self.median / 1e6, LONGEST_LIFE * self.median)

    @property
    def fails(self) -> Array:
        """Whether `life` ends by passing the limit in service."""
        return self._ending[1]

    @cached_property
    def by_life(self) -> Array:
        """The units' indices, from the shortest life to the longest."""
        return np.argsort(self._ending[0], kind="stable")

    def _quantile(self, life: Array, share: float) -> float:
        """A quantile of `life`, with each unit counted by its importance weight."""
        total = np.cumsum(self.weight[self.by_life])
        return float(life[self.by_life[min(np.searchsorted(total, share * total[-1]), len(life) - 1)]])

    def quantile(self, share: float) -> float:
        return self._quantile(self.life, share)

    def of(self, measure: str) -> "NewUnits":
        """The same units with only one of their measures."""
        return NewUnits(self.shape, self.weight, {measure: self.wear[measure]}, self.damage)


def _stratified_uniforms(generator: np.random.Generator, *shape: int) -> Array:
    """Uniform numbers, one in each equal stratum of the last axis, in random order (a Latin hypercube)."""
    strata = np.argsort(generator.random(shape, np.float32), kind="stable")
    return np.clip((strata + generator.random(shape)) / shape[-1], 1e-12, 1 - 1e-12)


def _draw_positions(fleet: Fleet, cells: tuple[int, int, int], generator: np.random.Generator) -> Array:
    """(member, cell): the fleet's unit whose position each cell takes; -1 where a group has no such member.

    Groups are sorted by size and wear rate, and sampled evenly along that order.
    """
    groups = [units for units in fleet.members if len(units)]
    if not groups:  # all have left service, and their successors are taken to be like them
        groups = [np.flatnonzero(fleet.group == group) for group in range(fleet.group.max() + 1)]
    model = fleet.first
    log_rate, limit = (
        np.round(each[model.lives.current], 9) for each in (model.condition_log_rate, model.limit)
    )
    groups.sort(key=lambda units: (len(units), log_rate[units].sum(), limit[units].sum()))
    table = np.full((len(groups), max(map(len, groups))), -1)
    for row, units in zip(table, groups, strict=True):
        row[: len(units)] = units
    return table[(_stratified_uniforms(generator, *cells).ravel() * len(table)).astype(int)].T


def _positions_differ(fleet: Fleet) -> bool:
    """Whether a new unit's life depends on its position, by group size, wear rate, terms or limit."""
    sizes = {len(units) for units in fleet.members} - {0}
    return len(sizes) > 1 or any(
        model.rates.between.any() or model.rates.beta.shape[1] > 1 or model.lives.data.limits is not None
        for model in fleet.models.values()
    )


def _draw_wear(
    model: FleetModel,
    units: Array,
    draw: Array,
    normals: Array,
    faster: Array,
    generator: np.random.Generator,
) -> Wear:
    """Draws one measure of a new unit in the position of each of `units`, under the parameters `draw`.

    `normals` is (3, unit): for the position's rate, the unit's own rate, and its time of first passage.
    `faster` is added to the log rate.
    """
    rates, lives = model.rates, model.lives.current[units]
    effect = np.einsum("ij,ij->i", rates.beta[draw], rates.sites.design[lives])
    effect += np.sqrt(rates.between[draw, 0]) * normals[0] + faster
    # As in a forecast, half of what a backtest showed the model to lack is common to the fleet.
    common = np.random.default_rng(model.options.seed).standard_normal(len(rates.beta))
    effect += model.extra_sd / np.sqrt(2) * common[draw]
    new = model.new_units(
        lives, generator, draw, effect, rates.within[draw, 0] + model.extra_sd**2 / 2, normals[1]
    )
    return Wear(new, model.new_limit(lives, new), normals[2], generator.random(len(draw)), units >= 0)


def _draw_normals(
    fleet: Fleet, shape: tuple[int, ...], members: int, generator: np.random.Generator, weighted: bool
) -> tuple[Array, Array]:
    """The (measure, member, 3, unit) normal scores for `_draw_wear`, and each unit's importance weight.

    If `weighted`, a unit's own scores z are drawn with a standard deviation w above one, and its weight is
    the ratio of the densities: the product over its scores of w exp(-z^2 (1 - 1 / w^2) / 2).
    """
    series = len(fleet.models), members
    width = 1 + _TAIL_WIDENING / np.sqrt(2 * np.prod(series)) if weighted else 1.0
    of_unit = width * special.ndtri(_stratified_uniforms(generator, 2, *series, *shape))
    of_unit = of_unit.reshape(2, *series, -1)
    weight = np.exp((np.log(width) - of_unit**2 / 2 * (1 - width**-2)).sum((0, 1, 2)))
    of_position = special.ndtri(_stratified_uniforms(generator, *series, *shape[:-1])).reshape(*series, -1)
    correlated = fleet.correlation.correlate_rates
    normals = [correlated(of_position).repeat(shape[-1], -1), correlated(of_unit[0]), of_unit[1]]
    return np.stack(normals, 2), weight


def draw_sample(
    fleet: Fleet, size: int, generator: np.random.Generator, *, weighted: bool = True
) -> NewUnits:
    """Draws about `size` new units, or fewer where each has several measures and members.

    If `weighted`, the tails, where failures lie, are drawn more and count less (importance sampling).
    """
    progress.tell("Drawing new units", 0)
    positions = _POSITIONS if _positions_differ(fleet) else 1
    series = len(fleet.models) * max(np.bincount(fleet.group).max(), 1)
    size = int(min(size, _MOST_UNITS) / np.sqrt(series))
    draws = min(len(fleet.first.rates.beta), max(size // (4 * positions * _FEWEST_IN_CELL) * 2, 8))
    cells = 2, draws, positions
    count = max(size // int(np.prod(cells)), _FEWEST_IN_CELL)
    units = _draw_positions(fleet, cells, generator).repeat(count, 1)
    draw = np.broadcast_to(np.arange(draws)[:, None], (2, draws, positions * count)).ravel()

    normals, weight = _draw_normals(fleet, (*cells, count), len(units), generator, weighted)
    wear: dict[str, list[Wear]] = {name: [] for name in fleet.models}
    for (name, model), scores in zip(fleet.models.items(), normals, strict=True):
        usual = _without_far_faster(model)
        scores[:, :2] = _mix_in_weibull(scores[:, :2], draw, _weibull_probability(usual))
        for member, member_scores in zip(units, scores, strict=True):
            excess = _far_faster_excess(model, usual, draw, generator)
            wear[name].append(_draw_wear(usual, member, draw, member_scores, excess, generator))
    damage = np.full(len(draw), np.inf)
    if fleet.damage is not None:
        ages = fleet.damage.remaining(np.zeros(units.shape), draw, generator)
        damage = np.where(units >= 0, ages, np.inf).min(0)
    return NewUnits((*cells, count), weight, wear, damage)


def models_with_unseen_wear(fleet: Fleet, measures: Collection[str]) -> dict[str, FleetModel]:
    """The models of those `measures` in which hardly any unit has yet worn close to the limit."""
    return {
        name: model
        for name, model in fleet.models.items()
        if name in measures and model.seen_wear < _SEEN_ENOUGH
    }


def allow_for_unseen_wear(fleet: Fleet, measures: Collection[str]) -> Fleet:
    """The fleet with a chance that wear speeds up beyond what was seen; the same object if none is added.

    A standing rule takes every unit that far. A path that the user named states that wear does not speed up.
    """
    unseen = models_with_unseen_wear(fleet, measures)
    changed = {name: model.with_unseen_knee() for name, model in unseen.items() if model.path == LEARNED}
    return replace(fleet, models=fleet.models | changed) if changed else fleet
