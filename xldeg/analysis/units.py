"""A result's row for each unit."""

from types import MappingProxyType

import numpy as np

from xldeg.analysis.records import Unit, from_columns, numbers
from xldeg.data.cells.text import plain
from xldeg.methods.effects.mixed_fit import MixedFit
from xldeg.methods.fit import FAR, Fit
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.numerics.linalg import Array
from xldeg.options import POOLED_METHODS


def _notes(stage: FirstStage, times: Array) -> Array:
    notes = np.full(len(times), "", object)
    reach = times / stage.last_time
    factors, which = np.unique(reach[reach > FAR].round(1), return_inverse=True)
    notes[reach > FAR] = np.array([f"extrapolated {plain(each)} times" for each in factors], object)[which]
    if stage.options.method not in POOLED_METHODS:
        suspended = ~stage.life.failed
        notes[stage.counted[suspended]] = [f"suspended at {plain(t)}" for t in stage.life.low[suspended]]
    return notes


def _parameters(stage: FirstStage, theta: Array) -> list[MappingProxyType[str, float | None]]:
    rows: list[dict[str, float | None]] = [{} for _ in range(len(theta))]
    for name, values in stage.scaling.parameters(theta).items():
        for row, value in zip(rows, numbers(values), strict=True):
            row[name] = value
    return list(map(MappingProxyType, rows))


def unit_records(stage: FirstStage, fit: Fit | None = None) -> tuple[Unit, ...]:
    """Under a mixed model, a unit with no path of its own takes the model's."""
    theta, times, status = stage.fits.theta.copy(), stage.times.copy(), stage.status.astype(object)
    notes = _notes(stage, times)
    if isinstance(fit, MixedFit):
        predicted = stage.scaling.life(fit.unit_paths, stage.scaling.offsets[fit.units])
        borrows = ~stage.projected[fit.units] & np.isfinite(predicted) & (status[fit.units] != "moving-away")
        units = fit.units[borrows]
        theta[units], times[units] = fit.unit_paths[borrows], predicted[borrows]
        status[units] = np.where(np.isin(status[units], ("failed", "no-trend")), status[units], "ok")
        notes[units] = "from the pooled model"
    data = stage.screened
    lower, upper = stage.options.sided(*stage.bounds(stage.options.tail))
    return from_columns(
        Unit,
        unit=data.labels,
        status=map(str, status),
        pseudo_failure_time=numbers(times),
        lower=numbers(lower),
        upper=numbers(upper),
        readings=data.counts.tolist(),
        last_time=numbers(stage.last_time),
        last_reading=numbers(data.last(data.readings)),
        parameters=_parameters(stage, theta),
        note=notes,
    )
