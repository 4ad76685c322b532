"""The tasks that a study can run. A task registered here gets a button and a form."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xldeg
from xldeg.data.tables.reader import Reader, read_fleet, read_lives, read_specimens
from xldeg_udfs.arguments import FLEET, INSPECTIONS, LIVES, PILOT, SPECIMENS, DataKind
from xldeg_udfs.inputs import LIMIT


@dataclass(frozen=True)
class TableKind:
    """What a study's table holds. `inputs` serve all its tasks, and `flags` say more of it than roles can."""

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
    """`tab` names its result tabs, and `icon` is one of Office's own images.

    It asks for `inputs` beside those of its table, and cannot run without one input from each of `needs`.
    A `main` task has a large button, and is not folded away on a study's sheet.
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
        "From inspection readings and a limit to life estimates, with a report and charts.",
        "ChartTrendline",
        xldeg.analyze,
        INSPECTIONS,
        main=True,
    ),
    Task(
        "life",
        "Life data",
        "life",
        "Fit a life distribution to failure and suspension times.",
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
        "From life data or a warranty chart: how many of the units still running will fail, and the spares.",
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
        "Life estimates from a test that reads each specimen once.",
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
        "The life estimates by each method and distribution, side by side.",
        "ChartErrorBars",
        xldeg.compare,
        INSPECTIONS,
    ),
    Task(
        "forecast",
        "Forecast",
        "forecast",
        "Which unit is next: a worklist with remaining life and due dates, and the spares to hold.",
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
        "Hide each unit's later readings, forecast them, and see how often the bounds held.",
        "ReviewAcceptChange",
        xldeg.backtest,
        FLEET,
    ),
    Task(
        "policy",
        "Policy",
        "policy",
        "From three costs: when to replace, how often to inspect, and what that saves.",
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
        "From failure and suspension times and two costs: the best age at which to replace.",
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
        "The flange limit for re-profiling that gives a wheel the most distance, or the least cost.",
        "RefreshAll",
        xldeg.reprofile,
        FLEET,
        inputs=("inspect_every", "cost_reprofile", "cost_replace"),
    ),
    Task(
        "plan_test",
        "Plan a test",
        "plan",
        "From pilot readings, or from planning values alone: the units, readings and time that a test needs.",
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
