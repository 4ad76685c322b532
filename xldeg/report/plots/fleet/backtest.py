"""Pictures of how forecasts did on readings that were hidden from them."""

import numpy as np
from matplotlib.figure import Figure

from xldeg.analysis.outcome import options_of, time_unit_of
from xldeg.maintenance.backtest.trials import LIFE, OURS
from xldeg.maintenance.results import Backtest
from xldeg.report.naming import time_axis
from xldeg.report.palette import GREY
from xldeg.report.plots.canvas import SERIES, Picture, in_points, legend_below, rule_axis, thinned
from xldeg.report.study import Run, scored_level, scores_of
from xldeg.wording import percent, plain


def scores_chart(run: Run) -> Picture | None:
    """The forecasts of remaining life, beside the simpler ways."""
    scores = [score for score in scores_of(run) if score.target == LIFE]
    if not scores:
        return None
    unit = f", {unit}" if (unit := time_unit_of(run)) else ""
    panels = {
        f"How often the bounds held: the aim is {percent(scored_level(run))}": [s.coverage for s in scores],
        f"Typical width of the bounds{unit}: less is better, if they hold": [s.width for s in scores],
        f"Typical error{unit}: less is better": [s.error for s in scores],
    }

    def paint(figure: Figure) -> None:
        axes, width, height = in_points(figure)
        left, room, line = 70, width - 140, height / (len(panels) * (len(scores) + 1.4))
        for panel, (title, values) in enumerate(panels.items()):
            top, longest = panel * height / len(panels), max(filter(None, values), default=1) if panel else 1
            axes.text(0, top + 0.8 * line, title, weight="bold")
            for index, (score, value) in enumerate(zip(scores, values, strict=True)):
                y, length = top + (index + 1.6) * line, room * (value or 0) / longest
                colour = SERIES[0] if score.method == OURS else "#B5B5B5"
                axes.barh(y, length, min(0.7 * line, 20), left, color=colour)
                axes.text(left - 6, y, score.method, ha="right", va="center")
                text = "none" if value is None else plain(value) if panel else f"{value:.0%}"
                axes.text(left + length + 5, y, text, va="center")

    return Picture(0.27 * len(panels) * (len(scores) + 1.4), paint)


def backtest_chart(backtest: Backtest) -> Picture:
    trials = [backtest.trials[i] for i in thinned(len(backtest.trials), 400)]
    rows = np.array([(t.actual, t.remaining, t.lower, t.upper, t.held) for t in trials], float)
    top = 1.5 * rows[:, 0].max()

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        axes.plot([0, top], [0, top], color=f"#{GREY}", linewidth=1, label="A perfect forecast")
        for held, colour, label in ((1, SERIES[0], "Bounds held"), (0, SERIES[1], "Bounds missed")):
            actual, median, lower, upper = rows[rows[:, 4] == held, :4].T
            axes.vlines(
                actual, np.nan_to_num(lower), np.nan_to_num(upper, nan=top), colour, alpha=0.35, lw=0.8
            )
            axes.plot(actual, median, "o" if held else "X", color=colour, markersize=3.5, label=label)
        axes.set(xlim=(0, top / 1.4), ylim=(0, top), title="Forecast against what happened")
        rule_axis(axes.yaxis, "Forecast")
        rule_axis(axes.xaxis, f"Actual remaining: {time_axis(backtest.time_name, options_of(backtest))}")
        legend_below(figure, axes)

    return Picture(3.6, paint)
