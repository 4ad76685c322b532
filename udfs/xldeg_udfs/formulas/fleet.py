"""Forecasts and backtests."""

from xldeg import api
from xldeg.errors import XldegError
from xldeg.maintenance.results import fleet_line, periods_table, scores_table, worklist_table
from xldeg.wording import percent
from xldeg_udfs.answers import (
    Grid,
    tabulate,
)
from xldeg_udfs.arguments import (
    FLEET,
)
from xldeg_udfs.data import Data
from xldeg_udfs.formulas.registry import NO_WARNINGS, formula


@formula("XLDEG_RUL", FLEET, block=(101, 15))
def remaining_life(data: Data) -> Grid:
    """A row for each unit: its remaining life with bounds, its chance of reaching the limit within the
    horizon, and when to inspect it. show=worklist puts the most urgent first. With group, the worklist of
    groups, unless show=units."""
    order = str(data.show or "").strip().lower()
    if order not in ("", "worklist", "units"):
        raise XldegError(
            f'The option show is "{data.show}". Use show=worklist or show=units, or leave it out.'
        )
    result = data.recall(api.forecast)
    model = f"path={result.path}; horizon={result.horizon:.10g}" + f"; today={result.today}" * bool(
        result.today
    )
    listed = order == "worklist" or (result.groups and not order)
    table = worklist_table(result.worklist if listed else result.units, result.level)
    return tabulate(table, [model, *(result.warnings or [NO_WARNINGS])])


@formula("XLDEG_FORECAST", FLEET, block=(25, 10))
def fleet_forecast(data: Data) -> Grid:
    """A row for each period: the replacements to expect, with bounds, and the spares that cover them."""
    result = data.recall(api.forecast)
    notes = [fleet_line(result), *(result.warnings or [NO_WARNINGS])]
    return tabulate(periods_table(result.periods, result.level, result.service_level), notes)


@formula("XLDEG_BACKTEST", FLEET, block=(16, 8))
def backtest(data: Data) -> Grid:
    """How often a forecast's bounds hold on hidden readings, beside a trendline and age alone."""
    result = data.recall(api.backtest)
    model = f"path={result.path}; level={percent(result.level)}"
    return tabulate(scores_table(result.scores), [model, *(result.warnings or [NO_WARNINGS])])
