"""A result's row for each unit, and the warnings about units whose life is unknown or far off."""

from collections.abc import Iterator

import numpy as np

from xldeg.analysis.records import FrozenDict, Unit, from_columns
from xldeg.data.inspections import Inspections
from xldeg.methods.fit import FAR, Fit, ForecastLives
from xldeg.methods.never_failing import are_few
from xldeg.methods.paths.first_stage import (
    FAILED,
    MOVING_AWAY,
    NO_FIT,
    NO_TREND,
    RETIRED,
    TOO_FEW,
    FirstStage,
)
from xldeg.methods.paths.outlying_units import slow_unit_notice
from xldeg.models.quantity import numbers
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.time_units import time_unit
from xldeg.wording import listing, plain, plural, roughly, time_span

# Why units have no pseudo failure time, by their status, and what the user can do about it.
_NO_LIFE = {
    NO_TREND: (
        "The readings of {} show no trend that reaches the limit.",
        "Compare the readings with the inspection records. If they are right, no change is needed.",
    ),
    MOVING_AWAY: (
        "The readings of {} move away from the limit.",
        "Compare the readings with the inspection records. If they are right, no change is needed.",
    ),
    TOO_FEW: (
        "There are too few readings to find a wear curve for {}.",
        "To use such readings, give the option method=mixed.",
    ),
    NO_FIT: ("No wear curve could be found for {}.", "Look for wrong readings, or try the option path=auto."),
}


def _never_fails(stage: FirstStage) -> Array:
    """A mask of the units that count as never failing. With `suspend_after` they are suspensions instead."""
    return stage.never_fails & (stage.options.suspend_after is None)


def _notes(stage: FirstStage, suspends: bool) -> Array:
    """Each unit's note: that its life is extrapolated far, that it is suspended, or that it never fails."""
    notes = np.full(len(stage.times), "", object)
    reach = stage.times / stage.last_time
    factors, which = np.unique(reach[reach > FAR].round(1), return_inverse=True)
    notes[reach > FAR] = np.array([f"extrapolated {plain(each)} times" for each in factors], object)[which]
    if suspends:
        suspended = ~stage.life.failed
        notes[stage.counted[suspended]] = [f"suspended at {plain(t)}" for t in stage.life.low[suspended]]
        notes[_never_fails(stage)] = "never fails"
    return notes


def _path_parameters(stage: FirstStage, theta: Array) -> list[FrozenDict[float | None]]:
    """Each unit's path parameters by name and in the user's units, from `theta`, (units, parameters)."""
    rows: list[dict[str, float | None]] = [{} for _ in range(len(theta))]
    for name, values in stage.scaling.written_parameters(theta).items():
        for row, value in zip(rows, numbers(values), strict=True):
            row[name] = value
    return list(map(FrozenDict, rows))


def _records(
    data: Inspections, lives: ForecastLives, parameters: list[FrozenDict[float | None]], notes: Array
) -> tuple[Unit, ...]:
    """A `Unit` for each unit of `data`, with its last reading on the scale on which it was read."""
    status = lives.status if data.retired is None else np.where(data.retired, RETIRED, lives.status)
    measures, last = [data.measure] * len(status), data.last(data.readings)
    if data.as_read is not None:
        measures, last = data.as_read.measure, data.as_read.last
    return from_columns(
        Unit,
        unit=data.labels,
        status=status.tolist(),
        pseudo_failure_time=numbers(lives.times),
        lower=numbers(lives.lower),
        upper=numbers(lives.upper),
        readings=data.counts.tolist(),
        last_time=numbers(data.last(data.times)),
        last_reading=numbers(last),
        parameters=parameters,
        note=notes,
        governing=[measure or None for measure in measures],
    )


def units_of_stage(stage: FirstStage, pooled: Array | None = None, suspends: bool = True) -> tuple[Unit, ...]:
    """A row for each unit, with its own path and pseudo failure time.

    A unit with no path of its own takes its row of `pooled`, (units, parameters), if the method gives that.
    `suspends` says that the method counts units with no pseudo failure time as suspensions.
    """
    theta, times, status = stage.fits.theta, stage.times, stage.status
    notes = _notes(stage, suspends)
    if pooled is not None:
        predicted = stage.scaling.life(pooled, stage.scaling.offsets)
        borrows = ~stage.projected & np.isfinite(predicted) & (status != MOVING_AWAY)
        theta, times = np.where(borrows[:, None], pooled, theta), np.where(borrows, predicted, times)
        status = stage.status_with(stage.projected | (borrows & (status != NO_TREND)))
        notes[borrows] = "from the pooled model"
    lives = ForecastLives(times, *stage.options.sided(*stage.bounds(stage.options.tail)), status)
    return _records(stage.screened, lives, _path_parameters(stage, theta), notes)


