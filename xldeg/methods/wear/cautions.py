"""Warnings about a model of wear, whatever is asked of it."""

from collections.abc import Iterator

import numpy as np

from xldeg.data.inspections import Inspections
from xldeg.data.renewals import Lives, jumps_towards_limit
from xldeg.methods.wear.fleet import FEW_LIVES, FleetModel
from xldeg.notices import Notice
from xldeg.options import Options
from xldeg.time_units import time_unit
from xldeg.wording import listing, plain, roughly, time_span, with_unit

YOUNG_FLEET_WEAR = 2 / 3  # of the way to the limit: a fleet that has gone less far cannot check its forecasts
_LATE_WEAR = 0.8  # of the way: beyond this, a knee would leave too little wear to shorten a life much
_CLEAR_TREND = 2  # standard errors, as in a test at about 5%


def time_text(value: float, data: Inspections, options: Options) -> str:
    """A rough length of time for a sentence, in the unit of this data's times."""
    return time_span(value, time_unit(data.time_name, options.time_unit) or "units of time")


def little_data_cautions(model: FleetModel) -> Iterator[Notice]:
    """Warns if there are too few readings or units, or too little wear, to trust the model."""
    if not model.df:
        yield Notice(
            "little-data",
            "No unit has enough readings to show the measurement error, so the bounds are only a guess. Add "
            "more inspections.",
        )
    if model.trend_z < _CLEAR_TREND:
        yield Notice(
            "weak-trend",
            "The wear so far is too small to tell from measurement error, so these lives are little more "
            "than a guess. Run this again after more wear.",
        )
    if (model.rates.sites.precision > 0).sum() < FEW_LIVES:
        yield Notice(
            "little-data",
            f"Fewer than {FEW_LIVES} units have a measured rate of wear, which is too few to show how units "
            "differ. The figures for new units, and for units with few readings, are rough. Add readings of "
            "more units.",
        )


def young_fleet_notice(model: FleetModel) -> Notice:
    """Says how far the most worn unit has got, and that wear beyond there is unknown."""
    furthest = model.lives.data.readings[np.argmax(model.worn)]
    reading = with_unit(roughly(furthest, 4), model.reading_unit)
    return Notice(
        "young-fleet",
        f"No unit has yet worn past {reading}, which is {max(model.worn.max(), 0):.0%} of the way to the "
        "limit. If wear speeds up sharply after that, these lives are too long. Plan on the lower bounds.",
    )


def renewed_early_cautions(model: FleetModel) -> Iterator[Notice]:
    """Warns if units are always renewed well before the limit, so that their late wear is never seen."""
    if (
        model.lives.renewed.sum() >= FEW_LIVES
        and model.worn.max() >= YOUNG_FLEET_WEAR
        and model.seen_wear < _LATE_WEAR
    ):
        yield Notice(
            "unseen-wear",
            f"Units are renewed before they wear past about {seen_reading(model)}, so the records do not "
            "show how wear goes on from there. If it speeds up sharply, the limit comes sooner than "
            "forecast. Keep to your present practice, or run a few units on and read them often.",
        )


def seen_reading(model: FleetModel) -> str:
    """The reading at `seen_wear` as text with its unit, rounded to about a fiftieth of the whole wear."""
    new, limit = model.new_level.mean, float(np.median(model.limit))
    ends = model.scaling.reading(np.array([new, limit, new + max(model.seen_wear, 0) * (limit - new)]))
    reading = plain(round(float(ends[2]), 1 - int(np.floor(np.log10(abs(ends[1] - ends[0]) or 1)))))
    return with_unit(reading, model.reading_unit)


def unmarked_jump_cautions(lives: Lives, options: Options) -> Iterator[Notice]:
    """Asks whether unmarked jumps towards the limit were cuts. Shocks are listed by their own warning."""
    data, rows = lives.data, jumps_towards_limit(lives, options)
    if (others := rows[~lives.jump[rows]]).size:
        yield Notice(
            "unmarked-renewal",
            "A reading jumps towards the limit and is not marked as renewed: "
            f"{listing([data.step_to(i) for i in others], 4)}. If the unit was re-profiled there, mark it "
            "in a renewed column, or the cut may be taken for wear and the lives be too short.",
        )
    elif rows.size:
        yield Notice(
            "unmarked-renewal",
            f"If a jump towards the limit, as at {data.address(rows[0])}, was a cut on the lathe, mark it in "
            "a renewed column.",
        )


def shock_cautions(model: FleetModel) -> Iterator[Notice]:
    """Names the sudden steps that were taken as shocks, with their usual size and frequency."""
    if (shocks := model.shocks) is None:
        return
    data, options = model.screened, model.options
    places = listing([data.step_to(i) for i in np.flatnonzero(np.isin(data.cell, shocks.cells))], 3)
    size = with_unit(roughly(float(np.median(shocks.sizes))), options.reading_unit or "")
    every = time_text(shocks.exposure / len(shocks.cells), data, options)
    yield Notice(
        "shocks",
        f"Readings jump towards the limit: {places}. The figures allow for more such jumps in any unit, of "
        f"about {size}, once in every {every} that it runs. No inspection can foresee one. If these are "
        "wrong readings, correct them; if not, look for their cause.",
    )


def fast_units_notice(names: list[str], effect: str) -> Notice:
    """Names the few units that wear far faster than the rest. `effect` says how the figures treat them."""
    return Notice(
        "stray-unit",
        f"Wear is far faster on {listing(names)} than on the rest. {effect} Compare the readings with the "
        "inspection records. Leave such a unit out only if the cause has been put right.",
    )
