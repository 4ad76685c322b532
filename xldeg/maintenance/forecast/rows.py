"""A forecast's rows: units, groups and periods."""

from typing import Any

import numpy as np

from xldeg.maintenance.cautions import REASONS
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.forecast.simulation import DIFFERENCE, Outlook, Simulation
from xldeg.maintenance.forecast.usage import Usage, day_text
from xldeg.maintenance.results import Count, GroupForecast, Period, UnitForecast
from xldeg.maintenance.summaries import tails
from xldeg.methods.paths.status import FAILED, OK, RETIRED
from xldeg.models.quantity import number
from xldeg.numerics.grids import quantiles
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_RED = 0.5  # the chance of reaching the limit within the horizon


def _priority(status: str, found: Outlook, row: int, today: int) -> str:
    if status not in (OK, FAILED):
        return RETIRED if status == RETIRED else "unknown"
    if status == FAILED or found.times[row, 0] == 0 or found.days[row, 0] < today:
        return "overdue"
    if found.probability[row] >= _RED or found.days[row, 1] < today:
        return "red"
    return "amber" if found.probability[row] >= found.options.risk else "green"


def _figures(
    status: str, found: Outlook, row: int, usage: Usage | None, notes: dict[str, Any]
) -> dict[str, Any]:
    """The fields that a unit's row and a group's have in common."""
    (median, lower, upper, safe), days, today = (
        found.times[row],
        found.days[row],
        int(usage.today) if usage else 0,
    )
    notes = {
        REASONS.get(status, ""): status in REASONS,
        "past the limit": status == FAILED,
        "inspection is late": status == OK and days[1] < today,
        **notes,
        "may never reach the limit": np.isinf(median),
    }
    return {
        "status": status,
        "remaining": number(median),
        "lower": number(lower),
        "upper": number(upper),
        "probability": number(found.probability[row]),
        "priority": _priority(status, found, row, today),
        "inspect_within": number(safe),
        "due_date": day_text(days[0]),
        "inspect_by": day_text(days[1]),
        "due_earliest": day_text(days[2]),
        "due_latest": day_text(days[3]),
        "note": "; ".join(note for note, applies in notes.items() if applies),
    }


def unit_rows(fleet: Fleet, found: Outlook, usage: Usage | None) -> tuple[UnitForecast, ...]:
    measures, histories = list(fleet.models), []
    for model in fleet.models.values():
        lives, data, current = model.lives, model.screened, model.lives.current
        cuts = np.bincount(lives.owner[lives.data.unit], lives.cut, len(current))
        own = (
            data.counts,
            data.last(data.readings),
            data.unit_limits,
            lives.guessed,
            model.rates.sites.precision,
        )
        histories.append((np.bincount(lives.owner) - 1 + cuts, *(each[current] for each in own)))
    rows = []
    damaged = fleet.damaged.out_of_service if fleet.damaged else np.zeros(len(fleet.names), bool)
    for i, status in enumerate(fleet.status.tolist()):
        renewals, count, reading, limit, guessed, told = (each[i] for each in histories[found.governing[i]])
        notes = {"unmarked renewal": guessed, "rate from the fleet": status == OK and not told}
        notes["ended by damage"] = damaged[i]
        if status == OK and len(measures) > 1:
            notes |= {
                f"{name}: {REASONS[own]}": True
                for name, own in zip(measures, fleet.statuses[:, i], strict=True)
                if own in REASONS
            }
        rows.append(
            UnitForecast(
                unit=fleet.names[i],
                limit_at=number(fleet.clock[i] + found.times[i, 0]) if status == OK else None,
                usage=number(usage.rate[i]) if usage else None,
                readings=int(count),
                renewals=int(renewals),
                last_time=number(fleet.clock[i]),
                last_reading=number(reading),
                limit=float(limit),
                governing=(measures[found.governing[i]] or None) if fleet.forecast[i] else None,
                group=fleet.labels[i] or None,
                **_figures(status, found, i, usage, notes),
            )
        )
    return tuple(rows)


def group_rows(
    fleet: Fleet, found: Outlook, units: tuple[UnitForecast, ...], usage: Usage | None
) -> tuple[GroupForecast, ...]:
    """In the order of their first units, and without those that have left service."""
    if fleet.options.group is None:
        return ()
    members: dict[int, list[UnitForecast]] = {}
    for group, unit in zip(fleet.group.tolist(), units, strict=True):
        if unit.status != RETIRED:
            members.setdefault(group, []).append(unit)
    differences, rows = fleet.differences, []
    apart = differences.now(len(fleet.members)) if differences else np.full(len(fleet.members), np.nan)
    for group, own in members.items():
        statuses, known = [unit.status for unit in own], len(fleet.members[group]) > 0
        too_far = differences is not None and apart[group] > differences.limit * (1 + 1e-9)
        status = FAILED if too_far or FAILED in statuses else OK if known else statuses[0]
        first = units[found.governing[group]] if known and found.governing[group] != DIFFERENCE else None
        notes = {f"no forecast for {unit.unit}": known for unit in own if unit.status in REASONS}
        notes["difference not read"] = differences is not None and group in differences.unpaired
        figures = _figures(status, found, group, usage, notes)
        if figures["priority"] == "green" and any(notes.values()):
            figures["priority"] = "unknown"
        rows.append(
            GroupForecast(
                group=own[0].group or own[0].unit,
                units=tuple(unit.unit for unit in own),
                unit=first.unit if first else None,
                governing=first.governing if first else "difference" if known else None,
                difference=number(apart[group]),
                **figures,
            )
        )
    return tuple(rows)


def _whole(value: float) -> int | None:
    return None if np.isnan(value) else int(value)


def counts(drawn: Array, options: Options) -> list[Count]:
    found = quantiles(drawn.T.astype(float), [*tails(options), options.service_level])
    return [
        Count(float(mean), _whole(lower), _whole(upper), int(spares))
        for mean, (lower, upper, spares) in zip(drawn.mean(0), found, strict=True)
    ]


def period_rows(found: Simulation, usage: Usage | None, options: Options) -> tuple[Period, ...]:
    tally = found.by_calendar or found.by_horizon
    starts: list[float | str | None] = [0.0, *tally.ends[:-1].tolist()]
    ends = tally.ends.tolist()
    if usage and found.by_calendar:
        starts, ends = list(map(day_text, [usage.today, *ends[:-1]])), [day_text(end - 1) for end in ends]
    each, total = counts(tally.counts, options), counts(tally.counts.cumsum(1), options)
    return tuple(Period(*parts) for parts in zip(starts, ends, each, total, strict=True))
