"""Pictures of an accelerated test: lives by stress level, life against stress, and destructive readings."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xldeg.analysis.terms import stress_levels
from xldeg.data.conditions import Condition, condition_name
from xldeg.numerics.linalg import Array
from xldeg.report.analysis_view import AnalysisView
from xldeg.report.naming import reading_axis
from xldeg.report.palette import LIMIT
from xldeg.report.plots.canvas import SERIES, Picture, is_tall, legend_below, rule_axis, thinned
from xldeg.report.plots.life import height_on_paper, paper_for, plotting_positions, rule_paper
from xldeg.wording import plain

_FRACTIONS = np.array([0.001, 0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
_MOST_POINTS = 2000


def fitted_lives(view: AnalysisView, condition: Condition, fractions: Array) -> Array:
    """The ages by which these fractions fail under a condition; NaN where there is no such age."""
    fit = view.fit
    lives = fit.life_distribution(fit.theta[None], fit.design.row(condition)).quantile(fractions).value[0]
    return np.where(np.isfinite(lives) & (lives > 0), lives, np.nan)


def _levels_to_draw(view: AnalysisView) -> list[Condition]:
    """The stress levels, and then the use condition."""
    levels = stress_levels(view.fit.design)[: len(SERIES) - 1]
    return levels + [c for c in view.estimation.conditions[:1] if levels and c not in levels]


def _draw_papers_by_level(view: AnalysisView, axes: Axes) -> None:
    """Draws the lives and the fitted line of each stress level on one probability paper."""
    distribution, one = paper_for(view.result.distribution), np.ones(1)
    lives, design = view.lives
    for colour, level in zip(SERIES, _levels_to_draw(view), strict=False):
        heights = height_on_paper(distribution, one, _FRACTIONS)
        axes.plot(fitted_lives(view, level, _FRACTIONS), heights, color=colour, label=condition_name(level))
        at_level = lives.take(design.members(level))
        if at_level.failures:
            x, fraction = plotting_positions(at_level)
            axes.plot(x, height_on_paper(distribution, one, fraction), "o", color=colour, ms=3)
    rule_paper(axes, distribution, one, _FRACTIONS[1:-1], 14)
    axes.set_ylabel("Fraction failed")
    rule_axis(axes.xaxis, view.time_name, 4)


def _draw_life_against_stress(view: AnalysisView, axes: Axes) -> None:
    """Draws B10, B50 and B90 against the first numeric term, with other conditions as in use."""
    lives, design = view.lives
    stress = next(v for term in design.terms for v in term if v.column not in design.levels)
    transform = stress.transformed
    use = view.estimation.conditions[0]
    ticks = np.unique([level[stress.column] for level in _levels_to_draw(view)])
    grid = np.linspace(ticks[0], ticks[-1], 25)
    curves = np.array(
        [fitted_lives(view, use | {stress.column: value}, np.array([0.1, 0.5, 0.9])) for value in grid]
    )
    for curve, name, dashes in zip(curves.T, ("B10", "B50", "B90"), ("--", "-", ":"), strict=True):
        axes.plot(transform(grid), curve, dashes, color="black", lw=1, label=name)
    for colour, level in zip(SERIES, _levels_to_draw(view), strict=False):
        times = lives.low[design.members(level) & lives.exact]
        axes.plot(transform(np.full(len(times), level[stress.column])), times, "o", color=colour, ms=3)
    axes.set_xticks(transform(ticks), [plain(tick) for tick in ticks])
    if transform(ticks[:1]) > transform(ticks[-1:]):
        axes.invert_xaxis()
    others = condition_name({name: level for name, level in use.items() if name != stress.column})
    axes.set_yscale("log")
    axes.set_xlabel(f"{stress.column} ({stress.transform} scale)" if stress.transform else stress.column)
    axes.set_title(f"Life against stress\nlines at {others}" if others else "Life against stress")
    rule_axis(axes.yaxis, view.time_name)


def stress_plot(view: AnalysisView) -> Picture | None:
    """An accelerated test's lives at each stress level, beside life against stress."""
    if not _levels_to_draw(view):
        return None

    def paint(figure: Figure) -> None:
        left, right = figure.subplots(*((2, 1) if is_tall(figure) else (1, 2)))
        _draw_papers_by_level(view, left)
        _draw_life_against_stress(view, right)
        legend_below(figure, left, right)

    return Picture(3.6, paint)


def specimen_plot(view: AnalysisView) -> Picture | None:
    """A destructive test's readings with each level's fitted path, beside their residuals."""
    model, theta = view.fit.specimens, view.fit.theta[None]
    scaling, design = view.fit.basis.scaling, view.fit.design
    if model is None or scaling is None:
        return None
    data = model.data

    def paint(figure: Figure) -> None:
        axes, residual_axes = figure.subplots(1, 2, width_ratios=[3, 2])
        grid = np.linspace(data.times.min(), data.times.max(), 60)
        residuals = model.residuals(theta)[0] * scaling.noise_unit * scaling.direction
        band = 2 * model.deviations(theta[0]) * scaling.noise_unit
        axes.plot(data.times[~model.aged], data.readings[~model.aged], "o", color="grey", ms=3)
        residual_axes.plot(data.times[~model.aged], residuals[~model.aged], "o", color="grey", ms=3)
        for colour, level in zip(SERIES, _levels_to_draw(view) or design.conditions(), strict=False):
            rows = np.flatnonzero(model.aged)[design.members(level)]
            rows = rows[thinned(len(rows), _MOST_POINTS)]
            path = model.readings_at(theta, design.row(level), grid)
            axes.plot(grid, path, color=colour, label=condition_name(level) or "Fit")
            axes.plot(data.times[rows], data.readings[rows], "o", color=colour, ms=3)
            residual_axes.plot(data.times[rows], residuals[rows], "o", color=colour, ms=3)
            residual_axes.plot(data.times[rows], np.outer(band[rows], [-1, 1]), ":", color=colour, lw=1)
        axes.axhline(data.threshold, color=f"#{LIMIT}", lw=1.2, label="Limit")
        residual_axes.axhline(0, color="black", lw=0.8)
        axes.set(
            title="Specimens and fitted paths", ylabel=reading_axis(view.reading_header, view.options)[:60]
        )
        residual_axes.set(
            title="Residuals, with ±2 fitted SD",
            ylabel="Log reading minus path" if scaling.log_fit else "Reading minus path",
        )
        for each in (axes, residual_axes):
            rule_axis(each.xaxis, view.time_name, 4)
        legend_below(figure, axes)

    return Picture(3.2, paint)
