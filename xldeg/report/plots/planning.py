"""Pictures of a test plan: precision against its size, and the tests that demonstrate a reliability."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from xldeg.analysis.outcome import time_unit_of
from xldeg.planning.results import Demonstration, Planning, b_life_name, merit
from xldeg.report.naming import axis_title
from xldeg.report.palette import LIMIT
from xldeg.report.plots.canvas import SERIES, Picture, legend_below, rule_axis
from xldeg.wording import counted, percent


def _points(planning: Planning, varied: str) -> list[tuple[float, float]]:
    """The value of the `varied` setting and the precision, for each simulated plan that varies it."""
    return [(getattr(p, varied), p.precision) for p in planning.plans if p.varied == varied and p.precision]


def _draw_precision(axes: Axes, planning: Planning, varied: str, name: str, ticks: int) -> None:
    """Draws precision against the `varied` setting, with the aim and the chosen plan marked."""
    plan, points = planning.plan, _points(planning, varied)
    assert plan is not None
    axes.plot(*zip(*points, strict=True), "o-", color=SERIES[0], ms=3.5, label="Simulated plans")
    if planning.aim is not None:
        axes.axhline(planning.aim, color=f"#{LIMIT}", ls="--", lw=1, label=f"Aim: {percent(planning.aim)}")
    if plan.precision:
        label = f"The {merit(plan)} that reaches the aim" if plan.reaches else "The plan"
        axes.plot(getattr(plan, varied), plan.precision, "o", color=SERIES[1], ms=8, label=label)
    top = max(planning.aim or 0, *(precision for _, precision in points))
    axes.set(xlim=(0, None), ylim=(0, 1.15 * top))
    axes.yaxis.set_major_formatter(lambda share, _: percent(round(share, 6)))
    rule_axis(axes.xaxis, name, ticks)


def _precision_axis(planning: Planning) -> str:
    return f"Precision of {b_life_name(planning.quantile)} (less is better)"


def precision_chart(planning: Planning) -> Picture | None:
    """A test's precision against its number of units."""
    if not _points(planning, "units"):
        return None

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        _draw_precision(axes, planning, "units", "Units on test", 8)
        for units, precision in _points(planning, "units"):
            axes.annotate(f"{units:,}", (units, precision), (5, 6), textcoords="offset points")
        axes.set(title="Precision against the number of units", ylabel=_precision_axis(planning))
        legend_below(figure, axes)

    return Picture(3.4, paint)


def schedule_chart(planning: Planning) -> Picture | None:
    """A test's precision against its number of readings, and against its duration."""
    names = {"readings": "Readings of each unit", "duration": axis_title("Duration", time_unit_of(planning))}
    shown = [varied for varied in names if len(_points(planning, varied)) > 1]
    if not shown:
        return None

    def paint(figure: Figure) -> None:
        panels = figure.subplots(1, len(shown), squeeze=False)[0]
        for axes, varied in zip(panels, shown, strict=True):
            _draw_precision(axes, planning, varied, names[varied], 5)
            axes.set_title(f"Precision against the {varied}")
        top = max(axes.get_ylim()[1] for axes in panels)
        for axes in panels:
            axes.set_ylim(0, top)
        panels[0].set_ylabel(_precision_axis(planning))
        legend_below(figure, *panels)

    return Picture(2.6, paint)


def _demonstrations_picture(
    planning: Planning, value: Callable[[Demonstration], float], title: str, name: str, *, share: bool = False
) -> Picture:
    """Each test's `value` against its time, by failures allowed; as bars if all are equally long."""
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
                points = np.array(sorted((t.duration, value(t)) for t in tests if t.failures == failures))
                label = f"{counted(failures, 'failure')} allowed"
                axes.plot(*points.T, "o-", color=colour, ms=4, label=label)
            if chosen := planning.demonstration:
                axes.plot(chosen.duration or 0, value(chosen), "ko", ms=11, mfc="none", label="The plan")
            axes.set_xlim(0, None)
            rule_axis(axes.xaxis, axis_title("Test time of each unit", time_unit_of(planning)))
            legend_below(figure, axes)
        axes.set(title=title, ylabel=name, ylim=(0, 1.08 if share else 1.1 * max(map(value, tests))))
        if share:
            axes.yaxis.set_major_formatter(PercentFormatter(1))

    return Picture(3.0, paint)


def demonstration_chart(planning: Planning) -> Picture | None:
    if planning.reliability is None:
        return None
    title = f"Tests that show a reliability of {percent(planning.reliability)}"
    return _demonstrations_picture(planning, lambda test: test.units, title, "Units on test")


def passing_chart(planning: Planning) -> Picture | None:
    if not planning.demonstrations or planning.demonstrations[0].pass_chance is None:
        return None
    title = "The chance of passing, if units are as good as you expect"
    return _demonstrations_picture(
        planning, lambda test: test.pass_chance or 0, title, "Chance of passing", share=True
    )
