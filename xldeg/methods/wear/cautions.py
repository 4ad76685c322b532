"""What to distrust in a model of wear, whatever is asked of it."""

from collections.abc import Iterator

import numpy as np

from xldeg.data.cells.text import listing, plain, significant
from xldeg.data.renewals import jumps_onward
from xldeg.methods.paths.odd_units import far_shorter
from xldeg.methods.wear.fleet import FEW, FleetModel
from xldeg.notices import Notice

YOUNG = 2 / 3  # of the way to the limit: a fleet that has gone less far cannot check its own forecasts
_JUMP, _SUDDEN = 0.25, 4  # of the way to the limit in one step, at this many times the unit's pace so far
_KNEE = 0.5  # of the way to the limit: from there on, a steep step is likelier to be wear that speeds up


def evidence_cautions(model: FleetModel) -> Iterator[Notice]:
    if not model.df:
        yield Notice(
            "little-data",
            "No unit has a reading to spare, so the scatter of the readings is assumed. "
            "The bounds are a guess until there are more inspections.",
        )
    if model.trend < 2:
        yield Notice(
            "weak-trend",
            "The fleet's wear cannot be told from scatter, so these lives are little more than a guess.",
        )
    if (model.rates.sites.precision > 0).sum() < FEW:
        yield Notice(
            "little-data",
            "Fewer than five lives show a rate of wear, so how much a new or barely read unit may differ "
            "from them is mostly assumed.",
        )


def unseen_wear(model: FleetModel) -> Iterator[Notice]:
    if model.worn.max() < YOUNG:
        reading = plain(significant(model.lives.data.readings[np.argmax(model.worn)], 4))
        yield Notice(
            "young-fleet",
            f"No unit has yet worn past {reading}, which is {max(model.worn.max(), 0):.0%} of the way to the "
            "limit. If wear speeds up sharply after that, these lives are too long. Go by the lower bounds.",
        )


def sudden_wear(model: FleetModel) -> Iterator[Notice]:
    data = model.lives.data
    rows = jumps_onward(model.lives, model.options)
    pace = np.diff(model.worn, prepend=np.nan) / np.diff(data.times, prepend=np.nan)
    since_new = model.worn[rows - 1] / data.times[rows - 1]
    before = model.worn[rows - 1]
    rows = rows[(model.worn[rows] - before > _JUMP) & (pace[rows] > _SUDDEN * since_new) & (before < _KNEE)]
    if len(np.unique(data.unit[rows])) > 1:  # one alone teaches nothing of the shape
        yield Notice(
            "shocks",
            f"Readings jump towards the limit: {listing([data.step_to(i) for i in rows], 3)}. This was "
            "learned as the way in which all units wear. If it is damage, the others will last longer than "
            "shown, but may be damaged too: analyse the ages at failure as life data.",
        )


def far_faster_units(model: FleetModel) -> Iterator[Notice]:
    sites, lives = model.rates.sites, model.lives
    told = np.flatnonzero(sites.precision > 0)
    if (fast := told[far_shorter(-sites.mean[told], sites.design[told])]).size:
        yield Notice(
            "stray-unit",
            f"Wearing far faster than the rest: {listing([lives.data.name(i) for i in fast])}. It widens the "
            "spread that is expected of new units, so their early lives are shorter and their risks higher. "
            "Check its readings, and leave it out only if its cause has been put right.",
        )
