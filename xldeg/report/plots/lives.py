"""Pictures with a line for each unit, or for each condition."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xldeg.data.conditions import condition_name
from xldeg.methods.paths.first_stage import FAILED
from xldeg.report.analysis_view import AnalysisView
from xldeg.report.naming import short_names
from xldeg.report.palette import LIMIT
from xldeg.report.plots.canvas import SERIES, Picture, placed_axes, rule_axis, spaced, thinned, widest
from xldeg.report.plots.stress import fitted_lives

_MOST_UNITS = 20  # the table of any more fills its page
_MOST_CONDITIONS, _MOST_POINTS = 12, 200


def _named_rows(figure: Figure, names: list[str], title: str) -> Axes:
    """Axes with a horizontal row for each name, the first at the top."""
    names = short_names(names, 36)
    axes = placed_axes(figure, widest(names) + 14, 54, 24, 24)
    axes.set_yticks(range(len(names)), names)
    axes.set(ylim=(len(names) - 0.4, -0.6), title=title)
    axes.grid(False, axis="y")
    return axes


def _legend(figure: Figure) -> None:
    figure.legend(loc="lower center", ncols=4, borderaxespad=0)


def units_chart(view: AnalysisView) -> Picture | None:
    """A row for each unit of a small fleet: the time observed, and its life with bounds."""
    units = sorted(view.result.units, key=lambda unit: unit.pseudo_failure_time or np.inf)
    if len(units) > _MOST_UNITS or not any(unit.pseudo_failure_time for unit in units):
        return None
    read, life, lower, upper = np.array(
        [(u.last_time, u.pseudo_failure_time, u.lower, u.upper) for u in units], float
    ).T
    failed, lines = np.array([unit.status == FAILED for unit in units]), np.arange(len(units))
    end = 1.05 * max(np.nanmax(read), min(np.nanmax(np.r_[life, upper]), 4 * np.nanmedian(life)))

    def paint(figure: Figure) -> None:
        axes = _named_rows(figure, [unit.unit for unit in units], "Each unit's life, shortest first")
        axes.barh(lines, read, 0.6, color="#D5DFEA", label="Time observed")
        if np.isfinite([lower, upper]).any():
            axes.hlines(lines, np.fmin(lower, life), np.fmax(upper, life), SERIES[0], label=view.bounds_name)
        for which, shape, colour, label in (
            (~failed, "o", SERIES[0], "Pseudo failure time"),
            (failed, "X", f"#{LIMIT}", "Past the limit"),
        ):
            if which.any():
                axes.plot(life[which], lines[which], shape, color=colour, ms=5, label=label)
        axes.plot(np.where(life > end, 0.99 * end, np.nan), lines, ">", color=SERIES[0], ms=5)
        axes.set_xlim(0, end)
        rule_axis(axes.xaxis, view.time_name, 5)
        _legend(figure)

    return Picture(1.3 + 0.2 * len(units), paint)


def conditions_chart(view: AnalysisView) -> Picture | None:
    """A row for each condition: the fitted lives from B10 to B90, and the lives in the data."""
    lives, design = view.lives
    if not design.terms:
        return None
    tested = design.conditions()
    conditions = [tested[i] for i in spaced(len(tested), _MOST_CONDITIONS)]
    conditions += [each for each in view.estimation.conditions[:1] if each not in conditions]
    fitted = np.array([fitted_lives(view, each, np.array([0.1, 0.5, 0.9])) for each in conditions])
    if not np.isfinite(fitted).any():
        return None
    order = np.argsort(fitted[:, 1])
    conditions, fitted = [conditions[i] for i in order], fitted[order]
    some = f" ({_MOST_CONDITIONS} of {len(tested):,})" if len(tested) > _MOST_CONDITIONS else ""

    def paint(figure: Figure) -> None:
        axes = _named_rows(figure, list(map(condition_name, conditions)), f"Life under each condition{some}")
        lines = np.arange(len(conditions))
        axes.hlines(
            lines, fitted[:, 0], fitted[:, 2], SERIES[0], lw=14, alpha=0.25, label="Middle 80% of lives"
        )
        axes.plot(fitted[:, 1], lines, "|", color=SERIES[0], ms=14, mew=2.5, label="Median")
        label = view.lives_name
        for line, condition in enumerate(conditions):
            if (times := lives.low[design.members(condition) & lives.exact]).size:
                times = times[thinned(len(times), _MOST_POINTS)]
                axes.plot(
                    times, np.full(len(times), line), "o", color="black", ms=2.5, alpha=0.7, label=label
                )
                label = "_"  # which keeps the other rows out of the legend
        axes.set_xscale("log")
        rule_axis(axes.xaxis, view.time_name, 5)
        _legend(figure)

    return Picture(max(1.4 + 0.3 * len(conditions), 3.0), paint)
