"""Follows a sample's units from new to their replacement, under an age policy or with inspections."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from xldeg.maintenance.policy import noise
from xldeg.maintenance.policy.actions import ActionLimits
from xldeg.maintenance.policy.costs import Frequencies
from xldeg.maintenance.policy.sample import NewUnits
from xldeg.numerics.linalg import Array

_ONE_BY_ONE = 32  # a unit's last inspections; any before them are simulated in as many runs


class Visits(NamedTuple):
    """Some units' inspections, a column each. A row stands for `runs` of them, or for none."""

    units: Array
    runs: Array
    reached: Array  # how many of the action limits a reading has reached by then
    worst: Array  # the true level, less the limit, of the member and measure nearest to it


def summed_up_to(cells: int, cell: Array, index: Array, weight: Array, count: int) -> Array:
    """(cell, j): the weight whose index is j or less. The last of the `count + 1` columns is the total."""
    flat = np.bincount((cell * (count + 1) + index).ravel(), weight.ravel(), cells * (count + 1))
    return flat.reshape(cells, -1).cumsum(1)


def _by_draw(sample: NewUnits, *cycles: Array) -> Frequencies:
    """(half, draw, policy). Each position renews at its own pace, so its frequencies come before the mean."""
    return Frequencies.of_cycles(*(each.reshape(*sample.shape[:-1], -1) for each in cycles)).mean(2)


def by_age(sample: NewUnits, ages: Array) -> Frequencies:
    """Replace at each of these rising ages. An infinite one is running to the limit."""
    index, weight = np.searchsorted(ages, sample.life), sample.weight
    ended, failed, damaged, lived = (
        summed_up_to(sample.cells, sample.cell, index, each, len(ages))
        for each in (weight, weight * sample.fails, weight * sample.damaged, weight * sample.life)
    )
    total = ended[:, -1:]
    length = lived[:, :-1] + np.where(np.isfinite(ages), ages, 0) * (total - ended[:, :-1])
    return _by_draw(sample, total, (failed + damaged)[:, :-1], 0 * total, length, damaged[:, :-1])


def inspections_before(ages: Array, interval: float) -> Array:
    return np.maximum(np.ceil(ages / interval - 1e-9) - 1, 0)


def _numbers(counts: Array, rows: int) -> Array:
    """Which of each unit's inspections are simulated, rising to its last. Zero is none."""
    back = np.arange(rows - 1, -1, -1.0)[:, None]
    if counts[-1] > rows:
        stride = np.maximum((counts - _ONE_BY_ONE) / _ONE_BY_ONE, 1)
        back = np.where(back < _ONE_BY_ONE, back, _ONE_BY_ONE + np.ceil((back - _ONE_BY_ONE) * stride))
    return np.maximum(counts - back, 0)


def _gauge_errors(runs: Array, generator: np.random.Generator) -> Array:
    """Standard normal, or for a run of inspections the largest of them."""
    errors = noise.normals(generator, runs.shape)
    if len(runs) <= _ONE_BY_ONE or (early := runs[:-_ONE_BY_ONE]).max() <= 1:
        return errors
    largest = special.ndtri(np.exp(-noise.exponentials(generator, early.shape) / np.maximum(early, 1)))
    return np.concatenate([largest, errors[-_ONE_BY_ONE:]])


def visits(
    sample: NewUnits, interval: float, counts: Array, actions: ActionLimits, generator: np.random.Generator
) -> Iterator[Visits]:
    """`counts` are the inspections that each unit gets if none of them calls for work."""
    order = sample.by_life[counts[sample.by_life] > 0]
    sizes = np.minimum(counts[order], 2 * _ONE_BY_ONE).astype(int)
    first = 0
    while first < len(order):
        last = min(
            first + noise.MOST // sizes[first], np.searchsorted(sizes, 1.3 * sizes[first] + 1, "right")
        )
        units, numbers = order[first:last], _numbers(counts[order[first:last]], sizes[last - 1])
        runs, first = np.diff(numbers, axis=0, prepend=0), last
        reached, worst = np.zeros(runs.shape, int), np.full(runs.shape, -np.inf)
        for name, members in sample.wear.items():
            highest = np.where(runs > 0, -np.inf, np.nan)  # NaN where there is no inspection
            for wear in members:
                true = wear.levels(units, numbers * interval, generator) - wear.limit[units]
                true = true if wear.present.all() else np.where(wear.present[units], true, -np.inf)
                worst = np.maximum(worst, true)
                highest = np.maximum(highest, true + wear.new.error[units] * _gauge_errors(runs, generator))
            highest[0] = np.fmax(highest[0], -np.inf)
            for before, after in zip(highest, highest[1:], strict=False):
                np.fmax(before, after, after)
            reached = np.maximum(reached, np.searchsorted(actions.margins[name], highest, "right"))
        yield Visits(units, runs, reached, worst)


def by_condition(
    sample: NewUnits,
    interval: float,
    actions: ActionLimits,
    generator: np.random.Generator,
    age: float = np.inf,
) -> Frequencies:
    """Inspect at this interval from new, and replace at each action limit, or at the latest at `age`."""
    end, count, weight = np.minimum(sample.life, age), len(actions), sample.weight
    counts, finally_reached = inspections_before(end, interval), np.zeros(len(end), int)
    passed = np.zeros(sample.cells * (count + 1))
    for each in visits(sample, interval, counts, actions, generator):
        finally_reached[each.units] = each.reached[-1]
        places = (sample.cell[each.units] * (count + 1) + each.reached).ravel()
        np.add.at(passed, places, (each.runs * weight[each.units]).ravel())
    missed, failed, damaged, rest = (
        summed_up_to(sample.cells, sample.cell, finally_reached, each, count)
        for each in (
            weight,
            weight * (sample.fails & (sample.life <= age)),
            weight * (sample.damaged & (sample.life <= age)),
            weight * (end - counts * interval),
        )
    )
    total = missed[:, -1:]
    inspections = (passed.reshape(sample.cells, -1).cumsum(1) + total - missed)[:, :-1]
    length = interval * inspections + rest[:, :-1]
    return _by_draw(sample, total, (failed + damaged)[:, :-1], inspections, length, damaged[:, :-1])
