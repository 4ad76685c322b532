"""Charts of the failure modes and of the hazard rate."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from xldeg.analysis.workings import MOST_CURVES
from xldeg.data.conditions import condition_name
from xldeg.report.palette import COLOURS
from xldeg.report.plots.canvas import SERIES, Picture, legend_below, rule_axis
from xldeg.report.plots.chart import Chart, Trace
from xldeg.report.study import Study

_MOST_PANELS, _ACROSS = 4, 2
_LEFT = 0.015  # the least reliability at which the hazard rate is drawn
_HEADROOM = 3  # times the greatest estimate, beyond which a bound is not drawn


def modes_chart(study: Study) -> Picture | None:
    """A panel for each condition, in which the modes' parts are stacked up to the fraction failed."""
    names = list(dict.fromkeys(each.mode for each in study.result.modes))
    if len(names) < 2:
        return None
    times, failed = study.workings.curve_times, dict[str, dict[str, list[float]]]()
    for each in study.workings.mode_shares:
        failed.setdefault(condition_name(each.condition), {}).setdefault(each.mode, []).append(
            each.failed or 0
        )
    panels = list(failed.items())[:_MOST_PANELS]
    across, down = min(len(panels), _ACROSS), math.ceil(len(panels) / _ACROSS)

    def paint(figure: Figure) -> None:
        grid = figure.subplots(down, across, sharey=True, squeeze=False).flatten()
        for axes, (where, modes) in zip(grid, panels, strict=False):
            own = [name for name in names if name in modes]
            axes.stackplot(
                np.r_[0, times],
                [np.r_[0, modes[name]] for name in own],
                labels=[f" {name}" for name in own],
                colors=[SERIES[names.index(name) % len(SERIES)] for name in own],
                alpha=0.8,
            )
            axes.set(title=where[:50] or "Failed by each mode", xlim=(0, times[-1]))
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            rule_axis(axes.xaxis, study.time_name, 6 // across + 1)
        for axes in grid[len(panels) :]:
            axes.set_axis_off()
        grid[0].set_ylabel("Fraction failed")
        legend_below(figure, *grid)

    return Picture(0.6 + 2.4 * down, paint)


def hazard_chart(study: Study) -> Chart | None:
    """While units are left to fail, since beyond that the rate is the distribution's alone."""
    if not study.fit.has_estimate:
        return None
    times, points = study.workings.curve_times, study.workings.curve_with_hazard
    values = np.array([(p.estimate, p.hazard, p.hazard_lower, p.hazard_upper) for p in points], float)
    values = values.reshape(-1, len(times), 4)[:MOST_CURVES]
    rates = np.where(values[..., :1] > _LEFT, values[..., 1:], np.nan)
    if not np.isfinite(rates[..., 0]).any():
        return None
    rates[rates > _HEADROOM * np.nanmax(rates[..., 0])] = np.nan
    traces = [
        Trace(condition_name(condition) or "Estimate", times, own[:, 0], colour, weight=2)
        for colour, condition, own in zip(COLOURS, study.estimation.conditions, rates, strict=False)
    ]
    if len(rates) == 1 and np.isfinite(rates[0, :, 1:]).any():
        x, y = np.r_[times, np.nan, times], np.r_[rates[0, :, 1], np.nan, rates[0, :, 2]]
        traces.append(Trace(study.bounds_name.removesuffix(" on life"), x, y, COLOURS[0], "dash"))
    per = study.time_unit.strip() or "time"
    return Chart("Hazard rate, h(t)", study.time_name, f"Failures of a running unit / {per}", traces)
