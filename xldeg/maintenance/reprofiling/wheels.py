"""Follows simulated wheels from new to scrap, through one life of the flange after another."""

from typing import NamedTuple

import numpy as np

from xldeg import progress
from xldeg.errors import XldegError
from xldeg.maintenance.policy.actions import ActionLimits, span, usual_limit
from xldeg.maintenance.policy.cycles import inspections_before, summed_up_to, visits
from xldeg.maintenance.policy.sample import NewUnits
from xldeg.maintenance.reprofiling.cut_law import CutLaw
from xldeg.methods.wear.fleet import FleetModel
from xldeg.numerics.linalg import Array

_MOST_CUTS = 150  # in a wheel's life


class FlangeLives(NamedTuple):
    """(action limit, unit): from a fresh profile to the lathe."""

    length: Array
    worn: Array  # in the readings' units
    failed: Array  # by passing the limit
    damaged: Array
    inspections: Array


class WheelEvents(NamedTuple):
    """For each unit of time, as (half, draw, action limit) or its mean."""

    wheels: Array
    reprofilings: Array
    flanges: Array  # lives begun
    failures: Array
    damages: Array
    inspections: Array

    @property
    def risk(self) -> Array:
        """The share of the flange's lives that end past its limit in service."""
        return self.failures / self.flanges

    @property
    def damage_risk(self) -> Array:
        """The share that end in damage."""
        return self.damages / self.flanges


def flange_lives(
    sample: NewUnits,
    model: FleetModel,
    interval: float,
    actions: ActionLimits,
    generator: np.random.Generator,
) -> FlangeLives:
    counts, shape = inspections_before(sample.life, interval), (len(actions), len(sample.life))
    inspections, level, failed = np.broadcast_to(counts, shape).copy(), np.zeros(shape), np.ones(shape, bool)
    for units, runs, reached, worst in visits(sample, interval, counts, actions, generator):
        column = np.arange(len(units))
        passed = summed_up_to(len(units), column, reached, np.ones(runs.shape), len(actions))[
            :, :-1
        ].T.astype(int)
        failed[:, units], row = passed == len(runs), np.minimum(passed, len(runs) - 1)
        inspections[:, units], level[:, units] = runs.cumsum(0)[row, column], worst[row, column]
    reading = model.scaling.reading(usual_limit(model) + np.where(failed, 0, level))
    worn = np.maximum(model.scaling.direction * (reading - span(model)[0]), 0)
    length, damaged = np.where(failed, sample.life, inspections * interval), failed & sample.damaged
    # A damaged wheel's flange is taken to have gone as far towards its limit as its age has.
    worn_out = np.min([each.life for members in sample.wear.values() for each in members], 0)
    worn = np.where(damaged, worn * sample.life / worn_out, worn)
    return FlangeLives(length, worn, failed & ~damaged, damaged, inspections)


def wheel_events(
    sample: NewUnits,
    model: FleetModel,
    flanges: FlangeLives,
    law: CutLaw,
    interval: float,
    generator: np.random.Generator,
) -> WheelEvents:
    """`sample` and `model` are of the diameter. A wheel's flanges are those of its cell, one after another.

    It is scrapped when the tread wears to the limit, or when the cut that is due would pass it.
    """
    (members,), size = sample.wear.values(), sample.shape[-1]
    draw, limit, shape = members[0].new.draw, span(model)[1], flanges.length.shape
    place, whole = np.arange(shape[1]), 10 * abs(limit - span(model)[0])  # more than any wheel has to lose

    def tread_life(lost: Array) -> Array:
        scaling = model.scaling
        depth = usual_limit(model) - scaling.level(limit - scaling.direction * lost)
        return np.min([each.age_after(depth * each.new.axes.cut_scale) for each in members], 0)

    age, lost, cuts, begun, failures, damages, inspections = np.zeros((7, *shape))
    end, running = tread_life(lost), np.ones(shape, bool)
    for turn in range(_MOST_CUTS):
        progress.tell("Following wheels to scrap", 1 - running.mean())
        if not (rows := np.flatnonzero(running.any(1))).size:
            break
        following = place - place % size + (place + turn) % size
        length, worn, failed, damaged, inspected = (each[rows][:, following] for each in flanges)
        going, left = running[rows], end[rows] - age[rows]
        reaches = going & (length < left)
        begun[rows] += going
        failures[rows] += reaches & failed
        damages[rows] += reaches & damaged
        inspections[rows] += np.where(reaches, inspected, going * inspections_before(left, interval))
        age[rows] += going * np.minimum(length, left)
        depth = law.fixed[draw] + law.ratio[draw] * worn + law.scatter * generator.standard_normal(shape[1])
        if law.for_damage.size:
            depth = depth + np.where(damaged, generator.choice(law.for_damage, shape[1]), 0)
        lost[rows] = np.minimum(lost[rows] + np.maximum(depth, 0), whole)
        end[rows] = tread_life(lost[rows])
        running[rows] = reaches & (end[rows] > age[rows])
        cuts[rows] += running[rows]
    if running[-1].mean() > 0.05:
        raise XldegError(
            f"A wheel would be re-profiled more than {_MOST_CUTS} times. Check the limit of the diameter, "
            "and give cut_ratio and cut_fixed in the readings' own units."
        )
    totals = (
        np.array([np.ones(shape), cuts, begun, failures, damages, inspections, age])
        .reshape(7, -1, *sample.shape)
        .sum(-1)
    )
    return WheelEvents(*np.moveaxis((totals[:-1] / totals[-1]).mean(-1), 1, -1))
