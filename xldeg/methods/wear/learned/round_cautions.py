"""Tells the user of rounds that were read high or low, and of periods in which all units wore differently."""

from collections.abc import Iterator

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.wear.learned.model import Learned
from xldeg.methods.wear.learned.steps import telling_rounds
from xldeg.methods.wear.rounds import Rounds
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import plain, significant

_SURE = 2.5  # posterior standard deviations; the prior has already shrunk what chance could explain
_LEAST_OFFSET = 0.02  # of the way to the limit, and so about that share of a life
_NAMED = 3  # rounds, the latest first
_LEAST_SWING = 0.15  # the standard deviation of the log pace, below which it is lost among the units' own


def _rounds_off(learned: Learned) -> Array:
    """The latest first."""
    offsets = learned.steps.layout.offsets
    least = np.maximum(_SURE * learned.coefficients[:, offsets].std(0), _LEAST_OFFSET)
    return np.flatnonzero(np.abs(learned.mean[offsets]) > least)[::-1]


def _pace_swing(learned: Learned) -> float:
    """The standard deviation of the periods' log paces; zero unless it is sure and matters."""
    if learned.pace_variance < _LEAST_SWING**2:
        return 0.0
    paces = learned.coefficients[:, learned.steps.layout.paces]
    apart = paces - paces.mean(1, keepdims=True)
    return float(apart.mean(0).std()) if (np.abs(apart.mean(0)) > _SURE * apart.std(0)).any() else 0.0


def strays_together(learned: Learned) -> bool:
    """One round that is off, and no more, leaves the variance of those to come small."""
    usual_offset = learned.offset_variance > _LEAST_OFFSET**2
    return bool(_pace_swing(learned) or (usual_offset and _rounds_off(learned).size))


def reading_offsets(lives: Lives, rounds: Rounds, scaling: Scaling, learned: Learned) -> Array | float:
    if not _rounds_off(learned).size:
        return 0.0
    levels = np.zeros(len(rounds.starts) + 1)  # the last is for the readings of no round
    levels[telling_rounds(lives, rounds)] = learned.mean[learned.steps.layout.offsets]
    return (scaling.reading(levels) - scaling.threshold)[rounds.number]


def round_cautions(
    lives: Lives, rounds: Rounds, scaling: Scaling, learned: Learned, reading_unit: str | None
) -> Iterator[Notice]:
    layout = learned.steps.layout
    offsets, off = learned.mean[layout.offsets], _rounds_off(learned)
    if off.size:
        sizes, numbers = scaling.reading(offsets) - scaling.threshold, telling_rounds(lives, rounds)
        unit = f" {reading_unit}" if reading_unit else ""
        found = [
            f"{rounds.name(numbers[i])} are about {plain(significant(abs(sizes[i]), 2))}{unit} "
            + ("high" if sizes[i] > 0 else "low")
            for i in off
        ]
        more = f" Other rounds that are off: {len(found) - _NAMED}." if len(found) > _NAMED else ""
        yield Notice(
            "round-effect",
            f"The readings {'; those '.join(found[:_NAMED])}, for all units alike.{more} This was taken as "
            "an error of measurement, and the figures allow for it. Check the gauge and how it was used.",
        )
    if swing := _pace_swing(learned):
        yield Notice(
            "round-effect",
            f"All units wear faster in some periods and slower in others, by about "
            f"{significant(swing, 1):.0%}, as with the seasons or a change of duty. The "
            "figures take the average pace. Look for the cause: if the latest "
            "pace is to last, lives will differ from these.",
        )
