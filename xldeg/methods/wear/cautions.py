"""What to distrust in a model of wear, whatever is asked of it."""

from collections.abc import Iterator

import numpy as np

from xldeg.data.renewals import Lives, jumps_towards_limit
from xldeg.methods.wear.fleet import FEW, FleetModel
from xldeg.notices import Notice
from xldeg.options import Options
from xldeg.wording import listing, plain, significant

YOUNG = 2 / 3  # of the way to the limit: a fleet that has gone less far cannot check its own forecasts
_TURNED_EARLY = 0.8  # of the way: beyond this, a knee would leave too little wear to shorten a life much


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


def turned_early(model: FleetModel) -> Iterator[Notice]:
    """A fleet that is not young may still never show its late wear, since the depot acts before it."""
    if model.lives.renewed.sum() >= FEW and model.worn.max() >= YOUNG and model.seen_wear < _TURNED_EARLY:
        yield Notice(
            "unseen-wear",
            f"Units are renewed before they wear past about {seen_reading(model)}, so the records do not "
            "show how wear goes on from there. If it speeds up sharply, the limit comes sooner than "
            "forecast. Keep to your present practice, or run a few units on and read them often.",
        )


def seen_reading(model: FleetModel) -> str:
    """The reading at `seen_wear`, to about a fiftieth of the way to the limit."""
    new, limit = model.new[0], float(np.median(model.limit))
    ends = model.scaling.reading(np.array([new, limit, new + max(model.seen_wear, 0) * (limit - new)]))
    reading = plain(round(float(ends[2]), 1 - int(np.floor(np.log10(abs(ends[1] - ends[0]) or 1)))))
    return f"{reading} {model.options.reading_unit or ''}".strip()


def unmarked_jumps(lives: Lives, options: Options) -> Iterator[Notice]:
    """The shocks among them are named by their own warning."""
    data, rows = lives.data, jumps_towards_limit(lives, options)
    if (others := rows[~lives.jump[rows]]).size:
        yield Notice(
            "unmarked-renewal",
            "A reading jumps towards the limit and is not marked as renewed: "
            f"{listing([data.step_to(i) for i in others], 4)}. If the unit was "
            "re-profiled there, mark it in a renewed column.",
        )
    elif rows.size:
        yield Notice(
            "unmarked-renewal",
            f"If a jump towards the limit, as at {data.address(rows[0])}, was a cut on the lathe, mark it in "
            "a renewed column.",
        )


def shock_cautions(model: FleetModel) -> Iterator[Notice]:
    if (shocks := model.shocks) is None:
        return
    data, unit = model.screened, f" {model.options.reading_unit}" if model.options.reading_unit else ""
    places = listing([data.step_to(i) for i in np.flatnonzero(np.isin(data.cell, shocks.cells))], 3)
    every = plain(significant(shocks.exposure / len(shocks.cells), 2))
    yield Notice(
        "shocks",
        f"Readings jump towards the limit: {places}. The figures allow for more such jumps in any unit, of "
        f"about {plain(significant(float(np.median(shocks.sizes)), 2))}{unit}, once in every {every} "
        f"{model.options.time_unit or 'units of time'} that it runs. No inspection can foresee one. If these "
        "are wrong readings, correct them; if not, look for their cause.",
    )


def far_faster_units(model: FleetModel) -> Iterator[Notice]:
    if (fast := model.far_faster).size:
        yield Notice(
            "stray-unit",
            f"Wearing far faster than the rest: {listing([model.lives.data.name(i) for i in fast])}. New "
            "units are taken to wear so fast about as often, which shortens their early lives and raises "
            "their risks. Check its readings, and leave it out only if its cause has been put right.",
        )
