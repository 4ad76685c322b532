"""The forecast: each unit's remaining life and due date, and the fleet's replacements."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from xldeg.analysis.outcome import Remade
from xldeg.data.cells.text import listing
from xldeg.data.inspections import Inspections
from xldeg.data.renewals import Lives, lives_in_service
from xldeg.errors import XldegError
from xldeg.maintenance.backtest import backtest
from xldeg.maintenance.cautions import (
    FORECAST_OPTIONS,
    REASONS,
    model_cautions,
    refuse_other_meanings,
    unit_cautions,
)
from xldeg.maintenance.forecast.replacements import Tally, replacements
from xldeg.maintenance.forecast.usage import Usage, day_text, read_usage
from xldeg.maintenance.model import grids
from xldeg.maintenance.model.fleet import FleetModel, fit_fleet
from xldeg.maintenance.model.futures import draws_of, in_batches
from xldeg.maintenance.records import Count, Period, UnitForecast
from xldeg.maintenance.results import Forecast
from xldeg.maintenance.summaries import quantiles, tails
from xldeg.methods.paths.status import FAILED, OK
from xldeg.models.quantity import number
from xldeg.numerics.linalg import Array
from xldeg.options import Options, unused_notice
from xldeg.version import __version__

_RED = 0.5  # the chance of reaching the limit within the horizon


@dataclass(frozen=True, eq=False)
class _Outcome:
    """A row for each unit, NaN where it has no forecast."""

    times: Array  # the median, the bounds, and the quantile at the accepted risk
    days: Array  # the median, and the quantile at the accepted risk
    probability: Array
    by_horizon: Tally
    by_calendar: Tally | None


def _simulate(
    model: FleetModel, status: Array, horizon: float, usage: Usage | None, generator: np.random.Generator
) -> _Outcome:
    options, count, size = model.options, len(status), len(draws_of(model))
    times, days, probability = (
        np.full((count, 4), np.nan),
        np.full((count, 2), np.nan),
        np.full(count, np.nan),
    )
    by_horizon, by_calendar = Tally(size, np.linspace(0, horizon, options.periods + 1)[1:]), None
    if usage is not None and options.calendar != "none":
        by_calendar = Tally(size, usage.period_ends(options.calendar, options.periods))
    # Dates have random numbers of their own, so that giving them changes no remaining life.
    dating, counting = (np.random.default_rng([options.seed, stream]) for stream in (1, 2))
    for lives, futures in in_batches(model, model.lives.current[np.isin(status, (OK, FAILED))], generator):
        units = model.lives.owner[lives]
        life = np.where((status[units] == FAILED)[:, None], 0, futures.remaining())
        times[units] = quantiles(life, [0.5, *tails(options), options.risk])
        probability[units] = (life <= horizon).mean(1)
        futures = futures.drawn_by(counting)
        for _, future, time in replacements(futures, life, np.array(horizon)):
            by_horizon.add(future, time)
        if usage is None:
            continue
        pace = usage.rate[units, None] * np.exp(usage.doubt[units, None] * grids.normals(dating, *life.shape))
        days[units, 0] = usage.last[units] + times[units, 0] / usage.rate[units]
        days[units, 1] = usage.last[units] + quantiles(life / pace, [options.risk])[:, 0]
        if by_calendar is not None:
            last = np.nan_to_num(usage.last[units, None], nan=usage.today)
            # A unit that is overdue is still in service, so its replacement starts today.
            first = np.maximum(life, (usage.today - last) * pace)
            reach = (by_calendar.ends[-1] - last) * pace
            for unit, future, time in replacements(futures.drawn_by(dating), first, reach):
                by_calendar.add(future, last[unit, 0] + time / pace[unit, future])
    return _Outcome(times, days, probability, by_horizon, by_calendar)


def _priority(status: str, probability: float, soonest: float, days: Array, today: float, risk: float) -> str:
    if status in REASONS:
        return "unknown"
    if status == FAILED or soonest == 0 or days[0] < int(today):
        return "overdue"
    if probability >= _RED or days[1] < int(today):
        return "red"
    return "amber" if probability >= risk else "green"


def _units(
    model: FleetModel, status: Array, found: _Outcome, usage: Usage | None
) -> tuple[UnitForecast, ...]:
    lives, data, today = model.lives, model.stage.screened, usage.today if usage else 0.0
    clock, reading = model.last_age + lives.began, data.last(data.readings)
    renewals = (
        np.bincount(lives.owner) - 1 + np.bincount(lives.owner[lives.data.unit], lives.cut, len(status))
    )
    rows = []
    for i, life in enumerate(lives.current):
        (median, lower, upper, safe), days = found.times[i], found.days[i]
        notes = {
            REASONS.get(status[i], ""): status[i] in REASONS,
            "past the limit": status[i] == FAILED,
            "inspection is late": status[i] == OK and days[1] < int(today),
            "unmarked renewal": lives.guessed[life],
            "rate from the fleet": status[i] == OK and not model.rates.sites.precision[life],
            "may never reach the limit": np.isinf(median),
        }
        rows.append(
            UnitForecast(
                unit=lives.names[i],
                status=str(status[i]),
                remaining=number(median),
                lower=number(lower),
                upper=number(upper),
                probability=number(found.probability[i]),
                priority=_priority(status[i], found.probability[i], median, days, today, model.options.risk),
                limit_at=number(clock[life] + median) if status[i] == OK else None,
                inspect_within=number(safe),
                due_date=day_text(days[0]),
                inspect_by=day_text(days[1]),
                usage=number(usage.rate[i]) if usage else None,
                readings=int(data.counts[life]),
                renewals=int(renewals[i]),
                last_time=number(clock[life]),
                last_reading=number(reading[life]),
                note="; ".join(note for note, applies in notes.items() if applies),
            )
        )
    return tuple(rows)


def _whole(value: float) -> int | None:
    return None if np.isnan(value) else int(value)


def _counts(counts: Array, options: Options) -> list[Count]:
    found = quantiles(counts.T.astype(float), [*tails(options), options.service_level])
    return [
        Count(float(mean), _whole(lower), _whole(upper), int(spares))
        for mean, (lower, upper, spares) in zip(counts.mean(0), found, strict=True)
    ]


def _periods(found: _Outcome, usage: Usage | None, options: Options) -> tuple[Period, ...]:
    tally = found.by_calendar or found.by_horizon
    starts: list[float | str | None] = [0.0, *tally.ends[:-1].tolist()]
    ends = tally.ends.tolist()
    if usage and found.by_calendar:
        starts, ends = list(map(day_text, [usage.today, *ends[:-1]])), [day_text(end - 1) for end in ends]
    counts = _counts(tally.counts, options), _counts(tally.counts.cumsum(1), options)
    return tuple(Period(*parts) for parts in zip(starts, ends, *counts, strict=True))


def _longest_record(lives: Lives) -> float:
    data = lives.data
    return float(np.nanmax(data.last(data.times) - data.first(data.times))) or float(data.times.max())


@np.errstate(all="ignore")
def _checked_model(lives: Lives, options: Options) -> FleetModel:
    return backtest.checked(fit_fleet(lives, options, np.random.default_rng(options.seed)))[0]


@np.errstate(all="ignore")
def forecast(data: Inspections, options: Options) -> Forecast:
    refuse_other_meanings(options)
    if options.chart_unit is not None and options.chart_unit not in data.labels:
        raise XldegError(
            f'chart_unit is "{options.chart_unit}", and there is no such unit. '
            f"The units are {listing(list(data.labels))}."
        )
    lives, generator = lives_in_service(data, options), np.random.default_rng(options.seed)
    usage = read_usage(lives, options)
    model, scores, doubts = backtest.checked(fit_fleet(lives, options, generator))
    status, horizon = model.status, options.horizon or _longest_record(lives)
    found = _simulate(model, status, horizon, usage, generator)
    used = (*FORECAST_OPTIONS, "interval") if options.interval == "none" else FORECAST_OPTIONS
    warnings = [*doubts, *model_cautions(model), *unit_cautions(model, status, found.times[:, 0])]
    warnings += [*(usage.warnings if usage else ()), *unused_notice(options, used, "a forecast")]
    return Forecast(
        path=model.stage.scaling.path.name,
        threshold=data.threshold,
        level=options.level,
        sides=options.sides,
        seed=options.seed,
        columns=data.columns,
        warnings=tuple(dict.fromkeys(warnings)),
        version=__version__,
        _options=options,
        time_name=data.time_name,
        horizon=horizon,
        risk=options.risk,
        service_level=options.service_level,
        today=day_text(usage.today) if usage else None,
        units=_units(model, status, found, usage),
        fleet=_counts(found.by_horizon.counts.sum(1, keepdims=True), options)[0],
        periods=_periods(found, usage, options),
        backtest=scores,
        _model=Remade(partial(_checked_model, lives, options), model),
    )
