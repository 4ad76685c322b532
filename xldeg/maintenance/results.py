"""What a forecast and a backtest return. docs/forecast.md describes each field."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from xldeg.analysis.outcome import Outcome, Remade, Rows
from xldeg.analysis.table import Table
from xldeg.analysis.tables import percent
from xldeg.data.cells.text import plain
from xldeg.maintenance import tables
from xldeg.maintenance.model.fan import fan
from xldeg.maintenance.model.fleet import FleetModel
from xldeg.maintenance.records import PRIORITIES, Count, FanPoint, Period, Score, Trial, UnitForecast
from xldeg.methods.paths.status import FAILED, OK
from xldeg.notices import Notice
from xldeg.options import Options


@dataclass(frozen=True, repr=False)
class _Run(Outcome):
    path: str
    threshold: float
    level: float
    sides: str
    seed: int
    columns: tuple[str, ...]
    warnings: tuple[Notice, ...]
    version: str
    time_name: str
    _options: Options = field(compare=False)


@dataclass(frozen=True, repr=False)
class Backtest(_Run):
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
class Forecast(_Run):
    """Each unit's remaining life in `units`, and the replacements to come in `fleet` and `periods`."""

    horizon: float
    risk: float
    service_level: float
    today: str | None
    units: tuple[UnitForecast, ...]
    fleet: Count
    periods: tuple[Period, ...]
    backtest: tuple[Score, ...]  # of 90% bounds, with the later half of each unit's readings hidden
    _model: Remade[FleetModel] = field(compare=False)

    @property
    def worklist(self) -> tuple[UnitForecast, ...]:
        """The units, most urgent first."""

        def urgency(unit: UnitForecast) -> tuple[int, str, float, str]:
            soonest = float("inf") if unit.inspect_within is None else unit.inspect_within
            return PRIORITIES.index(unit.priority), unit.inspect_by or "9", soonest, unit.unit

        return tuple(sorted(self.units, key=urgency))

    def _parts(self) -> Iterable[str | Table]:
        title = f"Forecast, {self.path} path, {percent(self.level)} bounds, horizon {plain(self.horizon)}"
        worklist = tables.remaining(self.worklist, self.level).head(40)
        periods = tables.periods(self.periods, self.level, self.service_level)
        return "\n".join([title, *self.columns]), worklist, fleet_line(self), periods

    def _tables(self) -> dict[str, Callable[[], Rows]]:
        return {
            "units": lambda: self.units,
            "worklist": lambda: self.worklist,
            "fleet": lambda: [self.fleet],
            "periods": lambda: self.periods,
            "backtest": lambda: self.backtest,
            "fan": lambda: fan_of(self),
        }


def options_of(run: Forecast | Backtest) -> Options:
    return run._options


def model_of(forecast: Forecast) -> FleetModel:
    return forecast._model.get()


def fan_of(forecast: Forecast) -> tuple[FanPoint, ...]:
    """For `chart_unit`, or else the most urgent unit that is not overdue."""
    wanted = (unit for unit in forecast.worklist if forecast._options.chart_unit in (None, unit.unit))
    unit = min(wanted, key=lambda each: (each.status != OK, each.priority == "overdue"))
    return fan(model_of(forecast), unit, forecast.horizon) if unit.status in (OK, FAILED) else ()


def fleet_line(forecast: Forecast, unit: str = "") -> str:
    fleet = forecast.fleet
    return (
        f"Replacements within {plain(forecast.horizon)}{unit} of each unit's last reading: "
        f"{fleet.expected:,.1f} expected{tables.bounds_text(forecast.level, fleet.lower, fleet.upper)}. "
        f"Spares for a {percent(forecast.service_level)} service level: {fleet.spares:,}."
    )
