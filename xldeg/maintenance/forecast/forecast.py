"""The forecast: each unit's remaining life and due date, and the fleet's replacements."""

from dataclasses import replace
from functools import partial

import numpy as np

from xldeg.analysis.measures import about, each_measure, merged
from xldeg.analysis.outcome import Remade
from xldeg.data.damage import renewed_at_marks
from xldeg.data.measures import Measures
from xldeg.data.renewals import lives_in_service
from xldeg.errors import XldegError
from xldeg.maintenance.backtest.self_check import checked
from xldeg.maintenance.backtest.trials import Scorecard
from xldeg.maintenance.cautions import (
    FORECAST_OPTIONS,
    idle_options,
    model_cautions,
    refuse_other_meanings,
    unit_cautions,
)
from xldeg.maintenance.fleet.damaged import DamageRecord, damage_notice
from xldeg.maintenance.fleet.fleet import Fleet, grouping
from xldeg.maintenance.forecast import rows
from xldeg.maintenance.forecast.simulation import simulate
from xldeg.maintenance.forecast.usage import Usage, day_text, read_usage
from xldeg.maintenance.results import Forecast, Score
from xldeg.methods.paths.status import RETIRED
from xldeg.methods.wear.cautions import turned_early
from xldeg.methods.wear.damage import learn_damage
from xldeg.methods.wear.offsets import fit_with_rounds
from xldeg.notices import Notice
from xldeg.options import Options
from xldeg.wording import listing, plain


def fitted_fleet(
    measures: Measures, options: Options
) -> tuple[Fleet, tuple[Score, ...], dict[str, list[Notice]]]:
    """With the scores of its own check, and the warnings about each measure."""
    labels, difference = grouping(measures, options)
    models, doubts, scorecard = {}, {}, Scorecard(options)
    read = {}
    for number, (name, data, own) in enumerate(each_measure(measures, options)):
        with about(name, measures):
            generator = np.random.default_rng([options.seed, 5, number] if number else options.seed)
            data = renewed_at_marks(data, own) if "modes" in data.beside else data
            read[name] = data, (lives := lives_in_service(data, own))
            models[name], scores, doubts[name] = checked(fit_with_rounds(lives, own, generator))
            scorecard.take(scores, name if len(measures) > 1 else "")
    name = max(read, key=lambda name: len(read[name][1].owner))
    damage, record = None, None
    if "modes" in read[name][0].beside:
        record, draws = DamageRecord.of(*read[name], labels), len(next(iter(models.values())).rates.beta)
        damage = learn_damage(record.ages, record.counted, draws, np.random.default_rng([options.seed, 11]))
        doubts[name] += record.warnings
    return Fleet(models, options, labels, difference, damage, record), scorecard.scores(), doubts


@np.errstate(all="ignore")
def _refitted(measures: Measures, options: Options) -> Fleet:
    return fitted_fleet(measures, options)[0]


def fleet_usage(fleet: Fleet) -> Usage | None:
    """Each unit's, by the measure that was read last."""
    each = [read_usage(model.lives, fleet.options) for model in fleet.models.values()]
    found = [usage for usage in each if usage is not None]
    if len(found) < len(each):
        return found[0] if found else None
    units = np.arange(len(fleet.names))
    last, rate, doubt = np.array([(u.last, u.rate, u.doubt) for u in found])[fleet.latest, :, units].T
    return replace(found[0], last=last, rate=rate, doubt=doubt, today=max(usage.today for usage in found))


def _horizon(fleet: Fleet) -> tuple[float, list[Notice]]:
    """Unless it is given: the next two inspections."""
    if fleet.options.horizon:
        return fleet.options.horizon, []
    if usual := [model.usual_interval for model in fleet.models.values() if model.usual_interval]:
        return 2 * min(usual), []
    ages = fleet.first.screened.times
    horizon = float(np.median(ages[ages > 0])) / 10
    text = (
        "No unit was read twice, so there is no usual interval between inspections, and the colours and "
        f"counts look ahead a tenth of the usual age: {plain(horizon)}. Give horizon, the time that you "
        "plan for."
    )
    return horizon, [Notice("little-data", text)]


def _ungrouped(fleet: Fleet) -> list[Notice]:
    alone = [
        name
        for name, label, status in zip(fleet.names, fleet.labels, fleet.status, strict=True)
        if not label and status != RETIRED
    ]
    if fleet.options.group is None or not alone:
        return []
    return [
        Notice(
            "unit-names",
            f"No {fleet.options.group} is given, so each is a group of its own: {listing(alone)}.",
        )
    ]


@np.errstate(all="ignore")
def forecast(measures: Measures, options: Options) -> Forecast:
    refuse_other_meanings(options)
    data = next(iter(measures.values()))
    if options.chart_unit is not None and options.chart_unit not in data.labels:
        raise XldegError(
            f'chart_unit is "{options.chart_unit}", and there is no such unit. '
            f"The units are {listing(list(data.labels))}."
        )
    fleet, scores, doubts = fitted_fleet(measures, options)
    usage, (horizon, assumed) = fleet_usage(fleet), _horizon(fleet)
    found = simulate(fleet, horizon, usage)
    for number, (name, model) in enumerate(fleet.models.items()):
        remaining = np.where(found.units.governing == number, found.units.times[:, 0], np.nan)
        status = np.where(fleet.status == RETIRED, RETIRED, model.status)
        doubts[name] += [
            *model_cautions(model),
            *turned_early(model),
            *unit_cautions(model, status, remaining),
        ]
    warnings = [*merged(doubts), *assumed, *_ungrouped(fleet), *(usage.warnings if usage else ())]
    warnings += damage_notice(fleet.damage, options)
    units = rows.unit_rows(fleet, found.units, usage)
    return Forecast(
        **Forecast.heading(measures, options),
        path=fleet.path,
        warnings=tuple(dict.fromkeys([*warnings, *idle_options(options, FORECAST_OPTIONS, "a forecast")])),
        horizon=horizon,
        risk=options.risk,
        service_level=options.service_level,
        today=day_text(usage.today) if usage else None,
        units=units,
        groups=rows.group_rows(fleet, found.groups, units, usage),
        fleet=rows.counts(found.by_horizon.counts.sum(1, keepdims=True), options)[0],
        periods=rows.period_rows(found, usage, options),
        backtest=scores,
        _fleet=Remade(partial(_refitted, measures, options), fleet),
    )
