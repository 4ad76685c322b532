"""What a forecast and a backtest return. docs/forecast.md describes each field."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from xldeg.analysis.outcome import Outcome, Remade, Rows
from xldeg.analysis.table import Table
from xldeg.data.measures import Measures, limits_text
from xldeg.maintenance import tables
from xldeg.maintenance.fan import fan
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.records import (
    PRIORITIES,
    Count,
    FanPoint,
    GroupForecast,
    Period,
    Score,
    Trial,
    UnitForecast,
    WearRate,
    name_of,
)
from xldeg.maintenance.wear_rates import wear_rates
from xldeg.methods.paths.status import FAILED, OK, RETIRED
from xldeg.methods.wear.fleet import FleetModel
from xldeg.notices import Notice
from xldeg.options import Options
from xldeg.version import __version__
from xldeg.wording import percent, plain

Row = TypeVar("Row", UnitForecast, GroupForecast)
_FANS = 6


def _by_urgency(rows: Iterable[Row]) -> tuple[Row, ...]:
    def urgency(row: Row) -> tuple[int, str, float, str]:
        soonest = float("inf") if row.inspect_within is None else row.inspect_within
        return PRIORITIES.index(row.priority), row.inspect_by or "9", soonest, name_of(row)

    return tuple(sorted((row for row in rows if row.status != RETIRED), key=urgency))


@dataclass(frozen=True, repr=False)
class FleetRun(Outcome):
    path: str
    threshold: float | None  # None if each unit or measure has its own
    level: float
    sides: str
    seed: int
    columns: tuple[str, ...]
    warnings: tuple[Notice, ...]
    version: str
    time_name: str
    _options: Options = field(compare=False)
    _limits: str = field(compare=False)  # in words

    @staticmethod
    def heading(measures: Measures, options: Options) -> dict[str, Any]:
        """The fields that the data and the options settle."""
        data = next(iter(measures.values()))
        return {
            "threshold": data.threshold if len(measures) == 1 and data.limits is None else None,
            "level": options.level,
            "sides": options.sides,
            "seed": options.seed,
            "columns": tuple(dict.fromkeys(line for each in measures.values() for line in each.columns)),
            "version": __version__,
            "time_name": data.time_name,
            "_options": options,
            "_limits": limits_text(measures),
        }


@dataclass(frozen=True, repr=False)
class Backtest(FleetRun):
    """How forecasts from each unit's earlier readings did on its later ones, beside simpler ways."""

    coverage: float | None  # of xldeg's bounds on remaining life
    scores: tuple[Score, ...]
    trials: tuple[Trial, ...]

    def _parts(self) -> Iterable[str | Table]:
        title = f"Backtest, {self.path} path, {percent(self.level)} bounds"
        trials = tables.trials(self.trials, self.level).head(40)
        return "\n".join([title, *self.columns]), tables.scores(self.scores), trials

    def _tables(self) -> dict[str, Callable[[], Rows]]:
        return {"scores": lambda: self.scores, "trials": lambda: self.trials}


@dataclass(frozen=True, repr=False)
class Forecast(FleetRun):
    """Each unit's remaining life in `units`, and the replacements to come in `fleet` and `periods`."""

    horizon: float
    risk: float
    service_level: float
    today: str | None
    units: tuple[UnitForecast, ...]
    fleet: Count
    periods: tuple[Period, ...]
    backtest: tuple[Score, ...]  # of 90% bounds, with the later half of each unit's readings hidden
    groups: tuple[GroupForecast, ...]  # with the option `group`
    _fleet: Remade[Fleet] = field(compare=False)

    @property
    def worklist(self) -> tuple[UnitForecast, ...] | tuple[GroupForecast, ...]:
        """The units in service, or with the option `group` their groups, most urgent first."""
        return _by_urgency(self.groups) if self._options.group else _by_urgency(self.units)

    def _parts(self) -> Iterable[str | Table]:
        title = f"Forecast, {self.path} path, {percent(self.level)} bounds, horizon {plain(self.horizon)}"
        worklist = tables.worklist(self.worklist, self.level).head(40)
        periods = tables.periods(self.periods, self.level, self.service_level)
        return "\n".join([title, *self.columns]), worklist, fleet_line(self), periods

    def _tables(self) -> dict[str, Callable[[], Rows]]:
        return {
            "units": lambda: self.units,
            "worklist": lambda: self.worklist,
            "groups": lambda: self.groups,
            "fleet": lambda: [self.fleet],
            "periods": lambda: self.periods,
            "backtest": lambda: self.backtest,
            "wear_rates": lambda: wear_rates_of(self),
            "fan": lambda: fan_of(self),
            "fans": lambda: [point for unit in urgent_units(self) for point in fan_of(self, unit)],
        }


def options_of(run: FleetRun) -> Options:
    return run._options


def limits_of(run: FleetRun) -> str:
    return run._limits


def model_of(forecast: Forecast, measure: str | None = None) -> FleetModel:
    fleet = forecast._fleet.get()
    return fleet.models[measure] if measure else fleet.first


def wear_rates_of(forecast: Forecast) -> list[WearRate]:
    return [row for name, model in forecast._fleet.get().models.items() for row in wear_rates(model, name)]


def charted_unit(forecast: Forecast) -> UnitForecast | None:
    """`chart_unit`, or else the most urgent unit that is not overdue; None if it has no forecast."""
    wanted = (
        unit for unit in _by_urgency(forecast.units) if forecast._options.chart_unit in (None, unit.unit)
    )
    unit = min(wanted, key=lambda each: (each.status != OK, each.priority == "overdue"), default=None)
    return unit if unit and unit.status in (OK, FAILED) else None


def urgent_units(forecast: Forecast) -> list[UnitForecast]:
    """Those whose fans the report draws: `chart_unit`, then the most urgent not yet read past the limit."""
    wanted = forecast._options.chart_unit
    known = [unit for unit in _by_urgency(forecast.units) if unit.status in (OK, FAILED)]
    return sorted(known, key=lambda unit: (unit.unit != wanted, unit.status != OK))[:_FANS]


def fan_of(forecast: Forecast, unit: UnitForecast | None = None) -> tuple[FanPoint, ...]:
    """The charted unit's, or with fewer points that of one of the `urgent_units`."""
    unit, points = (unit, 16) if unit else (charted_unit(forecast), 60)
    return fan(model_of(forecast, unit.governing), unit, forecast.horizon, points) if unit else ()


def fleet_line(forecast: Forecast, unit: str = "") -> str:
    fleet, group = forecast.fleet, forecast._options.group
    what, whose = (f"Replacements of a whole {group}", "its") if group else ("Replacements", "each unit's")
    return (
        f"{what} within {plain(forecast.horizon)}{unit} of {whose} last reading: "
        f"{fleet.expected:,.1f} expected{tables.bounds_text(forecast.level, fleet.lower, fleet.upper)}. "
        f"Spares for a {percent(forecast.service_level)} service level: {fleet.spares:,}."
    )