def units_of_fit(fit: Fit, options: Options) -> tuple[Unit, ...]:
    """A row for each unit, with its pseudo failure time or its forecast life. Life data has no such rows."""
    if fit.stage is None:
        return ()
    if fit.rests_on_stage:
        return units_of_stage(fit.stage, fit.basis.pooled_paths(), fit.description.suspends_units)
    lives = fit.forecast_lives(options)
    notes = np.select([lives.status == FAILED, np.isfinite(lives.times)], ["as seen", "forecast"], "")
    return _records(fit.stage.screened, lives, [FrozenDict({})] * len(notes), notes.astype(object))


def _names(stage: FirstStage, units: Array) -> str:
    """The names of the units in a mask, listed for a sentence."""
    return listing([stage.data.name(i) for i in np.flatnonzero(units)])


def _suspension_warnings(stage: FirstStage, counted: Array) -> Iterator[Notice]:
    """Says why some of the `counted` units have no pseudo failure time, and how they are counted instead."""
    never = _never_fails(stage)
    for status, (reason, remedy) in _NO_LIFE.items():
        affected = (stage.status == status) & counted
        if (units := affected & ~never).any():
            if status in (TOO_FEW, NO_FIT):
                fate = "still working at its last reading"
            else:
                age = stage.life.low[units[stage.counted]].min()
                unit = time_unit(stage.data.time_name, stage.options.time_unit)
                fate = f"lasting at least {time_span(age, unit)}"
            counts_as = f"{plural(units.sum(), 'It', 'Each')} is counted as {fate}."
            yield Notice("suspended-units", f"{reason.format(_names(stage, units))} {counts_as} {remedy}")
        if (units := affected & never).any():
            counts_as = f"{plural(units.sum(), 'It', 'Each')} is counted as a unit that never fails."
            if are_few(int(stage.never_fails.sum()), len(stage.counted)):
                remedy = "The MTTF is that of the other units. Leave out any spare, or unit on other duty."
            yield Notice("suspended-units", f"{reason.format(_names(stage, units))} {counts_as} {remedy}")


def unit_warnings(stage: FirstStage, suspends: bool = True) -> Iterator[Notice]:
    """Warns of units that are suspended, left out, failed without a path, or extrapolated far.

    `suspends` says that the method counts units with no pseudo failure time as suspensions.
    """
    counted = np.isin(np.arange(len(stage.status)), stage.counted)
    if suspends:
        yield from _suspension_warnings(stage, counted)
        if stage.slow_outliers.any():
            yield slow_unit_notice(
                [stage.data.name(i) for i in np.flatnonzero(stage.slow_outliers)], "Each is left out"
            )
        if (units := ~counted & ~stage.slow_outliers).any():
            yield Notice(
                "units-left-out",
                f"The figures leave out {_names(stage, units)}. {plural(units.sum(), 'It', 'Each')} has no "
                "reading after time zero, or was past the limit when new. If such a unit really failed "
                "early, the lives are too long. Add or correct its readings.",
            )
    if (units := (stage.status == FAILED) & ~stage.projected & counted).any():
        yield Notice(
            "no-path",
            f"No usable wear curve was found for {_names(stage, units)}. "
            f"{plural(units.sum(), 'It', 'Each')} has passed the limit, so its failure time is taken "
            "straight from its readings.",
        )
    reach = stage.times / stage.last_time
    if (units := reach > FAR).any():
        lives, are = plural(units.sum(), "life", "lives"), plural(units.sum(), "is", "are")
        text = f"The {lives} of {_names(stage, units)} {are} extrapolated far beyond the readings"
        if np.isfinite(furthest := reach[units].max()):
            text += f", up to {roughly(furthest)} times the age at the last inspection"
        text += (
            f". If later wear is faster than the wear curve, the {lives} {are} too long. Analyse again "
            "after more inspections."
        )
        yield Notice("extrapolation", text)
