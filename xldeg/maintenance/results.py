"""What a forecast and a backtest return. Both are immutable, print as tables and have `to_dict()`."""

from dataclasses import dataclass, field, replace
from typing import Self

from xldeg.analysis.results import _Printable, _text
from xldeg.analysis.tables import percent
from xldeg.data.cells.text import plain
from xldeg.maintenance import tables
from xldeg.maintenance.model.fleet import FleetModel
from xldeg.options import Options

PRIORITIES = ("overdue", "red", "amber", "unknown", "green")


@dataclass(frozen=True)
class UnitForecast:
    """Times count from the unit's last reading, but `limit_at` and `last_time` are on its own clock."""

    unit: str
    status: str
    remaining: float | None  # the median
    lower: float | None
    upper: float | None
    probability: float | None  # of reaching the limit within the horizon
    priority: str
    limit_at: float | None
    inspect_within: float | None
    due_date: str | None
    inspect_by: str | None
    usage: float | None  # time a day
    readings: int  # since the last renewal
    renewals: int
    last_time: float | None
    last_reading: float | None
    note: str


@dataclass(frozen=True)
class Count:
    """Replacements, and the spares that cover them at the service level."""

    expected: float
    lower: int | None
    upper: int | None
    spares: int


@dataclass(frozen=True)
class Period:
    """`start` and `end` are times past each unit's last reading, or the first and last day."""

    start: float | str | None
    end: float | str | None
    count: Count
    cumulative: Count


@dataclass(frozen=True)
class Score:
    """How one way of forecasting did. `error` and `width` are medians, in the units of what is forecast."""

    target: str  # "remaining life" or "readings"
    method: str  # "xldeg", "trendline" or "age alone"
    cases: int
    coverage: float | None
    width: float | None
    error: float | None
    bias: float | None  # the median of forecast less actual


@dataclass(frozen=True)
class Trial:
    """One unit's time from its last shown reading to `target`: the limit, or else its last hidden reading."""

    unit: str
    hidden: float
    shown_until: float
    target: float
    actual: float
    remaining: float | None
    lower: float | None
    upper: float | None
    held: bool


@dataclass(frozen=True, repr=False)
class _Run(_Printable):
    path: str
    threshold: float
    level: float
    sides: str
    seed: int
    columns: tuple[str, ...]
    warnings: tuple[str, ...]
    version: str
    _options: Options = field(compare=False)
    _time_name: str

    def _warned(self, *warnings: str) -> Self:
        return replace(self, warnings=warnings + self.warnings)


@dataclass(frozen=True, repr=False)
class Backtest(_Run):
    coverage: float | None  # of xldeg's bounds on remaining life
    scores: tuple[Score, ...]
    trials: tuple[Trial, ...]

    def __str__(self) -> str:
        title = f"Backtest, {self.path} path, {percent(self.level)} bounds"
        parts = "\n".join([title, *self.columns]), tables.scores(self), tables.trials(self).head(40)
        return _text(*parts, warnings=self.warnings)


@dataclass(frozen=True, repr=False)
class Forecast(_Run):
    horizon: float
    risk: float
    service_level: float
    today: str | None
    units: tuple[UnitForecast, ...]
    fleet: Count
    periods: tuple[Period, ...]
    backtest: tuple[Score, ...]  # of 90% bounds, with the later half of each unit's readings hidden
    _model: FleetModel = field(compare=False)

    @property
    def worklist(self) -> tuple[UnitForecast, ...]:
        """The units, most urgent first."""

        def urgency(unit: UnitForecast) -> tuple[int, str, float, str]:
            soonest = float("inf") if unit.inspect_within is None else unit.inspect_within
            return PRIORITIES.index(unit.priority), unit.inspect_by or "9", soonest, unit.unit

        return tuple(sorted(self.units, key=urgency))

    def __str__(self) -> str:
        title = f"Forecast, {self.path} path, {percent(self.level)} bounds, horizon {plain(self.horizon)}"
        worklist = tables.remaining(self, self.worklist).head(40)
        parts = "\n".join([title, *self.columns]), worklist, tables.fleet_line(self), tables.periods(self)
        return _text(*parts, warnings=self.warnings)
