"""What the buttons ask of Python. An analysis registered here gets a button and is rerun by Refresh."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xlsxwriter

import xldeg
from xldeg import preview, progress, templates
from xldeg.analysis.outcome import with_warnings
from xldeg.data.questions import Question
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.reader import read_either
from xldeg.data.tables.tidy import tidy_table
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg_udfs import settings
from xldeg_udfs.arguments import FLEET, INSPECTIONS, KINDS, LIVES, PILOT, SPECIMENS, DataKind
from xldeg_udfs.data import CellRange, Data
from xldeg_udfs.guess import asked, guess_ranges, read_picked
from xldeg_udfs.job import Reply, Request


@dataclass(frozen=True)
class Analysis:
    """`icon` is the name of one of Office's own images."""

    label: str
    tip: str
    icon: str
    kind: DataKind
    run: Callable[..., Any]


ANALYSES = {
    "analyse": Analysis(
        "Analyse",
        "From inspection readings and a limit to life estimates, with a report and charts.",
        "ChartTrendline",
        INSPECTIONS,
        xldeg.analyze,
    ),
    "life": Analysis(
        "Life data",
        "Fit a life distribution to failure and suspension times.",
        "ChartTypeXYScatterInsertGallery",
        LIVES,
        xldeg.fit_life,
    ),
    "destructive": Analysis(
        "Destructive test",
        "Life estimates from a test that reads each specimen once.",
        "ChartTrendline",
        SPECIMENS,
        xldeg.analyze_destructive,
    ),
    "compare": Analysis(
        "Compare methods",
        "The life estimates by each method and distribution, side by side.",
        "ChartErrorBars",
        INSPECTIONS,
        xldeg.compare,
    ),
    "forecast": Analysis(
        "Forecast",
        "Which unit is next: a worklist with remaining life and due dates, and the spares to hold.",
        "CalendarInsert",
        FLEET,
        xldeg.forecast,
    ),
    "backtest": Analysis(
        "Backtest",
        "Hide each unit's later readings, forecast them, and see how often the bounds held.",
        "ReviewAcceptChange",
        FLEET,
        xldeg.backtest,
    ),
    "policy": Analysis(
        "Policy",
        "From the costs in Settings: when to replace, how often to inspect, and what that saves.",
        "AccountingFormat",
        FLEET,
        xldeg.policy,
    ),
    "age_policy": Analysis(
        "Age policy",
        "From failure and suspension times, and the costs in Settings: the best age at which to replace.",
        "AccountingFormat",
        LIVES,
        xldeg.policy,
    ),
    "reprofile": Analysis(
        "Re-profiling",
        "The flange limit for re-profiling that gives a wheel the most distance, or the least cost.",
        "RefreshAll",
        FLEET,
        xldeg.reprofile,
    ),
    "plan_test": Analysis(
        "Plan a test",
        "From pilot readings, or the planning values in Settings: the units, readings and time that a test "
        "needs.",
        "CalculateNow",
        PILOT,
        xldeg.plan_test,
    ),
}


def perform(request: Request) -> Reply:
    action = request.members["action"]
    if action in ANALYSES:
        return {"notice": "\n\n".join(report(ANALYSES[action], request)[1])}
    if action == "prepare":
        return _prepare(request)
    if action == "preview":
        return _preview(request)
    if action == "template":
        templates.write(request.members["name"], request.output)
        return {}
    raise XldegError(f"This version of xldeg has no action {action!r}. Run the xldeg setup again.")


def _blocks(request: Request) -> dict[str, CellRange]:
    return {
        name: CellRange.of(member["cells"], member["origin"])
        for name, member in request.members.items()
        if isinstance(member, dict)
    }


def report(analysis: Analysis, request: Request, *warnings: Notice) -> tuple[Any, tuple[str, ...]]:
    """The outcome, with `warnings` first, and the warnings about the template."""
    blocks = _blocks(request)
    settings.check_format(blocks["format"])
    template = settings.template_path(blocks["template"], request.members["folder"])
    outcome = Data.of(analysis.kind, blocks, request.members.get("choices", "")).run(analysis.run)
    outcome = with_warnings(outcome, *warnings)
    progress.tell("Writing the report", 0)
    # Never None, or a report left at the job's output would stand for this workbook's last run.
    previous = blocks.get("previous", CellRange()).values or []
    return outcome, xldeg.write_report(outcome, request.output, template, previous)


def _prepare(request: Request) -> Reply:
    """A fresh Settings sheet and, if a table was sent, a guess at its ranges."""
    with xlsxwriter.Workbook(request.output) as workbook:
        settings.add_sheet(workbook, settings.ADVISED)
    if "table" not in request.members:
        return {}
    (kind,) = (kind for kind in KINDS if kind.name == request.members["kind"])
    picks, limits = (request.members.get(name, "") for name in ("picks", "limits"))
    return guess_ranges(kind, _blocks(request)["table"], picks, limits)


def _preview(request: Request) -> Reply:
    """A sheet with the tidy table, and what each column was taken for; or a question."""
    cells = _blocks(request)["table"].cells("The selection")
    flags = Flags(threshold=request.members.get("limits") or None)
    try:
        tidy = tidy_table(read_picked(read_either, cells, request.members.get("picks", ""), flags))
    except Question as question:
        return asked(question)
    preview.write(tidy, request.output)
    roles = [f"{header or place}: {meaning}" for header, place, meaning in tidy.roles]
    return {"notice": "\n".join([*roles, "", *tidy.warnings]).strip()}
