"""Renewal cycles: follows simulated units from new to replacement, by age or by inspection."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from xldeg.maintenance.policy.action_limits import ActionLimits
from xldeg.maintenance.policy.pricing import Frequencies
from xldeg.maintenance.policy.sample import NewUnits
from xldeg.maintenance.policy.wear import quick_draws
from xldeg.numerics.linalg import Array

# A unit's last inspections are simulated one by one. Earlier ones, far from the limit, are merged into as
# many runs, so that short intervals take no longer to try.
_ONE_BY_ONE = 32
_BATCH = 40_000  # inspections simulated at once, which the processor's cache holds
_BATCH_PADDING = 1.3  # a batch's units have up to this many times the inspections of its first


class Visits(NamedTuple):
    """The simulated inspections of a batch of units. All but `units` are (row, unit), in order of time."""

    units: Array  # their indices in the sample
    runs: Array  # how many inspections the row stands for: one, several, or none
    reached: Array  # how many of the action limits some reading has reached by then
    margins: list[Array]  # for each measure and member, the true level minus the limit


def summed_up_to(cells: int, cell: Array, index: Array, weight: Array, count: int) -> Array:
    """(cell, count + 1): in column j, the sum of a cell's `weight` where `index` is j or less."""
    flat = np.bincount((cell * (count + 1) + index).ravel(), weight.ravel(), cells * (count + 1))
    return flat.reshape(cells, -1).cumsum(1)


def _by_draw(sample: NewUnits, *cycles: Array) -> Frequencies:
    """Turns (cell, policy) totals, as `Frequencies.of_cycles` takes them, into (half, draw, policy) rates.

    Each position renews at its own rate, so the totals are divided before positions are averaged.
    """
    return Frequencies.of_cycles(*(each.reshape(*sample.shape[:-1], -1) for each in cycles)).mean(2)


def by_age(sample: NewUnits, ages: Array) -> Frequencies:
    """(half, draw, age): the frequencies if units are replaced at each of these rising `ages`.

    A cycle lasts min(life, age), and ends in failure if life <= age. An infinite age runs to the limit.
    """
    index, weight = np.searchsorted(ages, sample.life), sample.weight
    failing, damaging = np.where([sample.fails, sample.damaged], weight, 0)
    ended, failed, damaged, lived = (
        summed_up_to(sample.cells, sample.cell, index, values, len(ages))
        for values in (weight, failing, damaging, weight * sample.life)
    )
    total = ended[:, -1:]
    length = lived[:, :-1] + np.where(np.isfinite(ages), ages, 0) * (total - ended[:, :-1])
    return _by_draw(sample, total, (failed + damaged)[:, :-1], np.zeros_like(total), length, damaged[:, :-1])


def inspections_before(ages: Array, interval: float) -> Array:
    """How many inspections, one every `interval` from new, come strictly before each age."""
    return np.maximum(np.ceil(ages / interval - 1e-9) - 1, 0)


def _inspection_numbers(counts: Array, rows: int) -> Array:
    """(row, unit): which of a unit's `counts` inspections to simulate, rising to its last. Zero is none."""
    back = np.arange(rows - 1, -1, -1.0)[:, None]
    if counts[-1] > rows:
        stride = np.maximum((counts - _ONE_BY_ONE) / _ONE_BY_ONE, 1)
        back = np.where(back < _ONE_BY_ONE, back, _ONE_BY_ONE + np.ceil((back - _ONE_BY_ONE) * stride))
    return np.maximum(counts - back, 0)


def _gauge_errors(runs: Array, generator: np.random.Generator) -> Array:
    """Standard normal gauge errors. A row that stands for a run of inspections gets the largest of theirs."""
    errors = quick_draws("normal", generator, runs.shape)
    if len(runs) <= _ONE_BY_ONE or (early := runs[:-_ONE_BY_ONE]).max() <= 1:
        return errors
    largest = special.ndtri(
        np.exp(-quick_draws("exponential", generator, early.shape) / np.maximum(early, 1))
    )
    return np.concatenate([largest, errors[-_ONE_BY_ONE:]])


def _batches(sample: NewUnits, counts: Array) -> Iterator[tuple[Array, Array]]:
    """Batches of units with like `counts` of inspections, each with the numbers of those to simulate."""
    order = sample.by_life[counts[sample.by_life] > 0]
    rows = np.minimum(counts[order], 2 * _ONE_BY_ONE).astype(int)
    first = 0
    while first < len(order):
        alike = np.searchsorted(rows, _BATCH_PADDING * rows[first] + 1, "right")
        last = min(first + _BATCH // rows[first], alike)
        units = order[first:last]
        yield units, _inspection_numbers(counts[units], rows[last - 1])
        first = last


def visits(
    sample: NewUnits, interval: float, counts: Array, actions: ActionLimits, generator: np.random.Generator
) -> Iterator[Visits]:
    """Simulates inspections, with gauge error. `counts` is how many each unit gets if none calls for work."""
    for units, numbers in _batches(sample, counts):
        runs = np.diff(numbers, axis=0, prepend=0)
        reached = np.zeros(runs.shape, int)
        margins = []
        for name, members in sample.wear.items():
            highest = np.where(runs > 0, -np.inf, np.nan)  # NaN where there is no inspection
            for wear in members:
                margin = wear.levels(units, numbers * interval, generator) - wear.limit[units]
                if not wear.present.all():
                    margin = np.where(wear.present[units], margin, -np.inf)
                margins.append(margin)
                highest = np.maximum(highest, margin + wear.new.error[units] * _gauge_errors(runs, generator))
            highest[0] = np.fmax(highest[0], -np.inf)
            for before, after in zip(highest, highest[1:], strict=False):  # a running maximum, in place
                np.fmax(before, after, after)
            reached = np.maximum(reached, np.searchsorted(actions.margins[name], highest, "right"))
        yield Visits(units, runs, reached, margins)


def by_condition(
    sample: NewUnits,
    interval: float,
    actions: ActionLimits,
    generator: np.random.Generator,
    age: float = np.inf,
) -> Frequencies:
    """(half, draw, action limit): the frequencies if units are inspected every `interval` from new.

    A cycle ends at the first inspection that reads the action limit or worse, at failure, or at `age`.
    """
    count, weight = len(actions), sample.weight
    end = np.minimum(sample.life, age)
    counts = inspections_before(end, interval)
    finally_reached = np.zeros(len(end), int)
    passed = np.zeros(sample.cells * (count + 1))
    for batch in visits(sample, interval, counts, actions, generator):
        finally_reached[batch.units] = batch.reached[-1]
        places = (sample.cell[batch.units] * (count + 1) + batch.reached).ravel()
        np.add.at(passed, places, (batch.runs * weight[batch.units]).ravel())
    # For each action limit, sum over the units that no inspection caught. They run on to their `end`.
    failing, damaging = np.where(np.array([sample.fails, sample.damaged]) & (sample.life <= age), weight, 0)
    missed, failed, damaged, rest = (
        summed_up_to(sample.cells, sample.cell, finally_reached, values, count)
        for values in (weight, failing, damaging, weight * (end - counts * interval))
    )
    total = missed[:, -1:]
    inspections = (passed.reshape(sample.cells, -1).cumsum(1) + total - missed)[:, :-1]
    length = interval * inspections + rest[:, :-1]
    return _by_draw(sample, total, (failed + damaged)[:, :-1], inspections, length, damaged[:, :-1])
