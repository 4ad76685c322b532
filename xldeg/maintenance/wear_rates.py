"""The shape of wear that a fleet has shown, as a table."""

from xldeg.maintenance.records import WearRate
from xldeg.maintenance.summaries import tails
from xldeg.methods.wear.fleet import FleetModel
from xldeg.models.quantity import number
from xldeg.numerics.grids import quantiles


def wear_rates(model: FleetModel, measure: str) -> list[WearRate]:
    """From new to the limit; none for a named path."""
    if (found := model.wear_rates()) is None:
        return []
    levels, rates = found
    rows = quantiles(rates.T * model.scaling.spread, [0.5, *tails(model.options)])
    beyond = (model.last_level >= levels[:, None]).sum(1)
    return [
        WearRate(measure or None, float(reading), number(rate), number(lower), number(upper), int(count))
        for reading, (rate, lower, upper), count in zip(
            model.scaling.reading(levels), rows, beyond, strict=True
        )
    ]
