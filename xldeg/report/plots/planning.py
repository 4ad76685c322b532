"""Pictures of a test plan: precision against its size, and the tests that demonstrate a reliability."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from xldeg.analysis.outcome import time_unit_of
from xldeg.planning.results import Demonstration, Planning, b_life_name, merit
from xldeg.report.palette import LIMIT
from xldeg.report.plots.canvas import SERIES, Picture, legend_below, rule_axis
from xldeg.wording import percent


def _time_axis(planning: Planning, name: str) -> str:
    unit = time_unit_of(planning)
    return f"{name} ({unit})" if unit else name


def _points(planning: Planning, varied: str) -> list[tuple[float, float]]:
    return [(getattr(p, varied), p.precision) for p in planning.plans if p.varied == varied and p.precision]


def _sweep(axes: Axes, planning: Planning, varied: str, name: str, ticks: int) -> None:
    plan, points = planning.plan, _points(planning, varied)
    assert plan is not None
    axes.plot(*zip(*points, strict=True), "o-", color=SERIES[0], ms=3.5, label="Simulated plans")
    if planning.aim is not None:
        axes.axhline(planning.aim, color=f"#{LIMIT}", ls="--", lw=1, label=f"Aim: {percent(planning.aim)}")
    if plan.precision:
        label = f"The {merit(plan)} that reaches it" if plan.reaches else "The plan"
        axes.plot(getattr(plan, varied), plan.precision, "o", color=SERIES[1], ms=8, label=label)
    top = max(planning.aim or 0, *(precision for _, precision in points))
    axes.set(xlim=(0, None), ylim=(0, 1.15 * top))
    axes.yaxis.set_major_formatter(lambda share, _: percent(round(share, 6)))
    rule_axis(axes.xaxis, name, ticks)


def _precision_axis(planning: Planning) -> str:
    return f"Precision of {b_life_name(planning.quantile)} (less is better)"


def precision_chart(planning: Planning) -> Picture | None:
    if not _points(planning, "units"):
        return None

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        _sweep(axes, planning, "units", "Units on test", 8)
        for units, precision in _points(planning, "units"):
            axes.annotate(f"{units:,}", (units, precision), (5, 6), textcoords="offset points")
        axes.set(title="What more units buy", ylabel=_precision_axis(planning))
        legend_below(figure, axes)

    return Picture(3.4, paint)


def schedule_chart(planning: Planning) -> Picture | None:
    names = {"readings": "Readings of each unit", "duration": _time_axis(planning, "Duration")}
    shown = [varied for varied in names if len(_points(planning, varied)) > 1]
    if not shown:
        return None

    def paint(figure: Figure) -> None:
        panels = figure.subplots(1, len(shown), squeeze=False)[0]
        for axes, varied in zip(panels, shown, strict=True):
            _sweep(axes, planning, varied, names[varied], 5)
            axes.set_title("What more readings buy" if varied == "readings" else "What more time buys")
        top = max(axes.get_ylim()[1] for axes in panels)
        for axes in panels:
            axes.set_ylim(0, top)
        panels[0].set_ylabel(_precision_axis(planning))
        legend_below(figure, *panels)

    return Picture(2.6, paint)


def _by_failures(
    planning: Planning, value: Callable[[Demonstration], float], title: str, name: str, *, share: bool = False
) -> Picture:
    """Against test time, with a line for each number of failures; or bars, if all tests are as long."""
    tests = planning.demonstrations
    allowed = sorted({test.failures for test in tests})

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        if len({test.duration for test in tests}) == 1:
            bars = axes.bar([str(t.failures) for t in tests], list(map(value, tests)), 0.5, color=SERIES[0])
            axes.bar_label(bars, fmt="{:.0%}" if share else "{:,.0f}", padding=2)
            axes.set_xlabel("Failures allowed")
            axes.grid(axis="x", visible=False)
        else:
            for colour, failures in zip(SERIES, allowed, strict=False):
                own = np.array(sorted((t.duration, value(t)) for t in tests if t.failures == failures))
                label = f"{failures} failure{'s' * (failures != 1)} allowed"
                axes.plot(*own.T, "o-", color=colour, ms=4, label=label)
            if chosen := planning.demonstration:
                axes.plot(chosen.duration or 0, value(chosen), "ko", ms=11, mfc="none", label="The plan")
            axes.set_xlim(0, None)
            rule_axis(axes.xaxis, _time_axis(planning, "Test time of each unit"))
            legend_below(figure, axes)
        axes.set(title=title, ylabel=name, ylim=(0, 1.08 if share else 1.1 * max(map(value, tests))))
        if share:
            axes.yaxis.set_major_formatter(PercentFormatter(1))

    return Picture(3.0, paint)


def demonstration_chart(planning: Planning) -> Picture | None:
    if planning.reliability is None:
        return None
    title = f"Tests that show a reliability of {percent(planning.reliability)}"
    return _by_failures(planning, lambda test: test.units, title, "Units on test")


def passing_chart(planning: Planning) -> Picture | None:
    if not planning.demonstrations or planning.demonstrations[0].pass_chance is None:
        return None
    title = "The chance of passing, if the planning values hold"
    return _by_failures(planning, lambda test: test.pass_chance or 0, title, "Chance of passing", share=True)
