"""The forecast: each unit's remaining life and due date, and the fleet's replacements."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xldeg.analysis.measures import each_measure, naming_measure
from xldeg.analysis.outcome import Remade
from xldeg.data.damage import renewed_at_marks
from xldeg.data.measures import Measures
from xldeg.data.renewals import lives_in_service
from xldeg.errors import XldegError
from xldeg.maintenance.backtest.backtest import self_checked
from xldeg.maintenance.backtest.trials import Scorecard
from xldeg.maintenance.cautions import (
    FORECAST_OPTIONS,
    NO_FORECAST_REASONS,
    model_cautions,
    refuse_unsupported_options,
    unit_cautions,
    unused_options,
)
from xldeg.maintenance.fleet.damage import DamageRecord, damage_notice, fit_damage
from xldeg.maintenance.fleet.fleet import Fleet, grouping
from xldeg.maintenance.forecast.simulation import DIFFERENCE, Outlook, Simulation, simulate
from xldeg.maintenance.forecast.usage import Usage, iso_date, read_usage
from xldeg.maintenance.records import Count, GroupForecast, Period, Score, UnitForecast
from xldeg.maintenance.results import Forecast, tails
from xldeg.methods.paths.first_stage import FAILED, OK, RETIRED
from xldeg.methods.wear.cautions import renewed_early_cautions, time_text
from xldeg.methods.wear.fitting import fit_with_rounds
from xldeg.methods.wear.fleet import FleetModel
from xldeg.models.quantity import number
from xldeg.notices import Notice, merge_warnings
from xldeg.numerics.grids import quantiles
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import did_you_mean, listing, nearest

_RED = 0.5  # the chance of reaching the limit within the horizon: more likely than not


def _priority(status: str, outlook: Outlook, row: int, today: int) -> str:
    """The colour of a unit or group, as `UnitForecast.priority` defines it."""
    if status not in (OK, FAILED):
        return RETIRED if status == RETIRED else "unknown"
    due, inspect_by, _, _ = outlook.days[row]
    if status == FAILED or outlook.times[row, 0] == 0 or due < today:
        return "overdue"
    if outlook.probability[row] >= _RED or inspect_by < today:
        return "red"
    return "amber" if outlook.probability[row] >= outlook.options.risk else "green"


def _shared_fields(
    status: str, outlook: Outlook, row: int, usage: Usage | None, notes: list[str]
) -> dict[str, Any]:
    """The fields that a unit's row and a group's have in common. Adds the notes that both can have."""
    median, lower, upper, inspect_within = outlook.times[row]
    due, inspect_by, earliest, latest = outlook.days[row]
    today = int(usage.today) if usage else 0
    if status in NO_FORECAST_REASONS:
        notes = [NO_FORECAST_REASONS[status], *notes]
    elif status == FAILED:
        notes = ["past the limit", *notes]
    elif status == OK and inspect_by < today:
        notes = ["inspection is late", *notes]
    if np.isinf(median):
        notes = [*notes, "may never reach the limit"]
    return {
        "status": status,
        "remaining": number(median),
        "lower": number(lower),
        "upper": number(upper),
        "probability": number(outlook.probability[row]),
        "priority": _priority(status, outlook, row, today),
        "inspect_within": number(inspect_within),
        "due_date": iso_date(due),
        "inspect_by": iso_date(inspect_by),
        "due_earliest": iso_date(earliest),
        "due_latest": iso_date(latest),
        "note": "; ".join(notes),
    }


def _histories(model: FleetModel) -> list[tuple[Any, ...]]:
    """For each unit: how often it was renewed or cut; and its latest life's readings, last one and limit."""
    lives, data = model.lives, model.screened
    cuts = np.bincount(lives.owner[lives.data.unit], lives.cut, len(lives.current))
    latest = (values[lives.current] for values in (data.counts, data.last(data.readings), data.unit_limits))
    return list(zip(np.bincount(lives.owner) - 1 + cuts, *latest, strict=True))


def _unit_notes(fleet: Fleet, model: FleetModel, unit: int, damaged: bool) -> Iterator[str]:
    """The remarks in a unit's row. `model` is that of its governing measure."""
    life, is_ok = model.lives.current[unit], fleet.status[unit] == OK
    if model.lives.guessed[life]:
        yield "unmarked renewal"
    if is_ok and not model.rates.sites.precision[life]:
        yield "rate from the fleet"
    if damaged:
        yield "ended by damage"
    for name, status in zip(fleet.models, fleet.statuses[:, unit], strict=True):
        if is_ok and status in NO_FORECAST_REASONS:
            yield f"{name}: {NO_FORECAST_REASONS[status]}"


