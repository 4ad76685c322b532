"""Follows simulated wheels from new to scrap, through one life of the flange after another."""

from typing import NamedTuple

import numpy as np

from xldeg import progress
from xldeg.errors import XldegError
from xldeg.maintenance.policy.action_limits import ActionLimits, new_and_limit, usual_limit
from xldeg.maintenance.policy.cycles import inspections_before, summed_up_to, visits
from xldeg.maintenance.policy.sample import NewUnits
from xldeg.maintenance.reprofiling.cuts import CutModel
from xldeg.methods.wear.fleet import FleetModel
from xldeg.numerics.linalg import Array

_MOST_CUTS = 150  # in a wheel's life; far more than any real wheel has, so more means a wrong input
_MOST_UNFINISHED = 0.05  # the share of wheels that may need more, even at the latest action limit


class FlangeLives(NamedTuple):
    """Lives of a flange, from a fresh profile to the lathe. Each array is (action limit, unit)."""

    length: Array
    worn: Array  # in the readings' units
    failed: Array  # by passing the limit
    damaged: Array
    inspections: Array


class WheelEvents(NamedTuple):
    """How often events happen, per unit of time. Each array is (half, draw, action limit), or its mean."""

    wheels: Array
    reprofilings: Array
    flanges: Array  # lives begun
    failures: Array
    damages: Array
    inspections: Array

    def mean(self) -> "WheelEvents":
        """The mean over the halves and the draws."""
        return WheelEvents(*(rates.mean((0, 1)) for rates in self))

    @property
    def risk(self) -> Array:
        """The share of the flange's lives that end past its limit in service."""
        return self.failures / self.flanges

    @property
    def damage_risk(self) -> Array:
        """The share of the flange's lives that end in damage."""
        return self.damages / self.flanges


def flange_lives(
    sample: NewUnits,
    model: FleetModel,
    interval: float,
    actions: ActionLimits,
    generator: np.random.Generator,
) -> FlangeLives:
    """Inspects each simulated flange every `interval` until it reads each action limit, or its life ends."""
    counts = inspections_before(sample.life, interval)
    shape = len(actions), len(sample.life)
    inspections = np.broadcast_to(counts, shape).copy()
    level = np.zeros(shape)  # relative to the limit, at the inspection that calls for work
    failed = np.ones(shape, bool)
    for units, runs, reached, margins in visits(sample, interval, counts, actions, generator):
        column = np.arange(len(units))
        rows_passed = summed_up_to(len(units), column, reached, np.ones(runs.shape), len(actions))
        passed = rows_passed[:, :-1].T.astype(int)
        row = np.minimum(passed, len(runs) - 1)
        failed[:, units] = passed == len(runs)
        inspections[:, units] = runs.cumsum(0)[row, column]
        level[:, units] = np.max(margins, 0)[row, column]
    reading = model.scaling.reading(usual_limit(model) + np.where(failed, 0, level))
    worn = np.maximum(model.scaling.direction * (reading - new_and_limit(model)[0]), 0)
    length = np.where(failed, sample.life, inspections * interval)
    damaged = failed & sample.damaged
    # A damaged wheel's flange is taken to have gone as far towards its limit as its age has.
    worn_out = np.min([each.life for members in sample.wear.values() for each in members], 0)
    worn = np.where(damaged, worn * sample.life / worn_out, worn)
    return FlangeLives(length, worn, failed & ~damaged, damaged, inspections)


def wheel_events(
    sample: NewUnits,
    model: FleetModel,
    flanges: FlangeLives,
    cut: CutModel,
    interval: float,
    generator: np.random.Generator,
) -> WheelEvents:
    """Runs each wheel through successive flange lives and cuts, and gives the long-run rates of events.

    A renewal cycle is a wheel's life, so a rate is the events of a cell's wheels over their total distance.
    A wheel is scrapped when its tread wears to the limit, or when the cut that is due would pass it. It takes
    the flanges of its cell one after another. `sample` and `model` are of the diameter.
    """
    (members,) = sample.wear.values()
    draw = members[0].new.draw
    size, shape = sample.shape[-1], flanges.length.shape
    new, limit = new_and_limit(model)
    place = np.arange(shape[1])
    most_lost = 10 * abs(limit - new)  # more than any wheel has to lose, which keeps `lost` finite

    def tread_life(lost: Array) -> Array:
        """The age at which the diameter wears to its limit, if cuts take `lost` of it."""
        scaling = model.scaling
        depth = usual_limit(model) - scaling.level(limit - scaling.direction * lost)
        return np.min([each.age_after(depth * each.new.axes.cut_scale) for each in members], 0)

    age, lost, cuts, begun, failures, damages, inspections = np.zeros((7, *shape))
    end = tread_life(lost)
    running = np.ones(shape, bool)
    for turn in range(_MOST_CUTS):
        progress.tell("Following wheels to scrap", 1 - running.mean())
        if not (rows := np.flatnonzero(running.any(1))).size:
            break
        following = place - place % size + (place + turn) % size
        length, worn, failed, damaged, inspected = (each[rows][:, following] for each in flanges)
        going = running[rows]
        left = end[rows] - age[rows]
        reaches_lathe = going & (length < left)
        begun[rows] += going
        failures[rows] += reaches_lathe & failed
        damages[rows] += reaches_lathe & damaged
        inspections[rows] += np.select(
            [reaches_lathe, going], [inspected, inspections_before(left, interval)]
        )
        age[rows] += np.where(going, np.minimum(length, left), 0)
        depth = cut.fixed[draw] + cut.ratio[draw] * worn + cut.scatter * generator.standard_normal(shape[1])
        if cut.damage_depths.size:
            depth = depth + np.where(damaged, generator.choice(cut.damage_depths, shape[1]), 0)
        lost[rows] = np.minimum(lost[rows] + np.maximum(depth, 0), most_lost)
        end[rows] = tread_life(lost[rows])
        running[rows] = reaches_lathe & (end[rows] > age[rows])
        cuts[rows] += running[rows]
    if running[-1].mean() > _MOST_UNFINISHED:
        raise XldegError(
            f"A wheel would be re-profiled more than {_MOST_CUTS} times. Check the limit of the diameter, "
            "and give cut_ratio and cut_fixed in the readings' own units."
        )
    of_wheels = np.array([np.ones(shape), cuts, begun, failures, damages, inspections, age])
    totals = of_wheels.reshape(7, -1, *sample.shape).sum(-1)
    return WheelEvents(*np.moveaxis((totals[:-1] / totals[-1]).mean(-1), 1, -1))
