"""What to distrust in a model of wear, whatever is asked of it."""

from collections.abc import Iterator

import numpy as np

from xldeg.data.cells.text import plain, significant
from xldeg.methods.wear.fleet import FEW, FleetModel
from xldeg.notices import Notice

YOUNG = 2 / 3  # of the way to the limit: a fleet that has gone less far cannot check its own forecasts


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