def _unit_rows(fleet: Fleet, outlook: Outlook, usage: Usage | None) -> Iterator[UnitForecast]:
    """A row for each unit. Its readings and limit are those of the measure likeliest to end its life."""
    measures = [(name, model, _histories(model)) for name, model in fleet.models.items()]
    damaged = fleet.damage_record.out_of_service if fleet.damage_record else np.zeros(len(fleet.names), bool)
    for i, status in enumerate(fleet.status.tolist()):
        measure, model, histories = measures[outlook.governing[i]]
        renewals, count, reading, limit = histories[i]
        yield UnitForecast(
            unit=fleet.names[i],
            limit_at=number(fleet.clock[i] + outlook.times[i, 0]) if status == OK else None,
            usage=number(usage.rate[i]) if usage else None,
            readings=int(count),
            renewals=int(renewals),
            last_time=number(fleet.clock[i]),
            last_reading=number(reading),
            limit=float(limit),
            governing=measure if measure and fleet.has_forecast[i] else None,
            group=fleet.labels[i] or None,
            **_shared_fields(status, outlook, i, usage, list(_unit_notes(fleet, model, i, damaged[i]))),
        )


def _group_rows(
    fleet: Fleet, outlook: Outlook, units: tuple[UnitForecast, ...], usage: Usage | None
) -> Iterator[GroupForecast]:
    """A row for each group that is still in service, in the order of their first units."""
    in_service: dict[int, list[UnitForecast]] = {}
    for group, unit in zip(fleet.group.tolist(), units, strict=True):
        if unit.status != RETIRED:
            in_service.setdefault(group, []).append(unit)
    differences = fleet.differences
    largest = differences.now(len(fleet.members)) if differences else np.full(len(fleet.members), np.nan)
    for group, members in in_service.items():
        status, notes = members[0].status, []
        first_unit = governing = None
        if len(fleet.members[group]):  # some have a forecast
            status, governing = OK, "difference"
            notes = [f"no forecast for {unit.unit}" for unit in members if unit.status in NO_FORECAST_REASONS]
            if (first := outlook.governing[group]) != DIFFERENCE:
                first_unit, governing = units[first].unit, units[first].governing
        too_different = differences is not None and largest[group] > differences.limit * (1 + 1e-9)
        if too_different or any(unit.status == FAILED for unit in members):
            status = FAILED
        if differences is not None and group in differences.unpaired:
            notes.append("difference not read")
        shared = _shared_fields(status, outlook, group, usage, notes)
        if shared["priority"] == "green" and notes:
            shared["priority"] = "unknown"
        yield GroupForecast(
            group=members[0].group or members[0].unit,
            units=tuple(unit.unit for unit in members),
            unit=first_unit,
            governing=governing,
            difference=number(largest[group]),
            **shared,
        )


def _whole(value: float) -> int | None:
    return None if np.isnan(value) else int(value)


def _counts(simulated: Array, options: Options) -> list[Count]:
    """The mean, bounds and spares of each period, from simulated counts as (future, period)."""
    points = quantiles(simulated.T.astype(float), [*tails(options), options.service_level])
    return [
        Count(float(mean), _whole(lower), _whole(upper), int(spares))
        for mean, (lower, upper, spares) in zip(simulated.mean(0), points, strict=True)
    ]


def _period_rows(simulation: Simulation, usage: Usage | None, options: Options) -> tuple[Period, ...]:
    """The replacements in each period: of the calendar if that was asked for, or else of the horizon."""
    tally = simulation.by_calendar or simulation.by_horizon
    starts: list[float | str | None] = [0.0, *tally.ends[:-1].tolist()]
    ends = tally.ends.tolist()
    if usage and simulation.by_calendar:
        starts, ends = list(map(iso_date, [usage.today, *ends[:-1]])), [iso_date(end - 1) for end in ends]
    within, total = _counts(tally.counts, options), _counts(tally.counts.cumsum(1), options)
    return tuple(Period(*parts) for parts in zip(starts, ends, within, total, strict=True))


def fitted_fleet(
    measures: Measures, options: Options
) -> tuple[Fleet, tuple[Score, ...], dict[str, list[Notice]]]:
    """Fits and backtests each measure. Returns the fleet, the scores, and each measure's warnings."""
    labels, difference = grouping(measures, options)
    models, cautions, read = {}, {}, {}
    scorecard = Scorecard(options)
    for index, (name, data, measure_options) in enumerate(each_measure(measures, options)):
        with naming_measure(name, measures):
            generator = np.random.default_rng([options.seed, 5, index] if index else options.seed)
            if "modes" in data.beside:
                data = renewed_at_marks(data, measure_options)
            lives = lives_in_service(data, measure_options)
            read[name] = data, lives
            model = fit_with_rounds(lives, measure_options, generator)
            models[name], scores, cautions[name] = self_checked(model)
            scorecard.merge(scores, name if len(measures) > 1 else "")
    name = max(read, key=lambda name: len(read[name][1].owner))  # the measure that is renewed most often
    damage, record = None, None
    if "modes" in read[name][0].beside:
        record = DamageRecord.of(*read[name], labels)
        draws = len(next(iter(models.values())).rates.beta)
        damage = fit_damage(record.ages, record.counted, draws, np.random.default_rng([options.seed, 11]))
        cautions[name] += record.warnings
    return Fleet(models, options, labels, difference, damage, record), scorecard.scores(), cautions


