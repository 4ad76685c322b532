"""A result's row for each unit."""

import numpy as np

from xldeg.analysis.records import FrozenDict, Unit, from_columns
from xldeg.data.inspections import Inspections
from xldeg.methods.fit import FAR, Fit, ForecastLives
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.status import FAILED, MOVING_AWAY, NO_TREND, RETIRED
from xldeg.models.quantity import numbers
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import plain


def _notes(stage: FirstStage, times: Array, suspends: bool) -> Array:
    notes = np.full(len(times), "", object)
    reach = times / stage.last_time
    factors, which = np.unique(reach[reach > FAR].round(1), return_inverse=True)
    notes[reach > FAR] = np.array([f"extrapolated {plain(each)} times" for each in factors], object)[which]
    if suspends:
        suspended = ~stage.life.failed
        notes[stage.counted[suspended]] = [f"suspended at {plain(t)}" for t in stage.life.low[suspended]]
        notes[stage.never & (stage.options.suspend_after is None)] = "never fails"
    return notes


def _parameters(stage: FirstStage, theta: Array) -> list[FrozenDict[float | None]]:
    rows: list[dict[str, float | None]] = [{} for _ in range(len(theta))]
    for name, values in stage.scaling.written_parameters(theta).items():
        for row, value in zip(rows, numbers(values), strict=True):
            row[name] = value
    return list(map(FrozenDict, rows))


def unit_records(
    stage: FirstStage, pooled: Array | None = None, *, suspends: bool = True
) -> tuple[Unit, ...]:
    """A unit with no path of its own takes its `pooled` one, if the method predicts such paths."""
    theta, times, status = stage.fits.theta, stage.times, stage.status
    notes = _notes(stage, times, suspends)
    if pooled is not None:
        predicted = stage.scaling.life(pooled, stage.scaling.offsets)
        borrows = ~stage.projected & np.isfinite(predicted) & (status != MOVING_AWAY)
        theta, times = np.where(borrows[:, None], pooled, theta), np.where(borrows, predicted, times)
        status = stage.status_with(stage.projected | (borrows & (status != NO_TREND)))
        notes[borrows] = "from the pooled model"
    own = ForecastLives(times, *stage.options.sided(*stage.bounds(stage.options.tail)), status)
    return _records(stage.screened, own, _parameters(stage, theta), notes)


def units_of(fit: Fit, options: Options) -> tuple[Unit, ...]:
    if fit.stage is None:
        return ()
    if fit.rests_on_stage:
        return unit_records(fit.stage, fit.basis.pooled_paths(), suspends=fit.description.suspends_units)
    own = fit.forecast_lives(options)
    notes = np.select([own.status == FAILED, np.isfinite(own.times)], ["as seen", "forecast"], "")
    return _records(fit.stage.screened, own, [FrozenDict({})] * len(notes), notes.astype(object))


def _records(
    data: Inspections, own: ForecastLives, parameters: list[FrozenDict[float | None]], notes: Array
) -> tuple[Unit, ...]:
    status = own.status if data.retired is None else np.where(data.retired, RETIRED, own.status)
    measures, last = [data.measure] * len(status), data.last(data.readings)
    if data.as_read is not None:
        measures, last = data.as_read.measure, data.as_read.last
    return from_columns(
        Unit,
        unit=data.labels,
        status=status.tolist(),
        pseudo_failure_time=numbers(own.times),
        lower=numbers(own.lower),
        upper=numbers(own.upper),
        readings=data.counts.tolist(),
        last_time=numbers(data.last(data.times)),
        last_reading=numbers(last),
        parameters=parameters,
        note=notes,
        governing=[measure or None for measure in measures],
    )
