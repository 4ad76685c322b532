"""The tasks that a study can run. A task registered here gets a button and a form."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import xldeg
from xldeg.data.cells.grid import Cells
from xldeg.data.tables.life_roles import holds_lives
from xldeg.data.tables.reader import Reader, read_fleet, read_lives, read_specimens
from xldeg.data.tables.table import find_table
from xldeg.errors import XldegError
from xldeg_udfs.arguments import FLEET, INSPECTIONS, LIVES, PILOT, SPECIMENS, DataKind
from xldeg_udfs.inputs import LIMIT


@dataclass(frozen=True)
class TableKind:
    """What a study's table holds. All its tasks share `inputs`, and `flags` adjust how the table is read."""

    name: str
    label: str
    noun: str  # names a study whose sheet has no name worth taking
    reader: Reader | None  # None for a study that has no table
    arguments: DataKind  # the widest of its tasks'
    inputs: tuple[str, ...]
    flags: tuple[str, ...] = ()


OF_READINGS = TableKind(
    "readings", "inspection readings", "Wear", read_fleet, PILOT, (LIMIT, "baseline"), ("where", "installed")
)
OF_LIVES = TableKind("lives", "life data", "Failures", read_lives, LIVES, (), ("where", "failed", "today"))
OF_SPECIMENS = TableKind(
    "specimens", "a destructive test", "Specimens", read_specimens, SPECIMENS, (LIMIT,), ("where",)
)
NO_TABLE = TableKind(
    "plan",
    "planning values",
    "Test",
    None,
    PILOT,
    (LIMIT, "baseline", "median_life", "spread", "gauge_error", "reliability", "at"),
)
TABLE_KINDS = {kind.name: kind for kind in (OF_READINGS, OF_LIVES, OF_SPECIMENS, NO_TABLE)}


@dataclass(frozen=True)
class Task:
    """An analysis with a button. `tab` names its result tabs, and `icon` is one of Office's own images.

    It asks for `inputs` beside those of its table, and cannot run without one input from each of `needs`. A
    `main` task has a large button, and is not folded away on a study's sheet.
    """

    name: str
    label: str
    tab: str
    tip: str
    icon: str
    run: Callable[..., Any]
    kind: DataKind
    tables: tuple[TableKind, ...] = (OF_READINGS,)
    inputs: tuple[str, ...] = ()
    needs: tuple[tuple[str, ...], ...] = ((LIMIT,),)
    main: bool = False


_COSTS = ("cost_replace",), ("cost_failure", "max_risk")
_TASKS = (
    Task(
        "analyse",
        "Analyse",
        "life",
        "Estimate how long units last, from inspection readings and a limit. Gives a report with charts.",
        "ChartTrendline",
        xldeg.analyze,
        INSPECTIONS,
        main=True,
    ),
    Task(
        "life",
        "Life data",
        "life",
        "Estimate how long units last, from the ages of those that failed and those still working.",
        "ChartTypeXYScatterInsertGallery",
        xldeg.fit_life,
        LIVES,
        (OF_LIVES,),
        ("by",),
        needs=(),
        main=True,
    ),
    Task(
        "failures",
        "Failures to come",
        "failures",
        "Predict how many working units will fail, and the spares needed, from life data or a warranty "
        "chart.",
        "CalendarInsert",
        xldeg.forecast_failures,
        LIVES,
        (OF_LIVES,),
        ("horizon",),
        (("horizon",),),
        main=True,
    ),
    Task(
        "destructive",
        "Destructive test",
        "life",
        "Estimate life from a test in which each specimen is measured only once.",
        "ChartTrendline",
        xldeg.analyze_destructive,
        SPECIMENS,
        (OF_SPECIMENS,),
        ("terms", "use"),
    ),
    Task(
        "compare",
        "Compare methods",
        "methods",
        "Show the life estimates of each method and distribution side by side.",
        "ChartErrorBars",
        xldeg.compare,
        INSPECTIONS,
    ),
    Task(
        "forecast",
        "Forecast",
        "forecast",
        "List the units that reach the limit next, with remaining life, due dates and the spares to hold.",
        "CalendarInsert",
        xldeg.forecast,
        FLEET,
        inputs=("horizon",),
        main=True,
    ),
    Task(
        "backtest",
        "Backtest",
        "backtest",
        "Test the forecast: hide each unit's later readings, predict them, and see how often it was right.",
        "ReviewAcceptChange",
        xldeg.backtest,
        FLEET,
    ),
    Task(
        "policy",
        "Policy",
        "policy",
        "Find from your costs when to replace, how often to inspect, and what that saves.",
        "AccountingFormat",
        xldeg.policy,
        FLEET,
        inputs=("cost_replace", "cost_failure", "cost_inspect"),
        needs=((LIMIT,), *_COSTS),
        main=True,
    ),
    Task(
        "age_policy",
        "Age policy",
        "policy",
        "Find the best age at which to replace, from life data and your costs.",
        "AccountingFormat",
        xldeg.policy,
        LIVES,
        (OF_LIVES,),
        ("cost_replace", "cost_failure"),
        _COSTS,
    ),
    Task(
        "reprofile",
        "Re-profiling",
        "lathe",
        "Find the flange limit for re-profiling that gives a wheel the most distance, or the least cost.",
        "RefreshAll",
        xldeg.reprofile,
        FLEET,
        inputs=("inspect_every", "cost_reprofile", "cost_replace"),
    ),
    Task(
        "plan_test",
        "Plan a test",
        "plan",
        "Find the units, readings and time that a test needs, from pilot readings or from what you expect.",
        "CalculateNow",
        xldeg.plan_test,
        PILOT,
        (OF_READINGS, NO_TABLE),
        ("precision", "cost_unit", "cost_reading", "cost_time"),
        needs=(),
    ),
)
TASKS = {task.name: task for task in _TASKS}


def tasks_of(kind: TableKind) -> list[Task]:
    return [task for task in TASKS.values() if kind in task.tables]


def guess_kind(cells: Cells) -> TableKind:
    """Whether a new table looks like life data or like inspection readings."""
    with suppress(XldegError):  # it is raised again when the table is read
        if cells.width == 1 or holds_lives(find_table(cells)):
            return OF_LIVES
    return OF_READINGS