@np.errstate(all="ignore")
def _refitted(measures: Measures, options: Options) -> Fleet:
    return fitted_fleet(measures, options)[0]


def fleet_usage(fleet: Fleet) -> Usage | None:
    """Each unit's usage, by the dates of the measure that was read last; None without dates."""
    by_measure = [read_usage(model.lives, fleet.options) for model in fleet.models.values()]
    usages = [usage for usage in by_measure if usage is not None]
    if len(usages) < len(by_measure):
        return usages[0] if usages else None
    units = np.arange(len(fleet.names))
    figures = np.array([(usage.last, usage.rate, usage.log_rate_sd) for usage in usages])
    last, rate, log_rate_sd = figures[fleet.latest_measure, :, units].T
    today = max(usage.today for usage in usages)
    return replace(usages[0], last=last, rate=rate, log_rate_sd=log_rate_sd, today=today)


def _horizon(fleet: Fleet) -> tuple[float, list[Notice]]:
    """The horizon as given, or two usual intervals between inspections; with a warning if it is a guess."""
    if fleet.options.horizon:
        return fleet.options.horizon, []
    if usual := [model.usual_interval for model in fleet.models.values() if model.usual_interval]:
        return 2 * min(usual), []
    ages = fleet.first.screened.times
    horizon = float(np.median(ages[ages > 0])) / 10
    text = (
        "No unit was read twice, so the time between inspections is not known. The colours and counts look "
        f"ahead {time_text(horizon, fleet.first.screened, fleet.options)}, a tenth of the usual age. Give "
        'the option "horizon", the time that you plan for.'
    )
    return horizon, [Notice("little-data", text)]


def _ungrouped_cautions(fleet: Fleet) -> Iterator[Notice]:
    """Names the units in service that have no group, if groups were asked for."""
    units = zip(fleet.names, fleet.labels, fleet.status, strict=True)
    alone = [name for name, label, status in units if not label and status != RETIRED]
    if fleet.options.group is not None and alone:
        yield Notice(
            "unit-names",
            f"No {fleet.options.group} is given for {listing(alone)}, so each is a group of its own. Fill it "
            "in for units that are replaced together.",
        )


@np.errstate(all="ignore")
def forecast(measures: Measures, options: Options) -> Forecast:
    """Fits the fleet, simulates its futures, and gives the rows of its units, groups and periods."""
    refuse_unsupported_options(options)
    data = next(iter(measures.values()))
    if options.chart_unit is not None and options.chart_unit not in data.labels:
        alike = nearest(options.chart_unit, data.labels)
        hint = did_you_mean(alike) if alike else f"The units are {listing(data.labels)}."
        raise XldegError(f'chart_unit is "{options.chart_unit}", and there is no such unit. {hint}')
    fleet, scores, cautions = fitted_fleet(measures, options)
    usage = fleet_usage(fleet)
    horizon, horizon_cautions = _horizon(fleet)
    simulation = simulate(fleet, horizon, usage)
    for index, (name, model) in enumerate(fleet.models.items()):
        remaining = np.where(simulation.units.governing == index, simulation.units.times[:, 0], np.nan)
        status = np.where(fleet.status == RETIRED, RETIRED, model.status)
        cautions[name] += [*model_cautions(model), *renewed_early_cautions(model)]
        cautions[name] += unit_cautions(model, status, remaining)
    warnings = [*merge_warnings(cautions), *horizon_cautions, *_ungrouped_cautions(fleet)]
    if usage is not None:
        warnings += usage.warnings
    if fleet.damage is not None:
        warnings.append(damage_notice(fleet.damage, data, options))
    units = tuple(_unit_rows(fleet, simulation.units, usage))
    return Forecast(
        **Forecast.heading(measures, options),
        path=fleet.path,
        warnings=tuple(dict.fromkeys([*warnings, *unused_options(options, FORECAST_OPTIONS, "a forecast")])),
        horizon=horizon,
        risk=options.risk,
        service_level=options.service_level,
        today=iso_date(usage.today) if usage else None,
        units=units,
        groups=() if options.group is None else tuple(_group_rows(fleet, simulation.groups, units, usage)),
        fleet=_counts(simulation.by_horizon.counts.sum(1, keepdims=True), options)[0],
        periods=_period_rows(simulation, usage, options),
        backtest=scores,
        _fleet=Remade(partial(_refitted, measures, options), fleet),
    )
