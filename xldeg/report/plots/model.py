"""Pictures that check or compare models: residuals, interactions, and intervals side by side."""

import math
from collections.abc import Sequence
from dataclasses import astuple
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from xldeg.analysis.records import figure_name
from xldeg.data.cells.grid import label_of
from xldeg.data.conditions import condition_name
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.numerics.linalg import Array
from xldeg.report.analysis_view import AnalysisView
from xldeg.report.naming import axis_title, time_axis
from xldeg.report.plots.canvas import SERIES, Picture, is_tall, panel_grid, rule_axis, thinned

_MOST_POINTS = 3000  # more would only run together, and slow the drawing


def residual_plot(stage: FirstStage, paths: Array) -> Picture | None:
    """The readings' residuals from `paths`, the path parameters (units, parameters); None if too few."""
    scaling = stage.scaling
    residuals = stage.fits.readings.residuals(paths) * scaling.noise_unit * scaling.direction
    # A reading that a path must pass through has no residual to show.
    rows = np.flatnonzero(np.isfinite(residuals) & (residuals != 0))
    if len(rows) < 3:
        return None
    name = "Log reading minus path" if scaling.log_fit else "Reading minus path"
    return _residual_panels(
        residuals[rows], stage.data.times[rows], name, time_axis(stage.data.time_name, stage.options)
    )


def specimen_residuals(view: AnalysisView) -> Picture | None:
    """A destructive test's residuals, in standard deviations since its scatter may grow with time."""
    model, theta, scaling = view.fit.specimens, view.fit.theta, view.fit.basis.scaling
    if model is None or scaling is None:
        return None
    residuals = model.residuals(theta[None])[0] * scaling.direction / model.deviations(theta)
    rows = np.isfinite(residuals)
    return _residual_panels(residuals[rows], model.data.times[rows], "Standardised residual", view.time_name)


def _residual_panels(residuals: Array, times: Array, name: str, time_name: str) -> Picture:
    """Three panels: the residuals over time, their normal plot and their histogram."""
    shown = thinned(len(residuals), _MOST_POINTS)

    def paint(figure: Figure) -> None:
        if is_tall(figure):
            over_time, normal, histogram = figure.subplot_mosaic("aa;bc", sharey=True).values()
        else:
            over_time, normal, histogram = figure.subplots(1, 3, sharey=True, width_ratios=[5, 3, 2])
        over_time.axhline(0, color=SERIES[1], lw=1)
        over_time.plot(times[shown], residuals[shown], "o", color=SERIES[0], ms=2.6, alpha=0.6, mew=0)
        over_time.set(title="Residuals over time", ylabel=name)
        rule_axis(over_time.xaxis, time_name, 3)
        scores = special.ndtri((shown + 0.5) / len(residuals))
        normal.plot(scores, residuals.mean() + residuals.std() * scores, color=SERIES[1], lw=1)
        normal.plot(scores, np.sort(residuals)[shown], "o", color=SERIES[0], ms=2.2, mew=0)
        normal.set(title="Normal plot", xlabel="Normal score")
        histogram.hist(residuals, 21, orientation="horizontal", color=SERIES[0])
        histogram.set(title="Histogram")
        rule_axis(histogram.xaxis, "Readings", 2)

    return Picture(2.2, paint)


def interaction_plot(view: AnalysisView) -> Picture | None:
    """The geometric mean life for each pair of conditions, on the log scale on which terms add."""
    lives, design = view.lives
    columns = [name for name, values in design.values.items() if len(set(values)) <= len(SERIES)]
    pairs = list(combinations(columns, 2))[:6] or [(name, "") for name in columns]
    # Means of the failures alone would mislead where many units outlasted the test.
    if not pairs or lives.counts[lives.exact].sum() < 0.9 * lives.counts.sum():
        return None

    def levels(name: str) -> list[float | str]:
        return list(design.levels.get(name) or sorted(set(design.values[name].tolist())))

    across = min(len(pairs), 3)
    down = math.ceil(len(pairs) / across)

    def paint(figure: Figure) -> None:
        grid = panel_grid(figure, len(pairs), across, sharey=True)
        for axes, (first, second) in zip(grid, pairs, strict=True):
            lines = [{second: level} for level in levels(second)] if second else [{}]
            for colour, line in zip(SERIES, lines, strict=False):
                cells = [design.members(line | {first: level}) & lives.exact for level in levels(first)]
                means = [
                    np.exp(np.average(np.log(lives.low[c]), weights=lives.counts[c])) if c.any() else np.nan
                    for c in cells
                ]
                axes.plot(means, "o-", color=colour, label=condition_name(line))
            axes.set_xticks(range(len(levels(first))), [label_of(level) for level in levels(first)])
            axes.set(
                xlabel=first, xmargin=0.2, yscale="log", title=f"{first} by {second}" if second else first
            )
            if second:
                axes.legend()
        rule_axis(grid[0].yaxis, axis_title("Geometric mean life", view.time_unit))

    return Picture(2.7 * down, paint)


def interval_chart(view: AnalysisView) -> Picture | None:
    """In a comparison, each method's B10, MTTF and first reliability, with their bounds."""
    if view.comparison is None:
        return None
    results, condition = view.compared, view.worst["b10"].condition
    wanted = [("quantile", 0.1), ("mttf", None), *(("reliability", time) for time in view.options.at[:1])]

    def paint(figure: Figure) -> None:
        panels = figure.subplots(1, len(wanted), sharey=True)
        for axes, (kind, at) in zip(panels, wanted, strict=True):
            for row, result in enumerate(results):
                for life in (f for f in result.figure(kind, at) if f.condition == condition):
                    colour = SERIES[1] if result is view.result else SERIES[0]
                    estimate, lower, upper = np.array([life.estimate, life.lower, life.upper], float)
                    axes.plot([lower, estimate, upper], [row] * 3, "|-", color=colour)
                    axes.plot(estimate, row, "o", color=colour, ms=4.5)
                    axes.set_title(figure_name(life))
            rule_axis(axes.xaxis, "Reliability" if kind == "reliability" else view.time_name, 3)
        panels[0].set_yticks(
            range(len(results)), [f"{result.method}, {result.distribution}" for result in results]
        )
        panels[0].invert_yaxis()
        where = f" for {condition_name(condition)}" if condition else ""
        bounds = "" if view.result.interval == "none" else f" and {view.bounds_name}"
        figure.suptitle(f"Estimates{bounds}{where}; the one to trust is orange", size=9)

    return Picture(1.1 + 0.22 * len(results), paint)


def distributions_chart(view: AnalysisView) -> Picture | None:
    """The distributions ranked by AICc. Only with terms, when lives cannot share one paper."""
    ranks = view.workings.distributions
    return ranking_chart(ranks, "distributions") if ranks and view.lives[1].terms else None


def ranking_chart(ranks: Sequence[Any], of: str) -> Picture:
    """A bar for each ranked path or distribution: how far its AICc is above the best. `of` names them."""
    scored = [rank for rank in ranks if rank.delta is not None]

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        bars = axes.barh(
            [astuple(rank)[0] for rank in scored], [rank.delta for rank in scored], color=SERIES[0]
        )
        axes.bar_label(bars, fmt="%.1f", padding=3)
        axes.set(title=f"The {of}, best first", xlabel="AICc above the best (lower is better)", xmargin=0.1)
        axes.invert_yaxis()

    return Picture(1.0 + 0.25 * len(scored), paint)
